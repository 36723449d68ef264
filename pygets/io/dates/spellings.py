"""The spellings of a date, and the choice of one for a column."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterable

import pandas as pd

from pygets.core.errors import PygetsError
from pygets.io.dates import days, periods
from pygets.io.dates.periods import MONTH_NAME, DateColumn, NotDatesError

_Reader = Callable[[DateColumn], pd.Index]

# Bare numbers are years only in the centuries that have statistics, and only if they move as
# slowly as dates do: a decade is 0.5% of a year's number.
FIRST_YEAR, LAST_YEAR, LONGEST_STEP = 1600, 2200, 0.006
_EXAMPLES = "1990, 1990Q1, 1990M01, Jan 1990 or 1990-01-31"
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_LIKELY_YEAR = r"(?P<year>(?:1[6-9]|2[01])\d\d)"
_GAP = r" ?[-/:._,]? ?"
_MARK = r" ?[-/.] ?"
_SEASON = r"(?P<season>\d\d?)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? )(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<seconds>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?(?: ?(?P<zone>z|utc|gmt|[+-][01]\d(?::?[0-5]\d)?))?)?"
)
_QUARTER = r"(?:q(?:tr|uart(?:al|er)?)?|t(?:rim(?:estre)?)?|k(?:vartal|wartaal)?)\.?"
_ORDINAL = r"(?P<season>0?[1-4]|iv|i{1,3})(?:\.|st|nd|rd|th|er|e|ème|º)?"
_MONTH_SEASON = rf"(?P<season>{MONTH_NAME})\.?"
_MONTH = rf"(?P<month>{MONTH_NAME})\.?"

# Tried in order, on values in lower case with single spaces. The first that fits them all wins.
_SPELLINGS: tuple[tuple[str, _Reader], ...] = (
    (_YEAR, periods.plain_years),
    (rf"{_YEAR}(?:[.,](?P<digits>\d{{1,17}}))?", periods.decimal_years),
    (rf"{_YEAR}{_MARK}(?P<month>\d\d?){_MARK}(?P<day>\d\d?)\.?{_CLOCK}", days.named_days),
    (rf"{_ANY_YEAR}{_GAP}q ?{_SEASON}", periods.quarters),
    (rf"{_ANY_YEAR}{_GAP}(?:mm?|month|monat) ?{_SEASON}", periods.months),
    (rf"{_YEAR} ?[-/] ?(?P<season>\d\d)", periods.iso_months),
    (rf"{_YEAR}(?: ?[-/:] ?| ){_SEASON}", periods.numbered_seasons),
    (rf"{_YEAR} ?\( ?{_SEASON} ?\)", periods.numbered_seasons),
    (rf"q ?(?P<season>0?\d){_GAP}{_YEAR}", periods.quarters),
    (r"q(?P<season>[1-4])(?: ?[-/'] ?| )(?P<year>\d\d)", periods.quarters),
    (rf"m ?{_SEASON}(?: ?[-/:._,] ?| ){_YEAR}", periods.months),
    (rf"(?P<season>\d) ?q{_GAP}{_ANY_YEAR}", periods.quarters),
    (rf"{_YEAR}{_GAP}(?P<season>\d) ?q", periods.quarters),
    (rf"{_YEAR}{_GAP}(?P<season>iv|i{{1,3}})", periods.foreign_quarters),
    (rf"{_YEAR}{_GAP}{_QUARTER} ?{_ORDINAL}", periods.foreign_quarters),
    (rf"{_YEAR}{_GAP}{_ORDINAL} ?{_QUARTER}", periods.foreign_quarters),
    (rf"{_QUARTER} ?{_ORDINAL}{_GAP}{_YEAR}", periods.foreign_quarters),
    (rf"{_ORDINAL} ?{_QUARTER}{_GAP}{_YEAR}", periods.foreign_quarters),
    (rf"{_MONTH_SEASON}{_GAP}{_ANY_YEAR}", periods.months),
    (rf"{_YEAR}{_GAP}{_MONTH_SEASON}", periods.months),
    (rf"{_SEASON} ?[-/] ?{_YEAR}", periods.numbered_seasons),
    (rf"(?P<season>0[1-9]|1[0-2])\.{_LIKELY_YEAR}", periods.compact_seasons),
    (
        rf"{_WEEKDAY}(?P<first>\d\d?) ?(?P<mark>[-/.]) ?(?P<second>\d\d?) ?(?P=mark) ?"
        rf"{_ANY_YEAR}{_CLOCK}",
        days.numbered_days,
    ),
    (rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}{_CLOCK}", days.named_days),
    (rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}(?: ?[-/.,] ?| ){_ANY_YEAR}{_CLOCK}", days.named_days),
    (rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}{_CLOCK}", days.named_days),
    (rf"{_LIKELY_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?", days.compact_days),
    (rf"{_LIKELY_YEAR}{_SEASON}(?:\.0)?", periods.compact_seasons),
)
_KINDS: dict[str, set[_Reader]] = {
    "years": {periods.plain_years, periods.decimal_years},
    "quarters": {periods.quarters, periods.foreign_quarters},
    "months": {periods.months},
    "seasons": {periods.iso_months, periods.numbered_seasons, periods.compact_seasons},
}


def parse_dates(
    values: Iterable[object], *, dayfirst: bool | None = None, first_year: int | None = None
) -> pd.Index:
    """A column of dates, in the order given, as years, periods or timestamps.

    `dayfirst` settles 01/02/1990, and `first_year` the century of two-digit years. Ordinary
    labels raise `NotDatesError`; faulty and ambiguous dates raise a plain `PygetsError`.
    """
    items = list(values)
    if not items:
        raise NotDatesError("There are no dates to read.")
    candidates = _spellings_of(items[0])
    if not candidates:
        raise NotDatesError(_not_a_date(items[0]))
    texts = list(map(_tidied, items))
    joined = _folded("\n".join(texts))
    for pattern, reader in candidates:
        found = pattern.findall(joined)
        if len(found) == len(texts):
            fields = zip(*found, strict=True) if pattern.groups > 1 else [tuple(found)]
            named = dict(zip(pattern.groupindex, fields, strict=True))
            return reader(DateColumn(texts, named, dayfirst, first_year))
    raise _stray_value(texts, joined, [pattern for pattern, _ in candidates])


def looks_like_date(value: object) -> bool:
    """Whether one value has the shape of a date. Only its column can tell that it is one."""
    return bool(_any_spelling().match(_folded(_tidied(value))))


def kind_of_date(value: object) -> str | None:
    """What one date counts. The column must show whether "seasons" are quarters or months."""
    readers = [reader for _, reader in _spellings_of(value)]
    return next((k for k in _KINDS if readers[0] in _KINDS[k]), "days") if readers else None


def is_season(cell: object) -> bool:
    """Whether the cell is a month or a quarter without its year, such as Jan, M01 or Q1."""
    return kind_of_date(f"2000 {cell}") in ("months", "quarters")


@functools.cache
def _any_spelling() -> re.Pattern[str]:
    # Fields lose their names, which would be repeated. Only the mark is referred to again.
    either = "|".join(re.sub(r"\?P<(?!mark)\w+>", "?:", pattern) for pattern, _ in _SPELLINGS)
    return re.compile(f"(?:{either})$", re.ASCII)


def _spellings_of(value: object) -> list[tuple[re.Pattern[str], _Reader]]:
    text = _folded(_tidied(value))
    return [(pattern, reader) for pattern, reader in _compiled() if pattern.match(text)]


@functools.cache
def _compiled() -> list[tuple[re.Pattern[str], _Reader]]:
    flags = re.MULTILINE | re.ASCII
    return [(re.compile(f"^{pattern}$", flags), reader) for pattern, reader in _SPELLINGS]


def _tidied(value: object) -> str:
    text = str(value)
    return " ".join((text if text.isascii() else _INVISIBLE.sub("", text)).split())


def _folded(text: str) -> str:
    if not text.isascii():
        text = _DASHES.sub("-", unicodedata.normalize("NFC", text))
    return text.lower()


def _stray_value(texts: list[str], joined: str, patterns: list[re.Pattern[str]]) -> PygetsError:
    """The error for the value at which the best of the spellings stops fitting."""
    lines = joined.split("\n")
    row = max(
        next(row for row, line in enumerate(lines) if not pattern.match(line))
        for pattern in patterns
    )
    if not looks_like_date(texts[row]):
        return PygetsError(_not_a_date(texts[row]))
    return PygetsError(
        f"The dates {texts[0]!r} and {texts[row]!r} are written in different ways. "
        "Write all the dates in one way."
    )


def _not_a_date(value: object) -> str:
    return f"{str(value).strip()[:60]!r} is not a date. Write dates such as {_EXAMPLES}."
