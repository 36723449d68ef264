"""isatpanel under a common shock: how often it warns, and what factors=1 keeps and finds.

Usage: panel_factors.py [SAMPLES [DESIGN...]]
"""

import sys
import warnings

import harness  # noqa: F401 (one thread)
import numpy as np
from panel_errors import sample

from pygets import isatpanel

UNITS, DATES = 30, 24
AGE = np.arange(DATES) - 17
LASTING = 3.0 * (AGE >= 0)
SHOCKS = {
    "lasting": (LASTING, {}),
    "three dates": (LASTING * (AGE < 3), {}),
    "fading": (LASTING * 0.8**AGE, {}),
    "lasting, AR and σ": (1.5 * LASTING, {"ar": 0.6, "spread": 2}),
    "none": (0 * AGE, {}),
    "none, AR and σ": (0 * AGE, {"ar": 0.6, "spread": 3}),
    "none, t(4)": (0 * AGE, {"df": 4}),
}
SEARCHES = {"R": {}, "auto": {"errors": "auto"}}


def shocked(rng, shock, errors):
    """A recession with exposures N(1, 0.5²), and a step of 4σ in one unit five dates earlier."""
    data, unit, date = sample(rng, UNITS, DATES, **errors)
    return data.assign(y=data.y - np.outer(rng.normal(1, 0.5, UNITS), shock).ravel()), unit, date


def outcome(data, unit, date, **options):
    """The false steps, whether the true one was found, and whether a warning named factors."""
    with warnings.catch_warnings(action="ignore"):
        fit = isatpanel("y ~ x1 + x2", data, index=("unit", "date"), fesis=True, **options)
    steps = fit.indicators
    found = bool(((steps.unit == unit) & (abs(steps.date - date) <= 1)).any())
    return len(steps) - found, found, any("factors=" in note for note in fit.notes)


if __name__ == "__main__":
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 40
    print(f"{'':26}{'false, found, warns':>24}{'the same with factors=1':>28}")
    for number, (name, design) in enumerate(SHOCKS.items()):
        if sys.argv[2:] and name not in sys.argv[2:]:
            continue
        drawn = [shocked(np.random.default_rng([number, i]), *design) for i in range(samples)]
        for search, options in SEARCHES.items():
            print(f"{name:20}{search:6}", end="")
            for factors in (0, 1):
                results = [outcome(*each, factors=factors, **options) for each in drawn]
                false, found, warned = np.mean(results, axis=0)
                print(f"{false:12.2f}{found:7.0%}{warned:7.0%}", end="", flush=True)
            print()
