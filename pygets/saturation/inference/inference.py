"""`IsatResult.inference`: one series' model, as the table of inference needs it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pygets.core.arrays import Bools, Floats
from pygets.core.errors import listing
from pygets.core.estimate import Support
from pygets.core.ols import Ols, independent_columns, invert_triangle, rounding_rss
from pygets.core.transform import Transform
from pygets.inputs.design import Column, Design
from pygets.regression.internals import design_of, error_model_of, estimation_of, recipe_of, require
from pygets.saturation.inference.dates import critical_value, date_range, rss_profile
from pygets.saturation.inference.doubts import doubts
from pygets.saturation.inference.table import CoefficientFit, SelectedModel, inference_table
from pygets.saturation.internals import Saturated, plan_of
from pygets.saturation.repeat import IsatCall
from pygets.saturation.residual_faults import residual_faults
from pygets.search.candidates import DATED_SETS, CandidateSet, SlidShape, SwitchedRegressor
from pygets.search.decays import Decays
from pygets.search.selection import critical_square
from pygets.search.transformed import Whitened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# In standard errors of arcsin(ρ), which are 1/√n. The far tail decides a p-value.
_GRID = np.arange(-5, 14, 0.75)
_MUCH_SMALLER = 2.0  # standard errors


def inference(fit: Saturated, level: float, method: str, n_jobs: int | None) -> pd.DataFrame:
    require(fit, Support.LEAST_SQUARES, "inference")
    model = SelectedSeries(fit)
    offered = model.searches[0].candidates
    given = [
        n for n in offered.design.names if not (offered.selecting and offered.selecting.offers(n))
    ]
    tested = [j for j, name in enumerate(model.names) if name not in given]
    return inference_table(model, tested, level, method, n_jobs)


def shade_date_ranges(figure: "Figure", fit: Saturated, level: float) -> None:
    from pygets.saturation.inference.plot import shade_dates

    require(fit, Support.LEAST_SQUARES, "An interval for a date")
    model = SelectedSeries(fit)
    if ranges := [ends for j in range(len(model.names)) if (ends := model.date_range(j, level))]:
        shade_dates(figure, model.timeline, ranges, level)


def estimates_under(transform: Transform | None, y: Floats, z: Floats, k: int) -> CoefficientFit:
    """Columns beyond the first k have coefficients of 0, and only widen the covariance."""
    both, n = np.column_stack([z, y]), len(y)
    r = np.asarray(np.linalg.qr(both if transform is None else transform(both), mode="r"))
    root, rss = invert_triangle(r[:-1, :-1]), max(r[k:, -1] @ r[k:, -1], 1e-300)
    deviance = (n - k) * np.log(rss) + 2 * np.log(np.abs(np.diag(r)[:k])).sum()
    return CoefficientFit(root[:, :k] @ r[:k, -1], root @ root.T * rss / (n - k), float(deviance))


def _with_rate_slopes(design: Design) -> Floats:
    """The columns, then each fading shock's derivative in its rate, which was estimated too."""
    slopes = [
        values * (design.times - design.times[column.indicator.row])
        for column, values in zip(design.columns, design.x.T, strict=True)
        if column.indicator and column.indicator.rate
    ]
    x = np.column_stack([design.x, *slopes])
    usable = independent_columns(x) & (np.arange(x.shape[1]) < design.nobs - 1)
    return x[:, usable | (np.arange(x.shape[1]) < len(design.columns))] if slopes else design.x


class SelectedSeries(SelectedModel):
    def __init__(self, fit: Saturated) -> None:
        self.fit, self.design, self.recipe = fit, design_of(fit), recipe_of(fit)
        self.names, self.timeline, self.df = self.design.names, self.design.timeline, fit.df_resid
        self.searches = [call for call in self.recipe.calls if isinstance(call, IsatCall)]
        self.n_candidates = sum(len(call.candidates.searched()[1]) for call in self.searches)
        self.uses_blocks = any(call.plan.method != "direct" for call in self.searches)
        self.transform, y, z = estimation_of(fit).transform, self.design.y, self.design.x
        self.y, self.z = (y, z) if self.transform is None else map(self.transform, (y, z))
        self.x = _with_rate_slopes(self.design)
        self.white = Ols()(self.y, self.z)
        self.rss = float(self.white.resid @ self.white.resid)
        self.is_exact = self.rss <= rounding_rss(self.y)

    def estimates(self) -> CoefficientFit:
        return estimates_under(self.transform, self.design.y, self.x, len(self.names))

    def under_other_persistence(self) -> list[CoefficientFit]:
        if (wanted := plan_of(self.fit).errors) is None or wanted.order == 0:
            return []
        grid = error_model_of(self.fit).persistence_grid(_GRID / np.sqrt(self.design.nobs))
        return [estimates_under(errors, self.design.y, self.x, len(self.names)) for errors in grid]

    def residuals_fail(self) -> bool:
        return bool(residual_faults(self.fit))

    def selects_same(self, moves: Floats) -> Bools:
        found = self._selected(moves)
        return np.array([each is not None and set(each.names) == set(self.names) for each in found])

    def date_range(self, place: int, level: float) -> tuple[int, int] | None:
        column = self.design.columns[place]
        if column.indicator is None or column.indicator.row is None:
            return None
        members = self._at_every_date(column)
        first, sigma = members.first_row, float(np.sqrt(self.rss / self.df))
        if self.transform is not None:
            members = Whitened(members.times, members, self.transform)
        profile = rss_profile(members, np.delete(self.z, place, axis=1))
        kind, own = column.indicator.kind, column.indicator.row - first
        critical = critical_value(kind, level, profile, self.white.fitted, sigma, own, self.df)
        lower, upper = date_range(profile(self.y[:, None])[:, 0], self.df, critical)
        return first + lower, first + upper

    def doubts(
        self, pvalues: "pd.Series[float]", ranges: dict[str, tuple[int, int]], level: float
    ) -> Iterator[str]:
        yield from doubts(self.fit, pvalues)
        large = [name for name in pvalues.index[pvalues > 1 - level] if name in ranges]
        if names := [name for name in large if self._has_rival(name, *ranges[name])]:
            yield (
                f"The p-value is large for {listing(names)} because the date is in doubt: with a "
                "much smaller estimate the search still finds the break, at a date nearby. Do not "
                "read it as evidence of no break. supwald() and breakpoints() test for breaks at "
                "any date."
            )

    def _selected(self, moves: Floats) -> list[Design | None]:
        """What the same calls select for other responses, with the regressors as they are."""
        start = self.recipe.start
        responses = np.tile(start.y, (len(moves), 1))
        responses[:, np.searchsorted(start.rows, self.design.rows)] += (
            moves @ self.x[:, : moves.shape[1]].T
        )
        found = self.recipe.repeat_each([replace(start, y=y) for y in responses])
        return [None if each is None else each.design for each in found]

    def _at_every_date(self, column: Column) -> CandidateSet:
        assert column.indicator is not None
        rows, times = self.design.rows, self.design.times
        if column.base is not None:
            return SwitchedRegressor(times, column.base.values(self.design.source)[rows])
        if column.indicator.rate:
            return Decays(times, (column.indicator.rate,))
        if column.shape is not None:
            return SlidShape(times, column.shape[: times[-1] - times[0] + 1])
        return DATED_SETS[column.indicator.kind](times)

    def _has_rival(self, name: str, first: int, last: int) -> bool:
        """Whether a much smaller estimate would only move this indicator within its dates."""
        place, white = self.names.index(name), self.white
        column, observed = self.design.columns[place], white.tvalues[place]
        critical = np.sqrt(critical_square(self.searches[-1].settings.t_pval, self.df))
        if abs(observed) - _MUCH_SMALLER < critical:
            return False
        move = -np.sign(observed) * _MUCH_SMALLER * white.cov[place] / white.bse[place]
        if (found := self._selected(move[None])[0]) is None or name in found.names:
            return False
        assert column.indicator is not None
        return any(
            other.name not in self.names
            and other.indicator is not None
            and (other.indicator.kind, other.base) == (column.indicator.kind, column.base)
            and first <= (other.indicator.row or 0) <= last
            for other in found.columns
        )
