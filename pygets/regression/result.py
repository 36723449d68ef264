"""The result of `arx`, whose methods lead to everything else."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from pygets.core import options
from pygets.core.aliases import Lags
from pygets.core.errors import PygetsError
from pygets.core.estimate import Support
from pygets.core.ols import newey_west_lags
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.core.transform import Weights
from pygets.regression.forecast.forecasting import Forecasting
from pygets.regression.internals import design_of, estimation_of, require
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


def to_statsmodels(fit: MeanEquation) -> Any:
    design = design_of(fit)
    if not isinstance(estimation_of(fit).transform, Weights):
        require(fit, Support.UNTRANSFORMED, "to_statsmodels")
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
    regressors = pd.DataFrame(design.x.copy(), design.timeline.index.copy(), design.names)
    y, weights = design.series(design.y, design.response), design.weights
    regression = OLS(y, regressors) if weights is None else WLS(y, regressors, weights)
    # The default, a pseudo-inverse, silently drops directions when scales differ widely.
    return regression.fit(method="qr", use_t=True, **covariance[estimation_of(fit).vcov_type])


if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reporting(MeanEquation):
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
    def long_run(self, *, seed: Seed = 0) -> LongRunResult:
        """The static long-run solution, the speed of adjustment, and the test that it exists.

        The answer is the same whether the lags come from `ar`, from `L()` or from an
        error-correction form. Steps count as variables, and impulses have no long-run effect.

        Parameters
        ----------
        seed
            For the simulation that gives the test's p-value. The default repeats itself.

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
        return long_run(self, seed)


if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ArxResult(Forecasting, Reporting, Analyses):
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
            From OLS, or from WLS if the model has weights.

        Examples
        --------
        >>> from pygets import datasets, isat
        >>> round(float(isat("flow ~ 1", datasets.load("nile")).to_statsmodels().fvalue), 2)
        75.93
        """
        return to_statsmodels(self)
