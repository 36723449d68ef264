"""Draws from a log-ARCH-X model: `larch_sim`, and the variance after the sample."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Values
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError
from pygets.core.limits import FORECAST_DRAWS, refuse_above
from pygets.core.parallel import Seed, generator
from pygets.core.public import public
from pygets.inputs.future import Future
from pygets.regression.fitted import FittedModel
from pygets.regression.forecast.predict import Request, draw_forecast, forecast_index
from pygets.regression.internals import design_of, estimate_of
from pygets.selection.nonlinear import Term, finite, run_forward, simulated_index, vector

LOG_VARIANCE_RANGE = 600.0  # beyond it, sums of squares leave floating point
_DEFAULT_PATHS = 5000


def read_request(
    horizon: int, n_sim: object, innov: Any, probs: object, levels: object, kind: object, seed: Seed
) -> Request:
    if n_sim is None:
        n_sim = _DEFAULT_PATHS if innov is None else max(finite("innov", innov).size // horizon, 1)
    return Request.read(None, n_sim, innov, probs, levels, kind, seed)


def forecast_variance(
    fit: FittedModel,
    terms: Sequence[Term],
    future: Future,
    newindex: Any,
    request: Request,
    verbose: bool,
    draw: bool,
) -> pd.DataFrame:
    z = request.shocks(floats(fit.resid), len(future))

    def respond(step: int, log_variance: Floats) -> Floats:
        if np.abs(log_variance).max() > LOG_VARIANCE_RANGE:
            raise PygetsError(
                f"The variance forecast explodes or vanishes at {future.timeline.place(step)}. "
                "Check the new data, lower n_ahead, or fit a model with less persistence."
            )
        return np.asarray(np.exp(log_variance / 2) * z[:, step])

    variance = np.exp(
        run_forward(design_of(fit), terms, estimate_of(fit).params, future, len(z), respond)
    )
    columns = {"variance": variance.mean(axis=0), **request.quantile_columns(variance)}
    if verbose:
        for name, paths in (("variance", variance), ("e", np.sqrt(variance) * z), ("z", z)):
            columns |= {f"{name}_{j}": path for j, path in enumerate(paths, 1)}
    table = pd.DataFrame(columns, index=forecast_index(future, newindex))
    if draw:
        name = f"Fitted and forecast variance of {design_of(fit).response}"
        draw_forecast(future, name, floats(fit.fittedvalues), "fitted", table, request)
    return table


@public
def larch_sim(
    n: int,
    *,
    vconst: float = 0.0,
    arch: float | Sequence[float] | Mapping[int, float] | None = None,
    harch: Mapping[int, float] | None = None,
    asym: float | Sequence[float] | Mapping[int, float] | None = None,
    asymind: float | Sequence[float] | Mapping[int, float] | None = None,
    log_ewma: Mapping[int, float] | None = None,
    vxreg: Values | None = None,
    innov: Values | None = None,
    burn: int = 500,
    verbose: bool = False,
    seed: Seed = None,
) -> pd.Series[float] | pd.DataFrame:
    """Simulate `n` values of the model that `larch` estimates.

    Parameters
    ----------
    n
        The number of rows.
    vconst
        The intercept of the log-variance.
    arch, asym, asymind
        Coefficients: a list for lags 1, 2, 3..., or a dict by lag.
    harch, log_ewma
        Coefficients as a dict by window length, such as `{5: 0.2}`.
    vxreg
        The other regressors times their coefficients, summed: one value for each row.
    innov
        `n` shocks with variance one, none of them zero. By default they are standard normal.
    burn
        Rows drawn first and discarded. They resample the shocks and hold `vxreg` at its mean.
    verbose
        Return the columns `e`, `variance` and `z` in place of the series `e`.
    seed

    Returns
    -------
    Series or DataFrame
        The series `e`, or with `verbose` the three columns.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import larch, larch_sim
    >>> e = larch_sim(5000, arch=[0.3], harch={5: 0.1}, seed=1)
    >>> larch(e, arch=1, harch=5).params.iloc[1:].round(1).to_dict()
    {'arch1': 0.3, 'harch5': 0.1}
    """
    level = simulated_index(n, options.number("vconst", vconst), "vxreg", vxreg)
    burn, rng = options.count("burn", burn, 0), generator(seed)
    given = {"arch": arch, "harch": harch, "asym": asym, "asymind": asymind, "log_ewma": log_ewma}
    terms = [(kind, *pair) for kind in given for pair in _coefficients(kind, given[kind]).items()]
    reach = max((lag for _, lag, _ in terms), default=0)
    refuse_above(FORECAST_DRAWS, burn + reach, "rows before the first", "Lower burn or the lags.")
    z = rng.standard_normal(len(level)) if innov is None else vector("innov", innov, len(level))
    if not ((np.abs(z) > 1e-20) & (np.abs(z) < 1e20)).all():
        raise PygetsError("innov holds a zero or a huge value. Give shocks with variance one.")

    e, log_variances = [1.0] * reach, []
    levels = [float(level.mean())] * burn + level.tolist()
    for value, shock in zip(levels, [*rng.choice(z, burn).tolist(), *z.tolist()], strict=True):
        value += sum(coef * _term(kind, lag, e) for kind, lag, coef in terms)
        if not abs(value) <= LOG_VARIANCE_RANGE:
            raise PygetsError("The variance explodes or vanishes. Use smaller coefficients.")
        log_variances.append(value)
        e.append(math.exp(value / 2) * shock)
    frame = pd.DataFrame({"e": e[reach + burn :], "variance": np.exp(log_variances[burn:]), "z": z})
    return frame if options.flag("verbose", verbose) else frame["e"]


def _coefficients(kind: str, value: Any) -> dict[int, float]:
    if not isinstance(value, Mapping):
        if value is not None and kind in ("harch", "log_ewma"):
            raise PygetsError(f"{kind} must be a dict of coefficients by length, like {{5: 0.2}}.")
        value = dict(enumerate(options.as_list(value), 1))
    return {
        options.count(f"Each lag in {kind}", lag): options.number(f"Each value in {kind}", coef)
        for lag, coef in value.items()
    }


def _term(kind: str, lag: int, e: list[float]) -> float:
    """One term for the next row. Plain floats are far quicker than arrays of one row."""
    if kind == "harch":
        total = math.fsum(e[-lag:])
        if total == 0:
            raise PygetsError("A harch sum is zero. Give innov from a continuous distribution.")
        return 2 * math.log(abs(total))
    if kind == "log_ewma":
        return 2 * math.log(math.hypot(*e[-lag:])) - math.log(lag)
    size = 1.0 if kind == "asymind" else 2 * math.log(abs(e[-lag]))
    return size if kind == "arch" or e[-lag] < 0 else 0.0
