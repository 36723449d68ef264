"""The results of `logitx` and of its `gets`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.aliases import Data, Terms, UserFunction, Values
from pygets.core.arrays import Floats, floats
from pygets.core.diagnostics import ar_check
from pygets.core.estimate import Estimate
from pygets.core.options import Arguments
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.dynamic_logit.fitting import checked_fit
from pygets.dynamic_logit.likelihood import VCOV_TYPES, Logit
from pygets.regression.fitted import coefficient_table, diagnostics_table
from pygets.regression.forecast.predict import Request, draw_forecast, forecast_index
from pygets.regression.user_functions import UserDiagnostics
from pygets.report.summary import Summary, drawn
from pygets.selection.nonlinear import NonlinearModel, Term, future_of, run_forward
from pygets.selection.options import keep_positions, search_options
from pygets.selection.record import Record, Selected, select

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class LogitxResult(NonlinearModel):
    """A fitted logit.

    `fittedvalues` are the probabilities of a one, `resid` the outcomes less those, and
    `std_resid` Pearson's residuals.

    References
    ----------
    Kauppi and Saikkonen (2008), Review of Economics and Statistics 90.

    Examples
    --------
    >>> from pygets import logitx
    >>> logitx([1, 0, 1, 1]).fittedvalues.round(6).tolist()
    [0.75, 0.75, 0.75, 0.75]
    """

    _estimator: Logit
    _terms: tuple[Term, ...]
    _test_lag: int

    @property
    def mean_results(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue` of the log-odds equation."""
        return coefficient_table(self._estimate, self._names)

    @property
    def variance_results(self) -> pd.DataFrame:
        """The same columns with no rows, as the probability fixes the variance."""
        return self.mean_results.iloc[:0]

    @property
    def rsquared(self) -> float:
        """McFadden's R²: one less the ratio of the log-likelihood to that of a constant alone."""
        share = self._design.y.mean()
        return float(1 + self.llf / (self.nobs * (special.entr(share) + special.entr(1 - share))))

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`statistic`, `df` and `pvalue` of the Ljung-Box test on Pearson's residuals."""
        rows = [ar_check(self._test_lag).row(floats(self.std_resid))]
        if isinstance(self, Selected):
            check = self._record.options.user_check
            rows += check.rows(self._estimate) if isinstance(check, UserDiagnostics) else []
        return diagnostics_table(rows)

    @public
    def cov_params(self, vcov_type: str | None = None) -> pd.DataFrame:
        """The covariance of the coefficients.

        Parameters
        ----------
        vcov_type
            "ordinary" or "robust". The default is the one that the model was fitted with.

        Returns
        -------
        DataFrame
            One row and one column for each regressor.
        """
        if vcov_type is None:
            return super().cov_params()
        kind = options.abbreviated("vcov_type", vcov_type, VCOV_TYPES)
        estimator, design = replace(self._estimator, vcov_type=kind), self._design
        cov = estimator.estimate(design.y, design.x, self._estimate.params).cov
        return pd.DataFrame(cov, self._names, self._names)

    @public
    def summary(self) -> Summary:
        """Report the estimates and the diagnostics, as R prints them.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        covariance = "Ordinary"
        if self._estimator.vcov_type == "robust":
            lags = self._estimator.lags(self.nobs)
            covariance = f"Robust, Newey and West (1987), lag length {lags}"
        method, fit = "Maximum Likelihood (logit)", [("McFadden R-squared", self.rsquared)]
        return self._summary(method, covariance, "Log-odds equation", self.diagnostics, fit)

    @public
    def plot(self) -> Figure:
        """Draw the fitted probability.

        Returns
        -------
        Figure
            One panel, shaded where the outcome is one.
        """
        from pygets.dynamic_logit.plot import probability_figure

        design = self._design
        axis = design.timeline.axis()
        return probability_figure(axis, design.response, design.y, floats(self.fittedvalues))

    @public
    def predict(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newxreg: Data | None = None,
        newindex: Values | None = None,
        n_sim: int = 5000,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        seed: Seed = None,
        plot: bool = False,
    ) -> pd.DataFrame:
        """Forecast the probability of a one, in the column `mean`.

        It is exact for the first step, and wherever no unknown outcome enters; otherwise it is
        the mean over `n_sim` paths. Intervals are for the probability, as the outcomes before it
        vary.

        Parameters
        ----------
        n_ahead, newdata
        newxreg
            Future values of `xreg`, matched by name, or by position in an array.
        newindex
        n_sim
            The number of simulated paths.
        probs, ci_levels, quantile_type, seed
        plot

        Returns
        -------
        DataFrame
            The column `mean` and any quantiles, by future date.

        Examples
        --------
        >>> from pygets import logitx
        >>> logitx([1, 0, 1, 1]).predict(2)["mean"].round(6).to_dict()
        {5: 0.75, 6: 0.75}
        """
        design = self._design
        future = future_of(design, n_ahead, newdata, "newxreg", newxreg, newindex)
        request = Request.read(None, n_sim, None, probs, ci_levels, quantile_type, seed)
        request.refuse_too_many_draws(len(future))
        paths = request.n_sim

        def respond(_step: int, index: Floats) -> Floats:
            return floats(request.rng.random(paths) < special.expit(index))

        index = run_forward(design, self._terms, self._estimate.params, future, paths, respond)
        chances = special.expit(index)
        columns = {"mean": chances.mean(axis=0), **request.quantile_columns(chances)}
        table = pd.DataFrame(columns, index=forecast_index(future, newindex))
        if options.flag("plot", plot):
            name = f"Fitted and forecast probability of {design.response}"
            draw_forecast(future, name, floats(self.fittedvalues), "fitted", table, request)
        return table

    @public
    def plot_forecast(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newxreg: Data | None = None,
        newindex: Values | None = None,
        n_sim: int = 5000,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        seed: Seed = None,
        plot: bool = True,
    ) -> Figure:
        """Draw the recent probabilities, their forecast and any intervals.

        Parameters
        ----------
        n_ahead, newdata
        newxreg
            Future values of `xreg`, matched by name, or by position in an array.
        newindex
        n_sim
            The number of simulated paths.
        probs, ci_levels, quantile_type, seed
        plot
            Accepted as in `predict`, with no effect.

        Returns
        -------
        Figure
            One panel, with the forecast after the fitted probabilities.
        """
        arguments = Arguments(locals())
        arguments.pass_to(self.predict, n_ahead, newdata, plot=True)
        return self._last_figure()

    @public
    def gets(
        self,
        *,
        t_pval: float = 0.05,
        wald_pval: float | None = None,
        do_pet: bool = True,
        user_diagnostics: UserFunction | None = None,
        keep: Terms | None = None,
        include_gum: bool = False,
        include_1cut: bool = True,
        include_empty: bool = False,
        max_paths: int | None = None,
        turbo: bool = True,
        print_searchinfo: bool = False,
        plot: bool | None = None,
        alarm: bool = False,
    ) -> LogitxGetsResult:
        """Select among the regressors, on this model's rows, by the Schwarz criterion.

        The search is that of `getsm`. The intercept can go too, unless it is in `keep`.

        Parameters
        ----------
        t_pval, wald_pval, do_pet, user_diagnostics, keep, include_gum, include_1cut
        include_empty, max_paths, turbo, print_searchinfo, plot, alarm

        Returns
        -------
        LogitxGetsResult
            The selected model, with the search's paths and terminals.

        Examples
        --------
        >>> from pygets import datasets, logitx
        >>> general = logitx("I(d(realgdp) < 0) ~ 1", datasets.load("us_macro"), ar=[1, 3, 5])
        >>> general.gets().params.index.tolist()
        ['intercept', 'ar1']
        """
        arguments = Arguments(locals())
        general = self._design
        position = {column.tobytes(): j for j, column in enumerate(general.x.T)}

        def estimator(y: Floats, x: Floats) -> Estimate:
            # A search passes bare columns, and each must find its own bounds.
            columns = np.array([position[column.tobytes()] for column in x.T], dtype=np.intp)
            return self._estimator.select(columns)(y, x)

        settings = arguments.pass_to(search_options, estimator)
        kept = keep_positions(keep, self._names)
        record, notes = select(general.y, general.x, self._names, kept, settings)
        record = replace(record, options=replace(settings, estimator=self._estimator))
        columns = np.array(record.selection.columns, dtype=np.intp)
        design, specific = general.select(columns), self._estimator.select(columns)
        estimate, _, remarks = checked_fit(specific, design.y, design.x, design.names)
        notes = (*design.notes, *notes, *remarks)
        fit = LogitxGetsResult(
            design, estimate, notes, specific, self._terms, self._test_lag, record
        )
        record.show(print_searchinfo)
        return drawn(fit, plot)


@dataclass(frozen=True, eq=False, repr=False)
class LogitxGetsResult(LogitxResult, Selected):
    """The logit that `gets` selected, with the search's paths and terminals.

    References
    ----------
    Kauppi and Saikkonen (2008), Review of Economics and Statistics 90. Sucarrat (2020), The R
    Journal 12(2).

    Examples
    --------
    >>> from pygets import datasets, logitx
    >>> logitx("I(d(realgdp) < 0) ~ 1", datasets.load("us_macro"), ar=[1, 3, 5]).gets().terminals
    [['intercept', 'ar1']]
    """

    _record: Record
