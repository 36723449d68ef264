"""Set the analytic power beside simulation, on 100 rows of which the last 20 shift, at 5%.

    python benchmarks/sexo_power.py [samples]

With a retention below 1, each shifted row is found with that probability, as the formulas assume.
"""

import sys

import sexo_designs as designs  # isort: skip (it must set the threads before numpy loads)
import numpy as np
from scipy import stats

from pygets import power

SHIFTED = np.arange(100) >= 80
CELLS = [
    ("weak exogeneity", 2, 0.5, "index", 1),
    ("weak exogeneity", 2, 0.5, "double-index", 1),
    ("weak exogeneity", 2, 0.5, "F", 1),
    ("weak exogeneity", 2, 1, "index", 0.5),
    ("weak exogeneity", 2, 1, "F", 0.5),
    ("invariance", 1, 0.5, "index", 1),
    ("invariance", 1, 0.5, "double-index", 1),
    ("invariance", 1, 0.5, "F", 1),
    ("invariance", 2, 1, "double-index", 0.5),
    ("invariance", 2, 1, "F", 0.5),
]


def rejects(rng, failure, shift, effect, test, retention):
    z = shift * SHIFTED + rng.standard_normal(100)
    y = effect * SHIFTED * (z if failure == "invariance" else shift) + rng.standard_normal(100)
    found = SHIFTED & (rng.random(100) < retention)
    added = {"F": np.eye(100)[:, found], "index": found, "double-index": np.c_[found, found * z]}
    small = np.c_[np.ones(100), z]
    large = np.c_[small, added[test]]
    before, after = (
        np.sum((y - x @ np.linalg.lstsq(x, y, rcond=None)[0]) ** 2) for x in (small, large)
    )
    df, df_resid = large.shape[1] - 2, 100 - large.shape[1]
    return df > 0 and stats.f.sf((before / after - 1) * df_resid / df, df, df_resid) <= 0.05


def main():
    samples, rng = designs.samples_from_command_line(sys.argv), np.random.default_rng(0)
    print(
        "| Failure | `shift` | `effect` | `test` | `retention` | Analytic | Published | Simulated |"
    )
    print("|---" * 8 + "|")
    for cell in CELLS:
        failure, shift, effect, test, retention = cell
        formula = power.invariance_power if failure == "invariance" else power.weak_exogeneity_power
        options = {"nobs": 100, "length": 20, "test": test, "retention": retention}
        ours = formula(shift, effect, **options).power
        paper = formula(shift, effect, mc=False, published=True, **options).power
        simulated = np.mean([rejects(rng, *cell) for _ in range(samples)])
        print("|", *(f"{each} |" for each in cell), f"{ours:.3f} | {paper:.3f} | {simulated:.3f} |")


if __name__ == "__main__":
    main()
