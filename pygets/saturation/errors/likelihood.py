"""The autoregression of a regression's errors: its exact likelihood, and the choice of its lags."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.autoregression import LARGEST_PARTIAL, Spacing, polynomial
from pygets.core.error_model import ErrorModel
from pygets.saturation.errors.options import ErrorOptions

_BOUND = math.atanh(LARGEST_PARTIAL)
_LEAST_INNOVATION = 1e-11  # as a share of the variance; covariances keep no digits below it
_SAFE_INNOVATION, _MANY_CELLS = 1e-5, 10_000
_STEP = 1e-3
_MOST_ITERATIONS = 40


class Likelihood:
    """−2 ln L as a function of the partial autocorrelations, for a model's orders and variances.

    `columns` are an orthonormal basis of the regressors, then the least-squares residuals. The
    restricted likelihood is that of the residuals, so the regressors do not bias it.
    """

    def __init__(self, columns: Floats, model: ErrorModel, *, restricted: bool) -> None:
        self.model, self.restricted, (n, width) = model, restricted, columns.shape
        self.count = n - (width - 1) * restricted
        self.lags = np.flatnonzero(polynomial(np.full(len(model.partials), 0.3), model.period))
        self.spacing = Spacing.of(model.times, model.order + model.period)
        scales, rows = 1 / np.sqrt(model.variances), self.spacing.regular
        lagged = columns[rows[:, None] - self.lags] * scales[rows, None, None]
        lagged = lagged.reshape(len(rows), len(self.lags) * width)
        if len(rows) > 2 * lagged.shape[1]:
            lagged = _condensed(lagged, float(np.prod(1 - model.partials**2)))
        by_lag = lagged.reshape(len(lagged), len(self.lags), width).swapaxes(0, 1)
        self.lagged, self.width = by_lag.reshape(len(self.lags), -1), width
        self.runs = [
            (columns[rows], scales[rows[:, known:], None])
            for rows, _, known in self.spacing.stretches
        ]

    def __call__(self, partials: Floats) -> Floats:
        """For each row of parameters, up to a constant that all orders share."""
        terms, count = polynomial(partials, self.model.period), len(partials)
        parts = [(terms[:, self.lags] @ self.lagged).reshape(count, -1, self.width)]
        value = np.zeros(count)
        try:
            filters = self.spacing.filters(terms)
            for (values, scales), weights in zip(self.runs, filters, strict=True):
                parts.append((weights[:, None] @ values * scales).reshape(count, -1, self.width))
                known = weights.shape[2] - weights.shape[1]
                value -= 2 * len(values) * np.log(weights.diagonal(known, 1, 2)).sum(axis=1)
            white = np.concatenate(parts, axis=1)
            logs = 2 * np.log(np.linalg.cholesky(white.swapaxes(1, 2) @ white).diagonal(0, 1, 2))
        except np.linalg.LinAlgError:
            return np.full(count, np.inf)
        return np.asarray(value + self.count * logs[:, -1] + self.restricted * logs[:, :-1].sum(1))

    def fitted(self, tolerance: float) -> tuple[ErrorModel, float]:
        """Newton's method from the model's own values, with all differences taken in one call."""
        size = len(self.model.partials)
        if not size:
            return self.model, float(self(np.empty((1, 0)))[0])
        best = point = np.arctanh(np.clip(self.model.partials, -0.99, 0.99))
        least, step = math.inf, -point
        for _ in range(_MOST_ITERATIONS):
            values = np.full(1, np.inf)
            if np.prod(1 - np.tanh(point) ** 2) > _LEAST_INNOVATION:
                values = self(np.tanh(point + _STEP * _stencil(size)))
            if values[0] < least:
                best, least = point, float(values[0])
                step, promise = _newton_step(values, point)
                if promise < tolerance:
                    break
            elif math.isinf(least):  # the start itself is out of bounds
                best = best / 2
                step = np.zeros(size)
            elif np.abs(step := step / 3).max() < 1e-6:
                break
            point = np.clip(best + step, -_BOUND, _BOUND)
        return replace(self.model, partials=np.tanh(best)), least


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


def _newton_step(values: Floats, point: Floats) -> tuple[Floats, float]:
    """A step downhill, and the fall that it promises."""
    size, rises = len(point), values - values[0]
    up, down = rises[1 : size + 1], rises[size + 1 : 2 * size + 1]
    slope, curvature = (up - down) / (2 * _STEP), np.diag(up + down)
    for rise, (i, j) in zip(rises[2 * size + 1 :], combinations(range(size), 2), strict=True):
        curvature[i, j] = curvature[j, i] = rise - up[i] - up[j]
    free = (np.abs(point) < _BOUND) | (slope * point > 0)
    roots, axes = np.linalg.eigh(curvature * np.outer(free, free) / _STEP**2)
    step = -axes @ ((slope * free) @ axes / np.maximum(np.abs(roots), 1e-6))
    return step / max(1.0, float(np.abs(step).max())), float(-slope @ step / 2)


LONGEST_ORDER = 4
_ROWS_PER_LAG = 8
_FEWEST_CYCLES = 3
_GUESS = 0.3  # where no two rows are that far apart; at 0 the likelihood would have no slope
_TOLERANCE = 0.01
_NEAR = 4.0  # a quick estimate this close to the best earns an exact fit


def lag_price(order: int, period: int, n: int) -> float:
    """The first lag is cheap, as to miss it is to find false steps."""
    return 2.0 * bool(order) + math.log(n) * (max(order - 1, 0) + bool(period))


def select_autoregression(
    columns: Floats, resid: Floats, model: ErrorModel, options: ErrorOptions
) -> ErrorModel:
    """By restricted likelihood, among the orders that quick estimates on `resid` make likely."""
    n = len(resid)
    ranked = sorted(_quick_fits(resid, model, options, n - columns.shape[1]), key=lambda q: q[0])
    likely = [start for value, start in ranked[:3] if value < ranked[0][0] + _NEAR]
    if not any(start.order for start in likely):  # indicators bias the quick estimates down
        likely += [s for _, s in ranked if (s.order, s.period) == (1, likely[0].period)]
    fits = [Likelihood(columns, start, restricted=True).fitted(_TOLERANCE) for start in likely]
    return min(fits, key=lambda fit: fit[1] + lag_price(fit[0].order, fit[0].period, n))[0]


def _quick_fits(
    resid: Floats, model: ErrorModel, options: ErrorOptions, df: int
) -> Iterator[tuple[float, ErrorModel]]:
    """Burg's estimates for each order that is allowed, with their penalised likelihoods."""
    n, places = len(resid), model.times - model.times[0]
    series, weights = np.full(places[-1] + 1, np.nan), np.zeros(places[-1] + 1)
    series[places], weights[places] = resid, 1 / model.variances
    longest = min(LONGEST_ORDER, max(df // _ROWS_PER_LAG, df > 2))
    orders = range(longest + 1) if options.order is None else [options.order]
    periods = [options.period] if options.seasonal else [0]
    if options.seasonal is None and options.period and df >= _FEWEST_CYCLES * options.period:
        periods.append(options.period)
    forward, backward, partials, fit = series, series, list[float](), 0.0
    for order in range(orders[-1] + 1):
        if order:
            forward, backward = forward[1:], backward[:-1]
            partials.append(_correlation(forward, backward, weights))
            forward, backward = forward - partials[-1] * backward, backward - partials[-1] * forward
            fit += n * math.log(1 - partials[-1] ** 2)
        for period in periods if order in orders else ():
            seasonal = (
                [_correlation(forward[period:], forward[:-period], weights)] if period else []
            )
            value = fit + sum(n * math.log(1 - each**2) for each in seasonal)
            start = replace(
                model, partials=np.array([p or _GUESS for p in partials + seasonal]), period=period
            )
            yield value + lag_price(order, period, n), start


def _correlation(later: Floats, earlier: Floats, weights: Floats) -> float:
    weights, products = weights[len(weights) - len(later) :], later * earlier
    seen = ~np.isnan(products)
    total = float(weights[seen] @ (later**2 + earlier**2)[seen])
    value = 2 * float(weights[seen] @ products[seen]) / total if total else 0.0
    return min(max(value, -0.999999), 0.999999)
