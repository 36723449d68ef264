"""A local search over all candidates, from where the block search ends or from nothing."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Ints
from pygets.core.estimate import Support, supports
from pygets.search.moves import CROWDED_SHARE, LEAST_GAIN, Point, point_at
from pygets.search.saturation import NONE, Problem
from pygets.search.tableau import Move, Tableau

_CHECKED = 4  # proposals fitted exactly; their rough ranking seldom errs by more
_CLIP = 3.0  # standard deviations, beyond which normal errors lie once in 370
_FEWEST_SCATTERED, _APART = 4, 16  # fewer save no time, and nearer ones may be a window


def best_window(tableau: Tableau, *, spikes: bool) -> Move | None:
    """Two steps, for a short shift in the level that neither would reveal alone.

    There are more windows than dates, so one must gain more than two steps do.
    Without `spikes`, a window cannot rest on one or two wild rows.
    """
    problem, m = tableau.problem, len(tableau.members)
    pool, resid, scores = problem.pool, tableau.resid, tableau.scores
    price = tableau.price + max(tableau.price, 2 * math.log(len(resid)))
    needed = tableau.rss * -math.expm1(-price / tableau.df)
    if not spikes:
        limit = _CLIP * math.sqrt(tableau.rss / tableau.df)
        resid = tableau.residualised(np.clip(resid, -limit, limit))[0]
        scores = pool.cross(resid[:, None])[:, 0]
    proposals = []
    for members, start in zip(pool.sets, pool.starts.tolist(), strict=False):
        if members.kind not in ("sis", "mis"):
            continue
        own = slice(start, start + len(members))
        sums, norms = scores[own], pool.squared_norms[own]
        least = 1e-9 * norms.max(initial=0) + 1e-300
        for length in _window_lengths(len(members) // 2):
            sizes = np.abs(norms[:-length] - norms[length:]) + least
            gains = (sums[:-length] - sums[length:]) ** 2 / sizes
            first = int(gains.argmax())
            if gains[first] > 0.8 * needed:  # ignoring the model understates a gain
                proposals.append((gains[first], start + first, start + first + length))
    if not proposals:
        return None
    ends = np.array([ends for _, *ends in sorted(proposals)[-_CHECKED:]])
    steps = pool.beside(problem.kept[:, :0], ends.ravel())
    windows = tableau.residualised(steps[:, ::2] - steps[:, 1::2])[0]
    lengths = (windows**2).sum(axis=0) + 1e-10 * pool.squared_norms[ends[:, 0]] + 1e-300
    gains = np.minimum((resid @ windows) ** 2, (tableau.resid @ windows) ** 2) / lengths
    if gains.max() <= needed or not tableau.criterion.may_grow(m + 1, tableau.rss, gains.max() / 2):
        return None
    objective = float(tableau.value(tableau.rss - gains.max(), m + 2))
    return Move(objective, (), tuple(ends[gains.argmax()].tolist()))


def scattered_impulses(tableau: Tableau) -> Move | None:
    """A long sample has outliers in proportion. Those far apart can enter in one move."""
    pool, gains = tableau.problem.pool, tableau.gains_alone()
    is_impulse = np.repeat([each.kind == "iis" for each in pool.sets], np.diff(pool.starts))
    needed = tableau.rss * -math.expm1(-tableau.price / tableau.df)
    significant = np.flatnonzero(gains > max(needed, gains[~is_impulse].max(initial=0)))
    gaps = np.diff(significant, prepend=-_APART, append=len(gains) + _APART)
    isolated = significant[(gaps[:-1] >= _APART) & (gaps[1:] >= _APART)]
    size = len(tableau.members) + len(isolated)
    if len(isolated) < _FEWEST_SCATTERED or size > CROWDED_SHARE * tableau.df:
        return None
    objective = float(tableau.value(tableau.rss - gains[isolated].sum(), size))
    return Move(objective, (), tuple(isolated.tolist()))


def _window_lengths(longest: int) -> list[int]:
    """1, 2, 3, 4, 6, 9...: later moves put the ends right."""
    lengths = [1]
    while lengths[-1] <= longest:
        lengths.append(max(lengths[-1] + 1, lengths[-1] * 3 // 2))
    return lengths[:-1]


class Stop(NamedTuple):
    """A model on a walk."""

    numbers: Ints
    objective: float


def refine(problem: Problem, starts: Sequence[Ints]) -> Ints:
    """The best model that improving moves reach from any start. The first start wins ties."""
    seen: set[bytes] = set()
    best: Stop | None = None
    for numbers in starts:
        if best is not None and not point_at(problem, numbers).passes():
            continue
        for stop in _walk(problem, numbers, Tableau.best_move):
            if (key := stop.numbers.tobytes()) in seen:
                break
            seen.add(key)
            if best is None or stop.objective < best.objective - LEAST_GAIN:
                best = stop
    assert best is not None
    return best.numbers


def direct_search(problem: Problem, start: Ints = NONE, *, spikes: bool = True) -> Ints:
    """The end of `direct_walk`."""
    for stop in direct_walk(problem, start, spikes=spikes):
        start = stop.numbers
    return start


def direct_walk(problem: Problem, start: Ints = NONE, *, spikes: bool = True) -> Iterator[Stop]:
    """Refinement's moves, and windows of two steps, which the blocks would otherwise supply."""
    seen: set[bytes] = set()
    for stop in _walk(problem, start, partial(_direct_move, spikes=spikes)):
        if (key := stop.numbers.tobytes()) in seen:  # rounding errors could lead in a circle
            return
        seen.add(key)
        yield stop


def _direct_move(tableau: Tableau, *, spikes: bool) -> Move | None:
    move = tableau.best_move()
    if move is not None:
        pool = tableau.problem.pool
        if move.removed or pool.indicators(np.array(move.added))[0].kind != "iis":
            return move
    window = best_window(tableau, spikes=spikes)
    if move is None or (window is not None and window < move):
        return window
    return scattered_impulses(tableau) or move


def _walk(
    problem: Problem, numbers: Ints, choose: Callable[[Tableau], Move | None]
) -> Iterator[Stop]:
    """The start, and the model after each move. Where updates lose their digits, fits take over."""
    options = problem.options
    updating = supports(options.estimator, Support.UPDATING) and not options.has_diagnostics
    point: Point | None = point_at(problem, numbers)
    while point is not None:
        tableau = Tableau(problem, point.numbers) if updating and len(problem.pool) else None
        if tableau is None or not tableau.trusted:
            yield Stop(point.numbers, point.objective)
        else:
            stop = Stop(point.numbers, tableau.objective)
            yield stop
            while tableau.trusted:
                if (move := choose(tableau)) is None:
                    return
                if not tableau.make(move):
                    break
                stop = Stop(tableau.numbers, tableau.objective)
                yield stop
            point = point_at(problem, stop.numbers)
        if not len(problem.pool):
            return
        point = next((move for move in point.better() if move.passes()), None)
