"""A file's cells, the table that is found in them, and the caller's hints for finding it."""

import collections
import csv
import io
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from pygets.core.errors import DataWarning, PygetsError, warn


@dataclass(frozen=True)
class Hints:
    """The options of `read_data`, checked, and what the file has shown of its numbers."""

    time: list[str] | Literal[False] | None = None
    header_row: int | Literal[False] | None = None
    layout: str | None = None
    frequency: str | None = None
    dayfirst: bool | None = None
    first_year: int | None = None
    decimal: str | None = None
    missing: frozenset[str] = frozenset()
    zeros: frozenset[str] = frozenset()  # among `missing` too, until numbers are read
    named_missing: frozenset[str] = frozenset()  # those that the caller named
    separator: str | None = None  # None for a worksheet
    row_word: str = "row"  # what messages call a row


@dataclass(frozen=True, eq=False)
class RawTable:
    """A file's columns before its dates are read."""

    frame: pd.DataFrame  # indexed by the numbers, from 1, that the file gives its rows
    row_names: str | None = None  # a first column that the file leaves unnamed
    empty_rows: tuple[int, ...] = ()  # missing observations, unless the file has dates
    dates: pd.Index | None = None  # those of an R time series, which are in no column
    set_apart: frozenset[str] = frozenset()  # columns that follow an empty one
    across: bool = False  # whether the dates are among the names of the columns
    marks_shown: frozenset[str] = frozenset()  # the decimal marks of columns that are read already


def column_names(cells: Iterable[object]) -> list[str]:
    """Names without stray spaces, none of them empty or repeated."""
    given = [" ".join(unicodedata.normalize("NFC", str(cell)).split()) for cell in cells]
    taken, names = set(given), dict[str, None]()
    renamed = []
    for position, wanted in enumerate(given, start=1):
        name = wanted
        if not wanted or wanted in names:
            name = f"{wanted}_{position}" if wanted else f"column{position}"
            while name in taken:
                name += "_"
            taken.add(name)
            if wanted:
                renamed.append((wanted[:60], name[:70]))
        names[name] = None
    for wanted, name in renamed[:1]:
        more = f" {len(renamed) - 1} more were renamed likewise." if len(renamed) > 1 else ""
        caution(f"The name {wanted!r} is repeated, so one column is {name!r}.{more}")
    return list(names)


Row = list[object]
Rows = dict[int, Row]

# Older parsers may be wrong in the last digit unless asked. Newer ones deprecate the option.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_NUMBERS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class Run(NamedTuple):
    """Lines of text that are shaped like the rows just before and after them."""

    text: memoryview
    lines: range


@dataclass(frozen=True)
class Grid:
    """Rows by their number in the file. Text is stripped, and an empty cell is "".

    In a long text, most lines are not among `rows` but in `runs`, which only pandas ever splits.
    """

    rows: Rows
    row_word: str
    separator: str | None = None  # None for a worksheet
    header_may_be_short: bool = False
    runs: Mapping[int, Run] = field(default_factory=dict)  # by the row that each follows

    def after(self, number: int) -> int:
        """The number of the next row that is in no run."""
        return self.runs[number].lines.stop if number in self.runs else number + 1

    def frame(
        self, body: Rows, width: int, numeric: Collection[int], decimal: str, missing: set[str]
    ) -> pd.DataFrame:
        """The rows, with their runs. Columns hold raw cells, but those in `numeric` may be read."""
        rows = {n: row[:width] + [""] * (width - len(row)) for n, row in body.items()}
        if self.separator is None:
            return pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
        sep = self.separator if self.separator.isascii() else ","
        pieces: dict[int, tuple[bytes | memoryview, Any]] = {
            number: (_written(row, sep), [number]) for number, row in rows.items()
        }
        for before, run in self.runs.items():
            if before in rows or run.lines.stop in rows:
                pieces[run.lines.start] = (run.text, np.arange(run.lines.start, run.lines.stop))
        texts, numbers = zip(*(pieces[number] for number in sorted(pieces)), strict=True)
        text = [_written(list(range(width)), sep), *texts]
        everything = range(width)
        marks = {str(at): list(missing) if at in numeric else [] for at in everything}
        # pandas reads text far sooner if it is not told to, so only doubtful columns are forced.
        frame = _parsed(text, sep, everything, decimal=decimal, na_values=marks)
        raw = [a for a, k in enumerate(frame.dtypes) if a not in numeric or k.kind not in "if"]
        if again := [a for a in raw if a in numeric or not pd.api.types.is_string_dtype(frame[a])]:
            frame[again] = _parsed(text, sep, again, dtype=str, na_filter=False)
        for at in raw:
            frame[at] = frame[at].str.strip()
        return frame.set_axis(np.concatenate(numbers))


def caution(message: str) -> None:
    warn(message, DataWarning)


def cell_at(row: Row, position: int) -> object:
    return row[position] if position < len(row) else ""


def cells_at(row: Row, positions: list[int]) -> Row:
    return [row[position] if position < len(row) else "" for position in positions]


def is_blank(cells: Any) -> Any:
    """Of a column or a frame, in which an empty cell is NaN among numbers and "" among text."""
    return cells.isna() | cells.isin([""])


def filled(row: Row) -> int:
    return len(row) - row.count("")


def _written(row: Row, sep: str) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter=sep, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(row)
    return line.getvalue().encode()


class _Joined(io.RawIOBase):
    """Pieces of text as one stream. Joining them would hold a large file twice."""

    def __init__(self, pieces: Sequence[bytes | memoryview]) -> None:
        self._left = collections.deque(pieces)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._left:
            return 0
        piece = self._left.popleft()
        size = min(len(piece), len(buffer))
        buffer[:size] = piece[:size]
        if size < len(piece):
            self._left.appendleft(piece[size:])
        return size


def _parsed(
    text: Sequence[bytes | memoryview], sep: str, wanted: Sequence[int], **options: Any
) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):  # read again
        try:
            frame: pd.DataFrame = pd.read_csv(
                io.BufferedReader(_Joined(text)),
                sep=r"\s+" if sep == " " else sep,
                usecols=list(wanted),
                index_col=False,
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                **_EXACT_NUMBERS,
                **options,
            )
        except OverflowError:  # a whole number of hundreds of digits
            return _parsed(text, sep, wanted, dtype=str, na_filter=False)
        except pd.errors.ParserError as error:
            raise PygetsError(f"The file cannot be split into cells ({error}).") from None
    return frame.set_axis(list(wanted), axis="columns")
