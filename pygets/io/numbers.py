"""Columns of raw cells as numbers, with either decimal mark."""

import itertools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, listing
from pygets.io.cells import DASHES, FLAG, MISSING_AMONG_NUMBERS, is_missing
from pygets.io.dates import looks_like_date
from pygets.io.table import Hints, caution

_OTHER_MARK = {".": ",", ",": "."}
_PLAIN_SIGNS = str.maketrans("−–’\u00a0\u2009\u202f", "--'   ")
_UNIT = re.compile(r"(?<![0-9.,])[$€£¥] ?| ?[%$€£¥]$")
_DIGITS_WITH_FLAG = re.compile(r"[-+(<>~]?[0-9][0-9., ]*[^0-9]{0,8}")
_FLAGGED = re.compile(rf"([-+]?[0-9.,]*[0-9]|:){FLAG}")
_SURVEYED_COLUMNS = 200  # enough to show the decimal mark, and quick in a very wide file
_NO_MARK = "\x01"  # as a decimal mark, it makes pandas leave any number with a mark as text
_TRUTH = {"true": True, "false": False}


def _number_pattern(decimal: str) -> re.Pattern[str]:
    group = f"[{_OTHER_MARK[decimal]}' ]"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""  # India's 12,34,567
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+{lakhs})"
    mark = re.escape(decimal)
    number = rf"[-+]?(?:(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:e[-+]?\d+)?|inf(?:inity)?)"
    return re.compile(number, re.IGNORECASE | re.ASCII)


_NUMBER = {mark: _number_pattern(mark) for mark in _OTHER_MARK}


@dataclass(frozen=True)
class _Texts:
    """A column's distinct texts, bare of units and flags, and those that each mark can read."""

    bare: dict[str, str]
    readable: dict[str, set[str]]
    flagged: list[str]

    @property
    def shown_mark(self) -> str | None:
        """The decimal mark that reads more of the texts than the other does."""
        point, comma = len(self.readable["."]), len(self.readable[","])
        return None if point == comma else "." if point > comma else ","

    @property
    def are_dates(self) -> bool:
        """A date such as 1990.25 says nothing about how the file writes its numbers."""
        return all(map(looks_like_date, self.bare))


def plain_columns(
    sample: list[list[object]], hints: Hints
) -> tuple[set[int], str, frozenset[str], set[str]]:
    """From some rows of text: the columns that pandas may read as numbers, and how.

    Returns their positions, their decimal mark, the marks that the rows show, and the spellings of
    a missing value.
    """
    if hints.separator is None:
        return set(), ".", frozenset(), set()
    columns = list(zip(*sample, strict=True))
    surveys = [_survey(list(cells), hints.missing) for cells in columns[:_SURVEYED_COLUMNS]]
    shown = frozenset(filter(None, (t.shown_mark for t in surveys if not t.are_dates)))
    mark = hints.decimal or (next(iter(shown)) if len(shown) == 1 else ".")
    seen = {str(cell) for cells in columns for cell in cells if is_missing(cell, hints.missing)}
    # What does or may stand for zero must not become NaN unseen.
    spellings = (seen | {"", "NA", "NaN", "."}) - hints.zeros - (DASHES - hints.named_missing)
    settled = bool(hints.decimal) or len(shown) == 1 or (hints.separator == "," and not shown)
    # Where the mark is in doubt, only columns that show none at all are left to pandas.
    fraction = rf"(?:{re.escape(mark)}[0-9]*)?" if settled else ""
    plain = re.compile(rf"[-+]?[0-9]*{fraction}(?:[eE][-+]?[0-9]+)?")
    positions = {
        position
        for position, cells in enumerate(columns)
        if all(cell in spellings or plain.fullmatch(str(cell)) for cell in cells)
    }
    padded = {f"{spelling} " for spelling in seen & spellings}
    return positions, mark if settled else _NO_MARK, shown, spellings | padded


def convert_columns(
    frame: pd.DataFrame, hints: Hints, shown: frozenset[str], flags_expected: bool = False
) -> pd.DataFrame:
    """The frame with its columns of raw cells read. `shown` has the others' decimal marks."""
    raw = [name for name, kind in frame.dtypes.items() if kind.kind not in "if"]
    converted, flagged = {}, []
    doubtful: dict[Any, _Texts] = {}
    marks = set(shown)
    for name in raw:
        texts = _survey(frame[name].unique().tolist(), hints.missing, flags_expected)
        flagged += [(name, text) for text in texts.flagged[:1]]
        if texts.shown_mark and texts.shown_mark not in marks and not texts.are_dates:
            marks.add(texts.shown_mark)
        if mark := hints.decimal or texts.shown_mark:
            converted[name] = _convert(frame[name], texts, mark, hints)
        else:
            doubtful[name] = texts
    for name, texts in doubtful.items():
        mark = _settle_mark(frame[name], texts, marks, hints)
        converted[name] = _convert(frame[name], texts, mark, hints)
    if flagged:
        names = "" if flags_expected else f" in {listing((repr(name) for name, _ in flagged), 3)}"
        caution(f"Flags after the numbers{names}, as in {flagged[0][1]!r}, were dropped.")
    unnamed = DASHES - hints.named_missing - hints.zeros
    numeric = (name for name in raw if converted[name].dtype.kind == "f")
    if dashed := [name for name in numeric if frame[name].isin(unnamed).any()]:
        dash = frame[dashed[0]][frame[dashed[0]].isin(unnamed)]
        caution(
            f"Dashes, as in {dashed[0]!r}, {hints.row_word} {dash.index[0]}, were read as missing, "
            f"but some agencies write them for zero. Say which with zero_values={dash.iloc[0]!r} "
            f"or na_values={dash.iloc[0]!r}."
        )
    if not raw:
        return frame
    read = pd.DataFrame(converted, index=frame.index)
    return pd.concat([frame.drop(columns=raw), read], axis="columns")[list(frame.columns)]


def _survey(cells: list[object], missing: frozenset[str], flags_expected: bool = False) -> _Texts:
    texts = [c for c in dict.fromkeys(cells) if isinstance(c, str) and c.lower() not in missing]
    bare = dict(zip(texts, texts, strict=True))
    joined = "\n".join(texts)
    if not joined.isascii():
        bare = {text: text.translate(_PLAIN_SIGNS) for text in texts}
    units = {unit for unit in "%$€£¥" if unit in joined}
    # 5% beside 0.05, or dollars beside euros, are on no common scale.
    if len(units) == 1 and ("%" not in units or all("%" in t or t == "0" for t in texts)):
        bare = {text: _UNIT.sub("", plain, count=1) for text, plain in bare.items()}
    readable = {
        mark: set(itertools.compress(bare, map(pattern.fullmatch, bare.values())))
        for mark, pattern in _NUMBER.items()
    }
    unread = [text for text in texts if text not in readable["."] and text not in readable[","]]
    flags = {text: found[1] for text in unread if (found := _FLAGGED.fullmatch(bare[text]))}
    # Letters after every number are a unit or part of a code.
    if len(flags) < len(unread) or (len(flags) == len(texts) and not flags_expected):
        flags = {}
    for text, number in flags.items():
        bare[text] = "nan" if number == ":" else number
        for mark, pattern in _NUMBER.items():
            if number == ":" or pattern.fullmatch(number):
                readable[mark].add(text)
    return _Texts(bare, readable, list(flags))


def _settle_mark(column: "pd.Series[Any]", texts: _Texts, shown: set[str], hints: Hints) -> str:
    """The decimal mark of a column that has only numbers such as 963 and 1.120."""
    both = texts.readable["."] & texts.readable[","]
    either = [text for text in texts.bare if text in both]
    marked = [text for text in either if "." in text or "," in text]
    if not marked:
        return "."
    if len(shown) == 1:
        return next(iter(shown))
    usual = "," if hints.separator == ";" else "."
    # Three decimals on some numbers and none on others is how thousands look.
    if all(usual in text for text in (marked if hints.separator == "," else either)):
        return usual
    number = column.index[column.tolist().index(marked[0])]
    raise PygetsError(
        f"The number {marked[0]!r} in column {column.name!r}, {hints.row_word} {number}, is "
        "ambiguous: its mark may be a decimal mark or may separate thousands. "
        "Pass decimal='.' or decimal=',' to say which is the decimal mark."
    )


def _convert(column: "pd.Series[Any]", texts: _Texts, mark: str, hints: Hints) -> Any:
    to_python = str.maketrans(mark, ".", _OTHER_MARK[mark] + "' ")
    readable = list(texts.readable[mark])
    plain = "\n".join(map(texts.bare.__getitem__, readable)).translate(to_python)
    known: dict[Any, Any] = dict(zip(readable, map(float, plain.split()), strict=True))
    words = [text for text in texts.bare if text not in known]
    if words and not known and all(word.lower() in _TRUTH for word in words):
        known, words = {word: _TRUTH[word.lower()] for word in words}, []
    if known or not words:
        known |= dict.fromkeys(hints.zeros, 0.0)
    # Each distinct text is judged once. A worksheet's cells are not, as True would equal 1.
    codes, distinct = column.factorize() if hints.separator else (np.arange(len(column)), column)
    cells = np.asarray(distinct, dtype=object)
    values = np.empty(len(cells), dtype=object)
    values[:] = [
        known[cell] if cell in known else np.nan if is_missing(cell, hints.missing) else cell
        for cell in cells
    ]
    if words:
        return _with_words(column, codes, cells, values, words, hints)
    kinds = set(map(type, values))
    if not kinds <= {int, float, bool}:
        return pd.Series(values[codes].tolist(), index=column.index)
    if kinds == {bool}:
        return values.astype(bool)[codes]
    if "%" in "".join(known):
        caution(f"Column {column.name!r} is in per cent: 5% was read as 5, not 0.05.")
    numbers = values.astype(np.float64)[codes]
    whole = "." not in plain and (np.abs(numbers) < 2**53).all()
    return numbers.astype(np.int64) if whole and not (numbers % 1).any() else numbers


def _with_words(
    column: "pd.Series[Any]", codes: Any, cells: Any, values: Any, words: list[str], hints: Hints
) -> "pd.Series[Any]":
    """A column of text. One that is mostly numbers is reported, lest it be taken for a factor."""
    counts = np.bincount(codes)
    numbers = counts[[isinstance(value, int | float) and value == value for value in values]].sum()
    flagged = sum(map(bool, map(_DIGITS_WITH_FLAG.fullmatch, words)))
    if numbers < counts[[isinstance(v, str) for v in values]].sum() and 2 * flagged <= len(words):
        # NA is also a country, but R and pandas read it as missing too.
        missing = hints.missing - MISSING_AMONG_NUMBERS
        kept = pd.Series([np.nan if str(cell).lower() in missing else cell for cell in cells])
        text: pd.Series[Any] = kept.iloc[codes].set_axis(column.index)
        return text
    if numbers or len(words) > 12:
        caution(
            f"Column {column.name!r} was not read as numbers, because {hints.row_word} "
            f"{column.index[column.tolist().index(words[0])]} holds {words[0][:40]!r}. Correct it, "
            f"or if it means a missing value, pass na_values={words[0][:40]!r}."
        )
    return pd.Series(values[codes], index=column.index, dtype=object)
