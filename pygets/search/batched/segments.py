"""Models of impulses or steps, weighted or not, from running sums.

Once the kept regressors are partialled out, a block's general model follows from segment means,
so a block costs the same at any sample size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.search.batched.fits import Baseline, Fits, RunningSums, fit_kept, packed
from pygets.search.batched.grams import GramBatch
from pygets.search.candidates import Segments
from pygets.search.inverses import SETTLED, Segmented


def scales_of(sets: Sequence[Segments], rows: int) -> Floats:
    """Sets by rows by 1, padded with zeros."""
    scales = np.zeros((len(sets), rows, 1))
    for padded, segments in zip(scales, sets, strict=True):
        padded[: len(segments.scales), 0] = segments.scales
    return scales


def segment_sums(sets: Sequence[Segments], values: Floats) -> RunningSums:
    """For each set, its scales times its sample's values, and then its squared scales."""
    scales = scales_of(sets, values.shape[1])
    return RunningSums(np.concatenate([values, scales], axis=2) * scales)


@dataclass(frozen=True)
class Spans:
    """Blocks of candidates that each cover a range of rows. Padding covers none."""

    sums: RunningSums
    tables: Ints  # each block's table in `sums`
    starts: Ints
    ends: Ints
    cross: Floats  # the cross-products of each table's sample
    baseline: Baseline
    least_share: float
    tol: float

    @property
    def width(self) -> int:
        return int(self.starts.shape[1])

    def rows(self, blocks: Ints, places: Ints) -> tuple[Ints, Ints, Ints, Bools]:
        """Each slot's start, its end, where the next slot cuts it short, and whether one does."""
        present, flat = places >= 0, places + (blocks * self.width)[:, None]
        starts, ends = self.starts.take(flat) * present, self.ends.take(flat) * present
        linked = np.zeros(places.shape, dtype=bool)
        linked[:, :-1] = (ends[:, 1:] == ends[:, :-1]) & present[:, 1:]
        cuts = ends.copy()
        np.copyto(cuts[:, :-1], starts[:, 1:], where=linked[:, :-1])
        return starts, ends, cuts, linked

    def alone(self) -> tuple[Floats, Floats]:
        return np.zeros(self.starts.shape), np.zeros(self.starts.shape)

    def independent(self, fits: Fits, squared_norms: Floats) -> Fits:
        """Trust only models in which no column comes near being dropped as collinear."""
        inflation = np.where(fits.places >= 0, fits.inverse.diagonal, 0) * squared_norms
        return replace(fits, trusted=fits.trusted & (inflation.max(axis=1) * self.tol**2 < 0.25))


@dataclass(frozen=True)
class SegmentBatch(Spans):
    weighted: bool
    steps_per_fit = 32

    @property
    def floats_per_slot(self) -> int:
        return int(self.cross.shape[1]) + 8

    def alone(self) -> tuple[Floats, Floats]:
        squares, cross = super().alone()
        impulses = (self.ends - self.starts <= 1).all(axis=1)
        sums = self.sums.between(self.tables[impulses], self.starts[impulses], self.ends[impulses])
        explained = np.einsum("bwa,bwa->bw", sums[:, :, :-2], sums[:, :, :-2])
        squares[impulses], cross[impulses] = sums[:, :, -1] - explained, sums[:, :, -2]
        return squares, cross

    def general(self) -> Fits:
        blocks, live = np.arange(len(self.starts)), self.ends > 0
        if self.weighted:
            # Where the scale is zero, a step equals the one before it, or is itself zero.
            starts, ends, cuts, linked = self.rows(
                blocks, np.where(live, np.arange(self.width), -1)
            )
            live &= self.sums.between(self.tables, starts, ends)[:, :, -1] > 0
            empty = self.sums.between(self.tables, starts, cuts)[:, :, -1] == 0
            live[:, 1:] &= ~(empty & linked)[:, :-1]
        fits = self._fit(blocks, live, self.least_share)
        starts, ends, _, _ = self.rows(blocks, fits.places)
        if not self.weighted:
            return self.independent(fits, (ends - starts).astype(np.float64))
        return self.independent(fits, self.sums.between(self.tables, starts, ends)[:, :, -1])

    def as_cross_products(self) -> GramBatch:
        sums = self.sums.between(self.tables, self.starts, self.ends)
        kept, norms = sums[:, :, :-2], sums[:, :, -1]
        nested = self.ends[:, :, None] == self.ends[:, None]
        gram = nested * np.minimum(norms[:, :, None], norms[:, None]) - kept @ kept.transpose(
            0, 2, 1
        )
        return GramBatch(gram, sums[:, :, -2], norms, self.baseline, self.tol, most_inflation=1e6)

    def submodels(self, blocks: Ints, live: Bools) -> Fits:
        return self._fit(blocks, live, None)

    def _fit(self, blocks: Ints, live: Bools, least_share: float | None) -> Fits:
        """The models that `live`, blocks by candidates, marks: from the means between steps."""
        places = packed(live, spare=1)
        present, slots = places >= 0, np.arange(places.shape[1])
        starts, _, cuts, linked = self.rows(blocks, places)
        sums = self.sums.between(self.tables[blocks], starts, cuts)
        inverse_lengths = present / np.maximum(sums[:, :, -1], 1e-100)
        sums = np.ascontiguousarray(sums[:, :, :-1].transpose(0, 2, 1))
        means = sums * inverse_lengths[:, None]
        within = self.cross[self.tables[blocks]] - sums @ means.transpose(0, 2, 1)
        kept = fit_kept(within, least_share, self.baseline)

        jumps = means
        jumps[:, :, 1:] -= means[:, :, :-1] * linked[:, None, :-1]
        kept_jumps = np.ascontiguousarray(jumps[:, :-1])
        coef = jumps[:, -1] - (kept.slopes.transpose(0, 2, 1) @ kept_jumps)[:, 0]
        diagonal = np.einsum("paw,paw->pw", kept.core @ kept_jumps, kept_jumps) + inverse_lengths
        diagonal[:, 1:] += (inverse_lengths * linked)[:, :-1]
        coef[~present], diagonal[~present] = np.inf, SETTLED
        before = np.where(linked[:, slots - 1], slots - 1, slots[-1])
        after = np.where(linked, slots + 1, slots[-1])
        core = kept.core.transpose(1, 2, 0).copy()
        inverse = Segmented(inverse_lengths, before, after, kept_jumps, core, diagonal)
        df = self.baseline.df[blocks] - present.sum(axis=1)
        return Fits(places, coef, kept.rss, df, inverse, kept.trusted, wears=self.weighted)
