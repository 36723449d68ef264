"""Stata's .dta files."""

import io
import warnings

import numpy as np
import pandas as pd

from pygets.core.errors import DataWarning, warn
from pygets.io.formats.content import damaged
from pygets.io.table import Table


def read_stata(content: bytes) -> Table:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnicodeWarning)
        try:
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        except Exception as error:  # pandas lets struct's and numpy's errors through
            raise damaged("a Stata file", error) from error
        labelled = _labelled(content, frame)
    for name in list(frame):
        column = labelled[name]
        # A measurement may have a label on a few values, and must not become a factor for that.
        if column.dtype == "category" and all(isinstance(c, str) for c in column.cat.categories):
            frame[name] = column
        elif frame[name].dtype.kind in "if":
            # Stata's one-byte integers would overflow in a formula.
            frame[name] = frame[name].astype(np.int64 if frame[name].dtype.kind == "i" else float)
        elif frame[name].dtype.kind == "O":
            frame[name] = frame[name].mask(frame[name] == "")
    return Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _labelled(content: bytes, codes: pd.DataFrame) -> pd.DataFrame:
    """The columns with their value labels, but for any in which two values share a label."""
    names = list(codes.columns)
    try:
        return pd.read_stata(io.BytesIO(content), columns=names, order_categoricals=False)
    except ValueError:
        if len(names) == 1:
            warn(f"Two values of {names[0]!r} share a label, so it holds their codes.", DataWarning)
            return codes
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    return pd.concat([_labelled(content, codes[half]) for half in halves], axis="columns")
