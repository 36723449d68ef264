"""The result of `getsm` and `getsv`, and the call that repeats it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.regression.recipe import Call, Recipe, Repeated, Repetition, Specification, followed_by
from pygets.regression.result import ArxResult
from pygets.regression.summary import mean_summary
from pygets.report.summary import Summary
from pygets.search.multipath import search
from pygets.search.transformed import plain_regression
from pygets.selection.record import Record, Selected


@dataclass(frozen=True, eq=False)
class GetsCall(Call):
    """A call of `getsm`. Any error model of the general model is held fixed."""

    record: Record

    def on_each(
        self, samples: Sequence[Repetition], models: Sequence[Specification]
    ) -> Sequence[Repeated]:
        return [self._select(model) for model in models]

    def _select(self, model: Specification) -> Specification:
        design = model.design
        estimation = replace(self.estimation, transform=model.estimation.transform)
        if (variance := estimation.variance) is not None:
            rows = np.searchsorted(self._general.rows, design.rows)
            cut = replace(variance.model, exogenous=variance.model.exogenous[rows])
            estimation = replace(estimation, variance=replace(variance, model=cut))
        options = replace(self.record.options, estimator=estimation.naming(design).estimator)
        y, x, plain = plain_regression(design.y, design.x, options)
        found = search(y, x, self._kept(design), plain)
        # As in getsm, a general model that fails a diagnostic stands.
        specific = design.select(found.columns) if found.terminals else design
        return Specification(specific, lambda: estimation)

    def _kept(self, design: Design) -> list[int]:
        """By name, except that to keep all the indicators means whichever the search finds."""
        general, keep = self._general, self.record.keep
        names, indicators = {general.names[j] for j in keep}, general.positions("indicator")
        if indicators and set(indicators) <= set(keep):
            names |= {design.names[j] for j in design.positions("indicator")}
        return [j for j, name in enumerate(design.names) if name in names]

    @property
    def _general(self) -> Design:
        assert self.record.general is not None
        return self.record.general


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

    @property
    def _recipe(self) -> Recipe:
        if (general := self._record.general) is None:  # getsv, which leaves the mean as it is
            return super()._recipe
        return followed_by(self._before, general, GetsCall(self._estimation, self._record))

    @public
    def summary(self) -> Summary:
        """R's printed table.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        return mean_summary(self, specific=True)
