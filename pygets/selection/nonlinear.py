"""What `larch` and `logitx` share: equations in the response's past, not by least squares."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.limits import FORECAST_DRAWS, refuse_above
from pygets.core.ols import independent_columns
from pygets.core.options import count
from pygets.inputs.build import (
    assemble,
    from_formula,
    from_series,
    given_columns,
    without_collinear,
)
from pygets.inputs.design import Column, Design
from pygets.inputs.future import Future, read_future
from pygets.inputs.regressors import read_regressors
from pygets.inputs.source import Regressors, Source
from pygets.regression.fitted import FittedModel, coefficient_table
from pygets.regression.forecast.mean import SimulatedVariable, by_position, column_key
from pygets.report.summary import Block, Fields, Summary
from pygets.report.tables import TextTable, format_number, table
from pygets.selection.record import Selected


def finite(name: str, value: Any) -> Floats:
    try:
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        raise PygetsError(f"{name} must hold numbers. Convert it, or leave out text.") from None
    if not np.isfinite(array).all():
        raise PygetsError(f"{name} has a missing or infinite value. Remove it, or fill it in.")
    return array


def vector(name: str, value: Any, length: int | None = None) -> Floats:
    array = np.atleast_1d(finite(name, value).squeeze())
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "numbers" if length is None else f"{length} numbers"
        raise PygetsError(f"{name} must be one series of {wanted}, and has shape {array.shape}.")
    return array


def regressor_matrix(x: Any, rows: int, tol: float) -> Floats:
    matrix = np.empty((rows, 0)) if x is None else finite("x", x)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != rows or matrix.shape[1] >= rows:
        raise PygetsError(
            f"x must have {rows} rows, one for each observation, and fewer columns than rows. "
            f"It has shape {matrix.shape}."
        )
    if not (independent := independent_columns(matrix, tol)).all():
        raise PygetsError(
            f"Leave out column {independent.argmin() + 1} of x: collinear with those before it."
        )
    return matrix


def simulated_index(n: object, constant: float, name: str, given: Any) -> Floats:
    """The part of a simulated index that owes nothing to the past, one value for each row."""
    rows = count("n", n)
    refuse_above(FORECAST_DRAWS, rows, "simulated values", "Lower n.")
    return constant + (np.zeros(rows) if given is None else vector(name, given, rows))


# `larch` and `logitx` differ here only in those terms, and in how a response is drawn.


@dataclass(frozen=True, eq=False)
class Term:
    """A regressor that is a function of the last `reach` responses, along the last axis."""

    name: str
    reach: int
    values: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Inputs:
    """The response and the given regressors, on all the caller's rows."""

    response: str
    source: Source
    blocks: tuple[Regressors, ...]
    has_constant: bool

    @classmethod
    def read(
        cls, y: Any, data: Any, option: str, regressors: Any, time: Any, missing: str, engine: str
    ) -> Inputs:
        blocks, has_constant = [], True
        if isinstance(y, str):
            name, source, terms, has_constant = from_formula(y, data, time, True, missing, engine)
            blocks.append(terms)
        elif data is not None:
            raise PygetsError(
                'The second argument is the data of a formula, as in ("y ~ x", df). Give the '
                f"regressors of a series as {option}=, and other options by name."
            )
        else:
            name, source = from_series(y, None, regressors, time, missing, engine)
        if regressors is not None:
            blocks.append(read_regressors(regressors, source.table, option, engine=engine))
        return cls(name, source, tuple(blocks), has_constant)

    def design(
        self, constant: str | None, terms: Sequence[Term], tol: float, singular_ok: object
    ) -> Design:
        """The constant of this name, the terms, then the given regressors, on complete rows."""
        y = self.source.y
        if terms:
            self.source.timeline.require_no_gap()
        columns = [Column(constant, "constant")] if constant else []
        values = [np.ones(len(y))] * len(columns)
        columns += [Column(term.name, "ar", lag=term.reach) for term in terms]
        with np.errstate(all="ignore"):  # what is not finite is refused below, by name and date
            values += [term.values(y) for term in terms]
        for column, series in given_columns(self.blocks, beside_constant=bool(constant)):
            columns.append(column)
            values.append(series)
        design = assemble(self.response, self.source, columns, values)
        return without_collinear(design, tol, options.flag("singular_ok", singular_ok))


def run_forward(
    design: Design,
    terms: Sequence[Term],
    params: Floats,
    future: Future,
    paths: int,
    respond: Callable[[int, Floats], Floats],
) -> Floats:
    """The linear index, paths by periods, if `respond(step, index)` draws each response."""
    start, reach = len(future.past), max((c.lag for c in design.columns), default=0)
    term_of = {term.name: term for term in terms}
    given = by_position(design.columns, future)
    blocks = list({c.block: 0 for c in design.columns if c.block and column_key(c) not in given})
    feedback = SimulatedVariable.of(design, future, design.columns, blocks, paths)
    known = {b: future.regressors(b) for b in blocks if not (feedback and b in feedback.blocks)}
    y, index = np.zeros((paths, reach + len(future))), np.zeros((paths, len(future)))
    y[:, :reach] = design.source.y[start - reach : start]
    for step in range(len(future)):
        now = reach + step
        rows = {block: values[step] for block, values in known.items()}
        rows |= feedback.regressors(step) if feedback else {}
        for column, coef in zip(design.columns, params, strict=True):
            value: Floats | float = 1.0
            if column.role == "ar":
                value = term_of[column.name].values(y[:, now - column.lag : now + 1])[:, -1]
            elif column_key(column) in given:
                value = given[column_key(column)][step]
            elif column.block is not None:
                value = rows[column.block][..., column.position]
            if not np.isfinite(value).all():
                raise future.lacks(column.name, step, "newdata")
            index[:, step] += coef * value
        y[:, now] = respond(step, index[:, step])
        if feedback and step + 1 < len(future):
            feedback.record(step, y[:, now])
    return index


def future_of(
    design: Design, n_ahead: Any, newdata: Any, option: str, regressors: Any, newindex: Any
) -> Future:
    """The periods that `predict` is asked for. `option` names its `regressors`."""
    if newdata is None and not (n_ahead is None or np.isscalar(n_ahead)):
        n_ahead, newdata = None, n_ahead
    if newindex is not None and n_ahead is None and newdata is None and regressors is None:
        n_ahead = len(options.as_list(newindex))
    future = read_future(design, n_ahead, {"newdata": newdata, option: regressors})
    matrix = future.unnamed.get(option)
    return future if matrix is None else replace(future, unnamed={"newdata": matrix})


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NonlinearModel(FittedModel):
    _is_mean_equation = False  # so that isat, arx and the break tests refuse it

    @abstractmethod
    def plot(self) -> Figure:
        """The data and the fit."""

    @staticmethod
    def _last_figure() -> Figure:
        from matplotlib.pyplot import gcf

        return gcf()

    def _summary(
        self,
        method: str,
        covariance: str,
        heading: str,
        diagnostics: pd.DataFrame,
        measures: Sequence[tuple[str, float]] = (),
    ) -> Summary:
        header = (
            ("Dependent var.", self._design.response),
            ("Method", method),
            ("Variance-Covariance", covariance),
            ("No. of observations", str(self.nobs)),
            ("Sample", self._design.timeline.span()),
        )
        heading = f"SPECIFIC {heading.lower()}" if isinstance(self, Selected) else heading
        estimates = table(heading, coefficient_table(self._estimate, self._names), stars=True)
        tests = table("Diagnostics and fit", diagnostics)
        fit = (*measures, (f"Log-lik.(n={self.nobs})", self.llf))
        blocks: list[Block] = [
            Fields(header),
            estimates if self._names else f"{heading}: empty",
            replace(tests, header=("", "Statistic", *tests.header[2:])),
            TextTable("", (), tuple((name, format_number(value, 4)) for name, value in fit)),
        ]
        return Summary("", blocks, self.notes)
