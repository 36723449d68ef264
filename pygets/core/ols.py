"""Least squares, its covariances, and the test for collinear columns."""

import math
from dataclasses import dataclass, field

import numpy as np

from pygets.core.arrays import Bools, Floats
from pygets.core.estimate import Estimate, Estimator, Support

VCOV_TYPES = ("ordinary", "white", "newey-west")
DEFAULT_TOL = 1e-7
_EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class OlsEstimate(Estimate):
    """Unlike a user's estimator, least squares always has residuals and fitted values."""

    resid: Floats
    fitted: Floats
    std_resid: Floats


@dataclass(frozen=True)
class Ols:
    """The least-squares estimator. The columns must be independent and fewer than the rows."""

    vcov_type: str = "ordinary"
    absorbed: int = 0  # columns, such as fixed effects, already partialled out of y and x
    constant: Floats | None = field(default=None, compare=False)  # for `Estimate.constant`
    supports = Support.UPDATING | Support.LEAST_SQUARES | Support.UNTRANSFORMED

    def __call__(self, y: Floats, x: Floats) -> OlsEstimate:
        n, k = len(x), x.shape[1] + self.absorbed
        q, r = np.linalg.qr(x)
        r_inverse = invert_triangle(r)
        params = r_inverse @ (q.T @ y)
        # A second pass recovers the digits lost when the fit dwarfs the residuals.
        params += r_inverse @ (q.T @ (y - x @ params))
        fitted = x @ params
        resid = y - fitted
        rss = max(float(resid @ resid), rounding_rss(y))
        sigma = np.sqrt(rss / (n - k))
        cov = sigma**2 * (r_inverse @ r_inverse.T)
        if self.vcov_type != "ordinary":
            scores = robust_scores((r_inverse @ q.T) * resid, self.vcov_type)
            cov = scores @ scores.T + cov * (rounding_rss(y) / rss)
        llf = float(gaussian_llf(np.asarray(rss), n, np.asarray(k)))
        return OlsEstimate(
            params, cov, llf, n, n - k, resid, fitted, resid / sigma, None, x, self.constant
        )


def residuals(y: Floats, x: Floats) -> Floats:
    """The least-squares residuals of y, or of each of its columns."""
    basis = np.linalg.qr(x)[0]
    # The second pass recovers the digits lost when the fit dwarfs the residuals.
    for _ in range(2):
        y = y - basis @ (basis.T @ y)
    return y


def absorbed_by(estimator: Estimator) -> int:
    return estimator.absorbed if isinstance(estimator, Ols) else 0


def invert_triangle(r: Floats) -> Floats:
    # LU of an upper triangle never pivots, so this is back substitution.
    return np.asarray(np.linalg.inv(r), dtype=np.float64)


def gaussian_llf(rss: Floats, n: int, k: Floats) -> Floats:
    """R gets' log-likelihood, which uses the variance estimate RSS/(n − k)."""
    return np.asarray(-n / 2 * np.log(2 * np.pi * rss / (n - k)) - (n - k) / 2)


def rounding_rss(y: Floats) -> float:
    """The RSS below which a fit is exact. As a floor, it keeps rounding errors insignificant."""
    return max(len(y) * (8 * _EPSILON) ** 2 * float(y @ y), 1e-300)


def newey_west_lags(n: int) -> int:
    return round(math.pow(n, 0.25))


def robust_scores(terms: Floats, vcov_type: str) -> Floats:
    """S such that S S' is the robust covariance of the sums of `terms` along the last axis."""
    if vcov_type == "white":
        return terms
    return bartlett_scores(terms, newey_west_lags(terms.shape[-1]))


def bartlett_scores(terms: Floats, lags: int) -> Floats:
    """S such that S S' weights the products of `terms` j places apart by 1 − j/(lags + 1).

    These weights are the autocovariances of a moving sum along the last axis. So the result
    cannot be negative, and costs the same for any number of lags.
    """
    totals = np.cumsum(terms, axis=-1)
    sums = np.concatenate([totals, totals[..., -1:].repeat(lags, axis=-1)], axis=-1)
    sums[..., lags + 1 :] -= totals[..., :-1]
    sums /= np.sqrt(lags + 1)
    return sums


def independent_columns(x: Floats, tol: float = DEFAULT_TOL) -> Bools:
    """Left to right, whether each column keeps `tol` of its norm outside the earlier ones.

    After a leading constant the norm is taken about the mean, so that a large level alone
    does not make a column look collinear.
    """
    n, k = x.shape
    if k == 0:
        return np.ones(0, dtype=bool)
    r = np.asarray(np.linalg.qr(x, mode="r"))
    squares = r * r
    norms, has_constant = np.sqrt(squares.sum(axis=0)), x[0, 0] != 0 and (x[:, 0] == x[0, 0]).all()
    spread = np.sqrt(squares[1:].sum(axis=0)) if has_constant else norms
    needed = np.maximum(tol * spread, 500 * _EPSILON * norms)
    keep = np.ones(k, dtype=bool)
    if k <= n and (np.abs(r.diagonal()) > needed).all():
        return keep
    basis, rank = np.empty((k, len(r))), 0
    for j in range(k):
        rest = r[:, j]
        for _ in range(2):
            rest = rest - (basis[:rank] @ rest) @ basis[:rank]
        length = np.linalg.norm(rest)
        keep[j] = rank < n and length > needed[j]
        if keep[j]:
            basis[rank], rank = rest / length, rank + 1
    return keep
