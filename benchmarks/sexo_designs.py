"""The data-generating processes of Hendry and Santos (2006), shared by the sexo benchmarks."""

import harness  # noqa: F401 (it sets one thread)
import numpy as np

BIVARIATE = [[21, 10], [10, 5]]
TRIVARIATE = [[54 / 16, 4, 1], [4, 5, 2], [1, 2, 4]]


def two_regimes(rng, nobs, length, before, after):
    """Normal rows of y and the regressors. Each regime is a mean and a covariance."""
    parts = (
        rng.multivariate_normal(*regime, size=size, method="cholesky")
        for regime, size in ((before, nobs - length), (after, length))
    )
    values = np.vstack(list(parts))
    return values[:, 0], values[:, 1:]


def level_shift(rng, d, beta, nobs=100, length=20):
    """Equations 35 and 91: z shifts by d standard deviations, and β = 2 is the null."""
    new = 1 + d * 5**0.5
    return two_regimes(rng, nobs, length, ([beta, 1], BIVARIATE), ([beta * new, new], BIVARIATE))


def slope_shift(rng, mean, nobs=100, length=20):
    """Equations 95 and 96: the slope goes from 2 to 3 as z's mean goes from 1 to `mean`."""
    after = ([3 * mean, mean], [[28, 9], [9, 3]])
    return two_regimes(rng, nobs, length, ([2, 1], BIVARIATE), after)


def two_level_shifts(rng, d, beta):
    """Equations 99 and 106: both regressors shift by d·√5."""
    old = np.array([2.0, 3.0])
    before, after = (([mean @ beta, *mean], TRIVARIATE) for mean in (old, old + d * 5**0.5))
    return two_regimes(rng, 100, 20, before, after)


def two_slope_shifts(rng, factor):
    """Equations 108 and 109: the covariances change as the means are multiplied by `factor`."""
    after = (factor * np.array([15 / 13, 2, 3]), [[48 / 13, 4, 1], [4, 6, 2], [1, 2, 5]])
    return two_regimes(rng, 100, 20, ([19 / 16, 2, 3], TRIVARIATE), after)


def samples_from_command_line(argv):
    return int(argv[1]) if len(argv) > 1 else 2000
