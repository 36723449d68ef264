"""The misspecification tests that PcGive prints, on one least-squares regression.

A row that an indicator fits exactly has a residual of zero whatever its error was. The tests of
the errors' distribution leave such rows out, so that indicators do not disturb them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, floats
from pygets.core.estimate import Estimate
from pygets.core.ols import independent_columns
from pygets.core.residuals import padded_lags

_FEWEST_FOR_NORMALITY = 8  # the transformed skewness is not defined below it


class BatteryRow(NamedTuple):
    """An F test, or a χ² test if `df_resid` is missing. All is missing if it cannot be run."""

    statistic: float = math.nan
    df: float = math.nan
    df_resid: float = math.nan
    pvalue: float = math.nan


@dataclass(frozen=True)
class Battery:
    ar_lags: int
    arch_lags: int

    def __call__(self, estimate: Estimate) -> Iterator[tuple[str, BatteryRow]]:
        assert estimate.regressors is not None
        assert estimate.std_resid is not None
        resid = estimate.std_resid  # a variance equation loses the first rows
        x = estimate.regressors[-len(resid) :]
        free = free_rows(x)
        yield "AR", _added_columns(resid, x, padded_lags(resid, range(1, self.ar_lags + 1)))
        yield "ARCH", _arch(resid, free, self.arch_lags)
        yield "Normality", doornik_hansen(resid[free])
        # Powers of transformed columns would change with the data's origin. Over the transformed
        # constant, the columns are in the data's own units again.
        one = np.ones(len(x)) if estimate.constant is None else estimate.constant
        resid, x, one = (values[free & (one != 0)] for values in (resid, x, one))
        yield "Hetero", _white(resid, x / one[:, None])
        yield "RESET", _reset(resid, x, one, x @ estimate.params / one)


@dataclass(frozen=True)
class BatteryCheck:
    """Whether a model on a path of the search passes every test."""

    battery: Battery
    level: float
    other: Callable[[Estimate], bool] | None = None  # the user's own test, which applies too

    def __call__(self, estimate: Estimate) -> bool:
        sound = next(self.failures(estimate), None) is None
        return sound and (self.other is None or self.other(estimate))

    def failures(self, estimate: Estimate) -> Iterator[tuple[str, BatteryRow]]:
        return ((name, row) for name, row in self.battery(estimate) if row.pvalue <= self.level)


def robust_ar_pvalue(estimate: Estimate, lags: int) -> float:
    """The score test of the lagged residuals, which holds whatever the errors' variance does."""
    assert estimate.regressors is not None
    assert estimate.std_resid is not None
    resid = estimate.std_resid
    basis, past = (
        np.linalg.qr(estimate.regressors[-len(resid) :])[0],
        padded_lags(resid, range(1, lags + 1)),
    )
    scores = (past - basis @ (basis.T @ past)) * resid[:, None]
    explained = scores @ np.linalg.lstsq(scores, np.ones(len(resid)), rcond=None)[0]
    return float(special.chdtrc(lags, explained.sum()))


def free_rows(x: Floats) -> Bools:
    """The rows that the regressors do not fit exactly."""
    return np.asarray(np.square(np.linalg.qr(x)[0]).sum(axis=1) < 1 - 1e-9)


def doornik_hansen(values: Floats) -> BatteryRow:
    """Skewness and kurtosis, each transformed to a standard normal that holds in small samples."""
    n = len(values)
    if n < _FEWEST_FOR_NORMALITY or not np.ptp(values):
        return BatteryRow()
    z = (values - values.mean()) / values.std()
    skewness, kurtosis = float(np.mean(z**3)), float(np.mean(z**4))

    beta = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega2 = math.sqrt(2 * (beta - 1)) - 1
    scaled = skewness * math.sqrt((omega2 - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    z_skewness = math.asinh(scaled) / math.sqrt(math.log(omega2) / 2)

    common = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
    shape = common * ((n - 2) * (n * n + 27 * n - 70) + skewness**2 * (n - 7) * (n * n + 2 * n - 5))
    gamma = common * (n**3 + 37 * n * n + 11 * n - 313) * (kurtosis - 1 - skewness**2)
    z_kurtosis = (math.cbrt(gamma / (2 * shape)) - 1 + 1 / (9 * shape)) * math.sqrt(9 * shape)

    statistic = z_skewness**2 + z_kurtosis**2
    return BatteryRow(statistic, 2, math.nan, float(special.chdtrc(2, statistic)))


def _added_columns(y: Floats, base: Floats, added: Floats) -> BatteryRow:
    """The F test of those of the added columns that are independent of the others."""
    both = np.column_stack([base, added])
    if len(y) < 3:
        return BatteryRow()
    keep = independent_columns(both)
    k, df = int(keep[: base.shape[1]].sum()), int(keep[base.shape[1] :].sum())
    df_resid = len(y) - k - df
    if df == 0 or df_resid < 1:
        return BatteryRow()
    explained = floats(np.linalg.qr(np.column_stack([both[:, keep], y]), mode="r"))[k:, -1]
    gain, rss = float(explained[:-1] @ explained[:-1]), float(explained[-1] ** 2)
    if rss == 0:
        return BatteryRow()
    statistic = gain / df / (rss / df_resid)
    return BatteryRow(statistic, df, df_resid, float(special.fdtrc(df, df_resid, statistic)))


def _arch(resid: Floats, free: Bools, lags: int) -> BatteryRow:
    squares = np.where(free, resid**2, np.mean(resid[free] ** 2))
    rows = np.flatnonzero(free[lags:]) + lags
    return _added_columns(
        squares[rows], np.ones((len(rows), 1)), padded_lags(squares, range(1, lags + 1))[rows]
    )


def _white(resid: Floats, x: Floats) -> BatteryRow:
    varying = x[:, np.ptp(x, axis=0) > 0]
    centred = varying - varying.mean(axis=0)
    return _added_columns(resid**2, np.ones((len(x), 1)), np.hstack([centred, centred**2]))


def _reset(resid: Floats, x: Floats, one: Floats, fitted: Floats) -> BatteryRow:
    if np.ptp(fitted) <= 1e-12 * np.abs(fitted).max():
        return BatteryRow()
    # Beside a constant, centring leaves the span of the powers as it is and saves their digits.
    has_constant = not independent_columns(np.column_stack([x, one]))[-1]
    z = (fitted - fitted.mean() * has_constant) / fitted.std()
    return _added_columns(resid, x, np.column_stack([one * z**2, one * z**3]))
