"""Stationary autoregressions with at most one moving-average term, and their exact innovations.

The sample may have holes. Arrays of parameters may hold many models, one in each row.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.banded import BandedFilter

LARGEST_PARTIAL = 0.9999
_LONGEST_STRETCH = 48  # rows; older ones add nothing that shows to a prediction


def coefficients(partials: Floats) -> Floats:
    """The coefficients of lags 1, 2... that have these partial autocorrelations."""
    coef = np.array(partials, dtype=np.float64)
    for order in range(1, coef.shape[-1]):
        coef[..., :order] -= coef[..., order, None] * coef[..., order - 1 :: -1]
    return coef


def partial_autocorrelations(coef: Floats) -> Floats:
    """The inverse of `coefficients`. Lags that are not stationary are pulled inside."""
    partials = np.array(coef, dtype=np.float64)
    for order in range(len(partials) - 1, -1, -1):
        last = partials[order] = min(max(partials[order], -0.99), 0.99)
        partials[:order] = (partials[:order] + last * partials[:order][::-1]) / (1 - last**2)
    return partials


def polynomial(partials: Floats, period: int = 0) -> Floats:
    """1, −φ₁, −φ₂... With a `period`, the last parameter is Φ in the factor 1 − Φ·L^period."""
    order = partials.shape[-1] - bool(period)
    terms = np.zeros((*partials.shape[:-1], order + period + 1))
    terms[..., 0] = 1
    terms[..., 1 : order + 1] = -coefficients(partials[..., :order])
    if period:
        terms[..., period:] -= partials[..., -1:] * terms[..., : order + 1]
    return terms


def autocovariances(terms: Floats, count: int) -> Floats:
    """At lags 0 to `count` − 1, for this `polynomial` and innovations of variance 1."""
    size = terms.shape[-1]
    lags = np.arange(size)
    # Yule and Walker's equation i has the term j at the autocovariance |i − j|.
    places = np.abs(lags[:, None] - lags)[:, :, None] == lags
    system = (terms[..., None, None, :] @ places)[..., 0, :]
    values = np.empty((*terms.shape[:-1], max(count, size)))
    values[..., :size] = np.linalg.inv(system)[..., 0]
    for lag in range(size, count):
        values[..., lag] = -(terms[..., :0:-1] * values[..., lag - size + 1 : lag]).sum(axis=-1)
    return values[..., :count]


def arma_autocovariances(terms: Floats, ma: Floats, count: int) -> Floats:
    """The same with a moving average, whose coefficient, if any, lies along the last axis."""
    if not ma.size:
        return autocovariances(terms, count)
    plain = autocovariances(terms, count + 1)
    neighbours = plain[..., np.abs(np.arange(count) - 1)] + plain[..., 1:]
    return np.asarray((1 + ma**2) * plain[..., :-1] + ma * neighbours)


def lag_price(order: int, period: int, n: int, ma: int = 0) -> float:
    """In −2 ln L. The first lag is cheap, as to miss it is to find false steps."""
    return 2.0 * bool(order) + math.log(n) * (max(order - 1, 0) + bool(period) + ma)


class Dynamics(NamedTuple):
    """Coefficients by lag from 1, with any seasonal factor multiplied out."""

    autoregression: Floats
    moving_average: Floats


_Model = TypeVar("_Model", bound="Autocorrelated")


@dataclass(frozen=True, eq=False, kw_only=True)
class Autocorrelated:
    """What the error models of series and of panels share: how errors follow their own past."""

    partials: Floats = field(default_factory=lambda: np.empty(0))  # the seasonal Φ comes last
    period: int = 0  # of the seasonal factor, if there is one
    ma: Floats = field(default_factory=lambda: np.empty(0))  # θ in ε(t) + θ·ε(t − 1), if any

    @property
    def order(self) -> int:
        """Of the autoregression, apart from its seasonal factor."""
        return len(self.partials) - bool(self.period)

    @property
    def is_autocorrelated(self) -> bool:
        return bool(len(self.partials) or len(self.ma))

    @property
    def has_moving_average(self) -> bool:
        return bool(len(self.ma))

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(0.0 - polynomial(self.partials, self.period)[1:], self.ma)

    @property
    def persistence(self) -> float:
        """The sum of the weights on all past errors: 0 for white noise, 1 for a random walk."""
        lags, ma = (float(part.sum()) for part in self.dynamics)
        return (lags + ma) / (1 + ma)

    @property
    def innovation_share(self) -> float:
        """Roughly the share of the errors' variance that their past does not predict."""
        return float(np.prod(1 - self.partials**2))

    def lag_price(self, n: int) -> float:
        return lag_price(self.order, self.period, n, len(self.ma))

    def describe(self) -> list[tuple[str, float]]:
        """The parameters by name, as a summary prints them."""
        ordinary = coefficients(self.partials[: self.order]).tolist()
        named = [(f"AR({lag})", coef) for lag, coef in enumerate(ordinary, 1)]
        named += [(f"Seasonal AR({self.period})", coef) for coef in self.partials[self.order :]]
        return named + [("MA(1)", coef) for coef in self.ma]

    def persistence_grid(self: _Model, offsets: Floats) -> list[_Model]:
        """With the arcsine of the first partial autocorrelation moved by each offset in range.

        On that scale its standard error is 1/√n, whatever its value.
        """
        first = self.partials[0] if self.order else 0.0
        angles, rest = np.arcsin(first) + offsets, self.partials[bool(self.order) :]
        inside = np.abs(angles) <= np.arcsin(LARGEST_PARTIAL) + 1e-9
        return [replace(self, partials=np.append(rho, rest)) for rho in np.sin(angles[inside])]


class Stretch(NamedTuple):
    """Runs of rows with one pattern of holes. The first `known` of each are only conditioned on."""

    rows: Ints  # runs by their length
    lags: Ints  # between each two rows of a run, in periods
    known: int


@dataclass(frozen=True, eq=False)
class Spacing:
    """Which rows follow a full run of observed lags, so that the polynomial applies to them.

    The others, at the start and after each hole, lie in stretches.
    """

    regular: Ints
    stretches: tuple[Stretch, ...]

    @classmethod
    def of(cls, times: Ints, model: Autocorrelated) -> "Spacing":
        n, reach = len(times), max(model.order + model.period, len(model.ma))
        regular = np.zeros(n, dtype=bool)
        regular[reach:] = times[reach:] - times[: max(n - reach, 0)] == reach
        edges = np.flatnonzero(np.diff(regular, prepend=True, append=True)).reshape(-1, 2)
        alike: dict[tuple[int, bytes], list[Ints]] = {}
        longest = max(_LONGEST_STRETCH, 2 * reach)
        memory = longest if len(model.ma) else reach  # a moving average forgets only slowly
        for first, end in edges.tolist():
            for start in range(first, end, longest):
                oldest = max(first - memory, start - longest, 0)
                rows = np.arange(oldest, min(start + longest, end))
                pattern = (times[rows] - times[oldest]).tobytes()
                alike.setdefault((start - oldest, pattern), []).append(rows)
        stretches = (
            Stretch(np.array(runs), np.abs(times[runs[0], None] - times[runs[0]]), known)
            for (known, _), runs in alike.items()
        )
        return cls(np.flatnonzero(regular), tuple(stretches))

    def filters(self, terms: Floats, ma: Floats) -> list[Floats]:
        """For each stretch, what turns a run's rows into its standardised innovations."""
        if not self.stretches:
            return []
        longest = max(int(stretch.lags[0, -1]) for stretch in self.stretches)
        covariances = arma_autocovariances(terms, ma, longest + 1)
        return [
            np.linalg.inv(np.linalg.cholesky(covariances[..., lags]))[..., known:, :]
            for _, lags, known in self.stretches
        ]

    def moving_average(self, filters: list[Floats], ma: Floats, n: int) -> tuple[Floats, Floats]:
        """Each row's weight on itself, and on the standardised innovation of the row before.

        In a regular row the innovation's variance is 1 + q, where q = θ²·q′/(1 + q′) for the q′
        of the row before. That has a closed form, counted from the end of the last stretch.
        """
        own, regular = np.ones((*ma.shape[:-1], n)), self.regular
        for (rows, _, known), weights in zip(self.stretches, filters, strict=True):
            own[..., rows[:, known:]] = weights.diagonal(known, -2, -1)[..., None, :]
        last = np.arange(n)
        last[regular] = 0
        last = np.maximum.accumulate(last)[regular]
        start, shrunk = own[..., last] ** -2 - 1, (ma * ma) ** (regular - last)
        excess = shrunk * start / (1 + start * (1 - shrunk) / (1 - ma * ma))
        own[..., regular] = 1 / np.sqrt(1 + excess)
        carry = np.zeros(own.shape)
        carry[..., regular] = -ma * own[..., regular] * own[..., regular - 1]
        return own, carry

    def whitening(self, terms: Floats, ma: Floats, n: int) -> BandedFilter:
        """What turns one model's errors into its standardised innovations."""
        width = max([len(terms), *(len(stretch.lags) for stretch in self.stretches)])
        bands, filters, carry = np.zeros((min(width, n), n)), self.filters(terms, ma), None
        bands[: len(terms), self.regular] = terms[:n, None]
        if len(ma):
            scales, carry = self.moving_average(filters, ma, n)
            bands *= scales
        for (rows, _, known), weights in zip(self.stretches, filters, strict=True):
            own, other = np.nonzero(np.tri(len(weights), rows.shape[1], known))
            bands[own + known - other, rows[:, own + known]] = weights[own, other]
        return BandedFilter(bands, carry)
