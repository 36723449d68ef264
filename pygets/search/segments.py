"""Many searches over impulses or steps at once, from running sums.

Once the kept regressors are partialled out, a block's general model follows from segment means,
so a block costs the same at any sample size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.criteria import information_criterion
from pygets.core.ols import Ols, gaussian_llf, rounding_rss
from pygets.search.candidates import tail_sums
from pygets.search.inverses import SETTLED, Segmented
from pygets.search.lockstep import GeneralModels, walk
from pygets.search.options import SearchOptions
from pygets.search.selection import CRITERION_TIE, critical_squares, path_starts

# Differences of sums lose digits. Below this share of the original, a block is left to QR.
_TRUSTED_SHARE = 1e-6


def suits_segments(options: SearchOptions) -> bool:
    extras = options.checks or options.wald_pval or options.include_1cut or options.max_regs
    return options.estimator == Ols() and options.allows_updates(0) and not extras


@dataclass(frozen=True)
class Fits:
    """The general models of some blocks. Columns past a block's end have infinite t."""

    trusted: Bools
    models: GeneralModels
    variance: Floats
    t_squared: Floats
    insignificant: Bools


class SegmentSearch:
    def __init__(self, y: Floats, kept: Floats, options: SearchOptions) -> None:
        self.options = options
        self.n, self.k = kept.shape
        basis = np.linalg.qr(kept)[0]
        resid = y - basis @ (basis.T @ y)
        resid -= basis @ (basis.T @ resid)
        both = np.column_stack([basis, resid])
        self.cross = both.T @ both
        self.tails = np.vstack([tail_sums(both), np.zeros(self.k + 1)])
        self.least_rss = max(_TRUSTED_SHARE * self.cross[-1, -1], 100 * rounding_rss(y))

    def fit(self, blocks: Sequence[Ints], are_steps: Bools) -> Fits:
        """Each block lists its indicators' rows in increasing order."""
        n, k = self.n, self.k
        sizes = np.array([len(block) for block in blocks])
        places = np.arange(sizes.max() + 1)
        spare, present = places[-1], places < sizes[:, None]
        rows = np.full(present.shape, n)
        rows[present] = np.concatenate(blocks)
        linked = present & are_steps[:, None]
        before = np.where(linked & (places > 0), places - 1, spare)
        after = np.where(linked & (places + 1 < sizes[:, None]), places + 1, spare)
        each = np.arange(len(blocks))[:, None]
        ends = np.where(linked, rows[each, after], np.minimum(rows + 1, n))
        inverse_lengths = present / np.maximum(ends - rows, 1)
        sums = self.tails[rows] - self.tails[ends]
        means = sums * inverse_lengths[:, :, None]
        jumps = means - means[each, before]
        within = self.cross - sums.transpose(0, 2, 1) @ means

        weakest = np.linalg.eigvalsh(within[:, :k, :k]).min(axis=1, initial=1)
        trusted = weakest > max(_TRUSTED_SHARE, 4 * n * self.options.tol**2)
        core = np.linalg.inv(np.where(trusted[:, None, None], within[:, :k, :k], np.eye(k)))
        slopes = core @ within[:, :k, k:]
        rss = within[:, k, k] - (within[:, k:, :k] @ slopes)[:, 0, 0]
        trusted &= rss * weakest > self.least_rss
        df = n - k - sizes
        variance = np.where(trusted, rss, 1) / df
        kept_jumps = np.ascontiguousarray(jumps[:, :, :k])
        coef = (jumps[:, :, k] - (kept_jumps @ slopes)[:, :, 0]) / np.sqrt(variance)[:, None]
        coef[~present] = np.inf
        diagonal = ((kept_jumps @ core) * kept_jumps).sum(axis=2)
        diagonal += inverse_lengths + inverse_lengths[each, before]
        diagonal[~present] = SETTLED
        t_squared = coef * coef / diagonal
        fewest = int(df.min())
        critical = critical_squares(self.options.t_pval, fewest, int(df.max()))[df - fewest]
        inverse = Segmented(inverse_lengths, before, after, kept_jumps, core, diagonal)
        insignificant = (t_squared < critical[:, None]) & trusted[:, None]
        return Fits(trusted, GeneralModels(coef, df, inverse), variance, t_squared, insignificant)

    def survivors(self, blocks: Sequence[Ints], are_steps: Bools) -> list[Bools | None]:
        """Which indicators each block's search keeps, or None where it needs more digits."""
        options, fits = self.options, self.fit(blocks, are_steps)
        owners, first = np.nonzero(
            path_starts(fits.t_squared, fits.insignificant, options.max_paths)
        )
        walks = walk(fits.models, owners, first, options)
        ended, df = walks.ended, fits.models.df
        whole = np.flatnonzero(options.include_gum | ~fits.insignificant.any(axis=1))
        empty = np.arange(len(blocks) if options.include_empty else 0)

        # Terminals in the order that settles ties: general models, empty models, paths' ends.
        block = np.concatenate([whole, empty, owners[ended]])
        rss = np.concatenate(
            [df[whole], self.cross[-1, -1] / fits.variance[empty], walks.rss[ended]]
        )
        steps_taken = (walks.moves[ended] >= 0).sum(axis=1)
        left = np.concatenate(
            [df[whole], np.full(len(empty), self.n - self.k), df[owners[ended]] + steps_taken]
        )
        size = (self.n - left).astype(np.float64)
        llf = gaussian_llf(np.maximum(rss, 1e-300), self.n, size)
        goodness = information_criterion(options.info_method, llf, self.n, size)
        best = np.full(len(blocks), np.inf)
        np.minimum.at(best, block, goodness)
        good = np.flatnonzero(goodness <= best[block] + CRITERION_TIE)
        winners = good[np.unique(block[good], return_index=True)[1]] - len(whole) - len(empty)

        results: list[Bools | None] = []
        for rows, winner, trusted in zip(blocks, winners.tolist(), fits.trusted, strict=True):
            keeps = np.full(len(rows), not -len(empty) <= winner < 0)
            if winner >= 0:
                keeps[walks.deleted(ended[winner])] = False
            results.append(keeps if trusted else None)
        return results
