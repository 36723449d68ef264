"""The error-correction test after saturation, whose null distribution repeats the search.

Steps that a search chose make a random walk look stable. So walks are drawn from the equation
without its levels, and each goes through the calls that made the fit. They are compared by the
speed of adjustment, as false indicators lower σ and so give its t ratio a long tail.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.core.ols import independent_columns, invert_triangle
from pygets.core.parallel import Seed, seeded_map
from pygets.core.residuals import WANDERING_ERRORS, autocorrelation
from pygets.inputs.design import Column, Design
from pygets.regression.long_run.levels import Levels, read_levels
from pygets.regression.long_run.relations import CONSTANT, series_in
from pygets.regression.misspecification import battery_for
from pygets.regression.recipe import Recipe

_LONGEST_ORDER = 5  # unless a year has more rows; enough for a moving average of moderate size
_CLEAR_DRIFT = 2.6  # standard errors; a drift that is only noise would make the test too keen
# Each step that a search keeps takes about this off a random walk's rows times adjustment. Any
# value gives the test its level, and this one the most power.
_PULL_OF_A_STEP = 5
_CHUNKS = 10  # enough for a progress bar, and large enough for the lock-step


@dataclass(frozen=True, eq=False)
class Regression:
    """The response and then independent columns, each of which is a lag of one of a design's."""

    values: Floats  # rows by terms, weighted
    rows: Ints  # of the design
    terms: Ints  # 0 for the response, and from 1 for the design's columns
    shifts: Ints

    @classmethod
    def of(cls, design: Design, order: int, skip: int = 0) -> "Regression":
        """With `order` lags of everything, which stand in for errors of that order."""
        own, times = np.column_stack([design.y, design.x]), design.times
        back = times[:, None] - np.arange(max(order, skip) + 1)
        earlier = np.searchsorted(times, back)
        rows = np.flatnonzero((times[earlier] == back).all(axis=1))
        width = own.shape[1]
        terms, shifts = np.arange(width), np.zeros(width, dtype=np.intp)
        if order:
            # A lag that the columns span already, as a season's, needs no further lags.
            both = np.column_stack([design.x[rows], own[earlier[rows, 1]]])
            new = np.flatnonzero(independent_columns(both)[width - 1 :])
            terms = np.append(terms, np.tile(new, order))
            shifts = np.append(shifts, np.repeat(np.arange(1, order + 1), len(new)))
        values = own[earlier[rows][:, shifts], terms]
        keep = np.append(True, independent_columns(values[:, 1:]))
        if design.weights is not None:
            values = values * np.sqrt(design.weights[rows, None])
        return cls(values[:, keep], rows, terms[keep], shifts[keep])

    @cached_property
    def _triangle(self) -> Floats:
        return np.asarray(np.linalg.qr(np.roll(self.values, -1, axis=1), mode="r"))

    @property
    def df(self) -> int:
        return len(self.values) - len(self.terms) + 1

    @property
    def weights(self) -> Floats:
        """The equation is values @ weights = error."""
        r = self._triangle
        return np.append(1, -linalg.solve_triangular(r[:-1, :-1], r[:-1, -1]))

    @property
    def bic(self) -> float:
        n, k = len(self.values), len(self.terms)
        return n * math.log(max(float(self._triangle[-1, -1]) ** 2, 1e-300)) + k * math.log(n)

    def std_error(self, combination: Floats) -> float:
        """Of combination @ weights."""
        r = self._triangle
        spread = np.linalg.norm(combination[1:] @ invert_triangle(r[:-1, :-1]))
        return float(spread * abs(r[-1, -1]) / math.sqrt(self.df))

    def polynomials(self, lags: Floats) -> Floats:
        """From the lags, by terms of the design, to the same for the terms here."""
        shifted = np.zeros((len(lags) + self.shifts.max(), len(self.terms)))
        places = np.arange(len(lags))[:, None] + self.shifts
        shifted[places, np.arange(len(self.terms))] = lags[:, self.terms]
        return shifted


def is_transitory(column: Column) -> bool:
    fades = column.shape is not None and abs(column.shape[-1]) <= 1e-6 * np.abs(column.shape).max()
    return fades or (column.indicator is not None and column.indicator.kind == "iis")


def order_for_errors(design: Design) -> int:
    """By BIC on common rows, among the orders that leave most degrees of freedom."""
    width = len(design.columns) + 1
    most = min(max(battery_for(design).ar_lags, _LONGEST_ORDER), design.nobs // (3 * width))
    fits = {order: Regression.of(design, order, most) for order in range(1, most + 1)}
    return min((p for p in fits if fits[p].df > 0), key=lambda p: fits[p].bic, default=1)


@dataclass(frozen=True, eq=False)
class CorrectionTest:
    """Of a fit's design, and of any that the same calls give on another response."""

    design: Design
    recipe: Recipe
    order: int
    levels: Levels
    places: dict[str, int]  # of the columns in `levels`, from 1

    @classmethod
    def of(cls, design: Design, recipe: Recipe, order: int) -> "CorrectionTest":
        """Its levels cover the lags that the search left out too, as a repetition may keep them."""
        offered = [*recipe.start.columns]
        for block in recipe.user_blocks:
            offered += [
                Column(n, "regressor", block=block, position=j) for j, n in enumerate(block.names)
            ]
        offered = [column for column in offered if column.name not in design.names]
        pasts = design.feedback_of(offered)

        def widened(columns: Sequence[Column]) -> "CorrectionTest":
            values = [column.values(design.source)[design.rows] for column in columns]
            wider = design.extended(columns, np.reshape(values, (-1, design.nobs)).T)
            places = {name: j for j, name in enumerate(wider.names, 1)}
            return cls(design, recipe, order, read_levels(wider), places)

        with suppress(PygetsError):
            return widened([offered[j] for j in pasts])
        # Candidates that are not linear in the response stay as they were observed.
        return widened([offered[j] for j, past in pasts.items() if past.kind != "other"])

    @cached_property
    def lags(self) -> Floats:
        """A last column of zeros serves whatever holds no lag of the response."""
        return np.pad(self.levels.own_lags(list(self.places)), ((0, 0), (0, 1)))

    def lags_in(self, names: Sequence[str]) -> Floats:
        return self.lags[:, [self.places.get(name, -1) for name in names]]

    def fitted(self, design: Design) -> tuple[Regression, Floats]:
        """The regression, and the weight of each lag of the explained variable in its terms."""
        regression = Regression.of(design, self.order)
        lags = np.column_stack([self.lags[:, 0], self.lags_in(design.names)])
        return regression, regression.polynomials(lags)

    def statistic(self, design: Design) -> float:
        """The speed of adjustment, less what its lasting indicators lend to any random walk."""
        regression, lags = self.fitted(design)
        if regression.df < 1:
            return -math.inf  # a search that fills the rows counts against a rejection
        lasting = sum(c.is_dated and not is_transitory(c) for c in design.columns)
        adjustment = -float(lags.sum(axis=0) @ regression.weights / lags[0, 0])
        return adjustment + _PULL_OF_A_STEP * lasting / design.nobs

    def draws(self, count: int, seed: Seed, n_jobs: int | None) -> Floats:
        """The statistic on samples whose level does not adjust. There are none if they explode."""
        if (null := _NoRelation.of(self)).explodes:
            return np.empty(0)
        what = "Repeating the search"
        return np.concatenate(
            seeded_map(null.statistics, count, -(-count // _CHUNKS), seed, n_jobs, what)
        )


@dataclass(frozen=True, eq=False)
class _NoRelation:
    """The equation without its shifts and levels. Samples are departures from the data."""

    test: CorrectionTest
    polynomial: Floats  # turns a departure of the explained variable into that of the shocks
    times: Ints
    shocks: Floats
    drift: float  # the part of the equation's constant that the samples leave out

    @classmethod
    def of(cls, test: CorrectionTest) -> "_NoRelation":
        whole = test.design
        # Outliers stay as they are: they would spoil the dynamics, and their signs belong together.
        stays = [c.role != "indicator" or is_transitory(c) for c in whole.columns]
        design = whole.select(np.flatnonzero(stays))
        regression, lags = test.fitted(design)
        places = np.array([0, *(test.places[name] for name in design.names)])[regression.terms]
        sums = {series: row[places] for series, row in test.levels.sums().items()}
        constant = sums.pop(CONSTANT, np.zeros(len(places)))
        own = sums.pop(test.levels.own)
        scales = np.ones(design.nobs) if design.weights is None else design.weights**-0.5
        values = regression.values * scales[regression.rows, None]
        # A stationary regressor may move the changes. Levels and trends would move them for ever.
        passing = np.array([False, *map(is_transitory, design.columns)])[regression.terms]
        lasting = ~passing & [autocorrelation(v - v.mean()) > WANDERING_ERRORS for v in values.T]
        closed = [s for s, row in sums.items() if (row != 0)[lasting | (own != 0)].any()]
        weights, error = _restricted(regression.values, [own, *(sums[s] for s in closed)])
        terms = [test.levels.response, *test.levels.columns]
        is_free = [series_in(terms[j]).isdisjoint([test.levels.own, *closed]) for j in places]
        drift = -float(np.where(is_free, values.mean(axis=0) * ~passing, constant) @ weights)
        has_drift = "drift" in (column.role for column in design.columns)
        if has_drift or abs(drift) > _CLEAR_DRIFT * error * np.mean(scales**-2.0) ** -0.5:
            drift = 0
        return cls(test, lags @ weights, design.times[regression.rows], values @ weights, drift)

    @property
    def explodes(self) -> bool:
        """Whether the changes grow too, so that a shock is ten times as large by the end."""
        roots = np.roots(np.cumsum(self.polynomial)[:-1])
        return bool(np.abs(roots).max(initial=0) > 10 ** (1 / len(self.times)))

    def statistics(self, size: int, rng: np.random.Generator) -> Floats:
        """Random signs keep the shocks' tails and their volatility."""
        from scipy import signal

        test, recipe = self.test, self.test.recipe
        start = recipe.start
        changes = np.zeros((size, max(start.times[-1], self.times[-1]) + 1))
        signs = rng.choice([-1.0, 1.0], (size, len(self.times)))
        changes[:, self.times] = (signs - 1) * self.shocks - self.drift
        departures = signal.lfilter([1.0], self.polynomial, changes)
        back = start.times[:, None] - np.arange(len(test.lags))
        past = np.where(back < 0, 0, departures[:, back])  # samples by rows by lags
        lags = test.lags_in(start.names)
        designs = [
            replace(start, y=start.y + own @ test.lags[:, 0], x=start.x + own @ lags)
            for own in past
        ]
        moving = {b: w for b in recipe.user_blocks if (w := test.lags_in(b.names)).any()}
        uis = [{b: b.values[start.rows] + own @ w for b, w in moving.items()} for own in past]
        found = recipe.repeat_each(designs, uis)
        return np.array([test.statistic(each.design) if each else -math.inf for each in found])


def _restricted(values: Floats, conditions: Sequence[Floats]) -> tuple[Floats, float]:
    """Least squares weights, the first being 1, with each condition @ weights = 0 that can be.

    With them comes the standard error of the residuals' mean.
    """
    weights, free = np.eye(values.shape[1])[0], np.eye(values.shape[1])[:, 1:]
    norms = np.linalg.norm(values, axis=0)
    free = free / norms[1:]
    for condition in conditions:
        slopes = condition @ free
        if np.abs(slopes).max(initial=0) > 1e-9 * np.abs(condition / norms).max():
            weights = weights - free @ slopes * (condition @ weights) / (slopes @ slopes)
            free = free @ linalg.null_space(slopes[None])
    weights = weights - free @ np.linalg.lstsq(values @ free, values @ weights, rcond=None)[0]
    return weights, float(np.linalg.norm(values @ weights)) / len(values)
