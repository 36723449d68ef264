"""Time the calls that users wait for beside a released version, in one run.

python benchmarks/against_release.py RELEASE [WORD...]

RELEASE is a folder that holds the package, or a git revision. Words choose the rows whose names
contain them. Each version runs in a process of its own, in turns, and the least time counts.
"""

import harness  # isort: skip

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ROWS = {}


def row(name, repeats=3, turns=2):
    """Registers a function of `pygets` that prepares data and returns the call to time.

    A string is an import statement instead.
    """

    def register(prepare):
        ROWS[name] = prepare, repeats, turns
        return prepare

    return register


def autoregression(shape, coefficient, seed=0):
    import numpy as np
    from scipy.signal import lfilter

    return lfilter([1], [1, -coefficient], np.random.default_rng(seed).normal(size=shape))


row("import pygets", turns=5)("import pygets")
row("from pygets import isat", turns=5)("from pygets import isat")


@row("isat, impulses and steps, 100 rows", repeats=15, turns=4)
def small_fit(pygets):
    from search_speed import one_shift, saturate

    samples = [one_shift(100, seed) for seed in range(10)]
    return lambda: [saturate(y, x) for y, x in samples], len(samples)


@row('inference() after errors="auto", 200 rows')
def inference(pygets):
    y = autoregression(200, 0.5)
    y[100:] += 5
    return pygets.isat(y, errors="auto").inference


@row('inference() after errors="auto", a doubtful step')
def doubtful_inference(pygets):
    y = autoregression(200, 0.5)
    y[100:] += 1.5
    return pygets.isat(y, errors="auto").inference


@row('inference() after errors="auto", 30 × 30 panel', repeats=1)
def panel_inference(pygets):
    import numpy as np
    import pandas as pd

    y, x = autoregression((2, 30, 30), 0.5)
    y[3, 15:] += 5
    unit, date = np.indices(y.shape).reshape(2, -1)
    data = pd.DataFrame({"y": (x + y).ravel(), "x": x.ravel(), "unit": unit, "date": 1990 + date})
    fit = pygets.isatpanel("y ~ x", data, index=("unit", "date"), fesis=True, errors="auto")
    return fit.inference


@row("backtest of isat, 400 rows, 200 origins", repeats=2)
def backtest(pygets):
    y = autoregression(400, 0)
    y[150:] += 3
    return lambda fit=pygets.isat(y): fit.backtest(start=201)  # noqa: B008 (fitted once)


@row('isat(iis=True, errors="auto"), 40,000 rows', repeats=1, turns=1)
def long_series(pygets):
    y = autoregression(40_000, 0.7)
    return lambda: pygets.isat(y, iis=True, errors="auto")


def system_breaks(pygets, parts):
    import numpy as np

    macro = np.log(pygets.datasets.load("us_macro")[["realcons", "realdpi", "realinv"]])
    return lambda: pygets.vecm_breaks(macro, breaks_in=parts, seed=0)


row("vecm_breaks, beta, 203 rows", repeats=2, turns=1)(lambda p: system_breaks(p, "beta"))
row("vecm_breaks, beta and omega", repeats=1, turns=1)(
    lambda p: system_breaks(p, ["beta", "omega"])
)


def seconds_here(name):
    prepare, repeats, _ = ROWS[name]
    if isinstance(prepare, str):  # our own share, after the libraries
        import pandas  # noqa: F401
        import scipy.special  # noqa: F401

        start = time.process_time()
        exec(prepare)
        return time.process_time() - start
    import pygets

    warnings.simplefilter("ignore")
    call = prepare(pygets)
    call, count = call if isinstance(call, tuple) else (call, 1)
    return harness.best_time(call, repeats) / count


def seconds_in(folder, name):
    """Compiled files are kept, as they are in an installed package."""
    own = {"PYTHONPATH": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, __file__, "--row", name]
    return float(subprocess.check_output(command, env=os.environ | own, text=True))


def folder_of(release, scratch):
    if Path(release, "pygets").is_dir():
        return Path(release).resolve()
    packed = subprocess.check_output(["git", "archive", release, "pygets"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(scratch, filter="data")
    return scratch


def main(release, *words):
    with tempfile.TemporaryDirectory() as scratch:
        folders = (folder_of(release, scratch), ROOT)
        print(f"{'Seconds':52}{'released':>10}{'now':>10}{'share':>7}")
        for name, (_, _, turns) in ROWS.items():
            if not words or any(word in name for word in words):
                times = [[seconds_in(folder, name) for folder in folders] for _ in range(turns)]
                old, new = map(min, zip(*times, strict=True))
                print(f"{name:52}{old:10.3g}{new:10.3g}{new / old:7.2f}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--row":
        print(seconds_here(sys.argv[2]))
    else:
        main(*sys.argv[1:])
