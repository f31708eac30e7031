"""Shoal advances millions of initial conditions and parameter sets at once, on the GPU or the CPU.

>>> import shoal
>>> model = shoal.Model("x' = -a*x; param a = 1; init x = 1")
>>> model.run(vary={"a": [0, 1]}, time=1)["x"].round(4)
array([1.    , 0.3679])
"""

from . import reports
from ._core import Error, InputError
from ._core import version as __version__
from ._explorer import Explorer
from ._gpu import GpuArray, GpuResult
from ._model import Model, ShoalWarning, catalogue, load
from ._report import Figure, Picture, Report
from ._result import Result
from ._table import Table

__all__ = [
    "Error",
    "Explorer",
    "Figure",
    "GpuArray",
    "GpuResult",
    "InputError",
    "Model",
    "Picture",
    "Report",
    "Result",
    "ShoalWarning",
    "Table",
    "__version__",
    "catalogue",
    "load",
    "reports",
]
