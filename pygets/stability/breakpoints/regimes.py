"""The fit within each regime, and Bai's (1997) confidence interval for the date between two."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats
from pygets.core.ols import Ols, independent_columns, rounding_rss


@dataclass(frozen=True, eq=False)
class Regime:
    rows: slice
    x: Floats
    estimated: Bools  # False for a column that is collinear within the regime
    params: Floats  # zero where not estimated
    bse: Floats
    resid: Floats
    variance: float  # RSS over rows, as in strucchange; zero for an exact fit


def fit_regime(y: Floats, x: Floats, rows: slice) -> Regime:
    y, x = y[rows], x[rows]
    estimated = independent_columns(x)
    params, bse, resid = np.zeros(x.shape[1]), np.zeros(x.shape[1]), y
    if estimated.any():
        fit = Ols()(y, x[:, estimated])
        params[estimated], resid = fit.params, y - x[:, estimated] @ fit.params
        bse[estimated] = fit.bse * np.sqrt(fit.df_resid / len(y))
    rss = float(resid @ resid)
    if rss <= rounding_rss(y) / len(y):
        rss, bse = 0.0, np.zeros_like(bse)
    return Regime(rows, x, estimated, params, bse, resid, rss / len(y))


def date_margins(before: Regime, after: Regime, alpha: float) -> tuple[int, int] | None:
    """How many rows the interval reaches back and forward, or None if it cannot be computed.

    The estimate's error is the argmax of a two-sided Brownian motion with drift. Each side has
    its own regime's variance and regressors.
    """
    change = after.params - before.params
    early, late = (float(np.mean((regime.x @ change) ** 2)) for regime in (before, after))
    if not all(signal > 0 for signal in (early, late)):
        return None
    total = before.variance + after.variance
    if total == 0:
        return 0, 0
    if min(before.variance, after.variance) <= total * alpha / 2:
        return None  # under alpha/2 of the distribution lies on one side of the estimate
    # An estimate that errs late means a true date that is earlier, and the reverse.
    back = _quantile(alpha / 2, after.variance / before.variance) * after.variance / late
    forward = _quantile(alpha / 2, before.variance / after.variance) * before.variance / early
    return math.ceil(back), math.ceil(forward)


def argmax_tail(distance: float, ratio: float) -> float:
    """The chance that the argmax lies beyond `distance` on one side, in that side's own units.

    `ratio` is this side's error variance over the other's.
    """
    root = math.sqrt(distance / 2)
    weight = (1 + 2 * ratio) / (ratio * (1 + ratio))
    # erfcx takes the common factor exp(−distance/8) out of the normal tails.
    terms = (
        (weight * (1 + 2 * ratio) - 2 + distance / 2) * special.erfcx(root / 2) / 2
        - weight * special.erfcx((0.5 + ratio) * root) / 2
        - root / math.sqrt(math.pi)
    )
    return math.exp(-distance / 8) * float(terms)


def _quantile(tail: float, ratio: float) -> float:
    from scipy.optimize import brentq

    def excess(distance: float) -> float:
        return argmax_tail(distance, ratio) - tail

    # Beyond 6,000 the tail underflows to zero.
    return float(brentq(excess, 0, 6_000, maxiter=500)) if excess(0) > 0 else 0.0
