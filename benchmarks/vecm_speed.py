"""Time `vecm_breaks` against as many fits of statsmodels' VECM, which has no breaks.

    python benchmarks/vecm_speed.py

Exits with an error if 91 scenarios for beta are not 50 times faster.
"""

import sys

import harness
import numpy as np
from statsmodels.tsa.vector_ar.vecm import VECM
from vecm_simulations import DRAWS, SCENARIOS, run, simulate

from pygets import datasets
from pygets.stability.vecm import vecm_breaks

TIMED_FITS = 200


def main():
    samples = simulate((-1, 0), [], TIMED_FITS, np.random.default_rng(0))
    fits = len(SCENARIOS["S91"]) * (DRAWS + 1)
    peer = harness.best_time(lambda: [VECM(x, k_ar_diff=0).fit() for x in samples], 3)
    peer *= fits / TIMED_FITS
    print(f"statsmodels, {fits:,} fits: {peer:.2f} s")
    ratios = []
    for parts, options in (
        (["beta"], {}),
        (["beta"], {"embedding": False}),
        (["alpha", "beta"], {}),
        (["alpha", "beta"], {"n_starts": 0}),
    ):
        own = harness.best_time(lambda p=parts, o=options: run(samples[0], "S91", p, 0, **o), 3)
        ratios.append(peer / own)
        print(f"91 scenarios, {parts}, {options}: {own:.3f} s, {peer / own:.0f} times faster")
    macro = np.log(datasets.load("us_macro")[["realcons", "realdpi", "realinv"]])
    for parts in (["beta"], ["alpha", "beta"], ["beta", "omega"]):
        own = harness.best_time(lambda p=parts: vecm_breaks(macro, breaks_in=p, seed=0), 1)
        print(f"Defaults on 3 variables and {len(macro)} rows, {parts}: {own:.1f} s", flush=True)
    return int(ratios[0] < 50)


if __name__ == "__main__":
    sys.exit(main())
