"""Impulses that tie: another row's would give just the same fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pygets.core.arrays import Floats
from pygets.inputs.design import Design
from pygets.search.candidates import Indicator

_NEIGHBOURS = 6  # on each side, so a year of months


def twin_impulses(design: Design) -> dict[int, int]:
    """By an impulse's row, another at which it would fit just as well."""
    rows = [
        i.row
        for c in design.columns
        if (i := c.indicator) and i.kind == "iis" and i.row is not None
    ]
    if not rows:
        return {}
    return _twin_rows(design.x[:, [not column.is_dated for column in design.columns]], rows)


def with_unusual_twins(design: Design) -> Design:
    """Where impulses tie, the one on the row that lies further from its neighbours."""

    def distance(row: int) -> float:
        around = design.y[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1]
        return abs(float(design.y[row] - np.median(around)))

    for row in twin_impulses(design):
        # One move can change the other impulses' twins.
        if distance(twin := twin_impulses(design).get(row, row)) > distance(row):
            j = [column.indicator for column in design.columns].index(Indicator("iis", row))
            x, columns = design.x.copy(), list(design.columns)
            x[:, j] = np.arange(design.nobs) == twin
            name = "iis" + design.timeline.label(twin)
            columns[j] = replace(
                columns[j], name=name, position=twin, indicator=Indicator("iis", twin)
            )
            design = replace(design, x=x, columns=tuple(columns))
    return design


def _twin_rows(kept: Floats, rows: Sequence[int]) -> dict[int, int]:
    """For those of these impulses that have one, another row whose impulse gives the same fit.

    That happens where the regressors fit two rows but for their difference, as a season seen twice.
    """
    if kept.shape[1] < 2:
        return {}
    impulses = np.arange(len(kept))[:, None] == np.array(rows)
    q, r = np.linalg.qr(np.column_stack([kept, impulses]))
    exact = np.setdiff1d(np.flatnonzero(np.square(q).sum(axis=1) > 1 - 1e-9), rows)
    if not len(exact):
        return {}
    involved = np.abs(np.linalg.lstsq(r, q[exact].T, rcond=None)[0][kept.shape[1] :]) > 1e-6
    return {
        row: int(exact[each.argmax()])
        for row, each in zip(rows, involved, strict=True)
        if each.any()
    }
