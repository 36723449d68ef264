"""The regular calendar behind a set of time labels: its frequency, gaps and continuation."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.io.dates import NotDatesError, parse_dates
from pygets.io.dates.periods import as_periods, month_numbers, months_apart, usual_step

_HOLE = 1.6  # usual steps; between a long month's 31/28 and the 2 of one period skipped
_SPARSEST = 100  # periods a row; sparser dates are events rather than a series with holes
_LONGEST_HOLIDAY = 11  # days; exchanges close this long around the lunar new year


def calendar_of(labels: pd.Index) -> pd.Index | None:
    """The labels as periods, timestamps or numbers, or None if they are plain text."""
    if isinstance(labels, pd.PeriodIndex):
        return labels
    if isinstance(labels, pd.DatetimeIndex):
        return as_periods(labels)
    values = labels.tolist()
    if values and all(isinstance(value, datetime.date | np.datetime64) for value in values):
        return as_periods(_stamps(values))
    plain: pd.Index = pd.Index(values)
    if isinstance(plain, pd.PeriodIndex):
        return plain
    if pd.api.types.is_integer_dtype(plain.dtype):
        return _packed_dates(plain)
    numeric = pd.api.types.is_float_dtype(plain.dtype)
    if numeric and all(value.is_integer() for value in values):
        return plain.astype(np.int64)
    try:
        return parse_dates(values)
    except PygetsError as error:
        if not (numeric or isinstance(error, NotDatesError)):
            raise  # as plain labels, faulty dates would stay unsorted
        return plain if numeric else None


def _stamps(values: list[Any]) -> pd.DatetimeIndex:
    """Dates keep their own clock: midnight on 1 July in Tokyo is still June in UTC."""
    zones = {str(zone): zone for value in values if (zone := getattr(value, "tzinfo", None))}
    if not zones:
        return pd.DatetimeIndex(pd.to_datetime(values))
    instants = pd.DatetimeIndex(pd.to_datetime(values, utc=True))
    if len(zones) == 1:
        return instants.tz_convert(*zones.values())
    # Offsets that change with the season. Only within a day can their clock run backwards.
    local = pd.DatetimeIndex([pd.Timestamp(value).tz_localize(None) for value in values])
    return instants if local.normalize().nunique() < instants.nunique() else local


def _packed_dates(numbers: pd.Index) -> pd.Index:
    """Whole numbers such as 200412 or 20041231 as dates; the former if they span a year's end."""
    values = np.asarray(numbers)
    for unit, form in ((100, "%Y%m"), (10_000, "%Y%m%d")):
        years = values // unit
        if (
            len(values)
            and years.min() >= 1000
            and years.max() <= 2200
            and (np.ptp(years) or unit > 100)
        ):
            stamps = pd.to_datetime(values.astype(str), format=form, errors="coerce")
            if not stamps.hasnans:
                return as_periods(pd.DatetimeIndex(stamps))
    return numbers


def read_date(date: Any, frequency: str) -> Any:
    """One date that an option gives, read as a file's dates are; None if it is none."""
    if not isinstance(date, str):
        return None if pd.isna(date) is True else date
    part = re.fullmatch(r"(\d{4})[:(](\d\d?)\)?", date.strip())
    try:
        if part and frequency[:1] in ("Q", "M"):
            moment: Any = pd.Period(f"{part[1]}{'Q' if frequency[0] == 'Q' else '-'}{part[2]}")
        else:
            moment = parse_dates([date])[0]
    except NotDatesError:
        return None
    if frequency[:1] == "Q" and isinstance(moment, pd.Period) and moment.freqstr[0] == "Q":
        return pd.Period(str(moment), frequency)  # the quarter of the data's own fiscal year
    return moment


def spell(date: Any, with_time: bool) -> str:
    if not isinstance(date, pd.Timestamp):
        return str(date)
    if not with_time:
        return date.date().isoformat()
    precision: Any = "auto" if date.second or date.microsecond else "minutes"
    return date.tz_localize(None).isoformat(timespec=precision)


def first_gap(calendar: pd.Index, known: int | None = None) -> int | None:
    """The last row before the first hole in a regular calendar.

    With `known`, that many first rows set the calendar, and holes are sought after them.
    """
    holes = _skipped(calendar, known) > 0
    holes[: known - 1 if known else 0] = False
    return int(holes.argmax()) if holes.any() else None


def period_numbers(calendar: pd.Index) -> Ints:
    """Sorted dates as periods from the first: 2000, 2001 and 2004 give 0, 1 and 4."""
    return np.concatenate([[0], np.cumsum(_skipped(calendar) + 1)])[: len(calendar)]


def elapsed_periods(calendar: pd.Index, like: pd.Index | None = None) -> Ints | None:
    """Each row's distance from the first, or None if the dates are too uneven to have one.

    Months, quarters and whole numbers go in the longest step that divides all the steps of `like`.
    """
    ticks = _ticks(calendar)
    steps = np.diff(ticks if like is None else _ticks(like))
    if len(steps) == 0:
        return np.arange(len(ticks))
    is_daily = getattr(calendar, "freqstr", "") in ("D", "B")
    if calendar.dtype.kind in "iu" or (isinstance(calendar, pd.PeriodIndex) and not is_daily):
        periods = np.rint((ticks - ticks[0]) / np.gcd.reduce(steps.astype(np.intp)))
    elif is_uneven(calendar):
        return None
    else:
        periods = period_numbers(calendar).astype(np.float64)
    return periods.astype(np.intp) if periods[-1] <= _SPARSEST * len(ticks) else None


def is_uneven(calendar: pd.Index) -> bool:
    """Whether the steps differ by more than holidays and skipped periods explain."""
    steps = np.diff(_ticks(calendar))
    steps = steps[steps > 0]  # an hour comes twice when the clocks go back
    return bool(len(steps) and (usual_step(steps) or steps.max()) > _HOLE * steps.min())


def looks_like_years(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iuf" and bool(labels.min() >= 1000 and labels.max() <= 2300)


def _skipped(calendar: pd.Index, known: int | None = None) -> Ints:
    """How many periods are absent after each row but the last."""
    steps = np.diff(_ticks(calendar))
    usual = usual_step(steps[: known and known - 1])
    is_daily = getattr(calendar, "freqstr", "") in ("D", "B")
    if usual is None and isinstance(calendar, pd.PeriodIndex) and not is_daily and len(steps):
        usual = float(steps.min())
    if usual is None:
        return np.zeros(len(steps), dtype=np.intp)
    holes = steps > _HOLE * usual
    if isinstance(calendar, pd.DatetimeIndex) and usual <= 1 and not _is_by_month(calendar):
        holes &= (steps > _LONGEST_HOLIDAY) | (_never_closes(calendar, usual) & (usual < 1))
        if calendar.tz is not None:  # the hour that a clock skips in spring is no hole
            holes &= np.diff(_days(calendar.tz_convert("UTC"))) > _HOLE * usual
    elif is_daily and usual == 1:
        holes = steps > _LONGEST_HOLIDAY
    return np.where(holes, np.rint(steps / usual) - 1, 0).astype(np.intp)


def _never_closes(stamps: pd.DatetimeIndex, usual: float) -> bool:
    """Whether the data run round the clock and on Saturdays, unlike those of a market."""
    local = stamps.tz_localize(None)
    times_of_day = (local - local.normalize()).nunique()
    short = stamps[-1] - stamps[0] < pd.Timedelta(days=5)
    return times_of_day * usual > 0.97 and (short or bool((stamps.day_of_week == 5).any()))


def continued(calendar: pd.Index, n: int, row: int = -1) -> pd.Index | None:
    """The `n` labels that follow the last one, or `row`. None if the calendar is irregular."""
    usual = usual_step(np.diff(_ticks(calendar)))
    if usual is None:
        return None
    ahead = np.arange(1, n + 1)
    last: Any = calendar[row]
    if isinstance(calendar, pd.PeriodIndex):
        if calendar.freqstr == "D" and usual == 1:
            return _continued_stamps(calendar.to_timestamp(), usual, n, row).to_period("D")
        step = max(int(usual) // last.freq.n, 1)
        return pd.PeriodIndex([last + step * int(i) for i in ahead])
    if isinstance(calendar, pd.DatetimeIndex):
        return _continued_stamps(calendar, usual, n, row)
    whole = pd.api.types.is_integer_dtype(calendar.dtype)
    following: pd.Index = pd.Index(last + (int(usual) if whole else usual) * ahead)
    return following


def seasons(calendar: pd.Index | None) -> Ints | None:
    """Each row's quarter or month, from 1."""
    if isinstance(calendar, pd.PeriodIndex) and calendar.freqstr[0] in "QM":
        quarterly = calendar.freqstr[0] == "Q"
        return np.asarray(calendar.quarter if quarterly else calendar.month, dtype=np.intp)
    return None


def elapsed_years(calendar: pd.Index) -> Floats | None:
    """Years from the start of the first row to the end of each row, if the labels are dates."""
    if isinstance(calendar, pd.PeriodIndex):
        if per_year := {"Y": 1, "Q": 4, "M": 12}.get(calendar.freqstr[0]):
            return np.asarray((_ticks(calendar) - _ticks(calendar)[0] + 1) / per_year)
        calendar = calendar.to_timestamp()
    if not isinstance(calendar, pd.DatetimeIndex):
        return _ticks(calendar) - calendar[0] + 1 if looks_like_years(calendar[:1]) else None
    days = _days(calendar)
    return (days + (days[1] if len(days) > 1 else 0)) / 365.25


def _continued_stamps(stamps: pd.DatetimeIndex, usual: float, n: int, row: int) -> pd.DatetimeIndex:
    if stamps.tz is not None and usual >= 1 and not isinstance(stamps.freq, pd.offsets.Hour):
        # Days follow the wall clock, on which a change of the clocks can skip or repeat midnight.
        local = stamps.tz_localize(None)
        times = local - local.normalize()
        if times.nunique() > 1:
            local = local.normalize() + times.value_counts().index[0]
        elif stamps.freq is not None:
            local = pd.date_range(local[0], periods=len(local), freq=stamps.freq)
        later = _continued_stamps(local, usual, n, row)
        return later.tz_localize(stamps.tz, np.ones(n, dtype=bool), nonexistent="shift_forward")
    last = stamps[row]
    if slots := _days_of_the_month(stamps):
        ticks = int(_ticks(stamps)[row]) + np.arange(1, n + 1)
        months, places = np.divmod(ticks, len(slots))
        ahead = months - int(month_numbers(stamps)[row])
        moves = zip(ahead.tolist(), places.tolist(), strict=True)
        return pd.DatetimeIndex([last + pd.DateOffset(months=m, day=slots[i]) for m, i in moves])
    frequency: Any = stamps.freq
    if frequency is None and len(stamps) > 7:
        frequency = pd.DatetimeIndex(stamps, freq="infer").freq
    if frequency is None and months_apart(stamps) is not None:
        offset = pd.offsets.MonthEnd if stamps.is_month_end.all() else _months
        return pd.DatetimeIndex([last + offset(int(usual) * i) for i in range(1, n + 1)])
    if frequency is None:
        weekdays_only = usual == 1 and (stamps.day_of_week < 5).all()
        step = (
            pd.DateOffset(days=int(usual))
            if usual % 1 == 0
            else pd.Timedelta(days=usual).round("ms")
        )
        frequency = "B" if weekdays_only else step
    return pd.date_range(last, periods=n + 1, freq=frequency)[1:]


def _months(count: int) -> pd.DateOffset:
    return pd.DateOffset(months=count)


def _ticks(calendar: pd.Index) -> Floats:
    """Each label as a number of periods, months, days or its own units."""
    if isinstance(calendar, pd.PeriodIndex):
        return np.asarray(calendar.array.view(np.dtype(np.int64)), dtype=np.float64)
    if not isinstance(calendar, pd.DatetimeIndex):
        return np.asarray(calendar, dtype=np.float64)
    if months_apart(calendar) is not None:
        return month_numbers(calendar)
    if slots := _days_of_the_month(calendar):
        return month_numbers(calendar) * len(slots) + np.searchsorted(slots, calendar.day)
    return _days(calendar)


def _days_of_the_month(stamps: pd.DatetimeIndex) -> list[int]:
    """Those of data that come twice or thrice a month, with 31 for its end. Otherwise none."""
    if len(stamps) < 5 or len(np.unique(stamps[:31].day)) > 7:  # month ends take four values
        return []
    days = np.asarray(stamps.day)
    slots = min(np.unique(days), np.unique(np.where(stamps.is_month_end, 31, days)), key=len)
    months = month_numbers(stamps)
    is_regular = len(slots) in (2, 3) and len(np.unique(months)) > 2 and np.diff(slots).min() > 7
    is_full = len(stamps) > 0.6 * len(slots) * len(np.unique(months))
    return slots.tolist() if is_regular and is_full and stamps.normalize().is_unique else []


def _is_by_month(stamps: pd.DatetimeIndex) -> bool:
    return months_apart(stamps) is not None or bool(_days_of_the_month(stamps))


def _days(stamps: pd.DatetimeIndex) -> Floats:
    local = stamps.tz_localize(None)
    return np.asarray((local - local[0]) / pd.Timedelta(days=1), dtype=np.float64)
