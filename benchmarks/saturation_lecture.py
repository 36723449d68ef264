"""Rerun the gauge and potency figures of Pretis (2017), "Lecture 2: Indicator Saturation".

    python benchmarks/saturation_lecture.py [samples a cell]

This reports and does not judge: the lecture's sequential selection is PcGive's, not R's.
"""

import sys

import harness  # noqa: F401 (sets one thread)
from scipy import stats

from pygets.simulate import breaks, experiment, lecture_design

SEARCHES = ({"search": "split-half"}, {}, {"refine": True})
IMPULSES = {"iis": True, "sis": False}


def claims():
    """Each design, what the lecture says of it, its generator, options and estimate."""
    for kind, options in (("impulses", IMPULSES), ("steps", {})):
        for level in (0.001, 0.01, 0.05):
            design, given = f"No break, {kind} at {level:.1%}: gauge", {**options, "t_pval": level}
            yield design, f"{level:.1%}", lecture_design("no-break"), given, "gauge"
    critical = stats.norm.isf(0.005)
    for size in (3, 4):
        power = stats.norm.sf(critical - size) + stats.norm.cdf(-critical - size)
        outlier = lecture_design("outlier", size=size)
        yield f"Outlier of {size}: potency", f"{power:.0%}", outlier, IMPULSES, "potency"
    late = lecture_design("late-shift")
    yield "Shift of 10 from row 76, impulses: potency", "all", late, IMPULSES, "potency"
    yield "The same: gauge", "none", late, IMPULSES, "gauge"
    marginal = lecture_design("shift", size=3.8)
    yield "Shift of 3.8 up to row 35: potency", "50% in one cut", marginal, {}, "potency"
    for last in (1, 5, 10, 20, 35):
        design = f"Shift of 2 up to row {last}: potency within 3"
        yield design, "90% or more", breaks(steps={last + 1: -2}), {"tolerance": 3}, "potency"
    for size, stated in ((2, "about 50%"), (4, "about 90%")):
        for name, count in (("temporary-shift", "no"), ("regressors", "ten")):
            design = f"Shift of {size} on rows 26-35, {count} regressors: potency"
            yield design, stated, lecture_design(name, size=size), {}, "potency"
    # Row 26 ends one of R's blocks. These two show what that alone costs.
    design = "Shift of 4 on rows 26-35, no regressors: potency within 1"
    yield design, "", lecture_design("temporary-shift"), {"tolerance": 1}, "potency"
    moved = breaks(steps={31: 4, 41: -4})
    yield "Shift of 4 on rows 31-40, no regressors: potency", "about 90%", moved, {}, "potency"


def main(samples):
    print("| Design | Lecture | Split-half | R's search | refine=True |\n" + "|---" * 5 + "|")
    for seed, (design, stated, generator, options, name) in enumerate(claims()):
        cells, decimals = [], 2 if name == "gauge" else 1
        for search in SEARCHES:
            given = {"t_pval": 0.01, **options, **search}
            result = experiment(generator, n_sim=samples, seed=seed, **given)
            estimate, error = result.estimates.loc[name]
            lost = f", {samples - result.n_sim} samples lost" * (result.n_sim < samples)
            cells.append(f"{estimate:.{decimals}%} ({100 * error:.{decimals}f}){lost}")
        print(f"| {design} | {stated} | {' | '.join(cells)} |", flush=True)
    print("\nT=100 and t_pval=0.01 unless stated. Monte Carlo errors are in brackets.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)
