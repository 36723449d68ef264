"""How often the default `vecm_breaks` rejects a true null, on data with economists' troubles.

    python benchmarks/vecm_size.py [samples a row] [rows, from 1]

Two cointegrated quarterly series of 120 rows, the default grid, 39 draws and the 5% level. Exits
with an error if a row rejects over 10% of its samples with no warning.
"""

import sys
import warnings

import harness  # noqa: F401 (sets one thread)
import numpy as np
import pandas as pd

from pygets import InferenceWarning, arx, isat, vecm_breaks

ROWS, BURN_IN, DRAWS, LEVEL = 120, 60, 39, 0.05
QUARTERS = pd.period_range("1990Q1", periods=ROWS, freq="Q")
SEASON = np.array([[1.5, 1.0], [-0.5, 0.5], [1.0, -2.0], [-2.0, 0.5]])


def sample(rng, lag4=0.0, fall=1.0, fall_at=0.5, tails=None, garch=False, season=0.0):
    """Δ(y, x) = (−0.3, 0)′(y − x) + lag4·Δ(y, x) three rows back + the rest."""
    n = ROWS + BURN_IN
    shocks = rng.standard_t(tails, (n, 2)) if tails else rng.standard_normal((n, 2))
    shocks[:, 0] += 0.3 * shocks[:, 1]
    shocks[BURN_IN + int(fall_at * ROWS) :] /= fall
    levels, variance = np.zeros((n, 2)), np.ones(2)
    for t in range(4, n):
        error = np.sqrt(variance) * shocks[t]
        if garch:
            variance = 0.05 + 0.2 * error**2 + 0.75 * variance
        change = lag4 * (levels[t - 3] - levels[t - 4]) + season * SEASON[t % 4] + error
        change[0] -= 0.3 * (levels[t - 1, 0] - levels[t - 1, 1])
        levels[t] = levels[t - 1] + change
    return pd.DataFrame(levels[BURN_IN:], QUARTERS, ["y", "x"])


LAGS = "y ~ L(y, 1:4) + L(x, 0:4)"
SATURATED = "y ~ x"  # with iis=True and errors="auto"
OMEGA = {"breaks_in": ["beta", "alpha", "gamma", "omega"]}
# words, the process, the fitted equation if any, the options
CASES = [
    ("Normal errors", {}, None, {}),
    ("Dynamics at lag 4, from a fit with four lags", {"lag4": 0.6}, LAGS, {}),
    ("Dynamics at lag 4, from the table", {"lag4": 0.6}, None, {}),
    ("Volatility falls by a factor of 2.5", {"fall": 2.5}, None, {}),
    ("Volatility triples for the last quarter", {"fall": 1 / 3, "fall_at": 0.75}, None, {}),
    ("GARCH errors with t(5) shocks", {"garch": True, "tails": 5}, None, {}),
    ("Seasonal series, from the table", {"season": 1.0}, None, {}),
    ("t(3) errors, and all four parts may break", {"tails": 3}, None, OMEGA),
    ("From a saturated fit: normal errors", {}, SATURATED, {}),
    ("From a saturated fit: t(5) errors", {"tails": 5}, SATURATED, {}),
    ("From a saturated fit: volatility falls by 2.5", {"fall": 2.5}, SATURATED, {}),
]


def trial(rng, process, formula, options):
    data = sample(rng, **process)
    with warnings.catch_warnings(action="ignore"):
        if formula == SATURATED:
            data = isat(formula, data, iis=True, errors="auto")
        elif formula:
            data = arx(formula, data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = vecm_breaks(data, n_boot=DRAWS, seed=rng, **options)
    rejected = result.pvalue <= LEVEL
    warned = any(issubclass(each.category, InferenceWarning) for each in caught)
    return rejected, warned, rejected and not warned


def main(samples=1000, *rows):
    print("| Data | Rejects | Warns | Rejects with no warning |\n|---|---|---|---|")
    worst = 0
    for row in rows or range(1, len(CASES) + 1):
        words, *case = CASES[row - 1]
        rng = np.random.default_rng([13, row])
        shares = np.mean([trial(rng, *case) for _ in range(samples)], axis=0)
        worst = max(worst, shares[2])
        print(f"| {words} |", " | ".join(f"{share:.1%}" for share in shares), "|", flush=True)
    return int(worst > 0.1)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
