"""Options that hold regressors, such as `mxreg`, `vxreg` and `uis`, as named numbers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Ints
from pygets.core.errors import PygetsError
from pygets.inputs.design import unique_names
from pygets.inputs.formulas.binding import evaluate_formula
from pygets.inputs.frames import as_frame
from pygets.inputs.source import Regressors, Table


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
