"""The textbook algorithm: cut each half once, then cut the survivors once."""

from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Ints
from pygets.search.general import squared_t
from pygets.search.saturation import NONE, CrowdedError, Problem, segment_blocks
from pygets.search.segments import SegmentSearch, suits_segments
from pygets.search.selection import critical_square


@dataclass(frozen=True, eq=False)
class Stage:
    entered: Ints
    kept: Ints


def halves(problem: Problem) -> tuple[Stage, Stage]:
    """With several sets of candidates, each set's half is cut on its own."""
    starts = problem.pool.starts
    parts = [np.array_split(np.arange(*starts[s : s + 2]), 2) for s in range(len(starts) - 1)]
    first, second = (
        Stage(np.concatenate(half), np.concatenate([one_cut(problem, part) for part in half]))
        for half in zip(*parts, strict=True)
    )
    return first, second


def split_half(problem: Problem) -> tuple[Stage, Stage, Stage]:
    first, second = halves(problem)
    union = np.sort(np.concatenate([first.kept, second.kept]))
    return first, second, Stage(union, one_cut(problem, union))


def one_cut(problem: Problem, numbers: Ints) -> Ints:
    """Those of the candidates that are significant when all enter together."""
    (n, k), options = problem.kept.shape, problem.options
    if len(numbers) == 0:
        return NONE
    if k + len(numbers) >= n:
        raise CrowdedError(
            f"The split-half search must enter {len(numbers)} indicators beside {k} regressors, "
            f'and there are only {n} rows. Use search="multi-path", fewer regressors or a '
            "smaller t_pval."
        )
    _, rows, are_steps = segment_blocks(problem.pool, [numbers])
    if rows and suits_segments(options):
        fits = SegmentSearch(problem.y, problem.kept, options).fit(rows, np.array(are_steps))
        if fits.trusted[0]:
            return np.asarray(numbers[~fits.insignificant[0, :-1]])
    entered, x = problem.independent(numbers)
    estimate = options.estimator(problem.y, x)
    return entered[squared_t(estimate)[k:] >= critical_square(options.t_pval, estimate.df_resid)]
