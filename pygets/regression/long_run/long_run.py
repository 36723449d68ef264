"""`long_run`: solve A(L) y = Σ B(L) x for the y at which nothing changes any more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Estimate, Support
from pygets.core.parallel import Seed, check_n_jobs, generator
from pygets.core.public import public
from pygets.inputs.roles import with_selected_regressors
from pygets.regression.fitted import coefficient_table
from pygets.regression.internals import (
    design_of,
    error_model_of,
    estimate_of,
    has_error_model,
    recipe_of,
    require,
)
from pygets.regression.long_run.correction import CorrectionTest, is_transitory, order_for_errors
from pygets.regression.long_run.levels import Levels, is_difference, read_levels
from pygets.regression.long_run.unit_root import null_statistics
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.misspecification import battery_for
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_number, table


@dataclass(frozen=True, eq=False, repr=False)
class LongRunResult(Printable):
    """Where a dynamic equation settles, how fast it gets there, and whether it does.

    References
    ----------
    Banerjee, Dolado and Mestre (1998), "Error-correction mechanism tests for cointegration in a
    single-equation framework", Journal of Time Series Analysis 19(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> solution = arx("flow ~ 1", datasets.load("nile"), ar=1).long_run()
    >>> round(float(solution.table.loc["mconst", "coef"]), 1), round(solution.adjustment, 3)
    (913.4, -0.496)
    """

    variable: str
    """The variable that the solution is for: the response, without any differencing."""
    adjustment: float
    """The error-correction coefficient: −0.2 closes a fifth of any gap in a period."""
    statistic: float
    """The t statistic of `adjustment`, which tests that there is no long-run relation."""
    pvalue: float
    """Its p-value, from the statistic's own distribution and not from Student's."""
    critical_value: float
    """The statistic must lie below this to reject at 5%. After a search it is this fit's own."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _table: pd.DataFrame
    _roots: tuple[complex, ...]

    @property
    def table(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue` of each variable's long-run effect."""
        return self._table.copy()

    @property
    def roots(self) -> "pd.Series[complex]":
        """The roots of the dynamics, largest first. They are stable inside the unit circle."""
        values = np.real_if_close(np.array(self._roots, dtype=np.complex128))
        return pd.Series(values, pd.RangeIndex(1, len(values) + 1), name="root")

    @public
    def summary(self) -> Summary:
        """The solution, the adjustment and the test.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        heading = f"Long-run solution for {self.variable}"
        blocks: list[Block] = [
            table(heading, self._table, stars=True) if len(self._table) else f"{heading}: zero"
        ]
        if self._roots:
            moduli = ", ".join(format_number(abs(root), 4) for root in self._roots[:6])
            fields = [("Speed of adjustment", format_number(self.adjustment, 4))]
            blocks.append(Fields((*fields, ("Moduli of the largest roots", moduli))))
        if not math.isnan(self.pvalue):
            verdict = "rejected" if self.pvalue <= LEVEL else "not rejected"
            blocks.append(
                f"Error-correction test: that there is no long-run relation is {verdict} at the "
                f"{LEVEL:.0%} level (t = {self.statistic:.4f}, critical value "
                f"{self.critical_value:.2f}, simulated p-value {self.pvalue:.4f})."
            )
        return Summary("", blocks, self.notes)


_NEAR_ONE = 0.95
_DRAWS = (199, 99, 39)  # the most that `_WORK` allows; each gives a test whose level is just 5%
_FEWEST_DRAWS = 19
_WORK = 24_000  # rows times draws, which take about a second
_ERROR_MODEL_COST = 5  # of a search, against one with white errors
_CLEAR_EVIDENCE = 0.01


def long_run(fit: MeanEquation, n_boot: object, seed: Seed, n_jobs: object) -> LongRunResult:
    require(fit, Support.LEAST_SQUARES, "long_run")
    design, estimate = with_selected_regressors(design_of(fit)), estimate_of(fit)
    levels, rng, jobs = read_levels(design), generator(seed), check_n_jobs(n_jobs)
    count = None if n_boot is None else options.count("n_boot", n_boot, 0)
    if count and count < _FEWEST_DRAWS:
        raise PygetsError(f"n_boot must be 0, or {_FEWEST_DRAWS} or more for a test at 5%.")
    # The equation is terms @ weights = error, with the response first.
    weights, lags = np.concatenate([[1], -estimate.params]), levels.own_lags(design.names)
    polynomial = lags @ weights
    feedback = lags.sum(axis=0)
    if abs(total := float(feedback @ weights)) < 1e-12 * abs(polynomial[0]):
        raise PygetsError(
            "The lags of the response sum to exactly 1, so there is no long-run solution. Add its "
            "lagged level, or fit the differences alone."
        )
    passing = {column.name for column in design.columns if is_transitory(column)}
    if not is_difference(levels.names[levels.own]):  # once settled, nothing changes
        passing |= set(filter(is_difference, levels.names.values()))
    table, imposed = _solution(levels, weights, feedback, estimate, passing)
    statistic, draws, remarks = math.nan, np.empty(0), []
    modelled, repeats = has_error_model(fit), recipe_of(fit).offers_indicators and count != 0
    spread = math.sqrt(feedback[1:] @ estimate.cov @ feedback[1:])
    if len(lags) == 1 and not modelled:
        remarks.append("The response has no lags, so it adjusts at once and there is no test.")
    elif repeats:
        polynomial, statistic, draws = _after_search(fit, polynomial, spread, count, rng, jobs)
        remarks.append(
            f"The test repeats the search on {len(draws)} samples with no long-run relation."
            if len(draws)
            else "Even the changes of the response explode, so there is no test. Take logarithms."
        )
    elif modelled:
        remarks.append("Beside an error model the test needs draws. Leave out n_boot=0.")
    else:
        statistic = -math.copysign(1, polynomial[0]) * total / spread
        others = design.x @ _without_own(lags[:, 1:])
        scales = np.ones(design.nobs) if design.weights is None else design.weights**-0.5
        draws = null_statistics(others, floats(fit.resid), scales, rng)
    pvalue = critical = math.nan
    if len(draws):
        pvalue = (1 + int((draws <= statistic).sum())) / (1 + len(draws))
        # With few draws only their own order gives the test its level.
        method: Any = "weibull" if repeats else "linear"
        critical = float(np.quantile(np.maximum(draws, -1e6), LEVEL, method=method))
    roots = sorted(np.roots(polynomial).tolist(), key=lambda root: (-abs(root), -root.imag))
    if imposed:
        remarks.append(
            f"The equation imposes the long-run coefficient of {listing(imposed)}, so it has no "
            "standard error. Enter the lagged levels separately to estimate it."
        )
    doubts = chain(
        _doubts(roots, pvalue, known_dates=not repeats and any(c.is_dated for c in design.columns)),
        _autocorrelation(fit),
    )
    notes = (*(warn(doubt, InferenceWarning) for doubt in doubts), *remarks)
    name, adjustment = levels.names[levels.own], -float(polynomial.sum() / polynomial[0])
    return LongRunResult(name, adjustment, statistic, pvalue, critical, notes, table, tuple(roots))


def correction_test(fit: MeanEquation) -> CorrectionTest:
    """Beside an error model, further lags of every term take the place of its dynamics."""
    design, order = with_selected_regressors(design_of(fit)), 0
    if has_error_model(fit) and (error_model_of(fit).is_autocorrelated or not design.feedback):
        order = order_for_errors(design)
    return CorrectionTest.of(design, recipe_of(fit), order)


def _after_search(
    fit: MeanEquation,
    polynomial: Floats,
    spread: float,
    count: int | None,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> tuple[Floats, float, Floats]:
    """The tested equation's lag polynomial, the t ratio of its sum, and draws on that scale.

    `polynomial` and `spread`, the standard error of its sum, are the fit's own.
    """
    test, work = correction_test(fit), fit.nobs
    if has_error_model(fit):
        regression, lags = test.fitted(test.design)
        if regression.df < 1:
            raise PygetsError("Too few rows are left for the test. Use fewer indicators.")
        polynomial, spread = lags @ regression.weights, regression.std_error(lags.sum(axis=0))
        work *= _ERROR_MODEL_COST
    count = count or next((each for each in _DRAWS if each * work <= _WORK), _DRAWS[-1])
    statistic = -math.copysign(1, polynomial[0]) * float(polynomial.sum()) / spread
    margins = (test.draws(count, rng, n_jobs) - test.statistic(test.design)) * abs(polynomial[0])
    return polynomial, statistic, statistic + margins / spread


def _without_own(lags: Floats) -> Floats:
    """The combinations of the columns that hold no lag of the explained variable."""
    involved = np.asarray(lags.any(axis=0))
    mixtures = np.eye(len(involved))[:, involved] @ linalg.null_space(lags[:, involved])
    return np.hstack([np.eye(len(involved))[:, ~involved], mixtures])


def _solution(
    levels: Levels,
    weights: Floats,
    feedback: Floats,
    estimate: Estimate,
    passing: set[str],
) -> tuple[pd.DataFrame, list[str]]:
    """The long-run coefficients, with errors by the delta method, and those that are imposed."""
    by_series = levels.sums()
    shown = [s for s in by_series if s != levels.own and levels.names[s] not in passing]
    sums = np.reshape([by_series[series] for series in shown], (-1, len(weights)))
    total = feedback @ weights
    coef = -(sums @ weights) / total
    gradient = (sums + np.outer(coef, feedback))[:, 1:]
    fixed = (np.abs(gradient) <= 1e-8 * np.abs(sums[:, 1:])).all(axis=1)
    gradient[fixed] = np.nan
    cov = gradient @ estimate.cov @ gradient.T / total**2
    names = [levels.names[series] for series in shown]
    solved = Estimate(coef, cov, estimate.llf, estimate.nobs, estimate.df_resid)
    has_level = np.flatnonzero(sums.any(axis=1))  # a variable that is only differenced has none
    table = coefficient_table(solved, names).iloc[has_level]
    return table, table.index[table["std_error"].isna()].tolist()


def _doubts(roots: Sequence[complex], pvalue: float, *, known_dates: bool) -> Iterator[str]:
    largest = max(map(abs, roots), default=0)
    if largest >= 1:
        yield (
            f"A root has modulus {largest:.3f}, not below one, so the equation does not settle at "
            "this solution. Model the differences, or add the variables that the level depends on."
        )
    elif largest > _NEAR_ONE or pvalue > LEVEL:
        cause = (
            f"The largest root, {largest:.3f}, is near one"
            if largest > _NEAR_ONE
            else f"The test cannot rule out that there is no long-run relation (p = {pvalue:.2g})"
        )
        yield (
            f"{cause}, so the long-run coefficients and their errors are unreliable. Add the "
            "variables that the level depends on, or model the differences."
        )
    elif known_dates and pvalue <= LEVEL:
        yield (
            "Indicators that a search chose can make a random walk look stable, and this test "
            "takes their dates as known. Its rejection is not safe: call long_run() on the result "
            "of isat, without n_boot=0."
        )


def _autocorrelation(fit: MeanEquation) -> Iterator[str]:
    """After saturation the remedy is the one that `isat` and `inference()` name."""
    design, remedy = design_of(fit), "Add lags."
    if error_model_of(fit).is_autocorrelated:
        remedy = 'Fix a longer order, as in errors={"ar": 8}.'
    elif design.positions("indicator"):
        remedy = 'Fit with errors="auto".'
    _, test = next(battery_for(design)(estimate_of(fit)))
    if test.pvalue <= _CLEAR_EVIDENCE:
        yield (
            f"The residuals are autocorrelated (p = {test.pvalue:.2g}), so the long-run standard "
            f"errors and the error-correction test can mislead. {remedy}"
        )
