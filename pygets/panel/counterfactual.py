"""What each unit's breaks add to its response, directly and through the response's own lags."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError, listing
from pygets.inputs.feedback import Past
from pygets.panel.candidates import shape_of
from pygets.panel.estimation import PanelFit

BREAK_KINDS = ("jsis", "fesis", "csis", "cfesis", "tis")


@dataclass(frozen=True, eq=False)
class BreakEffects:
    """By row. The cumulated effect sums a unit's rows so far."""

    effect: Floats
    std_error: Floats
    cumulated: Floats
    cumulated_error: Floats


def break_effects(fit: PanelFit, kinds: Collection[str]) -> BreakEffects:
    """The standard errors are those of the delta method, with the breaks' dates as known."""
    design, estimate = fit.design, fit.estimate
    layout, k = design.layout, len(design.names)
    chosen = [
        j for j, c in enumerate(fit.indicators) if c.kind in kinds and k + j not in fit.feedback
    ]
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
    result = np.zeros((4, len(layout)))
    for unit, (start, size) in enumerate(zip(layout.starts, layout.sizes, strict=True)):
        if not (own := by_unit.get(None, []) + by_unit.get(unit, [])):
            continue
        rows = np.arange(start, start + size)
        places = [k + j for j in own] + list(fit.feedback)
        effect, slopes = _followed(_direct(fit, rows, own), estimate.params[places], feeds)
        seen, cov = layout.period[rows] - layout.period[start], estimate.cov[np.ix_(places, places)]
        effect, slopes = effect[seen], slopes[seen]
        errors = [np.sqrt(np.abs(((g @ cov) * g).sum(axis=1))) for g in (slopes, slopes.cumsum(0))]
        result[:, rows] = effect, errors[0], effect.cumsum(), errors[1]
    return BreakEffects(*result)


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


def _followed(direct: Floats, coef: Floats, feeds: list[Past]) -> tuple[Floats, Floats]:
    """The effect in each period, and its derivatives by the indicators' and the lags' `coef`."""
    m = direct.shape[1]
    paths = np.column_stack([direct @ coef[:m], direct, np.zeros((len(direct), len(feeds)))])
    for now in range(len(paths) if feeds else 0):
        for place, feed in enumerate(feeds, m):
            if (then := now - feed.k) >= 0:
                first = 0 if feed.kind == "level" else then
                past = feed.slope * paths[first : then + 1].sum(axis=0)
                paths[now] += coef[place] * past
                paths[now, 1 + place] += past[0]
    return paths[:, 0], paths[:, 1:]
