"""Shocks that fade geometrically: their candidates, and the estimation of their rates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pygets.core.arrays import Floats, Ints, read_only
from pygets.core.banded import BandedFilter, recursion
from pygets.core.ols import rounding_rss
from pygets.search.candidates import CandidateSet, Indicator, Masked, Pool

Rates: TypeAlias = Mapping[int, float]  # by the row of a shock

SLOWEST = 0.98  # a half-life of 34 periods; slower still, a sample cannot tell it from a step
_FASTEST = 0.05  # faster still, it is an impulse
_LOST = -40.0  # the logarithm of a share that rounding would lose
_SURCHARGE = 8.0  # for the rate, so that 1% to 2% of true steps in a random walk pass for shocks


@dataclass(frozen=True, eq=False)
class Decays(CandidateSet):
    """A shock at each row for each of `rates`, or at its estimated rate if it is in `own`."""

    rates: tuple[float, ...] = (0.7,)  # the share that is left after one period
    own: Rates = field(default_factory=dict)  # only with one rate
    kind = "decay"

    def __len__(self) -> int:
        return len(self.times) * len(self.rates)

    def indicator(self, member: int) -> Indicator:
        which, row = divmod(member, len(self.times))
        return Indicator(self.kind, row, self.own.get(member, self.rates[which]))

    def price(self, t_pval: float, df: int) -> float:
        return super().price(t_pval, df) + _SURCHARGE

    def columns(self, members: Ints) -> Floats:
        rates = np.array([self.indicator(member).rate for member in members.tolist()])
        return fading(self.times[:, None] - self.times[members % len(self.times)], rates)

    def values(self, ages: Ints) -> Floats:
        return fading(ages, np.array(self.rates[0]))

    def cross(self, w: Floats) -> Floats:
        products = recursion(self._ratios.ravel(), np.tile(w, (len(self.rates), 1)), backward=True)
        if self.own:
            products[list(self.own)] = self._own_columns.T @ w
        return products

    def weighted_norms(self, weights: Floats) -> Floats:
        return self.filtered_norms(BandedFilter(np.sqrt(weights)[None]))

    def filtered_norms(self, banded: BandedFilter) -> Floats:
        norms = banded.geometric_norms(self._ratios).ravel()
        if self.own:
            norms[list(self.own)] = (banded(self._own_columns) ** 2).sum(axis=0)
        return norms

    @cached_property
    def _ratios(self) -> Floats:
        """Rates × rows: what is left at each row of the value at the row before."""
        ratios = np.zeros((len(self.rates), len(self.times)))
        ratios[:, 1:] = np.array(self.rates)[:, None] ** np.diff(self.times)
        return ratios

    @cached_property
    def _own_columns(self) -> Floats:
        return self.columns(np.array(list(self.own), dtype=np.intp))


def fading(ages: Ints, rates: Floats) -> Floats:
    """0 before the shock, and 0 again once it is lost in rounding."""
    logs = ages * np.log(rates)
    return np.exp(logs, out=np.zeros(logs.shape), where=(ages >= 0) & (logs > _LOST))


def fading_shape(rate: float) -> Floats:
    """By age, up to the first 0."""
    return read_only(fading(np.arange(int(_LOST / np.log(rate)) + 2), np.array(rate)))


def with_rates(pool: Pool, rates: Rates) -> Pool:
    """The same candidates, with the shocks at these rows fading at these rates."""

    def changed(members: CandidateSet) -> CandidateSet:
        if isinstance(members, Masked):
            return replace(members, members=changed(members.members))
        return replace(members, own=rates) if isinstance(members, Decays) else members

    return Pool([changed(members) for members in pool.sets]) if rates else pool


_MOST_STEPS = 12
_SETTLED = 0.005  # a promised fall in −2 ln L


def estimated_rates(
    y: Floats, x: Floats, start: Rates, times: Ints, whiten: Callable[[Floats], Floats]
) -> Rates:
    """The shocks' rates by nonlinear least squares, beside the whitened y and other columns x.

    Gauss and Newton's steps are shortened until they improve the fit.
    """
    basis, ages = np.linalg.qr(x)[0], times[:, None] - times[list(start)]
    floor, m = rounding_rss(y), len(start)
    best = rates = np.array(list(start.values()))
    least, step = np.inf, np.zeros(m)
    for _ in range(_MOST_STEPS):
        shapes = fading(ages, rates)
        white = np.column_stack([whiten(np.hstack([shapes, shapes * ages / rates])), y])
        r = np.asarray(np.linalg.qr(white - basis @ (basis.T @ white), mode="r"))
        resid = r[m:, -1]
        if (rss := float(resid @ resid)) < least:
            sizes = np.linalg.lstsq(r[:m, :m], r[:m, -1], rcond=None)[0]
            best, least, slopes = rates, rss, r[m:, m:-1] * sizes
            slopes *= np.where(resid @ slopes > 0, rates < SLOWEST, rates > _FASTEST)
            step = np.linalg.lstsq(slopes, resid, rcond=None)[0]
            promise = float(resid @ slopes @ step)
        else:
            step, promise = step / 3, promise / 3
        if least <= floor or len(y) * promise < _SETTLED * least:
            break
        rates = np.clip(best + step, _FASTEST, SLOWEST)
    return dict(zip(start, best.tolist(), strict=True))
