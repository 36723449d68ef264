"""The search that `isat` runs, with its ways out of the cases where R stops."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Ints
from pygets.core.error_model import ErrorModel
from pygets.core.errors import listing
from pygets.core.estimate import Support, supports
from pygets.core.ols import Ols, rounding_rss
from pygets.core.transform import TransformedOls
from pygets.saturation.errors.joint import joint_search
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.general import terminal
from pygets.search.moves import CROWDED_SHARE, LeastSquaresPoint
from pygets.search.options import BlockOptions
from pygets.search.refine import direct_search, refine
from pygets.search.saturation import CrowdedError, Log, Problem, saturate
from pygets.search.selection import Selection
from pygets.search.split_half import Stage, split_half
from pygets.search.transformed import plain_problem, whitened_problem

_MANY_MORE = 6  # indicators; a few more are what refinement is for


@dataclass(frozen=True)
class Plan:
    layout: BlockOptions
    method: str = "multi-path"
    refine: bool = False
    errors: ErrorOptions | None = None  # with these, the method is "direct"


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    """Candidates go by their numbers in the pool."""

    problem: Problem  # transformed if the fit is, and with the options that finally applied
    retained: Ints
    entered: Ints  # the last general model, which `selection` starts from
    selection: Selection
    starts: Sequence[Ints] = ()
    stages: Sequence[Stage] = ()
    doubts: tuple[str, ...] = ()  # to be warned of
    remarks: tuple[str, ...] = ()
    log: Sequence[str] = ()
    errors: ErrorModel | None = None  # as the search estimated it, by restricted likelihood
    shocks: tuple[int, ...] = ()  # rows of large innovations, which it did not take for breaks


def run_plan(problem: Problem, plan: Plan) -> SearchOutcome:
    """This never warns, so simulations can call it. It selects any error model afresh."""
    if plan.errors is not None:
        return _with_errors(problem, plan.errors)
    problem = plain_problem(problem)
    if plan.method == "direct":
        return _direct_outcome(problem, direct_search(problem))
    outcome = _by_halves(problem) if plan.method == "split-half" else _by_blocks(problem, plan)
    return refined(outcome) if plan.refine or _is_exact(outcome) else outcome


def refined(outcome: SearchOutcome) -> SearchOutcome:
    if not len(outcome.problem.pool):
        return outcome
    retained = refine(outcome.problem, [outcome.retained, *outcome.starts])
    line = f"Refinement: from {len(outcome.retained)} indicators to {len(retained)}"
    doubts = outcome.doubts + _overfitting_doubts(outcome, retained)
    return replace(outcome, retained=retained, log=[*outcome.log, line], doubts=doubts)


def _with_errors(problem: Problem, options: ErrorOptions) -> SearchOutcome:
    estimator, sets = problem.options.estimator, problem.pool.sets
    white = ErrorModel(sets[0].times if sets else np.arange(len(problem.y)))
    if isinstance(estimator, TransformedOls):
        problem = replace(problem, options=replace(problem.options, estimator=estimator.ols))
        given = ErrorModel.behind(estimator.transform, white.times)
        white = ErrorModel(given.times, weights=given.weights)
    found = joint_search(problem, white, options)
    outcome = _direct_outcome(whitened_problem(problem, found.model), found.numbers)
    return replace(outcome, errors=found.model, shocks=found.shocks)


def _direct_outcome(problem: Problem, retained: Ints) -> SearchOutcome:
    fit = problem.fit(retained)
    only = terminal(tuple(range(len(fit.params))), "", fit, problem.options)
    log = [f"Direct search: {len(retained)} of {len(problem.pool)} candidates kept"]
    return SearchOutcome(problem, retained, retained, Selection((only,)), log=log)


def _overfitting_doubts(start: SearchOutcome, retained: Ints) -> tuple[str, ...]:
    problem, before, kept = start.problem, len(start.retained), len(retained)
    (n, k), by_chance = problem.size, problem.options.t_pval * len(problem.pool)
    growth = f"Refining went from {before} indicators to {kept}, in {n} rows."
    if kept > before and kept >= CROWDED_SHARE * (n - k) and by_chance > 2:
        return (
            f"{growth} At so loose a level each false indicator makes the next look significant. "
            f"Use a t_pval of {1 / len(problem.pool):.1g} or less.",
        )
    multiplied = kept >= max(2 * before, before + _MANY_MORE + 2 * by_chance)
    if multiplied and not _is_exact(replace(start, retained=retained)):
        return (
            f"{growth} Where the errors are persistent or heavy-tailed, each false indicator "
            'lowers σ and admits the next. Use errors="auto", or a smaller t_pval.',
        )
    return ()


def _is_exact(outcome: SearchOutcome) -> bool:
    """Among exact fits t statistics cannot choose, so the smallest one must be sought."""
    problem = outcome.problem
    if len(outcome.retained) < 2 or not supports(problem.options.estimator, Support.UPDATING):
        return False
    terminals = outcome.selection.terminals  # none, if the sample was searched among many
    if terminals and np.isneginf(terminals[outcome.selection.best].llf):
        return False  # a panel's search from cross-products, which spares it the dense columns
    return LeastSquaresPoint(problem, outcome.retained).rss <= rounding_rss(problem.y)


def _by_halves(problem: Problem) -> SearchOutcome:
    stages = split_half(problem)
    retained = problem.independent(stages[2].kept)[0]
    fit = problem.fit(retained)
    only = terminal(tuple(range(len(fit.params))), "1-cut", fit, problem.options)
    log = [
        f"{name}: {len(stage.entered)} entered, {len(stage.kept)} kept"
        for name, stage in zip(("First half", "Second half", "Union"), stages, strict=True)
    ]
    return SearchOutcome(problem, retained, retained, Selection((only,)), stages=stages, log=log)


def _by_blocks(problem: Problem, plan: Plan) -> SearchOutcome:
    options = problem.options
    try:
        found = saturate(problem, plan.layout)
    except CrowdedError:
        robust = supports(options.estimator, Support.UPDATING) and options.estimator != Ols()
        if not (robust and plan.layout.additional_block_search):
            raise
        doubt = (
            "With robust errors more indicators stay significant than the rows can hold, so they "
            "were selected with ordinary errors instead."
        )
        return _again(replace(problem, options=replace(options, estimator=Ols())), plan, doubt)
    if not found.selection.terminals:
        doubt = (
            "The model with all surviving indicators fails a diagnostic, so they were selected "
            "again without diagnostics. Read the tests in the summary, and consider more lags, "
            "other kinds of indicator or a larger t_pval."
        )
        unchecked = replace(options, checks=(), user_check=None)
        return _again(replace(problem, options=unchecked), plan, doubt)
    retained = problem.winners(found.entered, found.selection)
    outcome = SearchOutcome(problem, retained, found.entered, found.selection, log=found.log.lines)
    return after_blocks(outcome, found.by_set, found.log)


def after_blocks(outcome: SearchOutcome, by_set: Sequence[Ints], log: Log) -> SearchOutcome:
    """With each set's winners as starts for refinement, and what the block search has to report."""
    doubts, remarks = [], []
    if log.skipped:
        doubts.append(
            f"{log.skipped} of {log.searches} blocks were skipped because their general model "
            "fails a diagnostic, so breaks at their dates may be missed. Loosen the diagnostics, "
            "or add lags."
        )
    if log.crowded:
        remarks.append(
            f"{listing(log.crowded[:1])}, so they were searched again in interleaved blocks."
        )
    starts = [numbers for numbers in by_set if not np.array_equal(numbers, outcome.retained)]
    return replace(outcome, starts=starts, doubts=tuple(doubts), remarks=tuple(remarks))


def _again(problem: Problem, plan: Plan, doubt: str) -> SearchOutcome:
    outcome = _by_blocks(problem, plan)
    return replace(outcome, doubts=(doubt, *outcome.doubts))
