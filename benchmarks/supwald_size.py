"""Rerun the size tables of Abi Morshed, Andreou and Boldea (2018).

    python benchmarks/supwald_size.py [samples a cell]

Exits with an error if a cell is over 3.5 combined standard errors from the rate that plain NumPy,
written from the paper's formulas, gave in 10,000 samples.
"""

import sys

import harness  # noqa: F401 (sets one thread)
import numpy as np
from scipy.signal import lfilter

from pygets.stability.supwald.path import split_model, wald_path

SIZES = (100, 200, 500)
BURN_IN = 100
ANDREWS_5_PERCENT = {1: 8.68, 2: 11.72}  # the paper's critical values, by degrees of freedom
# table, test, process, β, covariance, the paper's rates, the targets
CELLS = [
    (1, "UM", 1, 0.1, "hac", (0.034, 0.040, 0.047), (0.034, 0.040, 0.047)),
    (1, "UM", 1, 0.7, "hac", (0.082, 0.072, 0.075), (0.082, 0.071, 0.079)),
    (1, "UM", 3, 0.5, "ordinary", (0.061, 0.053, 0.058), (0.059, 0.049, 0.054)),
    (1, "UM", 4, 0.5, "hac", (0.063, 0.060, 0.063), (0.062, 0.058, 0.065)),
    (1, "CM", 1, 0.5, "ordinary", (0.107, 0.068, 0.063), (0.103, 0.071, 0.057)),
    (1, "CM", 3, 0.5, "ordinary", (0.070, 0.056, 0.061), (0.076, 0.059, 0.050)),
    (2, "UM", 2, 0.1, "hac", (0.157, 0.114, 0.114), (0.156, 0.115, 0.114)),
    (2, "CM", 2, 0.1, "ordinary", (0.427, 0.463, 0.486), (0.437, 0.462, 0.476)),
    (3, "UV", 1, 0.5, "hac", (0.042, 0.052, 0.051), (0.035, 0.048, 0.048)),
    (3, "UV", 4, 0.5, "hac", (0.041, 0.051, 0.052), (0.041, 0.047, 0.056)),
    (4, "UV", 3, 0.5, "hac", (0.030, 0.033, 0.041), (0.031, 0.035, 0.042)),
]


def simulate(process, beta, size, samples, rng):
    """y with one column a sample, and the regressor of the static processes."""
    noise = rng.standard_normal((BURN_IN + size, samples))
    if process <= 2:
        slopes = [beta] if process == 1 else [beta, 0.2, 0.15, 0.075]
        return lfilter([1], [1, *np.negative(slopes)], 1 + noise, axis=0)[BURN_IN:], None
    errors = noise if process == 3 else lfilter([1], [1, -0.6], noise, axis=0)
    x = 1 + rng.standard_normal((size, samples))
    return 1 + beta * x + errors[BURN_IN:], x


def rejects(y, regressors, vcov_type):
    x = np.column_stack([np.ones(len(y)), *regressors])
    model = split_model(x, np.ones(x.shape[1], dtype=bool), 0.15)
    return wald_path(y, model, vcov_type).wald.max(axis=0) > ANDREWS_5_PERCENT[model.df]


def rejection_rate(test, y, x, vcov_type):
    if test != "CM":
        series = y if test == "UM" else (y - y.mean(axis=0)) ** 2
        batches = np.array_split(series, y.shape[1] // 500 + 1, axis=1)
        return np.concatenate([rejects(batch, [], vcov_type) for batch in batches]).mean()
    y, x = (y[1:], y[:-1]) if x is None else (y, x)
    return np.mean([rejects(y[:, [j]], [x[:, j]], vcov_type) for j in range(y.shape[1])])


def main(samples):
    rng = np.random.default_rng(2018)
    print("| Table | Test | Process | β | Covariance | T=100 | T=200 | T=500 |")
    print("|---" * 8 + "|")
    worst = 0
    for table, test, process, beta, vcov_type, papers, targets in CELLS:
        cells, gaps = [], []
        for size, paper, target in zip(SIZES, papers, targets, strict=True):
            rate = rejection_rate(test, *simulate(process, beta, size, samples, rng), vcov_type)
            error = np.sqrt(rate * (1 - rate) / samples + target * (1 - target) / 10_000)
            gaps.append(abs(rate - target) / error)
            cells.append(f"{rate:.3f} ({paper:.3f})")
        worst = max(worst, *gaps)
        design = f"| {table} | {test} | DGP{process} | {beta} | {vcov_type}"
        print(design, *cells, sep=" | ", end=" |\n", flush=True)
    print(f"\nCells: pygets (paper). Largest gap from plain NumPy: {worst:.2f} standard errors.")
    return int(worst > 3.5)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000))
