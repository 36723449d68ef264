"""`as_arx` and `as_isat`: a fitted model as another kind of result."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.aliases import Fit
from pygets.core.errors import DataWarning, PygetsError, listing, warn
from pygets.core.public import public
from pygets.inputs.build import is_statsmodels
from pygets.inputs.design import Column, Design
from pygets.regression.arx import arx
from pygets.regression.equations import mean_equation
from pygets.regression.fitted import FittedModel
from pygets.regression.internals import design_of, with_design
from pygets.regression.result import ArxResult
from pygets.saturation.candidates import read_candidates
from pygets.saturation.isat import isat
from pygets.saturation.result import IsatResult
from pygets.search.candidates import DATED_SETS, Indicator

_PATTERNS = {kind: f"^{kind}" for kind in (*DATED_SETS, "uis")}


@public
def as_arx(model: Fit, **arx_options: Any) -> ArxResult:
    """A result of `isat` or `getsm`, or a statsmodels OLS result, as a plain `arx` result.

    The sample and the regressors stay, indicators included. Options go to `arx`, so this also
    adds a variance equation or changes `vcov_type`.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`, or a statsmodels OLS or WLS result.
    **arx_options
        Options of `arx`, such as `arch` or `vcov_type`. A statsmodels result can also be given lags
        with `ar`.

    Returns
    -------
    ArxResult
        The same equation with no record of a search. Weights stay, and an error model is left
        out with a warning.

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
    is_foreign = is_statsmodels(model) and not isinstance(model, FittedModel)
    return arx(model if is_foreign else mean_equation(model, "as_arx"), **arx_options)


@public
def as_isat(
    model: Fit, *, indicator_regex: Mapping[str, str] | None = None, **isat_options: Any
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

    Returns
    -------
    IsatResult
        The same equation, with its indicators dated and placed after the other regressors. Weights
        stay, and an error model is left out with a warning.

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
    fit = mean_equation(model, "as_isat")
    design, patterns = design_of(fit), _read_patterns(indicator_regex)
    columns = tuple(_marked(design, j, patterns) for j in range(len(design.columns)))
    # Whatever reads an isat result expects the indicators after the other regressors.
    order = sorted(range(len(columns)), key=lambda j: columns[j].role == "indicator")
    design = replace(design, columns=columns).select(order)
    result = isat(with_design(fit, design), sis=False, **isat_options)
    kinds = {column.indicator.kind for column in columns if column.indicator}
    offered = {kind: kind in kinds for kind in DATED_SETS}
    candidates, _ = read_candidates(
        design.without_indicators(), **offered, mis=None, dis=None, uis=None
    )
    return replace(result, _candidates=candidates, _before=None)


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
        if kind in DATED_SETS:
            members = DATED_SETS[kind](design.times)
            expected = members.values(design.times - design.times[row])
            if row >= members.first_row and np.array_equal(values, expected):
                return Column(column.name, "indicator", indicator=Indicator(kind, row))
    if "uis" not in kinds:
        warn(
            f"{column.name!r} is named like {kinds[0]} and has other values, so it counts as uis, "
            "with no date. If it is no indicator, change indicator_regex.",
            DataWarning,
        )
    return replace(column, role="indicator", indicator=Indicator("uis", None))
