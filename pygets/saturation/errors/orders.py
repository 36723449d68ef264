"""The choice of the lags in a regression's errors."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.autoregression import lag_price, partial_autocorrelations
from pygets.core.banded import recursion
from pygets.core.error_model import ErrorModel
from pygets.saturation.errors.options import ErrorOptions

_LONGEST_ORDER = 4
_ROWS_PER_LAG = 8  # degrees of freedom; with fewer, the likelihood favours long orders by chance
_FEWEST_CYCLES = 3  # years, for a seasonal factor
_GUESS = 0.3  # where no two rows are that far apart; at 0 the likelihood would have no slope
_TOLERANCE = 0.01  # in −2 ln L, far below any price
_NEAR = 4.0  # a quick estimate this close to the best earns an exact fit
_NEAR_MA = 2.0  # the same for a moving average, whose exact fit costs more
_FEWEST_FOR_MA = 40  # degrees of freedom; with fewer, θ piles up at ±1
_LONGEST_BESIDE_MA = 2  # a moving average is there to spare further lags
_THETAS = np.array([0, -0.94, -0.86, -0.76, -0.63, -0.46, -0.25, 0.3, 0.6, 0.85])


def select_autoregression(
    columns: Floats, resid: Floats, model: ErrorModel, options: ErrorOptions, last: ErrorModel
) -> ErrorModel:
    """By restricted likelihood, among the orders that quick estimates on `resid` make likely.

    `model` gives the variances. `last` is the latest estimate, which may save iterations.
    """
    n, model = len(resid), replace(model, ma=np.empty(0))
    ranked = sorted(_quick_fits(resid, model, options, n - columns.shape[1]), key=lambda q: q[0])
    likely = [start for value, start in ranked[:3] if value < ranked[0][0] + _NEAR]
    if not any(start.order for start in likely):  # indicators bias the quick estimates down
        likely += [s for _, s in ranked if (s.order, s.period) == (1, likely[0].period)]
    fits = [start.maximised(columns, _TOLERANCE, restricted=True) for start in likely]
    best, value = min(fits, key=lambda fit: fit[1] + fit[0].lag_price(n))
    df = n - columns.shape[1]
    if options.ma is False or (options.ma is None and df < _FEWEST_FOR_MA):
        return best
    start, promise = _quick_moving_average(resid, best, options)
    if not options.ma and promise < -_NEAR_MA:
        return best
    if len(last.ma) and (last.order, last.period) == (start.order, start.period):
        start = replace(start, partials=last.partials, ma=last.ma)
    mixed, rival = start.maximised(columns, _TOLERANCE, restricted=True)
    # A negative θ with no persistence left is overdifferencing, where false steps would feed it.
    usable = mixed.ma[0] > 0 or mixed.persistence > 0
    wins = usable and rival + mixed.lag_price(n) < value + best.lag_price(n)
    return mixed if options.ma or wins else best


def _quick_moving_average(
    resid: Floats, model: ErrorModel, options: ErrorOptions
) -> tuple[ErrorModel, float]:
    """The best start with a moving average, and what it promises to take off `model`'s criterion.

    For each θ on a grid, the series is filtered by 1/(1 + θL) and regressed on its own lags.
    """
    series, weights = _on_the_calendar(resid, model)
    seasonal, n = model.partials[model.order :], len(resid)
    if model.period:
        series = series[model.period :] - seasonal * series[: -model.period]
    orders = range(_LONGEST_BESIDE_MA + 1) if options.order is None else [options.order]
    reach = max(orders[-1], model.order)
    lagged = np.column_stack([series[reach - lag : len(series) - lag] for lag in range(reach + 1)])
    lagged = np.roll(np.where(np.isnan(lagged).any(axis=1, keepdims=True), 0, lagged), -1, axis=1)
    carry = np.repeat(-_THETAS[:, None], len(lagged), axis=1)
    carry[:, 0] = 0
    white = recursion(carry.ravel(), np.tile(lagged, (len(_THETAS), 1)))
    white = white.reshape(len(_THETAS), *lagged.shape) * np.sqrt(weights[-len(lagged) :, None])
    products = white.swapaxes(1, 2) @ white
    ridge = 1e-12 * products[:, -1:, -1:] + 1e-300  # exact lags must not stop the decomposition
    roots = np.linalg.cholesky(products + ridge * np.eye(reach + 1))
    values = n * np.log(np.cumsum(roots[:, -1, ::-1] ** 2, axis=1)[:, ::-1])  # θ × orders
    prices = [lag_price(order, model.period, n, ma=1) for order in orders]
    priced = values[1:, orders] + prices
    theta, place = np.unravel_index(priced.argmin(), priced.shape)
    root, order = roots[1 + theta], orders[int(place)]
    partials = partial_autocorrelations(np.linalg.solve(root[:order, :order].T, root[-1, :order]))
    start = replace(model, partials=np.append(partials, seasonal), ma=_THETAS[[1 + theta]])
    return start, float(values[0, model.order] + model.lag_price(n) - priced.min())


def _on_the_calendar(resid: Floats, model: ErrorModel) -> tuple[Floats, Floats]:
    """The residuals and their weights in every period, with NaN and 0 where a row is missing."""
    places = model.times - model.times[0]
    series, weights = np.full(places[-1] + 1, np.nan), np.zeros(places[-1] + 1)
    series[places], weights[places] = resid, 1 / model.variances
    return series, weights


def _quick_fits(
    resid: Floats, model: ErrorModel, options: ErrorOptions, df: int
) -> Iterator[tuple[float, ErrorModel]]:
    """Burg's estimates for each order that is allowed, with their penalised likelihoods."""
    n, (series, weights) = len(resid), _on_the_calendar(resid, model)
    longest = min(_LONGEST_ORDER, max(df // _ROWS_PER_LAG, df > 2))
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
            yield value + start.lag_price(n), start


def _correlation(later: Floats, earlier: Floats, weights: Floats) -> float:
    weights, products = weights[len(weights) - len(later) :], later * earlier
    seen = ~np.isnan(products)
    total = float(weights[seen] @ (later**2 + earlier**2)[seen])
    value = 2 * float(weights[seen] @ products[seen]) / total if total else 0.0
    return min(max(value, -0.999999), 0.999999)
