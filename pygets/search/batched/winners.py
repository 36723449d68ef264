"""The multi-path search of every block in a batch, which records only the winners.

Paths go in rounds. Between rounds those that have met are merged, and each is fitted afresh on
the candidates that it has left, which restores its digits and narrows the arrays.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.estimate import information_criterion
from pygets.core.limits import PATH_CELLS, refuse_above
from pygets.core.ols import gaussian_llf
from pygets.core.parallel import parallel_map, progress
from pygets.search.batched.fits import WIDE, Batch, Fits, marked
from pygets.search.batched.segments import SegmentBatch
from pygets.search.batched.windows import skip_ahead
from pygets.search.lockstep import paths_per_chunk, walk
from pygets.search.options import SearchOptions
from pygets.search.selection import CRITERION_TIE, critical_square, path_starts, tie_breaks

# Every candidate in a terminal is significant there. Suppose that the terminals lie within a set A,
# which explains E of the sum of squares. Let candidate j explain z² alone, and have the multiple
# correlation ρ with the rest of A. Beside any part of A it then explains at most
# (|z| + ρ√E)²/(1 − ρ²). If that is never significant, j leaves A, which tightens the other bounds.

_MARGIN = 0.999  # for rounding errors


def blocks_that_keep_nothing(batch: Batch, general: Fits, level: float) -> Bools:
    """By block, whether the bound above shows that every path ends with no candidate."""
    squares, cross = batch.alone()
    usable = ((squares > 0) | ~marked(general.places, batch.width)).all(axis=1)
    keep_nothing, blocks = np.zeros(len(squares), dtype=bool), np.arange(len(squares))
    unsettled, fits = general.trusted & usable & (general.places >= 0).any(axis=1), general
    while unsettled.any():
        possible = _may_be_significant(batch, fits, blocks, squares, cross, level)
        left = possible.sum(axis=1)
        keep_nothing[blocks[unsettled & (left == 0)]] = True
        unsettled &= (left > 0) & (left < (fits.places >= 0).sum(axis=1))
        if unsettled.any():
            blocks = blocks[unsettled]
            fits, unsettled = batch.submodels(blocks, possible[unsettled]), unsettled[unsettled]
    return keep_nothing


def _may_be_significant(
    batch: Batch, fits: Fits, blocks: Ints, squares: Floats, cross: Floats, level: float
) -> Bools:
    """Blocks by candidates: which of those in `fits` the bound above does not rule out."""
    own, rss, df = (blocks[:, None], fits.places), fits.rss, batch.baseline.df[blocks] - 1
    explained = np.maximum(batch.baseline.rss[blocks] - rss, 0)[:, None]
    with np.errstate(all="ignore"):
        inflation = np.maximum(fits.inverse.diagonal * squares[own], 1)
        reach = np.abs(cross[own]) / np.sqrt(squares[own]) + np.sqrt(
            (1 - 1 / inflation) * explained
        )
        largest = reach * reach * inflation * (df / rss)[:, None]
    never_significant = largest < _MARGIN * critical_square(level, int(df.max()))
    return marked(np.where(never_significant, -1, fits.places), batch.width)


_WORTH_SCREENING = 500  # paths; fewer are walked sooner than bounded
_WORTH_PROCESSES = 8  # chunks; fewer do not repay starting the processes
_FEWER_PATHS = 'Use search="direct", a larger max_block_size, or max_paths.'


@dataclass(frozen=True)
class Models:
    """Where some paths stand. Of equally good models, the one with the lowest rank wins."""

    ranks: Ints
    blocks: Ints
    live: Bools  # paths by candidates: those still in the model
    rss: Floats

    def __getitem__(self, which: Ints | Bools | slice) -> "Models":
        return Models(self.ranks[which], self.blocks[which], self.live[which], self.rss[which])

    def __len__(self) -> int:
        return len(self.ranks)

    def distinct(self) -> "Models":
        order = np.argsort(self.ranks)
        blocks = self.blocks.astype(np.int64)[:, None].view(np.uint8)
        keys = np.hstack([blocks, np.packbits(self.live, axis=1)])[order]
        return self[order[np.unique(keys.view(f"V{keys.shape[1]}"), return_index=True)[1]]]


def _joined(parts: list[Models]) -> Models:
    fields = zip(*((part.ranks, part.blocks, part.live, part.rss) for part in parts), strict=True)
    return Models(*(np.concatenate(field) for field in fields))


def winners(batch: Batch, options: SearchOptions) -> tuple[Bools, Bools]:
    """The candidates that each block keeps, and whether it had the digits to tell."""
    fits = batch.general()
    return _best(terminals_of(batch, fits, options), batch, options.info_method), fits.trusted


def terminals_of(batch: Batch, fits: Fits, options: SearchOptions) -> Models:
    """The terminals of every block, from `fits`, its general model."""
    blocks, insignificant = np.arange(len(fits.df)), fits.insignificant(options.t_pval)
    general = Models(blocks - 2 * len(blocks), blocks, marked(fits.places, batch.width), fits.rss)
    terminals = [general[np.flatnonzero(options.include_gum | ~insignificant.any(axis=1))]]
    empty = Models(blocks - len(blocks), blocks, np.zeros_like(general.live), batch.baseline.rss)
    if options.include_empty:
        terminals.append(empty)
    starts = path_starts(fits.t_squared, insignificant, options.max_paths)
    if starts.sum() > _WORTH_SCREENING:
        keep_nothing = blocks_that_keep_nothing(batch, fits, options.t_pval)
        starts = starts & ~keep_nothing[:, None]
        terminals.append(replace(empty, ranks=np.zeros_like(blocks))[keep_nothing])
    owners, first = np.nonzero(starts)
    ranks = np.arange(len(owners))
    if batch.width > WIDE:
        refuse_above(PATH_CELLS, len(owners) * batch.width, "paths times indicators", _FEWER_PATHS)
        going = replace(general[owners], ranks=ranks)
        going.live[ranks, fits.places[owners, first]] = False
        for block in np.unique(owners):
            terminals += _later_rounds(batch, going[owners == block], options)
    elif len(owners):
        ended, going = _walk_round(batch, fits, general, owners, first, ranks, options)
        terminals += [ended, *(_later_rounds(batch, going, options) if len(going) else [])]
    return _joined(terminals)


def significant(batch: Batch, level: float) -> tuple[Bools, Bools]:
    """The candidates that are significant in each general model, and whether that is trusted."""
    fits = batch.general()
    return marked(np.where(fits.insignificant(level), -1, fits.places), batch.width), fits.trusted


def _walk_round(
    batch: Batch,
    fits: Fits,
    models: Models,
    owners: Ints,
    first: Ints,
    ranks: Ints,
    options: SearchOptions,
) -> tuple[Models, Models]:
    """The paths that end and those that pause. All pause at the same sizes, so they can merge."""
    steps = (models.live.sum(axis=1) - 1) % batch.steps_per_fit + 1
    walks = walk(fits.models, owners, first, options, steps)
    own = walks.ended
    owners, moves = owners[own], walks.moves[own]
    deleted = np.where(moves >= 0, fits.places[owners[:, None], moves], -1)
    live = models.live[owners] & ~marked(deleted, batch.width)
    rss = walks.rss[own] * (fits.rss / fits.df)[owners]
    reached, paused = Models(ranks[own], models.blocks[owners], live, rss), walks.paused[own]
    return reached[~paused], reached[paused]


def _resume(batch: Batch, options: SearchOptions, models: Models) -> tuple[Models, Models]:
    """Refit these paused paths and walk one more round: those that end, and those that pause."""
    fits = batch.submodels(models.blocks, models.live)
    unfinished = np.asarray(fits.insignificant(options.t_pval).any(axis=1))
    done, owners = replace(models, rss=fits.rss)[~unfinished], np.flatnonzero(unfinished)
    if not len(owners):
        return done, done[:0]
    first = (fits.t_squared + tie_breaks(fits.places.shape[1])).argmin(axis=1)[owners]
    ended, paused = _walk_round(batch, fits, models, owners, first, models.ranks[owners], options)
    return _joined([done, ended]), paused


def _later_rounds(batch: Batch, going: Models, options: SearchOptions) -> Iterator[Models]:
    """The terminals of these paths, which in a wide batch all belong to one block."""
    sizes = [*reversed(range(0, batch.width, batch.steps_per_fit)), -1]
    for size in progress(sizes, len(sizes), "Paths"):
        if isinstance(batch, SegmentBatch) and size > WIDE and len(going):
            going = going.distinct()
            skip_ahead(batch, int(going.blocks[0]), going.live, size, options.t_pval)
        while (due := going.live.sum(axis=1) > size).any():
            now = going[due].distinct()
            count = paths_per_chunk(batch.floats_per_slot * (size + batch.steps_per_fit + 2))
            chunks = [now[start : start + count] for start in range(0, len(now), count)]
            n_jobs = options.n_jobs if len(chunks) > _WORTH_PROCESSES else 1
            walked = parallel_map(partial(_resume, batch, options), chunks, n_jobs, None)
            yield from (ended for ended, _ in walked)
            going = _joined([going[~due], *(paused for _, paused in walked)])


def _best(terminals: Models, batch: Batch, method: str) -> Bools:
    """Blocks by candidates: the members of each block's terminal with the best criterion."""
    blocks, baseline = terminals.blocks, batch.baseline
    sizes = (baseline.n - baseline.df)[blocks] + terminals.live.sum(axis=1).astype(np.float64)
    goodness = np.empty(len(blocks))
    for n in set(baseline.n.tolist()):
        these = baseline.n[blocks] == n
        llf = gaussian_llf(np.maximum(terminals.rss[these], 1e-300), n, sizes[these])
        goodness[these] = information_criterion(method, llf, n, sizes[these])
    best = np.full(len(baseline.n), np.inf)
    np.minimum.at(best, blocks, goodness)
    good = np.flatnonzero(goodness <= best[blocks] + CRITERION_TIE)
    good = good[np.argsort(terminals.ranks[good])]
    return np.asarray(terminals.live[good[np.unique(blocks[good], return_index=True)[1]]])
