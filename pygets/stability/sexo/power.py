"""The analytic power of the two stages, after Hendry and Santos (2006), sections 6 and 7."""

import math
from dataclasses import dataclass

from scipy import special

from pygets.core import options
from pygets.core.errors import PygetsError

_LARGEST = 1e6  # standard deviations; squares of products must stay finite


@dataclass(frozen=True)
class Power:
    """The chance that a test rejects, and the non-central F distribution that gives it.

    Examples
    --------
    >>> found = weak_exogeneity_power(2, 0.5, nobs=100, length=20, test="index")
    >>> round(found.power, 3), round(found.noncentrality, 2), found.df, found.df_resid
    (0.871, 9.76, 1.0, 97.0)
    """

    power: float
    noncentrality: float
    df: float
    df_resid: float


@options.strict_options
def mean_shift_retention(shift: float, *, t_pval: float = 0.05) -> float:
    """The chance that a marginal model keeps the impulse of one row whose mean has shifted.

    Parameters
    ----------
    shift
        In standard deviations of the marginal model's errors, which are taken as known.
    t_pval
        The level of the search.

    References
    ----------
    Hendry and Santos (2006), "Automatic tests of super exogeneity", equation 50.

    Examples
    --------
    >>> [round(mean_shift_retention(d), 2) for d in (0, 1, 2, 3, 4)]
    [0.05, 0.17, 0.52, 0.85, 0.98]
    """
    # The non-central χ² with one degree of freedom is a squared normal.
    size, critical = _size("shift", shift), _critical(t_pval)
    return float(special.ndtr(size - critical) + special.ndtr(-size - critical))


@options.strict_options
def variance_shift_retention(ratio: float, *, t_pval: float = 0.05) -> float:
    """The chance that a marginal model keeps the impulse of one row whose variance has shifted.

    Parameters
    ----------
    ratio
        The new variance over the old one, which is taken as known.
    t_pval
        The level of the search.

    Notes
    -----
    The squared t statistic is `ratio` times a central χ². The paper takes it for a non-central
    χ², which gives the larger ``mean_shift_retention(ratio ** 0.5)``.

    References
    ----------
    Hendry and Santos (2006), "Automatic tests of super exogeneity", section 6.2.

    Examples
    --------
    >>> [round(variance_shift_retention(ratio), 2) for ratio in (1, 2, 5, 10)]
    [0.05, 0.17, 0.38, 0.54]
    """
    spread = math.sqrt(options.number("ratio", ratio, 0))
    return float(2 * special.ndtr(-_critical(t_pval) / spread))


@options.strict_options
def weak_exogeneity_power(
    shift: float,
    effect: float,
    *,
    nobs: int,
    length: int,
    test: str = "F",
    level: float = 0.05,
    retention: float = 1.0,
    mc: bool = True,
) -> Power:
    """The power when z shifts, and y's mean responds to z's by β but the regression slope is γ.

    Parameters
    ----------
    shift
        The change in the mean of z, in its standard deviations.
    effect
        (β − γ) times the standard deviation of z, over that of the conditional model's errors.
    nobs, length
        The number of rows, and how many of them have shifted.
    test
        "F" (an impulse for each shifted row), "index" (one step) or "double-index".
    level
        The test's significance level.
    retention
        The share of the shifted rows that the marginal model finds, such as
        `mean_shift_retention` gives. 1 is for known dates. Below 1 the answer is rough,
        and with that function's share it is too high for method="hendry-santos".
    mc
        Whether the conditional model has a constant. The paper's formulas have none.

    References
    ----------
    Hendry and Santos (2006), "Automatic tests of super exogeneity", equations 70, 75 and 93.

    Examples
    --------
    >>> round(weak_exogeneity_power(2, 0.5, nobs=100, length=20).power, 2)
    0.32
    """
    case = _Case.read(shift, effect, nobs, length, retention, mc)
    missed = case.share * (1 - case.retention) * case.shift2
    variance = 1 + case.effect2 * missed / (1 + missed)
    signal = case.length * case.retention * case.effect2 * case.shift2
    return case.power(signal / (1 + case.share * case.shift2) / variance, test, level)


@options.strict_options
def invariance_power(
    shift: float,
    effect: float,
    *,
    nobs: int,
    length: int,
    test: str = "F",
    level: float = 0.05,
    retention: float = 1.0,
    mc: bool = True,
) -> Power:
    """The power when the slope on z changes as z's mean shifts away from zero.

    Parameters
    ----------
    shift, nobs, length, level, retention, mc
        As for `weak_exogeneity_power`.
    effect
        The change in the slope times the standard deviation of z, over that of the conditional
        model's errors.
    test
        "F", "double-index", or "index", which sees only the change in y's mean and has a formula
        only for known dates.

    References
    ----------
    Hendry and Santos (2006), "Automatic tests of super exogeneity", sections 7.2.1 to 7.2.3.

    Examples
    --------
    >>> for test in ("F", "index", "double-index"):
    ...     print(test, round(invariance_power(1, 0.5, nobs=100, length=20, test=test).power, 2))
    F 0.2
    index 0.3
    double-index 0.59
    """
    case = _Case.read(shift, effect, nobs, length, retention, mc)
    share, signal = case.share, case.length * case.effect2 / (1 + case.share * case.shift2)
    if test == "index":
        if case.retention < 1:
            raise PygetsError('test="index" has a formula only for known dates. Omit retention.')
        variance = 1 + case.effect2 * share * (1 - share)
        return case.power(signal * case.shift2 * (1 - share) ** 2 / variance, test, level)
    missed = share * (1 - case.retention) * (1 + case.shift2)
    attenuation = (1 - share) / (missed + 1 - share)
    variance = 1 + case.effect2 * missed * attenuation
    known = signal * (1 + case.shift2) * (1 - share)
    return case.power(known * case.retention * attenuation / variance, test, level)


@dataclass(frozen=True)
class _Case:
    shift2: float  # the squares of the shift and of the effect
    effect2: float
    nobs: int
    length: int
    retention: float
    regressors: int

    @classmethod
    def read(
        cls, shift: float, effect: float, nobs: int, length: int, retention: float, mc: bool
    ) -> "_Case":
        nobs, length = options.count("nobs", nobs, 5), options.count("length", length)
        if length > nobs - 3:
            raise PygetsError(f"length must be at most nobs − 3 = {nobs - 3}, not {length}.")
        if not 0 < options.number("retention", retention) <= 1:
            raise PygetsError(f"retention must be above 0 and at most 1, not {retention!r}.")
        # A constant absorbs the shift's sample mean, which leaves this part of its square.
        left = 1 - length / nobs if options.flag("mc", mc) else 1.0
        squares = left * _size("shift", shift) ** 2, _size("effect", effect) ** 2
        return cls(*squares, nobs, length, float(retention), 1 + bool(mc))

    @property
    def share(self) -> float:
        return self.length / self.nobs

    def power(self, noncentrality: float, test: str, level: float) -> Power:
        from scipy import stats

        by_test = {"F": max(self.length * self.retention, 1.0), "index": 1.0, "double-index": 2.0}
        df = by_test[options.choice("test", test, by_test)]
        level, df_resid = options.probability("level", level), self.nobs - self.regressors - df
        # SciPy's non-central F fails at both extremes, where the power is all but at its limit.
        bounded = min(max(noncentrality, 1e-12), 1e9)
        power = stats.ncf.sf(stats.f.isf(level, df, df_resid), df, df_resid, bounded)
        if noncentrality > bounded and power < 1 - 1e-9:
            raise PygetsError("The non-centrality is too large to compute with. Lower effect.")
        return Power(float(power), noncentrality, df, df_resid)


def _size(name: str, value: float) -> float:
    return abs(options.number(name, value, -_LARGEST, _LARGEST))


def _critical(t_pval: float) -> float:
    return -float(special.ndtri(options.probability("t_pval", t_pval) / 2))
