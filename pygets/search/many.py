"""R's block search on many samples in one lock-step, for simulations."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from pygets.core.arrays import Ints
from pygets.core.ols import rounding_rss
from pygets.search.batched.routes import suits_batches
from pygets.search.batched.winners import winners
from pygets.search.multipath import search
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.saturation import (
    CrowdedError,
    Log,
    Problem,
    block_stages,
    completed,
    router_for,
)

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
