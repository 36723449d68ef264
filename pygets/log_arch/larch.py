"""`larch`: from the user's data and options to a fitted log-variance equation."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from pygets.core import options
from pygets.core.aliases import (
    ColumnLike,
    Data,
    Lags,
    Lengths,
    RegressorsLike,
    Response,
    UserFunction,
)
from pygets.core.arrays import Floats
from pygets.core.errors import DataWarning, InferenceWarning, PygetsError, warn
from pygets.core.log_variance import log_square, terms_of_past_errors
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.log_arch.estimator import VCOV_TYPES
from pygets.log_arch.result import LarchResult, LarchSpecification
from pygets.regression.estimation import Estimation, qstat_lags
from pygets.regression.user_functions import user_function
from pygets.report.summary import drawn
from pygets.selection.nonlinear import Inputs, Term

_ROUNDING_SHARE = 1e-12
_SQUARE_UNDERFLOWS, _SQUARE_OVERFLOWS = 1e-160, 1e150


@public
def larch(
    e: Response,
    data: Data | None = None,
    *,
    vc: bool = True,
    arch: Lags | None = None,
    harch: Lags | None = None,
    asym: Lags | None = None,
    asymind: Lags | None = None,
    log_ewma: Lengths | None = None,
    vxreg: RegressorsLike | None = None,
    zero_adj: float | None = None,
    vcov_type: str = "robust",
    qstat_options: Lags | None = None,
    normality_jarqueb: bool = False,
    user_estimator: UserFunction | None = None,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
    tol: float = 1e-7,
    singular_ok: bool = True,
    plot: bool | None = None,
) -> LarchResult:
    """Estimate a heterogeneous log-ARCH-X model: e = σ·z, with ln σ² linear in its terms.

    Parameters
    ----------
    e
        A series with mean zero, such as returns or residuals, or a formula. The formula's right
        side lists regressors of the log-variance, not of the mean.
    data
    vc
        Must be True: the equation always has the intercept `vconst`.
    arch
        Lags of ln e², listed as in R: 4 is lag 4 alone, and [1, 2] is the first two.
    harch, asym, asymind, log_ewma, vxreg, zero_adj
    vcov_type
        "robust" to heteroskedasticity, or "hac", robust to autocorrelation too.
    qstat_options
        The lags of the two Ljung-Box tests, by default 1 and one more than the longest of `arch`.
    normality_jarqueb
        Whether to show the Jarque-Bera test.
    user_estimator
        A function of `(loge2, x, e)` to use in place of `larch_estfun`.
    time, missing, formula_engine, tol, singular_ok, plot

    Returns
    -------
    LarchResult
        The fitted equation, which can be selected from, plotted and forecast.

    References
    ----------
    Müller, Dacorogna, Davé, Olsen, Pictet and von Weizsäcker (1997), Journal of Empirical
    Finance 4. Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, larch
    >>> fit = larch("d(tbilrate) ~ L(infl)", datasets.load("us_macro"), arch=1, log_ewma=4)
    >>> fit.params.index.tolist(), fit.nobs
    (['vconst', 'arch1', 'logEqWMA(4)', 'L(infl)'], 198)
    """
    vcov_type = options.abbreviated("vcov_type", vcov_type, VCOV_TYPES)
    if user_estimator is not None and vcov_type != "robust":
        raise PygetsError("A user_estimator computes its own covariance. Leave vcov_type out.")
    kinds = terms_of_past_errors(arch, harch, asym, asymind, log_ewma)
    default_lags = (1, max(options.lags("arch", arch), default=0) + 1)
    tests = Estimation(
        lags=default_lags if qstat_options is None else qstat_lags(qstat_options),
        normality=options.flag("normality_jarqueb", normality_jarqueb or False),
    )

    inputs = Inputs.read(e, data, "vxreg", vxreg, time, missing, formula_engine)
    if not (options.flag("vc", vc) and inputs.has_constant):
        raise PygetsError(
            'The log-variance equation needs its intercept. Leave out vc=False, "- 1" and "+ 0".'
        )
    series = np.where(np.abs(inputs.source.y) < _SQUARE_UNDERFLOWS, 0.0, inputs.source.y)
    inputs = replace(inputs, source=replace(inputs.source, y=series))
    zero = _default_zero(series) if zero_adj is None else options.number("zero_adj", zero_adj, 0)
    terms = tuple(Term(t.name, t.reach, partial(t.values, zero_adj=zero)) for t in kinds)
    design = inputs.design("vconst", terms, options.probability("tol", tol), singular_ok)

    log_e2 = log_square(design.y, zero)
    if np.ptp(log_e2) <= _ROUNDING_SHARE:
        raise PygetsError(
            f"The squares of {design.response!r} are all the same once zeros are replaced, so "
            "there is no variance to explain. For a series of zeros and ones, use logitx."
        )
    design = replace(design, notes=design.notes + _doubts(design, log_e2))
    function = None if user_estimator is None else user_function("user_estimator", user_estimator)
    model = LarchSpecification(terms, zero, vcov_type, function, tests)
    result = LarchResult(design, model.estimator(design)(log_e2, design.x), design.notes, model)
    return drawn(result, plot)


def _default_zero(e: Floats) -> float:
    usable = e[(e != 0) & (np.abs(e) < _SQUARE_OVERFLOWS)]
    return float(np.quantile(usable**2, 0.1)) if len(usable) else 1.0


def _doubts(design: Design, log_e2: Floats) -> tuple[str, ...]:
    e, size, notes = design.y, np.abs(design.y), []
    if abs(e.mean()) > e.std():
        message = (
            f"larch takes the mean to be zero, and {design.response!r} has mean {e.mean():.3g} "
            f"and standard deviation {e.std():.3g}. Pass returns or residuals, or model the "
            "mean as well with arx."
        )
        notes.append(warn(message, DataWarning))
    tiny = np.flatnonzero((size > 0) & (size < _ROUNDING_SHARE * np.median(size[size > 0])))
    if len(tiny):
        message = (
            f"{design.response!r} is {e[tiny[0]]:.1e} at {design.timeline.place(int(tiny[0]))}, "
            "which looks like a rounded zero, and its logarithm can dominate the fit. Set such "
            "values to exactly 0."
        )
        notes.append(warn(message, DataWarning))
    q = np.linalg.qr(design.x)[0]
    alone = np.flatnonzero((q * q).sum(axis=1) > 1 - 1e-9)
    if np.abs(log_e2 - q @ (q.T @ log_e2)).max() <= 1e-9 * np.ptp(log_e2):
        message = (
            "The regressors fit ln e² exactly, so standard errors and p-values mean nothing. "
            "Check that none is built from the current value of the series."
        )
        notes.append(warn(message, InferenceWarning))
    elif len(alone):
        message = (
            f"A regressor picks out {design.timeline.place(int(alone[0]))} alone, so its robust "
            "standard error is far too small and selection will tend to keep it. Ignore its "
            "p-value, or leave it out."
        )
        notes.append(warn(message, InferenceWarning))
    return tuple(notes)
