"""Time `vecm_breaks` against as many fits of statsmodels' VECM, which has no breaks, and `vecm`.

    python benchmarks/vecm_speed.py

Exits with an error if 91 scenarios for beta are not 50 times faster, or if breaks in alpha or
omega take over 10 or 15 times as long as breaks in beta alone.
"""

import sys
import warnings

import harness
import numpy as np
from statsmodels.tsa.vector_ar.vecm import VECM
from vecm_simulations import DRAWS, SCENARIOS, run, simulate

from pygets import PygetsWarning, datasets, vecm, vecm_breaks

TIMED_FITS = 200


def main():
    warnings.simplefilter("ignore", PygetsWarning)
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
    times = []
    for parts in (["beta"], ["alpha", "beta"], ["beta", "omega"]):
        own = harness.best_time(lambda p=parts: vecm_breaks(macro, breaks_in=p, seed=0), 1)
        times.append(own)
        print(f"Defaults, 3 variables, {len(macro)} rows, {parts}: {own:.1f} s", flush=True)
    print(
        f"Alpha and omega take {times[1] / times[0]:.1f} and {times[2] / times[0]:.1f} times beta"
    )
    for n in (200, 2000):
        levels = np.random.default_rng(0).standard_normal((n, 4)).cumsum(axis=0)
        levels[:, 0] = levels[:, 1] + np.diff(levels[:, 0], prepend=0) + 6 * (np.arange(n) > n / 2)
        own = harness.best_time(lambda x=levels: str(vecm(x, iis=True, sis=True)), 1)
        print(f"vecm with both searches and its summary, 4 variables, {n} rows: {own:.1f} s")
    return int(ratios[0] < 50 or times[1] > 10 * times[0] or times[2] > 15 * times[0])


if __name__ == "__main__":
    sys.exit(main())
