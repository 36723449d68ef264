"""An equation's errors after the sample: their scale, autoregression, variance and outliers."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.autoregression import Dynamics
from pygets.core.errors import PygetsError
from pygets.core.estimate import normal_draws
from pygets.core.log_variance import exact_zeros
from pygets.inputs.design import Design
from pygets.inputs.future import Future
from pygets.inputs.values import as_numbers
from pygets.regression.forecast.mean import mean_paths
from pygets.regression.internals import (
    design_of,
    error_model_of,
    estimate_of,
    estimation_of,
    variance_fit_of,
)
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.variance import VarianceEquation


@dataclass(frozen=True, eq=False)
class PathCoefficients:
    """One row for all paths, or one for each."""

    params: Floats
    errors: Dynamics | None = None  # if they were drawn

    @classmethod
    def of(cls, fit: MeanEquation) -> "PathCoefficients":
        return cls(estimate_of(fit).params[None])


def future_errors(fit: MeanEquation, coefficients: PathCoefficients, innovations: Floats) -> Floats:
    """The errors, paths by periods, that these innovations and the sample's last errors give."""
    design, model = design_of(fit), error_model_of(fit)
    recent = slice(-model.memory, None)
    past = design.y[recent] - coefficients.params @ design.x[recent].T
    return model.forecast(past, innovations, coefficients.errors)


def expected_response(fit: MeanEquation, future: Future) -> Floats:
    """The path with no new shocks, on which lags of the response are the forecasts themselves."""
    coefficients = PathCoefficients.of(fit)
    errors = future_errors(fit, coefficients, np.zeros((1, len(future))))
    return floats(mean_paths(design_of(fit), coefficients.params, future, errors)[0])


def future_weights(design: Design, future: Future) -> Floats:
    """The weights of the periods ahead, which are 1 for a fit without weights."""
    if (known := design.source_weights) is None:
        return np.ones(len(future))
    frame = design.source.table.frame.select_dtypes("number")
    holders = [
        str(name)
        for name, column in frame.items()
        if np.array_equal(column.to_numpy(np.float64, na_value=np.nan), known, equal_nan=True)
    ]
    given = [name for name in (*holders, "weights") if name in future.named]
    name = next(iter([*given, *holders, "weights"]))
    weights = as_numbers(future.variable(name, known), name)[len(future.past) :]
    if not (usable := np.isfinite(weights) & (weights > 0)).all():
        raise PygetsError(
            "The model has weights, so the variance of a future error depends on its weight, and "
            f"{future.timeline.place(int(usable.argmin()))} has no positive one. Give the future "
            f"weights in the new data, as the column {name!r}."
        )
    return weights


def variance_paths(
    equation: VarianceEquation, params: Floats, resid: Floats, future: Future, shocks: Floats
) -> Floats:
    """The conditional variance, paths by periods, under these standardised shocks."""
    model, (paths, horizon) = equation.model, shocks.shape
    exogenous = _future_regressors(equation, future)
    past = exact_zeros(resid)
    zero_adj, reach = model.zero_value(past), max(term.reach for term in model.terms)
    e, variances = np.zeros((paths, reach + horizon)), np.empty((paths, horizon))
    e[:, :reach] = past[len(past) - reach :]
    for step in range(horizon):
        columns = model.columns(e[:, step : reach + step + 1], exogenous[step : step + 1], zero_adj)
        terms = (coef * column[..., -1] for coef, column in zip(params, columns, strict=True))
        variances[:, step] = np.exp(sum(terms))
        e[:, reach + step] = np.sqrt(variances[:, step]) * shocks[:, step]
    return variances


def actual_variances(fit: MeanEquation, future: Future, errors: Floats) -> Floats:
    """The conditional variance at weight 1 in each later row, given the errors before it."""
    equation, estimate = estimation_of(fit).variance, variance_fit_of(fit)
    if equation is None or estimate is None:
        return np.full(len(future), fit.sigma**2)
    model, past = equation.model, exact_zeros(floats(fit.resid))
    recent = np.append(past[len(past) - max(term.reach for term in model.terms) :], errors)
    columns = model.columns(recent, _future_regressors(equation, future), model.zero_value(past))
    pairs = zip(equation.params(estimate), columns, strict=True)
    return floats(np.exp(sum(coef * column[-len(future) :] for coef, column in pairs)))


def _future_regressors(equation: VarianceEquation, future: Future) -> Floats:
    needed = [term for term in equation.model.terms if term.kind == "regressor"]
    if equation.block is None or not needed:
        return np.empty((len(future), 0))
    matrix = future.unnamed.get("newvxreg")
    if matrix is None or matrix.shape[1] == len(equation.block.names):
        values = future.regressors(equation.block) if matrix is None else matrix
    elif matrix.shape[1] == len(needed):
        values = np.empty((len(future), len(equation.block.names)))
        values[:, [term.position for term in needed]] = matrix
    else:
        raise PygetsError(
            f"newvxreg has {matrix.shape[1]} columns without names, and the variance equation "
            f"needs {len(needed)}. Give those in order, or name the columns."
        )
    for term in needed:
        absent = ~np.isfinite(values[:, term.position])
        if absent.any():
            raise future.lacks(term.name, int(absent.argmax()), "newvxreg")
    return values


ROUNDING = 1e-8  # of a standardised residual that its own regressor forces to zero


# Outliers this close belong to one episode: a slump and its rebound may be a quarter apart.
_EPISODE_GAP = 3
_LONGEST_EPISODE = 12  # rows between two steps; a level that lasts longer is a regime


def absorbed_outliers(fit: MeanEquation) -> dict[int, Floats]:
    """What indicators took from the errors, in the response's units, from each row onwards."""
    design, params = design_of(fit), estimate_of(fit).params
    found: list[tuple[int, Floats]] = []
    jumps = {}
    for column, values, coef in zip(design.columns, design.x.T, params, strict=True):
        if column.indicator is None:
            continue
        kind, row = column.indicator.kind, column.indicator.row
        if kind == "sis" and row is not None:
            jumps[row] = coef
        elif kind == "decay" or (kind in ("iis", "uis") and np.count_nonzero(values) == 1):
            first = int(np.flatnonzero(values)[0])
            found.append((first, coef * np.trim_zeros(values)))
    if 1 in jumps and design.positions("constant"):
        found.append((0, np.array([-jumps[1]])))
    # A level that lasts one row is an outlier, as far as it lies outside the levels on both sides.
    # So is a short one among outliers, whose sizes are measured from it.
    for (row, jump), (end, back) in pairwise(sorted(jumps.items())):
        among = end - row <= _LONGEST_EPISODE and any(row - 1 <= at <= end for at, _ in found)
        if back * jump < 0 and (end == row + 1 or among):
            found.append((row, np.full(end - row, np.sign(jump) * min(abs(jump), abs(back)))))
    outliers: dict[int, Floats] = {}
    for row, values in sorted(found, key=lambda pair: pair[0]):
        shorter, longer = sorted([outliers.get(row, np.empty(0)), values], key=len)
        outliers[row] = longer + np.pad(shorter, (0, len(longer) - len(shorter)))
    return outliers


def past_shocks(fit: MeanEquation, horizon: int = 1) -> tuple[Floats, dict[int, Floats]]:
    """The standardised residuals, and by their positions the episodes of outliers that start there.

    An episode is on the same scale, and has a value for each of `horizon` periods.
    """
    resid, deviations = floats(fit.std_resid), np.sqrt(floats(fit.fitted_variance))
    times, episodes = design_of(fit).times, {}
    first = last = -1
    for row, values in absorbed_outliers(fit).items():
        if not (np.isfinite(resid[row]) and deviations[row] > 0):  # an exact fit has no scale
            continue
        if last < 0 or times[row] - times[last] > _EPISODE_GAP:
            first, episodes[row] = row, np.zeros(horizon)
        last, place = row, episodes[first][times[row] - times[first] :][: len(values)]
        place += values[: len(place)] / deviations[first]
    informative = np.abs(np.nan_to_num(resid)) > ROUNDING
    informative[list(episodes)] = True
    if not informative.any():
        return np.zeros(1), {}
    resid, positions = resid[informative], np.cumsum(informative) - 1
    if estimation_of(fit).variance is None:  # fitting makes residuals smaller than errors
        resid = resid * np.sqrt(max(np.sum(np.abs(resid) > ROUNDING) / fit.df_resid, 1))
    return resid, {int(positions[row]): episode for row, episode in episodes.items()}


def future_outliers(episodes: Mapping[int, Floats], drawn: Ints) -> Floats:
    """Paths by periods. Where the position that starts an episode was drawn, all of it follows."""
    outliers, horizon = np.zeros(drawn.shape), drawn.shape[1]
    for position, episode in episodes.items():
        paths, starts = np.nonzero(drawn == position)
        for age in np.flatnonzero(episode):
            within = starts + age < horizon
            outliers[paths[within], starts[within] + age] += episode[age]
    return outliers


def drawn_coefficients(
    fit: MeanEquation, paths: int, rng: np.random.Generator
) -> tuple[PathCoefficients, Floats]:
    """Coefficients for each path, and in a column the ratio of its σ to the estimated one."""
    estimate, model = estimate_of(fit), error_model_of(fit)
    df = estimate.df_resid
    if model.variance_rows:
        df *= 1 - model.variance_rows[-1] / estimate.nobs
    ratio = np.sqrt(df / rng.chisquare(df, (paths, 1))) if np.isfinite(df) else np.ones((paths, 1))
    params = estimate.params + ratio * normal_draws(estimate.cov, paths, rng)
    return PathCoefficients(params, model.draw(estimate.df_resid, paths, rng)), ratio
