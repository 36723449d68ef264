"""P-values and intervals for selected coefficients, given the selection. Arrays only."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.errors import PygetsError
from pygets.core.ols import Ols, rounding_rss
from pygets.core.parallel import parallel_map
from pygets.core.transform import Transform

# In standard errors from the estimate. An end that lies further out is infinite.
_TRIAL_DISTANCES = np.concatenate([np.arange(1.0, 8), 8 * 2.0 ** np.arange(14)])


@dataclass(frozen=True, eq=False)
class TruncatedT:
    """An observed t statistic, and the values of it at which the same model is selected."""

    observed: float
    df: float
    pieces: Floats  # disjoint intervals in increasing order, one to a row

    def pvalue(self) -> float:
        """The chance of a larger |t| within the pieces, if the coefficient is zero."""
        size = abs(self.observed)
        tails = np.vstack([np.minimum(self.pieces, -size), np.maximum(self.pieces, size)])
        return min(float(np.exp(self._log_chance(tails) - self._log_chance(self.pieces))), 1.0)

    def interval(self, level: float) -> tuple[float, float]:
        """The coefficients, in standard errors, under which the estimate is in neither tail."""
        tail = (1 - level) / 2
        upper = -_lower_end(lambda b: 1 - self.upper_tail(-b), -self.observed, tail)
        return _lower_end(self.upper_tail, self.observed, tail), upper

    def upper_tail(self, coefficient: float) -> float:
        """The chance of a larger estimate, if this is the coefficient in standard errors.

        Given the residual sum of squares under that hypothesis, the estimate and the residuals'
        norm lie on a half circle about it. Each piece is a cone, which cuts arcs from the circle.
        """
        root, distance = np.sqrt(self.df), self.observed - coefficient
        radius, own = np.hypot(distance, root), np.arctan2(distance, root)
        cones = np.arctan(self.pieces / root)
        sines = coefficient * np.cos(cones.ravel()) / radius
        met = np.abs(sines) <= 1
        sides, turns = cones.ravel()[met], np.arcsin(sines[met])
        cuts = np.concatenate([sides - turns, sides + turns - np.pi, sides + turns + np.pi])
        cuts = np.unique([-np.pi / 2, own, np.pi / 2, *cuts[np.abs(cuts) < np.pi / 2]])
        middles = (cuts[:-1] + cuts[1:]) / 2
        seen = np.arctan2(coefficient + radius * np.sin(middles), radius * np.cos(middles))
        inside = np.searchsorted(cones.ravel(), seen) % 2 == 1
        arcs = root * np.tan(np.column_stack([cuts[:-1], cuts[1:]]))
        above = self._log_chance(arcs[inside & (middles > own)])
        return float(np.exp(above - self._log_chance(arcs[inside])))

    def _log_chance(self, intervals: Floats) -> float:
        return float(_log_mass(intervals, self.df))


@dataclass(frozen=True, eq=False)
class Mixture:
    """The error of an estimate, in standard errors, as t distributions of several scales."""

    log_weights: Floats
    centres: Floats
    scales: Floats


@dataclass(frozen=True, eq=False)
class TruncatedMixture(TruncatedT):
    """For errors whose autocorrelation is estimated: each component is one value of it."""

    mixture: Mixture

    def upper_tail(self, coefficient: float) -> float:
        above = self._log_chance(np.maximum(self.pieces, self.observed) - coefficient)
        return float(np.exp(above - self._log_chance(self.pieces - coefficient)))

    def _log_chance(self, intervals: Floats) -> float:
        parts = self.mixture
        each = (intervals - parts.centres[:, None, None]) / parts.scales[:, None, None]
        return float(np.logaddexp.reduce(parts.log_weights + _log_mass(each, self.df)))


def _lower_end(tail_at: Callable[[float], float], observed: float, tail: float) -> float:
    """Where a tail probability, which grows with the coefficient, reaches `tail`."""
    from scipy.optimize import brentq

    inner, rejected = observed, tail_at(observed) < tail
    for distance in _TRIAL_DISTANCES:
        outer = observed + (distance if rejected else -distance)
        if (tail_at(outer) < tail) != rejected:
            return float(brentq(lambda b: tail_at(b) - tail, inner, outer, xtol=1e-7))
        inner = outer
    # Where every coefficient is rejected, no end can be trusted either.
    return -np.inf


def _log_mass(intervals: Floats, df: float) -> Floats:
    """Over the last two axes. In logarithms, as all may lie hundreds of standard errors out."""
    halves = np.maximum(np.concatenate([intervals, -intervals[..., ::-1]], axis=-2), 0)
    near, far = np.moveaxis(_log_tail(halves, df), -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        masses = np.where(far < near, near + np.log(-np.expm1(far - near)), -np.inf)
    return np.asarray(np.logaddexp.reduce(masses, axis=-1, initial=-np.inf))


def _log_tail(t: Floats, df: float) -> Floats:
    """ln P(T > t) for t ≥ 0. Where that underflows, the density times Mills' ratio serves."""
    tail = special.stdtr(df, -t)
    remote = (tail < 1e-290) & np.isfinite(t)
    with np.errstate(divide="ignore"):
        logs = np.asarray(np.log(tail), dtype=np.float64)
    far = t[remote]
    scale = special.betaln(df / 2, 0.5) + np.log(df) / 2
    logs[remote] = -(df - 1) / 2 * np.log1p(far * far / df) - np.log(far) - scale
    return logs


# Most edges lie near the estimate, or at a critical value of either sign.
_ABOUT_THE_ESTIMATE = np.array([-6, -4, -2.5, -1.5, -0.7, 0.7, 1.5, 2.5, 4, 6])
_ABOUT_ZERO = np.array([-9, -6, -4.5, -3.3, 0, 2.5, 3.3, 4.5, 6, 9])
_LEAST_SPACING = 0.4
_FINEST_WIDTH = 1e-4
# The most probability, as a share of the whole set's, that an edge may leave undecided.
_UNDECIDED_SHARE = 0.02


def selected_pieces(observed: float, df: float, selects: Callable[[Floats], Bools]) -> Floats:
    """Intervals of t, one to a row. Each call of `selects` gets all the values of one round."""
    if observed < 0:
        return -selected_pieces(-observed, df, lambda t: selects(-t))[::-1, ::-1]
    points = _first_points(observed)
    inside = selects(points)
    points, inside = np.append(points, observed), np.append(inside, True)
    while True:
        order = np.argsort(points)
        points, inside = points[order], inside[order]
        edges = np.flatnonzero(inside[:-1] != inside[1:])
        middles = (points[edges] + points[edges + 1]) / 2
        open_ = _matter(points, inside, edges, observed, df)
        if not open_.any():
            ends = [-np.inf] * int(inside[0]) + middles.tolist() + [np.inf] * int(inside[-1])
            return np.array(ends).reshape(-1, 2)
        points = np.append(points, middles[open_])
        inside = np.append(inside, selects(middles[open_]))


def _first_points(observed: float) -> Floats:
    near = observed + _ABOUT_THE_ESTIMATE
    if observed > 5:  # the selected values of the other sign may begin as far out
        near = np.append(near, -2 * observed)
    gaps = np.abs(_ABOUT_ZERO[:, None] - np.append(near, observed)).min(axis=1)
    return np.concatenate([near, _ABOUT_ZERO[gaps > _LEAST_SPACING]])


def _matter(points: Floats, inside: Bools, edges: Ints, observed: float, df: float) -> Bools:
    """Whether each edge's bracket is still wide enough to move the p-value or the interval."""
    low, high = points[edges], points[edges + 1]
    width = high - low
    # The p-value is the mass beyond the estimate over that beyond the least selected value.
    beyond = np.maximum(-low, high) > observed
    nearest = np.where(beyond, observed, np.abs(points[inside]).min())
    least = np.maximum(np.maximum(low, -high), 0)
    density = np.exp(np.minimum((df + 1) / 2 * np.log((df + nearest**2) / (df + least**2)), 0))
    hazard = np.maximum((df + 1) * nearest / (df + nearest**2), 1)
    for_pvalue = width * density * hazard > _UNDECIDED_SHARE
    # The interval depends on an edge's distance from the estimate, and less the further it is.
    distance = np.maximum(low - observed, observed - high)
    for_interval = width > 4 * _UNDECIDED_SHARE * distance * (1 + distance**2 / 4)
    return np.asarray((for_pvalue | for_interval) & (width > _FINEST_WIDTH * max(observed / 10, 1)))


# From other responses, one to a row, to whether the search selects the same model for each.
SelectsSame: TypeAlias = Callable[[Floats], Bools]

_MIXTURE_DF = 8  # a t with tails about as heavy, which tells the scan what edges matter


def size_inference(
    y: Floats,
    z: Floats,
    tested: Sequence[int],
    selects_same: SelectsSame,
    *,
    df: float,
    level: float,
    n_jobs: int | None,
    transform: Transform | None = None,
    mixtures: Sequence[Mixture] | None = None,
) -> Floats:
    """The p-value and the interval's two ends, in a row for each tested column of `z`.

    `y` and the final model's columns `z` have white errors, or do after `transform`. `df` is
    that of the residuals, which absorbed effects make smaller than the shape of `z` says. With
    `mixtures`, one for each column, they replace Student's t.
    """
    white_y, white_z = (y, z) if transform is None else (transform(y), transform(z))
    fit = Ols()(white_y, white_z)
    if fit.resid @ fit.resid <= rounding_rss(white_y):
        raise PygetsError(
            "The fit is exact, so there is no uncertainty to measure. Read the sizes and dates "
            "from the model's indicators."
        )
    cov = fit.cov * fit.df_resid / df

    def one(j: int) -> tuple[float, float, float]:
        std_error = np.sqrt(cov[j, j])
        observed = float(fit.params[j] / std_error)
        # Adds 1 to this t statistic, and moves nothing that is independent of the coefficient.
        direction = z @ cov[:, j] / std_error
        tails = df if mixtures is None else min(df, _MIXTURE_DF)
        pieces = selected_pieces(
            observed, tails, lambda t: selects_same(y + np.outer(t - observed, direction))
        )
        distribution = TruncatedT(observed, df, pieces)
        if mixtures is not None:
            distribution = TruncatedMixture(observed, df, pieces, mixtures[j])
        lower, upper = distribution.interval(level)
        return distribution.pvalue(), lower * std_error, upper * std_error

    return np.array(parallel_map(one, tested, n_jobs, "Indicators")).reshape(-1, 3)
