"""Forecasts of the mean and the variance, with simulated intervals."""

from pygets.models.forecast.request import Request
from pygets.models.forecast.table import forecast

__all__ = ["Request", "forecast"]
