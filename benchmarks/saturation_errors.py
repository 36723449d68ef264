"""False and found steps under dependent errors: R's search, refine=True and errors="auto".

    python benchmarks/saturation_errors.py [samples a row] [part] [first row] [last row]

The parts are main, harder, warnings, slow (trends, fading shocks and slow movements), and parts,
which sets errors="auto" beside errors={} on the same samples.

T=200 and t_pval=0.001. The true step is 5 innovation standard deviations from row 121, and counts
as found within one row. Only errors="auto" is offered impulses too.
"""

import sys
import time
import warnings

import harness  # noqa: F401 (sets one thread)
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pygets import PygetsWarning, isat
from pygets.simulate import experiment

T, STEP_ROW, FALL_ROW, BURN_IN = 200, 121, 61, 200
STEP = 5.0 * (np.arange(1, T + 1) >= STEP_ROW)
QUARTERS = pd.period_range("1970Q1", periods=T, freq="Q")


def normal(rng, n):
    return rng.standard_normal(n)


def heavy(rng, n):
    return rng.standard_t(3, n) / np.sqrt(3)


def garch(rng, n):
    shocks, variance = rng.standard_normal(n), 1.0
    for t in range(1, n):
        variance = 0.05 + 0.15 * shocks[t - 1] ** 2 + 0.8 * variance
        shocks[t] *= np.sqrt(variance)
    return shocks


def falling(rng, n):
    return rng.standard_normal(n) * np.where(np.arange(n) < n - T + FALL_ROW - 1, 3, 1)


def process(*ar, ma=0.0, shocks=normal, index=None):
    def draw(rng):
        values = lfilter([1, ma], [1, *(-c for c in ar)], shocks(rng, BURN_IN + T))
        return pd.Series(values[BURN_IN:], index)

    return draw


MAIN = {
    "White noise": process(),
    "AR(0.5)": process(0.5),
    "AR(0.8)": process(0.8),
    "AR(0.95)": process(0.95),
    "Random walk": process(1),
    "AR(1.2, −0.4)": process(1.2, -0.4),
    "t(3)": process(shocks=heavy),
    "σ=3 on 60 rows, then 1": process(shocks=falling),
    "GARCH(0.15, 0.8)": process(shocks=garch),
    "Quarterly, AR(0.5) × seasonal AR(0.7)": process(0.5, 0, 0, 0.7, -0.35, index=QUARTERS),
}
HARDER = {
    "MA(0.8)": process(ma=0.8),
    "AR(0.9) with GARCH shocks": process(0.9, shocks=garch),
    "Random walk, σ=3 then 1": process(1, shocks=falling),
    "AR(0.8) with t(3) shocks": process(0.8, shocks=heavy),
    "Random walk with t(3) shocks": process(1, shocks=heavy),
    "ARMA(0.95, −0.6)": process(0.95, ma=-0.6),
}


def arma(rng, n, ar, ma=0.0):
    return lfilter([1, ma], [1, -ar], rng.standard_normal(BURN_IN + n))[BURN_IN:]


ROW = np.arange(240)
SLOW = {
    "AR(0.98), and a 40σ shock that fades at 0.75": lambda rng: (
        arma(rng, 240, 0.98) + 40 * 0.75 ** np.abs(ROW - 180) * (ROW >= 180)
    ),
    "A trend of 0.05σ a row, AR(0.5)": lambda rng: arma(rng, 240, 0.5) + 0.05 * ROW,
    "ARMA(0.95, −0.6)": lambda rng: arma(rng, 240, 0.95, -0.6),
    "A random walk of 0.35σ under noise": lambda rng: (
        0.35 * normal(rng, 220).cumsum() + normal(rng, 220)
    ),
    "Four true steps of 2σ in white noise": lambda rng: (
        normal(rng, 200) + np.repeat([0, 2, 0, 2, 4], 40)
    ),
    "Four true steps of 1.5σ in white noise": lambda rng: (
        normal(rng, 200) + np.repeat([0, 1.5, 3, 1.5, 0], 40)
    ),
}


def fits(draw, samples, shift=0.0, **options):
    """Each fit, and whether it warned."""
    for rng in np.random.default_rng(1).spawn(samples):
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = isat(draw(rng) + shift, **options)
        yield fit, any(issubclass(each.category, PygetsWarning) for each in caught)


def step_rows(fit):
    indicators = fit.indicators
    return indicators["obs"][indicators["kind"] == "sis"].to_numpy()


def without_error_model(draw, samples, refine):
    shared = {"refine": refine, "n_sim": samples, "seed": 1}
    false = experiment(lambda rng: draw(rng).to_numpy(), **shared).counts["kept"].mean()
    shifted = experiment(
        lambda rng: draw(rng).to_numpy() + STEP, truth=[f"sis{STEP_ROW}"], tolerance=1, **shared
    )
    return false, shifted.potency


def under_the_null(draw, samples):
    """Means of: false steps, a variance step, one near the fall in σ, a warning, silent steps."""
    rows = []
    for fit, warned in fits(draw, samples, iis=True, errors="auto"):
        starts, steps = fit.errors.regimes["nobs"].cumsum().to_numpy()[:-1] + 1, len(step_rows(fit))
        dated = (abs(starts - FALL_ROW) <= 5).any()
        rows.append((steps, len(starts) > 0, dated, warned, steps * (not warned)))
    return np.mean(rows, axis=0), np.std(rows, axis=0)[0] / np.sqrt(samples)


def main(samples, rows):
    print("| Errors | False: R | refined | auto | Found: R | refined | auto |", end="")
    print(" Variance step | Dated within 5 | Warned |")
    for name, draw in list(MAIN.items())[rows]:
        (false, varied, dated, warned, _), error = under_the_null(draw, samples)
        shifted = fits(draw, samples, STEP, iis=True, errors="auto")
        found = np.mean([(abs(step_rows(fit) - STEP_ROW) <= 1).any() for fit, _ in shifted])
        plain, refined = (without_error_model(draw, samples, refine) for refine in (False, True))
        print(
            f"| {name} | {plain[0]:.2f} | {refined[0]:.2f} | {false:.2f} ({error:.2f}) "
            f"| {plain[1]:.0%} | {refined[1]:.0%} | {found:.1%} "
            f"| {varied:.1%} | {dated:.1%} | {warned:.1%} |",
            flush=True,
        )


def harder(samples, rows):
    print("| Errors | False steps | Samples that warn | False steps with no warning |")
    for name, draw in list(HARDER.items())[rows]:
        (false, _, _, warned, silent), error = under_the_null(draw, samples)
        print(f"| {name} | {false:.2f} ({error:.2f}) | {warned:.0%} | {silent:.2f} |", flush=True)


def slow(samples, rows):
    print("| Data | Steps | Fading shocks | Drift | Moving average |")
    for name, draw in list(SLOW.items())[rows]:
        counts = [
            (len(step_rows(fit)), shocks_of(fit), "drift" in fit.params, len(fit.errors.ma))
            for fit, _ in fits(draw, samples, iis=True, errors="auto")
        ]
        steps, shocks, drift, ma = np.mean(counts, axis=0)
        error = np.std(counts, axis=0)[0] / np.sqrt(samples)
        line = f"| {name} | {steps:.2f} ({error:.2f}) | {shocks:.2f} | {drift:.0%} | {ma:.0%} |"
        print(line, flush=True)


def shocks_of(fit):
    return (fit.indicators["kind"] == "decay").sum()


def timed_fits(draw, samples, shift, errors):
    start = time.process_time()
    found = [fit for fit, _ in fits(draw, samples, shift, iis=True, errors=errors)]
    return found, time.process_time() - start


def new_parts(samples, rows):
    print('| Errors | False: {} | "auto" | Found: {} | "auto" | Same indicators | Drift | Time |')
    for name, draw in list(MAIN.items())[rows]:
        runs = [
            timed_fits(draw, samples, by, errors) for by in (0, STEP) for errors in ({}, "auto")
        ]
        (old, new, old_shifted, new_shifted), seconds = zip(*runs, strict=True)
        false = [np.mean([len(step_rows(fit)) for fit in each]) for each in (old, new)]
        found = [
            np.mean([(abs(step_rows(fit) - STEP_ROW) <= 1).any() for fit in each])
            for each in (old_shifted, new_shifted)
        ]
        pairs = zip(old + old_shifted, new + new_shifted, strict=True)
        same = np.mean([set(one.isnames) == set(other.isnames) for one, other in pairs])
        drift = np.mean(["drift" in fit.params for fit in new])
        print(
            f"| {name} | {false[0]:.2f} | {false[1]:.2f} | {found[0]:.1%} | {found[1]:.1%} "
            f"| {same:.1%} | {drift:.1%} | {sum(seconds[1::2]) / sum(seconds[::2]):.2f} |",
            flush=True,
        )


def warnings_of_the_default(samples, rows):
    print("| Errors, with the true step | R's search warns | refine=True warns |")
    for name in ("White noise", "AR(0.5)", "σ=3 on 60 rows, then 1", "GARCH(0.15, 0.8)")[rows]:
        shares = (
            np.mean([warned for _, warned in fits(MAIN[name], samples, STEP, refine=refine)])
            for refine in (False, True)
        )
        print(f"| {name} |", " | ".join(f"{share:.1%}" for share in shares), "|", flush=True)


if __name__ == "__main__":
    parts = {"main": main, "harder": harder, "warnings": warnings_of_the_default}
    parts |= {"slow": slow, "parts": new_parts}
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    for part in sys.argv[2:3] or parts:
        first, last = (int(sys.argv[j]) if sys.argv[j:] else None for j in (3, 4))
        parts[part](count, slice((first or 1) - 1, last))
