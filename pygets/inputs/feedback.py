"""Which regressors are made of the response's own past, in a series or a panel.

Values are compared, so a lag is known however it was spelt, computed or rescaled.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.averages import MovingAverage
from pygets.inputs.formulas.bound import BoundFormula, alike
from pygets.inputs.formulas.functions import Clock

_LONGEST_UNMARKED_LAG = 366  # a year of days
_LONGEST_GAP_LAG = 13  # of a term such as L(y - x): a year of months
_MOST_GAP_COLUMNS = 100  # the search for such terms is cubic in the columns
PROBES = 4  # rows on which every lag is tried
_FEWEST_ROWS = 6  # two go to the slope and the offset
_ROUNDING = 1e-4  # of a typical change, so that a copy in single precision still counts


@dataclass(frozen=True)
class Past:
    """How a column follows from the response y.

    - "lag": it is `offset` + `slope` times the mean of `length` values of y that end `k` rows back.
    - "level": its change is that, as for L(c) beside d(c). `offset` is NaN if other regressors
      change it too, as they do L(c - x).
    - "other": it moves with y in some other way, which only its formula or average can say.
    """

    kind: Literal["lag", "level", "other"]
    k: int = 0
    slope: float = 1.0
    offset: float = 0.0
    length: int = 1

    @property
    def weights(self) -> Floats:
        """By lag, from 0."""
        return np.append(np.zeros(self.k), np.full(self.length, self.slope / self.length))

    @property
    def reach(self) -> int:
        return self.k + self.length - 1

    def of(self, y: Floats) -> Floats:
        """The lag, or the level's change, on every row of `y`, which runs along the last axis."""
        return self.offset + self.slope * MovingAverage(self.length, self.k)(y)


@dataclass(frozen=True, eq=False)
class History:
    """The response on all the rows of the data, and which of them a model uses."""

    y: Floats
    rows: Ints  # the `PROBES` with the longest past come last
    longest: int  # the longest lag that all of those can have
    # For rows and lags, which broadcast: the rows so many periods earlier, or −1.
    earlier: Callable[[Ints, Ints | int], Ints]

    @classmethod
    def of_series(cls, y: Floats, rows: Ints, times: Ints) -> "History":
        def earlier(rows: Ints, k: Ints | int) -> Ints:
            found = np.searchsorted(times, wanted := times[rows] - k)
            return np.where(times[found] == wanted, found, -1)

        longest = min(times[rows[-PROBES:][0]], max(rows[0], _LONGEST_UNMARKED_LAG))
        return cls(y, rows, int(longest), earlier)

    def lagged(self, values: Floats, rows: Ints, k: Ints | int) -> Floats:
        found = self.earlier(rows, k)
        taken = values[found]
        taken[found < 0] = np.nan
        return taken

    def lags(self, x: Floats) -> dict[int, Past]:
        """The columns of `x`, which is on the model's rows, that are a lag of the response."""
        return {j: Past("lag", *line) for j, line in self._shifts(x)}

    def feedback(self, x: Floats, moving: Collection[int]) -> dict[int, Past]:
        """All the columns of `x`, on all the rows, that hold the past. `moving` are known to."""
        changes = x[self.rows] - self.lagged(x, self.rows, 1)
        found = {j: Past("level", *line) for j, line in self._shifts(changes)}
        found |= self.lags(x[self.rows])
        if len(found) < x.shape[1] and 1 < x.shape[1] <= _MOST_GAP_COLUMNS:
            for k in range(1, _LONGEST_GAP_LAG + 1):
                found = dict(self._gaps(x, changes, k)) | found
                if all(j in found for j in moving):
                    break
        return dict(sorted((dict.fromkeys(moving, Past("other")) | found).items()))

    def _shifts(self, x: Floats) -> Iterator[tuple[int, tuple[int, float, float]]]:
        """Each column that is a line in a lag of y, with the shortest such lag and the line."""
        if len(self.rows) < _FEWEST_ROWS:
            return
        # A few points that are not on a line rule out nearly every pair at little cost.
        past = self.lagged(self.y, self.rows[-PROBES:, None], np.arange(1, self.longest + 1))
        ours, theirs = (past[:-1] - past[-1])[:, None], (x[-PROBES:-1] - x[-1])[..., None]
        left, right = ours[0] * theirs[1:], ours[1:] * theirs[0]
        apart = (np.abs(left - right) > 1e-2 * np.abs(left + right)).any(axis=0)
        if apart.all():
            return
        both_move = ours.any(axis=0) == theirs.any(axis=0)
        possible = (~apart & (both_move | np.isnan(left + right).any(axis=0))).T
        for k in np.flatnonzero(possible.any(axis=1)).tolist():
            if len(columns := np.flatnonzero(possible[k])):
                shifted = self.lagged(self.y, self.rows, k + 1)
            for j in columns.tolist():
                if line := _line(x[:, j], shifted):
                    possible[:, j] = False
                    yield j, (k + 1, *line)

    def _gaps(self, x: Floats, changes: Floats, k: int) -> Iterator[tuple[int, Past]]:
        """Columns such as L(c - x), whose change is a lag of y and of the other columns."""
        count, width = max(200, 5 * x.shape[1]), x.shape[1]  # an exact relation shows on any rows
        past = [self.lagged(values, self.rows[-count:], k) for values in (self.y, x)]
        both = np.column_stack([changes[-count:], *past])
        both = both[np.isfinite(both).all(axis=1)]
        if len(both) < width + _FEWEST_ROWS:
            return
        scales = both.std(axis=0) + 1e-300
        targets, sources = np.hsplit((both - both.mean(axis=0)) / scales, [width])
        weights = np.linalg.lstsq(sources, targets, rcond=1e-10)[0]
        exact = (targets - sources @ weights).std(axis=0) < 1e-6
        # A column that needs its own lag is no sum of past changes, and nor is a trend.
        exact &= (np.abs(weights[0]) > 1e-6) & (np.abs(np.diag(weights[1:])) < 1e-6)
        exact &= scales[:width] > 1e-9 * np.abs(both[:, :width]).max(axis=0)
        for j in np.flatnonzero(exact).tolist():
            yield j, Past("level", k, float(weights[0, j] * scales[j] / scales[width]), np.nan)


def _line(values: Floats, past: Floats) -> tuple[float, float] | None:
    """The slope and the offset with which `past` gives `values`, but for rounding."""
    if np.array_equal(values, past) and np.ptp(past):
        return 1.0, 0.0
    both = np.isfinite(values) & np.isfinite(past)
    values, past = values[both], past[both]
    if len(past) < _FEWEST_ROWS or not (np.ptp(past) and np.ptp(values)):
        return None
    steps = np.abs(np.diff(past))
    typical = np.median(steps[steps > 0])
    # Any two dummies with one step, or any two trends, are lines in each other somewhere.
    is_simple = len(np.unique(np.round(steps / typical, 6))) < 3
    if np.abs(values - past).max() <= 1e-9 * typical:
        return None if is_simple and 2 * len(past) < len(both) else (1.0, 0.0)
    centred = past - past.mean()
    slope = float(centred @ (values - values.mean()) / (centred @ centred))
    offset = float(values.mean() - slope * past.mean())
    allowed = _ROUNDING * abs(slope) * typical + 1e-14 * np.abs(values).max()
    fits = np.abs(values - offset - slope * past).max() <= allowed < 1e-2 * np.ptp(values)
    return (slope, offset) if fits and not is_simple else None


def terms_using(name: str, formula: BoundFormula, clock: Clock, x: Floats, rows: Ints) -> list[int]:
    """The formula's columns `x` that change on these rows when a variable is reversed in time."""
    if name not in formula.variables:
        return []
    with np.errstate(all="ignore"):
        again = formula.regressors(formula.variables | {name: formula.variables[name][::-1]}, clock)
    return [j for j in range(x.shape[1]) if not alike(x[rows, j], again[rows, j])]


def explained_variable(formula: BoundFormula | None, response: str) -> str:
    """What the response is made from, such as c in d(log(c)). Any others are taken as given."""
    return next(iter(formula.response_variables), response) if formula else response
