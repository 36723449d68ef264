"""The isolated outliers of a long series, which the search need not carry as columns.

Their number grows with the rows, and with it the cost of every move. Far from each other and from
other indicators, their whitened columns are orthogonal, so each can be judged alone and taken out
of the response.
"""

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.error_model import ErrorModel
from pygets.core.ols import residuals
from pygets.search.moves import Criterion
from pygets.search.saturation import Problem

_BESIDE_AN_IMPULSE = 2  # rows; with more, heavy tails would leave few outliers scattered
_APART = 16  # rows; beyond the longest lag that is selected, a year and four months


def scattered_outliers(plain: Problem, numbers: Ints, errors: ErrorModel) -> dict[int, float]:
    """Their sizes by their numbers, given a whitened problem and its model's other candidates.

    Each is the best impulse within the errors' lags, and beats every other indicator of its date.
    """
    pool, criterion, n = plain.pool, Criterion(plain), len(plain.y)
    resid = residuals(plain.y, pool.beside(plain.kept, numbers))
    scores, norms = pool.cross(resid[:, None])[:, 0], pool.squared_norms
    sizes, rss = scores / np.where(norms > 0, norms, np.inf), float(resid @ resid)
    gains, impulses = scores * sizes, pool.of_kinds("iis")
    own, to_beat = gains[impulses], np.zeros(n)
    for members, end, surcharge in zip(pool.sets, pool.starts[1:], criterion.by_set, strict=True):
        if members.kind != "iis" and members.indicator(0).row is not None:
            rivals = gains[end - len(members) : end] - surcharge * rss / criterion.df
            to_beat[n - len(members) :] = np.maximum(to_beat[n - len(members) :], rivals)
    for each in pool.indicators(numbers):
        if each.row is not None:  # the search may want to merge it with an impulse nearby
            reach = _BESIDE_AN_IMPULSE if each.kind == "iis" else _APART
            to_beat[max(each.row - reach, 0) : each.row + reach + 1] = np.inf
    rows = np.flatnonzero(own > to_beat)
    rows = rows[own[rows] > rss * criterion.price / criterion.df / 2]  # the rest cannot pass
    lags = _APART if errors.has_moving_average else errors.order + errors.period
    rows = _significant(_peaks(rows, own, max(lags, _BESIDE_AN_IMPULSE)), own, rss, criterion)
    return dict(zip(impulses[rows].tolist(), sizes[impulses[rows]].tolist(), strict=True))


def _peaks(rows: Ints, gains: Floats, reach: int) -> Ints:
    around = np.clip(rows[:, None] + np.arange(-reach, reach + 1), 0, len(gains) - 1)
    return np.asarray(rows[around[np.arange(len(rows)), gains[around].argmax(axis=1)] == rows])


def _significant(rows: Ints, gains: Floats, rss: float, criterion: Criterion) -> Ints:
    """The strongest of these rows, for as long as each takes its price off the criterion."""
    rows = rows[np.argsort(-gains[rows], kind="stable")]
    left = np.append(rss, rss - np.cumsum(gains[rows]))
    return np.sort(rows[: int(criterion(left, np.arange(len(left)), 0.0).argmin())])
