"""Calibrate on one sample, then measure the gauge on fresh samples from the true process.

    python benchmarks/simulate_calibrate.py [fresh samples a row]

The fresh samples share no code with the calibration's own. Exits with an error if a gauge is
over 20% from its target.
"""

import sys
import time

import harness  # noqa: F401 (sets one thread)
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pygets import isat
from pygets.simulate import experiment

ROWS = 100
_fixed = np.random.default_rng(0)
WALK, HEAVY = _fixed.standard_normal(ROWS).cumsum(), _fixed.standard_t(3, ROWS)


def static(rng):
    y = 1 + 0.5 * WALK - HEAVY + 2 * rng.standard_normal(ROWS)
    return pd.DataFrame({"y": y, "walk": WALK, "heavy": HEAVY})


def dynamic(rng):
    y = lfilter([1], [1, -0.8], HEAVY + rng.standard_normal(ROWS))
    return pd.DataFrame({"y": y, "heavy": HEAVY})


def levels(rng):
    growth = lfilter([1], [1, -0.5], 0.01 * rng.standard_normal(ROWS)) + 0.005
    return pd.DataFrame({"c": 100 * np.exp(growth.cumsum())})


# generator, formula, options of isat, target
CASES = [
    (static, "y ~ 1 + walk + heavy", {}, 0.01),
    (static, "y ~ 1 + walk + heavy", {}, 0.005),
    (static, "y ~ 1 + walk + heavy", {"refine": True}, 0.01),
    (static, "y ~ 1 + walk + heavy", {"iis": True}, 0.01),
    (static, "y ~ 1 + walk + heavy", {"iis": True, "sis": False, "search": "split-half"}, 0.05),
    (dynamic, "y ~ heavy", {"ar": 1}, 0.01),
    (dynamic, "y ~ heavy", {"ar": 1, "mis": "ar1", "sis": False}, 0.01),
    (levels, "d(log(c)) ~ L(d(log(c)))", {}, 0.01),
]


def main(samples):
    print(
        "| Model | Options | Target | t_pval | Fresh gauge | Miss | Seconds |\n" + "|---" * 7 + "|"
    )
    worst = 0
    for seed, (generator, formula, options, target) in enumerate(CASES):
        own, calibration, fresh = np.random.default_rng(seed).spawn(3)
        fit = isat(formula, generator(own), **options)
        start = time.process_time()
        level = fit.calibrate(gauge=target, seed=calibration)
        seconds = time.process_time() - start
        result = experiment(generator, formula, t_pval=level, n_sim=samples, seed=fresh, **options)
        miss = result.gauge / target - 1
        worst = max(worst, abs(miss))
        given = ", ".join(f"{name}={value!r}" for name, value in options.items())
        print(
            f"| {formula} | {given} | {target:.1%} | {level:.4f} ({level.std_error:.4f}) | "
            f"{result.gauge:.2%} ({100 * result.gauge_se:.2f}) | {miss:+.0%} | {seconds:.0f} |",
            flush=True,
        )
    print(f"\nMonte Carlo errors are in brackets. Largest miss: {worst:.0%}.")
    return int(worst > 0.2)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
