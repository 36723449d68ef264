"""From the user's data and options to a system and its model."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, read_only
from pygets.core.errors import DataWarning, PygetsError, listing, suggestion, warn
from pygets.core.ols import independent_columns
from pygets.inputs.build import build_design, fitted_design, is_statsmodels
from pygets.inputs.design import Design, unique_names
from pygets.inputs.frames import as_frame
from pygets.inputs.regressors import read_regressors
from pygets.inputs.roles import current_variables
from pygets.inputs.sample import require_finite, require_variation
from pygets.inputs.source import Regressors, Table
from pygets.inputs.system import System, build_system, named_series
from pygets.regression.long_run.levels import related_levels
from pygets.stability.vecm.model import Breaks, Model, first_season, label


def read_exog(exog: object, table: Table, design: Design | None) -> tuple[Regressors, ...]:
    """On all the table's rows, from names and formula terms or from a table of its own."""
    listed = exog is None or isinstance(exog, str | list | tuple | pd.Index | np.ndarray)
    terms = options.as_list(exog) if listed else []
    if not (listed and all(isinstance(term, str) for term in terms)):
        return (read_regressors(exog, table, "exog"),)
    return tuple(_named(str(term), table, design) for term in dict.fromkeys(terms))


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
_NO_NOISE = 1e-8  # a column with less outside the others leaves the estimates no digits
_EXACT = 1e-5  # moment matrices square this share, and then count as singular


def independent_variables(system: System, drop: bool) -> System:
    """Drop or refuse each variable that is a constant plus a combination of those before it."""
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
        cause = "constant, or collinear with the variables before it."
        if not drop:
            raise PygetsError(
                f"A system cannot hold {dropped}: {cause} Leave it out with variables=."
            )
        notes += (warn(f"Dropped {dropped}: {cause}", DataWarning),)
    if kept.sum() < 2:
        raise PygetsError(
            f"A cointegrated system needs at least two variables, and there is only {names[0]!r}. "
            "Name them, in levels, with variables=."
        )
    values = read_only(system.values[:, kept])
    return replace(system, values=values, names=tuple(names[kept]), notes=notes)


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


def require_noise(system: System, model: Model) -> None:
    if not independent_columns(model.columns(system.values[None])[0], _NO_NOISE).all():
        raise unfit_null(system, model, "The system")


def unfit_null(system: System, model: Model, owner: str = "The null model") -> PygetsError:
    """The error for a null model whose moments are singular, with the column at fault if any."""
    z2, z1 = model.column_names(system.names)
    names = [*z2, *(f"L({name})" if name in system.names else name for name in z1)]
    names += [f"sis{system.timeline.label(row)}" for row in model.steps]
    names += [f"d({name})" for name in system.names]
    dependent = np.flatnonzero(~independent_columns(model.columns(system.values[None])[0], _EXACT))
    cause = "in one of its regimes, a variable is constant or follows exactly from the others"
    if len(dependent):
        cause = f"{names[dependent[0]]} follows, up to rounding, from the model's other terms"
    return PygetsError(
        f"{owner} cannot be fitted: {cause}. Leave out variables that are lags of others "
        "or have no noise, and recentre any whose level dwarfs its movements."
    )


@dataclass(frozen=True, eq=False)
class SystemData:
    """The variables on all rows where they exist, and the regressors on all rows of the table."""

    system: System
    exog: tuple[Regressors, ...]
    table: Table
    design: Design | None  # of the equation that they came from

    @property
    def exog_names(self) -> tuple[str, ...]:
        return tuple(unique_names([name for block in self.exog for name in block.names]))

    def first_row(self, system: System) -> int:
        """Where this part of the variables begins in the table."""
        return self.table.timeline.locate(system.timeline.date(0), "data")

    def specified(
        self, model: Model, check: Callable[[Model, System], None], impulses: Iterable[int] = ()
    ) -> "SpecifiedSystem":
        """The model with `exog`, on the rows that it can use. `impulses` are rows of the table."""
        system, names, notes = self.system, self.exog_names, list[str]()
        if names:
            exog = Regressors(names, np.hstack([block.values for block in self.exog]))
            system, values = on_common_rows(system, exog, self.table, model.lags)
        first = self.first_row(system)
        rows = sorted(
            t - first for t in set(impulses) if model.lags < t - first < len(system.values)
        )
        if names:  # a dummy in exog may hold an impulse already
            dummies = values[:, np.count_nonzero(values[model.lags + 1 :], axis=0) == 1]
            rows = [row for row in rows if not dummies[row].any()]
        season = first_season(model.seasons, system.timeline)
        model = replace(model, first_season=season, impulses=tuple(rows), exog_names=(), exog=None)
        check(replace(model, exog_names=names), system)
        if names:
            model, notes = with_exog(model, names, values)
        return SpecifiedSystem(self, system, model, (*system.notes, *notes))


@dataclass(frozen=True, eq=False)
class SpecifiedSystem:
    data: SystemData
    system: System
    model: Model
    notes: tuple[str, ...]
    restricted: bool = False  # whether alpha or beta are, which the model does not record

    def table_rows(self, rows: Iterable[int]) -> list[int]:
        first = self.data.first_row(self.system)
        return [first + row for row in rows]


@dataclass(frozen=True, eq=False, repr=False)
class FittedSystem:
    """What the result of `vecm` hands on to other calls."""

    _specified: SpecifiedSystem


def specified_of(data: object) -> SpecifiedSystem | None:
    return data._specified if isinstance(data, FittedSystem) else None


def read_system(
    data: object, drop: bool, *, variables: object, exog: object, time: object, missing: str
) -> SystemData:
    """From a table, an equation or a fitted system. `drop` is for `independent_variables`."""
    blocks: tuple[Regressors, ...] = ()
    if fitted := specified_of(data):
        if time is not None:
            raise PygetsError("A fitted model brings its own dates, so leave out time=.")
        if variables is None and exog is None:
            return fitted.data
        table, design, blocks = fitted.data.table, fitted.data.design, fitted.data.exog
        variables = fitted.system.names if variables is None else variables
        data = table
    elif design := build_design(data) if is_statsmodels(data) else fitted_design(data):
        table = design.source.table
        variables = related_levels(design) if variables is None else variables
    else:
        table = Table.read(as_frame(data, "data", "x"), time, missing)
    if exog is not None:
        given = read_exog(exog, table, design)
        variables = _endogenous(variables, given, table, design)
        blocks += given
    system = build_system(design or data, variables, time=time, missing=missing)
    return SystemData(independent_variables(system, drop), blocks, table, design)


def read_seasons(seasons: object) -> int:
    count = options.count("seasons", seasons, 0)
    return count if count > 1 else 0


def _endogenous(
    variables: object, exog: tuple[Regressors, ...], table: Table, design: Design | None
) -> list[str]:
    """The system's variables, without those that `exog` is made of."""
    names = [str(name) for name in options.as_list(variables)]
    if not names and design:
        names = [design.response, *(column.name for column in current_variables(design))]
    names = names or [name for name in table.frame.columns if name != table.time]
    sources = {name for block in exog if block.formula for name in block.formula.variables}
    terms = [term for block in exog for term in block.names]
    kept = [
        name
        for name in names
        if name not in sources
        and not any(mentions(term, name) or mentions(name, term) for term in terms)
    ]
    if len(kept) < 2:
        raise PygetsError(
            f"The variables in exog leave the system, which then has {len(kept)} and needs two. "
            "Take some out of exog. The system's own lags come from k_ar_diff."
        )
    return kept


def items(value: object) -> list[object]:
    """None as no items and a date as one. Unlike `as_list`, it keeps an array's rows and dates."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return [value[()]]
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [item.item() if isinstance(item, np.integer) else item for item in value]
    return [] if value is None else [value]


def mentions(term: str, variable: str) -> bool:
    """Whether a column's name is this variable's, or that of a formula term or a level of it."""
    as_term = ")" in term or term.endswith("]")
    pattern = rf"(?<![\w.]){re.escape(variable)}(?![\w.(])"
    return term == variable or (as_term and re.search(pattern, term) is not None)
