"""Options that hold a number for each row, such as `mxreg`, `uis` and `weights`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import DataWarning, PygetsError, suggestion, warn
from pygets.inputs.design import unique_names
from pygets.inputs.formulas.binding import evaluate_formula
from pygets.inputs.frames import as_frame, single_column
from pygets.inputs.source import Regressors, Table
from pygets.inputs.values import as_numbers, read_variable


def read_regressors(
    data: Any,
    table: Table,
    option: str,
    *,
    engine: str = "r",
    sample: Ints | None = None,
    prefix: str | None = None,
) -> Regressors:
    """A matrix, frame or dict, or a one-sided formula such as "~ w + L(z, 0:2)".

    Values may be missing. `sample` lets a matrix cover only the estimation sample.
    """
    if isinstance(data, str):
        evaluated = evaluate_formula(data if "~" in data else f"~ {data}", table, engine)
        if evaluated.y is not None:
            raise PygetsError(f'{option} must have no response: write it like "~ w1 + w2".')
        return Regressors(tuple(evaluated.names), evaluated.x, evaluated.formula, evaluated.notes)
    prefix = prefix or option
    is_plain_matrix = type(data) is np.ndarray and data.ndim == 2 and data.dtype.kind in "biuf"
    if is_plain_matrix and len(data) == len(table.timeline) and table.order is None:
        names = tuple(f"{prefix}{j + 1}" for j in range(data.shape[1]))
        return Regressors(names, data.astype(np.float64))
    frame = table.aligned(
        as_frame(data, option, prefix),
        option,
        sample,
        indexed=isinstance(data, pd.Series | pd.DataFrame),
    )
    frame = frame.set_axis(unique_names(list(frame.columns)), axis="columns")
    if all(dtype.kind in "biuf" for dtype in frame.dtypes):
        values = np.array(frame.to_numpy(dtype=np.float64, na_value=np.nan))
        return Regressors(tuple(frame.columns), values)
    own = replace(table, frame=frame.set_axis(pd.RangeIndex(len(frame))))
    return read_regressors("~ .", own, option)


_WIDEST_RATIO = 1e12  # beyond it the light rows are lost in rounding


def read_weights(weights: Any, table: Table) -> Floats:
    """A column's name, or values aligned as regressors are. They may be missing."""
    if isinstance(weights, str):
        if weights not in table.frame.columns:
            raise PygetsError(
                f"weights names {weights!r}, which is not a column of the data."
                f"{suggestion(weights, table.frame.columns)}"
            )
        values = as_numbers(read_variable(single_column(table.frame, weights), weights), weights)
    else:
        if (
            np.isscalar(weights)
            or len((read := read_regressors(weights, table, "weights")).names) != 1
        ):
            raise PygetsError("weights must be a column's name, or one number for each row.")
        values = read.values[:, 0]
    if len(bad := np.flatnonzero((values < 0) | np.isinf(values))):
        raise PygetsError(
            f"The weight at {table.timeline.place(int(bad[0]))} is {values[bad[0]]:g}, and weights "
            "must be finite and not negative. Correct it, or set it to 0 to leave the row out."
        )
    return values


def rows_with_weight(rows: Ints, weights: Floats, table: Table) -> tuple[Ints, tuple[str, ...]]:
    """The rows that count, and a note if that is not all of them."""
    used = weights[rows]
    if not used.any():
        raise PygetsError("Every weight is 0, so no row is left. Check the weights.")
    if used.max() > _WIDEST_RATIO * used[used > 0].min():
        raise PygetsError(
            f"The weights run from {used[used > 0].min():.1e} to {used.max():.1e}, and the largest "
            f"may be at most {_WIDEST_RATIO:g} times the smallest. Set the tiny ones to 0."
        )
    if used.all():
        return rows, ()
    zeros = rows[used == 0]
    count = f"{len(zeros)} row{'s' * (len(zeros) > 1)}"
    note = f"Left out {count} of weight 0, from {table.timeline.place(int(zeros[0]))}."
    return rows[used > 0], (warn(note, DataWarning),)
