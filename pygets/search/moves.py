"""The criterion of refinement and the direct search, and a model's neighbours ranked by it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.estimate import Support, supports
from pygets.core.ols import invert_triangle, rounding_rss
from pygets.search.candidates import OPTIONAL_KINDS, CandidateSet
from pygets.search.saturation import Problem
from pygets.search.selection import critical_square

LEAST_GAIN = 1e-7  # in the objective; a smaller fall could be rounding, and lead in circles
CROWDED_SHARE = 0.1  # of the degrees of freedom; below it a t test and the price nearly agree
_FLOATS_PER_CHUNK = 1 << 21  # 16 MB, which bounds the memory of scoring all replacements
COLLINEAR_SHARE = 1e-12  # of a squared norm; the difference that measures it has no more digits


def price_of(problem: Problem) -> float:
    """What an indicator must take off the objective: the squared critical value."""
    n, k = problem.size
    return critical_square(problem.options.t_pval, n - k)


def crowding(m: Ints | int, df: int) -> Floats:
    """The mean of df/(df − j) for j from 0 to m: how much dearer t tests make m columns."""
    share = np.clip(np.asarray(m) / df, 1e-9, 1 - 1e-9)
    return np.asarray(-np.log1p(-share) / share)


def _explained_by_chance(sets: Sequence[CandidateSet], prices: Floats) -> float:
    """What false candidates are expected to take off the RSS beyond a row each, in units of σ².

    A χ²(1) above c² has a mean of about c² + 2. A fading shock mostly repeats an impulse.
    """
    counts = [len(members) * (members.kind not in ("factor", "decay")) for members in sets]
    return float(counts @ (special.chdtrc(1, prices) * (prices + 1)))


class Criterion:
    """(n − k)·ln RSS plus the prices of a model's m candidates, which for indicators are c².

    A set with a price of its own has a surcharge, the difference from c². That form ignores the
    rows that candidates use up, which suits a few indicators. A general model may fill the rows,
    so where regressors are selected the prices rise with m, and each stays that of a t test.
    Candidates kept by chance also lower σ and admit more, so a regressor's price allows for that.
    """

    def __init__(self, problem: Problem) -> None:
        (n, k), self.problem, sets = problem.size, problem, problem.pool.sets
        self.df, self.price, self.floor = n - k, price_of(problem), rounding_rss(problem.y)
        prices = np.array([members.price(problem.options.t_pval, self.df) for members in sets])
        optional = [members.kind in OPTIONAL_KINDS for members in sets]
        self.counts_rows = any(optional)
        if self.counts_rows:
            prices[optional] *= 1 + _explained_by_chance(sets, prices) / self.df
        self.by_set = prices - self.price
        self.one_price = not self.by_set.any()

    def surcharges(self, numbers: Ints) -> Floats:
        if self.one_price:
            return np.zeros(len(numbers))
        return np.asarray(self.by_set[self.problem.pool.owners(numbers)])

    def penalty(self, m: Ints | int, surcharge: Floats | float) -> Floats | float:
        return (self.price * m + surcharge) * (crowding(m, self.df) if self.counts_rows else 1)

    def __call__(self, rss: Floats | float, m: Ints | int, surcharge: Floats | float) -> Floats:
        fit = self.df * np.log(np.maximum(rss, self.floor))
        return np.asarray(fit + self.penalty(m, surcharge))

    def may_grow(self, m: int, rss: float, gain: float) -> bool:
        """Whether a model of m candidates may take one more, which takes `gain` off its `rss`.

        At fixed prices each indicator would make the next look significant, so in a crowded
        model the newcomer must pass its own t test too.
        """
        if (df := self.df - m - 1) <= 0:
            return False
        if self.counts_rows or m < CROWDED_SHARE * self.df:
            return True
        return bool(gain * df > critical_square(self.problem.options.t_pval, df) * (rss - gain))


@dataclass(frozen=True, eq=False)
class Point:
    """A model with these candidates, under any estimator: −2 log-likelihood replaces the RSS."""

    problem: Problem
    numbers: Ints

    @cached_property
    def criterion(self) -> Criterion:
        return Criterion(self.problem)

    @cached_property
    def surcharges(self) -> Floats:
        return self.criterion.surcharges(self.numbers)

    @cached_property
    def x(self) -> Floats:
        return self.problem.pool.beside(self.problem.kept, self.numbers)

    @cached_property
    def objective(self) -> float:
        penalty = self.criterion.penalty(len(self.numbers), self.surcharges.sum())
        return float(penalty - 2 * self.problem.fit(self.numbers).llf)

    @property
    def has_room(self) -> bool:
        n, k = self.problem.size
        return bool(k + len(self.numbers) + 1 < n)

    def passes(self) -> bool:
        options = self.problem.options
        return not options.has_diagnostics or options.passes(self.problem.fit(self.numbers))

    def removals(self) -> list[tuple[int, ...]]:
        """By place in the model: none, each indicator, then each two neighbours in time."""
        rows = [indicator.row for indicator in self.problem.pool.indicators(self.numbers)]
        dated = sorted((row, place) for place, row in enumerate(rows) if row is not None)
        pairs = pairwise(place for _, place in dated)
        return [(), *((place,) for place in range(len(rows))), *pairs]

    def moved(self, removed: tuple[int, ...], added: int | None) -> "Point":
        numbers = {n for place, n in enumerate(self.numbers.tolist()) if place not in removed}
        numbers |= set() if added is None else {added}
        return type(self)(self.problem, np.array(sorted(numbers), dtype=np.intp))

    def better(self) -> Iterator["Point"]:
        """The improving moves, best first."""
        ranked: list[tuple[float, int, tuple[int, ...], int | None]] = []
        for removed in self.removals():
            additions = range(len(self.problem.pool) if removed or self.has_room else 0)
            for added in (None, *additions):
                point = self.moved(removed, added)
                independent = len(self.problem.independent(point.numbers)[0]) == len(point.numbers)
                if independent and point.objective < self.objective - LEAST_GAIN:
                    ranked.append((point.objective, len(ranked), removed, added))
        return (self.moved(removed, added) for _, _, removed, added in sorted(ranked))


@dataclass(frozen=True, eq=False)
class LeastSquaresPoint(Point):
    """Scores every candidate against every removal from one QR decomposition."""

    qr: tuple[Floats, Floats] | None = None  # if it follows from a larger model's

    @cached_property
    def _fit(self) -> tuple[Floats, Floats, Floats]:
        q, r = self.qr or map(floats, np.linalg.qr(self.x))
        resid = self.problem.y - q @ (q.T @ self.problem.y)
        return q, r, resid - q @ (q.T @ resid)

    @property
    def resid(self) -> Floats:
        return self._fit[2]

    @cached_property
    def rss(self) -> float:
        return float(self.resid @ self.resid)

    @cached_property
    def objective(self) -> float:
        return float(self.criterion(self.rss, len(self.numbers), self.surcharges.sum()))

    def better(self) -> Iterator[Point]:
        removals = self.removals()
        rss, gains, best = self.best_additions(removals)
        sizes = len(self.numbers) - np.array([len(removed) for removed in removals])
        criterion = self.criterion
        left = np.array([np.delete(self.surcharges, removed).sum() for removed in removals])
        swapped = criterion(rss - gains, sizes + 1, left + criterion.surcharges(best))
        values = np.concatenate([criterion(rss, sizes, left), swapped])
        if not criterion.may_grow(len(self.numbers), self.rss, float(gains[0])):
            values[len(removals)] = np.inf
        improving = np.flatnonzero(values < self.objective - LEAST_GAIN)
        for move in improving[np.argsort(values[improving].round(8), kind="stable")].tolist():
            adds, place = divmod(move, len(removals))
            point = self.moved(removals[place], int(best[place]) if adds else None)
            # The ranking comes from differences; only a fresh fit can confirm it.
            if point.objective < self.objective - LEAST_GAIN and point.is_independent():
                yield point

    def moved(self, removed: tuple[int, ...], added: int | None) -> "LeastSquaresPoint":
        numbers = super().moved(removed, added).numbers
        if added is not None:
            return LeastSquaresPoint(self.problem, numbers)
        (q, r, _), k = self._fit, self.problem.kept.shape[1]
        turn, smaller = np.linalg.qr(np.delete(r, [k + place for place in removed], axis=1))
        return LeastSquaresPoint(self.problem, numbers, (q @ turn, floats(smaller)))

    def is_independent(self) -> bool:
        k, r = self.problem.kept.shape[1], self._fit[1]
        needed = self.problem.options.tol * np.linalg.norm(r[:, k:], axis=0)
        return bool((np.abs(np.diag(r))[k:] > needed).all())

    def best_additions(self, removals: list[tuple[int, ...]]) -> tuple[Floats, Floats, Ints]:
        """After each removal: the RSS, the gain of the best candidate at its price, and which."""
        q, r, resid = self._fit
        pool, k, m = self.problem.pool, self.problem.kept.shape[1], len(self.numbers)
        cross = pool.cross(np.column_stack([q, resid])).T
        norms = pool.squared_norms
        outside = norms - np.einsum("jc,jc->c", cross[:-1], cross[:-1])

        # A removal frees up to two orthonormal directions, in the coordinates of q.
        units = invert_triangle(r[k:, k:])
        units = np.vstack([units / np.linalg.norm(units, axis=1, keepdims=True), np.zeros(m)])
        places = np.array([(*removed, m, m)[:2] for removed in removals])
        first, second = units[places[:, 0]], units[places[:, 1]]
        second -= first * (first * second).sum(axis=1, keepdims=True)
        second /= np.maximum(np.linalg.norm(second, axis=1, keepdims=True), 1e-300)
        directions = np.stack([first, second], axis=1)
        lost = directions @ (self.problem.y @ q[:, k:])

        rss = self.rss + (lost * lost).sum(axis=1)
        least = np.maximum(max(COLLINEAR_SHARE, self.problem.options.tol**2) * norms, 1e-300)
        alone = cross[-1] ** 2 / np.where(outside > least, outside, np.inf)
        contenders = self._contenders(alone, rss, removals)
        cross, outside, least = cross[:, contenders], outside[contenders], least[contenders]

        gains, best = np.empty(len(removals)), np.empty(len(removals), dtype=np.intp)
        dearness = np.exp(self.criterion.surcharges(contenders) / self.criterion.df)
        size = max(1, _FLOATS_PER_CHUNK // (2 * len(contenders)))
        for start in range(0, len(removals), size):
            part = slice(start, start + size)
            one, two = first[part] @ cross[k:-1], second[part] @ cross[k:-1]
            gain = (cross[-1] + one * lost[part, :1] + two * lost[part, 1:]) ** 2
            length = outside + one * one + two * two
            gain /= np.where(length > least, length, np.inf)
            net = gain * dearness - rss[part, None] * (dearness - 1)  # the same at one price
            most = net.max(axis=1, keepdims=True)
            chosen = (net >= most - 1e-10 * np.abs(most)).argmax(axis=1)
            gains[part], best[part] = gain[np.arange(len(gain)), chosen], contenders[chosen]
        return rss, gains, best

    def _contenders(self, alone: Floats, rss: Floats, removals: list[tuple[int, ...]]) -> Ints:
        """The candidates that could beat the best plain removal, given each one's gain `alone`.

        No replacement fits better than adding its candidate and removing nothing.
        """
        criterion = self.criterion  # the bound needs one price, and a removal that will pass
        if self.problem.options.has_diagnostics or not criterion.one_price:
            return np.arange(len(alone))
        sizes = len(self.numbers) - np.array([len(removed) for removed in removals])
        bound = criterion(self.rss - alone, sizes.min() + 1, 0.0)
        to_beat = criterion(rss, sizes, 0.0).min() + LEAST_GAIN
        return np.flatnonzero((bound <= to_beat) | (alone == alone.max()))


def point_at(problem: Problem, numbers: Ints) -> Point:
    kind = LeastSquaresPoint if supports(problem.options.estimator, Support.UPDATING) else Point
    return kind(problem, np.sort(numbers))
