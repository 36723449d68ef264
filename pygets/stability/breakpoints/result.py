"""The result of `breakpoints`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import InferenceWarning, listing, warn
from pygets.core.options import choice, probability
from pygets.core.parallel import Seed, check_n_jobs
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table
from pygets.stability.breakpoints.dating import RegimeFit, date_margins
from pygets.stability.breakpoints.significance import BreakProblem, break_tests, require_hac_rows
from pygets.stability.breakpoints.supf import VCOV_TYPES
from pygets.stability.supwald.bootstrap import read_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHA = 0.05
_MOST_ROWS_SHOWN = 11


@dataclass(frozen=True, eq=False, repr=False)
class BreakpointsResult(Printable):
    """The dates of several breaks, and the regimes between them. :func:`breakpoints` makes it.

    References
    ----------
    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change models.
    *Journal of Applied Econometrics* 18, 1–22.

    Examples
    --------
    >>> from pygets import breakpoints, datasets
    >>> result = breakpoints("flow ~ 1", datasets.load("nile"))
    >>> result.params["mconst"].round(1).to_dict()
    {'1871 to 1898': 1097.8, '1899 to 1970': 850.0}
    >>> result.partitions[2]
    [1898, 1953]
    """

    _problem: BreakProblem
    _rss: Floats
    _bic: Floats
    _regimes: tuple[RegimeFit, ...]
    _rule: str  # for the number of breaks: "bic", "sequential" or "given"
    _tests: pd.DataFrame | None  # that chose it
    notes: tuple[str, ...]

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._design.nobs

    @property
    def n_breaks(self) -> int:
        """The number of breaks: as given, or as BIC or the sequential tests chose."""
        return len(self._regimes) - 1

    @property
    def break_dates(self) -> list[Hashable]:
        """The last date of each old regime."""
        return [self._design.timeline.date(split - 1) for split in self._splits]

    @property
    def new_regime_dates(self) -> list[Hashable]:
        """The first date of each new regime, which is how `isat` names a step."""
        return [self._design.timeline.date(split) for split in self._splits]

    @property
    def partitions(self) -> dict[int, list[Hashable]]:
        """The best break dates for each number of breaks."""
        date = self._design.timeline.date
        found = [each[0].tolist() for each in self._problem.partitions]
        found[self.n_breaks] = self._splits
        return {len(splits): [date(k - 1) for k in splits] for splits in found}

    @property
    def rss(self) -> pd.Series[float]:
        """The least residual sum of squares, by number of breaks, on any whitened rows."""
        return pd.Series(self._rss.copy(), name="rss").rename_axis("breaks")

    @property
    def bic(self) -> pd.Series[float]:
        """The Bayesian information criterion, by number of breaks."""
        return pd.Series(self._bic.copy(), name="bic").rename_axis("breaks")

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, one row for each regime. NaN where a regime cannot estimate one."""
        return self._by_regime([regime.params for regime in self._regimes])

    @property
    def bse(self) -> pd.DataFrame:
        """Their standard errors given the dates, from each regime's RSS over its rows.

        With `fixed`, weights or an error model they come from one regression, and its RSS.
        """
        return self._by_regime([regime.bse for regime in self._regimes])

    @property
    def resid(self) -> pd.Series[float]:
        """The residuals of the regimes' fits, on the data's scale."""
        y, x = self._design.y, self._design.x
        parts = [y[r.rows] - x[r.rows] @ r.params for r in self._regimes]
        return self._design.series(np.concatenate(parts), "resid")

    @property
    def fittedvalues(self) -> pd.Series[float]:
        """The fitted values of the regimes' fits."""
        return self._design.series(self._design.y - self.resid.to_numpy(), "fitted")

    @public
    def tests(
        self,
        *,
        vcov_type: str = "hac",
        n_boot: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = 1,
    ) -> pd.DataFrame:
        """Bai and Perron's tests for the number of breaks.

        "supF(m)" tests no break against m breaks, and "UDmax" against any number up to five, or
        up to `max_breaks`. "supF(m+1|m)" tests m breaks against one more.

        Parameters
        ----------
        vcov_type
            "hac" allows for autocorrelation, and for a variance that differs by regime.
            "ordinary" gives the classical F statistics, with one variance.
        n_boot
            The number of draws of the sieve bootstrap: by default 499, or 199 where each is slow.
            With 0, `pvalue` is the limiting one.
        seed
            For the draws. Without it the seed is fixed, so every run prints the same.
        n_jobs

        Returns
        -------
        DataFrame
            By test: ``statistic``, ``pvalue`` and ``pvalue_limit``. A statistic is a Wald statistic
            over the number of breaks. It is NaN if no regime has room for another break.

        References
        ----------
        Bai, J. and Perron, P. (1998). Estimating and testing linear models with multiple
        structural changes. *Econometrica* 66, 47–78.

        Examples
        --------
        >>> from pygets import breakpoints, datasets
        >>> tests = breakpoints("flow ~ 1", datasets.load("nile"), max_breaks=2).tests()
        >>> (tests["pvalue"] < 0.05).to_dict()
        {'supF(1)': True, 'supF(2)': True, 'UDmax': True, 'supF(2|1)': False}
        """
        vcov_type = choice("vcov_type", vcov_type, VCOV_TYPES)
        if self._tests is not None and (vcov_type, n_boot, seed) == ("hac", None, None):
            return self._tests.copy()
        draws = None if n_boot is None else read_draws("n_boot", n_boot, 0)
        return break_tests(self._problem, vcov_type, draws, seed, check_n_jobs(n_jobs))

    @public
    def conf_int(self, alpha: float = 0.05, *, vcov_type: str | None = None) -> pd.DataFrame:
        """Confidence intervals for the break dates, as strucchange's ``confint`` gives them.

        Each regime has its own error variance and regressor moments.

        Parameters
        ----------
        alpha
            0.05 gives 95% intervals.
        vcov_type
            "ordinary" takes the errors to be serially uncorrelated, and "hac" does not. The
            default is "hac" only if the sequential tests chose the breaks.

        Returns
        -------
        DataFrame
            One row for each break: ``lower``, ``break_date``, ``upper`` and ``new_regime_date``.
            A bound beyond the sample is cut at its end, and one that cannot be computed is None.
            Both come with a warning.
        """
        robust = self._tests is not None
        if vcov_type is not None:
            robust = choice("vcov_type", vcov_type, VCOV_TYPES) == "hac"
        if robust:
            require_hac_rows(self._problem)
        intervals, doubts = self._intervals(probability("alpha", alpha), robust)
        for doubt in doubts:
            warn(doubt, InferenceWarning)
        date = self._design.timeline.date
        rows = [
            [None if row is None else date(row) for row in (lower, split - 1, upper, split)]
            for split, (lower, upper) in zip(self._splits, intervals, strict=True)
        ]
        frame = pd.DataFrame(
            rows,
            index=pd.RangeIndex(1, self.n_breaks + 1, name="break"),
            columns=["lower", "break_date", "upper", "new_regime_date"],
            dtype=object,
        )
        return frame if (None, None) in intervals else frame.infer_objects()

    @public
    def summary(self) -> Summary:
        """The dates with 95% intervals, the coefficients by regime, and the BIC table.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        timeline = self._design.timeline
        how = {"given": "given", "sequential": "by sequential tests at 5%"}.get(self._rule)
        how = f"{how}; BIC prefers {self._bic.argmin()}" if how else "chosen by BIC"
        fixed = listing(np.array(self._design.names)[~self._problem.shifts].tolist())
        fields = (
            ("Dependent var.", self._design.response),
            ("Sample", timeline.extent()),
            ("Shortest regime allowed", f"{self._problem.min_size} rows"),
            ("Breaks", f"{self.n_breaks} ({how})"),
            *[("Fixed coefficients", fixed)] * bool(fixed),
        )
        blocks: list[Block] = [Fields(fields)]
        if self._tests is not None:
            shown = self._tests.dropna()
            limit = {"in limit": shown.pop("pvalue_limit").map(format_pvalue)}
            blocks.append(
                table("Tests, with HAC covariances and bootstrap p-values", shown.assign(**limit))
            )
        intervals, doubts = self._intervals(_ALPHA, self._tests is not None)
        if self.n_breaks:
            spans = [
                "NA" if a is None or b is None else f"{timeline.label(a)} to {timeline.label(b)}"
                for a, b in intervals
            ]
            dates = [timeline.break_label(split - 1) for split in self._splits]
            heading = "95% interval" if self._tests is None else "95% HAC interval"
            blocks.append(table("Break dates", pd.DataFrame({heading: spans}, index=dates)))
        params, bse = self.params, self.bse
        for j, span in enumerate(params.index):
            estimates = pd.DataFrame({"coef": params.iloc[j], "std_error": bse.iloc[j]})
            blocks.append(table(f"Regime {span}", estimates))
        criteria = pd.DataFrame({"RSS": self.rss, "BIC": [format_number(v, 2) for v in self._bic]})
        shown = criteria.head(max(_MOST_ROWS_SHOWN, self.n_breaks + 3))
        cut = f" (all {len(criteria)} are in .rss and .bic)" * (len(shown) < len(criteria))
        blocks.append(table(f"Best fit by number of breaks{cut}", shown))
        return Summary("Bai-Perron break dates", blocks, (*self.notes, *doubts))

    @public
    def plot(self) -> Figure:
        """The series with its fit, break dates and 95% intervals, over BIC by number of breaks.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.stability.breakpoints.plot import breakpoints_figure

        intervals = self._intervals(_ALPHA, self._tests is not None)[0]
        return breakpoints_figure(
            self._design.timeline.axis(),
            self._design.y,
            np.asarray(self.fittedvalues, dtype=np.float64),
            self._bic,
            break_rows=[split - 1 for split in self._splits],
            intervals=[(a, b) for a, b in intervals if a is not None and b is not None],
            name=self._design.response,
        )

    @property
    def _design(self) -> Design:
        return self._problem.design

    @property
    def _splits(self) -> list[int]:
        return [regime.rows.start for regime in self._regimes[1:]]

    def _by_regime(self, values: list[Floats]) -> pd.DataFrame:
        label = self._design.timeline.label
        spans = [f"{label(r.rows.start)} to {label(r.rows.stop - 1)}" for r in self._regimes]
        known = np.where([regime.estimated for regime in self._regimes], values, np.nan)
        return pd.DataFrame(known, index=pd.Index(spans, name="regime"), columns=self._design.names)

    def _intervals(
        self, alpha: float, robust: bool
    ) -> tuple[list[tuple[int | None, int | None]], list[str]]:
        """The first and last row of each interval, and what is doubtful about them."""
        intervals: list[tuple[int | None, int | None]] = []
        absent, cut = [], []
        for split, before, after in zip(
            self._splits, self._regimes[:-1], self._regimes[1:], strict=True
        ):
            label, margins = (
                self._design.timeline.label(split - 1),
                date_margins(before, after, alpha, self._problem.shifts if robust else None),
            )
            if margins is None:
                intervals.append((None, None))
                absent.append(label)
                continue
            lower, upper = split - 1 - margins[0], split - 1 + margins[1]
            intervals.append((max(lower, 0), min(upper, self.nobs - 1)))
            if intervals[-1] != (lower, upper):
                cut.append(label)
        doubts = []
        if absent:
            doubts.append(
                f"There is no interval for {listing(absent)}: the error variances on the two sides "
                "differ too much for this level, or the fit does not change. Try a smaller alpha, "
                "fewer breaks, or a transformation such as logs."
            )
        if cut:
            doubts.append(
                f"The interval for {listing(cut)} runs past the sample and is cut at its end. "
                "The data say little about that date."
            )
        return intervals, doubts
