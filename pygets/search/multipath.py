"""One multi-path search. `walk_by_refits` states its rules plainly, and updates are quicker."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.estimate import Estimate, information_criterion
from pygets.core.ols import Ols, gaussian_llf, invert_triangle, robust_scores, rounding_rss
from pygets.core.parallel import progress
from pygets.search.inverses import Inverse, SquareRoot, inverse_from_root
from pygets.search.lockstep import Encompassing, GeneralModels, PathTests, walk
from pygets.search.options import SearchOptions
from pygets.search.selection import (
    CRITERION_TIE,
    Selection,
    Terminal,
    critical_square,
    path_starts,
    tie_breaks,
)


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


def walk_by_updates(
    y: Floats, x: Floats, free: Ints, starts: Ints, gum: Estimate, options: SearchOptions
) -> tuple[list[tuple[int, ...]], list[Terminal]]:
    """The paths that start at the places `starts` of `free`, and the models they end in."""
    assert gum.resid is not None
    (n, k), df = x.shape, int(gum.df_resid)
    variance = max(float(gum.resid @ gum.resid), rounding_rss(y)) / df
    models = _general_model(y, x, free, gum, variance, options)
    walks = walk(models, np.zeros(len(starts), dtype=np.intp), starts, options)
    ended = walks.ended
    removed = [set(free[walks.deleted(path)].tolist()) for path in ended]
    sizes = np.array([n - df - len(columns) for columns in removed], dtype=np.float64)
    llf = gaussian_llf(walks.rss[ended] * variance, n, sizes)
    goodness = information_criterion(options.info_method, llf, n, sizes)
    terminals = [
        Terminal(tuple(j for j in range(k) if j not in columns), "", value, level, n)
        for columns, value, level in zip(removed, goodness.tolist(), llf.tolist(), strict=True)
    ]
    return walks.signed_paths(free + 1), terminals


def _general_model(
    y: Floats, x: Floats, free: Ints, gum: Estimate, variance: float, options: SearchOptions
) -> GeneralModels:
    """The free columns' coefficients and inverse cross-products, in units of √`variance`."""
    assert isinstance(options.estimator, Ols)
    assert gum.resid is not None
    k, m, vcov_type = x.shape[1], len(free), options.estimator.vcov_type
    is_free = np.zeros(k, dtype=bool)
    is_free[free] = True
    ordered = x[:, np.argsort(is_free, kind="stable")]
    coef, df = gum.params[None, free] / np.sqrt(variance), np.array([int(gum.df_resid)])
    if not options.checks and options.wald_pval is None and vcov_type == "ordinary":
        r = np.asarray(np.linalg.qr(ordered, mode="r"))[-m:, -m:]
        return GeneralModels(coef, df, inverse_from_root(invert_triangle(r), (r * r).sum(axis=0)))

    q, r = (np.asarray(part, dtype=np.float64) for part in np.linalg.qr(ordered))
    basis, r = q[:, -m:], r[-m:, -m:]
    root, resid = invert_triangle(r), gum.resid / np.sqrt(variance)
    floor = rounding_rss(y) / gum.df_resid / variance
    inverse: Inverse
    if vcov_type == "ordinary":
        inverse = covariance = inverse_from_root(root, (r * r).sum(axis=0))
    else:
        weights = root @ basis.T
        inverse = SquareRoot(weights[None], (root * root).sum(axis=1)[None])
        scores = np.hstack([robust_scores(weights * resid, vcov_type), np.sqrt(floor) * root])
        narrow = np.asarray(np.linalg.qr(scores.T, mode="r")).T
        covariance = SquareRoot(narrow[None], (narrow * narrow).sum(axis=1)[None])
    pet = None
    if options.wald_pval is not None:
        critical = special.chdtri(np.arange(1.0, m + 1), options.wald_pval)
        pet = Encompassing(coef, covariance, np.zeros(1), np.asarray(critical))
    tests = PathTests(r.T @ basis.T, resid[None], options.checks, vcov_type, floor, pet)
    return GeneralModels(coef, df, inverse, tests)


def search(y: Floats, x: Floats, keep: Sequence[int], options: SearchOptions) -> Selection:
    """Select among the columns of `x` that are not in `keep`. They must be independent."""
    gum = options.estimator(y, x)
    if not options.passes(gum):
        return Selection()
    everything = tuple(range(x.shape[1]))
    kept = tuple(sorted(keep))
    free = np.array(sorted(set(everything) - set(kept)), dtype=np.intp)
    t_squared = squared_t(gum)[free]
    insignificant = t_squared < critical_square(options.t_pval, gum.df_resid)

    found: list[Terminal] = []

    def consider(columns: tuple[int, ...], label: str) -> None:
        estimate = options.fit(y, x, columns)
        if options.passes(estimate):
            found.append(terminal(columns, label, estimate, options))

    if options.include_gum or not insignificant.any():
        found.append(terminal(everything, "gum", gum, options))
    cut = free[insignificant]
    if options.include_1cut and len(cut) and passes_pet(gum, cut, options.wald_pval):
        consider(tuple(sorted(set(everything) - set(cut.tolist()))), "1-cut")
    if options.include_empty and len(free):
        consider(kept, "empty")

    paths: list[tuple[int, ...]] = []
    starts = np.flatnonzero(path_starts(t_squared, insignificant, options.max_paths))
    if len(starts):
        walker = walk_by_updates if options.allows_updates(len(free)) else walk_by_refits
        paths, ends = (options.walker or walker)(y, x, free, starts, gum, options)
        found += ends
    distinct: dict[tuple[int, ...], Terminal] = {}
    for model in found or [terminal(everything, "gum", gum, options)]:
        distinct.setdefault(model.columns, model)
    terminals = tuple(distinct.values())
    return Selection(terminals, tuple(paths), _best(terminals, options))


def _best(terminals: Sequence[Terminal], options: SearchOptions) -> int:
    """The place of the best terminal. The first wins a tie."""
    values = np.array([model.goodness for model in terminals]) * (-1 if options.maximise else 1)
    values[np.isnan(values)] = np.inf
    # A user's measure has units of its own, so only a relative tolerance means anything.
    tie = CRITERION_TIE if options.gof is None else 1e-12 * min(abs(values.min()), 1e300)
    return int((values <= values.min() + tie).argmax())
