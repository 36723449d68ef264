"""The three stages of a split-half search, three panels each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pygets.core.arrays import Floats, Ints
from pygets.report.canvas import ACCENT, DATA, date_axis, new_figure, title
from pygets.report.fit_figures import draw_fit
from pygets.report.marks import STYLES, Mark
from pygets.saturation.internals import Saturated, candidates_of, stages_of
from pygets.search.saturation import Problem
from pygets.selection.record import record_of


@dataclass(frozen=True, eq=False)
class StageView:
    name: str
    entered: Sequence[Mark]
    kept: Sequence[Mark]
    counts: tuple[int, int]  # these include candidates that have no date to be drawn at
    fitted: Floats | None


def plot_stages(fit: Saturated) -> Figure:
    candidates, options = candidates_of(fit), record_of(fit).options
    design = candidates.design
    problem = Problem(design.y, design.x, candidates.pool, options)

    def marks(numbers: Ints) -> list[Mark]:
        return [
            Mark(column.indicator.row, column.indicator.kind, column.name, 0.0)
            for column in candidates.columns(numbers)
            if column.indicator is not None and column.indicator.row is not None
        ]

    views = []
    for name, stage in zip(("First half", "Second half", "Union"), stages_of(fit), strict=True):
        fitted = problem.fit(problem.independent(stage.kept)[0]).fitted
        counts = (len(stage.entered), len(stage.kept))
        views.append(StageView(name, marks(stage.entered), marks(stage.kept), counts, fitted))
    return stages_figure(design.timeline.axis(), design.response, design.y, views)


def stages_figure(axis: NDArray[Any], name: str, y: Floats, stages: Sequence[StageView]) -> Figure:
    figure, panels = new_figure(3, 3, height=6.2, width=9.5)
    at = date_axis(panels[-1], axis, ticks=4)
    kinds = [kind for kind in STYLES if any(m.kind == kind for s in stages for m in s.entered)]
    for row, stage in enumerate(stages):
        entered, kept, fit = panels[3 * row : 3 * row + 3]
        _draw_dates(entered, at, stage.entered, kinds, DATA)
        _draw_dates(kept, at, stage.kept, kinds, ACCENT)
        draw_fit(fit, at, y, stage.fitted)
        title(entered, f"{stage.name}: {stage.counts[0]} entered")
        title(kept, f"{stage.counts[1]} kept")
        title(fit, f"{name} and fit")
    return figure


def _draw_dates(
    panel: Axes, at: Floats, marks: Sequence[Mark], kinds: Sequence[str], colour: str
) -> None:
    """A spike at each indicator's date, in one lane for each kind."""
    for lane, kind in enumerate(kinds):
        dates = at[[mark.row for mark in marks if mark.kind == kind]]
        panel.vlines(
            dates, lane, lane + 0.8, color=colour, linewidth=0.8 if len(dates) > 20 else 1.5
        )
    panel.set_yticks(np.arange(len(kinds)) + 0.4, [STYLES[kind][1] for kind in kinds])
    panel.set_ylim(0, max(len(kinds), 1))
    panel.tick_params(axis="y", length=0)
    panel.grid(False)
