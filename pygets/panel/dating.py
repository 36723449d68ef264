"""The distribution of a step's dating error, for independent normal errors."""

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.panel.estimation import PanelFit

_LONGEST_REACH = 1_000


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
