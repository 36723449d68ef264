"""How far an indicator's date may be out: by its likelihood, or as getspanel reckons it."""

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.panel.estimation import PanelFit
from pygets.saturation.inference.dates import (
    critical_value,
    date_range,
    rss_profile,
    step_critical_value,
)
from pygets.search.candidates import UserColumns

_LONGEST_REACH = 1_000
_STEPS = ("fesis", "jsis", "csis", "cfesis")
_COLLINEAR_SHARE = 1e-10


def between_neighbours(fit: PanelFit, place: int) -> Ints:
    """A dated indicator's numbers at each date between its unit's others of the same kind."""
    number, kept = fit.numbers[place], fit.numbers
    moved = fit.pool.at_other_dates(number)
    before, after = (
        kept[kept < number].max(initial=-1),
        kept[kept > number].min(initial=len(fit.pool)),
    )
    return np.asarray(moved[(before < moved) & (moved < after)])


def plausible_dates(fit: PanelFit, place: int, moved: Ints, level: float) -> tuple[int, int]:
    """The first and last dates of the candidates `moved` that could take an indicator's place."""
    kind, number = fit.indicators[place].kind, int(fit.numbers[place])
    if kind in _STEPS:
        rss, critical = _rss_by_date(fit, place, moved), step_critical_value(level)
    else:
        columns = UserColumns(
            np.arange(len(fit.design.y)), fit.pool.beside(fit.columns[:, :0], moved)
        )
        profile = rss_profile(columns, np.delete(fit.columns, place, axis=1))
        fitted = fit.columns @ fit.coef

        def within_model(responses: Floats) -> Floats:
            """Simulated noise must lose what the effects and regressors would take from it."""
            return profile(fit.pool.absorber.free(responses))

        own = number - int(moved[0])
        critical = critical_value(kind, level, within_model, fitted, fit.sigma, own, fit.df)
        rss = profile((fitted + fit.innovations)[:, None])[:, 0]
    first, last = fit.pool.described(moved[list(date_range(rss, fit.df, critical))])
    return first.date or 0, last.date or 0


def _rss_by_date(fit: PanelFit, place: int, moved: Ints) -> Floats:
    """With each of `moved` in the place of one indicator. Cross-products spare the dense rows."""
    count, coef = len(moved), fit.coef[place]
    gram, norms = fit.pool.gram(np.concatenate([moved, fit.numbers]))
    inside, own = gram[:count, count:] @ fit.root, fit.root[place]
    on_own, variance = inside @ own, own @ own
    outside = np.diag(gram)[:count] - np.square(inside).sum(axis=1) + on_own**2 / variance
    scores = fit.scores[moved] + on_own * coef / variance
    gains = scores**2 / np.where(outside > _COLLINEAR_SHARE * norms[:count], outside, np.inf)
    return np.asarray(np.maximum(fit.rss + coef**2 / variance - gains, fit.rounding))


def dating_errors(size: float, reach: int) -> Floats:
    """For j = 0 to `reach`, the probability that j maximises W(j) − size·|j|/2 in ±`reach`.

    W is a two-sided Gaussian random walk. Seen backwards from j the walk must stay above 0, and
    end above the other side's maximum; seen forwards it must never rise. Both are recursions of
    one integral over the positive half-line, which Gauss-Legendre quadrature does.
    """
    drift, top = size / 2, 6 * np.sqrt(reach) + 3
    nodes, weights = special.roots_legendre(int(3 * top) + 20)
    at, weights = (nodes + 1) * top / 2, weights * top / 2
    move = _density(at[:, None] - at + drift) * weights
    from_zero = _density(at + drift)

    # `exceeds` is the chance that the walk's maximum over so many steps passes each level.
    exceeds, never_rises = np.zeros(len(at)), [1.0]
    for _ in range(reach):
        never_rises.append(special.ndtr(drift) - (_density(drift - at) * weights) @ exceeds)
        exceeds = special.ndtr(-at - drift) + move @ exceeds
    chances, above = [never_rises[reach] ** 2], from_zero
    for j in range(1, reach + 1):
        chances.append(never_rises[reach - j] * ((above * weights) @ (1 - exceeds)))
        above = move @ above
    return np.array(chances)


def step_half_widths(fit: PanelFit, reach: int, level: float) -> Ints:
    """For each step in one unit. Its size counts in the standard deviations of its own row."""
    refuse_above(_LONGEST_REACH, reach, "periods for m", "Use a smaller one.")
    if all(candidates.kind != "fesis" for candidates in fit.pool.sets):
        raise PygetsError("break_uncertainty dates the steps of fesis=True. Use inference().")
    layout, scales, widths = fit.design.layout, fit.pool.absorber.whitening.diagonal, []
    for (kind, unit, date, _), coef in zip(fit.indicators, fit.coef, strict=True):
        if kind == "fesis":
            scale = scales[unit][layout.line_dates[unit] == date].item()
            widths.append(half_width(abs(coef) * scale / fit.sigma, reach, level))
    return np.array(widths, dtype=np.intp)


def half_width(size: float, reach: int, level: float) -> int:
    """The least h for which an error of at most h periods has a probability above `level`."""
    chances = dating_errors(size, reach)
    return min(int((2 * np.cumsum(chances) - chances[0] <= level).sum()), reach)


def _density(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
