"""The wild sieve bootstrap: samples of a stable equation with the data's dependence and volatility.

A sample is its errors, and how far each regressor that depends on them departs from the data.
Arrays are rows by samples.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import polynomial

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.ols import invert_triangle, residuals
from pygets.core.residuals import padded_lags
from pygets.inputs.design import Design
from pygets.stability.lags import choose_lags, lag_prices
from pygets.stability.whitening import FitWhitening

Departures: TypeAlias = dict[int, Floats]  # by position in the design
Rivals: TypeAlias = Sequence[tuple[Floats, float]]  # residuals with breaks, and their price

_MOST_GROWTH = 1e3  # of one shock, beyond which a rebuilt response would explode


@dataclass(frozen=True, eq=False)
class Feedback:
    """The response and some columns, each as a polynomial in the lags of one series.

    That series is the response itself, or its level if the model corrects an error.
    """

    response: Floats
    columns: dict[int, Floats]  # by position in the design

    @classmethod
    def of(cls, design: Design) -> "Feedback":
        pasts = design.feedback.items()
        levels = {j: past.weights for j, past in pasts if past.kind == "level"}
        response = np.array([1.0, -1.0] if levels else [1.0])
        lags = {j: np.convolve(past.weights, response) for j, past in design.own_lags.items()}
        return cls(response, lags | levels)

    def error(self, params: Floats) -> Floats:
        """The polynomial of y − Xb."""
        total = self.response
        for j, weights in self.columns.items():
            total = polynomial.polysub(total, params[j] * weights)
        return np.asarray(total)


NO_FEEDBACK = Feedback(np.ones(1), {})


@dataclass(frozen=True, eq=False)
class Sieve:
    """The null: y = Xb + e, where e follows its own lags and some columns of X follow y's.

    A sample is built as a departure from the data, so it needs no initial values.
    """

    resid: Floats
    shocks: Floats
    scales: Floats  # the shocks, enlarged by what fitting took off each
    rows: Ints  # of the sample, counted from its first and with any gaps
    feedback: Feedback
    error: Floats  # turns a departure of y into that of e
    dynamics: Floats  # turns it into that of the shocks
    lags: list[int]  # of the errors

    most_at_once = 250

    def sample(self, signs: Floats) -> tuple[Floats, Departures]:
        """The errors, and the departures of X's columns, for shocks with these signs."""
        change = np.zeros((self.rows[-1] + 1, signs.shape[1]))
        change[self.rows] = signs * self.scales[:, None] - self.shocks[:, None]
        departure = _inverse_filter(self.dynamics, change)
        moved = {j: _filter(w, departure)[self.rows] for j, w in self.feedback.columns.items()}
        return self.resid[:, None] + _filter(self.error, departure)[self.rows], moved


def fit_sieve(design: Design, feedback: Feedback, rivals: Rivals = ()) -> Sieve:
    """The errors' dependence is that of the residuals without a break, unless a rival wins.

    Those residuals take breaks for persistence, which costs power. A rival's take persistence for
    breaks, which costs the size, so it must fit better by its price, lags and all.
    """
    y, x, rows = design.y, design.x, design.times - design.times[0]
    if (constant := np.ptp(x, axis=0) == 0).any():  # a large level would cost digits
        y, x = y - y.mean(), np.where(constant, x, x - x.mean(axis=0))
    # Cheaper lags guard the size but take a break for persistence, less so beside lags of y.
    prices = lag_prices(design.timeline, cheap=3 if feedback.columns else 1)

    def past(resid: Floats, lags: list[int]) -> Floats:
        spread = np.zeros(rows[-1] + 1)
        spread[rows] = resid
        return floats(padded_lags(spread, lags)[rows])

    def judged(resid: Floats, price: float) -> tuple[float, list[int], Floats]:
        lags = choose_lags(resid, x, past(resid, list(prices)), prices)
        # The lags enter beside X, because least squares is biased if X has lags of y.
        both = np.column_stack([x, past(resid, lags)])
        rss = max(float((residuals(resid, both) ** 2).sum()), 1e-300)
        return len(y) * float(np.log(rss)) + price + sum(prices[k] for k in lags), lags, both

    resid, params = residuals(y, x), _coefficients(y, x)
    offers = [(resid, 0.0), *rivals]
    scores = [judged(*offer) for offer in offers]
    best = int(np.argmin([score for score, *_ in scores]))
    (errors, _), (_, lags, both) = offers[best], scores[best]
    slopes, ar = np.split(_coefficients(errors, both), [len(params)])
    leverage = (np.linalg.qr(both)[0] ** 2).sum(axis=1)
    scales = residuals(errors, both) / np.sqrt(np.maximum(1 - leverage, 1e-6))
    shocks, joint = resid - x @ slopes - past(resid, lags) @ ar, params + slopes
    lagged = np.zeros(max(lags, default=0) + 1)
    lagged[lags] = ar
    for used in (feedback, NO_FEEDBACK):
        error = used.error(params)
        dynamics = floats(polynomial.polysub(used.error(joint), np.convolve(lagged, error)))
        if not _explodes(dynamics, rows[-1] + 1):
            break
    else:
        # Lowering each root by the same factor keeps the errors' pattern.
        dynamics = dynamics / np.abs(np.roots(dynamics)).max() ** np.arange(len(dynamics))
    return Sieve(resid, shocks, scales, rows, used, error, dynamics, lags)


@dataclass(frozen=True, eq=False)
class WhitenedSieve:
    """Samples of the whitened rows. Each has its own estimate of the error model."""

    white: Sieve  # of what the model leaves in the errors
    whitening: FitWhitening
    x: Floats  # on the data's scale
    feedback: Feedback
    error: Floats  # turns a departure of y into that of e

    @property
    def lags(self) -> list[int]:
        return self.white.lags

    @property
    def most_at_once(self) -> int:
        """Few where each is slow, so that progress shows and the processes share the work."""
        return 25 if self.whitening.model.n_params else self.white.most_at_once

    def sample(self, signs: Floats) -> tuple[Floats, Departures]:
        rows, whitening = self.white.rows, self.whitening
        errors = whitening.colour(self.white.sample(signs)[0])
        change = np.zeros((rows[-1] + 1, signs.shape[1]))
        change[rows] = errors - whitening.colour(self.white.resid[:, None])
        departure = _inverse_filter(self.error, change)
        moved = {j: _filter(w, departure)[rows] for j, w in self.feedback.columns.items()}
        if not whitening.model.n_params:
            return whitening(errors), {j: whitening(each) for j, each in moved.items()}
        samples = []
        for b, own in enumerate(errors.T):
            x = self.x.copy()
            for j, each in moved.items():
                x[:, j] += each[:, b]
            samples.append(whitening.refit(own, x, rough=True)(np.column_stack([x, own])))
        *columns, white = np.transpose(samples)
        return white, dict(enumerate(np.array(columns) - whitening(self.x).T[..., None]))


def sieve_for(
    design: Design, feedback: Feedback, whitening: FitWhitening | None, rivals: Rivals = ()
) -> Sieve | WhitenedSieve:
    """For the rows of `design`, as `whitening` transforms them."""
    if whitening is None:
        return fit_sieve(design, feedback, rivals)
    white = whitening.rows_of(design)
    error = feedback.error(_coefficients(white.y, white.x))
    if _explodes(error, design.nobs):
        feedback, error = NO_FEEDBACK, NO_FEEDBACK.response
    return WhitenedSieve(
        fit_sieve(white, NO_FEEDBACK, rivals), whitening, design.x, feedback, error
    )


def default_draws(x: Floats, whitening: FitWhitening | None) -> int:
    """Fewer in wide models, in long samples and under an error model, where each costs more."""
    n, k = x.shape
    if n * k**2 > 500_000 or (whitening and whitening.model.n_params):
        return 199
    return 499 if k > 6 else 999


def random_signs(n: int, size: int, rng: np.random.Generator) -> Floats:
    return floats(rng.choice([-1.0, 1.0], (size, n))).T


def _coefficients(y: Floats, x: Floats) -> Floats:
    basis, triangle = np.linalg.qr(x)
    return np.asarray(invert_triangle(triangle) @ (basis.T @ y))


def _explodes(dynamics: Floats, n: int) -> bool:
    return not np.abs(_inverse_filter(dynamics, np.eye(n, 1))).max() <= max(_MOST_GROWTH, 10 * n)


def _filter(weights: Floats, values: Floats) -> Floats:
    total = np.zeros_like(values)
    for k in np.flatnonzero(weights[: len(values)]):
        total[k:] += weights[k] * values[: len(values) - k]
    return total


def _inverse_filter(weights: Floats, values: Floats) -> Floats:
    """As scipy.signal.lfilter([1], weights), whose import alone takes longer than the test."""
    if len(weights) == 1:
        return values
    from scipy.linalg.lapack import dtbtrs

    bands = np.repeat(weights[:, None], len(values), axis=1)
    return np.ascontiguousarray(dtbtrs(bands, values, uplo="L")[0])
