"""Which unit and date each row of a panel has. Rows are gathered by unit, and then by date."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints, floats
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import spell_level

UnitNumbers = Ints | slice
EVERY_UNIT = slice(None)


@dataclass(frozen=True, eq=False)
class Layout:
    """Units and dates go by their numbers from 0, and each has at least one row."""

    units: pd.Index
    timeline: Timeline  # of the distinct dates
    periods: Ints  # each date on a regular calendar, so that a gap skips numbers
    unit: Ints  # of each row
    date: Ints

    def __len__(self) -> int:
        return len(self.unit)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.units), len(self.timeline)

    @cached_property
    def period(self) -> Ints:
        """Of each row."""
        return np.asarray(self.periods[self.date])

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.unit)

    @cached_property
    def starts(self) -> Ints:
        """Each unit's first row."""
        return np.asarray(np.cumsum(self.sizes) - self.sizes)

    @cached_property
    def place(self) -> Ints:
        """Each row's number within its unit."""
        return np.asarray(np.arange(len(self)) - self.starts[self.unit])

    @cached_property
    def width(self) -> int:
        return int(self.sizes.max())

    @property
    def index(self) -> pd.MultiIndex:
        """A fresh index of units and dates."""
        return pd.MultiIndex.from_arrays([self.units[self.unit], self.timeline.dates[self.date]])

    def take(self, rows: Ints) -> "Layout":
        units, unit = np.unique(self.unit[rows], return_inverse=True)
        dates, date = np.unique(self.date[rows], return_inverse=True)
        return Layout(self.units[units], self.timeline.take(dates), self.periods[dates], unit, date)

    def of_units(self, units: Ints) -> tuple["Layout", Ints]:
        """The layout of these units in this order, and its rows here."""
        rows = np.concatenate([self.rows_of(unit) for unit in units.tolist()])
        unit = np.repeat(np.arange(len(units)), self.sizes[units])
        moved = Layout(self.units[units], self.timeline, self.periods, unit, self.date[rows])
        return moved.take(np.arange(len(rows))), rows

    def rows_of(self, unit: int) -> Ints:
        return np.asarray(self.starts[unit] + np.arange(self.sizes[unit]))

    def earlier(self, lag: int) -> Ints:
        """For each row, the one `lag` periods before it in the same unit, or −1."""
        return self.before(np.arange(len(self)), lag)

    def before(self, rows: Ints, lags: Ints | int) -> Ints:
        """The same for some rows and lags, which broadcast."""
        reach = int(self.periods[-1]) + int(np.abs(lags).max(initial=0)) + 1
        keys = self.unit * reach + self.period
        wanted = keys[rows] - lags
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, found, -1)

    def by_unit(self, values: Floats) -> Floats:
        """Rows, along the last axis, as a line for each unit that zeros fill to the same width."""
        lines = np.zeros((*values.shape[:-1], len(self.units) * self.width))
        lines[..., self._cells] = values
        return lines.reshape(*values.shape[:-1], len(self.units), self.width)

    def by_row(self, lines: Floats) -> Floats:
        """The inverse of `by_unit`."""
        return lines.reshape(*lines.shape[:-2], len(self.units) * self.width)[..., self._cells]

    @cached_property
    def _cells(self) -> Ints | slice:
        is_full = len(self) == len(self.units) * self.width
        return slice(None) if is_full else self.unit * self.width + self.place

    @cached_property
    def present(self) -> Floats:
        """The lines of a constant."""
        return self.by_unit(np.ones(len(self)))

    @cached_property
    def line_dates(self) -> Ints:
        """The date of each cell of the lines. Cells without a row get one past the last date."""
        past = len(self.timeline)
        return (self.by_unit(floats(self.date - past)) + past).astype(np.intp)

    @cached_property
    def first_linked_dates(self) -> Ints:
        """The first date of each group of dates that shared units connect."""
        group = np.arange(len(self.timeline))
        while True:
            lowest, merged = np.minimum.reduceat(group[self.date], self.starts), group.copy()
            np.minimum.at(merged, self.date, lowest[self.unit])
            if np.array_equal(merged, group):
                return np.unique(group)
            group = merged[merged]

    def unit_value(self, unit: int) -> Hashable:
        """The unit as the caller knows it."""
        value = self.units[unit]
        plain: Hashable = value.item() if isinstance(value, np.generic) else value
        return plain

    def unit_label(self, unit: int) -> str:
        return spell_level(self.unit_value(unit))

    def label(self, row: int) -> str:
        """A row's name in a message, such as "Austria 2002"."""
        return f"{self.unit_label(self.unit[row])} {self.timeline.label(self.date[row])}"

    def find_unit(self, unit: object) -> int | None:
        """The unit with this label, also if it is given as text or without its spaces."""
        keys = (unit, str(unit)) if isinstance(unit, Hashable) else ()
        return next((self._numbers[key] for key in keys if key in self._numbers), None)

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        labels = [self.unit_label(unit) for unit in range(len(self.units))]
        spellings = ([label.replace(" ", "") for label in labels], labels, self.units.tolist())
        return {key: unit for keys in spellings for unit, key in enumerate(keys)}
