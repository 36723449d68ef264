"""`logitx` for data and formulas, and `logit` for plain arrays."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.aliases import (
    ColumnLike,
    Data,
    Lags,
    Lengths,
    Numbers,
    RegressorsLike,
    Response,
    Settings,
    Values,
)
from pygets.core.arrays import Floats
from pygets.core.averages import lag, moving_averages
from pygets.core.errors import PygetsError
from pygets.core.ols import DEFAULT_TOL
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.dynamic_logit.fitting import checked_fit, read_estimator
from pygets.dynamic_logit.result import LogitxResult
from pygets.inputs.sample import require_variation
from pygets.report.summary import drawn
from pygets.selection.nonlinear import Inputs, Term, regressor_matrix, vector

_EPSILON = sys.float_info.epsilon


@public
def logitx(
    y: Response,
    data: Data | None = None,
    *,
    intercept: bool = True,
    ar: Lags | None = None,
    ewma: Lengths | None = None,
    xreg: RegressorsLike | None = None,
    vcov_type: str = "ordinary",
    lag_length: int | None = None,
    initial_values: Numbers | None = None,
    lower: Numbers = -math.inf,
    upper: Numbers = math.inf,
    control: Settings | None = None,
    eps_tol: float = _EPSILON,
    solve_tol: float = _EPSILON,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
    singular_ok: bool = True,
    plot: bool | None = None,
) -> LogitxResult:
    """Estimate an autoregressive logit with covariates by maximum likelihood.

    Pr(y = 1) is 1/(1 + exp(−h)), where h is linear in past values of y and other regressors.
    `dlogitx` is another name for this function.

    Parameters
    ----------
    y
        A series of zeros and ones or of booleans, or a formula.
    data
    intercept
        Whether the log-odds have a constant.
    ar, ewma
    xreg
        Other regressors.
    vcov_type
        "ordinary", or "robust" for Newey and West's covariance.
    lag_length
        The lags of the robust covariance, by default the whole part of 4·(n/100)^(2/9).
    initial_values
        Where the coefficients start: one number for all, one for each, or a dict by name.
    lower, upper
        Bounds on the coefficients, given in the same way.
    control
        `{"iter_max": 150}` limits the iterations. The other keys of R's `nlminb` have no effect.
    eps_tol, solve_tol
        Accepted from R scripts, with no effect: no probability is rounded off.
    time, missing, formula_engine, singular_ok, plot

    Returns
    -------
    LogitxResult
        The fitted equation, which can be selected from, plotted and forecast.

    Raises
    ------
    PygetsError
        If y is not binary, or if regressors predict it perfectly in some rows.

    References
    ----------
    Kauppi and Saikkonen (2008), "Predicting U.S. recessions with dynamic binary response
    models", Review of Economics and Statistics 90.

    Examples
    --------
    >>> from pygets import datasets, logitx
    >>> fit = logitx("I(d(realgdp) < 0) ~ L(tbilrate)", datasets.load("us_macro"), ar=1)
    >>> fit.params.round(2).to_dict()
    {'intercept': -2.95, 'ar1': 1.48, 'L(tbilrate)': 0.14}
    """
    arguments = Arguments(locals())
    lags = options.lags("ar", ar)
    terms = [Term(f"ar{k}", k, partial(lag, k=k)) for k in lags]
    terms += [Term(mean.name, mean.reach, mean) for mean in moving_averages("ewma", ewma)]
    inputs = Inputs.read(y, data, "xreg", xreg, time, missing, formula_engine)
    _require_binary(inputs.source.y, inputs.response, inputs.source.timeline.place)
    constant = "intercept" if options.flag("intercept", intercept) and inputs.has_constant else None
    design = inputs.design(constant, terms, DEFAULT_TOL, singular_ok)
    estimator = arguments.pass_to(read_estimator, design.names, design.nobs, vcov_type)
    estimate, _, notes = checked_fit(estimator, design.y, design.x, design.names)
    test_lag = max(lags, default=0) + 1
    result = LogitxResult(design, estimate, design.notes + notes, estimator, tuple(terms), test_lag)
    return drawn(result, plot)


dlogitx = logitx


@public
def logit(
    y: Values,
    x: Values | None,
    *,
    initial_values: Numbers | None = None,
    lower: Numbers = -math.inf,
    upper: Numbers = math.inf,
    method: int = 2,
    lag_length: int | None = None,
    control: Settings | None = None,
    eps_tol: float = _EPSILON,
    solve_tol: float = _EPSILON,
) -> dict[str, Any]:
    """The estimator behind `logitx`, on plain arrays, for searches of your own.

    Parameters
    ----------
    y
        Zeros and ones.
    x
        The regressors, or None. No constant is added.
    method
        1 for no covariance, 2 for the ordinary one, 3 for the robust one.
    lag_length
        The lags of the robust covariance, by default the whole part of 4·(n/100)^(2/9).
    initial_values
        Where the coefficients start: one number for all, one for each, or a dict by name.
    lower, upper
        Bounds on the coefficients, given in the same way.
    control
        `{"iter_max": 150}` limits the iterations. The other keys of R's `nlminb` have no effect.
    eps_tol, solve_tol
        Accepted from R scripts, with no effect: no probability is rounded off.

    Returns
    -------
    dict
        With R's keys: `n`, `k`, `df`, `coefficients`, `logl`, `fit` (the probabilities),
        `convergence` (0 if it converged), `iterations`, and by `method` `vcov` and `lag_length`.

    References
    ----------
    Kauppi and Saikkonen (2008), Review of Economics and Statistics 90.

    Examples
    --------
    >>> from pygets import logit
    >>> logit([1, 0, 1, 1], [1, 1, 1, 1])["fit"].round(6).tolist()
    [0.75, 0.75, 0.75, 0.75]
    """
    arguments = Arguments(locals())
    if options.count("method", method) > 3:
        raise PygetsError(f"method must be 1, 2 or 3, not {method!r}.")
    outcomes = vector("y", y)
    _require_binary(outcomes, "y", lambda row: f"row {row + 1}")
    matrix = regressor_matrix(x, len(outcomes), DEFAULT_TOL)
    require_variation(outcomes, "y")
    n, k = matrix.shape
    names = [str(name) for name in getattr(x, "columns", (f"x{j + 1}" for j in range(k)))]
    estimator = arguments.pass_to(read_estimator, names, n, "robust" if method == 3 else "ordinary")
    fit, maximum, _ = checked_fit(estimator, outcomes, matrix, names)
    result = {"n": n, "k": k, "df": n - k, "coefficients": fit.params, "logl": fit.llf}
    result |= {"fit": fit.fitted, "convergence": int(not maximum.converged)}
    result |= {"iterations": maximum.iterations} | ({"vcov": fit.cov} if method > 1 else {})
    return result | {"lag_length": estimator.lags(n)} if method == 3 else result


def _require_binary(y: Floats, name: str, place: Callable[[int], str]) -> None:
    other = np.flatnonzero(np.isfinite(y) & (y != 0) & (y != 1))
    if len(other):
        raise PygetsError(
            f"{name!r} must hold only 0 and 1, and is {float(y[other[0]])!r} at "
            f"{place(int(other[0]))}. Recode it, for example as y > 0 or y == 2."
        )
