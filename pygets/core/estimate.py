"""What any estimator returns, and the information criteria by which a search compares fits."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pygets.core.arrays import Floats, floats


@dataclass(frozen=True, eq=False)
class Estimate:
    """One fitted equation. `std_resid` feeds the diagnostics, and may cover only the last rows."""

    params: Floats
    cov: Floats
    llf: float
    nobs: int
    df_resid: float
    resid: Floats | None = None
    fitted: Floats | None = None
    std_resid: Floats | None = None
    source: object = None  # the estimator's own result, for a user's callbacks
    regressors: Floats | None = None  # as least squares saw them, for tests of the fit
    constant: Floats | None = None  # a column of ones as it would see it, if rows were transformed

    @property
    def bse(self) -> Floats:
        return np.sqrt(np.maximum(np.diag(self.cov), 0.0))

    @property
    def tvalues(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.params / self.bse

    @property
    def pvalues(self) -> Floats:
        return np.asarray(2 * special.stdtr(self.df_resid, -np.abs(self.tvalues)))


Estimator: TypeAlias = Callable[[Floats, Floats], Estimate]


class Support(Flag):
    """What an estimator allows, which it states in its attribute `supports`."""

    NOTHING = 0
    UPDATING = auto()  # a search may update a fit in place of calling the estimator again
    LEAST_SQUARES = auto()  # on the design's columns, or on a transform of them
    UNTRANSFORMED = auto()  # least squares on the columns as they are


def supports(estimator: Estimator, needed: Support) -> bool:
    """An estimator that does not say supports nothing."""
    return needed in getattr(estimator, "supports", Support.NOTHING)


def critical_t(level: float, df: float) -> float:
    """The two-sided critical value of Student's t."""
    return -float(special.stdtrit(df, level / 2))


INFO_METHODS = ("sc", "aic", "aicc", "hq")


def information_criterion(method: str, llf: ArrayLike, n: int, k: ArrayLike) -> Floats:
    size = np.asarray(k, dtype=np.float64)
    if method == "aicc":
        with np.errstate(divide="ignore"):
            penalty = 2 * size * n / (n - size - 1)
    else:
        penalty = size * {"sc": np.log(n), "aic": 2.0, "hq": 2 * np.log(np.log(n))}[method]
    return np.asarray((penalty - 2 * np.asarray(llf, dtype=np.float64)) / n)


def normal_draws(cov: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Drawn as correlations, since regressors' units may differ by many orders of magnitude."""
    if not len(cov):
        return np.empty((count, 0))
    scales = np.sqrt(np.maximum(np.diag(cov), 1e-300))
    correlations = cov / scales / scales[:, None]
    centre = np.zeros(len(cov))
    return floats(
        scales
        * rng.multivariate_normal(centre, correlations, count, check_valid="ignore", method="eigh")
    )
