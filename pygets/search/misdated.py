"""Steps that would fit far better at another date, or that a run of impulses stands in for."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.search.candidates import Pool, Steps, UserColumns
from pygets.search.moves import LeastSquaresPoint, price_of
from pygets.search.saturation import NONE, Problem

FAR_BETTER = 15.0  # in the objective; chance alone seldom gives a rival date half as much


class Misdated(NamedTuple):
    gain: float
    number: int
    better: int


def misdated_steps(problem: Problem, numbers: Ints, coef: Floats, resid: Floats) -> list[Misdated]:
    """The worst first. Each step moves between its neighbours, with all coefficients held.

    That understates the gain, and needs no fit. The rows may be weighted, but not whitened.
    """
    pool, (n, k), rss = problem.pool, problem.size, float(resid @ resid)
    needed = rss * -math.expm1(-max(FAR_BETTER, price_of(problem)) / (n - k))
    found, owners = [], pool.owners(numbers)
    for owner, members in enumerate(pool.sets):
        own = np.flatnonzero(owners == owner)
        if members.kind not in ("sis", "mis") or not len(own):
            continue
        own = own[np.argsort(numbers[own])]
        start, dates = int(pool.starts[owner]), numbers[own] - pool.starts[owner]
        scores, norms = members.cross(resid[:, None])[:, 0], members.squared_norms()
        edges = [-1, *dates.tolist(), len(members)]
        for low, date, high, size in zip(edges, edges[1:], edges[2:], coef[own], strict=False):
            near = slice(low + 1, high)
            gains = 2 * size * (scores[near] - scores[date])
            gains -= size**2 * np.abs(norms[near] - norms[date])
            if (gain := float(gains.max())) > needed:
                found.append(Misdated(gain, start + date, start + low + 1 + int(gains.argmax())))
    return sorted(found, reverse=True)


_SHORTEST_RUN = 3  # impulses; two steps cannot be cheaper than fewer
_WIDEST_GAP = 3  # rows; the search misses some impulses in a run by chance


@dataclass(frozen=True)
class HiddenStep:
    impulses: tuple[int, ...]  # rows
    steps: tuple[int, ...]


def hidden_steps(problem: Problem, numbers: Ints, coef: Floats) -> list[HiddenStep]:
    """Runs of same-signed impulses in a model, where one or two steps score better."""
    steps = next((each for each in problem.pool.sets if type(each) is Steps), None)
    impulses = sorted(
        (indicator.row, place)
        for place, indicator in enumerate(problem.pool.indicators(numbers))
        if indicator.kind == "iis" and indicator.row is not None
    )
    if steps is None or len(impulses) < _SHORTEST_RUN:
        return []
    rows, places = np.array(impulses).T
    cuts = (np.diff(rows) > _WIDEST_GAP) | (np.diff(np.sign(coef[places])) != 0)
    found = []
    for run in np.split(np.arange(len(rows)), np.flatnonzero(cuts) + 1):
        if len(run) >= _SHORTEST_RUN:
            others = problem.pool.beside(problem.kept, np.delete(numbers, places[run]))
            edges = (rows[run[[0, -1]], None] + np.arange(-_WIDEST_GAP, _WIDEST_GAP + 2)).ravel()
            near = np.unique(np.clip(edges, steps.first_row, len(problem.y) - 1))
            offered = UserColumns(steps.times, steps.columns(near - steps.first_row))
            rival = replace(problem, kept=others, pool=Pool([offered]))
            better = _steps_that_beat(LeastSquaresPoint(problem, numbers), rival, len(run))
            if len(better):
                found.append(HiddenStep(tuple(rows[run].tolist()), tuple(near[better].tolist())))
    return found


def _steps_that_beat(model: LeastSquaresPoint, rival: Problem, run: int) -> Ints:
    """`rival` keeps the model's columns but for the run, and offers the steps near its ends."""
    n, k = model.problem.size
    point = LeastSquaresPoint(rival, NONE)
    for added in (1, 2):
        _, gains, best = point.best_additions([()])
        if gains[0] <= 0:
            break
        point = point.moved((), int(best[0]))
        worse_fit = (n - k) * np.log(max(point.rss, 1e-300) / max(model.rss, 1e-300))
        if worse_fit < model.criterion.price * (run - added):
            return point.numbers
    return NONE
