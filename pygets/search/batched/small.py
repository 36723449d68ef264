"""The winners of one short sample's blocks, in as few NumPy calls as can be.

At a hundred rows the time goes on calls and not on arithmetic. So these blocks are fitted from
dense cross-products, and their paths go several steps before anyone asks which have ended or met.
"""

from collections.abc import Sequence

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints, floats
from pygets.core.estimate import information_criterion
from pygets.core.ols import gaussian_llf
from pygets.search.batched.fits import TRUSTED_SHARE, Samples
from pygets.search.candidates import Pool
from pygets.search.inverses import SETTLED, WORN_SHARE
from pygets.search.options import SearchOptions
from pygets.search.selection import CRITERION_TIE, critical_squares, path_starts, tie_breaks

_WIDEST = 32  # candidates in a block, so that a model is the bits of one integer
_MOST_CANDIDATES, _MOST_CELLS = 270, 60_000  # and times the rows; beyond, running sums are quicker
_ROUND = 9  # steps; a check costs as much as several, and an ended path wastes the rest
_BITS = 1 << np.arange(_WIDEST + 1)


def small_winners(
    sample: Samples, pool: Pool, blocks: Sequence[Ints], options: SearchOptions
) -> list[Ints] | None:
    """What each block's search keeps, or None unless all are small and well conditioned."""
    sizes, n, k = np.array([len(block) for block in blocks]), int(sample.n[0]), sample.k
    width = int(sizes.max(initial=0))
    few = width * len(blocks) <= min(_MOST_CANDIDATES, _MOST_CELLS // n)
    if not (few and 0 < width <= _WIDEST) or options.include_empty:
        return None
    present = np.arange(width) < sizes[:, None]
    x = np.zeros((len(blocks), width, n))
    x[present] = pool.beside(np.empty((n, 0)), np.concatenate(blocks)).T
    gram, cross = x @ x.transpose(0, 2, 1), x @ sample.values[0]
    norms = gram.diagonal(axis1=1, axis2=2).copy()
    gram -= cross[:, :, :k] @ cross[:, :, :k].transpose(0, 2, 1)
    gram.reshape(len(blocks), -1)[:, :: width + 1] += ~present
    try:
        inverse = floats(np.linalg.inv(gram))
    except np.linalg.LinAlgError:
        return None
    coef, variances = (inverse @ cross[:, :, k:])[:, :, 0], inverse.diagonal(axis1=1, axis2=2)
    total, df = sample.cross[0, k, k], sample.df[0] - sizes
    rss, inflation = total - (coef * cross[:, :, k]).sum(axis=1), (variances * norms)[present]
    least_rss = TRUSTED_SHARE * (total + (coef * coef * norms).sum(axis=1)) + sample.exact_rss
    sound = inflation.min() > 0.5 and inflation.max() * max(WORN_SHARE, 4 * options.tol**2) < 1
    if not (sound and (rss > least_rss).all() and df.min() > 0):
        return None

    scale = np.sqrt(rss / df)
    coef = np.where(present, coef / scale[:, None], np.inf)
    critical = critical_squares(options.t_pval, 0, int(sample.df[0]) + _ROUND)
    t_squared = coef * coef / variances
    insignificant = t_squared < critical[df, None]
    general = np.flatnonzero(options.include_gum | ~insignificant.any(axis=1))
    ends = [(general, np.zeros_like(general), df[general], df[general])]
    starts = path_starts(t_squared, insignificant, options.max_paths)
    if starts.any():
        ends.append(_walk(inverse, coef, df, starts, critical))
    owners, deleted, relative_rss, left = (np.concatenate(part) for part in zip(*ends, strict=True))
    llf = gaussian_llf(relative_rss * scale[owners] ** 2, n, n - left)
    goodness = information_criterion(options.info_method, llf, n, n - left)
    table = np.where(owners == np.arange(len(blocks))[:, None], goodness, np.inf)
    best = (table <= table.min(axis=1, keepdims=True) + CRITERION_TIE).argmax(axis=1)
    stays = (deleted[best, None] & _BITS[:width]) == 0
    return [block[own[: len(block)]] for block, own in zip(blocks, stays, strict=True)]


def _walk(
    inverse: Floats, coef: Floats, df: Ints, starts: Bools, critical: Floats
) -> tuple[Ints, Ints, Floats, Ints]:
    """For each path that ends, in order: its block, its deletions as bits, its RSS and its df.

    Coefficients and sums of squares are in units of the general model's σ. The inverse gets the
    coefficients as a last column, so that each update ends in the root of its deletion's loss.
    """
    count, width = coef.shape
    finite = np.where(np.isinf(coef), 0, coef)
    first = np.concatenate([inverse, finite[:, :, None]], axis=2).reshape(count * width, -1)
    owners, j = np.nonzero(starts)
    state = np.full((2, count, width + 1), np.inf)
    state[0, :, :-1], state[1, :, :-1], state[1, :, -1] = coef, inverse.diagonal(0, 1, 2), SETTLED
    state, ties = state.take(owners, axis=1), tie_breaks(width + 1)
    paths, deleted, df = np.arange(len(j)), np.zeros_like(j), df[owners]
    rss, earlier, ends = df.astype(np.float64), np.empty((0, len(j), width + 1)), []
    with np.errstate(all="ignore"):  # a path that has ended computes junk
        for done in range(0, width, _ROUND):
            steps, at = min(_ROUND, width - done), np.arange(len(j))
            (coef, variances), rows, slots = state, owners * width, at * (width + 1)
            moves, least = np.empty((steps, len(j)), dtype=np.intp), np.empty((steps, len(j)))
            here, updates = slots + j, np.empty((done + steps, len(j), width + 1))
            updates[:done], flat = earlier, updates.reshape(done + steps, -1)
            for step in range(done, done + steps):
                moves[step - done] = j
                column = first.take(rows + j, axis=0)
                if step:
                    own = flat[:step].take(here, axis=1).T[:, None]
                    column -= (own @ updates[:step].transpose(1, 0, 2))[:, 0]
                update = np.multiply(column, column.take(here)[:, None] ** -0.5, out=updates[step])
                coef -= update * update[:, -1:]
                variances -= np.multiply(update, update, out=column)
                coef.put(here, np.inf)
                variances.put(here, SETTLED)
                scores = np.multiply(coef, coef, out=column)
                scores /= variances
                scores += ties
                j = scores.argmin(axis=1)
                here = slots + j
                scores.take(here, out=least[step - done], mode="clip")
            all_rss = rss + (updates[done:, :, -1] ** 2).cumsum(axis=0)
            all_df, all_deleted = df + np.arange(1, steps + 1)[:, None], _BITS[moves].cumsum(axis=0)
            all_deleted += deleted
            stops = ~(least * all_df < critical[all_df] * all_rss)
            ended = stops.any(axis=0)
            if len(over := ended.nonzero()[0]):
                last = stops.argmax(axis=0)[over], over
                ends.append(
                    (paths[over], owners[over], all_deleted[last], all_rss[last], all_df[last])
                )
            going = (~ended).nonzero()[0][::-1]  # backwards, so that the first of equals is kept
            keys = (all_deleted[-1] * count + owners)[going].tolist()
            going = np.array(sorted(dict(zip(keys, going.tolist(), strict=True)).values()))
            if not len(going):
                break
            paths, owners, j = paths[going], owners[going], j[going]
            deleted, rss, df = all_deleted[-1, going], all_rss[-1, going], all_df[-1, going]
            state, earlier = state.take(going, axis=1), updates.take(going, axis=1)
    paths, owners, deleted, rss, df = (np.concatenate(part) for part in zip(*ends, strict=True))
    order = paths.argsort()
    return owners[order], deleted[order], rss[order], df[order]
