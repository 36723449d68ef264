"""The long-run covariance of Abi Morshed, Andreou and Boldea (2018), as their tables use it."""

import math

import numpy as np

from pygets.core.arrays import Floats, Ints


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
    totals = np.cumsum(resid.T[:, None, :] * x.T, axis=2)
    widths = bandwidths(resid) + 1
    covariances = np.empty((len(widths), p, p))
    # Bartlett weights are the autocovariances of a moving sum, which costs the same at any width.
    for width in np.unique(widths):
        chosen = totals[widths == width]
        sums = np.concatenate([chosen, chosen[..., -1:].repeat(width - 1, axis=2)], axis=2)
        sums[..., width:] -= chosen[..., :-1]
        covariances[widths == width] = sums @ sums.swapaxes(1, 2) / (width * (n - 1))
    return covariances
