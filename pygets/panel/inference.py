"""`PanelResult.inference`: the panel as the arrays that selective inference works on."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Bools, Floats, Ints
from pygets.core.errors import InferenceWarning, warn
from pygets.core.parallel import check_n_jobs
from pygets.core.residuals import SLOW_PANEL_ADJUSTMENT
from pygets.panel.candidates import JointSet, UnitSet
from pygets.panel.diagnostics import doubts_about_errors
from pygets.panel.estimation import PanelFit
from pygets.panel.search.error_model import PanelErrorModel
from pygets.panel.search.plan import PanelOutcome, run_search
from pygets.panel.search.problem import PanelProblem
from pygets.saturation.inference.dates import critical_value, date_range, rss_profile
from pygets.saturation.inference.doubts import borderline
from pygets.saturation.inference.sizes import Mixture, size_inference
from pygets.saturation.plan import run_plan
from pygets.search.candidates import UserColumns
from pygets.search.saturation import NONE, CrowdedError

_ANGLES = np.arange(-4.5, 12, 0.75)  # standard errors of the autocorrelation's arcsine
_AS_IN_ISAT = {"fesis": "sis", "jsis": "sis", "csis": "mis", "cfesis": "mis", "jiis": "iis"}


def panel_inference(
    found: PanelOutcome, level: float, units: Collection[int] | None, n_jobs: int | None
) -> pd.DataFrame:
    level, fit = options.probability("level", level), found.fit
    tested = [j for j, each in enumerate(fit.indicators) if units is None or each.unit in units]
    names = [fit.names[len(fit.design.names) + j] for j in tested]
    sizes = _sizes(found, tested, level, check_n_jobs(n_jobs)) if tested else np.empty((0, 3))
    table = pd.DataFrame(sizes, names, ["pvalue", "lower", "upper"])
    for doubt in _doubts(found, table["pvalue"]) if tested else ():
        warn(doubt, InferenceWarning)
    table.insert(0, "coef", fit.coef[tested])
    ranges, timeline = [_date_range(fit, j, level) for j in tested], fit.design.layout.timeline
    for side, column in enumerate(("date_lower", "date_upper")):
        dates = [None if ends is None else timeline.date(ends[side]) for ends in ranges]
        table[column] = pd.Series(dates, names, object if None in dates else None)
    return table


def _doubts(found: PanelOutcome, pvalues: "pd.Series[float]") -> Iterator[str]:
    for doubt in doubts_about_errors(found.fit, modelled=found.plan.errors is not None):
        yield f"These p-values may be too small and the intervals too narrow. {doubt}"
    has_levels = any(past.kind != "lag" for past in found.fit.feedback.values())
    if found.fit.lag_weights @ found.fit.estimate.params > SLOW_PANEL_ADJUSTMENT or has_levels:
        yield (
            "inference() holds the lags of the response fixed. Where the response adjusts slowly, "
            'that makes its p-values too small. Fit with errors="auto" in place of the lags.'
        )
    yield from borderline(pvalues, found.plan.errors, safe=0.001)


def _sizes(found: PanelOutcome, tested: list[int], level: float, n_jobs: int | None) -> Floats:
    fit, wanted = found.fit, set(found.fit.numbers.tolist())
    y = fit.pool.absorber.columns(fit.design.y)

    def selects_same(responses: Floats) -> Bools:
        moves = (responses - y) @ fit.columns @ fit.root @ fit.root.T
        others = (fit.design.y + fit.pool.combination(fit.numbers, move) for move in moves)
        return np.array([set(_selected(found, other).tolist()) == wanted for other in others])

    errors = found.plan.errors
    uncertain = errors is not None and errors.order != 0 and not fit.is_exact
    return size_inference(
        y,
        fit.columns,
        tested,
        selects_same,
        df=fit.df,
        level=level,
        n_jobs=n_jobs,
        mixtures=_persistence_mixtures(found) if uncertain else None,
    )


def _persistence_mixtures(found: PanelOutcome) -> list[Mixture]:
    """A false step soaks up persistence, so the first autocorrelation cannot be taken as known."""
    own, model = found.fit, found.errors
    grid = model.persistence_grid(_ANGLES / np.sqrt(own.df))
    fits = [other.fit(own, own.numbers) for other in grid]
    log_weights = np.array([-fit.restricted_deviance(fit.resid) / 2 for fit in fits])
    own_errors, *errors = (fit.sigma * np.linalg.norm(fit.root, axis=1) for fit in (own, *fits))
    centres = (own.coef - np.array([fit.coef for fit in fits])) / own_errors
    scales = np.array(errors) / own_errors
    return [Mixture(log_weights, *each) for each in zip(centres.T, scales.T, strict=True)]


def _selected(found: PanelOutcome, y: Floats) -> Ints:
    """What the search retains for another response. Any model of the errors is selected afresh."""
    settings, fit = replace(found.settings, n_jobs=1), found.fit
    if found.plan.errors is not None:
        moved = replace(fit, design=replace(fit.design, y=y))
        empty = PanelErrorModel.white(moved.design).fit(moved, NONE)
        return run_search(empty, settings, found.plan).fit.numbers
    try:
        return run_plan(PanelProblem.of(y, fit.pool, settings), found.plan).retained
    except CrowdedError:
        return NONE


def _date_range(fit: PanelFit, place: int, level: float) -> tuple[int, int] | None:
    """The first and last dates to which this indicator can move within its unit."""
    ((candidates, _, (member,)),) = fit.pool.split(fit.numbers[[place]])
    raw, layout = candidates.raw, fit.design.layout
    if isinstance(raw, UnitSet):
        own = np.flatnonzero(layout.unit[raw.rows] == fit.indicators[place].unit)
        members, dates = own + member - member % len(raw.rows), layout.date[raw.rows[own]]
    elif isinstance(raw, JointSet):
        members, dates = np.arange(len(raw.dates)) + member - member % len(raw.dates), raw.dates
    else:
        return None
    moved, others = candidates.columns(members), np.delete(fit.columns, place, axis=1)
    profile = rss_profile(UserColumns(candidates.times, moved), others)
    fitted = fit.columns @ fit.coef

    def within_model(responses: Floats) -> Floats:
        """Simulated noise must lose what the effects and regressors would take from it."""
        return profile(fit.pool.absorber.free(responses))

    kind, own_place = _AS_IN_ISAT.get(raw.kind, raw.kind), int(member - members[0])
    critical = critical_value(kind, level, within_model, fitted, fit.sigma, own_place, fit.df)
    first, last = date_range(profile((fitted + fit.innovations)[:, None])[:, 0], fit.df, critical)
    return int(dates[first]), int(dates[last])
