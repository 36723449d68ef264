"""Tests for breaks at uncertain dates in a cointegrated system."""

from pygets.stability.vecm.entry import vecm_breaks
from pygets.stability.vecm.result import VecmBreaksResult

__all__ = ["VecmBreaksResult", "vecm_breaks"]
