"""What one cell of a text file or a worksheet holds, and the names that people give to dates."""

import re

from pygets.io.dates.spellings import kind_of_date, looks_like_date

DASHES = {"-", "--", "–", "—"}
# In lower case. Eurostat writes a colon, the World Bank two points, and the Federal Reserve ND.
_MISSING_ANYWHERE = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "<na>", ".", "..", "...", "…", ":"}
    | DASHES
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
)
# Among words these have a meaning: a state, or a level of significance.
MISSING_AMONG_NUMBERS = frozenset(
    {"nd", "nc"} | {mark * n for mark in "*-" for n in range(3, 10)} | {"**"}
)
MISSING_MARKS = _MISSING_ANYWHERE | MISSING_AMONG_NUMBERS
# What agencies put after a provisional or estimated value. "bn" would be a scale.
FLAG = r"(?: (?!bn)[bcdefnprsuz]{1,3}| ?[*#†]{1,2}| ?[(\[][a-zA-Z][)\]])"
_NUMERIC = re.compile(
    r"(?i:[-+−–]?[$€£¥]?\s?[-+−–]?(?:[.,]?[0-9][0-9.,'’\s]*(?:e[-+−]?[0-9]+)?|inf(?:inity)?)"
    rf"\s?[%$€£¥]?){FLAG}?|:{FLAG}"
)
_BARE_NUMBER = re.compile(r"-?[0-9]{1,15}(?:[.,][0-9]*)?")
_WHOLE = re.compile(r"-?[0-9]{1,15}(?:\.0*)?")
NUMBERED_WEEK = re.compile(r"([12][0-9]{3})[-/ ]?(?:k?w|wk|week) ?([0-9][0-9]?)", re.IGNORECASE)
_DIGITS = re.compile(r"\d\d")
_LONGEST_DATE = 100
# Bare numbers are years only in the centuries that have statistics, and only if they move as
# slowly as dates do: a decade is 0.5% of a year's number.
FIRST_YEAR, LAST_YEAR, LONGEST_STEP = 1600, 2200, 0.006


def is_missing(cell: object, marks: frozenset[str] = MISSING_MARKS) -> bool:
    return isinstance(cell, str) and cell.lower() in marks


def looks_like_number(cell: object) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return (
        bool(_NUMERIC.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, int | float)
    )


def is_bare_number(cell: object) -> bool:
    return bool(_BARE_NUMBER.fullmatch(str(cell)))


def as_number(cell: object) -> float:
    """The value of a bare number."""
    return float(str(cell).replace(",", "."))


def is_whole(cell: object) -> bool:
    return bool(_WHOLE.fullmatch(str(cell)))


def is_date(cell: object) -> bool:
    """Whether the cell has the shape of a date or a week."""
    text = str(cell)
    if len(text) > _LONGEST_DATE or not _DIGITS.search(text):
        return False
    return looks_like_date(text) or bool(NUMBERED_WEEK.fullmatch(text))


def is_season(cell: object) -> bool:
    """Whether the cell is a month or a quarter without its year, such as Jan, M01 or Q1."""
    return not is_bare_number(cell) and kind_of_date(f"2000 {cell}") in ("months", "quarters")


def is_value(cell: object) -> bool:
    """Whether the cell is a number or a date, as opposed to a word or nothing."""
    return not isinstance(cell, str) or looks_like_number(cell) or is_date(cell)


YEAR = {"year", "yr", "yyyy", "jahr", "année", "annee", "año", "anno", "ano", "jaar"}
QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre"}
MONTH = {"month", "mon", "monat", "mois", "mes", "mm", "mo", "mn", "mth"}
WEEK = {"week", "wk", "isoweek", "weekno", "weeknumber", "weekofyear", "woche", "kw", "semaine"}
YEAR_AND_WEEK = {"week", "yearweek", "yw", "yyyyww"}
DAY = {"day", "tag", "jour", "día", "dia", "dd"}
DAY_OF_YEAR = {"doy", "dayofyear", "yday", "jday", "julianday"}
DATE = {"date", "dates", "datum", "fecha", "observationdate", "timeperiod", "datetime"}
TIME = (
    YEAR | DATE | {"time", "period", "obs", "yyyymm", "yyyyq", "quarter", "month"} | YEAR_AND_WEEK
)
SERIAL = DATE | {"month", "quarter", "week", "period"}  # names under which 32874 is a day
_PUNCTUATION = re.compile(r"[\W_]")


def name_key(name: str) -> str:
    """The name in lower case, without spaces and punctuation."""
    return _PUNCTUATION.sub("", name.casefold())
