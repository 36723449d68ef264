"""Steps that the later data undo, which persistent errors would otherwise have to offset."""

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.error_model import ErrorModel
from pygets.core.ols import Ols
from pygets.search.saturation import Problem

_PERSISTENT = 0.8  # with less, errors cannot offset a step for long
_UNDONE = 0.6  # of a step; well over half, as noise blurs a full return
_CLEAR = 3.0  # standard deviations; a random walk returns so fast after 1% of its true steps
_EPISODE = 12  # rows, within which later steps that take part of a step back count with it
_BEYOND_A_TREND = 0.1  # of the data's range; a trend or a regressor often ends a little outside it


def ends_outside(y: Floats, level: float, *, trends: bool) -> bool:
    """Whether the fitted level at the last row is outside the data's range."""
    span, gap = float(np.ptp(y)), abs(level - float(y[-1]))
    beyond = max(y.min() - level, level - y.max())
    return bool(beyond > 1e-9 * span and gap > trends * _BEYOND_A_TREND * span)


def undone_step(problem: Problem, numbers: Ints, model: ErrorModel) -> int | None:
    """The number of the largest step that the later data undo, if there is one.

    A random walk often crosses back by chance. So either the errors returned faster than one would
    and stayed, or the step leaves the level outside the data's range.
    """
    found, k = problem.pool.indicators(numbers), problem.kept.shape[1]
    places = np.array([j for j, each in enumerate(found) if each.kind == "sis"], dtype=np.intp)
    if not len(places) or model.persistence < _PERSISTENT:
        return None
    y, x = problem.y, problem.pool.beside(problem.kept, numbers)
    fit, rows = Ols()(model(y), model(x)), np.array([found[j].row for j in places])
    resid, sizes, crossed = y - x @ fit.params, fit.params[k + places], []
    variances = model.variances * model.unit**2 * (fit.resid @ fit.resid) / fit.df_resid
    for j in np.argsort(-np.abs(sizes), kind="stable").tolist():
        row, sign = int(rows[j]), np.sign(sizes[j])
        left = sign * sizes[(rows >= row) & (rows < row + _EPISODE)].sum()
        size = min(abs(sizes[j]), left) if left > 0 else abs(sizes[j])
        offsets = sign * (resid[row - 1] - resid[row:])
        periods = np.diff(model.times[row - 1 :])
        beyond_chance = offsets > _CLEAR * np.sqrt(np.cumsum(variances[row:] * periods))
        is_undone = offsets > _UNDONE * size
        if is_undone[-1] and (is_undone & beyond_chance).any():
            return int(numbers[places[j]])
        crossed += [j] * bool(is_undone.any())
    if not crossed:
        return None
    model = model.refit(y, x)  # near a unit root the level depends on the estimator
    level = float(x[-1] @ Ols()(model(y), model(x)).params)
    trends = k > 1 or problem.pool.count_indicators(numbers) < len(numbers)
    if not ends_outside(y, level, trends=trends):
        return None
    return next((int(numbers[places[j]]) for j in crossed if sizes[j] * (level - y[-1]) > 0), None)
