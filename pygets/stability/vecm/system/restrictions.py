"""Restrictions on α and β that are written with names, and the estimates under them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.ols import independent_columns
from pygets.regression.restrictions import read_restrictions
from pygets.stability.vecm.indicators import IndicatorSearch
from pygets.stability.vecm.johansen import (
    Moments,
    in_original_units,
    johansen_loglik,
    regime_moments,
    whitening,
)
from pygets.stability.vecm.model import Estimates, Model
from pygets.stability.vecm.restricted import Restricted, Restriction
from pygets.stability.vecm.stacked import NEGLIGIBLE, span
from pygets.stability.vecm.system.estimates import Coefficients, concentrated

_STARTS = 4  # arbitrary ones, as in `vecm_breaks`


def read_hypothesis(texts: Sequence[object], model: Model, rows: Sequence[str]) -> Restriction:
    """The normalised restriction of the concentrated model. `rows` are the names of β's."""
    p, r = model.p, model.rank
    equations, values, in_all = _equations(texts, rows, p, r)
    on_alpha = equations[:, :p].any(axis=(1, 2))
    if (on_alpha & (equations[:, p:].any(axis=(1, 2)) | (values != 0))).any():
        raise PygetsError(
            'A restriction on alpha can set entries to zero or in proportion, as in "alpha[y] = '
            '-2 * alpha[x]". It can hold neither beta nor a number alone; for that, use alpha_se.'
        )
    loadings = null_space(equations[on_alpha, :p].swapaxes(1, 2).reshape(-1, r * p))
    on_beta, numbers = equations[~on_alpha, p:].reshape(-1, model.p1 * r), values[~on_alpha]
    for entry, number in _normalisation(on_beta, numbers, model, in_all):
        on_beta = np.vstack([on_beta, np.eye(model.p1 * r)[entry]])
        numbers = np.append(numbers, number)
    offset = np.linalg.pinv(on_beta) @ numbers
    if np.abs(on_beta @ offset - numbers).max(initial=0) > NEGLIGIBLE * np.abs(numbers).max(
        initial=1
    ):
        raise PygetsError("One restriction contradicts the others. Leave it out.")
    found = Restriction(
        concentrated(model), null_space(on_beta)[None], offset[None], loadings[None]
    )
    beta, alpha = found.factors
    for name, part in (("beta", beta[0, :p]), ("alpha", alpha[0])):
        if not part.any() or np.linalg.matrix_rank(part, tol=NEGLIGIBLE) < r:
            raise PygetsError(
                f"These restrictions leave {name} with a rank below {r}, so they do not identify "
                "the relations. Free some of its entries. For the rank, see the system's trace."
            )
    if found.n_parameters < found.beta.shape[-1] + found.loadings.shape[-1]:
        raise PygetsError(
            f"These restrictions do not identify the {r} relations. Give each relation {r - 1} "
            f'of its own, such as "beta[{rows[1]}, ec1] = 0, beta[{rows[0]}, ec2] = 0", or leave '
            "out the relations' names to restrict them all alike."
        )
    return found


def _equations(
    texts: Sequence[object], rows: Sequence[str], p: int, r: int
) -> tuple[Floats, Floats, bool]:
    """Weights (restriction, row of α or β, relation), right sides, and if all are common."""
    labels = [("alpha", row) for row in rows[:p]] + [("beta", row) for row in rows]
    suffixes = ["", *(f", {prefix}{j + 1}" for prefix in ("ec", "") for j in range(r))]
    names = [f"{matrix}[{row}{suffix}]" for matrix, row in labels for suffix in suffixes]
    weights, values = read_restrictions(texts, names, '"alpha[y] = 0" or "beta[c] = -beta[y]"')
    weights = weights.reshape(len(values), len(labels), -1)
    common, own = weights[..., 0], weights[..., 1 : r + 1] + weights[..., r + 1 :]
    if r == 1:
        return own + common[..., None], values, False
    is_common = common.any(axis=1)
    if (is_common & (own.any(axis=(1, 2)) | (values != 0))).any():
        raise PygetsError(
            f"A restriction on all {r} relations cannot hold a number alone or one relation's "
            "entry, because that does not identify a relation. Name the relation in every term, "
            f'as in "beta[{rows[0]}, ec1] = 1".'
        )
    each = np.einsum("ki,jl->kjil", common[is_common], np.eye(r)).reshape(-1, len(labels), r)
    numbers = np.r_[values[~is_common], np.zeros(len(each))]
    return np.concatenate([own[~is_common], each]), numbers, bool(is_common.all())


def _normalisation(
    on_beta: Floats, numbers: Floats, model: Model, in_all: bool
) -> list[tuple[int, float]]:
    """The entries of β to fix, and their values: as near to a leading identity as is allowed."""
    p, r = model.p, model.rank
    free = null_space(on_beta).reshape(model.p1, r, -1)[:p]
    free = np.where(np.abs(free) < NEGLIGIBLE, 0, free)
    if in_all:
        leading = np.flatnonzero(independent_columns(free[:, 0].T))[:r].tolist()
        return [(row * r + j, float(i == j)) for i, row in enumerate(leading) for j in range(r)]
    scaled = on_beta[numbers != 0].reshape(-1, model.p1, r).any(axis=(0, 1))
    fixed = []
    for j in range(r):
        # A number refers to the printed normalisation of a single relation, if that can stay.
        rows = [0] * (r == 1) if scaled[j] else [j, *range(p)]
        fixed += [(row * r + j, 1.0) for row in rows if free[row, j].any()][:1]
    return fixed


def with_steps_of_null(search: IndicatorSearch, model: Model, null: Restriction) -> Model:
    """The model with the steps that the restricted relations call for.

    A free β can hide a true step, or join with a false one, and either makes a test reject. The
    null gets one more step at most, or steps would mend any false restriction.
    """
    directions = np.column_stack([null.offset[0], null.beta[0]]).reshape(model.p1, -1)
    subspace = span(directions[: model.p])
    if not search.sis or subspace.shape[1] == model.p:
        return model
    own = replace(search, subspace=subspace, most_steps=len(model.steps) + 1)
    with np.errstate(all="ignore"):
        if search.iis:
            return replace(own, offered=()).run(replace(model, steps=()))
        return own.run(replace(model, steps=(), impulses=()))


@dataclass(frozen=True, eq=False)
class RestrictionTest:
    """A restriction against the wider one of a fitted system, for stacks of samples."""

    wider: Coefficients
    restriction: Restriction

    def estimates(self) -> tuple[Coefficients, bool]:
        """The observed sample's under the restriction, and whether they converged."""
        levels, model = self.wider.levels, self.wider.model
        with np.errstate(all="ignore"):
            fit = self._fit(self._moments(levels[None]), self.restriction, _STARTS)
        own = self._transform[model.p2 :, model.p2 :]
        fit = in_original_units(fit, own, len(levels), self.restriction.model)
        # Entries that are fixed get their exact values back.
        allowed = self.restriction
        is_free = np.abs(allowed.beta[0]).max(axis=1, initial=0) > NEGLIGIBLE
        beta = np.where(is_free, fit.beta.ravel(), allowed.offset[0].round(12) + 0.0)
        moves = np.abs(allowed.loadings[0]).max(axis=1).reshape(-1, model.p).T > NEGLIGIBLE
        alpha = np.where(moves, fit.alpha[0, 0], 0)
        found = Coefficients(levels, model, alpha, beta.reshape(model.p1, -1), allowed)
        return found, bool(fit.converged[0])

    def statistics(self, levels: Floats) -> Floats:
        """The likelihood ratios of samples drawn under the restriction, which need few starts."""
        moments, model = self._moments(levels), self.wider.model
        if self.wider.restriction is None:
            llf = johansen_loglik(moments, model.rank, model.p1)
        else:
            llf = self._fit(moments, self.wider.restriction, 0).llf
        return 2 * (llf - self._fit(moments, self.restriction, 0).llf)

    @cached_property
    def _transform(self) -> Floats:
        model = self.wider.model
        return np.asarray(whitening(model.columns(self.wider.levels[None]), model)[0])

    def _moments(self, levels: Floats) -> Moments:
        model = self.wider.model
        columns, edges = model.columns(levels), model.edges((), levels.shape[1])
        return regime_moments(columns @ self._transform, edges[None], model).partialled()[0]

    def _fit(self, moments: Moments, restriction: Restriction, n_starts: int) -> Estimates:
        p2 = self.wider.model.p2
        problem = Restricted({(): restriction}, self._transform[p2:, p2:])
        return problem.estimate(moments, (), None, n_starts)
