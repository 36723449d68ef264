"""Two-regime fits at consecutive splits, from running sums.

Sums of raw products lose digits to large levels, large breaks and trending regressors. So the
sums are taken about one exact fit, the anchor, in coordinates that make its regressors
orthonormal. They serve until they have drifted too far from it, which usually never happens.

Arrays run over splits first and over responses last.
"""

from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.ols import invert_triangle
from pygets.stability.supwald.splits import SplitModel

_MOST_CANCELLATION = 1e5
_BLOCK = 128


@dataclass(frozen=True, eq=False)
class Regime:
    """One regime as it grows a row at a time, in the anchor's coordinates."""

    x: Floats
    resid: Floats  # from the anchor's coefficients
    shortest: int
    backwards: bool  # the second regime grows from the sample's end, as the split moves back

    def sums(self, left: Floats, right: Floats) -> Floats:
        """The regime's sum of outer products at each split."""
        base = left[: self.shortest].T @ right[: self.shortest]
        terms = left[self.shortest :, :, None] * right[self.shortest :, None, :]
        return self._accumulate(base, terms)

    def squares(self) -> Floats:
        squares = self.resid**2
        return self._accumulate(squares[: self.shortest].sum(axis=0), squares[self.shortest :])

    def weighted_gram(self, moves: Floats, response: int) -> Floats:
        """Σ u²xx' at the first splits, where u = resid − x·move differs at each of them.

        Whole blocks of rows enter through their running fourth moments.
        """
        count, width = moves.shape
        if self.backwards:
            moves = moves[::-1]
        start = len(self.x) - count + 1 if self.backwards else self.shortest
        data = np.column_stack([self.x, self.resid[:, response]])
        weights = np.column_stack([-moves, np.ones(count)])
        i, j = np.tril_indices(width + 1)
        of_x = width * (width + 1) // 2  # the pairs without the residual come first
        moments = np.zeros((len(i), of_x))
        for rows in np.split(data[:start], range(8 * _BLOCK, start, 8 * _BLOCK)):
            pairs = rows[:, i] * rows[:, j]
            moments += pairs.T @ pairs[:, :of_x]
        gram = np.empty((count, width, width))
        for at in range(0, count, _BLOCK):
            w, rows = weights[at : at + _BLOCK], data[start + at : start + at + _BLOCK]
            pairs = rows[:, i] * rows[:, j]
            packed = (w[:, i] * w[:, j] * np.where(i == j, 1, 2)) @ moments
            packed += np.tril(w @ rows.T, -1) ** 2 @ pairs[:, :of_x]
            gram[at : at + _BLOCK, i[:of_x], j[:of_x]] = packed
            gram[at : at + _BLOCK, j[:of_x], i[:of_x]] = packed
            moments += pairs.T @ pairs[:, :of_x]
        return gram[::-1] if self.backwards else gram

    def _accumulate(self, base: Floats, terms: Floats) -> Floats:
        totals = np.concatenate([base[None], terms])
        np.cumsum(totals, axis=0, out=totals)
        return totals[::-1] if self.backwards else totals


@dataclass(frozen=True, eq=False)
class Stretch:
    """The fits at the splits from `first` on. Pairs hold the first regime, then the second."""

    first: int
    regimes: tuple[Regime, Regime]
    grams: list[Floats]
    rss: list[Floats]
    moves: Floats  # of the coefficients, away from the anchor's
    contrast: Floats  # p independent combinations of the differences between the regimes
    to_difference: Floats  # turns the contrast into β₁ − β₂
    loadings: Floats  # a row's regressors times these give its weight in the contrast

    @property
    def count(self) -> int:
        return len(self.contrast)

    def covariance(self, score_covariance: Floats) -> Floats:
        return self.loadings.swapaxes(1, 2) @ score_covariance @ self.loadings


def fit_stretch(y: Floats, model: SplitModel, first: int, last: int, negligible: Floats) -> Stretch:
    """Anchor at split `first`, and go as far towards `last` as the sums stay accurate.

    `negligible` is the RSS of each response that rounding alone could produce.
    """
    n, p, width = len(y), model.df, model.width
    columns = model.two_regimes(first)
    whiten = invert_triangle(np.asarray(np.linalg.qr(columns, mode="r")))
    basis = columns @ whiten
    anchor = basis.T @ y
    for _ in range(2):
        anchor += basis.T @ (y - basis @ anchor)

    moved = np.hstack([model.shifting[first:last], np.zeros((last - first, p))])
    moved = np.hstack([moved, model.fixed[first:last]]) @ whiten
    early, late = np.vstack([basis[:first], moved]), basis[first:][::-1].copy()
    regimes = (
        Regime(early, y[:last] - early @ anchor, first, backwards=False),
        Regime(late, y[first:][::-1] - late @ anchor, n - last, backwards=True),
    )
    grams = [regime.sums(regime.x, regime.x) for regime in regimes]
    scores = [regime.sums(regime.x, regime.resid) for regime in regimes]
    gram = grams[0] + grams[1]
    inverse = np.linalg.inv(nonsingular(gram))
    condition = np.einsum("sii->s", gram) * np.sqrt(np.einsum("sij,sij->s", inverse, inverse))
    accurate = condition < _MOST_CANCELLATION * width**1.5
    moves = inverse @ (scores[0] + scores[1])

    rss = []
    for regime, own_gram, score in zip(regimes, grams, scores, strict=True):
        gross = regime.squares() + np.einsum("skb,skb->sb", moves, own_gram @ moves)
        net = gross - 2 * np.einsum("skb,skb->sb", moves, score)
        accurate &= (gross <= _MOST_CANCELLATION * (net + negligible)).all(axis=1)
        rss.append(np.maximum(net, 0))

    accurate[0] = True
    kept = slice(None if accurate.all() else int(np.argmin(accurate)))
    directions, triangle = np.linalg.qr((whiten[:p] - whiten[p : 2 * p]).T)
    return Stretch(
        first,
        regimes,
        [own_gram[kept] for own_gram in grams],
        [own_rss[kept] for own_rss in rss],
        moves[kept],
        directions.T @ (anchor + moves[kept]),
        triangle.T,
        inverse[kept] @ directions,
    )


def nonsingular(matrices: Floats) -> Floats:
    """Covariance matrices with a ridge at the level of rounding, so that solving cannot fail."""
    ridge = 1e-15 * np.abs(np.einsum("...ii->...", matrices)) + 1e-150
    return np.asarray(matrices + ridge[..., None, None] * np.eye(matrices.shape[-1]))
