"""From the user's options to a checked fit, with notes on what is doubtful in it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import (
    ConvergenceWarning,
    InferenceWarning,
    PygetsError,
    listing,
    suggestion,
    warn,
)
from pygets.core.estimate import Estimate
from pygets.dynamic_logit.likelihood import VCOV_TYPES, Logit, Maximum, refuse_separation

_NLMINB_CONTROLS = (
    "iter_max", "eval_max", "trace", "abs_tol", "rel_tol", "x_tol", "xf_tol", "step_min",
    "step_max", "sing_tol", "scale_init", "diff_g",
)  # fmt: skip
_NEAR_CERTAIN = 15.0  # an index that a fit running off to infinity passes before it stops


def read_estimator(
    names: Sequence[str],
    n: int,
    vcov_type: object,
    *,
    initial_values: object,
    lower: object,
    upper: object,
    lag_length: object,
    control: object,
    eps_tol: object,
    solve_tol: object,
) -> Logit:
    start = _by_regressor("initial_values", initial_values, names, 0.0)
    least = _by_regressor("lower", lower, names, -np.inf)
    most = _by_regressor("upper", upper, names, np.inf)
    if not (least < most).all():
        name = names[int((least < most).argmin())]
        raise PygetsError(f"lower must be below upper, and for {name!r} it is not.")
    if max(np.abs(start).max(initial=0), least.max(initial=0), -most.min(initial=0)) > 1e100:
        raise PygetsError("initial_values, lower and upper must allow a finite start. Check them.")
    control = {} if control is None else control
    if not isinstance(control, Mapping):
        raise PygetsError(f'control must be a dict, like {{"iter_max": 500}}, not {control!r}.')
    control = {str(key).replace(".", "_"): value for key, value in control.items()}
    options.reject_unknown("control", control, _NLMINB_CONTROLS)
    lags = None if lag_length is None else options.count("lag_length", lag_length, 0)
    if lags is not None and lags >= n:
        raise PygetsError(f"lag_length must be below the {n} usable rows, not {lags}.")
    options.probability("eps_tol", eps_tol)
    options.probability("solve_tol", solve_tol)
    iter_max = options.count("iter_max in control", control.get("iter_max", 150))
    kind = options.abbreviated("vcov_type", vcov_type, VCOV_TYPES)
    return Logit(start, least, most, kind, lags, iter_max)


def _by_regressor(option: str, value: Any, names: Sequence[str], default: float) -> Floats:
    """One number for all regressors, one for each, or some by name."""
    if isinstance(value, pd.Series) and not pd.api.types.is_integer_dtype(value.index.dtype):
        value = value.to_dict()
    if isinstance(value, Mapping):
        for name in value:
            if name not in names:
                hint = suggestion(name, names)
                raise PygetsError(f"{option} has {name!r}, which is not in the model.{hint}")
        value = [value.get(name, default) for name in names]
    try:
        numbers = np.array(default if value is None else value, dtype=np.float64)
        if not np.isnan(numbers).any():
            return np.broadcast_to(numbers, len(names)).copy()
    except (TypeError, ValueError):
        pass
    raise PygetsError(
        f"{option} must be a number, a dict of numbers by name, or {len(names)} numbers for "
        f"{listing(names)}, not {value!r}."
    )


def checked_fit(
    estimator: Logit, y: Floats, x: Floats, names: Sequence[str]
) -> tuple[Estimate, Maximum, tuple[str, ...]]:
    maximum = estimator.maximise(y, x)
    params, notes = maximum.params, []
    if not maximum.converged or np.abs(x @ params).max() > _NEAR_CERTAIN:
        refuse_separation(y, x, names, estimator.lower, estimator.upper)
    estimate = estimator.estimate(y, x, params)
    if not maximum.converged:
        message = (
            f"The likelihood was not at its maximum after {maximum.iterations} iterations. Raise "
            '"iter_max" in control, or check the regressors for outliers and collinearity.'
        )
        notes.append(warn(message, ConvergenceWarning))
    slack = np.minimum(params - estimator.lower, estimator.upper - params)
    if bound := np.flatnonzero(slack <= 1e-9 * np.abs(params)).tolist():
        message = (
            f"The estimates stop at a bound for {listing(repr(names[j]) for j in bound)}, and "
            "standard errors and p-values assume that none does. Widen lower and upper to use them."
        )
        notes.append(warn(message, InferenceWarning))
    return estimate, maximum, tuple(notes)
