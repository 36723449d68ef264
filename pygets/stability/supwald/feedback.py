"""Which regressors are made of the response's own past, so that a bootstrap must rebuild them."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from pygets.core.arrays import Floats
from pygets.core.averages import lag
from pygets.core.ols import residuals
from pygets.inputs.design import Column, Design
from pygets.inputs.roles import column_lags, full_values

_LONGEST_UNMARKED_LAG = 13


@dataclass(frozen=True, eq=False)
class Feedback:
    """The response and some columns, each as a polynomial in the lags of one series.

    That series is the response itself, or its level if the model corrects an error.
    """

    response: Floats
    columns: dict[int, Floats]  # by position in the design

    def error(self, params: Floats) -> Floats:
        """The polynomial of y − Xb."""
        total = self.response
        for j, weights in self.columns.items():
            total = polynomial.polysub(total, params[j] * weights)
        return np.asarray(total)


NO_FEEDBACK = Feedback(np.ones(1), {})


def find_feedback(design: Design) -> Feedback:
    """Lags and moving averages of y, and the levels in a model of y's differences.

    They are recognised by their values, so it does not matter how the user made them.
    """
    own, levels = {}, {}
    for j, (column, found) in enumerate(zip(design.columns, column_lags(design), strict=True)):
        if found is None:
            continue
        lags = [found] if found else list(range(1, _LONGEST_UNMARKED_LAG + 1))
        if (weights := _own_past(design, column, design.x[:, j], lags)) is not None:
            own[j] = weights
        elif (weights := _level(design, j, found or 1)) is not None:
            levels[j] = weights
    response = np.array([1.0, -1.0] if levels else [1.0])
    return Feedback(response, {j: np.convolve(w, response) for j, w in own.items()} | levels)


def _own_past(design: Design, column: Column, values: Floats, lags: list[int]) -> Floats | None:
    if average := column.average:
        linear = average.p == 1 and not (average.abs or average.log)
        weights = np.append(np.zeros(average.k), np.full(average.length, 1 / average.length))
        return weights if linear else None
    for k in lags:
        if slope := _exact_slope(values, lag(design.source.y, k)[design.rows, None]):
            return np.append(np.zeros(k), slope)
    return None


def _level(design: Design, position: int, k: int) -> Floats | None:
    """A column such as L(y) or L(y - x) changes by lags of d(y) and of the other regressors."""
    source = design.source
    changes = np.diff(full_values(design.columns[position], source), prepend=np.nan)
    others = [
        full_values(column, source)
        for j, column in enumerate(design.columns)
        if j != position and column.role == "regressor"
    ]
    for past in ([source.y], [source.y, *others]):
        if slope := _exact_slope(changes[design.rows], lag(np.array(past), k).T[design.rows]):
            return np.append(np.zeros(k), slope)
    return None


def _exact_slope(values: Floats, x: Floats) -> float:
    """The coefficient of x's first column if x and a constant fit exactly, and otherwise 0."""
    both = np.column_stack([values, x])
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) <= both.shape[1] + 1:
        return 0.0
    both = both - both.mean(axis=0)
    target, first = residuals(both[:, :2], both[:, 2:]).T
    if first @ first <= 1e-12 * (both[:, 1] @ both[:, 1]):
        return 0.0
    slope = float(target @ first / (first @ first))
    rest = target - slope * first
    exact = rest @ rest < 1e-10 * (target @ target) > 1e-20 * (both[:, 0] @ both[:, 0])
    return slope if exact else 0.0
