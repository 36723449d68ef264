"""The direct search from the general model too, for candidates that matter only together.

A search that adds one candidate at a time never finds two levels that cointegrate, because neither
helps alone. So it also starts from what backward elimination leaves of all undated candidates. A
ridge penalty keeps that general model defined when they are collinear or outnumber the rows.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.ols import residuals
from pygets.search.candidates import OPTIONAL_KINDS, Masked, Pool
from pygets.search.moves import COLLINEAR_SHARE, Criterion, crowding, point_at
from pygets.search.refine import Stop, direct_search, direct_walk
from pygets.search.saturation import NONE, Problem
from pygets.search.tableau import Tableau

UNDATED = ("regressor", "uis")
_NO_RIDGE = 1e-9  # beside a squared length of 1: just enough to invert collinear columns
_RIDGE = 0.05  # tenfold changes either way made little difference in simulations
_SMOOTHEST = 1e-3  # a trend's changes count as this long, which bounds the condition number
_ROOMY_SHARE = 0.8  # of the degrees of freedom; in a fuller model t statistics say little
_PART_SHARE = 0.3  # of the degrees of freedom, for a part of the general model
MOST_IN_ONE = 2_000  # candidates in one elimination, whose inverse then takes 32 MB
_DEFERRED = 64  # updates of the inverse that one matrix product applies
_LARGEST_SHARE = 0.5  # of the degrees of freedom for a start; beyond it noise fits anything
_NEARLY_AS_WELL = 2.0  # in the criterion: a likelihood ratio of e, which is no evidence either way
_ROOM_FOR_TESTS = 0.8  # of the rows; a fuller model passes any test of its residuals
_WALKS_WITH_TESTS = 3  # from the best starts only, as every move is then refitted and tested
_REPAIRS = 20  # additions tried on a model that fails a diagnostic; later ones barely change it


def general_walk(problem: Problem, start: Ints = NONE, *, spikes: bool = True) -> Iterator[Stop]:
    """`direct_walk`, and last the best end of all the starts if there are undated candidates."""
    if not _has_undated(problem):
        yield from direct_walk(problem, start, spikes=spikes)
        return
    starts = _Starts(problem, spikes)
    yield from starts.stops(start)
    starts.from_general_model()
    yield starts.ranked()[0]


def ends_of_starts(problem: Problem) -> list[Ints]:
    """The models that the direct search reaches from nothing and the general model, best first."""
    if not _has_undated(problem):
        return [direct_search(problem)]
    starts = _Starts(problem)
    starts.walk(NONE)
    starts.from_general_model()
    return [end.numbers for end in starts.ranked()]


def best_that_passes(problem: Problem, ends: Sequence[Ints]) -> Ints | None:
    """The first of `ends` if it passes the diagnostics, or else the best end of walks that do.

    They start from the other ends, the first with one more candidate, and the general model.
    """
    best = point_at(problem, ends[0])
    if best.passes():
        return best.numbers
    starts, pool = _Starts(problem), problem.pool
    gains = Tableau(starts.holding(best.numbers), starts.free(best.numbers)).gains_alone()
    additions = [*np.argsort(-gains)[:_REPAIRS, None], *starts.factors]
    additions.append(pool.of_kinds(*OPTIONAL_KINDS))
    tried = [*ends[1:], *(np.union1d(best.numbers, added) for added in additions)]
    (n, k), passing = problem.size, []
    for numbers in tried:
        point = point_at(problem, problem.independent(numbers)[0])
        if k + len(numbers) < _ROOM_FOR_TESTS * n and point.passes():
            passing.append(point)
    for point in sorted(passing, key=lambda each: each.objective)[:_WALKS_WITH_TESTS]:
        starts.walk(point.numbers)
    return starts.ranked()[0].numbers if passing else None


def rivals(problem: Problem, numbers: Ints, ends: Sequence[Ints]) -> list[Ints]:
    """Models with other regressors that score nearly as well, the closest first.

    They are the ends of other starts, and this model with one regressor replaced. A model that
    only adds or only drops is no rival, as the t tests already compare it.
    """
    own, regressors = point_at(problem, numbers), problem.pool.of_kinds("regressor")
    limit, tried = own.objective + _NEARLY_AS_WELL, list(ends)
    if len(chosen := np.flatnonzero(np.isin(numbers, regressors))):
        tableau = Tableau(problem, numbers)
        for place in chosen.tolist():
            close = regressors[tableau.replacements(place)[regressors] < limit]
            tried += [np.append(np.delete(numbers, place), added) for added in close[:_REPAIRS]]
    found, optional = {}, problem.pool.of_kinds(*OPTIONAL_KINDS)
    for other in (point_at(problem, each) for each in tried):
        added, removed = np.setdiff1d(other.numbers, numbers), np.setdiff1d(numbers, other.numbers)
        differs = len(added) and len(removed) and np.isin(np.append(added, removed), optional).any()
        if differs and other.objective < limit and other.passes():
            found[other.numbers.tobytes()] = other
    return [other.numbers for other in sorted(found.values(), key=lambda each: each.objective)]


def _has_undated(problem: Problem) -> bool:
    return any(members.kind in (*UNDATED, *OPTIONAL_KINDS) for members in problem.pool.sets)


def _without(pool: Pool, *kinds: str) -> Pool:
    """With the same numbers, but no candidate of these kinds can enter."""
    return Pool([Masked(s.times, s, np.zeros(len(s))) if s.kind in kinds else s for s in pool.sets])


class _Starts:
    """Walks from several starts. Along a walk each factor stays in or out."""

    def __init__(self, problem: Problem, spikes: bool = True) -> None:
        self.problem, self.spikes, pool = problem, spikes, problem.pool
        owners = (owner for owner, members in enumerate(pool.sets) if members.kind == "factor")
        self.factors = [np.arange(*pool.starts[owner : owner + 2]) for owner in owners]
        self.masked, self.in_factors = _without(pool, "factor"), pool.of_kinds("factor")
        self.ends: dict[bytes, Stop] = {}
        self.started: set[bytes] = set()

    def ranked(self) -> list[Stop]:
        """Of equally good ends, the first that was reached leads."""
        return sorted(self.ends.values(), key=lambda end: round(end.objective, 7))

    def free(self, numbers: Ints) -> Ints:
        return np.setdiff1d(numbers, self.in_factors)

    def holding(self, numbers: Ints) -> Problem:
        """The problem that keeps the factors among these candidates, and offers none."""
        if not self.factors:
            return self.problem
        kept = self.problem.pool.beside(self.problem.kept, np.intersect1d(numbers, self.in_factors))
        return replace(self.problem, kept=kept, pool=self.masked)

    def stops(self, start: Ints) -> Iterator[Stop]:
        held = np.intersect1d(start, self.in_factors)
        self.started.add(start.tobytes())
        for stop in direct_walk(self.holding(start), self.free(start), spikes=self.spikes):
            yield (end := Stop(np.union1d(stop.numbers, held), stop.objective))
        if self.factors:
            end = Stop(end.numbers, point_at(self.problem, end.numbers).objective)
        self.ends.setdefault(end.numbers.tobytes(), end)

    def walk(self, start: Ints) -> None:
        """To the end, unless this start is known or fills the rows."""
        (n, k), key = self.problem.size, np.sort(start).tobytes()
        if key in self.started or key in self.ends or (len(start) and k + len(start) >= n):
            return
        # Factors come first, so that a single copy of one of their columns is what goes.
        ordered = np.append(np.intersect1d(start, self.in_factors), self.free(start))
        deque(self.stops(np.sort(self.problem.independent(ordered)[0])), maxlen=0)

    def from_general_model(self) -> None:
        """A break can hide a regressor and false steps can stand in for one, so try both ways."""
        undated, tried = self.problem.pool.of_kinds(*UNDATED), set[bytes]()

        def eliminate(dated: Ints) -> list[_Reduction]:
            if dated.tobytes() in tried:
                return []
            tried.add(dated.tobytes())
            found = list(_reductions(self.problem, np.append(undated, dated), self.in_factors))
            for reduction in found:
                self.walk(reduction.best)
            return found

        eliminate(self._indicators_beside(eliminate(NONE)[0].generous))
        eliminate(np.setdiff1d(self.free(self.ranked()[0].numbers), undated))
        self._switch_factors()

    def _indicators_beside(self, numbers: Ints) -> Ints:
        """Those that the direct search finds when all these candidates are kept."""
        dated = _without(self.problem.pool, *UNDATED, *OPTIONAL_KINDS)
        beside = replace(self.problem, kept=self.problem.independent(numbers)[1], pool=dated)
        return direct_search(beside, spikes=self.spikes)

    def _switch_factors(self) -> None:
        """Drop or add each factor and walk on, for as long as that improves the best model."""
        before = None
        while self.factors and (best := self.ranked()[0]) is not before:
            before = best
            for members in self.factors:
                switch = np.setdiff1d if np.isin(members, best.numbers).any() else np.union1d
                self.walk(switch(best.numbers, members))


class _Reduction(NamedTuple):
    best: Ints  # the model on the path of elimination with the least criterion
    generous: Ints  # an earlier one, which is likelier to hold all that matters


def _reductions(problem: Problem, numbers: Ints, held: Ints) -> Iterator[_Reduction]:
    """Backward elimination among these candidates, beside those `held`."""
    criterion = Criterion(problem)
    held, x = problem.independent(held if len(held) < _LARGEST_SHARE * criterion.df else NONE)
    columns = problem.pool.beside(problem.kept[:, :0], numbers)
    rest, y = residuals(columns, x), residuals(problem.y, x)
    squares = np.einsum("tj,tj->j", rest, rest)
    usable = squares > COLLINEAR_SHARE * np.einsum("tj,tj->j", columns, columns)
    numbers, rest = numbers[usable], rest[:, usable] / np.sqrt(squares[usable])
    surcharges, df = criterion.surcharges(numbers), criterion.df - len(held)
    for order in _orders(rest, y, np.maximum(criterion.price + surcharges, 1e-9), df):
        strongest = order[: int(_LARGEST_SHARE * df)]
        r = np.linalg.qr(np.column_stack([rest[:, strongest], y]), mode="r")
        rss = np.cumsum(np.asarray(r)[::-1, -1] ** 2)[::-1]  # with none, one, two... of them
        sizes = np.arange(len(rss))
        prices = criterion.price * sizes + np.append(0, surcharges[strongest].cumsum())
        values = df * np.log(np.maximum(rss, criterion.floor)) + prices * crowding(sizes, df)
        best, generous = strongest[: values.argmin()], strongest[: int(_PART_SHARE * df)]
        yield _Reduction(np.append(numbers[best], held), np.append(numbers[generous], held))


def _orders(x: Floats, y: Floats, prices: Floats, df: int) -> Iterator[Ints]:
    """Orders of these columns of unit length, by least squares and by ridge regression.

    Least squares takes them all if the rows allow, or else those likeliest to matter only
    together: the most persistent, and those most like another. The ridge penalty is on the scale
    of each column's changes, since on that of its spread it would shrink levels most.
    """
    changes = np.maximum(np.linalg.norm(np.diff(x, axis=0), axis=0), _SMOOTHEST)
    parts = [np.arange(x.shape[1])]
    if x.shape[1] > _ROOMY_SHARE * df:
        ranked = (np.argsort(key.round(9), kind="stable") for key in (changes, -_likeness(x)))
        parts = [np.sort(order[: int(_PART_SHARE * df)]) for order in ranked]
    for part in parts:
        yield part[_strongest_first(x[:, part], y, _NO_RIDGE, prices[part])]
    yield _strongest_first(x / changes, y, _RIDGE, prices)


def _likeness(x: Floats) -> Floats:
    """Each column's largest correlation with another, among those in its part if they are many."""
    largest = []
    for part in np.array_split(x, -(-x.shape[1] // MOST_IN_ONE), axis=1):
        correlations = np.abs(part.T @ part)
        np.fill_diagonal(correlations, 0)
        largest.append(correlations.max(axis=0))
    return np.concatenate(largest)


def _strongest_first(x: Floats, y: Floats, ridge: float, prices: Floats) -> Ints:
    """The columns of x in reverse order of deletion. Very many are first halved in parts."""
    left = np.arange(x.shape[1])
    while len(left) > MOST_IN_ONE:
        parts = np.array_split(left, -(-len(left) // MOST_IN_ONE))
        orders = (part[_strongest_first(x[:, part], y, ridge, prices[part])] for part in parts)
        left = np.sort(np.concatenate([order[: len(order) // 2] for order in orders]))
    x = x[:, left]
    inverse = np.linalg.inv(x.T @ x + ridge * np.eye(len(left)))
    coef, deleted = inverse @ (y @ x), list[int]()
    while len(left):
        variances, dearness = inverse.diagonal().copy(), prices[left]
        updates, gone = np.zeros((min(_DEFERRED, len(left)), len(left))), np.zeros(len(left))
        for step, update in enumerate(updates):
            j = int((coef * coef / (np.maximum(variances, 1e-12) * dearness) + gone).argmin())
            column = inverse[j] - updates[:step, j] @ updates[:step]
            root = np.sqrt(max(column[j], 1e-12))
            update[:] = column / root
            coef -= update * (coef[j] / root)
            variances -= update * update
            gone[j] = np.inf
            deleted.append(int(left[j]))
        stay = gone == 0
        inverse = inverse[stay][:, stay] - updates[:, stay].T @ updates[:, stay]
        coef, left = coef[stay], left[stay]
    return np.array(deleted[::-1], dtype=np.intp)
