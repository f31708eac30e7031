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
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .common import BUILD

ARCHITECTURE = "sm_90"
ARITHMETIC = re.compile(r"^\s*(?:add|sub|mul|fma|div|rcp|sqrt)\.\S*f(32|64)\s", re.MULTILINE)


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
    def lane_instructions(self) -> int:
        return sum(launch["lane_instructions"] for launch in self.launches)

    @property
    def useful_share(self) -> float:
        return self.lane_instructions / (32 * self.issued)

    def block_visits(self) -> Counter[tuple[int, int, int]]:
        """How many threads ran each block, which is named by its first and last line and its instructions."""
        visits: Counter[tuple[int, int, int]] = Counter()
        for launch in self.launches:
            for first, last, instructions, _, lanes in launch["profile"]:
                visits[first, last, instructions] += lanes
        return visits

    def visits(self) -> Counter[int]:
        """The same for each line, from 1."""
        visits: Counter[int] = Counter()
        for (first, last, _), lanes in self.block_visits().items():
            visits.update(dict.fromkeys(range(first, last + 1), lanes))
        return visits

    def step_lines(self) -> set[int]:
        """The lines that threads run at least half as often as the block that takes the most time."""
        visits = self.block_visits()
        steps = visits[max(visits, key=lambda block: block[2] * visits[block])]
        return {n for (first, last, _), lanes in visits.items() if 2 * lanes >= steps for n in range(first, last + 1)}

    def step_ptx(self) -> str:
        lines = self.ptx.splitlines()
        return "\n".join(lines[n - 1] for n in sorted(self.step_lines()))

    def sass(self) -> tuple[list[list[tuple[str, int]]], int]:
        """The blocks of machine code without the assembler's slow paths, and the bytes that it spills.

        An instruction is its opcode and the line of PTX that it comes from.
        """
        with tempfile.TemporaryDirectory() as folder:
            source, cubin = Path(folder, "kernel.ptx"), Path(folder, "kernel.cubin")
            source.write_text(self.ptx)
            assemble = [toolkit("ptxas"), f"-arch={ARCHITECTURE}", "-v", "-lineinfo", str(source), "-o", str(cubin)]
            log = subprocess.run(assemble, check=True, capture_output=True, text=True).stderr
            listing = subprocess.check_output([nvdisasm(), "--print-code", "--print-line-info-ptx", cubin], text=True)
        blocks: list[list[tuple[str, int]]] = [[]]
        number, in_slow_path = 0, False
        for line in listing.splitlines():
            if origin := re.search(r"//## File .*, line (\d+)", line):
                number = int(origin[1])
            elif line.endswith(":"):
                in_slow_path = in_slow_path if line.startswith(".L") else line.startswith("$__internal")
                blocks.append([])
            elif (found := re.search(r"/\*[0-9a-f]+\*/\s+(?:@\S+\s+)?([\w.]+)", line)) and not in_slow_path:
                blocks[-1].append(("slow path" if "$__internal" in line else found[1], number))
                if found[1].startswith(("BRA", "EXIT", "RET")):
                    blocks.append([])
        usual = [block for block in blocks if block and all(opcode != "slow path" for opcode, _ in block)]
        return usual, sum(map(int, re.findall(r"(\d+) bytes spill stores", log)))

    def step_sass(self) -> list[str]:
        """The opcodes of the blocks that come mostly from the step's lines."""
        step = self.step_lines()
        blocks = [block for block in self.sass()[0] if statistics.mean(number in step for _, number in block) > 0.5]
        return [opcode for block in blocks for opcode, _ in block]


def model_launches(log: Path) -> list[dict[str, Any]]:
    return [entry for entry in map(json.loads, log.read_text().splitlines()) if entry.get("static") is False]


def profile_run(words: str, device: str = "91", cache: Path | None = None) -> tuple[Profile, dict[str, Any]]:
    """Runs `shoal run` on an emulated device, and returns its report too. Runs with one `cache` share their kernels."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        kept = str(cache or folder)
        settings = {"SHOAL_CACHE_DIR": kept, "SHOAL_EMULATOR_RECORD": kept}
        settings |= {"SHOAL_EMULATOR_DEVICES": device, "SHOAL_EMULATOR_LOG": str(log)}
        line = [
            str(BUILD / "emulated/shoal"),
            "run",
            *shlex.split(words),
            "--device=cuda",
            "--no-check",
            "-q",
            "--json",
        ]
        report = json.loads(subprocess.run(line, env=os.environ | settings, check=True, capture_output=True).stdout)
        launches = model_launches(log)
        return Profile(Path(kept, launches[0]["code"] + ".ptx").read_text(), launches), report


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
