"""Tests for the presence of outliers, and for their effect on the coefficients."""

from pygets.models.outliers.bootstrap import distorttestboot
from pygets.models.outliers.bootstrap_result import DistortBootResult
from pygets.models.outliers.distortion import DistortTestResult, distorttest
from pygets.models.outliers.gauge import OutlierTestResult, outliertest, vargaugeiis
from pygets.models.outliers.loop import IsatLoopResult, isatloop
from pygets.models.outliers.scaling import OutlierScaleResult, outlierscaletest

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
