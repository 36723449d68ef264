"""Bai and Perron's tests for the number of breaks, with their bootstrap and limiting p-values."""

import functools
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pygets.core.arrays import Bools, Floats, Ints, read_only
from pygets.core.errors import PygetsError, listing
from pygets.core.ols import independent_columns, residuals, rounding_rss
from pygets.core.parallel import Seed, generator, seeded_map
from pygets.inputs.design import Design
from pygets.report.summary import LEVEL
from pygets.stability.breakpoints.partitions import (
    StackedSamples,
    admissible_edges,
    dynamic_programme,
    quick_partitions,
)
from pygets.stability.breakpoints.supf import f_statistic
from pygets.stability.sieve import (
    Feedback,
    Rivals,
    Sieve,
    WhitenedSieve,
    default_draws,
    fit_sieve,
    random_signs,
    sieve_for,
)
from pygets.stability.supwald.bootstrap import drawn_pvalue
from pygets.stability.supwald.limit import OVERSHOOT, tail
from pygets.stability.supwald.path import WORKING_NUMBERS, unit_scale
from pygets.stability.whitening import FitWhitening

USUAL_BREAKS = 5  # Bai and Perron's bound for UDmax: the statistics for more are seldom larger
_GRID = 200  # dates at which a bootstrap sample may break; its time grows with their square
_BEYOND_BIC = 6.0  # in −2 ln L: odds of 20 to 1, for breaks to be set aside in the bootstrap
_LIMIT_GRID, _LIMIT_DRAWS = 100, 3_999


@dataclass(frozen=True, eq=False)
class BreakProblem:
    """An equation without indicators, and its best partitions for 0, 1... breaks."""

    design: Design
    shifts: Bools
    whitening: FitWhitening | None
    trim: float
    min_size: int
    partitions: list[Ints]
    most_tested: int

    @functools.cached_property
    def white(self) -> Design:
        return self.whitening.rows_of(self.design) if self.whitening else self.design


def one_sample(y: Floats, x: Floats, shifts: Bools) -> StackedSamples:
    return StackedSamples(y[None, :, None], x[None][..., shifts], x[None][..., ~shifts])


def break_tests(
    problem: BreakProblem, vcov_type: str, draws: int | None, seed: Seed, n_jobs: int | None
) -> pd.DataFrame:
    _require_testable(problem, vcov_type)
    white, shifts, most = problem.white, problem.shifts, problem.most_tested
    if draws is None:  # fixed coefficients make each sample's dating iterate
        draws = min(default_draws(white.x, problem.whitening), 499 if shifts.all() else 199)
    tester = _Tester(problem, vcov_type, draws, generator(0 if seed is None else seed), n_jobs)
    rows = tester.against_none()
    for breaks in range(1, most):
        rows[f"supF({breaks + 1}|{breaks})"] = tester.against_one_more(breaks)
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["statistic", "pvalue", "pvalue_limit"]
    )
    return (table if draws else table.assign(pvalue=table["pvalue_limit"])).rename_axis("test")


def sequential_count(tests: pd.DataFrame) -> int:
    """UDmax goes first, because one break fits a shift and its reversal poorly."""
    pvalues = tests["pvalue"]["UDmax":].to_numpy()
    return int(np.cumprod(pvalues <= LEVEL).sum())


_Row = tuple[float, float, float]  # the statistic, its bootstrap p-value and its limiting one


class _Tester:
    """Draws each segment's samples once, however many partitions hold it."""

    def __init__(
        self,
        problem: BreakProblem,
        vcov_type: str,
        draws: int,
        rng: np.random.Generator,
        n_jobs: int | None,
    ) -> None:
        self.problem, self.vcov_type, self.draws = problem, vcov_type, draws
        self.rng, self.n_jobs, self.feedback = rng, n_jobs, Feedback.of(problem.design)
        self.df = int(problem.shifts.sum())
        self.segments: dict[tuple[int, int], tuple[float, float, Floats] | None] = {}

    def against_none(self) -> dict[str, _Row]:
        problem, most = self.problem, self.problem.most_tested
        sample = one_sample(problem.white.y, problem.white.x, problem.shifts)
        found = [
            f_statistic(sample, each, self.vcov_type)[0]
            for each in problem.partitions[1 : most + 1]
        ]
        rivals = _rivals(sample, problem.partitions[1 : most + 1])
        sieve = sieve_for(problem.design, self.feedback, problem.whitening, rivals)
        compared, null = self._bootstrap(sieve, problem.white, problem.shifts, np.array(found))
        limit = limit_draws(self.df, problem.trim, most)
        names = [*(f"supF({m})" for m in range(1, most + 1)), "UDmax"]
        columns = (
            np.vstack([a, a.max(axis=0)])
            for a in (np.array(found)[:, None], compared[:, None], null, limit)
        )
        rows = {
            name: (float(value[0]), drawn_pvalue(same[0], own), drawn_pvalue(value[0], limiting))
            for name, value, same, own, limiting in zip(names, *columns, strict=True)
        }
        for name in ["supF(1)"] + ["UDmax"] * (most == 1):
            rows[name] = (*rows[name][:2], tail(rows[name][0], self.df, problem.trim))
        return rows

    def against_one_more(self, breaks: int) -> _Row:
        """The largest supF(1) of the regimes that have room for a break."""
        problem = self.problem
        edges = [0, *problem.partitions[breaks][0].tolist(), problem.design.nobs]
        roomy = [(a, b) for a, b in pairwise(edges) if b - a >= 2 * problem.min_size]
        found = [each for rows in roomy if (each := self._segment(*rows))]
        if not found:
            return math.nan, math.nan, math.nan
        statistic, compared = np.max([each[:2] for each in found], axis=0).tolist()
        one = tail(statistic, self.df, problem.trim)
        limit = -math.expm1((breaks + 1) * math.log1p(-one)) if one < 1 else 1.0
        return statistic, drawn_pvalue(compared, np.max([each[2] for each in found], axis=0)), limit

    def _segment(self, start: int, end: int) -> tuple[float, float, Floats] | None:
        if (start, end) not in self.segments:
            self.segments[start, end] = self._test_segment(start, end)
        return self.segments[start, end]

    def _test_segment(self, start: int, end: int) -> tuple[float, float, Floats] | None:
        """A regime is tested as a sample of its own. None if it has no errors."""
        problem = self.problem
        part = problem.white.on_rows(np.arange(start, end))
        order = np.argsort(~problem.shifts, kind="stable")  # a fixed dummy may be constant here
        order = order[independent_columns(part.x[:, order])]
        part, shifts = part.select(order), problem.shifts[order]
        resid = residuals(part.y, part.x)
        if resid @ resid <= rounding_rss(part.y) or part.nobs <= len(order) + self.df:
            return None
        sample = one_sample(part.y, part.x, shifts)
        edges = admissible_edges(part.nobs, problem.min_size, part.nobs)
        (split,) = quick_partitions(sample, edges, problem.min_size, 1)
        found = f_statistic(sample, split, self.vcov_type)
        moving = self.feedback.columns
        feedback = Feedback(
            self.feedback.response,
            {k: moving[j] for k, j in enumerate(order.tolist()) if j in moving},
        )
        sieve = fit_sieve(part, feedback, _rivals(sample, [split]))
        compared, null = self._bootstrap(sieve, part, shifts, found)
        return float(found[0]), float(compared[0]), null[0]

    def _statistics(self, samples: StackedSamples, points: int, most: int) -> Floats:
        """Breaks by samples."""
        size = self.problem.min_size
        partitions = quick_partitions(
            samples, admissible_edges(samples.y.shape[1], size, points), size, most
        )
        return np.array([f_statistic(samples, each, self.vcov_type) for each in partitions])

    def _bootstrap(
        self, sieve: Sieve | WhitenedSieve, white: Design, shifts: Bools, found: Floats
    ) -> tuple[Floats, Floats]:
        """The statistics to compare with the draws, which are on the same grid, and the draws."""
        (n, k), most = white.x.shape, len(found)
        if not self.draws:
            return found, np.empty((most, 0))

        def draw(size: int, rng: np.random.Generator) -> Floats:
            errors, moved = sieve.sample(random_signs(n, size, rng))
            x = np.tile(white.x, (size if moved else 1, 1, 1))
            for j, departures in moved.items():
                x[..., j] += departures.T
            samples = StackedSamples(
                unit_scale(errors).T[..., None], x[..., shifts], x[..., ~shifts]
            )
            return self._statistics(samples, points, most)

        points = n if most == 1 else _GRID
        if n > points:
            found = self._statistics(
                one_sample(unit_scale(white.y), white.x, shifts), points, most
            )[:, 0]
        chunk = min(max(WORKING_NUMBERS // (4 * n * k * (most + 1)), 1), sieve.most_at_once)
        return found, np.hstack(
            seeded_map(draw, self.draws, chunk, self.rng, self.n_jobs, "Bootstrap")
        )


def _rivals(sample: StackedSamples, partitions: list[Ints]) -> Rivals:
    _, n, q = sample.shifting.shape
    return [
        (sample.fit(each).resid[0, :, 0], each.size * (q + 1) * math.log(n) + _BEYOND_BIC)
        for each in partitions
    ]


@functools.lru_cache(maxsize=32)
def limit_draws(df: int, trim: float, most: int) -> Floats:
    """supF(1) to supF(`most`) by draws, for a Brownian motion in `df` dimensions.

    Each break's gain on the grid falls short by a known multiple of the change at that break.
    """
    size = max(round(trim * _LIMIT_GRID), 1)
    n = max(min(round(size / trim), 4 * _LIMIT_GRID), (most + 1) * size)
    edges = admissible_edges(n, size, n)

    def draw(count: int, rng: np.random.Generator) -> Floats:
        sums = np.zeros((n + 1, count, df))
        sums[1:] = rng.standard_normal((n, count, df)).cumsum(axis=0)
        at = sums[edges]

        def loss(j: int) -> Floats:
            starts = np.searchsorted(edges, edges[j] - size, "right")
            totals = at[j] - at[:starts]
            return np.asarray(
                np.einsum("sbk,sbk->sb", totals, totals) / (edges[:starts, None] - edges[j])
            )

        partitions, least = dynamic_programme(
            map(loss, range(1, len(edges))), edges, size, most, count
        )
        values = []
        for breaks, partition in enumerate(partitions, start=1):
            ends = np.pad(partition, ((0, 0), (1, 1)), constant_values=(0, n)).T
            means = np.diff(sums[ends, np.arange(count)], axis=0) / np.diff(ends, axis=0)[..., None]
            missed = 2 * OVERSHOOT * np.linalg.norm(np.diff(means, axis=0), axis=2).sum(axis=0)
            values.append((least[0] - least[breaks] + missed) / breaks)
        return np.array(values)

    return read_only(np.hstack(seeded_map(draw, _LIMIT_DRAWS, 250, 0, 1, "Simulating the limit")))


def _require_testable(problem: BreakProblem, vcov_type: str) -> None:
    design, size, q = problem.design, problem.min_size, int(problem.shifts.sum())
    resid = residuals(problem.white.y, problem.white.x)
    if resid @ resid <= rounding_rss(problem.white.y):
        raise PygetsError("The model fits exactly, so there is no break left to test.")
    shifting, varies = design.x[:, problem.shifts], np.ones(q, dtype=bool)
    for start in np.unique(np.linspace(0, design.nobs - size, _GRID).astype(np.intp)):
        varies &= independent_columns(shifting[start : start + size])
    if names := [design.names[j] for j in np.flatnonzero(problem.shifts)[~varies]]:
        raise PygetsError(
            f"A change in {listing(map(repr, names))} cannot be tested, as it is constant or "
            f"collinear within a possible regime. Pass fixed={names} to breakpoints, or raise trim."
        )
    if vcov_type == "hac":
        require_hac_rows(problem)


def require_hac_rows(problem: BreakProblem) -> None:
    """Prewhitening fits a VAR(1) in each regime, and the covariance of what it leaves."""
    if (size := problem.min_size) < (needed := 2 * int(problem.shifts.sum()) + 3):
        raise PygetsError(
            f'vcov_type="hac" needs regimes of {needed} rows, and trim={problem.trim:g} allows '
            f'{size}. Raise trim, hold some coefficients fixed, or use vcov_type="ordinary".'
        )
