"""The names of the columns, or the dates along the top, among the rows above the data."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pygets.core.errors import DataWarning, warn
from pygets.io.cells import (
    FIRST_YEAR,
    LAST_YEAR,
    LONGEST_STEP,
    TIME,
    as_number,
    is_bare_number,
    is_date,
    is_season,
    is_value,
    is_whole,
    looks_like_number,
    name_key,
)
from pygets.io.shape import Shape
from pygets.io.table import Grid, Row, Rows, cell_at, cells_at, filled

# What agencies call the rows that describe a series.
_METADATA = re.compile(
    "unit|code|cdid|ticker|source|freq|multipl|scale|note|remark|comment|releas|publi|updat|"
    "currency|transform|season|type|idbank|identif|einheit|dimension|stand"
)
_PROSE = re.compile(r"\b(?:of|the|and|in|for|from|by|per|to|is|are)\b|:|^[A-Z][a-z]+( [a-z]+)+\.?$")


@dataclass(frozen=True)
class Header:
    names: Row
    number: int  # the last row that gave a name


def find_header(rows: Rows, shape: Shape, grid: Grid) -> Header | None:
    """The fullest row of words above the data, and the lowest of several."""
    least = min(2, len(shape.columns))
    above: Rows = {}
    comments: Rows = {}
    for number, row in rows.items():
        if shape.is_comment(row):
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
    if rival and name_key(str(cell_at(above[number], shape.key or 0))) not in TIME:
        warn(
            f"The column names were taken from {grid.row_word} {number}. If they are in a "
            f"{grid.row_word} above, name it, as in header_row={rival}.",
            DataWarning,
        )
    return Header(above[number], number)


def with_groups(header: Header, rows: Rows) -> Header:
    """Repeated names, told apart by the headings that span them in the rows above: Gap_North."""
    names = header.names
    series = [at for at, name in enumerate(names) if name != "" and name_key(str(name)) not in TIME]
    for number in range(header.number - 1, max(header.number - 4, 0), -1):
        counts = Counter(cells_at(names, series))
        row = cells_at(rows.get(number, []), list(range(len(names))))
        groups = list(itertools.accumulate(row, lambda left, own: left if own == "" else own))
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
    if timed := [number for number in full if label[number] in TIME]:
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
    row, last = list(above[top]), top
    if repeats[top] and repeats.get(top + 1):  # two levels, such as a price and a ticker
        row = [f"{a}_{b}".strip("_") for a, b in zip(row, above[top + 1], strict=False)]
        last += 1
    if label[top]:  # it says what the row holds, and is no name for the dates
        row[key] = next((above[n][key] for n in above if n > top and label[n] in TIME), "date")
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
    elif name_key(bare) in TIME:
        names[0] = bare
    if not len(shape.columns) <= len(names) <= width or (
        grid.separator == " " and len(names) < width
    ):
        return None
    if name_key(str(cell_at(list(names), shape.key or 0))) not in TIME:
        prose = _PROSE.search(" ".join(names).lstrip("#% "))
        # Names that are spread over two lines cannot be matched with their columns.
        wrapped = grid.separator == " " and len(comments.get(number - 1, ())) > 1
        if (prose or wrapped) and (grid.separator == " " or len(names) == 2):
            return None
    return Header(list(names), number)


_FEWEST_DATES = 3
_TOP_ROWS = 60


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
            if any(map(looks_like_number, cells)):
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
    if not all(map(is_bare_number, dates)):
        return not named_above or len(dates) > 2 * _FEWEST_DATES
    values = np.array(list(map(as_number, dates)))
    steps = np.diff(values) / values[1:]
    likely = values.min() >= FIRST_YEAR and not LAST_YEAR < values.max() < 10 * FIRST_YEAR
    steady = bool(
        ((steps > 0).all() or (steps < 0).all()) and np.median(np.abs(steps)) < LONGEST_STEP
    )
    return likely and steady and (not named_above or bool((abs(np.diff(values)) == 1).all()))
