"""R's block search: each block, then each set's survivors, then the survivors of all sets."""

import math
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TypeAlias, TypeVar

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate
from pygets.core.limits import SEARCH_CELLS, refuse_above
from pygets.core.ols import absorbed_by, independent_columns, rounding_rss
from pygets.core.parallel import parallel_map
from pygets.search.batched.fits import WIDE, partialled
from pygets.search.batched.routes import Router, suits_batches
from pygets.search.batched.small import small_winners
from pygets.search.batched.winners import winners
from pygets.search.candidates import Pool
from pygets.search.multipath import search
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.selection import Selection


def room_for_candidates(n: int, k: int) -> int:
    if n - k < 2:
        raise PygetsError(
            f"There are {n} rows and {k} regressors, which leaves no room for an indicator: that "
            f"needs at least {k + 2} rows. Use fewer regressors, or offer some of them as uis=."
        )
    return n - k - 1


def consecutive_blocks(m: int, n: int, k: int, options: BlockOptions) -> list[Ints]:
    """R's blocks for m candidates beside k kept regressors, made smaller if they would not fit."""
    count = options.count
    if count is None:
        spare = options.ratio_threshold * m - k
        by_ratio = m / spare if spare else m
        by_size = m / min(options.ratio_threshold * n, options.max_block_size)
        count = min(m, math.ceil(max(2, by_ratio, by_size)))
    size = min(math.ceil(m / count), room_for_candidates(n, k))
    members = np.arange(m)
    return [members[start : start + size] for start in range(0, m, size)]


def interleaved_blocks(members: Ints, n: int, k: int) -> list[Ints]:
    """Every second member, or every third, and so on, whichever first fits."""
    room = max(room_for_candidates(n, k) - (k == 0), 1)  # R counts no regressors as one
    count = max(2, math.ceil(len(members) / room))
    return [members[start::count] for start in range(count)]


NONE = np.empty(0, dtype=np.intp)
_FEWER_CELLS = 'Use a smaller t_pval, search="direct", or a shorter sample.'

_Result = TypeVar("_Result")
# Yields blocks and is sent their survivors, so that many samples' blocks can be searched together.
Stages: TypeAlias = Generator[Sequence[Ints], list[Ints], _Result]


class CrowdedError(PygetsError):
    """More indicators survive than the rows can hold."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A response, the regressors that are always kept, and the candidates."""

    y: Floats
    kept: Floats
    pool: Pool
    options: SearchOptions

    @property
    def size(self) -> tuple[int, int]:
        """The rows, and the columns that every model has."""
        n, k = self.kept.shape
        return n, k + absorbed_by(self.options.estimator)

    @cached_property
    def router(self) -> Router:
        return router_for([self])

    def quick_survivors(self, blocks: Sequence[Ints]) -> list[Ints | None]:
        """What each block's search keeps, or None where the block is left to `search`."""
        if not suits_batches(self.options):
            return [None] * len(blocks)
        if small := small_winners(self.router.samples, self.pool, blocks, self.options):
            return list(small)
        return self.router.apply(partial(winners, options=self.options), [(0, b) for b in blocks])

    def independent(self, numbers: Ints) -> tuple[Ints, Floats]:
        """These candidates less the collinear ones, and the regressors of their model."""
        cells = len(self.y) * len(numbers)
        refuse_above(SEARCH_CELLS, cells, "rows times indicators in one model", _FEWER_CELLS)
        x, k = self.pool.beside(self.kept, numbers), self.kept.shape[1]
        keep = independent_columns(x, self.options.tol)
        keep[:k] = True
        return (numbers, x) if keep.all() else (numbers[keep[k:]], x[:, keep])

    def options_for(self, numbers: Ints) -> SearchOptions:
        """For the model with these candidates. Columns count the kept ones, then the pool."""
        k = self.kept.shape[1]
        return self.options.on_columns([*range(k), *(k + numbers).tolist()])

    def fit(self, numbers: Ints) -> Estimate:
        return self.options_for(numbers).estimator(self.y, self.pool.beside(self.kept, numbers))

    def search(self, numbers: Ints) -> tuple[Ints, Selection]:
        """The candidates that entered the general model, and the search from it."""
        entered, x = self.independent(numbers)
        return entered, search(self.y, x, range(self.kept.shape[1]), self.options_for(entered))

    def winners(self, entered: Ints, selection: Selection) -> Ints:
        k = self.kept.shape[1]
        return np.asarray(entered[np.array(selection.columns[k:], dtype=np.intp) - k])


def router_for(problems: Sequence[Problem]) -> Router:
    """For problems with the same options and equally many kept regressors."""
    options = problems[0].options
    ys, kept = [problem.y for problem in problems], [problem.kept for problem in problems]
    samples = partialled(ys, kept, absorbed_by(options.estimator))
    return Router(samples, [problem.pool for problem in problems], options.tol)


@dataclass
class Log:
    """What the user should hear about."""

    searches: int = 0
    skipped: int = 0
    crowded: list[str] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Saturation:
    """Candidates go by their numbers in the pool."""

    by_set: list[Ints]
    entered: Ints  # the final general model
    selection: Selection
    log: Log


def saturate(problem: Problem, layout: BlockOptions) -> Saturation:
    """The block search of one problem, with the paths and terminals of its final stage."""
    log = Log()
    stages = block_stages(problem, layout, log)
    blocks = next(stages)
    try:
        while True:
            quick = problem.quick_survivors([block for block in blocks if len(block)])
            blocks = stages.send(completed(problem, blocks, quick, log))
    except StopIteration as finished:
        by_set, union = finished.value
    entered, selection = problem.search(union)
    log.lines.append(f"All sets: {len(entered)} enter the final search")
    return Saturation(by_set, entered, selection, log)


def block_stages(
    problem: Problem, layout: BlockOptions, log: Log
) -> Stages[tuple[list[Ints], Ints]]:
    """Returns each set's winners, and the candidates of the final search."""
    pool, (n, k) = problem.pool, problem.size
    by_set = [blocks_of_set(problem, layout, owner) for owner in range(len(pool.sets))]
    survivors = iter((yield [block for blocks in by_set for block in blocks]))
    unions = []
    for candidates, blocks in zip(pool.sets, by_set, strict=True):
        union = _union([next(survivors) for _ in blocks])
        log.lines.append(
            f"{candidates.kind.upper()}: {len(candidates)} candidates in {len(blocks)} blocks, "
            f"of which {len(union)} survive"
        )
        unions.append((yield from _make_room(union, n, k, candidates.kind, layout, log)))
    best = yield unions
    for candidates, numbers in zip(pool.sets, best, strict=True):
        log.lines.append(f"{candidates.kind.upper()}: {len(numbers)} survive their union")
    return best, (yield from _make_room(_union(best), n, k, "all kinds", layout, log))


def blocks_of_set(problem: Problem, layout: BlockOptions, owner: int) -> list[Ints]:
    (n, k), start = problem.size, problem.pool.starts[owner]
    if layout.explicit is None:
        m = len(problem.pool.sets[owner])
        return [start + block for block in consecutive_blocks(m, n, k, layout)]
    blocks = [start + np.array(block, dtype=np.intp) for block in layout.explicit[owner]]
    largest, room = max(map(len, blocks)), room_for_candidates(n, k)
    if largest > room:
        raise PygetsError(
            f"blocks has a block of {largest} indicators, but {n} rows and {k} regressors leave "
            f"room for {room}. Make the blocks smaller."
        )
    return blocks


def _union(parts: Sequence[Ints]) -> Ints:
    """In order of first appearance, as in R."""
    return np.array(list(dict.fromkeys(np.concatenate([NONE, *parts]).tolist())), dtype=np.intp)


def _make_room(
    union: Ints, n: int, k: int, kind: str, layout: BlockOptions, log: Log
) -> Stages[Ints]:
    """Search survivors again in interleaved blocks until the rows can hold them."""
    while k + len(union) >= n:
        counts = f"{len(union)} indicators ({kind}) survive, beside {k} regressors in {n} rows"
        fewer = union
        if layout.additional_block_search:
            log.crowded.append(counts)
            fewer = _union((yield interleaved_blocks(union, n, k)))
        if len(fewer) == len(union):
            allow = "" if layout.additional_block_search else "Set additional_block_search=True. "
            raise CrowdedError(
                f"{counts}, which is too many to fit. {allow}Use a smaller t_pval or "
                "max_block_size, fewer kinds of indicator, or looser diagnostics."
            )
        union = fewer
    return union


def completed(
    problem: Problem, blocks: Sequence[Ints], quick: Sequence[Ints | None], log: Log
) -> list[Ints]:
    """Every block's survivors, given the quick search's answers for those that are not empty."""
    options, answers = problem.options, iter(quick)
    found = [next(answers) if len(block) else NONE for block in blocks]
    log.searches += len(quick)
    if rest := [b for b, numbers in enumerate(found) if numbers is None]:
        n_jobs = options.n_jobs if len(rest) > 1 else 1
        each = problem if n_jobs == 1 else replace(problem, options=replace(options, n_jobs=1))
        searched = parallel_map(lambda b: _survivors(each, blocks[b]), rest, n_jobs, "Blocks")
        for b, numbers in zip(rest, searched, strict=True):
            found[b] = numbers
            log.skipped += numbers is None
    return [NONE if numbers is None else numbers for numbers in found]


def _survivors(problem: Problem, block: Ints) -> Ints | None:
    entered, x = problem.independent(block)
    if len(entered) > WIDE:  # it may be quick after all, now that collinearity is settled
        settled = replace(problem, options=replace(problem.options, tol=0.0))
        if (quick := settled.quick_survivors([entered])[0]) is not None:
            return quick
    selection = search(problem.y, x, range(problem.kept.shape[1]), problem.options_for(entered))
    return problem.winners(entered, selection) if selection.terminals else None


_FLOATS_PER_GROUP = 1 << 18  # 2 MB of samples, about what the processor's cache holds


@dataclass(frozen=True, eq=False)
class BlockWinners:
    """Candidates go by their numbers in the pool."""

    retained: Ints
    by_set: list[Ints]
    log: Log


def saturate_many(problems: Sequence[Problem], layout: BlockOptions) -> list[BlockWinners | None]:
    """What `saturate` would select for each problem, or None for one that must be run alone.

    The problems may differ in anything. One must run alone if its options need more than plain
    least squares, if its survivors crowd the rows, or if its final model is close to exact.
    """
    found: list[BlockWinners | None] = [None] * len(problems)
    for places in _groups(problems):
        outcomes = _in_lock_step([problems[place] for place in places], layout)
        for place, outcome in zip(places, outcomes, strict=True):
            found[place] = outcome
    return found


def _groups(problems: Sequence[Problem]) -> Iterator[list[int]]:
    alike: dict[tuple[int, SearchOptions], list[int]] = defaultdict(list)
    for place, problem in enumerate(problems):
        if type(problem) is Problem and suits_batches(problem.options):
            alike[problem.kept.shape[1], problem.options].append(place)
    for (k, _), places in alike.items():
        rows = max(len(problems[place].y) for place in places)
        size = max(1, _FLOATS_PER_GROUP // (rows * (k + 1)))
        yield from (places[start : start + size] for start in range(0, len(places), size))


def _in_lock_step(problems: Sequence[Problem], layout: BlockOptions) -> list[BlockWinners | None]:
    router, rule = router_for(problems), partial(winners, options=problems[0].options)
    logs = [Log() for _ in problems]
    stages = [block_stages(p, layout, log) for p, log in zip(problems, logs, strict=True)]
    waiting = {sample: next(own) for sample, own in enumerate(stages)}
    finals: dict[int, tuple[list[Ints], Ints]] = {}
    while waiting:
        asked = [(s, block) for s, blocks in waiting.items() for block in blocks if len(block)]
        answers = iter(router.apply(rule, asked))
        for sample, blocks in list(waiting.items()):
            quick = [next(answers) for block in blocks if len(block)]
            survivors = completed(problems[sample], blocks, quick, logs[sample])
            del waiting[sample]
            try:
                waiting[sample] = stages[sample].send(survivors)
            except StopIteration as finished:
                finals[sample] = finished.value
            except CrowdedError:
                continue

    asked = [(sample, union) for sample, (_, union) in finals.items() if len(union)]
    answers = iter(router.apply(rule, asked))
    outcomes: list[BlockWinners | None] = [None] * len(problems)
    for sample, (by_set, union) in finals.items():
        retained = next(answers) if len(union) else union
        if retained is None:
            retained = _by_decomposition(problems[sample], union)
        outcomes[sample] = (
            None if retained is None else BlockWinners(retained, by_set, logs[sample])
        )
    return outcomes


def _by_decomposition(problem: Problem, union: Ints) -> Ints | None:
    entered, x = problem.independent(union)
    resid = problem.options.estimator(problem.y, x).resid
    assert resid is not None
    if resid @ resid <= 100 * rounding_rss(problem.y):
        return None
    k = problem.kept.shape[1]
    return problem.winners(entered, search(problem.y, x, range(k), problem.options))
