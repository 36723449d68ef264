"""The least-squares partitions of a sample, the fit in each regime, and the dates' intervals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.ols import Ols, independent_columns, rounding_rss
from pygets.core.parallel import progress

# The sample is read once. Each new row updates the fit of every segment that ends there, and these
# fits are used at once, so no table of all segments is ever held.

_COLLINEAR = 1e-11  # of a column's largest value: what rotations can leave by rounding


class Partitions(NamedTuple):
    """By number of breaks. A split is the number of rows before a break."""

    splits: tuple[tuple[int, ...], ...]
    rss: Floats


def best_partitions(y: Floats, x: Floats, min_size: int, max_breaks: int) -> Partitions:
    n = len(y)
    starts = np.append(0, np.arange(min_size, n - min_size + 1))
    # The least RSS of the rows before each start, cut by m breaks, and where its last regime starts
    least = np.full((max_breaks + 1, n + 1), np.inf)
    last_start = np.zeros((max_breaks + 1, n + 1), dtype=np.intp)
    for end, rss in enumerate(progress(segment_rss(y, x, starts), n, "Dating breaks"), start=1):
        least[0, end] = rss[0]
        breaks = min(max_breaks if end == n else max_breaks - 1, end // min_size - 1)
        if breaks > 0 and (end == n or end <= n - min_size):
            totals = least[:breaks, min_size : end - min_size + 1] + rss[1 : end - 2 * min_size + 2]
            last_start[1 : breaks + 1, end] = totals.argmin(axis=1) + min_size
            least[1 : breaks + 1, end] = totals.min(axis=1)
    splits = []
    for breaks in range(max_breaks + 1):
        edges = [n]
        for remaining in range(breaks, 0, -1):
            edges.append(int(last_start[remaining, edges[-1]]))
        splits.append(tuple(edges[:0:-1]))
    return Partitions(tuple(splits), least[:, n].copy())


def segment_rss(y: Floats, x: Floats, starts: Ints) -> Iterator[Floats]:
    """For each row, the RSS of the segments that end there and begin at `starts`, so far.

    Givens rotations update one triangular factor for each start. Unlike sums of squares, they
    stay accurate after a huge shift.
    """
    p = x.shape[1]
    data = np.column_stack([x, y])
    origins = np.zeros((p + 1, len(starts)))
    if (constant := np.ptp(data, axis=0) == 0).any():
        # Each segment is measured from its own first row, which its intercept absorbs.
        origins[~constant] = data[starts].T[~constant]
    factors = np.zeros((p, p + 1, len(starts)))
    sizes, rss = np.zeros((p, len(starts))), np.zeros(len(starts))
    for values, begun in zip(data, np.searchsorted(starts, range(len(y)), "right"), strict=True):
        row = values[:, None] - origins[:, :begun]
        np.maximum(sizes[:, :begun], np.abs(row[:p]), out=sizes[:, :begun])
        for j in range(p):
            upper, lower = factors[j, j:, :begun], row[j:]
            # A column with no variation of its own yet must not fit the row with rounding error.
            idle = (upper[0] == 0) & (np.abs(lower[0]) <= _COLLINEAR * sizes[j, :begun])
            lower[0, idle] = 0
            length = np.sqrt(upper[0] ** 2 + lower[0] ** 2) + idle
            cos, sin = (upper[0] + idle) / length, lower[0] / length
            carried = sin * upper
            upper *= cos
            upper += sin * lower
            lower *= cos
            lower -= carried
        rss[:begun] += row[p] ** 2
        yield rss[:begun]


def schwarz(rss: Floats, y: Floats, p: int) -> Floats:
    """strucchange's BIC by number of breaks. Exact fits tie, so the simplest of them wins."""
    n = len(y)
    variance = np.maximum(rss, rounding_rss(y) / n) / n
    penalty = (p + 1) * np.arange(1, len(rss) + 1) * np.log(n)
    return np.asarray(n * (np.log(2 * np.pi * variance) + 1) + penalty)


@dataclass(frozen=True, eq=False)
class RegimeFit:
    rows: slice
    x: Floats
    estimated: Bools  # False for a column that is collinear within the regime
    params: Floats  # zero where not estimated
    bse: Floats
    resid: Floats
    variance: float  # RSS over rows, as in strucchange; zero for an exact fit


def fit_regime(y: Floats, x: Floats, rows: slice) -> RegimeFit:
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


def date_margins(before: RegimeFit, after: RegimeFit, alpha: float) -> tuple[int, int] | None:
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
