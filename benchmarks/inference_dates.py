"""Coverage and span of the 95% intervals for dates: `python inference_dates.py [indicators]`.

Samples have 100 rows and one event at row 51. A sample counts if the search keeps an indicator,
and the one nearest to the event is judged. The Nile's `inference()` is timed last.
"""

from harness import best_time

# isort: split
import sys
import warnings

import numpy as np
from scipy import signal

from pygets import datasets, isat
from pygets.saturation.inference.inference import SelectedSeries

AGE = np.arange(100) - 50
STEP, REFINED = 1.0 * (AGE >= 0), {"refine": True}
# The mean, the errors' autocorrelation, and the options of isat beside t_pval=0.005.
DESIGNS = {
    "step of 1, default": (STEP, 0, {}),
    "step of 2, default": (2 * STEP, 0, {}),
    "step of 1, refined": (STEP, 0, REFINED),
    "step of 2, refined": (2 * STEP, 0, REFINED),
    "step of 3, AR(0.5), auto": (3 * STEP, 0.5, {"errors": "auto"}),
    "trend of 0.1, direct": (
        0.1 * STEP * (AGE + 1),
        0,
        {"sis": False, "tis": True, "search": "direct"},
    ),
    "decay from 3, direct": (
        3 * STEP * 0.8 ** abs(AGE),
        0,
        {"sis": False, "dis": {"decay": lambda age: 0.8**age}, "search": "direct"},
    ),
}


def main(count, names):
    warnings.simplefilter("ignore")
    for name in names:
        (mean, phi, options), rng, found = DESIGNS[name], np.random.default_rng(15), []
        while len(found) < count:
            noise = signal.lfilter([1], [1, -phi], rng.normal(size=150))[50:]
            fit = isat(mean + noise, t_pval=0.005, **options)
            if fit.isnames:
                place = fit.params.index.get_loc((fit.indicators["obs"] - 51).abs().idxmin())
                first, last = SelectedSeries(fit).date_range(place, 0.95)
                found.append((first <= 50 <= last, last - first + 1))
        covered, spans = np.transpose(found)
        print(
            f"{name:26} covered {covered.mean():.1%}, median span {np.median(spans):g}", flush=True
        )
    seconds = best_time(isat("flow ~ 1", datasets.load("nile")).inference, 3)
    print(f"inference() on the Nile: {seconds:.2f} s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500, sys.argv[2:] or DESIGNS)
