"""Diagnostics and information criteria of any fit."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Fit, LagAndLevel, Settings, UserFunction, Values
from pygets.core.arrays import Floats
from pygets.core.diagnostics import pass_all, requested_checks
from pygets.core.errors import PygetsError
from pygets.core.estimate import INFO_METHODS, information_criterion
from pygets.core.public import public
from pygets.regression import user_functions
from pygets.regression.fitted import diagnostics_table


@public
def diagnostics(
    x: Fit | Settings | Values,
    *,
    ar_ljungb: LagAndLevel | None = (1, 0.025),
    arch_ljungb: LagAndLevel | None = (1, 0.025),
    normality_jarqueb: float | bool | None = None,
    verbose: bool = True,
    user_fun: UserFunction | None = None,
) -> pd.DataFrame | bool:
    """Test a fit's standardised residuals for autocorrelation, ARCH and non-normality.

    Parameters
    ----------
    x
        A pygets or statsmodels result, a dict with "residuals" or "std_residuals", or the residuals
        themselves. After weights or an error model, the transformed residuals are tested.
    ar_ljungb
        The lag and the level of a Ljung-Box test for autocorrelation. None is no test.
    arch_ljungb
        The same for the squared residuals, which tests for ARCH.
    normality_jarqueb
        The level of a Jarque-Bera test, or True. None is no test.
    verbose
        True gives the table of tests, and False only whether all pass at their levels.
    user_fun
        A test of your own, called with `x`, in the form of `user_diagnostics`.

    Returns
    -------
    DataFrame or bool
        The `statistic`, `df` and `pvalue` of each test, or whether all of them pass.

    References
    ----------
    Ljung and Box (1978), Biometrika 65(2). Jarque and Bera (1980), Economics Letters 6(3).

    Examples
    --------
    >>> from pygets import arx, datasets, diagnostics
    >>> fit = arx("flow ~ 1", datasets.load("nile"))
    >>> diagnostics(fit, ar_ljungb=(4, 0.05))["statistic"].round(2).to_dict()
    {'Ljung-Box AR(4)': 58.37, 'Ljung-Box ARCH(1)': 6.91}
    >>> diagnostics(fit, verbose=False)
    False
    """
    checks = requested_checks(ar_ljungb, arch_ljungb, normality_jarqueb)
    own = user_functions.UserDiagnostics.read(user_fun, "user_fun")
    resid = _residuals(x) if checks else np.empty(0)
    longest = max((check.df for check in checks), default=-1)
    if longest >= len(resid):
        raise PygetsError(
            f"There are {len(resid)} residuals, too few for {longest} lags. Use fewer."
        )
    if not options.flag("verbose", verbose):
        return bool(pass_all(checks, resid)) and (own is None or own.passes(x))
    rows = [check.row(resid) for check in checks] + ([] if own is None else own.rows_of(x))
    return diagnostics_table(rows)


def _residuals(x: Any) -> Floats:
    if isinstance(x, list | tuple | np.ndarray | pd.Series):
        x = {"residuals": x} if np.ndim(x) == 1 else None
    try:
        resid = user_functions.series_field(x, *user_functions.STD_RESID, *user_functions.RESID)
    except PygetsError:
        raise
    except (TypeError, ValueError):
        resid = None
    if resid is None:
        raise PygetsError('x must be a fit, a dict with "residuals", or one series of residuals.')
    resid = resid[np.logical_or.accumulate(~np.isnan(resid[::-1]))[::-1]]
    if not np.isfinite(resid).all():
        raise PygetsError("The residuals have missing or infinite values inside. Drop those rows.")
    return resid


@public
def infocrit(x: Fit | Settings, method: str = "sc") -> float:
    """A fit's information criterion, divided by its number of observations.

    Parameters
    ----------
    x
        A pygets or statsmodels result, or a dict with "logl", "n", and "k" or "coefficients".
    method
        "sc" (Schwarz), "aic" (Akaike), "aicc" (corrected Akaike) or "hq" (Hannan and Quinn).

    Returns
    -------
    float
        The penalty less twice the log-likelihood, over the number of observations. Smaller is
        better.

    References
    ----------
    Akaike (1974), IEEE Transactions on Automatic Control 19(6). Schwarz (1978), Annals of
    Statistics 6(2). Hannan and Quinn (1979), Journal of the Royal Statistical Society B 41(2).
    Hurvich and Tsai (1989), Biometrika 76(2).

    Examples
    --------
    >>> from pygets import infocrit
    >>> infocrit({"logl": -100.0, "n": 50, "k": 5}, "aic")
    4.2
    """
    llf, n, k = (
        user_functions.field(x, *user_functions.LLF),
        user_functions.field(x, *user_functions.NOBS),
        user_functions.field(x, "k"),
    )
    if k is None and (params := user_functions.field(x, *user_functions.PARAMS)) is not None:
        k = np.size(params)
    if llf is None or n is None or k is None:
        raise PygetsError('infocrit needs a fitted model, or a dict with "logl", "n" and "k".')
    return info_criterion(llf, n, k, method)


@public
def info_criterion(logl: float, n: int, k: int, method: str = "sc") -> float:
    """`infocrit` from a log-likelihood, `n` observations and `k` parameters.

    Parameters
    ----------
    logl
        The log-likelihood.
    n
        The number of observations.
    k
        The number of parameters.
    method
        "sc" (Schwarz), "aic" (Akaike), "aicc" (corrected Akaike) or "hq" (Hannan and Quinn).

    Returns
    -------
    float
        The penalty less twice the log-likelihood, over the number of observations. Smaller is
        better.

    References
    ----------
    Akaike (1974), IEEE Transactions on Automatic Control 19(6). Schwarz (1978), Annals of
    Statistics 6(2). `infocrit` lists the others.

    Examples
    --------
    >>> from pygets import tools
    >>> tools.info_criterion(-100.0, 50, 5, "aic")
    4.2
    """
    method = options.abbreviated("method", method, INFO_METHODS)
    n, k = options.count("n", n, 2), options.count("k", k, 0)
    if method == "aicc" and k >= n:
        raise PygetsError(f'"aicc" needs more observations than parameters, not {n} for {k}.')
    # A fit that failed may have no finite likelihood, which a search must be able to rank last.
    llf = logl if isinstance(logl, float) else options.number("logl", logl)
    return float(information_criterion(method, llf, n, k))
