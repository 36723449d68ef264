"""`ols` and `gmm` on bare matrices, and `dropvar` to make a matrix fit for them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Settings, Values
from pygets.core.arrays import Floats
from pygets.core.errors import DataWarning, PygetsError, listing, warn
from pygets.core.estimate import Estimate
from pygets.core.log_variance import LogSquareOls
from pygets.core.ols import Ols, gaussian_llf, independent_columns, invert_triangle, rounding_rss
from pygets.core.public import public
from pygets.inputs.build import build_design
from pygets.inputs.matrices import Matrix, labels_of, require_independent, require_spare_rows
from pygets.regression.bare_fit import EquationResult
from pygets.regression.internals import estimate_of
from pygets.regression.variance import variance_equation

_ROBUST = {4: "white", 5: "newey-west"}
_LOG_VARIANCE = 6
_VARIANCE_KEYS = (
    "vc", "arch", "harch", "asym", "asymind", "log_ewma", "vxreg", "zero_adj", "vc_adj",
)  # fmt: skip


@public
def ols(
    y: Values,
    x: Values | None,
    *,
    untransformed_residuals: Values | None = None,
    tol: float = 1e-7,
    method: int = 3,
    variance_spec: Settings | None = None,
    lapack: bool = False,
) -> EquationResult:
    """Least squares on the columns given, with no constant added.

    Parameters
    ----------
    y
        The response.
    x
        The regressors, or None for none. Dated inputs are matched on the dates of `y`.
    method
        R's number: 1, 2 or 3 for ordinary errors, 4 for White's, 5 for Newey and West's. With 6,
        `y` is ln e², and the likelihood and standardised residuals are those of e.
    untransformed_residuals
        The errors e, for method 6.
    variance_spec
        A log-variance equation for the residuals, as a dict of `regressors_variance`'s terms.
    tol
        A regressor with less than this share of its norm outside the earlier ones is an error.
    lapack
        Accepted from R scripts, with no effect.

    Returns
    -------
    EquationResult
        The estimates, as Series if the data came from pandas and otherwise as arrays.

    References
    ----------
    White (1980), Econometrica 48(4). Newey and West (1987), Econometrica 55(3).

    Examples
    --------
    >>> from pygets import datasets, ols, regressors_mean
    >>> data = regressors_mean(datasets.load("nile"), mc=True, ar=1)
    >>> ols(data["flow"], data[["mconst", "ar1"]]).params.round(3).to_dict()
    {'mconst': 452.767, 'ar1': 0.504}
    """
    if options.count("method", method) > _LOG_VARIANCE:
        raise PygetsError(f"method must be one of R's numbers 1 to 6, not {method!r}.")
    if (method == _LOG_VARIANCE) != (untransformed_residuals is not None):
        raise PygetsError("method=6 and untransformed_residuals go together. Give both or neither.")
    if method == _LOG_VARIANCE and variance_spec is not None:
        raise PygetsError("method=6 is itself a variance equation. Leave out variance_spec.")
    response = Matrix.read(y, "y")
    values, matrix = response.vector("y"), Matrix.read(x, "x", response)
    require_spare_rows(matrix.values, "Leave some out.")
    tol = options.probability("tol", tol)
    require_independent(matrix.values, matrix.names, tol, "Use dropvar(x).")
    vcov_type = _ROBUST.get(method, "ordinary")
    estimate = Ols(vcov_type)(values, matrix.values)
    label = "Ordinary Least Squares (OLS)" + f", {vcov_type.title()} errors" * (method in _ROBUST)
    fit = EquationResult(estimate, label, matrix.names, labels_of(response, matrix))
    if method == _LOG_VARIANCE:
        option = "untransformed_residuals"
        errors = Matrix.read(untransformed_residuals, option, response).vector(option)
        logs = LogSquareOls(errors)(values, matrix.values)
        return replace(fit, _estimate=replace(logs, fitted=estimate.fitted), _variance=logs.fitted)
    return fit if variance_spec is None else _with_variance(fit, variance_spec)


def _with_variance(fit: EquationResult, spec: Mapping[str, Any]) -> EquationResult:
    if not isinstance(spec, Mapping):
        raise PygetsError(f'variance_spec must be a dict, such as {{"arch": 1}}, not {spec!r}.')
    options.reject_unknown("variance_spec", spec, _VARIANCE_KEYS)
    terms = dict(spec)
    if not options.flag("vc", terms.pop("vc", True)):
        raise PygetsError("A log-variance equation needs its intercept. Leave vc out.")
    design = build_design(fit.resid, mc=False)
    if design.source.table.order is not None:
        raise PygetsError("variance_spec needs the rows in time order. Sort y and x by date.")
    equation = variance_equation(design, **terms)
    variance = equation.model.fit(design.y)
    return replace(
        fit,
        _estimate=replace(estimate_of(fit), llf=variance.llf, std_resid=variance.std_resid),
        _variance=variance.fitted,
        _variance_table=equation.table(variance),
    )


@public
def dropvar(x: Values, *, tol: float = 1e-7, silent: bool = False, lapack: bool = False) -> Any:
    """`x` without the columns that are collinear with the columns before them.

    Parameters
    ----------
    x
        An array or a frame, which is what comes back.
    tol
        A column goes if less than this share of its norm lies outside the earlier ones.
    silent
        Do not warn of the columns dropped.
    lapack
        Accepted from R scripts, with no effect.

    Returns
    -------
    DataFrame or array
        The columns that remain, in their order.

    Examples
    --------
    >>> import pandas as pd
    >>> from pygets import dropvar
    >>> x = pd.DataFrame({"a": [1, 1, 1], "b": [1, 2, 4], "a+b": [2, 3, 5]})
    >>> dropvar(x, silent=True).columns.tolist()
    ['a', 'b']
    """
    matrix = Matrix.read(x, "x")
    if not len(matrix.values):
        raise PygetsError("x has no rows. Check the filter that made it.")
    keep = independent_columns(matrix.values, options.probability("tol", tol))
    if not options.flag("silent", silent) and not keep.all():
        dropped = listing(repr(matrix.names[j]) for j in np.flatnonzero(~keep))
        warn(f"Dropped {dropped}: collinear with the columns before it.", DataWarning)
    if isinstance(x, pd.DataFrame):
        return x.loc[:, keep].copy()
    if matrix.index is None:
        return matrix.values[:, keep]
    return pd.DataFrame(matrix.values, matrix.index, list(matrix.names)).loc[:, keep]


_EPSILON = float(np.finfo(np.float64).eps)
_ROUNDING = 1e-12  # the share of a column that can be rounding error after a projection
_METHODS = {
    "efficient": "Two-step efficient GMM",
    "2sls": "Two-stage least squares",
    "identity": "GMM with identity weights",
}


@public
def gmm(
    y: Values,
    x: Values,
    z: Values,
    *,
    tol: float = _EPSILON,
    weighting_matrix: str = "efficient",
    vcov_type: str = "ordinary",
) -> EquationResult:
    """Estimate a linear equation by the generalised method of moments.

    Parameters
    ----------
    y
        The response.
    x
        The regressors. No constant is added.
    z
        All the instruments, exogenous regressors included. Redundant ones do no harm.
    weighting_matrix
        "efficient" is two-step GMM, weighted by the squared 2SLS residuals; "2sls" is two-stage
        least squares; "identity" weights all moments alike, and with as many instruments as
        regressors is simple instrumental variables.
    vcov_type
        "ordinary" assumes a constant error variance, and "robust" does not.
    tol
        The share of a column's norm below which it counts as collinear, if above rounding size.

    Returns
    -------
    EquationResult
        The estimates, as Series if the data came from pandas and otherwise as arrays.

    References
    ----------
    Hayashi (2000), Econometrics, chapter 3.

    Examples
    --------
    >>> from pygets import datasets, gmm, regressors_mean
    >>> data = regressors_mean(datasets.load("nile"), mc=True, ar=[1, 2, 3])
    >>> fit = gmm(data["flow"], data[["mconst", "ar1"]], data[["mconst", "ar2", "ar3"]])
    >>> fit.params.round(2).to_dict()
    {'mconst': 162.24, 'ar1': 0.82}
    """
    weighting = options.abbreviated("weighting_matrix", weighting_matrix, _METHODS)
    robust = options.abbreviated("vcov_type", vcov_type, ("ordinary", "robust")) == "robust"
    tol = max(options.probability("tol", tol), _ROUNDING)
    response = Matrix.read(y, "y")
    matrix = Matrix.read(x, "x", response)
    instruments = Matrix.read(z, "z", matrix if response.index is None else response).values
    require_spare_rows(matrix.values, "Leave some out.")
    require_independent(matrix.values, matrix.names, tol, "Use dropvar(x).")
    estimate = _estimate(response.vector("y"), matrix, instruments, tol, weighting, robust)
    label = f"{_METHODS[weighting]}, with {vcov_type} standard errors"
    return EquationResult(estimate, label, matrix.names, labels_of(response, matrix))


def _estimate(
    y: Floats, matrix: Matrix, z: Floats, tol: float, weighting: str, robust: bool
) -> Estimate:
    x = matrix.values
    n, k = x.shape
    basis = np.linalg.qr(z[:, independent_columns(z, tol)])[0]
    if basis.shape[1] < k:
        raise PygetsError(
            f"There are {basis.shape[1]} independent instruments for {k} regressors. Add some, "
            "and list every exogenous regressor and indicator in z too."
        )
    # The first k moments of this rotation determine the coefficients; the rest overidentify.
    rotation, r = np.linalg.qr(basis.T @ x, mode="complete")
    lost = np.abs(np.diag(r)) <= tol * np.linalg.norm(x, axis=0)
    if lost.any():
        raise PygetsError(
            f"The instruments do not identify {matrix.names[int(lost.argmax())]!r}. Add one that "
            "is related to it, or the regressor itself if it is exogenous."
        )
    needed, spare = basis @ rotation[:, :k], basis @ rotation[:, k:]
    weights = needed @ invert_triangle(r[:k]).T  # the coefficients are weights' y
    if weighting == "identity" and z.shape[1] > k:
        q, r = np.linalg.qr(z.T @ x)
        weights = z @ q @ invert_triangle(r).T
    spread = weights.T @ weights
    params = _solve(weights, y, x)
    errors = (y - x @ params)[:, None]
    if weighting == "efficient" and spare.size:
        # Regressing moments on moments inverts no weight matrix, which an impulse makes singular.
        weights = weights - spare @ np.linalg.lstsq(spare * errors, weights * errors, rcond=None)[0]
        params = _solve(weights, y, x)
    fitted = x @ params
    resid = y - fitted
    rss = max(float(resid @ resid), rounding_rss(y))
    variance, scores = rss / (n - k), weights * errors
    cov = scores.T @ scores + spread * rounding_rss(y) / (n - k) if robust else variance * spread
    llf = float(gaussian_llf(np.asarray(rss), n, np.asarray(k)))
    return Estimate(params, cov, llf, n, n - k, resid, fitted, resid / np.sqrt(variance))


def _solve(weights: Floats, y: Floats, x: Floats) -> Floats:
    params = weights.T @ y
    return params + weights.T @ (y - x @ params)  # a second pass, for levels that dwarf the errors
