"""Whiten columns, and partial the fixed effects and the regressors out of them.

Unit effects go by demeaning each unit's line. Date effects go through the square matrix of their
cross-products after that, which is exact for unbalanced panels too. No dummy is ever built.
"""

from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.ols import invert_triangle
from pygets.panel.layout import Layout
from pygets.panel.whitening import EVERY_UNIT, Units, Whitening

EFFECTS = ("twoways", "individual", "time", "none")


class Absorber:
    """Columns are lines, as `Layout.by_unit` makes them, after any leading axes."""

    def __init__(self, layout: Layout, effect: str, whitening: Whitening, x: Floats) -> None:
        self.layout, self.whitening = layout, whitening
        self.by_unit, self.by_date = effect in EFFECTS[:2], effect in EFFECTS[::2]
        level = whitening(layout.present)
        self.level_norms = np.linalg.norm(level, axis=1)
        self._level = level / self.level_norms[:, None]
        self._date_root = self._root_of_dates() if self.by_date else np.empty((0, 0))
        self._x = x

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
        return int(self.by_unit * len(self._level) + self._date_root.shape[1] + self._x.shape[1])

    @property
    def log_determinant(self) -> float:
        """Of the cross-products of the whitened effects and regressors."""
        pivots = np.abs(np.diag(self._regressors[1]))
        root = self._date_root[self._date_root.any(axis=1)]
        units = np.log(self.level_norms).sum() * self.by_unit
        return 2 * float(units + np.log(pivots).sum() - np.log(np.abs(np.diag(root))).sum())

    @cached_property
    def levels(self) -> Floats:
        """By row, the unit effects as orthonormal columns."""
        return self.layout.by_row(self._level) * self.by_unit

    @cached_property
    def row_df(self) -> Floats:
        """About one less each row's leverage: what its unit's and its date's effects leave."""
        date, precision = self.layout.date, self.layout.by_row(self.whitening.diagonal) ** 2
        share = precision / np.bincount(date, precision)[date] * self.by_date
        return np.asarray(np.maximum((1 - self.levels**2) * (1 - share), 0))

    def demeaned(self, white: Floats, units: Units = EVERY_UNIT) -> Floats:
        if not self.by_unit:
            return white
        level = self._level[units]
        return np.asarray(white - level * np.einsum("...t,...t->...", white, level)[..., None])

    def without_effects(self, white: Floats) -> Floats:
        white = self.demeaned(white)
        if not self.by_date:
            return white
        spread = self._date_effects(white)[..., self.layout.line_dates]
        return white - self.demeaned(self.whitening(spread))

    def residuals(self, white: Floats, passes: int = 2) -> Floats:
        """Whitened lines less their fit on the effects and the regressors."""
        basis = self._regressors[0]
        basis = basis.reshape(len(basis), self._level.size)
        for _ in range(passes):
            white = self.without_effects(white)
            flat = white.reshape(-1, self._level.size)
            white = white - (flat @ basis.T @ basis).reshape(white.shape)
        return white

    def columns(self, values: Floats, passes: int = 2) -> Floats:
        """`residuals` for a vector or the columns of a matrix, on the data's scale and by row."""
        layout = self.layout
        return layout.by_row(self.residuals(self.whitening(layout.by_unit(values.T)), passes)).T

    def free(self, white: Floats) -> Floats:
        """The same for columns that are white already."""
        return self.layout.by_row(self.residuals(self.layout.by_unit(white.T))).T

    def shared(self, demeaned: Floats, units: Ints) -> Floats:
        """The coordinates of single units' lines in the space that all units share.

        That space holds the date effects and then the regressors, in an orthonormal basis.
        """
        on_x = np.einsum("...t,k...t->...k", demeaned, self._regressors[0][:, units])
        if not self.by_date:
            return np.asarray(on_x)
        on_dates = self._on_dates(self.whitening.adjoint(demeaned, units), units)
        return np.concatenate([on_dates @ self._date_root, on_x], axis=-1)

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

    def effects(self, values: Floats) -> tuple[Floats, Floats]:
        """The effects of the units and of the dates in the fit of one column on them alone."""
        lines, dates = self.layout.by_unit(values), np.zeros(len(self.layout.timeline) + 1)
        if self.by_date:
            dates = self._date_effects(self.demeaned(self.whitening(lines)))
        rest = self.whitening(lines - dates[self.layout.line_dates])
        units = (rest * self._level).sum(axis=1) / self.level_norms * self.by_unit
        first = units[0] * self.by_date  # as in R, the dates carry the first unit's level
        return units - first, dates[:-1] + first

    def _date_effects(self, demeaned: Floats) -> Floats:
        """With one more, of 0, for the cells that hold no row."""
        lines, dates = self.whitening.adjoint(demeaned), self.layout.line_dates.ravel()
        count, leading = len(self._date_root), lines.shape[:-2]
        sums = [np.bincount(dates, each, count) for each in lines.reshape(-1, len(dates))]
        return np.asarray(np.reshape(sums, (*leading, count)) @ self._date_root @ self._date_root.T)

    def _on_dates(self, lines: Floats, units: Units) -> Floats:
        spread = np.zeros((*lines.shape[:-1], len(self.layout.timeline) + 1))
        np.put_along_axis(spread, self.layout.line_dates[units], lines, axis=-1)
        return spread

    def _root_of_dates(self) -> Floats:
        """Times its transpose, a generalised inverse of the date effects' cross-products."""
        layout, count = self.layout, len(self.layout.timeline) + 1
        square, free = self.whitening.dummy_products(layout.line_dates, count), np.arange(count - 1)
        if self.by_unit:
            levels = self._on_dates(self.whitening.adjoint(self._level), EVERY_UNIT)
            square -= levels.T @ levels
            free = np.delete(free, layout.first_linked_dates)
        root = np.zeros((count, len(free)))
        root[free] = invert_triangle(floats(np.linalg.cholesky(square[np.ix_(free, free)]).T))
        return root
