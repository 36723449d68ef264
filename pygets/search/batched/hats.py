"""Models of broken trends, whose cross-products are tridiagonal in a basis of hat functions.

A trend bends one period before its first row. A block's fit is the line through its values at
the later bends and at the sample's end, and a trend's coefficient is the change of slope there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.search.batched.fits import Fits, RunningSums, fit_kept, packed
from pygets.search.batched.segments import Spans, scales_of
from pygets.search.candidates import Segments
from pygets.search.inverses import SETTLED, Deferred

_LEAST_PIVOT_SHARE = 1e-4  # of a hat's squared norm; a smaller pivot leaves too few digits
# Weighted second moments lose digits with the square of the time that the sample spans.
LONGEST_WEIGHTED_SPAN = 30_000


def periods_left(sets: Sequence[Segments], rows: int) -> Floats:
    """For each row, the periods until the sample's last. Past the end it is -1."""
    left = np.full((len(sets), rows + 1), -1.0)
    for padded, segments in zip(left, sets, strict=True):
        assert segments.times is not None
        padded[: len(segments.times)] = segments.times[-1] - segments.times
    return left


def hat_sums(sets: Sequence[Segments], values: Floats, left: Floats) -> RunningSums:
    """The columns of `segment_sums`, the same times `left`, and the last times `left` again."""
    scales, left = scales_of(sets, values.shape[1]), left[:, :-1, None]
    plain = np.concatenate([values, scales], axis=2) * scales
    return RunningSums(np.concatenate([plain, plain * left, plain[:, :, -1:] * left**2], axis=2))


def _factor(diagonal: Floats, beside: Floats) -> tuple[Floats, Floats]:
    """L D L' of each row's tridiagonal matrix, as one long one: the pivots and multipliers."""
    from scipy.linalg.lapack import dpttrf

    pivots, multipliers, failed = dpttrf(diagonal.ravel(), beside.ravel()[:-1])
    if failed:  # rounding left one matrix indefinite, so the rest have yet to be factored
        if len(diagonal) == 1:
            return np.full(diagonal.shape, 1e-30), np.zeros(diagonal.shape)
        half = len(diagonal) // 2
        first, second = (_factor(diagonal[s], beside[s]) for s in (slice(half), slice(half, None)))
        return np.vstack([first[0], second[0]]), np.vstack([first[1], second[1]])
    return pivots.reshape(diagonal.shape), np.append(multipliers, 0).reshape(diagonal.shape)


def _solve(pivots: Floats, multipliers: Floats, sides: Floats) -> Floats:
    from scipy.linalg.lapack import dpttrs

    flat = sides.reshape(-1, pivots.size).T
    solved, _ = dpttrs(pivots.ravel(), multipliers.ravel()[:-1], flat)
    return np.asarray(solved.T.reshape(sides.shape))


def _differences(values: Floats) -> Floats:
    """From one slot to the next. Each row ends in a spare zero, so all can be done as one."""
    flat = values.ravel()
    changes = flat.copy()
    changes[1:] -= flat[:-1]
    return changes.reshape(values.shape)


def _bends(heights: Floats, inverse_widths: Floats) -> Floats:
    return _differences(_differences(heights) * inverse_widths)


@dataclass(frozen=True)
class _Start:
    """V = D G⁻¹ D' + Z C Z': D takes heights to bends, and Z holds the kept regressors' bends."""

    pivots: Floats
    multipliers: Floats
    inverse_widths: Floats
    bends: Floats
    core: Floats

    def take(self, paths: Ints) -> "_Start":
        fields = (self.pivots, self.multipliers, self.inverse_widths, self.bends, self.core)
        return _Start(*(field.take(paths, axis=0) for field in fields))

    def column(self, at: Ints, j: Ints) -> Floats:
        own, previous = self.inverse_widths[at, j], self.inverse_widths[at, j - 1]
        sides = np.zeros(self.pivots.shape)
        sides[at, j - 2] = previous * (j > 1)
        sides[at, j - 1] = -(own + previous) * (j > 0)
        sides[at, j] = own
        column = _bends(_solve(self.pivots, self.multipliers, sides), self.inverse_widths)
        direction = np.einsum("pab,pb->pa", self.core, self.bends[at, :, j])
        column += (direction[:, None] @ self.bends)[:, 0]
        return column


@dataclass(frozen=True)
class HatBatch(Spans):
    left: Floats  # `periods_left`, by table
    steps_per_fit = 32

    @property
    def floats_per_slot(self) -> int:
        return int(self.cross.shape[1]) + 8 + self.steps_per_fit

    def general(self) -> Fits:
        blocks = np.arange(len(self.starts))
        fits = self._fit(blocks, self.ends > 0, self.least_share)
        starts, ends, _, _ = self.rows(blocks, fits.places)
        sums, bend = self.sums.between(self.tables, starts, ends), self._bend(blocks, starts)
        count, first, second = (sums[:, :, j] for j in (self.cross.shape[1], -2, -1))
        return self.independent(fits, bend * (bend * count - 2 * first) + second)

    def submodels(self, blocks: Ints, live: Bools) -> Fits:
        return self._fit(blocks, live, None)

    def _bend(self, blocks: Ints, starts: Ints) -> Floats:
        return np.asarray(self.left[self.tables[blocks, None], starts] + 1)

    def _moments(self, blocks: Ints, places: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Inverse widths, the hats' cross-products with themselves and the next, and with data."""
        starts, _, cuts, _ = self.rows(blocks, places)
        present, size = places >= 0, self.cross.shape[1] + 1
        sums = self.sums.between(self.tables[blocks], starts, cuts).transpose(2, 0, 1).copy()
        bend = self._bend(blocks, starts)
        inverse_widths = present / np.maximum(bend - self._bend(blocks, cuts), 1)
        # Each interval's sums against the hat that rises over it, and the one that falls.
        rising = (bend * sums[:size] - sums[size:-1]) * inverse_widths
        falling = sums[:size] - rising
        squares = (bend * (bend * sums[size - 1] - 2 * sums[-2]) + sums[-1]) * inverse_widths**2
        diagonal, beside = np.where(present, squares, 1), np.zeros(places.shape)
        beside[:, :-1] = (rising[-1] - squares)[:, 1:]
        diagonal[:, :-1] += falling[-1, :, 1:] - beside[:, :-1]
        rising[:, :, :-1] += falling[:, :, 1:]
        return inverse_widths, diagonal, beside, rising[:-1]

    def _fit(self, blocks: Ints, live: Bools, least_share: float | None) -> Fits:
        places = packed(live, spare=1)
        present = places >= 0
        inverse_widths, gram, beside, sums = self._moments(blocks, places)
        pivots, multipliers = _factor(gram, beside)
        backward = _factor(gram[:, ::-1], np.roll(beside, 1, axis=1)[:, ::-1])[0][:, ::-1]
        rest = pivots + backward - gram  # of each hat, outside all the others
        solid = (rest > _LEAST_PIVOT_SHARE * np.abs(gram)).all(axis=1)
        if least_share is not None:
            pivots[~solid], multipliers[~solid], rest[~solid] = 1, 0, 1
        heights = _solve(pivots, multipliers, sums)
        within = self.cross[self.tables[blocks]] - sums.transpose(1, 0, 2) @ heights.transpose(
            1, 2, 0
        )
        kept = fit_kept(within, least_share, self.baseline)

        bends = _bends(heights, inverse_widths)
        kept_bends = np.ascontiguousarray(bends[:-1].transpose(1, 0, 2))
        coef = bends[-1] - (kept.slopes.transpose(0, 2, 1) @ kept_bends)[:, 0]
        diagonal = np.einsum("paw,paw->pw", kept.core @ kept_bends, kept_bends)
        diagonal += _bend_variances(1 / rest * present, multipliers, inverse_widths)
        coef[~present], diagonal[~present] = np.inf, SETTLED
        start = _Start(pivots, multipliers, inverse_widths, kept_bends, kept.core)
        inverse = Deferred(start, diagonal, min(self.steps_per_fit, places.shape[1]))
        df = self.baseline.df[blocks] - present.sum(axis=1)
        fits = Fits(places, coef, kept.rss, df, inverse, kept.trusted, wears=True)
        return fits if least_share is None else replace(fits, trusted=kept.trusted & solid)


def _bend_variances(heights: Floats, multipliers: Floats, inverse_widths: Floats) -> Floats:
    """The diagonal of D G⁻¹ D' from that of G⁻¹. No term is negative, so none cancels."""

    def earlier(values: Floats) -> Floats:
        return np.roll(values, 1, axis=1)

    own, previous = inverse_widths, earlier(inverse_widths)
    both, one, two = own + previous, earlier(multipliers), earlier(earlier(multipliers))
    return np.asarray(
        heights * own * (own + 2 * one * (both + previous * two))
        + earlier(heights) * both * (both + 2 * previous * two)
        + earlier(earlier(heights)) * previous**2
    )
