"""Figures for the outlier tests."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pygets.core.arrays import Floats, Ints
from pygets.report.canvas import ACCENT, BAND, DATA, FIT, RULE, legend, new_figure, plain, title

_NORMAL_5_PERCENT = 1.959964
_LONGEST_NAME = 30  # characters; a longer label would squeeze the panel


def count_figure(counts: Ints, probabilities: Floats, found: int) -> Figure:
    figure, (panel,) = new_figure(1, height=3.0)
    edges = np.append(counts, counts[-1] + 1) - 0.5
    panel.stairs(probabilities, edges, fill=True, color=BAND, label="by chance (Poisson)")
    panel.axvline(found, color=ACCENT, label=f"found: {found}")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="number of outliers", ylabel="probability")
    panel.margins(x=0.03)
    title(panel, "Outliers found and expected")
    legend(panel)
    return figure


def scaling_figure(expected: Floats, found: Ints, margin: float | None) -> Figure:
    """`margin` is the half-width of the band in which the sup test does not reject."""
    figure, (panel,) = new_figure(1, height=3.6)
    line = np.array([0, 1.03 * expected.max()])
    if margin is not None:
        band = (line - margin, line + margin)
        panel.fill_between(line, *band, color=BAND, linewidth=0, label="95% band (sup)")
    panel.plot(line, line, color=DATA, linewidth=1, label="by chance")
    panel.plot(expected, found, color=FIT, marker="o", markersize=3.5, label="found", clip_on=False)
    panel.set_ylim(bottom=0)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    panel.set(xlabel="expected number: t_pval × observations", ylabel="number of outliers")
    title(panel, "Outliers found at each level")
    legend(panel)
    return figure


def distortion_figure(names: Sequence[str], ratios: Floats) -> Figure:
    figure, (panel,) = new_figure(1, height=min(1.3 + 0.3 * len(names), 30))
    places = np.arange(len(names))
    panel.axvspan(-_NORMAL_5_PERCENT, _NORMAL_5_PERCENT, color=BAND, label="95% band, one by one")
    panel.axvline(0, color=RULE, linewidth=0.6)
    panel.hlines(places, 0, ratios, color=FIT, linewidth=1)
    panel.plot(ratios, places, "o", color=FIT)
    short = (name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…" for name in names)
    panel.set_yticks(places, [plain(name) for name in short])
    panel.set(ylim=(len(names) - 0.5, -0.5), xlabel="IIS less OLS, in standard errors")
    panel.margins(x=0.08)
    title(panel, "Change in the coefficients")
    legend(panel)
    return figure


def draws_figure(measures: Mapping[str, tuple[Floats, float]]) -> Figure:
    """By title: the bootstrap draws and the sample's own value."""
    figure, panels = new_figure(len(measures), height=0.4 + 1.6 * len(measures), sharex=False)
    for panel, (text, (draws, observed)) in zip(panels, measures.items(), strict=True):
        span = (0, float(draws.max()) or observed or 1.0)
        panel.hist(draws, bins=30, range=span, color=DATA, label="resamples")
        panel.axvline(observed, color=ACCENT, label="sample")
        panel.margins(x=0.03)
        title(panel, text)
    legend(panels[0])
    return figure
