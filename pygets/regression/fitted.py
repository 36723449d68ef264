"""What every fitted model has, whatever estimated it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Names
from pygets.core.diagnostics import DiagnosticRow
from pygets.core.errors import PygetsError
from pygets.core.estimate import INFO_METHODS, Estimate, critical_t, information_criterion
from pygets.core.pickling import reduce_with_functions
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.regression.restrictions import WaldResult, wald_test
from pygets.report.summary import Printable

COUNTERPARTS = {
    "aux": "pygets.tools.model_matrix(fit) for aux$mX, and add response=True for aux$y",
    "coef": "fit.params",
    "coefficients": "fit.params",
    "df": "fit.df_resid",
    "fitted": "fit.fittedvalues",
    "ISfinalmodels": "fit.isfinalmodels",
    "ISnames": "fit.isnames",
    "k": "len(fit.params)",
    "logl": "fit.llf",
    "mean_fit": "fit.fittedvalues",
    "n": "fit.nobs",
    "residuals": "fit.resid",
    "rss": "fit.sigma**2 * fit.df_resid",
    "sigma2": "fit.sigma**2",
    "specific_spec": "fit.params.index",
    "std_residuals": "fit.std_resid",
    "var_fit": "fit.fitted_variance",
    "vcov": "fit.cov_params()",
    "vcov_mean": "fit.cov_params()",
}


class RFieldError(PygetsError, AttributeError):
    """A field of R's results that has another name here."""


def missing_attribute(owner: object, name: str) -> AttributeError:
    if counterpart := COUNTERPARTS.get(name.replace(".", "_")):
        return RFieldError(f"{name} is R's name. In pygets, use {counterpart}.")
    kind = type(owner).__name__
    return AttributeError(f"{kind!r} object has no attribute {name!r}", name=name, obj=owner)


def coefficient_table(estimate: Estimate, names: Sequence[str]) -> pd.DataFrame:
    values = np.column_stack([estimate.params, estimate.bse, estimate.tvalues, estimate.pvalues])
    return pd.DataFrame(values, list(names), ["coef", "std_error", "t_stat", "pvalue"])


def diagnostics_table(rows: Sequence[DiagnosticRow]) -> pd.DataFrame:
    labels, columns = [row.label for row in rows], ["statistic", "df", "pvalue"]
    return pd.DataFrame([row[1:] for row in rows], labels, columns, dtype=float)


class Estimated(Printable):
    """The numbers of one estimated equation, for a series or for a panel."""

    _estimate: Estimate

    @property
    @abstractmethod
    def _names(self) -> list[str]: ...

    @abstractmethod
    def _on_sample(self, values: Any, name: str) -> pd.Series[float]: ...

    @property
    def _size(self) -> int:
        """The number of coefficients, with any that are not reported."""
        return len(self._estimate.params)

    @property
    def params(self) -> pd.Series[float]:
        """The estimated coefficients."""
        return self._by_name(self._estimate.params, "coef")

    @property
    def bse(self) -> pd.Series[float]:
        """Their standard errors."""
        return self._by_name(self._estimate.bse, "std_error")

    @property
    def tvalues(self) -> pd.Series[float]:
        """Their t statistics."""
        return self._by_name(self._estimate.tvalues, "t_stat")

    @property
    def pvalues(self) -> pd.Series[float]:
        """Their two-sided p-values, which take no account of selection."""
        return self._by_name(self._estimate.pvalues, "pvalue")

    @property
    def resid(self) -> pd.Series[float]:
        """The residuals, on the caller's index."""
        return self._on_sample(self._estimate.resid, "resid")

    @property
    def std_resid(self) -> pd.Series[float]:
        """The residuals divided by their fitted standard deviation."""
        return self._on_sample(self._estimate.std_resid, "std_resid")

    @property
    def fittedvalues(self) -> pd.Series[float]:
        """The fitted values, on the caller's index."""
        return self._on_sample(self._estimate.fitted, "fitted")

    @property
    def nobs(self) -> int:
        """The number of observations in the likelihood."""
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
    def aic(self) -> float:
        """Akaike's criterion on the scale of R's `AIC`: −2 `llf` + 2 for each coefficient."""
        return -2 * self.llf + 2 * self._n_params

    @property
    def bic(self) -> float:
        """Schwarz's criterion on the scale of R's `BIC`: ln `nobs` for each coefficient."""
        return -2 * self.llf + math.log(self.nobs) * self._n_params

    @property
    def _n_params(self) -> int:
        return self._size

    @public
    def wald_test(self, restrictions: Names) -> WaldResult:
        """Test linear restrictions on the coefficients, with the covariance as fitted.

        Parameters
        ----------
        restrictions
            Equations in the names of `params`, such as "x + L(x) = 1". Separate several with
            commas, or list them. A term alone is tested against zero.

        Returns
        -------
        WaldResult
            With the F `statistic`, the number of restrictions `df`, and the `pvalue`.

        Examples
        --------
        >>> from pygets import arx, datasets
        >>> fit = arx("lrm ~ lry + L(lry)", datasets.load("danish_money"))
        >>> fit.wald_test("lry + L(lry) = 1").df
        1
        """
        return wald_test(self._estimate, self._names, restrictions)

    @public
    def info_criterion(self, method: str = "sc") -> float:
        """The information criterion that selection minimises.

        Parameters
        ----------
        method
            "sc", "aic", "aicc" or "hq".

        Returns
        -------
        float
            The criterion divided by the number of observations, as in R gets.
        """
        method = options.choice("method", method, INFO_METHODS)
        fit = self._estimate
        return float(information_criterion(method, fit.llf, fit.nobs, self._size))

    @public
    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Returns
        -------
        DataFrame
            With a row and a column for each coefficient.
        """
        return pd.DataFrame(self._estimate.cov.copy(), self._names, self._names)

    @public
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for the coefficients, which take no account of selection.

        Parameters
        ----------
        alpha
            One minus the coverage.

        Returns
        -------
        DataFrame
            `lower` and `upper` by coefficient.
        """
        margin = critical_t(options.probability("alpha", alpha), self.df_resid) * self.bse
        return pd.DataFrame({"lower": self.params - margin, "upper": self.params + margin})

    if not TYPE_CHECKING:  # a checker would take every attribute to exist

        def __getattr__(self, name: str) -> Any:
            raise missing_attribute(self, name)

    def _by_name(self, values: Any, name: str) -> pd.Series[float]:
        return pd.Series(np.array(values, dtype=np.float64), index=self._names, name=name)


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel(Estimated):
    """Immutable: each attribute returns a fresh copy."""

    _design: Design
    _estimate: Estimate
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""

    @property
    def _names(self) -> list[str]:
        return self._design.names

    def _on_sample(self, values: Any, name: str) -> pd.Series[float]:
        if values is None:
            raise PygetsError(
                f"The user_estimator returned no residuals, so there is no {name}. Return them "
                'under the key "residuals".'
            )
        return self._design.series(values, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_with_functions(self)
