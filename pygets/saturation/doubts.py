"""What `isat` warns of, once it has its model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pygets.core.errors import InferenceWarning, PygetsWarning, SelectionWarning, listing
from pygets.core.estimate import Support
from pygets.core.residuals import NEAR_UNIT_ROOT
from pygets.regression.internals import (
    allows,
    design_of,
    error_model_of,
    estimate_of,
    estimation_of,
)
from pygets.saturation.candidates import Candidates
from pygets.saturation.errors.doubts import error_doubts
from pygets.saturation.internals import (
    Saturated,
    candidates_of,
    indicators_of,
    offered_regressors,
    plan_of,
)
from pygets.saturation.plan import SearchOutcome
from pygets.saturation.residual_faults import (
    errors_to_use,
    has_noise,
    lags_suffice,
    residual_faults,
)
from pygets.saturation.twins import twin_impulses
from pygets.search.candidates import Pool
from pygets.search.misdated import hidden_steps, misdated_steps
from pygets.search.moves import CROWDED_SHARE
from pygets.search.regressors import rivals

_LISTED_RIVALS = 3  # the closest; a longer list would not be read
_MANY_IMPULSES, _MANY_IMPULSES_SHARE = 10, 0.05  # a few outliers stay below one or the other


def doubts_about(
    fit: Saturated, outcome: SearchOutcome
) -> Iterator[tuple[str, type[PygetsWarning]]]:
    estimation, plan = estimation_of(fit), plan_of(fit)
    dated = any(kind != "uis" for kind in candidates_of(fit).kinds)
    if robust := estimation.vcov_type != "ordinary" and dated:
        message = (
            "Robust standard errors are far too small for an indicator that rests on a few "
            "rows, so too many are kept. Select with ordinary errors, then call "
            f'cov_params("{estimation.vcov_type}") on the result.'
        )
        yield message, InferenceWarning
    label = design_of(fit).timeline.label
    for row, twin in twin_impulses(design_of(fit)).items():
        message = (
            f"iis{label(twin)} would fit just as well as iis{label(row)}, as the regressors cannot "
            "tell those rows apart, and forecasts depend on the choice. Check both values, or use "
            "fewer dummies or a longer sample."
        )
        yield message, SelectionWarning
    if not allows(fit, Support.LEAST_SQUARES):
        return
    doubts, selected_any = [], set(offered_regressors(fit)).intersection(design_of(fit).names)
    if plan.errors is not None:
        doubts = error_doubts(fit, model := error_model_of(fit))
        corrects = any(past.kind == "level" for past in design_of(fit).feedback.values())
        if model.is_autocorrelated and (corrects or design_of(fit).own_lags):
            remedy = "Leave out the lags, since the error model can take their place."
            if corrects:  # without its lagged level it would be another equation
                remedy = 'Add lags of the differences, and use errors={"ar": 0}.'
            if (corrects or model.variance_rows) and lags_suffice(fit):
                remedy = 'The lags are enough, so model the variance alone, with errors={"ar": 0}.'
            message = (
                "The model has both lags of the response and autocorrelated errors. The standard "
                f"errors take the error model as known, and are then too small. {remedy}"
            )
            yield message, InferenceWarning
    elif len(outcome.retained) and has_noise(fit):
        if not (plan.refine or robust):
            doubts = _better_models(fit, outcome)
        if faults := residual_faults(fit):
            doubts.append(
                f"The residuals {' and '.join(faults)}, which the search mistakes for breaks, so "
                f"some indicators may be false. Use {errors_to_use(fit)}."
            )
    elif selected_any and (faults := residual_faults(fit)):
        doubts.append(
            f"The residuals {' and '.join(faults)}, which the search does not allow for, so "
            'irrelevant regressors may have stayed. Offer more lags, or use errors="auto".'
        )
    if plan.method == "direct" and not doubts and has_noise(fit):
        doubts = _many_impulses(fit, outcome)
    yield from ((doubt, SelectionWarning) for doubt in doubts)


def remarks_about(fit: Saturated, outcome: SearchOutcome) -> Iterator[str]:
    """How to read a fit with an error model."""
    if plan_of(fit).errors is None:
        return
    model = error_model_of(fit)
    if outcome.shocks:
        places = listing(map(design_of(fit).timeline.place, outcome.shocks), 4)
        yield (
            f"Large errors at {places} were read as passing shocks, not as breaks. The search "
            "discounted them, and the estimates include them."
        )
    if model.variance_rows:
        yield "The SE of regression is that of the last variance regime, which forecasts use."
    if indicators_of(fit) and design_of(fit).own_lags:
        yield (
            "With lags of the response in the model, an indicator's coefficient is only its first "
            "effect: the level then moves gradually, and long_run() gives the whole shift."
        )
    if model.persistence > NEAR_UNIT_ROOT:
        yield (
            "The errors are close to a random walk, so the constant and any trend are poorly "
            "determined, and a step is a jump too large for one period's shock."
        )


def given_its_regressors(outcome: SearchOutcome, offered: Candidates) -> SearchOutcome:
    """A search with `select` as one for indicators alone, with what to say of its regressors."""
    problem, retained, pool = outcome.problem, outcome.retained, offered.pool
    names, remarks, doubts = offered.model(retained).names, [], []
    for numbers in rivals(problem, retained, outcome.starts)[:_LISTED_RIVALS]:
        other = offered.model(numbers).names
        added, removed = ([n for n in a if n not in b] for a, b in ((other, names), (names, other)))
        remarks.append(f"{listing(added)} in place of {listing(removed)}")
    if remarks:
        remarks = [f"Rival models fit nearly as well, with {'; or '.join(remarks)}."]
    assert offered.selecting is not None
    count, (n, k) = len(problem.pool) - len(pool), problem.size
    is_indicator = retained < len(pool)
    stayed, by_chance = int((~is_indicator).sum()), offered.selecting.level * count
    if count > n - k and by_chance > 2 and stayed > CROWDED_SHARE * (n - k):
        doubts.append(
            f"{stayed} of {count} regressors stayed, in {n} rows. With more regressors than rows, "
            "each false one at so loose a level makes the next look significant. Use a select of "
            f"{1 / count:.1g} or less."
        )
    kept = problem.pool.beside(problem.kept, retained[~is_indicator])
    return replace(
        outcome,
        problem=replace(problem, kept=kept, pool=Pool(problem.pool.sets[: len(pool.sets)])),
        retained=retained[is_indicator],
        remarks=(*outcome.remarks, *remarks),
        doubts=(*outcome.doubts, *doubts),
    )


def _better_models(fit: Saturated, outcome: SearchOutcome) -> list[str]:
    found = list(_runs_that_hide_steps(fit, outcome)) or list(_steps_to_move(fit, outcome))
    message = f"{listing(found, 3)}. Use refine=True to search for the better model."
    return [message[0].upper() + message[1:]] if found else []


def _runs_that_hide_steps(fit: Saturated, outcome: SearchOutcome) -> Iterator[str]:
    design = candidates_of(fit).design
    label, coef = design.timeline.label, estimate_of(fit).params[len(design.columns) :]
    for run in hidden_steps(outcome.problem, outcome.retained, coef):
        steps = " and ".join(f"sis{label(row)}" for row in run.steps)
        yield (
            f"the run of {len(run.impulses)} impulses from iis{label(run.impulses[0])} to "
            f"iis{label(run.impulses[-1])} is explained better by {steps}"
        )


def _steps_to_move(fit: Saturated, outcome: SearchOutcome) -> Iterator[str]:
    candidates, estimate, transform = (
        candidates_of(fit),
        estimate_of(fit),
        estimation_of(fit).transform,
    )
    resid, problem = estimate.resid, outcome.problem
    assert resid is not None
    coef = estimate.params[len(candidates.design.columns) :]
    if transform is not None:
        resid = transform(resid)
    for step in misdated_steps(problem, outcome.retained, coef, resid):
        own, better = candidates.columns(np.array([step.number, step.better]))
        yield f"the step {own.name} fits far better as {better.name}"


def _many_impulses(fit: Saturated, outcome: SearchOutcome) -> list[str]:
    count = sum(indicator.kind == "iis" for indicator in indicators_of(fit).values())
    share = max(_MANY_IMPULSES_SHARE, 3 * outcome.problem.options.t_pval)
    if count < max(_MANY_IMPULSES, share * fit.nobs):
        return []
    return [
        f"The search kept {count} impulses in {fit.nobs} rows, so the errors have heavy tails. "
        "Each impulse lowers σ and admits the next, and the standard errors are too small. Use a "
        "smaller t_pval."
    ]
