"""A panel's fixed effects, and any other terms that are absorbed with them. No dummy is built."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pygets.core.arrays import Floats, Ints
from pygets.core.limits import refuse_above
from pygets.panel.layout import EVERY_UNIT, Layout, UnitNumbers

EFFECTS = ("twoways", "individual", "time", "none")
MOST_OWN = 60  # coefficients of each unit: enough for a trend and the weeks of a year
MOST_SHARED = 3_000  # their cross-products are one dense matrix
_MOST_CELLS = 40_000_000
_OWN_TOL, _SHARED_TOL = 1e-9, 1e-10  # shares of a norm and of a squared norm, lost in rounding


class Grouped(NamedTuple):
    """A variable that has its own coefficient in each group of rows."""

    groups: Ints
    values: Floats

    def take(self, rows: Ints) -> "Grouped":
        return Grouped(np.unique(self.groups[rows], return_inverse=True)[1], self.values[rows])


@dataclass(frozen=True, eq=False)
class Effects:
    """A term whose groups lie within units is each unit's `own`, and the others are `shared`."""

    layout: Layout
    effect: str
    terms: tuple[Grouped, ...] = ()

    @property
    def by_unit(self) -> bool:
        return self.effect in EFFECTS[:2]

    @property
    def by_date(self) -> bool:
        return self.effect in EFFECTS[::2]

    def plus(self, terms: tuple[Grouped, ...]) -> "Effects":
        return replace(self, terms=(*self.terms, *terms))

    @cached_property
    def own(self) -> Floats:
        """Lines that are orthogonal within each unit, and 0 where one adds nothing to a unit."""
        layout, lines = self.layout, [self.layout.present] * self.by_unit
        for groups, values in self.terms:
            if _nests(groups, layout.unit):
                places = np.unique(layout.unit * len(layout) + groups, return_inverse=True)[1]
                places -= np.minimum.reduceat(places, layout.starts)[layout.unit]
                remedy = "Absorb fewer terms. For a trend in each unit, write unit:trend()."
                most = min(MOST_OWN, _MOST_CELLS // layout.present.size)
                count = int(places.max()) + 1
                refuse_above(most, len(lines) + count, "absorbed coefficients a unit", remedy)
                lines += [layout.by_unit(values * (places == place)) for place in range(count)]
        own = np.zeros((len(lines), *layout.present.shape))
        for j, line in enumerate(lines):
            norms = np.maximum(np.square(own[:j]).sum(axis=-1, keepdims=True), 1e-300)
            own[j] = line
            for _ in range(2):
                own[j] -= (own[:j] * (own[:j] * own[j]).sum(axis=-1, keepdims=True) / norms).sum(0)
            own[j, np.linalg.norm(own[j], axis=1) <= _OWN_TOL * np.linalg.norm(line, axis=1)] = 0
        return own

    @cached_property
    def shared(self) -> list[Grouped]:
        """As lines. The groups of all these terms are numbered together, with the dates first."""
        layout, count, shared = self.layout, 0, []
        for groups, values in self._shared_rows():
            numbers = layout.by_unit(groups.astype(np.float64)).astype(np.intp)
            shared.append(Grouped(count + numbers, layout.by_unit(values)))
            count += int(groups.max()) + 1
        most = min(MOST_SHARED, _MOST_CELLS // max(self.own.shape[0] * len(layout.units), 1))
        remedy = "Absorb fewer or larger groups, or use fewer factors."
        if self.terms:
            refuse_above(most, count, "absorbed coefficients that units share", remedy)
        return shared

    @cached_property
    def n_shared(self) -> int:
        return int(self.shared[-1].groups.max()) + 1 if self.shared else 0

    def _shared_rows(self) -> Iterator[Grouped]:
        layout = self.layout
        if self.by_date:
            yield Grouped(layout.date, np.ones(len(layout)))
        for groups, values in self.terms:
            if _nests(groups, layout.unit):
                continue
            centred = values  # or a year and its square would leave the cross-products no digits
            for has_effects, by in ((self.by_unit, layout.unit), (self.by_date, layout.date)):
                if has_effects and _nests(by, groups):
                    centred = centred - (np.bincount(by, centred) / np.bincount(by))[by]
            if np.abs(centred).max() > _OWN_TOL * np.abs(values).max():
                yield Grouped(groups, centred)

    @cached_property
    def independent(self) -> Ints:
        """Shared groups that span them all. Likelihoods are compared, so weights play no part."""
        if not self.terms:
            linked = self.layout.first_linked_dates if self.by_unit else []
            return np.delete(np.arange(self.n_shared), linked)
        raw = self.products(self.layout.present[None])
        own = self.own / np.maximum(np.linalg.norm(self.own, axis=-1, keepdims=True), 1e-300)
        sums = self.sums(own, EVERY_UNIT).reshape(-1, self.n_shared)
        scales = np.where(np.diag(raw) > 0, np.diag(raw), np.inf) ** -0.5
        left = (raw - sums.T @ sums) * np.outer(scales, scales)
        _, order, rank, _ = lapack.dpstrf(left, tol=_SHARED_TOL)
        return np.asarray(np.sort(order[: rank if left.max() > _SHARED_TOL else 0] - 1))

    def products(self, bands: Floats) -> Floats:
        """D′W′WD for the shared terms' columns D, and the W that has these bands."""
        count, width = self.n_shared, self.layout.width
        parts = [
            (lag, groups[:, : width - lag], band[:, lag:] * values[:, : width - lag])
            for lag, band in enumerate(bands)
            for groups, values in self.shared
        ]
        square = np.zeros(count * count)
        for (one, rows, first), (two, columns, second) in product(parts, parts):
            a, b = np.s_[:, max(two - one, 0) :], np.s_[:, max(one - two, 0) :]
            cells = rows[a] * count + columns[b]
            square += np.bincount(cells.ravel(), (first[a] * second[b]).ravel(), len(square))
        return square.reshape(count, count)

    def sums(self, lines: Floats, units: UnitNumbers) -> Floats:
        """Each of these units' lines times each shared column."""
        leading, count = lines.shape[:-1], self.n_shared
        starts = count * np.arange(math.prod(leading)).reshape(*leading, 1)
        sums = np.zeros(starts.size * count)
        for groups, values in self.shared:
            cells = (starts + groups[units]).ravel()
            sums += np.bincount(cells, (lines * values[units]).ravel(), len(sums))
        return sums.reshape(*leading, count)

    def totals(self, lines: Floats) -> Floats:
        """The same, summed over all units."""
        leading, count = lines.shape[:-2], self.n_shared
        totals = np.zeros((math.prod(leading), count))
        for groups, values in self.shared:
            for total, each in zip(totals, (lines * values).reshape(-1, values.size), strict=True):
                total += np.bincount(groups.ravel(), each, count)
        return totals.reshape(*leading, count)

    def spread(self, coef: Floats) -> Floats:
        """The lines of the shared columns times these coefficients."""
        return np.asarray(reduce(np.add, (coef[..., g] * values for g, values in self.shared)))


def _nests(inner: Ints, outer: Ints) -> bool:
    """Whether each of the inner groups lies within one outer group."""
    owners = np.zeros(inner.max() + 1, dtype=np.intp)
    owners[inner] = outer
    return bool((owners[inner] == outer).all())
