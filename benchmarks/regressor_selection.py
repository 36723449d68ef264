"""How well and how fast `isat(select=)` finds the true regressors. docs/selection.md has the table.

python benchmarks/regressor_selection.py [cointegration|hoover-perez|speed] [samples]

Hoover and Perez's data are read from R's package gets, and skipped without it.
"""

import io
import sys
import time
import tracemalloc
import warnings

from harness import best_time, run_r

# isort: split
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pygets import PygetsWarning, isat

BURN_IN = 50


def report(label, kept, relevant, offered, found=None):
    """Means over the samples, with their Monte Carlo errors."""
    scores = {
        "gauge": [len(each - relevant) / len(offered - relevant) for each in kept],
        "potency": [len(each & relevant) / len(relevant) for each in kept if relevant],
        "exact": [each == relevant for each in kept],
        "levels found": [found <= each for each in kept] if found else [],
    }
    cells = (
        f"{name} {np.mean(values):.3f} ({np.std(values) / np.sqrt(len(values)):.3f})"
        for name, values in scores.items()
        if values
    )
    print(f"{label:44} {len(offered):4} candidates ", *cells, sep="  ", flush=True)


def lags(series, orders):
    return {f"{series.name}_{k}": series.shift(k) for k in orders}


def selected(y, columns, **options):
    x = pd.DataFrame(columns)
    return set(isat(y, mxreg=x, **options).params.index) & set(x.columns)


def error_correction(rng, rows, longest, n_levels, errors):
    """Δy = 0.5 Δx1 − 0.3 (y − x1 − ... ) lagged + e, among six random walks."""
    n = rows + longest + 1 + BURN_IN
    x = rng.normal(size=(n, 6)).cumsum(axis=0)
    e = rng.normal(size=n)
    if errors == "t(4)":
        e = rng.standard_t(4, n) / np.sqrt(2)
    elif errors == "variance falls":
        e *= np.where(np.arange(n) < n - rows // 2, 1.3, 0.55)
    elif errors == "step and outlier":
        e += 2.0 * (np.arange(n) >= n - rows // 3) + 6.0 * (np.arange(n) == n - rows // 2)
    pull = np.append(0, x[:-1, :n_levels].sum(axis=1))
    y = lfilter([1], [1, -0.7], 0.5 * np.diff(x[:, 0], prepend=0) + 0.3 * pull + e)
    data = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(6)]).assign(y=y)[BURN_IN:]
    changes, columns = data.diff().add_prefix("d"), {}
    for name in data:
        columns |= lags(data[name], [1]) | lags(
            changes[f"d{name}"], range(name == "y", longest + 1)
        )
    return changes["dy"], columns


def cointegration(samples):
    designs = [(2, n, "normal") for n in (1, 2, 6)] + [(24, n, "normal") for n in (1, 2, 6)]
    designs += [(2, 2, errors) for errors in ("t(4)", "variance falls", "step and outlier")]
    for longest, n_levels, errors in designs:
        rng, kept = np.random.default_rng(1), []
        for _ in range(samples):
            y, columns = error_correction(rng, 150, longest, n_levels, errors)
            kept.append(selected(y, columns, iis=True, select=0.01))
        levels = {"y_1", *(f"x{j + 1}_1" for j in range(n_levels))}
        label = f"y and {n_levels} levels, {longest} lags, {errors}"
        report(label, kept, levels | {"dx1_0"}, set(columns), levels)


def hoover_perez_data():
    """The 18 candidates, differenced until they are stationary."""
    printed = run_r("gets", "data(hpdata); write.csv(hpdata[, 2:19], row.names = FALSE)")
    if printed is None:
        return None
    levels = pd.read_csv(io.StringIO(printed))
    twice = ["GD", "GGEQ", "GGFR", "FMRRA", "FMBASE", "MO"]
    changes = levels.diff()
    return changes.assign(**changes[twice].diff())[2:].reset_index(drop=True)


def hoover_perez_sample(rng, x, experiment, longest):
    """The processes of the vignette of gets, whose regressor 11 is M1 and 29 its lag."""
    z, money = rng.normal(size=len(x) + BURN_IN), np.pad(x["FM1DQ"], (BURN_IN, 0))
    y = {
        1: 130 * z,
        2: lfilter([1], [1, -0.75], 85.99 * z),
        7: 1.33 * money + lfilter([1], [1, -0.75], 6.44 * z),
    }[experiment][BURN_IN:]
    if longest > 1:  # a step of two standard deviations in the equation, and a shock of six
        rows = np.arange(len(x))
        y = y + lfilter([1], [1, -0.75], 6.44 * (2.0 * (rows >= 90) + 6.0 * (rows == 50)))
    y = pd.Series(y, name="y")
    columns = lags(y, range(1, 5 if longest == 1 else 9))
    for name in x:
        columns |= lags(x[name], range(longest + 1))
    return y, columns


def hoover_perez(samples):
    if (x := hoover_perez_data()) is None:
        print("Hoover and Perez's experiments need R with the package gets.")
        return
    truth = {1: set(), 2: {"y_1"}, 7: {"y_1", "FM1DQ_0", "FM1DQ_1"}}
    plain, saturated = {"sis": False, "select": 0.05}, {"iis": True, "select": 0.001}
    for experiment, longest, options in [*((e, 1, plain) for e in truth), (7, 7, saturated)]:
        rng, kept = np.random.default_rng(experiment), []
        for _ in range(samples):
            y, columns = hoover_perez_sample(rng, x, experiment, longest)
            kept.append(selected(y, columns, **options))
        label = f"Experiment {experiment} at {options['select']}" + ", with breaks" * (longest > 1)
        report(label, kept, truth[experiment], set(columns))


def speed(_):
    for rows, count in ((150, 200), (1_500, 2_000)):
        rng = np.random.default_rng(0)
        x = rng.normal(size=(rows, count))
        y = x[:, :5].sum(axis=1) + 3 * (np.arange(rows) > rows / 2) + rng.normal(size=rows)

        def fit(x=x, y=y):
            return isat(y, mxreg=x, iis=True, select=0.01)

        seconds = best_time(fit, 3 if rows < 1000 else 1)
        tracemalloc.start()
        fit()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"{count} candidates on {rows} rows: {seconds:.2f} s, {peak:.0f} MB of arrays")


if __name__ == "__main__":
    warnings.simplefilter("ignore", PygetsWarning)
    parts = {"cointegration": cointegration, "hoover-perez": hoover_perez, "speed": speed}
    for name in sys.argv[1:2] or parts:
        start = time.process_time()
        parts[name](int(sys.argv[2]) if sys.argv[2:] else 500)
        print(f"({time.process_time() - start:.0f} s)\n")
