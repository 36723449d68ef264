"""The textbook algorithm: cut each half once, then cut the survivors once."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pygets.core.arrays import Ints
from pygets.search.batched.routes import suits_batches
from pygets.search.batched.winners import significant
from pygets.search.multipath import squared_t
from pygets.search.saturation import NONE, CrowdedError, Problem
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
    (n, k), options = problem.size, problem.options
    if len(numbers) == 0:
        return NONE
    if k + len(numbers) >= n:
        raise CrowdedError(
            f"The split-half search must enter {len(numbers)} indicators beside {k} regressors, "
            f'and there are only {n} rows. Use search="multi-path", fewer regressors or a '
            "smaller t_pval."
        )
    if suits_batches(options) and problem.pool.segments_of(numbers) is not None:
        rule = partial(significant, level=options.t_pval)
        if (kept := problem.router.apply(rule, [(0, numbers)])[0]) is not None:
            return kept
    entered, x = problem.independent(numbers)
    estimate = problem.options_for(entered).estimator(problem.y, x)
    return entered[
        squared_t(estimate)[problem.kept.shape[1] :]
        >= critical_square(options.t_pval, estimate.df_resid)
    ]
