"""An equation's errors after the sample: their scale, autoregression, variance and outliers."""

from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Floats, floats
from pygets.core.autoregression import autocovariances, coefficients, polynomial
from pygets.core.error_model import ErrorModel
from pygets.core.errors import PygetsError
from pygets.core.log_variance import exact_zeros
from pygets.inputs.design import Design
from pygets.inputs.future import Future
from pygets.inputs.values import as_numbers
from pygets.regression.forecast.mean import LARGEST_VALUE
from pygets.regression.internals import design_of, estimate_of, estimation_of
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.variance import VarianceEquation

_LONGEST_MEMORY = 48  # rows that stand in for a missing one


def error_model_of(fit: MeanEquation) -> ErrorModel | None:
    transform = estimation_of(fit).transform
    return transform if isinstance(transform, ErrorModel) else None


@dataclass(frozen=True, eq=False)
class Coefficients:
    """One row for all paths, or one for each."""

    params: Floats
    ar: Floats  # of the errors, by lag from 1

    @classmethod
    def of(cls, fit: MeanEquation) -> "Coefficients":
        model = error_model_of(fit)
        return cls(
            estimate_of(fit).params[None], np.empty((1, 0)) if model is None else model.ar[None]
        )


def future_errors(fit: MeanEquation, coefficients: Coefficients, innovations: Floats) -> Floats:
    """The errors, paths by periods, that these innovations and the sample's last errors give."""
    (paths, horizon), reach = innovations.shape, coefficients.ar.shape[1]
    if not reach:
        return innovations
    errors = np.hstack([np.empty((paths, reach)), innovations])
    errors[:, :reach] = _last_errors(fit, coefficients.params, reach)
    for step in range(horizon):
        recent = errors[:, step : step + reach]
        carried = (recent * coefficients.ar[:, ::-1]).sum(axis=1)
        errors[:, reach + step] += np.clip(carried, -LARGEST_VALUE, LARGEST_VALUE)
    return errors[:, reach:]


def _last_errors(fit: MeanEquation, params: Floats, reach: int) -> Floats:
    """In the last periods, oldest first. A dropped row's is its expectation given the others."""
    design, recent = design_of(fit), slice(-max(_LONGEST_MEMORY, 2 * reach), None)
    resid = design.y[recent] - params @ design.x[recent].T
    seen, wanted = design.rows[recent], design.rows[-1] + np.arange(1 - reach, 1)
    if np.array_equal(seen[-reach:], wanted):
        return floats(resid[:, -reach:])
    terms = np.append(1, -Coefficients.of(fit).ar[0])
    covariances = autocovariances(terms, int(seen[-1] - min(seen[0], wanted[0])) + 1)
    among, across = (covariances[np.abs(seen[:, None] - rows)] for rows in (seen, wanted))
    return floats(resid @ np.linalg.solve(among, across))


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


_ROUNDING = 1e-8  # of a standardised residual that its own regressor forces to zero


def absorbed_outliers(fit: MeanEquation) -> Floats:
    """In each row, what indicators took from its error alone, in the response's units."""
    design, params = design_of(fit), estimate_of(fit).params
    outliers, jumps = np.zeros(design.nobs), {}
    for column, values, coef in zip(design.columns, design.x.T, params, strict=True):
        if column.indicator is None:
            continue
        kind, row = column.indicator.kind, column.indicator.row
        if kind == "sis" and row is not None:
            jumps[row] = coef
        elif kind in ("iis", "uis") and np.count_nonzero(values) == 1:
            outliers += coef * values
    # A level that lasts one row is an outlier, as far as it lies outside the levels on both sides.
    for row, jump in jumps.items():
        if row == 1 and design.positions("constant"):
            outliers[0] -= jump
        if (back := jumps.get(row + 1, 0.0)) * jump < 0:
            outliers[row] += np.sign(jump) * min(abs(jump), abs(back))
    return outliers


def past_shocks(fit: MeanEquation) -> tuple[Floats, Floats]:
    """The standardised residuals and, row for row, the outliers on the same scale."""
    resid = floats(fit.std_resid)
    outliers = absorbed_outliers(fit) / np.sqrt(floats(fit.fitted_variance))
    informative = np.isfinite(resid) & ((np.abs(resid) > _ROUNDING) | (outliers != 0))
    if not informative.any():
        return np.zeros(1), np.zeros(1)
    resid, outliers = resid[informative], outliers[informative]
    if estimation_of(fit).variance is None:  # fitting makes residuals smaller than errors
        resid = resid * np.sqrt(max(np.sum(np.abs(resid) > _ROUNDING) / fit.df_resid, 1))
    return resid, outliers


def drawn_coefficients(
    fit: MeanEquation, paths: int, rng: np.random.Generator
) -> tuple[Coefficients, Floats]:
    """Coefficients for each path, and in a column the ratio of its σ to the estimated one."""
    estimate, model = estimate_of(fit), error_model_of(fit)
    df = estimate.df_resid
    if model is not None and model.variance_rows:
        df *= 1 - model.variance_rows[-1] / estimate.nobs
    ratio = np.sqrt(df / rng.chisquare(df, (paths, 1))) if np.isfinite(df) else np.ones((paths, 1))
    params = estimate.params + ratio * _normal(estimate.cov, paths, rng)
    ar = np.empty((paths, 0)) if model is None else _drawn_ar(model, estimate.df_resid, paths, rng)
    return Coefficients(params, ar), ratio


def _drawn_ar(model: ErrorModel, df: float, paths: int, rng: np.random.Generator) -> Floats:
    """From the asymptotic distributions of the ordinary and the seasonal factor."""
    partials, order = model.partials[: model.order], model.order
    ar = np.zeros((paths, order + model.period))
    if order:
        lags = np.arange(order)
        among = autocovariances(polynomial(partials), order)[np.abs(lags[:, None] - lags)]
        ar[:, :order] = coefficients(partials) + _normal(np.linalg.inv(among) / df, paths, rng)
    if model.period:
        fitted = model.partials[-1]
        seasonal = rng.normal(fitted, np.sqrt((1 - fitted**2) / df), (paths, 1))
        ar[:, model.period - 1 :] += seasonal * np.hstack([np.ones((paths, 1)), -ar[:, :order]])
    return ar


def _normal(cov: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Drawn as correlations, since regressors' units may differ by many orders of magnitude."""
    if not len(cov):
        return np.empty((count, 0))
    scales = np.sqrt(np.maximum(np.diag(cov), 1e-300))
    correlations = cov / scales / scales[:, None]
    centre = np.zeros(len(cov))
    return floats(
        scales
        * rng.multivariate_normal(centre, correlations, count, check_valid="ignore", method="eigh")
    )
