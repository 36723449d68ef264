"""Samples from a fitted VECM, and the p-values that they give."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.parallel import seeded_map
from pygets.stability.vecm.model import Breaks, Estimates, Model, slopes_of

MOST_DRAWS = 1_000_000
# These two decide which draws a seed gives.
_MOST_SAMPLES_AT_ONCE, _FLOATS_AT_ONCE = 250, 2_000_000


def simulate(
    levels: Floats, model: Model, breaks: Breaks, fit: Estimates, shocks: Floats
) -> Floats:
    """Samples from a fitted model that begin with the observed rows.

    `shocks` have unit covariance, with the axes (sample, row after the lags, variable).
    """
    k, p, p2 = model.lags, model.p, model.p2
    lagged = np.r_[: k * p, p2 : p2 + p]
    # With all levels at zero, only the deterministic columns remain.
    deterministic = model.all_columns(np.zeros((1, *levels.shape)))[0, :, :-p]
    edges, size = model.edges(breaks, len(levels)), len(shocks)
    samples = np.empty((size, *levels.shape))
    samples[:, : k + 1] = levels[: k + 1]
    state = np.tile(model.all_columns(levels[None, : k + 2])[0, 0, lagged], (size, 1))
    impulses = ~model.fitted_rows(len(levels))[:, None]
    outliers = np.where(impulses, model.residuals(levels, breaks, fit), 0)
    for j, (slope, omega) in enumerate(zip(slopes_of(fit), fit.omega[0], strict=True)):
        rows, feedback = slice(edges[j], edges[j + 1]), slope[lagged]
        pushes = shocks[:, rows] @ np.linalg.cholesky(omega).T
        pushes += deterministic[rows] @ slope + outliers[rows]
        for t, push in enumerate(pushes.swapaxes(0, 1), start=edges[j] + k + 1):
            change = state @ feedback + push
            samples[:, t] = samples[:, t - 1] + change
            if k:
                state[:, p : k * p] = state[:, : (k - 1) * p]
                state[:, :p] = change
            state[:, k * p :] = samples[:, t]
    return samples


def wild_shocks(
    residuals: Floats, model: Model, edges: Ints, size: int, rng: np.random.Generator
) -> Floats:
    """The null's residuals with a random sign for each row, which keeps their volatility by date.

    If Ω is under test, that would build the break into the null. The rows are then also shuffled
    within each regime, which keeps only their tails.
    """
    rows = np.tile(np.arange(len(residuals)), (size, 1))
    if "omega" in model.breaks_in:
        fitted = np.flatnonzero(model.fitted_rows(len(residuals) + model.lags + 1))
        for part in np.split(fitted, np.searchsorted(fitted, edges[1:-1])):
            rows[:, part] = rng.permuted(rows[:, part], axis=1)
    return np.asarray(residuals[rows] * rng.choice([-1.0, 1.0], (*rows.shape, 1)))


def monte_carlo_pvalue(observed: Floats, draws: Floats) -> Floats:
    """(1 + the draws at or below each observed value) / (1 + the draws), or NaN without draws."""
    ordered = np.sort(draws[~np.isnan(draws)])
    share = (1 + np.searchsorted(ordered, observed, side="right")) / (1 + len(ordered))
    return np.where(np.isnan(observed) | (len(ordered) == 0), np.nan, share)


@dataclass(frozen=True)
class WildBootstrap:
    """For a model without breaks. Its seed is a number, so draws made later still repeat."""

    n_boot: int = 999
    seed: int = 0
    n_jobs: int | None = 1

    def draws(
        self, statistic: Callable[[Floats], Floats], levels: Floats, model: Model, fit: Estimates
    ) -> Floats:
        """The statistic of stacks of levels from this fit, for the samples that have one."""
        chunk = min(max(_FLOATS_AT_ONCE // (len(levels) * model.width), 1), _MOST_SAMPLES_AT_ONCE)
        draw = partial(_wild_statistics, statistic, levels, model, fit)
        parts = seeded_map(draw, self.n_boot, chunk, self.seed, self.n_jobs, "Bootstrap")
        draws = np.concatenate(parts)
        return draws[np.isfinite(draws)]


def _wild_statistics(
    statistic: Callable[[Floats], Floats],
    levels: Floats,
    model: Model,
    fit: Estimates,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    residuals = model.standardised_residuals(levels, (), fit)
    shocks = residuals * rng.choice([-1.0, 1.0], (size, len(residuals), 1))
    with np.errstate(all="ignore"):
        return statistic(simulate(levels, model, (), fit, shocks))
