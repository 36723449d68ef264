"""Tables that have more than one date in a row, turned to have one."""

import statistics
from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, listing
from pygets.io.cells import is_date, is_number
from pygets.io.dates.spellings import is_season, kind_of_date
from pygets.io.numbers import convert_columns
from pygets.io.table import Hints, RawTable, caution, column_names
from pygets.io.time_column import split_dates

_FEWEST_ROWS = 10  # with fewer dates, a long table may be a cross-section
_LONGEST_NAME = 16  # a longer label is a description


def turn(table: RawTable, hints: Hints) -> pd.DataFrame:
    """Dates along the top as the index, with a column for each row or one for all."""
    heads = [name for name in table.frame.columns if is_date(name)]
    tops = pd.DataFrame({"date": heads}, index=range(1, len(heads) + 1), dtype=object)
    index, kept = split_dates(RawTable(tops), replace(hints, time=["date"], row_word="date number"))
    assert index is not None
    values = _values(
        table.frame[[heads[number - 1] for number in kept.index]], hints, table.marks_shown
    )
    labels = _labels(table.frame.drop(columns=heads))
    if hints.layout == "long":
        frame = labels.iloc[np.repeat(np.arange(len(labels)), len(index))].reset_index(drop=True)
        name = column_names([*map(str, frame.columns), "value"])[-1]
        every = index[np.tile(np.arange(len(index)), len(labels))]
        return frame.assign(**{name: values.ravel()}).set_axis(every)
    if len(index) < min(_FEWEST_ROWS, len(labels) / 2):
        caution(
            f"The {len(index)} dates along the top became the rows. To keep the table as it "
            "stands, pass time=False and give header_row. For a panel, pass layout='long'."
        )
    return pd.DataFrame(values.T, index, column_names(_series_names(labels))).infer_objects()


def _values(frame: pd.DataFrame, hints: Hints, shown: frozenset[str]) -> np.ndarray:
    """The cells as numbers. They are judged together, as a date may have only flagged ones."""
    raw = np.array([kind.kind not in "if" for kind in frame.dtypes])
    values = np.empty(frame.shape)
    values[:, ~raw] = frame.loc[:, ~raw].to_numpy(dtype=float)
    if raw.any():
        cells = frame.loc[:, raw].to_numpy(dtype=object).ravel()
        stacked = pd.DataFrame({"value": cells}, index=frame.index.repeat(raw.sum()), dtype=object)
        read = convert_columns(stacked, hints, shown, flags_expected=True)["value"].to_numpy()
        values = values.astype(np.result_type(float, read.dtype))
        values[:, raw] = read.reshape(len(frame), -1)
    return values


def _labels(frame: pd.DataFrame) -> pd.DataFrame:
    """The columns that describe each row, as text. Eurostat packs several into one."""
    columns: list[tuple[str, list[str]]] = []
    for name, column in frame.items():
        cells = (int(c) if isinstance(c, float) and c.is_integer() else c for c in column)
        texts = ["" if pd.isna(cell) else " ".join(str(cell).split()) for cell in cells]
        parts = str(name).partition("\\")[0].split(",")
        if "\\" in str(name) and all(text.count(",") == len(parts) - 1 for text in texts):
            split = zip(*(text.split(",") for text in texts), strict=True)
            columns += zip(parts, map(list, split), strict=True)
        else:
            columns.append((str(name), texts))
    names = column_names(name for name, _ in columns)
    named = {name: texts for name, (_, texts) in zip(names, columns, strict=True)}
    return pd.DataFrame(named, index=frame.index)


def _series_names(labels: pd.DataFrame) -> list[str]:
    """The first short label that tells the rows apart, or else the fewest that do so together."""
    names = list(labels.columns)
    numbered = {n for n in names if 2 * sum(map(is_number, labels[n])) > len(labels)}
    worded = [name for name in names if name not in numbered] or names
    if not worded:
        return [f"V{number + 1}" for number in range(len(labels))]
    length = {name: statistics.median(map(len, labels[name])) for name in worded}
    if unique := [name for name in worded if labels[name].is_unique and all(labels[name])]:
        return labels[min(unique, key=lambda name: max(length[name], _LONGEST_NAME))].tolist()
    chosen: list[str] = []
    distinct = 1
    for name in sorted(worded, key=lambda name: max(length[name], _LONGEST_NAME)):
        if (more := len(labels[[*chosen, name]].drop_duplicates())) > distinct:
            chosen, distinct = [*chosen, name], more
    parts = labels[[name for name in worded if name in chosen] or worded[:1]]
    return ["_".join(filter(None, row)) for row in parts.to_numpy().tolist()]


def unroll(years: pd.Index | None, frame: pd.DataFrame) -> pd.DataFrame:
    """Years down and months or quarters across, as one series."""
    seasons = _seasons(list(frame.columns))
    if isinstance(years, pd.PeriodIndex) and years.freqstr.startswith("Y"):
        years = years.year
    if years is None or years.dtype.kind != "i" or len(seasons) < 2:
        raise PygetsError(
            "layout='grid' needs a column of years, and columns named after months or quarters, "
            f"such as Jan or Q1. This file has {listing(map(repr, frame.columns))}."
        )
    tops = pd.DataFrame({"date": [f"2000 {season}" for season in seasons.values()]}, dtype=object)
    parts = split_dates(RawTable(tops), Hints(time=["date"]))[0]
    if not isinstance(parts, pd.PeriodIndex):
        raise PygetsError(f"The columns {listing(map(repr, seasons))} are not months or quarters.")
    per_year = 4 if parts.freqstr.startswith("Q") else 12
    others = frame.drop(columns=list(seasons))
    if totals := [name for name in others if others[name].dtype.kind in "if"]:
        caution(f"Left out, as they are no month or quarter: {listing(map(repr, totals))}.")
    ordinals = (years.to_numpy()[:, None] - 2000) * per_year + parts.astype("int64").to_numpy()
    index = pd.PeriodIndex.from_ordinals(ordinals.ravel(), freq=parts.freqstr, name="date")
    labels = others.drop(columns=totals).iloc[np.repeat(np.arange(len(frame)), len(seasons))]
    return labels.assign(value=frame[list(seasons)].to_numpy().ravel()).set_axis(index)


def _seasons(names: list[str]) -> dict[str, str]:
    """The columns of months, or else of quarters, each with its spelling as part of a date."""
    found = {name: name for name in names if is_season(name)}
    months = {name: name for name in found if kind_of_date(f"2000 {name}") == "months"}
    for count, mark in ((12, "M"), (4, "Q")):
        for prefix, first in (("", 1), ("V", 2)):
            numbered = {f"{prefix}{first + k}": f"{mark}{k + 1}" for k in range(count)}
            if not found and list(numbered) == names[:count] and len(names) <= count + 1:
                return numbered
    return months or found
