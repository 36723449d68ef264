"""The choice of the lags in a regression's errors."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.error_model import ErrorModel
from pygets.saturation.errors.options import ErrorOptions

_LONGEST_ORDER = 4
_ROWS_PER_LAG = 8  # degrees of freedom; with fewer, the likelihood favours long orders by chance
_FEWEST_CYCLES = 3  # years, for a seasonal factor
_GUESS = 0.3  # where no two rows are that far apart; at 0 the likelihood would have no slope
_TOLERANCE = 0.01  # in −2 ln L, far below any price
_NEAR = 4.0  # a quick estimate this close to the best earns an exact fit


def select_autoregression(
    columns: Floats, resid: Floats, model: ErrorModel, options: ErrorOptions
) -> ErrorModel:
    """By restricted likelihood, among the orders that quick estimates on `resid` make likely."""
    n = len(resid)
    ranked = sorted(_quick_fits(resid, model, options, n - columns.shape[1]), key=lambda q: q[0])
    likely = [start for value, start in ranked[:3] if value < ranked[0][0] + _NEAR]
    if not any(start.order for start in likely):  # indicators bias the quick estimates down
        likely += [s for _, s in ranked if (s.order, s.period) == (1, likely[0].period)]
    fits = [start.maximised(columns, _TOLERANCE, restricted=True) for start in likely]
    return min(fits, key=lambda fit: fit[1] + fit[0].lag_price(n))[0]


def _quick_fits(
    resid: Floats, model: ErrorModel, options: ErrorOptions, df: int
) -> Iterator[tuple[float, ErrorModel]]:
    """Burg's estimates for each order that is allowed, with their penalised likelihoods."""
    n, places = len(resid), model.times - model.times[0]
    series, weights = np.full(places[-1] + 1, np.nan), np.zeros(places[-1] + 1)
    series[places], weights[places] = resid, 1 / model.variances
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
