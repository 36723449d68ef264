"""Breaks matched to events, and the chance of so many matches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.errors import listing
from pygets.core.public import public
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.events import Event
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable, format_number, format_numbers, format_pvalue

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 60


@dataclass(frozen=True, eq=False, repr=False)
class Attribution(Printable):
    """Which events lie near which breaks. `PanelResult.attribute` makes it.

    References
    ----------
    Koch, Naumann, Pretis, Ritter and Schwarz (2022), "Attributing agnostically detected large
    reductions in road CO2 emissions to policy mixes", Nature Energy 7.

    Examples
    --------
    >>> from pygets import datasets, isatpanel
    >>> formula = "log(invest) ~ log(value) + log(capital)"
    >>> fit = isatpanel(formula, datasets.load("grunfeld"), fesis=True, errors="auto")
    >>> events = {"unit": ["American Steel"], "date": [1941], "event": ["war"]}
    >>> fit.attribute(events).unmatched_breaks
    ['fesisAmericanSteel.1946']
    """

    _fit: PanelFit
    _effects: pd.DataFrame
    _ranges: Mapping[int, tuple[int, int]]  # by place among the indicators, in the same order
    _events: Sequence[Event]
    window: int
    """How many periods an event may lie outside the interval for a break's date."""
    date_level: float
    """The coverage of those intervals."""

    @property
    def matches(self) -> pd.DataFrame:
        """A row for each break and event that match, and for each break that has none.

        It has the `indicator`'s name, the columns of `break_effects()`, and then `event` and
        `event_date`, which are missing for a break with no event.
        """
        pairs: list[tuple[int, Event | None]] = []
        for row, near in enumerate(self._near):
            pairs += [(row, event) for event in compress(self._events, near)]
            pairs += [(row, None)] * (not near.any())
        table = self._effects.iloc[[row for row, _ in pairs]].rename_axis("indicator").reset_index()
        return table.assign(
            event=pd.Series([event and event.name for _, event in pairs], dtype=object),
            event_date=pd.Series([event and event.date for _, event in pairs], dtype=object),
        )

    @property
    def unmatched_breaks(self) -> list[str]:
        """The names of the breaks with no event."""
        return [
            name
            for name, near in zip(self._effects.index, self._near, strict=True)
            if not near.any()
        ]

    @property
    def unmatched_events(self) -> pd.DataFrame:
        """`unit`, `date` and `event` of the events with no break."""
        layout, matched = self._fit.design.layout, map(np.any, self._near.T)
        rows = [
            (layout.unit_value(event.unit), event.date, event.name)
            for event, is_matched in zip(self._events, matched, strict=True)
            if not is_matched
        ]
        return pd.DataFrame(rows, columns=["unit", "date", "event"])

    @property
    def statistic(self) -> int:
        """The number of single units' breaks that match an event within their unit's dates."""
        return sum(int(counts[0]) for counts in self._rotated)

    @property
    def expected(self) -> float:
        """Its mean when each unit's events are moved, together, round that unit's dates."""
        return float(sum(counts.mean() for counts in self._rotated))

    @property
    def pvalue(self) -> float:
        """The exact share of all such moves that match at least as many breaks."""
        chances: Floats = np.ones(1)
        for counts in self._rotated:
            chances = np.convolve(chances, np.bincount(counts) / len(counts)).astype(np.float64)
        return min(float(chances[self.statistic :].sum()), 1.0)

    @public
    def summary(self) -> Summary:
        """The matches, the events that are left, and the test.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        count, left = len(self._effects), self.unmatched_events
        periods = f"{self.window} period{'s' * (self.window != 1)}"
        rule = f"within {periods} of the {100 * self.date_level:g}% interval for a date"
        fields = (
            ("Events", f"{len(self._events)}, which match {rule}"),
            ("Breaks with an event", f"{count - len(self.unmatched_breaks)} of {count}"),
            ("By chance", f"{self.expected:.1f}, and p = {format_pvalue(self.pvalue)}"),
        )
        blocks: list[Block] = [Fields(fields), *([self._table()] if count else [])]
        if len(left):
            texts = (f"{unit} {date} ({event})" for unit, date, event in left.to_numpy().tolist())
            blocks.append(f"Events with no break: {listing(texts, 12)}.")
        notes = []
        if count > _MOST_LISTED:
            notes.append(f"These are the first {_MOST_LISTED} breaks. matches lists them all.")
        if self.statistic < count - len(self.unmatched_breaks):
            notes.append(
                f"The test counts {self.statistic} of the matches. It leaves out breaks in all "
                "units, and events outside their unit's dates."
            )
        return Summary("", blocks, notes)

    @public
    def plot(self) -> Figure:
        """For each unit with a break or an event: its data, fit, counterfactual and events.

        Returns
        -------
        Figure
            A matplotlib figure. `PanelResult.plot` draws it for any units.
        """
        from pygets.panel import plot

        fit, every = self._fit, range(len(self._fit.design.layout.units))
        marked = {fit.indicators[j].unit for j in self._ranges}
        if len(both := marked | {event.unit for event in self._events}) <= plot.MOST_CHARTS:
            marked = both
        units = [unit for unit in every if unit in marked or None in marked] or every
        return plot.plot_study(fit, units, list(self._ranges), self.date_level, self._events)

    @cached_property
    def _reaches(self) -> Ints:
        """The first and last period in which an event matches each break."""
        periods = self._fit.design.layout.periods
        dates = np.array(list(self._ranges.values()), dtype=np.intp)
        return np.asarray(periods[dates.reshape(-1, 2)] + [-self.window, self.window])

    @cached_property
    def _owners(self) -> Ints:
        """Each break's unit, or −1 for all units."""
        units = (self._fit.indicators[j].unit for j in self._ranges)
        return np.array([-1 if unit is None else unit for unit in units], dtype=np.intp)

    @cached_property
    def _when(self) -> Ints:
        """The events' units and their periods."""
        return np.array([event[:2] for event in self._events], dtype=np.intp).reshape(-1, 2).T

    @cached_property
    def _near(self) -> Bools:
        """Breaks by events."""
        (units, periods), owners = self._when, self._owners[:, None]
        return np.asarray(((owners == units) | (owners < 0)) & _within(self._reaches, periods))

    @cached_property
    def _rotated(self) -> list[Ints]:
        """For each unit that broke, its matched breaks when its events come 0, 1, 2... later."""
        layout, (units, periods), counts = self._fit.design.layout, self._when, []
        for unit in np.unique(self._owners[self._owners >= 0]).tolist():
            first, last = layout.period[layout.rows_of(unit)[[0, -1]]]
            own = np.unique(periods[(units == unit) & (first <= periods) & (periods <= last)])
            moved = first + (own - first + np.arange(last - first + 1)[:, None]) % (
                last - first + 1
            )
            hits = _within(self._reaches[self._owners == unit], moved)
            counts.append(hits.any(axis=-1).sum(axis=0))
        return counts

    def _table(self) -> TextTable:
        layout, effects = self._fit.design.layout, self._effects.iloc[:_MOST_LISTED]
        label, rows = layout.timeline.label, []
        sizes = format_numbers(effects["coef"])
        if in_percent := bool(effects["percent"].notna().all()):
            sizes = [format_number(percent, 1) for percent in effects["percent"]]
        listed = zip(
            self._ranges.items(), sizes, format_numbers(effects["total"]), self._near, strict=False
        )
        for (j, (first, last)), size, total, near in listed:
            _, unit, date, _ = self._fit.indicators[j]
            where = "All units" if unit is None else layout.unit_label(unit)
            cells = (where, label(date or 0), label(first), label(last), size, total)
            events = list(compress(self._events, near))
            for text in [f"{event.name} ({event.date})" for event in events] or ["none"]:
                rows.append((*cells, text))
                cells = ("",) * 6
        header = ("", "date", "from", "to", "percent" if in_percent else "coef", "total", "event")
        return TextTable("", header, tuple(rows))


def _within(reaches: Ints, periods: Ints) -> Bools:
    """For each reach, whether each of the periods lies in it."""
    return np.asarray(
        np.less_equal.outer(reaches[:, 0], periods) & np.greater_equal.outer(reaches[:, 1], periods)
    )
