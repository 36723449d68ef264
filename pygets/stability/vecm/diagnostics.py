"""Tests of a fitted VECM's residuals, and the choice of lags that rests on them."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, fdtrc

from pygets.core.arrays import Floats
from pygets.core.battery import BatteryRow, doornik_hansen
from pygets.inputs.system import System
from pygets.stability.vecm.johansen import whole_sample
from pygets.stability.vecm.model import Breaks, Estimates, Model, calendar_seasons, seasonal_dummies
from pygets.stability.vecm.stacked import span, triangle

WARNING_LEVEL = 0.01  # strict, because five diagnostics are run
_SHORT_LAGS = 4  # a year of quarters; longer seasons get a test of their own
_MOST_LAGS = 12  # a year of months
_SLOW_WAVES = 3  # cosines enough to follow one or two shifts in variance


def residual_tests(
    system: System, model: Model, breaks: Breaks, fit: Estimates
) -> dict[str, BatteryRow]:
    """Each tests that some columns, added to every equation, explain nothing."""
    levels, calendar = system.values, calendar_seasons(system.timeline)
    errors = model.standardised_residuals(levels, breaks, fit)
    kept = model.fitted_rows(len(levels))
    (n, p), held = errors[kept].shape, _basis(_regressors(levels, model, breaks, fit)[kept])
    room = max((n - held.shape[1]) // (3 * p), 1)  # lags that leave two thirds of the freedom
    lags = range(1, min(_SHORT_LAGS, room) + 1)
    added = {f"AR(1-{lags[-1]})" if len(lags) > 1 else "AR(1)": _lagged(errors, lags)}
    if (year := model.seasons or calendar) > lags[-1] and n > 3 * year:
        added[f"AR({year})"] = _lagged(errors, range(year, year + 1))
    if calendar and not model.seasons:
        added["Seasons"] = seasonal_dummies(calendar, np.arange(len(errors)))
    errors = errors[kept]
    rows = {name: _added_columns_test(errors, held, more[kept]) for name, more in added.items()}

    # Absolute values, unlike squares, do not let a few large errors decide.
    sizes, constant = np.abs(errors), np.full((n, 1), n**-0.5)
    past = _lagged(sizes - sizes.mean(axis=0), range(1, _SHORT_LAGS + 1)).sum(axis=1, keepdims=True)
    waves = np.cos(np.pi * np.outer(np.arange(n) + 0.5, np.arange(1, _SLOW_WAVES + 1)) / n)
    rows["ARCH"] = _added_columns_test(sizes, constant, past, robust=False)
    rows["Variance shift"] = _added_columns_test(sizes, constant, waves, robust=False)
    return rows


def decorrelated(errors: Floats) -> Floats:
    """Orthonormal columns that depend on neither the variables' units nor their order."""
    left, _, right = np.linalg.svd((errors - errors.mean(axis=0)) / errors.std(axis=0), False)
    return np.asarray(left @ right)


def normality_test(errors: Floats) -> BatteryRow:
    """Doornik and Hansen's, summed over the equations."""
    statistic = sum(doornik_hansen(column).statistic for column in decorrelated(errors).T)
    df = 2 * errors.shape[1]
    return BatteryRow(statistic, df, math.nan, float(chdtrc(df, statistic)))


def most_lags(system: System, model: Model) -> int:
    """The longest that `selected_lags` tries: a year or four, if a third of the rows pay for it."""
    wanted = max(model.seasons or calendar_seasons(system.timeline), _SHORT_LAGS)
    room = replace(model, lags=0).df_resid(len(system.values)) // (3 * (model.p + 1))
    return max(min(wanted, _MOST_LAGS, room), 0)


def selected_lags(system: System, longest: Model, fewest: int = 0) -> int:
    """By Hannan and Quinn's criterion in the unrestricted VAR, on the rows of the longest.

    If that leaves autocorrelation, the first longer one that does not is taken.
    """
    p, most = longest.p, longest.lags
    columns = longest.columns(system.values[None])[0]
    n = int(longest.fitted_rows(len(system.values)).sum())
    order = np.r_[most * p : longest.width - p, : most * p, longest.width - p : longest.width]
    changes = triangle(columns[:, order])[:, -p:]
    lags = np.arange(min(fewest, most), most + 1)
    left = [changes[-(most - k + 1) * p :] for k in lags]
    fit = np.array([np.linalg.slogdet(part.T @ part)[1] for part in left])
    best = int(lags[np.argmin(fit + 2 * math.log(math.log(n)) / n * p * p * lags)])
    for k in range(best, most + 1):
        # The rows that only the longer lags need stay out, as impulses.
        impulses = tuple(sorted({*range(k + 1, most + 1), *longest.impulses}))
        model = replace(longest, lags=k, rank=p, breaks_in=frozenset(), impulses=impulses)
        estimates = whole_sample(system.values, model)
        if not np.isfinite(estimates.llf[0]):
            break
        tests = residual_tests(system, model, (), estimates)
        if not any(row.pvalue < WARNING_LEVEL for name, row in tests.items() if "AR(" in name):
            return k
    return best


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
) -> BatteryRow:
    """Pillai's trace as an F statistic. The columns of `held` are orthonormal.

    If `robust`, the trace is divided by the factor by which changing volatility raises its mean.
    """
    u, w = _basis(responses, held), _basis(added, held)
    (n, p), q = u.shape, w.shape[1]
    left, s = n - held.shape[1] - q, min(p, q)
    if not s or left < p:
        return BatteryRow()
    trace = ((w.T @ u) ** 2).sum()
    if robust:
        trace /= max(n * ((w**2).sum(axis=1) @ (u**2).sum(axis=1)) / (p * q), 1)
    df, df_resid = p * q, s * (left - p + s)
    statistic = trace / max(s - trace, 1e-300) * df_resid / df
    return BatteryRow(statistic, df, df_resid, float(fdtrc(df, df_resid, statistic)))
