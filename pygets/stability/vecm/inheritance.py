"""What a fitted equation hands on to its system, and what it leaves behind."""

import math
import re
from dataclasses import dataclass

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.errors import listing
from pygets.inputs.design import Design
from pygets.inputs.roles import column_lags
from pygets.inputs.system import System
from pygets.stability.vecm.model import Model, calendar_seasons

_LONGEST_SEASON = 53


@dataclass(frozen=True, eq=False)
class Inheritance:
    design: Design
    # By column: the lag, if it is one of the system's variables, and the rows after which it
    # repeats, if it is seasonal. Both are 0 otherwise.
    lags: list[int]
    periods: list[int]

    @classmethod
    def of(cls, design: Design, system: System) -> "Inheritance":
        first = design.source.timeline.locate(system.timeline.date(0), "data")
        levels = np.full((len(design.source.y), len(system.names)), np.nan)
        levels[first : first + len(system.values)] = system.values
        changes = np.diff(levels, axis=0, prepend=np.nan)
        lags, periods = [], []
        for j, (column, lag) in enumerate(zip(design.columns, column_lags(design), strict=True)):
            values = column.values(design.source)
            periods.append(
                _period(values[design.rows[0] : design.rows[-1] + 1]) if lag is None else 0
            )
            name = design.response if j in design.own_lags or column.average else column.name
            if (past := design.own_lags.get(j)) and past.length == 1:
                values = (values - past.offset) / past.slope
            if lag is not None and _is_lag_of(values, changes, lag):
                lags.append(lag + 1)
            elif lag and (
                _is_lag_of(values, levels, lag)
                or any(mentions(name, each) for each in system.names)
            ):
                lags.append(lag)
            else:
                lags.append(0)
        return cls(design, lags, periods)

    @property
    def longest_lag(self) -> int:
        return max(self.lags, default=0)

    @property
    def k_ar_diff(self) -> int:
        """One at least: an equation's lags say nothing of its regressors' own dynamics."""
        return max(self.longest_lag - 1, 1)

    @property
    def seasons(self) -> int:
        period = math.lcm(*filter(None, self.periods))
        if period == 1 or period > _LONGEST_SEASON:
            return 0
        calendar = calendar_seasons(self.design.timeline)
        return calendar if calendar and not calendar % period else period

    def note(self, model: Model, system: System, *, lags: bool, seasons: bool) -> str:
        """What was and wasn't carried over. `lags` and `seasons` say which were left to the fit."""
        taken = [f"the variables {listing(system.names)}"]
        if lags and self.longest_lag > 1 and model.lags == self.k_ar_diff:
            taken.append(f"its lags up to {self.longest_lag}, as k_ar_diff={model.lags}")
        if seasons and model.seasons:
            taken.append(f"its seasonals, as seasons={model.seasons}")
        text = f"Carried over from the fitted model: {'; '.join(taken)}."
        if not (
            left := [
                name for j, name in enumerate(self.design.names) if self._lost(j, model, system)
            ]
        ):
            return text
        return (
            f"{text} Not carried over: {listing(left)}. Add such terms with exog=, a trend with "
            "deterministic=, and known breaks with null_breaks=."
        )

    def _lost(self, j: int, model: Model, system: System) -> bool:
        column, lag, period = self.design.columns[j], self.lags[j], self.periods[j]
        if column.name in (*model.exog_names, *system.names):
            return False
        if column.role == "constant":
            return "c" not in model.deterministic
        if period:
            return not model.seasons or bool(model.seasons % period)
        if lag:
            return lag > model.lags + 1
        steps = np.diff(self.design.x[:, j]) / np.diff(self.design.rows)
        is_trend = steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
        return not (is_trend and "l" in model.deterministic)


def _is_lag_of(values: Floats, series: Floats, lag: int) -> bool:
    gaps = np.abs(values[lag:, None] - series[: len(series) - lag])
    gaps = gaps[~np.isnan(gaps).any(axis=1)]
    return bool(len(gaps) and gaps.max(axis=0).min() <= 1e-9 * np.nanstd(values))


def _period(values: Floats) -> int:
    noise = 1e-9 * np.ptp(values)
    for period in range(2, min(len(values) // 2, _LONGEST_SEASON) + 1) if noise > 0 else ():
        if np.abs(values[period:] - values[:-period]).max() <= noise:
            return period
    return 0


def mentions(term: str, variable: str) -> bool:
    """Whether a column's name is this variable's, or that of a formula term or a level of it."""
    as_term = ")" in term or term.endswith("]")
    pattern = rf"(?<![\w.]){re.escape(variable)}(?![\w.(])"
    return term == variable or (as_term and re.search(pattern, term) is not None)
