"""Timing on one thread, beside R where it is installed. Import this before numpy."""

import os
import shutil
import subprocess
import time

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"


def best_time(function, repeats=5):
    """The least processor time of several calls, which other load disturbs least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        function()
        times.append(time.process_time() - start)
    return min(times)


def run_r(package, code):
    """What the R code prints, or None if R or the package is absent."""
    if shutil.which("Rscript") is None:
        return None
    load = f"if (!suppressMessages(require({package}))) quit(status = 3)\n"
    done = subprocess.run(["Rscript", "-"], input=load + code, capture_output=True, text=True)
    if done.returncode == 3:
        return None
    if done.returncode:
        raise RuntimeError(done.stderr)
    return done.stdout


def best_r_time(package, setup, call, repeats=3):
    """`best_time` for an R expression, or None if R or the package is absent."""
    timed = f"replicate({repeats}, sum(system.time({call})[1:2]))"
    printed = run_r(package, f"{setup}\ncat('\\n', min({timed}))")
    return None if printed is None else float(printed.split()[-1])
