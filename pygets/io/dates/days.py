"""Days and times of day, written out or counted."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.io.dates.periods import DateColumn, NotDatesError, Numbers

Days = NDArray[np.datetime64]

# The share of its calendar that a reading must fill to win, and under which its rival must stay.
_REGULAR, _IRREGULAR = 0.7, 0.35
_CHOOSE = "Read the file with dayfirst=True or dayfirst=False, or write dates as 1990-01-31."


def named_days(column: DateColumn) -> pd.Index:
    """Spellings that leave no doubt about which field is the month."""
    days = _days(column.years(), column.numbers("month"), column.numbers("day"))
    column.require(~np.isnat(days))
    if next(iter(column.fields)) == "day":  # the spelling starts with the day
        _require_year_last(column, days, "day", "month")
    return _with_clock(column, days)


def compact_days(column: DateColumn) -> pd.Index:
    """19900131, which may as well be a serial number."""
    days = _days(column.years(), column.numbers("month"), column.numbers("day"))
    if np.isnat(days).mean() > 0.1:
        raise NotDatesError(f"{column.quoted(int(np.argmax(np.isnat(days))))} is not a date.")
    column.require_calendar(days[~np.isnat(days)].astype(np.int64), per_year=366)
    return named_days(column)


def numbered_days(column: DateColumn) -> pd.Index:
    """31/01/1990 or 01/31/1990."""
    years, first, second = column.years(), column.numbers("first"), column.numbers("second")
    day_first, month_first = _days(years, second, first), _days(years, first, second)
    column.require(~(np.isnat(day_first) & np.isnat(month_first)))
    dayfirst = column.dayfirst
    if dayfirst is None:
        dayfirst = _day_comes_first(column, day_first, month_first)
    days = day_first if dayfirst else month_first
    if np.isnat(days).any():
        raise PygetsError(
            f"With dayfirst={dayfirst}, {column.quoted(int(np.argmax(np.isnat(days))))} is not a "
            f"date. Use dayfirst={not dayfirst}, or correct the date."
        )
    _require_year_last(column, days, "first", "second")
    return _with_clock(column, days)


def _require_year_last(column: DateColumn, days: Days, first: str, month: str) -> None:
    """14/03/31 is a date from either end, so refuse it where the other reading fits better."""
    start, last = column.first_year, column.numbers("year")
    if start is None or last.max() > 31:
        return
    years = start + (column.numbers(first) - start) % 100
    rival = _days(years, column.numbers(month), last)
    if np.isnat(rival).any() or (rival == days).all():
        return
    fill, rival_fill = _calendar_fill(days), _calendar_fill(rival)
    starts_as_near = years.min() <= column.years().min()
    fits_as_well = starts_as_near and (rival_fill >= fill or fill < _IRREGULAR)
    fits_better = rival_fill - fill > _IRREGULAR or (_in_order(rival) and not _in_order(days))
    if fits_as_well or fits_better:
        row = int(np.argmax(rival != days))
        raise PygetsError(
            f"The date {column.quoted(row)} is ambiguous: it is {days[row]} if the year comes "
            f"last, and {rival[row]} if it comes first. Write years in full."
        )


def _in_order(days: Days) -> bool:
    return bool((days[1:] >= days[:-1]).all() or (days[1:] <= days[:-1]).all())


def _day_comes_first(column: DateColumn, day_first: Days, month_first: Days) -> bool:
    shows_day_first, shows_month_first = np.isnat(month_first), np.isnat(day_first)
    if shows_day_first.any() and shows_month_first.any():
        raise PygetsError(
            f"The date {column.quoted(int(np.argmax(shows_day_first)))} has its day first, but "
            f"{column.quoted(int(np.argmax(shows_month_first)))} has its month first. "
            "Write all the dates in one way, such as 1990-01-31."
        )
    if shows_day_first.any():
        _require_no_slip(column, shows_day_first, day_first, month_first)
        return True
    if shows_month_first.any():
        _require_no_slip(column, shows_month_first, month_first, day_first)
        return False
    differ = day_first != month_first
    if not differ.any():
        return True
    only_month_first_is_regular = _only_first_is_regular(month_first, day_first)
    if set(column.fields["mark"]) == {"."}:
        # Custom says day first. Where the calendar plainly disagrees, the user must decide.
        if not only_month_first_is_regular:
            return True
    elif only_month_first_is_regular:
        return False
    elif _only_first_is_regular(day_first, month_first):
        return True
    row = int(np.argmax(differ))
    raise PygetsError(
        f"The date {column.quoted(row)} is ambiguous: it is {day_first[row]} if the day comes "
        f"first, and {month_first[row]} if the month does. {_CHOOSE}"
    )


def _require_no_slip(
    column: DateColumn, telling: NDArray[np.bool_], shown: Days, other: Days
) -> None:
    """A mistyped date or two must not swap the day and the month of all the others."""
    if telling.mean() <= 0.1 and _only_first_is_regular(other[~telling], shown[~telling]):
        raise PygetsError(
            f"The date {column.quoted(int(np.argmax(telling)))} has its day and month in the "
            "opposite order to the calendar of the other dates. Correct it, or if it is right, "
            "read the file with dayfirst=True or dayfirst=False."
        )


def _only_first_is_regular(first: Days, second: Days) -> bool:
    return _calendar_fill(first) >= _REGULAR and _calendar_fill(second) < _IRREGULAR


def _calendar_fill(days: Days) -> float:
    """The share of an evenly spaced calendar that the days fill, or 0 if they lie on none."""
    days = np.unique(days)
    if len(days) < 3:
        return 1.0
    months = days.astype("datetime64[M]")
    one_a_month = len(np.unique(months)) == len(days)
    # The first working day of a month is at most four days late.
    monthly = one_a_month and np.ptp((days - months).astype(np.int64)) <= 4
    steps = np.diff(months if monthly else days).astype(np.int64)
    return 0.0 if (steps % steps.min()).any() else float(len(steps) * steps.min() / steps.sum())


def _days(years: Numbers, months: Numbers, days: Numbers) -> Days:
    """The dates, with NaT for those that do not exist."""
    starts = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = starts.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    exists = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == starts)
    return np.where(exists, dates, np.datetime64("NaT", "D"))


def _with_clock(column: DateColumn, days: Days) -> pd.Index:
    """Times as the clock showed them, or in UTC if a change of the clock would disorder them."""
    stamps: Any = days.astype("datetime64[us]")
    if not any(column.fields.get("hour", ())):
        return pd.DatetimeIndex(stamps)
    hours, minutes, seconds = (column.numbers(name) for name in ("hour", "minute", "seconds"))
    half = np.array(column.fields["half"])
    column.require((hours <= np.where(half == "", 23, 12)) & (minutes < 60) & (seconds < 60))
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    micro = np.array([int(text[:6].ljust(6, "0")) for text in column.fields["fraction"]])
    clock = ((hours * 60 + minutes) * 60 + seconds) * 1_000_000 + micro
    stamps = stamps + clock.astype("timedelta64[us]")
    offsets = {zone: _minutes_east(zone) for zone in set(column.fields["zone"])}
    if len(set(offsets.values())) > 1:
        east = np.array([offsets[zone] for zone in column.fields["zone"]], dtype="timedelta64[m]")
        universal = stamps - east
        order = np.argsort(universal)
        if (np.sign(np.diff(stamps[order])) != np.sign(np.diff(universal[order]))).any():
            return pd.DatetimeIndex(universal, tz="UTC")
    return pd.DatetimeIndex(stamps)


def _minutes_east(zone: str) -> int:
    if not zone.startswith(("+", "-")):
        return 0
    digits = zone[1:].replace(":", "")
    return (int(digits[:2]) * 60 + int(digits[2:] or 0)) * (-1 if zone[0] == "-" else 1)


_EXCEL_ZERO = np.datetime64("1899-12-30", "us")
_EXCEL_1970, _EXCEL_2100 = 25_569, 73_051
_EXCEL_MARCH_1900 = 61  # before it, Excel counts a 29 February that never was


def weeks(years: Numbers, numbers: Numbers) -> pd.DatetimeIndex:
    """The first days of numbered weeks: ISO's Mondays, or Sundays if only those fit the numbers."""
    readings = []
    for first_day in (0, 6):
        starts = _first_week(years, first_day) + 7 * (numbers - 1)
        exists = (numbers > 0) & (starts < _first_week(years + 1, first_day))
        readings.append(((~exists).sum(), first_day, starts, exists))
    _, _, starts, exists = min(readings, key=lambda reading: reading[:2])
    if not exists.all():
        row = int(np.argmin(exists))
        raise PygetsError(
            f"The year {years[row]} has no week {numbers[row]} in the ISO calendar. Write each "
            "week's first day instead, as in 1990-01-29."
        )
    return pd.DatetimeIndex(starts.astype("datetime64[D]").astype("datetime64[us]"))


def days_of_year(years: Numbers, numbers: Numbers) -> pd.DatetimeIndex:
    days = _new_year(years) + numbers - 1
    exists = (numbers > 0) & (days < _new_year(years + 1))
    if not exists.all():
        row = int(np.argmin(exists))
        raise PygetsError(f"The year {years[row]} has no day {numbers[row]}. Count days from 1.")
    return pd.DatetimeIndex(days.astype("datetime64[D]").astype("datetime64[us]"))


def serials(numbers: Floats) -> pd.DatetimeIndex | None:
    """Excel's days since 1900, unless the numbers could as well be Stata's or R's, or a count."""
    if not _EXCEL_MARCH_1900 <= numbers.min() <= numbers.max() < _EXCEL_2100:
        return None
    stamps = pd.DatetimeIndex(_EXCEL_ZERO + np.rint(numbers * 86_400).astype("timedelta64[s]"))
    monthly = len(numbers) > 2 and (stamps.is_month_start.all() or stamps.is_month_end.all())
    return stamps if monthly or numbers.max() >= _EXCEL_1970 else None


def _new_year(years: Numbers) -> Numbers:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def _first_week(years: Numbers, first_day: int) -> Numbers:
    """The start of the week that holds 4 January, in days since Thursday, 1 January 1970."""
    fourth = _new_year(years) + 3
    return fourth - (fourth + 3 - first_day) % 7
