"""How often the misspecification battery and the error-correction test reject a true null at 5%.

python benchmarks/reporting_size.py [SAMPLES]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from pygets import InferenceWarning, PygetsWarning, arx, isat

T = 100
SAMPLES = int(sys.argv[1]) if len(sys.argv) > 1 else 1000


def garch(rng):
    errors, variance = np.zeros(T), 1.0
    for t in range(T):
        errors[t] = np.sqrt(variance) * rng.normal()
        variance = 0.05 + 0.15 * errors[t] ** 2 + 0.8 * variance
    return errors


ERRORS = {
    "normal": lambda rng: rng.normal(size=T),
    "t(3)": lambda rng: rng.standard_t(3, T),
    "GARCH(0.15, 0.8)": garch,
    "σ from 3 to 1": lambda rng: rng.normal(size=T) * np.where(np.arange(T) < 30, 3, 1),
    "AR(-0.5)": lambda rng: lfilter([1], [1, 0.5], rng.normal(size=T)),
}
FITS = {
    "arx": arx,
    "isat, steps, 0.001": isat,
    "isat, both, 0.01": lambda *model: isat(*model, iis=True, t_pval=0.01),
    "refined, both, 0.005": lambda *model: isat(*model, iis=True, t_pval=0.005, refine=True),
}


def battery(rng, fit, errors, shift=0):
    x = lfilter([1], [1, -0.7], rng.normal(size=T))
    shocks = x + errors(rng) + shift * (np.arange(T) >= 60)
    index = pd.period_range("1990Q1", periods=T, freq="Q")
    data = pd.DataFrame({"x": x, "y": lfilter([1], [1, -0.5], shocks)}, index)
    model = fit("y ~ L(y) + x", data)
    with warnings.catch_warnings(record=True, action="always", category=InferenceWarning) as caught:
        rejects = model.misspecification()["pvalue"] <= 0.05
    rejects["AR, with no warning"] = rejects["AR"] and not caught
    return rejects


def error_correction(rng, fit, errors, walks=1, drift=0.0):
    changes = rng.normal(drift, size=(T, walks))
    data = pd.DataFrame(changes.cumsum(axis=0), columns=[f"x{j}" for j in range(walks)])
    terms = "".join(f" + d({name}) + L({name})" for name in data)
    data["y"] = (0.5 * changes[:, 0] + errors(rng)).cumsum()
    model = fit(f"d(y) ~ L(y){terms}", data)
    with warnings.catch_warnings(record=True, action="always", category=InferenceWarning) as caught:
        rejects = model.long_run(seed=rng).pvalue <= 0.05
    return pd.Series({"rejects": rejects, "with no warning": rejects and not caught})


def report(trial, rows):
    shares = {}
    for name, (fit, errors, *more) in rows.items():
        rng = np.random.default_rng(1)
        runs = [trial(rng, FITS[fit], ERRORS[errors], *more) for _ in range(SAMPLES)]
        shares[name] = 100 * pd.DataFrame(runs).mean()
    print(pd.DataFrame(shares).T.round(1).to_string(), end="\n\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", PygetsWarning)
    by_errors = {f"arx, {name}": ("arx", name) for name in ERRORS}
    by_fit = {name: (name, "normal") for name in list(FITS)[1:]}
    shifted = {"isat, steps, 0.001, a 3σ step": ("isat, steps, 0.001", "normal", 3)}
    report(battery, dict(list(by_errors.items())[:4]) | by_fit | shifted)
    wider = {"arx, three walks": ("arx", "normal", 3), "arx, drift": ("arx", "normal", 1, 0.3)}
    report(error_correction, by_errors | wider)
