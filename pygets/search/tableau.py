"""Refinement's best move without a fresh decomposition, from regressions that are kept up to date.

With m indicators among C candidates a move costs about m·C, where `moves.py` needs m²·C.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.ols import invert_triangle
from pygets.search.moves import COLLINEAR_SHARE, LEAST_GAIN, Criterion
from pygets.search.saturation import Problem

_TIE = 1e-7  # in the objective; the first removal wins, then the first candidate
_FEW_SWAPS = 30_000  # up to this many, scoring all is quicker than screening them
_FLOATS_IN_CACHE = 1 << 16  # 512 kB, which the processor's cache holds
_MANY_SLOPES = 200_000  # from here BLAS repays the time to import it
_DRIFT = 1e-3  # of the objective, between a move's promise and its outcome
_SHRINKAGE = 1e-8  # of the RSS since the start; updates keep too few digits beyond it


class Move(NamedTuple):
    objective: float
    removed: tuple[int, ...]  # places in the model
    added: tuple[int, ...]  # numbers in the pool


class _Removals(NamedTuple):
    """Each indicator, then each two neighbours in time. A single one is its own `second`."""

    first: Ints
    second: Ints
    sizes: Ints  # of the model that is left
    weights: Floats  # turn two rows of slopes into two orthonormal directions
    lost: Floats  # the response along those directions
    refunds: Floats  # the surcharges of those removed


class Tableau:
    """A least-squares model, with the regression of every candidate on its indicators.

    The kept regressors are partialled out. Indicators have places in order of arrival.
    """

    def __init__(self, problem: Problem, numbers: Ints) -> None:
        self.problem, self.criterion = problem, Criterion(problem)
        self.price, self.df = self.criterion.price, self.criterion.df
        self._build(numbers)

    def _build(self, numbers: Ints) -> None:
        """Decompose afresh. `_slopes` is members by candidates, and `_columns` members by rows."""
        problem = self.problem
        pool, k, self.members = problem.pool, problem.kept.shape[1], list[int](numbers.tolist())
        self._rows = [indicator.row for indicator in pool.indicators(numbers)]
        q, r = np.linalg.qr(pool.beside(problem.kept, numbers))
        self._basis, turn = q[:, :k].copy(), invert_triangle(r[k:, k:])
        cross = pool.cross(q).T
        self._columns = _with_room(r[k:, k:].T @ q[:, k:].T)
        self._slopes = _with_room(turn @ cross[k:])
        self._inverse = turn @ turn.T
        self._outside = pool.squared_norms - np.einsum("jc,jc->c", cross, cross)
        share = max(COLLINEAR_SHARE, problem.options.tol**2)
        self._least = np.maximum(share * pool.squared_norms, 1e-300)
        self._y = self._partialled(self._partialled(problem.y))
        self._refit()
        self._least_rss = max(_SHRINKAGE * float(self._y @ self._y), 1e6 * self.criterion.floor)
        self.trusted = self.rss > self._least_rss

    @property
    def numbers(self) -> Ints:
        return np.array(sorted(self.members), dtype=np.intp)

    def value(self, rss: Floats | float, size: Ints | int, extra: Floats | float = 0.0) -> Floats:
        """The criterion, if the surcharges are those of this model and `extra`."""
        return self.criterion(rss, size, self._surcharge + extra)

    def residualised(self, columns: Floats) -> tuple[Floats, Floats]:
        """What of these columns lies outside the model, and their slopes on its indicators."""
        x, rest = self._columns[: len(self.members)], self._partialled(columns)
        slopes = self._inverse @ (x @ rest)
        rest = rest - x.T @ slopes
        correction = self._inverse @ (x @ rest)  # a second pass restores the lost digits
        return rest - x.T @ correction, slopes + correction

    def gains_alone(self) -> Floats:
        """What each candidate would take off the RSS."""
        return self.scores**2 / np.where(self._outside > self._least, self._outside, np.inf)

    def size_of(self, number: int) -> float:
        """A member's squared coefficient, in units of the errors' variance."""
        return float(self._coef[self.members.index(number)] ** 2 * self.df / max(self.rss, 1e-300))

    def best_move(self) -> Move | None:
        """The move that `LeastSquaresPoint.better` ranks first."""
        m, alone, criterion = len(self.members), self.gains_alone(), self.criterion
        leading, surcharge = self._leading_set(alone)
        most = float(alone[leading].max())
        grown = self.value(self.rss - most, m + 1, surcharge)
        if not criterion.may_grow(m, self.rss, most):
            grown = np.array(np.inf)
        to_beat = min(float(grown), self.objective - LEAST_GAIN)
        if m:
            removals = self._removals()
            rss = self.rss + (removals.lost**2).sum(axis=0)
            shrunk = self.value(rss, removals.sizes, -removals.refunds)
            to_beat = min(to_beat, float(shrunk.min()))
            cheapest = self._surcharge - removals.refunds + criterion.by_set.min()
            penalty = criterion.penalty(removals.sizes + 1, cheapest)
            exponent = (to_beat + 100 * _TIE - penalty) / self.df
            which, added, gains = self._swaps(removals, alone, rss - np.exp(exponent))
            extra = criterion.surcharges(added) - removals.refunds[which]
            swapped = self.value(rss[which] - gains, removals.sizes[which] + 1, extra)
            to_beat = min(to_beat, float(swapped.min(initial=np.inf)))
        if to_beat >= self.objective - LEAST_GAIN:
            return None
        tied = min(to_beat + _TIE, self.objective - LEAST_GAIN)
        if m and shrunk.min() <= tied:
            return Move(to_beat, _places(removals, int((shrunk <= tied).argmax())), ())
        if grown <= tied:
            best = alone[leading] >= min(most - _TIE * (self.rss - most) / self.df, most)
            return Move(to_beat, (), (leading.start + int(best.argmax()),))
        removal, number = min(zip(which[swapped <= tied], added[swapped <= tied], strict=True))
        return Move(to_beat, _places(removals, removal), (int(number),))

    def replacements(self, place: int) -> Floats:
        """The criterion with each candidate in place of this member."""
        removals = self._removals()
        which, slopes = int((removals.first == place).argmax()), self._slopes[place]
        weights, lost = removals.weights[:, which], removals.lost[:, which]
        rss = self.rss + lost @ lost - self._gains(weights, lost, slopes, slopes, slice(None))
        extra = self.criterion.surcharges(np.arange(len(rss))) - removals.refunds[which]
        return self.value(rss, len(self.members), extra)

    def _leading_set(self, alone: Floats) -> tuple[slice, float]:
        """The candidates among which the best addition at its price lies, and their surcharge."""
        if self.criterion.one_price:
            return slice(0, None), 0.0
        starts, by_set = self.problem.pool.starts, self.criterion.by_set
        rss = self.rss - np.maximum.reduceat(alone, starts[:-1])
        owner = int(self.value(rss, len(self.members) + 1, by_set).round(7).argmin())
        return slice(*starts[owner : owner + 2].tolist()), float(by_set[owner])

    def make(self, move: Move) -> bool:
        """Whether the move kept its promise. If not, the tableau is spoilt."""
        before = self.objective
        if len(move.added) > 2:
            self._build(np.sort(np.array([*self.members, *move.added])))
            return self.objective < before - LEAST_GAIN
        for place in sorted(move.removed, reverse=True):
            if not self._inverse[place, place] > 0:  # rounding, among nearly collinear columns
                return False
            self._remove(place)
        if not all(map(self._add, move.added)):
            return False
        self._refit()
        self.trusted = self.rss > self._least_rss
        return self.objective < min(move.objective + _DRIFT, before - LEAST_GAIN / 2)

    def _partialled(self, values: Floats) -> Floats:
        return np.asarray(values - self._basis @ (self._basis.T @ values))

    def _refit(self) -> None:
        self.resid, self._coef = self.residualised(self._y)
        self.rss = float(self.resid @ self.resid)
        self._surcharges = self.criterion.surcharges(np.array(self.members, dtype=np.intp))
        self._surcharge = float(self._surcharges.sum())
        self.objective = float(self.value(self.rss, len(self.members)))
        self.scores = self.problem.pool.cross(self.resid[:, None])[:, 0]

    def _add(self, number: int) -> bool:
        """Bring a candidate in by a rank-one update, unless it is collinear with the model."""
        pool, m, chosen = self.problem.pool, len(self.members), np.array([number])
        column = self._partialled(pool.beside(self.problem.kept[:, :0], chosen)[:, 0])
        rest, slopes = self.residualised(column)
        length = float(rest @ rest)
        if length <= self._least[number]:
            return False
        row = pool.cross(rest[:, None])[:, 0] / length
        self._outside -= length * row * row
        self._subtract(slopes, row)
        if m == len(self._slopes):
            self._slopes, self._columns = _with_room(self._slopes), _with_room(self._columns)
        self._slopes[m], self._columns[m] = row, column
        border = np.append(-slopes, 1.0)
        inverse = border[:, None] * (border / length)
        inverse[:m, :m] += self._inverse
        self._inverse = inverse
        self.members.append(number)
        self._rows.append(pool.indicators(chosen)[0].row)
        return True

    def _remove(self, place: int) -> None:
        """The last indicator takes its place."""
        pivot, row = self._inverse[place, place], self._slopes[place].copy()
        shares = self._inverse[place] / pivot
        self._outside += row * row / pivot
        self._subtract(shares, row)
        last = len(self.members) - 1
        inverse = self._inverse - shares[:, None] * self._inverse[place]
        inverse[place], inverse[:, place] = inverse[last], inverse[:, last]
        inverse[place, place] = inverse[last, last]
        self._inverse = inverse[:last, :last]
        self._slopes[place], self._columns[place] = self._slopes[last], self._columns[last]
        self.members[place], self._rows[place] = self.members[last], self._rows[last]
        del self.members[last], self._rows[last]

    def _subtract(self, shares: Floats, row: Floats) -> None:
        slopes = self._slopes[: len(shares)]
        if slopes.size < _MANY_SLOPES:
            slopes -= shares[:, None] * row
        else:
            from scipy.linalg.blas import dger  # NumPy has no update of rank one in place

            dger(-1.0, row, shares, a=slopes.T, overwrite_a=True)

    def _above(self, factors: Floats, threshold: Floats) -> tuple[Ints, Ints]:
        """Where a slope's size times its row's factor reaches its candidate's threshold.

        Most slopes are near 0, so one threshold for all the rows sifts them first.
        """
        typical = max(float(np.quantile(factors, 0.9)), 1e-300)
        low, flags = threshold / typical, np.empty((len(factors), len(threshold)), dtype=bool)
        for part in self._chunks():
            np.greater_equal(np.abs(self._slopes[part]), low, out=flags[part])
        wide = np.flatnonzero(factors > typical)
        flags[wide] = np.abs(self._slopes[wide]) * factors[wide, None] >= threshold
        places, numbers = np.divmod(np.flatnonzero(flags), len(threshold))
        above = np.abs(self._slopes[places, numbers]) * factors[places] >= threshold[numbers]
        return places[above], numbers[above]

    def _chunks(self) -> Iterator[slice]:
        m, size = len(self.members), max(1, _FLOATS_IN_CACHE // self._slopes.shape[1])
        return (slice(start, min(start + size, m)) for start in range(0, m, size))

    def _removals(self) -> _Removals:
        m = len(self.members)
        singles = sorted(range(m), key=self.members.__getitem__)
        dated = [place for place in singles if self._rows[place] is not None]
        dated.sort(key=lambda place: self._rows[place] or 0)
        first, second = np.array([*zip(singles, singles, strict=True), *pairwise(dated)]).T
        scales = 1 / np.sqrt(np.maximum(self._inverse.diagonal(), 1e-300))
        cosine = self._inverse[first, second] * scales[first] * scales[second]
        stretch = 1 / np.sqrt(np.maximum(1 - cosine**2, 1e-16))
        stretch[:m] = 0
        one = scales[first]
        weights = np.array([one, -cosine * stretch * one, stretch * scales[second]])
        lost = np.array(_directions(weights, self._coef[first], self._coef[second]))
        pairs = first != second
        refunds = self._surcharges[first] + self._surcharges[second] * pairs
        return _Removals(first, second, m - 1 - pairs, weights, lost, refunds)

    def _swaps(
        self, removals: _Removals, alone: Floats, needed: Floats
    ) -> tuple[Ints, Ints, Floats]:
        """The removal, the candidate and its gain, wherever that is as large as is `needed`."""
        if len(needed) * len(alone) <= _FEW_SWAPS:
            gains = self._gains(
                removals.weights[..., None],
                removals.lost[..., None],
                self._slopes[removals.first],
                self._slopes[removals.second],
                slice(None),
            )
            which, added = np.nonzero(gains >= needed[:, None])
            return which, added, gains[which, added]
        which, added = self._screened(removals, alone, needed)
        gains = self._gains(
            removals.weights[:, which],
            removals.lost[:, which],
            self._slopes[removals.first[which], added],
            self._slopes[removals.second[which], added],
            added,
        )
        enough = gains >= needed[which]
        return which[enough], added[enough], gains[enough]

    def _gains(
        self, weights: Floats, lost: Floats, first: Floats, second: Floats, added: Ints | slice
    ) -> Floats:
        """What the candidates `added` take off the RSS once a removal has freed two directions."""
        one, two = _directions(weights, first, second)
        length = self._outside[added] + one * one + two * two
        gains = (self.scores[added] + one * lost[0] + two * lost[1]) ** 2
        return np.asarray(gains / np.where(length > self._least[added], length, np.inf))

    def _screened(self, removals: _Removals, alone: Floats, needed: Floats) -> tuple[Ints, Ints]:
        """A candidate can replace an indicator only if it gains much alone, or resembles it.

        Its gain is at most alone + loss, and at most (√alone + z·√loss)², where z is its length
        in the freed directions over its length outside the model.
        """
        m, (one, mixed, two) = len(self.members), removals.weights
        loss, needed = (removals.lost**2).sum(axis=0), np.maximum(needed, 1e-300)
        scales = 1 / np.sqrt(np.maximum(self._inverse.diagonal(), 1e-300))
        reach = np.hypot(1, np.abs(mixed) / one + two / scales[removals.second])
        reach *= np.sqrt(loss / needed)
        widest = reach[:m][np.argsort(removals.first[:m])]
        for ends in (removals.first[m:], removals.second[m:]):
            widest[ends] = np.maximum(widest[ends], reach[m:])
        threshold = np.sqrt(np.maximum(self._outside, self._least)) * (
            1 - np.sqrt(alone / needed.min())
        )
        threshold[alone < (needed - loss).min()] = np.inf
        widest *= 1.001 * scales
        places, numbers = self._above(widest, threshold)
        involved = np.full((3, m), -1)
        involved[0, removals.first[:m]] = np.arange(m)
        involved[1, removals.first[m:]] = involved[2, removals.second[m:]] = np.arange(m, len(loss))
        which = involved[:, places]
        possible = (which >= 0) & (alone[numbers] >= (needed - loss)[which])
        return which[possible], np.broadcast_to(numbers, which.shape)[possible]


def _directions(weights: Floats, first: Floats, second: Floats) -> tuple[Floats, Floats]:
    return weights[0] * first, weights[1] * first + weights[2] * second


def _places(removals: _Removals, which: int) -> tuple[int, ...]:
    return tuple({int(removals.first[which]), int(removals.second[which])})


def _with_room(rows: Floats) -> Floats:
    """A copy with spare rows, so that additions seldom reallocate."""
    roomy = np.empty((len(rows) * 3 // 2 + 8, rows.shape[1]))
    roomy[: len(rows)] = rows
    return roomy
