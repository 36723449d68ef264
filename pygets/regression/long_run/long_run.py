"""`long_run`: solve A(L) y = Σ B(L) x for the y at which nothing changes any more."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
from scipy import linalg

from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Estimate, Support
from pygets.core.parallel import Seed, generator
from pygets.core.public import public
from pygets.inputs.design import Column
from pygets.inputs.roles import with_selected_regressors
from pygets.regression.fitted import coefficient_table
from pygets.regression.internals import (
    design_of,
    error_model_of,
    estimate_of,
    estimation_of,
    require,
)
from pygets.regression.long_run.levels import Levels, is_difference, read_levels
from pygets.regression.long_run.relations import Combination
from pygets.regression.long_run.unit_root import DRAWS, null_statistics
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
    """The statistic must lie below this to reject at 5%."""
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
_CLEAR_EVIDENCE = 0.01


def long_run(fit: MeanEquation, seed: Seed) -> LongRunResult:
    require(fit, Support.LEAST_SQUARES, "long_run")
    rng, design, estimate = (
        generator(seed),
        with_selected_regressors(design_of(fit)),
        estimate_of(fit),
    )
    levels = read_levels(design)
    # The equation is terms @ weights = error, with the response first.
    terms, weights = [levels.response, *levels.columns], np.concatenate([[1], -estimate.params])
    lags = _lags_of_own(levels, terms, design.names)
    polynomial = lags @ weights
    feedback = lags.sum(axis=0)
    if abs(total := float(feedback @ weights)) < 1e-12 * abs(polynomial[0]):
        raise PygetsError(
            "The lags of the response sum to exactly 1, so there is no long-run solution. Add its "
            "lagged level, or fit the differences alone."
        )
    passing = {column.name for column in design.columns if _is_transitory(column)}
    if not is_difference(levels.names[levels.own]):  # once settled, nothing changes
        passing |= set(filter(is_difference, levels.names.values()))
    table, imposed = _solution(levels, terms, weights, feedback, estimate, passing)
    roots = sorted(np.roots(polynomial).tolist(), key=lambda root: (-abs(root), -root.imag))
    statistic = pvalue = critical = math.nan
    remarks = []
    if not roots:
        remarks.append("The response has no lags, so it adjusts at once and there is no test.")
    elif design.weights is None and estimation_of(fit).transform is not None:
        remarks.append("The error model has dynamics of its own, so there is no test.")
    else:
        spread = math.sqrt(feedback[1:] @ estimate.cov @ feedback[1:])
        statistic = -math.copysign(1, polynomial[0]) * total / spread
        others = design.x @ _without_own(lags[:, 1:])
        scales = np.ones(design.nobs) if design.weights is None else design.weights**-0.5
        draws = null_statistics(others, floats(fit.resid), scales, rng)
        pvalue = (1 + int((draws <= statistic).sum())) / (1 + DRAWS)
        critical = float(np.quantile(draws, LEVEL))
    if imposed:
        remarks.append(
            f"The equation imposes the long-run coefficient of {listing(imposed)}, so it has no "
            "standard error. Enter the lagged levels separately to estimate it."
        )
    doubts = chain(_doubts(design.columns, roots, statistic, critical), _autocorrelation(fit))
    notes = (*(warn(doubt, InferenceWarning) for doubt in doubts), *remarks)
    name, adjustment = levels.names[levels.own], -total / float(polynomial[0])
    return LongRunResult(name, adjustment, statistic, pvalue, critical, notes, table, tuple(roots))


def _lags_of_own(levels: Levels, terms: Sequence[Combination], names: Sequence[str]) -> Floats:
    """The weight of each lag of the explained variable, from lag 0, in each term."""
    now = min(k for series, k in levels.response if series == levels.own)
    used = [
        (j, k - now, v) for j, t in enumerate(terms) for (s, k), v in t.items() if s == levels.own
    ]
    if current := [names[j - 1] for j, k, _ in used if j and k <= 0]:
        raise PygetsError(
            f"{current[0]!r} holds the current or a future value of the response, so the equation "
            "does not say how the response adjusts. Lag that term, or leave it out."
        )
    lags = np.zeros((max(k for _, k, _ in used) + 1, len(terms)))
    for j, k, value in used:
        lags[k, j] = value
    return lags


def _without_own(lags: Floats) -> Floats:
    """The combinations of the columns that hold no lag of the explained variable."""
    involved = np.asarray(lags.any(axis=0))
    mixtures = np.eye(len(involved))[:, involved] @ linalg.null_space(lags[:, involved])
    return np.hstack([np.eye(len(involved))[:, ~involved], mixtures])


def _is_transitory(column: Column) -> bool:
    fades = column.shape is not None and abs(column.shape[-1]) <= 1e-6 * np.abs(column.shape).max()
    return fades or (column.indicator is not None and column.indicator.kind == "iis")


def _solution(
    levels: Levels,
    terms: Sequence[Combination],
    weights: Floats,
    feedback: Floats,
    estimate: Estimate,
    passing: set[str],
) -> tuple[pd.DataFrame, list[str]]:
    """The long-run coefficients, with errors by the delta method, and those that are imposed."""
    in_order = dict.fromkeys(series for term in [*terms[1:], terms[0]] for series, _ in term)
    shown = [s for s in in_order if s != levels.own and levels.names[s] not in passing]
    sums = np.zeros((len(shown), len(terms)))
    for j, term in enumerate(terms):
        for (series, _), value in term.items():
            if series in shown:
                sums[shown.index(series), j] += value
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


def _doubts(
    columns: Sequence[Column], roots: Sequence[complex], statistic: float, critical: float
) -> Iterator[str]:
    largest = max(map(abs, roots), default=0)
    shifts = sum(c.indicator is not None and c.indicator.kind in ("sis", "tis") for c in columns)
    if largest >= 1:
        yield (
            f"A root has modulus {largest:.3f}, not below one, so the equation does not settle at "
            "this solution. Model the differences, or add the variables that the level depends on."
        )
    elif largest > _NEAR_ONE or statistic > critical:
        yield (
            f"The largest root, {largest:.3f}, is near one or cannot be told from it, so the "
            "long-run coefficients and their errors are unreliable. Add the variables that the "
            "level depends on, or model the differences."
        )
    elif any(column.indicator for column in columns) and statistic > critical - 1 - shifts:
        # On random walks, each step that a search keeps takes up to about 1 off the statistic.
        yield (
            "Indicators that a search chose can make a random walk look stable, and the "
            "error-correction test takes their dates as known. Its rejection is not safe: test "
            "the equation without them too."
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
