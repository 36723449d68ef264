"""Whiten columns, and partial the fixed effects, other absorbed terms and the regressors out.

What each unit has to itself, such as its level and its trend, goes by projecting that unit's line.
What units share, such as date effects, goes through the square matrix of its cross-products after
that, which is exact for unbalanced panels too. No dummy is ever built.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.limits import refuse_above
from pygets.core.ols import invert_triangle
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
            linked = self.layout.first_linked_dates[: None if self.by_unit else 0]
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


@dataclass(frozen=True, eq=False)
class Whitening:
    """W, which makes the errors white. It acts on lines, as `Layout.by_unit` makes them.

    `bands[j]` holds each row's weight on the row j places before it.
    """

    bands: Floats

    @classmethod
    def of(cls, layout: Layout, scales: Floats, correlations: Floats, order: int) -> "Whitening":
        """For errors that are a stationary autoregression divided by each row's scale.

        `correlations` holds its autocovariances by lag, for innovations of variance 1. A row is
        conditioned on the `order` rows before it, however far back a gap puts them. That is
        exact for order 1, and for any order away from gaps.
        """
        if order == 0:
            return cls(layout.by_unit(scales)[None])
        rows, back = np.arange(len(layout))[:, None], np.arange(order + 1)
        exists = back <= layout.place[:, None]
        sources = np.where(exists, rows - back, 0)
        ages = np.where(exists, layout.period[:, None] - layout.period[sources], -1)
        unusual = (ages != back).any(axis=1)
        patterns = np.vstack([back, ages[unusual]])
        known = (patterns >= 0)[:, :, None] & (patterns >= 0)[:, None]
        apart = np.abs(patterns[:, :, None] - patterns[:, None]) * known
        precision = np.linalg.inv(np.where(known, correlations[apart], np.eye(order + 1)))[:, 0]
        filters = (precision / np.sqrt(precision[:, :1]))[np.cumsum(unusual) * unusual]
        return cls(layout.by_unit((filters * scales[sources]).T))

    def __call__(self, lines: Floats, units: UnitNumbers = EVERY_UNIT) -> Floats:
        result = lines * self.bands[0][units]
        for lag, band in enumerate(self.bands[1:], 1):
            result[..., lag:] += lines[..., :-lag] * band[units][..., lag:]
        return np.asarray(result)

    def adjoint(self, lines: Floats, units: UnitNumbers = EVERY_UNIT) -> Floats:
        result = lines * self.bands[0][units]
        for lag, band in enumerate(self.bands[1:], 1):
            result[..., :-lag] += lines[..., lag:] * band[units][..., lag:]
        return np.asarray(result)

    def scaled(self, scales: Floats) -> "Whitening":
        """With each whitened row multiplied by its scale."""
        return Whitening(self.bands * scales)

    @property
    def diagonal(self) -> Floats:
        """Each row's weight on itself, by unit: 1 over its innovation's standard deviation."""
        return np.asarray(self.bands[0])

    @property
    def has_lags(self) -> bool:
        return len(self.bands) > 1

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.bands[0][self.bands[0] > 0]).sum())


class Absorber:
    """Columns are lines, as `Layout.by_unit` makes them, after any leading axes."""

    def __init__(self, effects: Effects, whitening: Whitening, x: Floats) -> None:
        self.layout, self.effects, self.whitening, self._x = effects.layout, effects, whitening, x
        # Each unit's own lines, made orthonormal once whitened, and the same before whitening.
        self._own, self._unwhitened = own, raw = whitening(effects.own), effects.own.copy()
        self._own_norms = np.zeros(own.shape[:2])
        for j in range(len(own)):
            for i in range(j):
                shares = np.einsum("ut,ut->u", own[i], own[j])[:, None]
                own[j] -= shares * own[i]
                raw[j] -= shares * raw[i]
            self._own_norms[j] = norms = np.linalg.norm(own[j], axis=1)
            divisors = np.where(norms > 0, norms, 1)[:, None]
            own[j] /= divisors
            raw[j] /= divisors
        self._shared_root = self._root_of_shared() if effects.shared else np.empty((0, 0))

    @cached_property
    def _regressors(self) -> tuple[Floats, Floats]:
        """The QR decomposition of the regressors less the effects, with Q as lines."""
        # A second pass recovers the digits lost when the effects dwarf the rest.
        once = self.without_effects(self.whitening(self.layout.by_unit(self._x.T)))
        q, r = np.linalg.qr(self.layout.by_row(self.without_effects(once)).T)
        return self.layout.by_unit(floats(q.T)), floats(r)

    @property
    def basis(self) -> Floats:
        """The regressors less the effects, made orthonormal: rows by regressors."""
        return self.layout.by_row(self._regressors[0]).T

    @property
    def rank(self) -> int:
        """The number of independent effects and regressors."""
        return int(np.count_nonzero(self._own_norms) + self.n_shared + self._x.shape[1])

    @property
    def n_shared(self) -> int:
        """The number of independent effects that units share."""
        return int(self._shared_root.shape[1])

    @property
    def floats_each(self) -> int:
        """About what one unit's candidate takes to store."""
        return max(self.layout.width, self.effects.n_shared)

    @property
    def log_determinant(self) -> float:
        """Of the cross-products of the whitened effects and regressors."""
        pivots = np.abs(np.diag(self._regressors[1]))
        root = self._shared_root[self._shared_root.any(axis=1)]
        units = np.log(self._own_norms[self._own_norms > 0]).sum()
        return 2 * float(units + np.log(pivots).sum() - np.log(np.abs(np.diag(root))).sum())

    @cached_property
    def own(self) -> Floats:
        """What the units have to themselves, as orthonormal vectors of rows within each unit."""
        return self.layout.by_row(self._own)

    @cached_property
    def row_df(self) -> Floats:
        """About one less each row's leverage: what its unit's and its date's effects leave."""
        share = np.zeros(self.layout.present.shape)
        for groups, values in self.effects.shared:
            squares = np.square(self.whitening.diagonal * values)
            totals = np.bincount(groups.ravel(), squares.ravel())
            share = np.maximum(share, squares / np.maximum(totals, 1e-300)[groups])
        left = (1 - np.square(self.own).sum(axis=0)) * (1 - self.layout.by_row(share))
        return np.asarray(np.maximum(left, 0))

    def demeaned(self, white: Floats, units: UnitNumbers = EVERY_UNIT) -> Floats:
        """Less what each unit has to itself."""
        for lines in self._own:
            line = lines[units]
            white = white - line * np.einsum("...t,...t->...", white, line)[..., None]
        return white

    def without_effects(self, white: Floats) -> Floats:
        white = self.demeaned(white)
        if not self.n_shared:
            return white
        return white - self.demeaned(self.whitening(self.effects.spread(self._shared_coef(white))))

    def residuals(self, white: Floats, passes: int = 2) -> Floats:
        """Whitened lines less their fit on the effects and the regressors."""
        basis = self._regressors[0]
        basis = basis.reshape(len(basis), self.layout.present.size)
        for _ in range(passes):
            white = self.without_effects(white)
            flat = white.reshape(-1, self.layout.present.size)
            white = white - (flat @ basis.T @ basis).reshape(white.shape)
        return white

    def columns(self, values: Floats, passes: int = 2) -> Floats:
        """`residuals` for a vector or the columns of a matrix, on the data's scale and by row."""
        layout = self.layout
        return layout.by_row(self.residuals(self.whitening(layout.by_unit(values.T)), passes)).T

    def free(self, white: Floats) -> Floats:
        """The same for columns that are white already."""
        return self.layout.by_row(self.residuals(self.layout.by_unit(white.T))).T

    def shared(self, demeaned: Floats, units: UnitNumbers) -> Floats:
        """The coordinates of single units' lines in the space that all units share.

        That space holds the shared effects and then the regressors, in an orthonormal basis.
        """
        on_x = np.einsum("...t,k...t->...k", demeaned, self._regressors[0][:, units])
        if not self.n_shared:
            return np.asarray(on_x)
        sums = self.effects.sums(self.whitening.adjoint(demeaned, units), units)
        return np.concatenate([sums @ self._shared_root, on_x], axis=-1)

    def slopes(self, values: Floats) -> Floats:
        """The regressors' coefficients in the fit of a vector or of each column of a matrix."""
        white = self.without_effects(self.whitening(self.layout.by_unit(values.T)))
        return np.asarray(
            self.slope_root @ np.tensordot(self._regressors[0], white, ((1, 2), (-2, -1)))
        )

    @cached_property
    def slope_root(self) -> Floats:
        """Times its transpose, the inverse of the regressors' cross-products."""
        return invert_triangle(self._regressors[1])

    def fitted_effects(self, values: Floats) -> tuple[Floats, Floats]:
        """In the fit of a column on the effects alone: the own part by row, and the shared coef."""
        lines, coef = self.layout.by_unit(values), np.zeros(self.effects.n_shared)
        if self.n_shared:
            coef = self._shared_coef(self.demeaned(self.whitening(lines)))
            lines = lines - self.effects.spread(coef)
        shares = np.einsum("qut,ut->qu", self._own, self.whitening(lines))
        return self.layout.by_row(np.einsum("qut,qu->ut", self._unwhitened, shares)), coef

    def net_of_effects(self, values: Floats) -> Floats:
        """A column less that fit, on the data's scale."""
        own, coef = self.fitted_effects(values)
        return values - own - (self.layout.by_row(self.effects.spread(coef)) if len(coef) else 0)

    def _shared_coef(self, demeaned: Floats) -> Floats:
        totals = self.effects.totals(self.whitening.adjoint(demeaned))
        return np.asarray(totals @ self._shared_root @ self._shared_root.T)

    def _root_of_shared(self) -> Floats:
        """Times its transpose, a generalised inverse of the shared effects' cross-products."""
        effects, free = self.effects, self.effects.independent
        own = effects.sums(self.whitening.adjoint(self._own), EVERY_UNIT)
        own = own.reshape(-1, effects.n_shared)
        square = (effects.products(self.whitening.bands) - own.T @ own)[np.ix_(free, free)]
        root = np.zeros((effects.n_shared, len(free)))
        root[free] = invert_triangle(floats(np.linalg.cholesky(square).T))
        return root
