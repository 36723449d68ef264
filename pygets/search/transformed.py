"""A problem with weights or an error model as a plain one, which keeps the fast search."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.banded import BandedFilter
from pygets.core.error_model import ErrorModel
from pygets.core.transform import Transform, TransformedOls, Weights
from pygets.search.candidates import (
    CandidateSet,
    Impulses,
    Masked,
    Pool,
    SlidShape,
    Steps,
    SwitchedRegressor,
    Transformed,
    Trends,
    tail_sums,
)
from pygets.search.decays import Decays
from pygets.search.options import SearchOptions
from pygets.search.saturation import Problem


@dataclass(frozen=True, eq=False)
class Whitened(Transformed):
    """Its norms come from running sums along W's bands, where W has them."""

    def squared_norms(self) -> Floats:
        return self._norms

    @cached_property
    def _norms(self) -> Floats:
        members, banded = self.members, self.transform.banded
        if banded is None:
            return super().squared_norms()
        if isinstance(members, Masked):
            return replace(self, members=members.members).squared_norms() * members.allowed
        if isinstance(members, Impulses) and banded.carry is None:
            return _along_columns(banded.bands**2)
        if isinstance(members, Impulses):
            return banded.geometric_norms(np.zeros((1, len(members)))).ravel()
        if isinstance(members, Steps):
            regressor = members.regressor if isinstance(members, SwitchedRegressor) else None
            return _step_norms(banded, regressor)[1:]
        if isinstance(members, Decays):
            return members.filtered_norms(banded)
        if isinstance(members, Trends):
            return _trend_norms(banded, members.times)[1:]
        if isinstance(members, SlidShape) and banded.carry is None:
            return _shape_norms(banded.bands, members)
        return super().squared_norms()


def whitened_problem(problem: Problem, model: ErrorModel) -> Problem:
    """The candidates keep their numbers, and every model its likelihood."""
    if model.is_white:
        return problem
    pool = Pool([Whitened(members.times, members, model) for members in problem.pool.sets])
    return Problem(model(problem.y), model(problem.kept), pool, problem.options)


def _lagged(values: Floats, count: int) -> Floats:
    """[d, t] is the value at t − d. Before the sample, where the bands are 0, it is the first."""
    return np.asarray(values[np.maximum(np.arange(len(values)) - np.arange(count)[:, None], 0)])


def _along_columns(bands: Floats) -> Floats:
    total: Floats = bands[0].copy()
    for d in range(1, len(bands)):
        total[:-d] += bands[d, d:]
    return total


def _beyond(values: Floats, width: int) -> Floats:
    """For each row, the sum of the values from `width` rows later."""
    return np.concatenate([tail_sums(values[width:]), np.zeros(width)])


def _step_norms(banded: BandedFilter, regressor: Floats | None) -> Floats:
    """Of the step from each row, times the regressor if there is one."""
    bands = banded.bands
    if regressor is not None:
        bands = bands * _lagged(regressor, len(bands))
    if banded.carry is not None:
        return replace(banded, bands=bands).geometric_norms(np.ones((1, bands.shape[1]))).ravel()
    squares = np.cumsum(bands, axis=0) ** 2  # [d, t]: at row t, the step from row t − d
    return _along_columns(squares) + _beyond(squares[-1], len(bands))


def _trend_norms(banded: BandedFilter, times: Ints) -> Floats:
    bands, back = banded.bands, np.asarray(times[-1] - times, dtype=np.float64)
    if banded.carry is not None:
        # Trend j is a step times 1 − back + c at c = back[j], so its norm is quadratic in c.
        flat, sloping = _step_norms(banded, None), _step_norms(banded, 1 - back)
        above, below = (_step_norms(banded, 1 - back + c) for c in (back[0], -back[0]))
        return floats(sloping + back * ((above - below) / (2 * back[0]) + back * flat))
    backs, slopes = _lagged(back, len(bands)), np.cumsum(bands, axis=0)
    # [d, t]: at row t, the trend from row t − d. Older trends are linear in their own date.
    values = slopes * (backs - back + 1) - np.cumsum(bands * (backs - back), axis=0)
    level, slope = values[-1] - slopes[-1] * backs[-1], slopes[-1]
    constant, linear, square = (
        _beyond(terms, len(bands)) for terms in (level**2, 2 * level * slope, slope**2)
    )
    return _along_columns(values**2) + constant + back * (linear + back * square)


def _shape_norms(bands: Floats, members: SlidShape) -> Floats:
    """Each diagonal of W′W weights the shape times itself some periods later."""
    times, shape, n = members.times, members.shape, len(members.times)
    by_gap: dict[int, Floats] = {}
    for d in range(len(bands)):
        products = _along_columns(bands[d:] * bands[: len(bands) - d])[d:] * (2 if d else 1)
        gaps = times[d:] - times[: n - d]
        for gap in np.unique(gaps[(products != 0) & (gaps < len(shape))]).tolist():
            by_gap.setdefault(gap, np.zeros(n))[: n - d] += products * (gaps == gap)
    total = np.zeros(n)
    for gap, weights in by_gap.items():
        product = SlidShape(times, shape[: len(shape) - gap] * shape[gap:])
        total += product.cross(weights[:, None])[:, 0]
    return total


def plain_regression(
    y: Floats, x: Floats, options: SearchOptions
) -> tuple[Floats, Floats, SearchOptions]:
    if not isinstance(estimator := options.estimator, TransformedOls):
        return y, x, options
    plain = replace(options, estimator=estimator.plain(len(y)))
    return estimator.transform(y), estimator.transform(x), plain


def plain_problem(problem: Problem) -> Problem:
    """The candidates keep their numbers, and every model its likelihood and t statistics."""
    if not isinstance(estimator := problem.options.estimator, TransformedOls):
        return problem
    y, kept, options = plain_regression(problem.y, problem.kept, problem.options)
    sets = [whitened_set(members, estimator.transform) for members in problem.pool.sets]
    return Problem(y, kept, Pool(sets), options)


def whitened_set(members: CandidateSet, transform: Transform) -> CandidateSet:
    if isinstance(members, Impulses) and isinstance(transform, Weights):
        return members  # a weighted impulse is a multiple of itself
    return Whitened(members.times, members, transform)
