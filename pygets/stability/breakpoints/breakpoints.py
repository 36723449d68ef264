"""`breakpoints`: from the user's call to a result."""

from __future__ import annotations

import math

import numpy as np

from pygets.core import options
from pygets.core.aliases import ColumnLike, Data, Lags, Names, RegressorsLike, Response
from pygets.core.arrays import Bools
from pygets.core.errors import DataWarning, InferenceWarning, PygetsError, listing, warn
from pygets.core.limits import refuse_above
from pygets.core.options import Arguments
from pygets.core.public import public
from pygets.core.residuals import HARMLESS_CORRELATION, autocorrelation
from pygets.inputs.build import build_design
from pygets.inputs.design import Design
from pygets.inputs.roles import with_selected_regressors
from pygets.selection.options import keep_positions
from pygets.stability.breakpoints.dating import RegimeFit, exact_splits, fit_regimes, schwarz
from pygets.stability.breakpoints.partitions import best_partitions
from pygets.stability.breakpoints.result import BreakpointsResult
from pygets.stability.breakpoints.significance import (
    USUAL_BREAKS,
    BreakProblem,
    break_tests,
    one_sample,
    sequential_count,
)
from pygets.stability.supwald.path import unit_scale
from pygets.stability.whitening import left_out, whitening_for

MOST_WORK = 50_000_000_000
_CLEAR = 2.0  # standard errors of an autocorrelation that the breaks have already lowered


@public
def breakpoints(
    y_or_formula: Response,
    data: Data | None = None,
    *,
    trim: float = 0.15,
    n_breaks: int | str | None = None,
    max_breaks: int | None = None,
    fixed: Names | None = None,
    whiten: bool = True,
    ar: Lags | None = None,
    mxreg: RegressorsLike | None = None,
    mc: bool = True,
    time: ColumnLike | None = None,
    missing: str = "raise",
    formula_engine: str = "r",
) -> BreakpointsResult:
    """Date several breaks in a regression by least squares, as R's strucchange does.

    For each number of breaks, dynamic programming finds the dates with the least residual sum of
    squares. Every coefficient that is not `fixed` may change at every break.

    Parameters
    ----------
    y_or_formula
        A formula, a series, a fitted pygets model or a fitted statsmodels OLS or WLS. The
        indicators of an `isat` fit are left out, but for the outliers of a fit with `errors`.
    data
    trim
        The shortest regime as a share of the sample, between 0 and 0.5; strucchange's ``h``.
    n_breaks
        The number of breaks. By default, or with "bic", BIC chooses it. "sequential" adds breaks
        while the result's `tests` reject at 5%, which allows for autocorrelated errors.
    max_breaks
        The most breaks to consider; strucchange's ``breaks``. By default, as many as `trim` allows.
    fixed
        Regressors that keep one coefficient in all regimes. The constant is "mconst".
    whiten, ar, mxreg, mc, time, missing, formula_engine

    Returns
    -------
    BreakpointsResult
        The dates with their intervals, each regime's coefficients, BIC and the tests.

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
    arguments = Arguments(locals())
    trim = options.number("trim", trim, 0, 0.5)
    rule, given = _read_count(n_breaks)
    max_breaks = None if max_breaks is None else options.count("max_breaks", max_breaks)
    design = with_selected_regressors(
        arguments.pass_to(build_design, y_or_formula, data, takes_weights=True)
    )
    whitening = whitening_for(y_or_formula, design, whiten, False, "breakpoints")
    notes = [*design.notes, *(whitening.notes if whitening else ())]
    if indicators := left_out(design, whitening):
        notes.append(f"The indicators ({indicators}) are left out, so the dates are found afresh.")
    design = design.without_indicators()
    shifts = _shifting(design, fixed)
    (n, p), q = design.x.shape, int(shifts.sum())
    min_size = _shortest_regime(n, q, trim)
    most = _most_breaks(n, min_size, q + 1, given, max_breaks)
    if n <= (most + 1) * q + p - q:
        raise PygetsError(
            f"{n} rows are too few for {most} breaks beside {p - q} fixed coefficients. Lower "
            "max_breaks, or use fewer regressors."
        )
    refuse_above(
        MOST_WORK // (1 if p == q else 2 * most),  # about so many passes find fixed coefficients
        n**2 * ((p + 2) ** 2 + most),
        "for rows² × ((regressors + 2)² + the most breaks)",
        "Use fewer rows or regressors, or lower max_breaks. For one break, use supwald.",
    )
    white = whitening.rows_of(design) if whitening else design
    partitions, rss = best_partitions(one_sample(white.y, white.x, shifts), min_size, most)
    most_tested = most if max_breaks else min(most, USUAL_BREAKS)
    problem = BreakProblem(design, shifts, whitening, trim, min_size, partitions, most_tested)
    bic = schwarz(rss, white.y, q, p - q)
    tests = break_tests(problem, "hac", None, None, 1) if rule == "sequential" else None
    chosen = int(bic.argmin()) if given is None else given
    if tests is not None:
        chosen, most = sequential_count(tests), most_tested
    splits = partitions[chosen][0].tolist()
    if whitening and whitening.model.is_autocorrelated:
        splits = exact_splits(design, shifts, splits, whitening, min_size)
    regimes = fit_regimes(design, shifts, splits, whitening)
    always = np.all([regime.estimated for regime in regimes], axis=0)
    if not always.all():
        names = listing(repr(design.names[j]) for j in np.flatnonzero(~always))
        message = f"Constant or collinear within a regime, and so not estimated there: {names}."
        notes.append(warn(message, DataWarning))
    if rule == "bic" and chosen:
        notes += _autocorrelation_doubt(regimes)
    if given is None and chosen == most:
        remedy = "Raise max_breaks" if most == max_breaks or most < len(rss) - 1 else "Lower trim"
        notes.append(
            f"{'BIC' if tests is None else 'The tests'} chose the most breaks allowed. {remedy} to "
            "look for more, and check for omitted lags or trends, which can pass for breaks."
        )
    if given is None and not chosen and whitening:
        notes += whitening.blind_spot()
    return BreakpointsResult(problem, rss, bic, regimes, rule, tests, tuple(notes))


def _read_count(n_breaks: object) -> tuple[str, int | None]:
    """The rule that sets the number of breaks, and the number if it is given."""
    if n_breaks is None:
        return "bic", None
    if isinstance(n_breaks, str):
        return options.choice("n_breaks, if not a number,", n_breaks, ("bic", "sequential")), None
    return "given", options.count("n_breaks", n_breaks, 0)


def _shifting(design: Design, fixed: object) -> Bools:
    """For each column, whether its coefficient changes at the breaks."""
    shifts = np.ones(len(design.columns), dtype=bool)
    shifts[keep_positions(fixed, design.names, "fixed")] = False
    if not shifts.any():
        remedy = "Leave one out of fixed." if len(shifts) else "Add a constant."
        raise PygetsError(f"The model has no coefficient that could break. {remedy}")
    return shifts


def _autocorrelation_doubt(regimes: tuple[RegimeFit, ...]) -> list[str]:
    resid = np.concatenate([regime.resid for regime in regimes])
    if not any(regime.variance for regime in regimes):
        return []
    first = autocorrelation(unit_scale(resid))
    if first <= max(_CLEAR / math.sqrt(len(resid)), HARMLESS_CORRELATION):
        return []
    message = (
        f"Even with the breaks the residuals are autocorrelated ({first:.2f} at lag 1). BIC takes "
        'persistence for breaks, so some may be false. Use n_breaks="sequential", and '
        'conf_int(vcov_type="hac") for the dates.'
    )
    return [warn(message, InferenceWarning)]


def _shortest_regime(n: int, p: int, trim: float) -> int:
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
