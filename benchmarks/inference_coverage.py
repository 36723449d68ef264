"""Size, coverage and power of `inference()`: `python inference_coverage.py [count] [row ...]`.

Each row draws samples of 100 until it has `count` indicators. "False" rows have no break and judge
every retained indicator. "True" rows have a step at row 51, and judge the nearest retained step if
it is within 5 rows. An interval covers if it holds the indicator's coefficient in the projection
of the true mean on the selected columns. Both methods judge the same indicators.
"""

import harness  # noqa: F401

# isort: split
import sys
import time
import warnings

import numpy as np
import pandas as pd
from scipy import signal

from pygets import isat
from pygets.regression.internals import design_of, transformed
from pygets.saturation.inference.doubts import doubts
from pygets.saturation.inference.inference import SelectedSeries
from pygets.saturation.inference.table import size_inference

ROWS = 100
STEP = 1.0 * (np.arange(ROWS) >= 50)


def autoregression(phi):
    return lambda rng: signal.lfilter([1], [1, -phi], rng.normal(size=ROWS + 200))[200:]


NOISE = {
    "white": lambda rng: rng.normal(size=ROWS),
    "AR(0.5)": autoregression(0.5),
    "AR(0.9)": autoregression(0.9),
    "t(5)": lambda rng: rng.standard_t(5, ROWS) / np.sqrt(5 / 3),
    "sd 3 then 1": lambda rng: rng.normal(size=ROWS) * np.where(np.arange(ROWS) < 30, 3, 1),
}
BOTH = {"iis": True}
# The errors, the step's size in innovation standard deviations, and the options of isat.
DESIGNS = {
    "steps-false": ("white", 0, {"t_pval": 0.01}),
    "steps-true": ("white", 2, {"t_pval": 0.005}),
    "refined-false": ("white", 0, {"t_pval": 0.01, "refine": True}),
    "refined-true": ("white", 2, {"t_pval": 0.005, "refine": True}),
    "both-false": ("white", 0, {"t_pval": 0.01, **BOTH}),
    "both-true": ("white", 2, {"t_pval": 0.005, **BOTH}),
    "both-refined-false": ("white", 0, {"t_pval": 0.01, "refine": True, **BOTH}),
    "both-refined-true": ("white", 2, {"t_pval": 0.005, "refine": True, **BOTH}),
    "lag-false": ("AR(0.5)", 0, {"t_pval": 0.01, "ar": 1}),
    "lag-true": ("AR(0.5)", 2, {"t_pval": 0.005, "ar": 1}),
    "lag-persistent": ("AR(0.9)", 0, {"t_pval": 0.01, "ar": 1}),
    "auto-false": ("AR(0.5)", 0, {"t_pval": 0.01, "errors": "auto"}),
    "auto-true": ("AR(0.5)", 2, {"t_pval": 0.005, "errors": "auto"}),
    "auto-persistent": ("AR(0.9)", 0, {"t_pval": 0.01, "errors": "auto"}),
    "auto-variance": ("sd 3 then 1", 0, {"t_pval": 0.01, "errors": "auto"}),
    "gets-false": ("white", 0, {"t_pval": 0.05, "gets": 0.01}),
    "tails-true": ("t(5)", 2, {"t_pval": 0.005}),
    "variance-true": ("sd 3 then 1", 4, {"t_pval": 0.005}),
    "ignored-ar": ("AR(0.5)", 0, {"t_pval": 0.01}),
    "ignored-tails": ("t(5)", 0, {"t_pval": 0.01}),
    "ignored-variance": ("sd 3 then 1", 0, {"t_pval": 0.01}),
}


METHODS = ("hybrid", "conditional")


class Remembered(SelectedSeries):
    """So that the second method does not repeat the first one's searches."""

    def __init__(self, fit):
        super().__init__(fit)
        self.known = {}

    def selects_same(self, moves):
        if new := [move for move in moves if move.tobytes() not in self.known]:
            found = super().selects_same(np.array(new))
            self.known.update(zip((move.tobytes() for move in new), found, strict=True))
        return np.array([self.known[move.tobytes()] for move in moves], dtype=bool)


def judged(fit, size):
    steps = fit.indicators
    if not size:
        return fit.isnames
    distance = (steps.loc[steps["kind"] == "sis", "obs"] - 51).abs()
    return [distance.idxmin()] if len(distance) and distance.min() <= 5 else []


def outcomes(rng, noise, size, options):
    """For each judged indicator of one sample: what the columns of the table count."""
    mean = size * STEP
    if "ar" in options:  # the step is in the intercept, so the level moves gradually
        phi = float(noise[3:-1])
        y = signal.lfilter([1], [1, -phi], mean) + NOISE[noise](rng)
        mean = (mean + phi * np.roll(y, 1))[1:]
    else:
        y = mean + NOISE[noise](rng)
    fit = isat(y, **{name: value for name, value in options.items() if name != "gets"})
    if "gets" in options:
        fit = fit.gets(t_pval=options["gets"], keep="mconst", ar_ljungb=None, arch_ljungb=None)
    if not (names := judged(fit, size)):
        return []
    x = transformed(fit, design_of(fit).x)
    targets = 0 * fit.params + np.linalg.lstsq(x, transformed(fit, mean), rcond=None)[0]
    model, places = Remembered(fit), fit.params.index.get_indexer(names).tolist()
    printed, target, found = fit.conf_int().loc[names], targets[names], []
    for method in METHODS:
        # What inference() does, for the judged indicators alone.
        _, pvalue, lower, upper = size_inference(model, places, 0.95, method, 1).T
        warned = any(doubts(fit, pd.Series(pvalue, names)))
        found.append(
            [
                pvalue < 0.05,
                pvalue < 0.01,
                (lower <= target) & (target <= upper),
                (printed["lower"] <= target) & (target <= printed["upper"]),
                (pvalue < 0.05) & (not warned),
                np.isinf(upper - lower),
                fit.tvalues[names].abs() > 8,
                (upper - lower) / (printed["upper"] - printed["lower"]),
            ]
        )
    return list(np.array(found, dtype=float).transpose(2, 0, 1))


def main(count, names):
    warnings.simplefilter("ignore")
    print(
        "count, p < .05, p < .01, covered, by printed, p < .05 unwarned, infinite, |t| > 8, width"
    )
    for name in names:
        rng, found, start = np.random.default_rng(15), [], time.process_time()
        while len(found) < count:
            found += outcomes(rng, *DESIGNS[name])
        for method, rows in zip(METHODS, np.swapaxes(found, 0, 1), strict=True):
            shares = "  ".join(f"{share:6.1%}" for share in rows[:, :-1].mean(axis=0))
            print(f"{name:18} {method:11} {len(rows):4} {shares}  {np.median(rows[:, -1]):5.2f}")
        print(f"({time.process_time() - start:.0f} s)", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500, sys.argv[2:] or DESIGNS)
