"""Whether screening the dates of a bootstrap sample changes its largest likelihood ratio.

    python benchmarks/vecm_screen.py [samples a row]

The samples are wild draws from VECMs fitted to real data. Their cointegration is weak and their
errors are heavy-tailed, which is when the likelihood has several maxima.
"""

import sys
import time

import harness  # noqa: F401 (sets one thread)
import numpy as np

from pygets import datasets
from pygets.stability.vecm.bootstrap import simulate, wild_shocks
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios
from pygets.stability.vecm.model import Model

MACRO = np.log(datasets.load("us_macro")[["realcons", "realdpi", "realinv"]].to_numpy())
PANDEMIC = np.log(datasets.load("us_quarterly")[["realcons", "realdpi"]].to_numpy())
MONEY = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]].to_numpy()
CASES = [
    (MACRO[:110, :2], 1, ["alpha"]),
    (MACRO[-110:], 1, ["alpha", "beta"]),
    (MACRO[-110:], 2, ["alpha", "beta"]),
    (MONEY, 1, ["alpha", "beta"]),
    (MACRO[-110:, :2], 1, ["beta", "omega"]),
    (PANDEMIC[-110:], 1, ["beta", "omega"]),
    (MACRO[:110, 1:], 1, ["alpha", "gamma", "omega"]),
]


def main(size=200):
    print("| Rows × variables | Rank | Breaks in | Differ | Largest gap | Times faster |")
    print("|---" * 6 + "|")
    for levels, rank, parts in CASES:
        n, p = levels.shape
        model, least = Model(p, rank, 1, "ci", frozenset(parts)), round(0.15 * n)
        experiment = LikelihoodRatios(
            model, (), tuple((row,) for row in range(least + 1, n - least)), 4
        )
        null, _ = LikelihoodRatios(model, (), (), 0).fit(levels)
        residuals, rng = model.standardised_residuals(levels, (), null), np.random.default_rng(0)
        shocks = wild_shocks(residuals, model, model.edges((), n), size, rng)
        largest, seconds = [], []
        with np.errstate(all="ignore"):
            samples = simulate(levels, model, (), null, shocks)
            for screen in (False, True):
                start = time.process_time()
                largest.append(experiment.statistics(samples, screen=screen)[0].max(axis=1))
                seconds.append(time.process_time() - start)
        gaps = np.abs(largest[0] - largest[1])
        cells = [f"{n} × {p}", rank, model.parts, f"{(gaps > 1e-5).sum()} of {size}"]
        cells += [f"{gaps.max():.1g}", f"{seconds[0] / seconds[1]:.1f}"]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
