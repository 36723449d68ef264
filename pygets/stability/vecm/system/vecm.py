"""`vecm`: from the user's call to a result, and the doubts about it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Names, RegressorsLike
from pygets.core.errors import InferenceWarning, PygetsError, SelectionWarning, listing, warn
from pygets.core.limits import refuse_above
from pygets.core.options import Arguments
from pygets.core.parallel import Seed, check_n_jobs, generator
from pygets.core.public import public
from pygets.core.residuals import geary_excess
from pygets.inputs.system import System
from pygets.report.summary import LEVEL
from pygets.stability.vecm.bootstrap import MOST_DRAWS, WildBootstrap
from pygets.stability.vecm.diagnostics import (
    WARNING_LEVEL,
    decorrelated,
    most_lags,
    residual_tests,
    selected_lags,
)
from pygets.stability.vecm.doubts import (
    differences_note,
    drifting,
    dynamics_note,
    explosive_note,
    large_shift,
    strongest,
    with_clear_outliers,
)
from pygets.stability.vecm.indicators import MOST_STEPS, IndicatorSearch
from pygets.stability.vecm.johansen import whole_sample
from pygets.stability.vecm.model import DETERMINISTIC, Model
from pygets.stability.vecm.rank import RankTests
from pygets.stability.vecm.specification import (
    SpecifiedSystem,
    SystemData,
    read_seasons,
    read_system,
    require_noise,
)
from pygets.stability.vecm.system.estimates import Coefficients
from pygets.stability.vecm.system.result import VecmResult

MOST_VARIABLES = 12  # as in the published tables; beyond, the rank tests have hardly any power
MOST_SEARCH_ROWS = 20_000
_FEWEST_DRAWS = round(1 / LEVEL) - 1  # that can reject
_HEAVY_TAILS = 2.33  # Geary's ratio, in standard errors: the 1% point


@public
def vecm(
    data: Data,
    *,
    variables: Names | None = None,
    k_ar_diff: int | str = "auto",
    rank: int | str = "auto",
    deterministic: str | None = None,
    seasons: int | None = None,
    exog: Names | RegressorsLike | None = None,
    iis: bool = False,
    sis: bool = False,
    t_pval: float = 0.001,
    n_boot: int = 999,
    seed: Seed = None,
    n_jobs: int | None = 1,
    time: ColumnLike | None = None,
    missing: str = "raise",
) -> VecmResult:
    """Fit a cointegrated system, and select its lags, its outliers and shifts, and its rank.

    Parameters
    ----------
    data
        A table of up to 12 series in levels.
    variables
        The system's columns, or formula terms such as "log(gdp)".
    k_ar_diff
        The number of lagged differences. "auto" takes Hannan and Quinn's choice, up to four or a
        year of months, and more if that leaves autocorrelation.
    rank
        The number of cointegrating relations, from 0 to the number of variables. "auto" takes the
        first that the bootstrap trace tests do not reject at 5%.
    deterministic
        As in statsmodels: "n" for none; a constant inside ("ci") or outside ("co") the relations;
        a trend inside ("li") or outside ("lo"); or a constant and a trend, such as "coli". The
        default is "ci". If the rank is selected and a variable clearly drifts, it is "co", because
        the tests would count the drift as a relation.
    seasons
        The number of seasons, such as 4, for centred seasonal dummies.
    exog
        Regressors outside the relations, which the bootstraps hold fixed: a table, or names and
        formula terms such as "d(oil)". The variables that they are made of leave the system.
    iis
        Whether to search for outliers. An impulse enters every equation.
    sis
        Whether to search for shifts in the means of the relations. A step enters only those, so
        it does not bend the trends. It lasts three rows at least.
    t_pval
        The level at which an indicator must be significant, for all equations together.
    n_boot
        Samples for each bootstrap test: of a rank, or of restrictions.
    seed
        For the draws, whatever `n_jobs` is. Without it, a fixed seed is used.
    n_jobs, time
    missing
        As for :func:`arx`, but a system cannot skip a row inside its sample.

    Returns
    -------
    VecmResult
        The estimates, the indicators and the rank tests.

    References
    ----------
    Johansen and Juselius (1990), "Maximum likelihood estimation and inference on cointegration,
    with applications to the demand for money", Oxford Bulletin of Economics and Statistics 52.

    Examples
    --------
    >>> import numpy as np
    >>> from pygets import datasets, vecm
    >>> us = np.log(datasets.load("us_quarterly")[["realcons", "realdpi"]])
    >>> system = vecm(us.loc["1984":], iis=True)
    >>> "iis2020Q2" in system.indicators.index
    True
    """
    arguments = Arguments(locals())
    iis, sis = options.flag("iis", iis), options.flag("sis", sis)
    t_pval = options.probability("t_pval", t_pval)
    n_boot = options.count("n_boot", n_boot, _FEWEST_DRAWS)
    refuse_above(MOST_DRAWS, n_boot, "bootstrap draws", "Lower n_boot.")
    start = int(generator(0 if seed is None else seed).integers(2**62))
    bootstrap = WildBootstrap(n_boot, start, check_n_jobs(n_jobs))
    lags, given_rank = _count_or_auto("k_ar_diff", k_ar_diff), _count_or_auto("rank", rank)

    source = arguments.pass_to(read_system, data, False)
    n, p = source.system.values.shape
    refuse_above(MOST_VARIABLES, p, "variables in a system", "Choose fewer with variables=.")
    if iis or sis:
        refuse_above(MOST_SEARCH_ROWS, n, "rows in a system's search", "Use fewer rows.")
    if given_rank is not None and given_rank > p:
        raise PygetsError(f"rank must be at most the number of variables, {p}, not {given_rank}.")
    drifts = deterministic is None and given_rank is None and bool(drifting(source.system))
    if deterministic is None:
        deterministic = "co" if drifts else "ci"
    deterministic = options.choice("deterministic", deterministic, DETERMINISTIC)
    model = Model(
        p, p, lags or 0, deterministic, seasons=read_seasons(0 if seasons is None else seasons)
    )
    specified = source.specified(model, _check)
    require_noise(specified.system, specified.model)
    with np.errstate(all="ignore"):
        if lags is None:
            specified = _with_selected_lags(specified, t_pval if iis else None)
        search = IndicatorSearch(specified.system.values, iis, sis, t_pval)
        tests = RankTests(specified.model, search, bootstrap)
        model = tests.model(tests.selected() if given_rank is None else given_rank)
    require_noise(specified.system, model)
    searched = {"drift": drifts, "lags": lags is None, "rank": given_rank is None}
    searched |= {"impulses": iis, "steps": sis}
    selected = tuple(part for part, was_searched in searched.items() if was_searched)
    result = _fitted(replace(specified, model=model), tests, selected)
    notes = _doubts(result, replace(specified, model=model), tests)
    return replace(result, notes=(*specified.notes, *notes))


def _count_or_auto(name: str, value: object) -> int | None:
    if isinstance(value, str):
        if value != "auto":
            raise PygetsError(f'{name} must be "auto" or a whole number, not {value!r}.')
        return None
    return options.count(name, value, 0)


def _check(model: Model, system: System) -> None:
    n, p = system.values.shape
    if n < (needed := model.width + model.lags + 2):
        more = len(model.exog_names) + max(model.seasons - 1, 0)
        raise PygetsError(
            f"There are {n} usable rows, and {p} variables with k_ar_diff={model.lags}"
            + f" and {more:,} seasonal or exogenous terms" * bool(more)
            + f" need {needed}. Use fewer lags, terms or variables, or a longer sample."
        )


def _with_selected_lags(shortest: SpecifiedSystem, t_pval: float | None) -> SpecifiedSystem:
    """Outliers sway the choice, so with `t_pval` it is made again without those that it shows."""
    source: SystemData = shortest.data

    def with_lags(lags: int, impulses: list[int]) -> SpecifiedSystem:
        return source.specified(replace(shortest.model, lags=lags), lambda *_: None, impulses)

    most, impulses, tried = most_lags(shortest.system, shortest.model), list[int](), set[int]()
    while True:
        longest = with_lags(most, impulses)
        chosen = with_lags(selected_lags(longest.system, longest.model), [])
        require_noise(chosen.system, chosen.model)
        if t_pval is None or chosen.model.lags in tried:
            return chosen
        tried.add(chosen.model.lags)
        search = IndicatorSearch(chosen.system.values, True, False, t_pval)
        impulses = chosen.table_rows(search.run(chosen.model).impulses)


def _fitted(
    specified: SpecifiedSystem, tests: RankTests, selected: tuple[str, ...] = ()
) -> VecmResult:
    coefficients = Coefficients.unrestricted(specified.system.values, specified.model)
    return VecmResult(specified, coefficients, tests, selected, (), ())


def _doubts(result: VecmResult, specified: SpecifiedSystem, tests: RankTests) -> list[str]:
    system, model = specified.system, specified.model
    levels, fit = system.values, whole_sample(system.values, model)
    checks = residual_tests(system, model, (), fit)
    failed = {name: row.pvalue for name, row in checks.items() if row.pvalue < WARNING_LEVEL}
    notes = differences_note(system) + dynamics_note(failed, model, system, "model")
    notes += explosive_note(model, (), fit, len(levels), "model")
    if model.deterministic in ("n", "ci") and (names := listing(map(repr, drifting(system)))):
        message = (
            f'There is a drift in {names}, which deterministic="{model.deterministic}" can fit '
            "only by a relation. That distorts alpha and the rank tests. Pass "
            'deterministic="co", or "coli" to let the relations trend too.'
        )
        notes.append(warn(message, InferenceWarning))
    cleaned = model if tests.search.iis else with_clear_outliers(levels, model)
    found = [system.timeline.label(t) for t in cleaned.impulses if t not in model.impulses]
    if found and (shift := large_shift(result, _fitted(replace(specified, model=cleaned), tests))):
        message = (
            f"Outliers at {listing(found, 12)} drive the estimates: without them, {shift}. "
            "Pass iis=True."
        )
        notes.append(warn(message, InferenceWarning))
    return notes + _search_notes(result, failed, model, tests)


def _search_notes(
    result: VecmResult, failed: dict[str, float], model: Model, tests: RankTests
) -> list[str]:
    """Of indicators that may be the work of something other than outliers and shifts."""
    if not model.impulses and not model.steps:
        return []
    doubts, rest = [], result.resid.to_numpy()[model.fitted_rows(len(tests.search.levels))]
    tails = sum(map(geary_excess, decorrelated(rest).T)) / math.sqrt(model.p)
    if evidence := strongest(failed, "ARCH", "Variance"):
        doubts.append(
            f"The residuals' volatility changes ({evidence}), so some indicators may only mark "
            "turbulent times. Keep those that you can explain: a lower t_pval keeps fewer."
        )
    elif model.impulses and tails > _HEAVY_TAILS:
        doubts.append(
            "The residuals have heavy tails even without the impulses' rows, so some indicators "
            "may be ordinary shocks. Keep those that you can explain: a lower t_pval keeps fewer."
        )
    if tests.search.is_full(model) or len(model.steps) == MOST_STEPS:
        doubts.append(
            f"The search stopped at its limit, of {MOST_STEPS} steps or a quarter of the "
            "degrees of freedom, so the model misses something. Lower t_pval, or check the rank."
        )
    errors = result.equilibrium_error.to_numpy()
    errors = errors - np.median(errors, axis=0) * ("co" in model.deterministic)
    last = errors[max(model.steps, default=0) - model.lags - 1 :]
    if model.steps and ((last > 0).all(axis=0) | (last < 0).all(axis=0)).any():
        doubts.append(
            f"Since the step {result.beta.index[-1]}, a relation has never reached its new mean. "
            "That mean is an extrapolation, and forecasts head for it. Compare with sis=False."
        )
    if model.steps and tests.selected() < model.rank:
        doubts.append(
            f"The trace tests suggest rank {tests.selected()}. Steps can make a random walk look "
            'like a relation, so these may be spurious. Pass rank="auto", or sis=False to '
            "keep the rank."
        )
    return [warn(message, SelectionWarning) for message in doubts]
