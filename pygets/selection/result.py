"""The result of `getsm` and `getsv`."""

from dataclasses import dataclass

from pygets.core.public import public
from pygets.regression.result import ArxResult
from pygets.regression.summary import mean_summary
from pygets.report.summary import Summary
from pygets.selection.record import Record, Selected


@dataclass(frozen=True, eq=False, repr=False)
class GetsResult(ArxResult, Selected):
    """The model that `getsm` or `getsv` selected, with the search's paths and terminals.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> fit = arx("flow ~ 1", datasets.load("nile"), ar=[1, 2, 3]).gets()
    >>> fit.terminals
    [['mconst', 'ar1'], ['mconst', 'ar1', 'ar2']]
    """

    _record: Record

    @public
    def summary(self) -> Summary:
        """R's printed table.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        return mean_summary(self, specific=True)
