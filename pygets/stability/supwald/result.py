"""The result of `supwald`."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, listing
from pygets.core.options import choice
from pygets.core.public import public
from pygets.inputs.timeline import Timeline
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_pvalue, table
from pygets.stability.supwald.battery import TESTS, BreakTest, SupWaldOptions, Untestable
from pygets.stability.supwald.bootstrap import drawn_critical_value
from pygets.stability.supwald.limit import critical_value
from pygets.stability.supwald.summary import SUBJECTS, disagreements, doubts_about

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = (0.1, 0.05, 0.025, 0.01)


@dataclass(frozen=True, eq=False, repr=False)
class SupWaldResult(Printable):
    """Six tests for one break at an unknown date. :func:`supwald` makes it.

    `tests` holds all six. The other attributes describe the headline test, named by `test`.

    References
    ----------
    Abi Morshed, A., Andreou, E. and Boldea, O. (2018). Structural break tests robust to
    regression misspecification. *Econometrics* 6(2), 27.

    Examples
    --------
    >>> from pygets import datasets, supwald
    >>> result = supwald("flow ~ 1", datasets.load("nile"), ar=[1], test="UM")
    >>> round(result.pvalue, 4), result.break_date
    (0.0035, 1898)
    >>> result.tests["pvalue"].round(3).to_dict()
    {'UM': 0.003, 'UA': 0.087, 'UV': 0.048, 'CM': 0.015, 'CA': 0.096, 'CV': 0.054}
    """

    test: str
    _by_name: dict[str, BreakTest | Untestable]
    _settings: SupWaldOptions
    _response: str
    _names: tuple[str, ...]  # of the regressors
    _timeline: Timeline
    _equation: tuple[Floats, Floats]  # y and x, before any whitening
    notes: tuple[str, ...]

    @property
    def tests(self) -> pd.DataFrame:
        """One row for each test.

        The columns are ``statistic``, ``df``, ``pvalue``, ``break_date``, ``new_regime_date``,
        ``vcov_type``, ``pvalue_method`` ("limit", "simulated" or "bootstrap"), ``pvalue_limit``
        (the p-value without a bootstrap) and ``reason`` (why a row is NaN, or empty).
        """
        frame = pd.DataFrame([self._row(name) for name in TESTS], dtype=object)
        numbers = dict.fromkeys(("statistic", "df", "pvalue", "pvalue_limit"), float)
        return frame.astype(numbers).set_axis(pd.Index(TESTS, name="test"))

    @property
    def statistic(self) -> float:
        """The supremum of the Wald path, or the average that `functional` asked for."""
        test = self._by_name[self.test]
        return test.statistic if isinstance(test, BreakTest) else np.nan

    @property
    def pvalue(self) -> float:
        """From the bootstrap if there was one, and otherwise from the limiting distribution."""
        test = self._by_name[self.test]
        return test.pvalue if isinstance(test, BreakTest) else np.nan

    @property
    def df(self) -> float:
        """The number of coefficients tested."""
        test = self._by_name[self.test]
        return test.model.df if isinstance(test, BreakTest) else np.nan

    @property
    def reason(self) -> str:
        """Why the test could not be computed; empty if it could."""
        test = self._by_name[self.test]
        return test.reason if isinstance(test, Untestable) else ""

    @property
    def nobs(self) -> int:
        """The number of rows left after lags."""
        return len(self._timeline)

    @property
    def break_date(self) -> Hashable:
        """The last date of the old regime, where the Wald path peaks."""
        return self._row(self.test)["break_date"]

    @property
    def new_regime_date(self) -> Hashable:
        """The first date of the new regime, which is how `isat` names a step."""
        return self._row(self.test)["new_regime_date"]

    @property
    def path(self) -> pd.Series[float]:
        """The Wald statistic by last date of the old regime. NaN at the dates trimmed away."""
        values, test = np.full(self.nobs, np.nan), self._by_name[self.test]
        if isinstance(test, BreakTest):
            values[test.model.splits - 1] = test.wald
        return pd.Series(values, index=self._timeline.index.copy(), name=self.test)

    @property
    def critical_values(self) -> pd.Series[float]:
        """By significance level, from the same distribution as `pvalue`."""
        test = self._by_name[self.test]
        values = [
            self._critical_value(test, level) if isinstance(test, BreakTest) else np.nan
            for level in _LEVELS
        ]
        return pd.Series(values, index=pd.Index(_LEVELS, name="level"), name=self.test)

    @public
    def summary(self) -> Summary:
        """The six tests, the verdict of the headline test, and what any disagreement means.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        tests, settings = self.tests, self._settings
        shown = tests[["statistic", "df", "pvalue"]].copy()
        if (drawn := tests["pvalue_method"] == "bootstrap").any():
            shown["in limit"] = tests["pvalue_limit"].map(format_pvalue).where(drawn, "")
        shown = shown.assign(
            vcov=tests["vcov_type"], **{"strongest break": [self._dated(name) for name in TESTS]}
        )
        blocks: list[Block] = [
            self._fields(),
            table("", shown),
            "U: unconditional, on the series itself. C: conditional on the regressors. M: mean or "
            "coefficients. A: absolute residuals. V: squared residuals.",
            self._verdict(),
            *disagreements(
                dict(zip(TESTS, tests["pvalue"], strict=True)), settings.mean_break is not None
            ),
        ]
        title = f"{settings.functional.capitalize()}-Wald tests for a break at an unknown date"
        return Summary(title, blocks, self.notes)

    @public
    def plot(self, test: str | None = None) -> Figure:
        """The Wald path against its 5% critical value, over the two regimes at its peak.

        For CM with regressors, the regimes are shown by their fit and their coefficients: the
        six that change most, if there are more. The other tests show two means.

        Parameters
        ----------
        test
            Any of the six tests. The default is the headline test.

        Returns
        -------
        Figure
            A matplotlib figure.
        """
        from pygets.stability.supwald.plot import regime_view, wald_figure

        name = self.test if test is None else choice("test", test, TESTS)
        shown = self._by_name[name]
        if isinstance(shown, Untestable):
            raise PygetsError(f"{name} was not computed, so it has no plot. {shown.reason}")
        if self._settings.functional == "sup":
            threshold = self._critical_value(shown, LEVEL)
        else:
            threshold = critical_value(LEVEL, shown.model.df, self._settings.trim)
        errors = "deviations" if name[0] == "U" else "residuals"
        prefix = {"M": "", "A": f"Absolute {errors} of ", "V": f"Squared {errors} of "}[name[1]]
        has_regressors = name == "CM" and shown is not self._by_name["UM"]
        return wald_figure(
            self._timeline.axis(),
            self._equation[0] if has_regressors else shown.series,
            shown.wald,
            first_row=shown.model.first - 1,
            break_row=shown.split - 1,
            threshold=threshold,
            titles=(f"{name}: peak at {self._dated(name)}", prefix + self._response),
            regimes=regime_view(shown, self._names, self._equation[1]) if has_regressors else None,
        )

    def _row(self, name: str) -> dict[str, Hashable]:
        test = self._by_name[name]
        done = test if isinstance(test, BreakTest) else None
        return {
            "statistic": done.statistic if done else np.nan,
            "df": done.model.df if done else np.nan,
            "pvalue": done.pvalue if done else np.nan,
            "break_date": self._timeline.date(done.split - 1) if done else None,
            "new_regime_date": self._timeline.date(done.split) if done else None,
            "vcov_type": done.vcov_type if done else "",
            "pvalue_method": done.pvalue_method if done else "",
            "pvalue_limit": done.pvalue_limit if done else np.nan,
            "reason": test.reason if isinstance(test, Untestable) else "",
        }

    def _critical_value(self, test: BreakTest, level: float) -> float:
        if test.null_draws is None:
            return critical_value(level, test.model.df, self._settings.trim)
        return drawn_critical_value(level, test.null_draws)

    def _dated(self, name: str) -> str:
        test = self._by_name[name]
        return self._timeline.break_label(test.split - 1) if isinstance(test, BreakTest) else ""

    def _fields(self) -> Fields:
        settings, timeline = self._settings, self._timeline
        source = "limiting distribution"
        if settings.functional != "sup":
            source += f" ({settings.n_sim:,} draws)"
        drawn = {
            name: each
            for name, each in self._by_name.items()
            if isinstance(each, BreakTest) and each.bootstrap
        }
        if drawn:
            last = list(drawn.values())[-1]
            boot = f"{last.bootstrap} bootstrap ({last.n_draws:,} draws)"
            source = f"{' and '.join(drawn)}, {boot}; others, {source}"
        items = [
            ("Dependent var.", self._response),
            ("Sample", timeline.extent()),
            ("Trimming", f"{100 * settings.trim:g}% at each end"),
            ("P-values", source),
        ]
        items += [
            (f"Lags of the errors in {name}'s bootstrap", listing(each.error_lags, 8))
            for name, each in drawn.items()
            if each.error_lags
        ]
        for names in (("UA", "UV"), ("CA", "CV")):
            test = self._by_name[names[0]]
            if isinstance(test, BreakTest) and test.mean_split is not None:
                date = timeline.break_label(test.mean_split - 1)
                items.append((f"Mean break allowed in {' and '.join(names)}", date))
        return Fields(tuple(items))

    def _verdict(self) -> str:
        null = f"Null hypothesis of {self.test}: no break in {SUBJECTS[self.test]}."
        if self.reason:
            return f"{null} It could not be tested."
        test = self._by_name[self.test]
        least = isinstance(test, BreakTest) and self.pvalue == 1 / (test.n_draws + 1) < 1
        pvalue = f"{self.pvalue:.2g}, the least that the draws allow" if least else None
        evidence = f"at the {LEVEL:.0%} level (p-value {pvalue or format_pvalue(self.pvalue)})"
        doubtful = doubts_about(self.test, test, self._settings)
        caveat = " This verdict is doubtful: see the notes below." if doubtful else ""
        if self.pvalue > LEVEL:
            return f"{null} It is not rejected {evidence}.{caveat}"
        date = self._dated(self.test)
        return f"{null} It is rejected {evidence}, most strongly at {date}.{caveat}"
