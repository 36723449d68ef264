"""From the option `index` to the layout of the caller's rows."""

import re
import unicodedata
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Ints
from pygets.core.errors import PygetsError, listing, suggestion
from pygets.inputs.calendars import calendar_of, period_numbers
from pygets.inputs.frames import single_column
from pygets.inputs.timeline import Timeline
from pygets.panel.layout import Layout


@dataclass(frozen=True, eq=False)
class RowNames(Timeline):
    """Names a panel's rows in the messages of the code that reads formulas and weights."""

    layout: Layout

    def label(self, row: int) -> str:
        return self.layout.label(row)


def read_index(frame: pd.DataFrame, index: object) -> tuple[Layout, Ints]:
    """The layout of all rows, and the order that gathers them."""
    if len(frame) == 0:
        raise PygetsError("The data have no rows. Check the filter or the file that made them.")
    unit_labels, date_labels = _labels(frame, index)
    for labels in (unit_labels, date_labels):
        if labels.hasnans:
            raise PygetsError(
                f"{labels.name!r} is missing in row {labels.isna().argmax() + 1}, and every row "
                "needs a unit and a date. Fill it in, or drop the row."
            )
    unit, units = unit_labels.factorize()
    units = pd.Index(units.tolist(), name=unit_labels.name, tupleize_cols=False)
    date, timeline = _dates(date_labels, unit, units)
    calendar = timeline.calendar
    periods = np.arange(len(timeline)) if calendar is None else period_numbers(calendar)
    order = np.lexsort((date, unit))
    layout = Layout(units, timeline, periods, unit[order], date[order])
    if len(twice := np.flatnonzero((np.diff(layout.unit) == 0) & (np.diff(layout.date) == 0))):
        first, second = order[twice[0] : twice[0] + 2] + 1
        raise PygetsError(
            f"{layout.label(int(twice[0]))} is repeated, in rows {first} and {second}. Keep one "
            "row for each unit and date: drop or aggregate the repeats, or, if another column "
            f"tells them apart, select one of its values or join it to {units.name!r}."
        )
    return layout, order


def respelt_units(layout: Layout) -> list[str]:
    """A note on units that look like one whose name changed, which would hide a break there."""
    alike: dict[str, list[int]] = {}
    for unit, label in enumerate(layout.units):
        letters = unicodedata.normalize("NFKD", str(label).casefold().replace("&", "and"))
        key = re.sub(r"(?<!\d)\W|\W(?!\d)|_", "", re.sub(r"\.0+$", "", letters)).lstrip("0")
        alike.setdefault(key, []).append(unit)
    pairs = []
    for pair in (pair for units in alike.values() for pair in combinations(units, 2)):
        first, second = (set(layout.date[layout.unit == unit]) for unit in pair)
        if 2 * len(first & second) < min(len(first), len(second)):  # true twins share their dates
            pairs.append(" and ".join(repr(layout.units.tolist()[unit]) for unit in pair))
    note = (
        f"These units differ only in spelling, and cover different dates: {listing(pairs)}. If "
        "they are one unit, spell it in one way: two effects hide any break where the name changes."
    )
    return [note] if pairs else []


def _labels(frame: pd.DataFrame, index: object) -> tuple[pd.Index, pd.Index]:
    if index is None and frame.index.nlevels == 2:
        unit, date = (frame.index.get_level_values(level) for level in (0, 1))
        return unit.rename(unit.name or "unit"), date.rename(date.name or "date")
    names = [str(name) for name in options.as_list(index)]
    if len(names) != 2 or names[0] == names[1] or isinstance(index, set):
        raise PygetsError(
            "index must name the column of units and then the column of dates, as in "
            'index=("country", "year"). Without it, the data need an index of those two levels.'
        )
    levels = {str(name): level for level, name in enumerate(frame.index.names) if name is not None}
    for name in names:
        if name not in frame.columns and name not in levels:
            hint = suggestion(name, [*frame.columns, *levels])
            raise PygetsError(f"index has {name!r}, which is not a column of the data.{hint}")
    unit, date = (
        pd.Index(single_column(frame, name))
        if name in frame.columns
        else frame.index.get_level_values(levels[name])
        for name in names
    )
    return unit, date


def _dates(labels: pd.Index, unit: Ints, units: pd.Index) -> tuple[Ints, Timeline]:
    """Each row's number among the sorted dates, and their timeline."""
    code, distinct = labels.factorize()
    distinct = pd.Index(distinct.tolist(), name=labels.name, tupleize_cols=False)
    calendar = calendar_of(distinct)
    may_be_codes = calendar is not None and pd.api.types.is_numeric_dtype(units.dtype)
    has_dates = _are_dates(distinct if calendar is None else calendar)
    if _are_dates(units) and not (has_dates or may_be_codes):
        raise PygetsError(
            f"The units, {units.name!r}, look like dates, and {labels.name!r} does not. Give "
            f"the units first: index=({labels.name!r}, {units.name!r})."
        )
    if calendar is not None:
        rank, keys = calendar.factorize(sort=True)
        calendar = pd.Index(keys)
    elif isinstance(labels.dtype, pd.CategoricalDtype) and labels.dtype.ordered:
        rank = np.argsort(np.argsort(labels.dtype.categories.get_indexer(distinct)))
    else:
        rank = _order_of_text(code, unit, distinct)
    dates = distinct[np.unique(rank, return_index=True)[1]]
    return rank[code], Timeline(dates, dates, calendar, counted=False)


def _are_dates(labels: pd.Index) -> bool:
    """Periods, timestamps, or a run of numbers that could be years."""
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return True
    if not pd.api.types.is_numeric_dtype(labels.dtype):
        return False
    return bool(labels.min() >= 1700 and labels.max() <= 2100)


def _order_of_text(code: Ints, unit: Ints, labels: pd.Index) -> Ints:
    """Text that is no date is ordered as the rows of the units agree to order it."""
    gathered = np.argsort(unit, kind="stable")
    code, follows = code[gathered], np.diff(unit[gathered]) == 0
    pairs = set(zip(code[:-1][follows].tolist(), code[1:][follows].tolist(), strict=True))
    graph = TopologicalSorter[int](dict.fromkeys(range(len(labels)), ()))
    for before, after in pairs:
        if before != after:
            graph.add(after, before)
    try:
        order = list(graph.static_order())
    except CycleError:
        order = []
    if not order or not pairs.issuperset(pairwise(order)):
        raise PygetsError(
            f"{labels.name!r} holds text that is no date, such as {labels[0]!r}, and the rows do "
            "not show its order. Convert it to dates, to numbers or to an ordered Categorical."
        )
    return np.argsort(order)
