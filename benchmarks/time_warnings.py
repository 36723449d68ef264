"""The time that `isat` expects a search to take, beside the time that it takes.

python benchmarks/time_warnings.py [WORD...]

The searches are smaller than those that warn, and the same forecast serves both.
"""

import harness  # isort: skip

import sys
import warnings
from unittest import mock

import numpy as np
from scipy.signal import lfilter

from pygets import isat
from pygets.search import duration

CASES = {  # rows, regressors, the errors' autocorrelation and t degrees of freedom, and options
    "steps": (20_000, 3, 0, 200, {}),
    "trends": (6_000, 3, 0, 200, {"tis": True}),
    "mis": (10_000, 3, 0, 200, {"mis": True}),
    "do_pet": (3_000, 3, 0, 200, {"do_pet": True}),
    "misspecification": (500, 3, 0, 200, {"misspecification": 0.0001}),
    "white": (800, 3, 0, 200, {"vcov_type": "white"}),
    "newey-west": (1_000, 10, 0, 200, {"vcov_type": "newey-west"}),
    "newey-west, impulses": (260, 3, 0, 200, {"vcov_type": "newey-west", "iis": True}),
    "white, impulses alone": (1_000, 3, 0, 200, {"vcov_type": "white", "iis": True, "sis": False}),
    "steps, AR(0.9)": (10_000, 3, 0.9, 200, {}),
    "refine, AR(0.9)": (3_000, 3, 0.9, 200, {"iis": True, "refine": True}),
    "refine, t(3)": (6_000, 3, 0, 3, {"iis": True, "refine": True}),
    "direct, AR(0.6)": (8_000, 3, 0.6, 200, {"search": "direct"}),
    "direct, random walk": (3_000, 0, 1, 200, {"search": "direct"}),
    "direct, t(3)": (6_000, 3, 0, 3, {"iis": True, "search": "direct"}),
    "errors, AR(0.9)": (40_000, 0, 0.9, 200, {"iis": True, "errors": "auto"}),
    "errors, t(3)": (3_000, 0, 0.7, 3, {"iis": True, "errors": "auto"}),
    "select": (1_000, 1_500, 0, 200, {"iis": True, "select": 0.001}),
    "select, errors": (500, 700, 0.5, 200, {"select": 0.001, "errors": "auto"}),
}


def compare(name, rows, count, persistence, tails, options):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(rows, count))
    y = x[:, :10].sum(axis=1) + lfilter([1], [1, -persistence], rng.standard_t(tails, rows))
    y += 3 * (np.arange(rows) > rows / 2)
    forecasts = []
    with mock.patch.multiple(duration, LONG_SECONDS=0, in_words=forecasts.append):
        seconds = harness.best_time(lambda: isat(y, mxreg=x if count else None, **options), 1)
    expected = max(forecasts, default=np.nan)
    print(f"{name:24}{rows:7,} rows  expected {expected:6.1f} s, took {seconds:5.1f} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, case in CASES.items():
        if not sys.argv[1:] or any(word in name for word in sys.argv[1:]):
            compare(name, *case)
