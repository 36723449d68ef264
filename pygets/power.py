"""The analytic power of the tests of super exogeneity, for one regressor that shifts once."""

from pygets.stability.sexo.power import (
    Power,
    invariance_power,
    mean_shift_retention,
    variance_shift_retention,
    weak_exogeneity_power,
)

__all__ = [
    "Power",
    "invariance_power",
    "mean_shift_retention",
    "variance_shift_retention",
    "weak_exogeneity_power",
]
