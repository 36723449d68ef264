"""The equations of a fitted model: as arrays and as a table."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Fit
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError
from pygets.core.estimate import Support
from pygets.core.public import public
from pygets.inputs.build import is_statsmodels
from pygets.regression.arx import arx
from pygets.regression.fitted import FittedModel
from pygets.regression.internals import design_of, estimation_of, require
from pygets.regression.result import ArxResult


def mean_equation(model: Any, function: str) -> ArxResult:
    if isinstance(model, ArxResult):
        return model
    if isinstance(model, FittedModel) or not is_statsmodels(model):
        raise PygetsError(
            f"{function} takes a result of arx, getsm, getsv or isat, or a statsmodels OLS "
            f"result, not {type(model).__name__}."
        )
    return arx(model)


def least_squares_fit(model: Any, function: str) -> ArxResult:
    fit = mean_equation(model, function)
    require(fit, Support.LEAST_SQUARES, function)
    return fit


def equation_of(fit: ArxResult, spec: object) -> tuple[str, Floats, list[str], Floats]:
    """The name and values of an equation's response, then those of its regressors."""
    design, variance = design_of(fit), estimation_of(fit).variance
    if options.choice("spec", spec, ("mean", "variance")) == "mean":
        return design.response, design.y, design.names, design.x
    if variance is None:
        raise PygetsError("The model has no variance equation. Fit one with arx, as in arch=1.")
    _, y, x = variance.model.regression(floats(fit.resid))
    return "loge2", y, variance.names, x


@public
def model_matrix(model: Fit, *, spec: str = "mean", response: bool = False) -> pd.DataFrame:
    """The regressors of the "mean" or the "variance" equation, after the response if asked.

    Parameters
    ----------
    model
        A result of `arx`, `getsm` or `isat`, or a statsmodels result.
    spec
        The "mean" or the "variance" equation.
    response
        Whether the response comes first.

    Returns
    -------
    DataFrame
        A column for each regressor, on the rows of the sample.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets, tools
    >>> tools.model_matrix(arx("flow ~ 1", datasets.load("nile"), ar=1), response=True).head(1)
            flow  mconst     ar1
    year
    1872  1160.0     1.0  1120.0
    """
    fit = mean_equation(model, "model_matrix")
    name, y, names, x = equation_of(fit, spec)
    if options.flag("response", response):
        names, x = [name, *names], np.column_stack([y, x])
    return pd.DataFrame(x.copy(), design_of(fit).timeline.index[-len(y) :], names)
