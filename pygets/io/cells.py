"""What one cell of a text file or a worksheet holds."""

import re

from pygets.io.dates.spellings import looks_like_date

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


def is_missing(cell: object, marks: frozenset[str] = MISSING_MARKS) -> bool:
    return isinstance(cell, str) and cell.lower() in marks


def is_number(cell: object) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return (
        bool(_NUMERIC.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, int | float)
    )


def is_digits(cell: object) -> bool:
    """Whether it is a number without units, flags or separators of thousands."""
    return bool(_BARE_NUMBER.fullmatch(str(cell)))


def as_number(cell: object) -> float:
    """The value of a cell that `is_digits`."""
    return float(str(cell).replace(",", "."))


def is_whole(cell: object) -> bool:
    return bool(_WHOLE.fullmatch(str(cell)))


def is_date(cell: object) -> bool:
    """Whether the cell has the shape of a date or a week."""
    text = str(cell)
    if len(text) > _LONGEST_DATE or not _DIGITS.search(text):
        return False
    return looks_like_date(text) or bool(NUMBERED_WEEK.fullmatch(text))


def is_value(cell: object) -> bool:
    """Whether the cell is a number or a date, as opposed to a word or nothing."""
    return not isinstance(cell, str) or is_number(cell) or is_date(cell)
