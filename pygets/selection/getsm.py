"""`getsm` and `getsv`: general-to-specific selection of a mean or a variance equation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from pygets.core.aliases import ColumnLike, Data, Fit, LagAndLevel, Response, Terms, UserFunction
from pygets.core.arrays import floats
from pygets.core.errors import PygetsError
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.regression.arx import arx, final_estimate, inherited_estimation
from pygets.regression.estimation import Estimation
from pygets.regression.fitted import FittedModel
from pygets.regression.internals import design_of, estimation_of, recipe_before
from pygets.regression.misspecification import battery_for, longer_lag_notes
from pygets.regression.result import ArxResult
from pygets.report.summary import drawn
from pygets.selection.options import held_to_battery, keep_positions, search_options
from pygets.selection.record import Record, select
from pygets.selection.result import GetsResult
from pygets.selection.variance_paths import VarianceWalker

_AT_DEFAULT_LAG = (None, 0.025)


@public
def getsm(
    model: Response,
    data: Data | None = None,
    *,
    weights: ColumnLike | None = None,
    t_pval: float = 0.05,
    wald_pval: float | None = None,
    vcov_type: str | None = None,
    do_pet: bool = True,
    ar_ljungb: LagAndLevel | None = _AT_DEFAULT_LAG,
    arch_ljungb: LagAndLevel | None = _AT_DEFAULT_LAG,
    normality_jarqueb: float | None = None,
    misspecification: float | bool | None = None,
    user_diagnostics: UserFunction | None = None,
    info_method: str = "sc",
    gof_function: UserFunction | None = None,
    gof_method: str | None = None,
    keep: Terms | None = None,
    include_gum: bool = False,
    include_1cut: bool = True,
    include_empty: bool = False,
    max_paths: int | None = None,
    tol: float = 1e-7,
    print_searchinfo: bool = False,
    plot: bool | None = None,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> GetsResult:
    """Select the mean equation by a multi-path search from a general model.

    One path starts at each insignificant regressor. A path deletes the least significant
    regressor until all are significant, and the terminal with the best criterion wins.

    Parameters
    ----------
    model
        The general model: a result of `arx` or `isat`, a statsmodels result, or a formula.
    data, weights, vcov_type
    t_pval, wald_pval, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
    misspecification
    info_method, gof_function, gof_method, include_gum, include_1cut, include_empty, max_paths
    tol
        Accepted from R scripts, with no effect: `arx` has already dropped collinear columns.
    keep, print_searchinfo, plot, turbo, lapack, alarm

    Returns
    -------
    GetsResult
        The selected model. If the general model fails a diagnostic, it is returned with a warning.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets, getsm
    >>> general = arx("flow ~ 1", datasets.load("nile"), ar=[1, 2, 3])
    >>> getsm(general, keep=["mconst"]).params.index.tolist()
    ['mconst', 'ar1']
    """
    arguments = Arguments(locals())
    gum = _general(model, data, weights, vcov_type)
    design = design_of(gum)
    estimation = inherited_estimation(gum, vcov_type, None, user_diagnostics).naming(design)
    settings = arguments.pass_to(
        search_options,
        estimation.estimator,
        estimation.lags,
        user_diagnostics=estimation.user_diagnostics,
    )
    settings = held_to_battery(settings, misspecification, battery_for(design))
    kept = keep_positions(keep, design.names)
    record, notes = select(design.y, design.x, design.names, kept, settings)
    record = replace(record, general=design)
    estimation = estimation.showing(ar_ljungb, arch_ljungb, normality_jarqueb)
    specific = design.select(record.selection.columns)
    if ar_ljungb is not None:
        notes += longer_lag_notes(design, specific, estimation)
    return _result(gum, specific, estimation, record, notes, print_searchinfo, plot)


@public
def getsv(
    model: ArxResult,
    *,
    t_pval: float = 0.05,
    wald_pval: float | None = None,
    do_pet: bool = True,
    ar_ljungb: LagAndLevel | None = _AT_DEFAULT_LAG,
    arch_ljungb: LagAndLevel | None = _AT_DEFAULT_LAG,
    normality_jarqueb: float | None = None,
    user_diagnostics: UserFunction | None = None,
    info_method: str = "sc",
    gof_function: UserFunction | None = None,
    gof_method: str | None = None,
    keep: Terms | None = None,
    include_gum: bool = False,
    include_1cut: bool = True,
    include_empty: bool = False,
    max_paths: int | None = None,
    tol: float = 1e-7,
    print_searchinfo: bool = False,
    plot: bool | None = None,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> GetsResult:
    """Select the log-variance equation of an `arx` model. The mean equation stays as it is.

    `vconst` is always kept, and the selected equation is estimated on the general one's rows.

    Parameters
    ----------
    model
        A result of `arx` with a variance equation.
    t_pval, wald_pval, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
    info_method, gof_function, gof_method, include_gum, include_1cut, include_empty, max_paths
    tol
        Accepted from R scripts, with no effect: `arx` has already dropped collinear columns.
    keep, print_searchinfo, plot, turbo, lapack, alarm

    Returns
    -------
    GetsResult
        The model with the selected variance equation.

    References
    ----------
    Sucarrat and Escribano (2012), "Automated model selection in finance: general-to-specific
    modelling of the mean and volatility specifications", Oxford Bulletin of Economics and
    Statistics 74(5).

    Examples
    --------
    >>> from pygets import arx, datasets, getsv
    >>> general = arx("d(log(realgdp)) ~ 1", datasets.load("us_macro"), ar=[1, 2], log_ewma=[4, 20])
    >>> getsv(general).variance_results.index.tolist()
    ['vconst', 'logEqWMA(4)']
    """
    arguments = Arguments(locals())
    variance = estimation_of(model).variance if isinstance(model, ArxResult) else None
    if variance is None:
        raise PygetsError(
            "getsv needs a model with a variance equation. Fit one with arx and arch=, asym=, "
            "log_ewma= or vxreg=."
        )
    estimation = inherited_estimation(model, None, None, user_diagnostics)
    estimator, y, x = variance.model.regression(floats(model.resid))
    settings = arguments.pass_to(
        search_options, estimator, estimation.lags, user_diagnostics=estimation.user_diagnostics
    )
    settings = replace(settings, walker=VarianceWalker(estimator.e, "ordinary"))
    kept = sorted({0, *keep_positions(keep, variance.names)})
    record, notes = select(y, x, variance.names, kept, settings)
    estimation = estimation.showing(ar_ljungb, arch_ljungb, normality_jarqueb)
    chosen = variance if notes else variance.selected(record.selection.columns)
    estimation = replace(estimation, variance=chosen)
    return _result(model, design_of(model), estimation, record, notes, print_searchinfo, plot)


@public
def gets(model: Fit, **options: Any) -> Any:
    """Select from any fitted model, as R's generic does: the same as `model.gets(**options)`.

    Parameters
    ----------
    model
        A fitted model, from pygets or statsmodels.
    **options
        Those of the model's own `gets`.

    Returns
    -------
    fitted model
        The selected model, of the same family.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets, gets
    >>> gets(arx("flow ~ 1", datasets.load("nile"), ar=[1, 2, 3])).params.index.tolist()
    ['mconst', 'ar1']
    """
    return model.gets(**options) if hasattr(model, "gets") else getsm(model, **options)


def _general(model: Any, data: Any, weights: Any, vcov_type: str | None) -> ArxResult:
    if isinstance(model, ArxResult) and data is None and weights is None:
        return model
    if isinstance(model, FittedModel) and not isinstance(model, ArxResult):
        raise PygetsError("getsm selects a least-squares mean equation. Call this model's gets().")
    return arx(model, data, weights=weights, vcov_type=vcov_type)


def _result(
    general: ArxResult,
    design: Design,
    estimation: Estimation,
    record: Record,
    notes: tuple[str, ...],
    print_searchinfo: object,
    plot: object,
) -> GetsResult:
    record.show(print_searchinfo)
    estimate, remarks = final_estimate(design, estimation)
    notes, before = (*design.notes, *notes, *remarks), recipe_before(general)
    return drawn(GetsResult(design, estimate, notes, estimation, record, _before=before), plot)
