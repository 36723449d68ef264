"""The searches of `isat`, on a panel whose effects and regressors are partialled out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.ols import Ols, rounding_rss
from pygets.core.parallel import progress
from pygets.panel.candidates import PanelPool, UnitSet, chunks, refuse_too_many
from pygets.search.batched.fits import Baseline
from pygets.search.batched.grams import GramBatch
from pygets.search.batched.routes import suits_batches
from pygets.search.batched.winners import winners
from pygets.search.options import SearchOptions
from pygets.search.saturation import Problem
from pygets.search.selection import Selection, Terminal

_NARROW = 64  # candidates; blocks up to this width share a batch
_COLLINEAR_SHARE = 1e-12
# A QR decomposition costs all the panel's rows for each block, so half the digits must do.
_MOST_INFLATION = 1e8


@dataclass(frozen=True, eq=False)
class PanelProblem(Problem):
    """No column is left to keep, and the estimator counts those that were absorbed."""

    pool: PanelPool

    @classmethod
    def of(cls, y: Floats, pool: PanelPool, options: SearchOptions) -> "PanelProblem":
        settings = replace(options, estimator=Ols(absorbed=pool.absorber.rank))
        return cls(pool.absorber.columns(y), np.empty((len(y), 0)), pool, settings)

    def quick_survivors(self, blocks: Sequence[Ints]) -> list[Ints | None]:
        found: list[Ints | None] = [None] * len(blocks)
        refuse_too_many(max(map(len, blocks), default=0))
        if not suits_batches(self.options):
            return found
        scores, (n, k) = self.pool.cross(self.y[:, None])[:, 0], self.size
        empty = (n, n - k, float(self.y @ self.y), 100 * rounding_rss(self.y))

        def searched() -> Iterator[tuple[int, Ints | None]]:
            for places, numbers, gram, norms in self._batches(blocks):
                batch = GramBatch(
                    gram,
                    np.where(numbers < 0, 0, scores[numbers]),
                    norms,
                    Baseline(*(np.full(len(places), value) for value in empty)),
                    self.options.tol,
                    collinear_share=_COLLINEAR_SHARE,
                    most_inflation=_MOST_INFLATION,
                )
                keeps, trusted = winners(batch, self.options)
                for row, place in enumerate(places):
                    yield place, numbers[row, keeps[row]] if trusted[row] else None

        for place, survivors in progress(searched(), len(blocks), "Blocks"):
            found[place] = survivors
        return found

    def search(self, numbers: Ints) -> tuple[Ints, Selection]:
        """A panel's result shows no paths, so the last search too can record only its winner."""
        if not len(numbers) or (kept := self.quick_survivors([numbers])[0]) is None:
            return super().search(numbers)
        places = tuple(np.flatnonzero(np.isin(numbers, kept)).tolist())
        # The likelihood is not recorded, but a trusted search is never one of exact fits.
        return numbers, Selection((Terminal(places, "", np.inf, -np.inf, len(self.y)),))

    def _batches(self, blocks: Sequence[Ints]) -> Iterator[tuple[list[int], Ints, Floats, Floats]]:
        """The blocks' places, their numbers padded with −1, their cross-products and norms."""
        pool, each = self.pool, self.pool.absorber.floats_each
        ends = pool.owners(np.array([[b.min(), b.max()] for b in blocks]).reshape(-1, 2)).tolist()
        narrow: dict[int | None, list[int]] = {}
        for place, (first, last) in enumerate(ends):
            if len(blocks[place]) > _NARROW:
                gram, norms = pool.gram(blocks[place])
                yield [place], blocks[place][None], gram[None], norms[None]
            else:
                by_unit = first == last and isinstance(pool.sets[first].raw, UnitSet)
                narrow.setdefault(first if by_unit else None, []).append(place)
        for owner, alike in narrow.items():
            width = max(len(blocks[place]) for place in alike)
            for chunk in chunks(len(alike), width * (each + 4 * width)):
                places = [alike[j] for j in chunk]
                numbers = np.full((len(places), width), -1)
                for row, place in enumerate(places):
                    numbers[row, : len(blocks[place])] = blocks[place]
                yield places, numbers, *pool.grams(numbers, owner)
