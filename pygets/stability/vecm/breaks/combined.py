"""The combined test: the smallest of the scenarios' p-values, and its bootstrap under the null."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import chdtrc, gammaln

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.parallel import Seed, seeded_map
from pygets.inputs.system import System
from pygets.stability.vecm.bootstrap import monte_carlo_pvalue, simulate, wild_shocks
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios, likelihood_ratio
from pygets.stability.vecm.model import Breaks, Estimates, Model
from pygets.stability.vecm.restricted import Restriction
from pygets.stability.vecm.specification import refuse_exact_fit, unfit_null
from pygets.stability.vecm.stacked import cholesky, eigenvalues, solve, transpose

BOOTSTRAPS = ("wild", "gaussian")
# These two decide which draws a seed gives.
_MOST_DRAWS_AT_ONCE, _CHUNK_FLOATS = 100, 1_000_000


@dataclass(frozen=True)
class Draws:
    """One entry for each bootstrap sample. Samples that could not be fitted hold NaN."""

    log_pvalue: Floats  # the smallest among the scenarios
    embedding: Floats  # the LR statistic for all their breaks together
    converged: Bools


def chi2_log_pvalue(statistic: Floats, df: Ints) -> Floats:
    """log(1 − F), which still orders statistics after the p-value itself has underflowed."""
    statistic, df = np.broadcast_arrays(statistic, df)
    pvalue = chdtrc(df, statistic)
    far = pvalue < 1e-280
    result = np.log(np.where(far, 1.0, pvalue))
    a, x = df[far] / 2, statistic[far] / 2
    term, series = np.ones_like(x), np.ones_like(x)
    for i in range(1, 100 if far.any() else 0):
        term *= (a - i) / x
        series += term
    result[far] = (a - 1) * np.log(x) - x - gammaln(a) + np.log(series)
    return np.asarray(result)


def bootstrap(
    ratios: LikelihoodRatios,
    levels: Floats,
    null: Estimates,
    *,
    n_scenarios: int,
    embedding: int | None,
    kind: str,
    n_boot: int,
    seed: Seed,
    n_jobs: int | None,
) -> Draws:
    """The scenarios are the first alternatives, and `embedding` is the place of their union."""
    df = ratios.degrees_of_freedom()[:n_scenarios]
    per_draw = max(len(levels) * ratios.model.width, n_scenarios)
    chunk = min(max(_CHUNK_FLOATS // per_draw, 1), _MOST_DRAWS_AT_ONCE)
    residuals = None
    if kind == "wild":
        residuals = ratios.model.standardised_residuals(levels, ratios.null, null)
    draw = partial(_draw, ratios, levels, null, residuals, df, embedding)
    chunks = seeded_map(draw, n_boot, chunk, seed, n_jobs, "Bootstrap")
    smallest, embedded, converged = np.concatenate([np.empty((3, 0)), *chunks], axis=1)
    return Draws(smallest, embedded, converged.astype(bool))


def _draw(
    ratios: LikelihoodRatios,
    levels: Floats,
    null: Estimates,
    residuals: Floats | None,
    df: Ints,
    embedding: int | None,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    model = ratios.model
    edges = model.edges(ratios.null, len(levels))
    if residuals is None:
        shocks = rng.standard_normal((size, edges[-1], model.p))
    else:
        shocks = wild_shocks(residuals, model, edges, size, rng)
    with np.errstate(all="ignore"):
        samples = simulate(levels, model, ratios.null, null, shocks)
        statistics, converged = ratios.statistics(samples, screen=True)
    # Among scenarios with equal df, the largest statistic has the smallest p-value.
    kinds = np.unique(df)
    largest = np.column_stack(
        [statistics[:, : len(df)][:, df == kind].max(axis=1) for kind in kinds]
    )
    smallest = chi2_log_pvalue(largest, kinds).min(axis=1)
    embedded = np.full(size, np.nan) if embedding is None else statistics[:, embedding]
    return np.stack([smallest, embedded, converged.all(axis=1)])


# A regime with less than this share of the average error variance is fitted exactly.
_NO_NOISE = 1e-11


@dataclass(frozen=True, eq=False)
class CombinedTest:
    """The alternatives are the scenarios and then, if it is not among them, their union."""

    model: Model
    null_breaks: Breaks
    alternatives: tuple[Breaks, ...]
    n_scenarios: int
    union: int | None  # its place among the alternatives
    restrictions: dict[Breaks, Restriction]  # of each model, or empty
    null: Estimates
    fits: tuple[Estimates, ...]
    statistics: Floats  # NaN where the data are degenerate
    df: Ints
    log_pvalues: Floats
    bootstrap: str
    draws: Draws

    @property
    def ranking(self) -> Ints:
        """The scenarios, from the smallest p-value to those that have none."""
        return np.argsort(self.log_pvalues[: self.n_scenarios], kind="stable")

    @property
    def pvalue(self) -> float:
        smallest = self.log_pvalues[self.ranking[:1]]
        return float(monte_carlo_pvalue(smallest, self.draws.log_pvalue)[0])

    @property
    def best(self) -> int | None:
        first = int(self.ranking[0])
        return None if np.isnan(self.log_pvalues[first]) else first


def combined_test(
    ratios: LikelihoodRatios,
    system: System,
    *,
    n_scenarios: int,
    union: int | None,
    kind: str,
    n_boot: int,
    seed: Seed,
    n_jobs: int | None,
) -> CombinedTest:
    with np.errstate(all="ignore"):
        null, fits = ratios.fit(system.values)
        if not _is_nonsingular(null, ratios.model):
            raise unfit_null(system, ratios.model)
        fits = [fit if _is_nonsingular(fit, ratios.model) else _nan_fit(fit) for fit in fits]
    statistics = likelihood_ratio(np.concatenate([fit.llf for fit in fits]), null.llf)
    for i in np.flatnonzero(np.isnan(statistics[:n_scenarios])):
        refuse_exact_fit(system, ratios.model, ratios.alternatives[i])
    df = ratios.degrees_of_freedom()
    # The draws take their minimum over the same scenarios as the observed statistic.
    usable = np.flatnonzero(~np.isnan(statistics)).tolist()
    n_usable = sum(i < n_scenarios for i in usable)
    draws = bootstrap(
        replace(ratios, alternatives=tuple(ratios.alternatives[i] for i in usable)),
        system.values,
        null,
        n_scenarios=n_usable,
        embedding=usable.index(union) if union in usable else None,
        kind=kind,
        n_boot=n_boot if n_usable else 0,
        seed=seed,
        n_jobs=n_jobs,
    )
    return CombinedTest(
        ratios.model,
        ratios.null,
        ratios.alternatives,
        n_scenarios,
        union,
        ratios.restricted.of if ratios.restricted else {},
        null,
        tuple(fits),
        statistics,
        df,
        chi2_log_pvalue(statistics, df),
        kind,
        draws,
    )


def _is_nonsingular(fit: Estimates, model: Model) -> bool:
    if "omega" not in model.breaks_in or not np.isfinite(fit.llf[0]):
        return bool(np.isfinite(fit.llf[0]))
    average = cholesky(fit.omega.mean(axis=1))[0]
    relative = solve(average, transpose(solve(average, fit.omega[0])))
    return bool(eigenvalues(relative).min() > _NO_NOISE)


def _nan_fit(fit: Estimates) -> Estimates:
    llf, alpha, beta, psi, omega = (np.full(part.shape, np.nan) for part in fit[:-1])
    return Estimates(llf, alpha, beta, psi, omega, np.zeros(1, dtype=bool))
