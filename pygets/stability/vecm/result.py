"""The result of `vecm_breaks`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pygets.core.errors import PygetsError
from pygets.core.public import public
from pygets.report.summary import Printable, Summary
from pygets.stability.vecm.findings import VecmFindings
from pygets.stability.vecm.fitted import centred_errors
from pygets.stability.vecm.summary import blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class VecmBreaksResult(VecmFindings, Printable):
    """Tests of several break scenarios in a cointegrated system. :func:`vecm_breaks` makes it.

    The best scenario is the one with the smallest χ² p-value.

    References
    ----------
    Bergamelli, M., Bianchi, A., Khalaf, L. and Urga, G. (2019). Combining p-values to test for
    multiple structural breaks in cointegrated regressions. *Journal of Econometrics* 211, 461–482.

    Examples
    --------
    >>> from pygets import datasets, vecm_breaks
    >>> money = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
    >>> result = vecm_breaks(money, ["1979Q1", "1983Q1"], seasons=4, n_boot=0)
    >>> print(result.break_date, result.new_regime_date)
    1983Q1 1983Q2
    >>> result.fits["1983Q1"].beta.shape  # four variables and a constant, in two regimes
    (5, 2)
    """

    @public
    def summary(self) -> Summary:
        """Report the tests, the verdict, the best scenario's estimates and the checks of the null.

        Returns
        -------
        Summary
            Text that also shows as HTML and exports to LaTeX.
        """
        return Summary("Tests for breaks in a cointegrated system", blocks(self), self.notes)

    @public
    def plot(self) -> "Figure":
        """Draw the scenarios' p-values by date, over the equilibrium errors.

        Returns
        -------
        Figure
            One panel with the p-values and the corrected threshold, and one for each relation.
        """
        from pygets.stability.vecm.plot import scenarios_figure

        outcome, timeline = self._outcome, self._system.timeline
        if outcome.best is None:
            raise PygetsError(f"There is nothing to plot. {self.reason}")
        return scenarios_figure(
            timeline.axis(),
            [self._added(i) for i in range(outcome.n_scenarios)],
            outcome.log_pvalues[: outcome.n_scenarios],
            best=outcome.best,
            log_threshold=self._log_threshold,
            known_rows=outcome.null_breaks,
            null_errors=centred_errors(self.null),
            best_errors=centred_errors(self._fit(outcome.best)),
            centred="co" in outcome.model.deterministic,
        )
