"""Runs kernels on the emulated GPU, and finds the PTX and SASS instructions that an ordinary step runs."""

import ctypes
import importlib.metadata
import json
import os
import re
import shlex
import statistics
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .common import BUILD

ARCHITECTURE = "sm_90"


def toolkit(program: str) -> str:
    """One of the programs beside the nvcc that the build uses."""
    (nvcc,) = re.findall(r"^CMAKE_CUDA_COMPILER:\w+=(.*)", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE)
    return str(Path(nvcc).with_name(program))


def nvdisasm() -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    return next(str(file.locate()) for file in files if file.name == "nvdisasm")


@dataclass
class Profile:
    ptx: str
    launches: list[dict[str, Any]]

    @property
    def issued(self) -> int:
        """PTX instructions that warps issued, without moves."""
        return sum(launch["instructions"] for launch in self.launches)

    @property
    def useful_share(self) -> float:
        return float(sum(launch["lane_instructions"] for launch in self.launches) / (32 * self.issued))

    def step_lines(self) -> set[int]:
        """The lines, from 1, that threads run at least half as often as the block that takes the most time."""
        visits: dict[tuple[int, int, int], int] = {}
        for launch in self.launches:
            for first, last, instructions, _, lanes in launch["profile"]:
                visits[first, last, instructions] = visits.get((first, last, instructions), 0) + lanes
        steps = visits[max(visits, key=lambda block: block[2] * visits[block])]
        return {n for (first, last, _), lanes in visits.items() if 2 * lanes >= steps for n in range(first, last + 1)}

    def step_ptx(self) -> str:
        lines = self.ptx.splitlines()
        return "\n".join(lines[n - 1] for n in sorted(self.step_lines()))

    def step_sass(self) -> list[str]:
        """The opcodes of the blocks that come mostly from the step's lines, without the assembler's slow paths."""
        with tempfile.TemporaryDirectory() as folder:
            source, cubin = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
            source.write_text(self.ptx)
            subprocess.run([toolkit("ptxas"), f"-arch={ARCHITECTURE}", "-lineinfo", source, "-o", cubin], check=True)
            listing = subprocess.check_output([nvdisasm(), "--print-code", "--print-line-info-ptx", cubin], text=True)
        step = self.step_lines()
        blocks: list[list[tuple[str, bool]]] = [[]]
        in_step = in_slow_path = False
        for line in listing.splitlines():
            if origin := re.search(r"//## File .*, line (\d+)", line):
                in_step = int(origin[1]) in step
            elif line.endswith(":"):
                in_slow_path = in_slow_path if line.startswith(".L") else line.startswith("$__internal")
                blocks.append([])
            elif (found := re.search(r"/\*[0-9a-f]+\*/\s+(?:@\S+\s+)?([\w.]+)", line)) and not in_slow_path:
                blocks[-1].append(("slow path" if "$__internal" in line else found[1], in_step))
                if found[1].startswith(("BRA", "EXIT", "RET")):
                    blocks.append([])
        usual = [block for block in blocks if block and all(opcode != "slow path" for opcode, _ in block)]
        return [opcode for block in usual if statistics.mean(own for _, own in block) > 0.5 for opcode, _ in block]


def model_launches(log: Path) -> list[dict[str, Any]]:
    return [entry for entry in map(json.loads, log.read_text().splitlines()) if entry.get("static") is False]


def profile_run(words: str) -> tuple[Profile, dict[str, Any]]:
    """Runs `shoal run` on the emulator, and returns its report too."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        settings = {"SHOAL_CACHE_DIR": folder, "SHOAL_EMULATOR_RECORD": folder, "SHOAL_EMULATOR_LOG": str(log)}
        line = [
            str(BUILD / "emulated/shoal"),
            "run",
            *shlex.split(words),
            "--device=cuda",
            "--no-check",
            "-q",
            "--json",
        ]
        report = json.loads(subprocess.check_output(line, env=os.environ | settings))
        launches = model_launches(log)
        return Profile(Path(folder, launches[0]["code"] + ".ptx").read_text(), launches), report


def profile_handwritten(rho: list[float], end: float, rtol: float) -> tuple[Profile, list[float]]:
    """Runs bench/peers/tsit5.cu on the emulator, and returns each member's last x too. Call it only once."""
    source = Path(__file__).parents[1] / "peers/tsit5.cu"
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "tsit5.ptx")
        options = ["-ptx", f"-arch={ARCHITECTURE}", "--use_fast_math"]
        subprocess.run([toolkit("nvcc"), *options, source, "-o", output], check=True)
        ptx = output.read_bytes()
        os.environ["SHOAL_EMULATOR_LOG"] = log = f"{folder}/log"
        cuda = ctypes.CDLL(str(BUILD / "tests/emulator/libcuda.so.1"))
        module, kernel, memory = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.POINTER(ctypes.c_float)()
        errors = cuda.cudaMallocHost(ctypes.byref(memory), ctypes.c_size_t(4 * len(rho)))
        del os.environ["SHOAL_EMULATOR_LOG"]
        for member, value in enumerate(rho):
            memory[member] = value
        arguments = [memory, ctypes.c_uint(len(rho)), *map(ctypes.c_float, (end, rtol, rtol / 100))]
        addresses = (ctypes.c_void_p * len(arguments))(*map(ctypes.addressof, arguments))
        errors = errors or cuda.cuModuleLoadData(ctypes.byref(module), ptx)
        errors = errors or cuda.cuModuleGetFunction(ctypes.byref(kernel), module, b"lorenz_tsit5")
        errors = errors or cuda.cuLaunchKernel(kernel, -(-len(rho) // 128), 1, 1, 128, 1, 1, 0, None, addresses, None)
        if errors or cuda.cudaDeviceSynchronize():
            raise RuntimeError("the hand-written kernel did not run")
        return Profile(ptx.decode(), model_launches(Path(log))), memory[: len(rho)]
