"""Warnings about results that should not be taken at face value."""

import numpy as np

from pygets.core.arrays import Bools
from pygets.core.errors import ConvergenceWarning, InferenceWarning, listing, warn
from pygets.inputs.system import System
from pygets.inputs.timeline import Timeline
from pygets.report.summary import LEVEL
from pygets.stability.vecm.breaks.combined import CombinedTest
from pygets.stability.vecm.diagnostics import residual_tests
from pygets.stability.vecm.model import Model, calendar_seasons, label

_EXPLOSIVE_GROWTH = 100.0  # of a shock, over one regime
_WARNING_LEVEL = 0.01  # strict, because five diagnostics are run


def why_unfit(model: Model) -> str:
    text = "In one regime, a variable is constant or follows exactly from the others."
    if "gamma" in model.breaks_in and model.exog_names:
        text += ' With "gamma" in breaks_in, each column of exog must vary in every regime.'
    return text


def origin_note(model: Model) -> list[str]:
    if "co" not in model.deterministic or model.levels_shift_freely:
        return []
    message = (
        f'With deterministic="{model.deterministic}" and a break in {model.parts}, adding a '
        "constant to a series, as a change of units does to its log, can change the result. Use "
        'deterministic="ci", or add "gamma" to breaks_in.'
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
    if root := _explosive_root(test, len(timeline)):
        doubts.append(
            f"The fitted null is explosive (a root of {root:.3f}), and the test assumes that it "
            "is not. Check rank and deterministic, and take logs of series that grow."
        )
    notes = [warn(message, InferenceWarning) for message in doubts]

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
    failed = {name: test.pvalue for name, test in tests.items() if test.pvalue < _WARNING_LEVEL}
    if failed and best is not None:
        broken = residual_tests(system, model, test.alternatives[best], test.fits[best])
        mended = {name for name, test in broken.items() if test.pvalue > LEVEL}
        failed = {name: pvalue for name, pvalue in failed.items() if name not in mended}

    def worst(*kinds: str) -> str:
        found = [(pvalue, name) for name, pvalue in failed.items() if name.startswith(kinds)]
        return "{1} test, p-value {0:.2g}".format(*min(found)) if found else ""

    doubts, omega_breaks = [], "omega" in model.breaks_in
    if evidence := worst("Seasons"):
        doubts.append(
            f"The null's residuals are seasonal ({evidence}), which can "
            f"distort the test. Pass seasons={calendar_seasons(system.timeline)}."
        )
    elif evidence := worst("AR("):
        doubts.append(
            f"The null's residuals are autocorrelated ({evidence}), so there are too few "
            f"lags, and the test may reject too often. Raise k_ar_diff from {model.lags}."
        )
    if omega_breaks and (evidence := worst("ARCH")):
        doubts.append(
            f"The residuals' volatility comes in clusters ({evidence}), which "
            'the test mistakes for a break in omega. Leave "omega" out of breaks_in.'
        )
    elif (
        not omega_breaks
        and test.bootstrap == "gaussian"
        and (evidence := worst("ARCH", "Variance"))
    ):
        doubts.append(
            f"The residuals' variance changes ({evidence}), so the Gaussian bootstrap "
            'may reject too often. Use bootstrap="wild".'
        )
    return [warn(message, InferenceWarning) for message in doubts]


def _explosive_root(test: CombinedTest, n_rows: int) -> float | None:
    """The null's largest root, if it would blow the bootstrap samples up."""
    model, null = test.model, test.null
    p, lagged = model.p, model.p * model.lags
    rows = np.diff(model.edges(test.null_breaks, n_rows))
    for alpha, beta, psi, length in zip(
        null.alpha[0], null.beta[0], null.psi[0], rows, strict=True
    ):
        # The state is X followed by the lagged differences.
        change = np.hstack([alpha @ beta[:p].T, psi[:, :lagged]])
        state = np.eye(p + lagged)
        companion = np.vstack([state[:p] + change, change, state[p:lagged]])[: p + lagged]
        root = float(np.abs(np.linalg.eigvals(companion)).max())
        if root > _EXPLOSIVE_GROWTH ** (1 / length):
            return root
    return None
