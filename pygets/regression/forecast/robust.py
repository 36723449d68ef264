"""Forecasts just after a break, when the data cannot yet say whether it will last."""

from dataclasses import dataclass, replace

import numpy as np

from pygets.core.arrays import Floats, floats
from pygets.core.errors import listing
from pygets.core.ols import independent_columns, residuals
from pygets.inputs.design import Column, Design
from pygets.inputs.future import Future
from pygets.regression.forecast.disturbances import expected_response
from pygets.regression.forecast.mean import future_columns, mean_paths
from pygets.regression.internals import (
    design_of,
    estimate_of,
    estimation_of,
    fitted,
    recipe_of,
    transformed,
)
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.recipe import Recipe, Specification
from pygets.search.candidates import Indicator

# On monthly macroeconomic series, steps harm forecasts until they rest on this many rows.
YOUNG_ROWS = 24
# Their median takes a new level for lasting once it holds in more than half of them.
RECENT_ROWS = 12
# The t statistic of a shift worth allowing for. Noise alone reaches it at one origin in ten.
_LIKELY_SHIFT = 2.5
# The t statistics that put a break beyond doubt. Weaker ones are often large shocks to a persistent
# series, and harm forecasts. The bar falls with the root of the break's age, from the first value
# to the second, which noise hardly reaches at any date.
_CLEAR_AT_FIRST, _CLEAR_WHEN_OLD = 8.0, 5.0
_NEGLIGIBLE = 0.5  # an effect on the forecast, in units of σ
_REMEDY = "Use robust=True for a forecast and a band that allow for both."


@dataclass(frozen=True, eq=False)
class Scenarios:
    """The model if its young or weak breaks last, and if they pass. With none, they are one."""

    lasts: MeanEquation
    passes: MeanEquation

    @classmethod
    def of(cls, fit: MeanEquation, recipe: Recipe | None = None) -> "Scenarios":
        """A repetition does not know the `recipe` that made it, and must be given it."""
        return cls(
            _with_likeliest_shift(fit), _without_doubtful_breaks(fit, recipe or recipe_of(fit))
        )

    @property
    def models(self) -> list[MeanEquation]:
        return [self.lasts] if self.lasts is self.passes else [self.lasts, self.passes]

    def forecast(self, future: Future) -> Floats:
        """In each period, the median of the two forecasts and of one at the recent level.

        It is drawn towards the forecast without the breaks, by half if the gap between them is two
        standard errors of that level.
        """
        passes = expected_response(self.passes, future)
        if self.lasts is self.passes:
            return passes
        lasts, recent = expected_response(self.lasts, future), _at_recent_level(self.lasts, future)
        gap = np.median([lasts, passes, recent], axis=0) - passes
        rows = _window(RECENT_ROWS, design_of(self.lasts))
        variance = np.pi / 2 * self.lasts.fitted_variance.iloc[-rows:].mean() / rows  # of a median
        return floats(passes + gap * gap**2 / np.maximum(gap**2 + 4 * variance, 1e-300))


def recent_spread(fit: MeanEquation) -> float:
    """How many times larger the last residuals are than usual, and at least 1."""
    recent = floats(fit.std_resid)[-_window(RECENT_ROWS, design_of(fit)) :]
    return max(float(np.sqrt(np.nanmean(recent**2))), 1.0)


def _age(indicator: Indicator | None, design: Design) -> float:
    """The rows on which a dated indicator rests: 1 if it starts in the last."""
    return np.inf if indicator is None or indicator.row is None else design.nobs - indicator.row


def _window(rows: int, design: Design) -> int:
    """Most of a short sample must be left to say what is usual."""
    return max(min(rows, design.nobs // 3), 1)


def _is_impulse(column: Column) -> bool:
    return column.indicator is not None and column.indicator.kind == "iis"


def _is_clear(t: float, age: float, design: Design) -> bool:
    young = _window(YOUNG_ROWS, design)
    return age > young and abs(t) > max(_CLEAR_AT_FIRST * (young / age) ** 0.5, _CLEAR_WHEN_OLD)


def _without_doubtful_breaks(fit: MeanEquation, recipe: Recipe) -> MeanEquation:
    """The fit's calls again, offered impulses and only those breaks that are old and clear."""
    design, tvalues = design_of(fit), estimate_of(fit).tvalues
    dated = {
        c.indicator: t
        for c, t in zip(design.columns, tvalues, strict=True)
        if c.indicator and c.is_dated
    }
    # A fading shock is offered at one rate and kept at another, so its rate does not identify it.
    clear = {
        replace(e, rate=None) for e, t in dated.items() if _is_clear(t, _age(e, design), design)
    }

    def is_doubtful(indicator: Indicator | None) -> bool:
        if indicator is None or indicator.row is None:
            return False
        return indicator.kind != "iis" and replace(indicator, rate=None) not in clear

    if not any(map(is_doubtful, dated)):
        return fit
    start = recipe.start
    start = start.select([j for j, c in enumerate(start.columns) if not is_doubtful(c.indicator)])
    kinds = ("iis", "uis", *(each.kind for each in clear))
    found = recipe.offering(*kinds).without(is_doubtful).repeat_each([start])[0]
    if found is None:  # there are more outliers than the rows can hold
        found = recipe.offering().repeat(start)
    return fitted(Specification(_with_regressors_of(design, found.design), found.estimate_errors))


def _with_regressors_of(original: Design, design: Design) -> Design:
    """The user gives future values for the original's regressors, so those are the ones to use."""
    given = original.select([j for j, c in enumerate(original.columns) if c.block])
    if given.names == [column.name for column in design.columns if column.block]:
        return design
    others = design.select([j for j, c in enumerate(design.columns) if not c.block])
    both = given.extended(others.columns, others.x)
    return both.select(np.flatnonzero(independent_columns(both.x)))


def _with_likeliest_shift(fit: MeanEquation) -> MeanEquation:
    """With the best step of the last rows, if it is likely, in place of any final impulses."""
    design = design_of(fit)
    impulses = {
        _age(c.indicator, design): j for j, c in enumerate(design.columns) if _is_impulse(c)
    }
    final = next(age for age in range(design.nobs + 1) if age + 1 not in impulses)
    freed = {j for age, j in impulses.items() if age <= final}
    base = design.select([j for j in range(len(design.columns)) if j not in freed])
    if (df := design.nobs - len(base.columns) - 1) < 1:
        return fit
    starts = design.nobs - 1 - np.arange(_window(YOUNG_ROWS, design))
    steps = floats(np.arange(design.nobs)[:, None] >= starts)
    whitened = transformed(fit, np.column_stack([design.y, steps]))
    net = residuals(whitened, transformed(fit, base.x))
    norms = (net**2).sum(axis=0)
    new = norms > 1e-10 * (whitened**2).sum(axis=0)  # or the model has that step already
    gains = np.where(new[1:], (net[:, 0] @ net[:, 1:]) ** 2 / np.where(new, norms, 1)[1:], 0)
    best = int(gains.argmax())
    if df * gains[best] <= _LIKELY_SHIFT**2 * (norms[0] - gains[best]) or not norms[0]:
        return fit
    step = Column("shift", "indicator", indicator=Indicator("sis", int(starts[best])))
    shifted = base.extended([step], steps[:, [best]])
    return fitted(Specification(shifted, lambda: estimation_of(fit)))


def _at_recent_level(fit: MeanEquation, future: Future) -> Floats:
    """The forecast if every future error is the median of the last ones, outliers included."""
    design, params = design_of(fit), estimate_of(fit).params
    rows = _window(RECENT_ROWS, design)
    params = np.where([_age(c.indicator, design) <= rows for c in design.columns], 0, params)
    level = np.median((design.y - design.x @ params)[-rows:])
    return floats(mean_paths(design, params[None], future, np.full((1, len(future)), level))[0])


def young_break_doubt(fit: MeanEquation, future: Future) -> str:
    """A warning if the forecast leans on indicators that rest on a few final rows."""
    design, params = design_of(fit), estimate_of(fit).params
    switches = future_columns(design, future)[1]
    effect, ages = np.zeros(len(future)), {}
    for j, column in enumerate(design.columns):
        if column.indicator is None or column.name in future.named:
            continue
        age = _age(column.indicator, design)
        if _is_impulse(column) and age == 1:
            return (
                f"The forecast takes the last row for an outlier ({column.name}), but it may as "
                f"well be the start of a shift. {_REMEDY}"
            )
        # A trend's error grows with the horizon, so it needs more rows than a level does.
        few = _window(RECENT_ROWS, design) // (1 if column.indicator.kind == "tis" else 2)
        if age <= max(few, 1) and switches[:, j].any():
            unit = np.abs(design.x[-int(age) :, j]).mean() if column.base else 1.0
            effect += params[j] * unit * switches[:, j]
            ages[column.name] = age
    if not ages or np.abs(effect).max() <= _NEGLIGIBLE * fit.sigma:
        return ""
    rows = "row" if (oldest := max(ages.values())) == 1 else f"{oldest:g} rows"
    return (
        f"The forecast leans on {listing(ages)}, estimated from the last {rows} alone. So young "
        f"a break may be a passing shock. {_REMEDY}"
    )
