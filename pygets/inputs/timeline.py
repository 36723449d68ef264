"""What the rows are called: names for indicators, dates for results, and an axis for plots."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pygets.core.arrays import Ints
from pygets.core.errors import DataWarning, PygetsError, brief, warn
from pygets.inputs.calendars import (
    calendar_of,
    continued,
    elapsed_periods,
    first_gap,
    is_uneven,
    looks_like_years,
    read_date,
    spell,
)
from pygets.inputs.stacked import repeated_date_error

_FIRST_DRAWN_YEAR = 1678  # earlier ones, such as those of R's default ts, are no timestamps


@dataclass(frozen=True, eq=False)
class Timeline:
    """The labels of some rows, in time order. Methods count rows from 0."""

    index: pd.Index  # the caller's index, which Series in results keep
    dates: pd.Index  # the caller's time labels, or 1, 2, 3... when `counted`
    calendar: pd.Index | None  # the same as periods, timestamps or numbers; None for plain text
    counted: bool

    @classmethod
    def counting(cls, n: int, index: pd.Index | None = None) -> "Timeline":
        numbers = pd.RangeIndex(1, n + 1)
        return cls(numbers if index is None else index, numbers, numbers, counted=True)

    def __len__(self) -> int:
        return len(self.dates)

    def take(self, rows: Ints | slice) -> "Timeline":
        calendar = None if self.calendar is None else self.calendar[rows]
        return Timeline(self.index[rows], self.dates[rows], calendar, self.counted)

    def date(self, row: int) -> Hashable:
        """The row's label as the caller knows it: an int, a Period, a Timestamp or text."""
        value: Any = self.dates[row]
        plain: Hashable = value.item() if isinstance(value, np.number) else value
        return plain

    def label(self, row: int) -> str:
        """The row's label as it is printed, such as "1899" or "1973Q4"."""
        if self.calendar is None or isinstance(self.dates[row], str | np.integer):
            return str(self.dates[row])
        return spell(self.calendar[row], self._days_repeat)

    def place(self, row: int) -> str:
        """The row's label for a message: "row 29" or "1899"."""
        return f"row {self.label(row)}" if self.counted else self.label(row)

    def break_label(self, row: int) -> str:
        """A break whose old regime ends at `row`, dated both ways."""
        return f"{self.label(row)} (new regime from {self.label(row + 1)})"

    def span(self) -> str:
        return f"{self.label(0)} to {self.label(len(self) - 1)}"

    def extent(self) -> str:
        """The span and the number of rows, for a summary."""
        return f"{self.span()} ({len(self)} rows{', counted from 1' * self.counted})"

    def find(self, date: object) -> int | None:
        """The row with this label, in any spelling of it."""
        if isinstance(date, bool) or not isinstance(date, Hashable):
            return None
        if isinstance(self.dates, pd.RangeIndex) and isinstance(date, int | np.integer):
            numbers = range(self.dates.start, self.dates.stop, self.dates.step)
            return numbers.index(int(date)) if int(date) in numbers else None
        for key in (date, str(date)):
            if key in self._rows:
                return self._rows[key]
        if not isinstance(self.calendar, pd.PeriodIndex | pd.DatetimeIndex):
            return None
        try:
            moment = read_date(date, getattr(self.calendar, "freqstr", None) or "")
            if moment is None:
                return None
            if isinstance(self.calendar, pd.DatetimeIndex):
                stamp = pd.Timestamp(str(moment))
                stamps = self.calendar if stamp.tz else self.calendar.tz_localize(None)
                if not (stamp.tz or self._days_repeat) and stamp == stamp.normalize():
                    stamps = stamps.normalize()  # the day alone names the row
                found = np.flatnonzero(stamps == stamp)
            else:
                # "1990" names no single quarter, so the period must lie within one row.
                period = moment if isinstance(moment, pd.Period) else pd.Period(str(moment))
                starts, ends = self.calendar.start_time, self.calendar.end_time
                found = np.flatnonzero((starts <= period.start_time) & (period.end_time <= ends))
        except PygetsError:
            raise
        except (ValueError, TypeError, OverflowError):
            return None
        return int(found[0]) if len(found) else None

    def locate(self, date: object, option: str) -> int:
        """Like `find`, but an error that names `option` if there is no such row."""
        row = self.find(date)
        if row is None:
            raise PygetsError(
                f"{option} has the date {brief(date)}, which is not in the sample ({self.span()}). "
                f"Give dates as the sample spells them, such as {self.label(len(self) // 2)}."
            )
        return row

    def axis(self) -> NDArray[Any]:
        """Values for a plot's horizontal axis: numbers, datetime64, or text for plain labels."""
        calendar = self.calendar
        if calendar is None:
            return np.array([str(date) for date in self.dates])
        if isinstance(calendar, pd.PeriodIndex):
            if calendar.freqstr.startswith("Y"):
                return np.asarray(calendar.year)
            if calendar[0].year < _FIRST_DRAWN_YEAR:
                days = calendar.asfreq("D", how="S")
                return np.asarray(days.year + (days.day_of_year - 1) / 365.25)
            calendar = calendar.to_timestamp()
        if isinstance(calendar, pd.DatetimeIndex):
            calendar = calendar.tz_localize(None)
        return np.asarray(calendar)

    @cached_property
    def times(self) -> Ints:
        """Each row's period, from 0. A gap in the dates skips numbers, where it can be measured."""
        return np.arange(len(self)) if self._periods is None else self._periods

    def times_after(self, row: int, later: "Timeline") -> Ints:
        """The periods of `later`, whose dates follow this row."""
        own, theirs = self.calendar, None if later.counted else later.calendar
        if own is not None and theirs is not None and theirs.dtype == own.dtype:
            periods = elapsed_periods(own[: row + 1].append(theirs), own)
            if periods is not None and self._periods is not None:
                return np.asarray(periods[row + 1 :] - periods[row] + self.times[row])
        return np.asarray(self.times[row] + np.arange(1, len(later) + 1))

    def counting_notes(self, purpose: str) -> tuple[str, ...]:
        """A warning if `times` cannot follow the calendar."""
        if self._periods is not None or self.calendar is None or self.counted:
            return ()
        uneven = is_uneven(self.calendar) or first_gap(self.calendar) is not None
        return self._uneven_notes(purpose) if uneven else ()

    def require_no_gap(self, purpose: str = "lags") -> tuple[str, ...]:
        """For what takes rows as neighbours. Gives a warning if the dates follow no calendar."""
        if self.calendar is None or self.counted:
            return ()
        if (row := first_gap(self.calendar)) is not None:
            raise PygetsError(
                f"The dates have a gap between {self.label(row)} and {self.label(row + 1)}, so "
                f"{purpose} would join rows that are not neighbours. Add the missing dates as "
                'empty rows and pass missing="drop", fill them in, or use one side of the gap.'
            )
        return self._uneven_notes(purpose) if is_uneven(self.calendar) else ()

    def _uneven_notes(self, purpose: str) -> tuple[str, ...]:
        message = (
            f"The rows' labels are not evenly spaced, so {purpose} will count rows and not time. "
            "Put the data on a regular calendar, or drop the labels if rows are what you mean."
        )
        return (warn(message, DataWarning),)

    @cached_property
    def _periods(self) -> Ints | None:
        if (calendar := self.calendar) is None or self.counted:
            return None
        # Other whole numbers may be left-over row numbers, or codes such as 19904 for a quarter.
        is_code = calendar.dtype.kind in "iu" and not looks_like_years(calendar)
        if is_code and (self.dates.name is None or calendar.max() >= 10_000):
            return None
        return elapsed_periods(calendar)

    def future(self, n: int) -> "Timeline":
        """The next `n` rows. Labels that follow no calendar give the steps ahead: 1, 2, 3..."""
        dates = None if self.calendar is None else continued(self.calendar, n)
        if dates is None:
            return Timeline.counting(n)
        calendar = dates
        if isinstance(self.dates, pd.DatetimeIndex):
            stamps = continued(self.dates, n)
            dates = dates if stamps is None else stamps
        dates = dates.rename(self.dates.name)
        from_zero = self.counted and not self.index.equals(self.dates)
        return Timeline(dates - 1 if from_zero else dates, dates, calendar, self.counted)

    def followed_by(self, later: "Timeline") -> "Timeline":
        """Both timelines as one; counted rows if they are not on the same calendar."""
        if self.calendar is None or later.calendar is None or self.counted or later.counted:
            return Timeline.counting(len(self) + len(later))
        calendar = self.calendar.append(later.calendar)
        return Timeline(calendar, calendar, calendar, counted=False)

    @cached_property
    def _days_repeat(self) -> bool:
        calendar = self.calendar
        if not isinstance(calendar, pd.DatetimeIndex):
            return False
        return calendar.tz_localize(None).normalize().has_duplicates

    @cached_property
    def _rows(self) -> dict[Hashable, int]:
        rows: dict[Hashable, int] = {self.label(row): row for row in range(len(self))}
        return rows | {date: row for row, date in enumerate(self.dates)}


def read_timeline(
    index: pd.Index, times: pd.Index | None = None, frame: pd.DataFrame | None = None
) -> tuple[Timeline, Ints | None]:
    """The timeline of rows labelled by `times` or else `index`, and the order that sorts them.

    The order is None when the rows are in time order already. An error looks in `frame`, the
    rows themselves, for the reason why dates repeat.
    """
    dates = index if times is None else times
    if isinstance(dates, pd.MultiIndex):
        raise PygetsError(
            "The index has several levels, but the rows must be one series through time. "
            "Select one series, call reset_index(), and name its dates with time=. For a panel, "
            "call isatpanel(formula, data, fesis=True)."
        )
    if dates.hasnans:
        row = int(np.flatnonzero(dates.isna())[0])
        raise PygetsError(f"The date of row {row + 1} is missing. Fill it in, or drop the row.")
    if times is None and _are_row_numbers(index):
        return Timeline.counting(len(index), index), None
    calendar = calendar_of(dates)
    timeline = Timeline(index, dates, calendar, counted=False)
    keys = dates if calendar is None else calendar
    if keys.has_duplicates:
        first = timeline.label(int(np.flatnonzero(keys.duplicated())[0]))
        raise repeated_date_error(first, dates, frame, in_index=times is None)
    if calendar is None or calendar.is_monotonic_increasing:
        return timeline, None
    if times is None and _may_be_row_numbers(index):
        raise PygetsError(
            "The index holds whole numbers out of order, which may be dates or left-over row "
            "numbers. Name the dates with time=. In Python, call reset_index(drop=True) if the "
            "rows are in time order, or sort_index() if the numbers give the order."
        )
    order = calendar.argsort()
    return timeline.take(order), order


def _may_be_row_numbers(index: pd.Index) -> bool:
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        return False
    return not looks_like_years(index) and bool(index.min() < 100_000)


def _are_row_numbers(index: pd.Index) -> bool:
    # sort_values() leaves pandas' own numbers shuffled; sorting by them would undo the user's sort.
    if not pd.api.types.is_integer_dtype(index.dtype):
        return False
    return bool(np.array_equal(np.sort(np.asarray(index)), np.arange(len(index))))
