"""Time `breakpoints` beside R's strucchange, on the same data, and measure its memory.

    python benchmarks/breakpoints_speed.py

Exits with an error if the dates differ, or if pygets is under 20 times as fast at T=1,000.
"""

import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import harness
import numpy as np
import pandas as pd

from pygets.stability.breakpoints import breakpoints

FORMULA = "y ~ x1 + x2 + x3"
LONGEST_IN_R = 1_000


def simulate(size):
    """Three regressors and a constant, which shifts twice."""
    noise, *x = np.random.default_rng(size).standard_normal((4, size))
    middle_third = np.arange(size) * 3 // size == 1
    y = sum(x) + middle_third + noise
    return pd.DataFrame({"y": y, "x1": x[0], "x2": x[1], "x3": x[2]})


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def strucchange(frame):
    """R's best time of three and its dates, or None if R or the package is absent."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sample.csv"
        frame.to_csv(path, index=False)
        printed = harness.run_r(
            "strucchange",
            f"d <- read.csv('{path.as_posix()}')\n"
            f"fit <- function() b <<- breakpoints({FORMULA}, data = d)\n"
            "times <- replicate(3, sum(system.time(fit())[1:2]))\n"
            "cat(min(times), b$breakpoints)",
        )
    if printed is None:
        return None
    time, *dates = printed.split()
    return float(time), [int(date) for date in dates if date != "NA"]


def main():
    print("| T | pygets | Peak memory | strucchange | Ratio | Same dates |")
    print("|---" * 6 + "|")
    failed = False
    for size in (200, 1_000, 5_000):
        frame = simulate(size)
        call = partial(breakpoints, FORMULA, frame)
        ours = harness.best_time(call, repeats=3)
        cells = [f"{size:,}", f"{ours:.3f} s", f"{peak_megabytes(call):.1f} MB"]
        if size <= LONGEST_IN_R and (peer := strucchange(frame)):
            same = peer[1] == call().break_dates
            failed |= not same or (size == 1_000 and peer[0] < 20 * ours)
            cells += [f"{peer[0]:.2f} s", f"{peer[0] / ours:.0f}", "yes" if same else "no"]
        else:
            cells += ["not run", "", ""]
        print("|", " | ".join(cells), "|", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
