"""The exact likelihood of a regression's autocorrelated errors, and its maximum."""

import math
from functools import cache
from itertools import combinations

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.autoregression import LARGEST_PARTIAL, Autocorrelated, Spacing, polynomial
from pygets.core.banded import recursion
from pygets.core.ols import rounding_rss

_BOUND = math.atanh(LARGEST_PARTIAL)
_MA_BOUND = math.atanh(0.999)  # at −1 the errors would have no long-run variance
_LEAST_INNOVATION = 1e-11  # as a share of the variance; covariances keep no digits below it
_SAFE_INNOVATION = 1e-5  # the same share, from which cross products keep enough digits
_MANY_CELLS = 10_000  # from here they are quicker than a QR decomposition
_STEP = 1e-3  # of the finite differences
_MOST_ITERATIONS = 40


def basis_and_resid(y: Floats, x: Floats) -> Floats | None:
    """Orthonormal columns, n × (k + 1), that span x and then y. None if the fit is exact."""
    basis = np.linalg.qr(x)[0]
    resid = y - basis @ (basis.T @ y)
    resid -= basis @ (basis.T @ resid)
    if (rss := float(resid @ resid)) <= 100 * rounding_rss(y):
        return None
    return np.column_stack([basis, resid / math.sqrt(rss)])


class Likelihood:
    """−2 ln L as a function of the lags' parameters, for a model's orders and variances.

    `columns` come from `basis_and_resid`. The restricted likelihood is that of the residuals, so
    the regressors do not bias it.
    """

    def __init__(
        self,
        columns: Floats,
        model: Autocorrelated,
        times: Ints,
        variances: Floats,
        *,
        restricted: bool,
    ) -> None:
        self.model, self.restricted, (n, width) = model, restricted, columns.shape
        self.count = n - (width - 1) * restricted
        self.lags = np.flatnonzero(polynomial(np.full(len(model.partials), 0.3), model.period))
        self.spacing, self.scales = Spacing.of(times, model), 1 / np.sqrt(variances)
        rows = self.spacing.regular
        lagged = np.ascontiguousarray(columns).take(rows[:, None] - self.lags, axis=0)
        if not len(model.ma):  # rows are then whitened one by one, so only their products matter
            lagged *= self.scales[rows, None, None]
            lagged = lagged.reshape(-1, len(self.lags) * width)
            if len(rows) > 2 * lagged.shape[1]:
                lagged = _condensed(lagged, model.innovation_share)
        by_lag = lagged.reshape(len(lagged), len(self.lags), width).swapaxes(0, 1)
        self.lagged, self.width = by_lag.reshape(len(self.lags), -1), width
        self.runs = [columns[rows] for rows, _, _ in self.spacing.stretches]

    def __call__(self, parameters: Floats) -> Floats:
        """For each row of partials and then any θ, up to a constant that all orders share."""
        size, count = len(self.model.partials), len(parameters)
        terms, ma = polynomial(parameters[:, :size], self.model.period), parameters[:, size:]
        regular = (terms[:, self.lags] @ self.lagged).reshape(count, -1, self.width)
        try:
            filters = self.spacing.filters(terms, ma)
            if ma.size:
                white, value = self._with_moving_average(regular, filters, ma)
            else:
                white, value = self._row_by_row(regular, filters)
            logs = 2 * np.log(np.linalg.cholesky(white.swapaxes(1, 2) @ white).diagonal(0, 1, 2))
        except np.linalg.LinAlgError:
            return np.full(count, np.inf)
        return np.asarray(value + self.count * logs[:, -1] + self.restricted * logs[:, :-1].sum(1))

    def _row_by_row(self, regular: Floats, filters: list[Floats]) -> tuple[Floats, Floats]:
        """The whitened columns in any order, models × rows × columns, and −2 ln det W."""
        parts, value = [regular], np.zeros(len(regular))
        stretches = zip(self.spacing.stretches, self.runs, filters, strict=True)
        for (rows, _, known), values, weights in stretches:
            part = weights[:, None] @ values * self.scales[rows[:, known:], None]
            parts.append(part.reshape(len(regular), -1, self.width))
            value -= 2 * len(values) * np.log(weights.diagonal(known, 1, 2)).sum(axis=1)
        return np.concatenate(parts, axis=1), value

    def _with_moving_average(
        self, regular: Floats, filters: list[Floats], ma: Floats
    ) -> tuple[Floats, Floats]:
        """The same in time order. One recursion runs through all the models in turn."""
        spacing, n = self.spacing, len(self.scales)
        own, carry = spacing.moving_average(filters, ma, n)
        white = np.empty((len(ma), n, self.width))
        white[:, spacing.regular] = regular * own[:, spacing.regular, None]
        stretches = zip(spacing.stretches, self.runs, filters, strict=True)
        for (rows, _, known), values, weights in stretches:
            white[:, rows[:, known:]] = weights[:, None] @ values
        white = recursion(carry.ravel(), white.reshape(-1, self.width)).reshape(white.shape)
        return white * self.scales[:, None], -2 * np.log(own).sum(axis=1)

    def fitted(self, tolerance: float) -> tuple[Floats, float]:
        """The best parameters and their value, by Newton's method from the model's own."""
        start, lags = np.append(self.model.partials, self.model.ma), len(self.model.partials)
        if not (size := len(start)):
            return np.empty(0), float(self(np.empty((1, 0)))[0])
        best = point = np.arctanh(np.clip(start, -0.99, 0.99))
        bounds = np.where(np.arange(size) < lags, _BOUND, _MA_BOUND)
        least, step = math.inf, -point
        for _ in range(_MOST_ITERATIONS):
            values = np.full(1, np.inf)
            if np.prod(1 - np.tanh(point[:lags]) ** 2) > _LEAST_INNOVATION:
                values = self(np.tanh(point + _STEP * _stencil(size)))
            if values[0] < least:
                best, least = point, float(values[0])
                step, promise = _newton_step(values, point, bounds)
                if promise < tolerance:
                    break
            elif math.isinf(least):  # the start itself is out of bounds
                best = best / 2
                step = np.zeros(size)
            elif np.abs(step := step / 3).max() < 1e-6:
                break
            point = np.clip(best + step, -bounds, bounds)
        return np.tanh(best), least


def _condensed(rows: Floats, innovation_share: float) -> Floats:
    """A square matrix with the same cross products. Forming those is quick, but costs digits."""
    if innovation_share < _SAFE_INNOVATION or rows.size < _MANY_CELLS:
        return np.asarray(np.linalg.qr(rows, mode="r"))
    roots, axes = np.linalg.eigh(rows.T @ rows)
    return np.asarray((axes * np.sqrt(np.maximum(roots, 0))).T)


@cache
def _stencil(size: int) -> Floats:
    """The centre, a step up and down each axis, and a step up each two."""
    axes = np.eye(size)
    return np.array([np.zeros(size), *axes, *-axes, *(a + b for a, b in combinations(axes, 2))])


def _newton_step(values: Floats, point: Floats, bounds: Floats) -> tuple[Floats, float]:
    """A step downhill, and the fall that it promises."""
    size, rises = len(point), values - values[0]
    up, down = rises[1 : size + 1], rises[size + 1 : 2 * size + 1]
    slope, curvature = (up - down) / (2 * _STEP), np.diag(up + down)
    for rise, (i, j) in zip(rises[2 * size + 1 :], combinations(range(size), 2), strict=True):
        curvature[i, j] = curvature[j, i] = rise - up[i] - up[j]
    free = (np.abs(point) < bounds) | (slope * point > 0)
    roots, axes = np.linalg.eigh(curvature * np.outer(free, free) / _STEP**2)
    step = -axes @ ((slope * free) @ axes / np.maximum(np.abs(roots), 1e-6))
    return step / max(1.0, float(np.abs(step).max())), float(-slope @ step / 2)
