"""A fitted model as another kind of result, or as the data that it was fitted on."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import DataWarning, PygetsError, listing, warn
from pygets.inputs.design import Column, Design
from pygets.models.arx import arx
from pygets.models.fitted import FittedModel
from pygets.models.indicator_sets import read_candidates
from pygets.models.isat import isat
from pygets.models.isat_result import IsatResult
from pygets.models.results import ArxResult
from pygets.search.candidates import CandidateSet, Impulses, Indicator, Steps, Trends

_DATED: dict[str, type[CandidateSet]] = {"iis": Impulses, "sis": Steps, "tis": Trends}
_PATTERNS = {kind: f"^{kind}" for kind in (*_DATED, "uis")}


def as_arx(model: Any, **arx_options: Any) -> ArxResult:
    """A result of `isat` or `getsm`, or a statsmodels OLS result, as a plain `arx` result.

    The sample and the regressors stay, indicators included. Options go to `arx`, so this also
    adds a variance equation or changes `vcov_type`.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import as_arx, datasets, isat
    >>> fit = as_arx(isat("flow ~ 1", datasets.load("nile")), arch=1)
    >>> fit.params.index.tolist(), fit.variance_results.index.tolist()
    (['mconst', 'sis1899'], ['vconst', 'arch1'])
    """
    return arx(_mean_equation(model, "as_arx"), **arx_options)


def as_isat(
    model: Any, *, indicator_regex: Mapping[str, str] | None = None, **isat_options: Any
) -> IsatResult:
    """A fitted model as an `isat` result, with no search, for `isatvar`, `isatdates` and plots.

    Parameters
    ----------
    model
        A result of `arx` or `getsm`, or a statsmodels OLS result.
    indicator_regex
        For "iis", "sis", "tis" and "uis", a pattern for the names of such regressors; by default
        "^iis" and so on. Each one's date is read from its values. Indicators that came from
        `isat` are known whatever their names.
    **isat_options
        Options of `isat`, such as the `t_pval` that the indicators were selected at.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, as_isat, datasets, sim
    >>> nile = datasets.load("nile")
    >>> as_isat(arx(nile, mxreg=sim(nile, [1899]))).break_dates
    [1898]
    """
    if searches := [kind for kind in (*_PATTERNS, "mis", "dis") if kind in isat_options]:
        raise PygetsError(
            f"as_isat does not search, so it has no option {listing(searches)}. Name the model's "
            "indicators with indicator_regex, or call isat."
        )
    fit = _mean_equation(model, "as_isat")
    design, patterns = fit._design, _read_patterns(indicator_regex)
    columns = tuple(_marked(design, j, patterns) for j in range(len(design.columns)))
    # Whatever reads an isat result expects the indicators after the other regressors.
    order = sorted(range(len(columns)), key=lambda j: columns[j].role == "indicator")
    design = replace(design, columns=columns).select(order)
    result = isat(replace(fit, _design=design), sis=False, **isat_options)
    kinds = {column.indicator.kind for column in columns if column.indicator}
    offered = {kind: kind in kinds for kind in _DATED}
    candidates, _ = read_candidates(
        design.without_indicators(), **offered, mis=None, dis=None, uis=None
    )
    return replace(result, _candidates=candidates)


def _read_patterns(given: Mapping[str, str] | None) -> dict[str, re.Pattern[str]]:
    try:
        chosen = {**_PATTERNS, **(given or {})}
        patterns = {kind: re.compile(pattern) for kind, pattern in chosen.items()}
    except (TypeError, re.error) as error:
        raise PygetsError(
            f'indicator_regex must be a dict of patterns, such as {{"sis": "^step"}}: {error}.'
        ) from None
    options.reject_unknown("indicator_regex", patterns, _PATTERNS)
    return patterns


def _marked(design: Design, j: int, patterns: Mapping[str, re.Pattern[str]]) -> Column:
    column, values = design.columns[j], design.x[:, j]
    kinds = [kind for kind, pattern in patterns.items() if pattern.search(column.name)]
    if column.role != "regressor" or not kinds:
        return column
    row = int(np.flatnonzero(values)[0])
    for kind in kinds:
        if kind in _DATED:
            members = _DATED[kind](design.rows)
            expected = members.values(design.rows - design.rows[row])
            if row >= members.first_row and np.array_equal(values, expected):
                return Column(column.name, "indicator", indicator=Indicator(kind, row))
    if "uis" not in kinds:
        warn(
            f"{column.name!r} is named like {kinds[0]} and has other values, so it counts as uis, "
            "with no date. If it is no indicator, change indicator_regex.",
            DataWarning,
        )
    return replace(column, role="indicator", indicator=Indicator("uis", None))


@options.strict_options
def model_matrix(model: Any, *, spec: str = "mean", response: bool = False) -> pd.DataFrame:
    """The regressors of the "mean" or the "variance" equation, after the response if asked.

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
    fit = _mean_equation(model, "model_matrix")
    name, y, names, x = equation_of(fit, spec)
    if options.flag("response", response):
        names, x = [name, *names], np.column_stack([y, x])
    return pd.DataFrame(x.copy(), fit._design.timeline.index[-len(y) :], names)


def to_statsmodels(fit: ArxResult) -> Any:
    least_squares_fit(fit, "to_statsmodels")
    try:
        from statsmodels.regression.linear_model import OLS
    except ImportError:
        raise PygetsError("to_statsmodels needs statsmodels: pip install statsmodels") from None
    design = fit._design
    if not design.columns:
        raise PygetsError("statsmodels cannot fit a mean equation with no regressors. Keep one.")
    covariance: dict[str, Any] = {
        "ordinary": {},
        "white": {"cov_type": "HC0"},
        "newey-west": {"cov_type": "HAC", "cov_kwds": {"maxlags": newey_west_lags(design.nobs)}},
    }
    regression = OLS(design.series(design.y, design.response), model_matrix(fit))
    # The default, a pseudo-inverse, silently drops directions when scales differ widely.
    return regression.fit(method="qr", use_t=True, **covariance[fit._estimation.vcov_type])


def newey_west_lags(n: int) -> int:
    return round(math.pow(n, 0.25))


def equation_of(fit: ArxResult, spec: object) -> tuple[str, Floats, list[str], Floats]:
    """The name and values of an equation's response, then those of its regressors."""
    design, variance = fit._design, fit._estimation.variance
    if options.choice("spec", spec, ("mean", "variance")) == "mean":
        return design.response, design.y, design.names, design.x
    if variance is None:
        raise PygetsError("The model has no variance equation. Fit one with arx, as in arch=1.")
    _, y, x = variance.model.regression(floats(fit.resid))
    return "loge2", y, variance.names, x


def least_squares_fit(model: Any, function: str) -> ArxResult:
    fit = _mean_equation(model, function)
    fit._require_least_squares(function)
    return fit


def _mean_equation(model: Any, function: str) -> ArxResult:
    if isinstance(model, ArxResult):
        return model
    if isinstance(model, FittedModel) or not (hasattr(model, "model") and hasattr(model, "params")):
        raise PygetsError(
            f"{function} takes a result of arx, getsm, getsv or isat, or a statsmodels OLS "
            f"result, not {type(model).__name__}."
        )
    return arx(model)
