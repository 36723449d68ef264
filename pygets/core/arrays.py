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
