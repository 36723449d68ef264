"""The search that alternates between the indicators and the model of the errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.error_model import ErrorModel
from pygets.core.ols import rounding_rss
from pygets.saturation.errors.likelihood import Likelihood, lag_price, select_autoregression
from pygets.saturation.errors.options import ErrorOptions
from pygets.saturation.errors.variance_steps import regime_variances, variance_steps
from pygets.search.candidates import Impulses, Pool
from pygets.search.moves import LeastSquaresPoint, price_of
from pygets.search.refine import Stop, direct_walk
from pygets.search.saturation import NONE, Problem
from pygets.search.tableau import Tableau
from pygets.search.transformed import whitened_problem

# No additive indicator has that shape, so left alone each would draw a few false ones.

# Near a unit root a shock looks like a step, and in white noise like an impulse. It must beat them.
_SURCHARGE = 6.0
_DISTINCT = (0.55, 0.88)  # sums of the coefficients at which it looks like neither
_MOST_SHOCKS = 0.05  # of the rows


def large_shocks(problem: Problem, numbers: Ints, model: ErrorModel) -> tuple[Ints, Floats]:
    """Their rows and their squared sizes in standard deviations, given a search's end."""
    plain, n, offered = whitened_problem(problem, model), len(problem.y), len(problem.pool)
    pool = Pool([*plain.pool.sets, Impulses(model.times)])
    tableau, sizes = Tableau(replace(plain, pool=pool), numbers), dict[int, float]()
    is_distinct = _DISTINCT[0] < model.ar.sum() < _DISTINCT[1]
    while tableau.trusted and len(sizes) < _MOST_SHOCKS * n and (move := tableau.best_move()):
        rows = [number - offered for number in move.added if number >= offered]
        needed = 1.0 if move.removed and is_distinct else _SURCHARGE
        if (rows and tableau.objective - move.objective < needed) or not tableau.make(move):
            break
        for row in rows:
            sizes[row] = tableau.size_of(row + offered)
    kept = sorted(row for row in sizes if row + offered in tableau.members)
    return np.array(kept, dtype=np.intp), np.array([max(sizes[row], 1.0) for row in kept])


_MOST_ROUNDS = 12
_SHOCK_ROUNDS = 2
_ALWAYS_ALLOWED, _MOST_SHARE = 40, 0.15  # indicators, and their share of the rows
_RUN_SURCHARGE = 2.5
_FIRST_CHECK = 8  # indicators
_VARIANCE_SURCHARGE = 2.0


@dataclass(frozen=True, eq=False)
class Joint:
    """Indicators, the error model that they leave, and the penalised −2 ln L of both."""

    numbers: Ints
    model: ErrorModel
    objective: float
    shocks: tuple[int, ...] = ()  # rows whose innovations the search discounted


def joint_search(problem: Problem, white: ErrorModel, options: ErrorOptions) -> Joint:
    """Persistence can pass for steps and steps for persistence, so each gets a start.

    `problem` is untransformed, and `white` holds only the rows' times and weights.
    """
    found = _Search(problem, white, options).best()
    weights = np.ones(len(problem.y)) if white.weights is None else white.weights.copy()
    shocks: set[int] = set()
    for _ in range(_SHOCK_ROUNDS if len(problem.pool) else 0):
        if len(found.numbers) >= _most_indicators(problem):
            break
        rows, sizes = large_shocks(problem, found.numbers, found.model)
        if not len(rows):
            break
        weights[rows] /= sizes  # each then counts as an innovation of the usual size
        shocks.update(rows.tolist())
        found = _Search(problem, replace(white, weights=weights.copy()), options).best()
    if not shocks:
        return found
    model = replace(found.model, weights=white.weights)
    return replace(found, model=model, shocks=tuple(sorted(shocks)))


def maximum_likelihood(y: Floats, x: Floats, model: ErrorModel) -> ErrorModel:
    """The model's parameters for these regressors, given its orders and its variance dates."""
    if (columns := _basis_and_resid(y, x)) is None:
        return model
    for _ in range(4 if model.variance_rows else 1):
        if model.variance_rows:
            model = _with_regimes(model, *_innovations(columns, model), model.variance_rows)
        model = Likelihood(columns, model, restricted=False).fitted(1e-8)[0]
    return model


class _Search:
    def __init__(self, problem: Problem, white: ErrorModel, options: ErrorOptions) -> None:
        self.problem, self.white, self.options = problem, white, options
        self.variance_price = price_of(problem) + _VARIANCE_SURCHARGE
        self.most = _most_indicators(problem)
        self.settled: list[Joint] = []
        self.seen: set[bytes] = set()

    def best(self) -> Joint:
        """A run of steps can mimic any slow movement, so it must win by a margin."""
        self.alternate(NONE)
        self.alternate(self.white_start())
        free = 1 + min(len(joint.numbers) for joint in self.settled)
        scores = [
            j.objective + _RUN_SURCHARGE * max(len(j.numbers) - free, 0) for j in self.settled
        ]
        return self.settled[int(np.argmin(np.round(scores, 6)))]

    def alternate(self, numbers: Ints) -> None:
        """The errors given the indicators, and the indicators given the errors, to a standstill."""
        path: list[Joint] = []
        while len(path) < _MOST_ROUNDS and numbers.tobytes() not in self.seen:
            self.seen.add(numbers.tobytes())
            model = self._errors_given(numbers)
            plain = whitened_problem(self.problem, model)
            *_, (found, objective) = self._walk(plain, numbers)
            path.append(Joint(found, model, objective + self._price(model)))
            if np.array_equal(found, numbers) or len(found) >= self.most:
                self.settled.append(path[-1])
                return
            numbers = found
        if path and (not self.settled or len(path) == _MOST_ROUNDS or self._circles(path)):
            self.settled.append(min(path[-2:], key=lambda joint: joint.objective))

    @staticmethod
    def _circles(path: list[Joint]) -> bool:
        return any(np.array_equal(joint.numbers, path[-1].numbers) for joint in path[:-1])

    def white_start(self) -> Ints:
        """The indicators under white noise, for as long as they beat an autoregression."""
        plain = whitened_problem(self.problem, self.white)
        check, best, least = _FIRST_CHECK // 2, NONE, math.inf
        for numbers, _ in self._walk(plain, NONE):
            if self.options.may_persist and len(numbers) >= check:
                if (value := self._with_first_lag(numbers)) > least:
                    return best
                check, best, least = 2 * len(numbers), numbers, value
        return numbers

    def _walk(self, plain: Problem, start: Ints) -> Iterator[Stop]:
        for stop in direct_walk(plain, start, spikes=False):
            yield stop
            if len(stop.numbers) >= self.most:
                return

    def _with_first_lag(self, numbers: Ints) -> float:
        point = LeastSquaresPoint(self.problem, numbers)
        resid = point.resid
        correlation = float(resid[1:] @ resid[:-1]) / max(point.rss, 1e-300)
        return point.objective + len(resid) * math.log(1 - correlation**2)

    def _errors_given(self, numbers: Ints) -> ErrorModel:
        problem, model = self.problem, self.white
        columns = _basis_and_resid(problem.y, problem.pool.beside(problem.kept, numbers))
        if columns is None:
            return model
        model = select_autoregression(columns, columns[:, -1], model, self.options)
        for _ in range(2 if self.options.variance else 0):
            squares, counts = _innovations(columns, model)
            rows = variance_steps(squares, counts, self.variance_price)
            if rows == model.variance_rows:
                break
            model = _with_regimes(model, squares, counts, rows)
            model = select_autoregression(columns, _gls_resid(columns, model), model, self.options)
        return model

    def _price(self, model: ErrorModel) -> float:
        lags = lag_price(model.order, model.period, len(model.times))
        return lags + self.variance_price * len(model.variance_rows)


def _most_indicators(problem: Problem) -> float:
    """Beyond this the search is fitting a series that jumps all the time, and `isat` says so."""
    by_chance = problem.options.t_pval * len(problem.pool)
    return max(_ALWAYS_ALLOWED, _MOST_SHARE * len(problem.y), 4 * by_chance)


def _basis_and_resid(y: Floats, x: Floats) -> Floats | None:
    """Orthonormal columns that span x and then y, or None if the fit is exact."""
    basis = np.linalg.qr(x)[0]
    resid = y - basis @ (basis.T @ y)
    resid -= basis @ (basis.T @ resid)
    if (rss := float(resid @ resid)) <= 100 * rounding_rss(y):
        return None
    return np.column_stack([basis, resid / math.sqrt(rss)])


def _gls_resid(columns: Floats, model: ErrorModel) -> Floats:
    white = model(columns)
    slopes = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return np.asarray(columns[:, -1] - columns[:, :-1] @ slopes)


def _innovations(columns: Floats, model: ErrorModel) -> tuple[Floats, Floats]:
    """Their squares with the regimes undone, and the share of each row that the fit left free."""
    q = np.linalg.qr(model(columns))[0]
    levels = replace(model, weights=None).variances
    return q[:, -1] ** 2 * levels, np.maximum(1 - (q[:, :-1] ** 2).sum(axis=1), 0)


def _with_regimes(
    model: ErrorModel, squares: Floats, counts: Floats, rows: tuple[int, ...]
) -> ErrorModel:
    variances = regime_variances(squares, counts, rows)
    return replace(model, variance_rows=rows, levels=tuple((variances / variances[-1]).tolist()))
