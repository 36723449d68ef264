"""The number of breaks by BIC, the fit in each regime, and the dates' intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats
from pygets.core.ols import Ols, independent_columns, residuals, rounding_rss
from pygets.inputs.design import Design
from pygets.stability.breakpoints.supf import long_run_covariance
from pygets.stability.whitening import FitWhitening

_REACH = 30  # rows; whitened rows seldom misdate a break that matters by more


def schwarz(rss: Floats, y: Floats, shifting: int, fixed: int) -> Floats:
    """strucchange's BIC by number of breaks. Exact fits tie, so the simplest of them wins."""
    n = len(y)
    variance = np.maximum(rss, rounding_rss(y) / n) / n
    penalty = ((shifting + 1) * np.arange(1, len(rss) + 1) + fixed) * np.log(n)
    return np.asarray(n * (np.log(2 * np.pi * variance) + 1) + penalty)


@dataclass(frozen=True, eq=False)
class RegimeFit:
    rows: slice
    x: Floats  # whitened, as the residuals are
    estimated: Bools  # False for a column that is collinear within the regime
    params: Floats  # zero where not estimated
    bse: Floats
    resid: Floats
    variance: float  # RSS over rows, as in strucchange; zero for an exact fit


def fit_regimes(
    design: Design, shifts: Bools, splits: Sequence[int], whitening: FitWhitening | None
) -> tuple[RegimeFit, ...]:
    """Each regime alone, or all in one regression if fixed columns or an error model tie them."""
    y, x, n = design.y, design.x, design.nobs
    spans = [slice(*rows) for rows in pairwise([0, *splits, n])]
    if shifts.all() and whitening is None:
        return tuple(_fit_alone(y, x, rows) for rows in spans)
    columns = _by_regime(x, shifts, splits)
    if whitening:
        y, x, columns = whitening(y), whitening(x), whitening(columns)
    estimated, q = independent_columns(columns), int(shifts.sum())
    fit, (params, bse) = Ols()(y, columns[:, estimated]), np.zeros((2, len(estimated)))
    params[estimated], bse[estimated] = fit.params, fit.bse * np.sqrt(fit.df_resid / n)
    noise = bool(fit.resid @ fit.resid > rounding_rss(y))
    regimes = []
    for j, rows in enumerate(spans):
        own = np.where(shifts, j * q + np.cumsum(shifts), len(spans) * q + np.cumsum(~shifts)) - 1
        resid = fit.resid[rows]
        variance = float(np.mean(resid**2)) * noise
        regimes.append(
            RegimeFit(rows, x[rows], estimated[own], params[own], bse[own] * noise, resid, variance)
        )
    return tuple(regimes)


def exact_splits(
    design: Design, shifts: Bools, splits: Sequence[int], whitening: FitWhitening, min_size: int
) -> list[int]:
    """Each split in turn moves to the date nearby that fits best by generalised least squares.

    Splitting whitened rows misses the jump at a break, which under persistent errors is most of
    what dates it.
    """
    y, edges = whitening(design.y), [0, *splits, design.nobs]

    def rss(j: int, split: int) -> float:
        x = whitening(_by_regime(design.x, shifts, [*edges[1:j], split, *edges[j + 1 : -1]]))
        return float((residuals(y, x[:, independent_columns(x)]) ** 2).sum())

    for j in range(1, len(edges) - 1):
        first = max(edges[j - 1] + min_size, edges[j] - _REACH)
        dates = range(first, min(edges[j + 1] - min_size, edges[j] + _REACH) + 1)
        edges[j] = dates[int(np.argmin([rss(j, split) for split in dates]))]
    return edges[1:-1]


def _by_regime(x: Floats, shifts: Bools, splits: Sequence[int]) -> Floats:
    """The shifting columns of each regime in turn, and then the fixed ones."""
    regime = np.searchsorted(splits, np.arange(len(x)), "right")[:, None]
    return np.hstack(
        [*(x[:, shifts] * (regime == j) for j in range(len(splits) + 1)), x[:, ~shifts]]
    )


def _fit_alone(y: Floats, x: Floats, rows: slice) -> RegimeFit:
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
    return RegimeFit(rows, x, estimated, params, bse, resid, rss / len(y))


def date_margins(
    before: RegimeFit, after: RegimeFit, alpha: float, robust: Bools | None
) -> tuple[int, int] | None:
    """How many rows the interval reaches back and forward, or None if it cannot be computed.

    The estimate's error is the argmax of a two-sided Brownian motion with drift. Each side has
    its own regime's variance and regressors. `robust` marks the shifting columns, if the variances
    are to be those of the long run.
    """
    change = after.params - before.params
    early, late = (float(np.mean((regime.x @ change) ** 2)) for regime in (before, after))
    if not all(signal > 0 for signal in (early, late)):
        return None
    if before.variance + after.variance == 0:
        return 0, 0
    first, second = (
        _long_run_variance(regime, change, robust) / signal
        if robust is not None and regime.variance
        else regime.variance
        for regime, signal in ((before, early), (after, late))
    )
    if min(first, second) <= (first + second) * alpha / 2:
        return None  # under alpha/2 of the distribution lies on one side of the estimate
    # An estimate that errs late means a true date that is earlier, and the reverse.
    back = _quantile(alpha / 2, second / first) * second / late
    forward = _quantile(alpha / 2, first / second) * first / early
    return math.ceil(back), math.ceil(forward)


def _long_run_variance(regime: RegimeFit, change: Floats, shifts: Bools) -> float:
    """Of the errors times the change in the fit."""
    x = regime.x[:, shifts & regime.estimated]
    basis, units = np.linalg.qr(x)
    scores, size = (basis * regime.resid[:, None])[None], basis.T @ (regime.x @ change)
    return float(size @ long_run_covariance(scores, np.array([len(x)]), units)[0] @ size)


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
