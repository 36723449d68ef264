"""The one description of a regression that every estimator, search and test starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints, floats, read_only
from pygets.core.averages import MovingAverage, lag
from pygets.inputs.feedback import History, Past, explained_variable, terms_using
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.source import FIRST_ROW, Regressors, Source
from pygets.inputs.timeline import Timeline
from pygets.search.candidates import Indicator

Role = Literal["constant", "ar", "ewma", "regressor", "drift", "indicator"]


@dataclass(frozen=True, eq=False)
class Column:
    """One regressor, and where its values come from outside the sample."""

    name: str
    role: Role
    lag: int = 0  # of an "ar" column
    average: MovingAverage | None = None
    block: Regressors | None = None  # holds the column at `position`, on all the source's rows
    position: int = 0
    indicator: Indicator | None = None
    base: "Column | None" = None  # the regressor that a multiplicative indicator switches on
    shape: Floats | None = None  # of a designed break, by age; the last value holds from then on

    def named(self, name: str) -> "Column":
        return self if name == self.name else replace(self, name=name)

    @property
    def is_dated(self) -> bool:
        """Whether it is an indicator that its kind and date define, and so no column of `uis`."""
        return self.indicator is not None and self.indicator.row is not None

    def values(self, source: Source) -> Floats:
        """A regressor or a lag on all the source's rows."""
        if self.block is not None:
            return self.block.values[:, self.position]
        if self.average is not None:
            return self.average(source.y)
        if self.role == "drift":
            return floats(source.timeline.times + 1)
        return lag(source.y, self.lag) if self.role == "ar" else np.ones(len(source.y))


@dataclass(frozen=True, eq=False)
class Design:
    """A response and independent regressors, all finite, on the estimation sample."""

    response: str
    y: Floats
    x: Floats
    columns: tuple[Column, ...]
    timeline: Timeline
    rows: Ints  # where the sample lies in the source
    source: Source
    notes: tuple[str, ...] = ()
    source_weights: Floats | None = None  # on all the source's rows

    def __post_init__(self) -> None:
        for array in (self.y, self.x, self.rows):
            read_only(array)

    @property
    def nobs(self) -> int:
        return len(self.y)

    @cached_property
    def times(self) -> Ints:
        """The period of each row. Unlike `rows`, these skip a gap in the dates too."""
        return read_only(self.source.timeline.times[self.rows])

    @property
    def weights(self) -> Floats | None:
        return None if self.source_weights is None else self.source_weights[self.rows]

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def positions(self, *roles: Role) -> list[int]:
        return [j for j, column in enumerate(self.columns) if column.role in roles]

    @cached_property
    def own_lags(self) -> dict[int, Past]:
        """By position, the columns that are a lag of the response or a plain average of lags."""
        found = {j: past for j, c in enumerate(self.columns) if (past := _declared(c))}
        if given := [j for j, column in enumerate(self.columns) if column.block]:
            lags = self.history(self.source.y).lags(self.x[:, given])
            found |= {given[j]: past for j, past in lags.items()}
        return {j: found[j] for j in sorted(found) if found[j].kind == "lag"}

    @cached_property
    def feedback(self) -> dict[int, Past]:
        """By position, every column that is made of the response's past, from `uis` too.

        A multiplicative indicator is left out: it follows its `base`.
        """
        return self.feedback_of(self.columns)

    def feedback_of(self, columns: Sequence[Column]) -> dict[int, Past]:
        """The same for any columns of the source, such as candidates."""
        source, found = self.source, {j: p for j, c in enumerate(columns) if (p := _declared(c))}
        given = [j for j, column in enumerate(columns) if column.block]
        if not given:
            return found
        name, clock = explained_variable(source.formula, self.response), Clock.of(source.timeline)
        terms = {
            (block, position)
            for block in {column.block for column in columns}
            if block and block.formula
            for position in terms_using(name, block.formula, clock, block.values, self.rows)
        }
        moving = [
            i for i, j in enumerate(given) if (columns[j].block, columns[j].position) in terms
        ]
        x = np.column_stack([columns[j].values(source) for j in given])
        pasts = self.history(source.y).feedback(x, moving)
        return dict(sorted((found | {given[i]: past for i, past in pasts.items()}).items()))

    def history(self, values: Floats) -> History:
        """Of a series on all the source's rows."""
        return History.of_series(values, self.rows, self.source.timeline.times)

    def select(self, positions: Sequence[int] | Ints) -> "Design":
        """The same sample with only these columns."""
        chosen = np.asarray(positions, dtype=np.intp)
        return replace(self, x=self.x[:, chosen], columns=tuple(self.columns[j] for j in chosen))

    def on_rows(self, rows: Ints | slice) -> "Design":
        """The same columns on these rows of the sample. No column may be a dated indicator."""
        timeline = self.timeline.take(rows)
        return replace(
            self, y=self.y[rows], x=self.x[rows], timeline=timeline, rows=self.rows[rows]
        )

    def without_indicators(self) -> "Design":
        return self.select(self.positions("constant", "ar", "ewma", "regressor", "drift"))

    def extended(self, columns: Sequence[Column], values: Floats) -> "Design":
        """The same sample with more columns, renamed where a name is taken."""
        names = unique_names([*self.names, *(column.name for column in columns)])
        added = map(Column.named, columns, names[len(self.columns) :])
        return replace(self, x=np.hstack([self.x, values]), columns=(*self.columns, *added))

    def series(self, values: Floats, name: str) -> "pd.Series[float]":
        """A fresh Series on the caller's index. Values that cover fewer rows are the last ones."""
        padded = np.concatenate([np.full(self.nobs - len(values), np.nan), values])
        series = pd.Series(padded, index=self.timeline.index.copy(), name=name)
        whole = self.source.timeline
        if whole.counted and whole.index.is_monotonic_increasing and self.nobs < len(whole):
            series.attrs[FIRST_ROW] = int(whole.index[0])
        elif FIRST_ROW in self.source.table.frame.attrs:
            series.attrs[FIRST_ROW] = self.source.table.frame.attrs[FIRST_ROW]
        return series


def _declared(column: Column) -> Past | None:
    """The past that `ar` or `ewma` asked for."""
    if (average := column.average) is None:
        return Past("lag", column.lag) if column.role == "ar" else None
    is_linear = average.p == 1 and not (average.abs or average.log)
    return Past("lag" if is_linear else "other", average.k, length=average.length)


def unique_names(names: Sequence[str]) -> list[str]:
    """Later repeats get a suffix: x, x.1, x.2."""
    taken, seen, result = set(names), set(), []
    for name in names:
        unique, suffix = name, 0
        while unique in seen or (suffix and unique in taken):
            suffix += 1
            unique = f"{name}.{suffix}"
        seen.add(unique)
        result.append(unique)
    return result
