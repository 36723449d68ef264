"""The figures of a fitted equation: its fit, its residuals and its recursive estimates."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy import special, stats

from pygets.core.arrays import Floats, floats
from pygets.core.battery import free_rows
from pygets.core.estimate import critical_t
from pygets.inputs.design import Design
from pygets.regression import indicator_paths
from pygets.regression.internals import design_of, error_model_of, estimate_of, estimation_of
from pygets.regression.mean_equation import MeanEquation
from pygets.report.canvas import ACCENT, BAND, DATA, FIT, RULE, date_axis, legend, new_figure, title
from pygets.report.fit_figures import PathPanel, fit_figure
from pygets.report.marks import Mark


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


def plot_fit(fit: MeanEquation) -> Figure:
    design, estimate = design_of(fit), estimate_of(fit)
    strengths = np.nan_to_num(np.abs(estimate.tvalues)).tolist()
    width = critical_t(0.05, estimate.df_resid)
    paths = []
    if level := indicator_paths.level_positions(design):
        values, errors = indicator_paths.level_path(design, estimate, with_constant=False)
        marks = marks_of(design, level, strengths)
        paths.append(PathPanel("Path of the indicators", values, width * errors, marks))
    for name in dict.fromkeys(column.base.name for column in design.columns if column.base):
        values, errors = indicator_paths.coefficient_path(design, estimate, name)
        marks = marks_of(design, indicator_paths.switches_of(design, name), strengths)
        paths.append(PathPanel(f"Coefficient of {name}", values, width * errors, marks))
    if estimation_of(fit).variance is not None:
        paths.append(PathPanel("Fitted standard deviation", np.sqrt(floats(fit.fitted_variance))))
    if (model := error_model_of(fit)).variance_rows:
        label, rows = design.timeline.label, model.variance_rows
        deviations = fit.sigma * np.sqrt(model.regime_variances)
        marks = [Mark(row, "variance", label(row), 1.0) for row in rows]
        paths.append(PathPanel("Standard deviation of the innovations", deviations, None, marks))
    return fit_figure(
        design.timeline.axis(),
        design.response,
        design.y,
        floats(fit.fittedvalues),
        floats(fit.std_resid),
        paths,
        design.y - model.innovations(floats(fit.resid)) if model.is_autocorrelated else None,
    )


def plot_residuals(fit: MeanEquation, lags: int) -> Figure:
    estimate = estimate_of(fit)
    assert estimate.regressors is not None
    assert estimate.std_resid is not None
    resid = estimate.std_resid
    free = resid[free_rows(estimate.regressors[-len(resid) :])]
    figure, (series, correlogram, density, quantiles) = new_figure(2, 2, height=5.4, sharex=False)
    at = date_axis(series, design_of(fit).timeline.axis()[-len(resid) :], ticks=5)
    series.plot(at, resid, color=FIT, linewidth=0.9)
    series.axhline(0, color=RULE, linewidth=0.6)
    title(series, "Standardised residuals")
    _draw_correlogram(correlogram, resid, lags)
    _draw_density(density, free)
    _draw_quantiles(quantiles, free)
    return figure


def _draw_correlogram(panel: Axes, resid: Floats, longest: int) -> None:
    centred, lags = resid - resid.mean(), np.arange(1, longest + 1)
    correlations = [centred[lag:] @ centred[:-lag] / (centred @ centred) for lag in lags]
    margin = special.ndtri(0.975) / np.sqrt(len(resid))
    panel.axhspan(-margin, margin, color=BAND, zorder=0, label="95% band")
    panel.bar(lags, correlations, width=0.5, color=FIT)
    panel.axhline(0, color=RULE, linewidth=0.6)
    reach = min(1.0, 1.3 * max(2 * margin, *np.abs(correlations)))
    panel.set_ylim(-reach, reach)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set_xlabel("Lag", fontsize=9)
    title(panel, "Correlogram")
    legend(panel)


def _draw_density(panel: Axes, resid: Floats) -> None:
    grid = np.linspace(min(resid.min(), -3) - 0.5, max(resid.max(), 3) + 0.5, 200)
    bins = int(np.clip(np.sqrt(len(resid)) * 1.5, 5, 60))
    panel.hist(resid, bins, density=True, color=BAND)
    if np.ptp(resid) > 0:
        panel.plot(grid, stats.gaussian_kde(resid)(grid), color=FIT, label="residuals")
    panel.plot(grid, stats.norm.pdf(grid), color=ACCENT, linestyle="--", label="N(0, 1)")
    title(panel, "Density")
    legend(panel)


def _draw_quantiles(panel: Axes, resid: Floats) -> None:
    normal = special.ndtri((np.arange(len(resid)) + 0.5) / len(resid))
    panel.axline((0, 0), slope=1, color=DATA, linewidth=1)
    panel.plot(normal, np.sort(resid), "o", color=FIT, markersize=2.5)
    panel.margins(x=0.05)
    panel.set_xlabel("Normal quantile", fontsize=9)
    title(panel, "QQ plot")


def recursive_figure(
    axis: NDArray[Any], heading: str, names: Sequence[str], params: Floats, bse: Floats | None
) -> Figure:
    columns = 1 if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    figure, panels = new_figure(rows, columns, height=0.9 + 1.6 * rows)
    at = date_axis(panels[0], axis, ticks=8 if columns == 1 else 5)
    for j, (name, panel) in enumerate(zip(names, panels, strict=False)):
        path = params[:, j]
        if bse is not None:
            panel.fill_between(at, path - 2 * bse[:, j], path + 2 * bse[:, j], color=BAND, lw=0)
        # A line through one point would not show.
        marker = "o" if np.isfinite(path).sum() == 1 else ""
        panel.plot(at, path, color=FIT, linewidth=1.4, marker=marker)
        low, high = panel.get_ylim()
        if low < 0 < high:
            panel.axhline(0, color=RULE, linewidth=0.6)
        title(panel, name)
    if len(panels) > len(names):
        panels[-1].remove()
        panels[-1 - columns].tick_params(labelbottom=True)
    figure.suptitle(heading + ", ±2 standard errors" * (bse is not None), fontsize=10.5)
    return figure
