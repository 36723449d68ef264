"""A round of many paths through one long chain of steps, each looking at few of its columns.

Such paths differ from their majority model in a few places, and delete nearly the same steps.
Deleting a step changes its two neighbours, and the others only through the kept regressors'
slopes. So a path needs only a window of columns: those that the majority is about to delete,
those where it differs, and their neighbours. While its slopes stay near the majority's, no t
statistic outside the window can fall below a known level, and a deletion below that level is
the one that the full search makes. Where a path cannot be sure of that, it stops.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.search.batched.fits import fit_kept
from pygets.search.batched.segments import SegmentBatch
from pygets.search.inverses import SETTLED, WORN_SHARE, Segmented
from pygets.search.selection import critical_square, tie_breaks

_FEWEST_PATHS = 50  # fewer do not repay finding the window
_SPARE_STEPS = 4  # a path may already have taken some of the majority's
_LARGEST_SHARE = 0.1  # of the columns that may be about to go; beyond it windows save nothing
_PATHS_PER_CHUNK = 400  # their windows stay in the processor's cache


@dataclass
class _Window:
    """Each path's columns in view. The last slot is a spare."""

    places: Ints
    coef: Floats
    slopes: Floats  # kept regressors by paths
    rss: Floats
    inverse: Segmented
    deletable: Bools  # both neighbours are in view

    def deletions(self, steps: int, variance: float) -> Iterator[tuple[Ints, Floats]]:
        """Each path's weakest slot and its t² times the error variance, before it is deleted."""
        at, ties = np.arange(len(self.coef)), variance * tie_breaks(self.coef.shape[1])
        for _ in range(steps):
            scores = self.coef * self.coef
            scores /= self.inverse.diagonal
            scores += ties
            j = scores.argmin(axis=1)
            yield j, scores[at, j]
            column = self.inverse.column(at, j)
            weight = 1 / column[at, j]
            shift = self.coef[at, j] * weight
            self.inverse.drop(at, j, column, weight)
            self.slopes += self.inverse.direction * shift
            self.coef -= np.einsum("pw,p->pw", column, shift)
            self.coef[at, j] = np.inf


class _Chain:
    """One block of steps, and its majority model."""

    def __init__(self, batch: SegmentBatch, block: int, majority: Bools) -> None:
        self.batch, self.table, self.majority = batch, batch.tables[[block]], majority
        self.beyond = len(majority)  # the place of a neighbour that is not there
        self.rows = np.append(batch.starts[block], batch.ends[block, 0])
        self.places = np.flatnonzero(majority)
        self.following = np.full(self.beyond + 1, -1)
        self.following[self.places] = np.append(self.places[1:], self.beyond)
        sums, inverse_lengths = self.sums(self.places, self.following[self.places])
        self.within = batch.cross[self.table[0]] - sums.T @ (sums * inverse_lengths[:, None])

    def sums(self, places: Ints, following: Ints) -> tuple[Floats, Floats]:
        """Each segment's sums and inverse length. One from beyond the chain is empty."""
        starts = self.rows.take(places)
        ends = np.maximum(self.rows.take(following), starts)
        sums = self.batch.sums.between(self.table, starts[None], ends[None])[0]
        return sums[:, :-1], (ends > starts) / np.maximum(sums[:, -1], 1e-100)

    def _explained(self, places: Ints, following: Ints) -> Floats:
        sums, inverse_lengths = self.sums(places, following)
        return np.asarray(np.einsum("sa,sb,s->sab", sums, sums, inverse_lengths))

    def window(self, live: Bools, watched: Ints) -> _Window:
        paths, width = live.shape
        flat, differs = np.flatnonzero(live), np.flatnonzero(live != self.majority)
        near = np.searchsorted(flat, (np.arange(paths)[:, None] * width + watched).ravel())
        odd = np.searchsorted(flat, differs)
        seen = np.zeros(len(flat) + 5, dtype=bool)
        seen[near[:, None] + np.arange(1, 4)] = seen[odd[:, None] + np.arange(5)] = True
        index = np.flatnonzero(seen[2:-3])
        path, place = np.divmod(flat[index], width)
        previous = flat.take(index - 1) - path * width
        following = flat.take(index + 1, mode="wrap") - path * width
        previous[(previous < 0) | (previous >= place)] = self.beyond
        following[(following >= width) | (following <= place)] = self.beyond

        within = np.tile(self.within, (paths, 1, 1))
        new = np.flatnonzero(following != self.following[place])
        np.subtract.at(within, path[new], self._explained(place[new], following[new]))
        lost_by, lost = np.divmod(np.append(differs[~live.take(differs)], flat[index[new]]), width)
        lost_by, lost = lost_by[self.majority[lost]], lost[self.majority[lost]]
        np.add.at(within, lost_by, self._explained(lost, self.following[lost]))
        return self._fitted(within, path, previous, place, following)

    def _fitted(
        self, within: Floats, path: Ints, previous: Ints, place: Ints, following: Ints
    ) -> _Window:
        kept, counts = fit_kept(within, None, self.batch.baseline), np.bincount(path)
        slots = np.arange(counts.max() + 1)
        present = slots < counts[:, None]
        previous, places, following = (
            self._spread(v, present) for v in (previous, place, following)
        )
        (sums, own), (earlier, other) = (
            self.sums(start.ravel(), end.ravel())
            for start, end in ((places, following), (previous, places))
        )
        changes = sums.T * own - earlier.T * other
        jumps = changes[:-1].reshape(-1, *present.shape).transpose(1, 0, 2).copy()
        coef = changes[-1].reshape(present.shape) - (kept.slopes.transpose(0, 2, 1) @ jumps)[:, 0]
        diagonal = np.einsum("paw,paw->pw", kept.core @ jumps, jumps)
        diagonal += (own + other).reshape(present.shape)
        coef[~present], diagonal[~present] = np.inf, SETTLED
        linked = (following == np.roll(places, -1, axis=1)) & (following != self.beyond)
        follows = np.roll(linked, 1, axis=1)
        inverse = Segmented(
            own.reshape(present.shape),
            np.where(follows, slots - 1, slots[-1]),
            np.where(linked, slots + 1, slots[-1]),
            jumps,
            kept.core.transpose(1, 2, 0).copy(),
            diagonal,
        )
        deletable = (follows | (previous == self.beyond)) & (linked | (following == self.beyond))
        return _Window(places, coef, kept.slopes[:, :, 0].T.copy(), kept.rss, inverse, deletable)

    def _spread(self, places: Ints, present: Bools) -> Ints:
        spread = np.full(present.shape, self.beyond)
        spread[present] = places
        return spread


@dataclass(frozen=True)
class _Horizon:
    """No column outside a path's window scores below `level` while its slopes are `near`."""

    watched: Ints
    level: float
    variance: float
    slopes: Floats
    metric: Floats
    radius: float

    def near(self, slopes: Floats) -> Bools:
        return _distances(slopes - self.slopes, self.metric) <= self.radius


def _distances(vectors: Floats, metric: Floats) -> Floats:
    """The length of each column in this metric."""
    return np.asarray(np.sqrt(np.abs(((metric @ vectors) * vectors).sum(axis=0))))


def _horizon(chain: _Chain, steps: int, df: int) -> _Horizon:
    """Walk the majority model `steps` ahead, to find the columns that a path must watch."""
    whole = chain.window(chain.majority[None], chain.places)
    inverse, slopes, variance = whole.inverse, whole.slopes.copy(), float(whole.rss[0]) / df
    sizes, variances = np.abs(whole.coef[0, :-1]), inverse.diagonal[0, :-1].copy()
    jumps, core = inverse.jumps[0, :, :-1].copy(), inverse.core[:, :, 0].copy()
    # Slopes are measured by their effect on these steps. A constant moves only the first.
    later = jumps[:, 1:] / np.sqrt(variances[1:])
    metric = later @ later.T + 1e-9 * chain.within[:-1, :-1]
    shifts = _distances(core @ jumps, metric) * np.sqrt(variance / variances)
    deleted, highest, farthest = [], 0.0, 0.0
    for j, score in whole.deletions(steps + _SPARE_STEPS, variance):
        deleted.append(j[0])
        highest = max(highest, score[0])
        farthest = max(farthest, _distances(whole.slopes - slopes, metric)[0])
    radius = 1.25 * farthest + 3 * float(np.quantile(shifts, 0.8))
    least = np.maximum(sizes - radius * _distances(jumps, np.linalg.inv(metric)), 0) ** 2
    least /= variances + _distances(jumps, core) ** 2  # a path's core may be twice this one
    watched = least <= highest
    watched[deleted] = True
    level = float(least[~watched].min(initial=np.inf)) * (1 - 1e-6)
    return _Horizon(chain.places[watched], level, variance, slopes, metric, radius)


def skip_ahead(batch: SegmentBatch, block: int, live: Bools, size: int, t_pval: float) -> None:
    """Take these paths of one block as far as is sure towards `size` columns, in place."""
    steps, ends = live.sum(axis=1) - size, batch.ends[block]
    one_chain = (ends[ends > 0] == ends[0]).all()
    if len(live) < _FEWEST_PATHS or not one_chain or not 0 < steps.max() <= _LARGEST_SHARE * size:
        return
    chain, df = _Chain(batch, block, 2 * live.sum(axis=0) > len(live)), batch.baseline.df[block]
    if len(chain.places) < size / 2:
        return
    horizon = _horizon(chain, int(steps.max()), int(df))
    if len(horizon.watched) > 2 * _LARGEST_SHARE * size:
        return
    critical = critical_square(t_pval, int(df)) / df
    for start in range(0, len(live), _PATHS_PER_CHUNK):
        these = slice(start, start + _PATHS_PER_CHUNK)
        with np.errstate(all="ignore"):  # a path that has stopped computes junk
            _advance(chain, horizon, live[these], steps[these], critical)


def _advance(chain: _Chain, horizon: _Horizon, live: Bools, steps: Ints, critical: float) -> None:
    """Delete in `live`, paths by columns, for as long as each path's window is sure to be right."""
    window, at = chain.window(live, horizon.watched), np.arange(len(live))
    level = np.minimum(horizon.level, critical * window.rss)
    excess = window.inverse.core.transpose(2, 0, 1) @ chain.within[:-1, :-1]
    excess -= np.eye(excess.shape[1])
    sure = np.einsum("pab,pba->p", excess, excess) <= 1
    worn = WORN_SHARE * window.inverse.diagonal
    for step, (j, score) in enumerate(window.deletions(int(steps.max()), horizon.variance)):
        sure &= (score < level) & window.deletable[at, j] & (step < steps)
        sure &= horizon.near(window.slopes)
        if chain.batch.weighted:
            sure &= (window.inverse.diagonal >= worn).all(axis=1)
        live[at[sure], window.places[at, j][sure]] = False
