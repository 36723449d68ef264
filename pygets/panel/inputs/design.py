"""From a formula and a long table to a panel's response and regressors, on its usable rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints, floats
from pygets.core.errors import DataWarning, PygetsError, listing, warn
from pygets.core.limits import CANDIDATE_REGRESSORS, refuse_above
from pygets.core.ols import independent_columns
from pygets.inputs.design import unique_names
from pygets.inputs.feedback import PROBES, History, Past, explained_variable, terms_using
from pygets.inputs.formulas.binding import evaluate_formula, grouped_terms
from pygets.inputs.formulas.bound import Evaluated
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.frames import as_frame, is_labelled
from pygets.inputs.regressors import read_regressors, read_weights, rows_with_weight
from pygets.inputs.sample import require_finite, require_variation
from pygets.inputs.source import Regressors, Table
from pygets.panel.absorption import EFFECTS, Absorber, Effects, Grouped, Whitening
from pygets.panel.inputs.index import RowNames, read_index, respelt_units
from pygets.panel.inputs.response import Level
from pygets.panel.layout import Layout

MOST_ROWS = 200_000
MOST_DATES = 1_000
MOST_CELLS = 2_000_000  # units times the rows of the longest


@dataclass(frozen=True, eq=False)
class PanelDesign:
    """Everything is finite, and the regressors are independent of each other and the effects."""

    response: str
    y: Floats
    x: Floats
    names: tuple[str, ...]
    effects: Effects
    weights: Floats | None
    variables: Mapping[str, Floats]  # whose coefficients can break, even if effects absorb them
    terms: tuple[str, ...]  # those of them that the formula has
    user_sets: tuple[Regressors, ...]
    feedback: Mapping[str, Past]  # by name, of the regressors and of the columns of uis
    notes: tuple[str, ...]
    level: Level
    absorbed: str = ""  # the terms of `absorb`, as written
    n_factors: int = 0  # once estimated, they are the last of the effects' terms

    @property
    def layout(self) -> Layout:
        return self.effects.layout

    @property
    def effect(self) -> str:
        return self.effects.effect

    @property
    def scales(self) -> Floats:
        """What weighting multiplies each row by."""
        return np.ones(len(self.y)) if self.weights is None else np.sqrt(self.weights)

    @property
    def weighting(self) -> Whitening:
        return Whitening.of(self.layout, self.scales, np.ones(1), 0)

    def absorber(self, whitening: Whitening) -> Absorber:
        return Absorber(self.effects, whitening, self.x)

    def of_units(self, units: Ints, tol: float) -> tuple["PanelDesign", Ints]:
        """The design of these units in this order, and its rows here."""
        layout, rows = self.layout.of_units(units)
        taken = replace(
            self,
            y=self.y[rows],
            x=self.x[rows],
            effects=Effects(layout, self.effect, tuple(t.take(rows) for t in self.effects.terms)),
            weights=None if self.weights is None else self.weights[rows],
            variables={name: values[rows] for name, values in self.variables.items()},
            user_sets=tuple(Regressors(each.names, each.values[rows]) for each in self.user_sets),
            level=replace(self.level, rows=self.level.rows[rows]),
        )
        return _without_absorbed(taken, tol), rows


def read_design(
    formula: object,
    data: Any,
    *,
    index: object,
    effect: object,
    absorb: object,
    ar: object,
    weights: Any,
    uis: Any,
    missing: object,
    formula_engine: str,
    tol: float,
) -> PanelDesign:
    effect, lags = options.choice("effect", effect, EFFECTS), _lags(ar)
    drop = options.choice("missing", missing, ("raise", "drop")) == "drop"
    if not isinstance(formula, str) or "~" not in formula or data is None:
        raise PygetsError(
            "isatpanel takes a formula and then a table with one row for each unit and date, as "
            'in isatpanel("y ~ x", df, index=("country", "year"), fesis=True).'
        )
    reader = _Reader.of(as_frame(data, "data", "x"), index, drop, formula_engine)
    model, layout = reader.evaluate(formula), reader.layout
    if model.y is None or model.response is None:
        raise PygetsError(f'The formula {formula!r} has no response. Write it like "y ~ x".')
    constant = ["mconst"] * (effect == "none" and model.intercept)
    names = unique_names([*constant, *(f"ar{lag}" for lag in lags), *model.names])
    past = [np.append(model.y, np.nan)[layout.earlier(lag)] for lag in lags]
    x = np.column_stack([np.ones((len(layout), len(constant))), *past, model.x])
    user_sets = reader.user_sets(uis)
    given = None if weights is None else reader.weights(weights)
    extra = [*user_sets, *([] if given is None else [Regressors(("weights",), given[:, None])])]
    grouped = reader.grouped(absorb, model)
    extra += [
        Regressors((name,), np.where(groups < 0, np.nan, values)[:, None])
        for name, (groups, values) in grouped.items()
    ]
    rows, notes = reader.usable_rows(
        np.column_stack([model.y, x, *(block.values for block in extra)]),
        [model.response, *names, *(name for block in extra for name in block.names)],
    )
    if given is not None:
        rows, left_out = rows_with_weight(rows, given, reader.table)
        notes += left_out
    require_variation(model.y[rows], model.response)
    for block in user_sets:
        if (same := (block.values[rows] == model.y[rows, None]).all(axis=0)).any():
            name = block.names[same.argmax()]
            raise PygetsError(f"uis has {name!r}, which is the response itself. Leave it out.")
    design = PanelDesign(
        model.response,
        model.y[rows],
        x[rows],
        tuple(names),
        Effects(layout.take(rows), effect, tuple(term.take(rows) for term in grouped.values())),
        None if given is None else given[rows],
        dict(zip(names[len(constant) :], x[rows, len(constant) :].T, strict=True)),
        tuple(names[len(constant) + len(lags) :]),
        tuple(Regressors(block.names, block.values[rows]) for block in user_sets),
        reader.feedback(model, lags, names, user_sets, rows),
        (*model.notes, *notes),
        Level.of(model, reader.clock, rows),
        str(absorb).strip(" ~") if grouped else "",
    )
    return _without_absorbed(_with_units_checked(design, layout), tol)


def _lags(ar: object) -> tuple[int, ...]:
    if ar is None or isinstance(ar, Iterable):
        return options.lags("ar", ar)
    order = options.count("ar", ar, 0)
    refuse_above(MOST_DATES, order, "lags", "Use fewer.")
    return tuple(range(1, order + 1))


@dataclass
class _Reader:
    """Reads formulas and columns on all the caller's rows, gathered by unit and date."""

    table: Table
    layout: Layout
    labels: pd.Index  # the caller's, in the caller's order
    clock: Clock
    engine: str
    lagged: list[str]  # the formulas read so far that have lags

    @classmethod
    def of(cls, frame: pd.DataFrame, index: object, drop: bool, engine: str) -> "_Reader":
        shorter = "Aggregate to a lower frequency, or fit groups of units or of dates in turn."
        refuse_above(MOST_ROWS, len(frame), "rows for isatpanel", shorter)
        layout, order = read_index(frame, index)
        refuse_above(MOST_DATES, len(layout.timeline), "dates for isatpanel", shorter)
        cells = len(layout.units) * layout.width
        refuse_above(MOST_CELLS, cells, "for the units times the rows of the longest", shorter)
        gathered = frame.iloc[order]
        for level, name in enumerate(frame.index.names):
            if isinstance(name, str) and name not in frame.columns:
                gathered = gathered.assign(**{name: gathered.index.get_level_values(level)})
        names = RowNames(gathered.index, pd.RangeIndex(len(order)), None, False, layout)
        dates = Clock.of(layout.timeline)
        season = None if dates.season is None else dates.season[layout.date]
        years = dates.years if dates.years is not dates.row else floats(layout.periods + 1)
        clock = Clock(floats(layout.period + 1), years[layout.date], season, layout.earlier)
        return cls(
            Table(gathered, names, order, None, drop), layout, frame.index, clock, engine, []
        )

    def evaluate(self, formula: str, clock: Clock | None = None) -> Evaluated:
        # A dot stands for the other columns, which the units and the dates are not among.
        keys = (str(self.layout.units.name), str(self.layout.timeline.dates.name))
        unnamed = [key for key in keys if not re.search(rf"(?<!\w){re.escape(key)}(?!\w)", formula)]
        table = replace(self.table, frame=self.table.frame.drop(columns=unnamed, errors="ignore"))
        evaluated = evaluate_formula(formula, table, self.engine, clock=clock or self.clock)
        if evaluated.uses_lags and clock is None:
            self.lagged.append(formula)
        return evaluated

    def weights(self, weights: Any) -> Floats:
        return read_weights(self._by_position(weights, "weights"), self.table)

    def grouped(self, absorb: object, model: Evaluated) -> dict[str, Grouped]:
        """The terms of `absorb` by name. A row with a missing category is in group −1."""
        if absorb is None:
            return {}
        if not isinstance(absorb, str) or "~" in (text := absorb.strip(" ~")) or not text:
            raise PygetsError(
                'absorb takes the terms of a formula, as in "country:trend() + region:C(year)".'
            )
        layout, frame = self.layout, self.table.frame
        if (dates := str(layout.timeline.dates.name)) in frame and frame[dates].dtype.kind != "i":
            axis = layout.timeline.axis()  # years are numbers however they are stored
            column = axis[layout.date] if axis.dtype.kind in "iuf" else pd.Categorical(layout.date)
            frame = frame.assign(**{dates: column})
        assert model.y is not None
        own = explained_variable(model.formula, str(model.response))
        history = _history(layout, model.y, np.flatnonzero(np.isfinite(model.y)))
        table, found = replace(self.table, frame=frame), {}
        for term in grouped_terms(f"~ {text}", table, self.clock, str(layout.units.name)):
            if own in term.variables or history.lags(term.values[history.rows, None]):
                raise PygetsError(
                    f"absorb has {term.name}, which is made from the response, so the effects of "
                    "breaks could not be followed through it. Put lags in the formula, or use ar=."
                )
            found[term.name] = Grouped(term.groups, term.values)
        return found

    def user_sets(self, uis: Any) -> list[Regressors]:
        if uis is None or uis is False:
            return []
        if uis is True:
            raise PygetsError('uis takes the candidates themselves: a table, a list or "~ w".')
        parts = list(uis.values()) if isinstance(uis, Mapping) else uis
        several = isinstance(parts, list | tuple) and all(
            isinstance(part, str) or len(getattr(part, "shape", ())) == 2 for part in parts
        )
        if isinstance(uis, list | tuple) and all(isinstance(part, pd.Series) for part in uis):
            several = True
        sets = []
        for number, part in enumerate(parts if several else [uis], 1):
            if isinstance(part, str):
                read = self.evaluate(part if "~" in part else f"~ {part}")
                if read.y is not None:
                    raise PygetsError('uis must have no response: write it like "~ w1 + w2".')
                sets.append(Regressors(tuple(read.names), read.x, read.formula))
            else:
                prefix = f"uis{number}xreg" if several and len(parts) > 1 else "uisxreg"
                placed = self._by_position(part, "uis")
                sets.append(read_regressors(placed, self.table, "uis", prefix=prefix))
        if not sets or not all(block.names for block in sets):
            raise PygetsError("uis has no columns. Give it some candidates, or leave it out.")
        total = sum(len(block.names) for block in sets)
        refuse_above(CANDIDATE_REGRESSORS, total, "columns in uis", "Screen them first.")
        return sets

    def feedback(
        self,
        model: Evaluated,
        lags: tuple[int, ...],
        names: list[str],
        user_sets: list[Regressors],
        rows: Ints,
    ) -> dict[str, Past]:
        """`names` end with those of the `lags` and then those of the model's terms."""
        assert model.y is not None
        assert model.response is not None
        layout, first = self.layout, len(names) - len(model.names)
        blocks = [Regressors(tuple(names[first:]), model.x, model.formula), *user_sets]
        given = [name for block in blocks for name in block.names]
        own = explained_variable(model.formula, model.response)
        moving = [
            given.index(block.names[j])
            for block in blocks
            if block.formula
            for j in terms_using(own, block.formula, self.clock, block.values, rows)
        ]
        history = _history(layout, model.y, rows)
        found = history.feedback(np.hstack([block.values for block in blocks]), moving)
        asked = zip(names[first - len(lags) : first], lags, strict=True)
        return {given[j]: past for j, past in found.items()} | {n: Past("lag", k) for n, k in asked}

    def _by_position(self, values: Any, option: str) -> Any:
        """Labelled values as plain columns in the order of the caller's rows."""
        if isinstance(values, Mapping):
            return {name: self._by_position(each, option) for name, each in values.items()}
        if not isinstance(values, pd.Series | pd.DataFrame):
            return values
        numbered = self.labels.dtype.kind in "iu" and self.labels.isin(values.index).all()
        if not values.index.equals(self.labels) and (is_labelled(values) or numbered):
            wanted = self.labels
            if values.index.nlevels == 2 and wanted.nlevels != 2:
                assert self.table.order is not None
                wanted = self.layout.index[np.argsort(self.table.order)]
            if not (
                values.index.is_unique and wanted.is_unique and wanted.isin(values.index).any()
            ):
                raise PygetsError(
                    f"The index of {option} does not match the data's rows. Give it the data's "
                    "index or one of units and dates, or pass an array to match by position."
                )
            values = values.reindex(wanted)
        frame = as_frame(values, option, f"{option}xreg")
        names = unique_names(list(frame.columns))
        return {name: frame.iloc[:, j].array for j, name in enumerate(names)}

    def usable_rows(self, values: Floats, names: list[str]) -> tuple[Ints, tuple[str, ...]]:
        absent = ~np.isfinite(values)
        complete = ~absent.any(axis=1)
        if not complete.any():
            worst = int(absent.sum(axis=0).argmax())
            raise PygetsError(
                f"No row is complete: {names[worst]!r} is missing in {absent[:, worst].sum()} of "
                f"{len(values)} rows. Leave it out, or use shorter lags or a longer sample."
            )
        faults = absent & self._not_for_lags(names, absent)
        faulty = np.flatnonzero(faults.any(axis=1))
        rows = np.flatnonzero(complete)
        if len(faulty) and not self.table.drop_missing:
            require_finite(np.where(faults, values, 1), names, self.table, faulty)
        require_finite(values, names, self.table, rows)
        if not len(faulty):
            return rows, ()
        columns = listing((repr(names[j]) for j in np.flatnonzero(faults.any(axis=0))), 3)
        note = (
            f"Dropped {len(faulty)} row{'s' * (len(faulty) > 1)} with missing or undefined values "
            f"of {columns}: {listing(map(self.layout.label, faulty.tolist()), 3)}."
        )
        return rows, (warn(note, DataWarning),)

    def _not_for_lags(self, names: list[str], absent: Any) -> Any:
        """The cells that would be absent even if every lag had a row to come from."""
        own = np.arange(len(self.layout))

        def earlier(lag: int) -> Ints:
            return np.where((rows := self.layout.earlier(lag)) < 0, own, rows)

        genuine = np.array([not re.fullmatch(r"ar\d+", name) for name in names]) & absent
        for formula in self.lagged:
            filled = replace(self, table=replace(self.table, drop_missing=True)).evaluate(
                formula, replace(self.clock, earlier=earlier)
            )
            columns = dict(zip(filled.names, filled.x.T, strict=True)) | {filled.response: filled.y}
            for j, name in enumerate(names):
                if (column := columns.get(name)) is not None:
                    genuine[:, j] &= np.isnan(column)
        return genuine


def _history(layout: Layout, y: Floats, rows: Ints) -> History:
    ages = layout.period[rows] - layout.period[layout.starts[layout.unit[rows]]]
    order = np.argsort(ages, kind="stable")
    return History(y, rows[order], int(min(ages[order[-PROBES:]], default=0)), layout.before)


def _with_units_checked(design: PanelDesign, whole: Layout) -> PanelDesign:
    layout, notes = design.layout, respelt_units(whole)
    if min(layout.shape) < 2:
        raise PygetsError(
            "The usable rows have {} units and {} dates, and a panel needs at least two of each. "
            "For one series, use isat.".format(*layout.shape)
        )
    if len(lost := whole.units.difference(layout.units, sort=False)):
        notes.append(f"No usable row is left for {listing(lost)}.")
    if layout.width == 1:
        raise PygetsError(
            "Every unit has one usable row, so none can break. Check that index names the units "
            "and then the dates, and that lags leave some rows."
        )
    if len(single := np.flatnonzero(layout.sizes == 1)):
        fate = "its own effect fits exactly" if design.effect in EFFECTS[:2] else "cannot break"
        each = "has" if len(single) == 1 else "each have"
        notes.append(
            f"{listing(map(layout.unit_label, single.tolist()))} {each} one row, which {fate}."
        )
    return replace(design, notes=(*design.notes, *(warn(note, DataWarning) for note in notes)))


def _without_absorbed(design: PanelDesign, tol: float) -> PanelDesign:
    """Drop the regressors that the effects or the earlier regressors explain."""
    effects = Absorber(design.effects, design.weighting, design.x[:, :0])
    n, needed = len(design.y), effects.rank + len(design.names) + 2
    if n < needed:
        raise PygetsError(
            f"There are {n} usable rows for {effects.rank} effects and {len(design.names)} "
            f"regressors, and a search needs at least {needed}. Use fewer regressors, lags or "
            "effects." + " For a trend in each unit, absorb unit:trend()." * bool(design.absorbed)
        )
    both = np.column_stack([design.y, design.x])
    within, sizes = effects.columns(both), np.linalg.norm(both.T * design.scales, axis=1)
    spreads = np.linalg.norm((both - both.mean(axis=0)).T * design.scales, axis=1)
    absorbed = np.linalg.norm(within, axis=0) <= np.maximum(tol * spreads, 1e-13 * sizes)
    if absorbed[0]:
        raise PygetsError(
            f"The fixed effects explain all of {design.response!r}, so there is nothing left to "
            "search. Check the column, or choose another effect."
        )
    absorbed = absorbed[1:] & (effects.rank > 0)
    keep = independent_columns(within[:, 1:] * ~absorbed, tol)
    cause = "the fixed effects absorb a regressor that varies only by unit or only by date"
    if design.absorbed:
        cause = "the fixed effects and the terms of absorb explain it"
    reasons = {
        cause: absorbed & np.array([name != "mconst" for name in design.names], dtype=bool),
        "collinear with the effects and the regressors before it": ~keep & ~absorbed,
    }
    names = np.array(design.names, dtype=object)
    notes = [
        warn(f"Dropped {listing(map(repr, names[dropped]))}: {reason}.", DataWarning)
        for reason, dropped in reasons.items()
        if dropped.any()
    ]
    kept = tuple(names[keep])
    return replace(design, x=design.x[:, keep], names=kept, notes=(*design.notes, *notes))
