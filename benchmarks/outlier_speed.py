"""`isatloop` and `distorttestboot` beside R, on the Nile: python benchmarks/outlier_speed.py"""

from harness import best_r_time, best_time

import pygets

flow = pygets.datasets.load("nile")["flow"]
fit = pygets.isat(flow, iis=True, sis=False, t_pval=0.05)
SETUP = "fit <- isat(Nile, iis = TRUE, sis = FALSE, t.pval = 0.05, print.searchinfo = FALSE)"
CALLS = {
    "isatloop(y = Nile, print.searchinfo = FALSE)": lambda: pygets.isatloop(flow),
    "distorttestboot(fit, 50)": lambda: pygets.distorttestboot(fit, 50, seed=0),
}

for in_r, ours in CALLS.items():
    seconds, theirs = best_time(ours, 3), best_r_time("gets", SETUP, in_r, 1)
    versus = "R is absent" if theirs is None else f"R {theirs:.1f} s, ratio {theirs / seconds:.0f}"
    print(f"{in_r}: pygets {seconds:.3f} s, {versus}")
