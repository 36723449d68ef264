"""From the user's data and options to a system and its model."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, read_only
from pygets.core.errors import DataWarning, InferenceWarning, PygetsError, listing, suggestion, warn
from pygets.core.ols import independent_columns
from pygets.inputs.build import build_design, fitted_design, is_statsmodels
from pygets.inputs.design import Design, unique_names
from pygets.inputs.frames import as_frame
from pygets.inputs.regressors import read_regressors
from pygets.inputs.roles import current_variables
from pygets.inputs.sample import require_finite, require_variation
from pygets.inputs.source import Regressors, Table
from pygets.inputs.system import System, build_system, named_series
from pygets.stability.vecm.inheritance import Inheritance, mentions
from pygets.stability.vecm.model import DETERMINISTIC, PARTS, Breaks, Model, first_season, label


def read_exog(exog: object, table: Table, design: Design | None) -> Regressors:
    """On all the table's rows, from names and formula terms or from a table of its own."""
    listed = exog is None or isinstance(exog, str | list | tuple | pd.Index | np.ndarray)
    terms = options.as_list(exog) if listed else []
    if not (listed and all(isinstance(term, str) for term in terms)):
        return read_regressors(exog, table, "exog")
    blocks = [_named(str(term), table, design) for term in dict.fromkeys(terms)]
    names = unique_names([name for block in blocks for name in block.names])
    nothing = np.empty((len(table.timeline), 0))
    return Regressors(tuple(names), np.hstack([nothing, *(block.values for block in blocks)]))


def _named(term: str, table: Table, design: Design | None) -> Regressors:
    if design is not None and term in design.names:
        position = design.names.index(term)
        if design.columns[position].role != "indicator":
            return Regressors((term,), named_series(term, table, design)[:, None])
        values = np.full((len(table.timeline), 1), np.nan)
        values[design.rows, 0] = design.x[:, position]
        return Regressors((term,), values)
    if term in table.frame.columns:
        return read_regressors(f"`{term}`", table, "exog")
    if not re.search(r"[(~+]", term):
        known = [*table.frame.columns, *(design.names if design else ())]
        raise PygetsError(f"exog has {term!r}, which is not in the data.{suggestion(term, known)}")
    return read_regressors(term, table, "exog")


def on_common_rows(
    system: System, exog: Regressors, table: Table, lags: int
) -> tuple[System, Floats]:
    """Both on the rows where both exist. The rows that only supply lags need no `exog`."""
    first = table.timeline.locate(system.timeline.date(0), "data")
    rows = first + np.arange(len(system.values))
    complete = np.flatnonzero(~np.isnan(exog.values[rows]).any(axis=1))
    if not len(complete) or complete[-1] <= lags:
        raise PygetsError(
            f"exog has no complete row in the sample ({system.timeline.span()}). Check its dates."
        )
    kept = slice(max(complete[0] - lags - 1, 0), complete[-1] + 1)
    remedy = "A system with lags cannot skip a row. Fill it in, or leave it out of exog."
    require_finite(exog.values, exog.names, table, rows[kept][lags + 1 :], None, remedy)
    shorter = replace(system, values=system.values[kept], timeline=system.timeline.take(kept))
    return shorter, exog.values[rows[kept]]


def with_exog(model: Model, names: tuple[str, ...], values: Floats) -> tuple[Model, list[str]]:
    """The model with the columns that its deterministic terms do not hold already."""
    own = model.columns(np.zeros((1, len(values), model.p)))[0]
    own = own[:, own.any(axis=0)]
    kept = independent_columns(np.hstack([own, values[model.lags + 1 :]]))[own.shape[1] :]
    chosen = tuple(name for name, keep in zip(names, kept, strict=True) if keep)
    model = replace(model, exog_names=chosen, exog=read_only(values[:, kept]))
    if kept.all():
        return model, []
    message = (
        f"Dropped {listing(repr(name) for name in names if name not in chosen)} from exog: zero "
        "in the sample, or collinear with the deterministic terms and the columns before it."
    )
    return model, [warn(message, DataWarning)]


_COLLINEAR = 1e-9  # differences keep fewer digits than levels
_EXACT = 1e-5  # moment matrices square this share, and then count as singular


def independent_variables(system: System) -> System:
    """Drop each variable that is a constant plus a combination of those before it."""
    names, (n, p) = np.array(system.names, dtype=object), system.values.shape
    require_variation(system.values[:, 0], names[0])
    if n <= 2 * p:
        raise PygetsError(
            f"There are {n} usable rows for {p} variables, and a system needs more than {2 * p}. "
            "Choose fewer with variables=, or use a longer sample."
        )
    changes = np.diff(system.values, axis=0)
    moving = np.abs(changes).max(axis=0) > 8e-16 * np.abs(system.values).max(axis=0)
    kept = independent_columns(changes * moving, _COLLINEAR)
    beside_trend = np.column_stack([np.ones(n - 1), changes[:, kept]])
    if len(trends := names[kept][~independent_columns(beside_trend, _COLLINEAR)[1:]]):
        raise PygetsError(
            f"{trends[0]!r} is a linear trend, or differs from other variables only by one. If it "
            f"holds the dates, pass time={trends[0]!r}. Otherwise leave it out with variables=, "
            'and get a trend from deterministic="coli".'
        )
    notes = system.notes
    if not kept.all():
        dropped = listing(map(repr, names[~kept]))
        message = f"Dropped {dropped}: constant, or collinear with the variables before it."
        notes += (warn(message, DataWarning),)
    if kept.sum() < 2:
        raise PygetsError(
            f"A cointegrated system needs at least two variables, and there is only {names[0]!r}. "
            "Name them, in levels, with variables=."
        )
    values = read_only(system.values[:, kept])
    return replace(system, values=values, names=tuple(names[kept]), notes=notes)


def differences_note(system: System) -> list[str]:
    suspects = [
        repr(name)
        for name, values in zip(system.names, system.values.T, strict=True)
        if re.match(r"(d|diff)\(", name) or _reverts_quickly(values)
    ]
    if not suspects:
        return []
    message = (
        f"{listing(suspects)} look{'s' * (len(suspects) == 1)} like differences or growth rates "
        "rather than levels. A VECM takes levels and differences them itself; name them with "
        "variables=."
    )
    return [warn(message, InferenceWarning)]


def _reverts_quickly(values: Floats) -> bool:
    """A low autocorrelation, and one that a short random walk would rarely show."""
    shortfall = np.diff(values).var() / (2 * values.var())  # about 1 − the autocorrelation
    return bool(shortfall > 0.5 and len(values) * shortfall > 20)


def refuse_exact_fit(system: System, model: Model, breaks: Breaks) -> None:
    """A scenario that leaves no error must not be left out, or a wrong date would come first."""
    columns, p = model.columns(system.values[None])[0], model.p
    regime = np.eye(len(breaks) + 1)[model.regimes(breaks, len(system.values))]
    whole = model.p2 * ("gamma" not in model.breaks_in)
    split = (regime[:, :, None] * columns[:, None, whole:-p]).reshape(len(columns), -1)
    noisy = independent_columns(np.hstack([columns[:, :whole], split, columns[:, -p:]]), _EXACT)
    if not noisy[-p:].all():
        raise PygetsError(
            f"With a break at {label(breaks, system.timeline)}, the model fits "
            f"{system.names[int(noisy[-p:].argmin())]!r} (or its relation to the others) exactly, "
            "up to rounding, so that break needs no test. To look for more, subtract the step, or "
            "leave the variable out if it is a dummy."
        )


def unfit_null(system: System, model: Model) -> PygetsError:
    """The error for a null model whose moments are singular, with the column at fault if any."""
    z2, z1 = model.column_names(system.names)
    names = [*z2, *(f"L({name})" if name in system.names else name for name in z1)]
    names += [f"d({name})" for name in system.names]
    dependent = np.flatnonzero(~independent_columns(model.columns(system.values[None])[0], _EXACT))
    cause = "in one of its regimes, a variable is constant or follows exactly from the others"
    if len(dependent):
        cause = f"{names[dependent[0]]} follows, up to rounding, from the model's other terms"
    return PygetsError(
        f"The null model cannot be fitted: {cause}. Leave out variables that are lags of others "
        "or have no noise, and recentre any whose level dwarfs its movements."
    )


class SpecifiedSystem(NamedTuple):
    system: System
    model: Model
    notes: list[str]


def specify(
    data: object,
    *,
    variables: object,
    rank: object,
    k_ar_diff: object,
    deterministic: object,
    seasons: object,
    exog: object,
    breaks_in: object,
    time: object,
    missing: str,
) -> SpecifiedSystem:
    design = build_design(data) if is_statsmodels(data) else fitted_design(data)
    table = regressors = None
    if exog is not None:
        table = (
            design.source.table
            if design
            else Table.read(as_frame(data, "data", "x"), time, missing)
        )
        regressors = read_exog(exog, table, design)
        variables = _endogenous(variables, regressors, table, design)
    system = independent_variables(
        build_system(design or data, variables, time=time, missing=missing)
    )
    model = Model(
        len(system.names),
        options.count("rank", rank),
        1 if k_ar_diff is None else options.count("k_ar_diff", k_ar_diff, 0),
        options.choice("deterministic", deterministic, DETERMINISTIC),
        _parts(breaks_in),
        0 if seasons is None else _seasons(seasons),
    )
    notes: list[str] = []
    if inheritance := Inheritance.of(design, system) if design else None:
        wanted = replace(
            model,
            lags=inheritance.k_ar_diff if k_ar_diff is None else model.lags,
            seasons=inheritance.seasons if seasons is None else model.seasons,
        )
        n_exog = len(regressors.names) if regressors else 0
        model, notes = _within_sample(wanted, model, len(system.values) - n_exog)
    if table and regressors and regressors.names:
        system, values = on_common_rows(system, regressors, table, model.lags)
        _check(replace(model, exog_names=regressors.names), system)
    else:
        _check(model, system)
    model = replace(model, first_season=first_season(model.seasons, system.timeline))
    if regressors and regressors.names:
        model, dropped = with_exog(model, regressors.names, values)
        notes += dropped
    if inheritance:
        notes.append(
            inheritance.note(model, system, lags=k_ar_diff is None, seasons=seasons is None)
        )
    return SpecifiedSystem(system, model, [*system.notes, *notes])


def _endogenous(
    variables: object, exog: Regressors, table: Table, design: Design | None
) -> list[str]:
    """The system's variables, without those that `exog` is made of."""
    names = [str(name) for name in options.as_list(variables)]
    if not names and design:
        names = [design.response, *(column.name for column in current_variables(design))]
    names = names or [name for name in table.frame.columns if name != table.time]
    sources = exog.formula.variables if exog.formula else ()
    kept = [
        name
        for name in names
        if name not in sources
        and not any(mentions(term, name) or mentions(name, term) for term in exog.names)
    ]
    if len(kept) < 2:
        raise PygetsError(
            f"The variables in exog leave the system, which then has {len(kept)} and needs two. "
            "Take some out of exog. The system's own lags come from k_ar_diff."
        )
    return kept


def _parts(breaks_in: object) -> frozenset[str]:
    parts = [options.choice("Each of breaks_in", part, PARTS) for part in items(breaks_in)]
    if not parts:
        raise PygetsError(f"breaks_in is empty. Choose from {', '.join(map(repr, PARTS))}.")
    return frozenset(parts)


def _seasons(seasons: object) -> int:
    count = options.count("seasons", seasons, 0)
    return count if count > 1 else 0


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
        more = len(model.exog_names) + max(model.seasons - 1, 0)
        raise PygetsError(
            f"There are {n} usable rows, and {p} variables with k_ar_diff={model.lags}"
            + f", {more:,} seasonal or exogenous terms" * bool(more)
            + f" and a break in {model.parts} need {needed}. Use fewer lags"
            + ", terms" * bool(more)
            + " or variables."
        )


def items(value: object) -> list[object]:
    """None as no items and a date as one. Unlike `as_list`, it keeps an array's rows and dates."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return [value[()]]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [item.item() if isinstance(item, np.integer) else item for item in value]
    return [] if value is None else [value]
