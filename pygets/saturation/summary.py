"""What saturation adds to the printed mean equation."""

from collections.abc import Sequence

from pygets.core.errors import listing
from pygets.core.estimate import Support
from pygets.regression.internals import allows, design_of
from pygets.regression.summary import mean_summary
from pygets.report.summary import Block, Summary
from pygets.saturation.errors.result import error_blocks, errors_of, fading_blocks
from pygets.saturation.internals import (
    Saturated,
    candidates_of,
    indicators_of,
    is_reduced,
    offered_regressors,
    plan_of,
    selection_level,
    stages_of,
)
from pygets.selection.record import record_of

_LISTED = 40  # dropped regressors, which is a few lines


def isat_summary(fit: Saturated, tests: Sequence[Block]) -> Summary:
    plan = plan_of(fit)
    if is_reduced(fit):
        errors = fading_blocks(fit) + ([] if plan.errors is None else error_blocks(errors_of(fit)))
        return mean_summary(fit, specific=True, tests=errors)
    shown = plan.refine or stages_of(fit)
    refined = plan.refine and plan.method != "direct"
    header = [("Search", plan.method + ", refined" * refined)] if shown else []
    if (level := selection_level(fit)) is not None:
        header = [("Search", f"general to specific, regressors at {level:g}")]
    if plan.errors is not None:
        tests = [*fading_blocks(fit), *error_blocks(errors_of(fit)), *tests]
    return mean_summary(fit, specific=True, header=header, tests=tests, remarks=_remarks(fit))


def _remarks(fit: Saturated) -> list[str]:
    options, indicators, offered = (
        record_of(fit).options,
        indicators_of(fit),
        offered_regressors(fit),
    )
    dropped = [name for name in offered if name not in fit.params.index]
    remarks, stayed = [], len(offered) - len(dropped)
    if offered:
        rest = f" Dropped: {listing(dropped, _LISTED)}." if dropped else ""
        remarks.append(f"Regressors offered: {len(offered)}, of which {stayed} stayed.{rest}")
    elif selection_level(fit) is not None:
        remarks.append("select had no regressors to choose among. Add some, or keep fewer.")
    if (indicators or stayed) and allows(fit, Support.LEAST_SQUARES):
        remarks.append(
            "These p-values ignore the search; inference() gives ones that allow for it."
        )
    if weak := int((fit.pvalues[list(indicators)] > options.t_pval).sum()):
        cause = (
            "" if plan_of(fit).refine else " refine=True drops those that do not earn their place."
        )
        verb = "indicator has a p-value" if weak == 1 else "indicators have p-values"
        remarks.append(f"{weak} retained {verb} above t_pval = {options.t_pval:g}.{cause}")
    if not candidates_of(fit).kinds:
        if offered:
            return remarks
        remarks.append(
            "No indicators were offered, so nothing was searched for. Set iis=True for outliers, "
            "sis=True for steps or tis=True for broken trends."
        )
    elif not len(indicators):
        remarks.append(f"No indicator was retained at t_pval = {options.t_pval:g}.")
    elif design_of(fit).timeline.counted and any(
        each.row is not None for each in indicators.values()
    ):
        remarks.append(
            "The data have no dates, so indicators are named by their row, counting from 1 and "
            "including any rows lost to lags."
        )
    return remarks
