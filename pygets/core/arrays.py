"""Array types."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Lock an array that a result keeps, and return it."""
    array.flags.writeable = False
    return array


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, dtype=np.float64)


def floats_or_nan(value: Any) -> Floats:
    """A copy as floats. What cannot be read is one NaN, for a check of finiteness to refuse."""
    try:
        return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)
