"""False alarms and delays of `monitor`, beside strucchange's OLS-CUSUM monitor where R has it.

    python benchmarks/monitor.py [SAMPLES]

Each sample has 120 rows of history and 36 to watch. A shift of 2 standard deviations of the series
starts at the 7th row watched, and a delay of 1 is an alarm in that row. Delays are measured in
every fifth sample. To save time each threshold comes from 500 fresh draws, in place of 8,000.
"""

from harness import best_time, run_r  # isort: skip (it sets one thread)

import sys
import tempfile
import warnings
from unittest import mock

import numpy as np
from scipy.signal import lfilter

from pygets import arx, isat

HISTORY, HORIZON, QUIET = 120, 36, 6
N = HISTORY + HORIZON


def garch(rng):
    errors, variance = rng.normal(size=N + 100), 1.0
    for t in range(len(errors)):
        errors[t] *= variance**0.5
        variance = 0.05 + 0.15 * errors[t] ** 2 + 0.8 * variance
    return errors[-N:]


ERRORS = {  # each has a variance of 1, in its last regime if it has two
    "White noise": lambda rng: rng.normal(size=N),
    "AR(0.8)": lambda rng: lfilter([0.6], [1, -0.8], rng.normal(size=N + 50))[-N:],
    "t(5)": lambda rng: rng.standard_t(5, N) * 0.6**0.5,
    "GARCH(0.15, 0.8)": garch,
    "σ triples at row 80": lambda rng: rng.normal(size=N) * np.where(np.arange(N) < 80, 1 / 3, 1),
}
FITS = {
    "isat, auto": lambda y: isat(y, iis=True, errors="auto"),
    "arx, ar=1": lambda y: arx(y, ar=1),
}


def alarm_row(fit, later, seed):
    """From 1, or infinity."""
    date = fit.monitor(later, horizon=HORIZON, seed=seed).alarm_date
    return np.inf if date is None else date - HISTORY


def mefp_rows(samples):
    """With its boundary for a watch as long as the history, the shortest that it tabulates."""
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        np.savetxt(file.name, samples, delimiter=",")
        code = f"""for (y in asplit(read.csv("{file.name}", header = FALSE), 1)) {{
          d <- data.frame(y = as.numeric(y))
          m <- mefp(y ~ 1, type = "OLS-CUSUM", data = d[1:{HISTORY}, , drop = FALSE], period = 2)
          cat(monitor(m, data = d, verbose = FALSE)$breakpoint, "") }}"""
        printed = run_r("strucchange", code)
    return printed and np.array(printed.replace("NA", "inf").split(), float) - HISTORY


def report(label, calm, shifted):
    delays = shifted[shifted > QUIET] - QUIET
    print(f"  {label:12} false alarms {np.isfinite(calm).mean():6.1%}", end="")
    print(
        f"   median delay {np.median(delays):4g}   caught {np.isfinite(delays).mean():4.0%}",
        flush=True,
    )


def main(count):
    shift = 2.0 * (np.arange(N) >= HISTORY + QUIET)
    for seed, (name, draw) in enumerate(ERRORS.items()):
        rng = np.random.default_rng(seed)
        samples = np.array([draw(rng) for _ in range(count)])
        print(name, flush=True)
        for label, estimate in FITS.items():
            pairs = [(estimate(y[:HISTORY]), y[HISTORY:]) for y in samples]
            with mock.patch("pygets.regression.forecast.monitor._EXCEEDANCES", 25):
                calm = [alarm_row(fit, y, rng) for fit, y in pairs]
                shifted = [alarm_row(fit, y + shift[HISTORY:], rng) for fit, y in pairs[::5]]
            report(label, np.array(calm), np.array(shifted))
        if (rows := mefp_rows(np.vstack([samples, samples[::5] + shift]))) is not None:
            report("mefp", rows[:count], rows[count:])
    y = np.random.default_rng(0).normal(size=200 + HORIZON)
    fit = arx(y[:200], ar=1)
    print(f"One call after 200 rows: {best_time(lambda: fit.monitor(y[200:])):.3f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
