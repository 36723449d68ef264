"""How often the test of matches between breaks and events rejects at 5%.

Usage: panel_attribution.py [SAMPLES]
"""

import sys
import warnings

import harness  # noqa: F401 (one thread)
import numpy as np
import pandas as pd
from panel_errors import sample

from pygets import isatpanel

UNITS, DATES, BREAKS, EVENTS = 20, 24, 8, 40


def rejections(rng):
    """Eight units have a step of 4σ, away from the ends of the sample."""
    data = sample(rng, UNITS, DATES, step=0)[0]
    dates = rng.integers(4, DATES - 3, BREAKS)
    for unit, date in enumerate(dates):
        data["y"] += 4 * ((data.unit == unit) & (data.date >= date))
    fit = isatpanel("y ~ x1 + x2", data, index=("unit", "date"), fesis=True)
    units, when = rng.integers(UNITS, size=EVENTS), rng.integers(DATES, size=EVENTS)
    events = {
        "unrelated": (units, when),
        "unrelated, in packages": (units[:10].repeat(4), when[:10].repeat(4) + np.arange(40) % 2),
        "unrelated, ever more frequent": (units, (DATES * rng.random(EVENTS) ** 0.5).astype(int)),
        "unrelated, in all units at once": (np.arange(UNITS).repeat(2), np.tile(when[:2], UNITS)),
        "and one before each break": ([*units, *range(BREAKS)], [*when, *(dates - 1)]),
    }
    tables = {name: pd.DataFrame({"unit": u, "date": t}) for name, (u, t) in events.items()}
    return {name: fit.attribute(table).pvalue <= 0.05 for name, table in tables.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print(pd.DataFrame(rejections(np.random.default_rng(i)) for i in range(samples)).mean())
