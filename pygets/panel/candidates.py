"""A panel's candidates: raw, and whitened with all that is kept partialled out for the searches.

No set is ever built whole.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.panel.absorption import Absorber
from pygets.panel.layout import Layout
from pygets.search.candidates import CandidateSet, Indicator, Pool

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


MOST_INDICATORS = 2_000
MOST_CELLS = 40_000_000  # indicators times rows, where a search needs their columns
_FLOATS_PER_CHUNK = 1 << 20
_ABSORBED_SHARE = 1e-12  # of a squared norm; the difference that measures it has no more digits


class Compact(NamedTuple):
    """Single units' candidates, each without the rows of the other units."""

    units: Ints
    own: Floats  # the line, whitened and demeaned
    shared: Floats  # its part in the space of the date effects and the regressors
    norms: Floats  # squared, before anything was partialled out

    def gram(self) -> Floats:
        """The candidates' cross-products, for each block if they have a leading axis."""
        same_unit = self.units[..., None] == self.units[..., None, :]
        own = self.own @ np.swapaxes(self.own, -1, -2)
        return np.asarray(own * same_unit - self.shared @ np.swapaxes(self.shared, -1, -2))


@dataclass(frozen=True, eq=False)
class Absorbed(CandidateSet):
    raw: PanelSet
    absorber: Absorber

    @property
    def kind(self) -> str:
        return self.raw.kind

    def __len__(self) -> int:
        return len(self.raw)

    def indicator(self, member: int) -> Indicator:
        """Its row makes neighbours of a unit's candidates. Joint ones come after all rows."""
        if isinstance(self.raw, UnitSet):
            return Indicator(self.kind, int(self.raw.rows[member % len(self.raw.rows)]))
        date = self.raw.indicator(member).date
        return Indicator(self.kind, None if date is None else len(self.times) + date)

    def values(self, ages: Ints) -> Floats:
        raise TypeError("An absorbed column depends on its row, not only on its age.")

    def columns(self, members: Ints) -> Floats:
        columns = np.empty((len(members), len(self.times)))
        for chunk in chunks(len(members), self.raw.layout.present.size):
            lines, norms = self.lines(members[chunk])
            # What the effects explain must be 0, or its rounding errors would pass for a column.
            lines[_squares(lines).sum(axis=1) < _ABSORBED_SHARE * norms] = 0
            columns[chunk] = self.raw.layout.by_row(lines)
        return columns.T

    def lines(self, members: Ints) -> tuple[Floats, Floats]:
        """The columns as lines, and their squared norms before anything was partialled out."""
        white = self.absorber.whitening(self.raw.layout.by_unit(self.raw.columns(members).T))
        return self.absorber.residuals(white), np.einsum("jut,jut->j", white, white)

    def compact(self, members: Ints) -> Compact:
        assert isinstance(self.raw, UnitSet)
        units, lines = self.raw.lines(members)
        white = self.absorber.whitening(lines, units)
        own = self.absorber.demeaned(white, units)
        return Compact(units, own, self.absorber.shared(own, units), _squares(white))

    def cross(self, w: Floats) -> Floats:
        """`w` must be free of the effects and the regressors, as residuals and columns are."""
        layout, cross = self.raw.layout, np.empty((w.shape[1], len(self)))
        for chunk in chunks(w.shape[1], layout.present.size):
            lines = self.absorber.whitening.adjoint(layout.by_unit(w.T[chunk]))
            cross[chunk] = self.raw.cross(layout.by_row(lines).T).T
        return cross.T

    def squared_norms(self) -> Floats:
        parts = []
        if isinstance(self.raw, UnitSet):
            for members in chunks(len(self), self.absorber.floats_each):
                _, own, shared, norms = self.compact(members)
                parts.append((_squares(own) - _squares(shared), norms))
        else:
            for members in chunks(len(self), self.raw.layout.present.size):
                lines, norms = self.lines(members)
                parts.append((_squares(lines).sum(axis=1), norms))
        left, whole = np.concatenate(parts, axis=1)
        return np.where(left > _ABSORBED_SHARE * whole, left, 0)


class PanelPool(Pool):
    sets: tuple[Absorbed, ...]

    def __init__(self, sets: Sequence[PanelSet], absorber: Absorber) -> None:
        times = np.arange(len(absorber.layout))
        super().__init__([Absorbed(times, raw, absorber) for raw in sets])
        self.absorber = absorber

    def split(self, numbers: Ints) -> Iterator[tuple[Absorbed, Ints, Ints]]:
        """For each set among these candidates: the set, their places, and its own numbers."""
        owners = self.owners(numbers)
        for owner in np.unique(owners).tolist():
            places = np.flatnonzero(owners == owner)
            yield self.sets[owner], places, numbers[places] - self.starts[owner]

    def described(self, numbers: Ints) -> list[PanelIndicator]:
        owners = self.owners(numbers)
        members = (numbers - self.starts[owners]).tolist()
        return [self.sets[s].raw.indicator(m) for s, m in zip(owners, members, strict=True)]

    def at_other_dates(self, number: int) -> Ints:
        """A dated candidate's numbers at every date that is offered, in its own unit."""
        ((candidates, _, (member,)),) = self.split(np.array([number]))
        if isinstance(raw := candidates.raw, JointSet):
            return np.asarray(number - member % len(raw.dates) + np.arange(len(raw.dates)))
        assert isinstance(raw, UnitSet)
        place = member % len(raw.rows)
        rows = raw.layout.rows_of(raw.layout.unit[raw.rows[place]])
        return np.asarray(
            number - place + np.arange(*raw.rows.searchsorted([rows[0], rows[-1] + 1]))
        )

    def gram(self, numbers: Ints) -> tuple[Floats, Floats]:
        """The cross-products of any candidates, and their squared norms before partialling."""
        gram, norms = np.empty((len(numbers), len(numbers))), np.empty(len(numbers))
        single, wide = [], []
        for candidates, places, members in self.split(numbers):
            if isinstance(candidates.raw, UnitSet):
                single.append((places, *candidates.compact(members)))
            else:
                wide.append((places, *candidates.lines(members)))
        if single:
            here, *parts = map(np.concatenate, zip(*single, strict=True))
            compact = Compact(*parts)
            gram[np.ix_(here, here)], norms[here] = compact.gram(), compact.norms
        if wide:
            there, lines, norms_there = map(np.concatenate, zip(*wide, strict=True))
            flat = lines.reshape(len(lines), -1)
            gram[np.ix_(there, there)], norms[there] = flat @ flat.T, norms_there
        if single and wide:
            mixed = np.array([_dots(compact.own, each[compact.units]) for each in lines])
            gram[np.ix_(there, here)], gram[np.ix_(here, there)] = mixed, mixed.T
        return gram, norms

    def grams(self, numbers: Ints, owner: int | None) -> tuple[Floats, Floats]:
        """`gram` for each row of numbers, which −1 pads. `owner` is a `UnitSet` that holds all."""
        present = numbers >= 0
        if owner is not None:
            compact = self.sets[owner].compact(np.maximum(numbers - self.starts[owner], 0))
            return compact.gram() * (present[:, None] & present[..., None]), compact.norms * present
        grams, norms = np.zeros((*numbers.shape, numbers.shape[1])), np.zeros(numbers.shape)
        for row, size in enumerate(present.sum(axis=1).tolist()):
            grams[row, :size, :size], norms[row, :size] = self.gram(numbers[row, :size])
        return grams, norms

    def beside(self, kept: Floats, numbers: Ints) -> Floats:
        refuse_too_many(len(numbers), len(kept))
        return super().beside(kept, numbers)

    def combination(self, numbers: Ints, coef: Floats) -> Floats:
        """The sum of these candidates' raw columns, each times its coefficient."""
        layout = self.absorber.layout
        total, lines = np.zeros(len(layout)), np.zeros(layout.present.shape)
        for candidates, places, members in self.split(numbers):
            if isinstance(candidates.raw, UnitSet):
                units, own = candidates.raw.lines(members)
                np.add.at(lines, units, own * coef[places, None])
            else:
                total += candidates.raw.columns(members) @ coef[places]
        return total + layout.by_row(lines)

    def slopes(self, numbers: Ints) -> Floats:
        """The regressors' coefficients in the fit of each candidate: regressors by candidates."""
        root = self.absorber.slope_root
        slopes = np.empty((len(root), len(numbers)))
        for candidates, places, members in self.split(numbers):
            if isinstance(candidates.raw, UnitSet):
                shared = candidates.compact(members).shared
                slopes[:, places] = root @ shared[:, shared.shape[1] - len(root) :].T
            else:
                slopes[:, places] = self.absorber.slopes(candidates.raw.columns(members))
        return slopes


def refuse_too_many(indicators: int, floats_each: int = 1) -> None:
    if indicators > (most := min(MOST_INDICATORS, MOST_CELLS // floats_each)):
        raise PygetsError(
            f"The search has reached {indicators:,} indicators in one model, and a panel of this "
            f'size can hold {most:,}. Use a smaller t_pval, errors="auto" if the errors may be '
            "persistent, or fewer units at a time."
        )


def chunks(count: int, floats_each: int) -> list[Ints]:
    """The numbers below `count`, in runs that are small enough to work on together."""
    size = max(1, _FLOATS_PER_CHUNK // floats_each)
    return [np.arange(start, min(start + size, count)) for start in range(0, count, size)]


def _dots(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...t,...t->...", first, second))


def _squares(lines: Floats) -> Floats:
    return _dots(lines, lines)
