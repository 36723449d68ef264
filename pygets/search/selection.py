"""What a search returns, and the rules for ties that all searches share."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, read_only

# Rounding must not decide between equals: the first column, or the first terminal, wins.
_T_SQUARED_TIE = 1e-11
CRITERION_TIE = 1e-10


class Terminal(NamedTuple):
    columns: tuple[int, ...]
    label: str  # "gum", "1-cut", "empty", or "" for the end of a path
    goodness: float
    llf: float
    nobs: int


@dataclass(frozen=True)
class Selection:
    """No terminals means that the general model failed a diagnostic."""

    terminals: tuple[Terminal, ...] = ()
    paths: tuple[tuple[int, ...], ...] = ()  # as in R: j deletes column j from 1, -j locks it
    best: int = 0

    @property
    def columns(self) -> tuple[int, ...]:
        return self.terminals[self.best].columns


def tie_breaks(columns: int) -> Floats:
    """Added to squared t statistics before the smallest is sought."""
    return _T_SQUARED_TIE * np.arange(columns, dtype=np.float64)


@lru_cache(maxsize=4096)
def critical_square(level: float, df: float) -> float:
    return float(special.stdtrit(df, level / 2)) ** 2


@lru_cache(maxsize=256)
def critical_squares(level: float, fewest: int, most: int) -> Floats:
    """Squared critical values of t for each number of degrees of freedom in a range."""
    df = np.arange(fewest, most + 1, dtype=np.float64)
    return read_only(np.asarray(special.stdtrit(df, level / 2) ** 2))


def path_starts(t_squared: Floats, insignificant: Bools, max_paths: int | None) -> Bools:
    """Along the last axis, the least significant `max_paths` of the insignificant columns."""
    if max_paths is None:
        return insignificant
    order = np.argsort(np.where(insignificant, t_squared, np.inf) + tie_breaks(t_squared.shape[-1]))
    return np.asarray(insignificant & (np.argsort(order) < max_paths))
