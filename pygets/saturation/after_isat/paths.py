"""`isatvar` and `isatdates`: a coefficient through time, and the dates at which it shifts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.estimate import Support
from pygets.core.public import public
from pygets.regression.indicator_paths import sums_and_variances
from pygets.regression.internals import design_of, estimate_of, require
from pygets.saturation.after_isat.arguments import isat_fit, kinds_offered
from pygets.saturation.after_isat.corrections import (
    CorrectedIsatResult,
    correction_doubts,
    covariance_factors,
)
from pygets.saturation.after_isat.weights import (
    other_feedback,
    other_lags,
    own_position,
    persistence,
    shifts_of,
)
from pygets.saturation.internals import indicators_of
from pygets.saturation.result import IsatResult


@dataclass(frozen=True, eq=False)
class CoefficientPath:
    """A function of the coefficients at each row, with its gradient and variance."""

    values: Floats
    gradient: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class Paths:
    own: int | None  # the column of the full-sample coefficient
    shifts: Floats
    short_run: CoefficientPath
    long_run: CoefficientPath | None
    notes: tuple[str, ...]


@public
def isatvar(
    x: IsatResult,
    *,
    lr: bool = False,
    conscorr: bool = False,
    effcorr: bool = False,
    mcor: int = 1,
    mxfull: str | None = None,
    mxbreak: str | None = None,
) -> pd.DataFrame:
    """The intercept, or another coefficient, through time with its variance.

    The variances take the selected dates as known.

    Parameters
    ----------
    x
        The result of `isat`.
    lr
        Add the long-run value: the path over 1 less the coefficients on the response's lags. If the
        model also has lags of `mxfull`, use the fit's `long_run()`, which sums them.
    conscorr
        Apply the consistency correction of `isatvarcorrect`. As in R, it changes nothing when no
        indicator was retained. A fit with weights or an error model is refused.
    effcorr
        Apply its efficiency correction, on the same terms.
    mcor
        The rounds of skipping and refitting that the efficiency correction assumes.
    mxfull
        The regressor whose coefficient to follow. The default is the intercept.
    mxbreak
        A regular expression for the names of the indicators that shift it. By default these are the
        impulses, steps, trends and designed breaks, or for a regressor its `mis` indicators.

    Returns
    -------
    DataFrame
        `coef_path` (the indicators' part), `const_path` (with the full-sample coefficient),
        `const_var` and `const_se`. With `lr`, also `lr_path`, `lr_var` and `lr_se`.

    References
    ----------
    Pretis (2015), "Testing for time-varying predictive accuracy using bias-corrected indicator
    saturation", Oxford Department of Economics discussion paper.

    Examples
    --------
    >>> from pygets import datasets, isat, isatvar
    >>> isatvar(isat("flow ~ 1", datasets.load("nile"))).loc[1898:1899].round(1)
          coef_path  const_path  const_var  const_se
    year
    1898        0.0      1097.8      582.2      24.1
    1899     -247.8       850.0      226.4      15.0
    """
    fit = isat_fit(x, "isatvar")
    paths = trace_paths(fit, lr, conscorr, effcorr, mcor, mxfull, mxbreak)
    columns = {"coef_path": paths.shifts}
    for prefix, path in (("const", paths.short_run), ("lr", paths.long_run)):
        if path is not None:
            columns[f"{prefix}_path"] = path.values
            columns[f"{prefix}_var"] = path.variance
            columns[f"{prefix}_se"] = np.sqrt(path.variance)
    return pd.DataFrame(columns, design_of(fit).timeline.index.copy())


def trace_paths(
    fit: IsatResult,
    lr: object,
    conscorr: object,
    effcorr: object,
    mcor: object,
    mxfull: object,
    mxbreak: object,
) -> Paths:
    design, params = design_of(fit), estimate_of(fit).params
    own = own_position(design, mxfull)
    weights, notes = shifts_of(design, own, mxbreak)
    shifts = sums_and_variances(weights, params, estimate_of(fit).cov)[0]
    if own is not None:
        weights[:, own] = 1
    steps = options.count("mcor", mcor)
    cov, remarks = _covariance(
        fit, options.flag("conscorr", conscorr), steps if options.flag("effcorr", effcorr) else None
    )
    values, variances = sums_and_variances(weights, params, cov)
    short_run = CoefficientPath(values, weights, variances)
    long_run = _long_run(fit, own, short_run, cov) if options.flag("lr", lr) else None
    remarks += other_feedback(design) + other_lags(design, own) if long_run else ()
    return Paths(own, shifts, short_run, long_run, notes + remarks)


def _covariance(
    fit: IsatResult, consistency: bool, steps: int | None
) -> tuple[Floats, tuple[str, ...]]:
    cov = estimate_of(fit).cov
    if not consistency and steps is None:
        return cov, ()
    require(fit, Support.UNTRANSFORMED, "conscorr or effcorr")
    if isinstance(fit, CorrectedIsatResult):
        raise PygetsError("isatvarcorrect has corrected this fit. Leave out conscorr and effcorr.")
    if not fit.isnames:
        return cov, ("No indicator was retained, so the variances are not corrected.",)
    notes: tuple[str, ...] = ()
    if "iis" not in kinds_offered(fit):
        message = (
            "conscorr and effcorr correct for impulses, and this search offered none. Leave them "
            "out, or fit with iis=True."
        )
        notes = (warn(message, InferenceWarning),)
    else:
        notes = correction_doubts(fit)
    return cov * covariance_factors(fit, consistency, steps), notes


def _long_run(
    fit: IsatResult, own: int | None, short_run: CoefficientPath, cov: Floats
) -> CoefficientPath:
    design = design_of(fit)
    if own in design.own_lags:
        raise PygetsError("A lag of the response has no long-run coefficient. Leave out lr.")
    lags, params = persistence(design), estimate_of(fit).params
    adjustment = 1 - sums_and_variances(lags, params, cov)[0]
    if (adjustment <= 0).any():
        raise PygetsError(
            f"The coefficients on the response's lags sum to {1 - adjustment.min():.4g}, so there "
            "is no long-run equilibrium. Leave out lr, or model the differences."
        )
    values = short_run.values / adjustment
    gradient = (short_run.gradient + values[:, None] * lags) / adjustment[:, None]
    return CoefficientPath(values, gradient, sums_and_variances(gradient, params, cov)[1])


_R_NAMES = {"std_error": "coef_se", "t_stat": "coef_t", "pvalue": "coef_p"}


@public
def isatdates(x: IsatResult) -> dict[str, pd.DataFrame]:
    """The retained indicators with their dates and estimates, in one table for each kind.

    `x.indicators` holds the same in a single table.

    Parameters
    ----------
    x
        The result of `isat`.

    Returns
    -------
    dict
        Always "iis", "sis" and "tis", perhaps with no rows, and any other kind that was retained.
        The columns are `breaks` (the name), `date`, `index` (the row of the estimation sample,
        from 1), `coef`, `coef_se`, `coef_t` and `coef_p`. A step's date is the first of its new
        level. A column of `uis` has no date.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, isat, isatdates
    >>> isatdates(isat("flow ~ 1", datasets.load("nile")))["sis"].round(2)
        breaks  date  index    coef  coef_se  coef_t  coef_p
    0  sis1899  1899     29 -247.78    28.44   -8.71     0.0
    """
    fit = isat_fit(x, "isatdates")
    found = fit.indicators.rename(columns={"obs": "index", **_R_NAMES})
    rows = [None if each.row is None else each.row + 1 for each in indicators_of(fit).values()]
    found["index"] = pd.Series(rows, found.index, found["index"].dtype)
    found = found.rename_axis("breaks").reset_index()
    return {
        kind: found[found["kind"] == kind].drop(columns="kind").reset_index(drop=True)
        for kind in dict.fromkeys(["iis", "sis", "tis", *found["kind"]])
    }
