"""The numbers of a fitted mean equation, on which its summary, figure and methods build."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.estimate import Support
from pygets.core.ols import VCOV_TYPES, Ols, OlsEstimate
from pygets.core.public import public
from pygets.regression.estimation import Estimation
from pygets.regression.fitted import FittedModel, coefficient_table
from pygets.regression.recipe import Call, Recipe, followed_by


@dataclass(frozen=True, eq=False, repr=False)
class MeanEquation(FittedModel):
    _estimation: Estimation
    _before: Recipe | None = field(default=None, kw_only=True)  # of the fit that the call was given

    @property
    def _recipe(self) -> Recipe:
        return followed_by(self._before, self._design, Call(self._estimation))

    @property
    def _variance_fit(self) -> OlsEstimate | None:
        variance = self._estimation.variance
        return None if variance is None else variance.model.fit(floats(self.resid))

    def _transformed(self, values: Floats) -> Floats:
        transform = self._estimation.transform
        return values if transform is None else transform.unit * transform(values)

    @property
    def _n_params(self) -> int:
        transform = self._estimation.transform
        return self._size + (0 if transform is None else transform.n_params)

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood: the variance equation's, if any."""
        variance = self._estimation.variance
        return self._estimate.nobs - (0 if variance is None else variance.model.skip)

    @property
    def sigma(self) -> float:
        """The standard error of the regression; with weights, that of a row of weight 1."""
        resid = self._transformed(floats(self.resid.dropna()))
        return float(np.sqrt(resid @ resid / (len(resid) - len(self._names))))

    @property
    def rsquared(self) -> float:
        """R², with the total sum of squares about the mean even if there is no constant."""
        y, ones = self._transformed(self._design.y), self._transformed(np.ones(self._design.nobs))
        centred, resid = y - ones * (ones @ y) / (ones @ ones), floats(self.resid.dropna())
        return float(1 - np.sum(self._transformed(resid) ** 2) / (centred @ centred))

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
    def fitted_variance(self) -> pd.Series[float]:
        """The conditional variance of each observation."""
        fit = self._variance_fit
        values = np.full(self._design.nobs, self.sigma**2) if fit is None else fit.fitted
        if self._estimation.transform is not None:
            values = values * self._estimation.transform.variances
        return self._on_sample(values, "variance")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`statistic`, `df` and `pvalue` of the tests on the standardised residuals."""
        return self._estimation.diagnostics(self._estimate)

    @public
    def cov_params(self, vcov_type: str | None = None) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Parameters
        ----------
        vcov_type
            "ordinary", "white" or "newey-west". By default it is as fitted.

        Returns
        -------
        DataFrame
            With a row and a column for each coefficient.
        """
        if vcov_type is None:
            return super().cov_params()
        self._estimation.require(Support.LEAST_SQUARES, "cov_params with a vcov_type")
        estimator = Ols(options.abbreviated("vcov_type", vcov_type, VCOV_TYPES))
        fit = estimator(self._transformed(self._design.y), self._transformed(self._design.x))
        return pd.DataFrame(fit.cov, self._names, self._names)
