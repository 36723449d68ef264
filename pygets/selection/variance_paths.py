"""The paths of a search over a regression for ln e², walked side by side without refitting.

The rules are those of `walk_by_refits`, which also takes over where updating is unsafe.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import TypeAlias

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.diagnostics import pass_all
from pygets.core.estimate import Estimate
from pygets.core.ols import invert_triangle, newey_west_lags
from pygets.search.multipath import terminal, walk_by_refits
from pygets.search.options import SearchOptions
from pygets.search.selection import Terminal, critical_squares, tie_breaks

_MOST_INFLATION = 1e6  # of a coefficient's variance; updates lose about this many digits
_LEAST_UNEXPLAINED = 1e-12  # share of the variation of ln e²
_CACHED_FLOATS = 60_000  # what stays in the processor's cache
_MOST_FLOATS = 4_000_000  # 32 MB, which bounds the memory


Walked: TypeAlias = tuple[list[tuple[int, ...]], list[Terminal]]


@dataclass(frozen=True, eq=False)
class VarianceWalker:
    """Walks for an estimator whose slopes are least squares, with a constant in column 0.

    It serves one regression and one set of options. `larch` repeats a search in R's column order
    without that order, so the first of the two walks for both.
    """

    e: Floats
    vcov_type: str  # "ordinary", "robust" or "hac"
    _repeat: list[Walked] = field(default_factory=list)

    def __call__(
        self, y: Floats, x: Floats, free: Ints, starts: Ints, gum: Estimate, options: SearchOptions
    ) -> Walked:
        """The paths that start at the places `starts` of `free`, and the models they end in."""
        if self._repeat and not options.undecided_first:
            return self._repeat.pop()
        if options.user_check or options.max_regs is not None:
            return walk_by_refits(y, x, free, starts, gum, options)
        orders = [True, False] if options.undecided_first else [False]
        first, as_in_r = np.tile(starts, len(orders)), np.repeat(orders, len(starts))
        at_once = max(_MOST_FLOATS // max(len(y), x.shape[1] ** 2), 1)
        try:
            regression, walked = _Regression(self, y, x, options), []
            for some in (slice(at, at + at_once) for at in range(0, len(first), at_once)):
                walked += _walk(regression, free - 1, first[some], as_in_r[some], gum)
        except np.linalg.LinAlgError:
            return walk_by_refits(y, x, free, starts, gum, options)

        @cache
        def ending(model: tuple[int, ...]) -> Terminal:
            return terminal(model, "", options.estimator(y, x[:, list(model)]), options)

        results = []
        for at in range(0, len(walked), len(starts)):
            paths, models = zip(*walked[at : at + len(starts)], strict=True)
            results.append((list(paths), [ending(model) for model in dict.fromkeys(models)]))
        self._repeat[:] = results[1:]
        return results[0]


class _Regression:
    """The slopes' regression, about the means. A model is its slopes and their (X′X)⁻¹."""

    def __init__(
        self, walker: VarianceWalker, y: Floats, x: Floats, options: SearchOptions
    ) -> None:
        self.vcov_type, self.options = walker.vcov_type, options
        self.y, self.rows = y - y.mean(), np.ascontiguousarray((x[:, 1:] - x[:, 1:].mean(axis=0)).T)
        with np.errstate(divide="ignore"):
            self.sign, self.log_ratio = np.sign(walker.e), 2 * np.log(np.abs(walker.e)) - y.mean()
        r = np.asarray(np.linalg.qr(np.vstack([self.rows, self.y]).T, mode="r"))
        root, squares = invert_triangle(r[:-1, :-1]), (r * r).sum(axis=0)
        self.coef, self.inverse = root @ r[:-1, -1], root @ root.T
        inflation = np.diag(self.inverse) * squares[:-1]
        if not (
            inflation.max() < _MOST_INFLATION and r[-1, -1] ** 2 > _LEAST_UNEXPLAINED * squares[-1]
        ):
            raise np.linalg.LinAlgError("too near a singular or an exact fit for updating")

    def passes(self, coef: Floats) -> Bools:
        squares, _ = self._standardised(coef @ self.rows)
        return pass_all(self.options.checks, self.sign * np.sqrt(squares))

    def squared_t(
        self, coef: Floats, inverse: Floats, columns: Ints, df: Ints, as_in_r: Bools
    ) -> Floats:
        """For each model, of the columns that it lists."""
        at, fitted = np.arange(len(coef))[:, None], coef @ self.rows
        resid, values = self.y - fitted, coef[at, columns]
        if self.vcov_type == "ordinary":
            sigma2 = _dot(resid, resid) / df
            return np.asarray(values**2 / (sigma2[:, None] * inverse[at, columns, columns]))
        weights = inverse[at, columns]
        variances = self._robust_variances(weights, resid)
        if as_in_r.any():
            # R adds the intercept's shift, and its uncertainty, to the first of the columns.
            (squares, shift), resid = self._standardised(fitted[as_in_r]), resid[as_in_r]
            slopes = _dot(inverse[as_in_r], (squares @ self.rows.T)[:, None]) / len(self.y)
            through_slopes = (weights[as_in_r, 0] - slopes) @ self.rows * resid
            variances[as_in_r, 0] = self._variance(
                through_slopes + (squares - 1 - resid) / len(self.y)
            )
            values[as_in_r, 0] += shift
        if not (variances > 0).all():
            raise np.linalg.LinAlgError("a variance that only the estimator can mend")
        return np.asarray(values**2 / variances)

    def _robust_variances(self, weights: Floats, resid: Floats) -> Floats:
        k, n = self.rows.shape
        if self.vcov_type == "robust" and k * k * n <= 2 * _MOST_FLOATS:
            products, place = self._products
            return _dot(weights @ (resid**2 @ products.T)[:, place], weights)
        step = max(_CACHED_FLOATS // (weights.shape[1] * n), 1)
        return np.concatenate(
            [
                self._variance(weights[at : at + step] @ self.rows * resid[at : at + step, None])
                for at in range(0, len(resid), step)
            ]
        )

    @cached_property
    def _products(self) -> tuple[Floats, Ints]:
        """Of each pair of regressors, row by row, and each pair's place among them."""
        k = np.arange(len(self.rows))
        later, earlier = np.maximum.outer(k, k), np.minimum.outer(k, k)
        products = np.vstack([self.rows[: i + 1] * row for i, row in enumerate(self.rows)])
        return products, later * (later + 1) // 2 + earlier

    def _standardised(self, fitted: Floats) -> tuple[Floats, Floats]:
        """The squared standardised residuals, and the shift that makes them average one."""
        logs = self.log_ratio - fitted
        top = logs.max(axis=1, keepdims=True)
        squares = np.exp(logs - top)
        mean = squares.mean(axis=1, keepdims=True)
        return squares / mean, (top + np.log(mean))[:, 0]

    def _variance(self, influence: Floats) -> Floats:
        n, total = len(self.y), _dot(influence, influence)
        width = newey_west_lags(n) + 1 if self.vcov_type == "hac" else 1
        for j in range(1, width):
            total += (
                2 * (1 - j / width) * n / (n - j) * _dot(influence[..., j:], influence[..., :-j])
            )
        return total


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a[..., None, :] @ b[..., None])[..., 0, 0])


def _walk(
    regression: _Regression, free: Ints, starts: Ints, as_in_r: Bools, gum: Estimate
) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Each path and its last model. Columns count from the first slope, and `j` is next to go."""
    options = regression.options
    k, m, df = len(regression.coef), len(free), int(gum.df_resid)
    critical, ties = critical_squares(options.t_pval, df, df + m), np.zeros(k)
    ties[free] = tie_breaks(m)
    encompassed = _Encompassing(gum, options.wald_pval)
    paths: list[list[int]] = [[] for _ in starts]
    ends: dict[int, tuple[int, ...]] = {}
    # Paths that meet go on as one: each state lists the paths that share it.
    sharing, j = [[path] for path in range(len(starts))], free[starts]
    coef = np.tile(regression.coef, (len(j), 1))
    inverse = np.tile(regression.inverse, (len(j), 1, 1))
    inside, decided = np.ones(coef.shape, dtype=bool), np.zeros(coef.shape, dtype=bool)
    is_free = np.bincount(free, minlength=k) > 0
    for step in range(m):
        at = np.arange(len(j))
        decided[at, j] = True
        tried = encompassed.accepts(decided) if step else np.ones(len(j), dtype=bool)
        column = inverse[at, j]
        scaled = column / column[at, j, None]
        trial = coef - scaled * coef[at, j, None]
        deleted = tried & regression.passes(trial) if options.checks else tried
        coef, inside[at, j] = np.where(deleted[:, None], trial, coef), ~deleted
        inverse -= (scaled * deleted[:, None])[:, :, None] * column[:, None]

        met: dict[bytes, int] = {}
        moves = zip((j + 2).tolist(), tried.tolist(), deleted.tolist(), strict=True)
        for i, (state, (number, was_tried, is_gone)) in enumerate(
            zip(np.hstack([inside, decided, as_in_r[:, None]]), moves, strict=True)
        ):
            for path in sharing[i]:
                paths[path] += [number] * was_tried + [-number] * (not is_gone)
            if (first := met.setdefault(state.tobytes(), i)) != i:
                sharing[first] += sharing[i]
        going = np.array(list(met.values()))
        stops = np.ones(len(going), dtype=bool)
        if step + 1 < m:
            columns = np.nonzero(is_free & ~decided[going])[1].reshape(len(going), -1)
            gone = k - inside[going].sum(axis=1)
            scores = regression.squared_t(
                coef[going], inverse[going], columns, df + gone, as_in_r[going]
            )
            scores += ties[columns]
            stops = ~(scores.min(axis=1) < critical[gone])
            j = columns[np.arange(len(going)), scores.argmin(axis=1)][~stops]
        for i in going[stops]:
            ends |= dict.fromkeys(sharing[i], (0, *(np.flatnonzero(inside[i]) + 1).tolist()))
        if stops.all():
            break
        going = going[~stops]
        coef, inverse, inside, decided = (part[going] for part in (coef, inverse, inside, decided))
        sharing, as_in_r = [sharing[i] for i in going], as_in_r[going]
    return [(tuple(path), ends[i]) for i, path in enumerate(paths)]


class _Encompassing:
    """The Wald test, on the general model, that the slopes decided so far are all zero."""

    def __init__(self, gum: Estimate, level: float | None) -> None:
        errors = gum.bse[1:]
        if not (errors > 0).all():
            raise np.linalg.LinAlgError("a slope without a standard error")
        self.t, self.correlation = gum.tvalues[1:], gum.cov[1:, 1:] / np.outer(errors, errors)
        self.level = level

    def accepts(self, decided: Bools) -> Bools:
        if self.level is None:
            return np.ones(len(decided), dtype=bool)
        columns = np.nonzero(decided)[1].reshape(len(decided), -1)
        t, correlation = self.t[columns], self.correlation[columns[:, :, None], columns[:, None]]
        statistic = _dot(t, np.asarray(np.linalg.solve(correlation, t[..., None]))[..., 0])
        return np.asarray((statistic >= 0) & (statistic < special.chdtri(t.shape[1], self.level)))
