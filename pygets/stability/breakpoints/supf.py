"""Bai and Perron's F statistic at given dates, for many samples at once."""

import numpy as np
from scipy import fft

from pygets.core.arrays import Floats, Ints
from pygets.stability.breakpoints.partitions import JointFit, StackedSamples
from pygets.stability.supwald.path import nonsingular

VCOV_TYPES = ("ordinary", "hac")


def f_statistic(samples: StackedSamples, partition: Ints, vcov_type: str) -> Floats:
    """The Wald statistic that all regimes are alike, over the number of breaks."""
    fit, (_, n, q), breaks = samples.fit(partition), samples.shifting.shape, partition.shape[1]
    spare = n - fit.params.shape[1] - samples.fixed.shape[2]
    if vcov_type == "ordinary":
        without, rss = ((each**2).sum(axis=(1, 2)) for each in (samples.resid, fit.resid))
        return np.asarray((without - rss) / np.maximum(rss, 1e-30 * without) * spare / breaks)
    to_changes = np.kron(np.diff(np.eye(breaks + 1), axis=0), np.eye(q))
    changes, loadings = to_changes @ fit.params, to_changes @ fit.inverse
    covariance = loadings @ _score_covariance(samples, fit, partition) @ loadings.swapaxes(1, 2)
    wald = (changes * np.linalg.solve(nonsingular(covariance), changes)).sum(axis=(1, 2))
    return np.asarray(np.abs(wald) * spare / (n * breaks))


def _score_covariance(samples: StackedSamples, fit: JointFit, partition: Ints) -> Floats:
    """Each regime has its own, unless fixed columns tie the regimes together."""
    (count, breaks), (_, n, q) = partition.shape, samples.shifting.shape
    units = samples.basis.swapaxes(1, 2) @ samples.shifting
    if samples.fixed.size:
        units = np.asarray(np.kron(np.eye(breaks + 1)[None], units))
        covariance = long_run_covariance(fit.regressors * fit.resid, np.full(count, n), units)
        return np.asarray(n * covariance)
    scores = np.pad(samples.basis * fit.resid, ((0, 0), (0, 1), (0, 0)))
    edges = np.pad(partition, ((0, 0), (1, 1)), constant_values=(0, n))
    covariance = np.zeros(fit.inverse.shape)
    for j, lengths in enumerate(np.diff(edges).T):
        ages = np.arange(lengths.max())
        rows = np.where(ages < lengths[:, None], edges[:, j, None] + ages, n)
        own, block = scores[np.arange(count)[:, None], rows], slice(j * q, (j + 1) * q)
        covariance[:, block, block] = long_run_covariance(own, lengths, units)
        covariance[:, block, block] *= lengths[:, None, None]
    return covariance


def long_run_covariance(scores: Floats, lengths: Ints, units: Floats) -> Floats:
    """Andrews and Monahan's estimator: a quadratic spectral kernel, after a VAR(1) is taken out.

    `scores` are samples by rows by columns, and zero beyond each sample's length. The bandwidth
    depends on their units, and is found for `scores @ units`.
    """
    width = scores.shape[2]
    past, present = _lagged_pairs(scores, lengths)
    slopes = np.linalg.solve(nonsingular(past.swapaxes(1, 2) @ past), past.swapaxes(1, 2) @ present)
    white = present - past @ slopes
    bandwidths = _bandwidths(white @ (units / np.abs(units).max()), lengths - 1)
    angles = 1.2 * np.pi * np.arange(1, white.shape[1]) / bandwidths[:, None]
    kernel = 3 * (np.sin(angles) / angles - np.cos(angles)) / angles**2
    # Each row's kernel-weighted sum of the rows before it, as a convolution
    size = fft.next_fast_len(2 * white.shape[1], real=True)
    spectrum = fft.rfft(np.pad(kernel, ((0, 0), (1, 0))), size)[:, None, :]
    earlier = fft.irfft(fft.rfft(white.swapaxes(1, 2), size) * spectrum, size)
    cross = earlier[..., : white.shape[1]] @ white
    total = white.swapaxes(1, 2) @ white + cross + cross.swapaxes(1, 2)
    recolour = np.linalg.inv(np.eye(width) - slopes)
    return np.asarray(
        recolour.swapaxes(1, 2) @ total @ recolour / (lengths - 1 - width)[:, None, None]
    )


def _bandwidths(white: Floats, lengths: Ints) -> Floats:
    """Andrews's rule, from an AR(1) for each column."""
    white = white / np.maximum(np.abs(white).max(axis=(1, 2), keepdims=True), 1e-300)
    past, present = _lagged_pairs(white, lengths)
    before, across, after = (
        np.einsum("btk,btk->bk", a, b)
        for a, b in ((past, past), (past, present), (present, present))
    )
    rho = across / np.maximum(before, 1e-300)
    gap = np.maximum(np.abs(1 - rho), 1e-8)
    weights = ((after - rho * across) / gap**2) ** 2 + 1e-300
    curvature = (weights * 4 * rho**2 / gap**4).sum(axis=1) / weights.sum(axis=1)
    # Beyond these the kernel is 0 or 1 at every lag, and its formula loses its digits.
    return np.asarray(np.clip(1.3221 * (curvature * lengths) ** 0.2, 1e-6, 1e4))


def _lagged_pairs(values: Floats, lengths: Ints) -> tuple[Floats, Floats]:
    has_next = np.arange(1, values.shape[1]) < lengths[:, None]
    return values[:, :-1] * has_next[..., None], values[:, 1:]
