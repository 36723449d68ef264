"""The responses and the models of a batch of blocks, as every way of fitting them has them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.ols import rounding_rss
from pygets.search.inverses import Inverse
from pygets.search.lockstep import GeneralModels
from pygets.search.selection import critical_squares


@dataclass(frozen=True)
class Samples:
    """Samples with equally many kept regressors. Shorter ones are padded with rows of zeros."""

    values: Floats  # samples by rows by columns: an orthonormal basis, then the residual
    cross: Floats
    n: Ints
    df: Ints  # of the model without candidates
    exact_rss: Floats  # below which a fit may be exact

    @property
    def k(self) -> int:
        return int(self.values.shape[2]) - 1


def partialled(ys: Sequence[Floats], kept: Sequence[Floats], absorbed: int) -> Samples:
    """Each response less its fit on its kept regressors, beside an orthonormal basis of those."""
    n, k = np.array([len(y) for y in ys]), kept[0].shape[1]
    values = np.zeros((len(ys), n.max(), k + 1))
    for sample, y in zip(values, ys, strict=True):
        sample[: len(y), k] = y
    if all(x is kept[0] for x in kept):
        values[:, :, :k] = np.linalg.qr(kept[0])[0]
    else:
        for sample, x in zip(values, kept, strict=True):
            sample[: len(x), :k] = x
        values[:, :, :k] = np.linalg.qr(values[:, :, :k])[0]
    basis, resid = values[:, :, :k], values[:, :, k:]
    for _ in range(2):
        resid -= basis @ (basis.transpose(0, 2, 1) @ resid)
    exact = 100 * np.array([rounding_rss(y) for y in ys])
    return Samples(values, values.transpose(0, 2, 1) @ values, n, n - k - absorbed, exact)


class RunningSums:
    """Sums over ranges of rows, in twice the precision so that short ranges keep their digits."""

    def __init__(self, values: Floats) -> None:
        """`values` is tables by rows by columns."""
        count, rows, columns = values.shape
        sums = np.zeros((2, count, rows + 1, columns))
        np.cumsum(values, axis=1, out=sums[0, :, 1:])
        before, after = sums[0, :, :-1], sums[0, :, 1:]
        added = after - before
        np.cumsum((before - (after - added)) + (values - added), axis=1, out=sums[1, :, 1:])
        self._high, self._low = sums.reshape(2, -1, columns)
        self._stride = rows + 1

    def between(self, tables: Ints, starts: Ints, ends: Ints) -> Floats:
        """The axes of `starts`, then columns. Each row of `starts` belongs to one of `tables`."""
        offsets = (tables * self._stride)[:, None]
        first, last = starts + offsets, ends + offsets
        sums: Floats = self._high.take(last, axis=0)
        sums -= self._high.take(first, axis=0)
        sums += self._low.take(last, axis=0)
        sums -= self._low.take(first, axis=0)
        return sums


# Differences of sums lose digits. Below this share of the original, a block is left to QR.
TRUSTED_SHARE = 1e-6
# For a block of more than `WIDE` candidates QR can take minutes, so fewer digits must do.
WIDE, WIDE_TRUSTED_SHARE = 100, 1e-10


@dataclass(frozen=True)
class Fits:
    """Models by slots. An empty slot has an infinite coefficient, and an untrusted model junk."""

    places: Ints  # of each slot's candidate in its block; -1 for an empty slot
    coef: Floats
    rss: Floats
    df: Ints
    inverse: Inverse
    trusted: Bools
    wears: bool = False  # whether deletions can cancel most digits of a variance

    @cached_property
    def models(self) -> GeneralModels:
        coef = self.coef / np.sqrt(self.rss / self.df)[:, None]
        return GeneralModels(coef, self.df, self.inverse, wears=self.wears)

    @cached_property
    def t_squared(self) -> Floats:
        return np.asarray(self.models.coef**2 / self.inverse.diagonal)

    def insignificant(self, level: float) -> Bools:
        fewest = int(self.df.min())
        critical = critical_squares(level, fewest, int(self.df.max()))[self.df - fewest]
        return np.asarray((self.t_squared < critical[:, None]) & self.trusted[:, None])


@dataclass(frozen=True)
class Baseline:
    """For each block, its sample's model without candidates."""

    n: Ints
    df: Ints
    rss: Floats
    exact_rss: Floats  # below which a fit may be exact


class Batch(Protocol):
    """Blocks of candidates, padded to one width."""

    @property
    def baseline(self) -> Baseline: ...

    @property
    def width(self) -> int: ...

    @property
    def floats_per_slot(self) -> int: ...

    @property
    def steps_per_fit(self) -> int:
        """How far a path goes before its model is fitted afresh."""

    def alone(self) -> tuple[Floats, Floats]:
        """Each candidate's cross-products with itself and the response, given the kept columns.

        The first is 0 for a candidate that is not worth screening.
        """

    def general(self) -> Fits:
        """Each block's model with all its candidates but the collinear ones."""

    def submodels(self, blocks: Ints, live: Bools) -> Fits:
        """Models with the candidates that `live` marks, which `general` has found trustworthy."""


def packed(live: Bools, spare: int = 0) -> Ints:
    """The places that each row marks, moved to the left and padded with -1."""
    sizes = live.sum(axis=1)
    filled = np.arange(sizes.max(initial=1) + spare) < sizes[:, None]
    places = np.full(filled.shape, -1)
    places[filled] = np.nonzero(live)[1]
    return places


def marked(places: Ints, width: int) -> Bools:
    """The reverse of `packed`."""
    marks = np.zeros((len(places), width + 1), dtype=bool)
    marks[np.arange(len(places))[:, None], places] = True
    return marks[:, :-1]


@dataclass(frozen=True)
class KeptFit:
    """The kept regressors' fit to what a block's candidates leave of the response."""

    core: Floats  # the inverse of their cross-products
    slopes: Floats
    rss: Floats
    trusted: Bools


def fit_kept(within: Floats, least_share: float | None, baseline: Baseline) -> KeptFit:
    """From the cross-products that the candidates leave. Without a share, all is trusted."""
    k = within.shape[1] - 1
    square, trusted = within[:, :k, :k], np.ones(len(within), dtype=bool)
    if least_share is not None:
        trusted = np.linalg.eigvalsh(square).min(axis=1, initial=1) > least_share
        square = np.where(trusted[:, None, None], square, np.eye(k))
    core = np.asarray(np.linalg.inv(square), dtype=np.float64)
    slopes = core @ within[:, :k, k:]
    rss = within[:, k, k] - (within[:, k:, :k] @ slopes)[:, 0, 0]
    if least_share is not None:
        cancelled = baseline.rss + (slopes * slopes).sum(axis=(1, 2))
        trusted &= rss > np.maximum(least_share * cancelled, baseline.exact_rss)
    return KeptFit(core, slopes, np.where(trusted, rss, 1), trusted)
