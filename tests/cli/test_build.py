"""The build copes with an unusable toolkit, names what it lacks, and notices tools that are installed later."""

import os
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def write_program(path: Path, body: str) -> Path:
    path.write_text("#!/bin/sh\n" + body + "\n")
    path.chmod(0o755)
    return path


def test_an_nvcc_that_rejects_the_compiler_stops_only_a_build_that_needs_it(tmp_path):
    nvcc = write_program(
        tmp_path / "nvcc", '[ "$1" = --version ] && echo "release 12.0" && exit; echo "unsupported GNU version"; exit 1'
    )

    def configure(choice: str) -> subprocess.CompletedProcess[str]:
        options = [f"-DCMAKE_CUDA_COMPILER={nvcc}", f"-DSHOAL_CUDA={choice}", "-DSHOAL_MPI=OFF", "-GNinja"]
        return subprocess.run(["cmake", "-S", ROOT, "-B", tmp_path / "build", *options], capture_output=True, text=True)

    automatic = configure("AUTO")
    assert automatic.returncode == 0, automatic.stderr
    assert "CUDA back end: OFF" in automatic.stdout
    assert "unsupported GNU version" in automatic.stderr
    demanded = configure("ON")
    assert demanded.returncode != 0
    assert "unsupported GNU version" in demanded.stderr


def test_a_library_that_is_too_old_is_not_called_missing(tmp_path):
    (tmp_path / "fmt-config.cmake").write_text("")
    (tmp_path / "fmt-config-version.cmake").write_text(
        "set(PACKAGE_VERSION 6.1.2)\nif(NOT PACKAGE_FIND_VERSION)\nset(PACKAGE_VERSION_COMPATIBLE ON)\nendif()\n"
    )
    (tmp_path / "libxxhash.pc").write_text("Name: xxhash\nDescription: Ubuntu 20.04's\nVersion: 0.7.3\n")
    # CMake sees no packages but these.
    options = [
        f"-DCMAKE_FIND_ROOT_PATH={tmp_path}",
        "-DCMAKE_FIND_ROOT_PATH_MODE_PACKAGE=ONLY",
        "-DCMAKE_PREFIX_PATH=/",
    ]
    line = ["cmake", "-S", ROOT, "-B", tmp_path / "build", "-GNinja", *options]
    said = subprocess.run(line, capture_output=True, text=True, env=os.environ | {"PKG_CONFIG_PATH": tmp_path}).stderr
    assert "fmt 6.1.2 is too old: Shoal needs 8.1 or newer" in said
    assert "libxxhash 0.7.3 is too old: Shoal needs 0.8 or newer" in said
    (command,) = (line for line in said.splitlines() if "apt-get install" in line)
    assert "libtbb-dev" in command and "fmt" not in command and "xxhash" not in command


def test_without_conda_the_scripts_name_what_they_would_get(tmp_path):
    script = ["/bin/sh", "-euc", '. "$0"; PATH=/missing; install_conda "$1" libsbml', ROOT / "scripts/common.sh"]
    done = subprocess.run([*script, tmp_path], capture_output=True, text=True)
    assert done.returncode == 1
    assert "micromamba" in done.stderr and "libsbml" in done.stderr


def test_the_scripts_configure_again_once_when_mpi_appears(tmp_path):
    tools, build, calls = tmp_path / "bin", tmp_path / "build", tmp_path / "calls"
    tools.mkdir()
    write_program(tools / "cmake", f'echo "$*" >> "{calls}"; touch "{build}/build.ninja"')
    write_program(tools / "ninja", "")
    environment = os.environ | {"PATH": f"{tools}:{os.environ['PATH']}", "SHOAL_BUILD_DIR": str(build)}

    def configures_so_far() -> int:
        script = ["sh", "-euc", '. "$0"; make_target shoal', ROOT / "scripts/common.sh"]
        subprocess.run(script, env=environment, check=True, capture_output=True)
        return len(calls.read_text().splitlines())

    assert [configures_so_far(), configures_so_far()] == [1, 1]
    write_program(tools / "mpicc", "")
    assert [configures_so_far(), configures_so_far()] == [2, 2]
    assert "-U MPI_*" in calls.read_text().splitlines()[1]
