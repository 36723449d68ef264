"""P-values and intervals for selected coefficients, given the selection. Arrays only."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints

# In standard errors from the estimate. An end that lies further out is infinite.
_TRIAL_DISTANCES = np.concatenate([np.arange(1.0, 8), 8 * 2.0 ** np.arange(14)])
_BOUND_SHARE = 0.1  # of the level, as the method's authors propose
# Where the errors' persistence is selected too, or the errors are not as the model says, a false
# step's t statistic has heavier tails. At t_pval=0.01 about 3% are then beyond 8, so that bound at
# the 5% level takes half of it.
_HEAVY_BOUND, _HEAVY_SHARE = 8.0, 0.5
_LEAST_SOLVED = 1e-12  # below it a p-value's upper limit serves


@dataclass(frozen=True, eq=False)
class TruncatedT:
    """An observed t statistic, and the values of it at which the same model is selected."""

    observed: float
    df: float
    pieces: Floats  # disjoint intervals in increasing order, one to a row
    bound: float = field(default=np.inf, kw_only=True)  # on the estimate's error, also given

    def pvalue(self) -> float:
        """The chance of a larger |t| within the pieces, if the coefficient is zero."""
        if (size := abs(self.observed)) >= self.bound:
            return 0.0
        tails = np.vstack([np.minimum(self.pieces, -size), np.maximum(self.pieces, size)])
        return min(float(np.exp(self._log_chance(tails) - self._log_chance(self.pieces))), 1.0)

    def interval(self, level: float) -> tuple[float, float]:
        """The coefficients, in standard errors, under which the estimate is in neither tail."""
        tail = (1 - level) / 2
        upper = -_lower_end(lambda b: 1 - self.upper_tail(-b), -self.observed, tail)
        return _lower_end(self.upper_tail, self.observed, tail), upper

    def upper_tail(self, coefficient: float) -> float:
        """The chance of a larger estimate, if this is the coefficient in standard errors."""
        if abs(self.observed - coefficient) >= self.bound:
            return float(coefficient > self.observed)
        return self._upper_tail(coefficient)

    def _upper_tail(self, coefficient: float) -> float:
        """Student's t on the arcs that are selected.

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
        return float(_log_mass(np.clip(intervals, -self.bound, self.bound), self.df))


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

    def _upper_tail(self, coefficient: float) -> float:
        above = self._log_chance(np.maximum(self.pieces, self.observed) - coefficient)
        return float(np.exp(above - self._log_chance(self.pieces - coefficient)))

    def _log_chance(self, intervals: Floats) -> float:
        parts, intervals = self.mixture, np.clip(intervals, -self.bound, self.bound)
        each = (intervals - parts.centres[:, None, None]) / parts.scales[:, None, None]
        return float(np.logaddexp.reduce(parts.log_weights + _log_mass(each, self.df)))


@dataclass(frozen=True)
class Hybrid:
    """Andrews, Kitagawa and McCloskey's method, which spends a share of the level on a bound.

    The bound holds at once for the errors of all the estimates that the search could have reported.
    The rest of the level goes to a test that is given both the selection and the bound.
    """

    contrasts: float  # how many such estimates there are
    df: float
    share: float = _BOUND_SHARE

    @classmethod
    def of(cls, contrasts: float, df: float, *, heavy_tails: bool) -> "Hybrid":
        if not heavy_tails:
            return cls(contrasts, df)
        tail = _HEAVY_SHARE * 0.05 / (2 * contrasts)
        return cls(contrasts, min(df, float(special.stdtridf(tail, -_HEAVY_BOUND))), _HEAVY_SHARE)

    def interval(self, given: TruncatedT, level: float) -> tuple[float, float]:
        """Widened to hold the estimate, which it can miss when the model was only just selected."""
        lower, upper = self._bounded(given, 1 - level).interval(1 - self._rest_of(1 - level))
        return min(lower, given.observed), max(upper, given.observed)

    def pvalue(self, given: TruncatedT) -> float:
        """The least level at which the test rejects, so it does not depend on the interval's."""
        from scipy.optimize import brentq

        def excess(log_level: float) -> float:
            level = float(np.exp(log_level))
            return self._bounded(given, level).pvalue() / self._rest_of(level) - 1

        # At the first level the bound rejects alone. At the second the test would without it.
        tails = 2 * self.contrasts * float(special.stdtr(self.df, -abs(given.observed)))
        most = min(tails / self.share, given.pvalue() / (1 - self.share), 1.0)
        if most < _LEAST_SOLVED or excess(np.log(most)) >= 0:
            return most
        return float(np.exp(brentq(excess, np.log(most) - 30, np.log(most), xtol=1e-6)))

    def _bounded(self, given: TruncatedT, level: float) -> TruncatedT:
        """By Bonferroni's inequality."""
        tail = self.share * level / (2 * self.contrasts)
        return replace(given, bound=-float(special.stdtrit(self.df, tail)))

    def _rest_of(self, level: float) -> float:
        return (1 - self.share) * level / (1 - self.share * level)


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
REACH = 4.0  # in standard errors; an edge further from the estimate barely moves its interval
_ABOUT_THE_ESTIMATE = np.array([-6, -REACH, -2.5, -1.5, -0.7, 0.7, 1.5, 2.5, REACH, 6])
_BELOW, _NEAR = 5, 9  # of those, how many lie below the estimate, and how many can move an interval
_ROOM_BELOW = 2  # the place of the furthest that must be selected for distant pieces not to matter
_ABOUT_ZERO = np.array([-9, -6, -4.5, -3.3, 0, 2.5, 3.3, 4.5, 6, 9])
_LEAST_SPACING = 0.4
_FINEST_WIDTH = 1e-4
# The most probability, as a share of the whole set's, that an edge may leave undecided.
_UNDECIDED_SHARE = 0.02


def selected_pieces(observed: float, df: float, selects: Callable[[Floats], Bools]) -> Floats:
    """Intervals of t, one to a row. Each call of `selects` gets all the values of one round."""
    if observed < 0:
        return _mirrored(selected_pieces(-observed, df, lambda t: selects(-t)))
    points = _first_points(observed)
    return _bisected(points, selects(points), observed, df, selects)


def nearby_pieces(
    observed: float,
    selects: Callable[[Floats], Bools],
    is_clear: Callable[[Floats], bool],
    *,
    has_holes: bool,
) -> tuple[Floats, Floats] | None:
    """A short scan, if `is_clear` accepts the piece about the estimate: two values may suffice.

    The first pieces, for the interval, go on beyond the scan. The second is known to be
    selected below the estimate, and so can only overstate the p-value.
    """
    if observed < 0:
        found = nearby_pieces(
            -observed, lambda t: selects(-t), lambda p: is_clear(_mirrored(p)), has_holes=has_holes
        )
        return found and (_mirrored(found[0]), _mirrored(found[1]))
    points, ends = _first_points(observed)[:_NEAR], observed + np.array([-REACH, REACH])
    if not has_holes and is_clear(near := np.array([[ends[0], np.inf]])) and selects(ends).all():
        return np.array([[-np.inf, np.inf]]), near
    if not is_clear(np.array([[points[0], np.inf]])):
        return None
    inside = selects(points)
    first = int(np.flatnonzero(np.append(True, ~inside[:_BELOW]))[-1])
    if first > _ROOM_BELOW or not is_clear(near := np.array([[points[first], np.inf]])):
        return None
    return _bisected(points, inside, observed, None, selects), near


def _mirrored(pieces: Floats) -> Floats:
    return -pieces[::-1, ::-1]


def _bisected(
    points: Floats,
    inside: Bools,
    observed: float,
    df: float | None,
    selects: Callable[[Floats], Bools],
) -> Floats:
    """Without `df`, the edges are found only as closely as the interval needs."""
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


def _matter(points: Floats, inside: Bools, edges: Ints, observed: float, df: float | None) -> Bools:
    """Whether each edge's bracket is still wide enough to move the p-value or the interval."""
    low, high = points[edges], points[edges + 1]
    width = high - low
    # The interval depends on an edge's distance from the estimate, and less the further it is.
    distance = np.maximum(low - observed, observed - high)
    open_ = width > 4 * _UNDECIDED_SHARE * distance * (1 + distance**2 / 4)
    if df is not None:
        # The p-value is the mass beyond the estimate over that beyond the least selected value.
        beyond = np.maximum(-low, high) > observed
        nearest = np.where(beyond, observed, np.abs(points[inside]).min())
        least = np.maximum(np.maximum(low, -high), 0)
        density = np.exp(np.minimum((df + 1) / 2 * np.log((df + nearest**2) / (df + least**2)), 0))
        hazard = np.maximum((df + 1) * nearest / (df + nearest**2), 1)
        open_ |= width * density * hazard > _UNDECIDED_SHARE
    return np.asarray(open_ & (width > _FINEST_WIDTH * max(observed / 10, 1)))
