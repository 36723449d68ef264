"""The numerical functions of R and of its dynlm package that formulas may call.

Time runs along the last axis, so that a forecast can push many simulated paths through a formula.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import averages, options
from pygets.core.arrays import Floats, Ints, floats
from pygets.core.errors import PygetsError
from pygets.core.limits import CANDIDATE_REGRESSORS, refuse_above
from pygets.inputs.calendars import elapsed_years, seasons
from pygets.inputs.formulas import factors
from pygets.inputs.formulas.kinds import Factor, Logical, MatrixTerm, Memory, plain
from pygets.inputs.timeline import Timeline

_LONGEST_SEQUENCE = 10_000_000

ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "log": lambda x, base=None: np.log(x) / (1.0 if base is None else np.log(base)),
    "round": lambda x, digits=0: np.round(x, int(digits)),
    "ceiling": np.ceil,
    "pmax": lambda *items: functools.reduce(np.maximum, items),
    "pmin": lambda *items: functools.reduce(np.minimum, items),
    "as.numeric": lambda x: x,
    "as.integer": np.trunc,
    **{
        name: getattr(np, name)
        for name in (
            *("abs", "sign", "floor", "trunc", "sqrt", "exp", "expm1", "log1p", "log2", "log10"),
            *("sin", "cos", "tan", "sinh", "cosh", "tanh"),
        )
    },
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}h": getattr(np, f"arc{name}h") for name in ("sin", "cos", "tan")},
}
REDUCTIONS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "sd": lambda x: np.std(x, ddof=1),
    "var": lambda x: np.var(x, ddof=1),
}
RUNNING = {"cumsum": np.add, "cumprod": np.multiply, "cummax": np.maximum, "cummin": np.minimum}
CONSTANTS = {
    **dict.fromkeys(("TRUE", "True", "T"), True),
    **dict.fromkeys(("FALSE", "False", "F"), False),
    "pi": np.pi,
    "NA": np.nan,
    "Inf": np.inf,
}


@dataclass(frozen=True, eq=False)
class Clock:
    """What `trend`, `season` and lags need to know about each row."""

    row: Floats  # the period, from 1
    years: Floats
    season: Ints | None
    # In a panel: for a lag, the row so many periods earlier in the same unit, or -1.
    earlier: Callable[[int], Ints] | None = None

    @classmethod
    def of(cls, timeline: Timeline) -> "Clock":
        row = floats(timeline.times + 1)
        years = None if timeline.calendar is None else elapsed_years(timeline.calendar)
        return cls(row, row if years is None else years, seasons(timeline.calendar))

    def __getitem__(self, rows: slice | Ints) -> "Clock":
        season = None if self.season is None else self.season[rows]
        return Clock(self.row[rows], self.years[rows], season)


def require_room(columns: int, rows: int) -> None:
    remedy = "Use fewer lags, powers or categories."
    refuse_above(CANDIDATE_REGRESSORS + 1, columns, "columns from a formula", remedy)
    refuse_above(options.BUILT_CELLS, columns * rows, "cells from a formula", remedy)


def sequence(first: float, last: float) -> Floats:
    """R's `first:last`."""
    count = int(abs(last - first) + 1e-10) + 1
    refuse_above(_LONGEST_SEQUENCE, count, "numbers in a range a:b", "Shorten it.")
    return np.asarray(first + np.sign(last - first) * np.arange(count))


def shift(clock: Clock, x: Any, lag: int) -> Any:
    if isinstance(x, MatrixTerm):
        return MatrixTerm(
            {suffix: shift(clock, column, lag) for suffix, column in x.columns.items()}
        )
    if isinstance(x, Factor):
        return Factor(shift(clock, x.values, lag))
    rows = None if clock.earlier is None else clock.earlier(lag)
    if isinstance(x, pd.Categorical):
        return pd.Series(x).shift(lag).array if rows is None else x.take(rows, allow_fill=True)
    if rows is None:
        return averages.lag(np.asarray(plain(x)), lag)
    return np.where(rows < 0, np.nan, np.asarray(plain(x))[..., rows])


def lagged(clock: Clock, x: Any, k: Any = 1) -> Any:
    require_room(np.size(k) * (len(x.columns) if isinstance(x, MatrixTerm) else 1), len(clock.row))
    orders = [options.count("A lag in L()", lag, -(10**6)) for lag in options.as_list(k)]
    if not np.ndim(k):
        return shift(clock, x, *orders)
    return MatrixTerm({str(lag): shift(clock, x, lag) for lag in orders})


def difference(clock: Clock, x: Floats, lag: Any = 1, differences: Any = 1) -> Floats:
    for _ in range(min(options.count("differences", differences), len(clock.row))):
        x = x - shift(clock, x, options.count("The lag of d()", lag))
    return x


def running(clock: Clock, name: str, x: Floats) -> Floats:
    """From the first value that is present, so that cumsum(d(x)) works as it does in dynlm."""
    if clock.earlier is not None:
        starts = np.flatnonzero(clock.earlier(1) < 0)[1:]
        if (clock.row[starts] > clock.row[starts - 1] + 1).any():
            raise ValueError("it would run across a gap in a unit's dates")
        return np.concatenate([_running(name, part) for part in np.split(x, starts)])
    # Rows that do not start at the beginning cannot give it.
    return _running(name, x) if clock.row[0] == 1 else np.full(np.shape(x), np.nan)


def _running(name: str, x: Floats) -> Floats:
    neutral = {"cumsum": 0, "cumprod": 1, "cummax": -np.inf, "cummin": np.inf}[name]
    waiting = np.logical_and.accumulate(np.isnan(x), axis=-1)
    totals = RUNNING[name].accumulate(np.where(waiting, neutral, x), axis=-1)
    return np.where(waiting, np.nan, totals)


def reduced(memory: Memory, name: str, x: Floats, *, na_rm: Any = True) -> float:
    return memory.recall(lambda: float(REDUCTIONS[name](_present(x))))


def quantile(memory: Memory, x: Floats, probs: Any = None, *, na_rm: Any = True) -> Any:
    levels = np.linspace(0, 1, 5) if probs is None else probs
    return memory.recall(lambda: np.quantile(_present(x), levels))


def scaled(memory: Memory, x: Floats, center: Any = True, scale: Any = True) -> Floats:
    """TRUE uses the sample's mean or spread, and a number is used as it is."""
    if np.ndim(center) or np.ndim(scale) or isinstance(center, Logical):
        raise TypeError("center and scale must each be TRUE, FALSE or one number")
    centred = x - (reduced(memory, "mean", x) if center is True else float(center))
    if scale is not True:
        return centred / (float(scale) or 1.0)

    def spread() -> float:
        rows = _present(centred)
        return float(np.sqrt(rows @ rows / (len(rows) - 1)))

    return centred / memory.recall(spread)


def polynomial(memory: Memory, x: Floats, degree: Any = 1, raw: Any = False) -> MatrixTerm:
    if np.ndim(degree):
        raise TypeError("poly() takes one variable and its degree")
    require_room(options.count("The degree of poly()", degree), np.shape(x)[-1])
    powers = np.arange(int(degree) + 1)
    if raw:
        return MatrixTerm({str(power): x**power for power in powers[1:]})
    if memory.recall(lambda: len(np.unique(_present(x)))) < len(powers):
        raise PygetsError("poly() needs more distinct values than its degree. Lower the degree.")
    raised = scaled(memory, x)[..., None] ** powers

    def orthonormalizer() -> Floats:
        _, r = np.linalg.qr(raised[np.isfinite(x)])
        return np.asarray(np.linalg.inv(r) * np.sign(np.diag(r)))

    basis = raised @ memory.recall(orthonormalizer)
    return MatrixTerm({str(power): basis[..., power] for power in powers[1:]})


def trend(clock: Clock, x: Any = None, scale: Any = True) -> Floats:
    return clock.years if x is not None and scale else clock.row


def season(clock: Clock, memory: Memory, x: Any = None, ref: Any = None) -> Factor:
    if clock.season is None:
        raise PygetsError(
            "season() needs quarterly or monthly dates. Give them in the index or with time=, "
            "or use factor() on a column of seasons."
        )
    if ref is None:
        return factors.factor(memory, clock.season)
    return factors.relevel(memory, clock.season, ref if isinstance(ref, str) else f"{ref:g}")


def _present(x: Floats) -> Floats:
    values = np.asarray(x)[np.isfinite(x)]
    if len(values) < 2:
        raise ValueError("it has fewer than two values")
    return values
