"""From a conditional model and its saturated marginals to everything that the result reports."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints
from pygets.core.diagnostics import ar_check, arch_check, normality_check
from pygets.core.ols import Ols
from pygets.inputs.design import Design
from pygets.inputs.timeline import Timeline
from pygets.report.summary import LEVEL
from pygets.stability.sexo.errors import Faults, find_correction
from pygets.stability.sexo.shifts import Marginal, Shift, dated_shifts, shared_with
from pygets.stability.sexo.statistics import HEADLINE, AddedColumnsTest, Maintained, run_tests


@dataclass(frozen=True, eq=False)
class Match:
    """An indicator of the conditional model that marks the same event as a marginal's."""

    variable: str
    marginal: Shift
    own: Shift


@dataclass(frozen=True, eq=False)
class Evidence:
    response: str
    timeline: Timeline
    rows: Ints  # where the sample lies in the data
    marginals: tuple[Marginal, ...]
    own: tuple[Shift, ...]  # the conditional model's dated indicators
    matches: tuple[Match, ...]
    maintained: tuple[str, ...]  # the regressors of the maintained model
    std_resid: Floats  # its residuals; zero if the fit is exact
    ordinary: dict[str, AddedColumnsTest]
    corrected: dict[str, AddedColumnsTest]  # the same tests, if the errors need no correction
    faults: Faults | None
    robust: bool  # which of the two is reported
    absorbed: tuple[str, ...]  # marginal indicators that the user's own dummies stand in for

    @property
    def outcomes(self) -> dict[str, AddedColumnsTest]:
        return self.corrected if self.robust else self.ordinary

    @property
    def left_out(self) -> list[Shift]:
        shared = {match.own for match in self.matches}
        return [shift for shift in self.own if shift in shared]


def weigh(design: Design, marginals: Sequence[Marginal], robust: bool) -> Evidence:
    """Take the shared indicators out of the conditional model, and test the marginals' in it."""
    own = dated_shifts(design, Ols()(design.y, design.x), design.rows, design.rows)
    matches = tuple(
        Match(marginal.variable, shift, partner)
        for marginal in marginals
        for shift in marginal.shifts
        for partner in shared_with(shift, own, design.nobs)
    )
    shared = {match.own.position for match in matches}
    kept = design.select([j for j in range(len(design.columns)) if j not in shared])
    maintained = Maintained(kept.y, kept.x)
    rss = float(maintained.resid @ maintained.resid)
    scale = np.sqrt((kept.nobs - len(kept.columns)) / rss) if rss > maintained.floor else 0.0
    ordinary = run_tests(maintained, marginals)
    # Ordinary tests need the errors looked at only to warn of a rejection.
    matters = robust or ordinary[HEADLINE].pvalue <= LEVEL
    corrected, faults = (find_correction(kept, marginals) if matters else None) or (None, None)
    return Evidence(
        design.response,
        design.timeline,
        design.rows,
        tuple(marginals),
        tuple(own),
        matches,
        tuple(kept.names),
        maintained.resid * scale,
        ordinary,
        run_tests(corrected, marginals) if corrected else ordinary,
        faults,
        robust,
        _absorbed(kept, marginals),
    )


def _absorbed(design: Design, marginals: Sequence[Marginal]) -> tuple[str, ...]:
    dummies = [
        j
        for j, column in enumerate(design.columns)
        if (column.indicator is None or column.indicator.row is None)
        and len(np.unique(design.x[:, j])) <= 2
    ]
    basis = np.linalg.qr(design.x[:, dummies])[0]
    names = []
    for marginal in marginals:
        left = ((marginal.columns - basis @ (basis.T @ marginal.columns)) ** 2).sum(axis=0)
        spread = marginal.columns.var(axis=0) * design.nobs
        # A dummy that is a row or two off a step leaves only those rows of it.
        for shift, rest, whole in zip(marginal.shifts, left, spread, strict=True):
            if rest <= min(2.0 + 1e-9, whole / 3):
                names.append(f"{shift.name} of {marginal.variable}")
    return tuple(names)


AR_LAGS = 4
_CHECKS = {
    "ar_pvalue": ar_check(AR_LAGS),
    "arch_pvalue": arch_check(1),
    "normality_pvalue": normality_check(),
}


def diagnostics_table(evidence: Evidence) -> pd.DataFrame:
    rows = [marginal_pvalues(marginal) for marginal in evidence.marginals]
    resid = evidence.ordinary[HEADLINE].resid
    exact = not evidence.std_resid.any() or evidence.ordinary[HEADLINE].statistic > 1e12
    rows.append(_pvalues(evidence.std_resid if resid is None else resid, exact))
    labels = [("marginal", marginal.variable) for marginal in evidence.marginals]
    labels.append(("conditional", evidence.response))
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(labels, names=["model", "variable"]))


def marginal_pvalues(marginal: Marginal) -> dict[str, float]:
    resid = marginal.values - marginal.fitted
    resid = resid[np.isfinite(resid)]
    return _pvalues(resid, exact=resid.std() <= 1e-14 * np.nanmax(np.abs(marginal.values)))


def _pvalues(resid: Floats, exact: bool) -> dict[str, float]:
    """An exact fit leaves rounding errors, whose pattern means nothing."""
    if exact:
        return dict.fromkeys(_CHECKS, np.nan)
    return {name: check.row(resid / resid.std()).pvalue for name, check in _CHECKS.items()}
