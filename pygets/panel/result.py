"""The result of `isatpanel`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

import pandas as pd

from pygets.core import options
from pygets.core.aliases import Names, Units
from pygets.core.errors import PygetsError
from pygets.core.estimate import critical_t
from pygets.core.public import public
from pygets.panel.candidates import KINDS
from pygets.panel.counterfactual import BREAK_KINDS, break_effects
from pygets.panel.dating import step_half_widths
from pygets.panel.estimation import robust_covariance
from pygets.panel.fitted import FittedPanel
from pygets.panel.inference import panel_inference
from pygets.panel.inputs.offers import locate_unit
from pygets.panel.summary import panel_summary
from pygets.regression.fitted import coefficient_table
from pygets.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ONE_SERIES = "It needs one series through time: select a unit's rows and fit them with isat."
_NO_FORECASTS = (
    "The date effects of the future are unknown. Use counterfactual() for paths within the "
    "sample, or fit one unit with isat to forecast it."
)
_NO_PANEL_MEANING = {
    **dict.fromkeys(("predict", "plot_forecast", "evaluate", "backtest"), _NO_FORECASTS),
    **dict.fromkeys(("sexo_test", "supwald", "vecm_breaks", "recursive", "calibrate"), _ONE_SERIES),
    **dict.fromkeys(("backward_steps", "plot_stages", "variance_results"), _ONE_SERIES),
    **dict.fromkeys(("gets", "isat"), "Offer regressors to isatpanel as uis= to select them."),
    **dict.fromkeys(("coef_path", "long_run"), "counterfactual() has each unit's path of effects."),
    **dict.fromkeys(("terminals", "terminals_results", "paths"), "Use print_searchinfo=True."),
    "break_dates": "Each unit has its own dates, which indicators lists.",
    "misspecification": "diagnostics has the tests that suit a panel.",
    "to_statsmodels": "The fixed effects are absorbed. See mean_results and effects.",
}


class NoPanelMeaningError(PygetsError, AttributeError):
    """A method of time series was asked of a panel."""


@dataclass(frozen=True, eq=False, repr=False)
class PanelResult(FittedPanel):
    """A fixed-effects model with the indicators that saturation kept.

    `params` holds the regressors and the indicators, and `effects` the fixed effects. Residuals
    and fitted values are indexed by unit and date.

    References
    ----------
    Pretis and Schwarz, the R package getspanel.

    Examples
    --------
    >>> from pygets import datasets, isatpanel
    >>> firms = datasets.load("grunfeld")
    >>> fit = isatpanel("log(invest) ~ log(value)", firms, fesis=True, errors="auto")
    >>> fit.nobs, fit.resid.index.names
    (220, FrozenList(['firm', 'year']))
    """

    @public
    def cov_params(self, vcov_type: str = "ordinary", *, lag: int | None = None) -> pd.DataFrame:
        """The covariance matrix of the coefficients, ordinary or robust.

        Robust errors are for the regressors. They are far too small for an indicator that rests
        on one unit, so they warn if the model has any.

        Parameters
        ----------
        vcov_type
            "ordinary", "cluster" (by unit), "cluster-time" (by date), "newey-west" (within
            units) or "white". As in R's plm, none has a small-sample factor.
        lag
            The lags of "newey-west". By default the fourth root of the longest unit's rows.

        Returns
        -------
        DataFrame
            A row and a column for each regressor and indicator.
        """
        return pd.DataFrame(robust_covariance(self._fit, vcov_type, lag), self._names, self._names)

    @public
    def robust_results(self, vcov_type: str = "cluster", *, lag: int | None = None) -> pd.DataFrame:
        """`mean_results` with robust standard errors. R's `robust_isatpanel`.

        Parameters
        ----------
        vcov_type
            As for `cov_params`. By default the errors are clustered by unit.
        lag
            The lags of "newey-west".

        Returns
        -------
        DataFrame
            `coef`, `std_error`, `t_stat` and `pvalue` of the regressors and the indicators.
        """
        cov = robust_covariance(self._fit, vcov_type, lag)
        return coefficient_table(replace(self._estimate, cov=cov), self._names)

    @public
    def break_uncertainty(self, m: int = 15, interval: float = 0.99) -> pd.DataFrame:
        """How many periods each step's date may be out by, for independent normal errors.

        Parameters
        ----------
        m
            The largest dating error that is considered.
        interval
            The probability that the interval holds the true date.

        Returns
        -------
        DataFrame
            For each step of `fesis`: its `unit`, `date`, `coef` and `std_error`, and `tci`, the
            number of periods that the interval reaches on either side of the date.
        """
        reach, level = options.count("m", m), options.probability("interval", interval)
        if self._found.errors.order:
            raise PygetsError(
                "break_uncertainty assumes independent errors, and this model's are "
                "autoregressive. Use inference(), whose date_lower and date_upper allow for that."
            )
        steps = self.indicators.query("kind == 'fesis'")[["unit", "date", "coef", "std_error"]]
        return steps.assign(tci=step_half_widths(self._fit, reach, level))

    @public
    def inference(
        self,
        level: float = 0.95,
        *,
        method: str = "hybrid",
        units: Units | None = None,
        n_jobs: int | None = 1,
    ) -> pd.DataFrame:
        """P-values and intervals for the indicators that allow for the search that found them.

        It repeats the search 10 to 30 times for each indicator.

        Parameters
        ----------
        level
            The coverage of the intervals, for sizes and for dates.
        method
            "hybrid", whose intervals are finite, or "conditional", as for `isat`.
        units
            Only the indicators of these units, which saves time in a large panel.
        n_jobs

        Returns
        -------
        DataFrame
            By indicator: `coef`, `pvalue`, `lower`, `upper`, `date_lower` and `date_upper`.
        """
        chosen = None if units is None else self._units(units)
        return panel_inference(self._found, level, method, chosen, n_jobs)

    @public
    def counterfactual(self, level: float = 0.95, *, kinds: Names | None = None) -> pd.DataFrame:
        """Each unit's path without its breaks, and what the breaks add up to.

        A break's effect includes what lags of the response carry forward. Everything is on the
        scale of the response, and the bands take the breaks' dates as known.

        Parameters
        ----------
        level
            The coverage of the band.
        kinds
            The kinds of indicator to take out. By default all but impulses and `uis`.

        Returns
        -------
        DataFrame
            By unit and date: `actual`; the breaks' `effect` and its `std_error`;
            `counterfactual`, which is `actual` less `effect`, between `lower` and `upper`; and
            `cumulated`, the sum of the unit's effects so far, with `cumulated_std_error`.
        """
        found, actual = break_effects(self._fit, self._kinds(kinds)), self._fit.design.y
        path, band = actual - found.effect, self._margin(level) * found.std_error
        columns = {
            "actual": actual,
            "effect": found.effect,
            "std_error": found.std_error,
            "counterfactual": path,
            "lower": path - band,
            "upper": path + band,
            "cumulated": found.cumulated,
            "cumulated_std_error": found.cumulated_error,
        }
        return pd.DataFrame(columns, self._fit.design.layout.index)

    @public
    def summary(self) -> Summary:
        """The regressors, the breaks by unit and date, and the tests of the residuals.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        return panel_summary(self._found, self.notes)

    @public
    def plot(self, *, units: Units | None = None) -> Figure:
        """A small chart for each unit, with its data, its fit and its breaks.

        Parameters
        ----------
        units
            The units to show. By default all, or with more than 120 those that have indicators.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        return plot.plot_units(self._fit, self._shown(units, plot.MOST_CHARTS, (*KINDS, "uis")))

    @public
    def plot_grid(self, *, units: Units | None = None, kinds: Names | None = None) -> Figure:
        """A heat map of the indicators' effect by unit and date, with a dot where each starts.

        Parameters
        ----------
        units
            The units to show. By default all, or with more than 40 those that have indicators.
        kinds
            The kinds of indicator whose effects are added up. By default all.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        chosen = self._kinds((*KINDS, "uis") if kinds is None else kinds)
        effect, label = break_effects(self._fit, chosen).effect, self._fit.design.response
        shown = self._shown(units, 40, chosen)
        return plot.plot_heat_map(self._fit, effect, shown, f"Effect on {label}", chosen)

    @public
    def plot_counterfactual(
        self, level: float = 0.95, *, units: Units | None = None, kinds: Names | None = None
    ) -> Figure:
        """A small chart for each unit that broke, with its data and its path without the breaks.

        Parameters
        ----------
        level
            The coverage of the band.
        units
            The units to show. By default those that have breaks.
        kinds
            The kinds of indicator to take out. By default all but impulses and `uis`.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        chosen = self._kinds(kinds)
        return plot.plot_counterfactual(
            self._fit,
            self.counterfactual(level, kinds=chosen),
            level,
            self._shown(units, 0, chosen),
            chosen,
        )

    @public
    def plot_residuals(self, *, units: Units | None = None) -> Figure:
        """A heat map of the standardised residuals by unit and date.

        Parameters
        ----------
        units
            The units to show, at most 150. By default all.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        shown, resid = self._shown(units, self.nobs, ()), self._fit.innovations / self.sigma
        return plot.plot_heat_map(self._fit, resid, shown, "Standardised residual", ())

    def _margin(self, level: float) -> float:
        return critical_t(1 - options.probability("level", level), self.df_resid)

    @staticmethod
    def _kinds(kinds: object) -> list[str]:
        asked = options.as_list(BREAK_KINDS if kinds is None else kinds)
        return [options.choice("Each of kinds", kind, (*KINDS, "uis")) for kind in asked]

    def _units(self, units: object) -> list[int]:
        layout = self._fit.design.layout
        if not (asked := options.as_list(units)):
            raise PygetsError("units is empty. Name at least one unit, or leave it out.")
        return list(dict.fromkeys(locate_unit(layout, unit, "units") for unit in asked))

    def _shown(self, units: object, most: int, kinds: Collection[str]) -> Sequence[int]:
        """The units asked for, or else all, or if those are too many the ones with indicators."""
        if units is not None:
            return self._units(units)
        count = len(self._fit.design.layout.units)
        marked = {each.unit for each in self._fit.indicators if each.kind in kinds}
        if count <= most or not marked or None in marked:
            return range(count)
        return [unit for unit in range(count) if unit in marked]

    if not TYPE_CHECKING:  # or type checkers would accept every misspelt attribute

        def __getattr__(self, name: str) -> NoReturn:
            if name in _NO_PANEL_MEANING:
                raise NoPanelMeaningError(f"A panel has no {name}. {_NO_PANEL_MEANING[name]}")
            return super().__getattr__(name)
