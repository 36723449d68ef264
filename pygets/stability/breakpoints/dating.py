"""The least-squares partitions of a sample, by dynamic programming.

The sample is read once. Each new row updates the fit of every segment that ends there, and these
fits are used at once, so no table of all segments is ever held.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.ols import rounding_rss
from pygets.core.parallel import progress

_COLLINEAR = 1e-11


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
