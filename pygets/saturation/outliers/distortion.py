"""`distorttest`: do outliers move the coefficients?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.errors import InferenceWarning, PygetsError, listing, suggestion, warn
from pygets.core.estimate import Support
from pygets.core.ols import Ols, rounding_rss
from pygets.core.public import public
from pygets.regression.arx import arx
from pygets.regression.internals import allows, design_of, estimation_of, require
from pygets.regression.result import ArxResult
from pygets.report.summary import Block, Fields, Summary
from pygets.report.tables import table
from pygets.saturation.after_isat.arguments import count_fixed, impulse_fit, kinds_offered
from pygets.saturation.after_isat.corrections import Truncation
from pygets.saturation.internals import candidates_of, selection_level
from pygets.saturation.outliers.gauge import gauge_test, outlier_rows, search_doubts
from pygets.saturation.outliers.verdicts import NO_DISTORTION, TabledTest
from pygets.saturation.result import IsatResult
from pygets.selection.record import record_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Distortion:
    """The coefficients without the outliers less those with them, and the null covariance."""

    change: Floats
    cov: Floats

    @classmethod
    def of(
        cls, y: Floats, x: Floats, outliers: Sequence[int] | Ints, level: float, estimator: Ols
    ) -> Distortion:
        (n, k), theory = x.shape, Truncation(level)
        impulses = np.equal.outer(np.arange(n), np.asarray(outliers, dtype=np.intp))
        robust = estimator(y, np.hstack([x, impulses]))
        change = robust.params[:k] - Ols()(y, x).params if len(outliers) else np.zeros(k)
        of_least_squares = robust.cov[:k, :k] * theory.consistency * (1 - len(outliers) / n)
        return cls(change, theory.distortion * of_least_squares)

    def part(self, positions: list[int]) -> Distortion:
        return Distortion(self.change[positions], self.cov[np.ix_(positions, positions)])

    @property
    def statistic(self) -> float:
        # Unit variances keep the solution accurate whatever the regressors' scales.
        errors = np.sqrt(np.diag(self.cov))
        ratios = self.change / errors
        return float(ratios @ np.linalg.solve(self.cov / np.outer(errors, errors), ratios))


@dataclass(frozen=True, eq=False, repr=False)
class DistortTestResult(TabledTest):
    """The χ² test "distortion" of the chosen coefficients. :func:`distorttest` makes it.

    References
    ----------
    Jiao, Pretis and Schwarz (2024), Journal of Econometrics 239.

    Examples
    --------
    >>> from pygets import datasets, distorttest, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> distorttest(fit).coef_diff.round(2).to_dict()
    {'mconst': -16.67}
    """

    iis: IsatResult
    """The fit with impulses."""
    _names: tuple[str, ...]
    _distortion: Distortion

    @property
    def df(self) -> int:
        """The number of coefficients tested."""
        return len(self._names)

    @property
    def ols(self) -> ArxResult:
        """The fit without impulses."""
        return arx(candidates_of(self.iis).design)

    @property
    def coef_diff(self) -> pd.Series[float]:
        """The coefficients with impulses less those without."""
        return pd.Series(self._distortion.change.copy(), list(self._names), name="coef_diff")

    @property
    def var_diff(self) -> pd.DataFrame:
        """As in R, the covariance of √n times `coef_diff` under the null."""
        names = list(self._names)
        return pd.DataFrame(self.iis.nobs * self._distortion.cov, names, names)

    @public
    def summary(self) -> Summary:
        """Both sets of coefficients, the test and the verdict.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        blocks: list[Block] = [self._fields()]
        if not self.reason:
            robust, change = self.iis.params[list(self._names)], self.coef_diff
            columns = {"OLS": robust - change, "IIS": robust, "difference": change}
            errors = np.sqrt(np.diag(self._distortion.cov))
            blocks.append(table("", pd.DataFrame({**columns, "std_error": errors})))
        blocks += [table("", self.tests), self._verdict(NO_DISTORTION, "χ²")]
        return Summary("Jiao-Pretis-Schwarz outlier distortion test", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """Each coefficient's change, in standard errors of that change.

        Returns
        -------
        Figure
            A matplotlib figure, which `savefig` writes to a file.
        """
        from pygets.saturation.outliers.plot import distortion_figure

        self._require_computed()
        errors = np.sqrt(np.diag(self._distortion.cov))
        return distortion_figure(self._names, self._distortion.change / errors)

    def _fields(self) -> Fields:
        fit = self.iis
        found = f"{len(outlier_rows(fit))} in {fit.nobs} observations"
        level = f"at t_pval = {record_of(fit).options.t_pval:g}"
        return Fields(
            (("Dependent var.", design_of(fit).response), ("Outliers found", f"{found}, {level}"))
        )


@public
def distorttest(x: IsatResult, *, coef: str | Sequence[str] = "all") -> DistortTestResult:
    """Test whether removing the outliers moves the coefficients more than chance would.

    It compares impulse saturation with least squares in the manner of a Hausman test, and takes
    normal errors as part of the null.

    Parameters
    ----------
    x
        The result of `isat` with impulses alone (`iis=True, sis=False`), and with no weights or
        error model.
    coef
        "all", or the names of the regressors to test.

    Returns
    -------
    DistortTestResult
        The χ² `statistic` and its `pvalue`, with the changes in `coef_diff`.

    References
    ----------
    Jiao, Pretis and Schwarz (2024), "Testing for coefficient distortion due to outliers with an
    application to the economic impacts of climate change", Journal of Econometrics 239.

    Examples
    --------
    >>> from pygets import datasets, distorttest, isat
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> result = distorttest(fit)
    >>> round(result.statistic, 3), result.df, round(result.pvalue, 3)
    (4.58, 1, 0.032)
    """
    fit = impulses_alone(x, "distorttest")
    positions = _tested(coef, candidates_of(fit).design.names)
    notes = tuple(warn(doubt, InferenceWarning) for doubt in search_doubts(fit))
    return distortion_test(fit, positions, notes)


def impulses_alone(x: object, function: str) -> IsatResult:
    fit = impulse_fit(x, function)
    require(fit, Support.UNTRANSFORMED, function)
    if others := [kind for kind in kinds_offered(fit) if kind != "iis"]:
        raise PygetsError(
            f"{function} needs a search over impulses alone, and this one also had "
            f"{listing(others)}. Fit again with iis=True, sis=False, and any known breaks as "
            "regressors."
        )
    return fit


def distortion_test(
    fit: IsatResult, positions: list[int], notes: tuple[str, ...] = ()
) -> DistortTestResult:
    design, level, df = candidates_of(fit).design, record_of(fit).options.t_pval, len(positions)
    estimator = Ols(estimation_of(fit).vcov_type)
    distortion = Distortion.of(design.y, design.x, outlier_rows(fit), level, estimator)
    distortion, reason = distortion.part(positions), ""
    if not positions:
        reason = "The model has no regressors."
    elif (fit.resid**2).sum() <= rounding_rss(design.y):
        reason = "Without its outliers the model fits exactly, so it has no error variance."
    statistic = math.nan if reason else distortion.statistic
    rows = {"distortion": (statistic, df, float(special.chdtrc(df, statistic)))}
    names = tuple(design.names[j] for j in positions)
    return DistortTestResult(rows, notes, reason, fit, names, distortion)


def _tested(coef: object, names: list[str]) -> list[int]:
    if isinstance(coef, str) and coef == "all":
        return list(range(len(names)))
    chosen = options.as_list(coef)
    if not chosen:
        raise PygetsError('coef is empty. Give "all", or the names of regressors.')
    for name in chosen:
        if not isinstance(name, str) or name not in names:
            hint = suggestion(name, names)
            raise PygetsError(f"coef has {name!r}, which is not a regressor of the model.{hint}")
    return list(dict.fromkeys(names.index(str(name)) for name in chosen))


_LABELS = [
    "Jiao-Pretis-Schwarz Outlier Distortion",
    "Jiao-Pretis Outlier Proportion",
    "Jiao-Pretis Outlier Count",
]


def outlier_blocks(fit: IsatResult) -> list[Block]:
    """This never warns, and a test that cannot be computed shows as NA."""
    plain = allows(fit, Support.UNTRANSFORMED) and selection_level(fit) is None
    if kinds_offered(fit) != ["iis"] or not plain:
        return []
    gauge = gauge_test(len(outlier_rows(fit)), fit.nobs, record_of(fit).options.t_pval)
    try:
        with np.errstate(all="ignore"):
            distortion = distortion_test(fit, list(range(count_fixed(fit))))._rows["distortion"]
    except (np.linalg.LinAlgError, ArithmeticError):
        distortion = (math.nan, count_fixed(fit), math.nan)
    rows = [distortion, *gauge._rows.values()]
    shown = table(
        "Outlier tests", pd.DataFrame(rows, _LABELS, ["statistic", "df", "pvalue"], float)
    )
    cells = (shown.rows[0], *((label, value, "", p) for label, value, _, p in shown.rows[1:]))
    return [replace(shown, rows=cells), *search_doubts(fit)]
