"""The results of `arx`, `getsm` and `getsv`, whose methods lead to everything else."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import floats
from pygets.core.errors import PygetsError
from pygets.core.ols import VCOV_TYPES, Ols, OlsEstimate
from pygets.core.parallel import Seed
from pygets.models.fitted import FittedModel, coefficient_table
from pygets.models.record import Record, Selected
from pygets.models.settings import Estimation
from pygets.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pygets.models.isat_result import IsatResult
    from pygets.stability.sexo import SexoResult
    from pygets.stability.supwald import SupWaldResult
    from pygets.stability.vecm import VecmBreaksResult


@dataclass(frozen=True, eq=False, repr=False)
class ArxResult(FittedModel):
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

    _estimation: Estimation

    @property
    def _variance_fit(self) -> OlsEstimate | None:
        variance = self._estimation.variance
        return None if variance is None else variance.model.fit(floats(self.resid))

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood: the variance equation's, if any."""
        variance = self._estimation.variance
        return self._estimate.nobs - (0 if variance is None else variance.model.skip)

    @property
    def sigma(self) -> float:
        """The standard error of the regression."""
        resid = floats(self.resid.dropna())
        return float(np.sqrt(resid @ resid / (len(resid) - len(self._names))))

    @property
    def rsquared(self) -> float:
        """R², with the total sum of squares about the mean even if there is no constant."""
        return float(1 - (self.resid**2).sum() / (self._design.y.var() * self._design.nobs))

    @property
    def rsquared_adj(self) -> float:
        """R² adjusted for the number of regressors."""
        return 1 - (1 - self.rsquared) * (self.nobs - 1) / (self.nobs - len(self._names))

    @property
    def mean_results(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue` of the mean equation."""
        return coefficient_table(self._estimate, self._names)

    @property
    def variance_results(self) -> pd.DataFrame:
        """The same for the log-variance equation, with no rows if there is none."""
        variance, fit = self._estimation.variance, self._variance_fit
        return (
            self.mean_results.iloc[:0] if variance is None or fit is None else variance.table(fit)
        )

    @property
    def fitted_variance(self) -> "pd.Series[float]":
        """The conditional variance of each observation."""
        fit = self._variance_fit
        values = np.full(self._design.nobs, self.sigma**2) if fit is None else fit.fitted
        return self._on_sample(values, "variance")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`statistic`, `df` and `pvalue` of the tests on the standardised residuals."""
        return self._estimation.diagnostics(self._estimate)

    def cov_params(self, vcov_type: str | None = None) -> pd.DataFrame:
        """The coefficients' covariance: as fitted, or "ordinary", "white" or "newey-west"."""
        if vcov_type is None:
            return super().cov_params()
        self._require_least_squares("cov_params with a vcov_type")
        estimator = Ols(options.choice("vcov_type", vcov_type, VCOV_TYPES))
        return pd.DataFrame(estimator(self._design.y, self._design.x).cov, self._names, self._names)

    def summary(self) -> Summary:
        """R's printed table, which also exports to HTML and LaTeX."""
        from pygets.models.printing import mean_summary

        return mean_summary(self)

    def plot(self) -> "Figure":
        """Data and fit, standardised residuals, and the paths of any indicators or variance."""
        from pygets.models.plotting import plot_fit

        return plot_fit(self)

    def predict(
        self,
        n_ahead: int | None = None,
        newdata: Any = None,
        *,
        newmxreg: Any = None,
        newvxreg: Any = None,
        newindex: Any = None,
        spec: str | None = None,
        n_sim: int = 5000,
        innov: Any = None,
        probs: float | Sequence[float] | None = None,
        ci_levels: float | Sequence[float] | None = None,
        quantile_type: int = 7,
        seed: Seed = None,
        plot: bool = False,
    ) -> pd.DataFrame:
        """Forecast from the end of the sample. Steps persist, trends go on and impulses vanish.

        Parameters
        ----------
        n_ahead
            The number of periods: by default the rows of the new data, or else 12.
        newdata, newmxreg, newvxreg
            Future values of the variables, matched by name and date. An array is matched by
            position. Without them, rows of the fitted data after the sample serve.
        newindex
            Labels for the forecasts, in place of the calendar's next dates.
        spec
            "mean", "variance" or "both". The default is the mean, if the model has one.
        ci_levels, probs
            Add the columns `lower_95` and `upper_95` for a level of 0.95, and `q_0.05` for a
            probability of 0.05. They come from `n_sim` paths of resampled standardised
            residuals, or of `innov` (`n_ahead` by `n_sim`), and treat the coefficients as known.
        quantile_type
            R's number for the definition of a quantile.
        plot
            Also draw what `plot_forecast` draws.

        Examples
        --------
        >>> from pygets import isat, datasets
        >>> fit = isat("flow ~ 1", datasets.load("nile"))
        >>> forecast = fit.predict(2, ci_levels=0.95, seed=1)
        >>> forecast.columns.tolist(), forecast["mean"].round(1).to_dict()
        (['mean', 'lower_95', 'upper_95'], {1971: 850.0, 1972: 850.0})
        """
        from pygets.models.forecast import Request, forecast

        if newdata is None and not (n_ahead is None or np.isscalar(n_ahead)):
            n_ahead, newdata = None, n_ahead
        future = {"newdata": newdata, "newmxreg": newmxreg, "newvxreg": newvxreg}
        if options.flag("plot", plot) and ci_levels is None:
            ci_levels = (0.68, 0.95)
        request = Request.read(spec, n_sim, innov, probs, ci_levels, quantile_type, seed)
        return forecast(self, n_ahead, future, newindex, request, draw=plot)

    def plot_forecast(
        self, n_ahead: int | None = None, newdata: Any = None, **options: Any
    ) -> "Figure":
        """The data, the forecast and its 68% and 95% intervals. Takes `predict`'s options."""
        import matplotlib.pyplot as plt

        self.predict(n_ahead, newdata, **{**options, "plot": True})
        return plt.gcf()

    def gets(self, **options: Any) -> "GetsResult":
        """Select among this model's regressors. See `getsm` for the options."""
        from pygets.models.gets import getsm

        return getsm(self, **options)

    def isat(self, **options: Any) -> "IsatResult":
        """Saturate this model, whose regressors all stay. See `isat` for the options."""
        from pygets.models.isat import isat

        return isat(self, **options)

    def sexo_test(self, variables: Any = None, **options: Any) -> "SexoResult":
        """Test whether this equation shifts when its regressors' processes do. See `sexo_test`."""
        from pygets.models.sexo import sexo_test

        return sexo_test(self, variables=variables, **options)

    def supwald(self, test: str = "CM", **options: Any) -> "SupWaldResult":
        """Test for a break in mean or variance at an unknown date. See `supwald`."""
        from pygets.stability.supwald import supwald

        self._require_least_squares("supwald")
        return supwald(self._design, test=test, **options)

    def vecm_breaks(self, scenarios: Any = None, **options: Any) -> "VecmBreaksResult":
        """Test break dates in the system of this model's variables. See `vecm_breaks`."""
        from pygets.stability.vecm import vecm_breaks

        return vecm_breaks(self._design, scenarios, **options)

    def to_statsmodels(self) -> Any:
        """The mean equation as a statsmodels OLS result with the same errors: R's `as.lm`.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> round(float(isat("flow ~ 1", datasets.load("nile")).to_statsmodels().fvalue), 2)
        75.93
        """
        from pygets.models.equations import to_statsmodels

        return to_statsmodels(self)

    def _require_least_squares(self, what: str) -> None:
        if self._estimation.user_estimator is not None:
            raise PygetsError(
                f"{what} is defined for least squares, and this model has a user_estimator. "
                "Fit it without one."
            )


@dataclass(frozen=True, eq=False, repr=False)
class GetsResult(ArxResult, Selected):
    """The model that `getsm` or `getsv` selected, with the search's paths and terminals.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> fit = arx("flow ~ 1", datasets.load("nile"), ar=[1, 2, 3]).gets()
    >>> fit.terminals
    [['mconst', 'ar1'], ['mconst', 'ar1', 'ar2']]
    """

    _record: Record
