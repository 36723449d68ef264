"""The neighbours of a model, ranked by (n − k)·ln RSS + c²·m for m indicators."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.estimate import Support, supports
from pygets.core.ols import invert_triangle, rounding_rss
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


def may_grow(problem: Problem, m: int, rss: float, gain: float) -> bool:
    """Whether a model of m indicators may take one more, which takes `gain` off its `rss`.

    The objective ignores the rows that indicators use up, so that each would make the next look
    significant. In a crowded model the newcomer must therefore pass its own t test too.
    """
    n, k = problem.size
    if (df := n - k - m - 1) <= 0:
        return False
    if m < CROWDED_SHARE * (n - k):
        return True
    return bool(gain * df > critical_square(problem.options.t_pval, df) * (rss - gain))


@dataclass(frozen=True, eq=False)
class Point:
    """A model with these candidates, under any estimator: −2 log-likelihood replaces the RSS."""

    problem: Problem
    numbers: Ints

    @cached_property
    def price(self) -> float:
        return price_of(self.problem)

    @cached_property
    def x(self) -> Floats:
        return self.problem.pool.beside(self.problem.kept, self.numbers)

    @cached_property
    def objective(self) -> float:
        return -2 * self.problem.fit(self.numbers).llf + self.price * len(self.numbers)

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
        return float(self._objective(np.array(self.rss), np.array(len(self.numbers))))

    def _objective(self, rss: Floats, m: Ints) -> Floats:
        n, k = self.problem.size
        floor = rounding_rss(self.problem.y)
        return np.asarray((n - k) * np.log(np.maximum(rss, floor)) + self.price * m)

    def better(self) -> Iterator[Point]:
        removals = self.removals()
        rss, gains, best = self.best_additions(removals)
        sizes = len(self.numbers) - np.array([len(removed) for removed in removals])
        values = np.concatenate(
            [self._objective(rss, sizes), self._objective(rss - gains, sizes + 1)]
        )
        if not may_grow(self.problem, len(self.numbers), self.rss, float(gains[0])):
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
        """After each removal: the RSS, the most that one candidate takes off it, and which."""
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
        size = max(1, _FLOATS_PER_CHUNK // (2 * len(contenders)))
        for start in range(0, len(removals), size):
            part = slice(start, start + size)
            one, two = first[part] @ cross[k:-1], second[part] @ cross[k:-1]
            gain = (cross[-1] + one * lost[part, :1] + two * lost[part, 1:]) ** 2
            length = outside + one * one + two * two
            gain /= np.where(length > least, length, np.inf)
            gains[part] = gain.max(axis=1)
            best[part] = contenders[(gain >= gains[part, None] * (1 - 1e-10)).argmax(axis=1)]
        return rss, gains, best

    def _contenders(self, alone: Floats, rss: Floats, removals: list[tuple[int, ...]]) -> Ints:
        """The candidates that could beat the best plain removal, given each one's gain `alone`.

        No replacement fits better than adding its candidate and removing nothing.
        """
        if self.problem.options.has_diagnostics:  # the best removal may fail them
            return np.arange(len(alone))
        sizes = len(self.numbers) - np.array([len(removed) for removed in removals])
        bound = self._objective(self.rss - alone, sizes.min() + 1)
        to_beat = self._objective(rss, sizes).min() + LEAST_GAIN
        return np.flatnonzero((bound <= to_beat) | (alone == alone.max()))


def point_at(problem: Problem, numbers: Ints) -> Point:
    kind = LeastSquaresPoint if supports(problem.options.estimator, Support.UPDATING) else Point
    return kind(problem, np.sort(numbers))
