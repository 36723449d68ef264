"""Each break's plausible dates, and what it adds to the response through any lags."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import critical_t
from pygets.core.limits import refuse_above
from pygets.inputs.feedback import Past
from pygets.panel.candidates import shape_of
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.response import Level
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


BREAK_KINDS = ("jsis", "fesis", "csis", "cfesis", "tis")
_IMPULSES = ("iis", "jiis")


class UnitPath(NamedTuple):
    """The effect of some indicators on one unit's rows, and its derivatives by coefficients."""

    rows: Ints
    effect: Floats
    slopes: Floats
    cov: Floats  # of those coefficients

    def errors(self, slopes: Floats) -> Floats:
        """By the delta method, with the breaks' dates as known."""
        return np.asarray(np.sqrt(np.abs(((slopes @ self.cov) * slopes).sum(axis=-1))))


def places_of(fit: PanelFit, kinds: Collection[str]) -> list[int]:
    """Of the indicators of these kinds. A lag of the response that came from `uis` is none."""
    k = len(fit.design.names)
    return [
        j for j, c in enumerate(fit.indicators) if c.kind in kinds and k + j not in fit.feedback
    ]


def unit_paths(
    fit: PanelFit, chosen: Sequence[int], level: Level | None = None
) -> Iterator[UnitPath]:
    """For each unit that these indicators touch. With `level`, any differences are summed up."""
    design, estimate = fit.design, fit.estimate
    layout, k = design.layout, len(design.names)
    others = [fit.names[j] for j, past in fit.feedback.items() if past.kind == "other"]
    if chosen and others:
        raise PygetsError(
            f"A break's effect cannot be followed through {listing(others)}, which is neither a "
            f"lag of {design.response} nor a level of which that is the difference. Use ar= for "
            "the lags."
        )
    by_unit: dict[int | None, list[int]] = {}
    for j in chosen:
        by_unit.setdefault(fit.indicators[j].unit, []).append(j)
    feeds = list(fit.feedback.values())
    for unit in range(len(layout.units)) if None in by_unit else by_unit:
        assert unit is not None
        own, rows = by_unit.get(None, []) + by_unit.get(unit, []), layout.rows_of(unit)
        places = [k + j for j in own] + list(fit.feedback)
        paths = _followed(_direct(fit, rows, own), estimate.params[places], feeds)
        paths = paths if level is None else level.accumulated(paths)
        paths = paths[layout.period[rows] - layout.period[rows[0]]]
        yield UnitPath(rows, paths[:, 0], paths[:, 1:], estimate.cov[np.ix_(places, places)])


def counterfactual_table(
    fit: PanelFit, chosen: Sequence[int], coverage: float, in_levels: bool
) -> pd.DataFrame:
    level, margin = fit.design.level if in_levels else None, critical_t(1 - coverage, fit.df)
    actual = fit.design.y if level is None else level.values
    paths, spreads = np.tile(actual, (3, 1)), np.zeros((3, len(actual)))
    for path in unit_paths(fit, chosen, level):
        rows, slopes = path.rows, path.slopes
        effects = path.effect + np.outer([0, 1, -1], margin * path.errors(slopes))
        if level is None:
            paths[:, rows] -= effects
        else:
            found = np.array([level.without(each, rows) for each in effects])
            paths[:, rows] = np.where(effects == 0, actual[rows], found)
            slopes = slopes * level.rates(path.effect, rows)[:, None]
        sums = (actual[rows] - paths[0, rows]).cumsum()
        spreads[:, rows] = path.errors(slopes), sums, path.errors(slopes.cumsum(axis=0))
    columns = {
        "actual": actual,
        "effect": actual - paths[0],
        "std_error": spreads[0],
        "counterfactual": paths[0],
        "lower": paths[1:].min(axis=0),
        "upper": paths[1:].max(axis=0),
        "cumulated": spreads[1],
        "cumulated_std_error": spreads[2],
    }
    return pd.DataFrame(columns, fit.design.layout.index)


def date_ranges(
    fit: PanelFit, chosen: Sequence[int], coverage: float
) -> list[tuple[int, int] | None]:
    """Each holds the indicator's own date. Beyond a neighbour it would be another break."""
    ranges: list[tuple[int, int] | None] = []
    for j in chosen:
        kind, _, date, _ = fit.indicators[j]
        if date is None or kind in _IMPULSES:
            ranges.append(None if date is None else (date, date))
        else:
            first, last = plausible_dates(fit, j, between_neighbours(fit, j), coverage)
            ranges.append((min(first, date), max(last, date)))
    return ranges


def size_table(fit: PanelFit, chosen: Sequence[int], coverage: float) -> pd.DataFrame:
    """Each indicator's own coefficient, per cent and total, each with its bounds."""
    k, margin = len(fit.design.names), critical_t(1 - coverage, fit.df)
    sizes = np.full((len(chosen), 3, 3), np.nan)
    try:
        is_logarithm = fit.design.level.is_logarithm
    except PygetsError as error:
        warn(f"{error} So percent and total are missing.", InferenceWarning)
        is_logarithm = None
    for row, j in enumerate(chosen):
        bounds = margin * fit.estimate.cov[k + j, k + j] ** 0.5 * np.array([0, -1, 1])
        sizes[row, 0] = fit.coef[j] + bounds
        if is_logarithm is not None:
            sizes[row, 1:] = _percent_and_total(fit, j, margin, is_logarithm)
    sizes[..., 1:].sort()
    columns = [n + end for n in ("coef", "percent", "total") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(sizes.reshape(-1, 9), [fit.names[k + j] for j in chosen], columns)


def _percent_and_total(fit: PanelFit, place: int, margin: float, is_logarithm: bool) -> Floats:
    """The per cent is that of the last date, or of an impulse's own. Each has its two bounds."""
    level, (kind, _, date, _) = fit.design.level, fit.indicators[place]
    each = list(unit_paths(fit, [place], level))
    rows, effect, slopes = (
        np.concatenate(part) for part in zip(*(p[:3] for p in each), strict=True)
    )
    path, dates = UnitPath(rows, effect, slopes, each[0].cov), fit.design.layout.date[rows]
    then = dates == (date if kind in _IMPULSES else dates[effect != 0].max(initial=0))
    rates, actual = level.rates(effect, rows), level.values[rows]

    def without(weights: Floats) -> list[Floats]:
        """At the estimates, and at those nearby under which this sum is largest and least."""
        gradient = (weights * rates) @ slopes
        move = slopes @ path.cov @ gradient * margin / max(float(path.errors(gradient)), 1e-300)
        return [level.without(effect + sign * move, rows) for sign in (0, -1, 1)]

    totals = [(actual - other)[effect != 0].sum() for other in without(np.ones(len(rows)))]
    if not is_logarithm:
        return np.array([[np.nan] * 3, totals])
    ratios = [actual[then].sum() / other[then].sum() for other in without(then * 1.0)]
    return np.array([100 * (np.array(ratios) - 1), totals])


def _direct(fit: PanelFit, rows: Ints, chosen: list[int]) -> Floats:
    """Indicators at every period of a unit's span. A regressor keeps its value through a gap."""
    design, layout = fit.design, fit.design.layout
    periods = np.arange(layout.period[rows[0]], layout.period[rows[-1]] + 1)
    latest = rows[np.searchsorted(layout.period[rows], periods, side="right") - 1]
    columns = []
    for j in chosen:
        kind, _, date, variable = fit.indicators[j]
        if date is None:
            ((candidates, _, members),) = fit.pool.split(fit.numbers[[j]])
            columns.append(candidates.raw.variables[members[0], latest])
        else:
            shape = shape_of(kind, periods - layout.periods[date])
            columns.append(
                shape if variable is None else shape * design.variables[variable][latest]
            )
    return np.column_stack(columns)


def _followed(direct: Floats, coef: Floats, feeds: list[Past]) -> Floats:
    """The effect in each period, beside its derivatives by the indicators' and the lags' `coef`."""
    m = direct.shape[1]
    paths = np.column_stack([direct @ coef[:m], direct, np.zeros((len(direct), len(feeds)))])
    for now in range(len(paths) if feeds else 0):
        for place, feed in enumerate(feeds, m):
            if (then := now - feed.k) >= 0:
                first = 0 if feed.kind == "level" else then
                past = feed.slope * paths[first : then + 1].sum(axis=0)
                paths[now] += coef[place] * past
                paths[now, 1 + place] += past[0]
    return paths
