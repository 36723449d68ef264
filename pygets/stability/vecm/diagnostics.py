"""Tests of a fitted VECM: its residuals' autocorrelation and volatility, and its rank."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, gammaincc, gammainccinv

from pygets.core.arrays import Floats, Ints
from pygets.inputs.system import System
from pygets.stability.vecm.johansen import regime_moments, trace_statistics, whitening
from pygets.stability.vecm.model import Breaks, Estimates, Model, calendar_seasons, seasonal_dummies
from pygets.stability.vecm.stacked import span

_SHORT_LAGS = 4  # a year of quarters; longer seasons get a test of their own
_SLOW_WAVES = 3  # cosines enough to follow one or two shifts in variance


class FTest(NamedTuple):
    statistic: float = math.nan
    df: float = math.nan
    df_resid: float = math.nan
    pvalue: float = math.nan


def residual_tests(
    system: System, model: Model, breaks: Breaks, fit: Estimates
) -> dict[str, FTest]:
    """Each tests that some columns, added to every equation, explain nothing."""
    levels, calendar = system.values, calendar_seasons(system.timeline)
    errors = model.standardised_residuals(levels, breaks, fit)
    (n, p), held = errors.shape, _basis(_regressors(levels, model, breaks, fit))
    room = max((n - held.shape[1]) // (3 * p), 1)  # lags that leave two thirds of the freedom
    lags = range(1, min(_SHORT_LAGS, room) + 1)
    added = {f"AR(1-{lags[-1]})" if len(lags) > 1 else "AR(1)": _lagged(errors, lags)}
    if (year := model.seasons or calendar) > lags[-1] and n > 3 * year:
        added[f"AR({year})"] = _lagged(errors, range(year, year + 1))
    if calendar and not model.seasons:
        added["Seasons"] = seasonal_dummies(calendar, np.arange(n))
    rows = {name: _added_columns_test(errors, held, more) for name, more in added.items()}

    # Absolute values, unlike squares, do not let a few large errors decide.
    sizes, constant = np.abs(errors), np.full((n, 1), n**-0.5)
    past = _lagged(sizes - sizes.mean(axis=0), range(1, _SHORT_LAGS + 1)).sum(axis=1, keepdims=True)
    waves = np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, _SLOW_WAVES + 1)) / n)
    rows["ARCH"] = _added_columns_test(sizes, constant, past, robust=False)
    rows["Variance shift"] = _added_columns_test(sizes, constant, waves, robust=False)
    return rows


def _lagged(values: Floats, lags: range) -> Floats:
    padded = np.vstack([np.zeros((lags[-1], values.shape[1])), values])
    return np.hstack([padded[lags[-1] - lag : -lag] for lag in lags])


def _regressors(levels: Floats, model: Model, breaks: Breaks, fit: Estimates) -> Floats:
    """Z2 and the equilibrium errors, each split by regime if its coefficients break."""
    columns, regime = model.columns(levels[None])[0], model.regimes(breaks, len(levels))
    relations = np.einsum("ti,tir->tr", columns[:, model.p2 : -model.p], fit.beta[0][regime])
    blocks = []
    for part, block in (("gamma", columns[:, : model.p2]), ("alpha", relations)):
        inside = np.eye(len(breaks) + 1)[regime].T if part in model.breaks_in else [1.0]
        blocks += [block * np.reshape(rows, (-1, 1)) for rows in inside]
    return np.hstack(blocks)


def _basis(columns: Floats, without: Floats | None = None) -> Floats:
    """Orthonormal columns for what lies outside the orthonormal columns `without`."""
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 0] / lengths[lengths > 0]
    return span(columns if without is None else columns - without @ (without.T @ columns))


def _added_columns_test(
    responses: Floats, held: Floats, added: Floats, *, robust: bool = True
) -> FTest:
    """Pillai's trace as an F statistic. The columns of `held` are orthonormal.

    If `robust`, the trace is divided by the factor by which changing volatility raises its mean.
    """
    u, w = _basis(responses, held), _basis(added, held)
    (n, p), q = u.shape, w.shape[1]
    left, s = n - held.shape[1] - q, min(p, q)
    if not s or left < p:
        return FTest()
    trace = ((w.T @ u) ** 2).sum()
    if robust:
        trace /= max(n * ((w**2).sum(axis=1) @ (u**2).sum(axis=1)) / (p * q), 1)
    df, df_resid = p * q, s * (left - p + s)
    statistic = trace / max(s - trace, 1e-300) * df_resid / df
    return FTest(statistic, df, df_resid, float(fdtrc(df, df_resid, statistic)))


# Of the statistic's limit, by number of common trends. benchmarks/vecm_trace_moments.py makes them.
_MEANS = {
    "n": (1.140, 6.117, 15.09, 28.07, 45.07, 66.05, 91.01, 120.0, 152.9, 189.9, 230.9, 275.9),
    "ci": (4.043, 12.08, 24.07, 40.05, 60.07, 84.04, 112.0, 144.0, 180.0, 219.9, 263.9, 311.9),
    "co": (0.9967, 8.302, 19.53, 34.65, 53.76, 76.81, 103.8, 134.9, 169.8, 208.8, 251.8, 298.8),
    "coli": (6.309, 16.54, 30.65, 48.76, 70.83, 96.82, 126.8, 160.9, 198.8, 240.8, 286.8, 336.8),
    "colo": (1.009, 10.46, 23.79, 41.01, 62.19, 87.31, 116.4, 149.5, 186.4, 227.5, 272.5, 321.5),
}
_VARIANCES = {
    "n": (2.213, 10.72, 25.27, 45.84, 72.78, 105.0, 142.8, 187.6, 237.7, 294.8, 357.3, 424.8),
    "ci": (6.832, 19.55, 38.19, 62.94, 94.09, 130.0, 171.5, 220.3, 275.1, 336.4, 403.0, 474.7),
    "co": (1.983, 14.45, 31.94, 54.72, 83.22, 117.5, 157.8, 203.2, 257.3, 317.1, 381.2, 450.3),
    "coli": (10.54, 26.02, 46.83, 73.39, 106.0, 144.1, 187.5, 239.6, 296.3, 358.9, 427.7, 501.5),
    "colo": (2.033, 18.30, 39.05, 64.61, 95.55, 132.2, 174.9, 222.6, 278.5, 340.4, 407.2, 478.2),
}


def trace_limit(deterministic: str, trends: Ints) -> tuple[Floats, Floats]:
    """The shape and scale of a gamma distribution with the limit's moments; NaN if unknown."""
    mean, variance = (
        np.array([*known.get(deterministic, ()), np.nan]).take(trends - 1, mode="clip")
        for known in (_MEANS, _VARIANCES)
    )
    return mean**2 / variance, variance / mean


def trace_table(levels: Floats, model: Model, breaks: Breaks) -> pd.DataFrame:
    """Each regime is tested on its own, so that the usual critical values apply."""
    columns, p = model.columns(levels[None]), model.p
    edges = model.edges(breaks, len(levels))
    with np.errstate(all="ignore"):
        moments = regime_moments(columns @ whitening(columns, model), edges[None], model)
        statistics = trace_statistics(moments.separated())
    statistics[np.diff(edges) < model.width] = np.nan
    regimes, ranks = np.divmod(np.arange(statistics.size), p)
    shape, scale = trace_limit(model.deterministic, p - ranks)
    if (
        model.exog is not None
        and (np.count_nonzero(model.exog[model.lags + 1 :], axis=0) > 2).any()
    ):
        shape = shape * np.nan  # regressors other than impulses change the limit
    return pd.DataFrame(
        {
            "regime": regimes + 1,
            "rank": ranks,
            "statistic": statistics.ravel(),
            "critical_value": scale * gammainccinv(shape, 0.05),
            "pvalue": gammaincc(shape, np.maximum(statistics.ravel(), 0) / scale),
        }
    )
