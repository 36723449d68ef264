"""What a forecast is asked for: its options, shocks and quantiles, and supplied indicators."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats_or_nan
from pygets.core.errors import DataWarning, PygetsError, listing, suggestion, warn
from pygets.core.limits import FORECAST_DRAWS, refuse_above
from pygets.core.parallel import Seed, generator
from pygets.inputs.design import Column, Design
from pygets.inputs.future import Future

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


def is_dated(column: Column) -> bool:
    return column.indicator is not None and column.indicator.row is not None


def with_indicators_named(design: Design, future: Future) -> Future:
    """As in R, an array may hold every regressor and indicator, in the coefficients' order."""
    sources = [column.base or column for column in design.columns]
    needed = {(column.block, column.position) for column in sources if column.block}
    blocks = {block for block, _ in needed}
    listed = [column for column in design.columns if column.block or is_dated(column)]
    matrix = future.unnamed.get("newmxreg")
    widths = (len(needed), sum(len(block.names) for block in blocks))
    if matrix is not None and matrix.shape[1] == len(listed) and len(listed) not in widths:
        dated = np.array([is_dated(column) for column in listed])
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
