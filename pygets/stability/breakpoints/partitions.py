"""The least-squares partitions of a sample, or of many bootstrap samples at once.

The sample is read once. Each new row updates the fit of every segment that ends there, and these
fits are used at once, so no table of all segments is ever held. A split is the number of rows
before a break, and a partition is an array of samples by splits.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.parallel import progress
from pygets.stability.supwald.bootstrap import segment_moments_rss, wald_of_samples
from pygets.stability.supwald.path import nonsingular

_COLLINEAR = 1e-11  # of a column's largest value: what rotations can leave by rounding


class JointFit(NamedTuple):
    """All regimes in one regression, with the fixed columns partialled out."""

    regressors: Floats  # samples, rows, and the shifting columns of each regime in turn
    inverse: Floats  # of their cross products
    params: Floats
    resid: Floats


@dataclass(frozen=True, eq=False)
class StackedSamples:
    """Arrays of samples by rows by columns. Regressors that all samples share are held once."""

    y: Floats
    shifting: Floats
    fixed: Floats

    @cached_property
    def basis(self) -> Floats:
        """Orthonormal columns that span the shifting ones."""
        return np.asarray(np.linalg.qr(self.shifting)[0])

    @cached_property
    def fixed_basis(self) -> Floats:
        return np.asarray(np.linalg.qr(self.fixed)[0]) if self.fixed.size else self.fixed

    @cached_property
    def resid(self) -> Floats:
        """Without a break. Only they matter to a partition or a test."""
        resid = self.y
        for _ in range(2):
            resid = resid - self._joint_basis @ (self._joint_basis.swapaxes(1, 2) @ resid)
        return resid

    @cached_property
    def _joint_basis(self) -> Floats:
        if not self.fixed.size:
            return self.basis
        return np.asarray(np.linalg.qr(self.all_shifting().shifting)[0])

    def all_shifting(self) -> "StackedSamples":
        count, n = max(len(self.shifting), len(self.fixed)), self.y.shape[1]
        parts = [np.broadcast_to(x, (count, n, x.shape[2])) for x in (self.shifting, self.fixed)]
        return StackedSamples(self.y, np.concatenate(parts, axis=2), self.fixed[:1, :, :0])

    def take(self, which: Ints) -> "StackedSamples":
        return StackedSamples(
            *(x if len(x) == 1 else x[which] for x in (self.y, self.shifting, self.fixed))
        )

    def columns(self) -> list[Floats]:
        """As `wald_of_samples` takes them."""
        return [each.T for x in (self._joint_basis, self.resid) for each in np.moveaxis(x, 2, 0)]

    def fit(self, partition: Ints) -> JointFit:
        (count, breaks), n = partition.shape, self.y.shape[1]
        regime = (np.arange(n)[:, None] >= partition[:, None, :]).sum(axis=2)
        inside = regime[..., None] == np.arange(breaks + 1)
        regressors = (inside[..., None] * self.basis[:, :, None, :]).reshape(count, n, -1)
        if self.fixed.size:
            regressors -= self.fixed_basis @ (self.fixed_basis.swapaxes(1, 2) @ regressors)
        inverse = np.asarray(np.linalg.inv(nonsingular(regressors.swapaxes(1, 2) @ regressors)))
        params = inverse @ (regressors.swapaxes(1, 2) @ self.resid)
        return JointFit(regressors, inverse, params, self.resid - regressors @ params)


# From samples without fixed columns and the most breaks, to the partitions for 1, 2... breaks
_Dater: TypeAlias = Callable[[StackedSamples, int], list[Ints]]


def best_partitions(sample: StackedSamples, min_size: int, most: int) -> tuple[list[Ints], Floats]:
    """One sample's partitions for 0 to `most` breaks, and their RSS, accurate after any shift."""
    n = sample.y.shape[1]
    edges = admissible_edges(n, min_size, n)

    def date(each: StackedSamples, breaks: int) -> tuple[list[Ints], Floats]:
        rows = progress(
            segment_rss(each.y[0, :, 0], each.shifting[0], edges[:-1]), n, "Dating breaks"
        )
        ends = set(edges.tolist())
        by_end = (rss[:, None] for end, rss in enumerate(rows, start=1) if end in ends)
        return dynamic_programme(by_end, edges, min_size, breaks, 1)

    none = np.empty((1, 0), dtype=np.intp)
    if not sample.fixed.size:
        found, rss = date(sample, most)
        return [none, *found], rss[:, 0]
    found = _alternate(sample, lambda *given: date(*given)[0], edges, min_size, most)
    resids = [sample.resid, *(sample.fit(each).resid for each in found)]
    return [none, *found], np.array([(each**2).sum() for each in resids])


def quick_partitions(samples: StackedSamples, edges: Ints, min_size: int, most: int) -> list[Ints]:
    """For 1 to `most` breaks at the inner `edges`, from running sums of many samples."""

    def date(each: StackedSamples, breaks: int) -> list[Ints]:
        by_end = segment_moments_rss(each.columns(), edges, min_size)
        return dynamic_programme(by_end, edges, min_size, breaks, len(each.y))[0]

    if most == 1:
        return [_best_split(samples, edges)]
    if samples.fixed.size:
        return _alternate(samples, date, edges, min_size, most)
    return date(samples, most)


def admissible_edges(n: int, min_size: int, points: int) -> Ints:
    """0, the splits that leave `min_size` rows at each end, and n, on a grid of about `points`.

    A whole number of its steps makes `min_size`, so it holds as many breaks as the rows do.
    """
    steps = min(min_size, max(round(points * min_size / n), 1))
    grid = np.arange(steps, (n + 1) * steps // min_size + 1) * min_size // steps
    return np.concatenate([[0], grid[grid <= n - min_size], [n]]).astype(np.intp)


def dynamic_programme(
    rss_by_end: Iterable[Floats], edges: Ints, min_size: int, most: int, count: int
) -> tuple[list[Ints], Floats]:
    """`rss_by_end` has an array of starts by samples for each edge after the first."""
    n = edges[-1]
    # The least RSS of the rows before each edge, cut by m breaks, and where its last regime starts
    least = np.full((most + 1, count, len(edges)), np.inf)
    last_start = np.zeros(least.shape, dtype=np.intp)
    for j, rss in enumerate(rss_by_end, start=1):
        least[0, :, j] = rss[0]
        breaks = min(most if edges[j] == n else most - 1, edges[j] // min_size - 1)
        if breaks > 0:
            starts = np.searchsorted(edges, edges[j] - min_size, "right")
            totals = least[:breaks, :, 1:starts] + rss[1:starts].T
            best = totals.argmin(axis=2)
            last_start[1 : breaks + 1, :, j] = best + 1
            least[1 : breaks + 1, :, j] = np.take_along_axis(totals, best[..., None], 2)[..., 0]
    partitions = []
    for breaks in range(1, most + 1):
        found = [np.full(count, len(edges) - 1)]
        for remaining in range(breaks, 0, -1):
            found.append(last_start[remaining, np.arange(count), found[-1]])
        partitions.append(edges[np.column_stack(found[:0:-1])])
    return partitions, least[:, :, -1].copy()


def _best_split(samples: StackedSamples, edges: Ints) -> Ints:
    wald = wald_of_samples(samples.columns(), samples.shifting.shape[2], edges[1:-1], "pooled")
    return edges[1 + wald.argmax(axis=0), None]


def _alternate(
    samples: StackedSamples, date: _Dater, edges: Ints, min_size: int, most: int
) -> list[Ints]:
    """The dates given the fixed coefficients, and those given the dates, to a standstill.

    That can end at a local minimum. So it starts from the better of two models, with no break
    and with every coefficient breaking. One break is found by trying every date.
    """
    none, free = samples.fixed[:1, :, :0], samples.all_shifting()
    starts = [date(StackedSamples(samples.resid, samples.shifting, none), most)]
    if min_size > free.shifting.shape[2]:
        starts.append(date(free, most))
    partitions = [_best_split(samples, edges)]
    for breaks in range(2, most + 1):
        offers = np.array([start[breaks - 1] for start in starts])
        rss = np.array([(samples.fit(each).resid ** 2).sum(axis=(1, 2)) for each in offers])
        active = np.arange(rss.shape[1])
        best, least = offers[rss.argmin(axis=0), active], rss.min(axis=0)
        while len(active):
            some = samples.take(active)
            unfixed = StackedSamples(_without_fixed_effect(some, best[active]), some.shifting, none)
            offer = date(unfixed, breaks)[-1]
            value = (some.fit(offer).resid ** 2).sum(axis=(1, 2))
            better = value < least[active] * (1 - 1e-12)
            active = active[better]
            best[active], least[active] = offer[better], value[better]
        partitions.append(best)
    return partitions


def _without_fixed_effect(samples: StackedSamples, partition: Ints) -> Floats:
    """The residuals of the fit, plus the part that the regimes' own coefficients explain."""
    fit, n = samples.fit(partition), samples.y.shape[1]
    regime = (np.arange(n)[:, None] >= partition[:, None, :]).sum(axis=2)
    by_regime = fit.params.reshape(len(partition), partition.shape[1] + 1, -1)
    by_row = np.take_along_axis(by_regime, regime[..., None], axis=1)
    return np.asarray(fit.resid + (samples.basis * by_row).sum(axis=2, keepdims=True))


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
