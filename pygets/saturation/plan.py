"""The search that `isat` runs: its options, and its ways out of the cases where R stops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.arrays import Ints
from pygets.core.battery import BatteryCheck
from pygets.core.error_model import ErrorModel
from pygets.core.errors import PygetsError, SelectionWarning, listing, warn
from pygets.core.estimate import Support, supports
from pygets.core.ols import Ols, gaussian_llf, rounding_rss
from pygets.core.transform import TransformedOls
from pygets.saturation.errors.joint import joint_search
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.candidates import Pool
from pygets.search.decays import Rates, with_rates
from pygets.search.moves import CROWDED_SHARE, LeastSquaresPoint
from pygets.search.multipath import terminal
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.refine import refine
from pygets.search.regressors import best_that_passes, ends_of_starts
from pygets.search.saturation import CrowdedError, Log, Problem, saturate
from pygets.search.selection import Selection
from pygets.search.split_half import Stage, split_half
from pygets.search.transformed import plain_problem, whitened_problem
from pygets.selection.options import block_positions

_MANY_MORE = 6  # indicators; a few more are what refinement is for


@dataclass(frozen=True)
class Plan:
    layout: BlockOptions
    method: str = "multi-path"
    refine: bool = False
    errors: ErrorOptions | None = None  # with these, the method is "direct"


@dataclass(frozen=True, eq=False)
class SearchOutcome:
    """What a search kept, and what it has to report. Candidates go by their numbers in the pool."""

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
    rates: Rates = field(default_factory=dict)  # of the fading shocks


def run_plan(problem: Problem, plan: Plan) -> SearchOutcome:
    """This never warns, so simulations can call it. It selects any error model afresh."""
    if plan.method == "direct" and problem.options.has_diagnostics:
        return _held_to_tests(problem, plan)
    if plan.errors is not None:
        return _with_errors(problem, plan.errors)
    problem = plain_problem(problem)
    if plan.method == "direct":
        best, *others = ends_of_starts(problem)
        return replace(_direct_outcome(problem, best), starts=others)
    outcome = _by_halves(problem) if plan.method == "split-half" else _by_blocks(problem, plan)
    return refined(outcome) if plan.refine or _is_exact(outcome) else outcome


def refined(outcome: SearchOutcome) -> SearchOutcome:
    """The outcome after refinement from its model and from each of its starts."""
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
    problem = replace(problem, pool=with_rates(problem.pool, found.rates))
    outcome = _direct_outcome(whitened_problem(problem, found.model), found.numbers)
    return replace(outcome, errors=found.model, shocks=found.shocks, rates=found.rates)


def _held_to_tests(problem: Problem, plan: Plan) -> SearchOutcome:
    """The direct search's model if it passes the diagnostics, or else the best one that does."""
    asked = problem.options
    free = run_plan(replace(problem, options=replace(asked, checks=(), user_check=None)), plan)
    tested = replace(free.problem, options=replace(asked, estimator=free.problem.options.estimator))
    if (retained := best_that_passes(tested, [free.retained, *free.starts])) is None:
        doubt = (
            "No model that the search reached passes the diagnostics, so it selected without them. "
            "Read the tests of misspecification(), and consider more lags or other indicators."
        )
        return replace(free, doubts=(*free.doubts, doubt))
    held = _direct_outcome(tested, retained)
    return replace(
        free, problem=tested, retained=retained, entered=retained, selection=held.selection
    )


def _direct_outcome(problem: Problem, retained: Ints) -> SearchOutcome:
    fit = problem.fit(retained)
    only = terminal(tuple(range(len(fit.params))), "", fit, problem.options)
    log = [f"Direct search: {len(retained)} of {len(problem.pool)} candidates kept"]
    return SearchOutcome(problem, retained, retained, Selection((only,)), log=log)


def _overfitting_doubts(start: SearchOutcome, retained: Ints) -> tuple[str, ...]:
    """A doubt if refinement multiplied the indicators, as false ones do by lowering σ."""
    problem, before, kept = start.problem, len(start.retained), len(retained)
    (n, k), by_chance = problem.size, problem.options.t_pval * len(problem.pool)
    growth = f"Refining went from {before} indicators to {kept}, in {n} rows."
    if kept > before and kept >= CROWDED_SHARE * (n - k) and by_chance > 2:
        return (
            f"{growth} At so loose a level each false indicator makes the next look significant. "
            f"Use a t_pval of {1 / len(problem.pool):.1g} or less.",
        )
    multiplied = kept >= max(2 * before, before + _MANY_MORE + 2 * by_chance)
    if multiplied and not _is_exact(replace(start, retained=retained, selection=Selection())):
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
    (n, k), floor = problem.size, rounding_rss(problem.y)
    nearly = gaussian_llf(np.array(100 * floor), n, np.array(k + len(outcome.retained)))
    if terminals and terminals[outcome.selection.best].llf < nearly:
        return False  # this spares a fit, and a panel its dense columns
    return LeastSquaresPoint(problem, outcome.retained).rss <= floor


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
    """R's block search, run again with ordinary errors or no diagnostics where R would stop."""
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


def read_plan(
    settings: SearchOptions,
    pool: Pool,
    *,
    search: object,
    refine: object,
    errors: ErrorOptions | None = None,
    select: object = None,
    blocks: Any,
    ratio_threshold: object,
    max_block_size: object,
    additional_block_search: object,
) -> tuple[Plan, tuple[str, ...]]:
    """The plan, and a note if it leaves options unused."""
    notes: tuple[str, ...] = ()
    method = options.choice("search", search, ("multi-path", "split-half", "direct"))
    asked = f'search="{method}"'
    back = "select" if select is not None else "errors" if errors is not None else "search"
    if back != "search":
        if method == "split-half":
            raise PygetsError(f'{back}= has its own search. Leave out search="split-half".')
        method, asked = "direct", f"The search of {back}="
    if select is not None and not supports(settings.estimator, Support.LEAST_SQUARES):
        raise PygetsError(
            "select works with least squares. With a user_estimator, offer the regressors as uis=, "
            "or call gets() on the result."
        )
    if method != "multi-path":
        if tests := [name for name in _path_tests(settings) if select is None or name == "do_pet"]:
            raise PygetsError(
                f"{asked} has no paths on which to run tests. Leave out {listing(tests)}, or "
                f"leave out {back}."
            )
        if unused := _block_and_terminal_options(settings, blocks):
            message = f"{asked} has no blocks or terminals, so {listing(unused)} had no effect."
            notes, blocks = (warn(message, SelectionWarning),), None
    if method == "split-half" and not pool.sets:
        raise PygetsError('search="split-half" needs candidates. Set iis=True or sis=True.')
    explicit = not (blocks is None or np.isscalar(blocks))
    layout = BlockOptions(
        None if explicit or blocks is None else options.count("blocks", blocks),
        _explicit_blocks(blocks, pool) if explicit else None,
        options.number("ratio_threshold", ratio_threshold, 0),
        _block_size(max_block_size),
        options.flag("additional_block_search", additional_block_search),
    )
    refined = options.flag("refine", refine) or method == "direct"
    return Plan(layout, method, refined, errors), notes


def _block_size(value: object) -> Any:
    """As in R, it need not be whole: it only sets the number of blocks."""
    if (size := options.number("max_block_size", value)) < 1:
        raise PygetsError(f"max_block_size must be at least 1, not {value!r}.")
    return size


def _path_tests(settings: SearchOptions) -> list[str]:
    held = isinstance(settings.user_check, BatteryCheck)
    in_use = {
        "do_pet": settings.wald_pval is not None,
        **{check.option: True for check in settings.checks},
        "misspecification" if held else "user_diagnostics": settings.user_check is not None,
    }
    return [name for name, used in in_use.items() if used]


def _block_and_terminal_options(settings: SearchOptions, blocks: object) -> list[str]:
    in_use = {
        "blocks": blocks is not None,
        "gof_function": settings.gof is not None,
        "include_1cut": settings.include_1cut,
        "include_empty": settings.include_empty,
        "max_paths": settings.max_paths is not None,
        "max_regs": settings.max_regs is not None,
    }
    return [name for name, used in in_use.items() if used]


def _explicit_blocks(blocks: Any, pool: Pool) -> tuple[tuple[tuple[int, ...], ...], ...]:
    by_set = options.as_list(blocks.values() if isinstance(blocks, Mapping) else blocks)
    if len(pool.sets) == 1 and all(np.isscalar(j) for b in by_set for j in options.as_list(b)):
        by_set = [by_set]  # one set's blocks need no outer list
    if len(by_set) != len(pool.sets):
        kinds = listing(candidates.kind for candidates in pool.sets)
        raise PygetsError(
            f"blocks must be a number, or hold one list of blocks for each set of candidates "
            f"({kinds}), such as [[range(1, 31), range(31, 61)], ...]."
        )
    result = []
    for candidates, listed in zip(pool.sets, by_set, strict=True):
        members = tuple(tuple(block_positions(block)) for block in options.as_list(listed))
        if not members or not all(members) or max(map(max, members)) >= len(candidates):
            raise PygetsError(
                f"Each block of {candidates.kind} in blocks must list positions from 1 to "
                f"{len(candidates)}."
            )
        result.append(members)
    return tuple(result)
