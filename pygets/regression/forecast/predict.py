"""`predict`: what a forecast is asked for, and its table on future dates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats, floats_or_nan
from pygets.core.errors import DataWarning, InferenceWarning, PygetsError, listing, suggestion, warn
from pygets.core.estimate import Support
from pygets.core.limits import FORECAST_DRAWS, refuse_above
from pygets.core.parallel import Seed, generator
from pygets.inputs.design import Design
from pygets.inputs.future import Future, read_future
from pygets.regression.forecast.disturbances import (
    PathCoefficients,
    drawn_coefficients,
    expected_response,
    future_errors,
    future_outliers,
    future_weights,
    past_shocks,
    variance_paths,
)
from pygets.regression.forecast.mean import (
    actual_response,
    actual_variable,
    forecast_variable,
    given_lags,
    in_levels,
    mean_paths,
    without,
)
from pygets.regression.forecast.robust import Scenarios, recent_spread, young_break_doubt
from pygets.regression.internals import (
    allows,
    design_of,
    estimate_of,
    estimation_of,
    variance_fit_of,
)
from pygets.regression.mean_equation import MeanEquation

# R's quantile types 1 to 9, by NumPy's names.
_QUANTILE_METHODS = (
    "inverted_cdf", "averaged_inverted_cdf", "closest_observation", "interpolated_inverted_cdf",
    "hazen", "weibull", "linear", "median_unbiased", "normal_unbiased",
)  # fmt: skip


def quantile_method(name: str, number: object) -> Any:
    if options.count(name, number) > len(_QUANTILE_METHODS):
        raise PygetsError(f"{name} must be one of R's types 1 to 9, not {number!r}.")
    return _QUANTILE_METHODS[options.count(name, number) - 1]


@dataclass(frozen=True, eq=False)
class Request:
    spec: str | None
    n_sim: int
    innov: Any
    quantiles: dict[str, float]  # by the name of their column
    ci_levels: tuple[float, ...]
    method: Any
    rng: np.random.Generator
    full: bool = False  # whether the coefficients are drawn and the outliers put back
    levels: bool = False
    robust: bool = False

    @classmethod
    def read(
        cls,
        spec: object,
        n_sim: object,
        innov: Any,
        probs: object,
        ci_levels: object,
        quantile_type: object,
        seed: Seed,
    ) -> "Request":
        levels = tuple(sorted(options.probabilities("Each of ci_levels", ci_levels)))
        quantiles: dict[str, float] = {}
        for level in levels:
            lower, upper = cls.interval_names(level)
            quantiles |= {lower: (1 - level) / 2, upper: (1 + level) / 2}
        quantiles |= {f"q_{p:g}": p for p in sorted(options.probabilities("Each of probs", probs))}
        return cls(
            None if spec is None else options.choice("spec", spec, ("mean", "variance", "both")),
            options.count("n_sim", n_sim),
            innov,
            quantiles,
            levels,
            quantile_method("quantile_type", quantile_type),
            generator(seed),
        )

    @staticmethod
    def interval_names(level: float) -> tuple[str, str]:
        return f"lower_{100 * level:g}", f"upper_{100 * level:g}"

    def refuse_too_many_draws(self, horizon: int) -> None:
        remedy = "Lower n_sim or n_ahead."
        refuse_above(FORECAST_DRAWS, self.n_sim * horizon, "simulated values", remedy)

    def shocks(self, std_resid: Floats, horizon: int) -> Floats:
        """Standardised errors, paths by periods."""
        self.refuse_too_many_draws(horizon)
        if self.innov is None:
            return self.rng.choice(std_resid, size=(self.n_sim, horizon))
        innov = floats_or_nan(self.innov)
        shapes = ((horizon, self.n_sim), (horizon * self.n_sim,))
        if innov.shape not in shapes or not np.isfinite(innov).all():
            raise PygetsError(
                f"innov must hold {horizon} by {self.n_sim} finite numbers (n_ahead by n_sim), or "
                "list them path after path. Set n_sim to the number of paths that it holds."
            )
        return innov.T if innov.ndim == 2 else innov.reshape(self.n_sim, horizon)

    def quantile_columns(self, paths: Floats, prefix: str = "") -> dict[str, Floats]:
        if not self.quantiles:
            return {}
        values = np.quantile(paths, list(self.quantiles.values()), axis=0, method=self.method)
        return {prefix + name: row for name, row in zip(self.quantiles, values, strict=True)}


def with_indicators_named(design: Design, future: Future) -> Future:
    """As in R, an array may hold every regressor and indicator, in the coefficients' order."""
    sources = [column.base or column for column in design.columns]
    needed = {(column.block, column.position) for column in sources if column.block}
    blocks = {block for block, _ in needed}
    listed = [column for column in design.columns if column.block or column.is_dated]
    matrix = future.unnamed.get("newmxreg")
    widths = (len(needed), sum(len(block.names) for block in blocks))
    if matrix is not None and matrix.shape[1] == len(listed) and len(listed) not in widths:
        dated = np.array([column.is_dated for column in listed])
        named = {c.name: pd.Series(matrix[:, j]) for j, c in enumerate(listed) if dated[j]}
        unnamed = {name: values for name, values in future.unnamed.items() if name != "newmxreg"}
        if not dated.all():
            unnamed["newmxreg"] = matrix[:, ~dated]
        return replace(future, named=future.named | named, unnamed=unnamed)
    if matrix is not None and needed and matrix.shape[1] not in widths and len(listed) > widths[0]:
        raise PygetsError(
            f"newmxreg has {matrix.shape[1]} columns without names. Give the model's "
            f"{len(needed)} regressors in order, or with its indicators these {len(listed)}: "
            f"{listing(column.name for column in listed)}. Or name the columns."
        )
    if matrix is not None and not needed:
        holds = f"only the indicators {listing(c.name for c in listed)}" if listed else "none"
        warn(
            f"newmxreg was not used: it has {matrix.shape[1]} columns without names, and of such "
            f"regressors the model has {holds}. Leave it out, or name its columns.",
            DataWarning,
        )
    return future


def warn_of_unused(design: Design, future: Future) -> None:
    """A column of `newmxreg` that neither the model nor its data has is probably misspelt."""
    known = {*design.names, *design.source.table.frame.columns, design.timeline.dates.name}
    for column in design.columns:
        if (block := (column.base or column).block) is not None:
            known |= {*block.names, *(block.formula.variables if block.formula else ())}
    known |= {"weights"} if design.source_weights is not None else set()
    if unused := [name for name in future.names.get("newmxreg", ()) if name not in known]:
        hint = suggestion(unused[0], design.names)
        warn(
            f"The model has no {listing(map(repr, unused))}, so that part of newmxreg was not "
            f"used.{hint}",
            DataWarning,
        )


def warn_of_early_start(design: Design) -> None:
    last, timeline = int(design.rows[-1]), design.source.timeline
    if len(known := np.flatnonzero(np.isfinite(design.source.y[last + 1 :]))):
        warn(
            f"The forecasts start after the sample's end, {timeline.place(last)}, and ignore the "
            f"values of {design.response} up to {timeline.place(last + 1 + int(known[-1]))}. To "
            "start later, fill in what those rows lack.",
            DataWarning,
        )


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
    warn_of_early_start(design_of(fit))
    if lags := given_lags(design_of(fit), future):
        warn(lags, InferenceWarning)
    spec = request.spec or ("variance" if equation and not design.columns else "mean")
    if request.levels and spec != "mean":
        raise PygetsError('levels=True applies to the mean alone. Use it with spec="mean".')
    variable = forecast_variable(design, future) if request.levels else None
    if request.robust and spec == "variance":
        raise PygetsError('robust=True applies to the mean. Use it with spec="mean" or "both".')
    drawn = _Draws.of(fit, future, request, spec != "mean")

    columns: dict[str, Floats] = {}
    branches: dict[str, Floats] = {}
    if spec != "variance":
        columns, branches = _mean_columns(fit, future, request, variable, drawn)
    if spec != "mean":
        columns["variance"] = drawn.variance.mean(axis=0)
        columns |= request.quantile_columns(drawn.variance, "variance_" if spec == "both" else "")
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
        name = variable or design.response
        draw_forecast(future, name, past, "data", table, request, outcomes, branches)
    return table


@dataclass(frozen=True, eq=False)
class _Draws:
    """Paths by periods, or one row for all paths."""

    shocks: Floats  # standardised innovations
    outliers: Floats  # on the same scale
    variance: Floats

    @classmethod
    def of(cls, fit: MeanEquation, future: Future, request: Request, of_variance: bool) -> "_Draws":
        variance = shocks = outliers = np.zeros((1, len(future)))
        if request.quantiles or (of_variance and estimation_of(fit).variance):
            shocks, outliers = _shocks(fit, request, len(future))
        if request.quantiles or of_variance:
            variance = _variances(fit, future, shocks + outliers)
        return cls(shocks, outliers, variance)


def _mean_columns(
    fit: MeanEquation, future: Future, request: Request, variable: str | None, drawn: _Draws
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The forecast with its quantiles, and the forecasts that a robust one lies between."""
    blind = future if variable is None else without(future, variable)

    def shown(paths: Floats) -> Floats:
        return paths if variable is None else in_levels(design_of(fit), blind, variable, paths)

    if not request.robust and (doubt := young_break_doubt(fit, blind)):
        warn(doubt, InferenceWarning)
    scenarios = Scenarios.of(fit) if request.robust else Scenarios(fit, fit)
    columns, branches = {"mean": shown(scenarios.forecast(blind)[None])[0]}, {}
    if len(models := scenarios.models) > 1:
        for label, model in zip(("if the break lasts", "if it passes"), models, strict=True):
            branches[label] = shown(expected_response(model, blind)[None])[0]
    if not request.quantiles:
        return columns, branches
    each = []
    for model in models:
        own = model is not fit and estimation_of(fit).variance is None
        draws = _Draws.of(model, future, request, False) if own else drawn
        each.append(request.quantile_columns(shown(_simulated(model, blind, request, draws))))
    # A band must hold whichever scenario is true, so it takes the outer quantiles.
    for name, p in request.quantiles.items():
        outer = np.min if p < 0.5 else np.max if p > 0.5 else np.mean
        columns[name] = outer([quantiles[name] for quantiles in each], axis=0)
    return columns, branches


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


def _shocks(fit: MeanEquation, request: Request, horizon: int) -> tuple[Floats, Floats]:
    """Standardised innovations, paths by periods, and the outliers that come with them."""
    if request.full and request.innov is None:
        resid, episodes = past_shocks(fit, horizon)
        request.refuse_too_many_draws(horizon)
        rows = request.rng.integers(len(resid), size=(request.n_sim, horizon))
        spread = recent_spread(fit) if request.robust else 1.0
        return spread * resid[rows], future_outliers(episodes, rows)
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


def _simulated(fit: MeanEquation, future: Future, request: Request, drawn: _Draws) -> Floats:
    # As in R, each period's shocks are scaled by the mean of its simulated variances.
    scale = np.sqrt(drawn.variance.mean(axis=0))
    innovations, outliers = scale * drawn.shocks, scale * drawn.outliers
    coefficients = PathCoefficients.of(fit)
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
    branches: Mapping[str, Floats] | None = None,
) -> None:
    """The table's first column after the most recent values of `past`."""
    from pygets.regression.forecast.plot import forecast_figure

    recent = past[-max(40, 4 * len(future)) :]
    axis = future.past.followed_by(future.timeline).axis()[-len(recent) - len(future) :]
    bands = {}
    for level in request.ci_levels:
        lower, upper = request.interval_names(level)
        bands[level] = (table[lower].to_numpy(np.float64), table[upper].to_numpy(np.float64))
    central = table.iloc[:, 0].to_numpy(np.float64)
    forecast_figure(axis, name, recent, past_label, central, bands, outcomes, branches or {})
