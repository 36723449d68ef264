"""A fitted model's forecast as a table on future dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError
from pygets.core.estimate import Support
from pygets.inputs.future import Future, read_future
from pygets.regression.forecast.disturbances import (
    Coefficients,
    drawn_coefficients,
    future_errors,
    future_weights,
    past_shocks,
    variance_paths,
)
from pygets.regression.forecast.mean import mean_paths
from pygets.regression.forecast.request import Request, warn_of_unused, with_indicators_named
from pygets.regression.forecast.response import (
    actual_response,
    actual_variable,
    forecast_variable,
    in_levels,
    without,
)
from pygets.regression.internals import (
    allows,
    design_of,
    estimate_of,
    estimation_of,
    variance_fit_of,
)
from pygets.regression.mean_equation import MeanEquation


def forecast(
    fit: MeanEquation,
    n_ahead: object,
    given: Mapping[str, Any],
    newindex: Any,
    request: Request,
    *,
    draw: bool,
) -> pd.DataFrame:
    design, equation = design_of(fit), estimation_of(fit).variance
    if newindex is not None and n_ahead is None and all(v is None for v in given.values()):
        n_ahead = len(options.as_list(newindex))
    future = future_of(fit, n_ahead, given)
    spec = request.spec or ("variance" if equation and not design.columns else "mean")
    if request.levels and spec != "mean":
        raise PygetsError('levels=True applies to the mean alone. Use it with spec="mean".')
    variable = forecast_variable(design, future) if request.levels else None
    variance = shocks = outliers = np.zeros((1, len(future)))
    if request.quantiles or (equation and spec != "mean"):
        shocks, outliers = _shocks(fit, request, len(future))
    if request.quantiles or spec != "mean":
        variance = _variances(fit, future, shocks + outliers)

    columns: dict[str, Floats] = {}
    if spec != "variance":
        blind = future if variable is None else without(future, variable)
        paths = [expected_response(fit, blind)[None]]
        if request.quantiles:
            # As in R, each period's shocks are scaled by the mean of its simulated variances.
            scale = np.sqrt(variance.mean(axis=0))
            paths.append(_simulated(fit, blind, request, scale * shocks, scale * outliers))
        if variable is not None:
            paths = [in_levels(design, blind, variable, each) for each in paths]
        columns |= {"mean": paths[0][0], **request.quantile_columns(paths[-1])}
    if spec != "mean":
        columns["variance"] = variance.mean(axis=0)
        columns |= request.quantile_columns(variance, "variance_" if spec == "both" else "")
    table = pd.DataFrame(columns, index=forecast_index(future, newindex))
    if draw and spec == "variance":
        past = floats(fit.fitted_variance.dropna())
        draw_forecast(future, "Variance", past, "fitted", table, request)
    elif draw:
        if variable is None:
            actual = actual_response(design, future)
        else:
            actual = actual_variable(design, future, variable)
        past, outcomes = actual[design.rows[0] : len(future.past)], actual[len(future.past) :]
        draw_forecast(future, variable or design.response, past, "data", table, request, outcomes)
    return table


def future_of(fit: MeanEquation, n_ahead: object, given: Mapping[str, Any]) -> Future:
    """The periods ahead of a fit that can be forecast. `given` holds the new data by option."""
    if not allows(fit, Support.LEAST_SQUARES) and not _is_linear(fit):
        raise PygetsError(
            "The user_estimator's fit is not the regressors times the coefficients, so pygets "
            "cannot forecast from it. Use params with your own model's forecast."
        )
    design = design_of(fit)
    future = with_indicators_named(design, read_future(design, n_ahead, given))
    warn_of_unused(design, future)
    return future


def expected_response(fit: MeanEquation, future: Future) -> Floats:
    """The path with no new shocks, on which lags of the response are the forecasts themselves."""
    coefficients = Coefficients.of(fit)
    errors = future_errors(fit, coefficients, np.zeros((1, len(future))))
    return floats(mean_paths(design_of(fit), coefficients.params, future, errors)[0])


def _shocks(fit: MeanEquation, request: Request, horizon: int) -> tuple[Floats, Floats]:
    """Standardised innovations, paths by periods, and the outliers that come with them."""
    if request.full and request.innov is None:
        resid, outliers = past_shocks(fit)
        request.refuse_too_many_draws(horizon)
        rows = request.rng.integers(len(resid), size=(request.n_sim, horizon))
        return resid[rows], outliers[rows]
    pool = floats(fit.std_resid.dropna())
    pool = pool[pool != 0] if estimation_of(fit).variance else pool
    return request.shocks(pool, horizon), np.zeros((1, horizon))


def _variances(fit: MeanEquation, future: Future, shocks: Floats) -> Floats:
    """Of the innovations, by period, and by path too if a variance equation moves them."""
    design, equation, estimate = design_of(fit), estimation_of(fit).variance, variance_fit_of(fit)
    if equation is None or estimate is None:
        return fit.sigma**2 / future_weights(design, future)[None]
    formula = design.source.formula
    for name in formula.response_variables[:1] if formula else [design.response]:
        future = without(future, name)
    return variance_paths(equation, equation.params(estimate), floats(fit.resid), future, shocks)


def _simulated(
    fit: MeanEquation, future: Future, request: Request, innovations: Floats, outliers: Floats
) -> Floats:
    coefficients = Coefficients.of(fit)
    if request.full:
        coefficients, ratio = drawn_coefficients(fit, request.n_sim, request.rng)
        innovations = innovations * ratio
    # An impulse shifts its own row, and the errors' autoregression does not carry it on.
    errors = future_errors(fit, coefficients, innovations) + outliers
    return mean_paths(design_of(fit), coefficients.params, future, errors)


def _is_linear(fit: MeanEquation) -> bool:
    linear = design_of(fit).x @ estimate_of(fit).params
    return bool(np.allclose(fit.fittedvalues, linear, atol=1e-8 * np.abs(linear).max()))


def forecast_index(future: Future, newindex: Any) -> pd.Index:
    if newindex is None:
        return future.timeline.index if future.timeline.counted else future.timeline.dates
    if np.ndim(newindex) != 1 or len(newindex) != len(future):
        raise PygetsError(f"newindex must list {len(future)} labels, one for each forecast.")
    index: pd.Index = pd.Index(newindex)
    return index


def draw_forecast(
    future: Future,
    name: str,
    past: Floats,
    past_label: str,
    table: pd.DataFrame,
    request: Request,
    outcomes: Floats | None = None,
) -> None:
    """The table's first column after the most recent values of `past`."""
    from pygets.regression.forecast.plot import forecast_figure

    recent = past[-max(40, 4 * len(future)) :]
    axis = future.past.followed_by(future.timeline).axis()[-len(recent) - len(future) :]
    bands = {}
    for level in request.ci_levels:
        lower, upper = request.interval_names(level)
        bands[level] = (table[lower].to_numpy(np.float64), table[upper].to_numpy(np.float64))
    forecast_figure(
        axis, name, recent, past_label, table.iloc[:, 0].to_numpy(np.float64), bands, outcomes
    )
