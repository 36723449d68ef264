"""One fitted equation with no model around it: what `ols` returns and users' callbacks get."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate
from pygets.core.public import public
from pygets.regression.fitted import coefficient_table
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_number, table


@dataclass(frozen=True, eq=False, repr=False)
class EquationResult(Printable):
    """The estimates of one equation, under statsmodels' names.

    Attributes are fresh Series if the data came from pandas, and fresh arrays otherwise.

    References
    ----------
    Sucarrat (2020), The R Journal 12(2).

    Examples
    --------
    >>> from pygets import ols
    >>> fit = ols([1.0, 2.0, 6.0], [1, 1, 1])
    >>> fit.params.round(6).tolist(), round(fit.sigma**2, 6), fit.df_resid
    ([3.0], 7.0, 2)
    """

    _estimate: Estimate
    _method: str = "User defined"
    _given_names: Sequence[str] = ()
    _index: pd.Index | None = None
    _variance: Floats | None = None
    _variance_table: pd.DataFrame | None = None

    @property
    def _names(self) -> list[str]:
        return list(self._given_names) or [f"x{j + 1}" for j in range(len(self._estimate.params))]

    @property
    def params(self) -> Any:
        """The estimated coefficients."""
        return self._by_name(self._estimate.params, "coef")

    @property
    def bse(self) -> Any:
        """Their standard errors."""
        return self._by_name(self._estimate.bse, "std_error")

    @property
    def tvalues(self) -> Any:
        """Their t statistics."""
        return self._by_name(self._estimate.tvalues, "t_stat")

    @property
    def pvalues(self) -> Any:
        """Their two-sided p-values."""
        return self._by_name(self._estimate.pvalues, "pvalue")

    @property
    def resid(self) -> Any:
        """The residuals."""
        return self._by_row(self._estimate.resid, "resid")

    @property
    def std_resid(self) -> Any:
        """The standardised residuals, on the rows that have a fitted variance."""
        return self._by_row(self._estimate.std_resid, "std_resid")

    @property
    def fittedvalues(self) -> Any:
        """The fitted values."""
        return self._by_row(self._estimate.fitted, "fitted")

    @property
    def fitted_variance(self) -> Any:
        """The variance of each error, on the same rows as `std_resid`."""
        if self._variance is None:
            return self._by_row(np.full(len(self.resid), self.sigma**2), "variance")
        return self._by_row(self._variance, "variance")

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return self._estimate.nobs

    @property
    def df_resid(self) -> float:
        """The degrees of freedom of the t statistics."""
        return self._estimate.df_resid

    @property
    def llf(self) -> float:
        """The log-likelihood, as R gets defines it."""
        return self._estimate.llf

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(np.nansum(np.square(self.resid)))

    @property
    def sigma(self) -> float:
        """The standard error of the regression."""
        return float(np.sqrt(self.ssr / (self.nobs - len(self._estimate.params))))

    @property
    def mean_results(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue`."""
        return coefficient_table(self._estimate, self._names)

    @property
    def variance_results(self) -> pd.DataFrame:
        """The same for a log-variance equation, with no rows if there is none."""
        known = self._variance_table
        return self.mean_results.iloc[:0] if known is None else known.copy()

    @public
    def cov_params(self) -> Any:
        """The covariance matrix of the coefficients.

        Returns
        -------
        DataFrame or array
            With a row and a column for each coefficient.
        """
        cov = self._estimate.cov.copy()
        return cov if self._index is None else pd.DataFrame(cov, self._names, self._names)

    @public
    def summary(self) -> Summary:
        """The estimates as a table.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        fields = (
            ("Method", self._method),
            ("No. of observations", str(self.nobs)),
            ("Log-lik.", format_number(self.llf, 4)),
        )
        blocks: list[Block] = [Fields(fields)]
        blocks.append(
            table("Estimates", self.mean_results, stars=True) if self._names else "No regressors."
        )
        if self._variance_table is not None:
            blocks.append(table("Log-variance equation", self._variance_table, stars=True))
        return Summary("", blocks)

    def _by_name(self, values: Floats, name: str) -> Any:
        fresh = values.copy()
        return fresh if self._index is None else pd.Series(fresh, self._names, name=name)

    def _by_row(self, values: Floats | None, name: str) -> Any:
        if values is None:
            raise PygetsError(f'There is no {name}: return "residuals" from the user_estimator.')
        if self._index is None:
            return values.copy()
        return pd.Series(values.copy(), self._index[len(self._index) - len(values) :], name=name)
