"""Time isat and getsm beside R gets, one thread each. R is skipped where it is absent."""

import harness  # isort: skip

import resource
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from pygets import arx, getsm, isat

READ = "d <- as.matrix(read.csv('{path}', header = FALSE)); y <- d[, 1]; x <- d[, -1]"
SEEDS = range(3)


def one_shift(n, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 3))
    return x.sum(axis=1) + 3.0 * (np.arange(n) >= n // 2) + rng.normal(size=n), x


def many_regressors(n, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, 50))
    return 0.5 * x[:, :5].sum(axis=1) + rng.normal(size=n), x


def compare(label, make, n, ours, theirs, target, r_repeats=1):
    """Each time is the best of several calls, summed over the samples."""
    our_time, r_time = 0.0, 0.0
    for seed in SEEDS:
        y, x = make(n, seed)
        our_time += harness.best_time(lambda y=y, x=x: ours(y, x), 15)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "sample.csv")
            np.savetxt(path, np.column_stack([y, x]), delimiter=",")
            setup = READ.format(path=path.as_posix())
            r_time += harness.best_r_time("gets", setup, f"try({theirs})", r_repeats) or np.nan
    our_time, r_time = our_time / len(SEEDS), r_time / len(SEEDS)
    against = "R absent" if np.isnan(r_time) else f"R {r_time:7.2f} s  {r_time / our_time:5.0f}x"
    print(f"{label:32} {1000 * our_time:8.1f} ms  {against}  (target {target}x)", flush=True)
    return our_time


def saturate(y, x, **options):
    return isat(y, mxreg=x, iis=True, sis=True, t_pval=1 / len(y), **options)


def isat_row(label, n, target, r_options="", r_repeats=1, **options):
    theirs = (
        "isat(y, mxreg = x, iis = TRUE, sis = TRUE, t.pval = 1 / length(y), "
        f"print.searchinfo = FALSE, additional.block.search = TRUE{r_options})"
    )
    ours = lambda y, x: saturate(y, x, **options)  # noqa: E731
    return compare(label, one_shift, n, ours, theirs, target, r_repeats)


def mean_time(n, repeats, **options):
    samples = [one_shift(n, seed) for seed in SEEDS]
    return np.mean(
        [harness.best_time(lambda s=s: saturate(*s, **options), repeats) for s in samples]
    )


def main():
    isat_row("isat, T=100", 100, 30, r_repeats=5)
    isat_row("isat, T=1,000", 1000, 300)
    ljung_box = ", ar.LjungB = list(lag = 1, pval = 0.025)"
    isat_row("isat, T=200, Ljung-Box", 200, 10, ljung_box, ar_ljungb=(1, 0.025))
    isat_row("isat, T=200, White", 200, 10, ", vcov.type = 'white'", vcov_type="white")
    theirs = "getsm(arx(y, mxreg = x), print.searchinfo = FALSE)"
    ours = lambda y, x: getsm(arx(y, mxreg=x))  # noqa: E731
    compare("getsm, T=500, 50 regressors", many_regressors, 500, ours, theirs, 20)

    plain = {n: mean_time(n, repeats) for n, repeats in ((100, 15), (1000, 7), (10_000, 2))}
    peak = subprocess.run([sys.executable, __file__, "memory"], capture_output=True, text=True)
    print(
        f"isat, T=10,000: {plain[10_000]:.2f} s, {plain[10_000] / plain[1000]:.0f} times T=1,000 "
        f"(target 100), {peak.stdout.strip()} MB for the whole process (target 500)"
    )
    for n, repeats in ((100, 15), (1000, 7), (10_000, 2)):
        ratio = mean_time(n, repeats, refine=True) / plain[n]
        print(f"refine=True, T={n:,}: {ratio:.2f} times the plain search (target 3)")
    for n, length in ((100, 25), (1000, 60)):
        y = np.random.default_rng(0).normal(size=n) + 4 * (np.arange(n) < length)
        plain_time, refined = (
            harness.best_time(lambda y=y, on=on: saturate(y, None, refine=on))
            for on in (False, True)
        )
        print(f"refine=True, T={n:,}, {length} shifted rows: {refined / plain_time:.2f} times")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1:] == ["memory"]:
        saturate(*one_shift(10_000, 0), refine=True)
        kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(kilobytes // (1024**2 if sys.platform == "darwin" else 1024))
    else:
        main()
