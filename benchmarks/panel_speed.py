"""isatpanel's time and memory by size, beside R's getspanel and isat on dense columns.

Usage: panel_speed.py [--no-r | --no-rivals].
R takes a minute or two, and dense columns half a gigabyte.
"""

import resource
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

from harness import best_r_time, best_time  # isort: skip

import numpy as np
import pandas as pd
from panel_errors import sample

from pygets import isat, isatpanel

INDEX = ("unit", "date")
SIZES = [(15, 24), (30, 25), (100, 30), (1000, 30)]


def ours(data, **options):
    return isatpanel("y ~ x1 + x2", data, index=INDEX, fesis=True, **options).params


def dense_time(data):
    dummies = [pd.get_dummies(data.unit, drop_first=True), pd.get_dummies(data.date)]
    kept = np.column_stack([data.x1, data.x2, *dummies]).astype(float)
    unit, date = data.unit.to_numpy(), data.date.to_numpy()
    steps = ((unit[:, None] == unit) & (date[:, None] >= date))[:, date > 0].astype(float)
    return best_time(lambda: isat(data.y.to_numpy(), mc=False, sis=False, mxreg=kept, uis=steps), 1)


def r_time(data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "panel.csv")
        data.assign(unit=data.unit.map("u{:04}".format), date=data.date + 1990).to_csv(path)
        call = """isatpanel(d, y ~ x1 + x2, index = c("unit", "date"), fesis = TRUE,
            plot = FALSE, print.searchinfo = FALSE)"""
        return best_r_time("getspanel", f'd <- read.csv("{path.as_posix()}")', call, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    panels = {size: sample(np.random.default_rng(1), *size)[0] for size in SIZES}
    seconds = {}
    for size, data in panels.items():
        repeats = 5 if len(data) < 10_000 else 1
        seconds[size] = best_time(partial(ours, data), repeats)
        refined = best_time(partial(ours, data, refine=True), repeats)
        auto = best_time(partial(ours, data, errors="auto"), repeats)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        times = f"{seconds[size]:.3f} s, refined {refined:.3f} s, errors='auto' {auto:.3f} s"
        print(f"{size[0]} × {size[1]}: {times}; the process has used {peak:.0f} MB", flush=True)
    plain, trends = (best_time(partial(ours, data, absorb=each), 2) for each in (None, "unit:date"))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"The last with unit trends: {trends / plain:.2f} times as long, in {peak:.0f} MB")
    for options in ({}, {"errors": "auto"}, {"factors": 1}):
        fitting = partial(
            isatpanel, "y ~ x1 + x2", panels[30, 25], index=INDEX, fesis=True, **options
        )
        fit, check = best_time(fitting, 2), best_time(fitting().robustness, 1)
        print(f"30 × 25, {options}: {fit:.2f} s, and robustness() {check:.1f} s", flush=True)
    if "--no-rivals" in sys.argv:
        sys.exit()
    dense = dense_time(panels[100, 30])
    print(f"isat on dense columns, 100 × 30: {dense:.2f} s, {dense / seconds[100, 30]:.0f} times")
    if "--no-r" not in sys.argv and (in_r := r_time(panels[30, 25])):
        print(f"getspanel, 30 × 25: {in_r:.1f} s, {in_r / seconds[30, 25]:.0f} times")
