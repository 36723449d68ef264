"""Common shocks with unequal exposure: factors, estimated in turn with the indicators.

Each factor is absorbed twice: with a loading for each unit, and as its loadings with a coefficient
for each date. A fit then re-estimates both to first order, and counts their degrees of freedom.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import special

from pygets.core import options
from pygets.core.arrays import Bools, Floats
from pygets.core.errors import PygetsError
from pygets.panel.absorption import Effects, Grouped
from pygets.panel.candidates import PanelPool
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.design import PanelDesign
from pygets.panel.search.error_model import PanelErrorModel, selected_errors
from pygets.panel.search.joint import PanelJoint, best_indicators
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.options import SearchOptions
from pygets.search.saturation import NONE

_MOST_ROUNDS, _MOST_SWEEPS = 8, 50
_SETTLED = 0.5  # a change in −2 ln L that no choice of indicator would notice
_LEAST_DISTINCT = 0.35  # of a squared norm: a step within a date of a lasting shock keeps less
_FEWEST_TOGETHER = 3  # units; two often break in the same three dates
_CHANCE_CROWDS = 0.3  # expected in a panel; loose, since no verdict rests on a crowd alone
_ABSORBED = 1e-6  # the same share, where the factors leave nothing to estimate
_MOST_CELLS = 4_000_000  # units times dates
_RIDGE = 1e-9  # for a unit or a date with fewer rows than factors


def read_factors(factors: object, design: PanelDesign) -> int:
    count = options.count("factors", 0 if factors is None else factors, 0)
    units, dates = design.layout.shape
    free = len(design.y) - design.absorber(design.weighting).rank if count else 0
    # Beyond half of the degrees of freedom, factors fit the noise and the breaks alike.
    if 2 * count * (units + dates - count) > free:
        raise PygetsError(
            f"factors={count} takes more than half of what the effects leave of {units} units and "
            f"{dates} dates. Use fewer factors, or absorb= for shocks that known groups share."
        )
    if count and units * dates > _MOST_CELLS:
        raise PygetsError(
            f"factors needs units times dates to stay within {_MOST_CELLS:,}. Fit groups of units "
            "that share their dates in turn."
        )
    return count


def without_factors(design: PanelDesign) -> PanelDesign:
    terms = design.effects.terms[: len(design.effects.terms) - 2 * design.n_factors]
    return replace(design, effects=Effects(design.layout, design.effect, terms), n_factors=0)


def with_factors(
    empty: PanelFit, count: int, settings: SearchOptions, wanted: ErrorOptions | None
) -> PanelFit:
    """The model without indicators, with the factors absorbed that go with the best indicators.

    A large break can pass for a factor, so a second start has the breaks that stand alone.
    """
    white = PanelJoint(empty, PanelErrorModel.white(empty.design))
    first = _with_errors(white, wanted)
    starts = [white]
    first = first.with_numbers(best_indicators(first, settings))
    if len(numbers := first.numbers[~coinciding_steps(first.fit)]):
        starts.append(first.with_numbers(numbers))
    ends = [_alternated(empty.design, start, count, settings, wanted) for start in starts]
    best = min(ends, key=lambda end: _criterion(end, settings))
    return white.errors.fit(best.fit, NONE)


def coinciding_steps(fit: PanelFit) -> Bools:
    """Which indicators lie in three dates in which more units break than chance would have."""
    layout = fit.design.layout
    is_step = np.array([each.kind in ("fesis", "tis") for each in fit.indicators], dtype=bool)
    cells = [each[1:3] for each in compress(fit.indicators, is_step)]
    units, dates = np.array(cells, dtype=np.intp).reshape(-1, 2).T
    near = np.abs(dates - np.arange(count := len(layout.timeline))[:, None]) <= 1
    sizes = np.array([len(set(units[window])) for window in near])
    chances = special.bdtrc(sizes - 1, len(set(units)), min(3 / (count - 1), 1))
    crowded = (sizes >= _FEWEST_TOGETHER) & (chances * count / 2 < _CHANCE_CROWDS)
    is_step[is_step] = near[crowded].any(axis=0)
    return is_step


def _alternated(
    design: PanelDesign,
    model: PanelJoint,
    count: int,
    settings: SearchOptions,
    wanted: ErrorOptions | None,
) -> PanelJoint:
    score = np.inf
    for _ in range(_MOST_ROUNDS):
        if model.fit.is_exact and model.fit.design.n_factors:
            break
        effects = design.effects.plus(_components(design, model, count))
        moved = replace(model.fit, design=replace(design, effects=effects, n_factors=count))
        fit = _identified(model.errors.fit(moved, model.numbers), design)
        model = _with_errors(PanelJoint(fit, model.errors), wanted)
        found = model.with_numbers(best_indicators(model, settings))
        model = found.with_numbers(_identified(found.fit, design).numbers)
        before, score = score, _criterion(model, settings)
        if abs(before - score) < _SETTLED:
            break
    return model


def _identified(fit: PanelFit, design: PanelDesign) -> PanelFit:
    """Without the indicators that look like the factors, which `design` does not have.

    Beside such a step, its unit's loading could grow until the factor fitted that unit's noise.
    That gains about 1 a date, so an indicator that gains twice as much may stay.
    """
    sets = [candidates.raw for candidates in fit.pool.sets]
    without = PanelPool(sets, design.absorber(fit.pool.absorber.whitening))
    left, whole = (np.diag(pool.gram(fit.numbers)[0]) for pool in (fit.pool, without))
    distinct = left > _LEAST_DISTINCT * whole
    if not distinct.all():
        fit = replace(fit, numbers=fit.numbers[free := left > _ABSORBED * whole])
        squares = fit.coef**2 / np.square(fit.root).sum(axis=1) / fit.sigma**2
        distinct = distinct[free] | (squares > 2 * len(design.layout.timeline))
    return fit if distinct.all() else replace(fit, numbers=fit.numbers[distinct])


def _with_errors(model: PanelJoint, wanted: ErrorOptions | None) -> PanelJoint:
    if wanted is None:
        return model
    errors = selected_errors(model.fit, model.errors, wanted, by_date=False)
    return PanelJoint(errors.fit(model.fit, model.numbers), errors)


def _criterion(model: PanelJoint, settings: SearchOptions) -> float:
    """Not restricted, because that likelihood depends on the factors' arbitrary scale."""
    return model.objective(settings.t_pval) - model.fit.pool.absorber.log_determinant


def _components(design: PanelDesign, model: PanelJoint, count: int) -> tuple[Grouped, ...]:
    """The factors that best fit what the regressors, the indicators and other effects leave.

    The loadings are principal components of the whitened rows, so that neither a volatile unit
    nor persistence passes for a factor.
    """
    layout, whitening = design.layout, model.fit.pool.absorber.whitening
    left = design.absorber(whitening).net_of_effects(model.fit.unexplained)
    grids = np.zeros((3, *layout.shape))
    white = layout.by_row(whitening(layout.by_unit(left)))
    scales = design.scales / np.sqrt(model.errors.variances)[layout.unit]
    grids[:, layout.unit, layout.date] = left, white, scales
    data, innovations, weights = grids[0], grids[1], grids[2] ** 2
    shapes = np.linalg.svd(innovations, full_matrices=False)[2][:count].T
    # Alternating least squares allows for holes and weights. Without them it has nothing to do.
    targets, fitted = innovations / np.where(weights > 0, grids[2], 1), np.zeros(layout.shape)
    for _ in range(_MOST_SWEEPS):
        loadings = _slopes(targets, weights, shapes)
        shapes = _slopes(targets.T, weights.T, loadings)
        before, fitted = fitted, loadings @ shapes.T
        if (weights * (fitted - before) ** 2).sum() <= 1e-6 * (weights * fitted**2).sum():
            break
    factors = _slopes(data.T, weights.T, loadings)
    own = (Grouped(layout.unit, factor[layout.date]) for factor in factors.T)
    return (*own, *(Grouped(layout.date, loading[layout.unit]) for loading in loadings.T))


def _slopes(y: Floats, weights: Floats, x: Floats) -> Floats:
    """Of each row of `y` on the columns of `x`, by weighted least squares."""
    squares = np.tensordot(weights, x[:, :, None] * x[:, None], 1)
    squares += np.eye(x.shape[1]) * (_RIDGE * squares.max(axis=(1, 2), keepdims=True) + 1e-300)
    return np.asarray(np.linalg.solve(squares, ((weights * y) @ x)[..., None])[..., 0])
