"""The joint search for one series' indicators and the model of its errors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.error_likelihood import basis_and_resid
from pygets.core.error_model import ErrorModel
from pygets.core.variance_steps import variance_steps
from pygets.saturation.errors.options import ErrorOptions
from pygets.saturation.errors.orders import select_autoregression
from pygets.saturation.errors.scattered import scattered_outliers
from pygets.saturation.errors.undone import undone_step
from pygets.search.candidates import Drift, Impulses, Masked, Pool
from pygets.search.decays import Decays, Rates, estimated_rates, with_rates
from pygets.search.joint import JointSearch
from pygets.search.moves import LeastSquaresPoint, price_of
from pygets.search.regressors import general_walk
from pygets.search.saturation import NONE, Problem
from pygets.search.tableau import Tableau
from pygets.search.transformed import whitened_problem, whitened_set

_SHOCK_SURCHARGE = 6.0  # near a unit root a shock looks like a step, in white noise like an impulse
_DISTINCT_SHOCK = (0.55, 0.88)  # the persistence at which it looks like neither
_MOST_SHOCKS = 0.05  # of the rows; more are heavy tails, which `isat` warns of
_SHOCK_ROUNDS = 2  # one shock can hide a second, and seldom a third
_ALWAYS_ALLOWED, _MOST_SHARE = 40, 0.15  # indicators, and their share of the rows
_RUN_SURCHARGE = 2.5  # a run of steps can mimic any slow movement, so it must win by a margin
_FIRST_CHECK = 4  # indicators; fewer are quicker to keep than to check
_MOST_UNDONE = 4  # steps; a series with more jumps all the time, and `isat` warns of its level
_HOPELESS = 30.0  # behind the best end; a start that is right is close after its first round
_OUTLIER_ROUNDS, _FEW_CHANGED = 3, 2  # two outliers barely move the errors of a long series
_OTHER_RATES = (0.4, 0.87, 0.96)  # with 0.7, any rate is near enough to one for its shock to enter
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
    rates: Rates = field(default_factory=dict)  # of the fading shocks among `numbers`
    shocks: tuple[int, ...] = ()  # rows whose innovations the search discounted
    # Sizes by number. Until the search ends, they are out of the response and not in `numbers`.
    outliers: Mapping[int, float] = field(default_factory=dict)

    def problem_for(self, problem: Problem) -> Problem:
        """With its rates, and its scattered outliers out of the response."""
        y, pool = problem.y, with_rates(problem.pool, self.rates)
        if self.outliers:
            y = y.copy()
            y[np.array(list(self.outliers)) - pool.of_kinds("iis")[0]] -= list(
                self.outliers.values()
            )
        return replace(problem, y=y, pool=pool) if self.rates or self.outliers else problem


def joint_search(problem: Problem, white: ErrorModel, options: ErrorOptions) -> Joint:
    """`problem` is untransformed, and `white` holds only the rows' times and weights."""
    found, discounted = _SeriesSearch(problem, white, options).best(), white
    weights = np.ones(len(problem.y)) if white.weights is None else white.weights.copy()
    shocks: set[int] = set()
    for _ in range(_SHOCK_ROUNDS if len(problem.pool) > len(problem.pool.of_kinds("drift")) else 0):
        if problem.pool.count_indicators(found.numbers) >= _most_indicators(problem):
            break
        smaller, numbers = _with_fading_kept(problem, found)
        places = np.flatnonzero(np.isin(numbers, found.numbers))
        rows, sizes = large_shocks(smaller, places, found.model)
        if not len(rows):
            break
        weights[rows] /= sizes  # each then counts as an innovation of the usual size
        shocks.update(rows.tolist())
        discounted = replace(white, weights=weights.copy())
        search = _SeriesSearch(problem, discounted, options)
        # Chance alone gives a long series a few, which cannot change the best start.
        found = search.onward(found) if search.is_long else search.best()
    found = _with_steps_that_last(problem, found, discounted, options)
    found = _dated_by_first_effect(problem.pool, found)
    numbers = np.union1d(found.numbers, np.array(list(found.outliers), dtype=np.intp))
    model = replace(found.model, weights=white.weights) if shocks else found.model
    return replace(found, numbers=numbers, model=model, shocks=tuple(sorted(shocks)), outliers={})


def _with_steps_that_last(
    problem: Problem, found: Joint, white: ErrorModel, options: ErrorOptions
) -> Joint:
    """Each step that the later data undo is barred, and offered again as a fading shock."""
    decays = problem.pool.of_kinds("decay")
    for _ in range(_MOST_UNDONE if len(decays) else 0):
        pool = problem.pool
        if (step := undone_step(found.problem_for(problem), found.numbers, found.model)) is None:
            break
        sets, owner = list(problem.pool.sets), int(pool.owners(np.array([step]))[0])
        numbers, rates = found.numbers[found.numbers != step], dict(found.rates)
        own = np.arange(len(sets[owner])) + pool.starts[owner]
        allowed = (np.abs(own - step) > 1) | np.isin(own, numbers)  # or it would only move a row
        sets[owner] = Masked(white.times, sets[owner], allowed.astype(np.float64))
        row = pool.indicators(np.array([step]))[0].row
        if row is not None and row not in rates and pool.squared_norms[decays[row]]:
            numbers, rates[row] = np.union1d(numbers, decays[[row]]), _OTHER_RATES[-1]
        problem = replace(problem, pool=Pool(sets))
        start = replace(found, numbers=numbers, rates=rates)
        found = _SeriesSearch(problem, white, options).onward(start)
    return found


def _dated_by_first_effect(pool: Pool, found: Joint) -> Joint:
    """A fading shock moves past the impulses at its date, which leaves the fit as it is.

    Its size would otherwise be an extrapolation that those impulses cancel.
    """
    if not found.rates:
        return found
    impulses = {each.row for each in pool.indicators(found.numbers) if each.kind == "iis"}
    decays, rates = pool.of_kinds("decay"), dict(found.rates)
    offered = np.append(pool.squared_norms[decays] > 0, False)
    for row in sorted(rates, reverse=True):
        later = row
        while later in impulses and offered[later + 1] and later + 1 not in rates:
            later += 1
        rates[later] = rates.pop(row)
    numbers = np.union1d(np.setdiff1d(found.numbers, decays), decays[list(rates)])
    return replace(found, numbers=numbers, rates=rates)


def _with_fading_kept(problem: Problem, found: Joint) -> tuple[Problem, Ints]:
    """The problem with the model's fading shocks as regressors and no others on offer.

    Also the number in `problem` of each candidate that is left.
    """
    problem = found.problem_for(problem)
    pool = problem.pool
    offered, numbers = pool.of_kinds("decay"), np.arange(len(pool))
    if not len(offered):
        return problem, numbers
    others = Pool([members for members in pool.sets if members.kind != "decay"])
    kept = pool.beside(problem.kept, offered[list(found.rates)])
    return replace(problem, kept=kept, pool=others), np.delete(numbers, offered)


class _SeriesSearch(JointSearch[Joint]):
    most_rounds = 12

    def __init__(self, problem: Problem, white: ErrorModel, options: ErrorOptions) -> None:
        super().__init__()
        self.problem, self.white, self.options = problem, white, options
        self.price = price_of(problem)
        self.variance_price = self.price + _VARIANCE_SURCHARGE
        self.most = _most_indicators(problem)
        self.decays, self.drift = problem.pool.of_kinds("decay"), problem.pool.of_kinds("drift")
        self.is_long = options.takes_shortcuts(len(problem.y))
        self.scatters = self.is_long and bool(len(problem.pool.of_kinds("iis")))

    def best(self) -> Joint:
        """A drift is cheap beside the steps that could stand in for it, and not beside nothing.

        Errors near a unit root would hide it, so it gets a start of its own if it looks likely.
        """
        empty, drifting = Joint(NONE, self.white), Joint(self.drift, self.white)
        is_offered = len(self.drift) and len(self.problem.independent(self.drift)[0])
        is_likely = is_offered and self._with_first_lag(drifting) < self._with_first_lag(empty)
        best, count = (
            self.run(empty, *[drifting] * bool(is_likely)),
            self.problem.pool.count_indicators,
        )
        while not self.options.drift and self._drifts(best):
            without = replace(best, numbers=np.setdiff1d(best.numbers, self.drift))
            self.ends.append(self._scored(without))
            scores = dict(zip(self.ends, self._scores(restricted=True), strict=True))
            rivals = (
                e
                for e in self.ends
                if not self._drifts(e) and count(e.numbers) <= count(best.numbers)
            )
            if scores[best] + Drift.discount * self.price < min(map(scores.__getitem__, rivals)):
                break
            self.ends.remove(best)
            best = self.best_end()
        return best

    def _drifts(self, model: Joint) -> bool:
        return bool(np.isin(self.drift, model.numbers).any())

    def scores(self) -> list[float]:
        return self._scores(restricted=any(end.model.has_moving_average for end in self.ends))

    def _scores(self, *, restricted: bool) -> list[float]:
        """The ends' objectives, which may be `restricted` for the regressors.

        The plain likelihood charges errors near a unit root for their unknown starting level. That
        is enough for a few steps to beat a slow movement under noise, or a drift a random walk.
        """
        ends, count = self.ends, self.problem.pool.count_indicators
        counts = np.array([count(end.numbers) + self._drifts(end) for end in ends])
        values = [e.objective for e in ends] + _RUN_SURCHARGE * np.maximum(
            counts - counts.min() - 1, 0
        )
        if restricted and len(ends) > 1:
            roots = (np.linalg.qr(end.model(self.problem.kept), mode="r") for end in ends)
            values += [2 * np.log(np.abs(np.diag(root))).sum() for root in roots]
        return list(values)

    def _scored(self, model: Joint) -> Joint:
        """With the errors that suit its indicators, and its objective."""
        model = self.errors_given(model)
        plain = whitened_problem(model.problem_for(self.problem), model.model)
        return self._priced(model, LeastSquaresPoint(plain, model.numbers).objective)

    def _priced(self, model: Joint, objective: float) -> Joint:
        outliers = self.price * len(model.outliers)
        return replace(
            model, objective=objective + model.model.price(self.variance_price) + outliers
        )

    def is_hopeless(self, model: Joint) -> bool:
        """Crowded, or far behind. Only with a moving average is the first end a fair yardstick."""
        if not self.ends or self.options.ma is False:
            return self._is_crowded(model)
        best, count = self.best_end(), self.problem.pool.count_indicators
        runs = max(count(model.numbers) - count(best.numbers), 0)
        behind = model.objective + _RUN_SURCHARGE * runs - best.objective
        return self._is_crowded(model) or (runs > _FIRST_CHECK and behind > _HOPELESS)

    def _is_crowded(self, model: Joint) -> bool:
        return self.problem.pool.count_indicators(model.numbers) >= self.most

    def unsettled_end(self, path: list[Joint]) -> Joint | None:
        circles = any(np.array_equal(each.numbers, path[-1].numbers) for each in path[:-1])
        if self.ends and len(path) < self.most_rounds and not circles:
            return None
        return min(path[-2:], key=lambda each: each.objective)

    def errors_given(self, model: Joint) -> Joint:
        model = self._with_errors(model)
        for _ in range(_OUTLIER_ROUNDS * self.scatters):
            whole = replace(model, outliers={}).problem_for(self.problem)
            plain = whitened_problem(whole, model.model)
            outliers = scattered_outliers(plain, model.numbers, model.model)
            changed, model = (
                outliers.keys() ^ model.outliers.keys(),
                replace(model, outliers=outliers),
            )
            if len(changed) <= _FEW_CHANGED:
                break
            model = self._with_errors(model)
        return model

    def _with_errors(self, model: Joint) -> Joint:
        problem, errors = model.problem_for(self.problem), self.white
        columns = basis_and_resid(problem.y, problem.pool.beside(problem.kept, model.numbers))
        if columns is None:
            return replace(model, model=errors)
        errors = select_autoregression(columns, columns[:, -1], errors, self.options, model.model)
        for _ in range(2 if self.options.variance else 0):
            squares, df = errors.squares_and_df(columns)
            rows = variance_steps(squares, df, self.variance_price)
            if rows == errors.variance_rows:
                break
            errors = errors.with_regimes(squares, df, rows)
            resid = _gls_resid(columns, errors)
            errors = select_autoregression(columns, resid, errors, self.options, errors)
        return replace(model, model=errors)

    def indicators_given(self, model: Joint) -> Joint:
        *_, last = self._walk(model)
        return self._priced(last, last.objective)

    def white_start(self) -> Joint:
        """The indicators under white noise, for as long as they beat an autoregression."""
        best = Joint(NONE, self.white, outliers=self.ends[0].outliers)
        check, least = _FIRST_CHECK, self._with_first_lag(best) if self.is_long else math.inf
        for stop in self._walk(best, fading=False):
            if self.options.may_persist and len(stop.numbers) >= check:
                if (value := self._with_first_lag(stop)) > least:
                    return best
                check, best, least = 2 * len(stop.numbers), stop, value
        return stop

    def _walk(self, start: Joint, *, fading: bool = True) -> Iterator[Joint]:
        """The direct search under `start`'s errors, until the model is crowded."""
        if len(self.decays) and fading:
            stops = self._fading_walk(start)
        else:
            problem, numbers = _with_fading_kept(self.problem, start)
            plain = whitened_problem(problem, start.model)
            walk = general_walk(plain, start.numbers, spikes=False)
            stops = (
                replace(start, numbers=numbers[places], objective=value) for places, value in walk
            )
        for stop in stops:
            yield stop
            if self._is_crowded(stop):
                return

    def _fading_walk(self, now: Joint) -> Iterator[Joint]:
        """Shocks are offered at a few rates. Once one is in, its rate is estimated.

        Otherwise small false shocks would gather around a large one, to mend its shape. The
        other rates lead the pool, so that a candidate's number there is its own plus theirs.
        """
        errors, first = now.model, int(self.decays[0])
        cleaned = replace(now, rates={}).problem_for(self.problem)
        plain = whitened_problem(cleaned, errors)
        slot = int(plain.pool.owners(self.decays[:1])[0])
        times = cleaned.pool.sets[slot].times  # the errors' own do not skip a gap in the dates
        grid = Decays(times, _OTHER_RATES)
        allowed, seen = plain.pool.sets[slot].squared_norms() > 0, set[bytes]()
        numbers, rates = now.numbers, now.rates
        while (key := numbers.tobytes()) not in seen:
            seen.add(key)
            sets, free = list(plain.pool.sets), allowed.astype(np.float64)
            if rates:
                others = plain.pool.beside(plain.kept, numbers[~np.isin(numbers, self.decays)])
                rates = estimated_rates(plain.y, others, rates, times, errors)
                sets[slot] = whitened_set(with_rates(cleaned.pool, rates).sets[slot], errors)
                free[list(rates)] = 0
            masked = Masked(times, grid, np.tile(free, len(_OTHER_RATES)))
            pool = Pool([whitened_set(grid if free.all() else masked, errors), *sets])
            start = numbers + len(grid)
            for stop in general_walk(replace(plain, pool=pool), start, spikes=False):
                chosen = pool.indicators(stop.numbers)
                shocks = {e.row: e.rate for e in chosen if e.row is not None and e.rate}
                numbers = stop.numbers[stop.numbers >= len(grid)] - len(grid)
                numbers = np.union1d(numbers, first + np.array(list(shocks), dtype=np.intp))
                if not shocks.keys() <= rates.keys() and numbers.tobytes() not in seen:
                    break
                yield replace(now, numbers=numbers, objective=stop.objective, rates=shocks)
            if not (rates := shocks):
                return

    def _with_first_lag(self, model: Joint) -> float:
        point = LeastSquaresPoint(model.problem_for(self.problem), model.numbers)
        resid = point.resid
        correlation = float(resid[1:] @ resid[:-1]) / max(point.rss, 1e-300)
        return point.objective + len(resid) * math.log(1 - correlation**2)


def _most_indicators(problem: Problem) -> float:
    """Beyond this the search is fitting a series that jumps all the time, and `isat` says so."""
    by_chance = problem.options.t_pval * (len(problem.pool) - len(problem.pool.of_kinds("decay")))
    return max(_ALWAYS_ALLOWED, _MOST_SHARE * len(problem.y), 4 * by_chance)


def _gls_resid(columns: Floats, model: ErrorModel) -> Floats:
    white = model(columns)
    slopes = np.linalg.lstsq(white[:, :-1], white[:, -1], rcond=None)[0]
    return np.asarray(columns[:, -1] - columns[:, :-1] @ slopes)
