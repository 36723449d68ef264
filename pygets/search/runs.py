"""Runs of impulses that stand in for a step."""

from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.search.candidates import Pool, Steps
from pygets.search.moves import LeastSquaresPoint
from pygets.search.saturation import NONE, Problem

_SHORTEST_RUN = 3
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
            better = _steps_that_beat(problem, numbers, others, steps, len(run))
            if better:
                found.append(HiddenStep(tuple(rows[run].tolist()), better))
    return found


def _steps_that_beat(
    problem: Problem, numbers: Ints, others: Floats, steps: Steps, run: int
) -> tuple[int, ...]:
    model = LeastSquaresPoint(problem, numbers)
    n, k = problem.kept.shape
    point = LeastSquaresPoint(replace(problem, kept=others, pool=Pool([steps])), NONE)
    for added in (1, 2):
        _, gains, best = point.best_additions([()])
        if gains[0] <= 0:
            break
        point = point.moved((), int(best[0]))
        worse_fit = (n - k) * np.log(max(point.rss, 1e-300) / max(model.rss, 1e-300))
        if worse_fit < model.price * (run - added):
            return tuple((point.numbers + steps.first_row).tolist())
    return ()
