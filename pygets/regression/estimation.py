"""The frozen settings of an estimator, and of the diagnostics that its summary shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pygets.core import options
from pygets.core.diagnostics import (
    DiagnosticRow,
    ar_check,
    arch_check,
    lag_and_level,
    normality_check,
)
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate, Estimator, Support, supports
from pygets.core.log_variance import OlsWithVariance
from pygets.core.ols import VCOV_TYPES, Ols
from pygets.core.transform import Transform, TransformedOls, Weights
from pygets.inputs.design import Design
from pygets.regression.fitted import diagnostics_table
from pygets.regression.user_functions import UserDiagnostics, UserEstimator, user_function
from pygets.regression.variance import VarianceEquation


@dataclass(frozen=True, eq=False)
class Estimation:
    """How a mean equation is estimated, and which diagnostics its summary shows."""

    vcov_type: str = "ordinary"
    user_estimator: UserEstimator | None = None
    user_diagnostics: UserDiagnostics | None = None
    variance: VarianceEquation | None = None
    lags: tuple[int, int] = (1, 1)  # of the two Ljung-Box tests
    normality: bool = False
    transform: Transform | None = None

    def __post_init__(self) -> None:
        spelt_out = options.abbreviated("vcov_type", self.vcov_type, VCOV_TYPES)
        object.__setattr__(self, "vcov_type", spelt_out)
        if self.user_estimator and (self.variance or self.vcov_type != "ordinary"):
            raise PygetsError(
                "A user_estimator computes its own covariance and likelihood, so it cannot be "
                "combined with vcov_type or a variance equation. Leave those out."
            )
        if self.transform and (self.user_estimator or self.variance):
            other = "user_estimator" if self.user_estimator else "variance equation"
            raise PygetsError(
                f"{self.transform.option} cannot be combined with a {other}. Leave one out."
            )

    def weighted_as(self, design: Design) -> "Estimation":
        """With the weights of this design's rows, if it has any."""
        return self if design.weights is None else replace(self, transform=Weights(design.weights))

    def naming(self, design: Design, more: Sequence[str] = ()) -> "Estimation":
        """For the design's rows and columns, and `more`, which a user's estimator may ask about."""
        if (own := self.user_estimator) is None:
            return self
        order = design.source.table.order
        rows = design.rows if order is None else order[design.rows]
        own = replace(own, names=(*design.names, *more), rows=tuple(rows.tolist()))
        return replace(self, user_estimator=own)

    def fit(self, design: Design) -> Estimate:
        return self.naming(design).estimator(design.y, design.x)

    @property
    def estimator(self) -> Estimator:
        if self.transform is not None:
            return TransformedOls(self.transform, Ols(self.vcov_type))
        if self.variance is not None:
            return OlsWithVariance(Ols(self.vcov_type), self.variance.model)
        return self.user_estimator or Ols(self.vcov_type)

    def require(self, needed: Support, what: str) -> None:
        """The one guard of every function that only some estimators allow."""
        if supports(self.estimator, needed):
            return
        if self.transform is not None:
            raise PygetsError(
                f"{what} is defined for ordinary least squares, and this model was fitted with "
                f"{self.transform.option}. Fit it again without that option."
            )
        raise PygetsError(
            f"{what} is defined for least squares, and this model has a user_estimator. "
            "Fit it without one."
        )

    def showing(self, ar: object, arch: object, normality: object) -> "Estimation":
        """A selected model's summary shows the diagnostics that its search used."""
        ar_test = lag_and_level("ar_ljungb", ar, self.lags[0])
        arch_test = lag_and_level("arch_ljungb", arch, self.lags[1])
        lags = (
            ar_test[0] if ar_test else self.lags[0],
            arch_test[0] if arch_test else self.lags[1],
        )
        return replace(self, lags=lags, normality=bool(normality))

    def diagnostics(self, estimate: Estimate) -> pd.DataFrame:
        checks = [ar_check(self.lags[0]), arch_check(self.lags[1])]
        checks += [normality_check()] * self.normality
        rows: list[DiagnosticRow] = []
        if estimate.std_resid is not None:
            rows += [check.row(estimate.std_resid) for check in checks]
        if self.user_diagnostics is not None:
            rows += self.user_diagnostics.rows(estimate)
        return diagnostics_table(rows)


def read_estimator(value: Any, names: tuple[str, ...] | None = None) -> UserEstimator | None:
    return None if value is None else UserEstimator(user_function("user_estimator", value), names)


def qstat_lags(value: object) -> tuple[int, int]:
    lags = [options.count("Each lag in qstat_options", item) for item in options.as_list(value)]
    if len(lags) != 2:
        raise PygetsError(f"qstat_options must be an AR lag and an ARCH lag, not {value!r}.")
    return lags[0], lags[1]
