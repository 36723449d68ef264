"""The figure of `vecm_breaks`. A break's row is the last of the old regime."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from pygets.core.arrays import Floats
from pygets.report.canvas import ACCENT, DATA, FIT, RULE, date_axis, legend, new_figure, title


def scenarios_figure(
    axis: NDArray[Any],
    added_rows: Sequence[Sequence[int]],
    log_pvalues: Floats,
    *,
    best: int,
    log_threshold: float,
    known_rows: Sequence[int],
    null_errors: Floats,
    best_errors: Floats,
    centred: bool,
) -> Figure:
    """Each scenario's p-value at the breaks it adds, over one panel for each relation.

    The errors have one column a relation, and cover the last rows of `axis`.
    """
    rank = null_errors.shape[1]
    figure, (top, *lower) = new_figure(1 + rank)
    at = date_axis(lower[-1], axis)
    _pvalues(top, at, added_rows, log_pvalues, log_threshold)
    used = at[-len(null_errors) :]
    for i, panel in enumerate(lower):
        panel.plot(used, null_errors[:, i], color=DATA, linewidth=1, label="null")
        panel.plot(used, best_errors[:, i], color=FIT, linewidth=1.2, label="best scenario")
        title(panel, "Equilibrium error" + f" {i + 1}" * (rank > 1) + ", centred" * centred)
    for panel in (top, *lower):
        for rows, style, name in (
            (added_rows[best], ":", "break"),
            (known_rows, "-", "known break"),
        ):
            for j, row in enumerate(rows):
                label = name if panel is lower[0] and not j else None
                panel.axvline(at[row], color=RULE, linewidth=0.8, linestyle=style, label=label)
    legend(top)
    legend(lower[0])
    return figure


def _pvalues(
    panel: Axes,
    at: Floats,
    added_rows: Sequence[Sequence[int]],
    log_pvalues: Floats,
    log_threshold: float,
) -> None:
    # Heights are −log10 p rather than p on a log axis, because p itself can underflow to zero.
    heights = -log_pvalues / np.log(10)
    single = np.full(len(at), np.nan)
    x: list[float] = []
    y: list[float] = []
    for rows, height in zip(added_rows, heights, strict=True):
        if len(rows) == 1:
            single[rows[0]] = height
        else:
            x += [*at[list(rows)], np.nan]
            y += [height] * (len(rows) + 1)
    if count := np.isfinite(single).sum():
        panel.plot(
            at, single, "o-", color=FIT, markersize=2 if count > 20 else 5, label="one break"
        )
    if x:
        panel.plot(x, y, "s-", color=FIT, markersize=4, linewidth=0.6, label="several")
    if np.isfinite(log_threshold):
        height = -log_threshold / np.log(10)
        panel.axhline(height, color=ACCENT, linestyle="--", label="5% threshold, corrected")
    highest = np.nanmax([*heights, -log_threshold / np.log(10), 1.0])
    panel.set_ylim(-0.04 * highest, 1.1 * highest)
    panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    panel.yaxis.set_major_formatter(
        FuncFormatter(lambda power, _: f"{10**-power:g}" if 0 <= power < 4 else f"1e{-power:.0f}")
    )
    title(panel, "P-value of each scenario")
