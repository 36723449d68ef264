"""Tables and series of any make as pandas objects, aligned on their labels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, suggestion
from pygets.inputs.calendars import calendar_of
from pygets.inputs.timeline import Timeline, read_timeline
from pygets.inputs.values import arrow_frame, from_arrow


def as_frame(data: Any, option: str, prefix: str) -> pd.DataFrame:
    """A frame whose column names are text. Unnamed columns are `prefix`1, `prefix`2..."""
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, pd.Series):
        frame = data.to_frame(f"{prefix}1" if data.name is None else data.name)
    elif isinstance(data, Mapping):
        frame = join({str(name): values for name, values in data.items()})
    elif (converted := arrow_frame(data, option, prefix)) is not None:
        frame = converted
    else:
        frame = _array_frame(data, option, prefix)
    names = frame.columns.tolist()
    if all(type(name) is str for name in names) and frame.columns.name is None:
        return frame.copy(deep=False)
    return frame.set_axis([str(name) for name in names], axis="columns")


def _array_frame(data: Any, option: str, prefix: str) -> pd.DataFrame:
    try:
        array = np.asarray(data)
    except (ValueError, TypeError):
        array = np.asarray(None)
    if np.ma.isMaskedArray(data):
        array = data  # pandas makes its masked cells missing, whatever their type
    if array.dtype.names:
        return pd.DataFrame({name: pd.Series(array[name]) for name in array.dtype.names})
    if array.ndim not in (1, 2):
        raise PygetsError(
            f"{option} must be a list, an array, a Series, a DataFrame or a dict of equally "
            f"long columns, not {type(data).__name__}."
            + (" To load a file, use pygets.read_data." if isinstance(data, str) else "")
        )
    frame = pd.DataFrame(array)
    names = getattr(getattr(data, "design_info", None), "column_names", None)
    if names is None and isinstance(getattr(data, "name", None), str) and data.name:
        names = [data.name]
    return frame.set_axis(
        names or [f"{prefix}{j + 1}" for j in range(frame.shape[1])], axis="columns"
    )


def is_labelled(data: object) -> bool:
    """Whether `data` has an index other than pandas' default one."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        return False
    return not data.index.equals(pd.RangeIndex(len(data)))


def join(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Columns side by side: Series by their labels, anything else by position."""
    series = {name: values for name, values in columns.items() if isinstance(values, pd.Series)}
    if any(not pd.api.types.is_integer_dtype(s.index.dtype) for s in series.values()):
        series = {name: values for name, values in series.items() if is_labelled(values)}
    index = _union({name: values.index for name, values in series.items()})
    joined: dict[str, Any] = {}
    for name, values in columns.items():
        column = as_frame(values, f"The variable {name!r}", name)
        if column.shape[1] != 1:
            raise PygetsError(f"{name!r} must be one column, and it has {column.shape[1]}.")
        if index is None:
            index = pd.RangeIndex(len(column))
        if name in series:
            column = on_index(column, index, name)
        elif len(column) != len(index):
            raise PygetsError(
                f"{name!r} has {len(column)} values and the other variables have {len(index)}. "
                "Give them the same length, or pass Series with dates to align them."
            )
        joined[name] = column.iloc[:, 0].array
    return pd.DataFrame(joined, index=index)


def on_index(frame: pd.DataFrame, index: pd.Index, option: str) -> pd.DataFrame:
    """`frame` with one row for each label of `index`; missing values where it has none."""
    if frame.index.equals(index):
        return frame
    read_timeline(frame.index, frame.index)  # refuses repeated and missing labels
    own, wanted = _keys(frame.index), _keys(index)
    if not own.isin(wanted).any():
        raise PygetsError(
            f"{option} has no date in common with the other data: its labels start at "
            f"{frame.index[:1].tolist()}, theirs at {index[:1].tolist()}. Give both the same "
            "kind of index, or pass an array to match rows by position."
        )
    return frame.set_axis(own).reindex(wanted).set_axis(index)


def in_time_order(frame: pd.DataFrame, time: Any) -> tuple[pd.DataFrame, Timeline, Any]:
    """The sorted frame, its timeline, and the order that sorted it (None if it was sorted)."""
    if len(frame) == 0:
        raise PygetsError("The data have no rows. Check the filter or the file that made them.")
    times = None
    if isinstance(time, str):
        if time in frame.columns:
            times = pd.Index(single_column(frame, time))
        elif time != frame.index.name:
            hint = suggestion(time, frame.columns)
            raise PygetsError(f"time={time!r} is not a column of the data.{hint}")
    elif time is not None:
        if np.ndim(time) != 1 or len(time) != len(frame):
            raise PygetsError(f"time must name a column, or list {len(frame)} dates.")
        column = arrow_frame(time, "time", "time") if not hasattr(time, "iloc") else None
        times = pd.Index(time if column is None else column.iloc[:, 0])
    timeline, order = read_timeline(frame.index, times, frame)
    return (frame.copy() if order is None else frame.iloc[order]), timeline, order


def single_column(frame: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if not frame.columns.is_unique and frame.columns.tolist().count(name) > 1:
        raise PygetsError(f"Several columns are called {name!r}. Rename them so that one is.")
    column: Any = frame[name]
    if isinstance(column.dtype, pd.ArrowDtype) and "pandas.period" in column.dtype.name:
        return from_arrow(column.array.__arrow_array__()).set_axis(frame.index).rename(name)
    return frame[name]


def _keys(index: pd.Index) -> pd.Index:
    # On the calendar, 31 January and 1 January of monthly data are the same month.
    calendar = None if isinstance(index, pd.MultiIndex) else calendar_of(index)
    return index if calendar is None else calendar


def _union(indexes: Mapping[str, pd.Index]) -> pd.Index | None:
    if not indexes:
        return None
    first, *others = indexes.values()
    if all(other.equals(first) for other in others):
        return first
    for index in indexes.values():
        read_timeline(index, index)
    keys = _keys(first)
    for name, index in indexes.items():
        more = _keys(index)
        if not more.isin(keys).any():
            raise PygetsError(
                f"{name!r} has no date in common with {next(iter(indexes))!r}. Give them the "
                "same frequency and the same kind of index."
            )
        fresh = ~more.isin(keys)
        keys, first = keys.append(more[fresh]), first.append(index[fresh])
    if calendar_of(keys) is None:
        return first
    same_kind = len({str(index.dtype) for index in indexes.values()}) == 1
    return (first if same_kind else keys)[keys.argsort()]


def timeline_of(x: Any) -> Timeline:
    """The sorted labels of an index, a series or a table that was passed as `x`."""
    frame = pd.DataFrame(index=x) if isinstance(x, pd.Index) else as_frame(x, "x", "x")
    return in_time_order(frame, None)[1]
