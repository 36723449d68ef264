"""The periods after a sample, and the values that the user gives for them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints, floats
from pygets.core.errors import PygetsError
from pygets.core.limits import FORECAST_PERIODS, refuse_above
from pygets.inputs.design import Design
from pygets.inputs.formulas.bound import BoundFormula
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.frames import as_frame, single_column
from pygets.inputs.later_rows import UNNAMED, later_rows
from pygets.inputs.source import Regressors
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import Variable, as_numbers, concatenate, read_variable

_DEFAULT_HORIZON = 12


@dataclass(frozen=True, eq=False)
class Future:
    timeline: Timeline
    past: Timeline  # the source's rows up to the sample's end
    named: dict[str, "pd.Series[Any]"]
    unnamed: dict[str, Floats]  # matrices, by the option that brought them
    names: dict[str, list[str]]  # of the columns in `named`, by the option that brought them
    periods: Ints  # of the past's rows and then the future's

    def __len__(self) -> int:
        return len(self.timeline)

    def first(self, periods: int) -> "Future":
        named = {name: values.iloc[:periods] for name, values in self.named.items()}
        unnamed = {option: values[:periods] for option, values in self.unnamed.items()}
        timeline, times = (
            self.timeline.take(slice(periods)),
            self.periods[: len(self.past) + periods],
        )
        return Future(timeline, self.past, named, unnamed, self.names, times)

    @property
    def times(self) -> Ints:
        """They go on from the design's."""
        return self.periods[len(self.past) :]

    @cached_property
    def clock(self) -> Clock:
        clock, row = Clock.of(self.past.followed_by(self.timeline)), floats(self.periods + 1)
        return Clock(row, row if clock.years is clock.row else clock.years, clock.season)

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
            blocks = [c for each in design.columns if (c := each.base or each).block]
            known = {column.name: column.values(design.source) for column in blocks}
            frames[option], dates = later_rows(frame, design.source.table, len(past), option, known)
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
        if columns and all(name.startswith(UNNAMED) for name in columns):
            values = [as_numbers(read_variable(c, option), option) for c in columns.values()]
            unnamed[option] = np.column_stack(values)
        else:
            named |= columns
            names[option] = list(columns)
    whole, start = design.source.timeline, len(past)
    timeline, times = whole.take(slice(start, start + horizon)), whole.times[: start + horizon]
    # The fitted data's later rows lend their dates, but not across a gap that new data fill.
    skips = len(timeline) == horizon and times[-1] - times[start - 1] > horizon
    if own_dates or len(timeline) < horizon or (skips and frames):
        timeline = (own_dates or past.future(horizon)).take(slice(horizon))
        times = np.append(times[:start], whole.times_after(start - 1, timeline))
    return Future(timeline, past, named, unnamed, names, times)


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
        data = data.add_prefix(UNNAMED)
    return as_frame(data, option, UNNAMED)
