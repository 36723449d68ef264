"""Size, power and time of `long_run`'s test after saturation, in 120 rows.

    python benchmarks/long_run_size.py [SAMPLES [PATTERN]]

Each sample gives its statistic and one bootstrap draw, and the draws of a row together give its
critical value: the warp-speed method. PATTERN picks rows by a regular expression.
"""

import re
import sys
import warnings
from itertools import product

from harness import best_time

# isort: split
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pygets import PygetsWarning, isat
from pygets.regression.long_run.long_run import correction_test

LAGS = "y ~ L(y) + L(x, 0:1)"
FITS = {
    "R's search": (LAGS, {}),
    "refined": (LAGS, {"iis": True, "refine": True, "t_pval": 0.005}),
    "direct": (LAGS, {"search": "direct"}),
    "weights": (LAGS, {"search": "direct", "weights": "w"}),
    "errors": ("y ~ x", {"iis": True, "errors": "auto"}),
    "unit root": ("y ~ trend() + L(y, 1:2)", {"search": "direct"}),
}
SHOCKS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "t(5)": lambda rng, n: rng.standard_t(5, n) * np.sqrt(0.6),
    "volatile": lambda rng, n: rng.normal(size=n) * np.where(np.arange(n) < n // 3, 1.5, 0.6),
}
CASES = ("size", "power", "size with a drift", "size with a jump")


def sample(rng, fit, shocks, case, n=120):
    """Under "power", y = x closes 0.4 of a gap in a period and shifts by 6σ."""
    weights = rng.uniform(0.3, 3, n)
    e = SHOCKS[shocks](rng, n) / (np.sqrt(weights) if fit == "weights" else 1)
    x = rng.normal(size=n).cumsum() * (fit != "unit root")
    if case == "power":
        y = x + 6 * (np.arange(n) >= rng.integers(0.3 * n, 0.7 * n)) + lfilter([1], [1, -0.6], e)
    else:
        e[n // 2] += 6 * ("jump" in case)
        y = 0.5 * x + (0.3 * ("drift" in case) + e).cumsum()
    return pd.DataFrame({"y": y, "x": x, "w": weights})


def rejections(fit, shocks, case, samples):
    rng, (formula, options), pairs = np.random.default_rng(1), FITS[fit], []
    for _ in range(samples):
        test = correction_test(isat(formula, sample(rng, fit, shocks, case), **options))
        pairs.append((test.statistic(test.design), test.draws(1, rng, None)[0]))
    statistics, draws = np.transpose(pairs)
    critical = np.quantile(draws, 0.05, method="lower")
    return f"rejects {np.mean(statistics < critical):6.1%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", PygetsWarning)
    samples, pattern = [*sys.argv[1:], "1000", ""][0], [*sys.argv[2:], ""][0]
    for row in product(FITS, SHOCKS, CASES):
        if re.search(pattern, label := ", ".join(row)):
            print(f"{label:40}", rejections(*row, int(samples)), flush=True)
    for name, (formula, options) in FITS.items():
        if re.search(pattern, label := f"{name}, seconds at 200 rows"):
            data = sample(np.random.default_rng(1), name, "normal", "power", 200)
            print(f"{label:40} {best_time(isat(formula, data, **options).long_run, 2):.2f}")
