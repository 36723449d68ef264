"""The column, or columns, that date the rows of a file, at one frequency."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pygets.core.errors import PygetsError, listing, suggestion
from pygets.io import time_names as called
from pygets.io.cells import NUMBERED_WEEK, as_number, is_date, is_digits, is_whole
from pygets.io.dates import NotDatesError, days, looks_like_date, parse_dates
from pygets.io.dates.periods import as_periods
from pygets.io.dates.spellings import LAST_YEAR, is_season, kind_of_date
from pygets.io.table import Hints, RawTable, caution, is_blank
from pygets.io.time_names import name_key, names_time
from pygets.io.time_search import find_time, one_of_adjoining, serial_dates

# From the finest to the coarsest.
UNITS = {"D": "days", "W": "weeks", "M": "months", "Q": "quarters", "Y": "years"}
_WHOLE_YEAR = {"m13", "q05", "a01", "annual"}  # the periods under which the BLS gives averages
_MANY_DATES = 5_000  # from here pandas is quicker than our own parser


class AbsentFrequencyError(PygetsError):
    """The table has no dates of the frequency that was asked for."""


def frequency_of(dates: pd.Index | None) -> str | None:
    if isinstance(dates, pd.PeriodIndex):
        return dates.freqstr[0]
    if isinstance(dates, pd.DatetimeIndex):
        steps = np.diff(dates.unique().sort_values().tz_localize(None)) / np.timedelta64(1, "D")
        return "W" if len(steps) and np.median(steps) == 7 else "D"
    return "Y" if dates is not None and dates.dtype.kind == "i" else None


def require_frequency(wanted: str | None, found: list[str | None]) -> None:
    if wanted is not None and wanted not in found:
        held = " and ".join(UNITS[name] for name in found if name in UNITS) or "no dates"
        raise AbsentFrequencyError(
            f"frequency={wanted!r} asks for {UNITS[wanted]}, but the table has {held}. The option "
            "chooses among the rows of a file, and does not convert them."
        )


def choose_frequency(
    cells: list[Any], read: Callable[[list[Any]], pd.Index], wanted: str | None
) -> tuple[pd.Index, np.ndarray] | None:
    """The dates of one frequency and their places, or None if the cells do not stack several."""
    kinds = np.array([
        "weeks" if NUMBERED_WEEK.fullmatch(str(c)) else kind_of_date(c) or "" for c in cells
    ])  # fmt: skip
    places = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]
    if len(places) < 2 or "" in kinds or min(map(len, places)) < 2:  # a lone date may be a slip
        return None
    try:
        parts = [(read([cells[at] for at in rows]), rows) for rows in places]
    except PygetsError:
        return None
    stacked = {frequency_of(dates): (dates, rows) for dates, rows in parts}
    found = [name for name in UNITS if name in stacked]
    if len(found) < len(parts):  # one frequency in two spellings
        return None
    require_frequency(wanted, [*found])
    if wanted is None:
        counts = [f"{len(stacked[name][0]):,} {UNITS[name]}" for name in found]
        caution(
            f"The file stacks several frequencies. Its {counts[0]} were read, and its "
            f"{' and '.join(counts[1:])} were left out. For those, pass "
            f"{' or '.join(f'frequency={name!r}' for name in found[1:])}."
        )
    return stacked[wanted or found[0]]


def split_dates(table: RawTable, hints: Hints) -> tuple[pd.Index | None, pd.DataFrame]:
    """The labels of the rows, if they have any, and the rows and columns that remain."""
    dates, time = None, hints.time
    names = [_column_called(name, table.frame) for name in time or []]
    if time is None and table.dates is not None:
        dates = table.dates
    elif time is not False:
        table = replace(table, frame=_with_every_year(one_of_adjoining(table, names)))
        names = names or find_time(table)
    frame = table.frame
    if names:
        try:
            dates, kept = _read_dates(table, names, hints)
        except PygetsError as error:
            if time is None and not names_time(names[0]) and hints.frequency is None:
                raise PygetsError(f"{error} If these are not dates, pass time=False.") from None
            raise
        dates = dates.rename(names[0] if len(names) == 1 else "date")
        frame = frame if kept is None else frame[kept]
    if table.row_names is not None and table.row_names in set(frame) - set(names):
        cells = frame[table.row_names].tolist()
        repeat_dates = table.dates is not None and all(map(looks_like_date, cells))
        numbering = all(map(is_whole, cells)) and len(set(cells)) == len(cells)  # R's or pandas'
        if repeat_dates or numbering:
            names.append(table.row_names)
        elif dates is None and time is None and not any(map(is_digits, cells)):
            dates, names = _labels(cells, table.row_names), [table.row_names]
    if dates is not None and names == [table.row_names]:
        dates = dates.rename(None)
    dates = None if dates is None else _coarsest(dates)
    if hints.frequency is not None:
        require_frequency(hints.frequency, [frequency_of(dates)])
    return dates, frame.drop(columns=names)


def _column_called(name: str, frame: pd.DataFrame) -> str:
    if name in frame:
        return name
    alike = [column for column in frame.columns if column.casefold() == name.strip().casefold()]
    if len(alike) != 1:
        raise PygetsError(f"time names {name!r}, which is no column.{suggestion(name, frame)}")
    return alike[0]


def _with_every_year(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with a year that is written only at its first month or quarter filled in."""
    for name, after in pairwise(frame.columns[:4]):
        opening, beside = frame[name].iloc[:13], frame[after].iloc[:13]
        if not re.match(r"[12]\d{3}\b", str(opening.iloc[0])):
            continue
        seasonal = name_key(after) in called.MONTH | called.QUARTER or all(map(is_season, beside))
        own_column = seasonal and is_blank(opening).any()
        if not (own_column or any(map(is_season, opening))):
            continue
        texts = frame[name].astype(str)
        years = texts.str.extract(r"^([12]\d{3})\b")[0]
        absent = years.isna()
        full = years.ffill() if own_column else texts.mask(absent, years.ffill() + " " + texts)
        filled = frame.assign(**{name: full})
        try:
            dates = parse_dates(_joined(filled[[name, after]]) if own_column else full)
        except PygetsError:
            continue
        # Were a year written at any other of its rows, the dates would jump back and forth.
        steps = np.sign(np.diff(dates.astype("int64")))[absent.iloc[1:]]
        if abs(steps.sum()) == len(steps) and (
            not own_column or is_blank(frame[name][absent]).all()
        ):
            return filled
    return frame


def _read_dates(
    table: RawTable, names: list[str], hints: Hints
) -> tuple[pd.Index, np.ndarray | None]:
    """The dates, and which rows they are on if the file stacks several frequencies."""
    parts = table.frame[names]
    column = parts[names[0]]
    if len(names) == 1 and (stamps := _many_stamps(column, hints)) is not None:
        return stamps, None
    _require_every_date(parts, hints)
    if len(names) == 1 and (column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype)):
        return pd.Index(column), None
    # A panel repeats its dates, so each distinct one is read once.
    codes = parts.groupby(names, sort=False, observed=True).ngroup().to_numpy()
    parts = parts.iloc[np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))]
    if name_key(names[0]) in called.YEAR:
        years = _full_years(parts[names[0]].tolist(), names[0], hints.first_year)
        parts = parts.assign(**{names[0]: years})
    cells = parts[names[0]].tolist() if len(names) == 1 else _joined(parts)
    key = name_key(names[-1])
    try:
        daily = len(names) == 2 and key in called.DAY | called.DAY_OF_YEAR
        if daily and all(map(is_whole, parts[names[1]])):
            return days.days_of_year(*parts.to_numpy(float).astype(np.int64).T)[codes], None
        return _parsed(cells, key if len(names) == 1 else "", hints)[codes], None
    except PygetsError as error:
        chosen = choose_frequency(
            cells, lambda some: _coarsest(_parsed(some, "", hints)), hints.frequency
        )
        if chosen is not None:
            places = pd.Index(chosen[1]).get_indexer(pd.Index(codes))
            return chosen[0][places[places >= 0]], places >= 0
        numeric = all(is_digits(cell) for cell in cells)
        shaped = np.array([is_date(cell) for cell in cells])
        ordinary = isinstance(error, NotDatesError) and shaped.all()
        unshaped = shaped[codes].mean() < 0.5
        counts = numeric and _are_counts(cells, codes, key)
        if len(names) == 1 and (ordinary or unshaped or counts):
            return (_numbers(cells) if numeric else _labels(cells, names[0]))[codes], None
        place = "" if shaped.all() else f", {hints.row_word} {parts.index[~shaped][0]}"
        raise PygetsError(f"Column {listing(map(repr, names))}{place}: {error}") from None


def _require_every_date(parts: pd.DataFrame, hints: Hints) -> None:
    spellings = [form(mark) for mark in hints.missing for form in (str.lower, str.upper, str.title)]
    for name, column in parts.items():
        absent = column.isna()
        if column.dtype.kind == "O" and not isinstance(column.dtype, pd.PeriodDtype):
            absent |= column.isin([*spellings, "NaN"])
        if absent.any():
            raise PygetsError(
                f"The date in column {name!r}, {hints.row_word} {column.index[absent][0]}, is "
                "missing. Fill it in, or remove the row."
            )


def _parsed(cells: list[Any], key: str, hints: Hints) -> pd.Index:
    """Distinct cells as dates. `key` is the name of their column, if they have only one."""
    if key in called.YEAR_AND_WEEK and all(re.fullmatch(r"\d{6}", str(c)) for c in cells):
        cells = [f"{str(cell)[:4]}W{str(cell)[4:]}" for cell in cells]
    if NUMBERED_WEEK.fullmatch(str(cells[0])):
        found = [NUMBERED_WEEK.fullmatch(str(cell)) for cell in cells]
        if None in found:
            raise PygetsError(f"{str(cells[found.index(None)])[:60]!r} is no week such as 1990W05.")
        return days.weeks(*np.array([week.groups() for week in found if week], dtype=np.int64).T)
    try:
        return parse_dates(cells, dayfirst=hints.dayfirst, first_year=hints.first_year)
    except PygetsError:
        if key in called.SERIAL and (counted := serial_dates(cells)) is not None:
            return counted
        raise


def _many_stamps(column: "pd.Series[Any]", hints: Hints) -> pd.Index | None:
    """A long column of days or times, read by pandas in the format that a sample settles."""
    if len(column) < _MANY_DATES or not pd.api.types.is_string_dtype(column):
        return None
    sample = column.iloc[:: len(column) // 499].tolist()
    try:
        known = parse_dates(sample, dayfirst=hints.dayfirst, first_year=hints.first_year)
    except PygetsError:
        return None
    # Enough of the sample must have a day above 12 to show pandas the order.
    if not isinstance(known, pd.DatetimeIndex) or known.tz or (known.day <= 12).mean() > 0.8:
        return None
    with warnings.catch_warnings(action="ignore"):  # that the day comes first
        form = guess_datetime_format(sample[int(np.argmax(known.day > 12))]) or ""
    if "%Y" not in form or "%z" in form.lower():
        return None
    year_last = re.match("%[dm].%[dm].%Y", form) and sample[0][6:10].isdigit()
    if year_last and column.str.len().nunique() == 1:
        # pandas reads a date twenty times sooner if its year comes first.
        day, month = (slice(0, 2), slice(3, 5))[:: 1 if form[1] == "d" else -1]
        text = column.str
        column = text[6:10] + "-" + text[month] + "-" + text[day] + text[10:]
        form = "%Y-%m-%d" + form[8:]
    read = pd.to_datetime(column.to_numpy(), format=form, errors="coerce", cache=False)
    stamps = pd.DatetimeIndex(read).as_unit("us")
    agrees = not stamps.hasnans and stamps[:: len(column) // 499].equals(known)
    return stamps if agrees and 1000 <= stamps.min().year <= stamps.max().year < 3000 else None


def _full_years(cells: list[Any], name: str, first_year: int | None) -> list[Any]:
    """Two-digit years in full. Left as they are, 00 would be sorted before 99."""
    if not all(is_whole(cell) and 0 <= float(cell) < 100 for cell in cells):
        return cells
    years = np.array([int(float(cell)) for cell in cells])
    if first_year is not None:
        return list(first_year + (years - first_year) % 100)
    if (np.abs(np.diff(years)) > 50).any():
        raise PygetsError(
            f"Column {name!r} has two-digit years from two centuries. Write them in full, or give "
            "the earliest year of the data, as in first_year=1950."
        )
    return cells


def _joined(parts: pd.DataFrame) -> list[str]:
    """A year and its quarter, month or week, or year, month and day, as one text for each row."""
    rows = [
        [str(int(float(cell))) if is_whole(cell) else str(cell) for cell in row]
        for row in parts.to_numpy(dtype=object).tolist()
    ]
    if parts.shape[1] == 3:
        return ["-".join(row) for row in rows]
    key = name_key(parts.columns[1])
    mark = (
        "Q"
        if key in called.QUARTER
        else "M"
        if key in called.MONTH
        else "W"
        if key in called.WEEK
        else ":"
    )
    return [
        year if part.lower() in _WHOLE_YEAR else f"{year}{mark if part.isdigit() else ' '}{part}"
        for year, part in rows
    ]


def _numbers(cells: list[Any]) -> pd.Index:
    numbers = np.array(list(map(as_number, cells)))
    index: pd.Index = pd.Index(numbers if (numbers % 1).any() else numbers.astype(np.int64))
    return index


def _labels(cells: list[Any], name: str) -> pd.Index:
    if re.search(r"[12][0-9]{3}", str(cells[0])):
        caution(
            f"Values such as {str(cells[0])!r} in column {name!r} were not read as dates. They "
            "label the rows in the order of the file, which must run from oldest to newest."
        )
    labels: pd.Index = pd.Index([str(cell) for cell in cells])
    return labels


def _coarsest(dates: pd.Index) -> pd.Index:
    """Timestamps or months as the months, quarters or years that they stand for."""
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr == "M" and dates.nunique() > 2:
        months = np.asarray(dates.astype("int64")).astype("datetime64[M]")
        coarser = as_periods(pd.DatetimeIndex(months.astype("datetime64[s]"), name=dates.name))
        return coarser if isinstance(coarser, pd.PeriodIndex) else dates
    if not isinstance(dates, pd.DatetimeIndex):
        return dates
    opening = dates[:100].unique()  # two dates in one month settle it, and spare a long sort
    return dates if (opening.year * 12 + opening.month).has_duplicates else as_periods(dates)


def _are_counts(cells: list[Any], codes: np.ndarray, key: str) -> bool:
    """Whether whole numbers count steadily, or are years of which some lie before 1000."""
    if not all(map(is_whole, cells)) or all(map(looks_like_date, cells)):
        return False
    values = np.array(list(map(as_number, cells)))
    years = values[codes]
    # 199 between 1990 and 1992 is a slip.
    slips = (years[1:-1] < 1000) & (years[2:] > 1000) & (abs(years[2:] - years[:-2]) == 2)
    steady = len(values) > 1 and np.abs(np.diff(values)).max() <= 100
    return bool(steady or (key in called.TIME and values.max() <= LAST_YEAR and not slips.any()))
