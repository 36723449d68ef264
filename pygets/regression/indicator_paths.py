"""What the retained indicators add up to through time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError, suggestion
from pygets.core.estimate import Estimate
from pygets.inputs.design import Column, Design
from pygets.inputs.roles import with_selected_regressors
from pygets.regression.fitted import coefficient_table
from pygets.search.candidates import DATED_SETS, Steps

_KINDS = ("iis", "sis", "tis", "mis", "dis", "decay", "uis")
_BY_KIND = DATED_SETS | {"mis": Steps}


def dated_values(column: Column, design: Design, times: Ints) -> Floats:
    """A dated indicator in these periods, of the sample or beyond; for "mis", its step alone."""
    assert column.indicator is not None
    assert column.indicator.row is not None
    ages = times - design.times[column.indicator.row]
    if column.shape is not None:
        return np.where(ages < 0, 0.0, column.shape[np.clip(ages, 0, len(column.shape) - 1)])
    return _BY_KIND[column.indicator.kind](times).values(ages)


def level_positions(design: Design) -> list[int]:
    """The indicators that move the intercept. Candidates from a formula are plain regressors."""
    return [
        j
        for j, column in enumerate(with_selected_regressors(design).columns)
        if column.indicator and not column.base and not (column.block and column.block.formula)
    ]


def sums_and_variances(weights: Floats, params: Floats, cov: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted sum of the coefficients, and its variance.

    A matrix product can round equal rows differently, so each run of them is computed once.
    """
    starts = np.append(True, np.diff(weights, axis=0).any(axis=1))
    distinct, run = weights[starts], np.cumsum(starts) - 1
    variances = np.maximum(((distinct @ cov) * distinct).sum(axis=1), 0)
    return (distinct @ params)[run], variances[run]


def combination(weights: Floats, positions: list[int], fit: Estimate) -> tuple[Floats, Floats]:
    """Each row's weighted sum of these coefficients, and its standard error."""
    cov = fit.cov[np.ix_(positions, positions)]
    sums, variances = sums_and_variances(weights, fit.params[positions], cov)
    return sums, np.sqrt(variances)


def level_path(design: Design, fit: Estimate, *, with_constant: bool) -> tuple[Floats, Floats]:
    positions = design.positions("constant") * with_constant + level_positions(design)
    return combination(design.x[:, positions], positions, fit)


def switches_of(design: Design, name: str) -> list[int]:
    return [j for j, c in enumerate(design.columns) if c.base and c.base.name == name]


def trend_breaks(design: Design, own: int) -> dict[int, Floats]:
    """If this column is a trend: for each broken trend, what it adds to that slope by row."""
    values, times = design.x[:, own], design.times
    slope = float(values[-1] - values[0]) / float(times[-1] - times[0])
    steps = np.diff(values) / np.diff(times)
    # A trend in years takes the usual step only on most days, as weekends are longer.
    if not (steps * slope > 0).all() or np.isclose(steps, np.median(steps)).mean() < 0.7:
        return {}
    return {
        j: (design.x[:, j] != 0) / slope
        for j, column in enumerate(design.columns)
        if column.indicator and column.indicator.kind == "tis"
    }


def coefficient_path(design: Design, fit: Estimate, name: str) -> tuple[Floats, Floats]:
    """A regressor's coefficient through time. The intercept's includes the level indicators."""
    columns = with_selected_regressors(design).columns
    regressors = {c.name: j for j, c in enumerate(columns) if c.role != "indicator"}
    own = [regressors[name]] if name in regressors else []
    switches = switches_of(design, name)
    if name == "mconst" and not switches and own == design.positions("constant"):
        return level_path(design, fit, with_constant=True)
    if not own and not switches:
        raise PygetsError(
            f"{name!r} is not a regressor of the model.{suggestion(name, regressors)}"
        )
    weights = [np.ones(design.nobs)] * len(own)
    weights += [dated_values(design.columns[j], design, design.times) for j in switches]
    kinks = trend_breaks(design, own[0]) if own else {}
    return combination(np.column_stack([*weights, *kinks.values()]), [*own, *switches, *kinks], fit)


def backward_steps(design: Design, fit: Estimate) -> pd.DataFrame:
    """A step from row j is the constant less a step up to row j − 1, so the fit is the same."""
    names, change = design.names, np.eye(len(design.columns))
    for j, column in enumerate(design.columns):
        indicator = column.indicator
        if indicator is None or indicator.row is None or indicator.kind not in ("sis", "mis"):
            continue
        base = design.positions("constant")
        if column.base:
            base = [i for i, name in enumerate(design.names) if name == column.base.name]
        if not base:
            raise PygetsError(
                f"{column.name!r} can be turned backward only beside "
                f"{column.base.name if column.base else 'mconst'!r}. Keep that in the model."
            )
        change[base[0], j], change[j, j] = 1, -1
        suffix = f":{column.base.name}" if column.base else ""
        names[j] = f"S1:{design.timeline.label(indicator.row - 1)}{suffix}"
    turned = replace(fit, params=change @ fit.params, cov=change @ fit.cov @ change.T)
    return coefficient_table(turned, names)


def adjusted_response(design: Design, fit: Estimate, kinds: object) -> Floats:
    """The response less the effects of these kinds of indicator, also through its own lags."""
    wanted = [options.choice("kinds", kind, _KINDS) for kind in options.as_list(kinds)]
    periods = np.arange(design.times[0], design.times[-1] + 1)  # effects go on in dropped rows
    effects, sample = np.zeros(len(periods)), design.times - periods[0]
    left = fit.params.copy()  # the coefficients that the cleaned series still follows
    for j, column in enumerate(with_selected_regressors(design).columns):
        if column.indicator is None or (kinds is not None and column.indicator.kind not in wanted):
            continue
        left[j] = 0
        if column.is_dated and not column.base:
            effects += fit.params[j] * dated_values(column, design, periods)
        else:
            effects[sample] += fit.params[j] * design.x[:, j]
    return np.asarray(design.y - _fed_back(effects, design, left, periods)[sample])


def _fed_back(effects: Floats, design: Design, params: Floats, periods: Ints) -> Floats:
    """Each period's effect, plus what earlier ones add through the response's past."""
    sources = [column.base or column for column in design.columns]
    feedback = {j: past for j, past in design.feedback_of(sources).items() if params[j]}
    if not (feedback and effects.any()):
        return effects
    reach = max(past.reach for past in feedback.values())
    weights = {kind: np.zeros((len(periods), reach + 1)) for kind in ("lag", "level")}
    for j, past in feedback.items():
        if past.kind == "other":
            raise PygetsError(
                f"{design.names[j]!r} depends on the response's past in a way that is not linear, "
                "so the indicators' later effects are unknown. Use coef_path() for their first."
            )
        column = design.columns[j]
        switch = dated_values(column, design, periods)[:, None] if column.base else 1.0
        weights[past.kind][:, : past.reach + 1] += params[j] * switch * past.weights
    total, sums = np.append(np.zeros(reach), effects), np.zeros(reach + len(effects))
    for t, (lags, levels) in enumerate(zip(*weights.values(), strict=True), reach):
        recent = slice(t - reach, t)
        total[t] += total[recent] @ lags[:0:-1] + sums[recent] @ levels[:0:-1]
        sums[t] = sums[t - 1] + total[t]
    return total[reach:]
