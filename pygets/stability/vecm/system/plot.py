"""The figure of `vecm`."""

from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.report.canvas import DATA, FIT, date_axis, legend, stacked_figure, title
from pygets.report.marks import Labels, Mark, draw_labels, draw_markers

_PANEL_HEIGHT = 130.0  # points


def relations_figure(
    axis: NDArray[Any], titles: Sequence[str], values: Floats, means: Floats, marks: Sequence[Mark]
) -> Figure:
    """A panel for each column of `values` about its mean. The first has the indicators' dates."""
    labels = Labels.of(marks)
    heights = [_PANEL_HEIGHT + labels.height] + [_PANEL_HEIGHT] * (len(titles) - 1)
    figure, panels = stacked_figure(heights)
    at = date_axis(panels[-1], axis)
    steps = [mark for mark in marks if mark.kind == "sis"]
    for panel, text, series, mean in zip(panels, titles, values.T, means.T, strict=True):
        panel.plot(at, series, color=DATA, linewidth=1, label="data")
        panel.plot(at, mean, color=FIT, linewidth=1.4, label="mean")
        draw_markers(panel, at, series, [mark for mark in marks if mark not in steps])
        draw_markers(panel, at, mean, steps)
        title(panel, text)
    if marks:
        rows, feet = [mark.row for mark in steps], values[:, 0].copy()
        feet[rows] = means[rows, 0]
        draw_labels(panels[0], at, feet, labels, labels.height / heights[0])
    legend(panels[0])
    return figure
