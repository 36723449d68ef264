"""The limiting distribution of the sup-Wald statistic, for any degrees of freedom and trimming."""

from __future__ import annotations

import functools
import math

import numpy as np
from scipy import special

from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.core.options import count, number, probability
from pygets.core.public import public

MOST_DF = 1_000
SMALLEST_LEVEL = 1e-100
_NODES = 20  # on Talbot's contour; with more, rounding outweighs the gain
_SHORT_SPAN = 1e-5  # below it two terms of an expansion are as accurate
OVERSHOOT = 0.5826  # the mean overshoot of a Gaussian random walk, in steps' standard deviations


@public
def supwald_pvalue(
    statistic: float, df: int, *, trim: float = 0.15, nobs: int | None = None
) -> float:
    """The p-value of a sup-Wald statistic in its limiting distribution.

    It is computed, not looked up or simulated, and keeps its relative accuracy far into the tail.

    Parameters
    ----------
    statistic
        The largest Wald statistic over the splits. Multiply a sup-F statistic that was divided
        by its degrees of freedom by `df` first.
    df
        The number of coefficients that may shift, up to 1,000.
    trim
        The share of the sample left out at each end, between 0 and 0.5.
    nobs
        Correct for a maximum over the splits of only this many observations. Published tables
        were simulated on such grids. It rarely improves the size of a test.

    Returns
    -------
    float
        The chance of a larger statistic when nothing breaks.

    References
    ----------
    Andrews, D. W. K. (1993). Tests for parameter instability and structural change with unknown
    change point. *Econometrica* 61, 821–856.

    Examples
    --------
    >>> from pygets import supwald_pvalue
    >>> round(supwald_pvalue(9.11, 1, trim=0.10), 6)
    0.054772
    """
    df, trim = _checked(df, trim)
    if isinstance(statistic, float) and statistic == math.inf:
        return 0.0
    value = number("statistic", statistic)
    if nobs is not None:
        root = math.sqrt(max(value, 0)) + grid_shift(trim, count("nobs", nobs))
        value = root * root if value > 0 else 0
    return tail(value, df, trim)


@public
def supwald_critical_value(
    level: float, df: int, *, trim: float = 0.15, nobs: int | None = None
) -> float:
    """The value that a sup-Wald statistic exceeds with probability `level` in the limit.

    Parameters
    ----------
    level
        The significance level, such as 0.05.
    df
        The number of coefficients that may shift, up to 1,000.
    trim
        The share of the sample left out at each end, between 0 and 0.5.
    nobs
        Correct for a maximum over the splits of only this many observations, as in
        :func:`supwald_pvalue`.

    Returns
    -------
    float
        The critical value, on the scale of a Wald statistic: it is not divided by `df`.

    References
    ----------
    Andrews, D. W. K. (1993). Tests for parameter instability and structural change with unknown
    change point. *Econometrica* 61, 821–856.

    Examples
    --------
    >>> from pygets import supwald_critical_value
    >>> round(supwald_critical_value(0.05, 1, trim=0.10), 3)
    9.315
    """
    level = probability("level", level)
    if level < SMALLEST_LEVEL:
        raise PygetsError(f"level must be at least {SMALLEST_LEVEL:g}, not {level!r}.")
    df, trim = _checked(df, trim)
    value = critical_value(level, df, trim)
    if nobs is None:
        return value
    return max(math.sqrt(value) - grid_shift(trim, count("nobs", nobs)), 0) ** 2


def tail(statistic: float, df: int, trim: float) -> float:
    """The chance of starting above `statistic`, plus that of crossing it later."""
    x, b = statistic / 2, df / 2
    if x <= 0 or x == math.inf:
        return float(x <= 0)
    twice_density = math.exp((b - 1) * math.log(x) - x - math.lgamma(b))
    if twice_density == 0:
        return float(statistic < df)
    pvalue = special.gammaincc(b, x) + twice_density * _crossings(x, b, _span(trim))
    return min(max(float(pvalue), 0.0), 1.0)


@functools.lru_cache(maxsize=256)
def critical_value(level: float, df: int, trim: float) -> float:
    from scipy.optimize import brentq

    @functools.cache
    def excess(value: float) -> float:
        return math.log(max(tail(value, df, trim), 1e-300) / level)

    # The supremum exceeds any one of its χ² terms.
    low = float(special.chdtri(df, level))
    high = low + 8 + 3 * math.sqrt(df)
    while excess(high) > 0:
        low, high = high, high * 1.25
    return low if excess(low) <= 0 else float(brentq(excess, low, high, xtol=1e-10))


def _crossings(x: float, b: float, span: float) -> float:
    """Invert g(s)/s² on Talbot's contour, where g = x·M'/M for Kummer's function M(s, b, x)."""
    if span < _SHORT_SPAN:
        # The continued fraction would need millions of terms; g's expansion in large s needs two.
        return 2 * math.sqrt(x * span / math.pi) + (x - b + 0.5) / 2 * span
    radius = 2 * _NODES / (5 * span)
    angle = np.arange(1, _NODES) * np.pi / _NODES
    cot = 1 / np.tan(angle)
    s = radius * np.append(1, angle * (cot + 1j))
    weights = np.append(0.5, 1 + 1j * (angle + (angle * cot - 1) * cot))
    g = np.zeros_like(s)
    # Other recurrences for Kummer's function fail in the far tail.
    for j in range(int(60 + 2 * x + 4 * math.sqrt(x * np.abs(s).max())), -1, -1):
        g = x * (s + g) / (b + j + g)
    return float(radius / _NODES * (weights * np.exp(s * span) * g / s**2).real.sum())


def _span(trim: float) -> float:
    """The length of the trimmed sample on the clock that makes the Wald process stationary."""
    return 2 * (math.log1p(-trim) - math.log(trim))


def grid_shift(trim: float, nobs: float) -> float:
    """How far the root of a maximum over the splits of `nobs` rows falls short of the limit's."""
    steps = nobs * trim * (1 - trim)
    return OVERSHOOT * 4 * (1 - 2 * trim) / (_span(trim) * math.sqrt(steps))


def _checked(df: object, trim: object) -> tuple[int, float]:
    whole = count("df", df)
    refuse_above(MOST_DF, whole, "degrees of freedom", "Test fewer coefficients.")
    return whole, number("trim", trim, 0, 0.5)
