"""The periods after a sample, and the values that the user gives for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.limits import FORECAST_PERIODS, refuse_above
from pygets.inputs.calendars import calendar_of, continued, first_gap
from pygets.inputs.design import Design
from pygets.inputs.formulas.bound import BoundFormula
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.frames import as_frame, is_labelled, single_column
from pygets.inputs.source import Regressors, Table
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import Variable, as_numbers, concatenate, read_variable

_DEFAULT_HORIZON = 12
_UNNAMED = "\0"  # a prefix that no real column has


@dataclass(frozen=True, eq=False)
class Future:
    timeline: Timeline
    past: Timeline  # the source's rows up to the sample's end
    named: dict[str, "pd.Series[Any]"]
    unnamed: dict[str, Floats]  # matrices, by the option that brought them
    names: dict[str, list[str]]  # of the columns in `named`, by the option that brought them

    def __len__(self) -> int:
        return len(self.timeline)

    def first(self, periods: int) -> "Future":
        named = {name: values.iloc[:periods] for name, values in self.named.items()}
        unnamed = {option: values[:periods] for option, values in self.unnamed.items()}
        return Future(self.timeline.take(slice(periods)), self.past, named, unnamed, self.names)

    @property
    def clock(self) -> Clock:
        return Clock.of(self.past.followed_by(self.timeline))

    def variable(self, name: str, known: Variable) -> Variable:
        """The past and future of a variable whose values on the source's rows are `known`."""
        start = len(self.past)
        if name in self.named:
            later = read_variable(self.named[name], name)
        elif name == self.past.dates.name and self.timeline.dates.dtype.kind in "iuf":
            later = np.asarray(self.timeline.dates, dtype=np.float64)
        else:
            # Beside new data, the fitted data's later rows would hide a misspelt name.
            end = start if self.named else start + len(self)
            trailing = pd.Series(known[start:end]).reindex(range(len(self)))
            later = read_variable(trailing, name)
        return concatenate(known[:start], later, name)

    def variables(self, formula: BoundFormula) -> dict[str, Variable]:
        return {name: self.variable(name, known) for name, known in formula.variables.items()}

    def regressors(self, block: Regressors) -> Floats:
        """A block's future rows, with NaN where its values were not given."""
        if block.formula is not None:
            return block.formula.regressors(self.variables(block.formula), self.clock)[-len(self) :]
        pairs = zip(block.names, block.values.T, strict=True)
        return np.column_stack([as_numbers(self.variable(n, v), n) for n, v in pairs])[-len(self) :]

    def lacks(self, name: str, step: int, option: str) -> PygetsError:
        return PygetsError(
            f"The forecast needs {name!r} at {self.timeline.place(step)}, and has no value for "
            f"it. Pass the future values of its variables as {option}, or lower n_ahead."
        )


def read_future(design: Design, n_ahead: object, given: Mapping[str, Any]) -> Future:
    """`given` holds the new data by option. Rows go by their dates, or else by position."""
    past = design.source.timeline.take(slice(int(design.rows[-1]) + 1))
    horizon = None if n_ahead is None else options.count("n_ahead", n_ahead)
    frames, own_dates = {}, None
    for option, data in given.items():
        if data is not None:
            frame = _frame(_as_row(data, design, option, horizon), option, horizon)
            frames[option], dates = _after_sample(frame, past, design.source.table, option)
            own_dates = dates or own_dates
    if horizon is None:
        horizon = max((len(frame) for frame in frames.values()), default=_DEFAULT_HORIZON)
    refuse_above(FORECAST_PERIODS, horizon, "periods ahead", "Lower n_ahead.")
    named: dict[str, pd.Series[Any]] = {}
    unnamed, names = {}, {}
    for option, frame in frames.items():
        if len(frame) < max(horizon, 1):
            raise PygetsError(
                f"{option} has {len(frame)} rows after the sample, and the forecast needs "
                f"{max(horizon, 1)}. Give more rows, or a smaller n_ahead."
            )
        columns = {name: single_column(frame, name).iloc[:horizon] for name in frame.columns}
        if columns and all(name.startswith(_UNNAMED) for name in columns):
            values = [as_numbers(read_variable(c, option), option) for c in columns.values()]
            unnamed[option] = np.column_stack(values)
        else:
            named |= columns
            names[option] = list(columns)
    trailing = design.source.timeline.take(slice(len(past), len(past) + horizon))
    timeline = own_dates or (trailing if len(trailing) == horizon else past.future(horizon))
    return Future(timeline.take(slice(horizon)), past, named, unnamed, names)


def _as_row(data: Any, design: Design, option: str, horizon: int | None) -> Any:
    """One period's values, such as `frame.iloc[t]`, as a table of one row. Other data pass."""
    sources = [column.base or column for column in design.columns]
    if isinstance(data, pd.Series) and all(isinstance(label, str) for label in data.index):
        known = {*design.names, *design.source.table.frame.columns}
        known |= {name for column in sources if column.block for name in column.block.names}
        if known.isdisjoint(data.index) and not (option == "newvxreg" and data.name is None):
            return data
        row = data.to_frame().T.infer_objects()
        # A row of the sample, or a mean, stands for the next period whatever it is called.
        is_dated = data.name is not None and design.timeline.find(data.name) is None
        return row if is_dated and not design.timeline.counted else row.reset_index(drop=True)
    regressors = {(column.block, column.position) for column in sources if column.block}
    plain = isinstance(data, np.ndarray | list | tuple | pd.Series)
    if plain and option == "newmxreg" and horizon in (None, 1) and len(regressors) > 1:
        unlabelled = not isinstance(data, pd.Series) or data.index.dtype.kind in "iu"
        if unlabelled and all(np.isscalar(value) for value in data):
            return np.array([list(data)])
    return data


def _frame(data: Any, option: str, horizon: int | None) -> pd.DataFrame:
    if isinstance(data, Mapping):  # one number holds for every period
        n = horizon or max((np.size(values) for values in data.values()), default=1)
        data = {name: [v] * n if np.isscalar(v) else v for name, v in data.items()}
    if isinstance(data, pd.DataFrame) and isinstance(data.columns, pd.RangeIndex):
        data = data.add_prefix(_UNNAMED)
    return as_frame(data, option, _UNNAMED)


def _holds_the_sample(frame: pd.DataFrame, fitted: pd.DataFrame) -> bool:
    """Whether the frame has the fitted rows under their own numbers, and so is not all new."""
    if fitted.index.dtype.kind not in "iu" or not frame.index.is_unique:
        return False
    shared = [
        name for name in fitted.select_dtypes("number") if name in frame.select_dtypes("number")
    ]
    if not shared or not fitted.index.isin(frame.index).all() or len(frame) == len(fitted):
        return False
    ours, theirs = (each[shared].astype(float) for each in (fitted, frame.loc[fitted.index]))
    return bool(((ours == theirs) | ours.isna()).all(axis=0).any())


def _after_sample(
    frame: pd.DataFrame, past: Timeline, table: Table, option: str
) -> tuple[pd.DataFrame, Timeline | None]:
    """The frame's rows that follow the sample, and their dates if no calendar foretells them."""
    time = table.time or past.dates.name
    has_column = time is not None and time in frame.columns
    labels = pd.Index(frame[time]) if has_column else frame.index
    named = has_column or (time is not None and labels.name == time)
    numbered = labels.dtype.kind in "iu" and not named
    if numbered and _holds_the_sample(frame, fitted := table.frame.iloc[: len(past)]):
        frame = frame.iloc[frame.index.get_indexer(fitted.index).max() + 1 :]
        labels = frame.index
    dated = not numbered or (is_labelled(frame) and past.dates.equals(past.index))
    keys = _on_calendar(labels, past) if dated and not past.counted else None
    if numbered and past.index.equals(pd.RangeIndex(len(past))) and is_labelled(frame):
        past = Timeline(past.index, past.index, past.index, counted=False)
        keys = labels if len(labels) and labels.max() >= len(past) else None
    if keys is None or past.calendar is None:
        text = past.calendar is None and not numbered
        if text and past.dates.isin(labels).all():
            frame, labels = frame[~labels.isin(past.dates)], labels[~labels.isin(past.dates)]
        return frame, Timeline(labels, labels, None, counted=False) if text else None
    rows = keys.argsort()
    rows = rows[np.asarray(keys[rows] > past.calendar[-1])]
    if len(rows) == 0 or keys[rows].has_duplicates:
        raise PygetsError(
            f"{option} must have one row for each date after the sample, which ends in "
            f"{past.label(len(past) - 1)}. To match rows by position, drop its dates."
        )
    own = Timeline(labels[rows], labels[rows], keys[rows], counted=False)
    expected = continued(past.calendar, len(rows))
    daily = isinstance(keys, pd.DatetimeIndex) or getattr(keys, "freqstr", "") in ("D", "B")
    if expected is None or daily:  # holidays cannot be foreseen
        both = past.followed_by(own)
        if (row := first_gap(past.calendar.append(keys[rows]), len(past))) is not None:
            raise PygetsError(
                f"{option} has no row between {both.label(row)} and {both.label(row + 1)}. "
                "Forecasts go on from the end of the sample, so give every date from there."
            )
        return frame.iloc[rows], own
    differs = np.flatnonzero(np.asarray(expected != keys[rows]))
    if len(differs):
        raise PygetsError(
            f"{option} has no row for {expected[differs[0]]}. Forecasts go on from the end of the "
            "sample, so give every date from there."
        )
    return frame.iloc[rows], None


def _on_calendar(labels: pd.Index, past: Timeline) -> pd.Index | None:
    """The labels in the form of the sample's calendar, if they are the same kind of thing."""
    keys = labels if isinstance(labels, pd.DatetimeIndex) else calendar_of(labels)
    calendar = past.calendar
    if keys is None or calendar is None:
        return None
    if isinstance(keys, pd.PeriodIndex) and not isinstance(calendar, pd.PeriodIndex):
        keys = keys.to_timestamp()
    if isinstance(calendar, pd.PeriodIndex):
        if isinstance(keys, pd.DatetimeIndex):
            return keys.tz_localize(None).to_period(calendar.freqstr)
        return keys.asfreq(calendar.freqstr) if isinstance(keys, pd.PeriodIndex) else None
    if isinstance(calendar, pd.DatetimeIndex):
        if not isinstance(keys, pd.DatetimeIndex):
            return None
        return keys.tz_convert(calendar.tz) if keys.tz else keys.tz_localize(calendar.tz)
    return pd.Index(keys.year) if isinstance(keys, pd.DatetimeIndex) else keys
