"""The paths of a search under any estimator, walked by refitting. This states the rules plainly."""

from functools import cache

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.estimate import Estimate
from pygets.core.parallel import progress
from pygets.search.options import SearchOptions
from pygets.search.selection import Terminal, critical_square, tie_breaks


def squared_t(estimate: Estimate) -> Floats:
    """A statistic that cannot be computed is no reason to delete a column."""
    with np.errstate(over="ignore"):
        squares = estimate.tvalues**2
    return np.where(np.isnan(squares), np.inf, squares)


def terminal(
    columns: tuple[int, ...], label: str, estimate: Estimate, options: SearchOptions
) -> Terminal:
    return Terminal(columns, label, options.goodness(estimate), estimate.llf, estimate.nobs)


def passes_pet(gum: Estimate, columns: Ints, level: float | None) -> bool:
    """Whether the general model accepts that these coefficients are all zero."""
    if level is None:
        return True
    t, errors = gum.tvalues[columns], gum.bse[columns]
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = gum.cov[np.ix_(columns, columns)] / np.outer(errors, errors)
    try:
        statistic = t @ np.linalg.solve(correlation, t)
    except np.linalg.LinAlgError:
        return False
    return bool(0 <= statistic < special.chdtri(len(columns), level))


def walk_by_refits(
    y: Floats, x: Floats, free: Ints, starts: Ints, gum: Estimate, options: SearchOptions
) -> tuple[list[tuple[int, ...]], list[Terminal]]:
    """The paths that start at the places `starts` of `free`, and the models they end in."""
    k = x.shape[1]
    everything, ties = tuple(range(k)), np.zeros(k)
    ties[free] = tie_breaks(len(free))

    @cache
    def fit(columns: tuple[int, ...]) -> tuple[Floats, float] | None:
        """Squared t statistics by column and their critical value, if the diagnostics pass."""
        estimate = gum if columns == everything else options.fit(y, x, columns)
        if not options.passes(estimate):
            return None
        scores = np.full(k, np.inf)
        scores[list(columns)] = squared_t(estimate)
        return scores + ties, critical_square(options.t_pval, estimate.df_resid)

    def follow(j: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        model, path = everything, list[int]()
        undecided = np.isin(np.arange(k), free)
        fits_left = np.inf if options.max_regs is None else options.max_regs
        while True:
            undecided[j] = False
            if path and not passes_pet(gum, free[~undecided[free]], options.wald_pval):
                path.append(-j - 1)
            elif fit(smaller := tuple(column for column in model if column != j)):
                path.append(j + 1)
                model = smaller
            else:
                path += [j + 1, -j - 1]
                fits_left -= 1
            fits_left -= 1
            order = sorted(
                model, key=lambda column: options.undecided_first and not undecided[column]
            )
            current = fit(tuple(order))
            assert current is not None
            scores, critical = np.where(undecided, current[0], np.inf), current[1]
            j = int(scores.argmin())
            if not scores[j] < critical or fits_left <= 0:
                return tuple(path), model

    walked = [follow(int(free[start])) for start in progress(starts, len(starts), "Paths")]
    terminals = [
        terminal(model, "", options.fit(y, x, model), options)
        for model in dict.fromkeys(model for _, model in walked)
    ]
    return [path for path, _ in walked], terminals
