"""The same search on many samples, as simulations need it."""

from collections.abc import Sequence

from pygets.core.arrays import Ints
from pygets.saturation.plan import Plan, SearchOutcome, after_blocks, refined, run_plan
from pygets.search.many import BlockWinners, saturate_many
from pygets.search.saturation import CrowdedError, Problem
from pygets.search.selection import Selection
from pygets.search.transformed import plain_problem


def retained_in_each(problems: Sequence[Problem], plan: Plan) -> list[Ints | None]:
    """`run_plan(problem, plan).retained` for each, or None where survivors crowd the rows."""
    return [None if f is None else f.retained for f in outcomes_in_each(problems, plan)]


def outcomes_in_each(problems: Sequence[Problem], plan: Plan) -> list[SearchOutcome | None]:
    """The same as findings, which may lack their paths, terminals and log."""
    plain: Sequence[Problem] = problems
    by_blocks: list[BlockWinners | None] = [None] * len(problems)
    if plan.method == "multi-path":
        plain = [plain_problem(problem) for problem in problems]
        by_blocks = saturate_many(plain, plan.layout)
    return [_outcome(*pair, plan) for pair in zip(plain, by_blocks, strict=True)]


def _outcome(problem: Problem, winners: BlockWinners | None, plan: Plan) -> SearchOutcome | None:
    if winners is None:
        try:
            return run_plan(problem, plan)
        except CrowdedError:
            return None
    outcome = SearchOutcome(problem, winners.retained, winners.retained, Selection())
    outcome = after_blocks(outcome, winners.by_set, winners.log)
    return refined(outcome) if plan.refine else outcome
