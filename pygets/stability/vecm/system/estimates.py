"""A system's coefficients with their standard errors, and its forecasts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats
from pygets.stability.vecm.johansen import gaussian_loglik, normalised, whole_sample
from pygets.stability.vecm.model import Estimates, Model, companion, slopes_of
from pygets.stability.vecm.restricted import Restriction, error_factors, unrestricted
from pygets.stability.vecm.stacked import inverse, triangle


def concentrated(model: Model) -> Model:
    """The model that is left once Z2 is partialled out."""
    inside = "".join(code for code in ("ci", "li") if code in model.deterministic)
    return Model(model.p, model.rank, 0, inside or "n", steps=model.steps)


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Those of a model without breaks, given α (p, rank) and β (p1, rank)."""

    levels: Floats
    model: Model
    alpha: Floats
    beta: Floats
    restriction: Restriction | None = None  # of the concentrated model

    @classmethod
    def unrestricted(cls, levels: Floats, model: Model) -> "Coefficients":
        fit = whole_sample(levels, model)
        return cls(levels, model, *normalised(fit.alpha[0, 0], fit.beta[0, 0]))

    @cached_property
    def fit(self) -> Estimates:
        """With the Ψ and Ω that maximise the likelihood."""
        p, p2, n = self.model.p, self.model.p2, len(self.levels) - self.model.lags - 1
        corrected = self._triangle[:, -p:] - self._triangle[:, p2:-p] @ self.beta @ self.alpha.T
        psi = (inverse(self._triangle[:p2, :p2]) @ corrected[:p2]).T
        omega = corrected[p2:].T @ corrected[p2:] / n
        llf = gaussian_loglik(np.linalg.slogdet(omega[None])[1], np.array([n]), p)
        stacks = (part[None, None] for part in (self.alpha, self.beta, psi, omega))
        alpha, beta, psi, omega = stacks
        return Estimates(llf, alpha, beta, psi, omega, np.ones(1, dtype=bool))

    @property
    def omega(self) -> Floats:
        return np.asarray(self.fit.omega[0, 0])

    @cached_property
    def allowed(self) -> Restriction:
        return self.restriction or unrestricted(concentrated(self.model), 1)

    @cached_property
    def factors(self) -> tuple[Floats, Floats]:
        """The `error_factors` of α and β."""
        if not self.model.rank:
            return self.alpha[..., None], self.beta[..., None]
        z1 = slice(self.model.p2, -self.model.p)
        estimates = (self.alpha[None], self.beta[None], self.omega[None])
        of_alpha, of_beta = error_factors([self._triangle[z1, z1]], *estimates, self.allowed)
        return of_alpha[0], of_beta[0]

    def by_equation(self) -> tuple[Floats, Floats]:
        """Values and standard errors: rows for the relations, Z2, the impulses and the steps."""
        model, (of_alpha, of_beta) = self.model, self.factors
        p, p2, outliers = model.p, model.p2, ~model.fitted_rows(len(self.levels))
        root = inverse(self._triangle[:p2, :p2])
        on_z2 = root @ self._triangle[:p2, p2:-p]
        rows = model.all_columns(self.levels[None])[0, outliers]
        # Each of these coefficients is an OLS estimate less a known combination of α.
        plain = np.r_[(root**2).sum(axis=1), 1 + ((rows[:, :p2] @ root) ** 2).sum(axis=1)]
        carried = np.vstack([on_z2, rows[:, p2:-p] - rows[:, :p2] @ on_z2]) @ self.beta

        def variance_by_alpha(weights: Floats) -> Floats:
            return np.asarray((np.einsum("kr,prf->kpf", weights, of_alpha) ** 2).sum(axis=2))

        steps = slice(model.p1 - len(model.steps), None)
        by_beta = (np.einsum("pr,krf->kpf", self.alpha, of_beta[steps]) ** 2).sum(axis=2)
        values = [
            self.alpha.T,
            self.fit.psi[0, 0].T,
            model.residuals(self.levels, (), self.fit)[outliers],
            self.beta[steps] @ self.alpha.T,
        ]
        variances = [
            variance_by_alpha(np.eye(model.rank)),
            np.outer(plain, np.diag(self.omega)) + variance_by_alpha(carried),
            variance_by_alpha(self.beta[steps]) + by_beta,
        ]
        return np.vstack(values), np.sqrt(np.vstack(variances))

    def forecast(self, exog: Floats) -> tuple[Floats, Floats]:
        """Means and standard errors of the levels, for as many periods as `exog` has rows."""
        model, n, horizon = self.model, len(self.levels), len(exog)
        p, k = model.p, model.lags
        if model.exog is not None:
            model = replace(model, exog=np.vstack([model.exog, exog]))
        deterministic = model.all_columns(np.zeros((1, n + horizon, p)))[0, -horizon:, :-p]
        transition = companion(self.alpha, self.beta, self.fit.psi[0, 0], k)
        state = np.r_[self.levels[-1], np.diff(self.levels, axis=0)[::-1][:k].ravel()]
        entry = np.vstack([np.eye(p), np.eye(p * k, p)])  # a shock moves the level and the change
        response = entry @ np.linalg.cholesky(self.omega)
        means, variances = np.empty((2, horizon, p))
        for h, push in enumerate(deterministic @ slopes_of(self.fit)[0]):
            state = transition @ state + entry @ push
            means[h], variances[h] = state[:p], (response[:p] ** 2).sum(axis=1)
            response = transition @ response
        return means, np.sqrt(variances.cumsum(axis=0))

    @cached_property
    def _triangle(self) -> Floats:
        return triangle(self.model.columns(self.levels[None])[0])
