"""The statistics of residuals on which doubts rest, and how much persistence does harm.

Persistence is the sum of an autoregression's coefficients. Each threshold answers its own
question, and is lower where the sum that it is given has been biased down.
"""

import math
from collections.abc import Sequence

import numpy as np

from pygets.core.arrays import Floats

# Of the response's lags, which `inference()` holds fixed although they move with the response.
SLOW_ADJUSTMENT = 0.7  # estimated without the indicators
SLOW_PANEL_ADJUSTMENT = 0.5  # estimated beside unit effects and steps, which both lower it

# Of modelled errors.
LASTING_SHOCKS = 0.55  # one large shock then fades slowly enough to pass for a step
SLOW_ERRORS = 0.75  # a filter is then too poorly estimated for an F test to keep its size
WANDERING_ERRORS = 0.85  # a run of ordinary shocks, or a missing trend, then passes for steps
NEAR_UNIT_ROOT = 0.95  # the mean of the errors is then barely determined

HARMLESS_CORRELATION = 0.12  # at one lag; in a long sample less is significant, but does no harm

_GEARY_MEAN = math.sqrt(2 / math.pi)
_GEARY_SPREAD = math.sqrt(1 - 3 / math.pi)  # times the root of the rows


def autocorrelation(resid: Floats, lag: int = 1) -> float:
    """About zero, and not about the mean."""
    return float(resid[lag:] @ resid[:-lag]) / max(float(resid @ resid), 1e-300)


def resembles_random_walk(resid: Floats) -> bool:
    """Whether a unit root cannot be ruled out, by Dickey and Fuller's n·(1 − ρ).

    A regression of unrelated random walks rarely takes it above 35. In a short sample any ρ stays
    below that, so ρ must also be above a half.
    """
    first = autocorrelation(resid)
    return first > 0.5 and len(resid) * (1 - first) < 35


def kurtosis(resid: Floats) -> float:
    """About zero, and without the rows that a dummy fits exactly. Normal errors give 3."""
    shares = resid**2 / (resid @ resid)
    return float(shares @ shares * (shares > 1e-20).sum())


def kurtosis_excess(resid: Floats) -> float:
    """In its limiting standard errors. It is skewed, so normal samples often exceed 2."""
    return (kurtosis(resid - resid.mean()) - 3) / math.sqrt(24 / len(resid))


def geary_excess(resid: Floats) -> float:
    """How heavy the tails are by Geary's ratio of mean to standard deviation, in standard errors.

    Unlike the kurtosis, it still sees them once impulses have removed the largest errors.
    """
    ratio = float(np.abs(resid).mean()) / math.sqrt(np.mean(resid**2))
    return (_GEARY_MEAN - ratio) * math.sqrt(len(resid)) / _GEARY_SPREAD


def padded_lags(values: Floats, lags: Sequence[int]) -> Floats:
    """A column for each lag of a vector, with zeros before the first row."""
    columns = np.zeros((len(values), len(lags)))
    for column, k in zip(columns.T, lags, strict=True):
        column[k:] = values[:-k]
    return columns
