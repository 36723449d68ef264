"""The numbers of a fitted panel, on which its methods and figures build."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.estimate import Estimate
from pygets.panel.diagnostics import residual_tests
from pygets.panel.estimation import PanelFit
from pygets.panel.search.plan import PanelOutcome
from pygets.panel.summary import PanelErrors
from pygets.regression.fitted import Estimated, coefficient_table, diagnostics_table


@dataclass(frozen=True, eq=False, repr=False)
class FittedPanel(Estimated):
    _found: PanelOutcome
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _is_panel = True

    @property
    def _fit(self) -> PanelFit:
        return self._found.fit

    @property
    def _estimate(self) -> Estimate:  # type: ignore[override]
        return self._fit.estimate

    @property
    def _names(self) -> list[str]:
        return list(self._fit.names)

    @property
    def _size(self) -> int:
        return self.nobs - self._fit.df

    def _on_sample(self, values: Any, name: str) -> pd.Series[float]:
        return pd.Series(np.array(values), self._fit.design.layout.index, name=name)

    @property
    def response(self) -> str:
        """The response, as the formula spells it."""
        return self._fit.design.response

    @property
    def effect(self) -> str:
        """Which fixed effects the model has: "twoways", "individual", "time" or "none"."""
        return self._fit.design.effect

    @property
    def units(self) -> pd.Index:
        """The units of the sample, in their order of first appearance."""
        return self._fit.design.layout.units.copy()

    @property
    def dates(self) -> pd.Index:
        """The dates of the sample, in time order."""
        return self._fit.design.layout.timeline.dates.copy()

    @property
    def isnames(self) -> list[str]:
        """The names of the retained indicators."""
        return self._names[len(self._fit.design.names) :]

    @property
    def mean_results(self) -> pd.DataFrame:
        """`coef`, `std_error`, `t_stat` and `pvalue` of the regressors and the indicators."""
        return coefficient_table(self._estimate, self._names)

    @property
    def indicators(self) -> pd.DataFrame:
        """By name: `kind`, `unit`, `date`, `variable` and the estimates. R's `get_indicators`."""
        layout, kept = self._fit.design.layout, self._fit.indicators
        described: dict[str, list[Any]] = {
            "kind": [each.kind for each in kept],
            "unit": [None if each.unit is None else layout.unit_value(each.unit) for each in kept],
            "date": [None if e.date is None else layout.timeline.date(e.date) for e in kept],
            "variable": [None if each.kind == "uis" else each.variable for each in kept],
        }
        columns = {
            name: pd.Series(values, self.isnames, object if None in values else None)
            for name, values in described.items()
        }
        return pd.DataFrame(columns).join(self.mean_results)

    @property
    def effects(self) -> pd.Series[float]:
        """The fixed effects: `effects["unit"]` by unit, and `effects["date"]` by date.

        With both kinds the first unit's effect is 0, as in R. They include what `absorb` and
        `factors` add to a unit or a date on average.
        """
        layout, has = self._fit.design.layout, self._fit.design.effects
        units, dates = self._fit.effects
        pairs = [("unit", unit) for unit in layout.units] * has.by_unit
        pairs += [("date", date) for date in layout.timeline.dates] * has.by_date
        values = np.concatenate([units[: None if has.by_unit else 0], dates])[: len(pairs)]
        return pd.Series(
            values, pd.MultiIndex.from_tuples(pairs, names=[None, None]), name="effect"
        )

    @property
    def errors(self) -> PanelErrors:
        """The model of the errors: `ar` by lag, `sigma` by unit and `date_scale` by date."""
        return PanelErrors(self._found)

    @property
    def sigma(self) -> float:
        """The standard error of the regression: with `errors=`, of a typical unit's innovations."""
        return self._fit.sigma

    @property
    def rsquared(self) -> float:
        """The share of the response's variance that the fit explains, effects included.

        Here and in `rsquared_within` the rows are weighted and whitened as in the fit.
        """
        return self._fit.explained(within=False)

    @property
    def rsquared_within(self) -> float:
        """The share that regressors and indicators explain of what the fixed effects leave."""
        return self._fit.explained(within=True)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """`statistic`, `df` and `pvalue` of χ² tests on the standardised residuals."""
        return diagnostics_table(residual_tests(self._fit))
