"""What `vecm(data, iis=True, sis=True)` finds, and how often its tests reject a true null.

    python benchmarks/vecm_selection.py [samples a row] [rows, from 1]

Three series of 160 rows, in which y closes 30% of its gap to x in each period. The lags and the
rank are selected, and each bootstrap has 99 draws. A shift counts as found within two rows.
"""

import sys
import warnings

import harness  # noqa: F401 (sets one thread)
import numpy as np

from pygets import PygetsWarning, vecm

ROWS, DRAWS, LEVEL = 160, 99, 0.05
OUTLIER_ROW, SHIFT_ROW = 50, 80
CASES = [
    ("Normal errors", {}),
    ("Rank 0", {"speed": 0}),
    ("An outlier of 6σ", {"outlier": 6}),
    ("The relation shifts by 6σ", {"shift": 6}),
    ("Both, and y jumps at once", {"outlier": 6, "jump": 6}),
    ("t(4) errors", {"tails": 4}),
    ("Volatility halves", {"fall": 2}),
    ("Rank 0, with drifts and a lag", {"speed": 0, "drift": 0.5, "lag": 0.4}),
]


def sample(rng, speed=0.3, outlier=0, shift=0, jump=0, tails=0, fall=1, drift=0, lag=0, rows=ROWS):
    shocks = rng.standard_t(tails, (rows, 3)) if tails else rng.standard_normal((rows, 3))
    shocks[rows // 2 :] /= fall
    shocks[OUTLIER_ROW, 0] += outlier
    levels, change = np.zeros((rows, 3)), np.zeros(3)
    for t in range(1, rows):
        change = drift + lag * change + shocks[t]
        change[0] -= speed * (levels[t - 1, 0] - levels[t - 1, 1] - shift * (t >= SHIFT_ROW))
        levels[t] = levels[t - 1] + change
    levels[SHIFT_ROW:, 0] += jump
    return levels


def trial(rng, process):
    system = vecm(sample(rng, **process), iis=True, sis=True, n_boot=DRAWS, seed=rng)
    kinds, rows = system.indicators["kind"], system.indicators["obs"] - 1
    impulses, steps = set(rows[kinds == "iis"]), rows[kinds == "sis"]
    shifts = "shift" in process or "jump" in process
    outlier = OUTLIER_ROW in impulses if "outlier" in process else np.nan
    step = (abs(steps - SHIFT_ROW) <= 2).any() if shifts else np.nan
    true = np.nansum([outlier, step]) + ("jump" in process and SHIFT_ROW in impulses)
    rejected = [np.nan] * 4
    rank = int(process.get("speed") != 0)
    if system.rank == rank == 1:
        tests = [system.test(text) for text in ("alpha[x2] = 0", "beta[x1] = -beta[x2]")]
        rejected = [t.pvalue <= LEVEL for t in tests] + [t.pvalue_bootstrap <= LEVEL for t in tests]
    return len(rows) - true, outlier, step, system.rank == rank, bool(system.notes), *rejected


def main(samples=500, *rows):
    warnings.simplefilter("ignore", PygetsWarning)
    warnings.filterwarnings("ignore", "Mean of empty slice")
    print(
        "| Data | Other indicators | Outlier found | Step found | True rank | Warns "
        "| Tests on α, β: χ² | By bootstrap |\n" + "|---" * 8 + "|"
    )
    for row in rows or range(1, len(CASES) + 1):
        words, process = CASES[row - 1]
        rng = np.random.default_rng([29, row])
        count, *shares = np.nanmean([trial(rng, process) for _ in range(samples)], axis=0)
        cells = ["" if np.isnan(share) else f"{share:.0%}" for share in shares]
        pairs = [", ".join(filter(None, cells[at : at + 2])) for at in (4, 6)]
        print(f"| {words} | {count:.2f} |", " | ".join(cells[:4] + pairs), "|", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
