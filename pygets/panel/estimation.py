"""Least squares on a panel's effects, regressors and indicators, and its robust covariances."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats, Ints, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Estimate
from pygets.core.limits import refuse_above
from pygets.core.ols import gaussian_llf, invert_triangle, rounding_rss
from pygets.inputs.design import unique_names
from pygets.inputs.feedback import Past
from pygets.panel.absorption import Absorber, Effects, Grouped
from pygets.panel.candidates import MOST_CELLS, PanelIndicator, PanelPool
from pygets.panel.inputs.design import PanelDesign
from pygets.panel.inputs.offers import indicator_name

_TRUSTED_SHARE = 1e-7  # of a squared norm; below it cross-products have too few digits left
_LEAST_DF = 0.05


class Groups(NamedTuple):
    """Each unit's or date's share of the whitened RSS and of the degrees of freedom."""

    rss: Floats
    df: Floats


@dataclass(frozen=True, eq=False)
class PanelFit:
    """Coefficients are those of the regressors, and then those of the indicators."""

    design: PanelDesign
    pool: PanelPool
    numbers: Ints

    @cached_property
    def indicators(self) -> list[PanelIndicator]:
        return self.pool.described(self.numbers)

    @cached_property
    def names(self) -> tuple[str, ...]:
        own = (indicator_name(each, self.design.layout) for each in self.indicators)
        return tuple(unique_names([*self.design.names, *own]))

    @cached_property
    def feedback(self) -> dict[int, Past]:
        """By position, the columns that are made of the response's past."""
        known = self.design.feedback
        return {j: known[name] for j, name in enumerate(self.names) if name in known}

    @property
    def lag_weights(self) -> Floats:
        """With these, the coefficients sum to those of the response's own lags."""
        weights = np.zeros(len(self.names))
        for j, past in self.feedback.items():
            weights[j] = past.slope * (past.kind == "lag")
        return weights

    @property
    def df(self) -> int:
        return len(self.design.y) - self.pool.absorber.rank - len(self.numbers)

    @cached_property
    def columns(self) -> Floats:
        """The indicators, whitened and less all that is kept. These are dense."""
        return self.pool.beside(np.empty((len(self.design.y), 0)), self.numbers)

    @cached_property
    def root(self) -> Floats:
        """A triangle that, times its transpose, is the inverse of their cross-products."""
        gram, norms = self.pool.gram(self.numbers)
        try:
            root = invert_triangle(floats(np.linalg.cholesky(gram).T))
            if ((root * root).sum(axis=1) * norms < 1 / _TRUSTED_SHARE).all():
                return root
        except np.linalg.LinAlgError:
            pass
        return invert_triangle(floats(np.linalg.qr(self.columns, mode="r")))

    @cached_property
    def _solution(self) -> tuple[Floats, Floats, Floats]:
        absorber, coef = self.pool.absorber, np.zeros(len(self.numbers))
        rest, white = self.design.y, absorber.columns(self.design.y)
        # A second pass recovers the digits that cross-products lose.
        for _ in range(2 if len(coef) else 0):
            coef = coef + self.root @ (self.pool.cross(white[:, None])[self.numbers, 0] @ self.root)
            rest = self.design.y - self.pool.combination(self.numbers, coef)
            white = absorber.columns(rest)
        return coef, rest, white

    @property
    def coef(self) -> Floats:
        """Of the indicators."""
        return self._solution[0]

    @property
    def innovations(self) -> Floats:
        """The whitened residuals."""
        return self._solution[2]

    @cached_property
    def scores(self) -> Floats:
        """Every candidate's inner product with them."""
        return self.pool.cross(self.innovations[:, None])[:, 0]

    @cached_property
    def rounding(self) -> float:
        """The RSS of an exact fit."""
        return rounding_rss(
            self.design.y * self.design.layout.by_row(self.pool.absorber.whitening.diagonal)
        )

    @cached_property
    def rss(self) -> float:
        return max(float(self.innovations @ self.innovations), self.rounding)

    @property
    def is_exact(self) -> bool:
        return self.rss <= 100 * self.rounding

    @property
    def sigma(self) -> float:
        return float(np.sqrt(self.rss / self.df))

    def explained(self, within: bool) -> float:
        """The share that the fit explains of what its effects, or else a constant, leave."""
        effects = self.design.effects if within else Effects(self.design.layout, "none")
        if effects.effect == "none":
            rows = np.zeros(len(self.design.y), dtype=np.intp)
            effects = effects.plus((Grouped(rows, np.ones(len(rows))),))
        plain = Absorber(effects, self.pool.absorber.whitening, self.design.x[:, :0])
        return 1 - self.rss / float(np.square(plain.columns(self.design.y)).sum())

    def restricted_deviance(self, resid: Floats) -> float:
        """−2 times the log-likelihood of the residuals alone, up to a constant.

        `resid` is from any fit of the same columns, so that few digits can cancel here.
        """
        absorber = self.pool.absorber
        white = absorber.columns(resid, passes=1)
        explained = self.pool.cross(white[:, None])[self.numbers, 0] @ self.root
        rss = max(white @ white - explained @ explained, 1e-12 * (white @ white))
        information = absorber.log_determinant - 2 * np.log(np.abs(np.diag(self.root))).sum()
        return float(self.df * np.log(rss) + information - 2 * absorber.whitening.log_determinant)

    @cached_property
    def slopes(self) -> Floats:
        return self.pool.absorber.slopes(self._solution[1])

    @cached_property
    def unexplained(self) -> Floats:
        """The response less the regressors and the indicators: the effects and the errors."""
        return self._solution[1] - self.design.x @ self.slopes

    @property
    def effects(self) -> tuple[Floats, Floats]:
        """Of the units and the dates, with what other absorbed terms add to those on average."""
        design, layout = self.design, self.design.layout
        plain = Absorber(Effects(layout, design.effect), self.pool.absorber.whitening, design.x)
        own, dates = plain.fitted_effects(self.unexplained - self.resid)
        first = own[0] * design.effects.by_date  # as in R, the dates carry the first unit's level
        return own[layout.starts] - first, dates + first

    @cached_property
    def whole_root(self) -> Floats:
        """`root` for all the coefficients."""
        k, m = len(self.slopes), len(self.numbers)
        corner = -self.pool.slopes(self.numbers) @ self.root
        return np.block([[self.pool.absorber.slope_root, corner], [np.zeros((m, k)), self.root]])

    @cached_property
    def resid(self) -> Floats:
        """On the data's scale."""
        return self.pool.absorber.net_of_effects(self.unexplained)

    @cached_property
    def estimate(self) -> Estimate:
        design, resid = self.design, self.resid
        n, root = len(design.y), self.whole_root
        llf = gaussian_llf(np.asarray(self.rss), n, np.asarray(n - self.df))
        return Estimate(
            np.concatenate([self.slopes, self.coef]),
            self.sigma**2 * (root @ root.T),
            float(llf) + self.pool.absorber.whitening.log_determinant,
            n,
            self.df,
            resid,
            design.y - resid,
            self.innovations / self.sigma,
        )

    @cached_property
    def by_unit(self) -> Groups:
        owners = [each.unit for each in self.indicators]
        return self._grouped(self.design.layout.unit, owners)

    @cached_property
    def by_date(self) -> Groups:
        """Once persistent errors are whitened, a step too rests mostly on its first row."""
        persistent = self.pool.absorber.whitening.has_lags
        owners = [each.date for each in self.indicators if persistent or "iis" in each.kind]
        return self._grouped(self.design.layout.date, owners)

    def _grouped(self, groups: Ints, owners: list[int | None]) -> Groups:
        free = np.bincount(groups, self.pool.absorber.row_df)
        taken = np.array([owner for owner in owners if owner is not None], dtype=np.intp)
        free = np.maximum(free - np.bincount(taken, minlength=len(free)), 0)
        free *= (free > _LEAST_DF) * self.df / max(free.sum(), _LEAST_DF)
        return Groups(floats(np.bincount(groups, self.innovations**2)), floats(free))


VCOV_TYPES = ("ordinary", "white", "cluster", "cluster-time", "newey-west")
_FEW_CLUSTERS = 30
_FEW_EFFECTIVE = 6  # clusters; a 5% test of a policy in five units rejects one true null in eight


def robust_covariance(fit: PanelFit, vcov_type: object, lag: object) -> Floats:
    kind, layout = options.choice("vcov_type", vcov_type, VCOV_TYPES), fit.design.layout
    if lag is not None and kind != "newey-west":
        raise PygetsError('lag belongs to vcov_type="newey-west". Leave it out, or ask for that.')
    if kind == "ordinary":
        return fit.estimate.cov.copy()
    lags = int(layout.width**0.25) if lag is None else options.count("lag", lag, 0)
    remedy = "Keep fewer indicators, with a smaller t_pval, or fit groups of units in turn."
    cells = len(layout) * len(fit.names)
    refuse_above(MOST_CELLS, cells, "rows times coefficients for robust errors", remedy)
    influence = np.hstack([fit.pool.absorber.basis, fit.columns @ fit.root]) @ fit.whole_root.T
    groups = {"cluster": layout.unit, "cluster-time": layout.date}.get(kind, np.arange(len(layout)))
    scores, shares = np.zeros((2, groups.max() + 1, len(fit.names)))
    np.add.at(scores, groups, influence * fit.innovations[:, None])
    np.add.at(shares, groups, influence**2)
    _warn_of_small_errors(fit, kind, shares.sum(axis=0) ** 2 / np.square(shares).sum(axis=0))
    cov = scores.T @ scores
    for apart in range(1, min(lags, int(layout.periods[-1])) + 1 if kind == "newey-west" else 0):
        earlier = layout.earlier(apart)
        product = scores[earlier >= 0].T @ scores[earlier[earlier >= 0]]
        cov += (1 - apart / (lags + 1)) * (product + product.T)
    return np.asarray(cov)


def _warn_of_small_errors(fit: PanelFit, kind: str, effective: Floats) -> None:
    """`effective` is the number of equal clusters on which each coefficient rests."""

    def is_fragile(kind_of_indicator: str, unit: int | None) -> bool:
        if kind_of_indicator == "uis":
            return False
        return unit is not None or (kind == "cluster-time" and kind_of_indicator != "csis")

    fragile = [
        name
        for name, each in zip(fit.names[len(fit.slopes) :], fit.indicators, strict=True)
        if is_fragile(each.kind, each.unit)
    ]
    if fragile:
        warn(
            "Robust standard errors are far too small for an indicator that rests on one unit or "
            f"a few dates ({listing(fragile, 3)}). Use them for the regressors only. For the "
            'indicators, fit with errors="auto" and call inference().',
            InferenceWarning,
        )
    clusters = fit.design.layout.shape[kind == "cluster-time"]
    few = [
        name
        for name, count in zip(fit.names, effective, strict=True)
        if count < min(_FEW_EFFECTIVE, 0.7 * clusters) and name not in fragile
    ]
    if few:
        rests = {"cluster": "units", "cluster-time": "dates"}.get(kind, "rows")
        warn(
            f"Robust standard errors are far too small for a column that rests on a few {rests}, "
            f"as a policy in one unit does ({listing(few, 3)}). For such columns, fit with "
            'errors="auto" and read mean_results.',
            InferenceWarning,
        )
    if kind.startswith("cluster") and clusters < _FEW_CLUSTERS:
        warn(
            f"With only {clusters} clusters, clustered standard errors are too small on average. "
            'Compare them with those of errors="auto".',
            InferenceWarning,
        )
