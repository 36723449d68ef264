"""`breakpoints`: from the user's call to a result."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Lags, RegressorsLike, Response
from pygets.core.errors import DataWarning, PygetsError, listing, warn
from pygets.core.limits import refuse_above
from pygets.core.public import public
from pygets.inputs.build import build_design
from pygets.inputs.design import Design
from pygets.regression.internals import admit_to_test
from pygets.stability.breakpoints.dating import best_partitions, fit_regime, schwarz
from pygets.stability.breakpoints.result import BreakpointsResult

MOST_WORK = 50_000_000_000


@public
def breakpoints(
    y_or_formula: Response,
    data: Data | None = None,
    *,
    trim: float = 0.15,
    n_breaks: int | None = None,
    max_breaks: int | None = None,
    ar: Lags | None = None,
    mxreg: RegressorsLike | None = None,
    mc: bool = True,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
) -> BreakpointsResult:
    """Date several breaks in a regression by least squares, as R's strucchange does.

    For each number of breaks, dynamic programming finds the dates with the least residual sum of
    squares. Every coefficient may change at every break.

    Parameters
    ----------
    y_or_formula
        A formula, a series, a fitted pygets model or a fitted statsmodels OLS. The indicators of
        an `isat` fit are left out.
    data
    trim
        The shortest regime as a share of the sample, between 0 and 0.5; strucchange's ``h``.
    n_breaks
        The number of breaks. By default BIC chooses it.
    max_breaks
        The most breaks to consider; strucchange's ``breaks``. By default, as many as `trim` allows.
    ar, mxreg, mc, time, missing, formula_engine

    Returns
    -------
    BreakpointsResult
        The dates with their intervals, each regime's coefficients, and BIC by number of breaks.

    References
    ----------
    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change models.
    *Journal of Applied Econometrics* 18, 1–22.

    Bai, J. (1997). Estimation of a change point in multiple regression models. *Review of
    Economics and Statistics* 79, 551–563.

    Examples
    --------
    >>> from pygets import breakpoints, datasets
    >>> result = breakpoints("flow ~ 1", datasets.load("nile"))
    >>> result.break_dates
    [1898]
    >>> result.conf_int()
           lower  break_date  upper  new_regime_date
    break
    1       1895        1898   1902             1899
    """
    trim = options.number("trim", trim, 0, 0.5)
    n_breaks = None if n_breaks is None else options.count("n_breaks", n_breaks, 0)
    max_breaks = None if max_breaks is None else options.count("max_breaks", max_breaks)
    admitted = admit_to_test(y_or_formula, "breakpoints")
    design = build_design(
        y_or_formula,
        data,
        time=time,
        mc=mc,
        ar=ar,
        mxreg=mxreg,
        missing=missing,
        formula_engine=formula_engine,
    )
    notes = [*design.notes, *admitted]
    if indicators := listing(design.names[j] for j in design.positions("indicator")):
        notes.append(f"The indicators ({indicators}) are left out, so the dates are found afresh.")
    design = design.without_indicators()
    (n, p), min_size = design.x.shape, _shortest_regime(design, trim)
    most = _most_breaks(n, min_size, p + 1, n_breaks, max_breaks)
    refuse_above(
        MOST_WORK,
        n**2 * ((p + 2) ** 2 + most),
        "for rows² × ((regressors + 2)² + the most breaks)",
        "Use fewer rows or regressors, or lower max_breaks. For one break, use supwald.",
    )
    partitions = best_partitions(design.y, design.x, min_size, most)
    bic = schwarz(partitions.rss, design.y, p)
    chosen = int(bic.argmin()) if n_breaks is None else n_breaks
    edges = (0, *partitions.splits[chosen], n)
    regimes = tuple(fit_regime(design.y, design.x, slice(*rows)) for rows in pairwise(edges))
    always = np.all([regime.estimated for regime in regimes], axis=0)
    if not always.all():
        names = listing(repr(design.names[j]) for j in np.flatnonzero(~always))
        message = f"Constant or collinear within a regime, and so not estimated there: {names}."
        notes.append(warn(message, DataWarning))
    if n_breaks is None and chosen == most:
        remedy = "Raise max_breaks" if most == max_breaks else "Lower trim"
        notes.append(
            f"BIC chose the most breaks allowed. {remedy} to look for more, and check for "
            "omitted lags or trends, which can pass for breaks."
        )
    return BreakpointsResult(
        design, partitions, bic, regimes, min_size, n_breaks is None, tuple(notes)
    )


def _shortest_regime(design: Design, trim: float) -> int:
    n, p = design.nobs, len(design.columns)
    if p == 0:
        raise PygetsError("The model has no coefficient that could break. Add a constant.")
    min_size = math.floor(trim * n)
    if min_size <= p:
        enough = (math.floor(1000 * (p + 1) / n) + 1) / 1000
        remedy = f"Raise trim to {enough:g}, or use" if enough < 0.5 else "Use"
        raise PygetsError(
            f"trim={trim:g} allows regimes of {min_size} of the {n} usable rows, and each needs at "
            f"least {p + 1}, one more than its coefficients. {remedy} more data or fewer "
            "regressors."
        )
    return min_size


def _most_breaks(
    n: int, min_size: int, shortest: int, n_breaks: int | None, max_breaks: int | None
) -> int:
    """`shortest` is the least regime that any trim allows."""
    possible = max(math.ceil(n / min_size) - 2, 1)
    most = min(possible, max_breaks or possible)
    if n_breaks is not None and n_breaks > possible:
        exact = n % min_size == 0 and n // min_size - 1 > possible
        forced = (
            f" ({possible + 1} would fit only with every regime at that length, which leaves no "
            "date to estimate)"
        )
        raise PygetsError(
            f"n_breaks={n_breaks} is too many: with {n} rows and regimes of at least {min_size}, "
            f"the most that can be dated is {possible}{forced * exact}. Lower n_breaks"
            f"{' or trim' * (min_size > shortest)}."
        )
    if n_breaks is not None and n_breaks > most:
        raise PygetsError(f"n_breaks={n_breaks} is above max_breaks={max_breaks}. Drop max_breaks.")
    return most
