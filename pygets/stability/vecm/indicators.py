"""The search for a system's outliers and for shifts in the means of its relations, on arrays.

An impulse frees one row of every equation, and a step enters the cointegrating relations. Models
are compared by ln det Ω plus a price for each indicator: what it must gain to be significant.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from pygets.core.arrays import Floats, Ints
from pygets.stability.vecm.model import Model
from pygets.stability.vecm.stacked import (
    cholesky,
    diagonal,
    eigenvalues,
    eigenvectors,
    inverse,
    transpose,
    triangle,
)

MOST_STEPS = 20  # series that need more are not cointegrated, and each step slows the search
_SHORTEST_REGIME = 3  # a shorter shift is an outlier, which must not get a step's lower price
_COLLINEAR = 1e-7  # the share of a candidate's sum of squares that the regressors must leave
_BELOW_ONE = 1 - 1e-16  # an exact fit must have a finite gain
_PROGRESS = 1e-10  # in ln det Ω; less is rounding error


def price(t_pval: float, coefficients: int, df_resid: int | Ints, p: int) -> Floats:
    """The fall in ln det Ω at which one more column is significant, by Wilks's distribution."""
    return np.asarray(
        -np.log(betaincinv(np.maximum(df_resid - p, 1) / 2, coefficients / 2, t_pval))
    )


class CanonicalCorrelations:
    """Those of ΔX with Z1 given Z2, for a stack of samples, and what steps in Z1 would make them.

    `guide` is the `triangle` of a like sample's columns. It keeps the moments well conditioned.
    """

    def __init__(self, columns: Floats, model: Model, guide: Floats) -> None:
        p, p2 = model.p, model.p2
        guided = columns @ inverse(guide)
        factor = cholesky(transpose(guided) @ guided)
        self.model, self._guided, self._to_basis = model, guided, transpose(inverse(factor))
        changes = (transpose(factor) @ guide[:, -p:])[:, p2:]  # ΔX net of Z2, in the basis
        total = cholesky(transpose(changes) @ changes)
        self.log_total = 2 * np.log(diagonal(total)).sum(axis=1)
        changes = changes @ transpose(inverse(total))
        self._on_z1, self._left = changes[:, :-p], changes[:, -p:]
        # Its eigenvalues are the squared correlations.
        self.explained = transpose(self._on_z1) @ self._on_z1

    def log_unexplained(self) -> Floats:
        """ln(1 − λ) by sample and correlation, from the largest correlation."""
        return np.log1p(-eigenvalues(self.explained))[:, ::-1]

    def impulse_gains(self) -> Floats:
        """By row, the first sample's fall in ln det Ω from freeing or fitting the row, given β."""
        model, basis = self.model, self._guided[0] @ self._to_basis[0]
        vectors = eigenvectors(self.explained[0])[:, ::-1][:, : model.rank]
        relations = np.linalg.qr(self._on_z1[0] @ vectors)[0]
        z1 = basis[:, model.p2 : -model.p]
        missed = self._on_z1[0] - relations @ (relations.T @ self._on_z1[0])
        errors = np.linalg.qr(z1 @ missed + basis[:, -model.p :] @ self._left[0])[0]
        room = 1 - (basis[:, : model.p2] ** 2).sum(axis=1) - ((z1 @ relations) ** 2).sum(axis=1)
        share = (errors**2).sum(axis=1) / np.where(room > _COLLINEAR, room, np.inf)
        return np.asarray(-np.log1p(-np.minimum(share, _BELOW_ONE)))

    @cached_property
    def _steps(self) -> "_StepMoments":
        model, p = self.model, self.model.p
        tails = np.cumsum(self._guided[:, ::-1], axis=1)[:, ::-1] @ self._to_basis
        n_rows = tails.shape[1] + model.lags + 1
        counts = np.cumsum(model.fitted_rows(n_rows)[::-1])[::-1].astype(np.float64)
        held = [0.0, counts[0], *(counts[row - model.lags - 1] for row in model.steps)]
        allowed = np.abs(counts[:, None] - held).min(axis=1) >= _SHORTEST_REGIME
        allowed[1:] &= counts[1:] < counts[:-1]  # after impulses, the earliest date stands for all
        on_regressors = tails[..., :-p]
        squares = counts - np.einsum("ntj,ntj->nt", on_regressors, on_regressors)
        squares[:, ~allowed] = 0
        return _StepMoments(counts, on_regressors, squares, tails[..., -p:] @ self._left)

    def best_steps(self, rank: int) -> Ints:
        """Each sample's row where a step gains most at this rank, or -1 if there is no room."""
        steps, p = self._steps, self.model.p
        usable = steps.squares > _COLLINEAR * steps.counts
        scaled = steps.products / np.sqrt(np.where(usable, steps.squares, np.inf))[..., None]
        if rank == p:  # the determinant lemma then spares the eigenvalues
            gains = np.einsum("ntj,ntj->nt", scaled @ inverse(np.eye(p) - self.explained), scaled)
        else:
            values = eigenvalues(self.explained[:, None] + scaled[..., None] * scaled[..., None, :])
            gains = -np.log1p(-np.minimum(values[..., -rank:], _BELOW_ONE)).sum(axis=-1)
        best = gains.argmax(axis=1)
        return np.where(usable[np.arange(len(best)), best], best, -1)

    def add_steps(self, rows: Ints) -> None:
        """Put one more step into each sample's Z1, at rows from `best_steps`."""
        steps, samples = self._steps, np.arange(len(rows))
        length = np.sqrt(np.where(rows >= 0, steps.squares[samples, rows], np.inf))[:, None]
        added = steps.products[samples, rows] / length
        overlap = np.minimum(steps.counts, steps.counts[rows, None])
        shared = (steps.on_regressors @ steps.on_regressors[samples, rows, :, None])[..., 0]
        on_added = (overlap - shared) / length
        steps.on_regressors = np.concatenate([steps.on_regressors, on_added[..., None]], axis=2)
        steps.squares -= on_added**2
        steps.squares[np.abs(steps.counts - steps.counts[rows, None]) < _SHORTEST_REGIME] = 0
        steps.products -= on_added[..., None] * added[:, None]
        self.explained = self.explained + added[:, :, None] * added[:, None]


@dataclass
class _StepMoments:
    """Of the step that starts at each row, with the axes (sample, row, .)."""

    counts: Floats  # of its ones, which is the same in all samples
    on_regressors: Floats  # its products with an orthonormal basis of them
    squares: Floats  # its sum of squares net of them; 0 where it may not enter
    products: Floats  # with ΔX, net of them


@dataclass(frozen=True)
class IndicatorSearch:
    """Forward selection with deletions and moves, at the rank of the model that it starts from.

    With steps and without `iis`, an impulse is offered only on a step's first row, where it lets
    the levels jump to their new means.
    """

    levels: Floats
    iis: bool
    sis: bool
    t_pval: float
    offered: tuple[int, ...] | None = None  # the only rows for impulses
    subspace: Floats | None = None  # (p, s): the variables enter the relations only in its span
    most_steps: int = MOST_STEPS
    _costs: dict[Model, float] = field(default_factory=dict, init=False, compare=False)

    def run(self, start: Model) -> Model:
        best = start
        kinds = [self._with_impulses] * (self.iis or self.sis)
        kinds += [self._with_step] * (self.sis and start.rank > 0)
        while True:
            before = best
            while (trial := self._cheapest(best, (add(best) for add in kinds))) != best:
                best = trial
            best = self._pruned(best, start)
            if best == before:
                # Two outliers can mask each other, and a passing shift takes two steps.
                pairs = (self._pruned(add(add(best)), start) for add in kinds)
                if (best := self._cheapest(best, pairs)) == before:
                    return best

    def is_full(self, model: Model) -> bool:
        """Whether indicators have taken a quarter of the freedom; more would fit the noise."""
        count = len(model.impulses) + len(model.steps)
        return 3 * (count + 1) > model.df_resid(len(self.levels)) - model.p - 1

    def _correlations(self, model: Model) -> CanonicalCorrelations:
        columns = model.columns(self.levels[None])
        if self.subspace is not None:
            z2, levels, rest = np.split(columns, [model.p2, model.p2 + model.p], axis=2)
            columns = np.concatenate([z2, levels @ self.subspace, rest], axis=2)
        return CanonicalCorrelations(columns, model, triangle(columns[0]))

    def _cost(self, model: Model) -> float:
        if model not in self._costs:
            found, p = self._correlations(model), model.p
            cost = found.log_total[0] + found.log_unexplained()[0, : model.rank].sum()
            df = model.df_resid(len(self.levels))
            for coefficients, rows in ((model.rank, model.steps), (p, model.impulses)):
                cost += price(self.t_pval, coefficients, df + 1 + np.arange(len(rows)), p).sum()
                df += len(rows)
            self._costs[model] = float(cost) if np.isfinite(cost) else np.inf
        return self._costs[model]

    def _cheapest(self, best: Model, trials: Iterable[Model]) -> Model:
        for trial in trials:
            if self._cost(trial) < self._cost(best) - _PROGRESS:
                best = trial
        return best

    def _with_impulses(self, model: Model) -> Model:
        """The strongest, and with it up to a third of the significant ones, for speed."""
        if self.is_full(model) or not (self.iis or model.steps):
            return model
        gains = self._correlations(model).impulse_gains()
        rows = np.arange(len(gains)) + model.lags + 1
        gains[np.isin(rows, model.impulses) | ~(self.iis | np.isin(rows, model.steps))] = 0
        if self.offered is not None:
            gains[~np.isin(rows, self.offered)] = 0
        bar = price(self.t_pval, model.p, model.df_resid(len(self.levels)), model.p)
        strongest = np.argsort(-gains)[: max((gains > bar).sum() // 3, 1)]
        added = rows[strongest[gains[strongest] > 0]].tolist()
        return replace(model, impulses=tuple(sorted([*model.impulses, *added])))

    def _with_step(self, model: Model) -> Model:
        if self.is_full(model) or len(model.steps) >= self.most_steps:
            return model
        if (row := int(self._correlations(model).best_steps(model.rank)[0])) < 0:
            return model
        return replace(model, steps=tuple(sorted([*model.steps, row + model.lags + 1])))

    def _pruned(self, model: Model, start: Model) -> Model:
        """Delete indicators and move steps for as long as that lowers the cost."""
        while True:
            before = model
            for row in set(model.steps) - set(start.steps):
                without = replace(model, steps=tuple(t for t in model.steps if t != row))
                if not self.iis:
                    without = _without_impulse(without, row)
                model = self._cheapest(model, [without, self._with_step(without)])
            for row in sorted(set(model.impulses) - set(start.impulses)):
                model = self._cheapest(model, [_without_impulse(model, row)])
            if model == before:
                return model


def _without_impulse(model: Model, row: int) -> Model:
    return replace(model, impulses=tuple(t for t in model.impulses if t != row))
