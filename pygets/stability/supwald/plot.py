"""The figure of `supwald`. A break's row is the last of the old regime."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.core.ols import Ols, independent_columns
from pygets.report.canvas import (
    ACCENT,
    BAND,
    DATA,
    FIT,
    RULE,
    date_axis,
    legend,
    stacked_figure,
    title,
)
from pygets.stability.supwald.battery import BreakTest

_MOST_COEFFICIENTS = 6
_MAIN_HEIGHT, _COEFFICIENT_HEIGHT = 135.0, 55.0  # points


@dataclass(frozen=True, eq=False)
class RegimeView:
    fitted: Floats
    names: list[str]
    params: Floats  # a row for each name, and a column for each regime
    bse: Floats


def regime_view(test: BreakTest, names: Sequence[str], x: Floats) -> RegimeView:
    """The two-regime fit at the peak, with the coefficients that change most.

    `x` holds the regressors before any whitening.
    """
    model = test.model.identified_at(test.split)
    columns, p = model.two_regimes(test.split), model.df
    kept = independent_columns(columns)
    fit = Ols()(test.series, columns[:, kept])
    fitted = replace(model, x=x).two_regimes(test.split)[:, kept] @ fit.params
    values = np.full((2, len(kept)), np.nan)
    values[:, kept] = fit.params, fit.bse
    params, bse = (each[: 2 * p].reshape(2, p).T for each in values)
    changes = np.abs(params[:, 0] - params[:, 1]) / np.hypot(*bse.T)
    shown = np.sort(np.argsort(-changes)[:_MOST_COEFFICIENTS])
    shifting = np.flatnonzero(model.shifts)
    return RegimeView(fitted, [names[j] for j in shifting[shown]], params[shown], bse[shown])


def wald_figure(
    axis: NDArray[Any],
    series: Floats,
    wald: Floats,
    *,
    first_row: int,
    break_row: int,
    threshold: float,
    titles: tuple[str, str],
    regimes: RegimeView | None,
) -> Figure:
    """The Wald path, which starts at `first_row`, over the series with its two regimes."""
    names = regimes.names if regimes else []
    figure, panels = stacked_figure([_MAIN_HEIGHT] * 2 + [_COEFFICIENT_HEIGHT] * len(names))
    top, middle, *lower = panels
    at = date_axis(panels[-1], axis)
    searched = at[first_row : first_row + len(wald)]
    top.plot(searched, wald, color=FIT, marker="o" if len(wald) < 10 else "", label="Wald")
    if np.isfinite(threshold):
        top.axhline(threshold, color=ACCENT, linestyle="--", label="5% critical value (sup)")
    top.set_ylim(bottom=0)
    middle.plot(at, series, color=DATA, linewidth=1)
    parts = slice(break_row + 1), slice(break_row + 1, None)
    spans = [at[rows][[0, -1]] for rows in parts]
    if regimes is None:
        _draw_levels(middle, spans, [series[rows].mean() for rows in parts], "regime means")
    else:
        middle.plot(at, regimes.fitted, color=FIT, linewidth=1.2, label="fitted, with the break")
        for panel, params, bse in zip(lower, regimes.params, regimes.bse, strict=True):
            _draw_coefficient(panel, spans, params, bse)
    texts = [*titles, *(f"Coefficient of {name}" for name in names)]
    for panel, text in zip(panels, texts, strict=True):
        panel.axvline(at[break_row], color=RULE, linewidth=0.8, linestyle=":")
        title(panel, text)
    for panel in panels[:3]:
        legend(panel)
    return figure


def _draw_levels(panel: Axes, spans: list[Floats], levels: Sequence[float], label: str) -> None:
    for span, level, text in zip(spans, levels, (label, None), strict=True):
        panel.plot(span, [level] * 2, color=FIT, label=text)


def _draw_coefficient(panel: Axes, spans: list[Floats], params: Floats, bse: Floats) -> None:
    _draw_levels(panel, spans, params.tolist(), "by regime")
    labels = ("± 2 ordinary standard errors", None)
    for span, level, margin, label in zip(spans, params, 2 * bse, labels, strict=True):
        panel.fill_between(span, level - margin, level + margin, color=BAND, lw=0, label=label)
