"""Which lags a regression needs, chosen from the data."""

from collections.abc import Mapping

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.ols import residuals, rounding_rss
from pygets.inputs.calendars import seasons
from pygets.inputs.timeline import Timeline

_SHORT_LAGS = (1, 2, 3, 4)
_ROWS_A_LAG = 5  # with fewer, a lag can fit the sample by chance


def lag_prices(timeline: Timeline, cheap: int = 0) -> dict[int, float]:
    """The lags worth trying, and what each must take off n·ln RSS.

    They are the first four and those of a season; undated rows may be monthly. The price is
    Schwarz's, but Akaike's for the first `cheap` lags.
    """
    n, season = len(timeline), seasons(timeline.calendar)
    period = 12 if season is None else len(np.unique(season))
    lags = sorted({*_SHORT_LAGS, period, period + 1})
    return {k: 2.0 if k <= cheap else float(np.log(n)) for k in lags if k * _ROWS_A_LAG <= n}


def choose_lags(y: Floats, x: Floats, lagged: Floats, prices: Mapping[int, float]) -> list[int]:
    """Add lags to the regression of y on x, the best first, while each is worth its price.

    `lagged` has a column for each key of `prices`.
    """
    (n, k), lags, costs = x.shape, list(prices), np.array(list(prices.values()))
    both = residuals(np.column_stack([lagged, y]), x)
    # What is left of a lag that the other columns span is rounding error, and below this.
    least = (1e-26 * lagged**2 + 1e-14 * both[:, :-1] ** 2).sum(axis=0) + 1e-300
    chosen: list[int] = []
    while len(chosen) < min(len(lags), (n - k) // _ROWS_A_LAG):
        squares = (both**2).sum(axis=0)
        if squares[-1] <= rounding_rss(y):
            break
        norms = np.where(squares[:-1] > least, squares[:-1], np.inf)
        shares = (both[:, -1] @ both[:, :-1]) ** 2 / norms / squares[-1]
        gains = -(n - k) * np.log(np.maximum(1 - shares, 1e-300)) - costs
        if gains[best := int(gains.argmax())] <= 0:
            break
        chosen.append(lags[best])
        both = both - np.outer(both[:, best], both[:, best] @ both / squares[best])
    return sorted(chosen)
