"""The result of `arx`, whose methods lead to everything else."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Data, Date, Lags, Values
from pygets.core.errors import PygetsError
from pygets.core.estimate import Support
from pygets.core.ols import newey_west_lags
from pygets.core.options import Arguments
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.core.transform import Weights
from pygets.regression.forecast.backtest import Backtest, backtest
from pygets.regression.forecast.evaluation import Evaluation, evaluate
from pygets.regression.forecast.monitor import Monitor, monitor
from pygets.regression.forecast.predict import Request, forecast
from pygets.regression.internals import design_of, estimation_of, require, transformed
from pygets.regression.long_run.long_run import LongRunResult, long_run
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.methods import Analyses
from pygets.regression.misspecification import (
    battery_for,
    misspecification,
    require_residuals,
)
from pygets.regression.summary import mean_summary
from pygets.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def to_statsmodels(fit: MeanEquation) -> Any:
    design = design_of(fit)
    require(fit, Support.LEAST_SQUARES, "to_statsmodels")
    try:
        from statsmodels.regression.linear_model import OLS, WLS
    except ImportError:
        raise PygetsError("to_statsmodels needs statsmodels: pip install statsmodels") from None
    if not design.columns:
        raise PygetsError("statsmodels cannot fit a mean equation with no regressors. Keep one.")
    covariance: dict[str, Any] = {
        "ordinary": {},
        "white": {"cov_type": "HC0"},
        "newey-west": {"cov_type": "HAC", "cov_kwds": {"maxlags": newey_west_lags(design.nobs)}},
    }
    weighted = isinstance(estimation_of(fit).transform, Weights)
    y, x = (each if weighted else transformed(fit, each) for each in (design.y, design.x))
    response = design.series(y, design.response)
    regressors = pd.DataFrame(x.copy(), response.index, design.names)
    regression = (
        WLS(response, regressors, design.weights) if weighted else OLS(response, regressors)
    )
    # The default, a pseudo-inverse, silently drops directions when scales differ widely.
    return regression.fit(method="qr", use_t=True, **covariance[estimation_of(fit).vcov_type])


@dataclass(frozen=True, eq=False, repr=False)
class ArxResult(Analyses):
    """A fitted mean equation, with a log-variance equation if one was asked for.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> fit = arx("flow ~ 1", datasets.load("nile"), ar=1)
    >>> fit.params.round(3).to_dict()
    {'mconst': 452.767, 'ar1': 0.504}
    """

    @public
    def summary(self) -> Summary:
        """R's printed table.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        return mean_summary(self)

    @public
    def plot(self) -> Figure:
        """Data and fit, standardised residuals, and the paths of any indicators or variance.

        Returns
        -------
        Figure
            Call `savefig` on it, or `plt.show()`.
        """
        from pygets.regression.plot import plot_fit

        return plot_fit(self)

    @public
    def to_statsmodels(self) -> Any:
        """The mean equation as a statsmodels result with the same errors: R's `as.lm`.

        Returns
        -------
        RegressionResults
            From OLS, or from WLS if the model has weights. With an error model it is from OLS on
            the rows that have been transformed to white noise.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> round(float(isat("flow ~ 1", datasets.load("nile")).to_statsmodels().fvalue), 2)
        75.93
        """
        return to_statsmodels(self)

    @public
    def misspecification(self, lags: Lags | None = None) -> pd.DataFrame:
        """Test the residuals for autocorrelation, ARCH, non-normality and more, as PcGive does.

        "AR" is Breusch and Godfrey's test, "ARCH" is Engle's, "Normality" is Doornik and Hansen's,
        "Hetero" is White's on the regressors and their squares, and "RESET" is Ramsey's on the
        square and the cube of the fitted values. With weights or an error model, all are tests of
        the transformed regression.

        Parameters
        ----------
        lags
            The longest lag of "AR" and "ARCH", or one for each. By default (5, 4) for quarters,
            (13, 12) for months, a week for days and otherwise (2, 1), or fewer in a short sample.

        Returns
        -------
        DataFrame
            `statistic`, `df`, `df_resid` and `pvalue` by test. "Normality" is χ², and the others
            are F. A row is missing where there is nothing to test, as for RESET with a constant.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> tests = isat("flow ~ 1", datasets.load("nile")).misspecification()
        >>> tests.index.tolist(), bool((tests["pvalue"] < 0.05).any())
        (['AR', 'ARCH', 'Normality', 'Hetero', 'RESET'], False)
        """
        return misspecification(self, lags)

    @public
    def plot_residuals(self, lags: int | None = None) -> Figure:
        """The standardised residuals, their correlogram, their density and their QQ plot.

        Parameters
        ----------
        lags
            The length of the correlogram: by default 12, or twice the lags of the "AR" test.

        Returns
        -------
        Figure
            Four panels. The last two leave out the rows that indicators fit exactly.
        """
        from pygets.regression.plot import plot_residuals

        require_residuals(self, "plot_residuals")
        usual = min(max(12, 2 * battery_for(self._design).ar_lags), self.nobs // 2)
        longest = usual if lags is None else options.count("lags", lags)
        if longest >= self.nobs:
            raise PygetsError(f"lags must be below the {self.nobs} rows, not {longest}.")
        return plot_residuals(self, longest)

    @public
    def long_run(
        self, *, n_boot: int | None = None, seed: Seed = 0, n_jobs: int | None = None
    ) -> LongRunResult:
        """The static long-run solution, the speed of adjustment, and the test that it exists.

        The answer is the same whether the lags come from `ar`, from `L()` or from an
        error-correction form. Steps count as variables, and impulses have no long-run effect.

        Parameters
        ----------
        n_boot
            After saturation, the samples on which the test repeats the search. The default is 199,
            and as few as 39 for long samples and error models. 0 takes the dates as known. Other
            fits ignore it.
        seed
            For the simulation that gives the test's p-value. The default repeats itself.
        n_jobs

        Returns
        -------
        LongRunResult
            With `table`, `adjustment`, `roots`, `statistic` and `pvalue`.

        Examples
        --------
        >>> from pygets import arx, datasets
        >>> money = datasets.load("danish_money")
        >>> fit = arx("d(lrm) ~ d(lry) + d(ibo) + L(lrm) + L(lry) + L(ibo)", money)
        >>> fit.long_run().table.index.tolist()
        ['mconst', 'lry', 'ibo']
        """
        return long_run(self, n_boot, seed, n_jobs)

    @public
    def predict(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newmxreg: Data | None = None,
        newvxreg: Data | None = None,
        newindex: Values | None = None,
        spec: str | None = None,
        levels: bool = False,
        uncertainty: str = "errors",
        robust: bool = False,
        n_sim: int = 5000,
        innov: Values | None = None,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        seed: Seed = None,
        plot: bool = False,
    ) -> pd.DataFrame:
        """Forecast from the end of the sample. Steps persist, trends go on and impulses vanish.

        After `errors="auto"` the forecasts use the errors' autoregression and the variance of the
        last regime. After `weights=` the bands need the future weights in the new data, under
        their column's name or as "weights".

        Parameters
        ----------
        n_ahead, newdata
        newmxreg
            Future values of regressors, matched by name, or by position in an array. As in R, it
            may hold values for indicators too, which then replace their own.
        newvxreg, newindex
        spec
            "mean", "variance" or "both". The default is the mean, if the model has one.
        levels
            Forecast the variable that the response is made from, such as c for d(log(c)). `mean`
            is then the forecast transformed back, which after log() is about the median.
        uncertainty
            What the bands allow for. "errors" is R's: resampled residuals, with the coefficients
            taken as known. "full" adds the error of the estimates, and outliers like those that
            indicators absorbed; alone it asks for a 95% band. Neither allows for a future break or
            for the choice of model.
        robust
            Allow for a young break being a passing shock, and for a shift that has not been caught
            yet. The forecast lies between those if the break lasts and if it passes, and the band,
            95% unless you ask for others, spans the full bands of both.
        n_sim
            The number of simulated paths behind intervals and quantiles.
        innov
            Standardised errors, `n_ahead` by `n_sim`, in place of resampled residuals and outliers.
        probs, ci_levels, quantile_type, seed
        plot
            Also draw what `plot_forecast` draws.

        Returns
        -------
        DataFrame
            By date: `mean` or `variance` or both, and the bands and quantiles that were asked for.

        Examples
        --------
        >>> from pygets import isat, datasets
        >>> fit = isat("flow ~ 1", datasets.load("nile"))
        >>> forecast = fit.predict(2, ci_levels=0.95, uncertainty="full", seed=1)
        >>> forecast.columns.tolist(), forecast["mean"].round(1).to_dict()
        (['mean', 'lower_95', 'upper_95'], {1971: 850.0, 1972: 850.0})
        """
        if newdata is None and not (n_ahead is None or np.isscalar(n_ahead)):
            n_ahead, newdata = None, n_ahead
        future = {"newdata": newdata, "newmxreg": newmxreg, "newvxreg": newvxreg}
        robust = options.flag("robust", robust)
        full = options.choice("uncertainty", uncertainty, ("errors", "full")) == "full" or robust
        if options.flag("plot", plot) and ci_levels is None:
            ci_levels = (0.68, 0.95)
        elif full and ci_levels is None and probs is None:
            ci_levels = 0.95
        request = Request.read(spec, n_sim, innov, probs, ci_levels, quantile_type, seed)
        request = replace(request, full=full, robust=robust, levels=options.flag("levels", levels))
        return forecast(self, n_ahead, future, newindex, request, draw=plot)

    @public
    def plot_forecast(
        self,
        n_ahead: int | None = None,
        newdata: Data | None = None,
        *,
        newmxreg: Data | None = None,
        newvxreg: Data | None = None,
        newindex: Values | None = None,
        spec: str | None = None,
        levels: bool = False,
        uncertainty: str = "errors",
        robust: bool = False,
        n_sim: int = 5000,
        innov: Values | None = None,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        seed: Seed = None,
        plot: bool = True,
    ) -> Figure:
        """The data, the forecast with its bands, and any outcomes that the new data hold.

        Parameters
        ----------
        n_ahead, newdata, newvxreg, newindex
        newmxreg, spec, levels, uncertainty, n_sim, innov
            As for `predict`.
        robust
            Draw the robust forecast, and those if a young break lasts and if it passes.
        ci_levels
            The levels of the bands, by default 0.68 and 0.95.
        quantile_type, seed
        probs, plot
            Accepted as `predict` accepts them, with no effect on the figure.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        arguments = Arguments(locals())
        import matplotlib.pyplot as plt

        arguments.pass_to(self.predict, n_ahead, newdata, plot=True)
        return plt.gcf()

    @public
    def evaluate(
        self, later_rows: Data, *, newmxreg: Data | None = None, robust: bool = False
    ) -> Evaluation:
        """Compare this model's forecasts with what happened after its sample.

        The coefficients and indicators stay as fitted. A one-step forecast knows the outcomes
        before it, and the dynamic one knows none. Both use the regressors' actual values.

        Parameters
        ----------
        later_rows
            The data after the sample, with the outcomes. They may hold the sample's rows too.
        newmxreg
            Later values of regressors that `later_rows` does not hold, as for `predict`.
        robust
            Also score the forecast of `predict(robust=True)`.

        Returns
        -------
        Evaluation
            It prints, and has `forecasts`, `accuracy`, Chow's forecast test as `chow`, and `plot`.

        Examples
        --------
        >>> from pygets import arx, datasets
        >>> nile = datasets.load("nile")
        >>> check = arx("flow ~ 1", nile.loc[:1965], ar=1).evaluate(nile)
        >>> check.forecasts.columns.tolist(), len(check.forecasts)
        (['actual', 'one_step', 'dynamic'], 5)
        """
        return evaluate(self, later_rows, newmxreg, robust)

    @public
    def backtest(
        self,
        start: Date | None = None,
        n_ahead: int = 1,
        *,
        robust: bool = False,
        n_jobs: int | None = None,
    ) -> Backtest:
        """Repeat the call that made this model at each past date, and score its forecasts.

        At each origin `isat` or `getsm` selects afresh on the rows up to it. The forecasts use the
        actual values of the regressors, but none of the response. They are scored against a
        random walk and, after `isat`, against the same call with no indicators.

        Parameters
        ----------
        start
            The first date to forecast. By default the last quarter of the sample is forecast.
        n_ahead
            The most periods to forecast from each origin.
        robust
            Also score the forecast of `predict(robust=True)`.
        n_jobs

        Returns
        -------
        Backtest
            It prints, and has `forecasts`, `accuracy`, Diebold-Mariano `tests` and `plot`.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> test = isat("flow ~ 1", datasets.load("nile")).backtest(start=1961)
        >>> test.accuracy["rmse"].round().tolist()
        [144.0, 149.0, 171.0]
        """
        return backtest(self, start, n_ahead, options.flag("robust", robust), n_jobs)

    @public
    def monitor(
        self,
        later_rows: Data,
        *,
        horizon: int = 36,
        alpha: float = 0.05,
        newmxreg: Data | None = None,
        seed: Seed = 0,
    ) -> Monitor:
        """Raise an alarm if the rows after the sample show that this model no longer holds.

        Call it with all the rows so far whenever one arrives, and keep the fit and the options as
        they were. An alarm then stays at its date, and a false one is no likelier than `alpha`.

        Parameters
        ----------
        later_rows
            The data after the sample, with no date left out. They may hold the sample's rows too.
        horizon
            The number of rows to watch in all.
        alpha
            The probability of a false alarm within the horizon.
        newmxreg
            Later values of regressors that `later_rows` does not hold, as for `predict`.
        seed
            For the simulation that gives the threshold. The default repeats itself.

        Returns
        -------
        Monitor
            It prints, and has `alarm_date`, `kind`, `break_date`, `path` and `plot`.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> nile = datasets.load("nile")
        >>> print(isat("flow ~ 1", nile.loc[:1950]).monitor(nile).alarm_date)
        None
        """
        return monitor(self, later_rows, newmxreg, horizon, alpha, seed)
