"""From a table of events to their units and their periods on the panel's calendar."""

import re
from collections.abc import Callable, Hashable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, listing, suggestion
from pygets.inputs.calendars import looks_like_years, read_date
from pygets.inputs.frames import as_frame, single_column
from pygets.inputs.values import spell_level
from pygets.panel.layout import Layout


class Event(NamedTuple):
    unit: int
    period: int  # as in `Layout.periods`; it may lie outside the sample
    date: Hashable  # as it was given
    name: str


def read_events(events: Any, layout: Layout) -> list[Event]:
    units, dates, names = _columns(as_frame(events, "events", "column"), layout)
    dates = [int(float(date)) if _is_whole(date) else date for date in dates]
    numbers = {unit: layout.find_unit(unit) for unit in units}
    if unknown := [unit for unit, number in numbers.items() if number is None]:
        raise PygetsError(
            f"events has units that are not in the sample: {listing(map(repr, unknown))}."
            f"{suggestion(unknown[0], layout.units)} Respell them, or drop their rows."
        )
    periods = _periods(list(dict.fromkeys(dates)), layout)
    if unread := [date for date, period in periods.items() if period is None]:
        raise PygetsError(
            f"events has dates that name no single period of the sample's calendar: "
            f"{listing(map(repr, unread))}. Write them like {layout.timeline.label(0)}."
        )
    return [
        Event(numbers[unit] or 0, periods[date] or 0, date, name)
        for unit, date, name in zip(units, dates, names, strict=True)
    ]


def _is_whole(date: object) -> bool:
    """A column of years becomes one of floats when a cell is empty, or of text beside a day."""
    return isinstance(date, float | str) and bool(re.fullmatch(r"\d+\.0", str(date)))


def _columns(frame: pd.DataFrame, layout: Layout) -> tuple[list[Any], list[Any], list[str]]:
    """Without a column `event`, the only other one names the events."""
    levels = [name for name in frame.index.names if name and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    folded = {str(name).casefold(): str(name) for name in frame.columns}
    keys = []
    for plain, own in (("unit", layout.units.name), ("date", layout.timeline.dates.name)):
        if (key := folded.get(plain, folded.get(str(own).casefold()))) is None:
            raise PygetsError(
                f"events needs the columns unit, date and event, and has no {plain!r} or {own!r} "
                f"among {listing(map(repr, frame.columns))}."
            )
        keys.append(key)
    others = [name for name in frame.columns if name not in keys]
    if "event" not in folded and len(others) > 1:
        raise PygetsError(
            f"events has the columns {listing(map(repr, others))}. Rename the one that describes "
            "the events to 'event'."
        )
    units, dates = (single_column(frame, key).tolist() for key in keys)
    labels = single_column(frame, folded.get("event", others[0])) if others else [None] * len(units)
    return units, dates, ["event" if pd.isna(each) else spell_level(each) for each in labels]


def _periods(dates: list[Any], layout: Layout) -> dict[Any, int | None]:
    calendar, periods = layout.timeline.calendar, layout.periods
    tick_of = float if calendar is None else _tick_reader(calendar)
    ticks = periods if calendar is None else np.array([tick_of(each) for each in calendar])
    step = (np.diff(ticks) / np.diff(periods)).min()

    def period(date: Any) -> int | None:
        try:
            if (row := layout.timeline.find(date)) is not None:
                return int(periods[row])
            if calendar is None or isinstance(date, bool):
                return None
            row = max(int(ticks.searchsorted(tick := tick_of(date), side="right")) - 1, 0)
            return int(periods[row] + (tick - ticks[row]) // step)
        except (ValueError, TypeError, OverflowError):
            return None

    return {date: None if pd.isna(date) is True else period(date) for date in dates}


def _tick_reader(calendar: pd.Index) -> Callable[[Any], float]:
    """A function that gives any date as a number in the calendar's unit, or else fails."""
    frequency = getattr(calendar, "freqstr", None) or ""

    def moment(date: Any) -> Any:
        if (found := read_date(str(date) if isinstance(date, Real) else date, frequency)) is None:
            raise ValueError
        if isinstance(found, Real):
            return pd.Period(str(found), "Y")
        return found if isinstance(found, pd.Period) else pd.Timestamp(found).tz_localize(None)

    def of_period(date: Any) -> float:
        found = moment(date)
        ends = (found.start_time, found.end_time) if isinstance(found, pd.Period) else (found,)
        (number,) = {
            pd.Period(end, frequency or "Y").ordinal for end in ends
        }  # a year is no quarter
        return float(number)

    def of_year(date: Any) -> float:
        is_year = isinstance(date, int | float) and looks_like_years(pd.Index([date]))
        return float(date) if is_year else of_period(date) + 1970

    def of_moment(date: Any) -> float:
        if isinstance(found := moment(date), pd.Period):
            found = found.start_time if found.start_time.date() == found.end_time.date() else None
        return float(pd.Timestamp(found).timestamp())

    if isinstance(calendar, pd.PeriodIndex):
        return of_period
    if isinstance(calendar, pd.DatetimeIndex):
        return of_moment
    return of_year if looks_like_years(calendar) else float
