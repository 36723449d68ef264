"""The result of `vecm_breaks`, and its summary."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError
from pygets.core.public import public
from pygets.inputs.system import System
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table
from pygets.stability.vecm.bootstrap import monte_carlo_pvalue
from pygets.stability.vecm.breaks.combined import CombinedTest
from pygets.stability.vecm.breaks.doubts import why_unfit
from pygets.stability.vecm.diagnostics import residual_tests
from pygets.stability.vecm.fitted import VecmFit, centred_errors, estimates_tables
from pygets.stability.vecm.model import Breaks, Estimates, impulse_names, label
from pygets.stability.vecm.rank import trace_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Embedding:
    """The likelihood-ratio test of all the scenarios' breaks in one model.

    `pvalue` is from the χ² distribution, and is far too small with many breaks. Prefer
    `pvalue_bootstrap`. If the model cannot be fitted, the numbers are NaN and `reason` says why.
    """

    statistic: float = math.nan
    df: float = math.nan
    pvalue: float = math.nan
    pvalue_bootstrap: float = math.nan
    llf: float = math.nan
    reason: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class VecmBreaksResult(Printable):
    """Tests of several break scenarios in a cointegrated system. :func:`vecm_breaks` makes it.

    The best scenario is the one with the smallest χ² p-value.

    References
    ----------
    Bergamelli, M., Bianchi, A., Khalaf, L. and Urga, G. (2019). Combining p-values to test for
    multiple structural breaks in cointegrated regressions. *Journal of Econometrics* 211, 461–482.

    Examples
    --------
    >>> from pygets import datasets, vecm_breaks
    >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
    >>> result = vecm_breaks(money, ["1979Q1", "1983Q1"], seasons=4, n_boot=0)
    >>> print(result.break_date, result.new_regime_date)
    1983Q1 1983Q2
    >>> result.fits["1983Q1"].beta.shape  # four variables and a constant, in two regimes
    (5, 2)
    """

    _test: CombinedTest
    _system: System
    _no_embedding: str  # why the union was not fitted
    _embedding_expected: bool  # the user listed dates, and did not switch it off
    notes: tuple[str, ...]

    @property
    def statistic(self) -> float:
        """Q: one minus the smallest of the scenarios' χ² p-values."""
        return float(-np.expm1(self._test.log_pvalues[self._test.ranking[0]]))

    @property
    def pvalue(self) -> float:
        """The bootstrap p-value of Q, which allows for the number of scenarios."""
        return self._test.pvalue

    @property
    def reason(self) -> str:
        """Why `pvalue` is NaN; empty if it is not."""
        if self._test.best is None:
            return f"No scenario could be fitted. {why_unfit(self._test.model)}"
        if not len(self._test.draws.log_pvalue):
            return "The bootstrap was skipped (n_boot=0)."
        return "No bootstrap sample could be fitted." if math.isnan(self.pvalue) else ""

    @property
    def threshold(self) -> float:
        """The χ² p-value below which a scenario rejects the null at 5%, after the correction."""
        return math.exp(self._log_threshold)

    @property
    def nobs(self) -> int:
        """The number of rows left after differences and lags."""
        return len(self._system.values) - self._test.model.lags - 1

    @property
    def variables(self) -> list[str]:
        """The system's variables, in order."""
        return list(self._system.names)

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences, whether given or taken from a fitted model."""
        return self._test.model.lags

    @property
    def seasons(self) -> int:
        """The number of seasons that have centred dummies, or 0."""
        return self._test.model.seasons

    @property
    def exog(self) -> list[str]:
        """The names of the exogenous regressors, and then of the impulses."""
        model = self._test.model
        return [*model.exog_names, *impulse_names(model, self._system.timeline)]

    @property
    def bootstrap(self) -> str:
        """How the bootstrap drew its errors: "wild" or "gaussian"."""
        return self._test.bootstrap

    @property
    def diagnostics(self) -> pd.DataFrame:
        """F tests of the null's residuals, for all equations at once.

        The rows test for autocorrelation, for seasonality that the model lacks, for ARCH and for
        slow shifts in variance. The columns are ``statistic``, ``df``, ``df_resid`` and ``pvalue``.
        """
        test = self._test
        tests = residual_tests(self._system, test.model, test.null_breaks, test.null)
        return pd.DataFrame(list(tests.values()), index=list(tests), dtype=float)

    @property
    def tests(self) -> pd.DataFrame:
        """One row for each scenario, labelled by its dates.

        The columns are ``statistic`` (the likelihood ratio), ``df``, ``pvalue`` (χ², as if the
        scenario were the only one), ``pvalue_corrected`` (against the bootstrap's smallest
        p-values), ``llf``, ``converged``, ``break_dates``, ``new_regime_dates`` and ``reason``.
        """
        test, fits = self._test, self.fits
        scenarios = slice(test.n_scenarios)
        log_pvalues = test.log_pvalues[scenarios]
        columns = {
            "statistic": test.statistics[scenarios],
            "df": test.df[scenarios],
            "pvalue": np.exp(log_pvalues),
            "pvalue_corrected": monte_carlo_pvalue(log_pvalues, test.draws.log_pvalue),
            "llf": [fit.llf for fit in fits.values()],
            "converged": [fit.converged for fit in fits.values()],
            "break_dates": [fit.break_dates for fit in fits.values()],
            "new_regime_dates": [fit.new_regime_dates for fit in fits.values()],
            "reason": [why_unfit(test.model) if failed else "" for failed in np.isnan(log_pvalues)],
        }
        return pd.DataFrame(columns, index=pd.Index(list(fits), name="scenario"))

    @property
    def null(self) -> VecmFit:
        """The fitted null model: `llf`, `alpha`, `beta`, `gamma`, `omega`, `equilibrium_error`."""
        return self._labelled(self._test.null, self._test.null_breaks)

    @property
    def fits(self) -> dict[str, VecmFit]:
        """Each scenario's model, like `null`, under its label in `tests`."""
        scenarios = self._test.alternatives[: self._test.n_scenarios]
        timeline = self._system.timeline
        return {label(breaks, timeline): self._fit(i) for i, breaks in enumerate(scenarios)}

    @property
    def best(self) -> VecmFit | None:
        """The best scenario's model, or None if no scenario could be fitted."""
        return None if self._test.best is None else self._fit(self._test.best)

    @property
    def break_date(self) -> Hashable:
        """The last date before the break that the best scenario adds. None if it adds several."""
        return self._added_date(0)

    @property
    def new_regime_date(self) -> Hashable:
        """The date after `break_date`, which is how `isat` names a step."""
        return self._added_date(1)

    @property
    def embedding(self) -> Embedding:
        """The test of all breaks at once: `statistic`, `df`, `pvalue`, `pvalue_bootstrap`."""
        test, i = self._test, self._test.union
        if i is None or np.isnan(test.statistics[i]):
            return Embedding(reason=self._no_embedding or why_unfit(test.model))
        return Embedding(
            float(test.statistics[i]),
            int(test.df[i]),
            math.exp(test.log_pvalues[i]),
            float(monte_carlo_pvalue(-test.statistics[[i]], -test.draws.embedding)[0]),
            float(test.fits[i].llf[0]),
        )

    @property
    def draws(self) -> pd.DataFrame:
        """One row for each bootstrap sample.

        The columns are ``statistic`` (Q), ``log_pvalue`` (log(1 − Q), which keeps its digits where
        Q rounds to 1), ``embedding`` (its likelihood ratio) and ``converged`` (all the fits).
        """
        draws = self._test.draws
        return pd.DataFrame({"statistic": -np.expm1(draws.log_pvalue), **vars(draws)})

    @property
    def trace(self) -> pd.DataFrame:
        """Johansen's trace tests, without restrictions, within each regime of the null.

        The columns are ``regime``, ``rank`` (at most, under the test's null), ``statistic``,
        ``critical_value`` (5%) and ``pvalue``. The last two are asymptotic. They come from a wild
        bootstrap for "li", "lo", "cili" and "cilo", beyond 12 common trends, and with `exog` other
        than impulses.
        """
        return self._trace.copy()

    @cached_property
    def _trace(self) -> pd.DataFrame:
        return trace_table(self._system.values, self._test.model, self._test.null_breaks)

    @public
    def summary(self) -> Summary:
        """Report the tests, the verdict, the best scenario's estimates and the checks of the null.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        return Summary("Tests for breaks in a cointegrated system", _blocks(self), self.notes)

    @public
    def plot(self) -> "Figure":
        """Draw the scenarios' p-values by date, over the equilibrium errors.

        Returns
        -------
        Figure
            One panel with the p-values and the corrected threshold, and one for each relation.
        """
        from pygets.stability.vecm.breaks.plot import scenarios_figure

        test, timeline = self._test, self._system.timeline
        if test.best is None:
            raise PygetsError(f"There is nothing to plot. {self.reason}")
        return scenarios_figure(
            timeline.axis(),
            [self._added(i) for i in range(test.n_scenarios)],
            test.log_pvalues[: test.n_scenarios],
            best=test.best,
            log_threshold=self._log_threshold,
            known_rows=test.null_breaks,
            null_errors=centred_errors(self.null),
            best_errors=centred_errors(self._fit(test.best)),
            centred="co" in test.model.deterministic,
        )

    @property
    def _log_threshold(self) -> float:
        draws = self._test.draws.log_pvalue
        ordered = np.sort(draws[~np.isnan(draws)])
        place = math.floor(round(LEVEL * (len(ordered) + 1), 9))
        return float(ordered[place - 1]) if place else math.nan

    def _fit(self, i: int) -> VecmFit:
        return self._labelled(self._test.fits[i], self._test.alternatives[i])

    def _labelled(self, fit: Estimates, breaks: Breaks) -> VecmFit:
        test = self._test
        return VecmFit(fit, breaks, test.model, self._system, test.restrictions.get(breaks))

    def _added(self, i: int) -> list[int]:
        return sorted(set(self._test.alternatives[i]) - set(self._test.null_breaks))

    def _added_date(self, later: int) -> Hashable:
        added = [] if self._test.best is None else self._added(self._test.best)
        return self._system.timeline.date(added[0] + later) if len(added) == 1 else None


_MOST_ROWS = 10


def _blocks(result: VecmBreaksResult) -> list[Block]:
    return [
        _fields(result),
        _scenarios(result),
        _verdict(result),
        *_embedding(result),
        *_estimates(result),
        _diagnostics(result),
        *_trace(result),
    ]


def _dated(result: VecmBreaksResult, breaks: Breaks) -> str:
    return ", ".join(result._system.timeline.break_label(row) for row in breaks)


def _fields(result: VecmBreaksResult) -> Fields:
    test, model = result._test, result._test.model
    timeline = result._system.timeline.take(slice(model.lags + 1, None))
    items = [
        ("Variables", ", ".join(result.variables)),
        ("Sample", timeline.extent()),
        ("Model", model.shape + ", linear restrictions" * bool(test.restrictions)),
        ("Breaks in", model.parts),
    ]
    if result.exog:
        items.insert(1, ("Exogenous", ", ".join(result.exog)))
    if test.null_breaks:
        items.append(("Known breaks", _dated(result, test.null_breaks)))
    return Fields((*items, ("Null log-likelihood", format_number(result.null.llf, 4))))


def _scenarios(result: VecmBreaksResult) -> Block:
    tests, heading = result.tests, "Likelihood-ratio tests, by last date of the old regime"
    if len(tests) > _MOST_ROWS:
        heading += f" (the best {_MOST_ROWS} of {len(tests):,})"
        tests = tests.iloc[result._test.ranking[:_MOST_ROWS]]
    shown = tests[["statistic", "df", "pvalue"]].assign(
        corrected=[_bootstrap_pvalue(value) for value in tests["pvalue_corrected"]],
        **{"log-lik": [format_number(value, 4) for value in tests["llf"]]},
    )
    return table(heading, shown.drop(columns="corrected") if result.reason else shown)


def _bootstrap_pvalue(value: float) -> str:
    return format_number(value, 4) if value >= 1e-4 else format_pvalue(value)


def _verdict(result: VecmBreaksResult) -> str:
    test = result._test
    beyond = " beyond the known ones" * bool(test.null_breaks)
    null = f"Null hypothesis: no break in {test.model.parts}{beyond}."
    if test.best is None:
        return f"{null} It could not be tested. {result.reason}"
    best = _dated(result, test.alternatives[test.best])
    if result.reason:
        return (
            f"{null} There is no verdict. {result.reason} The best scenario is {best}, but its "
            "chi-squared p-value allows neither for other scenarios nor for the sample size."
        )
    n_draws = (~np.isnan(test.draws.log_pvalue)).sum()
    kind = "Gaussian" if test.bootstrap == "gaussian" else "wild"
    evidence = (
        f"at the {LEVEL:.0%} level (Q = {result.statistic:.4f}, bootstrap p-value "
        f"{_bootstrap_pvalue(result.pvalue)} from {n_draws:,} {kind} draws)"
    )
    verdict = f"{null} It is not rejected {evidence}. The best scenario is {best}."
    if result.pvalue <= LEVEL:
        verdict = f"{null} It is rejected {evidence}, most strongly at {best}."
    if math.isnan(result.threshold):
        return verdict
    return f"{verdict} To reject, a scenario needs a p-value below {result.threshold:.2g}."


def _embedding(result: VecmBreaksResult) -> list[Block]:
    test, name = result.embedding, "Embedding test of all the breaks at once"
    if test.reason:
        return [f"{name}: not computed. {test.reason}"] if result._embedding_expected else []
    text = f"{name}: statistic {test.statistic:.4f}, df {test.df}"
    if not math.isnan(test.pvalue_bootstrap):
        text += f", bootstrap p-value {_bootstrap_pvalue(test.pvalue_bootstrap)}"
    return [f"{text} (chi-squared p-value {format_pvalue(test.pvalue)})."]


def _estimates(result: VecmBreaksResult) -> list[Block]:
    model, best = result._test.model, result.best
    if best is None:
        return []
    shown: list[Block] = [*estimates_tables(best, "Estimates in the best scenario")]
    if model.breaks_in & {"alpha", "beta"} == {"beta"} and not result._test.restrictions:
        fixed = ", ".join(result.variables[: model.rank])
        shown.append(f"Beta cannot change for {fixed}, so the order of the variables matters.")
    return shown


def _diagnostics(result: VecmBreaksResult) -> Block:
    tests = result.diagnostics.dropna()
    shown = tests.astype({"df": int, "df_resid": int}).rename(columns={"df_resid": "df resid"})
    return table("F tests of the null's residuals", shown)


def _trace(result: VecmBreaksResult) -> list[Block]:
    trace, model = result.trace, result._test.model
    by_regime = bool(result._test.null_breaks)
    labels = [
        f"regime {regime}, " * by_regime + f"rank <= {rank}"
        for regime, rank in zip(trace["regime"], trace["rank"], strict=True)
    ]
    critical = [format_number(value, 2) for value in trace["critical_value"]]
    shown = trace[["statistic"]].assign(**{"5% critical": critical}, pvalue=trace["pvalue"])
    if trace["pvalue"].isna().all():
        shown = shown[["statistic"]]
    scope = "within each regime of the null" if by_regime else "for the null model"
    result_blocks: list[Block] = [table(f"Johansen's trace tests {scope}", shown.set_axis(labels))]
    if not by_regime and trace["pvalue"].notna().all():
        suggested = int(np.argmax([*(trace["pvalue"] > LEVEL), True]))
        if suggested != model.rank:
            result_blocks.append(
                f"The trace tests suggest rank {suggested}, and the break tests assume rank "
                f"{model.rank}." + " A break can hide a relation." * (suggested < model.rank)
            )
    return result_blocks
