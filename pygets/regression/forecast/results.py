"""The results of `evaluate` and `backtest`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.public import public
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _accuracy(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each forecast column against `actual`, on the rows that all of them have."""
    complete = forecasts.dropna()
    errors = complete.drop(columns="actual").rsub(complete["actual"], axis=0)
    return pd.DataFrame({"rmse": (errors**2).mean() ** 0.5, "mae": errors.abs().mean()})


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Printable):
    """A model's forecasts of later rows against their outcomes, with its coefficients fixed.

    References
    ----------
    Chow (1960), "Tests of equality between sets of coefficients in two linear regressions",
    Econometrica 28(3).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> nile = datasets.load("nile")
    >>> check = isat("flow ~ 1", nile.loc[:1950]).evaluate(nile.loc[1951:])
    >>> check.accuracy["rmse"].round().to_dict(), bool(check.chow.pvalue > 0.05)
    ({'one_step': 128.0, 'dynamic': 128.0}, True)
    """

    response: str
    """What was forecast."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _forecasts: pd.DataFrame
    _chow: pd.Series[float]
    _span: str
    _past: Floats
    _axis: NDArray[Any]  # of the past and then the forecasts

    @property
    def forecasts(self) -> pd.DataFrame:
        """By date: `actual`, `one_step` from the row before, and `dynamic` from the sample."""
        return self._forecasts.copy()

    @property
    def accuracy(self) -> pd.DataFrame:
        """`rmse` and `mae`, in a row for `one_step` and one for `dynamic`."""
        return _accuracy(self._forecasts)

    @property
    def chow(self) -> pd.Series[float]:
        """Chow's forecast test: the F `statistic`, its `df` and `df_resid`, and its `pvalue`."""
        return self._chow.copy()

    @public
    def summary(self) -> Summary:
        """The accuracy of both forecasts, and the test.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        scored = f"{self._span} ({len(self._forecasts.dropna())} scored)"
        blocks: list[Block] = [Fields((("Periods", scored),)), table("", self.accuracy)]
        statistic, df, df_resid, pvalue = self._chow.tolist()
        if not math.isnan(pvalue):
            verdict = "rejected" if pvalue <= LEVEL else "not rejected"
            blocks.append(
                f"Chow's forecast test: F({df:g}, {df_resid:g}) = {format_number(statistic, 4)}, "
                f"p-value {format_pvalue(pvalue)}. That the model still holds is {verdict} at the "
                f"{LEVEL:.0%} level."
            )
        return Summary(f"Forecasts of {self.response} against the outcomes", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """The end of the sample, the outcomes and both forecasts.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.regression.forecast.plot import evaluation_figure

        return evaluation_figure(self._axis, self.response, self._past, self._forecasts)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Printable):
    """Forecasts from many past origins, each by a model that was selected on its own past.

    `model` is the call that made the fit, `no_indicators` the same call with no indicators offered
    (after `isat` only), and `random_walk` the last value of the response.

    References
    ----------
    Tashman (2000), "Out-of-sample tests of forecasting accuracy: an analysis and review",
    International Journal of Forecasting 16(4).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> test = isat("flow ~ 1", datasets.load("nile")).backtest(start=1961)
    >>> test.forecasts.columns.tolist()
    ['date', 'actual', 'model', 'no_indicators', 'random_walk']
    """

    response: str
    """What was forecast."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _forecasts: pd.DataFrame
    _span: str
    _axis: NDArray[Any]  # of each forecast's date

    @property
    def forecasts(self) -> pd.DataFrame:
        """By `origin` (the last date fitted) and `horizon`: `date`, `actual` and each forecast."""
        return self._forecasts.copy()

    @property
    def accuracy(self) -> pd.DataFrame:
        """By `forecast` and `horizon`: `rmse`, `mae`, and the number `n` of forecasts."""
        groups = self._forecasts.drop(columns="date").groupby(level="horizon")
        scores = {horizon: _accuracy(rows).assign(n=len(rows)) for horizon, rows in groups}
        stacked = pd.concat(scores, names=["horizon", "forecast"]).swaplevel()
        return stacked.loc[self._methods]

    @property
    def _methods(self) -> list[str]:
        return self._forecasts.columns[2:].tolist()

    @public
    def summary(self) -> Summary:
        """Each forecast's root mean squared error by horizon, and how the model compares.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        accuracy = self.accuracy
        rmse = pd.DataFrame({name: accuracy["rmse"][name] for name in self._methods})
        origins = str(len(self._forecasts.index.unique("origin")))
        blocks: list[Block] = [
            Fields((("Periods", self._span), ("Origins", origins))),
            table("Root mean squared error", rmse.assign(n=accuracy["n"]["model"])),
        ]
        overall = _accuracy(self._forecasts.drop(columns="date"))["rmse"]
        rivals = {"no_indicators": "without indicators", "random_walk": "of a random walk"}
        ratios = [
            f"{overall['model'] / overall[name]:.2f} times that {words}"
            for name, words in rivals.items()
            if overall.get(name, 0) > 0
        ]
        if ratios:
            blocks.append(f"Over all horizons the model's error is {', and '.join(ratios)}.")
        return Summary(f"Backtest of {self.response}", blocks, self.notes)

    @public
    def plot(self, horizon: int = 1) -> Figure:
        """The outcomes and the forecasts, and each forecast's squared errors summed through time.

        Parameters
        ----------
        horizon
            How many periods ahead the forecasts that are drawn were made.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.regression.forecast.plot import backtest_figure

        horizons = np.asarray(self._forecasts.index.get_level_values("horizon"))
        if not (drawn := horizons == options.count("horizon", horizon)).any():
            raise PygetsError(f"horizon must be at most {horizons.max()}, or raise n_ahead.")
        name = f"{self.response}, {horizon} ahead"
        return backtest_figure(self._axis[drawn], name, self._forecasts[drawn].drop(columns="date"))
