"""The panels of a fitted equation, which several features draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pygets.core.arrays import Floats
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
from pygets.report.marks import Labels, Mark, draw_labels, draw_markers

_DATA_HEIGHT, _RESID_HEIGHT, _PATH_HEIGHT = 150.0, 85.0, 110.0  # points


@dataclass(frozen=True, eq=False)
class PathPanel:
    """One more panel: a line, with the half-width of its 95% band and marks if it has them."""

    title: str
    values: Floats
    margin: Floats | None = None
    marks: Sequence[Mark] = ()


def fit_figure(
    axis: NDArray[Any],
    name: str,
    y: Floats,
    fitted: Floats,
    resid: Floats,
    paths: Sequence[PathPanel],
    one_step: Floats | None = None,
) -> Figure:
    """`one_step` is the fit given the earlier errors too, which `resid` then belongs to."""
    labels = [Labels.of(path.marks) for path in paths]
    heights = [_DATA_HEIGHT, _RESID_HEIGHT, *(_PATH_HEIGHT + each.height for each in labels)]
    figure, panels = stacked_figure(heights)
    at = date_axis(panels[-1], axis)
    if one_step is None:
        draw_fit(panels[0], at, y, fitted)
    else:
        panels[0].plot(at, y, color=DATA, linewidth=1.6, label="data")
        panels[0].plot(at, one_step, color=ACCENT, linewidth=0.6, label="one-step fit")
        panels[0].plot(at, fitted, color=FIT, linewidth=1.4, label="fitted level")
    title(panels[0], name)
    legend(panels[0])
    draw_residuals(panels[1], at, resid)
    title(panels[1], "Standardised residuals" + " of the one-step fit" * (one_step is not None))
    for panel, path, each, height in zip(panels[2:], paths, labels, heights[2:], strict=True):
        _draw_path(panel, at, path, each, height)
    return figure


def draw_fit(panel: Axes, at: Floats, y: Floats, fitted: Floats | None) -> None:
    panel.plot(at, y, color=DATA, linewidth=1, label="data")
    if fitted is not None:
        panel.plot(at[len(at) - len(fitted) :], fitted, color=FIT, linewidth=1.4, label="fitted")


def draw_residuals(panel: Axes, at: Floats, resid: Floats) -> None:
    panel.vlines(at, 0, resid, color=FIT, linewidth=float(np.clip(160 / len(at), 0.4, 1.6)))
    panel.axhline(0, color=RULE, linewidth=0.6)
    for level in (-2, 2):
        panel.axhline(level, color=RULE, linewidth=0.6, linestyle=":")


def _draw_path(panel: Axes, at: Floats, path: PathPanel, labels: Labels, height: float) -> None:
    sloping = not path.marks or any(
        mark.kind in ("tis", "dis", "decay", "uis") for mark in path.marks
    )
    if path.margin is not None:
        panel.fill_between(
            at,
            path.values - path.margin,
            path.values + path.margin,
            step=None if sloping else "mid",
            color=BAND,
            linewidth=0,
            label="95% band",
        )
    style = "default" if sloping else "steps-mid"
    panel.plot(at, path.values, color=FIT, linewidth=1.4, drawstyle=style)
    named = f" ({len(labels.marks)} largest of {len(path.marks)} named)"
    title(panel, path.title + named * (len(path.marks) > len(labels.marks)))
    if any(mark.kind == "variance" for mark in path.marks):
        panel.set_ylim(bottom=0)
    if path.marks:
        draw_markers(panel, at, path.values, path.marks)
        draw_labels(panel, at, path.values, labels, labels.height / height)
    if path.margin is not None:
        legend(panel)
