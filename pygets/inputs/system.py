"""Several series on one sample, for models with no single response."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, read_only
from pygets.core.errors import PygetsError, suggestion
from pygets.inputs.build import build_design, fitted_design, is_statsmodels
from pygets.inputs.design import Design
from pygets.inputs.frames import as_frame, single_column
from pygets.inputs.regressors import read_regressors
from pygets.inputs.roles import current_variables
from pygets.inputs.sample import require_finite, usable_rows
from pygets.inputs.source import Table
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import as_numbers, read_variable


@dataclass(frozen=True, eq=False)
class System:
    """Finite values, rows by variables, in time order and without a gap."""

    values: Floats
    names: tuple[str, ...]
    timeline: Timeline
    notes: tuple[str, ...]


def build_system(
    data: Any, variables: object = None, *, time: Any = None, missing: str = "raise"
) -> System:
    """The columns of a table, or a fitted model's response and current regressors."""
    options.choice("missing", missing, ("raise", "drop"))
    design = build_design(data) if is_statsmodels(data) else fitted_design(data)
    names = [str(name) for name in options.as_list(variables)]
    if design is not None:
        if time is not None:
            raise PygetsError("A fitted model brings its own dates, so leave out time=.")
        table = design.source.table
        names = names or [design.response, *(c.name for c in current_variables(design))]
    else:
        is_read = isinstance(data, Table)
        table = data if is_read else Table.read(as_frame(data, "data", "x"), time, missing)
        if isinstance(data, np.ndarray):
            table = replace(table, timeline=replace(table.timeline, index=table.timeline.dates))
        names = names or [name for name in table.frame.columns if name != table.time]
    if not names:
        raise PygetsError("The data have no columns besides the dates. Pass the series to model.")
    values = np.column_stack([named_series(name, table, design) for name in names])
    if len(complete := np.flatnonzero(~np.isnan(values).any(axis=1))):
        remedy = "A system with lags cannot skip a row. Fill it in, or use the rows on one side."
        require_finite(values, names, table, np.arange(complete[0], complete[-1] + 1), None, remedy)
    rows, notes = usable_rows(values, names, table)
    timeline = table.timeline.take(rows)
    timeline.require_no_gap()
    return System(read_only(values[rows]), tuple(names), timeline, (*table.notes, *notes))


def named_series(name: str, table: Table, design: Design | None) -> Floats:
    """On all rows: the model's response or regressor, a column of the data, or a formula term."""
    known = list(table.frame.columns)
    if design is not None:
        if name == design.response:
            return design.source.y
        columns = {c.name: c for c in design.columns if c.block or c.role != "indicator"}
        if name in columns:
            return columns[name].values(design.source)
        known += list(columns)
    if name in table.frame.columns:
        return as_numbers(read_variable(single_column(table.frame, name), name), name)
    if "(" not in name:
        raise PygetsError(
            f"variables has {name!r}, which is not in the data.{suggestion(name, known)}"
        )
    block = read_regressors(name, table, "variables")
    if len(block.names) != 1:
        raise PygetsError(f"variables has {name!r}, which gives several columns. List each one.")
    return block.values[:, 0]
