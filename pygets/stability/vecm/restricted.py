"""Estimates and standard errors under vec(B) = Hφ + h and vec(A, C) = Gψ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from pygets.core.arrays import Floats
from pygets.stability.vecm.johansen import Moments
from pygets.stability.vecm.model import Breaks, Estimates, Model
from pygets.stability.vecm.stacked import inverse, kronecker, solve, span, transpose, triangle
from pygets.stability.vecm.switching import (
    FreeDirections,
    StartValues,
    WeightedSwitching,
    arbitrary_points,
    directions,
    estimate,
    maximise,
)


@dataclass(frozen=True, eq=False)
class Restriction:
    """What one model allows, as orthonormal directions with the axes (regime, entry, direction).

    The entries of `beta` and `offset` are the rows of β; those of `loadings`, of Ψ′ and then α′.
    """

    model: Model
    beta: Floats
    offset: Floats
    loadings: Floats

    @property
    def in_psi(self) -> int:
        return self.model.p * self.model.p2

    def typical_point(self) -> tuple[Floats, Floats]:
        """Entries of β and of the loadings that meet no restriction beyond those given."""
        n_beta = self.beta.shape[-1]
        free = arbitrary_points(n_beta + self.loadings.shape[-1])
        size = np.abs(self.offset).max() or 1.0
        return self.offset + size * self.beta @ free[:n_beta], self.loadings @ free[n_beta:]

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """β and α′ at the typical point."""
        beta, loadings = self.typical_point()
        m, r = len(beta), self.model.rank
        beta = beta.reshape(m, -1, r) / (np.abs(beta).max() or 1.0)
        return beta, loadings[:, self.in_psi :].reshape(m, r, -1)

    @cached_property
    def n_parameters(self) -> int:
        """The rank of the Jacobian of every regime's (αβ′, Ψ)."""
        (beta, alpha), model = self.factors, self.model
        by_beta = kronecker(np.eye(model.p1), transpose(alpha)) @ self.beta
        by_alpha = kronecker(beta, np.eye(model.p)) @ self.loadings[:, self.in_psi :]
        by_psi = self.loadings[:, : self.in_psi]
        nothing = np.zeros((*by_psi.shape[:2], by_beta.shape[-1]))
        return len(span(flat(np.block([[by_beta, by_alpha], [nothing, by_psi]]))).T)

    def rotations(self) -> Floats:
        """The matrices K, by regime, for which β(I + K) only undoes a normalisation in h.

        They keep H's space, and α can make up for them within G's. The axes are (K, regime, ., .).
        """
        m, r, in_psi = len(self.beta), self.model.rank, self.in_psi
        found = np.eye(m * r * r).reshape(-1, m, r, r)
        n_beta = self.beta.shape[-1]
        # Arbitrary points of the two spaces stand for all, once another one rules out no more.
        for free in arbitrary_points(len(found), n_beta + self.loadings.shape[-1]):
            beta = (self.beta @ free[:n_beta]).reshape(m, -1, r)
            alpha = (self.loadings[:, in_psi:] @ free[n_beta:]).reshape(m, r, -1)
            moved = np.zeros((len(found), *self.loadings.shape[:2]))
            moved[..., in_psi:] = (found @ alpha).reshape(len(found), m, -1)
            strays = span(
                np.hstack([outside(self.beta, beta @ found), outside(self.loadings, moved)])
            )
            found = np.tensordot(span(np.eye(len(found)) - strays @ strays.T).T, found, 1)
            if not (strays.size and found.size):
                break
        offset = self.offset.reshape(m, -1, r) / (np.abs(self.offset).max() or 1.0)
        return np.tensordot(span(outside(self.beta, offset @ found)).T, found, 1)


def outside(basis: Floats, points: Floats) -> Floats:
    """For each of a stack of points, as a row, its part outside the basis's space."""
    rows = points.reshape(len(points), len(flat(basis)))
    return rows - rows @ flat(basis) @ flat(basis).T


def flat(basis: Floats) -> Floats:
    return basis.reshape(basis.shape[0] * basis.shape[1], basis.shape[2])


class _Whitened:
    """A restriction in the coordinates of the moments, with its normalisations set free.

    A normalised β must pass through infinity to change sign, so the search would drift there.
    Instead h may be scaled and rotated wherever α can make up for it, and is restored at the end.
    """

    def __init__(self, restriction: Restriction, transform: Floats) -> None:
        model, m = restriction.model, len(restriction.beta)
        p, p2, r, in_psi = model.p, model.p2, model.rank, restriction.in_psi
        for_beta = np.kron(inverse(transform[p2:-p, p2:-p]), np.eye(r))
        by_term = np.eye(p2 + r)
        by_term[:p2, :p2] = inverse(transform[:p2, :p2])
        for_loadings = np.kron(by_term, transform[-p:, -p:].T)

        self.rotations = restriction.rotations()
        turned = restriction.offset.reshape(m, -1, r) @ self.rotations
        turned = np.moveaxis(turned.reshape(len(turned), m, model.p1 * r), 0, -1)
        free = flat(for_beta @ np.concatenate([restriction.beta, turned], axis=2))
        self.basis, self.triangle = np.linalg.qr(free)
        offset = (restriction.offset @ for_beta.T).ravel()
        self.offset = offset - self.basis @ (self.basis.T @ offset)
        self.offset_along = self.basis.T @ offset
        self.typical = (restriction.typical_point()[0] @ for_beta.T).reshape(m, model.p1, r)

        in_alpha = span(flat(restriction.loadings[:, in_psi:]).T)
        psi_only = restriction.loadings @ span(np.eye(len(in_alpha)) - in_alpha @ in_alpha.T)
        with_alpha, psi_only = (
            np.linalg.qr(flat(for_loadings @ basis))[0].reshape(basis.shape)
            for basis in (restriction.loadings, psi_only)
        )
        n_psi, n_beta = len(psi_only.T), len(self.triangle)
        with_beta = np.zeros((m, in_psi + model.p1 * r, n_psi + n_beta))
        with_beta[:, :in_psi, :n_psi] = psi_only[:, :in_psi]
        with_beta[:, in_psi:, n_psi:] = self.basis.reshape(m, model.p1 * r, n_beta)
        self.free = FreeDirections(with_alpha, with_beta, self.nearest)

    def nearest(self, beta: Floats) -> Floats:
        entries = beta.reshape(len(beta), len(self.offset))
        return np.asarray(self.offset + entries @ self.basis @ self.basis.T).reshape(beta.shape)

    def nearest_in_span(self, beta: Floats) -> Floats:
        """The allowed β whose columns stray least from the space of the given ones."""
        (n, m, p1, r), free = beta.shape, self.basis.shape[1]
        away = np.eye(p1) - beta @ solve(transpose(beta) @ beta, transpose(beta))
        penalty = kronecker(away, np.eye(r))
        strays = (penalty @ self.basis.reshape(m, p1 * r, free)).reshape(n, m * p1 * r, free)
        # A slight pull towards a typical β settles whatever scale and rotation are left open.
        pull = 1e-3
        target = pull * self.typical.ravel() @ self.basis - self.offset @ strays
        amounts = solve(self.basis.T @ strays + pull * np.eye(free), target[..., None])[..., 0]
        return np.asarray(self.offset + amounts @ self.basis.T).reshape(beta.shape)

    def normalised(self, fit: Estimates) -> Estimates:
        n, _, _, r = fit.beta.shape
        along = fit.beta.reshape(n, len(self.offset)) @ self.basis - self.offset_along
        amounts = (along @ inverse(self.triangle).T)[:, len(self.triangle) - len(self.rotations) :]
        turn = np.eye(r) + np.tensordot(amounts, self.rotations, 1)
        return fit._replace(alpha=fit.alpha @ transpose(turn), beta=fit.beta @ inverse(turn))


class Restricted:
    """Each model's restriction, and the one whitening that all samples then have to share."""

    def __init__(self, of: dict[Breaks, Restriction], transform: Floats) -> None:
        self.of, self.transform = of, transform
        self._whitened = {each: _Whitened(each, transform) for each in set(of.values())}

    def n_parameters(self, breaks: Breaks) -> int:
        return self.of[breaks].n_parameters

    def estimate(
        self, moments: Moments, breaks: Breaks, nested: StartValues | None, n_starts: int
    ) -> Estimates:
        model, allowed = self.of[breaks].model, self._whitened[self.of[breaks]]
        unrestricted = estimate(moments, model, None, 0)
        typical = np.broadcast_to(allowed.typical, unrestricted.beta.shape)
        sizes = np.linalg.norm(allowed.typical, axis=1, keepdims=True)
        betas = [allowed.nearest_in_span(unrestricted.beta), typical] + [
            np.broadcast_to(sizes * beta, typical.shape)
            for beta in arbitrary_points(n_starts, *allowed.typical.shape)
        ]
        starts = [StartValues(beta, unrestricted.omega) for beta in betas]
        problem = WeightedSwitching(moments, allowed.free, "omega" in model.breaks_in)
        return allowed.normalised(maximise(problem, [nested, *starts] if nested else starts))


def error_factors(
    regimes: list[Floats], alpha: Floats, beta: Floats, omega: Floats, allowed: Restriction
) -> tuple[Floats, Floats]:
    """Square roots of the covariances of `alpha` and `beta`, from each regime's rows of (Z2, Z1).

    Each has its matrix's axes and one more, along which the norm is the standard error.
    β converges faster than the rest, so the two may be taken apart. Both are NaN unless the
    restrictions identify them.
    """
    model, in_psi = allowed.model, allowed.in_psi
    free = allowed.beta.shape[-1] + allowed.loadings.shape[-1]
    if allowed.n_parameters < free or not np.isfinite(omega).all():
        return np.full((*alpha.shape, 1), np.nan), np.full((*beta.shape, 1), np.nan)
    in_alpha = span(flat(allowed.loadings[:, in_psi:]).T)
    psi_only = allowed.loadings[:, :in_psi] @ span(np.eye(len(in_alpha)) - in_alpha @ in_alpha.T)
    with_beta = np.array([block_diag(*pair) for pair in zip(psi_only, allowed.beta, strict=True)])
    given_beta, given_alpha = [], []
    for j, rows in enumerate(regimes):
        # Square roots of the information keep the digits that its inverse would lose.
        root, weight = triangle(rows), inverse(np.linalg.cholesky(omega[j]))
        z2, z1 = kronecker(root[:, : model.p2], weight), root[:, model.p2 :]
        given_beta.append(np.hstack([z2, kronecker(z1 @ beta[j], weight)]) @ allowed.loadings[j])
        given_alpha.append(np.hstack([z2, kronecker(z1, weight @ alpha[j])]) @ with_beta[j])
    of_alpha = _error_factor(np.vstack(given_beta), allowed.loadings[:, in_psi:])
    of_beta = _error_factor(np.vstack(given_alpha), with_beta[:, in_psi:])
    of_alpha = of_alpha.reshape(len(regimes), model.rank, model.p, of_alpha.shape[-1])
    return of_alpha.swapaxes(1, 2), of_beta.reshape(*beta.shape, of_beta.shape[-1])


def _error_factor(jacobian: Floats, entries: Floats) -> Floats:
    """The same for linear combinations, by regime, of least-squares coefficients."""
    if not jacobian.shape[1]:
        return np.zeros(entries.shape)
    entries = np.where(np.abs(entries) < 1e-12, 0, entries)  # a fixed entry has exactly none
    return np.asarray(entries @ inverse(triangle(jacobian)))


def unrestricted(model: Model, m: int) -> Restriction:
    """What `breaks_in` alone allows in `m` regimes, with β normalised on its leading rows."""
    p1, r = model.p1, model.rank
    lower = directions(["beta" in model.breaks_in] * ((p1 - r) * r), m)
    beta = np.concatenate([np.zeros((m, r * r, lower.shape[-1])), lower], axis=1)
    changes = ["gamma" in model.breaks_in] * (model.p * model.p2)
    changes += ["alpha" in model.breaks_in] * (model.p * r)
    offset = np.tile(np.eye(p1, r).ravel(), (m, 1))
    return Restriction(model, orthonormal(beta), offset, orthonormal(directions(changes, m)))


def orthonormal(allowed: Floats) -> Floats:
    """Directions with the axes (regime, entry, direction), made independent and orthonormal."""
    lengths = np.linalg.norm(flat(allowed), axis=0)
    basis = span(flat(allowed)[:, lengths > 0] / lengths[lengths > 0])
    return basis.reshape(*allowed.shape[:2], basis.shape[1])
