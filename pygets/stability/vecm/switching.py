"""Maximum likelihood for one pattern of breaks, by switching between α and β where needed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Protocol, Self

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.stability.vecm.johansen import (
    Moments,
    by_regime,
    gaussian_loglik,
    johansen,
    johansen_by_regime,
    johansen_loglik,
)
from pygets.stability.vecm.model import PARTS, Estimates, Model
from pygets.stability.vecm.stacked import (
    cholesky,
    inverse,
    kronecker,
    log_determinant,
    solve,
    solve_normal,
    transpose,
)

TOLERANCE = 1e-9  # a gain in log-likelihood far below the digits that a statistic prints
MAX_ITERATIONS = 2000
_SAME_MAXIMUM = 1e-4  # a start that settles this near below another need not be finished
_LONGEST_STEP = 4096.0  # in iterations; a longer extrapolation is mostly rounding error


class StartValues(NamedTuple):
    """β and Ω by regime, for each sample. A sample whose β holds NaN skips this start."""

    beta: Floats
    omega: Floats


class Iterate(NamedTuple):
    llf: Floats  # at the β that the pass began with
    beta: Floats  # a better one
    omega: Floats


class Switching(Protocol):
    """A stack of likelihoods. `improve` updates α and Ψ given β, and then β given α."""

    def take(self, samples: Ints) -> Self: ...

    def normalise(self, beta: Floats) -> Floats:
        """An equivalent β of moderate size."""

    def improve(self, beta: Floats, omega: Floats) -> Iterate: ...

    def estimates(self, beta: Floats, omega: Floats) -> Estimates:
        """The other parameters that go with this β."""


def orthonormalise(beta: Floats, *, jointly: bool) -> Floats:
    """Give β orthonormal columns in each regime, or with one rescaling for all regimes."""
    gram = transpose(beta) @ beta
    if jointly:
        gram = np.repeat(gram.mean(axis=1, keepdims=True), beta.shape[1], axis=1)
    return transpose(solve(cholesky(gram), transpose(beta)))


def one_iteration(problem: Switching, starts: list[StartValues]) -> Floats:
    """For each sample, the highest likelihood that one pass from each start reaches."""
    moves = (problem.improve(problem.normalise(start.beta), start.omega) for start in starts)
    return np.asarray(np.fmax.reduce([problem.estimates(*move[1:]).llf for move in moves]))


def maximise(
    problem: Switching, starts: list[StartValues], tolerance: float = TOLERANCE
) -> Estimates:
    """For each sample, the highest of the maxima that the starts lead to."""
    n = len(starts[0].beta)
    beta = problem.normalise(np.concatenate([start.beta for start in starts]))
    omega = np.concatenate([start.omega for start in starts])
    llf, converged = np.full(len(beta), -np.inf), np.zeros(len(beta), dtype=bool)
    active = np.flatnonzero(np.isfinite(beta).all(axis=(1, 2, 3)))
    here, weights, reach = beta[active], omega[active], np.full(len(active), 4.0)
    running = problem.take(active % n)
    for _ in range(MAX_ITERATIONS // 3):
        if not len(active):
            break
        first = running.improve(here, weights)
        second = running.improve(first.beta, first.omega)
        kept = np.isfinite(second.llf)
        at = active[kept]
        llf[at], beta[at], omega[at] = second.llf[kept], first.beta[kept], second.omega[kept]
        converged[at] = (second.llf - first.llf < tolerance)[kept]
        behind = llf.reshape(-1, n).max(axis=0)[active % n] - second.llf
        follows = (behind > 0) & (np.maximum(behind, second.llf - first.llf) < _SAME_MAXIMUM)
        going = np.flatnonzero(kept & ~converged[active] & ~follows)
        if len(going) < len(active):
            active, running = active[going], running.take(going)
        second = Iterate._make(part[going] for part in second)
        here, weights, reach = _extrapolate(
            running, here[going], first.beta[going], second, reach[going]
        )
    heights = llf.reshape(-1, n)
    best = heights.argmax(axis=0) * n + np.arange(n)
    fit = problem.estimates(beta[best], omega[best])
    settled = converged.reshape(-1, n) & (heights >= llf[best] - 100 * tolerance)
    return fit._replace(
        llf=np.where(np.isfinite(llf[best]), fit.llf, np.nan), converged=settled.any(axis=0)
    )


def _extrapolate(
    problem: Switching, origin: Floats, middle: Floats, second: Iterate, reach: Floats
) -> tuple[Floats, Floats, Floats]:
    """Extrapolate along two passes, and keep the result only where it is higher.

    Plain switching creeps along ridges for thousands of passes. Returns β, Ω and the next `reach`.
    """
    step = middle - origin
    bend = second.beta - middle - step
    ratio = np.sqrt((step**2).sum(axis=(1, 2, 3)) / (bend**2).sum(axis=(1, 2, 3)))
    length = np.fmax(np.fmin(ratio, reach), 1)[:, None, None, None]
    landing = problem.normalise(origin + 2 * length * step + length**2 * bend)
    third = problem.improve(landing, second.omega)
    higher = (third.llf >= second.llf) & np.isfinite(third.beta).all(axis=(1, 2, 3))
    reach = np.where(higher, np.where(ratio >= reach, 4 * reach, reach), length.ravel() / 4)
    chosen = higher[:, None, None, None]
    return (
        np.where(chosen, third.beta, second.beta),
        np.where(chosen, third.omega, second.omega),
        np.clip(reach, 1, _LONGEST_STEP),
    )


@dataclass(frozen=True)
class PooledSwitching:
    """Moments of Z1, split by regime, and of ΔX, both net of Z2."""

    s11: Floats
    s10: Floats
    s00: Floats
    on_z2: Floats
    rows: Floats
    beta_breaks: bool

    @classmethod
    def of(cls, moments: Moments, *, beta_breaks: bool) -> "PooledSwitching":
        rows, p = moments.rows.sum(axis=1), moments.p
        split = moments.rows.shape[1] * moments.p1
        whole = Moments(moments.stacked(0)[:, None], rows[:, None], split, moments.p2)
        net, on_z2 = whole.partialled()
        s = net.sums[:, 0]
        return cls(s[:, :-p, :-p], s[:, :-p, -p:], s[:, -p:, -p:], on_z2[:, 0], rows, beta_breaks)

    def take(self, samples: Ints) -> "PooledSwitching":
        names = ("s11", "s10", "s00", "on_z2", "rows")
        return replace(self, **{name: getattr(self, name)[samples] for name in names})

    def normalise(self, beta: Floats) -> Floats:
        return orthonormalise(beta, jointly=False)

    def improve(self, beta: Floats, omega: Floats) -> Iterate:
        n, m, p1, r = beta.shape
        llf, loadings, squares, score = self._regress(beta)
        weighted = solve(squares, transpose(loadings))
        normal = self.s11.reshape(n, m, p1, 1, m, p1, 1) * (loadings @ weighted).reshape(
            n, m, 1, r, m, 1, r
        )
        gradient = score.reshape(n, m, p1, self.s00.shape[-1]) @ transpose(
            transpose(weighted).reshape(n, m, r, self.s00.shape[-1])
        )
        if not self.beta_breaks:
            normal, gradient = normal.sum(axis=(1, 4)), gradient.sum(axis=1, keepdims=True)
        size = gradient.shape[1] * p1 * r
        step = solve_normal(normal.reshape(n, size, size), gradient.reshape(n, size))
        return Iterate(llf, self.normalise(beta + step.reshape(gradient.shape)), omega)

    def estimates(self, beta: Floats, omega: Floats) -> Estimates:
        (n, m, p1, r), p = beta.shape, self.s00.shape[-1]
        llf, loadings, squares, _ = self._regress(beta)
        alpha = transpose(loadings.reshape(n, m, r, p))
        impact = (beta @ transpose(alpha)).reshape(n, m * p1, p)
        psi = transpose(self.on_z2[..., -p:] - self.on_z2[..., :-p] @ impact)
        omega = by_regime(squares / self.rows[:, None, None], m)
        return Estimates(llf, alpha, beta, by_regime(psi, m), omega, np.ones(n, dtype=bool))

    def _regress(self, beta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Given β: the log-likelihood, A′, and the residuals' moments with themselves and Z1."""
        (n, m, p1, r), p = beta.shape, self.s00.shape[-1]
        blocks = np.zeros((n, m * p1, m * r))
        for j in range(m):
            blocks[:, j * p1 : (j + 1) * p1, j * r : (j + 1) * r] = beta[:, j]
        with_z1, with_changes = self.s11 @ blocks, transpose(blocks) @ self.s10
        loadings = solve(transpose(blocks) @ with_z1, with_changes)
        squares = self.s00 - transpose(with_changes) @ loadings
        spread = log_determinant(cholesky(squares)) - p * np.log(self.rows)
        llf = gaussian_loglik(spread, self.rows, p)
        return llf, loadings, squares, self.s10 - with_z1 @ loadings


@dataclass(frozen=True)
class FreeDirections:
    """The directions in which each step may move, with the axes (regime, entry, direction).

    The entries of a regime are the rows of Ψ′, then those of α′ or of β.
    """

    with_alpha: Floats
    with_beta: Floats
    normalise: Callable[[Floats], Floats]


def directions(changes: list[bool], m: int) -> Floats:
    """One direction for each entry that the regimes share, and `m` for each that changes."""
    own = np.array(changes, dtype=bool)
    counts = np.where(own, m, 1)
    first = np.cumsum(counts) - counts
    result = np.zeros((m, len(own), counts.sum()))
    for j in range(m):
        result[j, np.arange(len(own)), first + j * own] = 1
    return result


def free_directions(model: Model, m: int, p2: int) -> FreeDirections:
    """What `breaks_in` allows, with `p2` common short-run regressors and β unnormalised."""
    p, r = model.p, model.rank
    alpha, beta = "alpha" in model.breaks_in, "beta" in model.breaks_in
    psi = [False] * (p2 * p)
    return FreeDirections(
        directions(psi + [alpha] * (r * p), m),
        directions(psi + [alpha and beta] * (r * r) + [beta] * ((model.p1 - r) * r), m),
        partial(orthonormalise, jointly=not alpha),
    )


@dataclass(frozen=True)
class WeightedSwitching:
    moments: Moments
    free: FreeDirections
    omega_breaks: bool

    def take(self, samples: Ints) -> "WeightedSwitching":
        return replace(self, moments=self.moments.take(samples))

    def normalise(self, beta: Floats) -> Floats:
        return self.free.normalise(beta)

    def improve(self, beta: Floats, omega: Floats) -> Iterate:
        """GLS for α and Ψ, then for β and Ψ jointly: with Ψ frozen, the search stalls."""
        fit, products = self._regress(beta, omega)
        (n, m, p1, r), p, p2 = beta.shape, self.moments.p, self.moments.p2
        sums, z2, z1 = self.moments.sums, slice(p2), slice(p2, p2 + p1)
        weights = inverse(fit.omega)
        weighted = weights @ fit.alpha
        cross = kronecker(sums[..., z2, z1], weighted)
        long_run = kronecker(sums[..., z1, z1], transpose(fit.alpha) @ weighted)
        normal = np.block(
            [[kronecker(sums[..., z2, z2], weights), cross], [transpose(cross), long_run]]
        )
        scores = [
            (products[:, :, z2] @ weights).reshape(n, m, p2 * p),
            (products[:, :, z1] @ weighted).reshape(n, m, p1 * r),
        ]
        step = _step(normal, np.concatenate(scores, axis=2), self.free.with_beta)
        moved = beta + step[..., p2 * p :].reshape(beta.shape)
        return Iterate(fit.llf, self.normalise(moved), fit.omega)

    def estimates(self, beta: Floats, omega: Floats) -> Estimates:
        return self._regress(beta, omega)[0]

    def _regress(self, beta: Floats, omega: Floats) -> tuple[Estimates, Floats]:
        """The best α and Ψ given β and Ω, a new Ω, and the residuals' moments with each column."""
        (n, m, p1, r), p, p2 = beta.shape, self.moments.p, self.moments.p2
        sums, rows = self.moments.sums, self.moments.rows
        regressors = np.zeros((n, m, p2 + p1 + p, p2 + r))
        regressors[..., :p2, :p2], regressors[..., p2:-p, p2:] = np.eye(p2), beta
        crossed, weights = transpose(regressors) @ sums, inverse(omega)
        coefficients = _step(
            kronecker(crossed @ regressors, weights),
            (crossed[..., -p:] @ weights).reshape(n, m, (p2 + r) * p),
            self.free.with_alpha,
        ).reshape(n, m, p2 + r, p)
        residuals = -regressors @ coefficients
        residuals[..., -p:, :] = np.eye(p)
        products = sums @ residuals
        squares = transpose(residuals) @ products
        if self.omega_breaks:
            omega = squares / rows[..., None, None]
        else:
            common = squares.sum(axis=1) / rows.sum(axis=1)[:, None, None]
            omega = np.repeat(common[:, None], m, axis=1)
        llf = gaussian_loglik(log_determinant(cholesky(omega)), rows, p).sum(axis=1)
        psi, alpha = transpose(coefficients[..., :p2, :]), transpose(coefficients[..., p2:, :])
        return Estimates(llf, alpha, beta, psi, omega, np.ones(n, dtype=bool)), products


def _step(normal: Floats, score: Floats, allowed: Floats) -> Floats:
    """Solve the regimes' normal equations together, moving only in the allowed directions."""
    m, entries, free = allowed.shape
    n, flat = len(normal), allowed.reshape(m * entries, free)
    joint = flat.T @ (normal @ allowed).reshape(n, m * entries, free)
    step = solve_normal(joint, score.reshape(n, m * entries) @ flat)
    return np.asarray(step @ flat.T).reshape(n, m, entries)


def estimate(
    moments: Moments,
    model: Model,
    nested: StartValues | None,
    n_starts: int,
    tolerance: float = TOLERANCE,
) -> Estimates:
    """Fit a stack of samples. The result is no worse than the `nested` model's estimates."""
    m = moments.rows.shape[1]
    if m == 1 or model.breaks_in == set(PARTS):
        return johansen_by_regime(moments, model.rank)
    net, on_z2 = moments.partialled() if "gamma" in model.breaks_in else (moments, None)
    if model.closed_form(m - 1):
        fit = johansen(net, model.rank, _shared_rows(model))
    else:
        fit = maximise(_switching(net, model), _starts(moments, model, nested, n_starts), tolerance)
    if on_z2 is None:
        return fit
    impact = fit.beta @ transpose(fit.alpha)
    return fit._replace(psi=transpose(on_z2[..., -model.p :] - on_z2[..., : -model.p] @ impact))


def lower_bound(moments: Moments, model: Model, neighbours: list[StartValues]) -> Floats:
    """Nearly the log-likelihood of `estimate`, from the estimates for nearby dates."""
    starts = neighbours
    if "alpha" in model.breaks_in:
        # A regime can then have a narrow maximum of its own, which one row makes or breaks.
        starts = [*neighbours, *_starts(moments, model, neighbours[0], 0)[1:]]
    net = moments.partialled()[0] if "gamma" in model.breaks_in else moments
    return one_iteration(_switching(net, model), starts)


def has_pooled_form(model: Model) -> bool:
    """Whether one eigenproblem would solve the model if Ω did not break."""
    return model.breaks_in - {"omega"} <= {"beta", "gamma"}


def bound_from_pooled(moments: Moments, model: Model, *, iterate: bool) -> Floats:
    """Nearly the log-likelihood of `estimate`, from the global maximum with one Ω.

    Each regime gets the Ω of its own residuals, and with `iterate` the coefficients move once.
    """
    net = moments.partialled()[0] if "gamma" in model.breaks_in else moments
    fit = johansen(net, model.rank, _shared_rows(model))
    identity = np.broadcast_to(np.eye(model.p), fit.omega.shape)
    errors = np.concatenate([-fit.psi, -fit.alpha @ transpose(fit.beta), identity], axis=-1)
    omega = errors @ net.sums @ transpose(errors) / net.rows[..., None, None]
    if iterate:
        return one_iteration(_switching(net, model), [StartValues(fit.beta, omega)])
    by_part = gaussian_loglik(log_determinant(cholesky(omega)), net.rows, model.p)
    return np.asarray(by_part.sum(axis=1))


def _switching(net: Moments, model: Model) -> Switching:
    if "omega" in model.breaks_in:
        freedom = free_directions(model, net.rows.shape[1], net.p2)
        return WeightedSwitching(net, freedom, omega_breaks=True)
    return PooledSwitching.of(net, beta_breaks="beta" in model.breaks_in)


def closed_form_loglik(moments: Moments, model: Model) -> Floats:
    """The log-likelihood of `estimate` where it needs no iteration, without the estimates."""
    if model.breaks_in == set(PARTS):
        separate = johansen_loglik(moments.separated(), model.rank, model.p1)
        return np.asarray(separate.reshape(moments.rows.shape).sum(axis=1))
    net = moments.partialled()[0] if "gamma" in model.breaks_in else moments
    return johansen_loglik(net, model.rank, _shared_rows(model))


def arbitrary_points(count: int, *shape: int) -> Floats:
    """Arbitrary directions, the same in every call so that a statistic needs no seed."""
    return np.random.default_rng(0).standard_normal((count, *shape))


def _shared_rows(model: Model) -> int:
    return model.rank if "beta" in model.breaks_in else model.p1


def _starts(
    moments: Moments, model: Model, nested: StartValues | None, n_starts: int
) -> list[StartValues]:
    (n, m), r = moments.rows.shape, model.rank
    if nested is None:
        whole = johansen(moments.pooled(), r, model.p1)
        nested = StartValues(by_regime(whole.beta[:, 0], m), by_regime(whole.omega[:, 0], m))
    own = johansen_by_regime(moments, r)
    fitted = np.isfinite(own.beta).all(axis=(2, 3), keepdims=True)
    omega = np.where(fitted, own.omega, nested.omega)
    arbitrary = [np.repeat(b[None], n, axis=0) for b in arbitrary_points(n_starts, m, model.p1, r)]
    if "beta" not in model.breaks_in:
        betas = [by_regime(own.beta[:, j], m) for j in range(m)]
        betas += [by_regime(beta[:, 0], m) for beta in arbitrary]
    else:
        betas = [np.where(fitted, own.beta, nested.beta), *arbitrary]
        if "alpha" not in model.breaks_in:
            betas = [_with_common_top(beta, r) for beta in betas]
    return [nested, *(StartValues(beta, omega) for beta in betas)]


def _with_common_top(beta: Floats, rank: int) -> Floats:
    """The same spaces, rotated so that every regime has the first one's leading rows."""
    top = by_regime(beta[:, 0, :rank], beta.shape[1])
    return np.concatenate([top, beta[:, :, rank:] @ solve(beta[:, :, :rank], top)], axis=2)
