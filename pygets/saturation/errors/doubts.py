"""Data on which the error model cannot tell a break from the noise."""

import math
from itertools import islice

import numpy as np

from pygets.core.arrays import Floats, floats
from pygets.core.error_model import ErrorModel
from pygets.core.ols import Ols, independent_columns
from pygets.core.residuals import LASTING_SHOCKS, WANDERING_ERRORS, geary_excess
from pygets.regression.internals import design_of, estimate_of
from pygets.saturation.errors.options import explosive_root
from pygets.saturation.errors.undone import ends_outside
from pygets.saturation.internals import Saturated, candidates_of, indicators_of
from pygets.saturation.residual_faults import autocorrelation_fault, has_noise
from pygets.search.moves import CROWDED_SHARE
from pygets.search.selection import critical_square
from pygets.selection.record import record_of

_STILL_SHARE = 0.2  # of the rows, that equal both of the two before
_LEAST_INNOVATION = 1e-7  # as a share of the errors' variance
_CLEARLY_BETTER = 4.0  # in −2 ln L
_MANY = 15  # indicators, which a short sample may hold without being crowded
_HEAVY = 2.3  # standard errors: one normal sample in 100
_FAR = 0.5  # of the data's range, between the level and the data at the last row
_WILD = 6.0  # standard deviations
_CLEAR = 3.0  # standard errors


def error_doubts(fit: Saturated, model: ErrorModel) -> list[str]:
    """The first of these faults explains those after it, so only one is named beside the level."""
    checks = (
        _stands_still,
        _explodes,
        _predictable,
        _crowded,
        _drifts,
        _staircase,
        _wild_row,
        _wild_shocks,
        _still_correlated,
    )
    found = (doubt for check in checks if has_noise(fit) and (doubt := check(fit, model)))
    return [*islice(found, 1), *filter(None, [_level_ends_far(fit, model)])]


def _level_ends_far(fit: Saturated, model: ErrorModel) -> str:
    design, level = design_of(fit), float(fit.fittedvalues.iloc[-1])
    kinds = [indicator.kind for indicator in indicators_of(fit).values()]
    trends = "tis" in kinds or len(design.columns) > len(kinds) + 1
    is_far = "sis" in kinds and abs(level - design.y[-1]) > _FAR * np.ptp(design.y)
    if not (model.is_autocorrelated and (is_far or ends_outside(design.y, level, trends=trends))):
        return ""
    remedy = "Model the differences instead."
    if design.feedback:
        remedy = 'Leave the dynamics to the lags, with errors={"ar": 0}.'
    elif "sis" in kinds and "decay" not in candidates_of(fit).kinds:
        remedy = 'Offer shocks that fade, with iis=True and errors="auto".'
    return (
        f"The fitted level ends at {level:.4g}, far from the data's {design.y[-1]:.4g}, and the "
        f"errors make up the difference. Do not read it, or any step, as permanent. {remedy}"
    )


def _stands_still(fit: Saturated, model: ErrorModel) -> str:
    still = np.diff(design_of(fit).y) == 0
    if not (indicators_of(fit) and np.mean(still[1:] & still[:-1]) > _STILL_SHARE):
        return ""
    return (
        f"The series stands still in {still.mean():.0%} of its rows, which no model of normal "
        "errors describes, so any move can count as a break. Aggregate to a frequency at which it "
        "moves, or leave out the still period."
    )


def _explodes(fit: Saturated, model: ErrorModel) -> str:
    design = candidates_of(fit).design
    root = explosive_root(design.y - design.x @ estimate_of(fit).params[: len(design.columns)])
    if root is None:
        return ""
    return (
        f"The series accelerates or explodes (its root is about {root:.3f}), which the error model "
        "cannot follow, so the results are unreliable. Model its logarithm or its growth rate."
    )


def _predictable(fit: Saturated, model: ErrorModel) -> str:
    if model.innovation_share > _LEAST_INNOVATION:
        return ""
    return (
        "The errors follow almost exactly from their own past, so the error model and the standard "
        "errors mean little. Check whether the series is interpolated or computed, or model its "
        "differences."
    )


def _crowded(fit: Saturated, model: ErrorModel) -> str:
    count, level = len(indicators_of(fit)), record_of(fit).options.t_pval
    pool = candidates_of(fit).pool
    by_chance = level * (len(pool) - len(pool.of_kinds("decay")))  # those cost far more
    if count < max(_MANY, CROWDED_SHARE * fit.nobs, 3 * by_chance):
        return ""
    return (
        f"The search kept {count} indicators in {fit.nobs} rows, so the series jumps more often "
        "than a model of breaks can mean. Use a smaller t_pval, or aggregate to a lower frequency."
    )


def _staircase(fit: Saturated, model: ErrorModel) -> str:
    design, kept = design_of(fit), len(candidates_of(fit).design.columns)
    steps = [
        j
        for j, column in enumerate(design.columns)
        if j >= kept and column.indicator and column.indicator.kind == "sis"
    ]
    if not steps or len(candidates_of(fit).pool.of_kinds("drift")):  # the search has weighed it
        return ""
    rival = model(np.column_stack([np.delete(design.x, steps, axis=1), design.times]))
    if not independent_columns(rival).all():
        return ""
    loss = 2 * (fit.llf - Ols()(model(design.y), rival).llf)
    price = critical_square(record_of(fit).options.t_pval, fit.df_resid)
    if loss > price * (len(steps) - 1) - _CLEARLY_BETTER:
        return ""
    return (
        "A linear trend explains the data better than the steps that were kept. Add one to the "
        "model, as in y ~ trend(y), and perhaps offer tis=True."
    )


def _drifts(fit: Saturated, model: ErrorModel) -> str:
    """A trend that the model lacks shows in the changes of its errors."""
    if model.persistence < WANDERING_ERRORS or not indicators_of(fit):
        return ""
    changes = np.diff(floats(fit.resid))
    if abs(changes.mean()) * math.sqrt(len(changes)) < _CLEAR * changes.std():
        return ""
    return (
        "The errors drift in one direction, so the indicators may stand in for a trend. Add a "
        "trend to the model, as in y ~ trend(y), or model the differences."
    )


def _wild_row(fit: Saturated, model: ErrorModel) -> str:
    sizes, kinds = np.abs(floats(fit.std_resid)), candidates_of(fit).kinds
    if sizes.max() < _WILD or not kinds or "iis" in kinds:
        return ""
    return (
        f"The error at {design_of(fit).timeline.place(int(sizes.argmax()))} is {sizes.max():.0f} "
        "standard deviations, which distorts the error model. Set iis=True to allow for outliers."
    )


def _wild_shocks(fit: Saturated, model: ErrorModel) -> str:
    kinds = [indicator.kind for indicator in indicators_of(fit).values()]
    if "sis" not in kinds:
        return ""
    resid = floats(fit.std_resid)
    by_chance = record_of(fit).options.t_pval * len(resid)
    return shocks_like_steps(model.persistence, resid, len(kinds), by_chance)


def shocks_like_steps(persistence: float, innovations: Floats, kept: int, by_chance: float) -> str:
    """The doubt about a model with steps, if its errors carry large shocks on for long."""
    if persistence < LASTING_SHOCKS:
        return ""
    heavy = geary_excess(innovations) > _HEAVY
    if not heavy and (persistence < WANDERING_ERRORS or kept < 4 + 3 * by_chance):
        return ""
    return (
        "The errors are persistent, and large shocks are more common than normal, so a step may "
        "be just one such shock. Use a smaller t_pval, or model the differences."
    )


def _still_correlated(fit: Saturated, model: ErrorModel) -> str:
    if not (indicators_of(fit) and (fault := autocorrelation_fault(fit))):
        return ""
    return (
        f"Even after the error model the residuals {fault}, so some indicators may be false. Add "
        'seasonal dummies or other regressors, or fix a longer order, as in errors={"ar": 8}.'
    )
