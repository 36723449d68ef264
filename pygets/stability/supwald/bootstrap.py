"""Statistics drawn under the null: by the wild sieve, with fixed regressors, or from the limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.limits import refuse_above
from pygets.core.ols import invert_triangle, rounding_rss
from pygets.core.parallel import Seed, seeded_map
from pygets.stability.sieve import Departures, Sieve, WhitenedSieve, random_signs
from pygets.stability.supwald.limit import grid_shift
from pygets.stability.supwald.path import (
    WORKING_NUMBERS,
    SplitModel,
    least_squares_split,
    regime_residuals,
    summarise,
    unit_scale,
    wald_path,
)

# A column is an array of rows by samples, or of rows by one if all samples share it. Moments are
# lower triangles of such arrays, with splits in place of rows. So shared columns cost little.

_Moments: TypeAlias = list[list[Floats]]
_COLLINEAR_SHARE = 1e-11  # of a column's squares; running sums keep no digits below it


def wald_of_samples(columns: list[Floats], df: int, splits: Ints, vcov_type: str) -> Floats:
    """The "pooled" or "ordinary" statistic at these splits. The latter allows no fixed columns.

    The `df` columns that may shift come first, then the fixed ones, and the response last.
    Columns must be well scaled, and the response a residual, as nothing here guards digits.
    """
    n, edges = len(columns[0]), np.append(0, splits)
    totals = _running_moments(columns, edges)
    whole = [[each[-1:] for each in row] for row in totals]
    early = [[each[:-1] for each in row] for row in totals]
    late = [[each[-1:] - each[:-1] for each in row] for row in totals]
    floors = [_COLLINEAR_SHARE * row[-1] + 1e-300 for row in whole]
    first, second = (_partial_out(regime, floors[:df]) for regime in (early, late))
    if vcov_type == "pooled":
        rss = np.maximum(_partial_out(_sum(first, second), floors[df:-1])[0][0], floors[-1])
        restricted = _partial_out(whole, floors[:-1])[0][0]
        return np.asarray((restricted - rss) / rss * (n - df - len(columns) + 1))
    # With a variance for each regime, W is what one weighted fit loses against two.
    k = splits[:, None]
    before, after = (np.maximum(regime[0][0], floors[-1]) for regime in (first, second))
    ratio = before / (k - 1) / (after / (n - k - 1))
    weighted = _sum(early, [[ratio * each for each in row] for row in late])
    rss = _partial_out(weighted, floors[:-1])[0][0]
    return np.asarray(rss * (k - 1) / before - (n - 2))


def segment_moments_rss(columns: list[Floats], edges: Ints, min_size: int) -> Iterator[Floats]:
    """For each edge after 0, the last column's RSS in the long enough segments that end there."""
    running = _running_moments(columns, edges[:-1])
    totals = [[np.pad(each, ((1, 0), (0, 0))) for each in row] for row in running]
    floors = [_COLLINEAR_SHARE * row[-1][-1] + 1e-300 for row in totals[:-1]]
    for j, starts in enumerate(np.searchsorted(edges, edges[1:] - min_size, "right"), start=1):
        yield _partial_out([[t[j] - t[:starts] for t in row] for row in totals], floors)[0][0]


def _running_moments(columns: list[Floats], starts: Ints) -> _Moments:
    """Of the rows up to each start after the first, and then of them all."""
    return [
        [np.add.reduceat(a * b, starts).cumsum(axis=0) for b in columns[: i + 1]]
        for i, a in enumerate(columns)
    ]


def _sum(first: _Moments, second: _Moments) -> _Moments:
    return [[a + b for a, b in zip(*rows, strict=True)] for rows in zip(first, second, strict=True)]


def _partial_out(moments: _Moments, floors: list[Floats]) -> _Moments:
    """What is left of the later columns, given one leading column for each floor."""
    for floor in floors:
        (pivot,), *rows = moments
        inverse = 1 / np.where(pivot > floor, pivot, np.inf)
        slopes = [row[0] * inverse for row in rows]
        moments = [
            [each - row[0] * slope for each, slope in zip(row[1:], slopes, strict=False)]
            for row in rows
        ]
    return moments


# These bound the time of one draw, and the memory of one chunk of draws.
_FEWEST_SPLITS, _MOST_SPLITS, _SPLITS_BY_WIDTH_CUBED = 40, 250, 60_000
_NUMBERS_A_COLUMN, _NUMBERS_IN_ALL = 400_000, 2_000_000


def sieve_draws(
    sieve: Sieve | WhitenedSieve,
    model: SplitModel,
    vcov_type: str,
    functional: str,
    *,
    draws: int,
    seed: Seed,
    n_jobs: int | None,
) -> Floats:
    n, model = len(model.x), model.centred(model.x)[1]
    by_moments = vcov_type == "pooled" or (vcov_type == "ordinary" and not model.fixed.size)
    splits = _grid(model) if by_moments else model.splits

    def draw(size: int, rng: np.random.Generator) -> Floats:
        errors, moved = sieve.sample(random_signs(n, size, rng))
        if by_moments:
            wald = wald_of_samples(_columns(model, errors, moved), model.df, splits, vcov_type)
        else:
            wald = _one_by_one(model, errors, moved, vcov_type)
        return summarise(np.maximum(wald, 0), functional)

    moments = len(splits) * (len(model.shifts) + 1) ** 2
    chunk = min(max(min(_NUMBERS_A_COLUMN // n, _NUMBERS_IN_ALL // moments), 4), sieve.most_at_once)
    found = np.concatenate(seeded_map(draw, draws, chunk, seed, n_jobs, "Bootstrap"))
    if functional != "sup" or len(splits) == len(model.splits):
        return found
    # A maximum over fewer splits falls short by a known amount.
    trim, share = (n - model.last + model.first) / (2 * n), len(splits) / len(model.splits)
    return np.asarray((np.sqrt(found) + grid_shift(trim, share * n) - grid_shift(trim, n)) ** 2)


def _grid(model: SplitModel) -> Ints:
    """Evenly spaced splits, few enough to keep long samples and wide models quick."""
    affordable = _SPLITS_BY_WIDTH_CUBED // len(model.shifts) ** 3
    count = min(len(model.splits), max(affordable, _FEWEST_SPLITS), _MOST_SPLITS)
    return np.linspace(model.first, model.last, count).round().astype(np.intp)


def _columns(model: SplitModel, errors: Floats, moved: Departures) -> list[Floats]:
    """What `wald_of_samples` needs: the shifting columns are about orthonormal, shared first."""
    order = sorted(np.flatnonzero(model.shifts).tolist(), key=lambda j: j in moved)
    basis, triangle = np.linalg.qr(model.x[:, order])
    columns = [each[:, None] for each in basis.T]
    columns += [
        unit_scale(model.x[:, [j]] + moved.get(j, 0))
        for j in np.flatnonzero(~model.shifts).tolist()
    ]
    if rebuilt := [moved[j] for j in order if j in moved]:
        start = len(order) - len(rebuilt)
        mixed = np.tensordot(invert_triangle(triangle)[start:, start:].T, rebuilt, 1)
        columns[start : len(order)] = mixed + basis.T[start:, :, None]
    return [*columns, unit_scale(errors)]


def _one_by_one(model: SplitModel, errors: Floats, moved: Departures, vcov_type: str) -> Floats:
    if not moved:
        return wald_path(errors, model, vcov_type).wald
    paths = []
    for b in range(errors.shape[1]):
        x = model.x.copy()
        for j, departures in moved.items():
            x[:, j] += departures[:, b]
        paths.append(wald_path(errors[:, [b]], replace(model, x=x), vcov_type).wald)
    return np.hstack(paths)


MOST_DRAWS = 1_000_000
BOOTSTRAPS = ("sieve", "heteroskedastic", "homoskedastic")
_GRID = 250  # points at which the limiting process is averaged


def bootstrap_scales(y: Floats, model: SplitModel, bootstrap: str) -> Floats:
    """What multiplies each row's standard normal draw in Hansen's (2000) bootstrap."""
    if bootstrap == "heteroskedastic":
        resid = regime_residuals(y, model, least_squares_split(y, model))
        # An exact fit says nothing about how the variance moves.
        if resid @ resid > rounding_rss(y):
            return resid
    return np.ones(len(y))


def bootstrap_draws(
    scales: Floats,
    model: SplitModel,
    vcov_type: str,
    functional: str,
    *,
    draws: int,
    seed: Seed,
    n_jobs: int | None,
) -> Floats:
    def draw(size: int, rng: np.random.Generator) -> Floats:
        y = (rng.standard_normal((size, len(scales))) * scales).T
        return summarise(wald_path(y, model, vcov_type).wald, functional)

    chunk = min(max(WORKING_NUMBERS // (len(scales) * model.width), 1), 250)
    return np.concatenate(seeded_map(draw, draws, chunk, seed, n_jobs, "Bootstrap"))


def limit_draws(
    df: int, trim: float, functional: str, *, draws: int, seed: Seed, n_jobs: int | None
) -> Floats:
    """The average or exponential statistic of the limiting Wald process.

    That process is Markov with noncentral χ² steps, so the cost does not grow with `df`.
    """
    shares = trim + (1 - 2 * trim) * (np.arange(_GRID) + 0.5) / _GRID
    renewals = np.maximum(-np.expm1(-np.diff(np.log(shares / (1 - shares)))), 1e-12)

    def draw(size: int, rng: np.random.Generator) -> Floats:
        wald = np.empty((_GRID, size))
        wald[0] = rng.chisquare(df, size)
        for step, new in enumerate(renewals):
            centre = rng.standard_normal(size) * np.sqrt(new) + np.sqrt((1 - new) * wald[step])
            wald[step + 1] = centre**2 + (new * rng.chisquare(df - 1, size) if df > 1 else 0)
        return summarise(wald, functional)

    return np.concatenate(seeded_map(draw, draws, 5_000, seed, n_jobs, "Simulating the limit"))


def read_draws(name: str, value: object, minimum: int) -> int:
    draws = options.count(name, value, minimum)
    refuse_above(MOST_DRAWS, draws, "draws", f"Lower {name}.")
    return draws


def drawn_pvalue(statistic: float, draws: Floats) -> float:
    return (1 + int((draws >= statistic).sum())) / (len(draws) + 1)


def drawn_critical_value(level: float, draws: Floats) -> float:
    """What the statistic must exceed for `drawn_pvalue` to be at most `level`; NaN if nothing."""
    rank = int(level * (len(draws) + 1) + 1e-9)
    return float(np.sort(draws)[-rank]) if rank else np.nan
