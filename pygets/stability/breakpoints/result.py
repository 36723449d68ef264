"""The result of `breakpoints`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import InferenceWarning, listing, warn
from pygets.core.options import probability
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_number, table
from pygets.stability.breakpoints.dating import Partitions, RegimeFit, date_margins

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

    _design: Design
    _partitions: Partitions
    _bic: Floats
    _regimes: tuple[RegimeFit, ...]
    _min_size: int
    _chosen_by_bic: bool
    notes: tuple[str, ...]

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return self._design.nobs

    @property
    def n_breaks(self) -> int:
        """The number of breaks: as given, or else as BIC chose."""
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
        return {len(splits): [date(k - 1) for k in splits] for splits in self._partitions.splits}

    @property
    def rss(self) -> pd.Series[float]:
        """The least residual sum of squares, by number of breaks."""
        return pd.Series(self._partitions.rss.copy(), name="rss").rename_axis("breaks")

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
        """Their standard errors given the dates, from each regime's RSS over its rows."""
        return self._by_regime([regime.bse for regime in self._regimes])

    @property
    def resid(self) -> pd.Series[float]:
        """The residuals of the regimes' fits."""
        return self._design.series(np.concatenate([r.resid for r in self._regimes]), "resid")

    @property
    def fittedvalues(self) -> pd.Series[float]:
        """The fitted values of the regimes' fits."""
        return self._design.series(self._design.y - self.resid.to_numpy(), "fitted")

    @public
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals for the break dates, as strucchange's ``confint`` gives them.

        Each regime has its own error variance and regressor moments. The errors are taken to be
        serially uncorrelated.

        Parameters
        ----------
        alpha
            0.05 gives 95% intervals.

        Returns
        -------
        DataFrame
            One row for each break: ``lower``, ``break_date``, ``upper`` and ``new_regime_date``.
            A bound beyond the sample is cut at its end, and one that cannot be computed is None.
            Both come with a warning.
        """
        intervals, doubts = self._intervals(probability("alpha", alpha))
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
        how = "chosen by BIC" if self._chosen_by_bic else f"given; BIC prefers {self._bic.argmin()}"
        fields = (
            ("Dependent var.", self._design.response),
            ("Sample", timeline.extent()),
            ("Shortest regime allowed", f"{self._min_size} rows"),
            ("Breaks", f"{self.n_breaks} ({how})"),
        )
        blocks: list[Block] = [Fields(fields)]
        intervals, doubts = self._intervals(_ALPHA)
        if self.n_breaks:
            spans = [
                "NA" if a is None or b is None else f"{timeline.label(a)} to {timeline.label(b)}"
                for a, b in intervals
            ]
            dates = [timeline.break_label(split - 1) for split in self._splits]
            blocks.append(table("Break dates", pd.DataFrame({"95% interval": spans}, index=dates)))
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

        intervals = self._intervals(_ALPHA)[0]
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
    def _splits(self) -> tuple[int, ...]:
        return self._partitions.splits[self.n_breaks]

    def _by_regime(self, values: list[Floats]) -> pd.DataFrame:
        label = self._design.timeline.label
        spans = [f"{label(r.rows.start)} to {label(r.rows.stop - 1)}" for r in self._regimes]
        known = np.where([regime.estimated for regime in self._regimes], values, np.nan)
        return pd.DataFrame(known, index=pd.Index(spans, name="regime"), columns=self._design.names)

    def _intervals(self, alpha: float) -> tuple[list[tuple[int | None, int | None]], list[str]]:
        """The first and last row of each interval, and what is doubtful about them."""
        intervals: list[tuple[int | None, int | None]] = []
        absent, cut = [], []
        for split, before, after in zip(
            self._splits, self._regimes[:-1], self._regimes[1:], strict=True
        ):
            label, margins = (
                self._design.timeline.label(split - 1),
                date_margins(before, after, alpha),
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
