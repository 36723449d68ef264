"""The accuracy of `predict(robust=True)`, its band, its cost, and the warning of a young break.

    python benchmarks/forecast_robust.py real [crises|others]
    python benchmarks/forecast_robust.py simulated [SAMPLES]

The real series are those of us_monthly_1980_2023.csv, in the folder PYGETS_EXTERNAL_DATA. Each fit
is `isat(..., iis=True, errors="auto")` on 240 rows, and forecasts 12. An error ratio is the
geometric mean of the mean absolute error over that of the same errors with no indicators.
"""

from harness import best_time  # isort: skip (it sets one thread)

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from pygets import arx, isat
from pygets.regression.forecast.disturbances import expected_response
from pygets.regression.forecast.predict import future_of
from pygets.regression.internals import fitted, recipe_of

ROWS, AHEAD = 240, 12
ORIGINS = {
    "crises": "2001-10 2005-06 2008-11 2009-04 2013-06 2017-06 2021-04 2022-06"
    " 2020-04 2020-06 2020-09",
    "others": "2003-03 2007-09 2009-01 2011-09 2015-12 2021-10 2020-03 2020-05 2020-07 2020-12",
}


def saturated(formula, data):
    return isat(formula, data, iis=True, errors="auto")


def without_indicators(fit):
    """The forecast that a backtest calls `no_indicators`."""
    recipe = recipe_of(fit).offering()
    return expected_response(fitted(recipe.repeat(recipe.start)), future_of(fit, AHEAD, {}))


def warns(fit, later):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.predict(later)
    return any("robust=True" in str(warning.message) for warning in caught)


def scored(fit, later, **options):
    table, actual = fit.predict(later, n_sim=1000, seed=1, **options), later["y"].to_numpy()
    mean, lower, upper = table.to_numpy().T
    held = (lower <= actual) & (actual <= upper)
    return np.abs(actual - mean).mean(), held.mean(), (upper - lower).mean()


def real(origins):
    if "PYGETS_EXTERNAL_DATA" not in os.environ:
        sys.exit("Skipped: PYGETS_EXTERNAL_DATA is not set.")
    path = Path(os.environ["PYGETS_EXTERNAL_DATA"], "us_monthly_1980_2023.csv")
    frame, rows = pd.read_csv(path, index_col=0), []
    frame.index = pd.PeriodIndex(frame.index, freq="M")
    for origin in ORIGINS[origins].split():
        end = frame.index.get_loc(origin) + 1
        for name in frame:
            data = frame[name][end - ROWS : end + AHEAD].to_frame("y")
            if data["y"].isna().any():
                continue
            past, later = data[:ROWS], data[ROWS:]
            fit = saturated("y ~ 1", past)
            base = np.abs(later["y"] - without_indicators(fit)).mean()
            plain = scored(fit, later, uncertainty="full")
            for label, (error, held, width) in (
                ("full", plain),
                ("robust", scored(fit, later, robust=True)),
            ):
                rows.append((origin[:4] == "2020", label, error / base, held, width / plain[2]))
    table = pd.DataFrame(rows, columns=["in 2020", "forecast", "ratio", "held", "width"])
    summary = table.groupby(["in 2020", "forecast"]).agg(
        n=("ratio", "size"),
        ratio=("ratio", lambda ratios: np.exp(np.log(ratios).mean())),
        over_three=("ratio", lambda ratios: (ratios > 3).mean()),
        held=("held", "mean"),
        median_width=("width", "median"),
    )
    print(summary.round(3))


def simulated(count):
    print("Rows since a 3σ shift; mean absolute error of each forecast; the share that warn")
    fits = {"isat": saturated, "arx": arx}
    cases = [("isat", "y ~ 1", age) for age in (0, 4, 12)]
    cases += [
        ("isat", "y ~ x", 0),
        ("isat", "y ~ x", 12),
        ("arx", "y ~ x", 0),
        ("arx", "y ~ x", 12),
    ]
    for seed, (call, formula, age) in enumerate(cases):
        rng, rows = np.random.default_rng(seed), []
        for _ in range(count):
            errors, x = rng.normal(size=(2, ROWS + AHEAD))
            shift = 3.0 * (np.arange(ROWS + AHEAD) >= ROWS - age) * (age > 0)
            data = pd.DataFrame({"y": errors + shift + x * ("x" in formula), "x": x})
            fit, later = fits[call](formula, data[:ROWS]), data[ROWS:]
            plain, robust = (
                scored(fit, later, uncertainty="full", robust=r) for r in (False, True)
            )
            rows.append([plain[0], robust[0], robust[1], robust[2] / plain[2], warns(fit, later)])
        plain, robust, held, width, warned = np.mean(rows, axis=0)
        print(
            f"{call:5}{formula} {age or 'none':>5}   plain {plain:.3f}   robust {robust:.3f}   "
            f"held {held:.1%}   width {width:.2f}   warn {warned:.1%}",
            flush=True,
        )
    past = pd.DataFrame({"y": errors[:ROWS] + 5.0 * (np.arange(ROWS) >= ROWS - 4)})
    fit = saturated("y ~ 1", past)
    one, plain, robust = (
        best_time(call)
        for call in (
            lambda: saturated("y ~ 1", past),
            lambda: fit.predict(AHEAD, uncertainty="full"),
            lambda: fit.predict(AHEAD, robust=True),
        )
    )
    print(f"After a young break: fit {one:.3f} s, full band {plain:.3f} s, robust {robust:.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    part, *more = sys.argv[1:] or ["simulated"]
    real(*more or ["crises"]) if part == "real" else simulated(int(*more or [300]))
