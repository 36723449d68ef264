"""From a fitted model to the plain arrays that its figures show."""

import numpy as np
from matplotlib.figure import Figure

from pygets.core.arrays import Ints, floats
from pygets.core.estimate import critical_t
from pygets.inputs.design import Design
from pygets.models import indicator_paths
from pygets.models.isat_result import IsatResult
from pygets.models.results import ArxResult
from pygets.report.fit_figures import Path, fit_figure
from pygets.report.marks import Mark
from pygets.report.stage_figures import StageView, stages_figure
from pygets.search.saturation import Problem


def marks_of(design: Design, positions: list[int], strengths: list[float]) -> list[Mark]:
    marks = []
    for j in positions:
        column = design.columns[j]
        assert column.indicator is not None
        row = column.indicator.row
        if row is None:  # a user's column is marked where it first reaches its extreme
            row = int(np.abs(design.x[:, j]).argmax())
        marks.append(Mark(row, column.indicator.kind, column.name, strengths[j]))
    return marks


def plot_fit(fit: ArxResult) -> Figure:
    design, estimate = fit._design, fit._estimate
    strengths = np.nan_to_num(np.abs(estimate.tvalues)).tolist()
    width = critical_t(0.05, estimate.df_resid)
    paths = []
    if level := indicator_paths.level_positions(design):
        values, errors = indicator_paths.level_path(design, estimate, with_constant=False)
        marks = marks_of(design, level, strengths)
        paths.append(Path("Path of the indicators", values, width * errors, marks))
    for name in dict.fromkeys(column.base.name for column in design.columns if column.base):
        values, errors = indicator_paths.coefficient_path(design, estimate, name)
        marks = marks_of(design, indicator_paths.switches_of(design, name), strengths)
        paths.append(Path(f"Coefficient of {name}", values, width * errors, marks))
    if fit._estimation.variance is not None:
        paths.append(Path("Fitted standard deviation", np.sqrt(floats(fit.fitted_variance))))
    return fit_figure(
        design.timeline.axis(),
        design.response,
        design.y,
        floats(fit.fittedvalues),
        floats(fit.std_resid),
        paths,
    )


def plot_stages(fit: IsatResult) -> Figure:
    candidates, options = fit._candidates, fit._record.options
    design = candidates.design
    problem = Problem(design.y, design.x, candidates.pool, options)

    def marks(numbers: Ints) -> list[Mark]:
        return [
            Mark(column.indicator.row, column.indicator.kind, column.name, 0.0)
            for column in candidates.columns(numbers)
            if column.indicator is not None and column.indicator.row is not None
        ]

    views = []
    for name, stage in zip(("First half", "Second half", "Union"), fit._stages, strict=True):
        fitted = options.estimator(design.y, problem.independent(stage.kept)[1]).fitted
        counts = (len(stage.entered), len(stage.kept))
        views.append(StageView(name, marks(stage.entered), marks(stage.kept), counts, fitted))
    return stages_figure(design.timeline.axis(), design.response, design.y, views)
