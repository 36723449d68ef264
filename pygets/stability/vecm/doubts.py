"""Doubts that any fitted system may raise: about its variables, residuals, roots and outliers."""

import math
import re
from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pygets.core.arrays import Floats
from pygets.core.errors import InferenceWarning, listing, warn
from pygets.inputs.system import System
from pygets.stability.vecm.indicators import IndicatorSearch
from pygets.stability.vecm.model import Breaks, Estimates, Model, calendar_seasons, companion

_EXPLOSIVE_GROWTH = 100.0  # of a shock, over one regime
_DRIFT_LEVEL = 0.01  # for all variables together; strict, because it changes the model
_OUTLIER_CHANCE = 0.01  # that a whole sample of normal errors shows one
_LARGE_SHIFT = 2.0  # in standard errors: enough to turn a verdict, and rare with mere heavy tails


def differences_note(system: System) -> list[str]:
    """A system may hold a stationary variable, such as inflation, beside two that wander."""
    suspects = [
        repr(name)
        for name, values in zip(system.names, system.values.T, strict=True)
        if re.match(r"(d|diff)\(", name) or _reverts_quickly(values)
    ]
    if len(system.names) - len(suspects) >= 2:
        return []
    message = (
        f"{listing(suspects)} look{'s' * (len(suspects) == 1)} like differences or growth rates "
        "rather than levels. A VECM takes levels and differences them itself; name them with "
        "variables=."
    )
    return [warn(message, InferenceWarning)]


def _reverts_quickly(values: Floats) -> bool:
    """A low autocorrelation, and one that a short random walk would rarely show."""
    shortfall = np.diff(values).var() / (2 * values.var())  # about 1 − the autocorrelation
    return bool(shortfall > 0.5 and len(values) * shortfall > 20)


def drifting(system: System) -> list[str]:
    """The names of the variables whose changes clearly have a mean."""
    changes = np.diff(system.values, axis=0)
    # The means of √n blocks are nearly independent, whatever the changes' autocorrelation.
    blocks = np.array_split(changes, max(math.isqrt(len(changes)), 2))
    means = np.array([block.mean(axis=0) for block in blocks])
    bound = -stdtrit(len(means) - 1, _DRIFT_LEVEL / 2 / len(system.names))
    clear = np.abs(means.mean(axis=0)) * math.sqrt(len(means)) > bound * means.std(axis=0, ddof=1)
    return [system.names[j] for j in np.flatnonzero(clear)]


def strongest(failed: Mapping[str, float], *kinds: str) -> str:
    """Of the failed tests' p-values, the smallest of these kinds in words; empty if none."""
    found = [(pvalue, name) for name, pvalue in failed.items() if name.startswith(kinds)]
    return "{1} test, p-value {0:.2g}".format(*min(found)) if found else ""


def dynamics_note(
    failed: Mapping[str, float], model: Model, system: System, owner: str
) -> list[str]:
    """Of seasons or lags that the residuals call for. `owner` names the model."""
    if evidence := strongest(failed, "Seasons"):
        message = (
            f"The {owner}'s residuals are seasonal ({evidence}), which can "
            f"distort the tests. Pass seasons={calendar_seasons(system.timeline)}."
        )
    elif evidence := strongest(failed, "AR("):
        message = (
            f"The {owner}'s residuals are autocorrelated ({evidence}), so there are too few "
            f"lags, and tests may reject too often. Raise k_ar_diff from {model.lags}."
        )
    else:
        return []
    return [warn(message, InferenceWarning)]


def explosive_note(
    model: Model, breaks: Breaks, fit: Estimates, n_rows: int, owner: str
) -> list[str]:
    """Of a root that would blow the bootstrap samples up."""
    rows = np.diff(model.edges(breaks, n_rows))
    for alpha, beta, psi, length in zip(fit.alpha[0], fit.beta[0], fit.psi[0], rows, strict=True):
        root = float(np.abs(np.linalg.eigvals(companion(alpha, beta, psi, model.lags))).max())
        if root > _EXPLOSIVE_GROWTH ** (1 / length):
            message = (
                f"The fitted {owner} is explosive (a root of {root:.3f}), and the test assumes "
                "that it is not. Check rank and deterministic, and take logs of series that grow."
            )
            return [warn(message, InferenceWarning)]
    return []


def with_clear_outliers(levels: Floats, model: Model) -> Model:
    """The model with impulses on the rows that normal errors would hardly ever give."""
    with np.errstate(all="ignore"):
        return IndicatorSearch(levels, True, False, _OUTLIER_CHANCE / len(levels)).run(model)


class HasCoefficients(Protocol):
    @property
    def alpha(self) -> pd.DataFrame: ...
    @property
    def alpha_se(self) -> pd.DataFrame: ...
    @property
    def beta(self) -> pd.DataFrame: ...
    @property
    def beta_se(self) -> pd.DataFrame: ...


def large_shift(before: HasCoefficients, after: HasCoefficients) -> str:
    """The largest change in α or β, in words, if it is large."""
    largest, text = _LARGE_SHIFT, ""
    for name, old, new, errors in (
        ("alpha", before.alpha, after.alpha, np.fmax(before.alpha_se, after.alpha_se)),
        ("beta", before.beta, after.beta, np.fmax(before.beta_se, after.beta_se)),
    ):
        spread = np.asarray(errors)
        shifts = np.nan_to_num(np.abs(np.asarray(new - old)) / np.where(spread > 0, spread, np.inf))
        if shifts.size and shifts.max() > largest:
            i, j = map(int, np.unravel_index(shifts.argmax(), shifts.shape))
            largest = shifts[i, j]
            was, now = old.to_numpy()[i, j], new.to_numpy()[i, j]
            text = f"{name}[{old.index[i]}] goes from {was:.3g} to {now:.3g}"
    return text
