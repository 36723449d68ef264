"""The joint search for one series' indicators and the model of its errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.error_likelihood import basis_and_resid
from pygets.core.error_model import ErrorModel
from pygets.core.variance_steps import variance_steps
from pygets.saturation.errors.options import ErrorOptions
from pygets.saturation.errors.orders import select_autoregression
from pygets.search.candidates import Impulses, Pool
from pygets.search.joint import JointSearch
from pygets.search.moves import LeastSquaresPoint, price_of
from pygets.search.refine import Stop
from pygets.search.regressors import general_walk
from pygets.search.saturation import NONE, Problem
from pygets.search.tableau import Tableau
from pygets.search.transformed import whitened_problem

_SHOCK_SURCHARGE = 6.0  # near a unit root a shock looks like a step, in white noise like an impulse
_DISTINCT_SHOCK = (0.55, 0.88)  # the persistence at which it looks like neither
_MOST_SHOCKS = 0.05  # of the rows; more are heavy tails, which `isat` warns of
_SHOCK_ROUNDS = 2  # one shock can hide a second, and seldom a third
_ALWAYS_ALLOWED, _MOST_SHARE = 40, 0.15  # indicators, and their share of the rows
_RUN_SURCHARGE = 2.5  # a run of steps can mimic any slow movement, so it must win by a margin
_FIRST_CHECK = 4  # indicators; fewer are quicker to keep than to check
_VARIANCE_SURCHARGE = 2.0  # keeps false steps in the variance to 1 to 3% of samples


def large_shocks(problem: Problem, numbers: Ints, model: ErrorModel) -> tuple[Ints, Floats]:
    """The rows of very large innovations, and their squared sizes in standard deviations.

    One dies away with the autoregression. No additive indicator has that shape, so left alone
    each would draw a few false ones.
    """
    plain, n, offered = whitened_problem(problem, model), len(problem.y), len(problem.pool)
    pool = Pool([*plain.pool.sets, Impulses(model.times)])
    tableau, sizes = Tableau(replace(plain, pool=pool), numbers), dict[int, float]()
    is_distinct = _DISTINCT_SHOCK[0] < model.persistence < _DISTINCT_SHOCK[1]
    while tableau.trusted and len(sizes) < _MOST_SHOCKS * n and (move := tableau.best_move()):
        rows = [number - offered for number in move.added if number >= offered]
        needed = 1.0 if move.removed and is_distinct else _SHOCK_SURCHARGE
        if (rows and tableau.objective - move.objective < needed) or not tableau.make(move):
            break
        for row in rows:
            sizes[row] = tableau.size_of(row + offered)
    kept = sorted(row for row in sizes if row + offered in tableau.members)
    return np.array(kept, dtype=np.intp), np.array([max(sizes[row], 1.0) for row in kept])


@dataclass(frozen=True, eq=False)
class Joint:
    """Indicators, the error model that they leave, and the penalised −2 ln L of both."""

    numbers: Ints
    model: ErrorModel
    objective: float = math.inf
    shocks: tuple[int, ...] = ()  # rows whose innovations the search discounted


def joint_search(problem: Problem, white: ErrorModel, options: ErrorOptions) -> Joint:
    """`problem` is untransformed, and `white` holds only the rows' times and weights."""
    found = _SeriesSearch(problem, white, options).run(Joint(NONE, white))
    weights = np.ones(len(problem.y)) if white.weights is None else white.weights.copy()
    shocks: set[int] = set()
    for _ in range(_SHOCK_ROUNDS if len(problem.pool) else 0):
        if problem.pool.count_indicators(found.numbers) >= _most_indicators(problem):
            break
        rows, sizes = large_shocks(problem, found.numbers, found.model)
        if not len(rows):
            break
        weights[rows] /= sizes  # each then counts as an innovation of the usual size
        shocks.update(rows.tolist())
        discounted = replace(white, weights=weights.copy())
        found = _SeriesSearch(problem, discounted, options).run(Joint(NONE, discounted))
    if not shocks:
        return found
    model = replace(found.model, weights=white.weights)
    return replace(found, model=model, shocks=tuple(sorted(shocks)))


class _SeriesSearch(JointSearch[Joint]):
    most_rounds = 12

    def __init__(self, problem: Problem, white: ErrorModel, options: ErrorOptions) -> None:
        super().__init__()
        self.problem, self.white, self.options = problem, white, options
        self.variance_price = price_of(problem) + _VARIANCE_SURCHARGE
        self.most = _most_indicators(problem)

    def scores(self) -> list[float]:
        counts = np.array([self.problem.pool.count_indicators(end.numbers) for end in self.ends])
        runs = np.maximum(counts - counts.min() - 1, 0).tolist()
        return [e.objective + _RUN_SURCHARGE * run for e, run in zip(self.ends, runs, strict=True)]

    def is_crowded(self, model: Joint) -> bool:
        return self.problem.pool.count_indicators(model.numbers) >= self.most

    def unsettled_end(self, path: list[Joint]) -> Joint | None:
        circles = any(np.array_equal(each.numbers, path[-1].numbers) for each in path[:-1])
        if self.ends and len(path) < self.most_rounds and not circles:
            return None
        return min(path[-2:], key=lambda each: each.objective)

    def errors_given(self, model: Joint) -> Joint:
        problem, errors = self.problem, self.white
        columns = basis_and_resid(problem.y, problem.pool.beside(problem.kept, model.numbers))
        if columns is None:
            return replace(model, model=errors)
        errors = select_autoregression(columns, columns[:, -1], errors, self.options)
        for _ in range(2 if self.options.variance else 0):
            squares, df = errors.squares_and_df(columns)
            rows = variance_steps(squares, df, self.variance_price)
            if rows == errors.variance_rows:
                break
            errors = errors.with_regimes(squares, df, rows)
            resid = _gls_resid(columns, errors)
            errors = select_autoregression(columns, resid, errors, self.options)
        return replace(model, model=errors)

    def indicators_given(self, model: Joint) -> Joint:
        *_, last = self._walk(whitened_problem(self.problem, model.model), model.numbers)
        objective = last.objective + model.model.price(self.variance_price)
        return Joint(last.numbers, model.model, objective)

    def white_start(self) -> Joint:
        """The indicators under white noise, for as long as they beat an autoregression."""
        plain = whitened_problem(self.problem, self.white)
        check, best, least = _FIRST_CHECK, NONE, math.inf
        for numbers, _ in self._walk(plain, NONE):
            if self.options.may_persist and len(numbers) >= check:
                if (value := self._with_first_lag(numbers)) > least:
                    return Joint(best, self.white)
                check, best, least = 2 * len(numbers), numbers, value
        return Joint(numbers, self.white)

    def _walk(self, plain: Problem, start: Ints) -> Iterator[Stop]:
        for stop in general_walk(plain, start, spikes=False):
            yield stop
            if plain.pool.count_indicators(stop.numbers) >= self.most:
                return

    def _with_first_lag(self, numbers: Ints) -> float:
        point = LeastSquaresPoint(self.problem, numbers)
        resid = point.resid
        correlation = float(resid[1:] @ resid[:-1]) / max(point.rss, 1e-300)
        return point.objective + len(resid) * math.log(1 - correlation**2)


def _most_indicators(problem: Problem) -> float:
    """Beyond this the search is fitting a series that jumps all the time, and `isat` says so."""
    by_chance = problem.options.t_pval * len(problem.pool)
    return max(_ALWAYS_ALLOWED, _MOST_SHARE * len(problem.y), 4 * by_chance)


def _gls_resid(columns: Floats, model: ErrorModel) -> Floats:
    white = model(columns)
    slopes = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return np.asarray(columns[:, -1] - columns[:, :-1] @ slopes)
