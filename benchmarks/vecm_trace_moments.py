"""Simulate the table of means and variances in pygets/stability/vecm/rank.py.

    python benchmarks/vecm_trace_moments.py [samples]

The limit of Johansen's trace statistic is a functional of Brownian motion. Each path is used on
two grids, which removes the leading error of discretisation.
"""

import sys

import harness  # noqa: F401 (sets one thread)
import numpy as np

MOST_TRENDS, STEPS, BATCH = 12, 1000, 200
# the powers of time partialled out, the power among the regressors, and the walks it displaces
CASES = {"n": (0, None, 0), "ci": (0, 0, 0), "co": (1, 1, 1), "coli": (1, 1, 0), "colo": (2, 2, 1)}


def functionals(shocks):
    """By case, sample and number of common trends."""
    size, steps, _ = shocks.shape
    powers = np.vander(np.linspace(-1, 1, steps), 3, increasing=True)
    walks = (np.cumsum(shocks, axis=1) - shocks) / np.sqrt(steps)
    columns = np.concatenate([np.broadcast_to(powers, (size, steps, 3)), walks], axis=2)
    squares, crossed = columns.swapaxes(1, 2) @ columns, columns.swapaxes(1, 2) @ shocks
    result = []
    for removed, power, displaced in CASES.values():
        extra = [] if power is None else [power]
        at = np.array([*range(removed), *extra, *range(3, 3 + MOST_TRENDS)])
        scores = np.linalg.solve(np.linalg.cholesky(squares[:, at[:, None], at]), crossed[:, at])
        totals = (scores[:, removed:] ** 2).cumsum(axis=1).cumsum(axis=2)
        trends = np.arange(MOST_TRENDS)
        result.append(totals[:, trends + len(extra) - displaced, trends])
    return np.array(result)


def main(samples):
    rng, fine, coarse = np.random.default_rng(1991), [], []
    for _ in range(samples // BATCH):
        shocks = rng.standard_normal((BATCH, STEPS, MOST_TRENDS))
        fine.append(functionals(shocks))
        coarse.append(functionals((shocks[:, ::2] + shocks[:, 1::2]) / np.sqrt(2)))
    fine, coarse = np.concatenate(fine, axis=1), np.concatenate(coarse, axis=1)
    for name, moment in (("_MEANS", np.mean), ("_VARIANCES", np.var)):
        print(f"{name} = {{")
        for case, row in zip(CASES, 2 * moment(fine, 1) - moment(coarse, 1), strict=True):
            print(f'    "{case}": ({", ".join(f"{value:#.4g}" for value in row)}),')
        print("}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
