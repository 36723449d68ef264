"""A column of dates cut into fields, and read as years, quarters or months."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError

Numbers = NDArray[np.int64]

_MONTH_NAMES = (
    "january januar jänner janvier enero",
    "february februar février fevrier febrero",
    "march märz maerz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre decembre diciembre",
)
# Any start of a name with three letters or more, but for the one that June and July share.
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
MONTH_NAME = "|".join(map(re.escape, sorted(_MONTHS, key=len, reverse=True)))


class NotDatesError(PygetsError):
    """Values that are ordinary labels or numbers, as opposed to faulty or ambiguous dates."""


@dataclass(frozen=True)
class DateColumn:
    """The values as written, their fields by name, and the options that settle doubts."""

    texts: list[str]
    fields: dict[str, tuple[str, ...]]
    dayfirst: bool | None
    first_year: int | None

    def quoted(self, row: int) -> str:
        return repr(self.texts[row][:60])

    def numbers(self, field: str) -> Numbers:
        """A field as whole numbers, with 0 where it is absent."""
        texts = self.fields[field]
        known = {text: _MONTHS.get(text) or int(text or 0) for text in set(texts)}
        return np.array([known[text] for text in texts], dtype=np.int64)

    def years(self) -> Numbers:
        years = self.numbers("year")
        short = years < 100
        if not short.any():
            return years
        if self.first_year is None:
            row = int(np.argmax(short))
            year = int(years[row])
            raise PygetsError(
                f"The date {self.quoted(row)} has a two-digit year, which could be {1900 + year} "
                f"or {2000 + year}. Write years in full, or read the file with read_data and "
                "give the earliest year of the data, as in first_year=1950."
            )
        return np.where(short, self.first_year + (years - self.first_year) % 100, years)

    def require_calendar(self, ordinals: Numbers, per_year: int) -> None:
        """Codes such as 1486-12 are neither in order nor, once sorted, within a year of another."""
        steps, gaps = np.diff(ordinals), np.diff(np.unique(ordinals))
        if (steps > 0).any() and (steps < 0).any() and np.median(gaps) > per_year:
            raise NotDatesError(f"Values such as {self.quoted(0)} do not run like a calendar.")

    def require(self, valid: NDArray[np.bool_]) -> None:
        if not valid.all():
            value = self.quoted(int(np.argmin(valid)))
            raise PygetsError(f"There is no such date as {value}. Correct it, or drop its row.")


_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
# Seasons in a year, where in its season a decimal year lies, and how far off it may be, in years.
# Starts allow for two decimals. Middles allow for months of unequal length as well.
_GRIDS = ((4, 0.0, 1e-6), (12, 0.0, 0.0051), (4, 0.5, 0.0051), (12, 0.5, 0.011))


def plain_years(column: DateColumn) -> pd.Index:
    years: pd.Index = pd.Index(column.years())
    return years


def quarters(column: DateColumn) -> pd.Index:
    return _checked(column, column.numbers("season"), 4)


def foreign_quarters(column: DateColumn) -> pd.Index:
    """1990 IV, 1990-T4 or 1990K4. Without a fourth, they may count halves or terms."""
    seasons = np.array([_ROMAN.get(text) or int(text) for text in column.fields["season"]])
    if seasons.max() < (4 if len(set(column.texts)) > 3 else 3):
        raise NotDatesError(f"Values such as {column.quoted(0)} may be other parts of a year.")
    return _checked(column, seasons, 4)


def months(column: DateColumn) -> pd.Index:
    return _checked(column, column.numbers("season"), 12)


def iso_months(column: DateColumn) -> pd.Index:
    """1990-01, which is also how the financial year 2000-01 is written."""
    years, seasons = column.years(), column.numbers("season")
    if (seasons == (years + 1) % 100).all() and (len(set(years)) > 1 or seasons[0] > 12):
        raise NotDatesError(
            f"{column.quoted(0)} spans two years. Write the first year alone to use it as a date."
        )
    column.require_calendar(years * 12 + seasons, 12)
    if _seasons_per_year(years, seasons) == 4 and _consecutive(years * 4 + seasons):
        raise _unclear_season(column, seasons)
    return _checked(column, seasons, 12)


def numbered_seasons(column: DateColumn) -> pd.Index:
    """1990:1 and its kin: the number at which the year turns tells quarters from months."""
    years, seasons = column.years(), column.numbers("season")
    most = max(12, int(seasons.max()))
    column.require_calendar(years * most + seasons, most)
    column.require(seasons > 0)
    per_year = _seasons_per_year(years, seasons)
    if per_year is None:
        raise _unclear_season(column, seasons)
    return plain_years(column) if per_year == 1 else _periods(years, seasons, per_year)


def compact_seasons(column: DateColumn) -> pd.Index:
    """199001 or 19901, which are dates only if they run like a calendar."""
    years, seasons = column.years(), column.numbers("season")
    widths = {len(text) for text in column.fields["season"]}
    column.require_calendar(years * 12 + seasons, 12)
    per_year = _seasons_per_year(years, seasons)
    if widths == {2} and per_year != 4 and seasons.min() > 0 and seasons.max() <= 12:
        return _periods(years, seasons, 12)
    if len(widths) == 1 and per_year == 4 and _consecutive(years * 4 + seasons):
        return _periods(years, seasons, 4)
    raise NotDatesError(f"Numbers such as {column.quoted(0)} do not run like months or quarters.")


def decimal_years(column: DateColumn) -> pd.Index:
    """1990.25 as a fraction of a year, or 1990.1 and 1990.01 as a numbered quarter or month."""
    years, digits = column.years(), column.fields["digits"]
    fractions = np.array([float(f"0.{text}") for text in digits])
    if not fractions.any():
        return plain_years(column)
    for per_year, offset, tolerance in _GRIDS:
        position = fractions * per_year - offset
        seasons = np.rint(position).astype(np.int64)
        on_grid = np.abs(position - seasons).max() <= tolerance * per_year
        if on_grid and _consecutive(years * per_year + seasons):
            return _periods(years, seasons + 1, per_year)
    numbered = _numbers_after_point(digits, fractions)
    count = None if numbered is None else _seasons_per_year(years, numbered)
    if numbered is not None and count in (4, 12) and _consecutive(years * count + numbered):
        return _periods(years, numbered, count)
    example = column.quoted(int(np.argmax(fractions > 0)))
    raise NotDatesError(f"Numbers such as {example} do not run like months or quarters.")


def _unclear_season(column: DateColumn, seasons: Numbers) -> PygetsError:
    return PygetsError(
        f"The date {column.quoted(int(np.argmax(seasons)))} is ambiguous: the column does not show "
        "whether it counts quarters, months or other parts of a year. Write dates as 1990Q1, "
        "1990M01 or 1990-01-31."
    )


def _numbers_after_point(digits: tuple[str, ...], fractions: Floats) -> Numbers | None:
    distinct = set(digits)
    unpadded = {text.rstrip("0") for text in distinct}
    if max(map(len, unpadded)) > 2:
        return None
    hundredths: Numbers = np.rint(fractions * 100).astype(np.int64)
    if any(text.startswith("0") for text in distinct) or distinct == {"1", "11", "12"}:
        return hundredths  # beside 1990.09, the number 1990.1 is October
    if unpadded <= {"1", "2", "3", "4"}:
        return hundredths // 10
    # Unpadded months that were once stored as numbers no longer tell January from October.
    if "10" not in distinct or max(map(len, distinct)) > 2:
        return None
    return np.array([int(text or 0) for text in digits], dtype=np.int64)


def _seasons_per_year(years: Numbers, seasons: Numbers) -> int | None:
    highest, turns = int(seasons.max()), years.min() < years.max()
    if seasons.min() < 1 or highest > 12:
        return None
    if not turns:
        return 12 if highest > 4 else None
    if highest >= 10:
        # One mistyped quarter must not turn all the others into months.
        return 12 if (seasons > 4).mean() > 0.15 else None
    return highest if highest in (1, 4) else None


def _consecutive(ordinals: Numbers) -> bool:
    """Whether most of the periods follow one another, in whatever order they were given."""
    steps = np.diff(np.unique(ordinals))
    return len(steps) > 0 and bool((steps == 1).mean() > 0.5)


def _checked(column: DateColumn, seasons: Numbers, per_year: int) -> pd.Index:
    column.require((seasons >= 1) & (seasons <= per_year))
    return _periods(column.years(), seasons, per_year)


def _periods(years: Numbers, seasons: Numbers, per_year: int) -> pd.Index:
    ordinals = (years - 1970) * per_year + seasons - 1
    frequency = "Q" if per_year == 4 else "M"
    periods: pd.Index = pd.PeriodIndex.from_ordinals(ordinals, freq=frequency)
    return periods


_FREQUENCY_BY_MONTHS = {1: "M", 3: "Q", 12: "Y"}


def as_periods(stamps: pd.DatetimeIndex) -> pd.PeriodIndex | pd.DatetimeIndex:
    """Timestamps a month, a quarter or a year apart as periods; any others unchanged."""
    frequency = _FREQUENCY_BY_MONTHS.get(months_apart(stamps.unique().sort_values()) or 0)
    return stamps if frequency is None else stamps.tz_localize(None).to_period(frequency)


def months_apart(stamps: pd.DatetimeIndex) -> int | None:
    steps = np.diff(month_numbers(stamps))
    usual = usual_step(steps)
    return int(usual) if usual and (steps > 0).all() and not (steps % usual).any() else None


def month_numbers(stamps: pd.DatetimeIndex) -> Floats:
    return np.asarray(stamps.year * 12 + stamps.month, dtype=np.float64)


def usual_step(steps: Floats) -> float | None:
    """The step that at least half of the rows take."""
    if len(steps) == 0:
        return None
    middle = float(np.sort(steps)[(len(steps) - 1) // 2])
    return middle if middle > 0 and np.isclose(steps, middle).mean() >= 0.5 else None
