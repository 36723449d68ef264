"""Tests of super exogeneity, given marginal models that are already saturated."""

from pygets.stability.sexo.result import SexoResult

__all__ = ["SexoResult"]
