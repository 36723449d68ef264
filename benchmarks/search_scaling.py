"""Every kind of indicator and every search at two sizes: time, growth and peak memory.

Each call runs in its own process, under a 4 GB cap where the system has one. R and ruptures are
skipped where they are absent. Words after the script's name pick the rows that contain them.
"""

import harness  # isort: skip

import multiprocessing
import resource
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy.linalg  # noqa: F401 (loaded on first use, which is not what is being timed)
from scipy.signal import lfilter

from pygets import isat
from pygets.saturation.plan import Plan, run_plan
from pygets.saturation.repeat import outcomes_in_each
from pygets.search.candidates import Impulses, Pool, Steps
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.saturation import Problem

CAP = 4 * 10**9
R_ROWS = 100
SHAPE = [1, 0.6, 0.3]


def one_shift(n, seed=0, rho=0.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 3))
    errors = lfilter([1], [1, -rho], rng.normal(size=n))
    return {"y": x.sum(axis=1) + 3.0 * (np.arange(n) >= n // 2) + errors, "mxreg": x}


def persistent(n):
    return one_shift(n, rho=0.9)


def weighted(n):
    sample, weights = one_shift(n), np.random.default_rng(1).uniform(0.2, 5, n)
    mean = sample["mxreg"].sum(axis=1) + 3.0 * (np.arange(n) >= n // 2)
    return sample | {"y": mean + (sample["y"] - mean) / np.sqrt(weights), "weights": weights}


def own_candidates(n):
    return one_shift(n) | {"uis": np.random.default_rng(1).normal(size=(n, n // 10))}


def ten_shifts(n):
    levels = 3.0 * (np.arange(n) * 11 // n % 2)
    return {"y": levels + np.random.default_rng(0).normal(size=n)}


def fixed_effects(n):
    """Units with 45 dates each, unit and date effects, unit trends and three regressors."""
    unit, date = np.divmod(np.arange(n), 45)
    units, dates = np.eye(n // 45)[unit], np.eye(45)[date]
    sample = one_shift(n)
    x = [sample["mxreg"], units[:, 1:], dates[:, 1:], (units * date[:, None])[:, 1:]]
    return sample | {"mxreg": np.hstack(x)}


@dataclass
class Row:
    label: str
    smaller: int
    options: dict = field(default_factory=dict)
    in_r: str | None = None
    sample: Callable = one_shift


BOTH = {"iis": True, "sis": True}
R_MIS = "uis = lapply(1:3, function(j) `colnames<-`(sim(length(y)) * x[, j], paste0(j, 'm', 2:n)))"
R_DIS = "uis = sapply(1:n, function(j) c(rep(0, j - 1), 1, 0.6, 0.3, rep(0, n))[1:n])"
ROWS = [
    Row("Impulses", 10_000, {"iis": True, "sis": False}, "iis = TRUE, sis = FALSE"),
    Row("Steps", 1000, {}, "sis = TRUE"),
    Row("Steps in a long sample", 10_000),
    Row("Impulses and steps", 1000, BOTH, "iis = TRUE"),
    Row("Weighted steps", 1000, sample=weighted),
    Row("Trends", 1000, {"tis": True, "sis": False}, "tis = TRUE, sis = FALSE"),
    Row("Steps and `mis=True`", 1000, {"mis": True}, R_MIS),
    Row("A shape in `dis`", 1000, {"dis": {"pulse": SHAPE}, "sis": False}, f"sis = FALSE, {R_DIS}"),
    Row("T/10 columns in `uis`", 1000, {"sis": False}, sample=own_candidates),
    Row(
        "Impulses in twos, fixed effects",
        675,
        {"iis": True, "sis": False, "max_block_size": 2},
        sample=fixed_effects,
    ),
    Row("Steps, `do_pet`", 300, {"do_pet": True}, "do.pet = TRUE"),
    Row(
        "Steps, `arch_ljungb`",
        300,
        {"arch_ljungb": (1, 1e-9)},
        "arch.LjungB = list(lag = 1, pval = 1e-9)",
    ),
    Row("Steps, White errors", 50, {"vcov_type": "white"}, "vcov.type = 'white'"),
    Row("Steps, split-half", 1000, {"search": "split-half"}),
    Row("Impulses and steps, AR(0.9)", 500, BOTH, sample=persistent),
    Row("The same, `refine=True`", 500, BOTH | {"refine": True}, sample=persistent),
    Row('The same, `errors="auto"`', 500, BOTH | {"errors": "auto"}, sample=persistent),
    Row('Ten shifts, `search="direct"`', 10_000, {"search": "direct"}, sample=ten_shifts),
]


def measure(row, n, answer):
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore")
    arguments = row.sample(n) | row.options
    seconds = harness.best_time(lambda: isat(**arguments), 1)
    if seconds < 0.5:
        seconds = harness.best_time(lambda: isat(**arguments), 5 if seconds < 0.1 else 1)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    answer.put((seconds, kilobytes / (1024**2 if sys.platform == "darwin" else 1024)))


def in_own_process(row, n):
    context = multiprocessing.get_context("fork")
    answer = context.SimpleQueue()
    process = context.Process(target=measure, args=(row, n, answer))
    process.start()
    process.join()
    if process.exitcode:
        raise RuntimeError(f"{row.label} failed at {n} rows.")
    return answer.get()


def beside_r(row):
    sample = row.sample(R_ROWS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sample.csv")
        np.savetxt(path, np.column_stack([sample["y"], sample["mxreg"]]), delimiter=",")
        setup = (
            f"d <- as.matrix(read.csv('{path.as_posix()}', header = FALSE))\n"
            "y <- d[, 1]; x <- d[, -1]; n <- length(y)"
        )
        call = f"isat(y, mxreg = x, {row.in_r}, print.searchinfo = FALSE)"
        theirs = harness.best_r_time("gets", setup, call, 1)
    return "" if theirs is None else f"R: {theirs / in_own_process(row, R_ROWS)[0]:.0f} times"


def beside_ruptures(row, ours):
    try:
        from ruptures import KernelCPD
    except ImportError:
        return ""
    y = row.sample(10 * row.smaller)["y"]
    pelt = KernelCPD("linear").fit(y)
    theirs = harness.best_time(lambda: pelt.predict(pen=2 * np.log(len(y))), 1)
    return f"ruptures: {theirs / ours:.1f} times"


def table(rows):
    print("| Call | Rows | Seconds | At ten times the rows | Growth | Peak MB | Peer's time |")
    print("|---|--:|--:|--:|--:|--:|---|")
    for row in rows:
        (small, _), (large, peak) = (in_own_process(row, n * row.smaller) for n in (1, 10))
        peer = beside_r(row) if row.in_r else ""
        if row.sample is ten_shifts:
            peer = beside_ruptures(row, large)
        figures = f"{small:.2g} | {large:.2g} | {large / small:.0f} | {peak:.0f}"
        print(f"| {row.label} | {row.smaller:,} | {figures} | {peer} |", flush=True)


def many_samples(label, kinds, n=100, count=200):
    pool, plan = Pool([kind(np.arange(n)) for kind in kinds]), Plan(BlockOptions())

    def problems():
        for seed in range(count):
            sample = one_shift(n, seed)
            kept = np.column_stack([np.ones(n), sample["mxreg"]])
            yield Problem(sample["y"], kept, pool, SearchOptions(1 / n))

    loop = harness.best_time(lambda: [run_plan(problem, plan) for problem in problems()], 1)
    together = harness.best_time(lambda: outcomes_in_each(list(problems()), plan), 1)
    print(
        f"{count} samples of {n} rows, {label}: {1000 * together / count:.1f} ms each in "
        f"lock-step, {loop / together:.1f} times the throughput of a loop"
    )


if __name__ == "__main__":
    words = sys.argv[1:] or [""]
    table([row for row in ROWS if any(word in row.label for word in words)])
    if any(word in "many" for word in words):
        many_samples("steps", [Steps])
        many_samples("impulses and steps", [Impulses, Steps])
