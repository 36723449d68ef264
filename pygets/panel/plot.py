"""A panel's figures: small charts by unit, and heat maps by unit and date."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.panel.breaks import counterfactual_table, date_ranges
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.events import Event
from pygets.panel.layout import Layout
from pygets.report.canvas import ACCENT, BAND, DATA, FIT, RULE, date_axis, new_figure, plain

MOST_CHARTS = 120
MOST_STRIPS = 150
_SHADES = LinearSegmentedColormap.from_list(
    "pygets", [FIT, "#7fa8d1", "white", "#eda679", "#a03d0a"]
)
_WITHOUT = "#2a8c6a"
_EVENT_MARKS = (
    *(("^", "#222222"), ("s", "#8e44ad"), ("D", "#d4a017"), ("o", "#1f9bcf")),
    *(("v", "#b03060"), ("P", "#556b2f"), ("X", "#7a4b2a"), ("p", "#5b6ee1")),
)
_EVENT_ROW, _MOST_STACKED = 0.09, 4  # a share of a chart's height, and so many rows of events
_VARIANTS = {
    "share": "All variants",
    "t_pval": "Other levels",
    "shuffle": "Other orders",
    "leave_one_out": "A unit left out",
    "refine": "Refined",
    "errors": "Error model",
}
_MOST_WRITTEN = 6  # dates of events in one chart
_MARKS = {
    "fesis": ("Step", "-"),
    "jsis": ("Step", "-"),
    "tis": ("Broken trend", "--"),
    "cfesis": ("Shift in a coefficient", ":"),
    "csis": ("Shift in a coefficient", ":"),
}


def plot_units(fit: PanelFit, units: Sequence[int]) -> Figure:
    figure, charts = _charts(fit.design.layout, units, fit.design.response)
    for unit, chart, rows, at in charts:
        _draw_fit(chart, fit, unit, rows, at)
    return _with_legend(figure)


def plot_study(
    fit: PanelFit, units: Sequence[int], breaks: list[int], level: float, events: Sequence[Event]
) -> Figure:
    """The same with the path without these breaks, the intervals for their dates, and events."""
    layout = fit.design.layout
    _refuse_above(MOST_CHARTS, units)
    shown = [j for j in breaks if fit.indicators[j].unit in {None, *units}]
    ranges = dict(zip(shown, date_ranges(fit, shown, level), strict=True))
    paths = counterfactual_table(fit, shown, level, in_levels=False)
    path, effect = paths[["counterfactual", "effect"]].to_numpy().T
    first, last = layout.periods[[0, -1]]
    events = [each for each in events if each.unit in units and first <= each.period <= last]
    names = list(dict.fromkeys(each.name for each in events))
    figure, charts = _charts(layout, units, fit.design.response)
    for unit, chart, rows, at in charts:
        _draw_fit(chart, fit, unit, rows, at)
        if effect[rows].any():
            since = rows[max(int((effect[rows] != 0).argmax()) - 1, 0) :]
            line = _broken(layout, since, at, path)
            chart.plot(*line, "--", color=_WITHOUT, linewidth=1.1, label="Without breaks")
        half = np.diff(at).min() / 2
        for j, ends in ranges.items():
            if ends and fit.indicators[j].unit in (None, unit):
                label, (start, end) = f"{100 * level:g}% interval for the date", at[list(ends)]
                chart.axvspan(start - half, end + half, color=ACCENT, alpha=0.16, lw=0, label=label)
        own = [each for each in events if each.unit == unit]
        _mark_events(
            chart,
            own,
            np.interp([e.period for e in own], layout.periods, at),
            names,
            len(units) <= 18,
        )
    return _with_legend(figure, names)


def _draw_fit(chart: Axes, fit: PanelFit, unit: int, rows: Ints, at: NDArray[Any]) -> None:
    layout, y = fit.design.layout, fit.design.y
    chart.plot(*_broken(layout, rows, at, y), "o", color=DATA, ms=2.4, mew=0, label="Data")
    chart.plot(*_broken(layout, rows, at, y - fit.resid), color=FIT, linewidth=1.1, label="Fit")
    _mark(chart, fit, unit, at, (*_MARKS, "iis", "jiis"))


def _mark_events(
    chart: Axes, events: Sequence[Event], at: Floats, names: list[str], is_large: bool
) -> None:
    """In a strip under the data, where those of one date are stacked."""
    stacked: Counter[int] = Counter()
    for event, x in zip(events, at, strict=True):
        named = len(names) <= len(_EVENT_MARKS)
        marker, colour = _EVENT_MARKS[names.index(event.name) * named]
        height = 0.06 + _EVENT_ROW * min(stacked[event.period], _MOST_STACKED - 1)
        stacked[event.period] += 1
        style: dict[str, Any] = {"ms": 4.5, "mew": 0, "transform": chart.get_xaxis_transform()}
        label = _event_label(event.name) if named else "Event"
        chart.plot(x, height, marker, color=colour, label=label, scaley=False, **style)
    # Too many names for the legend are written beside their marks, where the chart has room.
    if len(names) > len(_EVENT_MARKS) and is_large and len(stacked) <= _MOST_WRITTEN:
        for period, count in stacked.items():
            first = next(j for j, event in enumerate(events) if event.period == period)
            text = plain(_short(events[first].name, 16)) + f" +{count - 1}" * (count > 1)
            place = (at[first], 0.04 + _EVENT_ROW * min(count, _MOST_STACKED))
            chart.annotate(
                text, place, xycoords=("data", "axes fraction"), rotation=90, size=6, ha="center",
                va="bottom", color=RULE,
            )  # fmt: skip
    if stacked:
        low, high = chart.get_ylim()
        strip = 0.03 + _EVENT_ROW * min(max(stacked.values()), _MOST_STACKED)
        chart.set_ylim(high - (high - low) / (1 - strip), high)


def _event_label(name: str) -> str:
    """The space keeps an event that is called "Fit" apart from the fit."""
    return plain(_short(name, 30)) + " "


def plot_survival(shares: pd.DataFrame) -> Figure:
    """A row for each indicator, with its share of all variants first."""
    if not 0 < len(shares) <= MOST_STRIPS:
        raise PygetsError(
            f"This figure holds from 1 to {MOST_STRIPS} indicators, and there are {len(shares)}. "
            "The attribute breaks lists them."
        )
    figure, (chart,) = new_figure(1, height=1.0 + 0.24 * len(shares))
    cells = shares.to_numpy()
    chart.imshow(cells, _SHADES.reversed(), vmin=-1, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(cells):
        text, colour = "" if np.isnan(share) else f"{share:.0%}", "white" if share > 0.6 else RULE
        weight = "normal" if column else "bold"
        chart.text(column, row, text, ha="center", va="center", size=8, c=colour, weight=weight)
    names = [_VARIANTS[name] for name in shares.columns]
    chart.set_xticks(range(len(names)), names, fontsize=8.5)
    chart.set_yticks(range(len(shares)), [plain(_short(name, 36)) for name in shares.index])
    chart.tick_params(length=0, labeltop=True, labelbottom=False)
    chart.axvline(0.5, color="white", linewidth=4)
    chart.grid(visible=False)
    chart.spines[:].set_visible(False)
    chart.set_xlabel("Share of the variants that keep the indicator", fontsize=9)
    return figure


def plot_counterfactual(
    fit: PanelFit, paths: pd.DataFrame, level: float, units: Sequence[int], kinds: Collection[str]
) -> Figure:
    design, layout = fit.design, fit.design.layout
    path, lower, upper = paths[["counterfactual", "lower", "upper"]].to_numpy().T
    figure, charts = _charts(layout, units, design.response)
    for unit, chart, rows, at in charts:
        x, low = _broken(layout, rows, at, lower)
        high = _broken(layout, rows, at, upper)[1]
        chart.fill_between(x, low, high, color=BAND, linewidth=0, label=f"{100 * level:g}% band")
        chart.plot(
            *_broken(layout, rows, at, path), "--", color=FIT, lw=1.1, label="Without breaks"
        )
        chart.plot(*_broken(layout, rows, at, design.y), color=RULE, linewidth=1.1, label="Data")
        _mark(chart, fit, unit, at, kinds)
    return _with_legend(figure)


def plot_heat_map(
    fit: PanelFit, values: Floats, units: Sequence[int], label: str, kinds: Collection[str]
) -> Figure:
    layout = fit.design.layout
    _refuse_above(MOST_STRIPS, units)
    grid = np.full(layout.shape, np.nan)
    grid[layout.unit, layout.date] = values
    few = len(units) <= 40
    figure, (chart,) = new_figure(1, height=max(0.7 + len(units) * (0.22 if few else 0.105), 2))
    at = date_axis(chart, layout.timeline.axis())
    # A date that no unit has becomes an empty column.
    every = np.interp(np.arange(layout.periods[0], layout.periods[-1] + 1), layout.periods, at)
    cells = np.full((len(units), len(every)), np.nan)
    cells[:, layout.periods - layout.periods[0]] = grid[list(units)]
    middles = (every[1:] + every[:-1]) / 2
    edges = np.concatenate([[2 * every[0] - middles[0]], middles, [2 * every[-1] - middles[-1]]])
    norm = CenteredNorm(halfrange=float(np.nanmax(np.abs(cells))) or 1.0)
    # Cells without a row let the hatching show.
    chart.axhspan(-0.5, len(units) - 0.5, fc="white", ec="#999999", hatch="/////", lw=0, zorder=0)
    mesh = chart.pcolormesh(edges, np.arange(len(units) + 1) - 0.5, cells, cmap=_SHADES, norm=norm)
    strips = {unit: strip for strip, unit in enumerate(units)}
    for kind, unit, date, _ in fit.indicators:
        if kind in kinds and date is not None and (unit is None or unit in strips):
            where = list(strips.values()) if unit is None else [strips[unit]]
            chart.plot(
                [at[date]] * len(where), where, "o", ms=3.5, mfc="white", mec="black", mew=0.7
            )
    names = [plain(_short(layout.unit_label(unit), 28)) for unit in units]
    chart.set_yticks(range(len(units)), names, fontsize=9 if few else 6.5)
    chart.set_yticks(np.arange(len(units) + 1) - 0.5, minor=True)
    chart.grid(visible=False)
    chart.grid(axis="y", which="minor", color="#e0e0e0", linewidth=0.5)
    chart.tick_params(axis="y", which="both", length=0)
    chart.tick_params(axis="x", labeltop=not few)
    chart.set(axisbelow=False, xlim=edges[[0, -1]], ylim=(len(units) - 0.5, -0.5))
    chart.spines[:].set(visible=True, color="#bbbbbb")
    bar = figure.colorbar(mesh, ax=chart, shrink=min(1, 3.5 / figure.get_figheight()), pad=0.02)
    bar.set_label(plain(label), fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return figure


def _charts(
    layout: Layout, units: Sequence[int], response: str
) -> tuple[Figure, Iterator[tuple[int, Axes, Ints, NDArray[Any]]]]:
    """For each unit: its chart, its rows, and where every date lies on the axis."""
    _refuse_above(MOST_CHARTS, units)
    count = len(units)
    columns = min(count, 2 if count <= 4 else 3 if count <= 18 else math.ceil(0.75 * count**0.5))
    rows, size = math.ceil(count / columns), 9 if columns <= 3 else 8
    height = 0.7 + rows * (2.4 if count == 1 else 1.45 if columns <= 3 else 1.1)
    # Shared axes would make the layout's time grow with the square of their number.
    figure, charts = new_figure(
        rows, columns, height=height, width=max(7.5, 1.75 * columns), sharex=False
    )
    figure.supylabel(plain(response), fontsize=10)
    for spare in charts[count:]:
        spare.remove()
    axis, at = layout.timeline.axis(), np.empty(0)
    for place, (unit, chart) in enumerate(zip(units, charts, strict=False)):
        at = date_axis(chart, axis, 8 if count == 1 else 5 if columns <= 3 else 3)
        chart.set_xlim(at[0] - 0.03 * np.ptp(at), at[-1] + 0.03 * np.ptp(at))
        chart.set_title(
            plain(_short(layout.unit_label(unit), 26)), loc="left", size=size, pad=3, y=1
        )
        chart.tick_params(labelsize=size - 1, length=2, labelbottom=place >= count - columns)
        chart.yaxis.set_major_locator(MaxNLocator(5 if columns <= 3 else 4, steps=[1, 2, 5, 10]))
        chart.ticklabel_format(axis="y", useOffset=False)
        chart.yaxis.get_offset_text().set(fontsize=size - 2, horizontalalignment="right")
    return figure, (
        (unit, chart, layout.rows_of(unit), at) for unit, chart in zip(units, charts, strict=False)
    )


def _broken(layout: Layout, rows: Ints, at: NDArray[Any], values: Floats) -> tuple[Floats, Floats]:
    """A unit's line, which stops at each gap."""
    gaps = np.flatnonzero(np.diff(layout.period[rows]) > 1) + 1
    return np.insert(at[layout.date[rows]], gaps, np.nan), np.insert(values[rows], gaps, np.nan)


def _mark(chart: Axes, fit: PanelFit, unit: int, at: NDArray[Any], kinds: Collection[str]) -> None:
    layout = fit.design.layout
    for kind, owner, date, _ in fit.indicators:
        if date is None or owner not in (None, unit) or kind not in kinds:
            continue
        if kind in _MARKS:
            label, style = _MARKS[kind]
            chart.axvline(at[date], color=ACCENT, ls=style, linewidth=0.9, zorder=1.5, label=label)
        elif len(value := fit.design.y[(layout.unit == unit) & (layout.date == date)]):
            chart.plot(at[date], value[0], "o", mfc="none", mec=ACCENT, ms=6, label="Impulse")


def _with_legend(figure: Figure, events: Sequence[str] = ()) -> Figure:
    entries = {
        label: handle
        for chart in figure.axes
        for handle, label in zip(*chart.get_legend_handles_labels(), strict=True)
    }
    first = ("Data", "Fit", "Without breaks")
    last = dict.fromkeys(("Event", *map(_event_label, events)))
    order = (*first, *sorted(entries.keys() - first - last.keys()), *last)
    labels = [label for label in order if label in entries]
    # As many columns as there is room for, filled row by row. The sizes are in inches.
    columns = len(labels)
    while columns > 1 and figure.get_figwidth() < sum(
        0.6 + 0.066 * max(map(len, labels[column::columns])) for column in range(columns)
    ):
        columns -= 1
    labels = [label for column in range(columns) for label in labels[column::columns]]
    handles = [entries[label] for label in labels]
    figure.legend(
        handles, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
    )
    return figure


def _refuse_above(most: int, units: Sequence[int]) -> None:
    if len(units) > most:
        raise PygetsError(
            f"This figure holds at most {most} units, and there are {len(units)} to show. Choose "
            "some with units=, such as fit.indicators.unit.dropna().unique()[:15]."
        )


def _short(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
