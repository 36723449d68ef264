"""Walk many paths at once by rank-one updates, deciding one column of each at every step.

Everything is in units of the general model's standard error, so its RSS equals its degrees of
freedom. A decided or absent column has an infinite coefficient, and so is never chosen.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.diagnostics import Check, pass_all
from pygets.core.ols import robust_scores
from pygets.core.parallel import parallel_map
from pygets.search.inverses import WORN_SHARE, Inverse, SquareRoot
from pygets.search.options import SearchOptions
from pygets.search.selection import critical_squares, tie_breaks

DELETED, LOCKED, PUT_BACK = 1, 2, 3


@dataclass
class Encompassing:
    """Each path's Wald test, on the general model, of all the columns decided so far."""

    coef: Floats
    covariance: Inverse
    statistic: Floats
    critical: Floats  # by step

    def take(self, paths: Ints) -> "Encompassing":
        taken = self.covariance.take(paths)
        return Encompassing(self.coef[paths], taken, self.statistic[paths], self.critical)

    def passes_with(self, step: int, at: Ints, j: Ints) -> Bools:
        column = self.covariance.column(at, j)
        value, weight = self.coef[at, j], 1 / column[at, j]
        self.covariance.drop(at, j, column, weight)
        self.coef -= column * (value * weight)[:, None]
        self.statistic += value * value * weight
        return np.asarray(self.statistic < self.critical[step])


@dataclass
class PathTests:
    """The diagnostics, PET and robust variances along the paths of one general model."""

    partialled: Floats  # the free columns less their fit on the kept ones, as rows
    resid: Floats  # paths by rows
    checks: tuple[Check, ...]
    vcov_type: str
    variance_floor: float
    pet: Encompassing | None

    def take(self, paths: Ints) -> "PathTests":
        return replace(self, resid=self.resid[paths], pet=self.pet and self.pet.take(paths))

    def decide(
        self, step: int, at: Ints, j: Ints, column: Floats, shift: Floats
    ) -> NDArray[np.int8]:
        """By path, whether column j is DELETED, LOCKED by the PET or PUT_BACK by a diagnostic."""
        outcome = np.full(len(j), DELETED, dtype=np.int8)
        if self.pet is not None:
            passed = self.pet.passes_with(step, at, j)
            if step > 0:
                outcome[~passed] = LOCKED
        if self.checks or self.vcov_type != "ordinary":
            trial = self.resid + (column * shift[:, None]) @ self.partialled
            outcome[(outcome == DELETED) & ~pass_all(self.checks, trial)] = PUT_BACK
            np.copyto(self.resid, trial, where=(outcome == DELETED)[:, None])
        return outcome

    def robust_variances(self, inverse: Inverse) -> Floats | None:
        """These need the root whose rows are the coefficients' weights on the observations."""
        if self.vcov_type == "ordinary":
            return None
        assert isinstance(inverse, SquareRoot)
        scores = robust_scores(inverse.root * self.resid[:, None], self.vcov_type)
        variances = np.einsum("pjt,pjt->pj", scores, scores)
        return np.asarray(variances + self.variance_floor * inverse.diagonal)


_FLOATS_PER_CHUNK = 1 << 19  # what stays in the processor's cache
_FEW_PATHS = 128  # fewer are bound by overhead, and merge too seldom
_MERGE_EVERY = 4  # steps; looking for merges costs about as much as a step saves


@dataclass(frozen=True)
class GeneralModels:
    coef: Floats  # models by columns
    df: Ints
    inverse: Inverse
    tests: PathTests | None = None
    wears: bool = False  # whether a path must pause once its variances have lost digits


@dataclass(frozen=True)
class Walks:
    """A path that reached an earlier path's state has `joined` it, and stops there."""

    moves: Ints  # paths by steps; -1 after the path's end
    outcomes: NDArray[np.int8]
    joined: Ints
    rss: Floats
    paused: Bools  # stopped short of a terminal

    @property
    def ended(self) -> Ints:
        """The paths that went on to a terminal of their own."""
        return np.flatnonzero(self.joined == np.arange(len(self.joined)))

    def deleted(self, path: int) -> Ints:
        return np.asarray(self.moves[path][self.outcomes[path] == DELETED])

    def signed_paths(self, numbers: Ints) -> list[tuple[int, ...]]:
        """Each path in R's notation, with `numbers` for the columns."""
        steps: list[list[tuple[int, ...]]] = []
        for path, (moves, outcomes) in enumerate(zip(self.moves, self.outcomes, strict=True)):
            own: list[tuple[int, ...]] = [
                (j,) if outcome == DELETED else (-j,) if outcome == LOCKED else (j, -j)
                for j, outcome in zip(
                    numbers[moves[moves >= 0]].tolist(), outcomes.tolist(), strict=False
                )
            ]
            target = self.joined[path]
            steps.append(own if target == path else own + steps[target][len(own) :])
        return [tuple(j for step in path for j in step) for path in steps]


def paths_per_chunk(floats_per_path: int) -> int:
    """As many as fit the cache, or up to four times that where overhead would dominate."""
    fitting = _FLOATS_PER_CHUNK / floats_per_path
    return max(1, int(fitting), min(_FEW_PATHS, int(4 * fitting)))


def walk(
    models: GeneralModels,
    owners: Ints,
    first: Ints,
    options: SearchOptions,
    most_steps: Ints | None = None,
) -> Walks:
    """Path p starts by deleting column `first[p]` of model `owners[p]`.

    It pauses after that model's `most_steps`.
    """
    size = paths_per_chunk(models.inverse.floats_per_path)
    # One model's paths can join those of earlier chunks, unless the chunks run side by side.
    shared: dict[int, int] | None = {} if len(models.df) == 1 and options.n_jobs == 1 else None

    def chunk(start: int) -> Walks:
        these, met = slice(start, start + size), {} if shared is None else shared
        return _walk_chunk(
            models, owners[these], first[these], options.t_pval, most_steps, start, met
        )

    if len(first) <= size:
        return chunk(0)
    chunks = parallel_map(
        chunk, range(0, len(first), size), options.n_jobs, "Paths" if most_steps is None else None
    )
    parts = [(c.moves, c.outcomes, c.joined, c.rss, c.paused) for c in chunks]
    return Walks(*(np.concatenate(field) for field in zip(*parts, strict=True)))


@lru_cache(maxsize=64)
def _hash_codes(width: int) -> NDArray[np.int64]:
    """Random numbers whose sum identifies a set of deleted (row 1) and locked (row 0) columns."""
    return np.random.default_rng(0).integers(-(2**63), 2**63, size=(2, width), dtype=np.int64)


def _walk_chunk(
    models: GeneralModels,
    owners: Ints,
    j: Ints,
    level: float,
    most_steps: Ints | None,
    offset: int,
    met: dict[int, int],
) -> Walks:
    """Paths are numbered from `offset`. `met` has the first path to reach each state."""
    total, width = len(j), models.coef.shape[1]
    steps = width if most_steps is None else int(most_steps.max())
    limits = np.full(total, width) if most_steps is None else most_steps[owners]
    earliest_pause = int(limits.min(initial=width))
    walks = Walks(
        np.full((total, steps), -1),
        np.zeros((total, steps), dtype=np.int8),
        np.arange(total) + offset,
        np.zeros(total),
        np.zeros(total, dtype=bool),
    )
    fewest = int(models.df.min())
    critical = critical_squares(level, fewest, int(models.df.max()) + steps)
    ties, codes = tie_breaks(width), _hash_codes(width)
    coef, df, inverse = models.coef[owners], models.df[owners], models.inverse.take(owners)
    tests = models.tests and models.tests.take(owners)
    rss, keys = df.astype(np.float64), owners.astype(np.int64)
    paths = at = np.arange(total)
    worn = WORN_SHARE * inverse.diagonal if models.wears else None
    with np.errstate(divide="ignore", invalid="ignore"):
        for step in range(steps if total else 0):
            here = at * width + j
            column = inverse.column(at, j)
            value, weight = coef.take(here), 1 / column.take(here)
            walks.moves[paths, step] = j
            if tests is None:
                walks.outcomes[paths, step] = DELETED
                df += 1
                keys += codes[1].take(j)
            else:
                outcome = tests.decide(step, at, j, column, value * weight)
                walks.outcomes[paths, step] = outcome
                deleted = (outcome == DELETED).astype(np.intp)
                weight *= deleted
                df += deleted
                keys += codes[deleted, j]
            inverse.drop(at, j, column, weight)
            shift = value * weight
            rss += value * shift
            column *= shift[:, None]
            coef -= column
            coef.reshape(-1)[here] = np.inf

            robust = tests and tests.robust_variances(inverse)
            scores = np.multiply(coef, coef, out=column)
            scores /= inverse.diagonal if robust is None else robust
            scores += ties
            j = scores.argmin(axis=1)
            least = scores.take(at * width + j)
            going = (least * df / rss if robust is None else least) < critical.take(df - fewest)
            if step + 1 >= earliest_pause or worn is not None:
                paused = going & (limits <= step + 1)
                if worn is not None:
                    paused |= (inverse.diagonal < worn).any(axis=1)
                walks.paused[paths] = paused
                going &= ~paused
            if step % _MERGE_EVERY == _MERGE_EVERY - 1:
                numbers = paths + offset
                leaders = np.array(list(map(met.setdefault, keys.tolist(), numbers.tolist())))
                walks.joined[paths] = leaders
                going &= leaders == numbers
            if not going.all():
                walks.rss[paths] = rss
                left = np.flatnonzero(going)
                if len(left) == 0:
                    break
                paths, j, rss, df, keys = paths[left], j[left], rss[left], df[left], keys[left]
                coef, inverse, at = coef.take(left, axis=0), inverse.take(left), at[: len(left)]
                tests, limits = tests and tests.take(left), limits[left]
                worn = None if worn is None else worn.take(left, axis=0)
    return walks
