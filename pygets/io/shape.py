"""The shape that most rows have, where one table ends and the next begins, and its names."""

import itertools
import re
import statistics
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pygets.core.errors import PygetsError
from pygets.io.cells import as_number, is_date, is_digits, is_missing, is_number, is_value, is_whole
from pygets.io.dates.spellings import FIRST_YEAR, LAST_YEAR, LONGEST_STEP, is_season, kind_of_date
from pygets.io.table import Grid, Hints, Row, Rows, caution, cell_at, cells_at, filled
from pygets.io.time_names import name_key, names_time

_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 2_500  # judged in Python, so they set the time of a read
_KEY_WITHIN, _TOP_ROWS = 12, 60  # how far from the left and from the top dates are looked for
_FEWEST_DATES = 3  # along the top; two years are more often the names of two variables
_CELL_FAULT = re.compile("#{3,}|#[A-Z]+[!?]")  # a spreadsheet's: too narrow, or an error
# What agencies call the rows that describe a series.
_METADATA = re.compile(
    "unit|code|cdid|ticker|source|freq|multipl|scale|note|remark|comment|releas|publi|updat|"
    "currency|transform|season|type|idbank|identif|einheit|dimension|stand"
)
_PROSE = re.compile(r"\b(?:of|the|and|in|for|from|by|per|to|is|are)\b|:|^[A-Z][a-z]+( [a-z]+)+\.?$")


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

    def is_entry(self, row: Row) -> bool:
        """Whether the row is an observation with its date, though all its values may be missing."""
        sentence = not filled(cells_at(row, self.value_columns)) and len(str(row[0]).split()) > 2
        note = len(row) < len(self.columns) or sentence
        observed = self.has_values(row) or (self.is_data(row) and not note)
        return observed and not self.is_undated(row)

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
        if marked and filled(row) == len(self.columns) and _CELL_FAULT.fullmatch(str(row[0])):
            return False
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
        if all(map(is_digits, dates.values())):
            later = (cell_at(rows.get(n + 1, rows.get(n + 2, [])), position) for n in dates)
            pairs = zip(map(as_number, dates.values()), later, strict=True)
            steps = [abs(as_number(b) / a - 1) for a, b in pairs if is_digits(b)]
            early = min(map(as_number, dates.values())) < FIRST_YEAR
            if early or not steps or statistics.median(steps) >= LONGEST_STEP:
                continue
        if any(cell_at(row, position) != "" for row in ending):
            return position
        first = position if first is None else first
    return first


def table_shape(rows: Rows, hints: Hints) -> Shape:
    shape = find_shape(rows, hints.missing)
    if not shape.value_columns:
        raise PygetsError(
            "No column of numbers was found. The file needs a row of column names, then one row "
            "for each date. If its separator is unusual, name it, as in sep='|'."
        )
    return shape


def find_sections(grid: Grid, hints: Hints) -> list[Rows]:
    """Each table's rows, with the titles and names above it. The last one has the footnotes."""
    start = hints.header_row or 0
    rows = {n: row for n, row in grid.rows.items() if n >= start and filled(row)}
    if start and start not in rows:
        raise PygetsError(f"header_row is {start}, but that {grid.row_word} is empty.")
    shape = table_shape(rows, hints)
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
        edges = pairwise([cuts[-1], data[first], before + 1, after])
        above, own, between = ([rows[n] for n in numbers[a:b]] for a, b in edges)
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
    if is_number(date) or kind_of_date(date) == "days":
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


class Header(NamedTuple):
    names: Row
    number: int  # the last row that gave a name


def find_header(rows: Rows, shape: Shape, grid: Grid) -> Header | None:
    """The fullest row of words above the data, and the lowest of several."""
    least = min(2, len(shape.columns))
    above: Rows = {}
    comments: Rows = {}
    for number, row in rows.items():
        if shape.is_comment(row):
            if names_time(row[0]) or not (above and shape.has_values(row)):
                comments[number] = row
        elif not shape.is_data(row):
            if above and _is_observation_with_words(row, above, shape):
                break
            above[number] = row
        elif filled(row) >= least and shape.has_values(row) and not shape.is_undated(row):
            break
    commented = _from_comments(comments, len(row), shape, grid)
    if not above:
        return commented
    # A row that holds values may be data with a slip in it, so it yields to a row of words alone.
    ranks = {number: _rank(row, shape) for number, row in above.items()}
    number = max(above, key=lambda n: (ranks[n], n))
    if len(shape.columns) == 1:
        number = max(above, key=lambda n: (not any(map(str.isdigit, str(above[n][0])[:1])), n))
    elif commented and (commented.number > number or _rank(commented.names, shape) > ranks[number]):
        return commented
    elif shape.key is not None and (labelled := _among_metadata(number, above, rows, shape)):
        return labelled
    adjoining = itertools.takewhile(rows.__contains__, range(number - 1, 0, -1))
    rival = next((n for n in adjoining if ranks.get(n) == ranks[number]), None)
    if rival and not names_time(cell_at(above[number], shape.key or 0)):
        caution(
            f"The column names were taken from {grid.row_word} {number}. If they are in a "
            f"{grid.row_word} above, name it, as in header_row={rival}."
        )
    return Header(above[number], number)


def with_groups(header: Header, rows: Rows) -> Header:
    """Repeated names, told apart by the headings that span them in the rows above: Gap_North."""
    names = header.names
    series = [at for at, name in enumerate(names) if name != "" and not names_time(name)]
    for number in range(header.number - 1, max(header.number - 4, 0), -1):
        counts = Counter(cells_at(names, series))
        groups = cells_at(rows.get(number, []), list(range(len(names))))
        for at in range(1, len(groups)):
            groups[at] = groups[at] or groups[at - 1]
        if len(counts) == len(series) or any(not groups[a] for a in series if counts[names[a]] > 1):
            continue
        joined = [f"{groups[at]}_{names[at]}".lstrip("_") for at in series]
        if len(set(joined)) > len(counts):
            renamed = dict(zip(series, joined, strict=True))
            names = [renamed.get(at, name) for at, name in enumerate(names)]
    return Header(names, header.number)


def _is_observation_with_words(row: Row, above: Rows, shape: Shape) -> bool:
    """Whether a row with a word among its numbers has a date, and a number or names above it."""
    if shape.key is None or not is_value(cell_at(row, shape.key)):
        return False
    named = max(_rank(other, shape)[0] for other in above.values()) >= len(shape.columns) - 1
    return named or sum(map(is_value, cells_at(row, shape.value_columns))) > 1


def _rank(row: Row, shape: Shape) -> tuple[int, int]:
    """How like names a row is: its filled cells after the first, and then its words."""
    cells = cells_at(row, shape.columns)
    return filled(cells[1:]), sum(map(shape.is_word, cells))


def _among_metadata(lowest: int, above: Rows, rows: Rows, shape: Shape) -> Header | None:
    """The names, if the lowest full row is one of several that each describe the series."""
    key = shape.key or 0
    series = [at for at in shape.value_columns if at != key]
    label = {number: name_key(str(cell_at(row, key))) for number, row in above.items()}
    names = {number: cells_at(row, series) for number, row in above.items()}
    full = [number for number in above if filled(names[number]) >= filled(names[lowest])]
    if timed := [number for number in full if names_time(label[number])]:
        return None if timed[-1] == lowest else Header(above[timed[-1]], timed[-1])
    block = [n for n in full if n <= lowest]
    if len(block) < 3 or not label[block[0]]:  # an empty row sets a title apart
        block = [n for n in block if all(m in rows for m in range(n, lowest))]
    repeats = {n: len(set(names[n]) - {""}) < filled(names[n]) for n in block}
    values_below = any(map(is_value, cells_at(rows.get(lowest + 1, []), series)))
    labelled_below = values_below and shape.is_undated(rows[lowest + 1])
    describes = _METADATA.search(label[lowest]) or repeats[lowest] or label[lowest] == "seriesid"
    if len(block) < 2 or not (describes or (labelled_below and len(block) > 2)):
        return None
    top = lowest if label[lowest] == "seriesid" else block[0]
    last = top + bool(repeats[top] and repeats.get(top + 1))  # two levels: a price and a ticker
    row = list(above[last])
    if label[top]:  # it says what the row holds, and is no name for the dates
        row[key] = next((above[n][key] for n in above if n > top and names_time(label[n])), "date")
    return Header(row, last)


def _from_comments(comments: Rows, width: int, shape: Shape, grid: Grid) -> Header | None:
    """The last comment with words in it, if it plainly has one name for each column."""
    worded = [n for n, row in comments.items() if re.search(r"\w", "".join(map(str, row)))]
    if not worded:
        return None
    number = worded[-1]
    names = [str(cell) for cell in comments[number]]
    bare = names[0].lstrip("#% ")
    if grid.separator == " ":
        names = [name.rstrip(",") for name in [bare, *names[1:]] if name]
    elif names_time(bare):
        names[0] = bare
    if not (width if grid.separator == " " else len(shape.columns)) <= len(names) <= width:
        return None
    if not names_time(cell_at(list(names), shape.key or 0)):
        prose = _PROSE.search(" ".join(names).lstrip("#% "))
        # Names that are spread over two lines cannot be matched with their columns.
        wrapped = grid.separator == " " and len(comments.get(number - 1, ())) > 1
        if (prose or wrapped) and (grid.separator == " " or len(names) == 2):
            return None
    return Header(list(names), number)


def dates_across(
    rows: Rows, shape: Shape, header_row: int | None
) -> tuple[Header, list[int]] | None:
    """A row of dates over the numbers, with their positions, if no column holds dates."""
    named_above = False
    for number, row in itertools.islice(rows.items(), 1 if header_row else _TOP_ROWS):
        if shape.is_comment(row):
            continue
        names, last = _with_seasons(row, rows.get(number + 1, []), number)
        start = next((at for at, name in enumerate(names[:40]) if is_date(name)), None)
        if start is not None and (shape.key is None or shape.key >= max(start, 1)):
            positions = [at for at in range(start, len(names)) if is_date(names[at])]
            dates = cells_at(names, positions)
            most = len(dates) >= max(_FEWEST_DATES, filled(names[start:]) / 2)
            if most and max(rows) > last and _run_in_order(dates, named_above):
                return Header(names, last), positions
        cells = cells_at(row, shape.value_columns)
        if 2 * filled(cells) > len(cells) and len(cells) > 1:
            if any(map(is_number, cells)):
                break
            named_above = True
    return None


def _with_seasons(row: Row, below: Row, number: int) -> tuple[Row, int]:
    """The row's cells, joined with any quarters or months that the next row puts under years."""
    names: Row = [c.split(" [YR")[0] if isinstance(c, str) else c for c in row]  # the World Bank's
    if not any(is_season(cell) for cell in below[-3:]):
        return names, number
    year, joined = None, list[object]()
    for name, season in itertools.zip_longest(names, below, fillvalue=""):
        year = int(as_number(name)) if is_whole(name) else year if name == "" else None
        joined.append(f"{year} {season}" if year and is_season(season) else name or season)
    return (joined, number + 1) if sum(map(is_date, joined)) >= _FEWEST_DATES else (names, number)


def _run_in_order(dates: Row, named_above: bool) -> bool:
    """Whether cells are a calendar. Bare numbers under a row of names are measurements."""
    if len(set(dates)) < len(dates):
        return False
    if not all(map(is_digits, dates)):
        return not named_above or len(dates) > 2 * _FEWEST_DATES
    values = np.array(list(map(as_number, dates)))
    steps = np.diff(values) / values[1:]
    likely = values.min() >= FIRST_YEAR and not LAST_YEAR < values.max() < 10 * FIRST_YEAR
    steady = abs(np.sign(steps).sum()) == len(steps) and np.median(abs(steps)) < LONGEST_STEP
    return bool(likely and steady and (not named_above or (abs(np.diff(values)) == 1).all()))
