"""The result of `sexo_test`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core.errors import listing
from pygets.core.public import public
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table
from pygets.stability.sexo.marginals import Shift
from pygets.stability.sexo.statistics import AR_LAGS, HEADLINE, SexoStatistics, diagnostics_table
from pygets.stability.sexo.summary import correction, null_hypothesis, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = ["statistic", "df", "df_resid", "pvalue"]
_COBREAKING: dict[str, Any] = {
    "model": object, "variable": object, "indicator": object, "kind": object, "obs": "int64",
    "coef": float, "t_stat": float, "shared": bool, "shared_with": object,
}  # fmt: skip
_MOST_PRINTED = 40  # indicators
_KINDS = {
    "iis": "impulse",
    "sis": "step",
    "tis": "trend",
    "mis": "slope",
    "dis": "shape",
    "decay": "fading shock",
}


@dataclass(frozen=True, eq=False, repr=False)
class SexoResult(Printable):
    """Tests of super exogeneity. :func:`sexo_test` makes it.

    `tests` holds them all. `statistic`, `df`, `df_resid`, `pvalue` and `reason` describe the
    headline: the F test of all the marginal models' indicators.

    References
    ----------
    Hendry, D. F. and Santos, C. (2006). Automatic tests of super exogeneity. Economics
    Department, University of Oxford.

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> fit = arx("d(log(realcons)) ~ d(log(realdpi))", datasets.load("us_macro"), ar=1)
    >>> result = fit.sexo_test()
    >>> list(result.marginals), list(result.tests.index[:3])
    (['d(log(realdpi))'], ['F', 'index', 'double-index'])
    """

    _tested: SexoStatistics
    _search: str  # how the marginal models got their indicators, in words
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""

    @property
    def tests(self) -> pd.DataFrame:
        """One F test a row: ``statistic``, ``df``, ``df_resid``, ``pvalue`` and ``reason``.

        The rows are "F", "index" and "double-index" for all variables together; the same for
        each one, such as "index: z"; then "vector index" and "vector double-index", which enter
        every variable's own indices side by side. The last column, ``pvalue_ordinary``, is the
        p-value with no correction for the errors but the fit's own weights and error model.
        """
        tests = self._tested.tests
        rows = [(t.statistic, t.df, t.df_resid, t.pvalue) for t in tests.values()]
        frame = pd.DataFrame(rows, pd.Index(list(tests), name="test"), _NUMBERS, dtype=float)
        return frame.assign(
            reason=[test.reason for test in tests.values()],
            pvalue_ordinary=[test.pvalue for test in self._tested.ordinary.values()],
        )

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Tests of the residuals, by ``model`` ("marginal" or "conditional") and ``variable``.

        ``ar_pvalue`` is Ljung and Box's test at four lags, ``arch_pvalue`` the same on the squares
        at one lag, and ``normality_pvalue`` Jarque and Bera's. The conditional model's residuals
        are those of the ordinary F test, with the marginal indicators added.
        """
        return diagnostics_table(self._tested)

    @property
    def statistic(self) -> float:
        """The F statistic of all the marginal models' indicators."""
        return self._tested.tests[HEADLINE].statistic

    @property
    def df(self) -> float:
        """The number of linearly independent indicators tested."""
        return self._tested.tests[HEADLINE].df

    @property
    def df_resid(self) -> float:
        """The denominator's degrees of freedom."""
        return self._tested.tests[HEADLINE].df_resid

    @property
    def pvalue(self) -> float:
        """From the F distribution. NaN, with a `reason`, if there was nothing to test."""
        return self._tested.tests[HEADLINE].pvalue

    @property
    def reason(self) -> str:
        """Why the test could not be computed; empty if it could."""
        return self._tested.tests[HEADLINE].reason

    @property
    def nobs(self) -> int:
        """The number of rows of the conditional model."""
        return len(self._tested.rows)

    @property
    def marginals(self) -> dict[str, Any]:
        """Each variable's saturated marginal model, as `isat` returns one."""
        return {marginal.variable: marginal.model for marginal in self._tested.marginals}

    @property
    def maintained(self) -> list[str]:
        """The conditional model's regressors, less the indicators it shares with a marginal."""
        return list(self._tested.maintained)

    @property
    def cobreaking(self) -> pd.DataFrame:
        """One row for each dated indicator of any model, in time order.

        The columns are ``model`` ("marginal" or "conditional"), ``variable`` (its response),
        ``indicator``, ``kind``, ``date``, ``obs`` (the row of the data, from 1), ``coef``,
        ``t_stat``, ``shared`` and ``shared_with`` (the other side's indicators for that event).
        """
        tested = self._tested
        partners: dict[Shift, list[str]] = {}
        for match in tested.matches:
            partners.setdefault(match.marginal, []).append(match.own.name)
            partners.setdefault(match.own, []).append(f"{match.marginal.name} of {match.variable}")
        found = [("marginal", m.variable, shift) for m in tested.marginals for shift in m.shifts]
        found += [("conditional", tested.response, shift) for shift in tested.own]
        found.sort(key=lambda each: each[2].row)
        rows = [
            (
                *(model, variable, shift.name, shift.kind, tested.rows[shift.row] + 1),
                *(shift.coef, shift.t_stat, shift in partners, ", ".join(partners.get(shift, []))),
            )
            for model, variable, shift in found
        ]
        frame = pd.DataFrame(rows, columns=list(_COBREAKING)).astype(_COBREAKING)
        frame.insert(4, "date", tested.timeline.dates[[shift.row for *_, shift in found]])
        return frame

    @public
    def summary(self) -> Summary:
        """The null, each model's diagnostics and dates, the statistics and the verdict.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX. A test that equals an earlier one
            is left out; `tests` has them all.
        """
        tested = self._tested
        fields = [
            ("Dependent var.", tested.response),
            ("Sample", tested.timeline.extent()),
            ("Marginal models", self._search),
        ]
        blocks: list[Block] = [Fields(tuple(fields)), null_hypothesis(tested)]
        blocks += [
            f"The marginal model of {marginal.variable} has "
            f"{listing(marginal.regressors, 12) or 'no regressors'}"
            f"{'.' if marginal.shifts else ', and no break or outlier.'}"
            for marginal in tested.marginals
        ]
        diagnostics = self.diagnostics.map(format_pvalue)
        diagnostics.columns = pd.Index([f"AR({AR_LAGS})", "ARCH(1)", "Normality"])
        diagnostics.index = pd.Index([f"{name} ({model})" for model, name in diagnostics.index])
        blocks += [table("Residual diagnostics, p-values", diagnostics), *self._dates()]
        blocks += self._statistics()
        return Summary("Test of super exogeneity", [*blocks, verdict(tested)], self.notes)

    @public
    def plot(self) -> Figure:
        """Each marginal model with its indicators, over the maintained model's residuals.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.report.marks import Mark
        from pygets.stability.sexo.plot import MarginalView, sexo_figure

        def marks(shifts: Sequence[Shift]) -> list[Mark]:
            return [Mark(each.row, each.kind, each.name, abs(each.t_stat)) for each in shifts]

        tested = self._tested
        views = [
            MarginalView(each.variable, each.values, each.fitted, marks(each.shifts))
            for each in tested.marginals
        ]
        return sexo_figure(
            tested.timeline.axis(),
            views,
            tested.response,
            tested.std_resid,
            marks(tested.left_out),
        )

    def _dates(self) -> list[Block]:
        found = self.cobreaking
        if found.empty:
            return []
        timeline = self._tested.timeline
        rows = np.searchsorted(self._tested.rows, found["obs"] - 1)
        shown = found[["variable"]].assign(
            kind=found["kind"].map(_KINDS),
            coef=found["coef"],
            t_stat=found["t_stat"],
            shared=np.where(found["shared"], "yes", ""),
        )
        shown.index = pd.Index([timeline.label(int(row)) for row in rows], name="date")
        heading, remarks = "Breaks and outliers", []
        if len(shown) > _MOST_PRINTED:
            heading += f" (the {_MOST_PRINTED} strongest; all {len(shown)} are in .cobreaking)"
            shown = shown.iloc[np.sort(np.argsort(-np.abs(found["t_stat"]))[:_MOST_PRINTED])]
        if (found["kind"] == "sis").any():
            remarks.append("A step is dated at the first row of its new level.")
        if found["shared"].any():
            remarks.append("The equation's shared indicators are left out of it for the tests.")
        else:
            shown = shown.drop(columns="shared")
        return [table(heading, shown), *([" ".join(remarks)] if remarks else [])]

    def _statistics(self) -> list[Block]:
        tested, tests = self._tested, self.tests.dropna(subset="pvalue")
        if tests.empty:
            return []
        digits = tests["statistic"].map("{:.7g}".format)
        tests = tests[~pd.concat([digits, tests["df"]], axis=1).duplicated()]
        shown = tests[_NUMBERS].assign(df_resid=[format_number(v, 0) for v in tests["df_resid"]])
        meanings = {
            "F": "F adds the marginal models' indicators to the equation.",
            "index": "The index adds their sum, weighted by their coefficients.",
            "double": "The double index adds that sum, and its product with the variable.",
            "vector": "Vector tests give each variable its own indices.",
        }
        if not tests.index.str.contains("(?:^|vector )index").any():
            meanings["double"] = "The double index also adds their product with the variable."
        said = [text for word, text in meanings.items() if tests.index.str.startswith(word).any()]
        if not (tested.robust and tested.faults):
            return [table("Tests", shown), " ".join(said)]
        shown["ordinary p"] = tests["pvalue_ordinary"].map(format_pvalue)
        return [table("Robust tests", shown), " ".join(said), correction(tested.faults)]
