"""General-to-specific model selection and indicator saturation."""

from pygets import datasets, shapes
from pygets.core.errors import (
    ConvergenceWarning,
    DataWarning,
    InferenceWarning,
    PygetsError,
    PygetsWarning,
    SelectionWarning,
)
from pygets.inputs.files import read_data
from pygets.models.arx import arx
from pygets.models.gets import gets, getsm, getsv
from pygets.models.indicator_matrices import iim, sim, tim
from pygets.models.isat import isat
from pygets.models.isat_result import IsatResult
from pygets.models.results import ArxResult, GetsResult
from pygets.models.sexo import sexo_test
from pygets.stability.breakpoints import BreakpointsResult, breakpoints
from pygets.stability.sexo import SexoResult
from pygets.stability.supwald import (
    SupWaldResult,
    supwald,
    supwald_critical_value,
    supwald_pvalue,
)
from pygets.stability.vecm import VecmBreaksResult, vecm_breaks

__version__ = "0.1.0"

__all__ = [
    "ArxResult",
    "BreakpointsResult",
    "ConvergenceWarning",
    "DataWarning",
    "GetsResult",
    "InferenceWarning",
    "IsatResult",
    "PygetsError",
    "PygetsWarning",
    "SelectionWarning",
    "SexoResult",
    "SupWaldResult",
    "VecmBreaksResult",
    "arx",
    "breakpoints",
    "datasets",
    "gets",
    "getsm",
    "getsv",
    "iim",
    "isat",
    "read_data",
    "sexo_test",
    "shapes",
    "sim",
    "supwald",
    "supwald_critical_value",
    "supwald_pvalue",
    "tim",
    "vecm_breaks",
]
