"""The results of `larch` and of its `gets`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Data, LagAndLevel, Terms, UserFunction, Values
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError, SelectionWarning, listing, warn
from pygets.core.estimate import Estimator
from pygets.core.log_variance import log_square
from pygets.core.options import Arguments
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.inputs.design import Design, unique_names
from pygets.log_arch.estimator import VCOV_TYPES, LogArch, UserLogArch
from pygets.log_arch.simulation import forecast_variance, read_request
from pygets.regression.estimation import Estimation
from pygets.regression.fitted import coefficient_table
from pygets.regression.user_functions import UserDiagnostics
from pygets.report.summary import Summary, drawn
from pygets.search.multipath import search
from pygets.selection.nonlinear import NonlinearModel, Term, future_of
from pygets.selection.options import keep_positions, search_options
from pygets.selection.record import Record, Selected, select
from pygets.selection.variance_paths import VarianceWalker

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class LarchSpecification:
    terms: tuple[Term, ...]
    zero_adj: float
    vcov_type: str
    user_function: Callable[..., Any] | None
    tests: Estimation  # only its diagnostics are used

    def estimator(self, design: Design) -> Estimator:
        if self.user_function is None:
            return LogArch(design.y, self.vcov_type)
        return UserLogArch(design.y, self.user_function)


@dataclass(frozen=True, eq=False, repr=False)
class LarchResult(NonlinearModel):
    """A fitted log-variance equation.

    As in R, `fittedvalues` are the variances and `resid` are the standardised residuals.

    References
    ----------
    Müller, Dacorogna, Davé, Olsen, Pictet and von Weizsäcker (1997), Journal of Empirical Finance
    4. Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, larch
    >>> fit = larch("d(tbilrate)", datasets.load("us_macro"), log_ewma=4)
    >>> round(float((fit.resid**2).mean()), 6)
    1.0
    """

    _model: LarchSpecification

    @property
    def _log_e2(self) -> Floats:
        return log_square(self._design.y, self._model.zero_adj)

    @property
    def variance_results(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue` of the log-variance equation."""
        return coefficient_table(self._estimate, self._names)

    @property
    def mean_results(self) -> pd.DataFrame:
        """The same columns with no rows, as the mean is zero."""
        return self.variance_results.iloc[:0]

    @property
    def fitted_variance(self) -> pd.Series[float]:
        """The conditional variance of each observation."""
        return self.fittedvalues.rename("variance")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`statistic`, `df` and `pvalue` of the tests on the standardised residuals."""
        return self._model.tests.diagnostics(self._estimate)

    @public
    def cov_params(self, vcov_type: str | None = None) -> pd.DataFrame:
        """The covariance of the coefficients.

        Parameters
        ----------
        vcov_type
            "robust" or "hac". The default is the one that the model was fitted with.

        Returns
        -------
        DataFrame
            One row and one column for each term.
        """
        if vcov_type is None:
            return super().cov_params()
        if self._model.user_function is not None:
            raise PygetsError("A user_estimator computes its own covariance. Leave vcov_type out.")
        estimator = LogArch(self._design.y, options.abbreviated("vcov_type", vcov_type, VCOV_TYPES))
        return pd.DataFrame(estimator(self._log_e2, self._design.x).cov, self._names, self._names)

    @public
    def model_matrix(self, response: bool = False) -> pd.DataFrame:
        """The regressors on the estimation sample.

        Parameters
        ----------
        response
            Whether ln e² comes first, as the column `loge2`.

        Returns
        -------
        DataFrame
            One row for each date, and one column for each term.
        """
        values = np.column_stack([self._log_e2, self._design.x])
        names = unique_names([*self._names, "loge2"])
        frame = pd.DataFrame(values, self._design.timeline.index.copy(), [names[-1], *names[:-1]])
        return frame if options.flag("response", response) else frame.iloc[:, 1:]

    @public
    def summary(self) -> Summary:
        """Report the estimates and the diagnostics, as R prints them.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        method = "Least squares on the log of the squares"
        covariance = {"robust": "Robust", "hac": "HAC, Newey and West (1987)"}[
            self._model.vcov_type
        ]
        if self._model.user_function is not None:
            method = covariance = "User defined"
        return self._summary(method, covariance, "Log-variance equation", self.diagnostics)

    @public
    def plot(self) -> Figure:
        """Draw the squared series with its fitted variance, and the standardised residuals.

        Returns
        -------
        Figure
            One panel for each of the two.
        """
        from pygets.log_arch.plot import variance_figure

        design, variance = self._design, floats(self.fittedvalues)
        axis = design.timeline.axis()
        return variance_figure(axis, design.response, design.y, variance, floats(self.resid))

    @public
    def predict(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newvxreg: Data | None = None,
        newindex: Values | None = None,
        spec: str = "variance",
        n_sim: int | None = None,
        innov: Values | None = None,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        verbose: bool = False,
        seed: Seed = None,
        plot: bool = False,
    ) -> pd.DataFrame:
        """Forecast the variance: its mean over simulated paths. The first step is exact.

        Quantiles and intervals are for the variance, and take the coefficients as known.

        Parameters
        ----------
        n_ahead, newdata, newvxreg, newindex
        spec
            Can only be "variance", as the mean is zero.
        n_sim
            The number of simulated paths: by default 5,000, or as many as `innov` holds.
        innov
            Standardised shocks, `n_ahead` by `n_sim`, in place of resampled residuals.
        probs, ci_levels, quantile_type
        verbose
            Whether to add each path's `variance_j`, `e_j` and `z_j`.
        seed, plot

        Returns
        -------
        DataFrame
            The column `variance` and any quantiles, by future date.

        Examples
        --------
        >>> from pygets import datasets, larch
        >>> fit = larch("d(tbilrate)", datasets.load("us_macro"), log_ewma=4)
        >>> fit.predict(4, probs=0.9, seed=1).columns.tolist()
        ['variance', 'q_0.9']
        """
        options.choice("spec", spec, ("variance",))
        design = self._design
        if self._model.user_function is not None:
            gap = np.log(floats(self.fittedvalues)) - design.x @ self._estimate.params
            if np.abs(gap).max() > 1e-6:
                raise PygetsError(
                    "The user_estimator's log-variance is not the regressors times the "
                    "coefficients, so pygets cannot forecast it. Use params in your own forecast."
                )
        future = future_of(design, n_ahead, newdata, "newvxreg", newvxreg, newindex)
        if options.flag("plot", plot) and ci_levels is None:
            ci_levels = (0.68, 0.95)
        request = read_request(len(future), n_sim, innov, probs, ci_levels, quantile_type, seed)
        shown = options.flag("verbose", verbose)
        return forecast_variance(self, self._model.terms, future, newindex, request, shown, plot)

    @public
    def plot_forecast(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newvxreg: Data | None = None,
        newindex: Values | None = None,
        spec: str = "variance",
        n_sim: int | None = None,
        innov: Values | None = None,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        verbose: bool = False,
        seed: Seed = None,
        plot: bool = True,
    ) -> Figure:
        """Draw the recent variances and their forecast, by default with 68% and 95% intervals.

        Parameters
        ----------
        n_ahead, newdata, newvxreg, newindex
        spec
            Can only be "variance", as the mean is zero.
        n_sim
            The number of simulated paths: by default 5,000, or as many as `innov` holds.
        innov
            Standardised shocks, `n_ahead` by `n_sim`, in place of resampled residuals.
        probs, ci_levels, quantile_type
        seed
        verbose, plot
            Accepted as in `predict`, with no effect.

        Returns
        -------
        Figure
            One panel, with the forecast after the fitted variances.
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
        ar_ljungb: LagAndLevel | None = None,
        arch_ljungb: LagAndLevel | None = None,
        normality_jarqueb: float | None = None,
        user_diagnostics: UserFunction | None = None,
        info_method: str = "sc",
        gof_function: UserFunction | None = None,
        gof_method: str | None = None,
        keep: Terms = 1,
        include_gum: bool = False,
        include_1cut: bool = False,
        include_empty: bool = False,
        max_paths: int | None = None,
        corrected: bool = False,
        tol: float = 1e-7,
        print_searchinfo: bool = False,
        plot: bool | None = None,
        turbo: bool = False,
        alarm: bool = False,
    ) -> LarchGetsResult:
        """Select among the terms, on this model's rows. `vconst` is always kept.

        The search is that of `getsm`, but the diagnostics and the 1-cut are off by default.

        R's search adds the intercept's correction to the first term that it may delete, and so
        nearly always keeps one term too many. The default returns R's model, and warns if that
        made a difference. `corrected=True` searches without the fault.

        Parameters
        ----------
        t_pval, wald_pval, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
        info_method, gof_function, gof_method, keep, include_gum, include_1cut, include_empty
        max_paths
        corrected
            Whether to search without R's fault. Pass True unless you must match R.
        print_searchinfo, plot
        tol
            Accepted from R scripts, with no effect: `larch` has already dropped collinear terms.
        turbo, alarm

        Returns
        -------
        LarchGetsResult
            The selected model, with the search's paths and terminals.

        Examples
        --------
        >>> from pygets import datasets, larch
        >>> general = larch("d(tbilrate)", datasets.load("us_macro"), arch=[1, 2], log_ewma=4)
        >>> general.gets(corrected=True).params.index.tolist()
        ['vconst', 'arch1', 'logEqWMA(4)']
        """
        arguments = Arguments(locals())
        model, y = self._model, self._log_e2
        tests = replace(model.tests, user_diagnostics=UserDiagnostics.read(user_diagnostics))
        estimator = model.estimator(self._design)
        settings = arguments.pass_to(
            search_options, estimator, tests.lags, user_diagnostics=tests.user_diagnostics
        )
        if model.user_function is None:
            settings = replace(settings, walker=VarianceWalker(self._design.y, model.vcov_type))
        kept = sorted({0, *keep_positions(keep, self._names)})
        as_in_r = not options.flag("corrected", corrected) and model.user_function is None
        x, chosen = self._design.x, replace(settings, undecided_first=as_in_r)
        record, notes = select(y, x, self._names, kept, chosen)
        right = search(y, x, kept, settings) if as_in_r else record.selection
        if right.terminals and right.columns != record.selection.columns:
            message = (
                "This is R's model, whose search adds the intercept's correction to another term. "
                f"Without that fault it keeps {listing(self._names[j] for j in right.columns)}. "
                "Pass corrected=True for that model."
            )
            notes += (warn(message, SelectionWarning),)
        design = self._design.select(record.selection.columns)
        model = replace(model, tests=tests.showing(ar_ljungb, arch_ljungb, normality_jarqueb))
        result = LarchGetsResult(
            design, estimator(y, design.x), design.notes + notes, model, record
        )
        record.show(print_searchinfo)
        return drawn(result, plot)


@dataclass(frozen=True, eq=False, repr=False)
class LarchGetsResult(LarchResult, Selected):
    """The log-variance equation that `gets` selected, with the search's paths and terminals.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, larch
    >>> general = larch("d(tbilrate)", datasets.load("us_macro"), arch=[1, 2], log_ewma=4)
    >>> general.gets(corrected=True).terminals
    [['vconst', 'arch1', 'logEqWMA(4)']]
    """

    _record: Record
