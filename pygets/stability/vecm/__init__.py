"""Cointegrated systems: the estimators that they share, and a folder for each public function."""

from pygets.stability.vecm.breaks.result import VecmBreaksResult
from pygets.stability.vecm.breaks.vecm_breaks import vecm_breaks
from pygets.stability.vecm.system.result import VecmResult, VecmTestResult
from pygets.stability.vecm.system.vecm import vecm

__all__ = ["VecmBreaksResult", "VecmResult", "VecmTestResult", "vecm", "vecm_breaks"]
