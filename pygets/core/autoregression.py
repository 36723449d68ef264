"""Stationary autoregressions, and their exact innovations on a sample that may have holes.

Arrays of parameters may hold many models, one in each row.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np

from pygets.core.arrays import Floats, Ints

LARGEST_PARTIAL = 0.9999
_LONGEST_STRETCH = 48  # rows; older ones add nothing that shows to a prediction


def coefficients(partials: Floats) -> Floats:
    """The coefficients of lags 1, 2... that have these partial autocorrelations."""
    coef = np.array(partials, dtype=np.float64)
    for order in range(1, coef.shape[-1]):
        coef[..., :order] -= coef[..., order, None] * coef[..., order - 1 :: -1]
    return coef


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


def lag_price(order: int, period: int, n: int) -> float:
    """In −2 ln L. The first lag is cheap, as to miss it is to find false steps."""
    return 2.0 * bool(order) + math.log(n) * (max(order - 1, 0) + bool(period))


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

    @property
    def order(self) -> int:
        """Of the autoregression, apart from its seasonal factor."""
        return len(self.partials) - bool(self.period)

    @property
    def is_autocorrelated(self) -> bool:
        return bool(len(self.partials))

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics(0.0 - polynomial(self.partials, self.period)[1:], np.empty(0))

    @property
    def persistence(self) -> float:
        """The sum of the lags' coefficients: 0 for white noise, and 1 for a random walk."""
        return float(self.dynamics.autoregression.sum())

    @property
    def innovation_share(self) -> float:
        """Roughly the share of the errors' variance that their past does not predict."""
        return float(np.prod(1 - self.partials**2))

    def lag_price(self, n: int) -> float:
        return lag_price(self.order, self.period, n)

    def describe(self) -> list[tuple[str, float]]:
        """The parameters by name, as a summary prints them."""
        ordinary = coefficients(self.partials[: self.order]).tolist()
        named = [(f"AR({lag})", coef) for lag, coef in enumerate(ordinary, 1)]
        return named + [(f"Seasonal AR({self.period})", p) for p in self.partials[self.order :]]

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
    """Which rows follow `reach` observed periods, so that the polynomial gives their innovation.

    The others, at the start and after each hole, lie in stretches.
    """

    regular: Ints
    stretches: tuple[Stretch, ...]

    @classmethod
    def of(cls, times: Ints, reach: int) -> "Spacing":
        n = len(times)
        regular = np.zeros(n, dtype=bool)
        regular[reach:] = times[reach:] - times[: max(n - reach, 0)] == reach
        edges = np.flatnonzero(np.diff(regular, prepend=True, append=True)).reshape(-1, 2)
        alike: dict[tuple[int, bytes], list[Ints]] = {}
        longest = max(_LONGEST_STRETCH, 2 * reach)
        for first, end in edges.tolist():
            for start in range(first, end, longest):
                oldest = max(first - reach, start - longest, 0)
                rows = np.arange(oldest, min(start + longest, end))
                pattern = (times[rows] - times[oldest]).tobytes()
                alike.setdefault((start - oldest, pattern), []).append(rows)
        stretches = (
            Stretch(np.array(runs), np.abs(times[runs[0], None] - times[runs[0]]), known)
            for (known, _), runs in alike.items()
        )
        return cls(np.flatnonzero(regular), tuple(stretches))

    def filters(self, terms: Floats) -> list[Floats]:
        """For each stretch, what turns a run's rows into its standardised innovations."""
        if not self.stretches:
            return []
        covariances = autocovariances(terms, max(int(s.lags[0, -1]) for s in self.stretches) + 1)
        return [
            np.linalg.inv(np.linalg.cholesky(covariances[..., lags]))[..., known:, :]
            for _, lags, known in self.stretches
        ]

    def bands(self, terms: Floats, n: int) -> Floats:
        """The whitening matrix of one model: [d, t] is row t's weight on row t − d."""
        width = max([len(terms), *(len(stretch.lags) for stretch in self.stretches)])
        bands = np.zeros((min(width, n), n))
        bands[: len(terms), self.regular] = terms[:n, None]
        for (rows, _, known), weights in zip(self.stretches, self.filters(terms), strict=True):
            own, other = np.nonzero(np.tri(len(weights), rows.shape[1], known))
            bands[own + known - other, rows[:, own + known]] = weights[own, other]
        return bands
