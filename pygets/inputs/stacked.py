"""Rows that are several units' series stacked together, which only `isatpanel` can take."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import DataWarning, PygetsError, warn
from pygets.io.dates import parse_dates
from pygets.io.time_names import DAY, MONTH, QUARTER, TIME, name_key

_UNIT = re.compile(
    r"(id|i|unit|entity|panel(var)?|country|nation|iso\w?|iso3c|geo|state|region|province|county"
    r"|city|firm|company|bank|ticker|symbol|permno|gvkey|industry|sector|person|individual)"
    r"(id|code|name|no)?"
)
_DATES = TIME | {"t", "wave"}
_PARTS = {*_DATES, *QUARTER, *MONTH, *DAY, "season", "half", "weekday", "hour", "minute"}
_PART_AS_TEXT = re.compile(
    r"[qmhsw]?\d\d?|i{1,3}|iv|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu"
    r"|fri|sat|sun)(uary|ruary|ch|il|e|y|ust|tember|ober|ember|\w{0,3}day)?\.?"
    r"|spring|summer|autumn|fall|winter"
)
_Columns = list[tuple[str, "pd.Series[Any]"]]
_FEWEST_DATES = 3
_MOST_COLUMNS = 200  # that are looked at


def _advice(unit: object = "unit", date: object = "date") -> str:
    return f'In Python, call isatpanel(formula, data, index=("{unit}", "{date}"), fesis=True).'


def repeated_date_error(
    label: str, dates: pd.Index, frame: pd.DataFrame | None, in_index: bool
) -> PygetsError:
    unit, date = None if frame is None else _unit_column(frame, dates), dates.name or "date"
    advice = " Call reset_index() first, to make the dates a column." * in_index
    if frame is not None and in_index and dates.name is None and (found := _evidence(frame)):
        unit, date, advice = found[1], found[2], ""
    if unit is None:
        return PygetsError(
            f"The date {label} is repeated. Keep one row for each date, or fit several units as a "
            f"panel. {_advice(date=date)}"
            + " If the labels are not dates, call reset_index(drop=True)."
            * in_index
        )
    return PygetsError(
        f"The date {label} is repeated, and the rows look like a panel with one series for each "
        f"{unit!r}. Fit one unit at a time, or the whole as a panel. "
        f"{_advice(unit, date)}{advice}"
    )


def _unit_column(frame: pd.DataFrame, dates: Any) -> str | None:
    """The column that tells apart the rows that share a date."""
    times = pd.factorize(dates)[0]
    if 4 * (times.max() + 1) > 3 * len(times):  # most dates occur once
        return None
    for name, column in _possible_units(frame):
        units = pd.factorize(column)[0]
        is_plausible = 2 <= units.max() + 1 <= len(units) // _FEWEST_DATES
        if is_plausible and pd.Index(units * (times.max() + 1) + times).is_unique:
            return name
    return None


def stacked_panel_notes(frame: pd.DataFrame) -> tuple[str, ...]:
    """A warning for undated rows that look like a panel."""
    if (found := _evidence(frame)) is None:
        return ()
    reason, unit, date = found
    message = (
        f"The rows look like a stacked panel: {reason}. They are taken as one series, so lags and "
        "steps run from one unit into the next. Fit one unit at a time, or the whole as a panel. "
        + _advice(unit, date)
    )
    return (warn(message, DataWarning),)


def _evidence(frame: pd.DataFrame) -> tuple[str, str, str] | None:
    dated, columns = False, _columns(frame)
    for name, column, is_calendar in _possible_dates(columns):
        dated = dated or is_calendar
        if column.is_unique:
            return None
        if column.nunique() < _FEWEST_DATES:
            continue
        unit = _unit_column(frame, column)
        # Without a name that says so, numbers beside the years may as well be months.
        if unit is not None and (
            _is_named_as_unit(unit) or _starts_again(column) or _is_text(frame[unit])
        ):
            return f"the dates in {name!r} repeat for each {unit!r}", unit, name
        if is_calendar and _starts_again(column):
            return f"the dates in {name!r} start again", "unit", name
    for name, column in columns:
        if not dated and _is_named_as_unit(name):
            codes = pd.factorize(column)[0]
            sizes = np.bincount(codes[codes >= 0], minlength=1)
            in_blocks = (np.diff(codes) >= 0).all() and sizes.min() >= _FEWEST_DATES
            if in_blocks and len(sizes) >= 2 and (len(sizes) > 3 or np.ptp(sizes) == 0):
                return f"they come in one block for each {name!r}", name, "date"
    return None


def _starts_again(column: "pd.Series[Any]") -> bool:
    """Whether runs of dates in order follow one another, and each date is in several."""
    codes = pd.factorize(column, sort=not _is_text(column))[0]
    steps = np.diff(codes)
    turns = min((steps < 0).sum(), (steps > 0).sum())
    repeated = 4 * (codes.max() + 1) <= 3 * len(codes)
    return bool(repeated and steps.all() and 0 < turns < len(codes) / _FEWEST_DATES)


def _possible_dates(columns: _Columns) -> Iterator[tuple[str, "pd.Series[Any]", bool]]:
    """Each such column, and whether it holds dates or years and not mere counts."""
    for name, column in columns:
        key = name_key(name)
        if _is_calendar(column, key):
            yield name, column, True
        elif key in ("t", "time", "period", "wave", "year", "date") and not _is_text(column):
            yield name, column, False


def _is_calendar(column: "pd.Series[Any]", key: str) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if column.dtype.kind in "iuf":
        return key in _DATES and bool(column.min() >= 1000)
    if not any(letter.isdigit() for letter in str(column.iloc[0])):
        return False
    try:
        parse_dates(column.dropna().drop_duplicates().head(40).astype(str).tolist())
    except PygetsError:
        return False
    return True


def _possible_units(frame: pd.DataFrame) -> Iterator[tuple[str, "pd.Series[Any]"]]:
    for name, column in sorted(_columns(frame), key=lambda item: not _is_named_as_unit(item[0])):
        if name_key(name) in _PARTS or _is_calendar(column, ""):
            continue
        words = (str(value).strip().casefold() for value in column.drop_duplicates().head(12))
        is_season = _is_text(column) and all(map(_PART_AS_TEXT.fullmatch, words))
        if _is_named_as_unit(name) or not is_season:
            yield name, column


def _columns(frame: pd.DataFrame) -> _Columns:
    """Measurements are passed over at once, as this runs on every fit of a simulation."""
    names = frame.columns.tolist()
    places = [
        j
        for j, (name, dtype) in enumerate(zip(names, frame.dtypes.tolist(), strict=True))
        if dtype.kind not in "fb" or name_key(name) in _DATES or _is_named_as_unit(name)
    ]
    columns = ((names[j], frame.iloc[:, j]) for j in places[:_MOST_COLUMNS])
    return [(name, column) for name, column in columns if _holds_labels(column)]


def _holds_labels(column: "pd.Series[Any]") -> bool:
    """Not lists or a mixture, which cannot be counted or sorted."""
    kinds = ("string", "date", "datetime", "integer", "period")
    if column.dtype == object:
        return pd.api.types.infer_dtype(column) in kinds
    return column.dtype.kind in "iufM" or pd.api.types.infer_dtype(column) in (
        *kinds,
        "categorical",
    )


def _is_named_as_unit(name: str) -> bool:
    return bool(_UNIT.fullmatch(name_key(name))) or name.casefold().endswith("_id")


def _is_text(column: "pd.Series[Any]") -> bool:
    return pd.api.types.infer_dtype(column) in ("string", "categorical")
