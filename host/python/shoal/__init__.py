"""Shoal advances millions of initial conditions and parameter sets at once, on the GPU or the CPU.

>>> import shoal
>>> model = shoal.Model("x' = -a*x; param a = 1; init x = 1")
>>> model.run(vary={"a": [0, 1]}, time=1)["x"].round(4)
array([1.    , 0.3679])
"""

from ._core import Error, InputError, catalogue
from ._core import version as __version__
from ._model import Model, ShoalWarning, load
from ._report import Figure, Picture, Report
from ._result import Result

__all__ = [
    "Error",
    "Figure",
    "InputError",
    "Model",
    "Picture",
    "Report",
    "Result",
    "ShoalWarning",
    "__version__",
    "catalogue",
    "load",
]
