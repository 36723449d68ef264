"""How often the search ends below the best maximum known, by `n_starts`.

    python benchmarks/vecm_starts.py [samples]

The samples come from a VECM fitted to US consumption and income. Their cointegration is weak, which
is when the likelihood has several maxima.
"""

import sys

import harness  # noqa: F401 (sets one thread)
import numpy as np

from pygets import datasets
from pygets.stability.vecm.bootstrap import simulate
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios
from pygets.stability.vecm.model import Model

STARTS, THOROUGH = (0, 4, 16), 48
SCENARIOS = ((140,), (60, 110, 160))


def main(size):
    levels = np.log(datasets.load("us_macro")[["realcons", "realdpi"]].to_numpy())
    shocks = np.random.default_rng(0).standard_normal((size, len(levels) - 4, 2))
    print("| Breaks in | Breaks |", " | ".join(f"`n_starts={n}`" for n in STARTS), "|")
    print("|---" * (2 + len(STARTS)) + "|")
    for parts in (["alpha"], ["alpha", "beta"]):
        model = Model(2, 1, 3, "co", frozenset(parts))
        with np.errstate(all="ignore"):
            samples = simulate(
                levels, model, (), LikelihoodRatios(model, (), (), 0).fit(levels)[0], shocks
            )
            ratios = [
                LikelihoodRatios(model, (), SCENARIOS, n).statistics(samples)[0]
                for n in (*STARTS, THOROUGH)
            ]
        missed = ((np.max(ratios, axis=0) - ratios[:-1]) / 2 > 0.001).mean(axis=1)
        for breaks, shares in zip(SCENARIOS, missed.T, strict=True):
            print(f"| {model.parts} | {len(breaks)} |", " | ".join(f"{s:.1%}" for s in shares), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
