"""`PanelResult.inference`: a panel's model, as the table of inference needs it."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.residuals import SLOW_PANEL_ADJUSTMENT
from pygets.panel.breaks import plausible_dates
from pygets.panel.diagnostics import doubts_about_errors
from pygets.panel.estimation import PanelFit
from pygets.panel.search.error_model import PanelErrorModel
from pygets.panel.search.joint import PanelJoint, panel_joint_search
from pygets.panel.search.plan import PanelOutcome, search_with_white_errors
from pygets.saturation.inference.doubts import borderline
from pygets.saturation.inference.table import CoefficientFit, SelectedModel, inference_table
from pygets.search.saturation import NONE, CrowdedError

_ANGLES = np.arange(-4.5, 12, 0.75)  # standard errors of the autocorrelation's arcsine


def panel_inference(
    found: PanelOutcome,
    level: float,
    method: str,
    units: Collection[int] | None,
    n_jobs: int | None,
) -> pd.DataFrame:
    indicators = found.fit.indicators
    tested = [j for j, each in enumerate(indicators) if units is None or each.unit in units]
    model = SelectedPanel(found, shortcut=method == "hybrid")
    return inference_table(model, tested, level, method, n_jobs)


class SelectedPanel(SelectedModel):
    """Only the indicators have places, as the effects and the regressors are partialled out."""

    def __init__(self, found: PanelOutcome, *, shortcut: bool = False) -> None:
        self.found, self.fit = found, (fit := found.fit)
        self.names, self.timeline = fit.names[len(fit.design.names) :], fit.design.layout.timeline
        self.df, self.n_candidates, self.is_exact = fit.df, len(fit.pool), fit.is_exact
        self.uses_blocks = found.plan.method != "direct"
        # The scan leaves this model's residuals as they are, and so, nearly, its errors.
        self.settled = PanelJoint(fit, found.errors) if shortcut else None

    def estimates(self) -> CoefficientFit:
        return _estimates(self.fit)

    def under_other_persistence(self) -> list[CoefficientFit]:
        if (wanted := self.found.plan.errors) is None or wanted.order == 0:
            return []
        grid = self.found.errors.persistence_grid(_ANGLES / np.sqrt(self.df))
        return [_estimates(errors.fit(self.fit, self.fit.numbers)) for errors in grid]

    def residuals_fail(self) -> bool:
        return any(doubts_about_errors(self.fit, modelled=self.found.plan.errors is not None))

    def selects_same(self, moves: Floats) -> Bools:
        fit, wanted = self.fit, set(self.fit.numbers.tolist())
        others = (fit.design.y + fit.pool.combination(fit.numbers, move) for move in moves)
        return np.array([set(self._selected(y).tolist()) == wanted for y in others])

    def date_range(self, place: int, level: float) -> tuple[int, int] | None:
        """Within the indicator's own unit."""
        if (fit := self.fit).indicators[place].date is None:
            return None
        return plausible_dates(fit, place, fit.pool.at_other_dates(fit.numbers[place]), level)

    def doubts(
        self, pvalues: "pd.Series[float]", ranges: dict[str, tuple[int, int]], level: float
    ) -> Iterator[str]:
        found = self.found
        for doubt in doubts_about_errors(found.fit, modelled=found.plan.errors is not None):
            yield f"These p-values may be too small and the intervals too narrow. {doubt}"
        has_levels = any(past.kind != "lag" for past in found.fit.feedback.values())
        if found.fit.lag_weights @ found.fit.estimate.params > SLOW_PANEL_ADJUSTMENT or has_levels:
            yield (
                "inference() holds the lags of the response fixed. Where the response adjusts "
                'slowly, that makes its p-values too small. Fit with errors="auto" in place of the '
                "lags."
            )
        yield from borderline(pvalues, found.plan.errors, safe=0.001)

    def _selected(self, y: Floats) -> Ints:
        """What the search retains for another response. Any error model is selected afresh."""
        found = self.found
        settings, fit = replace(found.settings, n_jobs=1), found.fit
        if found.plan.errors is not None:
            moved = replace(fit, design=replace(fit.design, y=y))
            empty = PanelErrorModel.white(moved.design).fit(moved, NONE)
            return panel_joint_search(empty, settings, found.plan.errors, self.settled).numbers
        try:
            return search_with_white_errors(fit, y, settings, found.plan).retained
        except CrowdedError:
            return NONE


def _estimates(fit: PanelFit) -> CoefficientFit:
    cov = fit.sigma**2 * fit.root @ fit.root.T
    return CoefficientFit(fit.coef, cov, fit.restricted_deviance(fit.resid))
