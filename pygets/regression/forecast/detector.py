"""The statistic that watches one-step errors for a shift, and the threshold that it must cross.

The errors become normal scores, under the tails and the volatility that the sample shows. One
threshold then serves every sample, and a single outlier counts for no more than its rarity.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, floats

LONGEST_WINDOW = 60  # rows in one sum; a shift that needs more is under half a σ
# The models that are averaged: Student's degrees of freedom, and pairs of the weights that a
# variance puts on the latest change and on its own last value.
_TAILS = np.array([3, 4, 5, 7, 10, 20, 1000.0])
_VOLATILITIES = np.array(
    [(0, 0), *((a, total - a) for a, total in itertools.product((0.05, 0.1, 0.2), (0.9, 0.99)))]
)
_SCALE_ROUNDS = 25  # of the EM algorithm, which gains a digit in about five
_LARGEST_CHANGE = 25.0  # in variances, so that one outlier does not blind the watch for years


def normal_scores(past: Floats, later: Floats) -> Floats:
    """Φ⁻¹ of each later error's predictive probability, given the errors before it.

    The prediction averages Student's distributions with moving variances, each weighted by its
    likelihood so far.
    """
    n, df = len(past), _TAILS[:, None, None]
    errors = np.append(past, later) / np.sqrt(np.mean(past**2))
    variances = _moving_variances(errors)  # volatilities by rows
    squares, scales = errors[:n] ** 2 / variances[:, :n], np.ones((len(df), len(variances), 1))
    for _ in range(_SCALE_ROUNDS):
        weights = (df + 1) / (df + squares / scales)
        scales = (weights * squares).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    spreads = scales * variances
    densities = -special.betaln(df / 2, 0.5) - np.log(df * spreads) / 2
    densities -= (df + 1) / 2 * np.log1p(errors**2 / spreads / df)
    shares = special.softmax(densities.cumsum(axis=-1)[..., n - 1 : -1], axis=(0, 1))
    tails = (shares * special.stdtr(df, -np.abs(errors[n:]) / np.sqrt(spreads[..., n:]))).sum(
        (0, 1)
    )
    return floats(-np.sign(later) * special.ndtri(np.maximum(tails, 1e-300)))


def _moving_variances(errors: Floats) -> Floats:
    """GARCH recursions on the errors' changes, which a shift in their mean moves only once."""
    latest, own = _VOLATILITIES.T
    changes = np.diff(errors, prepend=0) ** 2 / 2
    variances = np.ones((len(errors), len(own)))
    for t in range(1, len(errors)):
        change = np.minimum(changes[t - 1], _LARGEST_CHANGE * variances[t - 1])
        variances[t] = 1 - latest - own + latest * change + own * variances[t - 1]
    return variances.T


def window_sums(scores: Floats, x: Floats, pattern: Floats) -> Iterator[tuple[int, Floats]]:
    """For each length of window, the t statistic of the `pattern` that starts at each row.

    The rows run along the last axis of `scores`. `x` has a row for each, scaled so that x·x′ is
    the covariance that the estimated coefficients add to the errors.
    """
    n = len(x)
    sums, columns = np.zeros(scores.shape), np.zeros(x.shape)
    for age, weight in enumerate(pattern[:n]):
        sums = sums[..., : n - age] + weight * scores[..., age:]
        columns = columns[: n - age] + weight * x[age:]
        variances = pattern[: age + 1] @ pattern[: age + 1] + (columns**2).sum(axis=1)
        yield age + 1, sums / np.sqrt(variances)


def statistic(scores: Floats, x: Floats, patterns: Sequence[Floats]) -> Floats:
    """At each row, the largest absolute t statistic among the windows that end there."""
    largest = np.zeros(scores.shape)
    for pattern in patterns:
        for length, values in window_sums(scores, x, pattern):
            ending = largest[..., length - 1 :]
            np.maximum(ending, np.abs(values), out=ending)
    return largest


def threshold(
    patterns: Sequence[Floats],
    horizon: int,
    df: float,
    alpha: float,
    draws: int,
    rng: np.random.Generator,
) -> float:
    """What the statistic exceeds within the horizon with probability `alpha`, if nothing changes.

    The mean, σ and any persistence have the errors of estimates on `df` rows. The persistence is
    the share of a shift that the last pattern loses. No later row enters, so every call for one
    fit has the same threshold.
    """
    x = np.full((horizon, 1), df**-0.5)
    scores = rng.normal(size=(draws, horizon)) + rng.normal(size=(draws, 1)) * x.T
    if len(patterns) > 1:
        estimated = float(np.clip(1 - patterns[-1][-1], -1, 1))
        true = rng.normal(estimated, np.sqrt((1 - estimated**2) / df), draws).clip(-1, 1)
        level = np.zeros(draws)
        for column in scores.T:
            column += (true - estimated) * level
            level = estimated * level + column
    largest = statistic(scores, x, patterns).max(axis=1) * np.sqrt(df / rng.chisquare(df, draws))
    return float(np.quantile(largest, 1 - alpha))
