"""How often the stability tests reject at 5% on a fit with errors="auto".

    python benchmarks/stability_errors.py supwald|sexo|breakpoints [samples a row] [draws]

supwald and sexo_test get isat(iis=True, errors="auto") on 160 rows. breakpoints gets a constant
alone on 200 rows, and its row is UDmax's. Exits with an error if a true null is rejected over 10%
of the time. "tripling" shocks have three times their spread in the last 60 rows.
"""

import sys
import warnings

from supwald_designs import BURN_IN, garch, late  # isort: skip (it sets the threads first)
import numpy as np
from scipy.signal import lfilter

from pygets import PygetsWarning, breakpoints, isat

N = 160
SHOCKS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "t(5)": lambda rng, n: rng.standard_t(5, n) * 0.6**0.5,
    "GARCH": garch,
    "tripling": lambda rng, n: rng.standard_normal(n) * np.where(np.arange(n) < n - 60, 0.5, 1.5),
}


def autoregression(rng, slope, shocks="normal", n=N):
    return lfilter([1], [1, -slope], SHOCKS[shocks](rng, BURN_IN + n))[BURN_IN:]


def fitted(x, y):
    return isat("y ~ x", {"y": y, "x": x}, iis=True, errors="auto")


def supwald(rng, shocks, rise, draws):
    """x is AR(0.5) and the errors AR(0.9). The slope rises at the middle."""
    x = autoregression(rng, 0.5)
    fit = fitted(x, 1 + x * (1 + late(N, 0.5, rise)) + autoregression(rng, 0.9, shocks))
    return [fit.supwald(bootstrap="sieve", n_boot=draws, seed=rng).pvalue <= 0.05]


def sexo(rng, shocks, share, draws):
    """x shifts up and down by 4σ amid AR(0.5) noise, and y's AR(0.8) errors by a share of that."""
    mean = late(N, 0.35, 4) - late(N, 0.7, 4)
    x = mean + autoregression(rng, 0.5)
    pvalue = fitted(x, 1 + x + share * mean + autoregression(rng, 0.8, shocks)).sexo_test().pvalue
    return [pvalue <= 0.05, np.isnan(pvalue)]


def udmax(rng, shocks, design, draws):
    slope, size = design
    y = autoregression(rng, slope, shocks, 200) + late(200, 0.35, size) - late(200, 0.7, size)
    tests = breakpoints(y).tests(n_boot=draws, seed=rng)
    next_break = "supF(3|2)" if size else "supF(2|1)"
    return [
        *(tests.loc["UDmax", ["pvalue", "pvalue_limit"]] <= 0.05),
        tests.loc[next_break, "pvalue"] <= 0.05,
    ]


# The test, its columns, and its rows: the shocks, the design, and whether the null is true.
TABLES = {
    "supwald": (supwald, ["Rejects"], [(s, r, not r) for r in (0, 0.7) for s in SHOCKS]),
    "sexo": (sexo, ["Rejects", "No verdict"], [(s, r, not r) for r in (0, 1) for s in SHOCKS]),
    "breakpoints": (
        udmax,
        ["Rejects", "By the limit", "One break too many"],
        [
            *((s, (0, 0), True) for s in SHOCKS),
            ("normal", (0.8, 0), True),
            ("normal", (0.5, 2), False),
        ],
    ),
}


def main(name, samples=1_000, draws=19):
    """Where the null is false, a quarter of the samples measure the power well enough."""
    test, columns, rows = TABLES[name]
    print("| Shocks | Design |", *(f"{column} |" for column in columns))
    print("|---" * (2 + len(columns)) + "|")
    warnings.simplefilter("ignore", PygetsWarning)
    worst = 0
    for seed, (shocks, design, is_null) in enumerate(rows):
        rng, count = np.random.default_rng(300 + seed), samples if is_null else samples // 4
        rates = np.mean([test(rng, shocks, design, draws) for _ in range(count)], axis=0)
        print(f"| {shocks} | {design} |", *(f"{rate:.1%} |" for rate in rates), flush=True)
        worst = max(worst, rates[0] * is_null)
    return int(worst > 0.1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], *map(int, sys.argv[2:])))
