"""When the p-values and intervals should not be taken at face value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pygets.core.arrays import floats
from pygets.core.diagnostics import normality_check
from pygets.core.errors import listing
from pygets.core.residuals import SLOW_ADJUSTMENT, autocorrelation
from pygets.regression.internals import design_of, estimation_of, transformed
from pygets.saturation.errors.options import ErrorOptions
from pygets.saturation.internals import Saturated, indicators_of, plan_of
from pygets.saturation.residual_faults import errors_to_use, residual_faults

_SUSPECT = 1.645  # standard errors of an autocorrelation that false steps have already lowered
_TAILS_LEVEL = 0.01
_FEW_ROWS = 5


def doubts(fit: Saturated, pvalues: "pd.Series[float]") -> Iterator[str]:
    yield from _about_the_errors(fit)
    yield from _about_the_lags(fit)
    yield from _about_short_regimes(fit, pvalues)
    yield from borderline(pvalues, plan_of(fit).errors, safe=0.01)


def borderline(
    pvalues: "pd.Series[float]", errors: ErrorOptions | None, safe: float
) -> Iterator[str]:
    """Once the errors are selected too, false steps are rare only below the level `safe`."""
    if errors is None or errors.order == 0:
        return
    if names := pvalues.index[pvalues.between(safe, 0.05)].tolist():
        yield (
            f"The evidence for {listing(names)} is borderline. When the errors are selected too, "
            "false steps have p-values below 0.05 over twice as often as they should, so ask "
            f"for one below {safe}."
        )


def _about_the_errors(fit: Saturated) -> Iterator[str]:
    remedy = (
        f"Fit with {errors_to_use(fit)}." if plan_of(fit).errors is None else "Revise the model."
    )
    if (vcov_type := estimation_of(fit).vcov_type) != "ordinary":
        yield f'inference() uses ordinary standard errors, not "{vcov_type}" ones. {remedy}'
    resid, faults = floats(fit.std_resid), residual_faults(fit)
    correlation = autocorrelation(resid)
    if not faults and correlation > max(_SUSPECT / np.sqrt(len(resid)), 0.1):
        faults = [f"seem autocorrelated ({correlation:.2f} at lag 1)"]
    if faults:
        yield (
            f"The residuals {' and '.join(faults)}, so these p-values are too small and the "
            f"intervals too narrow. {remedy}"
        )
    elif (
        np.mean(resid**4) > 3
        and normality_check().row(resid[resid**2 > 1e-16]).pvalue < _TAILS_LEVEL
    ):
        yield (
            "The residuals have heavier tails than the normal errors that inference() assumes. An "
            "indicator that rests on a few rows may be significant because of one large error, so "
            "read it as an outlier and not as a break."
        )


def _about_short_regimes(fit: Saturated, pvalues: "pd.Series[float]") -> Iterator[str]:
    """Steps about a few large errors take them out of the residuals, which then pass any test."""
    rows = {name: each.row for name, each in indicators_of(fit).items() if each.kind == "sis"}
    edges = np.unique([0, fit.nobs, *(row for row in rows.values() if row is not None)])
    short = np.diff(edges) <= _FEW_ROWS
    brief = {*edges[:-1][short], *edges[1:][short]}
    if names := [name for name in pvalues.index[pvalues < 0.05] if rows.get(name) in brief]:
        yield (
            f"A level beside {listing(names)} lasts {_FEW_ROWS} rows or fewer. Heavy tails or a "
            "volatile spell often make such a step significant, so read it as unusual rows, and "
            "not as a lasting break."
        )


def _about_the_lags(fit: Saturated) -> Iterator[str]:
    design = design_of(fit)
    kept = design.select([j for j, column in enumerate(design.columns) if not column.is_dated])
    x, y = transformed(fit, kept.x), transformed(fit, kept.y)
    params = np.linalg.lstsq(x, y, rcond=None)[0]
    total = sum(params[j] * past.slope for j, past in kept.own_lags.items())
    if total > SLOW_ADJUSTMENT:
        yield (
            f"The lags of the response sum to {total:.2f} without the indicators. inference() "
            "holds lags fixed, and with so much persistence its p-values are too small. Fit with "
            'errors="auto" in place of the lags.'
        )
    elif terms := [kept.names[j] for j in kept.feedback if j not in kept.own_lags]:
        yield (
            f"inference() holds {listing(terms)} fixed, although it moves with the response. If "
            "the adjustment to it is slow, the p-values are too small, so ask for a stricter level."
        )
