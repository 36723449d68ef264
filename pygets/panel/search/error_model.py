"""A panel's errors: one autoregression for all units, and variances by unit and by date."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.autoregression import Autocorrelated, autocovariances, lag_price, polynomial
from pygets.panel.absorption import Whitening
from pygets.panel.candidates import JointSet, PanelPool
from pygets.panel.estimation import Groups, PanelFit
from pygets.panel.inputs.design import PanelDesign
from pygets.saturation.errors.options import ErrorOptions

Angles: TypeAlias = tuple[float, ...]  # inverse hyperbolic tangents of partial autocorrelations

_LONGEST_ORDER = 3  # panels are short
_WIDEST = 4.0  # an angle, at a partial autocorrelation of 0.9993
_STEP, _SETTLED = 0.01, 0.05  # of the finite differences, and the move after which Newton stops
_PRIOR_DFS = np.array([0.5, 1, 2, 3, 5, 8, 12, 20, 40, 100])
# Of letting variances differ. A break passes for a volatile date more easily, so that costs more.
_UNITS_PRICE, _DATES_PRICE = 2.0, 6.0


@dataclass(frozen=True)
class VariancePrior:
    """Each group's variance is drawn about a common one, which weighs `prior_df` rows."""

    prior_df: float
    common: float
    price: float  # what the likelihood at the estimated variances overstates, in −2 ln L

    @classmethod
    def fitted(cls, rss: Floats, df: Floats, price: float) -> VariancePrior | None:
        """By marginal likelihood, or None if one variance for all does as well."""
        rss, df = rss[df > 0], df[df > 0]
        if len(df) < 2:
            return None
        prior, pooled = _PRIOR_DFS[:, None], rss.sum() / df.sum()
        common = np.full_like(prior, np.exp(np.log(np.maximum(rss / df, 1e-8 * pooled)).mean()))
        for _ in range(12):
            common = 1 / ((prior + df) / (prior * common + rss)).mean(axis=1, keepdims=True)
            common = np.maximum(common, 1e-8 * pooled)
        gammas = special.gammaln(prior / 2) - special.gammaln((prior + df) / 2)
        logs = (prior + df) * np.log((prior * common + rss) / 2) - prior * np.log(
            prior * common / 2
        )
        deviances = (2 * gammas + logs).sum(axis=1) + price
        best = int(deviances.argmin())
        if deviances[best] >= df.sum() * (np.log(pooled) + 1):
            return None
        found = cls(float(_PRIOR_DFS[best]), float(common[best, 0]), 0.0)
        shrunk = found.shrunk(rss, df)
        at_shrunk = df @ np.log(shrunk * (rss / shrunk).sum() / df.sum()) + df.sum()
        return replace(found, price=float(deviances[best] - at_shrunk))

    def shrunk(self, rss: Floats, df: Floats) -> Floats:
        return (self.prior_df * self.common + rss * (df > 0)) / (self.prior_df + df)


@dataclass(frozen=True, eq=False)
class PanelErrorModel(Autocorrelated):
    variances: Floats  # of the units' innovations, with a geometric mean of 1
    date_factors: Floats  # that multiply them, with the same mean
    spread: VariancePrior | None = None
    date_spread: VariancePrior | None = None

    @classmethod
    def white(cls, design: PanelDesign) -> PanelErrorModel:
        units, dates = design.layout.shape
        return cls(np.ones(units), np.ones(dates))

    def price(self, rows: int) -> float:
        spreads = filter(None, (self.spread, self.date_spread))
        return self.lag_price(rows) + sum(spread.price for spread in spreads)

    def with_variances(self, variances: Floats) -> PanelErrorModel:
        return replace(self, variances=_relative(variances))

    def fit(self, start: PanelFit, numbers: Ints) -> PanelFit:
        """These candidates, of the same sets as in `start`, under this model of the errors."""
        design, layout = start.design, start.design.layout
        scales = design.scales / np.sqrt(self.variances)[layout.unit]
        longest = self.order * int(np.diff(layout.period).max())
        covariances = autocovariances(polynomial(self.partials), longest + 1)
        by_date = layout.by_unit(self.date_factors[layout.date] ** -0.5)
        whitening = Whitening.of(layout, scales, covariances, self.order).scaled(by_date)
        sets = [candidates.raw for candidates in start.pool.sets]
        return PanelFit(design, PanelPool(sets, design.absorber(whitening)), numbers)


def selected_errors(
    fit: PanelFit, model: PanelErrorModel, wanted: ErrorOptions, by_date: bool
) -> PanelErrorModel:
    """Both parts by restricted likelihood, so that effects and indicators do not bias them.

    `fit` was made under `model`, which is where the estimation starts.
    """
    if fit.is_exact:
        return model
    if wanted.order != 0:
        model = _with_autoregression(fit, model, wanted.order)
    if wanted.variance:
        before, model = model, _with_units(model.fit(fit, fit.numbers), model)
        if by_date:
            model = with_dates(model.fit(fit, fit.numbers), model)
        changed = any(each.spread or each.date_spread for each in (before, model))
        if wanted.order != 0 and changed:
            model = _with_autoregression(fit, model, wanted.order)
    return model


def _with_units(fit: PanelFit, model: PanelErrorModel) -> PanelErrorModel:
    variances, spread = _variances(fit.by_unit, model.variances, _UNITS_PRICE)
    return replace(model, variances=variances, spread=spread)


def with_dates(fit: PanelFit, model: PanelErrorModel) -> PanelErrorModel:
    """A shift in all units that has yet to be found would be taken for a volatile date."""
    if fit.is_exact or any(isinstance(each.raw, JointSet) for each in fit.pool.sets):
        return model
    factors, spread = _variances(fit.by_date, model.date_factors, _DATES_PRICE)
    return replace(model, date_factors=factors, date_spread=spread)


def _variances(groups: Groups, used: Floats, price: float) -> tuple[Floats, VariancePrior | None]:
    """`used` are the variances by which the groups' rows were whitened."""
    if (spread := VariancePrior.fitted(groups.rss * used, groups.df, price)) is None:
        return np.ones(len(used)), None
    return _relative(spread.shrunk(groups.rss * used, groups.df)), spread


def _relative(variances: Floats) -> Floats:
    return np.asarray(variances / np.exp(np.log(variances).mean()))


def _with_autoregression(
    fit: PanelFit, model: PanelErrorModel, order: int | None
) -> PanelErrorModel:
    """Partial autocorrelations are nearly independent, so each is estimated in turn."""
    resid, layout = fit.resid, fit.design.layout

    @cache
    def deviance(angles: Angles) -> float:
        trial = replace(model, partials=np.tanh(angles)).fit(fit, fit.numbers)
        return trial.restricted_deviance(resid)

    # Each lag needs pairs of rows beyond those that a unit's effect and the earlier lags use.
    longest = min(_LONGEST_ORDER, (layout.width - 1) // 2) if order is None else order
    starts = [*np.arctanh(model.partials).tolist(), *[0.0] * longest]
    best = angles = tuple[float, ...]()
    for lag in range(longest):
        to_beat = deviance(best) + lag_price(len(best), 0, len(layout))
        to_beat = to_beat - lag_price(lag + 1, 0, len(layout)) if order is None else np.inf
        angles = _newton_along(deviance, (*angles, starts[lag]), lag, to_beat)
        if deviance(angles) < to_beat:
            for again in range(lag + 1 if lag else 0):
                angles = _newton_along(deviance, angles, again)
            best = angles
        elif lag:  # the second lag may matter where the first does not
            break
    return replace(model, partials=np.tanh(best))


def _newton_along(
    deviance: Callable[[Angles], float], angles: Angles, lag: int, to_beat: float = np.inf
) -> Angles:
    """Newton's steps along one coordinate, unless they promise far too little for `to_beat`."""

    def moved(by: float) -> Angles:
        angle = min(max(angles[lag] + by, -_WIDEST), _WIDEST)
        return (*angles[:lag], angle, *angles[lag + 1 :])

    for _ in range(20):
        below, value, above = (deviance(moved(by)) for by in (-_STEP, 0, _STEP))
        slope = (above - below) / (2 * _STEP)
        move = -slope / max((below + above - 2 * value) / _STEP**2, abs(slope), 1e-9)
        if abs(move) < _STEP / 10 or value + slope * move > to_beat:
            break
        while deviance(moved(move)) > value and abs(move) > _STEP / 10:
            move /= 2
        before, angles = angles, moved(move)
        if abs(angles[lag] - before[lag]) < _SETTLED:
            break
    return angles
