"""Lagged, equally weighted moving averages."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pygets.core import options
from pygets.core.arrays import Floats


def lag(x: Floats, k: int) -> Floats:
    """`x` moved `k` places later along the last axis, or earlier for negative `k`."""
    shifted = np.full(x.shape, np.nan)
    kept = x.shape[-1] - abs(k)
    if kept > 0 and k >= 0:
        shifted[..., k:] = x[..., :kept]
    elif kept > 0:
        shifted[..., :kept] = x[..., -k:]
    return shifted


@dataclass(frozen=True)
class MovingAverage:
    """The mean of `length` values of xᵖ that end `k` rows back, with R's options."""

    length: int = 5
    k: int = 1
    p: float = 1
    abs: bool = False
    log: bool = False

    @property
    def name(self) -> str:
        return f"{'log' * self.log}EqWMA({self.length})"

    @property
    def reach(self) -> int:
        return self.length + self.k - 1

    def __call__(self, x: Floats) -> Floats:
        means = np.full(x.shape, np.nan)
        with np.errstate(all="ignore"):
            if self.length <= x.shape[-1]:
                powers = (np.abs(x) if self.abs else x) ** self.p
                windows = sliding_window_view(powers, self.length, axis=-1)
                means[..., self.length - 1 :] = windows.mean(axis=-1)
            return lag(np.log(means) if self.log else means, self.k)


def moving_averages(name: str, value: object, **defaults: object) -> tuple[MovingAverage, ...]:
    """Read an option such as `ewma={"length": [4, 12]}`, or the lengths alone."""
    if value is None:
        return ()
    given = dict(value) if isinstance(value, Mapping) else {"length": value}
    options.reject_unknown(name, given, ("length", "k", "p", "abs", "log"))
    settings = {"length": 5, "k": 1, "p": 1, "abs": False, "log": False, **defaults, **given}
    return tuple(
        MovingAverage(
            length,
            options.count(f"k in {name}", settings["k"]),
            options.number(f"p in {name}", settings["p"]),
            options.flag(f"abs in {name}", settings["abs"]),
            options.flag(f"log in {name}", settings["log"]),
        )
        for length in options.lags(name, settings["length"])
    )
