"""Whiten columns, and partial the fixed effects and the regressors out of them.

What each unit has to itself, such as its level and its trend, goes by projecting that unit's line.
What units share, such as date effects, goes through the square matrix of its cross-products after
that, which is exact for unbalanced panels too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats, floats
from pygets.core.ols import invert_triangle
from pygets.panel.effects import Effects
from pygets.panel.layout import EVERY_UNIT, Layout, UnitNumbers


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
