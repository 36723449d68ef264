"""The rows that estimation can use, and the errors for data that leave too few."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import DataWarning, PygetsError, warn
from pygets.inputs.source import Table
from pygets.inputs.values import Variable

_LARGEST, _SMALLEST = 1e70, 1e-70  # fourth powers must stay within floating point


def usable_rows(
    values: Floats,
    names: Sequence[str],
    table: Table,
    raw: Mapping[str, Variable] | None = None,
) -> tuple[Ints, tuple[str, ...]]:
    """Trim missing values at both ends, and refuse or drop those inside.

    `raw` holds the variables behind the columns, so that an error can name the real culprit.
    """
    absent = ~np.isfinite(values) if table.drop_missing else np.isnan(values)
    complete = np.flatnonzero(~absent.any(axis=1))
    if len(complete) == 0:
        worst = int(absent.sum(axis=0).argmax())
        raise PygetsError(
            f"No row is complete: {names[worst]!r} is missing in {absent[:, worst].sum()} of "
            f"{len(values)} rows. Leave it out, or use shorter lags or a longer sample."
        )
    span = np.arange(complete[0], complete[-1] + 1)
    rows = complete if table.drop_missing else span
    require_finite(values, names, table, rows, raw)
    if len(rows) == len(span):
        return rows, ()
    dropped = np.setdiff1d(span, rows)
    count = f"{len(dropped)} row{'s' * (len(dropped) > 1)}"
    first = table.timeline.place(int(dropped[0]))
    return rows, (warn(f"Dropped {count} with missing values, from {first}.", DataWarning),)


def require_finite(
    values: Floats,
    names: Sequence[str],
    table: Table,
    rows: Ints,
    raw: Mapping[str, Variable] | None = None,
    remedy: str = 'Fill it in, shorten the sample, or pass missing="drop" to leave such rows out.',
) -> None:
    used = values[rows]
    sizes = np.abs(used).max(axis=0, initial=0)
    if not np.isfinite(sizes).all():
        at, column = np.argwhere(~np.isfinite(used))[0]
        row, name = int(rows[at]), names[column]
        kind = "a missing" if np.isnan(used[at, column]) else "an infinite"
        for variable, series in (raw or {}).items():
            holes = np.flatnonzero(np.asarray(pd.isna(series))[rows[0] : row + 1])
            if len(holes) and variable in name and kind == "a missing":
                row, name = int(rows[0] + holes[-1]), variable
                break
        raise PygetsError(f"{name!r} has {kind} value at {table.timeline.place(row)}. {remedy}")
    extreme = np.flatnonzero((sizes > _LARGEST) | ((sizes < _SMALLEST) & (sizes > 0)))
    if len(extreme):
        raise PygetsError(
            f"{names[extreme[0]]!r} has values of size {sizes[extreme[0]]:.1e}, beyond the range "
            f"{_SMALLEST:g} to {_LARGEST:g} that can be computed with. Rescale it."
        )


def require_variation(y: Floats, name: str) -> None:
    if np.ptp(y) <= 4 * np.finfo(np.float64).eps * np.abs(y).max():
        raise PygetsError(
            f"{name!r} is constant ({y[0]:g}) over its {len(y)} usable rows, so there is nothing "
            "to explain. Check the column and the sample."
        )
