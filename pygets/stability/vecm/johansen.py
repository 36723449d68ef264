"""Moment matrices by regime, and the reduced-rank regressions that one eigenproblem solves."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.stability.vecm.model import Estimates, Model
from pygets.stability.vecm.stacked import (
    cholesky,
    diagonal,
    eigenvalues,
    eigenvectors,
    inverse,
    log_determinant,
    solve_lower,
    solve_upper,
    transpose,
)

# A column with less than this share of its length outside the others is rounding error.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Moments:
    """Sums of cross-products of (Z2, Z1, ΔX), with the axes (sample, regime, ., .)."""

    sums: Floats
    rows: Floats  # (sample, regime)
    p1: int
    p2: int

    @property
    def p(self) -> int:
        return int(self.sums.shape[-1]) - self.p1 - self.p2

    @staticmethod
    def joined(parts: "list[Moments]") -> "Moments":
        sums, rows = [part.sums for part in parts], [part.rows for part in parts]
        return replace(parts[0], sums=np.concatenate(sums), rows=np.concatenate(rows))

    def take(self, samples: Ints) -> "Moments":
        return replace(self, sums=self.sums[samples], rows=self.rows[samples])

    def pooled(self) -> "Moments":
        """The regimes as one."""
        sums, rows = self.sums.sum(axis=1, keepdims=True), self.rows.sum(axis=1, keepdims=True)
        return replace(self, sums=sums, rows=rows)

    def separated(self) -> "Moments":
        """Each regime as a sample of its own."""
        sums = self.sums.reshape(-1, 1, *self.sums.shape[2:])
        return replace(self, sums=sums, rows=self.rows.reshape(-1, 1))

    def partialled(self) -> tuple["Moments", Floats]:
        """The moments after a regression on Z2 within each regime, and its coefficients."""
        p2 = self.p2
        factor = cholesky(self.sums[..., :p2, :p2])
        explained = solve_lower(factor, self.sums[..., :p2, p2:])
        sums = self.sums[..., p2:, p2:] - transpose(explained) @ explained
        return replace(self, sums=sums, p2=0), solve_upper(factor, explained)

    def stacked(self, shared: int) -> Floats:
        """Whole-sample moments with Z1, but for its first `shared` columns, split by regime."""
        n, m = self.rows.shape
        whole, own, p = self.p2 + shared, self.p1 - shared, self.p
        size = whole + m * own + p
        result = np.zeros((n, size, size))
        common, split = (slice(whole), slice(-p, None)), slice(whole, -p)
        for rows in common:
            for columns in common:
                result[:, rows, columns] = np.einsum("njab->nab", self.sums[..., rows, columns])
            crossed = self.sums[..., split, rows]
            result[:, split, rows] = crossed.reshape(n, m * own, crossed.shape[-1])
            result[:, rows, split] = transpose(result[:, split, rows])
        at = whole + np.arange(m * own).reshape(m, own)
        result[:, at[:, :, None], at[:, None]] = self.sums[..., split, split]
        return result


def regime_moments(columns: Floats, edges: Ints, model: Model) -> Moments:
    """For each sample and then each row of `edges`, the moments of the regimes that it bounds."""
    rows = np.tile(np.diff(edges).astype(np.float64), (len(columns), 1))
    return Moments(_regime_sums(columns, columns, edges), rows, model.p1, model.p2)


def _regime_sums(left: Floats, right: Floats, edges: Ints) -> Floats:
    cuts = np.unique(edges)
    pieces = np.stack([transpose(left[:, a:b]) @ right[:, a:b] for a, b in pairwise(cuts)], axis=1)
    # Adding pieces, unlike differencing running sums, keeps a quiet regime beside a loud one.
    inside = (edges[:, :-1, None] <= cuts[:-1]) & (cuts[1:] <= edges[:, 1:, None])
    n, n_pieces, *shape = pieces.shape
    sums = inside.reshape(-1, n_pieces).astype(np.float64) @ pieces.reshape(n, n_pieces, -1)
    return np.asarray(sums.reshape(n * len(edges), edges.shape[1] - 1, *shape))


def whitening(columns: Floats, model: Model, *, keep_blocks_apart: bool = False) -> Floats:
    """For each sample, a matrix that makes each of Z2, Z1 and ΔX orthonormal.

    It maps the model onto itself: a column of Z1 is mixed only with those after it, so the
    leading variables stay in the lead, and Z2 is taken out only of what can absorb it.
    """
    p2, first_change = model.p2, model.p2 + model.p1
    finite = np.isfinite(columns).all(axis=(1, 2), keepdims=True)
    triangle = np.asarray(np.linalg.qr(np.where(finite, columns, 0), mode="r"))
    z2, z1 = np.arange(p2)[::-1], np.arange(p2, first_change)[::-1]
    absorbed = z2[:0] if keep_blocks_apart else z2
    blocks = (
        (z2[:0], z2),
        (absorbed if model.levels_shift_freely else z2[:0], z1),
        (absorbed, np.arange(first_change, model.width)),
    )
    result = np.zeros((len(columns), model.width, model.width))
    for taken_out, block in blocks:
        if len(block):
            at = np.concatenate([taken_out, block])
            r = np.asarray(np.linalg.qr(triangle[:, :, at], mode="r"))
            r[(np.abs(diagonal(r)) <= _ROUNDING * np.abs(r).max(axis=1)).any(axis=1)] = np.nan
            r *= np.sign(diagonal(r))[:, :, None]
            result[:, at[:, None], block] = inverse(r)[:, :, len(taken_out) :]
    return result


def in_original_units(fit: Estimates, transform: Floats, n_rows: int, model: Model) -> Estimates:
    """Undo one sample's `whitening` in fits to that sample."""
    p2, first_change = model.p2, model.p2 + model.p1
    z1, changes = slice(p2, first_change), slice(first_change, None)
    back = inverse(transform[changes, changes]).T
    beta = transform[z1, z1] @ fit.beta
    psi = (
        fit.psi @ transform[:p2, :p2].T
        + fit.alpha @ transpose(transform[:p2, z1] @ fit.beta)
        - transform[:p2, changes].T
    )
    llf = fit.llf + n_rows * np.log(np.diag(transform)[changes]).sum()
    return Estimates(
        llf, back @ fit.alpha, beta, back @ psi, back @ fit.omega @ back.T, fit.converged
    )


def gaussian_loglik(log_determinants: Floats, rows: Floats, p: int) -> Floats:
    """The maximised log-likelihood of `rows` errors whose covariance has this log determinant."""
    return np.asarray(-rows / 2 * (log_determinants + p * (np.log(2 * np.pi) + 1)))


def by_regime(matrices: Floats, m: int) -> Floats:
    """A stack of matrices that all `m` regimes share."""
    return np.repeat(matrices[:, None], m, axis=1)


def _factorise(moments: Moments, shared: int) -> tuple[Floats, Floats]:
    """The Cholesky factor of all moments, and K: the eigenvalues of KK′ are λ/(1 − λ)."""
    factor, p = cholesky(moments.stacked(shared)), moments.p
    return factor, solve_lower(factor[:, -p:, -p:], factor[:, -p:, moments.p2 : -p])


def _loglik(moments: Moments, factor: Floats, k: Floats, rank: int) -> Floats:
    p, rows = moments.p, moments.rows.sum(axis=1)
    lost = np.log1p(eigenvalues(k @ transpose(k))[:, : p - rank]).sum(axis=1)
    return gaussian_loglik(log_determinant(factor[:, -p:, -p:]) + lost - p * np.log(rows), rows, p)


def johansen_loglik(moments: Moments, rank: int, shared: int) -> Floats:
    """The log-likelihood of `johansen`, without the cost of its estimates."""
    return _loglik(moments, *_factorise(moments, shared), rank)


def beta_break_loglik(columns: Floats, edges: Ints, model: Model) -> Floats:
    """The same where only β breaks, for each sample and then each row of `edges`.

    After `whitening`, Z2 and ΔX are orthonormal together. Only Z1's products are then needed by
    regime, so that lags and dummies cost little.
    """
    p, p1, p2, r = model.p, model.p1, model.p2, model.rank
    cross = _regime_sums(columns[..., p2:-p], columns, edges)
    n, m = cross.shape[:2]
    sums = np.zeros((n, m, p1 + p, p1 + p))
    sums[:, :, :p1], sums[:, 0, p1:, p1:] = cross[..., p2:], np.eye(p)
    net = Moments(sums, np.tile(np.diff(edges).astype(np.float64), (len(columns), 1)), p1, 0)
    sums[:, :, p1:, :p1] = transpose(cross[..., -p:])
    own = cross[:, :, r:, :p2].reshape(n, m * (p1 - r), p2)
    on_z2, whole = np.hstack([cross[:, :, :r, :p2].sum(axis=1), own]), net.stacked(r)
    whole[:, :-p, :-p] -= on_z2 @ transpose(on_z2)
    factor = cholesky(whole)
    return _loglik(net, factor, solve_lower(factor[:, -p:, -p:], factor[:, -p:, :-p]), r)


def johansen(moments: Moments, rank: int, shared: int) -> Estimates:
    """Reduced-rank regression in which the regimes share the first `shared` rows of β."""
    (n, m), p, p2 = moments.rows.shape, moments.p, moments.p2
    factor, k = _factorise(moments, shared)
    z1, changes = slice(p2, -p), slice(-p, None)
    directions = transpose(k) @ eigenvectors(k @ transpose(k))[:, :, ::-1][:, :, :rank]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    alpha = factor[:, changes, z1] @ directions
    beta = solve_upper(factor[:, z1, z1], directions)
    on_z2 = factor[:, changes, :p2] - alpha @ transpose(beta) @ factor[:, z1, :p2]
    psi = transpose(solve_upper(factor[:, :p2, :p2], transpose(on_z2)))
    left = np.concatenate(
        [factor[:, changes, z1] - alpha @ transpose(directions), factor[:, changes, changes]], 2
    )
    omega = left @ transpose(left) / moments.rows.sum(axis=1)[:, None, None]
    own = beta[:, shared:].reshape(n, m, moments.p1 - shared, rank)
    return Estimates(
        _loglik(moments, factor, k, rank),
        by_regime(alpha, m),
        np.concatenate([by_regime(beta[:, :shared], m), own], axis=2),
        by_regime(psi, m),
        by_regime(omega, m),
        np.ones(n, dtype=bool),
    )


def johansen_by_regime(moments: Moments, rank: int) -> Estimates:
    """Every regime on its own. One too short for that gets NaN."""
    (n, m), separate = moments.rows.shape, moments.separated()
    short = separate.rows[:, 0] < separate.sums.shape[-1]
    # Singular matrices are slow to single out, so short regimes are fitted on a stand-in.
    sums = np.where(short[:, None, None, None], np.eye(separate.sums.shape[-1]), separate.sums)
    fit = johansen(Moments(sums, separate.rows, moments.p1, moments.p2), rank, moments.p1)
    for part in fit[:-1]:
        part[short] = np.nan
    alpha, beta, psi, omega = (part.reshape(n, m, *part.shape[2:]) for part in fit[1:-1])
    return Estimates(
        fit.llf.reshape(n, m).sum(axis=1), alpha, beta, psi, omega, np.ones(n, dtype=bool)
    )


def trace_statistics(moments: Moments) -> Floats:
    """For each sample, Johansen's trace statistics for the ranks 0 to p − 1, without breaks."""
    _, k = _factorise(moments, moments.p1)
    lost = np.cumsum(np.log1p(eigenvalues(k @ transpose(k))), axis=1)[:, ::-1]
    return np.asarray(moments.rows.sum(axis=1, keepdims=True) * lost)


def whole_sample(levels: Floats, model: Model) -> Estimates:
    """Johansen's estimates for one sample without breaks, in its own units."""
    columns = model.columns(levels[None])
    transform = whitening(columns, model)
    moments = regime_moments(columns @ transform, model.edges((), len(levels))[None], model)
    fit = johansen(moments, model.rank, model.p1)
    return in_original_units(fit, transform[0], columns.shape[1], model)


def normalised(alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
    """Stacks with the same αβ′, in which β's leading rows are an identity matrix."""
    r = beta.shape[-1]
    top = np.broadcast_to(np.eye(r), beta[..., :r, :].shape)
    lower = beta[..., r:, :] @ inverse(beta[..., :r, :])
    return alpha @ transpose(beta[..., :r, :]), np.concatenate([top, lower], axis=-2)
