"""A run's results in a GPU's memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._request import DLPACK_CUDA
from ._typed import run_report
from .reports import RunReport


class GpuArray:
    """Doubles on a GPU, which ``from_dlpack`` of CuPy, PyTorch or JAX takes with no copy. It keeps its memory alive."""

    def __init__(self, array: Any, gpu: int, shape: tuple[int, ...]) -> None:
        self._array = array
        self._gpu = gpu
        self.shape = shape
        """That of the ensemble, and then the saved times if there are any."""

    def __dlpack__(self, *, stream: Any = None, **keywords: Any) -> Any:
        return self._array.__dlpack__(**keywords)  # The run has ended, so no stream need wait.

    def __dlpack_device__(self) -> tuple[int, int]:
        return DLPACK_CUDA, self._gpu

    def to_numpy(self) -> NDArray[np.float64]:
        """A copy in the host's memory."""
        return _core.host_copy(self)

    def __repr__(self) -> str:
        return f"<shoal.GpuArray of shape {self.shape} on cuda:{self._gpu}>"


class GpuResult(Mapping[str, GpuArray]):
    """Like a ``Result``, but its arrays lie on the GPU."""

    def __init__(self, run: _core.Run) -> None:
        self._run = run
        self._names = run.names()
        self.shape: tuple[int, ...] = tuple(run.shape())
        """The rows of ``members``, then each grid or list, then the samples."""
        self.times: NDArray[np.float64] = np.array(run.times())
        """The saved times."""
        self.report: RunReport = run_report(run)
        """The device, the settings used, the counts of statuses and the estimated error."""

    def _column(self, index: int) -> GpuArray:
        return GpuArray(self._run.column_on_gpu(index, self.shape), self._run.gpu(), self.shape)

    def __getitem__(self, name: str) -> GpuArray:
        if not len(self.times) or name not in (saved := self._run.saved_names()):
            return self.final(name)
        if self._run.saves() != list(range(len(self.times))):
            raise _core.InputError("on a GPU the times of save_at= must be in order, with none repeated")
        shape = self.shape + self.times.shape
        return GpuArray(self._run.trajectories_on_gpu(saved.index(name), shape), self._run.gpu(), shape)

    def final(self, name: str) -> GpuArray:
        """Like ``self[name]``, but the last value even if times were saved."""
        if name not in self._names:
            raise KeyError(f"{name!r} is none of {', '.join(self._names)}")
        return self._column(self._names.index(name))

    @property
    def status(self) -> GpuArray:
        """0 for ok, 1 for stopped, 2 for diverged and 3 for max_steps."""
        return self._column(len(self._names))

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<shoal.GpuResult of shape {self.shape} with {', '.join(self._names)}>"
