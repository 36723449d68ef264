"""The fits and the vectors that these functions take."""

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, floats_or_nan
from pygets.core.errors import PygetsError
from pygets.saturation.internals import candidates_of, plan_of, selection_level
from pygets.saturation.result import IsatResult


def isat_fit(x: object, function: str) -> IsatResult:
    if not isinstance(x, IsatResult):
        raise PygetsError(
            f"{function} takes the result of isat, not {type(x).__name__}. Call isat first."
        )
    return x


def impulse_fit(x: object, function: str) -> IsatResult:
    fit = isat_fit(x, function)
    if "iis" not in kinds_offered(fit):
        raise PygetsError(
            f"{function} needs a search over impulses. Fit again with iis=True, sis=False."
        )
    return fit


def kinds_offered(fit: IsatResult) -> list[str]:
    return candidates_of(fit).kinds


def refinement_doubts(fit: IsatResult, consequence: str) -> list[str]:
    """The theory of impulse saturation is for one round of selection, and refinement goes on."""
    plan = plan_of(fit)
    option = 'search="direct"' if plan.method == "direct" else "refine=True"
    option = option if selection_level(fit) is None else "select"
    doubt = (
        f"With {option}, impulses are selected again and again, so more are kept by chance than "
        f"the theory allows for, and {consequence}. Fit again without that option."
    )
    return [doubt] * (plan.refine or plan.method == "direct")


def count_fixed(fit: IsatResult) -> int:
    """How many leading columns were not selected over."""
    return len(candidates_of(fit).design.columns)


def vector(name: str, value: object, *, signed: bool = True) -> tuple[Floats, pd.Index]:
    """A number or a list of numbers, with the labels that it came with."""
    if isinstance(value, pd.DataFrame) and value.shape[1] == 1:
        value = value.iloc[:, 0]
    values = floats_or_nan(value)
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim > 1 or not np.isfinite(values).all():
        raise PygetsError(f"{name} must be a finite number, or one list or Series of them.")
    if not signed and (values < 0).any():
        raise PygetsError(f"{name} must not be negative, but it holds {values.min():g}.")
    labels = value.index.copy() if isinstance(value, pd.Series) else pd.RangeIndex(values.size)
    return np.atleast_1d(values), labels
