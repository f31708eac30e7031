"""Every command, method and example runs on the emulated GPU, and its kind compiles with old and new toolkits.

Nothing here lists kernels. The runs come from the manual and from the program's own help, and the last tests, which
need the others to have run, check that no kernel header was left out. scripts/test_gpu runs this file.
"""

import ctypes
import importlib.metadata
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from twice import emulated, run_command

ROOT = Path(__file__).parents[2]
PROGRAM = Path(os.environ["SHOAL_EMULATED_PROGRAM"])
RECORD = Path(os.environ["SHOAL_EMULATOR_RECORD"])
TWICE = [sys.executable, "-B", str(Path(__file__).with_name("twice.py"))]
COMMANDS = re.findall(r"^  (\w+)  ", emulated("--help").stdout, re.MULTILINE)
SAMPLED = "sir --vary 'alpha=uniform(0.008,0.012)' --vary 'beta=uniform(1,5)' --time 1 --dt 0.02"


def choices(line: str) -> list[str]:
    """What the program offers when it refuses the last word of the line."""
    refusal = emulated(*shlex.split(line), check=False).stderr
    return re.findall(r"(?:there are|one of) ((?:\w+, )+(?!not )\w+)", refusal)[0].split(", ")


def examples(language: str) -> dict[str, str]:
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    found = {
        page: re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL) for page in pages
    }
    return {page.relative_to(ROOT).as_posix(): "\n".join(blocks) for page, blocks in found.items() if blocks}


def old_nvrtc() -> str:
    files = importlib.metadata.files("nvidia-cuda-nvrtc-cu12") or []
    return next(str(file.locate()) for file in files if file.name == "libnvrtc.so.12")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_script(line: list[str], **environment: str) -> None:
    done = subprocess.run(line, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr


def run_shell(script: str, **environment: str) -> None:
    run_script(["sh", "-ec", f'shoal() {{ {shlex.join(TWICE)} shoal "$@"; }}\n{script}'], **environment)


@pytest.mark.parametrize("page", examples("sh"))
def test_shell_examples(page):
    run_shell(examples("sh")[page])


@pytest.mark.parametrize("page", examples("python"))
def test_python_examples(page):
    run_script(
        [*TWICE, "python", examples("python")[page]], PYTHONPATH=str(PROGRAM.with_name("python")), MPLBACKEND="agg"
    )


# The explorer waits for its user. A test of its own shows that its pictures on a GPU are those of `portrait`.
@pytest.mark.parametrize("command", [name for name in COMMANDS if name != "explore"])
def test_examples_of_the_help(command):
    help_text = emulated(command, "--help").stdout
    Path("inputs.txt").write_text("alpha 0.008 0.012\nbeta 1 5\n")
    run_shell("\n".join(re.findall(r"^  (shoal .*)", help_text, re.MULTILINE)), SHOAL_EMULATOR_LOG="log")
    if "  --device " in help_text and "  --json " in help_text:
        assert '"static": false' in Path("log").read_text(), f"no example of {command} launches a kernel"


@pytest.mark.parametrize("precision", choices("run sir --precision ?"))
@pytest.mark.parametrize("method", choices("run sir --method ?"))
def test_methods(method, precision):
    noisy = {"sra": "double-well --samples 64 --time 1"}
    noisy["milstein"] = """-e "noise W; x' = x + x*W; init x = 1" --samples 64 --time 1 --dt 0.02"""
    run_command(
        shlex.split(
            f"run {noisy.get(method, SAMPLED)} --method {method} --precision {precision} --save-every 0.5 --no-check"
        )
    )


@pytest.mark.parametrize("sampler", choices(f"run {SAMPLED} --samples 8 --sampler ?"))
def test_samplers(sampler):
    run_command(shlex.split(f"run {SAMPLED} --sampler {sampler} --summary --no-check"))


@pytest.mark.parametrize("analysis", choices(f"sensitivity {SAMPLED} --analysis ?"))
def test_analyses(analysis):
    model = "sir --time 1 --dt 0.02" if analysis == "local" else SAMPLED
    run_command(shlex.split(f"sensitivity {model} --analysis {analysis} --no-check"))


def test_arrays_pass_to_and_from_other_libraries_on_the_gpu():
    script = Path(__file__).with_name("exchange.py")
    run_script(
        [sys.executable, "-B", str(script)], PYTHONPATH=str(PROGRAM.with_name("python")), SHOAL_EMULATOR_DEVICES="91,91"
    )


def test_the_functor_that_nvcc_compiles():
    def rates(_, u):
        return [10 * (u[1] - u[0]), u[0] * (21 - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]]

    expected = solve_ivp(rates, (0, 1), [1, 0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    found = np.loadtxt(subprocess.check_output([PROGRAM.with_name("functor_emulated")], text=True).split())
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("line", ["portrait competition -o out.png", f"run {SAMPLED} --method tsit5 --summary"])
def test_the_oldest_toolkit_on_the_oldest_device(line, monkeypatch):
    monkeypatch.setenv("SHOAL_EMULATOR_NVRTC", old_nvrtc())
    monkeypatch.setenv("SHOAL_EMULATOR_DEVICES", "60,70,75")
    oldest = next(gpu for gpu in json.loads(emulated("devices", "--json").stdout)["gpus"] if gpu["usable"])
    monkeypatch.setenv("SHOAL_EMULATOR_DEVICES", str(oldest["architecture"]))
    run_command(shlex.split(line))


# What the runs above, and the emulated tests of scripts/test, have covered.


def ran() -> list[Path]:
    """The marks that kernels have left since the program was built."""
    return [mark for mark in RECORD.glob("*.ran") if mark.stat().st_mtime >= PROGRAM.stat().st_mtime]


def sources() -> list[tuple[list[str], str]]:
    """NVRTC's options and source for each kernel that has run."""
    paths = {RECORD / (mark.name.split(".")[0] + ".cu") for mark in ran()}
    texts = [path.read_text().split("\n", 1) for path in sorted(paths) if path.exists()]
    return list({source: (options.split()[1:], source) for options, source in texts}.values())


def included_by(paths: list[Path]) -> set[Path]:
    """These, and the kernel headers that they include at any depth."""
    names = {name for path in paths for name in re.findall(r"#include <shoal/(kernels/.*)>", path.read_text())}
    return set(paths) | (included_by([ROOT / name for name in names]) if names else set())


def headers_in(source: str) -> frozenset[Path]:
    """A header is known by the sentence that opens it."""
    return frozenset(path for path in ROOT.glob("kernels/**/*.hpp") if path.read_text().split("\n")[0] in source)


def test_every_kernel_header_has_run():
    on_host = [ROOT / "kernels/entry/cpu.hpp", ROOT / "kernels/entry/launches.hpp"]
    not_for_nvrtc = included_by([*on_host, *ROOT.glob("kernels/passes/*.hpp")])
    expected = set(ROOT.glob("kernels/**/*.hpp")) - not_for_nvrtc | included_by([ROOT / "kernels/entry/cuda.hpp"])
    missing = expected.difference(*(headers_in(source) for _, source in sources()))
    assert not missing, "add an example to the manual, or a back-end test, whose kernel holds these"


def test_every_pass_has_run():
    names = {mark.read_text() for mark in ran()}
    modules = {RECORD / (mark.name.split(".")[0] + ".ptx") for mark in ran()}
    entries = {
        name for path in modules if path.exists() for name in re.findall(r"\.entry (\w+Pass\w+)", path.read_text())
    }
    assert entries
    assert entries <= names


def compile_error(library: str, architecture: int, options: list[str], source: str) -> str:
    """NVRTC's log if it cannot make a cubin, and otherwise nothing."""
    for builtins in Path(library).parent.glob("libnvrtc-builtins.so.*"):
        ctypes.CDLL(str(builtins))
    nvrtc = ctypes.CDLL(library)
    words = [f"--gpu-architecture=sm_{architecture}", *(word for word in options[1:] if word != "--no-cache")]
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    nvrtc.nvrtcCreateProgram(ctypes.byref(program), source.encode(), b"kernel.cu", 0, None, None)
    failed = nvrtc.nvrtcCompileProgram(program, len(words), (ctypes.c_char_p * len(words))(*map(str.encode, words)))
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    log = ctypes.create_string_buffer(size.value + 1)
    nvrtc.nvrtcGetProgramLog(program, log)
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    return f"{Path(library).name}, sm_{architecture}: {log.value.decode()[:1000]}" if failed else ""


def test_every_kind_of_kernel_compiles_with_the_oldest_and_the_installed_toolkit():
    """A kind is a set of headers. The oldest also takes a fifth of the other kernels, for the generator's variety."""
    (installed,) = re.findall(
        r"^CUDA_nvrtc_LIBRARY:\w+=(.*)", (PROGRAM.parents[1] / "CMakeCache.txt").read_text(), re.MULTILINE
    )
    kinds = list({headers_in(source): (options, source) for options, source in sources()}.values())
    others = [each for each in sources() if each not in kinds]
    jobs = [(old_nvrtc(), 60, *each) for each in kinds] + [(old_nvrtc(), 90, *each) for each in others[::5]]
    jobs += [(installed, 90, *each) for each in kinds]
    assert compile_error(old_nvrtc(), 60, jobs[0][2], "__global__ void k() { __builtin_ctzl(1); }")
    with ProcessPoolExecutor() as pool:
        assert not list(filter(None, pool.map(compile_error, *zip(*jobs, strict=True))))
