"""From a formula, arrays or a fitted model to a Design."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.averages import MovingAverage, lag, moving_averages
from pygets.core.errors import DataWarning, PygetsError, brief, listing, warn
from pygets.core.limits import refuse_above
from pygets.core.ols import DEFAULT_TOL, independent_columns
from pygets.inputs.design import Column, Design, unique_names
from pygets.inputs.foreign import unpack_statsmodels
from pygets.inputs.formulas.binding import callers_frame, evaluate_formula
from pygets.inputs.frames import as_frame, is_labelled
from pygets.inputs.regressors import read_regressors, read_weights, rows_with_weight
from pygets.inputs.sample import require_variation, usable_rows
from pygets.inputs.source import Regressors, Source, Table
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import Variable, as_numbers, read_variable

_UNNAMED = pd.Index(["y"])


def fitted_design(model: object) -> Design | None:
    """The Design of a fitted pygets model, or of a Design itself."""
    if getattr(model, "_is_panel", None) is True:
        raise PygetsError("This needs one series, not a panel. Fit one unit's rows with arx.")
    if getattr(model, "_is_mean_equation", None) is False:
        raise PygetsError("This needs a least-squares model, not larch or logitx. Fit it with arx.")
    design = model if isinstance(model, Design) else getattr(model, "_design", None)
    return design if isinstance(design, Design) else None


def is_statsmodels(model: object) -> bool:
    return hasattr(model, "model") and hasattr(model, "params")


def build_design(
    y: Any,
    data: Any = None,
    *,
    time: Any = None,
    mc: bool = True,
    ar: object = None,
    ewma: object = None,
    mxreg: Any = None,
    missing: str = "raise",
    formula_engine: str = "r",
    tol: float = DEFAULT_TOL,
    singular_ok: bool = True,
    weights: Any = None,
    takes_weights: bool = False,
    vcov_type: str | None = None,
    select: object = None,
) -> Design:
    """Check the data, build lags, trim the sample and drop collinear columns.

    A caller that does not say that it `takes_weights` is never handed a weighted model. Given a
    `vcov_type`, it does not warn that a statsmodels result's own covariance is set aside. A
    general model to `select` from may be collinear, and have more columns than rows.
    """
    mc, tol = options.flag("mc", mc), options.probability("tol", tol)
    lags, averages = options.lags("ar", ar), moving_averages("ewma", ewma)
    if fitted := fitted_design(y):
        if any(v is not None for v in (data, time, mxreg, weights)) or lags or averages or not mc:
            raise PygetsError(
                "A fitted model brings its own data, regressors and weights. To change them, pass "
                "a formula and data in its place."
            )
        _refuse_unused_weights(fitted.weights, takes_weights)
        return fitted
    notes: tuple[str, ...] = ()
    if is_statsmodels(y):
        if any(value is not None for value in (data, mxreg, weights)):
            raise PygetsError("A statsmodels result brings its own data, regressors and weights.")
        taken = unpack_statsmodels(y, bool(lags or averages), vcov_type is not None)
        y, mxreg, weights, notes = taken.y, taken.x, taken.weights, taken.notes
        _refuse_unused_weights(weights, takes_weights)
        mc, missing = mc and taken.has_constant, "drop"
    blocks = []
    if isinstance(y, str):
        response, source, terms, mc = from_formula(y, data, time, mc, missing, formula_engine)
        blocks.append(terms)
    else:
        response, source = from_series(y, data, mxreg, time, missing, formula_engine)
    if mxreg is not None:
        blocks.append(read_regressors(mxreg, source.table, "mxreg", engine=formula_engine))
    if lags or averages:
        notes += source.timeline.require_no_gap()
        require_room_for_lags(lags, averages, len(source.y))

    columns = [Column("mconst", "constant")] if mc else []
    values = [np.ones(len(source.y))] if mc else []
    columns += [Column(f"ar{k}", "ar", lag=k) for k in lags]
    values += [lag(source.y, k) for k in lags]
    columns += [Column(average.name, "ewma", average=average) for average in averages]
    values += [average(source.y) for average in averages]
    for column, series in given_columns(blocks, beside_constant=mc):
        columns.append(column)
        values.append(series)
    weighting = None if weights is None else read_weights(weights, source.table)
    design = assemble(response, source, columns, values, weighting, general=select is not None)
    if notes := notes + tuple(note for block in blocks for note in block.notes):
        design = replace(design, notes=(*notes, *design.notes))
    return without_collinear(design, tol, singular_ok) if select is None else design


def require_room_for_lags(lags: Sequence[int], averages: Sequence[MovingAverage], n: int) -> None:
    """Before any column is built."""
    reach, count = max([*lags, *(each.reach for each in averages)]), len(lags) + len(averages)
    if reach >= n:
        raise PygetsError(
            f"No row is complete: the lags reach {reach:,} rows back, and the data have {n:,}. "
            "Use shorter lags or a longer sample."
        )
    refuse_above(options.BUILT_CELLS, count * n, "cells of lags", "Use fewer lags.")


def _refuse_unused_weights(weights: object, takes_weights: bool) -> None:
    if weights is not None and not takes_weights:
        raise PygetsError("This call cannot use the model's weights. Fit it without them.")


def given_columns(
    blocks: Sequence[Regressors], *, beside_constant: bool
) -> Iterator[tuple[Column, Floats]]:
    """Each regressor and its values, less a second intercept such as patsy and statsmodels add."""
    for block in blocks:
        for j, (name, values) in enumerate(zip(block.names, block.values.T, strict=True)):
            if not (beside_constant and name in ("Intercept", "const") and (values == 1).all()):
                yield Column(name, "regressor", block=block, position=j), values


def from_formula(
    formula: str, data: Any, time: Any, mc: bool, missing: str, engine: str
) -> tuple[str, Source, Regressors, bool]:
    frame = None if data is None else as_frame(data, "data", "x")
    if "~" not in formula or (frame is not None and formula in frame.columns):
        is_column = frame is not None and formula in frame.columns and engine != "patsy"
        formula = f"`{formula}` ~ 1" if is_column else f"{formula} ~ 1"
    table = Table.read(callers_frame(formula, engine) if frame is None else frame, time, missing)
    evaluated = evaluate_formula(formula, table, engine, intercept=mc)
    if evaluated.y is None or evaluated.response is None:
        raise PygetsError(f'The formula {brief(formula)} has no response. Write it like "y ~ x".')
    terms = Regressors(tuple(evaluated.names), evaluated.x, evaluated.formula, evaluated.notes)
    source = Source(table, evaluated.y, evaluated.formula, engine)
    return evaluated.response, source, terms, evaluated.intercept


def from_series(
    y: Any, data: Any, mxreg: Any, time: Any, missing: str, engine: str
) -> tuple[str, Source]:
    if data is not None:
        raise PygetsError(
            'The second argument is the data of a formula, as in ("y ~ x", df). With a series '
            "as the response, pass its regressors as mxreg=."
        )
    if type(y) is np.ndarray and y.ndim == 1 and y.dtype.kind in "biuf":
        frame = pd.DataFrame(y[:, None], columns=_UNNAMED, copy=True)
        if time is None and len(y) and not is_labelled(mxreg):  # pandas is slow beside a small fit
            drop = options.choice("missing", missing, ("raise", "drop")) == "drop"
            table = Table(frame, Timeline.counting(len(y)), None, None, drop)
            return "y", Source(table, y.astype(np.float64), None, engine)
    else:
        frame = as_frame(y, "y", "y").rename(columns={"y1": "y"})
    names = [name for name in frame.columns if not (isinstance(time, str) and name == time)]
    if len(names) != 1:
        raise PygetsError(
            f"y must be one series, and it has {len(names)} columns. Pick one, or pass a formula "
            'first, as in ("y ~ x", df).'
        )
    has_index = isinstance(y, pd.Series | pd.DataFrame)
    if not has_index and is_labelled(mxreg) and len(mxreg) == len(frame):
        frame, has_index = frame.set_axis(mxreg.index), True
    table = Table.read(frame, time, missing)
    if not has_index:
        table = replace(table, timeline=replace(table.timeline, index=table.timeline.dates))
    values = as_numbers(read_variable(table.frame[names[0]], names[0]), names[0])
    return names[0], Source(table, values, None, engine)


def assemble(
    response: str,
    source: Source,
    columns: Sequence[Column],
    values: Sequence[Floats],
    weights: Floats | None = None,
    *,
    general: bool = False,
) -> Design:
    names = unique_names([column.name for column in columns])
    stacked = np.column_stack([source.y, *values])
    raw = _data_behind(response, source, columns)
    if weights is None:
        rows, notes = usable_rows(stacked, [response, *names], source.table, raw)
    else:
        checked = np.column_stack([stacked, weights])
        checked[weights == 0] = 0  # a row that does not count may lack values
        rows, notes = usable_rows(checked, [response, *names, "weights"], source.table, raw)
        rows, zeros = rows_with_weight(rows, weights, source.table)
        notes += zeros
    y, x = stacked[rows, 0], stacked[rows, 1:]
    require_variation(y, response)
    if (len(rows) <= len(columns) and not general) or len(rows) < 3:
        raise PygetsError(
            f"There are {len(rows)} usable rows for {len(columns)} regressors, and a fit needs "
            "at least 3 rows and more rows than regressors. Use fewer regressors or lags, or "
            "let isat choose among them with select=0.01."
        )
    whole = len(rows) == len(stacked)
    return Design(
        response,
        y,
        x,
        tuple(map(Column.named, columns, names)),
        source.timeline if whole else source.timeline.take(rows),
        rows,
        source,
        (*source.table.notes, *notes),
        weights,
    )


def _data_behind(response: str, source: Source, columns: Sequence[Column]) -> dict[str, Variable]:
    """The user's own series, before any lag or transformation."""
    raw: dict[str, Variable] = dict(
        source.formula.variables if source.formula else {response: source.y}
    )
    for column in columns:
        if block := column.block:
            raw |= (
                block.formula.variables if block.formula else {column.name: column.values(source)}
            )
    return raw


def without_collinear(design: Design, tol: float, singular_ok: bool) -> Design:
    independent = independent_columns(design.x, tol)
    if independent.all():
        return design
    dropped = listing(repr(design.columns[j].name) for j in np.flatnonzero(~independent))
    if not singular_ok:
        raise PygetsError(f"Leave out {dropped}: collinear with the regressors before it.")
    note = warn(f"Dropped {dropped}: collinear with the regressors before it.", DataWarning)
    return replace(design.select(np.flatnonzero(independent)), notes=(*design.notes, note))
