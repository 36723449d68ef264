"""Information criteria, divided by the number of observations as in R gets."""

import numpy as np
from numpy.typing import ArrayLike

from pygets.core.arrays import Floats

INFO_METHODS = ("sc", "aic", "aicc", "hq")


def information_criterion(method: str, llf: ArrayLike, n: int, k: ArrayLike) -> Floats:
    size = np.asarray(k, dtype=np.float64)
    if method == "aicc":
        with np.errstate(divide="ignore"):
            penalty = 2 * size * n / (n - size - 1)
    else:
        penalty = size * {"sc": np.log(n), "aic": 2.0, "hq": 2 * np.log(np.log(n))}[method]
    return np.asarray((penalty - 2 * np.asarray(llf, dtype=np.float64)) / n)
