"""What keeps the test regression's errors from being normal white noise, and how to undo it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.error_model import ErrorModel
from pygets.core.ols import Ols, independent_columns, rounding_rss
from pygets.core.residuals import kurtosis_excess, padded_lags
from pygets.core.variance_steps import regime_variances, variance_steps
from pygets.inputs.calendars import seasons
from pygets.inputs.design import Design
from pygets.saturation.errors.joint import joint_search
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.candidates import Pool, UserColumns
from pygets.search.options import SearchOptions
from pygets.search.refine import direct_search
from pygets.search.saturation import Problem
from pygets.stability.lags import choose_lags, lag_prices
from pygets.stability.sexo.marginals import Marginal, impulse_runs

_SHORTEST_REACH = 4  # rows, over which a neighbour's weight falls by a factor of e
_PRIOR_ROWS = 0.5  # of the overall variance, in each local one
# In −2 ln L. Both are low, as needless weights cost little power and missing ones cost the size.
_LEAST_GAIN, _STEP_PRICE = 2.0, 5.0
_FEWEST_ROWS = 10
_TAIL_DF = 8  # of the t by which variances are judged
_HEAVY = 2.9  # standard errors; normal samples of about 100 rows exceed this one time in 70


def local_variances(errors: Floats) -> Floats | None:
    """Each row's variance, by regimes or from its neighbours. None if one variance will do.

    Errors are judged as Student's t, so that single outliers do not pass for a changing variance.
    """
    free = _free(errors)
    if len(free) < _FEWEST_ROWS:
        return None
    squares, ones = errors[free] ** 2 / np.mean(errors[free] ** 2), np.ones(len(free))
    squares = np.minimum(squares, np.sort(squares)[-3] + 1e-12)
    options = [(_misfit(squares, ones) - _LEAST_GAIN, ones)]
    options += [(_misfit(squares, each), each) for each in _from_neighbours(squares)]
    if rows := variance_steps(squares, ones, _STEP_PRICE):
        lengths = np.diff([0, *rows, len(squares)])
        regimes = np.repeat(regime_variances(squares, ones, rows), lengths)
        options.append((_misfit(squares, regimes) + _STEP_PRICE * len(rows), regimes))
    best = min(options, key=lambda option: option[0])[1]
    return None if best is ones else np.interp(np.arange(len(errors)), free, best)


def _from_neighbours(squares: Floats) -> Iterator[Floats]:
    """Weighted means over longer and longer reaches. Each leaves out the row's own square."""
    reach = _SHORTEST_REACH
    while reach <= len(squares) / 8:
        distances = np.abs(np.arange(-5 * reach, 5 * reach + 1))
        kernel = np.exp(-distances / reach) * (distances > 0)
        total, weight = (
            np.convolve(each, kernel)[5 * reach : -5 * reach]
            for each in (squares, np.ones(len(squares)))
        )
        yield (total + _PRIOR_ROWS * squares.mean()) / (weight + _PRIOR_ROWS)
        reach *= 2


def has_heavy_tails(errors: Floats) -> bool:
    errors = errors[_free(errors)]
    if len(errors) < _FEWEST_ROWS or not np.ptp(errors):
        return False
    return kurtosis_excess(errors) > _HEAVY


def _free(errors: Floats) -> Ints:
    """The rows that no dummy fits exactly."""
    return np.flatnonzero(np.abs(errors) > 1e-9 * np.abs(errors).mean())


def _misfit(squares: Floats, variances: Floats) -> float:
    """−2 ln L under Student's t, at about the best common factor of the variances."""
    ratios, factor = squares / variances, 1.0
    for _ in range(5):
        factor = float(np.mean((_TAIL_DF + 1) * ratios / (_TAIL_DF + ratios / factor)))
    tails = (_TAIL_DF + 1) * np.log1p(ratios / (factor * _TAIL_DF))
    return float(np.sum(np.log(factor * variances) + tails))


FEWEST_SPARE_ROWS = 20  # with fewer, a correction is more chance than fault
_FIRST_LAG_PRICE = 4.0  # in −2 ln L: a 5% test
_OWN_LEVEL = 0.001  # at which the model's own indicators stay, once the errors are modelled


@dataclass(frozen=True, eq=False)
class ErrorFaults:
    """What was found in the errors, and so what was done about it."""

    ar: Floats
    weighted: bool
    ranked: bool
    dropped: tuple[str, ...]  # own indicators that only stood in for these faults

    @property
    def names(self) -> list[str]:
        found = {
            "autocorrelation": self.ar.any(),
            "a changing variance": self.weighted,
            "heavy tails": self.ranked and not self.weighted,
        }
        return [fault for fault, present in found.items() if present]


class Correction(NamedTuple):
    y: Floats
    x: Floats
    transform: Callable[[Floats], Floats]  # which y and x have had, for the added columns
    faults: ErrorFaults


def find_correction(
    design: Design, marginals: Sequence[Marginal], given: ErrorModel
) -> Correction | None:
    """The maintained model `design`, transformed to suit an F test. None if its errors look fine.

    They are judged beside the marginal indicators, so that a failure is not taken for a fault.
    What the `given` weights and error model already allow for is no fault either.
    """
    added = np.hstack([marginal.columns for marginal in marginals])
    if design.nobs - design.x.shape[1] - added.shape[1] < FEWEST_SPARE_ROWS or not added.size:
        return None
    resid = _resid(design.y, np.hstack([design.x, added]))
    if resid @ resid <= 100 * rounding_rss(design.y):
        return None
    design = _centred(design)
    y, (x, own) = design.y, _own_indicators(design)
    single, tested = (np.count_nonzero(each, axis=0) == 1 for each in (x, added))
    model, stays = _autoregression(design, x, own, added, tested, given)
    # The model's own outliers go back among the errors, as they show what chance can do.
    outliers, steps = own & single, own & stays & ~single
    base = ~own | (outliers & stays)
    lasting = model(np.hstack([x[:, steps], added[:, ~tested]]))
    errors, variances, needed = _volatility(model(y), model(x[:, base]), outliers[base], lasting)
    if variances is not None:
        stays[steps] = needed[: steps.sum()]
    untested = ~added[:, tested].any(axis=1)
    ranked = variances is not None or has_heavy_tails(errors[untested])
    if model is given and not ranked:
        return None
    scales = np.ones(len(y)) if variances is None else variances**-0.5

    def transform(values: Floats) -> Floats:
        return np.asarray((model(values).T * scales).T)

    response, columns = transform(y), transform(x[:, stays])
    if ranked:
        response = _normal_scores(_with_outliers(response, columns, outliers[stays]))
        columns = columns[:, ~outliers[stays]]
    dropped = tuple(name for name, kept in zip(design.names, stays, strict=True) if not kept)
    ar = np.empty(0) if model is given else model.dynamics.autoregression
    faults = ErrorFaults(ar, variances is not None, ranked, dropped)
    return Correction(response, columns, transform, faults)


def _volatility(
    y: Floats, x: Floats, outliers: Bools, steps: Floats
) -> tuple[Floats, Floats | None, Bools]:
    """The errors, their variances if these change, and which steps matter under those.

    Steps fitted to a volatile spell would hide it, so they must earn their place first.
    """
    errors, needed = _with_outliers(y, x, outliers), np.zeros(steps.shape[1], dtype=bool)
    variances = local_variances(errors)
    for _ in range(2 if steps.size else 0):
        scales = np.ones((len(y), 1)) if variances is None else variances[:, None] ** -0.5
        pool = Pool([UserColumns(np.arange(len(y)), steps * scales)])
        found = direct_search(
            Problem(y * scales[:, 0], x * scales, pool, SearchOptions(_OWN_LEVEL))
        )
        if np.array_equal(found, np.flatnonzero(needed)):
            break
        needed = np.isin(np.arange(len(needed)), found)
        errors = _with_outliers(y, np.hstack([x, steps[:, needed]]), outliers)
        variances = local_variances(errors)
    return errors, variances, needed


def _centred(design: Design) -> Design:
    """Once transformed, a constant no longer keeps a large level from looking collinear."""
    if not design.positions("constant"):
        return design
    means = np.zeros(len(design.columns))
    levels = design.positions("ar", "ewma", "regressor")
    means[levels] = design.x[:, levels].mean(axis=0)
    return replace(design, y=design.y - design.y.mean(), x=design.x - means)


def _own_indicators(design: Design) -> tuple[Floats, Bools]:
    """The regressors, and which of them the model's saturation may owe to faulty errors.

    The first of two adjacent steps becomes an impulse. Runs of impulses are beyond suspicion.
    """
    x, own = design.x.copy(), np.zeros(len(design.columns), dtype=bool)
    by_kind: dict[str, dict[int, int]] = defaultdict(dict)
    for j, column in enumerate(design.columns):
        if column.indicator and column.indicator.row is not None:
            own[j], by_kind[column.indicator.kind][column.indicator.row] = True, j
    steps, impulses = by_kind["sis"], by_kind["iis"]
    for row, j in steps.items():
        if row + 1 in steps:
            x[:, j] -= design.x[:, steps[row + 1]]
    for run in impulse_runs(list(impulses)):
        own[[impulses[row] for row in run.tolist()]] = False
    return x, own


def _autoregression(
    design: Design, x: Floats, own: Bools, added: Floats, impulses: Bools, given: ErrorModel
) -> tuple[ErrorModel, Bools]:
    """The errors' lags, and which columns stay beside them.

    Saturation reads autocorrelation as steps, which then hide it. So the two compete again. The
    marginal impulses compete too: lags fitted around them would favour a rejection.
    """
    stays = np.ones(len(own), dtype=bool)
    if given.is_autocorrelated:
        return given, stays
    kept = np.hstack([x[:, ~own], added[:, ~impulses]])
    kept = kept[:, independent_columns(kept)]
    y, scaled = given(design.y), given(kept)
    resid, prices = _resid(y, scaled), lag_prices(design.timeline) | {1: _FIRST_LAG_PRICE}
    lagged = padded_lags(resid, list(prices))
    if not choose_lags(resid, scaled, lagged, prices):
        return given, stays
    # Unweighted, the few rows of a volatile spell would choose the lags by chance.
    variances = local_variances(_resid(resid, np.hstack([scaled, lagged[:, :2]])))
    weights = None if given.is_white else 1 / given.variances
    start = ErrorModel(
        design.rows, weights=weights if variances is None else 1 / (variances * given.variances)
    )
    season = seasons(design.timeline.calendar)
    options = ErrorOptions(period=0 if season is None else len(np.unique(season)), variance=False)
    pool = Pool([UserColumns(design.rows, np.hstack([x[:, own], added[:, impulses]]))])
    found = joint_search(Problem(design.y, kept, pool, SearchOptions(_OWN_LEVEL)), start, options)
    if not found.model.is_autocorrelated:
        return given, stays
    stays[own] = np.isin(np.arange(own.sum()), found.numbers)
    return replace(found.model, weights=weights), stays


def _resid(y: Floats, x: Floats) -> Floats:
    return Ols()(y, x[:, independent_columns(x)]).resid


def _with_outliers(y: Floats, x: Floats, outliers: Bools) -> Floats:
    """The residuals, plus what the marked columns, which lead x, took out of them."""
    kept = independent_columns(x)
    fit, marked = Ols()(y, x[:, kept]), np.pad(outliers, (0, len(kept) - len(outliers)))
    return np.asarray(fit.resid + x[:, kept & marked] @ fit.params[marked[kept]])


def _normal_scores(values: Floats) -> Floats:
    """The normal quantile of each value's rank. Ties share their mean rank."""
    rounded = np.round(values / values.std(), 9)
    ordered = np.sort(rounded)
    ranks = np.searchsorted(ordered, rounded) + np.searchsorted(ordered, rounded, "right")
    return np.asarray(special.ndtri(ranks / (2 * len(values))))
