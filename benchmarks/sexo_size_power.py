"""How often the default sexo_test rejects at 5%, on 100 rows.

    python benchmarks/sexo_size_power.py [samples]

The conditional model has impulses and steps at 0.005, refined or not, or is not saturated. Exits
with an error if, on a saturated model, either of the first two nulls is rejected over 8% of the
time, or d=2, β=1.5 under 82% of the time.
"""

import sys
import warnings
from functools import partial

import sexo_designs as designs  # isort: skip (it must set the threads before numpy loads)
import numpy as np

from pygets import PygetsWarning, arx, isat


def own_breaks(rng):
    """The null, with a step of 4 from row 56 and an outlier of 8 at row 31 in y alone."""
    y, z = designs.level_shift(rng, 3, 2)
    rows = np.arange(1, 101)
    return y + 4 * (rows >= 56) + 8 * (rows == 31), z


def feedback(rng):
    """A dynamic null: z follows its own lag and y's, and its intercept shifts by 3."""
    y, z = np.zeros((2, 151))
    for t, (v, e) in enumerate(rng.standard_normal((150, 2)), 1):
        z[t] = 0.5 * z[t - 1] - 0.2 * y[t - 1] + 3 * (t > 130) + v
        y[t] = 0.5 * y[t - 1] + z[t] + e
    return y[50:], z[50:, None]


# The process, the lags of y in the model, and the bounds on a saturated model's rejection rate.
CELLS = {
    "Null, d=3": (partial(designs.level_shift, d=3, beta=2), 0, (0, 0.08)),
    "Null, d=3, own breaks": (own_breaks, 0, (0, 0.08)),
    "d=2, β=1.5": (partial(designs.level_shift, d=2, beta=1.5), 0, (0.82, 1)),
    "d=3, β=1": (partial(designs.level_shift, d=3, beta=1), 0, (0, 1)),
    "Null with lags and feedback": (feedback, 1, (0, 1)),
}


def rejections(draw, ar, rng):
    y, z = draw(rng)
    plain = arx(y, mxreg=z, ar=ar)
    fits = [isat(plain, iis=True, t_pval=0.005, refine=refine) for refine in (True, False)]
    first = plain.sexo_test()
    # The marginal model is the same for all three, so it is searched once.
    results = [fit.sexo_test(marginal=first.marginals) for fit in fits]
    return [result.pvalue <= 0.05 for result in (*results, first)]


def main():
    warnings.simplefilter("ignore", PygetsWarning)
    samples, failed = designs.samples_from_command_line(sys.argv), False
    print("| Design | `isat`, refined | `isat` | `arx` |\n|---|---|---|---|")
    for seed, (name, (draw, ar, (low, high))) in enumerate(CELLS.items()):
        rng = np.random.default_rng(seed)
        rates = np.mean([rejections(draw, ar, rng) for _ in range(samples)], axis=0)
        failed |= not all(low <= rate <= high for rate in rates[:2])
        print(f"| {name} |", *(f"{rate:.3f} |" for rate in rates), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
