"""The option `errors`, and the series that no stationary autoregression can follow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimator, Support, supports
from pygets.inputs.calendars import seasons
from pygets.inputs.design import Design
from pygets.inputs.timeline import Timeline

_CLEAR = 3.0  # standard errors; for a random walk the 99% point is 0.6
_HOPELESS = 1e4  # the growth of the typical change, from the first rows to the last


def explosive_root(series: Floats) -> float | None:
    """The least-squares coefficient of the first lag, if it is clearly beyond 1 or −1."""
    past, present = series[:-1] - series[:-1].mean(), series[1:] - series[1:].mean()
    if len(past) < 4 or not (spread := float(past @ past)):
        return None
    root = float(past @ present) / spread
    error = math.sqrt(float(np.sum((present - root * past) ** 2)) / (len(past) - 2) / spread)
    return root if abs(root) > 1 + max(_CLEAR * error, 0.5 / len(series)) else None


def refuse_explosion(y: Floats, x: Floats) -> None:
    """The search would spend its indicators on the last rows, and lose its digits on the first."""
    if explosive_root(y) is None:
        return
    changes, tenth = np.abs(np.diff(y)), max(len(y) // 10, 3)
    if not 0 < _HOPELESS * np.median(changes[:tenth]) < np.median(changes[-tenth:]):
        return
    scaled = x / np.linalg.norm(x, axis=0)
    resid = y - scaled @ np.linalg.lstsq(scaled, y, rcond=None)[0]
    if (root := explosive_root(resid)) is not None:
        raise PygetsError(
            f"The series explodes (its root is about {root:.3f}), and errors= needs errors that "
            "are at most a random walk. Model its logarithm or its growth rate."
        )


_LONG_SERIES = 2_000  # rows; with fewer, chance leaves too few outliers to slow the search
_LONGEST_FIXED_ORDER, _LONGEST_PERIOD = 12, 60


@dataclass(frozen=True)
class ErrorOptions:
    """What of the error model is fixed. None leaves a part to be selected."""

    order: int | None = None
    seasonal: bool | None = None
    period: int = 0  # 0 where the calendar has no seasons
    variance: bool = True  # whether steps in it are sought
    ma: bool | None = False
    drift: bool | None = False
    decay: bool | None = False  # None offers fading shocks where impulses are offered

    @property
    def may_persist(self) -> bool:
        seasonal = self.seasonal is not False and self.period > 0
        return self.order != 0 or seasonal or self.ma is not False

    def takes_shortcuts(self, n: int) -> bool:
        """They can change a borderline impulse, and released dicts must keep their numbers."""
        return n >= _LONG_SERIES and any(p is not False for p in (self.ma, self.drift, self.decay))


def read_errors(errors: object, period: int = 0) -> ErrorOptions | None:
    """None for white noise. `period` is the number of seasons in the calendar."""
    if errors is None or errors is False:
        return None
    if errors is True or _is_auto(errors):
        return ErrorOptions(period=period, ma=None, drift=None, decay=None)
    if not isinstance(errors, Mapping):
        raise PygetsError(
            'errors must be "auto", a dict such as {"ar": 2, "variance": False}, or None for '
            f"white noise, not {errors!r}."
        )
    options.reject_unknown("errors", errors, ("ar", "seasonal", "variance", "ma", "drift", "decay"))
    ar, variance = errors.get("ar", "auto"), errors.get("variance", "auto")
    order = None
    if not (ar is True or _is_auto(ar)):
        order = 0 if ar is False else _up_to("ar", ar, 0, _LONGEST_FIXED_ORDER, "an order")
    season, seasonal = errors.get("seasonal", "auto" if order is None else False), None
    if season is True and not period:
        raise PygetsError(
            'The dates are not quarters or months, so give errors the period: {"seasonal": 7}.'
        )
    if isinstance(season, bool):
        seasonal = season
    elif not _is_auto(season):
        seasonal, period = True, _up_to("seasonal", season, 2, _LONGEST_PERIOD, "a period")
    sought = _is_auto(variance) or options.flag('"variance" in errors', variance)
    ma = errors.get("ma", False)
    if not (_is_auto(ma) or isinstance(ma, bool)):
        ma = bool(_up_to("ma", ma, 0, 1, "an order"))
    parts = {"ma": ma, "drift": errors.get("drift", False), "decay": errors.get("decay", False)}
    return ErrorOptions(order, seasonal, period, sought, *map(_switch, parts, parts.values()))


def _switch(key: str, value: object) -> bool | None:
    if not (_is_auto(value) or isinstance(value, bool | np.bool_)):
        raise PygetsError(f'"{key}" in errors must be "auto", True or False, not {value!r}.')
    return None if _is_auto(value) else bool(value)


def errors_for(errors: object, design: Design, estimator: Estimator) -> ErrorOptions | None:
    """`read_errors`, for a model that can have them."""
    if errors is None or (wanted := read_errors(errors, seasonal_period(design))) is None:
        return None
    if not supports(estimator, Support.LEAST_SQUARES):
        raise PygetsError("errors= cannot be combined with a user_estimator. Leave one out.")
    if not isinstance(errors, Mapping) and design.feedback:
        # ARMA errors can all but cancel the response's lags, whose estimates then mean nothing.
        wanted = replace(wanted, ma=False)
    if wanted.may_persist:
        _spanned(design).require_no_gap("the autoregression of the errors")
    reach = (wanted.order or 0) + bool(wanted.ma) + wanted.period * bool(wanted.seasonal)
    if design.nobs < (needed := len(design.columns) + 2 * reach + 3):
        raise PygetsError(
            f"This error model needs at least {needed} rows, and there are {design.nobs}. Use "
            "fewer lags in errors, fewer regressors or a longer sample."
        )
    refuse_explosion(design.y, design.x)
    return wanted


def seasonal_period(design: Design) -> int:
    """The rows in a year of quarters or months, or else 0. Only some months may be observed."""
    if not isinstance(design.timeline.calendar, pd.PeriodIndex):
        return 0
    season = seasons(_spanned(design).calendar)
    count = 0 if season is None else len(np.unique(season))
    return count if 1 < count < design.nobs else 0


def _spanned(design: Design) -> Timeline:
    """The sample's dates, with those of any dropped rows."""
    return design.source.timeline.take(slice(design.rows[0], design.rows[-1] + 1))


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _up_to(key: str, value: object, low: int, high: int, what: str) -> int:
    if len(options.as_list(value)) != 1 or value not in range(low, high + 1):
        raise PygetsError(
            f'"{key}" in errors must be "auto", False or {what} from {low} to {high}, '
            f"not {value!r}."
        )
    return options.count(key, value, low)
