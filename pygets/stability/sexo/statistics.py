"""The F tests of the marginal models' indicators in the conditional model, and its diagnostics."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.diagnostics import ar_check, arch_check, normality_check
from pygets.core.error_model import ErrorModel
from pygets.core.ols import Ols, independent_columns, rounding_rss
from pygets.inputs.design import Design
from pygets.inputs.timeline import Timeline
from pygets.report.summary import LEVEL
from pygets.stability.sexo.correction import FEWEST_SPARE_ROWS, ErrorFaults, find_correction
from pygets.stability.sexo.marginals import Marginal, Shift, dated_shifts, shared_with

HEADLINE = "F"
JOINT_TESTS = (HEADLINE, "index", "double-index")


@dataclass(frozen=True, eq=False)
class AddedColumnsTest:
    """One test of added columns. With a reason, the numbers are NaN."""

    statistic: float = np.nan
    df: float = np.nan
    df_resid: float = np.nan
    pvalue: float = np.nan
    reason: str = ""
    resid: Floats | None = None  # with the columns added


class MaintainedModel:
    """The regression to which every test adds its columns, after `transform` if y and x had one."""

    def __init__(
        self, y: Floats, x: Floats, transform: Callable[[Floats], Floats] | None = None
    ) -> None:
        self.x, self.floor, self.transform = x, rounding_rss(y), transform
        self.resid = y - x @ Ols()(y, x).params

    def test(self, added: Floats) -> AddedColumnsTest:
        """The F test of those columns of `added` that are linearly independent."""
        n, k = self.x.shape
        added = self.transform(added) if self.transform else added
        if self.resid @ self.resid <= self.floor:
            return AddedColumnsTest(
                reason="The conditional model fits exactly, so it has no errors to test. Check "
                "that the response is not built from the regressors."
            )
        independent = independent_columns(np.hstack([self.x, added]))[k:]
        df = int(independent.sum())
        if df == 0:
            return AddedColumnsTest(
                reason="The conditional model's regressors already span the marginal indicators "
                "to seven digits, so nothing is left to test. If it has dummies for those dates, "
                "fit it without them."
            )
        if k + df >= n:
            return AddedColumnsTest(
                reason=f"The conditional model has no room for {added.shape[1]} more columns "
                f"beside its {k} regressors in {n} rows. Use a smaller t_pval or fewer "
                "variables, or read the index tests."
            )
        basis = np.linalg.qr(np.hstack([self.x, added[:, independent]]))[0]
        scores = basis.T @ self.resid
        resid = self.resid - basis @ scores
        variance = max(float(resid @ resid), self.floor) / (n - k - df)
        statistic = float(scores[k:] @ scores[k:]) / df / variance
        pvalue = float(special.fdtrc(df, n - k - df, statistic))
        return AddedColumnsTest(statistic, df, n - k - df, pvalue, resid=resid)


def run_tests(
    maintained: MaintainedModel, marginals: Sequence[Marginal]
) -> dict[str, AddedColumnsTest]:
    """By the labels of `SexoResult.tests`: the joint tests, each variable's, the vector tests."""
    shifted = [marginal for marginal in marginals if marginal.shifts]
    alone = {marginal.variable: _alone(maintained, marginal) for marginal in marginals}
    if len(shifted) > 1:
        indices = np.column_stack([marginal.index for marginal in shifted])
        products = sum(np.nan_to_num(marginal.values) * marginal.index for marginal in shifted)
        summed = np.column_stack([indices.sum(axis=1), products])
        union = np.hstack([marginal.columns for marginal in shifted])
        pairs = np.hstack([_both_indices(marginal) for marginal in shifted])
        joint = [maintained.test(added) for added in (union, summed[:, :1], summed)]
        vector = [maintained.test(added) for added in (indices, pairs)]
    else:
        joint = alone[shifted[0].variable] if shifted else [_no_break("any marginal model")] * 3
        vector = joint[1:]
    tests = dict(zip(JOINT_TESTS, joint, strict=True))
    for variable, found in alone.items():
        tests |= {f"{t}: {variable}": each for t, each in zip(JOINT_TESTS, found, strict=True)}
    return tests | {"vector index": vector[0], "vector double-index": vector[1]}


def _alone(maintained: MaintainedModel, marginal: Marginal) -> list[AddedColumnsTest]:
    if not marginal.shifts:
        return [_no_break(f"the marginal model of {marginal.variable}")] * 3
    both = _both_indices(marginal)
    return [maintained.test(added) for added in (marginal.columns, both[:, :1], both)]


def _both_indices(marginal: Marginal) -> Floats:
    # Centring leaves the pair's span alone, and stops a large level from making it collinear.
    centred = np.nan_to_num(marginal.values - np.nanmean(marginal.values))
    return np.column_stack([marginal.index, marginal.index * centred])


def _no_break(where: str) -> AddedColumnsTest:
    return AddedColumnsTest(
        reason=f"No break or outlier was found in {where}, so the test has nothing to work with. "
        "Try a larger t_pval, or a sample in which the regressors shift."
    )


@dataclass(frozen=True, eq=False)
class SharedShift:
    """An indicator of the conditional model that marks the same event as a marginal's."""

    variable: str
    marginal: Shift
    own: Shift


@dataclass(frozen=True, eq=False)
class SexoStatistics:
    """Everything that the result reports."""

    response: str
    timeline: Timeline
    rows: Ints  # where the sample lies in the data
    marginals: tuple[Marginal, ...]
    own: tuple[Shift, ...]  # the conditional model's dated indicators
    matches: tuple[SharedShift, ...]
    maintained: tuple[str, ...]  # the regressors of the maintained model
    std_resid: Floats  # its residuals; zero if the fit is exact
    ordinary: dict[str, AddedColumnsTest]
    corrected: dict[str, AddedColumnsTest]  # the same tests, if the errors need no correction
    faults: ErrorFaults | None
    errors: ErrorModel | None  # the fit's own, estimated beside the marginal indicators
    robust: bool  # which of the two is reported
    absorbed: tuple[str, ...]  # marginal indicators that the user's own dummies stand in for

    @property
    def tests(self) -> dict[str, AddedColumnsTest]:
        return self.corrected if self.robust else self.ordinary

    @property
    def left_out(self) -> list[Shift]:
        shared = {match.own for match in self.matches}
        return [shift for shift in self.own if shift in shared]


def sexo_statistics(
    design: Design, marginals: Sequence[Marginal], errors: ErrorModel | None, robust: bool
) -> SexoStatistics:
    """Take the shared indicators out of the conditional model, and test the marginals' in it."""
    whiten = errors or ErrorModel(design.rows)
    own = dated_shifts(design, Ols()(whiten(design.y), whiten(design.x)), design.rows, design.rows)
    matches = tuple(
        SharedShift(marginal.variable, shift, partner)
        for marginal in marginals
        for shift in marginal.shifts
        for partner in shared_with(shift, own, design.nobs)
    )
    shared = {match.own.position for match in matches}
    kept = design.select([j for j in range(len(design.columns)) if j not in shared])
    if errors:
        whiten = errors = _refitted(errors, design, marginals)
    maintained = MaintainedModel(whiten(kept.y), whiten(kept.x), errors)
    rss = float(maintained.resid @ maintained.resid)
    scale = np.sqrt((kept.nobs - len(kept.columns)) / rss) if rss > maintained.floor else 0.0
    ordinary = run_tests(maintained, marginals)
    # Ordinary tests need the errors looked at only to warn of a rejection.
    matters = robust or ordinary[HEADLINE].pvalue <= LEVEL
    fix = find_correction(kept, marginals, whiten) if matters else None
    return SexoStatistics(
        design.response,
        design.timeline,
        design.rows,
        tuple(marginals),
        tuple(own),
        matches,
        tuple(kept.names),
        maintained.resid * scale,
        ordinary,
        run_tests(MaintainedModel(fix.y, fix.x, fix.transform), marginals) if fix else ordinary,
        fix.faults if fix else None,
        errors,
        robust,
        _absorbed(kept, marginals),
    )


def _refitted(errors: ErrorModel, design: Design, marginals: Sequence[Marginal]) -> ErrorModel:
    """Beside the marginal shifts, so that a failure is not taken for persistence.

    Their impulses stay out: lags fitted around them would favour a rejection.
    """
    added = np.hstack([marginal.columns for marginal in marginals])
    x = np.hstack([design.x, added[:, np.count_nonzero(added, axis=0) > 1]])
    x = x[:, independent_columns(x)]
    has_room = design.nobs - x.shape[1] >= FEWEST_SPARE_ROWS
    return errors.refit(design.y, x, restricted=True) if errors.n_params and has_room else errors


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


def diagnostics_table(tested: SexoStatistics) -> pd.DataFrame:
    rows = [marginal_pvalues(marginal) for marginal in tested.marginals]
    resid = tested.ordinary[HEADLINE].resid
    exact = not tested.std_resid.any() or tested.ordinary[HEADLINE].statistic > 1e12
    rows.append(_pvalues(tested.std_resid if resid is None else resid, exact))
    labels = [("marginal", marginal.variable) for marginal in tested.marginals]
    labels.append(("conditional", tested.response))
    return pd.DataFrame(rows, pd.MultiIndex.from_tuples(labels, names=["model", "variable"]))


def marginal_pvalues(marginal: Marginal) -> dict[str, float]:
    resid = marginal.resid
    return _pvalues(resid, exact=resid.std() <= 1e-14 * np.nanmax(np.abs(marginal.values)))


def _pvalues(resid: Floats, exact: bool) -> dict[str, float]:
    """An exact fit leaves rounding errors, whose pattern means nothing."""
    if exact:
        return dict.fromkeys(_CHECKS, np.nan)
    return {name: check.row(resid / resid.std()).pvalue for name, check in _CHECKS.items()}
