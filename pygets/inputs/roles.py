"""Which regressors are lags, which are deterministic, and which are current variables."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.inputs.design import Column, Design
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.source import Regressors
from pygets.inputs.values import Variable


def column_lags(design: Design) -> list[int | None]:
    """Each column's lag: 0 for a current variable, and None for a deterministic column."""
    known: dict[Regressors, list[int | None]] = {}
    lags: list[int | None] = []
    for j, (column, values) in enumerate(zip(design.columns, design.x.T, strict=True)):
        if (past := design.feedback.get(j)) and past.k:
            lags.append(past.k)
        elif column.block is None or _is_deterministic(values):
            lags.append(None)
        else:
            if column.block not in known:
                known[column.block] = _formula_lags(column.block, design)
            lags.append(known[column.block][column.position])
    # A lag that the user computed beforehand shows as a shift of another column.
    current = [j for j, found in enumerate(lags) if found == 0]
    for column, found in zip(design.columns, list(lags), strict=True):
        if current and found is not None and column.block:
            history = design.history(column.values(design.source))
            for i, past in history.lags(design.x[:, current]).items():
                lags[current[i]] = max(lags[current[i]] or 0, found + past.k)
    return lags


def longest_lag(design: Design) -> int:
    return max((found for found in column_lags(design) if found), default=0)


def current_variables(design: Design) -> list[Column]:
    """The contemporaneous, non-deterministic regressors."""
    lags = column_lags(design)
    return [column for column, found in zip(design.columns, lags, strict=True) if found == 0]


def with_selected_regressors(design: Design) -> Design:
    """The same design, in which the variables that were selected from `uis` are regressors.

    Dummies, trends and shapes that start from zero remain indicators.
    """
    if not (chosen := [j for j in design.positions("indicator") if design.columns[j].block]):
        return design
    columns, lags = list(design.columns), column_lags(design)
    start = design.x[: max(design.nobs // 10, 2)]
    for j in chosen:
        if j in design.feedback or (lags[j] is not None and start[:, j].any()):
            columns[j] = replace(columns[j], role="regressor", indicator=None)
    return replace(design, columns=tuple(columns))


def _formula_lags(block: Regressors, design: Design) -> list[int | None]:
    """Blank one row of every variable, and see how many rows later each column first notices."""
    if block.formula is None:
        return [0] * len(block.names)
    row = int(design.rows[0])
    blanked = {name: _blank(values, row) for name, values in block.formula.variables.items()}
    probed = block.formula.regressors(blanked, Clock.of(design.source.timeline))
    # is.na(x) and cumsum(x) change without becoming missing.
    noticed = ~np.isclose(probed, block.values, rtol=1e-9, atol=0, equal_nan=True)[row:]
    return [int(column.argmax()) if column.any() else None for column in noticed.T]


def _blank(values: Variable, row: int) -> Variable:
    copy = values.copy() if isinstance(values, pd.Categorical) else values.astype(np.float64)
    copy[row] = np.nan
    return copy


def _is_deterministic(values: Floats) -> bool:
    """Dummies, polynomial and broken trends, and columns that repeat each year."""
    if len(np.unique(values)) <= 2:
        return True
    changes = np.abs(np.diff(values))  # one huge shift must not make the rest look like rounding
    noise = min(1e-9 * np.ptp(values), 1e-3 * np.median(changes[changes > 0]))
    if len(values) > 12 and (np.abs(np.diff(values, 4)) > noise).sum() <= 4:
        return True
    periods = (period for period in (4, 7, 12, 52) if 2 * period <= len(values))
    return any(np.abs(values[period:] - values[:-period]).max() <= noise for period in periods)
