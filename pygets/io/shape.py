"""The shape that most rows of a table have, and where one table ends and the next begins."""

import itertools
import statistics
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from pygets.io.cells import (
    FIRST_YEAR,
    LONGEST_STEP,
    as_number,
    is_bare_number,
    is_date,
    is_missing,
    is_value,
    looks_like_number,
)
from pygets.io.dates.spellings import kind_of_date
from pygets.io.table import Grid, Row, Rows, cell_at, cells_at, filled

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 2_500  # judged in Python, so they set the time of a read
_KEY_WITHIN = 12  # columns from the left


@dataclass(frozen=True)
class Shape:
    """Where most rows have their cells, and which of those hold numbers or dates."""

    columns: list[int]
    value_columns: list[int]
    key: int | None  # the first column of dates
    missing: frozenset[str]

    def is_word(self, cell: object) -> bool:
        return not is_missing(cell, self.missing) and not is_value(cell)

    def is_data(self, row: Row) -> bool:
        return not any(self.is_word(cell_at(row, at)) for at in self.value_columns)

    def has_values(self, row: Row) -> bool:
        return any(is_value(cell_at(row, at)) for at in self.value_columns)

    def is_observation(self, row: Row) -> bool:
        if self.has_values(row):
            return True
        lone_note = len(row) < len(self.columns) or (
            filled(cells_at(row, self.value_columns)) == 0 and len(str(row[0]).split()) > 2
        )
        return self.is_data(row) and not lone_note

    def is_undated(self, row: Row) -> bool:
        """Whether a label stands in place of the date. What starts with a digit may be a slip."""
        if self.key is None:
            return False
        cell = cell_at(row, self.key)
        if cell == "":
            return self.key == self.columns[0]
        return self.is_word(cell) and not str(cell)[0].isdigit()

    def is_comment(self, row: Row) -> bool:
        marked = str(row[0]).startswith(("#", "%")) and self.is_word(row[0])
        return marked and (0 in self.value_columns or not self.has_values(row))


def sampled(rows: list[Row]) -> list[Row]:
    """An even sample, of fewer rows where they are long."""
    width = len(rows[len(rows) // 2]) if rows else 1
    return rows[:: len(rows) // min(_SAMPLE_ROWS, max(5, _SAMPLE_CELLS // max(width, 1))) + 1]


def find_shape(rows: Rows, missing: frozenset[str], dated: bool = True) -> Shape:
    plain = {n: row for n, row in rows.items() if not f"{row[0]} ".startswith(("# ", "% "))}
    plain = {n: row for n, row in plain.items() if any(is_value(c) for c in row if c != "")}
    key = _date_column(plain) if dated else None
    sample = sampled([r for r in plain.values() if key is None or is_value(cell_at(r, key))])
    length = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    columns, value_columns = [], []
    for position, cells in enumerate(itertools.zip_longest(*sample, fillvalue="")):
        if position < length and cells.count("") < len(cells):
            columns.append(position)
            given = [cell for cell in cells if not is_missing(cell, missing)]
            if 2 * sum(map(is_value, given)) > len(given):
                value_columns.append(position)
    return Shape(columns, value_columns, key if key in value_columns else None, missing)


def _date_column(rows: Rows) -> int | None:
    """The first column that is mostly dates, or a later one that goes on after that has ended."""
    numbers, ending = list(rows)[:: len(rows) // 50 + 1], list(rows.values())[-2:]
    first = None
    for position in range(_KEY_WITHIN):
        dates = {n: cell for n in numbers if is_date(cell := cell_at(rows[n], position))}
        if 2 * len(dates) <= len(numbers):
            continue
        if all(map(is_bare_number, dates.values())):
            later = (cell_at(rows.get(n + 1, rows.get(n + 2, [])), position) for n in dates)
            pairs = zip(map(as_number, dates.values()), later, strict=True)
            steps = [abs(as_number(b) / a - 1) for a, b in pairs if is_bare_number(b)]
            early = min(map(as_number, dates.values())) < FIRST_YEAR
            if early or not steps or statistics.median(steps) >= LONGEST_STEP:
                continue
        if any(cell_at(row, position) != "" for row in ending):
            return position
        first = position if first is None else first
    return first


def split_tables(rows: Rows, shape: Shape, grid: Grid) -> list[Rows]:
    """Each table's rows, with the titles and names above it. The last one has the footnotes."""
    numbers = list(rows)
    data = [at for at, number in enumerate(numbers) if _holds_data(rows[number], shape)]
    cuts = [0]
    first = 0  # where in `data` the present table starts
    for place, (before, after) in enumerate(pairwise(data), start=1):
        if after == before + 1:
            continue
        if place - first < 2 or place + 1 == len(data):  # one row makes no table
            continue
        spaced = numbers[after] - grid.after(numbers[before]) > after - before - 1
        above, between, own = (
            [rows[number] for number in numbers[start:stop]]
            for start, stop in (
                (cuts[-1], data[first]),
                (before + 1, after),
                (data[first], before + 1),
            )
        )
        if _starts_table(above, own, between, rows[numbers[after]], spaced, shape):
            cuts.append(before + 1)
            first = place
    return [{n: rows[n] for n in numbers[a:b]} for a, b in pairwise([*cuts, len(numbers)])]


def _holds_data(row: Row, shape: Shape) -> bool:
    """A date makes a row data, whatever stands beside it: (D) or x may replace any number."""
    if shape.key is None:
        return not shape.is_comment(row) and any(map(is_value, row))
    return not shape.is_comment(row) and is_value(cell_at(row, shape.key)) and len(row) > 1


def _starts_table(
    above: list[Row], own: list[Row], between: list[Row], following: Row, spaced: bool, shape: Shape
) -> bool:
    """Whether the rows between two stretches of data open another table, or only interrupt one."""
    text = [row for row in between if not shape.is_comment(row) and not shape.is_data(row)]
    names = [row for row in text if _could_be_names(row, following, shape)]
    repeated = any(row in above for row in names)
    if shape.key is None:
        return spaced and bool(names) and not (repeated and len(text) == 1)
    if names and not repeated and (spaced or len(text) > 1 or len(names[-1]) != len(own[-1])):
        return True
    comments_repeat = any(row in above and len(row) > 2 for row in between)
    if not (text or comments_repeat):
        return False
    date, start, end = (cell_at(row, shape.key) for row in (following, own[0], own[-1]))
    if is_date(date) and is_date(end) and kind_of_date(date) != kind_of_date(end):
        return True
    # Files of single units that were joined end to end are one panel.
    labels = [at for at in shape.columns if at not in shape.value_columns]
    other_unit = any(
        cell_at(own[0], at) == cell_at(own[-1], at) != cell_at(following, at) for at in labels
    )
    again = date != end and any(date == cell_at(row, shape.key) for row in own)
    if looks_like_number(date) or kind_of_date(date) == "days":
        again = again or _goes_back(str(start), str(end), str(date))
    return (again or (bool(names) and not repeated)) and not other_unit


def _could_be_names(row: Row, following: Row, shape: Shape) -> bool:
    words = sum(map(shape.is_word, row))
    if shape.key is not None and words == 1 and len(row) > 2:  # such as maturities under "Date"
        return False
    return words >= max(1, filled(following) - 1) and filled(row[1:]) >= min(1, len(following) - 1)


def _goes_back(start: str, end: str, date: str) -> bool:
    """Whether a date that sorts as text turns against the direction of those before it."""
    sortable = len(start) == len(end) == len(date) and all(t[:4].isdigit() for t in (start, date))
    return sortable and (date < end if start < end else date > end)
