"""Least squares on ln e², with the intercept scaled so that the squared shocks average one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.aliases import Values
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate
from pygets.core.ols import invert_triangle, newey_west_lags
from pygets.core.public import public
from pygets.regression.user_functions import UserEstimator
from pygets.selection.nonlinear import regressor_matrix, vector

VCOV_TYPES = ("robust", "hac")


@dataclass(frozen=True, eq=False)
class LogArch:
    """An estimator of ln e² on regressors. `fitted` is the variance, and `resid` is e/σ."""

    e: Floats
    vcov_type: str = "robust"
    constant: int = 0  # the position of the column of ones

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        n, k = x.shape
        q, r = np.linalg.qr(x)
        weights = q @ invert_triangle(r).T  # of each observation in each coefficient
        params, projected = y @ weights, q @ (q.T @ y)
        with np.errstate(divide="ignore"):
            log_ratio = 2 * np.log(np.abs(self.e)) - projected
        top = log_ratio.max()  # scipy's logsumexp takes as long as the rest of a small fit
        shift = float(top + np.log(np.exp(log_ratio - top).mean()))
        z_squared = np.exp(log_ratio - shift)
        params[self.constant] += shift

        # Each observation's effect on the estimates. The shift depends on the slopes too.
        influence = weights * (y - projected)[:, None]
        influence[:, self.constant] += (z_squared - 1 - influence @ (z_squared @ x)) / n
        cov = influence.T @ influence if self.vcov_type == "robust" else _long_run(influence)

        log_variance, z = projected + shift, np.sign(self.e) * np.sqrt(z_squared)
        llf = -0.5 * float(np.sum(np.log(2 * np.pi) + log_variance + z_squared))
        with np.errstate(over="ignore"):
            return Estimate(params, cov, llf, n, n - k, z, np.exp(log_variance), z)


def _long_run(influence: Floats) -> Floats:
    """Newey and West's covariance of a sum, with R's divisor n − j at lag j."""
    n = len(influence)
    lags = np.arange(1, newey_west_lags(n) + 1)
    products = np.array([influence[j:].T @ influence[:-j] for j in lags])
    products += products.transpose(0, 2, 1)
    bartlett, contemporary = 1 - lags / (len(lags) + 1), influence.T @ influence
    cov = contemporary + np.tensordot(bartlett * n / (n - lags), products, 1)
    if (np.diag(cov) > 0).all():
        return np.asarray(cov)
    return np.asarray(contemporary + np.tensordot(bartlett, products, 1))  # never negative


@dataclass(frozen=True, eq=False)
class UserLogArch:
    """A user's `function(loge2, x, e)`, whose "fit", if it returns one, is the variance."""

    e: Floats
    function: Callable[..., Any]

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        fit = UserEstimator(lambda *given: self.function(*given, self.e.copy()))(y, x)
        keys = fit.source if isinstance(fit.source, Mapping) else {}
        given = keys.get("fit", keys.get("fitted"))
        with np.errstate(over="ignore"):
            variance = np.exp(x @ fit.params) if given is None else given
        variance = vector("The user_estimator's variance", variance, len(y))
        if variance.min() <= 0:
            raise PygetsError('The user_estimator\'s "fit" must be the variance, not its log.')
        z = self.e / np.sqrt(variance)
        return replace(fit, resid=z, fitted=variance, std_resid=z)


@public
def larch_estfun(
    loge2: Values, x: Values, e: Values, *, vcov_type: str | None = "robust", tol: float = 1e-7
) -> dict[str, Any]:
    """The estimator behind `larch`, on plain arrays, for searches and estimators of your own.

    Parameters
    ----------
    loge2
        The response, ln e², with any zeros replaced.
    x
        The regressors, of which one, in any place, is a column of ones.
    e
        The series itself.
    vcov_type
        "robust", "hac", or None for no covariance.
    tol
        A column with less than this share of its norm outside the earlier ones is an error.

    Returns
    -------
    dict
        With R's keys: `n`, `k`, `df`, `coefficients`, `fit` (the variance), `residuals`
        (standardised), `logl`, `vcov` and `vcov_type`.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> import numpy as np
    >>> from pygets import larch_estfun
    >>> e = np.array([1.0, -2.0, 3.0, -4.0])
    >>> larch_estfun(np.log(e**2), np.ones(4), e)["fit"].round(6).tolist()
    [7.5, 7.5, 7.5, 7.5]
    """
    y = vector("loge2", loge2)
    errors = vector("e", e, len(y))
    matrix = regressor_matrix(x, len(y), options.probability("tol", tol))
    ones = (matrix == 1).all(axis=0)
    if not ones.any():
        raise PygetsError("x has no column of ones, and the model needs an intercept. Add one.")
    if not errors.any():
        raise PygetsError("e is all zeros, so there is nothing to explain. Check the series.")
    kind = (
        "robust" if vcov_type is None else options.abbreviated("vcov_type", vcov_type, VCOV_TYPES)
    )
    fit = LogArch(errors, kind, int(ones.argmax()))(y, matrix)
    result = {"n": fit.nobs, "k": len(fit.params), "df": fit.df_resid, "coefficients": fit.params}
    result |= {"fit": fit.fitted, "residuals": fit.resid, "logl": fit.llf}
    return result if vcov_type is None else result | {"vcov": fit.cov, "vcov_type": kind}
