"""The caller's variables, copied at fitting time so that results never depend on them again."""

import copy
from collections import ChainMap
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import caller
from pygets.inputs.frames import as_frame, join


class CallerScope:
    """Looks up names, dotted ones too, where the user's code would."""

    def __init__(self) -> None:
        frame = caller()[0]
        scopes = [dict(frame.f_locals)]
        # A comprehension or a lambda sees the variables of the function around it.
        while frame.f_code.co_name in ("<listcomp>", "<dictcomp>", "<genexpr>", "<lambda>"):
            outer = frame.f_back
            if outer is None or outer.f_globals is not frame.f_globals:
                break
            frame = outer
            scopes.append(dict(frame.f_locals))
        self.names: Mapping[str, Any] = ChainMap(*scopes, frame.f_globals, {"np": np})

    def get(self, name: str) -> Any:
        head, *attributes = name.split(".")
        value: Any = self.names.get(head)
        for attribute in attributes:
            has_columns = isinstance(value, pd.DataFrame | Mapping)
            value = value.get(attribute) if has_columns else getattr(value, attribute, None)
        return value

    def values(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of `names` that hold data."""
        found = {name: self.get(name) for name in names}
        return {
            name: copy.copy(value)
            for name, value in found.items()
            if np.isscalar(value) or (hasattr(value, "__len__") and not callable(value))
        }


def split_series(
    values: Mapping[str, Any], n: int | None
) -> tuple[pd.DataFrame, dict[str, list[str]], dict[str, Any]]:
    """Sort variables into a frame of series, the columns of each matrix, and constants.

    A series has labels or `n` values; without `n`, as many as the first variable.
    """
    columns: dict[str, Any] = {}
    matrices: dict[str, list[str]] = {}
    constants: dict[str, Any] = {}
    for name, value in values.items():
        n = len(value) if n is None and not np.isscalar(value) else n
        labelled = isinstance(value, pd.Series | pd.DataFrame)
        if np.isscalar(value) or not (labelled or len(value) == n):
            constants[name] = value
        elif np.ndim(value) == 1:
            columns[name] = value
        else:
            frame = as_frame(value, f"The variable {name!r}", "")
            matrices[name] = list(frame.columns)
            for suffix, column in frame.items():
                columns[name + str(suffix)] = column if labelled else column.to_numpy()
    return join(columns), matrices, constants
