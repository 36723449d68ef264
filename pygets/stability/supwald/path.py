"""Where a sample may be split, and the Wald statistic at every split, for many responses."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.ols import (
    bartlett_scores,
    independent_columns,
    invert_triangle,
    residuals,
    rounding_rss,
)

TRIM_RULES = ("paper", "strucchange")


@dataclass(frozen=True, eq=False)
class SplitModel:
    """A regression and its splits. Split k puts the first k rows in the first regime."""

    x: Floats
    shifts: Bools  # for each column, whether its coefficient may differ between the regimes
    first: int
    last: int

    @property
    def df(self) -> int:
        return int(np.count_nonzero(self.shifts))

    @property
    def width(self) -> int:
        """The number of coefficients of the two-regime fit."""
        return len(self.shifts) + self.df

    @property
    def splits(self) -> Ints:
        return np.arange(self.first, self.last + 1)

    @property
    def shifting(self) -> Floats:
        return self.x[:, self.shifts]

    @property
    def fixed(self) -> Floats:
        return self.x[:, ~self.shifts]

    @property
    def constant_shifts(self) -> Bools:
        return np.asarray(self.shifts & (np.ptp(self.x, axis=0) == 0))

    def centred(self, y: Floats) -> tuple[Floats, "SplitModel"]:
        """The same test on data without their level, if an intercept is there to absorb it."""
        constant = self.constant_shifts
        if not constant.any():
            return y, self
        x = np.where(constant, self.x, self.x - self.x.mean(axis=0))
        return y - y.mean(axis=0), replace(self, x=x)

    def two_regimes(self, split: int) -> Floats:
        """Columns for the first regime, for the second, and for both."""
        early = (np.arange(len(self.x)) < split)[:, None]
        return np.hstack([self.shifting * early, self.shifting * ~early, self.fixed])

    def identified_at(self, split: int) -> "SplitModel":
        """This split alone, without shifts that a fixed column, such as a step there, makes."""
        early = self.shifting * (np.arange(len(self.x)) < split)[:, None]
        shifts = self.shifts.copy()
        shifts[self.shifts] = independent_columns(np.hstack([self.x, early]))[len(shifts) :]
        return SplitModel(self.x, shifts, split, split)


def trimmed_range(n: int, trim: float, rule: str) -> tuple[int, int]:
    """The first and last split that the trimming allows."""
    if rule == "strucchange":
        return math.floor(trim * n), n - math.floor(trim * n)
    half = 0.5 + 1e-9  # round halves up, even where the product falls just short of one
    return math.floor(trim * n + half), math.floor((1 - trim) * n + half) - 1


def split_model(x: Floats, may_shift: Bools, trim: float, rule: str = "paper") -> SplitModel:
    """Let every allowed column shift that has its own variation in the shortest regimes.

    If the sample is too short, the model has no splits.
    """
    n = len(x)
    low, high = trimmed_range(n, trim, rule)
    shifts = may_shift.copy()
    while True:
        p = int(shifts.sum())
        model = SplitModel(x, shifts.copy(), max(low, p + 1), min(high, n - p - 1))
        if model.first > model.last:
            return model
        head, tail = model.shifting[: model.first], model.shifting[model.last :]
        varies = independent_columns(head) & independent_columns(tail)
        if varies.all():
            return model if n > model.width else replace(model, last=model.first - 1)
        # One at a time, because holding a column fixed can free a later one.
        shifts[np.flatnonzero(shifts)[np.argmin(varies)]] = False


def regime_residuals(y: Floats, model: SplitModel, split: int) -> Floats:
    """The residuals of the two-regime fit at any split."""
    y, model = model.centred(y)
    if model.fixed.size:
        return residuals(y, model.identified_at(split).two_regimes(split))
    regimes = [(y[rows], model.x[rows]) for rows in (slice(split), slice(split, None))]
    return np.concatenate([residuals(part, x[:, independent_columns(x)]) for part, x in regimes])


def bandwidths(resid: Floats) -> Ints:
    """The number of Bartlett lags for each column of residuals."""
    n = len(resid)
    lags = np.arange(math.floor(n ** (2 / 9) + 1e-9) + 1)
    products = np.array([np.einsum("tb,tb->b", resid[j:], resid[: n - j]) for j in lags])
    slope, level = 2 * lags @ products, 2 * products.sum(axis=0) - products[0]
    ratio = np.divide(slope, level, out=np.full_like(level, np.inf), where=level != 0)
    return np.asarray(np.minimum(n - 1, 1.1447 * np.cbrt(ratio**2 * n)), dtype=np.intp)


def long_run_covariances(resid: Floats, x: Floats) -> Floats:
    """The long-run covariance of x·e for each column e of `resid`: (columns, p, p)."""
    n, p = x.shape
    terms, lags = resid.T[:, None, :] * x.T, bandwidths(resid)
    covariances = np.empty((len(lags), p, p))
    for count in np.unique(lags).tolist():
        scores = bartlett_scores(terms[lags == count], count)
        covariances[lags == count] = scores @ scores.swapaxes(1, 2) / (n - 1)
    return covariances


# Sums of raw products lose digits to large levels, large breaks and trending regressors. So the
# sums are taken about one exact fit, the anchor, in coordinates that make its regressors
# orthonormal. They serve until they have drifted too far from it, which usually never happens.
#
# Arrays run over splits first and over responses last.

_MOST_CANCELLATION = 1e5  # of a sum over what is left of it, so that eleven digits remain
_BLOCK = 128  # rows


@dataclass(frozen=True, eq=False)
class GrowingRegime:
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
class SplitFits:
    """The fits at the splits from `first` on. Pairs hold the first regime, then the second."""

    first: int
    regimes: tuple[GrowingRegime, GrowingRegime]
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


def fit_splits(
    y: Floats, model: SplitModel, first: int, last: int, negligible: Floats
) -> SplitFits:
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
        GrowingRegime(early, y[:last] - early @ anchor, first, backwards=False),
        GrowingRegime(late, y[first:][::-1] - late @ anchor, n - last, backwards=True),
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
    return SplitFits(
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


VCOV_TYPES = ("ordinary", "white", "pooled", "hac")
FUNCTIONALS = ("sup", "ave", "exp")
WORKING_NUMBERS = 2_000_000  # the size of the largest temporary arrays


class WaldPath(NamedTuple):
    """One row for each split, and one column for each response."""

    wald: Floats
    rss: Floats


def wald_path(y: Floats, model: SplitModel, vcov_type: str) -> WaldPath:
    """The path of each column of y, none of which the one-regime model may fit exactly."""
    y, model = unit_scale(y), replace(model, x=unit_scale(model.x))
    negligible = np.array([rounding_rss(column) for column in y.T]) / len(y)
    y, model = model.centred(y)
    if vcov_type == "hac" and model.width == 2 and model.constant_shifts.any():
        return _mean_hac_path(y - y.mean(axis=0), model)
    wald, rss = _general_path(y, model, vcov_type, negligible)
    if vcov_type != "hac":
        wald[rss <= negligible] = np.inf
    return WaldPath(wald, rss)


def unit_scale(values: Floats) -> Floats:
    """Columns scaled by powers of two, which is exact, so that fourth powers stay finite."""
    return np.asarray(np.ldexp(values, -np.frexp(np.abs(values).max(axis=0))[1]))


def summarise(wald: Floats, functional: str) -> Floats:
    """Each column's supremum, average, or Andrews and Ploberger's exponential average."""
    if functional == "ave":
        return np.asarray(wald.mean(axis=0))
    if functional == "exp":
        return np.asarray(np.logaddexp.reduce(wald / 2, axis=0) - np.log(len(wald)))
    return np.asarray(wald.max(axis=0))


def first_maximum(values: Floats) -> int:
    """The first position that ties with the largest value, up to rounding."""
    return int(np.argmax(np.isclose(values, values.max(), rtol=1e-12, atol=0)))


def least_squares_split(y: Floats, model: SplitModel) -> int:
    return model.first + first_maximum(-wald_path(y[:, None], model, "pooled").rss[:, 0])


def moment_drift(model: SplitModel, split: int) -> float:
    """By what factor the "hac" formula, which takes X'X/n as stable, can understate a variance."""
    n = len(model.x)
    basis = np.linalg.qr(unit_scale(model.shifting))[0]
    shares = np.linalg.eigvalsh(basis[:split].T @ basis[:split])
    return float(split * (n - split) / n**2 / max((shares * (1 - shares)).min(), 1e-16))


def hac_inflation(y: Floats, model: SplitModel, split: int) -> float:
    """The residuals' long-run variance without a break, over that with one at `split`."""
    y = unit_scale(y)
    resid = np.column_stack([residuals(y, model.x), regime_residuals(y, model, split)])
    without, with_break = long_run_covariances(resid, np.ones((len(y), 1)))[:, 0, 0]
    return float(without / max(with_break, 1e-150))


def _mean_hac_path(resid: Floats, model: SplitModel) -> WaldPath:
    """The closed form for a constant alone, which five of the six tests use by default."""
    n, k = len(resid), model.splits[:, None]
    explained = np.cumsum(resid, axis=0)[model.first - 1 : model.last] ** 2 * (n / (k * (n - k)))
    variance = long_run_covariances(resid, np.ones((n, 1)))[:, 0, 0]
    return WaldPath(explained / variance, (resid**2).sum(axis=0) - explained)


def _general_path(y: Floats, model: SplitModel, vcov_type: str, negligible: Floats) -> WaldPath:
    if model.df == 0:
        rss = (residuals(y, model.x) ** 2).sum(axis=0, keepdims=True)
        return WaldPath(np.zeros_like(rss), rss)
    hac = _hac_wald(y, model) if vcov_type == "hac" else None
    longest = max(16, WORKING_NUMBERS // (model.width * max(model.width, y.shape[1] * model.df)))
    pieces, split, length = [], model.first, longest
    while split <= model.last:
        if model.fixed.size and (narrower := model.identified_at(split)).df < model.df:
            pieces.append(_general_path(y, narrower, vcov_type, negligible))
        else:
            fits = fit_splits(y, model, split, min(split + length - 1, model.last), negligible)
            wald = hac(fits) if hac else _regime_wald(fits, len(y), vcov_type)
            pieces.append(WaldPath(wald, fits.rss[0] + fits.rss[1]))
            length = min(longest, max(64, 8 * fits.count))
        split += len(pieces[-1].wald)
    return WaldPath(*(np.concatenate(parts) for parts in zip(*pieces, strict=True)))


def _regime_wald(fits: SplitFits, n: int, vcov_type: str) -> Floats:
    """The statistics whose covariance comes from the residuals of the two-regime fit."""
    _, width, responses = fits.moves.shape
    if vcov_type == "pooled":
        unscaled = fits.covariance(fits.grams[0] + fits.grams[1])
        explained = (fits.contrast * np.linalg.solve(unscaled, fits.contrast)).sum(axis=1)
        variance = (fits.rss[0] + fits.rss[1]) / (n - width)
        return np.asarray(explained / np.maximum(variance, 1e-150))
    if vcov_type == "ordinary":
        k = fits.first + np.arange(fits.count)[:, None]
        early, late = (
            fits.covariance(gram)[:, None] * (rss / (rows - 1))[..., None, None]
            for gram, rss, rows in zip(fits.grams, fits.rss, (k, n - k), strict=True)
        )
        covariance = early + late
    else:
        covariance = np.stack([_white_covariance(fits, b) for b in range(responses)], axis=1)
    contrast = fits.contrast.swapaxes(1, 2)[..., None]
    solved = np.linalg.solve(nonsingular(covariance), contrast)
    # Only a covariance that is singular up to rounding can give a negative, and huge, value.
    return np.asarray(np.abs((contrast * solved).sum(axis=(2, 3))))


def _white_covariance(fits: SplitFits, response: int) -> Floats:
    moves = fits.moves[..., response]
    early, late = (regime.weighted_gram(moves, response) for regime in fits.regimes)
    return fits.covariance(early + late)


def _hac_wald(y: Floats, model: SplitModel) -> Callable[[SplitFits], Floats]:
    """The statistic whose covariance comes, once, from the residuals of the one-regime fit."""
    n = len(y)
    basis, triangle = np.linalg.qr(model.shifting)
    long_run = long_run_covariances(residuals(y, model.x), basis * np.sqrt(n))
    precision = np.linalg.inv(nonsingular(long_run))

    def wald(fits: SplitFits) -> Floats:
        to_basis = triangle @ fits.to_difference
        if model.fixed.size:
            # A fixed step makes the variance far from proportional to 1/k + 1/(n − k). So scale
            # the difference by the symmetric root of its exact least-squares covariance.
            root = np.linalg.cholesky(fits.covariance(fits.grams[0] + fits.grams[1]))
            left, _, right = np.linalg.svd(to_basis @ root)
            scaled = left @ right @ np.linalg.solve(root, fits.contrast)
        else:
            k = fits.first + np.arange(fits.count)[:, None, None]
            scaled = to_basis @ fits.contrast * (np.sqrt(k * (n - k)) / n)
        by_response = scaled.transpose(2, 0, 1)
        return np.asarray(np.abs((by_response @ precision * by_response).sum(axis=2)).T)

    return wald
