"""How often inference() calls a false step significant, and how often its interval covers 0.

Usage: panel_inference.py [SAMPLES]. The panels have no break, so every step is false.
"""

import sys
import warnings

import harness  # noqa: F401 (one thread)
import numpy as np
import pandas as pd
from panel_errors import sample

from pygets import isatpanel

CASES = {
    "white, refined": ({}, {"refine": True}),
    'AR(0.6) and σ from 1 to 3, errors="auto"': ({"ar": 0.6, "spread": 3}, {"errors": "auto"}),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, (design, options) in CASES.items():
        tables = {"hybrid": [], "conditional": []}
        for seed in range(int(sys.argv[1]) if len(sys.argv) > 1 else 40):
            data = sample(np.random.default_rng(seed), 10, 16, step=0, **design)[0]
            settings = {"index": ("unit", "date"), "fesis": True, "t_pval": 0.01, **options}
            fit = isatpanel("y ~ x1 + x2", data, **settings)
            for method, found in tables.items():
                found.append(fit.inference(method=method))
        for method, found in tables.items():
            steps = pd.concat(table for table in found if len(table))
            significant, covered = steps.pvalue < 0.05, (steps.lower <= 0) & (steps.upper >= 0)
            shares = f"p < 0.05 for {significant.mean():.1%}, 0 covered for {covered.mean():.1%}"
            shares += f", p < 0.01 for {(steps.pvalue < 0.01).mean():.1%}"
            print(f"{name}, {method}: {len(steps)} steps, {shares}", flush=True)
