"""The verdict in words, and the doubts that go with it."""

import numpy as np

from pygets.core.errors import InferenceWarning, listing, warn
from pygets.core.estimate import critical_t
from pygets.core.residuals import SLOW_ERRORS
from pygets.report.summary import LEVEL
from pygets.report.tables import format_pvalue
from pygets.stability.sexo.correction import ErrorFaults
from pygets.stability.sexo.marginals import impulse_runs
from pygets.stability.sexo.statistics import HEADLINE, JOINT_TESTS, SexoStatistics, marginal_pvalues

_AUTOCORRELATION_LEVEL = 0.01  # strict, as each marginal model is tested


def null_hypothesis(tested: SexoStatistics) -> str:
    names = [marginal.variable for marginal in tested.marginals]
    subject = f"{names[0]} is" if len(names) == 1 else f"{listing(names[:-1])} and {names[-1]} are"
    process = "its process" if len(names) == 1 else "their processes"
    return (
        f"Null hypothesis: {subject} super exogenous for the parameters of the equation for "
        f"{tested.response}, so shifts in {process} do not shift the equation."
    )


def verdict(tested: SexoStatistics) -> str:
    test = tested.tests[HEADLINE]
    if test.reason:
        return f"There is no verdict, for or against. {test.reason}"
    pvalue = format_pvalue(test.pvalue)
    figures = (
        f"at the {LEVEL:.0%} level: F({test.df:.0f}, {test.df_resid:.0f}) = {test.statistic:.2f}, "
        f"p-value {pvalue}."
    )
    if test.pvalue > LEVEL:
        scope = "The test speaks only for shifts like those in this sample."
        if tested.absorbed:
            scope = f"But the test could not use {listing(tested.absorbed)}: see the note."
        return f"Super exogeneity is not rejected {figures} {_dissent(tested)}{scope}"
    return (
        f"Super exogeneity is rejected {figures} The equation shifts at dates when the marginal "
        f"models do, so it may mislead about a change of policy. {_dissent(tested)}".rstrip()
        + " This verdict is doubtful: see the notes below." * bool(_doubts(tested))
    )


def _dissent(tested: SexoStatistics) -> str:
    """What the index tests say, if they disagree with the F test."""
    pvalues = {name: tested.tests[name].pvalue for name in JOINT_TESTS[1:]}
    rejecting = {name: p for name, p in pvalues.items() if p <= LEVEL}
    if tested.tests[HEADLINE].pvalue > LEVEL and rejecting:
        name = min(rejecting, key=lambda each: rejecting[each])
        return (
            f"The tests disagree: the {name} test rejects (p-value "
            f"{format_pvalue(rejecting[name])}). It has more power when the equation shifts in "
            "proportion to the regressors, so do not count on super exogeneity. "
        )
    if tested.tests[HEADLINE].pvalue <= LEVEL and not rejecting and pvalues["index"] > LEVEL:
        return (
            "The tests disagree: neither index test rejects (p-value of the index "
            f"{format_pvalue(pvalues['index'])}). So the equation does not shift in proportion to "
            "the regressors, and a few of their dates may account for the rejection. "
        )
    return ""


def correction(faults: ErrorFaults) -> str:
    """What the robust tests did, and why."""
    steps = []
    if faults.ar.any():
        terms = [f"{value:.2f} at lag {k}" for k, value in enumerate(faults.ar, 1) if value]
        steps.append(f"filter out an autoregression ({listing(terms)})")
    if faults.weighted:
        steps.append("weight each row by its local variance")
    if faults.ranked:
        steps.append("replace the errors by the normal scores of their ranks")
    dropped = f" The equation then has no need of {listing(faults.dropped)}."
    return (
        f"The equation's errors show {' and '.join(faults.names)}, so the tests "
        f"{', then '.join(steps)}.{dropped * bool(faults.dropped)}"
    )


def cautions(tested: SexoStatistics, t_pval: float, saturated: bool) -> list[str]:
    """Notes on what else could explain the verdict. `saturated` is about the conditional model."""
    test = tested.tests[HEADLINE]
    if test.resid is None:
        return []
    if test.pvalue > LEVEL:
        weak = (
            "The marginal indicators are about as few and as small as chance alone would give, so "
            "the test has little power here."
        )
        absorbed = (
            f"The model's own dummies stand in for {listing(tested.absorbed)}, so a shift of the "
            "equation there is not tested. If those dummies matter, that is itself evidence "
            "against super exogeneity. Leave them out, and let isat find the equation's breaks."
        )
        doubts = [warn(absorbed, InferenceWarning)] if tested.absorbed else []
        if tested.ordinary[HEADLINE].pvalue <= LEVEL:
            doubts.append(
                "The ordinary F test rejects, but errors like these often make it do so by "
                "chance. The robust test cannot tell a failure on a few rows from such chance."
            )
        return doubts + [weak] * _like_chance(tested, t_pval) + _hiding_run(tested)
    notes = []
    if not saturated:
        notes.append(
            "The conditional model was not saturated, so a break of its own, unrelated to the "
            "marginal models, could also cause this rejection. To allow for one, test an isat fit."
        )
    return notes + [warn(doubt, InferenceWarning) for doubt in _doubts(tested)]


def _doubts(tested: SexoStatistics) -> list[str]:
    """What could make a rejection spurious."""
    faults, doubts = tested.faults, []
    if faults and not tested.robust:
        doubts.append(
            f"The equation's errors show {' and '.join(faults.names)}, which can make this test "
            "reject far too often. With robust=True the p-value is "
            f"{format_pvalue(tested.corrected[HEADLINE].pvalue)}."
        )
    elif faults and faults.weighted:
        doubts.append(
            "The variance of the equation's errors changes. Weights mend most of the harm, but "
            "the p-value can still be too small if the regressors are volatile at the same "
            "times. See in plot() whether the marginal dates crowd into a volatile spell."
        )
    elif faults and faults.ar.sum() > SLOW_ERRORS:
        doubts.append(
            "The equation's errors are so strongly autocorrelated that the p-value can still be "
            'too small. Fit the equation with errors="auto", or difference the variables.'
        )
    for marginal in tested.marginals:
        pvalue = marginal_pvalues(marginal)["ar_pvalue"]
        has_steps = any(shift.kind != "iis" for shift in marginal.shifts)
        if has_steps and not marginal.by_default and pvalue < _AUTOCORRELATION_LEVEL:
            doubts.append(
                f"The marginal model of {marginal.variable} has autocorrelated residuals (p-value "
                f"{format_pvalue(pvalue)}), so its steps may only trace the series' persistence. "
                "Give it more lags with marginal=."
            )
    return doubts


def _hiding_run(tested: SexoStatistics) -> list[str]:
    """Impulses that stay in the maintained model take their rows out of the test."""
    left_out = tested.left_out
    runs = impulse_runs([s.row for s in tested.own if s.kind == "iis" and s not in left_out])
    if not runs:
        return []
    run = max(runs, key=len)
    first, last = (tested.timeline.label(int(row)) for row in run[[0, -1]])
    return [
        f"The conditional model keeps a run of {len(run)} impulses from {first} to {last}, which "
        "can hide a shift from the test. Fit it with sis=True and refine=True."
    ]


def _like_chance(tested: SexoStatistics, t_pval: float) -> bool:
    sizes = np.abs([shift.t_stat for each in tested.marginals for shift in each.shifts])
    dates = len(tested.rows) * len(tested.marginals)
    largest_by_chance = critical_t(LEVEL / dates, len(tested.rows))
    return bool(len(sizes) <= 2 * t_pval * dates + 1 and sizes.max() < largest_by_chance)
