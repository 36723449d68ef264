"""read_data: from a file of any supported format to a dated DataFrame."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import pandas as pd

from pygets.core import options
from pygets.core.aliases import FilePath
from pygets.core.errors import PygetsError
from pygets.core.public import public
from pygets.io.cells import MISSING_MARKS
from pygets.io.formats.content import read_content
from pygets.io.formats.excel import read_xls, read_xlsx
from pygets.io.formats.programs import read_r, read_stata
from pygets.io.formats.text import read_grid
from pygets.io.layout import find_table
from pygets.io.numbers import convert_columns
from pygets.io.reshape import turn, unroll
from pygets.io.shape import find_sections
from pygets.io.table import Grid, Hints, RawTable, caution
from pygets.io.time_column import UNITS, AbsentFrequencyError, split_dates

_CELL_OPTIONS = {"table", "header_row", "decimal", "na_values", "zero_values"}
_OPTIONS_BY_FORMAT = {
    "text": _CELL_OPTIONS | {"sep", "encoding"},
    "xlsx": _CELL_OPTIONS | {"sheet"},
    "xls": _CELL_OPTIONS | {"sheet"},
    "R": {"sheet"},
    "Stata": set(),
}


@public
def read_data(
    path: FilePath,
    *,
    time: str | Sequence[str] | bool | None = None,
    sheet: str | int | None = None,
    table: int | None = None,
    frequency: str | None = None,
    layout: str | None = None,
    dayfirst: bool | None = None,
    first_year: int | None = None,
    header_row: int | bool | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    na_values: str | float | Sequence[str] | Sequence[float] | None = None,
    zero_values: str | Sequence[str] | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a text, Excel, Stata or R file into a DataFrame indexed by its dates.

    The table is found among any titles, metadata and notes, and so are its encoding, separator,
    decimal mark, names and dates. Where the file leaves one of them open, the error names the
    option that settles it. A warning names any data that were left out.

    Parameters
    ----------
    path
        A file on this computer. xlsx files need openpyxl, xls files xlrd, and R files rdata.
    time
        The column of dates; or the columns of a year and its quarter, month, week or day, or of
        year, month and day; or ``False`` to count the rows. By default, the only column that can
        be dates.
    sheet
        The worksheet, or the object in an ``.rda`` file, by name or by position from 0.
        By default, the only one that holds data.
    table
        Which table to read where one follows another, counted from 0. By default the first, with
        a warning.
    frequency
        Which rows to read where a file stacks several frequencies: ``"Y"``, ``"Q"``, ``"M"``,
        ``"W"`` or ``"D"``. By default the finest, with a warning. Nothing is converted.
    layout
        ``"long"`` reads a table with its dates along the top as one row for each unit and date;
        by default each of its rows becomes a column. ``"grid"`` reads years down and months or
        quarters across as one series. Both put the numbers in a column called ``value``.
    dayfirst
        Whether 01/02/1990 is 1 February. By default, the column must show it.
    first_year
        The earliest year of the data, which settles the century of two-digit years.
    header_row
        The line or row, counted from 1, that holds the column names. ``False`` says that there
        is none, and calls the columns V1, V2 and so on.
    sep
        The character between cells in a text file. ``" "`` means any run of spaces.
    decimal
        The decimal mark, ``"."`` or ``","``. The other one may separate thousands.
    na_values
        Further marks of a missing value, such as ``-999``, in a text or Excel file.
    zero_values
        Marks that stand for zero, such as the ``"-"`` of German and Nordic agencies.
    encoding
        The encoding of a text file that is not in UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    pandas.DataFrame
        The rows in the order of the file. Plain years give an integer index; dates a month, a
        quarter or a year apart give periods; other dates give timestamps. In a panel the dates
        repeat, and the units stay a column. A file without dates gets pandas' default index.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from pygets import read_data
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Datum;Preis\\n01.10.1990;1,5\\n01.01.1991;2,25\\n01.04.1991;.\\n")
    ...     read_data(path)
            Preis
    Datum
    1990Q4   1.50
    1991Q1   2.25
    1991Q2    NaN
    """
    if sheet is not None and not isinstance(sheet, str):
        sheet = options.count("sheet", sheet, minimum=0)
    if table is not None:
        table = options.count("table", table, minimum=0)
    if header_row is not None and header_row is not False:
        header_row = options.count("header_row", header_row)
    if first_year is not None:
        options.number("first_year", first_year, 999, 3000)
    if sep is not None and not (isinstance(sep, str) and len(sep) == 1 and sep not in '"\r\n'):
        raise PygetsError(f"sep must be one character, such as ';', not {sep!r}.")
    if encoding is not None and not isinstance(encoding, str):
        raise PygetsError(f"encoding must be a name such as 'cp1250', not {encoding!r}.")

    named = frozenset(str(mark).strip().lower() for mark in options.as_list(na_values))
    zeros = frozenset(str(mark).strip() for mark in options.as_list(zero_values))
    hints = Hints(
        _time_columns(time),
        header_row,
        None if layout is None else options.choice("layout", layout, ("long", "grid")),
        None if frequency is None else _frequency(frequency),
        None if dayfirst is None else options.flag("dayfirst", dayfirst),
        None if first_year is None else options.count("first_year", first_year),
        None if decimal is None else options.choice("decimal", decimal, (".", ",")),
        MISSING_MARKS | named | {mark.lower() for mark in zeros},
        zeros,
        named,
    )

    content, kind = read_content(path)
    given = {"sheet": sheet, "table": table, "header_row": header_row, "encoding": encoding}
    more = {"sep": sep, "decimal": decimal, "na_values": na_values, "zero_values": zero_values}
    for name, value in (given | more).items():
        if value is not None and name not in _OPTIONS_BY_FORMAT[kind]:
            raise PygetsError(f"{name} does not apply to {kind} files. Leave it out.")
    if kind in ("R", "Stata"):
        found = read_r(content, sheet) if kind == "R" else read_stata(content)
        if found.frame.empty:
            raise PygetsError("The file holds no data.")
        return _indexed(found, hints, typed=True)
    if kind == "text":
        grid = read_grid(content, encoding, sep, hints.header_row or 0)
    else:
        grid = (read_xlsx if kind == "xlsx" else read_xls)(content, sheet)
    del content  # a large file needs the room
    hints = replace(hints, separator=grid.separator, row_word=grid.row_word)
    frame = _from_grid(grid, table, hints)
    # As numbers, so that -999 also matches -999.0 and a worksheet's numeric cells.
    codes = pd.to_numeric(pd.Series(options.as_list(na_values), dtype=object), errors="coerce")
    return frame.mask(frame.isin(codes.dropna().tolist())) if codes.notna().any() else frame


def _from_grid(grid: Grid, position: int | None, hints: Hints) -> pd.DataFrame:
    """The table that was asked for, or else the first that has the frequency."""
    sections = find_sections(grid, hints)
    if position is not None and position >= len(sections):
        raise PygetsError(f"table counts from 0, so it must be below {len(sections)} here.")
    refusals = []
    for at in range(len(sections)) if position is None else [position]:
        try:
            frame = _indexed(find_table(grid, sections, at, hints), hints)
        except AbsentFrequencyError as error:
            refusals.append(error)
            continue
        if position is None and at + 1 < len(sections):
            caution(
                f"The file holds {len(sections)} tables, and only one was read. For the next, from "
                f"{grid.row_word} {min(sections[at + 1])}, pass table={at + 1}."
            )
        return frame
    raise refusals[0]


def _indexed(table: RawTable, hints: Hints, typed: bool = False) -> pd.DataFrame:
    """The table by its dates. Its cells are read as numbers, unless the file has `typed` them."""
    if table.across and hints.layout != "grid":
        return turn(table, hints)
    dates, frame = split_dates(table, hints)
    frame = frame if typed else convert_columns(frame, hints, table.marks_shown)
    if hints.layout == "long" and (dates is None or dates.is_unique):
        raise PygetsError(
            "layout='long' needs a text or Excel table with three dates or more along the top, "
            "and none down the side. Leave it out."
        )
    if hints.layout == "grid":
        return unroll(dates, frame)
    if dates is not None:
        return frame.set_axis(dates)
    if table.empty_rows:
        frame = frame.reindex(sorted([*frame.index, *table.empty_rows]))
    return frame.reset_index(drop=True)


def _frequency(value: object) -> str:
    letter = {"A": "Y"}.get(str(value).upper(), str(value).upper())
    return letter if letter in UNITS else options.choice("frequency", value, list(UNITS)[::-1])


def _time_columns(time: object) -> list[str] | Literal[False] | None:
    if time is None or time is False:
        return time
    names = options.as_list(time)
    if not 1 <= len({name for name in names if isinstance(name, str)}) == len(names) <= 3:
        raise PygetsError(
            f"time must be a column, a list such as ['year', 'month'], or False, not {time!r}."
        )
    return [str(name) for name in names]
