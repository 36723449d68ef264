"""The table within a grid of cells that also holds titles, notes and empty rows."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError
from pygets.io import time_names as called
from pygets.io.cells import DASHES, is_date, is_number, is_value
from pygets.io.numbers import plain_columns
from pygets.io.shape import (
    Header,
    Shape,
    dates_across,
    find_header,
    find_shape,
    sampled,
    table_shape,
    with_groups,
)
from pygets.io.table import (
    Grid,
    Hints,
    RawTable,
    Row,
    Rows,
    caution,
    cells_at,
    column_names,
    filled,
    is_blank,
)
from pygets.io.time_names import name_key, names_time

_INTEGER = re.compile("[1-9][0-9]{0,7}")


def find_table(grid: Grid, sections: list[Rows], position: int, hints: Hints) -> RawTable:
    """The named columns of one table: plain numbers as such, and the others as raw cells."""
    rows = sections[position]
    shape = table_shape(rows, hints)
    given = hints.header_row if hints.header_row in rows else None
    across = None if hints.time is not None else dates_across(rows, shape, given)
    header: Header | None
    if across:
        header, positions = across
        below = {n: row for n, row in rows.items() if n > header.number}
        shape = replace(find_shape(below, shape.missing, dated=False), value_columns=positions)
    elif given:
        header = Header(rows[given], given)
        if shape.key is not None and shape.is_entry(rows[given]) and shape.is_data(rows[given]):
            caution(
                f"The names in {grid.row_word} {given} look like data. If the file has no names, "
                "pass header_row=False, which keeps that row."
            )
    else:
        header = None if hints.header_row is False else find_header(rows, shape, grid)
    only_title = header is None or (len(shape.columns) > 1 and not filled(header.names[1:]))
    if position and only_title and hints.header_row is not False:
        first = find_header(sections[0], table_shape(sections[0], hints), grid)
        header = first and Header(first.names, header.number if header else first.number)
    if header is None:
        _refuse_no_names(rows, shape, hints)
    elif not across:
        header = with_groups(header, rows)
    below = {n: row for n, row in rows.items() if header is None or n > header.number}
    body = _body(below, rows.get(header.number) if header else None, shape, grid)
    if header is None:
        names: Row = [f"V{at + 1}" for at in range(max(map(len, body.values())))]
        names = [name if at in shape.columns else "" for at, name in enumerate(names)]
        header = Header(names, min(body) - 1)
    header = Header(_fit_header(header.names, body, shape, grid), header.number)
    return replace(_table(grid, body, header, shape.key, hints), across=across is not None)


def _refuse_no_names(rows: Rows, shape: Shape, hints: Hints) -> None:
    """Unless the caller allows it, or comments may have held the names."""
    if hints.header_row is False:
        return
    first = next(iter(rows))
    if not shape.is_comment(rows[first]):
        other = f" If {hints.row_word} {first} holds the names, pass header_row={first}."
        dated = shape.key is not None and not shape.is_undated(rows[first])
        raise PygetsError(
            "The file has no column names above its data. Pass header_row=False to call the "
            f"columns V1, V2 and so on.{'' if dated else other}"
        )
    caution(
        "No comment above the data plainly holds one name for each column, so the columns are "
        "called V1, V2 and so on, by their place in the file."
    )


def _body(rows: Rows, header: Row | None, shape: Shape, grid: Grid) -> Rows:
    """The rows under the header, without metadata, comments, repeated names and footnotes."""
    numbers = [n for n, row in rows.items() if row != header and not shape.is_comment(row)]
    entries = (at for at, n in enumerate(numbers) if shape.is_entry(rows[n]))
    units = {n for n in numbers if rows[n][0] == "" and set(rows[n]) <= {"", *DASHES}}  # of none
    first = next((at for at in entries if numbers[at] not in units), None)
    if first is None:
        raise PygetsError("The file has no rows of data under its column names.")
    last = next(at for at in reversed(range(len(numbers))) if shape.is_entry(rows[numbers[at]]))
    # Notes may hold a number, such as a year. An empty row sets those apart from the data.
    while last > first and not shape.is_data(rows[numbers[last]]):
        above = next((a for a in range(last, first, -1) if shape.is_data(rows[numbers[a]])), first)
        if numbers[above + 1] == grid.after(numbers[above]):
            break
        last = above
    # Numbers right under the data may have lost their date, so they stay to be reported.
    if numbers[last + 1 : last + 2] == [numbers[last] + 1]:
        cells = cells_at(rows[numbers[last + 1]], list(set(shape.value_columns) - {shape.key}))
        last += any(map(is_number, cells)) and not any(map(shape.is_word, cells))
    inner = numbers[first : last + 1]
    asides = [n for n in inner if shape.is_undated(rows[n]) and not shape.has_values(rows[n])]
    asides = [n for n in asides if any(map(shape.is_word, rows[n]))]
    after, full = numbers[last + 1 :], len(shape.columns)
    doubtful = [n for n in after if filled(rows[n]) >= full or shape.has_values(rows[n])]
    opening = [n for n in numbers[:first] if filled(rows[n]) > 1 or not names_time(rows[n][0])]
    # Among the data, a comment that has their shape is a row that someone has struck out.
    width = len(rows[numbers[first]])
    hidden = [n for n, row in rows.items() if len(row) == width and shape.is_comment(row)]
    hidden = [n for n in hidden if shape.has_values(rows[n]) and (header or n > numbers[first])]
    for skipped in (opening, asides, doubtful, hidden):
        if skipped:
            cell = next(cell for cell in rows[skipped[0]] if cell != "")
            more = f" and {len(skipped) - 1} more" if len(skipped) > 1 else ""
            caution(
                f"{grid.row_word.capitalize()} {skipped[0]} ({str(cell)[:40]!r}){more} "
                f"did not look like data and {'were' if more else 'was'} left out."
            )
    return {number: rows[number] for number in sorted(set(inner) - set(asides))}


def _fit_header(header: Row, body: Rows, shape: Shape, grid: Grid) -> Row:
    """The names, one for each cell of a row. Rows of another length are reported."""
    lengths = set(map(len, body.values()))
    if grid.separator is None:
        return header + [""] * (max(lengths) - len(header))
    long = {number: row for number, row in body.items() if filled(row[len(header) :])}
    one_more = lengths == {len(header) + 1} and long
    if grid.header_may_be_short and one_more and _starts_with_row_names(header, body):
        return ["", *header]
    if long and grid.separator == " " and _end_in_remarks(long, body, len(header), shape):
        number, row = next(iter(long.items()))
        caution(
            f"Words after the last column, such as {str(row[len(header)])[:40]!r} on line "
            f"{number}, were left out."
        )
        long = {}
    named = max(position for position, name in enumerate(header, start=1) if name != "")
    for number, row in body.items():
        # Between spaces, nothing shows which cell a short row lacks.
        if number in long or (len(row) < named and grid.separator == " "):
            raise _wrong_length(number, row, len(header), grid.separator)
    if short := [number for number, row in body.items() if len(row) < named]:
        count = sum(grid.after(number) - number for number in short)
        caution(
            f"Line {short[0]} has fewer cells than there are column names. In such lines "
            f"({count} in all) the last columns were read as missing."
        )
    return header


def _end_in_remarks(long: Rows, body: Rows, width: int, shape: Shape) -> bool:
    return 2 * len(long) < len(body) and all(
        not any(map(shape.is_word, row[:width])) and not any(map(is_value, row[width:]))
        for row in long.values()
    )


def _wrong_length(number: int, row: Row, width: int, sep: str) -> PygetsError:
    start = f"Line {number} has {len(row)} cells, but there are {width} column names."
    if len(row) > 2 * width:
        return PygetsError(
            f"{start} If the file has no names, pass header_row=False. If {sep!r} is not the "
            "separator, name it, as in sep=';'."
        )
    touching = [c for c in map(str, row) if re.search(r"[0-9*][-*]|\.\d+\.", c) and not is_value(c)]
    if sep == " " and len(row) < width:
        cause = f"cells touch, as in {touching[0][:30]!r}" if touching else "a cell is blank"
        return PygetsError(
            f"{start} If the columns have fixed widths and {cause}, put a space between all cells "
            "and write NA in empty ones. If spaces are not the separator, name it, as in sep=';'."
        )
    return PygetsError(
        f"{start} Put quotation marks round cells that hold the separator {sep!r}, and write NA "
        "in empty ones. If that is not the separator, name it, as in sep=';'."
    )


def _starts_with_row_names(header: Row, body: Rows) -> bool:
    """Whether the spare cell is the first. If it were not, every name would be on a neighbour."""
    first, second = ([row[position] for row in body.values()] for position in (0, 1))
    dated = all(map(is_date, first)) and not all(map(is_date, second))
    return len(set(first)) == len(first) and not (dated and names_time(header[0]))


def _table(grid: Grid, body: Rows, header: Header, key: int | None, hints: Hints) -> RawTable:
    names = header.names
    sample = [cells_at(row, list(range(len(names)))) for row in sampled(list(body.values()))]
    numeric, mark, shown, missing = plain_columns(sample, hints)
    wanted = called.TIME | set(map(name_key, hints.time or []))
    for at in list(numeric):  # the digits of a date count: 1990.10 is not 1990.1
        dates = at == key or name_key(str(names[at])) in wanted
        if dates and not all(_INTEGER.fullmatch(str(row[at])) for row in sample):
            numeric.remove(at)
    frame = grid.frame(body, len(names), numeric, mark, missing)
    kept = [at for at, name in enumerate(names) if name != "" or not is_blank(frame[at]).all()]
    unique = column_names(names[at] for at in kept)
    frame = frame[kept].set_axis(unique, axis="columns")
    apart = {name for name, (a, b) in zip(unique[1:], pairwise(kept), strict=True) if b > a + 1}
    row_names = unique[0] if names[kept[0]] == "" else None
    empty = _empty_rows(grid, header.number, frame)
    return RawTable(frame, row_names, empty, marks_shown=shown, set_apart=frozenset(apart))


def _empty_rows(grid: Grid, header: int, frame: pd.DataFrame) -> tuple[int, ...]:
    """Rows of empty cells among the data. A bare line is one only if there is one column."""
    if (np.diff(frame.index) > 1).all():
        return ()  # double spacing
    last, width = frame.index[-1], frame.shape[1]
    return tuple(
        number
        for number, row in grid.rows.items()
        if header < number < last and not filled(row) and (width == 1 or len(row) > 1)
    )
