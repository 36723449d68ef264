"""A rough forecast of a search's time, so that a long wait is announced before it starts.

The constants are seconds on the machine of docs/limits.md. Only their sizes matter.
"""

from dataclasses import replace

import numpy as np

from pygets.core.arrays import Ints
from pygets.core.ols import Ols, residuals
from pygets.core.parallel import LONG_SECONDS, in_words
from pygets.core.residuals import autocorrelation
from pygets.search.batched.fits import WIDE
from pygets.search.batched.routes import suits_batches
from pygets.search.candidates import DATED_SETS, CandidateSet, Pool
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.refine import direct_search
from pygets.search.regressors import MOST_IN_ONE, UNDATED
from pygets.search.saturation import Log, Problem, blocks_of_set, completed

_FEWEST_CANDIDATES = 500  # in smaller problems the forecast would cost more than it is worth
_FEWEST_REGRESSORS = 100  # fewer never take that long
_PILOT_BLOCKS, _PILOT_SECONDS = 24, 1.0  # enough for a mean count, and little beside a long wait
_WINDOWS, _WINDOW = 3, 400  # and their rows; a walk in fewer rows than these is never slow
_PER_CANDIDATE, _PER_SLOPE, _PER_PRODUCT = 4e-8, 2e-9, 4e-10
_PER_ROBUST_STEP = 6e-9  # for each row and column
_PER_ROW_WITH_ERRORS, _PER_WILD_ROW = 1e-4, 2.5e-5
_WALKS_WITH_ERRORS = 4  # two starts, which each alternate a few times


def long_wait(
    problem: Problem,
    layout: BlockOptions | None,
    *,
    walks: bool = False,
    errors: bool = False,
    scatters: bool = False,
) -> str | None:
    """What to tell the user about a problem without a transform, if its search will be slow.

    The search cuts blocks if it has a `layout`, `walks` if it is refined or direct, and may model
    the `errors`. If it `scatters`, impulses become columns only in the last fit.
    """
    if len(problem.pool) < _FEWEST_CANDIDATES and not problem.options.has_diagnostics:
        return None
    in_blocks = 0.0 if layout is None else expected_seconds(problem, layout)
    moves = _walk_seconds(problem, errors, scatters) if walks else 0.0
    starts = _start_seconds(problem, errors) if walks and layout is None else 0.0
    if (seconds := in_blocks + moves + starts) < LONG_SECONDS:
        return None
    search, remedy = "The search", "Screen the regressors first."
    if in_blocks >= max(moves, starts):
        search = "The default search, which is R's,"
        remedy = 'search="direct" is far quicker, though it can select a different model.'
    elif moves >= starts and errors:
        remedy = "Fewer rows, fewer kinds of indicator or a smaller t_pval are quicker."
    elif moves >= starts:
        remedy = 'It will keep very many indicators. Use errors="auto", or a smaller t_pval.'
    size = f"{len(problem.pool):,} candidates in {len(problem.y):,} rows"
    return f"{search} may take {in_words(seconds)} for {size}. {remedy}"


def _walk_seconds(problem: Problem, errors: bool, scatters: bool) -> float:
    """A walk makes a move or two for each of m indicators, and a move updates m slopes each."""
    n, count = len(problem.y), len(problem.pool)
    if n < _WINDOWS * _WINDOW:
        return 0.0
    kept, impulses = (share * n for share in _shares_kept(problem, errors))
    by_chance = 2 * problem.options.t_pval * n  # such impulses lie apart, and enter in one move
    m = kept - (impulses if scatters else min(impulses, by_chance))
    walk = m * (count + n) * (_PER_CANDIDATE + _PER_SLOPE * m) + _PER_PRODUCT * n * kept**2
    if not errors:
        return walk
    wild = max(kept - 2 * by_chance, 0)  # heavy tails, which make the search start again and again
    return _WALKS_WITH_ERRORS * walk + n * (_PER_ROW_WITH_ERRORS + _PER_WILD_ROW * wild)


def _shares_kept(problem: Problem, errors: bool) -> tuple[float, float]:
    """Indicators, and impulses among them, for each row of a few windows of the residuals."""
    resid, times = residuals(problem.y, problem.kept), np.arange(_WINDOW)
    kinds = {members.kind for members in problem.pool.sets}
    kinds |= {"sis"} if kinds & {"mis", "dis"} else set()
    pool = Pool([members(times) for kind, members in DATED_SETS.items() if kind in kinds])
    kept = list[str]()
    for part in np.array_split(resid, _WINDOWS):
        window = part[:_WINDOW] - part[:_WINDOW].mean()
        if errors:
            window = window - autocorrelation(window, 1) * np.append(window[0], window[:-1])
        options = SearchOptions(t_pval=problem.options.t_pval)
        found = direct_search(Problem(window, np.ones((_WINDOW, 1)), pool, options))
        kept += [each.kind for each in pool.indicators(found)]
    return len(kept) / (_WINDOWS * _WINDOW), kept.count("iis") / (_WINDOWS * _WINDOW)


def _start_seconds(problem: Problem, errors: bool) -> float:
    """Eliminating p undated candidates inverts their cross-products, in parts if they are many."""
    n, p = len(problem.y), len(problem.pool.of_kinds(*UNDATED))
    part = min(p, MOST_IN_ONE)
    return _PER_PRODUCT * p * part * (n + part) * (_WALKS_WITH_ERRORS if errors else 1)


def long_selection(n: int, k: int, m: int, options: SearchOptions) -> str | None:
    """The same for one search among m regressors, beside k that are kept."""
    if m < _FEWEST_REGRESSORS or options.walker is not None:
        return None
    if (seconds := _decomposed_seconds(n, k, m, options)) < LONG_SECONDS:
        return None
    return (
        f"Selecting among {m:,} regressors may take {in_words(seconds)}. A small max_paths, such "
        "as 10, is far quicker, though it can select a different model."
    )


def expected_seconds(problem: Problem, layout: BlockOptions) -> float:
    """The blocks' time follows from their sizes, and their union's from searching a few."""
    total, (n, k) = 0.0, problem.kept.shape
    if _is_robust(problem.options) and problem.options.allows_updates(0):
        return _robust_seconds(problem, layout)
    for owner, candidates in enumerate(problem.pool.sets):
        blocks = [block for block in blocks_of_set(problem, layout, owner) if len(block)]
        each = _seconds(problem, candidates, max(map(len, blocks), default=0))
        total += each * len(blocks)
        worst = _seconds(problem, candidates, 4 * len(blocks))
        if candidates.kind == "iis":
            continue  # impulses that survive their blocks stay significant, and start few paths
        count = min(_PILOT_BLOCKS, len(blocks) // 8, int(_PILOT_SECONDS / max(each, 1e-9)))
        if worst > LONG_SECONDS / 4 and count:
            pilot = [blocks[b] for b in (np.arange(count) * 2 + 1) * len(blocks) // (2 * count)]
            survivors, slow = _pilot(problem, pilot)
            total += _seconds(problem, candidates, round(survivors * len(blocks)))
            total += slow * len(blocks) * 4 * _fit_seconds(n, k + len(pilot[0]))
    return total


def _robust_seconds(problem: Problem, layout: BlockOptions) -> float:
    """With robust errors three quarters of the candidates survive, and then start few paths.

    Only where several sets' survivors exceed the rows do long paths follow, in two large blocks.
    """
    (n, k), total = problem.kept.shape, 0.0

    def search(m: float, share: float) -> float:
        """Of m candidates, whose paths take this share of m² steps."""
        return 8 * _fit_seconds(n, round(m) + k) + float(share * m**3 * n) * _PER_ROBUST_STEP

    for owner, candidates in enumerate(problem.pool.sets):
        total += sum(search(len(block), 0.1) for block in blocks_of_set(problem, layout, owner))
        dated = candidates.kind != "uis"
        total += search(min(0.75 * len(candidates), n), 0.0005) if dated else 0
    crowded = sum(candidates.kind != "uis" for candidates in problem.pool.sets) > 1
    return total + crowded * 2 * search(2 * n / 3, 0.15)


def _pilot(problem: Problem, blocks: list[Ints]) -> tuple[float, float]:
    """A block's mean number of survivors, and the share that unexpectedly need decomposing."""
    quick = problem.quick_survivors(blocks)
    if not suits_batches(problem.options):
        alone = replace(problem, options=replace(problem.options, n_jobs=1))
        return float(np.mean([len(kept) for kept in completed(alone, blocks, quick, Log())])), 0.0
    counts = [len(kept) for kept in quick if kept is not None]
    return float(np.mean(counts or [1])), 1 - len(counts) / len(blocks)


def _is_robust(options: SearchOptions) -> bool:
    return isinstance(options.estimator, Ols) and options.estimator.vcov_type != "ordinary"


def _fit_seconds(n: int, columns: int) -> float:
    return 3e-10 * n * columns**2


def _steps(m: int, options: SearchOptions) -> float:
    """In a search of m candidates, where a path meets another half way."""
    return m * min(m / 2, options.max_paths or m)


def _seconds(problem: Problem, candidates: CandidateSet, m: int) -> float:
    (n, k), options, segments = problem.kept.shape, problem.options, candidates.segments
    if not suits_batches(options):
        return _decomposed_seconds(n, k, m, options)
    steps = _steps(m, options)
    if segments is None:
        return _fit_seconds(candidates.rows_covered, m + k) + steps * (1e-6 + 1e-8 * m)
    if segments.times is not None:
        return float(steps * (1e-6 + (2e-8 + 1e-9 * k) * m))
    return float(steps * (1e-6 + (1.5e-6 + 2e-7 * k) * (m > WIDE)))


def _decomposed_seconds(n: int, k: int, m: int, options: SearchOptions) -> float:
    steps, fit = _steps(m, options), _fit_seconds(n, m + k)
    if not options.allows_updates(m):
        return 2 * steps * (1e-4 + fit)
    if _is_robust(options):
        return 4 * fit + steps * _PER_ROBUST_STEP * n * m
    updates = 2e-10 * m * m * (1 if options.wald_pval is None else 3)
    return 4 * fit + steps * (updates + bool(options.checks) * n * (5e-9 + 1e-10 * m))
