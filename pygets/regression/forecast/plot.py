"""The figures of forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.report.canvas import (
    ACCENT,
    DATA,
    FIT,
    RULE,
    date_axis,
    legend,
    new_figure,
    title,
)

_ROBUST = "#2e7d5b"


def forecast_figure(
    axis: NDArray[Any],
    name: str,
    past: Floats,
    past_label: str,
    forecast: Floats,
    bands: Mapping[float, tuple[Floats, Floats]],
    outcomes: Floats | None,
    branches: Mapping[str, Floats],
) -> Figure:
    """`axis` covers the past and then the forecast. `bands` go by their level."""
    figure, (panel,) = new_figure(1, height=3.4)
    at = date_axis(panel, axis)
    # With the branches, one row of the legend has no room for what needs no key.
    panel.plot(at[: len(past)], past, color=DATA, linewidth=1, label="" if branches else past_label)
    ahead = at[len(past) :]
    # One date has no width to fill, so its bands reach halfway to each neighbour.
    span = ahead if len(ahead) > 1 else ahead[0] + np.array([-0.5, 0.5]) * (at[-1] - at[-2])
    for rank, level in enumerate(sorted(bands, reverse=True)):
        shade = 0.16 + 0.3 * rank / len(bands)
        label = f"{100 * level:g}%"
        panel.fill_between(span, *bands[level], color=FIT, alpha=shade, linewidth=0, label=label)
    panel.plot(ahead, forecast, color=ACCENT, marker="o", markersize=2.5, label="forecast")
    for (label, values), dashes in zip(branches.items(), ("--", ":"), strict=False):
        line = np.broadcast_to(values, span.shape)
        panel.plot(span, line, color=FIT, linestyle=dashes, linewidth=1.2, label=label)
    if outcomes is not None and np.isfinite(outcomes).any():
        _draw_outcomes(panel, ahead, outcomes)
    title(panel, name)
    legend(panel)
    return figure


def evaluation_figure(axis: NDArray[Any], name: str, past: Floats, table: pd.DataFrame) -> Figure:
    figure, (panel,) = new_figure(1, height=3.4)
    at = date_axis(panel, axis)
    ahead = at[len(past) :]
    panel.plot(at[: len(past)], past, color=DATA, linewidth=1, label="data")
    _draw_outcomes(panel, ahead, table["actual"].to_numpy(np.float64))
    for column, color in zip(table.columns[1:], (FIT, ACCENT, _ROBUST), strict=False):
        label = column.replace("_", " ")
        panel.plot(ahead, table[column], color=color, marker="o", markersize=2, label=label)
    title(panel, name)
    legend(panel)
    return figure


def backtest_figure(axis: NDArray[Any], name: str, table: pd.DataFrame) -> Figure:
    """`table` has the column `actual`, and one for each forecast."""
    figure, (top, bottom) = new_figure(2)
    at, actual = date_axis(bottom, axis), table["actual"].to_numpy(np.float64)
    _draw_outcomes(top, at, actual)
    styles = {
        "model": (ACCENT, "-"),
        "no_indicators": (FIT, "--"),
        "random_walk": (DATA, ":"),
        "robust": (_ROBUST, "-"),
    }
    for column in table.columns[1:]:
        (color, dashes), values = styles[column], table[column].to_numpy(np.float64)
        line: dict[str, Any] = {
            "color": color,
            "linestyle": dashes,
            "label": column.replace("_", " "),
        }
        if column != "random_walk":  # it is the outcomes again, a little later
            top.plot(at, values, **line)
        bottom.plot(at, np.cumsum((actual - values) ** 2), **line)
    for panel, text in ((top, name), (bottom, "Cumulated squared errors")):
        title(panel, text)
        legend(panel)
    return figure


def monitor_figure(
    axis: NDArray[Any], name: str, path: pd.DataFrame, alarm: int | None, shift: int | None
) -> Figure:
    """`alarm` and `shift` are the rows of the first crossing and of the new level."""
    figure, (top, bottom) = new_figure(2)
    at = date_axis(bottom, axis)
    _draw_outcomes(top, at, path["actual"].to_numpy(np.float64))
    top.plot(at, path["one_step"], color=FIT, marker="o", markersize=2, label="one step")
    if shift is not None:
        top.axvline(at[shift], color=ACCENT, linestyle=":", label="shift")
    bottom.plot(at, path["statistic"], color=FIT, marker="o", markersize=2)
    bottom.axhline(path["threshold"].iloc[0], color=RULE, linestyle="--", label="threshold")
    if alarm is not None:
        bottom.plot(at[alarm], path["statistic"].iloc[alarm], "o", color=ACCENT, label="alarm")
    bottom.set_ylim(bottom=0)
    for panel, text in ((top, name), (bottom, "Statistic")):
        title(panel, text)
        legend(panel)
    return figure


def _draw_outcomes(panel: Axes, at: Floats, outcomes: Floats) -> None:
    panel.plot(at, outcomes, color=RULE, linewidth=0.7, marker="o", markersize=2.5, label="outcome")
