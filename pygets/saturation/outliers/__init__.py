"""Tests for the presence of outliers, and for their effect on the coefficients."""

from pygets.saturation.outliers.bootstrap import DistortBootResult, distorttestboot
from pygets.saturation.outliers.distortion import DistortTestResult, distorttest
from pygets.saturation.outliers.gauge import OutlierTestResult, outliertest, vargaugeiis
from pygets.saturation.outliers.scaling import (
    IsatLoopResult,
    OutlierScaleResult,
    isatloop,
    outlierscaletest,
)

__all__ = [
    "DistortBootResult",
    "DistortTestResult",
    "IsatLoopResult",
    "OutlierScaleResult",
    "OutlierTestResult",
    "distorttest",
    "distorttestboot",
    "isatloop",
    "outlierscaletest",
    "outliertest",
    "vargaugeiis",
]
