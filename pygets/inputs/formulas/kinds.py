"""What an expression may give besides numbers and text, and what it learns from the sample.

Numbers are floats, text is a str or a Categorical, and a single TRUE or FALSE is a bool.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class MatrixTerm:
    """A term with several columns, by the suffix of each one's name."""

    columns: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Factor:
    """Categories that the user asked for, so that numbers written as text are no mistake."""

    values: pd.Categorical


@dataclass(frozen=True, eq=False)
class Logical:
    """TRUE and FALSE as 1 and 0, with NaN for missing. R codes them as a category."""

    values: Floats


def logical(values: Any) -> Logical | bool:
    array = np.asarray(values, dtype=np.float64)
    return bool(array) if array.ndim == 0 and not np.isnan(array) else Logical(array)


def plain(value: Any) -> Any:
    return value.values if isinstance(value, Factor | Logical) else value


def is_text(value: Any) -> bool:
    is_list = isinstance(value, np.ndarray) and value.dtype.kind in "OU"
    return is_list or isinstance(value, str | pd.Categorical)


class Memory:
    """What terms learn from the sample, such as a mean, replayed unchanged in forecasts."""

    def __init__(self, learnt: Sequence[Any] = ()) -> None:
        self.learnt = list(learnt)
        self._used = 0

    def recall(self, learn: Callable[[], _T]) -> _T:
        if self._used == len(self.learnt):
            self.learnt.append(learn())
        self._used += 1
        value: _T = self.learnt[self._used - 1]
        return value
