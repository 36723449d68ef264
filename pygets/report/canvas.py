"""The common look of all figures. Import this late: it loads matplotlib."""

from collections.abc import Sequence
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

# These differ in lightness as well as hue, so they survive greyscale printing.
DATA = "#8a8f98"
FIT = "#12406b"
ACCENT = "#c8551b"
BAND = "#cfdff0"
RULE = "#444444"


class ShownOnce(Figure):
    """A pyplot figure that a notebook does not show a second time after showing it as a value."""

    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        plt.close(self)
        return {}


def new_figure(
    rows: int,
    columns: int = 1,
    *,
    height: float | None = None,
    width: float = 7.5,
    **subplot_options: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure with panels that share their horizontal axis, listed row by row."""
    size = (width, height or 0.6 + 2.1 * rows)
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=ShownOnce)
    grid = figure.subplots(rows, columns, squeeze=False, **{"sharex": True, **subplot_options})
    panels: list[Axes] = list(grid.ravel())
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
        panel.grid(axis="y", color="#e8e8e8", linewidth=0.6)
        panel.set_axisbelow(True)
        panel.margins(x=0.01)
    return figure, panels


def stacked_figure(heights: Sequence[float]) -> tuple[Figure, list[Axes]]:
    """Panels of these heights in points, with room for a title over each."""
    inches = sum(heights) / 72 + 0.36 * len(heights) + 0.2
    return new_figure(len(heights), height=inches, height_ratios=heights)


def date_axis(panel: Axes, axis: NDArray[Any], ticks: int = 8) -> NDArray[Any]:
    """Set the ticks for `Timeline.axis()` values, and return the numbers to plot against."""
    if axis.dtype.kind == "M":
        locator = mdates.AutoDateLocator(minticks=3, maxticks=ticks + 1)  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        return np.asarray(mdates.date2num(axis))  # type: ignore[no-untyped-call]
    if axis.dtype.kind in "iuf":
        whole = axis.dtype.kind != "f"
        panel.xaxis.set_major_locator(MaxNLocator(ticks, integer=whole, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", style="plain", useOffset=False)
        return axis.astype(np.float64)
    panel.xaxis.set_major_locator(MaxNLocator(min(ticks, 6), integer=True))
    panel.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: plain(axis[int(at)]) if 0 <= at < len(axis) else "")
    )
    return np.arange(len(axis), dtype=np.float64)


def plain(text: object) -> str:
    """Users' text, safe from matplotlib's mathtext and from being hidden in a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def title(panel: Axes, text: str) -> None:
    panel.set_title(plain(text), loc="left", fontsize=10)


def legend(panel: Axes) -> None:
    """One row above the panel's right end, where it cannot hide data."""
    panel.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=6,
        frameon=False,
        fontsize=8.5,
        borderaxespad=0,
        handlelength=1.6,
        columnspacing=1.1,
    )
