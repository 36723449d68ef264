"""Warnings about results that should not be taken at face value."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from pygets.core.arrays import Bools
from pygets.core.errors import ConvergenceWarning, InferenceWarning, listing, warn
from pygets.inputs.system import System
from pygets.inputs.timeline import Timeline
from pygets.report.summary import LEVEL
from pygets.stability.vecm.breaks.combined import CombinedTest
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios
from pygets.stability.vecm.diagnostics import WARNING_LEVEL, residual_tests
from pygets.stability.vecm.doubts import (
    drifting,
    dynamics_note,
    explosive_note,
    large_shift,
    strongest,
    with_clear_outliers,
)
from pygets.stability.vecm.fitted import VecmFit
from pygets.stability.vecm.model import Model, label


def why_unfit(model: Model) -> str:
    text = "In one regime, a variable is constant or follows exactly from the others."
    if "gamma" in model.breaks_in and model.exog_names:
        text += ' With "gamma" in breaks_in, each column of exog must vary in every regime.'
    return text


def origin_note(model: Model, system: System) -> list[str]:
    if "co" not in model.deterministic or model.levels_shift_freely:
        return []
    if not system.values[0].any():  # measured from their first values, they have no other origin
        return []
    other = 'Use deterministic="ci", or add'  # which series that drift cannot
    message = (
        f'With deterministic="{model.deterministic}" and a break in {model.parts}, adding a '
        "constant to a series, as a change of units does to its log, can change the result. "
        f'{"Add" if drifting(system) else other} "gamma" to breaks_in.'
    )
    return [warn(message, InferenceWarning)]


def numerical_notes(test: CombinedTest, timeline: Timeline) -> list[str]:
    """Warn of fits that failed or stalled, of too few draws and of an explosive null."""
    doubts, draws = [], test.draws
    failed = np.isnan(test.statistics)

    def names(chosen: Bools) -> list[str]:
        return [f"[{label(test.alternatives[i], timeline)}]" for i in np.flatnonzero(chosen)]

    if left_out := names(failed[: test.n_scenarios]):
        doubts.append(f"Left out of the test: {listing(left_out)}. {why_unfit(test.model)}")
    lost = np.isnan(draws.log_pvalue)
    if lost.any():
        doubts.append(
            f"{lost.sum():,} of {len(lost):,} bootstrap samples could not be fitted, and the "
            "p-value leaves them out."
        )
    if 0 < (~lost).sum() < 1 / LEVEL - 1:
        doubts.append(f"So few draws cannot reject at the {LEVEL:.0%} level. Raise n_boot.")
    notes = [warn(message, InferenceWarning) for message in doubts]
    notes += explosive_note(test.model, test.null_breaks, test.null, len(timeline), "null")

    stalled = ["the null"] * (not test.null.converged[0])
    stalled += names(~failed & ~np.concatenate([fit.converged for fit in test.fits]))
    if stalled:
        message = (
            f"The fit did not converge for {listing(stalled)}, so its log-likelihood may be too "
            "low. Raise n_starts, or let fewer parameters break."
        )
        notes.append(warn(message, ConvergenceWarning))
    if unsettled := int((~draws.converged & ~lost).sum()):
        notes.append(
            f"In {unsettled:,} of {len(lost):,} bootstrap samples a fit did not converge, and "
            "its highest likelihood so far was used."
        )
    return notes


def residual_notes(test: CombinedTest, system: System) -> list[str]:
    """Warn of what the residuals show, unless the best scenario's breaks account for it."""
    model, best = test.model, test.best
    tests = residual_tests(system, model, test.null_breaks, test.null)
    failed = {name: test.pvalue for name, test in tests.items() if test.pvalue < WARNING_LEVEL}
    if failed and best is not None:
        broken = residual_tests(system, model, test.alternatives[best], test.fits[best])
        mended = {name for name, test in broken.items() if test.pvalue > LEVEL}
        failed = {name: pvalue for name, pvalue in failed.items() if name not in mended}

    doubts, omega_breaks = [], "omega" in model.breaks_in
    if omega_breaks and (evidence := strongest(failed, "ARCH")):
        doubts.append(
            f"The residuals' volatility comes in clusters ({evidence}), which "
            'the test mistakes for a break in omega. Leave "omega" out of breaks_in.'
        )
    elif (
        not omega_breaks
        and test.bootstrap == "gaussian"
        and (evidence := strongest(failed, "ARCH", "Variance"))
    ):
        doubts.append(
            f"The residuals' variance changes ({evidence}), so the Gaussian bootstrap "
            'may reject too often. Use bootstrap="wild".'
        )
    notes = dynamics_note(failed, model, system, "null")
    return notes + [warn(message, InferenceWarning) for message in doubts]


def outlier_note(test: CombinedTest, ratios: LikelihoodRatios, system: System) -> list[str]:
    """Warn if the null's or the best scenario's estimates rest on a few rows."""
    model, levels, best = test.model, system.values, test.best
    found = sorted(set(with_clear_outliers(levels, model).impulses) - set(model.impulses))
    if not found or best is None:
        return []
    breaks = test.alternatives[best]
    cleaned = replace(model, impulses=tuple(sorted([*model.impulses, *found])))
    with np.errstate(all="ignore"):
        null, (broken,) = replace(ratios, model=cleaned, alternatives=(breaks,)).fit(levels)
    if not np.isfinite([null.llf, broken.llf]).all():
        return []
    # The rows after a true break are outliers to the null alone, but for the levels' first jump.
    rows = np.array(found)
    errors = cleaned.residuals(levels, breaks, broken)[rows - model.lags - 1]
    omega = broken.omega[0, np.searchsorted(breaks, rows)]
    distances = (errors * np.linalg.solve(omega, errors[..., None])[..., 0]).sum(axis=1)
    ages = rows[:, None] - np.array(breaks)
    if 2 * (broken.llf[0] - null.llf[0]) > chdtri(test.df[best], WARNING_LEVEL):
        distances[((ages >= 0) & (ages <= model.lags + 2)).any(axis=1)] = 0
    if distances.max() < chdtri(model.p, LEVEL / len(levels)):
        return []
    compared = [("null", test.null_breaks, test.null, null)]
    if test.pvalue <= LEVEL:
        compared.append(("best scenario", breaks, test.fits[best], broken))
    for owner, dates, old, new in compared:
        allowed = test.restrictions.get(dates)
        before = VecmFit(old, dates, model, system, allowed)
        if shift := large_shift(before, VecmFit(new, dates, cleaned, system, allowed)):
            label_of = system.timeline.label
            typed = [int(d) if d.isdigit() else d for d in map(label_of, cleaned.impulses)]
            message = (
                f"Outliers at {listing(map(label_of, found), 12)} drive the estimates: without "
                f"them, the {owner}'s {shift}. Pass impulses={typed}."
            )
            return [warn(message, InferenceWarning)]
    return []
