"""Time each call that repeats a search at two sizes, beside the wait that it would announce.

python benchmarks/repeated_searches.py [WORD...]

Words choose the rows whose names contain them. To forecast such short waits, the calls are made to
judge their pace from a twentieth of a second's work.
"""

import harness  # isort: skip

import sys
import warnings

import numpy as np
import pandas as pd
from against_release import autoregression

import pygets
from pygets import isat, isatpanel
from pygets.core import parallel
from pygets.saturation.inference import table


def series(n, coefficient=0.0):
    return autoregression(n, coefficient) + 4 * (np.arange(n) >= n // 2)


def panel(n, **options):
    y = autoregression((n // 20, 20), 0.5)
    y[3, 10:] += 6
    unit, date = np.indices(y.shape).reshape(2, -1)
    data = pd.DataFrame({"y": y.ravel(), "unit": unit, "date": 2000 + date})
    return isatpanel("y ~ 1", data, index=("unit", "date"), fesis=True, t_pval=0.1 / n, **options)


def modelled(n):
    return isat(series(n, 0.5), errors="auto")


def outliers(n):
    return isat(autoregression(n, 0), iis=True, sis=False, t_pval=0.01)


# By name: the fit at so many rows, and the call on it.
CALLS = {
    "inference()": (lambda n: isat(series(n)), lambda fit: fit.inference()),
    'inference() after errors="auto"': (modelled, lambda fit: fit.inference()),
    "The same for a panel of 20 dates": (
        lambda n: panel(n, errors="auto"),
        lambda fit: fit.inference(),
    ),
    "backtest(), a quarter of the rows": (lambda n: isat(series(n)), lambda fit: fit.backtest()),
    'backtest() after errors="auto", 20 rows': (modelled, lambda fit: fit.backtest(fit.nobs - 19)),
    "long_run() after isat": (lambda n: isat(series(n, 0.5), ar=1), lambda fit: fit.long_run()),
    "calibrate(), 200 samples": (outliers, lambda fit: fit.calibrate(0.01, n_sim=200, seed=1)),
    "distorttestboot(), 200 resamples": (
        outliers,
        lambda fit: pygets.distorttestboot(fit, 200, seed=1),
    ),
}


def main(words):
    warnings.simplefilter("ignore")
    forecasts = []
    parallel._PILOT_SECONDS = 0.05
    parallel.announce_wait = table.announce_wait = lambda seconds, *_: forecasts.append(seconds)
    print(f"{'Seconds (and forecast)':40}{'100 rows':>18}{'1,000 rows':>18}")
    for name, (fit_at, call) in CALLS.items():
        if not words or any(word in name for word in words):
            cells = []
            for fit in map(fit_at, (100, 1000)):
                forecasts.clear()
                seconds = harness.best_time(lambda: call(fit), 1)  # noqa: B023 (called at once)
                cells.append(f"{seconds:.2g} ({max([0, *forecasts]):.2g})")
            print(f"{name:40}{cells[0]:>18}{cells[1]:>18}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
