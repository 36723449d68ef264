"""A panel's sets of candidates, as raw columns. None is ever built whole."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.panel.layout import Layout

KINDS = ("iis", "jsis", "jiis", "fesis", "csis", "cfesis", "tis")  # in the order of the search


class PanelIndicator(NamedTuple):
    """What a candidate is. Units and dates go by their numbers in the layout."""

    kind: str
    unit: int | None = None
    date: int | None = None
    variable: str | None = None


def shape_of(kind: str, ages: Ints) -> Floats:
    """An indicator so many periods after its date, before any regressor multiplies it."""
    if kind == "tis":
        return np.asarray(np.maximum(ages + 1, 0), dtype=np.float64)
    return np.asarray(ages == 0 if kind in ("iis", "jiis") else ages >= 0, dtype=np.float64)


def _tail_sums(lines: Floats) -> Floats:
    return np.cumsum(lines[..., ::-1], axis=-1)[..., ::-1]


@dataclass(frozen=True, eq=False)
class PanelSet(ABC):
    kind: str
    layout: Layout
    names: tuple[str, ...]  # of the variables that the candidates multiply, if any
    variables: Floats  # variables by rows; one row of ones if there are none

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def indicator(self, member: int) -> PanelIndicator: ...

    @abstractmethod
    def columns(self, members: Ints) -> Floats: ...

    @abstractmethod
    def cross(self, w: Floats) -> Floats:
        """Each candidate's inner product with each column of `w`."""

    def on_rows(self, layout: Layout, rows: Ints) -> "PanelSet":
        """What is left of the set on some of its rows, which have this layout."""
        return replace(self, layout=layout, variables=self.variables[:, rows])


@dataclass(frozen=True, eq=False)
class UnitSet(PanelSet):
    """Candidates that start at one of `rows` and stay in its unit, for each variable in turn."""

    rows: Ints

    def __len__(self) -> int:
        return len(self.variables) * len(self.rows)

    def indicator(self, member: int) -> PanelIndicator:
        variable, place = divmod(member, len(self.rows))
        unit, date = self.layout.unit[self.rows[place]], self.layout.date[self.rows[place]]
        name = self.names[variable] if self.names else None
        return PanelIndicator(self.kind, int(unit), int(date), name)

    def on_rows(self, layout: Layout, rows: Ints) -> "UnitSet":
        offered = np.flatnonzero(np.isin(rows, self.rows))
        return replace(self, layout=layout, variables=self.variables[:, rows], rows=offered)

    def lines(self, members: Ints) -> tuple[Ints, Floats]:
        """Each candidate's unit, and its values on that unit's line."""
        variable, place = np.divmod(members, len(self.rows))
        rows = self.rows[place]
        units = self.layout.unit[rows]
        ages = self._line_periods[units] - self.layout.period[rows][..., None]
        return units, shape_of(self.kind, ages) * self._variable_lines[variable, units]

    def columns(self, members: Ints) -> Floats:
        units, lines = self.lines(members)
        spread = np.zeros((len(members), *self.layout.present.shape))
        spread[np.arange(len(members)), units] = lines
        return self.layout.by_row(spread).T

    def cross(self, w: Floats) -> Floats:
        if self.kind == "iis":
            return w[self.rows]
        lines = self.layout.by_unit(w.T) * self._variable_lines[:, None]
        sums = _tail_sums(lines)
        if self.kind == "tis":
            # Counting back from the end keeps the sums small where the trends are short.
            back = self._line_periods.max(axis=1, keepdims=True) - self._line_periods
            sums = (back + 1) * sums - _tail_sums(back * lines)
        chosen = self.layout.by_row(sums)[..., self.rows]
        return chosen.transpose(0, 2, 1).reshape(len(self), w.shape[1])

    @cached_property
    def _line_periods(self) -> Ints:
        return self.layout.by_unit(self.layout.period.astype(np.float64)).astype(np.intp)

    @cached_property
    def _variable_lines(self) -> Floats:
        return self.layout.by_unit(self.variables)


@dataclass(frozen=True, eq=False)
class JointSet(PanelSet):
    """Candidates that start at one of `dates` in all units, for each variable in turn."""

    dates: Ints

    def __len__(self) -> int:
        return len(self.variables) * len(self.dates)

    def indicator(self, member: int) -> PanelIndicator:
        variable, place = divmod(member, len(self.dates))
        name = self.names[variable] if self.names else None
        return PanelIndicator(self.kind, None, int(self.dates[place]), name)

    def on_rows(self, layout: Layout, rows: Ints) -> "JointSet":
        dates = np.flatnonzero(np.isin(layout.periods, self.layout.periods[self.dates]))
        return replace(self, layout=layout, variables=self.variables[:, rows], dates=dates)

    def columns(self, members: Ints) -> Floats:
        variable, place = np.divmod(members, len(self.dates))
        ages = self.layout.date - self.dates[place][:, None]
        return np.asarray((shape_of(self.kind, ages) * self.variables[variable]).T)

    def cross(self, w: Floats) -> Floats:
        sums = np.zeros((len(self.variables), len(self.layout.timeline), w.shape[1]))
        for by_date, variable in zip(sums, self.variables, strict=True):
            np.add.at(by_date, self.layout.date, w * variable[:, None])
        if self.kind != "jiis":
            sums = np.cumsum(sums[:, ::-1], axis=1)[:, ::-1]
        return sums[:, self.dates].reshape(len(self), w.shape[1])


class UserSet(PanelSet):
    """The variables themselves."""

    def __len__(self) -> int:
        return len(self.variables)

    def indicator(self, member: int) -> PanelIndicator:
        return PanelIndicator(self.kind, variable=self.names[member])

    def columns(self, members: Ints) -> Floats:
        return self.variables[members].T

    def cross(self, w: Floats) -> Floats:
        return self.variables @ w
