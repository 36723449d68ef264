"""In-sample value at risk and expected shortfall."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Fit
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError
from pygets.core.public import public
from pygets.regression.equations import least_squares_fit
from pygets.regression.forecast.predict import quantile_method
from pygets.regression.internals import estimation_of


@public
def value_at_risk(
    model: Fit, level: float | Sequence[float] = 0.99, *, type: int = 7
) -> pd.Series[float] | pd.DataFrame:
    """The loss that each observation exceeds with probability 1 − `level`: R's `VaR`.

    It is −(μ + σ·q), for the fitted mean μ and standard deviation σ of that date and the
    1 − `level` quantile q of the standardised residuals. Losses are positive.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`.
    level
        One level gives a Series, and a list gives a DataFrame with columns such as "VaR0.99".
    type
        R's number for the definition of a quantile.

    Returns
    -------
    Series or DataFrame
        The loss at each date.

    References
    ----------
    McNeil, Frey and Embrechts (2015), Quantitative Risk Management, chapter 2.

    Examples
    --------
    >>> from pygets import arx, datasets, value_at_risk
    >>> fit = arx("I(100 * d(log(realgdp))) ~ 1", datasets.load("us_macro"), ar=1, log_ewma=8)
    >>> value_at_risk(fit, [0.95, 0.99]).iloc[-1].round(2).to_dict()
    {'VaR0.95': 1.11, 'VaR0.99': 1.83}
    """
    return _losses(model, level, type, "value_at_risk", "VaR", lambda _, quantile: quantile)


@public
def expected_shortfall(
    model: Fit, level: float | Sequence[float] = 0.99, *, type: int = 7
) -> pd.Series[float] | pd.DataFrame:
    """The mean loss beyond the value at risk: R's `ES`.

    The quantile q gives way to the mean of the standardised residuals that lie below it.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`.
    level
        One level gives a Series, and a list gives a DataFrame with columns such as "VaR0.99".
    type
        R's number for the definition of a quantile.

    Returns
    -------
    Series or DataFrame
        The loss at each date.

    References
    ----------
    McNeil, Frey and Embrechts (2015), Quantitative Risk Management, chapter 2.

    Examples
    --------
    >>> from pygets import arx, datasets, expected_shortfall
    >>> fit = arx("I(100 * d(log(realgdp))) ~ 1", datasets.load("us_macro"), ar=1, log_ewma=8)
    >>> expected_shortfall(fit, 0.95).tail(1).round(2).tolist()
    [1.58]
    """
    return _losses(model, level, type, "expected_shortfall", "ES", _tail_mean)


def _tail_mean(std_resid: Floats, quantile: float) -> float:
    tail = std_resid[std_resid < quantile]
    if not len(tail):
        raise PygetsError(
            f"None of the {len(std_resid)} standardised residuals lies below the quantile "
            f"{quantile:.4g}, so there is no shortfall to average. Use a lower level."
        )
    return float(tail.mean())


def _losses(
    model: Any,
    level: object,
    quantile_type: object,
    function: str,
    prefix: str,
    standardised: Callable[[Floats, float], float],
) -> pd.Series[float] | pd.DataFrame:
    fit = least_squares_fit(model, function)
    levels = options.probabilities("level", level) or (options.probability("level", level),)
    std_resid = floats(fit.std_resid.dropna())
    method = quantile_method("type", quantile_type)
    quantiles = np.quantile(std_resid, 1 - np.array(levels), method=method)
    mean, deviation = fit.fittedvalues, fit.fitted_variance**0.5
    if estimation_of(fit).transform is not None:  # earlier errors foretell a part of this one
        mean = mean + fit.resid - deviation * fit.std_resid
    columns = {
        f"{prefix}{each}": -(mean + deviation * standardised(std_resid, float(quantile)))
        for each, quantile in zip(levels, quantiles, strict=True)
    }
    table = pd.DataFrame(columns)
    return table.iloc[:, 0] if np.ndim(level) == 0 else table  # type: ignore[arg-type]
