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

    The first column is the response. `raw` holds the series behind the columns: they say whether
    a missing value is a hole or an end, and let an error name the real culprit.
    """
    absent = ~np.isfinite(values) if table.drop_missing else np.isnan(values)
    complete = np.flatnonzero(~absent.any(axis=1))
    if len(complete) == 0:
        worst = int(absent.sum(axis=0).argmax())
        raise PygetsError(
            f"No row is complete: {names[worst]!r} is missing in {absent[:, worst].sum()} of "
            f"{len(values)} rows. Leave it out, or use shorter lags or a longer sample."
        )
    first, last, notes = int(complete[0]), int(complete[-1]), tuple[str, ...]()
    if len(complete) < len(values):
        series = raw or dict(zip(names, values.T, strict=True))
        last, notes = _ends(first, last, np.flatnonzero(~absent[:, 0]), series, table)
    span = np.arange(first, last + 1)
    rows = complete if table.drop_missing else span
    require_finite(values, names, table, rows, raw)
    if len(rows) == len(span):
        return rows, notes
    dropped = np.setdiff1d(span, rows)
    count = f"{len(dropped)} row{'s' * (len(dropped) > 1)}"
    place = table.timeline.place(int(dropped[0]))
    return rows, (*notes, warn(f"Dropped {count} with missing values, from {place}.", DataWarning))


def _ends(
    first: int, last: int, observed: Ints, series: Mapping[str, Variable], table: Table
) -> tuple[int, tuple[str, ...]]:
    """Where the data end, and what there is to say of rows outside the complete ones.

    A hole whose lags reach the end leaves no complete row after it, but it is still a hole.
    """
    place, notes = table.timeline.place, []
    present = {name: np.flatnonzero(~pd.isna(values)) for name, values in series.items()}
    if not (present := {name: rows for name, rows in present.items() if len(rows)}):
        return last, ()
    latest = max(present, key=lambda name: present[name][0])
    shortest = min(present, key=lambda name: present[name][-1])
    start, end = int(present[latest][0]), int(present[shortest][-1])
    holes = {
        name: np.setdiff1d(np.arange(start, min(end + 1, rows[-1])), rows)
        for name, rows in present.items()
        if len(rows) <= rows[-1] - rows[0]
    }
    early = [(int(rows[0]), name) for name, rows in holes.items() if (rows < first).any()]
    if early:
        row, name = min(early)
        message = f"The sample starts only at {place(first)}: {name!r} is missing at {place(row)}."
        notes.append(warn(message, DataWarning))
    elif observed[0] < start <= first:
        notes.append(f"Earlier rows were left out, as {latest!r} starts at {place(start)}.")
    if any((rows > first).any() for rows in holes.values()):
        last = max(last, end)
    if end <= last < observed[-1]:
        notes.append(f"Later rows were left out, as {shortest!r} ends at {place(end)}.")
    return last, tuple(notes)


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
