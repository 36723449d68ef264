"""The result of `isatpanel`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NoReturn

import pandas as pd

from pygets.core import options
from pygets.core.aliases import Data, Names, Units
from pygets.core.errors import InferenceWarning, PygetsError, listing, suggestion, warn
from pygets.core.parallel import Seed
from pygets.core.public import public
from pygets.panel.attribution import Attribution
from pygets.panel.breaks import (
    BREAK_KINDS,
    counterfactual_table,
    date_ranges,
    places_of,
    size_table,
    step_half_widths,
)
from pygets.panel.candidates import KINDS
from pygets.panel.estimation import robust_covariance
from pygets.panel.fitted import FittedPanel
from pygets.panel.inference import panel_inference
from pygets.panel.inputs.events import read_events
from pygets.panel.inputs.offers import locate_unit
from pygets.panel.robustness import Robustness, list_variants, robustness
from pygets.panel.summary import panel_summary
from pygets.regression.fitted import coefficient_table
from pygets.report.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALL_KINDS = (*KINDS, "uis")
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

        It repeats the search up to 30 times for each indicator.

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
    def counterfactual(
        self,
        level: float = 0.95,
        *,
        kinds: Names | None = None,
        breaks: Names | None = None,
        levels: bool = False,
    ) -> pd.DataFrame:
        """Each unit's path without its breaks, and what the breaks add up to.

        A break's effect includes what lags of the response carry forward. The bands take the
        breaks and their dates as known.

        Parameters
        ----------
        level
            The coverage of the band.
        kinds
            The kinds of indicator to take out. By default all but impulses and `uis`.
        breaks
            In place of `kinds`, the names of the indicators to take out.
        levels
            Undo the response's `log()`, `d()` and arithmetic, and give its first variable: e for
            `log(e/pop)`. Otherwise everything is on the scale of the response.

        Returns
        -------
        DataFrame
            By unit and date: `actual`; the breaks' `effect` and its `std_error`;
            `counterfactual`, which is `actual` less `effect`, between `lower` and `upper`; and
            `cumulated`, the sum of the unit's effects so far, with `cumulated_std_error`.
        """
        level, levels = options.probability("level", level), options.flag("levels", levels)
        if kinds is None and breaks is None and (own := places_of(self._fit, ["uis"])):
            warn(
                f"The counterfactual keeps the effect of {listing(self.isnames[j] for j in own)}, "
                "from uis. To take out such a column, name it in breaks=, or add 'uis' to kinds=.",
                InferenceWarning,
            )
        return counterfactual_table(self._fit, self._places(kinds, breaks), level, levels)

    @public
    def break_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Each indicator's own effect, in per cent and in the data's units, through any lags.

        The bounds take the indicators as known. `inference()` allows for the search.

        Parameters
        ----------
        level
            The coverage of the bounds, and of the intervals for the dates.

        Returns
        -------
        DataFrame
            By indicator: `kind`, `unit`, `date`, `date_lower`, `date_upper` and `coef`. `percent`
            is the change that it makes at the unit's last date, or an impulse at its own, and is
            missing unless the formula's response is a logarithm. `total` sums what it adds to the
            response's first variable over the sample: to e for `log(e/pop)`. These three have
            bounds, such as `total_lower` and `total_upper`.
        """
        level, chosen = options.probability("level", level), places_of(self._fit, _ALL_KINDS)
        return self._effects(chosen, date_ranges(self._fit, chosen, level), level)

    @public
    def attribute(
        self,
        events: Data,
        window: int = 2,
        *,
        date_level: float = 0.95,
        breaks: Names | None = None,
    ) -> Attribution:
        """Match the breaks to events, such as policies, and test whether chance would do as well.

        Parameters
        ----------
        events
            A table with the columns `unit`, `date` and `event`. The first two may also have the
            names that they have in the data. A finer date counts in the period that holds it.
        window
            How many periods an event may lie outside the interval for a break's date.
        date_level
            The coverage of those intervals.
        breaks
            The names of the indicators to match. By default all but impulses and `uis`.

        Returns
        -------
        Attribution
            The `matches`, what is left unmatched, and the `pvalue` of so many matches.
        """
        fit, level = self._fit, options.probability("date_level", date_level)
        given, window = read_events(events, fit.design.layout), options.count("window", window, 0)
        chosen = self._places(None, breaks)
        ranges = date_ranges(fit, chosen, level)
        dated = {j: ends for j, ends in zip(chosen, ranges, strict=True) if ends}
        if undated := [self.isnames[j] for j in chosen if j not in dated]:
            raise PygetsError(f"breaks has {listing(undated)}, which has no date. Leave it out.")
        return Attribution(fit, self._effects(chosen, ranges, level), dated, given, window, level)

    @public
    def robustness(
        self,
        t_pval: float | Sequence[float] | None = None,
        *,
        n_shuffles: int = 20,
        leave_one_out: bool = True,
        window: int = 1,
        seed: Seed = 0,
        n_jobs: int | None = 1,
    ) -> Robustness:
        """How often each indicator survives when the search is repeated in other ways.

        The variants are other levels, other orders of the units, each unit left out, and
        `refine=True` and `errors="auto"` if the fit does not have them.

        Parameters
        ----------
        t_pval
            The other levels. By default five times the fit's, and a fifth of it.
        n_shuffles
            The number of random orders. The direct search has no blocks, so it gets none.
        leave_one_out
            Whether each unit is left out in turn. Its own indicators are then not counted.
        window
            How many periods away a variant may date an indicator. Its sign must be the same.
        seed, n_jobs

        Returns
        -------
        Robustness
            Its `breaks` has the share of variants that keep each indicator.
        """
        variants = list_variants(self._found, t_pval, n_shuffles, leave_one_out, seed)
        described = self.indicators[["kind", "unit", "date", "coef"]]
        return robustness(
            self._found, described, variants, options.count("window", window, 0), n_jobs
        )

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
    def plot(
        self,
        *,
        units: Units | None = None,
        events: Data | None = None,
        date_level: float | None = None,
    ) -> Figure:
        """A small chart for each unit, with its data, its fit and its breaks.

        With `events` or `date_level`, it also has the path without the breaks.

        Parameters
        ----------
        units
            The units to show. By default all, or with more than 120 those that have indicators.
        events
            Events to mark, as for `attribute`.
        date_level
            The coverage of shaded intervals for the breaks' dates. With `events` it is 0.95.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.panel import plot

        fit, shown = self._fit, self._shown(units, plot.MOST_CHARTS, _ALL_KINDS)
        if events is None and date_level is None:
            return plot.plot_units(fit, shown)
        level = 0.95 if date_level is None else options.probability("date_level", date_level)
        given = [] if events is None else read_events(events, fit.design.layout)
        return plot.plot_study(fit, shown, places_of(fit, BREAK_KINDS), level, given)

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

        chosen = self._kinds(_ALL_KINDS if kinds is None else kinds)
        effect, label = self.counterfactual(kinds=chosen)["effect"].to_numpy(), self.response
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

    def _effects(
        self, chosen: list[int], ranges: list[tuple[int, int] | None], level: float
    ) -> pd.DataFrame:
        table = self.indicators.iloc[chosen][["kind", "unit", "date"]].copy()
        timeline = self._fit.design.layout.timeline
        for side, column in enumerate(("date_lower", "date_upper")):
            dates = [ends and timeline.date(ends[side]) for ends in ranges]
            table[column] = pd.Series(dates, table.index, object if None in dates else None)
        return table.join(size_table(self._fit, chosen, level))

    def _places(self, kinds: object, breaks: object) -> list[int]:
        """Among the indicators, of those of these kinds or else with these names."""
        if breaks is None:
            return places_of(self._fit, self._kinds(kinds))
        if kinds is not None:
            raise PygetsError("Give kinds or breaks, and not both.")
        known = {self.isnames[j]: j for j in places_of(self._fit, _ALL_KINDS)}
        for name in (names := [str(name) for name in options.as_list(breaks)]):
            if name not in known:
                hint = suggestion(name, known)
                raise PygetsError(f"breaks has {name!r}, which is not a break of this fit.{hint}")
        return sorted({known[name] for name in names})

    @staticmethod
    def _kinds(kinds: object) -> list[str]:
        asked = options.as_list(BREAK_KINDS if kinds is None else kinds)
        return [options.choice("Each of kinds", kind, _ALL_KINDS) for kind in asked]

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
