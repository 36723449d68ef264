"""`arx`: one autoregression with covariates, estimated as given."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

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
from pygets.core.errors import InferenceWarning, SelectionWarning, warn
from pygets.core.estimate import Estimate
from pygets.core.ols import Ols, rounding_rss
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.core.transform import Weights
from pygets.inputs.build import build_design
from pygets.inputs.design import Design
from pygets.regression.estimation import Estimation, qstat_lags, read_estimator
from pygets.regression.internals import estimation_of, recipe_before
from pygets.regression.misspecification import longer_lag_notes
from pygets.regression.result import ArxResult
from pygets.regression.user_functions import UserDiagnostics
from pygets.regression.variance import variance_equation
from pygets.report.summary import drawn


@public
def arx(
    y: Response,
    data: Data | None = None,
    *,
    mc: bool = True,
    ar: Lags | None = None,
    ewma: Lengths | None = None,
    mxreg: RegressorsLike | None = None,
    weights: ColumnLike | None = None,
    vc: bool = False,
    arch: Lags | None = None,
    asym: Lags | None = None,
    log_ewma: Lengths | None = None,
    vxreg: RegressorsLike | None = None,
    zero_adj: float | None = None,
    vc_adj: bool = True,
    vcov_type: str | None = None,
    qstat_options: Lags | None = None,
    normality_jarqueb: bool = False,
    user_estimator: UserFunction | None = None,
    user_diagnostics: UserFunction | None = None,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
    tol: float = 1e-7,
    singular_ok: bool = True,
    plot: bool | None = None,
    lapack: bool = False,
) -> ArxResult:
    """Estimate an AR-X model by least squares, with a log-ARCH-X variance if asked.

    Parameters
    ----------
    y, data, mc, ar, ewma, mxreg, weights
    vc, arch, asym, log_ewma, vxreg, zero_adj, vc_adj
    vcov_type, qstat_options
    normality_jarqueb
        Whether the summary shows the Jarque-Bera test.
    user_estimator, user_diagnostics, time, missing, formula_engine, tol, singular_ok, plot, lapack

    Returns
    -------
    ArxResult
        The fitted model.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), "Automated general-to-specific (GETS) regression modeling
    and indicator saturation for outliers and structural breaks", Journal of Statistical
    Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> fit = arx("flow ~ 1", datasets.load("nile"), ar=1, arch=1)
    >>> fit.variance_results.index.tolist(), fit.nobs
    (['vconst', 'arch1'], 98)
    """
    arguments = Arguments(locals())
    design = arguments.pass_to(
        build_design,
        y,
        data,
        takes_weights=True,
        singular_ok=options.flag("singular_ok", singular_ok),
    )
    inherited = inherited_estimation(y, vcov_type, user_estimator, user_diagnostics)
    variance, notes = inherited.variance, design.notes
    if inherited.transform is not None and not isinstance(inherited.transform, Weights):
        message = (
            f"arx has no error model, so the one that {inherited.transform.option} selected was "
            "left out, and the estimates are those of least squares."
        )
        inherited, notes = (
            replace(inherited, transform=None),
            (*notes, warn(message, SelectionWarning)),
        )
    terms = {"arch": arch, "asym": asym, "log_ewma": log_ewma, "vxreg": vxreg}
    if options.flag("vc", vc) or any(value is not None for value in terms.values()):
        variance = variance_equation(design, zero_adj=zero_adj, vc_adj=vc_adj, **terms)
        variance, dropped = variance.independent(Ols()(design.y, design.x).resid)
        notes += dropped
    arch_lags = [t.lag for t in variance.model.terms if t.kind == "arch"] if variance else []
    lags = (longest_ar(design) + 1, max(arch_lags, default=0) + 1)
    estimation = replace(
        inherited.weighted_as(design),
        variance=variance,
        lags=lags if qstat_options is None else qstat_lags(qstat_options),
        normality=options.flag("normality_jarqueb", normality_jarqueb or False),
    )
    estimate, remarks = final_estimate(design, estimation)
    if qstat_options is None:
        remarks += longer_lag_notes(design, design, estimation)
    result = ArxResult(design, estimate, notes + remarks, estimation, _before=recipe_before(y))
    return drawn(result, plot)


def inherited_estimation(
    model: object, vcov_type: str | None, user_estimator: Any, user_diagnostics: Any
) -> Estimation:
    """The options given, over those of the model that a call starts from."""
    start = estimation_of(model) if isinstance(model, ArxResult) else Estimation()
    return replace(
        start,
        vcov_type=start.vcov_type if vcov_type is None else vcov_type,
        user_estimator=read_estimator(user_estimator) or start.user_estimator,
        user_diagnostics=UserDiagnostics.read(user_diagnostics) or start.user_diagnostics,
    )


def longest_ar(design: Design) -> int:
    return max((column.lag for column in design.columns), default=0)


def final_estimate(design: Design, estimation: Estimation) -> tuple[Estimate, tuple[str, ...]]:
    estimate = estimation.fit(design)
    if estimate.resid is None or estimate.resid @ estimate.resid > rounding_rss(design.y):
        return estimate, ()
    message = (
        "The fit is exact: the residuals are rounding errors, so standard errors, p-values and "
        "diagnostics mean nothing. Check that the response is not built from the regressors."
    )
    return estimate, (warn(message, InferenceWarning),)
