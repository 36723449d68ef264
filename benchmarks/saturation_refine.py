"""Gauge and potency of R's search and of refine=True, and the dating of a shift in a slope.

    python benchmarks/saturation_refine.py [samples a row]

Exits with an error if a target is missed.
"""

import sys

import harness  # noqa: F401 (sets one thread)

from pygets.simulate import breaks, experiment

# design, its generator, the experiment's options, the estimate, and the range for refine=True
ROWS = [
    ("No break, T=100, steps at 1%: steps kept", breaks(), {"t_pval": 0.01}, "kept", (0.6, 1.3)),
    (
        "+4 from row 26 and +6 at row 71, T=100, both kinds at 0.5%: indicators kept",
        breaks(steps={26: 4}, impulses={71: 6}),
        {"iis": True, "t_pval": 0.005},
        "kept",
        (0, 3.3),
    ),
    (
        "+10 from row 20, T=60, both kinds at 0.1%: exactly the true model",
        breaks(60, steps={20: 10}),
        {"iis": True, "t_pval": 0.001},
        "true_model",
        (0.85, 1),
    ),
    (
        "+2 on rows 26-35, T=100, steps at 1%: true dates kept",
        breaks(steps={26: 2, 36: -2}),
        {"t_pval": 0.01},
        "potency",
        (0.55, 1),
    ),
]
SLOPE_TARGET = 0.85


def both_searches(generator, samples, seed, **options):
    return [
        experiment(generator, refine=refine, n_sim=samples, seed=seed, **options)
        for refine in (False, True)
    ]


def cell(result, name):
    estimate, error = result.estimates.loc[name]
    if name == "kept":
        return f"{estimate:.2f} ({error:.2f})"
    return f"{estimate:.1%} ({100 * error:.1f})"


def main(samples):
    missed = []
    print("| Design | R's search | refine=True | Target |\n|---|---|---|---|")
    for seed, (design, generator, options, name, (low, high)) in enumerate(ROWS):
        default, refined = both_searches(generator, samples, seed, **options)
        print(f"| {design} | {cell(default, name)} | {cell(refined, name)} | {low} to {high} |")
        if not low <= refined.estimates.loc[name, "estimate"] <= high:
            missed.append(design)

    print("\nA slope that moves from 1 to 3 at row 51 of 100, found within 3 rows by mis:\n")
    print("| Steps too | t_pval | R's search | refine=True |\n|---|---|---|---|")
    for sis in (False, True):
        for level in (0.001, 0.01):
            options = {"mis": "x1", "sis": sis, "t_pval": level, "tolerance": 3}
            results = both_searches(breaks(slopes={51: 2}), samples, len(ROWS), **options)
            cells = " | ".join(cell(result, "potency") for result in results)
            print(f"| {'yes' if sis else 'no'} | {level} | {cells} |", flush=True)
            for refine, result in enumerate(results):
                if result.potency < SLOPE_TARGET:
                    missed.append(f"slope with sis={sis}, t_pval={level}, refine={bool(refine)}")
    print("\nMonte Carlo errors are in brackets. Missed:", "; ".join(missed) or "none")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000))
