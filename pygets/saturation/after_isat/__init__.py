"""What follows `isat`: coefficient paths, their tests, dates and corrections."""

from pygets.saturation.after_isat.corrections import biascorr, isatvarcorrect, isvarcor, isvareffcor
from pygets.saturation.after_isat.hypothesis import IsatTestResult, isattest
from pygets.saturation.after_isat.paths import isatdates, isatvar

__all__ = [
    "IsatTestResult",
    "biascorr",
    "isatdates",
    "isattest",
    "isatvar",
    "isatvarcorrect",
    "isvarcor",
    "isvareffcor",
]
