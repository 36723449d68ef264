"""The variables that `sexo_test` tests, and the regressions of their marginal models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.averages import lag
from pygets.core.errors import PygetsError
from pygets.core.ols import independent_columns
from pygets.inputs.design import Column, Design, unique_names
from pygets.inputs.formulas.binding import evaluate_formula
from pygets.inputs.roles import current_variables
from pygets.inputs.sample import require_finite, require_variation
from pygets.inputs.source import Regressors, Source, Table
from pygets.inputs.system import named_series

_CONSTANT = Column("mconst", "constant")


def read_variables(design: Design, variables: object) -> dict[str, Floats]:
    """Each variable by name, on all the rows of the data."""
    source = design.source
    if variables is None:
        found = {c.name: c.values(source) for c in current_variables(design)}
        if not found:
            raise PygetsError(
                "The model has no current, non-deterministic regressor, so nothing is conditioned "
                "on: lags, trends, seasonals and dummies do not count. Add a regressor, or name "
                "the series to test with variables=."
            )
        return found
    names = options.as_list(variables)
    if not names or isinstance(variables, Mapping) or not all(isinstance(n, str) for n in names):
        raise PygetsError('variables must be a name or a list of names, such as ["z", "d(w)"].')
    found = {str(name): named_series(str(name), source.table, design) for name in names}
    own_past = {design.names[j] for j in design.feedback}
    for name, values in found.items():
        if name in own_past or _agree(values[design.rows], design.y):
            raise PygetsError(
                f"variables has {name!r}, which is the response or its own past. Name the "
                "regressors that the model conditions on."
            )
        rows = design.rows[np.isfinite(values[design.rows]).argmax() :]
        remedy = "Fill it in, or fit the conditional model on the rows that have it."
        require_finite(values[:, None], [name], source.table, rows, remedy=remedy)
        require_variation(values[rows], name)
    return found


def lagged_design(
    design: Design,
    name: str,
    variables: Mapping[str, Floats],
    lags: int,
    further: Sequence[Column] = (),
    *,
    own_lags: bool = True,
) -> Design:
    """A variable on a constant, `lags` lags of the response and all variables, and `further`."""
    source = design.source
    if lags:
        source.timeline.require_no_gap()
    _require_room(design.nobs, 1 + lags * (len(variables) + 1))
    others = [(design.response, source.y), *(each for each in variables.items() if each[0] != name)]
    orders = range(1, lags + 1)
    columns = [_CONSTANT, *(Column(f"ar{k}", "ar", lag=k) for k in orders if own_lags)]
    columns += [column for column in further if column.role == "ar"]
    if lags:
        names = tuple(f"L({other}, {k})" for other, _ in others for k in orders)
        values = np.column_stack([lag(series, k) for _, series in others for k in orders])
        columns += _columns_of(Regressors(names, values))
    columns += [column for column in further if column.role != "ar"]
    own = Source(source.table, variables[name], None, source.engine)
    return _on_sample(design, name, own, columns)


def formula_design(design: Design, name: str, values: Floats, formula: str) -> Design:
    """A variable on the terms of a formula, whose response may be left out."""
    table, engine = _with_regressors(design), design.source.engine
    evaluated = evaluate_formula(formula if "~" in formula else f"~ {formula}", table, engine)
    if evaluated.y is not None and not _agree(evaluated.y[design.rows], values[design.rows]):
        raise PygetsError(
            f"The formula explains {evaluated.response!r}. Make {name!r} its response, or pass "
            f"variables=[{evaluated.response!r}] to test that series."
        )
    columns = [_CONSTANT] * evaluated.intercept
    columns += _columns_of(Regressors(tuple(evaluated.names), evaluated.x, evaluated.formula))
    return _on_sample(design, name, Source(table, values, evaluated.formula, engine), columns)


def rows_in_data(design: Design, marginal: Design, name: str, values: Floats) -> Ints:
    """Where a fitted marginal model's sample lies in the conditional model's data."""
    data, theirs = design.source.timeline, marginal.source.timeline
    if data.dates.equals(theirs.dates):
        places = np.arange(len(data))
    else:
        found = (data.find(theirs.label(row)) for row in range(len(theirs)))
        places = np.array([-1 if row is None else row for row in found], dtype=np.intp)
    rows = places[marginal.rows]
    if (rows < 0).any() or (np.diff(rows) <= 0).any() or not np.isin(design.rows, places).all():
        raise PygetsError(
            f"It was fitted on another sample ({marginal.timeline.span()}) than the conditional "
            f"model ({design.timeline.span()}). Fit both on the same data, or give a formula in "
            "its place."
        )
    inside = np.isin(places, design.rows)
    if not _agree(marginal.source.y[inside], values[places[inside]]):
        raise PygetsError(
            f"Its response {marginal.response!r} does not have the values of {name!r} on "
            f"{design.timeline.span()}. Fit it to that series on the same data, or give a formula "
            "in its place."
        )
    return rows


def shortened(marginal: Design, rows: Ints) -> Design:
    """An unsaturated marginal model on these rows of its sample."""
    _require_room(len(rows), len(marginal.columns))
    return _independent(marginal.on_rows(rows))


def require_marginal(design: Design, marginal: Design, rows: Ints) -> None:
    """A model that conditions on the response would choose its dates by the tested errors."""
    for column, values in zip(marginal.columns, marginal.x.T, strict=True):
        if _agree(values, design.source.y[rows]):
            raise PygetsError(
                f"It has the current response, {column.name!r}, as a regressor. Use only its lags."
            )


def _agree(first: Floats, second: Floats) -> bool:
    """Equal but for rounding, on the scale of a typical change."""
    changes = np.abs(np.diff(second[np.isfinite(second)]))
    tolerance = 1e-6 * np.median(changes) if len(changes) else 0.0
    return bool(np.allclose(first, second, rtol=1e-15, atol=tolerance, equal_nan=True))


def _columns_of(block: Regressors) -> list[Column]:
    return [
        Column(name, "regressor", block=block, position=j) for j, name in enumerate(block.names)
    ]


def _with_regressors(design: Design) -> Table:
    """The data, with the regressors that came from `mxreg` or from the caller's variables."""
    table, extra = design.source.table, dict[str, object]()
    for block in dict.fromkeys(column.block for column in design.columns if column.block):
        named = zip(block.names, block.values.T, strict=True)
        extra |= block.formula.variables if block.formula else dict(named)
    new = {name: values for name, values in extra.items() if name not in table.frame.columns}
    if not new:
        return table
    return replace(
        table, frame=pd.concat([table.frame, pd.DataFrame(new, table.frame.index)], axis=1)
    )


def _on_sample(design: Design, name: str, source: Source, columns: Sequence[Column]) -> Design:
    """The regression on those of the conditional model's rows where its terms exist."""
    names = unique_names([column.name for column in columns])
    stacked = np.column_stack([source.y, *(column.values(source) for column in columns)])
    kept = np.flatnonzero(np.isfinite(stacked[design.rows]).all(axis=1))
    _require_room(len(kept), len(columns))
    if not source.table.drop_missing:
        kept = np.arange(kept[0], kept[-1] + 1)
    rows = design.rows[kept]
    require_finite(stacked, [name, *names], source.table, rows)
    require_variation(stacked[rows, 0], name)
    named = tuple(replace(column, name=new) for column, new in zip(columns, names, strict=True))
    y, x = stacked[rows, 0], stacked[rows, 1:]
    return _independent(Design(name, y, x, named, design.timeline.take(kept), rows, source))


def _independent(marginal: Design) -> Design:
    # No warning is due: lags of related variables, such as z and d(z), repeat one another.
    return marginal.select(np.flatnonzero(independent_columns(marginal.x)))


def _require_room(nobs: int, regressors: int) -> None:
    if nobs < regressors + 3:
        raise PygetsError(
            f"{nobs} rows are too few for {regressors} regressors and the indicators. Ask for "
            "fewer lags, as in marginal=1, or test fewer variables."
        )
