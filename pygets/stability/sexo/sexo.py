"""`sexo_test`: the automatic test of super exogeneity."""

from __future__ import annotations

from collections.abc import Mapping

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Fit, Lags, Names, RegressorsLike, Response
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.limits import refuse_above
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.inputs.build import build_design
from pygets.regression.fitted import FittedModel
from pygets.regression.internals import estimation_of
from pygets.regression.result import ArxResult
from pygets.stability.sexo.designs import read_variables
from pygets.stability.sexo.marginals import (
    DEFAULT_T_PVAL,
    MarginalSearch,
    fit_marginals,
    is_saturated,
    read_requests,
)
from pygets.stability.sexo.result import SexoResult
from pygets.stability.sexo.statistics import sexo_statistics
from pygets.stability.sexo.summary import cautions
from pygets.stability.whitening import errors_in_use, whitening_notes

MOST_ROWS = 10_000


@public
def sexo_test(
    y_or_formula_or_fit: Response,
    data: Data | None = None,
    *,
    variables: Names | None = None,
    method: str = "saturation",
    marginal: int | str | Mapping[str, int | str | Fit] | None = None,
    t_pval: float | None = None,
    robust: bool | None = None,
    whiten: bool = True,
    ar: Lags | None = None,
    mxreg: RegressorsLike | None = None,
    mc: bool = True,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
) -> SexoResult:
    """Test whether an equation stays put when the processes of its regressors shift.

    Each regressor gets a marginal model, which is searched for breaks and outliers. Their
    indicators are then added to the equation, the conditional model. If they matter there, the
    regressors are not super exogenous, and the equation is a poor guide to a change of policy.

    Parameters
    ----------
    y_or_formula_or_fit
        The conditional model: a result of `arx`, `getsm` or `isat`, a fitted statsmodels OLS or
        WLS, a formula and its data, or a series. It is not saturated here, so pass an `isat` fit
        to allow for breaks of its own.
    data
    variables
        The names to test: regressors, columns of the data, or terms such as "d(log(w))". The
        default is every current regressor, bar trends, seasonals and dummies.
    method
        "saturation" runs `isat` with impulses and steps on each marginal model.
        "hendry-santos" is the paper's search: impulses in two halves, with one cut in each.
    marginal
        A number of lags of the response and of all the variables, or a dict from variable to a
        number, a formula or a model fitted on the same data. An `isat` fit is taken as it is,
        whatever `method` and `t_pval` say. By default each model has the equation's seasonals and
        trend, as many lags of the others as the equation has, and ``errors="auto"``. "lags" gives
        it lags of its own in place of that error model. With "hendry-santos", and for variables
        that a dict leaves out, it has as many lags of all as the equation, and nothing else.
    t_pval
        The level of the search. By default it is 0.005, or 0.025 for "hendry-santos", or 0.001 for
        a persistent series under ``marginal="lags"``.
    robust
        Whether to correct the tests for autocorrelation, a changing variance or heavy tails, if
        the equation's errors show them. By default it does, unless you give the marginal models or
        choose "hendry-santos". False gives ordinary F tests, on the rows that the fit's weights
        and error model have whitened. They warn if they reject on such errors.
    whiten, ar, mxreg, mc, time, missing, formula_engine

    Returns
    -------
    SexoResult
        The F test of all the indicators, the index tests, and each model's dates and diagnostics.

    Notes
    -----
    With no break in any marginal model there is nothing to test: the p-value is NaN and `reason`
    says so.

    References
    ----------
    Hendry, D. F. and Santos, C. (2006). Automatic tests of super exogeneity. Economics
    Department, University of Oxford.

    Examples
    --------
    Here y follows the expected value of z, so its equation in z shifts when z's mean does.

    >>> import numpy as np
    >>> from pygets import sexo_test
    >>> rng = np.random.default_rng(0)
    >>> expected = 4.0 * (np.arange(100) >= 80)
    >>> data = {"z": expected + rng.normal(size=100), "y": expected + rng.normal(size=100)}
    >>> result = sexo_test("y ~ z", data)
    >>> result.marginals["z"].isnames, result.pvalue < 0.001
    (['sis80'], True)
    """
    arguments = Arguments(locals())
    model = y_or_formula_or_fit
    if by_lags := isinstance(marginal, str) and marginal == "lags":
        marginal = None
    method = options.choice("method", method, DEFAULT_T_PVAL)
    level = DEFAULT_T_PVAL[method] if t_pval is None else options.probability("t_pval", t_pval)
    by_default = marginal is None and method == "saturation"
    robust = by_default if robust is None else options.flag("robust", robust)
    if isinstance(model, FittedModel) and not isinstance(model, ArxResult):
        raise PygetsError(
            "sexo_test needs a least-squares mean equation. Pass a result of arx, getsm or isat."
        )
    # The tests see to the errors themselves, so no covariance is set aside.
    design = arguments.pass_to(build_design, model, data, takes_weights=True, vcov_type="ordinary")
    errors = errors_in_use(model, design, whiten, "sexo_test")
    remedy = "Aggregate to a lower frequency, or split the sample."
    refuse_above(MOST_ROWS, design.nobs, "rows for sexo_test", remedy)
    series = read_variables(design, variables)
    requests = read_requests(design, list(series), marginal, method)
    search = MarginalSearch(
        method, level, adapts=by_default and t_pval is None, errors=by_default and not by_lags
    )
    marginals, remarks = fit_marginals(design, series, requests, search)
    tested = sexo_statistics(design, marginals, errors, robust)
    notes = (
        *design.notes,
        *(whitening_notes(tested.errors) if tested.errors else []),
        *remarks,
        *([] if robust else _variance_notes(model)),
        *cautions(tested, level, is_saturated(model)),
    )
    given = [name for name, request in requests.items() if is_saturated(request)]
    described = str(search) + f"; as given for {listing(given)}" * bool(given)
    return SexoResult(tested, "as given" if given == list(series) else described, notes)


def _variance_notes(model: object) -> list[str]:
    if isinstance(model, ArxResult):
        estimation = estimation_of(model)
        is_plain = estimation.vcov_type == "ordinary" and estimation.variance is None
    else:
        is_plain = getattr(model, "cov_type", "nonrobust") == "nonrobust"  # statsmodels
    if is_plain:
        return []
    message = (
        "The model has robust errors or a variance equation, but these are ordinary F tests, as "
        "robust errors fail for impulses. They can mislead if the errors are autocorrelated or "
        "their variance changes. Pass robust=True."
    )
    return [warn(message, InferenceWarning)]
