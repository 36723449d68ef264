"""The column, or columns, that date the rows of a file."""

import re
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from pygets.core.errors import DataWarning, PygetsError, listing, suggestion, warn
from pygets.inputs.calendars import as_periods
from pygets.inputs.dates import NotDatesError, looks_like_date, parse_dates
from pygets.inputs.files.cells import is_missing
from pygets.inputs.files.table import Table

_YEAR = {"year", "yr", "yyyy", "jahr", "année", "annee", "año", "anno", "ano", "jaar"}
_QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre"}
_MONTH = {"month", "mon", "monat", "mois", "mes"}
_DAY = {"day", "tag", "jour", "día", "dia"}
_DATE = {"date", "dates", "datum", "fecha", "observationdate", "timeperiod", "datetime"}
_TIME = _YEAR | _DATE | {"time", "period", "obs", "yyyymm", "yyyyq", "quarter", "month"}
_BARE_NUMBER = re.compile(r"[0-9]+(?:[.,][0-9]*)?")
_SAMPLE_CELLS = 50


@dataclass(frozen=True)
class DateStyle:
    dayfirst: bool | None
    first_year: int | None
    missing: frozenset[str]


def split_dates(
    table: Table, time: list[str] | Literal[False] | None, style: DateStyle
) -> tuple[pd.Index | None, pd.DataFrame]:
    """The labels of the rows, if they have any, and the columns that remain."""
    frame, dates = table.frame, None
    names = [_column_called(name, frame) for name in time or []]
    if time is None and table.dates is not None:
        dates = table.dates
    elif time is None:
        names = _find_time(table, style)
    if names:
        dates = _read_dates(table, names, style).rename(names[0] if len(names) == 1 else "date")
    if table.row_names is not None and table.row_names not in names:
        cells = frame[table.row_names].tolist()
        if _are_row_numbers(cells):
            names.append(table.row_names)
        elif dates is None and time is None and not any(map(_is_bare_number, cells)):
            dates, names = _labels(cells, table.row_names), [table.row_names]
    if dates is not None and names == [table.row_names]:
        dates = dates.rename(None)
    return None if dates is None else _coarsest(dates), frame.drop(columns=names)


def _column_called(name: str, frame: pd.DataFrame) -> str:
    if name in frame:
        return name
    alike = [column for column in frame.columns if column.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise PygetsError(f"time names {name!r}, which is no column.{suggestion(name, frame)}")
    return alike[0]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _find_time(table: Table, style: DateStyle) -> list[str]:
    frame = table.frame
    able = [name for name in frame.columns if _may_be_time(table, name, style)]
    # Of a date and its year, or a date and a vintage, only the one that varies dates the rows.
    variety = {name: frame[name].nunique() for name in able}
    able = [name for name in able if variety[name] >= 0.9 * max(variety.values())]
    if len(able) > 1 and table.row_names in able:
        able.remove(table.row_names)
    if len(able) > 1:
        raise PygetsError(
            f"Several columns could hold the dates: {listing(map(repr, able))}. "
            f"Choose one, as in time={able[0]!r}."
        )
    if able and _key(able[0]) in _YEAR and variety[able[0]] < len(frame):
        return able + _parts_of_year(list(frame.columns))
    if able and variety[able[0]] == 1 < len(frame) and _key(able[0]) not in _TIME:
        return []
    unread = [name for name in frame.columns if _key(name) in _DATE]
    if unread and not able:
        warn(
            f"Column {unread[0]!r} holds values such as {str(frame[unread[0]].iloc[0])!r}, which "
            "were not read as dates, so the rows are counted in the order of the file. Write "
            f"dates as 1990Q1 or 1990-01-31, or use these as labels with time={unread[0]!r}.",
            DataWarning,
        )
    return able


def _parts_of_year(names: list[str]) -> list[str]:
    month, day, quarter = (
        [n for n in names if _key(n) in keys] for keys in (_MONTH, _DAY, _QUARTER)
    )
    return month[:1] + day[:1] if month else quarter[:1]


def _may_be_time(table: Table, name: str, style: DateStyle) -> bool:
    column = table.frame[name]
    sample = column.iloc[:: len(column) // _SAMPLE_CELLS + 1].tolist()
    shaped = [cell for cell in sample if looks_like_date(cell)]
    if _key(name) in _YEAR and all(_is_whole(cell) for cell in sample):
        return True
    if 2 * len(shaped) <= len(sample):
        return False
    if not all(map(_is_bare_number, shaped)):
        return True
    # Any measurement can look like years, so bare numbers need a telling name or a steady beat.
    named = _key(name) in _TIME
    cells = column.tolist()
    try:
        dates = parse_dates(cells if named else filter(looks_like_date, cells))
    except NotDatesError:
        return named and not all(map(_is_bare_number, cells))
    except PygetsError:
        return named
    if named:
        return True
    if isinstance(dates, pd.DatetimeIndex):
        return dates.is_monotonic_increasing or dates.is_monotonic_decreasing
    steps = np.diff(dates.astype("int64"))
    steady = len(steps) > 1 and max((steps == 1).mean(), (steps == -1).mean()) >= 0.8
    return bool(steady and (isinstance(dates, pd.PeriodIndex) or dates.max() <= 2200))


def _read_dates(table: Table, names: list[str], style: DateStyle) -> pd.Index:
    for name in names:
        column = table.frame[name]
        absent = column.isna().to_numpy() | [is_missing(cell, style.missing) for cell in column]
        if absent.any():
            raise PygetsError(
                f"The date in column {name!r}, {table.row_word} {column.index[absent][0]}, is "
                "missing. Fill it in, or remove the row."
            )
    column = table.frame[names[0]]
    if len(names) == 1 and (column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)):
        typed: pd.Index = pd.Index(column)
        return typed
    cells = column.tolist() if len(names) == 1 else _joined(table.frame[names])
    try:
        return parse_dates(cells, dayfirst=style.dayfirst, first_year=style.first_year)
    except PygetsError as error:
        numeric = all(_is_bare_number(cell) for cell in cells)
        shaped = np.array([looks_like_date(cell) for cell in cells])
        ordinary = isinstance(error, NotDatesError) and shaped.all()
        if len(names) == 1 and (ordinary or shaped.mean() < 0.5 or (numeric and _counts(cells))):
            return _numbers(cells) if numeric else _labels(cells, names[0])
        place = "" if shaped.all() else f", {table.row_word} {column.index[~shaped][0]}"
        raise PygetsError(f"Column {listing(map(repr, names))}{place}: {error}") from None


def _joined(parts: pd.DataFrame) -> list[str]:
    """Year and quarter, year and month, or year, month and day, as one text for each row."""
    rows = [
        [str(int(float(cell))) if _is_whole(cell) else str(cell) for cell in row]
        for row in parts.to_numpy(dtype=object).tolist()
    ]
    if parts.shape[1] == 3:
        return ["-".join(row) for row in rows]
    key = _key(parts.columns[1])
    mark = "Q" if key in _QUARTER else "M" if key in _MONTH else ":"
    return [f"{year}{mark if season.isdigit() else ' '}{season}" for year, season in rows]


def _numbers(cells: list[Any]) -> pd.Index:
    numbers = np.array([float(str(cell).replace(",", ".")) for cell in cells])
    index: pd.Index = pd.Index(numbers if (numbers % 1).any() else numbers.astype(np.int64))
    return index


def _labels(cells: list[Any], name: str) -> pd.Index:
    if re.search(r"[12][0-9]{3}", str(cells[0])):
        warn(
            f"Values such as {str(cells[0])!r} in column {name!r} were not read as dates. They "
            "label the rows in the order of the file, which must run from oldest to newest.",
            DataWarning,
        )
    labels: pd.Index = pd.Index([str(cell) for cell in cells])
    return labels


def _coarsest(dates: pd.Index) -> pd.Index:
    """Timestamps or months as the months, quarters or years that they stand for."""
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr == "M" and dates.nunique() > 2:
        months = np.asarray(dates.astype("int64")).astype("datetime64[M]")
        coarser = as_periods(pd.DatetimeIndex(months.astype("datetime64[s]"), name=dates.name))
        return coarser if isinstance(coarser, pd.PeriodIndex) else dates
    return as_periods(dates) if isinstance(dates, pd.DatetimeIndex) else dates


def _is_bare_number(cell: object) -> bool:
    return bool(_BARE_NUMBER.fullmatch(str(cell).removeprefix("-")))


def _is_whole(cell: object) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,15}(?:\.0*)?", str(cell)))


def _counts(cells: list[Any]) -> bool:
    """Whether the cells are whole numbers that run steadily, as years before 1000 do."""
    if not all(map(_is_whole, cells)):
        return False
    steps = np.abs(np.diff([float(cell) for cell in cells]))
    return bool(len(steps) and steps.max() <= 100 and not all(map(looks_like_date, cells)))


def _are_row_numbers(cells: list[Any]) -> bool:
    """Whether an unnamed first column is the numbering that R or pandas writes."""
    return all(map(_is_whole, cells)) and len(set(cells)) == len(cells)
