"""`outliertest`: more outliers, or fewer, than selection finds by chance?"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Support
from pygets.core.limits import refuse_above
from pygets.core.public import public
from pygets.core.transform import Weights
from pygets.regression.internals import design_of, estimation_of, require
from pygets.report.summary import LEVEL, Fields, Summary
from pygets.report.tables import table
from pygets.saturation.after_isat.arguments import (
    count_fixed,
    impulse_fit,
    kinds_offered,
    refinement_doubts,
)
from pygets.saturation.after_isat.corrections import Truncation
from pygets.saturation.outliers.verdicts import NO_OUTLIERS, TOO_FEW, TabledTest
from pygets.saturation.result import IsatResult
from pygets.selection.record import record_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALTERNATIVES = {"two-sided": "more or fewer", "less": "fewer", "greater": "more"}
_FEW_EXPECTED = 10  # the usual least count for a normal approximation
_MOST_ROWS = 10_000_000  # far beyond any sample that isat takes


@dataclass(frozen=True, eq=False, repr=False)
class OutlierTestResult(TabledTest):
    """The tests "proportion" (the headline) and "count". :func:`outliertest` makes it.

    References
    ----------
    Jiao and Pretis (2022), "Testing the presence of outliers in regression models", Oxford
    Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import outliertest
    >>> result = outliertest(noutl=9, t_pval=0.01, t=400)
    >>> result.tests[["estimate", "null_value"]].to_dict("index")
    {'proportion': {'estimate': 0.0225, 'null_value': 0.01},
     'count': {'estimate': 9.0, 'null_value': 4.0}}
    """

    noutl: int
    nobs: int
    t_pval: float
    alternative: str

    @property
    def tests(self) -> pd.DataFrame:
        """`statistic`, `df` (NaN), `pvalue`, and the `estimate` with its `null_value`."""
        return super().tests.assign(
            estimate=[self.noutl / self.nobs, self.noutl],
            null_value=[self.t_pval, self.t_pval * self.nobs],
        )

    @public
    def summary(self) -> Summary:
        """Both tests and the verdict.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        expected, notes = self.t_pval * self.nobs, self.notes
        items = (
            ("Outliers found", f"{self.noutl} in {self.nobs} observations"),
            ("Expected by chance", f"{expected:.4g}, at t_pval = {self.t_pval:g}"),
            ("Alternative", f"{_ALTERNATIVES[self.alternative]} than expected"),
        )
        verdict = self._verdict(NO_OUTLIERS, "proportion") + self._dissent("count")
        if self.noutl < expected and self.tests["pvalue"].min() <= LEVEL:
            verdict += TOO_FEW
        blocks = (Fields(items), table("", self.tests[["statistic", "pvalue"]]), verdict)
        notes += _few_expected(expected)
        return Summary("Jiao-Pretis outlier proportion and count tests", blocks, notes)

    @public
    def plot(self) -> Figure:
        """The number of outliers found, against its Poisson distribution under the null.

        Returns
        -------
        Figure
            A matplotlib figure, which `savefig` writes to a file.
        """
        from pygets.saturation.outliers.plot import count_figure

        expected = self.t_pval * self.nobs
        counts = _likely_counts(expected, 5)
        return count_figure(counts, np.exp(_log_poisson(counts, expected)), self.noutl)


def _few_expected(expected: float) -> tuple[str, ...]:
    note = (
        f"With {expected:.2g} outliers expected by chance, the proportion test's normal "
        "approximation is rough, and can reject too often. The count test errs the other way."
    )
    return (note,) * (round(expected, 9) < _FEW_EXPECTED)


@public
def outliertest(
    x: IsatResult | None = None,
    *,
    noutl: int | None = None,
    t_pval: float | None = None,
    t: int | None = None,
    m: int = 1,
    infty: bool = False,
    alternative: str = "two-sided",
) -> OutlierTestResult:
    """Test whether impulse saturation found more outliers, or fewer, than chance would give.

    The proportion test is asymptotically normal. The count test is Poisson, and suits a small
    expected number of outliers. Both take normal errors as part of the null.

    Parameters
    ----------
    x
        The result of `isat` with `iis=True`. It may have weights, but no error model.
    noutl
        In place of `x`, the number of outliers.
    t_pval
        With `noutl`, the level at which they were selected.
    t
        With `noutl`, the number of observations: R's `T`.
    m
        The rounds of selection that the proportion's variance assumes.
    infty
        Assume instead that selection was repeated until nothing changed.
    alternative
        "two-sided" (or R's "two.sided"), "greater" for more outliers, or "less".

    Returns
    -------
    OutlierTestResult
        Its `tests` has the rows "proportion" and "count".

    References
    ----------
    Jiao and Pretis (2022), "Testing the presence of outliers in regression models", Oxford
    Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import datasets, isat, outliertest
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> outliertest(fit).tests["pvalue"].round(3).to_dict()
    {'proportion': 0.17, 'count': 0.362}
    """
    given, notes = [value is not None for value in (noutl, t_pval, t)], tuple[str, ...]()
    if any(given) if x is not None else not all(given):
        raise PygetsError("Give outliertest either an isat result, or noutl, t_pval and t.")
    if x is not None:
        fit = impulse_fit(x, "outliertest")
        require_independent_rows(fit, "outliertest")
        noutl, t_pval, t = len(outlier_rows(fit)), record_of(fit).options.t_pval, fit.nobs
        notes = tuple(warn(doubt, InferenceWarning) for doubt in search_doubts(fit))
    found, nobs = options.count("noutl", noutl, 0), options.count("t", t)
    refuse_above(_MOST_ROWS, nobs, "observations for outliertest", "Check t.")
    if found > nobs:
        raise PygetsError(f"noutl is {found}, but t gives only {nobs} observations. Check both.")
    spelt = "two-sided" if alternative == "two.sided" else alternative
    side = options.choice("alternative", spelt, _ALTERNATIVES)
    level = options.probability("t_pval", t_pval)
    return gauge_test(found, nobs, level, _rounds(m, infty), side, notes)


def gauge_test(
    found: int,
    nobs: int,
    level: float,
    rounds: float = 1,
    side: str = "two-sided",
    notes: tuple[str, ...] = (),
) -> OutlierTestResult:
    z = Truncation(level).gauge_statistic(found, nobs, rounds)
    normal = {"two-sided": 2 * special.ndtr(-abs(z)), "less": special.ndtr(z)}
    rows = {
        "proportion": (z, math.nan, float(normal.get(side, special.ndtr(-z)))),
        "count": (found, math.nan, _poisson_pvalue(found, level * nobs, side)),
    }
    return OutlierTestResult(rows, notes, "", found, nobs, level, side)


@public
def vargaugeiis(t_pval: float, t: int, *, infty: bool = False, m: int = 1) -> pd.DataFrame:
    """The variance of the gauge: the share of normal errors that are taken for outliers.

    Parameters
    ----------
    t_pval
        The level at which impulses are selected.
    t
        The number of observations: R's `T`.
    infty
        Whether selection is repeated until nothing changes.
    m
        Otherwise, the rounds of selection, starting from least squares.

    Returns
    -------
    DataFrame
        One row: `var_iisgauge` and `sd_iisgauge`, then the same for √t times the gauge as
        `asy_var_iisgauge` and `asy_sd_iisgauge`.

    References
    ----------
    Johansen and Nielsen (2016), Scandinavian Journal of Statistics 43(2). Jiao and Pretis (2022),
    Oxford Bulletin of Economics and Statistics.

    Examples
    --------
    >>> from pygets import vargaugeiis
    >>> vargaugeiis(0.05, 200).round(5)
       var_iisgauge  sd_iisgauge  asy_var_iisgauge  asy_sd_iisgauge
    0       0.00011      0.01031           0.02126           0.1458
    """
    limit = Truncation(options.probability("t_pval", t_pval)).gauge_variance(_rounds(m, infty))
    variance = limit / options.count("t", t)
    row = [variance, math.sqrt(variance), limit, math.sqrt(limit)]
    names = ["var_iisgauge", "sd_iisgauge", "asy_var_iisgauge", "asy_sd_iisgauge"]
    return pd.DataFrame([row], columns=names)


def outlier_rows(fit: IsatResult) -> list[int]:
    """The rows of the impulses that this search retained."""
    selected = (column.indicator for column in design_of(fit).columns[count_fixed(fit) :])
    return [each.row for each in selected if each and each.kind == "iis" and each.row is not None]


def require_independent_rows(fit: IsatResult, function: str) -> None:
    """Weights only rescale each row, so the theory of the counts holds. An error model is fitted
    together with the impulses, and takes up large errors itself.
    """
    transform = estimation_of(fit).transform
    if transform is not None and not isinstance(transform, Weights):
        require(fit, Support.UNTRANSFORMED, function)


def search_doubts(fit: IsatResult) -> list[str]:
    """The ways in which a search is not the one that the tests' theory describes."""
    estimation = estimation_of(fit)
    departures = [kind for kind in kinds_offered(fit) if kind != "iis"]
    departures += ["robust errors"] * (estimation.vcov_type != "ordinary")
    departures += ["a user_estimator"] * (estimation.user_estimator is not None)
    departures += ["diagnostics"] * record_of(fit).options.has_diagnostics
    doubt = (
        "The outlier tests assume that impulses alone were selected, by ordinary t statistics. "
        f"This search also used {listing(departures)}, so their p-values may mislead."
    )
    refined = refinement_doubts(fit, "the asymptotic outlier tests reject far too often")
    return [doubt] * bool(departures) + refined


def _rounds(m: object, infty: object) -> float:
    rounds = options.count("m", m)
    return math.inf if options.flag("infty", infty) else rounds


def _log_poisson(counts: Ints, mean: float) -> Floats:
    return np.asarray(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))


def _likely_counts(mean: float, deviations: float) -> Ints:
    reach = deviations * (math.sqrt(mean) + 0.5)
    return np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach) + 1)


def _poisson_pvalue(count: int, mean: float, side: str) -> float:
    """Two-sided, it is the probability of all counts that are no likelier than this one."""
    below = float(special.pdtr(count, mean))
    above = float(special.pdtrc(count - 1, mean)) if count else 1.0
    if side != "two-sided":
        return below if side == "less" else above
    # Beyond this range the far tail is 0 in floating point, or nothing beside the near one.
    counts = _likely_counts(mean, 300 if mean < 1e4 else 50)
    own = float(_log_poisson(np.array(count), mean))
    likelier = counts[_log_poisson(counts, mean) > own + 1e-7]
    if not len(likelier):
        return 1.0
    if count < likelier[0]:
        return below + float(special.pdtrc(likelier[-1], mean))
    return above + (float(special.pdtr(likelier[0] - 1, mean)) if likelier[0] else 0.0)
