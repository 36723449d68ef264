"""Cointegrated systems: the estimators that they share, and a folder for each public function."""

from pygets.stability.vecm.breaks.result import VecmBreaksResult
from pygets.stability.vecm.breaks.vecm_breaks import vecm_breaks

__all__ = ["VecmBreaksResult", "vecm_breaks"]
