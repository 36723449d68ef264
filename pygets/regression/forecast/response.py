"""The response after the sample: its actual values, and the variable that it is made from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, listing
from pygets.inputs.design import Design
from pygets.inputs.future import Future
from pygets.inputs.values import as_numbers
from pygets.regression.forecast.mean import Feedback, unknown_variables


def actual_response(design: Design, future: Future) -> Floats:
    """On the past's rows and then the future's, with NaN where the new data do not give it."""
    if (formula := design.source.formula) is None:
        return actual_variable(design, future, design.response)
    with np.errstate(all="ignore"):
        return formula.response(future.variables(formula), future.clock)


def actual_variable(design: Design, future: Future, name: str) -> Floats:
    formula = design.source.formula
    known = design.source.y if formula is None else formula.variables[name]
    return as_numbers(future.variable(name, known), name)


def forecast_variable(design: Design, future: Future) -> str:
    """The first of the response's variables that the new data lack, or else its first."""
    if (formula := design.source.formula) is None:
        return design.response
    if not (names := formula.response_variables):
        raise PygetsError(
            f"levels=True cannot undo {design.response}. Write it with d() and log() of a column."
        )
    return [*unknown_variables(formula, future), *names][0]


def without(future: Future, name: str) -> Future:
    """The future without actual values of this variable, which a forecast must not see."""
    if name not in future.named:
        return future
    return replace(future, named=future.named | {name: pd.Series(np.full(len(future), np.nan))})


def in_levels(design: Design, future: Future, name: str, responses: Floats) -> Floats:
    """The paths of the variable `name` that give these paths of the response."""
    if (formula := design.source.formula) is None:
        return responses
    if others := [other for other in unknown_variables(formula, future) if other != name]:
        raise PygetsError(
            f"levels=True forecasts {name!r} from {design.response}, and so needs the future "
            f"values of {others[0]!r}. Give them in newdata."
        )
    paths = Feedback(formula, int(design.rows[0]), future, name, {}, len(responses))
    try:
        for step, response in enumerate(responses.T):
            paths.record(step, response)
    except PygetsError:
        raise PygetsError(
            f"levels=True cannot undo {design.response}. It undoes d(), log(), exp(), sqrt() and "
            "arithmetic; transform the forecast yourself."
        ) from None
    levels = paths.values[:, -len(future) :]
    if len(absent := np.flatnonzero(np.isnan(levels).any(axis=0))):
        raise PygetsError(
            f"levels=True cannot recover {name!r} at {future.timeline.place(int(absent[0]))}: an "
            "earlier value is missing, or a path leaves the range of the response. Fill in the "
            "last rows, or forecast without levels."
        )
    return levels


def given_lags(design: Design, horizon: int) -> str:
    """A warning of columns that hold the response's past, though no forecast can replace it."""
    if horizon < 2:
        return ""
    formula, y, rows = design.source.formula, design.source.y, design.rows
    recursive = set(formula.response_variables if formula else ())
    names = []
    for column, values in zip(design.columns, design.x.T, strict=True):
        block = column.block
        if block is None or (
            block.formula
            and column.name not in block.formula.variables
            and recursive & set(block.formula.variables)
        ):
            continue
        possible = (
            k for k in range(1, min(horizon, len(rows) // 2)) if y[rows[-1] - k] == values[-1]
        )
        if any(np.array_equal(y[rows[k:] - k], values[k:], equal_nan=True) for k in possible):
            names.append(repr(column.name))
    if not names:
        return ""
    return (
        f"The data give {listing(names)} its actual values, which are lags of the response, so "
        "forecasts beyond one step have seen outcomes. Write such lags with ar= or L()."
    )
