"""The results of `vecm` and of the tests on its coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from pygets.core import options
from pygets.core.aliases import Data, Names
from pygets.core.arrays import Floats
from pygets.core.errors import ConvergenceWarning, PygetsError, listing, warn
from pygets.core.public import as_method, describe_like, public
from pygets.regression.forecast.predict import Request, forecast_index
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table
from pygets.stability.vecm.bootstrap import monte_carlo_pvalue
from pygets.stability.vecm.breaks.vecm_breaks import vecm_breaks as _test_breaks
from pygets.stability.vecm.diagnostics import normality_test, residual_tests
from pygets.stability.vecm.fitted import estimates_table
from pygets.stability.vecm.model import Model, impulse_names
from pygets.stability.vecm.rank import RankTests
from pygets.stability.vecm.specification import FittedSystem
from pygets.stability.vecm.system.estimates import Coefficients
from pygets.stability.vecm.system.exchange import future_exog, statsmodels_result
from pygets.stability.vecm.system.restrictions import (
    RestrictionTest,
    read_hypothesis,
    with_steps_of_null,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAME_LIKELIHOOD = 1e-5  # restrictions that only identify lose no more than convergence does


@dataclass(frozen=True, eq=False, repr=False)
class VecmResult(FittedSystem, Printable):
    """A vector error-correction model with its indicators. :func:`vecm` makes it.

    Standard errors are asymptotic, and take the lags, the rank and the indicators as known.

    References
    ----------
    Johansen and Juselius (1990), "Maximum likelihood estimation and inference on cointegration,
    with applications to the demand for money", Oxford Bulletin of Economics and Statistics 52.

    Examples
    --------
    >>> from pygets import datasets, vecm
    >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
    >>> system = vecm(money, k_ar_diff=1, rank=1, seasons=4)
    >>> system.alpha["ec1"].round(3).to_dict()
    {'lrm': -0.213, 'lry': 0.115, 'ibo': 0.023, 'ide': 0.029}
    """

    _coefficients: Coefficients
    _rank_tests: RankTests
    _selected: tuple[str, ...]  # what was left to the data
    restrictions: tuple[str, ...]
    """Those that `test` imposed on alpha and beta."""
    notes: tuple[str, ...]
    """The remarks and warnings of the fit."""

    @property
    def variables(self) -> list[str]:
        """The system's variables, in order."""
        return list(self._specified.system.names)

    @property
    def k_ar_diff(self) -> int:
        """The number of lagged differences."""
        return self._model.lags

    @property
    def rank(self) -> int:
        """The number of cointegrating relations."""
        return self._model.rank

    @property
    def deterministic(self) -> str:
        """The code of the deterministic terms, whether given or selected."""
        return self._model.deterministic

    @property
    def nobs(self) -> int:
        """The number of rows left after differences and lags."""
        return len(self._levels) - self._model.lags - 1

    @property
    def llf(self) -> float:
        """The Gaussian log-likelihood, constants included."""
        return float(self._coefficients.fit.llf[0])

    @property
    def alpha(self) -> pd.DataFrame:
        """The adjustment coefficients: equations by relations."""
        return self._by_relation(self._coefficients.alpha)

    @property
    def beta(self) -> pd.DataFrame:
        """The relations as columns: variables, restricted terms, and then steps.

        The first `rank` rows are an identity matrix, unless restrictions say otherwise. A step
        moves the mean of the variables' combination by minus its coefficient.
        """
        return self._by_relation(self._coefficients.beta)

    @property
    def alpha_se(self) -> pd.DataFrame:
        """The standard errors of `alpha`."""
        return self._by_relation(np.linalg.norm(self._coefficients.factors[0], axis=2))

    @property
    def beta_se(self) -> pd.DataFrame:
        """The standard errors of `beta`. A fixed entry has 0."""
        return self._by_relation(np.linalg.norm(self._coefficients.factors[1], axis=2))

    @property
    def params(self) -> pd.DataFrame:
        """Terms by equations: the relations, lags, unrestricted terms, `exog` and indicators.

        Each equation explains a variable's change. A step's entries are its share in the relations
        times `alpha`. `d(sis...)` is a jump of the levels on the step's date.
        """
        return self._by_equation(0)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `params`."""
        return self._by_equation(1)

    @property
    def tvalues(self) -> pd.DataFrame:
        """`params` over `bse`."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.DataFrame:
        """Of `tvalues`, from the normal distribution. They take no account of selection."""
        t = self.tvalues
        return pd.DataFrame(2 * ndtr(-np.abs(t.to_numpy())), t.index, t.columns)

    @property
    def omega(self) -> pd.DataFrame:
        """The errors' covariance, divided by the number of rows."""
        return pd.DataFrame(self._coefficients.omega.copy(), self.variables, self.variables)

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals by date and equation."""
        model = self._model
        errors = model.residuals(self._levels, (), self._coefficients.fit)
        errors[~model.fitted_rows(len(self._levels))] = 0
        return self._by_date(errors, self.variables)

    @property
    def equilibrium_error(self) -> pd.DataFrame:
        """By date, the term β′X(t−1) that enters that date's equations, one column a relation."""
        z1 = self._model.all_columns(self._levels[None])[0, :, self._model.p2 : -self._model.p]
        return self._by_date(z1 @ self._coefficients.beta, self._relations)

    @property
    def indicators(self) -> pd.DataFrame:
        """By name: `kind`, `date` and `obs` (the row of the data, from 1)."""
        timeline, marked = self._specified.system.timeline, self._indicators
        names = [f"{kind}{timeline.label(row)}" for kind, row in marked]
        rows = self._specified.table_rows(row + 1 for _, row in marked)
        columns = {
            "kind": pd.Series([kind for kind, _ in marked], names, object),
            "date": pd.Series([timeline.date(row) for _, row in marked], names),
            "obs": pd.Series(rows, names, "int64"),
        }
        return pd.DataFrame(columns)

    @property
    def trace(self) -> pd.DataFrame:
        """By rank (at most, under the null): `statistic`, `critical_value` (5%) and `pvalue`.

        These are Johansen's trace tests by wild bootstrap, without any restrictions. Each has the
        indicators of its own null. With `sis`, the data and each bootstrap sample search for more
        steps, and the statistic is net of a price for them.
        """
        return self._rank_tests.table(self.rank)

    @public
    def test(self, restrictions: Names) -> VecmTestResult:
        """Test linear restrictions on alpha and beta by their likelihood ratio.

        Parameters
        ----------
        restrictions
            Such as "alpha[y] = 0" or "beta[c] = -beta[y], beta[const] = 0", which hold in every
            relation. "beta[y, ec1] = -1" restricts one, and then the restrictions must identify
            them all. A restricted system keeps its own restrictions, and tests the new ones. With
            `sis`, both models get the steps that the restricted beta calls for.

        Returns
        -------
        VecmTestResult
            The statistic, its p-values and the restricted system.

        Examples
        --------
        >>> from pygets import datasets, vecm
        >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
        >>> test = vecm(money, k_ar_diff=1, rank=1, seasons=4).test("beta[lrm] = -beta[lry]")
        >>> round(test.statistic, 2), test.df, round(test.pvalue, 2)
        (0.04, 1, 0.84)
        """
        if not self.rank:
            raise PygetsError(
                "The system has rank 0, so it has no alpha or beta. To test under an assumed "
                "rank, fit it again with rank=1."
            )
        added = list(map(str, options.as_list(restrictions)))
        null = read_hypothesis(
            [*self.restrictions, *added] * bool(added), self._model, self._beta_rows
        )
        df = self._coefficients.allowed.n_parameters - null.n_parameters
        if not df and (self.rank == 1 or self.restrictions):
            raise PygetsError(
                f"{restrictions!r} only normalises the relations, so there is nothing to test."
            )
        wider, steps = self, self._beta_rows[self._model.p1 - len(self._model.steps) :]
        if not any(name in text for name in steps for text in (*self.restrictions, *added)):
            wider = self._with_model(with_steps_of_null(self._rank_tests.search, self._model, null))
        system, test = wider._restricted(added)
        statistic = 2 * (wider.llf - system.llf)
        statistic = 0.0 if statistic < _SAME_LIKELIHOOD * (not df) else statistic
        return VecmTestResult(statistic, df, system, test, ", ".join(added))

    @public
    def misspecification(self) -> pd.DataFrame:
        """Test the residuals of all equations at once, leaving out the rows of impulses.

        Returns
        -------
        DataFrame
            `statistic`, `df`, `df_resid` and `pvalue`. "AR" is for autocorrelation up to lag 4 and
            "Normality" is Doornik and Hansen's χ². The other rows are the F tests of
            `VecmBreaksResult.diagnostics`, "ARCH" among them.
        """
        model, system = self._model, self._specified.system
        (_, short), *others = residual_tests(system, model, (), self._coefficients.fit).items()
        normality = normality_test(self.resid.to_numpy()[model.fitted_rows(len(self._levels))])
        tests = {"AR": short, **dict(others), "Normality": normality}
        return pd.DataFrame(list(tests.values()), index=list(tests), dtype=float)

    @public
    def predict(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        ci_levels: float | Sequence[float] | None = None,
    ) -> pd.DataFrame:
        """Forecast the levels. Steps stay, and impulses do not recur.

        Parameters
        ----------
        n_ahead
        newdata
            Future values of the variables in `exog`, matched by name and date.
        ci_levels
            Levels of intervals: 0.95 adds `lower_95` and `upper_95`. They take the errors as
            normal and the coefficients as known.

        Returns
        -------
        DataFrame
            By date. `forecast["mean"]`, like each bound, has a column for each variable.
        """
        levels = sorted(options.probabilities("Each of ci_levels", ci_levels))
        future, exog = future_exog(self._specified, n_ahead, newdata)
        mean, errors = self._coefficients.forecast(exog)
        parts = {"mean": mean}
        for level in levels:
            (lower, upper), half = Request.interval_names(level), ndtri((1 + level) / 2) * errors
            parts |= {lower: mean - half, upper: mean + half}
        columns = pd.MultiIndex.from_product([list(parts), self.variables])
        return pd.DataFrame(np.hstack(list(parts.values())), forecast_index(future, None), columns)

    vecm_breaks = as_method(
        _test_breaks,
        "vecm_breaks",
        """Test for breaks in this system, with the options of :func:`vecm_breaks`.

        The lags, rank, deterministic terms, `exog` and impulses carry over, and steps become known
        breaks. The restrictions of `test` do not.

        Returns
        -------
        VecmBreaksResult
            The test of each scenario, and the verdict on them all.
        """,
    )
    describe_like(vecm_breaks, _test_breaks, {})

    @public
    def to_statsmodels(self) -> Any:
        """The same estimates as statsmodels' result, for impulse responses.

        Returns
        -------
        statsmodels.tsa.vector_ar.vecm.VECMResults
            Impulses follow `exog`, and steps are its `exog_coint`. Its standard errors and its
            log-likelihood know nothing of restrictions.
        """
        return statsmodels_result(self._specified.system, self._coefficients)

    @public
    def plot(self) -> Figure:
        """Draw each relation about its mean, with the indicators.

        Returns
        -------
        Figure
            A panel for each relation, or at rank 0 for each variable's changes.
        """
        from pygets.report.marks import Mark
        from pygets.stability.vecm.system.plot import relations_figure

        model, timeline, first = self._model, self._specified.system.timeline, self.k_ar_diff + 1
        if self.rank:
            beta, errors = self._coefficients.beta[: model.p], self.equilibrium_error.to_numpy()
            titles = [f"Relation {i + 1}" for i in range(self.rank)]
            values = self._levels[first:] @ beta
            means = self._levels[first - 1 : -1] @ beta - errors
            means += errors.mean(axis=0) * ("co" in model.deterministic)
        else:
            titles = [f"d({name})" for name in self.variables]
            values = np.diff(self._levels, axis=0)[first - 1 :]
            means = np.broadcast_to(values.mean(axis=0), values.shape)
        strengths = self.tvalues.abs().max(axis=1)[self.indicators.index]
        marks = [
            Mark(row - first, kind, timeline.label(row), strength)
            for (kind, row), strength in zip(self._indicators, strengths, strict=True)
        ]
        return relations_figure(timeline.axis()[first:], titles, values, means, marks)

    @public
    def summary(self) -> Summary:
        """Report the model, the rank tests, the relations, the indicators and the residuals' tests.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        model, timeline = self._model, self._specified.system.timeline
        fields = {
            "Variables": ", ".join(self.variables),
            "Exogenous": ", ".join(model.exog_names),
            "Sample": timeline.take(slice(model.lags + 1, None)).extent(),
            "Model": model.shape,
            "Selected": ", ".join(self._selected),
            "Restrictions": ", ".join(self.restrictions),
            "Log-likelihood": format_number(self.llf, 4),
        }
        blocks: list[Block] = [Fields(tuple(item for item in fields.items() if item[1]))]
        blocks += [*self._trace_blocks(), *self._relation_blocks()]
        if self._rank_tests.search.iis or self._rank_tests.search.sis:
            sizes = self.params.iloc[model.rank + model.p2 :].map(lambda value: f"{value:.4g}")
            heading = "Indicators, by their effect on each variable's change"
            blocks.append(table(heading, sizes) if len(sizes) else "No indicator was retained.")
        tests = self.misspecification().dropna(subset="pvalue")
        left = [f"{df:.0f}" if df > 0 else "" for df in tests.pop("df_resid")]
        tests.insert(2, "df resid", left)
        blocks.append(table("Tests of the residuals", tests))
        return Summary("Vector error-correction model", blocks, self.notes)

    def _with_model(self, model: Model) -> VecmResult:
        """Refitted with other steps, under the same restrictions."""
        if model == self._model:
            return self
        refitted = replace(
            self,
            _specified=replace(self._specified, model=model),
            _coefficients=Coefficients.unrestricted(self._levels, model),
            restrictions=(),
        )
        steps = listing(refitted._beta_rows[model.p1 - len(model.steps) :]) or "none"
        note = f"Both models of the test have the steps that its null calls for: {steps}."
        refitted = replace(refitted, notes=(*self.notes, note))
        return refitted._restricted(self.restrictions)[0] if self.restrictions else refitted

    def _restricted(self, added: Sequence[str]) -> tuple[VecmResult, RestrictionTest]:
        texts, notes = (*self.restrictions, *added), self.notes
        null = read_hypothesis(texts, self._model, self._beta_rows)
        test = RestrictionTest(self._coefficients, null)
        coefficients, converged = test.estimates()
        if not converged or not np.isfinite(coefficients.fit.llf[0]):
            message = "The restricted fit did not converge, so the statistic may be too large."
            notes += (warn(message, ConvergenceWarning),)
        system = replace(self, _coefficients=coefficients, restrictions=texts, notes=notes)
        return replace(system, _specified=replace(self._specified, restricted=True)), test

    def _trace_blocks(self) -> list[Block]:
        trace, suggested = self.trace, self._rank_tests.selected()
        shown = trace.set_axis([f"rank <= {rank}" for rank in trace.index])
        shown.insert(1, "5% critical", [format_number(v, 2) for v in shown.pop("critical_value")])
        shown["pvalue"] = [format_number(value, 4) for value in shown["pvalue"]]
        draws = self._rank_tests.bootstrap.n_boot
        blocks: list[Block] = [table(f"Trace tests, from {draws:,} wild bootstrap draws", shown)]
        if suggested != self.rank:
            blocks.append(
                f"The tests suggest rank {suggested}, and the model has rank {self.rank}."
            )
        elif not self.rank:
            blocks.append("The tests find no cointegration, so this is a model of the changes.")
        elif self.rank == self._model.p:
            blocks.append(
                "The tests find no unit root, so this is a stationary model of the levels."
            )
        return blocks

    def _relation_blocks(self) -> list[Block]:
        frames = self.beta, self.alpha, self.beta_se, self.alpha_se
        return [estimates_table("Relations", *frames)] if self.rank else []

    @property
    def _model(self) -> Model:
        return self._specified.model

    @property
    def _levels(self) -> Floats:
        return self._specified.system.values

    @property
    def _relations(self) -> list[str]:
        return [f"ec{i + 1}" for i in range(self.rank)]

    @property
    def _indicators(self) -> list[tuple[str, int]]:
        """Kinds and rows. Without `iis`, an impulse is part of a step."""
        impulses = self._model.impulses if self._rank_tests.search.iis else ()
        return [("iis", row) for row in impulses] + [("sis", row) for row in self._model.steps]

    @property
    def _beta_rows(self) -> list[str]:
        system = self._specified.system
        steps = [f"sis{system.timeline.label(row)}" for row in self._model.steps]
        return [*self._model.column_names(system.names)[1], *steps]

    def _by_relation(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), self._beta_rows[: len(values)], self._relations)

    def _by_equation(self, part: int) -> pd.DataFrame:
        model, system = self._model, self._specified.system
        impulses = impulse_names(model, system.timeline)
        if not self._rank_tests.search.iis:
            impulses = [f"d(sis{system.timeline.label(row)})" for row in model.impulses]
        steps = self._beta_rows[model.p1 - len(model.steps) :]
        terms = [*self._relations, *model.column_names(system.names)[0], *impulses, *steps]
        return pd.DataFrame(self._coefficients.by_equation()[part], terms, self.variables)

    def _by_date(self, values: Floats, columns: list[str]) -> pd.DataFrame:
        index = self._specified.system.timeline.index[self.k_ar_diff + 1 :].copy()
        return pd.DataFrame(values, index, columns)


@dataclass(frozen=True, eq=False, repr=False)
class VecmTestResult(Printable):
    """A likelihood-ratio test of restrictions on alpha and beta. `VecmResult.test` makes it.

    References
    ----------
    Johansen and Juselius (1990), "Maximum likelihood estimation and inference on cointegration,
    with applications to the demand for money", Oxford Bulletin of Economics and Statistics 52.

    Examples
    --------
    >>> from pygets import datasets, vecm
    >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
    >>> test = vecm(money, k_ar_diff=1, rank=1, seasons=4).test("alpha[ibo] = 0, alpha[ide] = 0")
    >>> test.df, float(test.system.alpha.loc["ibo", "ec1"])
    (2, 0.0)
    """

    statistic: float
    """Twice the log-likelihood that the restrictions cost."""
    df: int
    """The number of parameters that they remove. It is 0 if they only identify the relations."""
    system: VecmResult
    """The system under the restrictions, which can be tested further."""
    _test: RestrictionTest
    _hypothesis: str

    @property
    def pvalue(self) -> float:
        """From the χ² distribution, as in urca. It is too small in short samples."""
        return float(chdtrc(self.df, self.statistic)) if self.df else math.nan

    @cached_property
    def pvalue_bootstrap(self) -> float:
        """By wild bootstrap from the restricted system, with its indicators held fixed."""
        if not self.df:
            return math.nan
        null, bootstrap = self.system._coefficients, self.system._rank_tests.bootstrap
        draws = bootstrap.draws(self._test.statistics, null.levels, null.model, null.fit)
        return float(monte_carlo_pvalue(np.array([-self.statistic]), -draws)[0])

    @public
    def summary(self) -> Summary:
        """Report the verdict, which rests on the bootstrap, and the restricted relations.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        verdict = "This only identifies the relations, so there is nothing to test."
        if self.df:
            verdict = (
                f"It is {'' if self.pvalue_bootstrap <= LEVEL else 'not '}rejected at the "
                f"{LEVEL:.0%} level: statistic {self.statistic:.4f}, df {self.df}, bootstrap "
                f"p-value {self.pvalue_bootstrap:.4f} (chi-squared p-value "
                f"{format_pvalue(self.pvalue)})."
            )
        blocks = [
            f"Null hypothesis: {self._hypothesis}. {verdict}",
            *self.system._relation_blocks(),
        ]
        return Summary("Likelihood-ratio test in a cointegrated system", blocks, self.system.notes)
