"""Sends each block to the cheapest way of fitting it that keeps enough digits."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.limits import SEARCH_CELLS
from pygets.core.ols import Ols
from pygets.core.parallel import progress
from pygets.search.batched.fits import (
    TRUSTED_SHARE,
    WIDE,
    WIDE_TRUSTED_SHARE,
    Baseline,
    Batch,
    RunningSums,
    Samples,
)
from pygets.search.batched.grams import GramBatch
from pygets.search.batched.hats import LONGEST_WEIGHTED_SPAN, HatBatch, hat_sums, periods_left
from pygets.search.batched.segments import SegmentBatch, segment_sums
from pygets.search.candidates import CandidateSet, Impulses, Pool, Segments
from pygets.search.options import SearchOptions

_FLOATS_PER_BATCH = 1 << 21  # 16 MB, which bounds the memory however many blocks there are
_ALWAYS_TOGETHER = 32  # blocks up to this width share a batch, however much padding that takes

Rule: TypeAlias = Callable[[Batch], tuple[Bools, Bools]]


def suits_batches(options: SearchOptions) -> bool:
    estimator = options.estimator
    extras = options.checks or options.wald_pval or options.include_1cut or options.max_regs
    ordinary = isinstance(estimator, Ols) and estimator.vcov_type == "ordinary"
    return ordinary and options.allows_updates(0) and not extras


class Block(NamedTuple):
    place: int  # among those asked for
    sample: int
    numbers: Ints
    owner: int | None  # its set, if it lies in one set of segments and is in order


@dataclass(frozen=True)
class Router:
    samples: Samples
    pools: Sequence[Pool]
    tol: float

    def apply(self, rule: Rule, asked: Sequence[tuple[int, Ints]]) -> list[Ints | None]:
        """What the rule keeps of each sample's block, or None where the block needs QR."""
        found: list[Ints | None] = [None] * len(asked)
        blocks = [
            Block(place, sample, numbers, self.pools[sample].segments_of(numbers))
            for place, (sample, numbers) in enumerate(asked)
        ]

        def attempt(batches: Iterator[tuple[list[Block], Batch]], total: int) -> None:
            def searched() -> Iterator[tuple[Block, Bools, bool]]:
                for some, batch in batches:
                    keeps, trusted = rule(batch)
                    yield from zip(some, keeps, trusted.tolist(), strict=True)

            for block, keeps, trusted in progress(searched(), total, "Blocks"):
                if trusted:
                    found[block.place] = block.numbers[keeps[: len(block.numbers)]]

        # A step from running sums costs about k², and one from cross-products the width squared.
        short = [
            b for b in blocks if b.owner is not None and self.samples.k > max(len(b.numbers), 8)
        ]
        impulses = [b for b in short if isinstance(self._set(b), Impulses)]
        steps = [
            b
            for b in short
            if not isinstance(self._set(b), Impulses) and self._segments(b).times is None
        ]
        dense = [b for b in blocks if b.owner is None] + impulses
        attempt(self._from_columns(dense), len(dense))
        attempt(self._from_sums(steps, as_cross_products=True), len(steps))
        rest = [b for b in blocks if b.owner is not None and found[b.place] is None]
        attempt(self._from_sums(rest), len(rest))
        return found

    def _set(self, block: Block) -> CandidateSet:
        assert block.owner is not None
        return self.pools[block.sample].sets[block.owner]

    def _segments(self, block: Block) -> Segments:
        segments = self._set(block).segments
        assert segments is not None
        return segments

    def _baseline(self, blocks: Sequence[Block]) -> Baseline:
        samples, own = self.samples, np.array([block.sample for block in blocks])
        rss = samples.cross[own, -1, -1]
        return Baseline(samples.n[own], samples.df[own], rss, samples.exact_rss[own])

    def _from_sums(
        self, blocks: Sequence[Block], as_cross_products: bool = False
    ) -> Iterator[tuple[list[Block], Batch]]:
        _, rows, columns = self.samples.values.shape
        for trends in (False, True):
            by_set: dict[tuple[int, int | None], list[Block]] = defaultdict(list)
            for block in blocks:
                segments = self._segments(block)
                if (segments.times is not None) == trends and _has_digits(segments):
                    by_set[block.sample, block.owner].append(block)
            groups, size = list(by_set.values()), max(1, _FLOATS_PER_BATCH // (rows * columns * 4))
            for some in (groups[start : start + size] for start in range(0, len(groups), size)):
                sets = [self._segments(group[0]) for group in some]
                samples = [group[0].sample for group in some]
                values, cross = self.samples.values[samples], self.samples.cross[samples]
                left = periods_left(sets, rows) if trends else None
                sums = segment_sums(sets, values) if left is None else hat_sums(sets, values, left)
                tables = {b.place: table for table, group in enumerate(some) for b in group}
                flat = [block for group in some for block in group]
                for chunk in _chunks(
                    flat, lambda width: (width + columns) * (columns + min(width, WIDE))
                ):
                    own = np.array([tables[block.place] for block in chunk])
                    batch = self._spans(chunk, own, sets, sums, cross, left)
                    if as_cross_products and isinstance(batch, SegmentBatch):
                        batch = batch.as_cross_products()
                    yield chunk, batch

    def _spans(
        self,
        blocks: list[Block],
        tables: Ints,
        sets: list[Segments],
        sums: RunningSums,
        cross: Floats,
        left: Floats | None,
    ) -> Batch:
        sizes = np.array([len(block.numbers) for block in blocks])
        present = np.arange(sizes.max()) < sizes[:, None]
        firsts = np.cumsum([0, *(len(segments.starts) for segments in sets)])[tables]
        firsts -= [self.pools[block.sample].starts[block.owner] for block in blocks]
        members = np.concatenate([block.numbers for block in blocks]) + np.repeat(firsts, sizes)
        starts, ends = np.zeros((2, *present.shape), dtype=np.intp)
        starts[present] = np.concatenate([segments.starts for segments in sets])[members]
        ends[present] = np.concatenate([segments.ends for segments in sets])[members]
        share = WIDE_TRUSTED_SHARE if sizes.min() > WIDE else TRUSTED_SHARE
        shared = (sums, tables, starts, ends, cross, self._baseline(blocks), share, self.tol)
        if left is None:
            return SegmentBatch(*shared, any(segments.weighted for segments in sets))
        return HatBatch(*shared, left)

    def _from_columns(self, blocks: Sequence[Block]) -> Iterator[tuple[list[Block], Batch]]:
        rows, k = self.samples.values.shape[1], self.samples.k
        small = [b for b in blocks if len(b.numbers) * rows <= SEARCH_CELLS]
        for chunk in _chunks(small, lambda width: width * (k + 4 * width)):
            width = max(len(block.numbers) for block in chunk)
            gram, cross = np.zeros((len(chunk), width, width)), np.zeros((len(chunk), width, k + 1))
            for place, (_, sample, numbers, _) in enumerate(chunk):
                m, pool = len(numbers), self.pools[sample]
                values = self.samples.values[sample, : self.samples.n[sample]]
                gram[place, :m, :m], cross[place, :m] = pool.cross_products(numbers, values)
            norms = np.einsum("bjj->bj", gram).copy()
            gram -= cross[:, :, :k] @ cross[:, :, :k].transpose(0, 2, 1)
            yield chunk, GramBatch(gram, cross[:, :, k], norms, self._baseline(chunk), self.tol)


def _has_digits(segments: Segments) -> bool:
    times = segments.times
    return times is None or not segments.weighted or times[-1] - times[0] <= LONGEST_WEIGHTED_SPAN


def _chunks(blocks: Sequence[Block], floats: Callable[[int], int]) -> Iterator[list[Block]]:
    """Blocks of like widths, in batches of bounded memory."""
    by_width: dict[tuple[int, bool], list[Block]] = defaultdict(list)
    for block in blocks:
        width = len(block.numbers)
        by_width[(max(width, _ALWAYS_TOGETHER) - 1).bit_length(), width > WIDE].append(block)
    for alike in by_width.values():
        size = max(1, _FLOATS_PER_BATCH // floats(max(len(block.numbers) for block in alike)))
        yield from (alike[start : start + size] for start in range(0, len(alike), size))
