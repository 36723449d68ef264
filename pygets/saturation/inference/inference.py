"""`IsatResult.inference`: from a saturated model to the arrays and back to a table."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Bools, Floats
from pygets.core.error_model import ErrorModel
from pygets.core.errors import InferenceWarning, listing, warn
from pygets.core.estimate import Support
from pygets.core.ols import Ols
from pygets.core.parallel import check_n_jobs
from pygets.inputs.design import Design
from pygets.regression.internals import (
    design_of,
    error_model_of,
    estimation_of,
    require,
    transformed,
)
from pygets.saturation.inference.dates import critical_value, date_range, rss_profile
from pygets.saturation.inference.doubts import doubts
from pygets.saturation.inference.sizes import Mixture, size_inference
from pygets.saturation.internals import (
    Saturated,
    candidates_of,
    indicators_of,
    last_search,
    plan_of,
)
from pygets.saturation.residual_faults import has_noise
from pygets.search.selection import critical_square
from pygets.search.transformed import Whitened
from pygets.selection.record import record_of

# A false step soaks up persistence, so the error model that is selected beside it has too little.
# Taking that model as known would make the step look significant.

# In standard errors of arcsin(ρ), which are 1/√n. The far tail decides a p-value.
_GRID = np.arange(-5, 14, 0.75)


def persistence_mixtures(y: Floats, z: Floats, model: ErrorModel) -> list[Mixture]:
    """For each column, over the first partial autocorrelation ρ, by its restricted likelihood."""
    own = Ols()(model(y), model(z))
    log_weights, centres, scales = [], [], []
    for other in model.persistence_grid(_GRID / np.sqrt(len(y))):
        white = other(z)
        fit = Ols()(other(y), white)
        volume = np.log(np.abs(np.diag(np.linalg.qr(white, mode="r")))).sum()
        log_weights.append(-fit.df_resid / 2 * np.log(fit.resid @ fit.resid) - volume)
        centres.append((own.params - fit.params) / own.bse)
        scales.append(fit.bse / own.bse)
    return [
        Mixture(np.array(log_weights), centre, scale)
        for centre, scale in zip(np.transpose(centres), np.transpose(scales), strict=True)
    ]


if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MUCH_SMALLER = 2.0  # standard errors


def inference(fit: Saturated, level: float, n_jobs: int | None) -> pd.DataFrame:
    level, n_jobs = options.probability("level", level), check_n_jobs(n_jobs)
    require(fit, Support.LEAST_SQUARES, "inference")
    design, offered = design_of(fit), candidates_of(fit)
    tested = range(len(offered.design.columns), len(design.columns))
    sizes = sizes_of(fit, tested, level, n_jobs)
    names = list(indicators_of(fit))
    table = pd.DataFrame(sizes, design.names[tested.start :], ["pvalue", "lower", "upper"])
    pvalues, ranges = table["pvalue"], date_ranges(fit, level)
    for message in (*doubts(fit, pvalues), *_doubtful_dates(fit, pvalues, ranges, level)):
        warn(message, InferenceWarning)
    table = table.reindex(names)
    table.insert(0, "coef", fit.params[names])
    for side, column in enumerate(("date_lower", "date_upper")):
        dates: list[Hashable] = [
            design.timeline.date(ranges[name][side]) if name in ranges else None for name in names
        ]
        table[column] = pd.Series(dates, names, object if None in dates else None)
    return table


def sizes_of(fit: Saturated, tested: Sequence[int], level: float, n_jobs: int | None) -> Floats:
    """The p-value and the interval's ends for the indicators at these positions of the model."""
    design = design_of(fit)
    if not tested:
        return np.empty((0, 3))
    wanted = set(design.names)

    def selects_same(responses: Floats) -> Bools:
        found = _searches(fit, responses)
        return np.array([each is not None and set(each.names) == wanted for each in found])

    transform, errors, mixtures = estimation_of(fit).transform, plan_of(fit).errors, None
    if errors and errors.order != 0 and has_noise(fit):
        mixtures = persistence_mixtures(design.y, design.x, error_model_of(fit))
    return size_inference(
        design.y,
        design.x,
        tested,
        selects_same,
        df=fit.df_resid,
        level=level,
        n_jobs=n_jobs,
        transform=transform,
        mixtures=mixtures,
    )


def shade_date_ranges(figure: "Figure", fit: Saturated, level: float) -> None:
    from pygets.saturation.inference.plot import shade_dates

    if ranges := date_ranges(fit, level):
        shade_dates(figure, design_of(fit).timeline, ranges.values(), level)


def date_ranges(fit: Saturated, level: float) -> dict[str, tuple[int, int]]:
    """By the name of each dated indicator, the sample's rows at which its interval ends."""
    require(fit, Support.LEAST_SQUARES, "An interval for a date")
    design, offered = design_of(fit), candidates_of(fit)
    y, z = design.y, design.x
    if (transform := estimation_of(fit).transform) is not None:
        y, z = transform(y), transform(z)
    white = Ols()(y, z)
    sigma, df = float(np.sqrt(white.resid @ white.resid / white.df_resid)), white.df_resid
    ranges = {}
    for j in range(len(offered.design.columns), len(design.columns)):
        column, members = design.columns[j], offered.pool.sets[_owner(fit, j)]
        if column.indicator is None or column.indicator.row is None:
            continue
        first = members.first_row
        if transform is not None:
            members = Whitened(members.times, members, transform)
        profile = rss_profile(members, np.delete(z, j, axis=1))
        kind, place = column.indicator.kind, column.position
        critical = critical_value(kind, level, profile, white.fitted, sigma, place, df)
        lower, upper = date_range(profile(y[:, None])[:, 0], df, critical)
        ranges[column.name] = (first + lower, first + upper)
    return ranges


def _doubtful_dates(
    fit: Saturated, pvalues: "pd.Series[float]", ranges: Mapping[str, tuple[int, int]], level: float
) -> Iterator[str]:
    large = pvalues.index[pvalues > 1 - level]
    if names := [name for name in large if name in ranges and _has_rival(fit, name, ranges[name])]:
        yield (
            f"The p-value is large for {listing(names)} because the date is in doubt: with a much "
            "smaller estimate the search still finds the break, at a date nearby. Do not read it "
            "as evidence of no break. supwald() and breakpoints() test for breaks at any date."
        )


def _has_rival(fit: Saturated, name: str, dates: tuple[int, int]) -> bool:
    """Whether a much smaller estimate would only move this indicator within its dates."""
    design = design_of(fit)
    position = design.names.index(name)
    column = design.columns[position]
    white = Ols()(transformed(fit, design.y), transformed(fit, design.x))
    std_error = np.sqrt(white.cov[position, position])
    observed = white.params[position] / std_error
    critical = np.sqrt(critical_square(record_of(fit).options.t_pval, fit.df_resid))
    if abs(observed) - _MUCH_SMALLER < critical:
        return False
    direction = design.x @ white.cov[:, position] / std_error
    smaller = design.y - np.sign(observed) * _MUCH_SMALLER * direction
    if (found := _searches(fit, smaller[None])[0]) is None:
        return False
    assert column.indicator is not None
    assert column.indicator.row is not None
    known, (first, last) = set(design.names), dates
    return name not in found.names and any(
        other.name not in known
        and other.indicator is not None
        and (other.indicator.kind, other.base) == (column.indicator.kind, column.base)
        and first <= (other.indicator.row or 0) <= last
        for other in found.columns
    )


def _owner(fit: Saturated, position: int) -> int:
    """Which set of candidates the model's column at this position came from."""
    column = design_of(fit).columns[position]
    assert column.indicator is not None
    return next(
        owner
        for owner, family in enumerate(candidates_of(fit).families)
        if family.members.kind == column.indicator.kind
        and family.base is column.base
        and family.shape is column.shape
        and family.block is column.block
    )


def _searches(fit: Saturated, responses: Floats) -> list[Design | None]:
    """What the same calls select for other responses, with the regressors as they are."""
    recipe = last_search(fit)[0]
    start = recipe.start
    ys = np.tile(start.y, (len(responses), 1))
    ys[:, np.searchsorted(start.rows, design_of(fit).rows)] = responses
    found = recipe.repeat_each([replace(start, y=y) for y in ys])
    return [None if each is None else each.design for each in found]
