"""Runs a command or a Python example on the emulated GPU and on the CPU, made small, and compares the two.

twice.py shoal ARGUMENTS      takes the program's place in a shell example
twice.py python CODE          runs the code, with each method of a model that takes a device run on both
"""

import csv
import functools
import inspect
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

MOST = {"members": 1000, "samples": 96, "up-to": 128}
MOST_IN_A_GRID = 300
"""More than the emulated GPU has threads."""
SIZE = (320, 240)
LIBRARY_CALL = re.compile(r"\b(erfc?|\w*gamma)\(")
"""Only models without these are promised the same bits on every device."""
ABOUT_THE_DEVICE = re.compile(r"device|seconds|accuracy|estimated_error|notes")


def emulated(*words: str, check: bool = True) -> subprocess.CompletedProcess[str]:
    done = subprocess.run([os.environ["SHOAL_EMULATED_PROGRAM"], *words], capture_output=True, text=True)
    assert not check or done.returncode == 0, f"{words}: {done.stderr}"
    return done


def look_alike(gpu: Any, cpu: Any) -> bool:
    """Chaos moves the dots of a section anywhere on their attractor, whose density stays."""
    if gpu.ndim != 3:
        return False
    blurred = [np.asarray(Image.fromarray(image).reduce(8), dtype=float) for image in (gpu, cpu)]
    return bool(np.abs(blurred[0] - blurred[1]).max() < 16)


def compare(gpu: Any, cpu: Any, tolerance: float, place: str) -> None:
    if isinstance(gpu, Mapping):
        assert list(gpu) == list(cpu), place
        for key in gpu:
            if not ABOUT_THE_DEVICE.search(key):
                compare(gpu[key], cpu[key], tolerance, f"{place}: {key}")
    elif isinstance(gpu, list):
        for gpu_item, cpu_item in zip(gpu, cpu, strict=True):
            compare(gpu_item, cpu_item, tolerance, place)
    elif isinstance(gpu, np.ndarray) and gpu.dtype.names:
        for name in gpu.dtype.names:
            compare(gpu[name], cpu[name], tolerance, f"{place}: {name}")
    elif np.asarray(gpu).dtype.kind == "f":
        # Only the CPU flushes subnormal doubles to zero.
        np.testing.assert_allclose(gpu, cpu, rtol=tolerance, atol=tolerance + sys.float_info.min, err_msg=place)
    elif isinstance(gpu, np.ndarray):
        # In a picture, a last bit may move a point into the next pixel.
        assert gpu.shape == cpu.shape, place
        assert np.mean(gpu != cpu) <= (0.01 if tolerance else 0) or (tolerance and look_alike(gpu, cpu)), place
    else:
        assert gpu == cpu, f"{place}: {gpu} on the GPU, and {cpu} on the CPU"


def tolerance_for(text: str) -> float:
    return 0 if not LIBRARY_CALL.search(re.sub(r"#.*", "", text)) else 1e-3 if "single" in text else 1e-6


def shrink(words: list[str], help_text: str) -> list[str]:
    """Caps every count, and sets those whose defaults are large."""
    defaults = {"--members": "1e9", "--up-to": "1e9", "--size": ""}
    if any(re.search(r"=\w+\(", value) for option, value in zip(words, words[1:], strict=False) if option == "--vary"):
        defaults["--samples"] = "1e9"
    for option, value in defaults.items():
        if f"  {option} " in help_text and option not in words:
            words = [*words, option, value]
    points = round(MOST_IN_A_GRID ** (1 / max(1, words.count("--vary")))) // (10 if words[0] == "bifurcation" else 1)

    def smaller(option: str, value: str) -> str:
        if option[2:] in MOST:
            return str(int(min(float(value), MOST[option[2:]])))
        if option == "--vary" and len(parts := value.split(":")) > 2:
            return ":".join([*parts[:2], str(int(min(float(parts[2]), points))), *parts[3:]])
        if option in ("-o", "--output", "--plot"):
            return re.sub(r"\.(pdf|svg)$", ".png", value)
        return {"--size": "{}x{}".format(*SIZE), "--target": "0.2"}.get(option, value)

    pairs = zip(["", *words], words, strict=False)
    return [smaller(option, value) for option, value in pairs if "--device" not in (option, value)]


def content(path: Path) -> Any:
    if path.suffix == ".png":
        return np.asarray(Image.open(path))
    if path.suffix == ".npy":
        return np.load(path)
    if path.suffix == ".json":
        return json.loads(path.read_text())
    if path.suffix == ".csv":
        rows = csv.reader(path.read_text().splitlines())
        return [[float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell for cell in row] for row in rows]
    return path.read_bytes()


def run_command(words: list[str]) -> str:
    """Returns what the command prints, and leaves its files in the current folder."""
    help_text = emulated(words[0], "--help").stdout
    if "  --device " not in help_text or "  --json " not in help_text:
        return emulated(*words).stdout
    words = [word for word in shrink(words, help_text) if word != "--json"]
    outputs = [
        Path(name) for option, name in zip(words, words[1:], strict=False) if option in ("-o", "--output", "--plot")
    ]
    results = {}
    for device in ("cpu", "cuda"):
        printed = emulated(*words, "--device", device, "--json").stdout
        results[device] = {"report": json.loads(printed)} | {path.name: content(path) for path in outputs}
    assert "cuda" in results["cuda"]["report"].get("device", "cuda")
    if words[0] != "bench":  # Its results are times.
        model = emulated("models", words[1], check=False).stdout
        compare(results["cuda"], results["cpu"], tolerance_for(model + "\n" + " ".join(words)), " ".join(words))
    return printed


def on_both(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def twice(model: Any, *arguments: Any, **options: Any) -> Any:
        parameters = inspect.signature(method).parameters
        if method.__name__ != "run":
            options |= {
                name: MOST[name] for name in MOST if name in options or (name == "members" and name in parameters)
            }
        if "size" in options:
            options["size"] = SIZE
        gpu, cpu = (method(model, *arguments, **options | {"device": device}) for device in ("cuda", "cpu"))
        tolerance = tolerance_for(f"{model.text}\n{options}")
        compare(gpu, cpu, tolerance, method.__name__)
        compare(getattr(gpu, "image", None), getattr(cpu, "image", None), tolerance, "the image")
        return gpu

    return twice


def run_python(code: str) -> None:
    import shoal

    commands = re.findall(r"^  (\w+)  ", emulated("--help").stdout, re.MULTILINE)
    for name in commands:
        if hasattr(shoal.Model, name) and "  --device " in emulated(name, "--help").stdout:
            setattr(shoal.Model, name, on_both(getattr(shoal.Model, name)))
    exec(code, {"__name__": "__main__"})


if __name__ == "__main__":
    if sys.argv[1] == "python":
        run_python(sys.argv[2])
    else:
        print(run_command(sys.argv[2:]), end="")
