"""The search for the time column of a file, when the caller names none."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, listing
from pygets.io import time_names as called
from pygets.io.cells import NUMBERED_WEEK, as_number, is_date, is_digits, is_number, is_whole
from pygets.io.dates import NotDatesError, days, parse_dates
from pygets.io.dates.spellings import FIRST_YEAR, LAST_YEAR, is_season, kind_of_date
from pygets.io.table import RawTable, caution, is_blank
from pygets.io.time_names import name_key, names_time

_SAMPLE_CELLS = 50
_OPENING_CELLS = 2_000  # enough to tell dates from other things
_UNNAMED = re.compile(r"(?:V|column)[0-9]+")
_WITH_YEAR = re.compile(r"\D{0,12}(?:\d\d?\D{1,12}){0,2}(?:1[89]|20)\d\d(?:\D.{0,20})?")


def find_time(table: RawTable) -> list[str]:
    """The column of dates, the columns of a date's parts, or nothing."""
    frame = table.frame
    if parts := _unnamed_parts(frame):
        return parts
    found = _date_column(table)
    years = [name for name in found or frame.columns[:12] if _repeats_years(frame[name], name)]
    parts = years + _parts_of_year(frame, years[0]) if len(years) == 1 else []
    # Under any other name, years that repeat may be those of births or of vintages.
    if parts[1:] and (names_time(years[0]) or not frame.duplicated(parts).any()):
        return parts
    if not found:
        _warn_of_unread_dates(frame)
    return found


def one_of_adjoining(table: RawTable, time: list[str]) -> pd.DataFrame:
    """The table's columns, or if tables stand side by side, those of the one that `time` names."""
    frame, names = table.frame, list(table.frame.columns)
    ended, keys = is_blank(frame.iloc[-1]), {n: name_key(n).rstrip("0123456789") for n in names}
    starts: dict[str, pd.Series[Any]] = {}
    able = [name for name in _worth_a_look(frame) if name != names[-1]]
    for name in able if len(able) > 1 else []:
        before, after = (frame[names[names.index(name) + step]] for step in (-1, 1))
        # An empty column, a name for dates, or another length marks where a further table starts.
        marked = name in table.set_apart or keys[name] in called.TIME | {"column"}
        if starts and (before.name in starts or not (marked or ended[[name, *starts]].any())):
            continue
        dates = frame[name][~is_blank(frame[name])]
        numbers = any(map(is_number, _sample(after)))
        own = numbers and len(dates) > 2 and is_blank(after.iloc[len(dates) :]).all()
        if own and _may_be_time(dates, keys[name]) and dates.is_unique:
            starts[name] = dates
    if not set(time) <= set(starts) or all(_same_dates(*two) for two in pairwise(starts.values())):
        return frame
    if not time:
        raise PygetsError(
            "The file has tables side by side, each with its own dates. Choose one by its dates, "
            f"with one of {listing((f'time={name[:40]!r}' for name in starts), 4)}."
        )
    caution(f"Of {len(starts)} tables side by side, only that of {time[0]!r} was read.")
    edges, at = [0, *map(names.index, [*starts][1:]), len(names)], [*starts].index(time[0])
    own = frame.iloc[:, edges[at] : edges[at + 1]]
    return own.drop(index=own.index[is_blank(own).all(axis=1)])


def _same_dates(left: "pd.Series[Any]", right: "pd.Series[Any]") -> bool:
    """Whether the columns agree: in full, or in their years if they are spelt differently."""
    if kind_of_date(left.iloc[0]) == kind_of_date(right.iloc[0]) != "years":
        return left.astype(str).equals(right.astype(str))
    first, second = (dates.astype(str).str.extract(r"([12]\d{3})") for dates in (left, right))
    return first.equals(second)


def _repeats_years(column: "pd.Series[Any]", name: str) -> bool:
    low, high = (0, 9999) if name_key(name) in called.YEAR else (FIRST_YEAR, LAST_YEAR)
    years = all(is_whole(cell) and low <= as_number(cell) <= high for cell in _sample(column))
    return years and not column.is_unique


def _date_column(table: RawTable) -> list[str]:
    frame = table.frame
    able = [name for name in _worth_a_look(frame) if _may_be_time(frame[name], name_key(name))]
    if not able or (len(able) == 1 and names_time(able[0])):
        return able
    if any(name_key(name) in called.WEEK for name in frame.columns):
        able = [
            name for name in able if name_key(name) not in called.YEAR_AND_WEEK - called.WEEK
        ] or able
    # Of a date and its year, or a date and a vintage, only the one that varies dates the rows.
    variety = {name: frame[name].nunique() for name in able}
    able = [name for name in able if variety[name] >= 0.9 * max(variety.values())]
    if len(able) > 1 and table.row_names in able:
        able.remove(table.row_names)
    if len(able) > 1 and [name for name in able if names_time(name)] == able[:1]:
        able = able[:1]
    if len(able) > 1:
        raise PygetsError(
            f"Several columns could hold the dates: {listing((repr(n[:40]) for n in able), 4)}. "
            f"Choose one, as in time={able[0]!r}."
        )
    return [] if variety[able[0]] == 1 < len(frame) and not names_time(able[0]) else able


def serial_dates(cells: list[Any]) -> pd.Index | None:
    if not all(map(is_digits, cells)):
        return None
    return days.serials(np.array(list(map(as_number, cells))))


def _worth_a_look(frame: pd.DataFrame) -> list[str]:
    """All columns but those of numbers that are neither named nor run as dates are."""
    numeric = np.array([kind.kind in "if" for kind in frame.dtypes])
    values = frame.iloc[:_SAMPLE_CELLS].loc[:, numeric].to_numpy(dtype=float)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values, axis=0)
    up, down, known = (signs.sum(axis=0) for signs in (steps >= 0, steps <= 0, steps == steps))
    one_way = np.maximum(up, down) >= 0.7 * known  # a panel's dates turn back at each unit
    able = ~numeric
    able[numeric] = one_way & (values >= 1000).any(axis=0)
    return [name for name, ok in zip(frame.columns, able, strict=True) if ok or names_time(name)]


def _parts_of_year(frame: pd.DataFrame, year: str) -> list[str]:
    month, day, quarter, period, week, day_of_year = (
        [name for name in frame.columns if name_key(name) in keys and name != year][:1]
        for keys in (
            called.MONTH,
            called.DAY,
            called.QUARTER,
            {"period"},
            called.WEEK,
            called.DAY_OF_YEAR,
        )
    )
    if quarter and name_key(quarter[0]) == "q" and frame[quarter[0]].nunique() > 5:
        quarter = []  # a quantity
    if not (month or quarter or period or week):
        month = _seasons_by_content(frame, year)
    if not month and day and _count_to(frame[day[0]], 366) and not _count_to(frame[day[0]], 31):
        day_of_year = day
    if month and day:
        return month + day
    if day_of_year and _count_to(frame[day_of_year[0]], 366):
        return day_of_year
    coarse = month or quarter or period
    if week and not day and _count_to(frame[week[0]], 53) and not _count_to(frame[week[0]], 6):
        return week if not coarse or frame.duplicated([year, *coarse]).any() else coarse
    return coarse


def _seasons_by_content(frame: pd.DataFrame, year: str) -> list[str]:
    """A column of months or quarters under any name, if they are spelt out or have none."""
    texts = [name for name, kind in frame.dtypes.items() if kind.kind == "O"]
    able = [str(name) for name in texts if all(map(is_season, _sample(frame[name])))]
    cells = {name: frame[name].unique() for name in able if frame[name].nunique() > 2}
    spelt = [n for n in cells if all(re.search(r"[^\W\d]{3}", str(cell)) for cell in cells[n])]
    spelt += filter(_UNNAMED.fullmatch, cells)
    # Q1 to Q4 may be quartiles, and M1 to M3 money.
    if coded := [] if spelt else [name for name in cells if len(cells[name]) in (4, 12)]:
        caution(f"If {coded[0]!r} holds the months or quarters, pass time={[year, coded[0]]}.")
    return spelt[:1]


def _count_to(column: "pd.Series[Any]", most: int) -> bool:
    return all(is_whole(cell) and 0 <= as_number(cell) <= most for cell in column.unique())


def _unnamed_parts(frame: pd.DataFrame) -> list[str]:
    """The first columns, if they have no names and count years, months and perhaps days."""
    names = [name for name in frame.columns[:3] if _UNNAMED.fullmatch(name)]
    if len(names) < 2 or names != list(frame.columns[: len(names)]):
        return []
    seasonal = _count_to(frame[names[1]], 12) or all(map(is_season, frame[names[1]].unique()))
    if not (seasonal and _repeats_years(frame[names[0]], names[0])):
        return []
    ways = [names[:2], names] if _count_to(frame[names[-1]], 31) else [names[:2]]
    return next((parts for parts in ways if not frame.duplicated(parts).any()), [])


def _sample(column: "pd.Series[Any]") -> list[Any]:
    return column.iloc[:: len(column) // _SAMPLE_CELLS + 1].tolist()


def _may_be_time(column: "pd.Series[Any]", key: str) -> bool:
    sample = _sample(column)
    if key in called.YEAR and all(map(is_whole, sample)):
        return True
    if key in called.SERIAL and serial_dates(sample) is not None:
        return True
    if key in called.YEAR_AND_WEEK and all(
        re.fullmatch(r"(19|20)\d\d[0-5]\d", str(c)) for c in sample
    ):
        return True
    shaped = list(filter(is_date, sample))
    if 2 * len(shaped) <= len(sample):
        return False
    cells = column.iloc[:_OPENING_CELLS].tolist()
    if all(map(is_digits, shaped)):
        if len(set(cells)) < _SAMPLE_CELLS:  # a panel that is sorted by date
            cells = column.tolist()
        return _numbers_may_be_time(cells, key)
    if key in called.TIME or not isinstance(shaped[0], str) or NUMBERED_WEEK.fullmatch(shaped[0]):
        return True
    try:
        parse_dates(cells)
    except NotDatesError:  # financial years run in order, and product codes do not
        texts = list(map(str, cells))
        return not is_date(cells[0]) or sorted(texts) in (texts, texts[::-1])
    except PygetsError:  # faulty dates are still dates, and reading them reports the fault
        pass
    return True


def _numbers_may_be_time(cells: list[Any], key: str) -> bool:
    """Any measurement can look like years, so bare numbers need a telling name or a steady beat."""
    if key in called.YEAR:
        return True
    numbers = list(filter(is_digits, cells))
    if not numbers or (key in called.TIME and len(numbers) < len(cells)):
        return key in called.TIME
    values = np.array(list(map(as_number, numbers)))
    if values.min() < 10_000 < 160_000 < values.max():  # years among months or days
        numbers, values = [n for n in numbers if as_number(n) > 10_000], values[values > 10_000]
    in_order = bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())
    try:
        dates = parse_dates(numbers)
    except NotDatesError:  # such as half-years, written 1990.5
        return key in called.TIME and in_order and values.max() < LAST_YEAR
    except PygetsError:
        return key in called.DATE
    if key in called.DATE or (in_order and key in called.TIME):
        return True
    if isinstance(dates, pd.DatetimeIndex):
        return in_order or key in called.TIME
    steps = np.diff((dates.sort_values() if key in called.TIME else dates).astype("int64"))
    usual = np.median(steps) if len(steps) > 1 else 0
    # Four steps in five, so that a panel may start again and a series have gaps.
    steady = abs(usual) in (1, 3, 5, 10) and (steps == usual).mean() >= 0.8
    likely = isinstance(dates, pd.PeriodIndex) or FIRST_YEAR <= values.max() <= LAST_YEAR
    return bool(steady and likely)


def _warn_of_unread_dates(frame: pd.DataFrame) -> None:
    """Without dates, nothing would show that a file runs from newest to oldest."""
    for name in _worth_a_look(frame):
        key, sample = name_key(name), list(map(str, _sample(frame[name])))
        spelt_out = re.search("[0-9]{2}", sample[0]) and not is_digits(sample[0])
        named = key in called.DATE | called.YEAR or (key in called.TIME and spelt_out)
        if named or _resemble_dates(sample):
            caution(
                f"Column {name!r} holds values such as {sample[0][:40]!r}, which were not read as "
                "dates, so the rows are counted in the order of the file. Write a date such as "
                f"1990Q1 or 1990-01-31 in each row, or use these as labels with time={name!r}."
            )
            return


def _resemble_dates(texts: list[str]) -> bool:
    """Whether most of the texts have a year in them, or are months, or packed dates in order."""
    if sum(map(is_season, set(texts))) > max(6, len(set(texts)) / 2):
        return True
    spelt = {t for t in texts if not is_digits(t) and _WITH_YEAR.fullmatch(t)}
    packed = [t for t in texts if re.fullmatch(r"(1[89]|20)\d\d[01]\d([0-3]\d)?", t)]
    in_order = len(set(packed)) > 5 and sorted(packed) in (packed, packed[::-1])
    return len(spelt) > max(1, len(texts) / 2) or (in_order and len(packed) > 0.9 * len(texts))
