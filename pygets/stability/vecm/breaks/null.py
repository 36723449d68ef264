"""The model without the tested breaks: from the options, and from what a fit hands on."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Support
from pygets.inputs.design import Design
from pygets.inputs.roles import column_lags
from pygets.inputs.source import Regressors
from pygets.inputs.system import System
from pygets.regression.indicator_paths import dated_values
from pygets.regression.internals import error_model_of, require
from pygets.regression.mean_equation import MeanEquation
from pygets.stability.vecm.breaks.scenarios import obstacle
from pygets.stability.vecm.diagnostics import most_lags, selected_lags
from pygets.stability.vecm.doubts import drifting
from pygets.stability.vecm.indicators import IndicatorSearch
from pygets.stability.vecm.model import DETERMINISTIC, PARTS, Breaks, Model, calendar_seasons
from pygets.stability.vecm.specification import (
    SpecifiedSystem,
    SystemData,
    items,
    mentions,
    read_seasons,
    read_system,
    specified_of,
)

_LONGEST_SEASON = 53  # the weeks of a year
_ECHO_LEVEL = 0.01  # mild, because only the few rows after an impulse are tested


@dataclass(frozen=True, eq=False)
class Inheritance:
    """What a fitted equation hands on to its system, and what it leaves behind."""

    design: Design
    # By column: the lag, if it is one of the system's variables, and the rows after which it
    # repeats, if it is seasonal. Both are 0 otherwise.
    lags: list[int]
    periods: list[int]

    @classmethod
    def of(cls, design: Design, system: System) -> "Inheritance":
        first = design.source.timeline.locate(system.timeline.date(0), "data")
        levels = np.full((len(design.source.y), len(system.names)), np.nan)
        levels[first : first + len(system.values)] = system.values
        changes = np.diff(levels, axis=0, prepend=np.nan)
        lags, periods = [], []
        for j, (column, lag) in enumerate(zip(design.columns, column_lags(design), strict=True)):
            values = column.values(design.source)
            periods.append(
                _period(values[design.rows[0] : design.rows[-1] + 1]) if lag is None else 0
            )
            name = design.response if j in design.own_lags or column.average else column.name
            if (past := design.own_lags.get(j)) and past.length == 1:
                values = (values - past.offset) / past.slope
            if lag is not None and _is_lag_of(values, changes, lag):
                lags.append(lag + 1)
            elif lag and (
                _is_lag_of(values, levels, lag)
                or any(mentions(name, each) for each in system.names)
            ):
                lags.append(lag)
            else:
                lags.append(0)
        return cls(design, lags, periods)

    @property
    def longest_lag(self) -> int:
        return max(self.lags, default=0)

    @property
    def k_ar_diff(self) -> int:
        """One at least: an equation's lags say nothing of its regressors' own dynamics."""
        return max(self.longest_lag - 1, 1)

    @property
    def seasons(self) -> int:
        period = math.lcm(*filter(None, self.periods))
        if period == 1 or period > _LONGEST_SEASON:
            return 0
        calendar = calendar_seasons(self.design.timeline)
        return calendar if calendar and not calendar % period else period

    @property
    def has_drift(self) -> bool:
        return any(column.role == "drift" for column in self.design.columns)

    @property
    def outliers(self) -> list[int]:
        """The table's rows where an impulse or a fading shock begins."""
        indicators = (column.indicator for column in self.design.columns)
        rows = (each.row for each in indicators if each and each.kind in ("iis", "decay"))
        return [int(self.design.rows[row]) for row in rows if row is not None]

    @property
    def unweighted(self) -> Ints:
        """The table's rows that a weight of zero left out."""
        weights = self.design.source_weights
        return np.flatnonzero([] if weights is None else weights == 0)

    def fading_shocks(self, system: System, impulses: list[int]) -> tuple[Regressors, ...]:
        """Those that begin on one of the table's rows `impulses`, and have rows left to fade in."""
        design, times = self.design, self.design.source.timeline.times
        last = design.source.timeline.locate(system.timeline.date(len(system.values) - 1), "data")
        shapes = {
            column.name: dated_values(column, design, times)
            for column in design.columns
            if column.indicator and column.indicator.kind == "decay"
        }
        return tuple(
            Regressors((name,), values[:, None])
            for name, values in shapes.items()
            if np.count_nonzero(values[: last + 1]) > 2 and values.argmax() in impulses
        )

    def note(self, specified: SpecifiedSystem, taken: list[str]) -> str:
        """What was and wasn't carried over, with `taken` after the variables."""
        taken = [f"the variables {listing(specified.system.names)}", *taken]
        text = f"Carried over from the fitted model: {'; '.join(taken)}."
        if not (
            left := [name for j, name in enumerate(self.design.names) if self._lost(j, specified)]
        ):
            return text
        return (
            f"{text} Not carried over: {listing(left)}. Add such terms with exog=, a trend with "
            "deterministic=, and known breaks with null_breaks=."
        )

    def _lost(self, j: int, specified: SpecifiedSystem) -> bool:
        model, system = specified.model, specified.system
        column, lag, period = self.design.columns[j], self.lags[j], self.periods[j]
        if column.name in (*model.exog_names, *system.names):
            return False
        if (found := column.indicator) and found.kind == "iis" and found.row is not None:
            return self.design.rows[found.row] not in specified.table_rows(model.impulses)
        if column.role == "constant":
            return "c" not in model.deterministic
        if period:
            return not model.seasons or bool(model.seasons % period)
        if lag:
            return lag > model.lags + 1
        steps = np.diff(self.design.x[:, j]) / np.diff(self.design.rows)
        is_trend = steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
        return not (is_trend and "l" in model.deterministic)


def _is_lag_of(values: Floats, series: Floats, lag: int) -> bool:
    gaps = np.abs(values[lag:, None] - series[: len(series) - lag])
    gaps = gaps[~np.isnan(gaps).any(axis=1)]
    return bool(len(gaps) and gaps.max(axis=0).min() <= 1e-9 * np.nanstd(values))


def _period(values: Floats) -> int:
    noise = 1e-9 * np.ptp(values)
    for period in range(2, min(len(values) // 2, _LONGEST_SEASON) + 1) if noise > 0 else ():
        if np.abs(values[period:] - values[:-period]).max() <= noise:
            return period
    return 0


def specify_null(
    data: object,
    *,
    variables: object,
    rank: object,
    k_ar_diff: object,
    deterministic: object,
    seasons: object,
    exog: object,
    impulses: object,
    breaks_in: object,
    time: object,
    missing: str,
) -> tuple[SpecifiedSystem, Breaks]:
    """The null model, and the breaks that it inherits. An option that is None is left to a fit."""
    require(data, Support.LEAST_SQUARES, "vecm_breaks")
    source = read_system(data, True, variables=variables, exog=exog, time=time, missing=missing)
    given: dict[str, Any] = {"p": len(source.system.names), "breaks_in": _parts(breaks_in)}
    if rank is not None:
        given["rank"] = options.count("rank", rank)
    if k_ar_diff is not None:
        given["lags"] = options.count("k_ar_diff", k_ar_diff, 0)
    if deterministic is not None:
        given["deterministic"] = options.choice("deterministic", deterministic, DETERMINISTIC)
    if seasons is not None:
        given["seasons"] = read_seasons(seasons)
    rows = None
    if impulses is not None:
        rows = [source.table.timeline.locate(date, "impulses") for date in items(impulses)]
    if fitted := specified_of(data):
        specified, breaks = _from_system(fitted, source, given, rows)
        message = "The system's restrictions were left out. Impose them with restrictions=."
        notes = [warn(message, InferenceWarning)] if fitted.restricted else []
        return replace(specified, notes=(*specified.notes, *notes)), breaks
    model = replace(Model(p=0, rank=1, lags=1, deterministic="ci"), **given)
    if source.design is None:
        return source.specified(model, _check, rows or ()), ()
    persistent = isinstance(data, MeanEquation) and error_model_of(data).is_autocorrelated
    return _from_equation(source.design, persistent, source, model, set(given), rows), ()


def _from_equation(
    design: Design,
    autocorrelated: bool,
    source: SystemData,
    plain: Model,
    given: set[str],
    impulses: list[int] | None,
) -> SpecifiedSystem:
    fit, taken = Inheritance.of(design, source.system), []
    inherited: dict[str, Any] = {"lags": fit.k_ar_diff, "seasons": fit.seasons}
    if fit.has_drift and "deterministic" not in given:
        # It is a trend in the relation. A drift of the regressors needs the constant outside.
        code = "coli" if set(drifting(source.system)) - {design.response} else "cili"
        plain = replace(plain, deterministic=code)
        taken.append(f'its drift, as deterministic="{code}"')
        if not plain.levels_shift_freely and code == "coli":  # or their units would matter
            levels = source.system.values - source.system.values[0]
            source = replace(source, system=replace(source.system, values=levels))
            taken[-1] += ", with the series measured from their first values"
    wanted = replace(plain, **{name: v for name, v in inherited.items() if name not in given})
    model, notes = _within_sample(wanted, plain, len(source.system.values) - len(source.exog_names))
    outliers = fit.outliers if impulses is None else []
    rows = [*outliers, *fit.unweighted.tolist()] if impulses is None else impulses
    if "gamma" not in model.breaks_in:  # or each regime would need its own
        shocks = [
            s for s in fit.fading_shocks(source.system, rows) if s.names[0] not in source.exog_names
        ]
        source = replace(source, exog=(*source.exog, *shocks))
    specified = source.specified(model, _check, rows)

    if "lags" not in given and autocorrelated:
        # The system's lags do the work of the error model, and of the regressors' own dynamics.
        most = max(most_lags(specified.system, specified.model), model.lags)
        masked = [*rows, *(row + 1 for row in outliers)]
        longest = source.specified(replace(model, lags=most), lambda *_: None, masked)
        model = replace(model, lags=selected_lags(longest.system, longest.model, model.lags))
        specified = source.specified(model, _check, rows)
        taken.append(f"its autocorrelated errors, as k_ar_diff={model.lags}")
    elif "lags" not in given and fit.longest_lag > 1 and model.lags == fit.k_ar_diff:
        taken.append(f"its lags up to {fit.longest_lag}, as k_ar_diff={model.lags}")
    if "seasons" not in given and model.seasons:
        taken.append(f"its seasonals, as seasons={model.seasons}")
    if impulses is None and specified.model.impulses:
        specified = _with_echoes(specified, outliers)
        taken.append(
            "its outliers and rows of no weight" if len(fit.unweighted) else "its outliers"
        )
        taken[-1] += ", as dummies"
    notes.append(fit.note(specified, taken))
    if design.source_weights is not None and np.ptp(design.source_weights[design.rows]):
        notes.append(
            "The weights describe one equation's errors and not those of the other variables, so "
            "the system is fitted without them. The wild bootstrap allows for unequal variances."
        )
    return replace(specified, notes=(*specified.notes, *notes))


def _with_echoes(specified: SpecifiedSystem, outliers: list[int]) -> SpecifiedSystem:
    """An outlier that a level soon undoes also upsets the rows that have it as a lag."""
    model, first = specified.model, specified.data.first_row(specified.system)
    later = tuple(row - first + lag for row in outliers for lag in range(1, model.lags + 2))
    search = IndicatorSearch(specified.system.values, True, False, _ECHO_LEVEL, later)
    with np.errstate(all="ignore"):
        return replace(specified, model=search.run(model))


def _from_system(
    fitted: SpecifiedSystem, source: SystemData, given: dict[str, Any], impulses: list[int] | None
) -> tuple[SpecifiedSystem, Breaks]:
    """Its steps become known breaks where those shift the means, and otherwise regressors."""
    own = fitted.model
    model = replace(
        Model(own.p, own.rank, own.lags, own.deterministic, seasons=own.seasons), **given
    )
    if not 0 < model.rank < own.p and "rank" not in given:
        raise PygetsError(
            f"The system has rank {own.rank}, and a test for breaks needs a rank from 1 to "
            f"{own.p - 1}. To test under an assumed rank, pass it, as in rank=1."
        )
    rows = fitted.table_rows(own.impulses) if impulses is None else impulses
    specified = source.specified(model, _check, rows)
    steps, timeline = fitted.table_rows(own.steps), source.table.timeline
    breaks = tuple(row - 1 - source.first_row(specified.system) for row in steps)
    shifts = "beta" in model.breaks_in and "ci" in model.deterministic
    fits = not obstacle(breaks, specified.model, specified.system.timeline) if steps else True
    if not steps or (fits and (shifts or "gamma" in model.breaks_in)):
        return specified, breaks
    names = tuple(f"sis{timeline.label(row)}" for row in steps)
    block = Regressors(names, (np.arange(len(timeline))[:, None] >= steps).astype(np.float64))
    return replace(source, exog=(*source.exog, block)).specified(model, _check, rows), ()


def _parts(breaks_in: object) -> frozenset[str]:
    parts = [options.choice("Each of breaks_in", part, PARTS) for part in items(breaks_in)]
    if not parts:
        raise PygetsError(f"breaks_in is empty. Choose from {', '.join(map(repr, PARTS))}.")
    return frozenset(parts)


def _within_sample(wanted: Model, plain: Model, n_rows: int) -> tuple[Model, list[str]]:
    """As much of a fit's lags and seasonals as the sample has room for."""
    model = wanted
    while n_rows < _rows_needed(model) and model != plain:
        shorter = model.lags > plain.lags
        model = replace(model, lags=model.lags - 1) if shorter else plain
    if model == wanted:
        return model, []
    message = (
        f"The fitted model calls for k_ar_diff={wanted.lags} and seasons={wanted.seasons}, but "
        f"the system has rows only for k_ar_diff={model.lags} and seasons={model.seasons}, so "
        "the test may reject too often. Use fewer variables or a longer sample."
    )
    return model, [warn(message, InferenceWarning)]


def _rows_needed(model: Model) -> int:
    return max(model.rows_needed(1), 2 * model.shortest_regime) + model.lags + 1


def _check(model: Model, system: System) -> None:
    n, p = system.values.shape
    if model.rank >= p:
        raise PygetsError(
            f"rank must be below the number of variables, {p}, and it is {model.rank}. At full "
            "rank the variables are stationary; use supwald for those."
        )
    if "gamma" in model.breaks_in and not model.p2:
        raise PygetsError(
            'breaks_in has "gamma", but the model has no lagged difference and no unrestricted '
            'term. Raise k_ar_diff, use deterministic="co", or leave "gamma" out.'
        )
    if n < (needed := model.rows_needed(1) + model.lags + 1):
        more = len(model.exog_names) + len(model.impulses) + max(model.seasons - 1, 0)
        raise PygetsError(
            f"There are {n} usable rows, and {p} variables with k_ar_diff={model.lags}"
            + f", {more:,} seasonal or exogenous terms" * bool(more)
            + f" and a break in {model.parts} need {needed}. Use fewer lags"
            + ", terms" * bool(more)
            + " or variables."
        )
