"""From the user's dates and restriction matrices to the models that are tested."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from pygets.core.aliases import Date, Dates
from pygets.core.arrays import Floats, Ints, floats_or_nan
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.inputs.design import Design
from pygets.inputs.timeline import Timeline
from pygets.stability.vecm.model import Breaks, Model, enclosing_regimes, label
from pygets.stability.vecm.restricted import Restriction, orthonormal, outside, unrestricted
from pygets.stability.vecm.specification import items
from pygets.stability.vecm.stacked import NEGLIGIBLE

Scenarios: TypeAlias = "Date | Iterable[Dates]"


def obstacle(breaks: Breaks, model: Model, timeline: Timeline) -> str:
    """Why a model with these breaks cannot be fitted, to follow its name; empty if it can."""
    edges = model.edges(breaks, len(timeline))
    rows = np.diff(edges)
    if rows.min() < model.shortest_regime:
        j = int(rows.argmin())
        place = (
            f"after {timeline.place(breaks[j - 1])}" if j else f"up to {timeline.place(breaks[0])}"
        )
        return (
            f"leaves the regime {place} too short: it has {max(rows[j], 0)} of the "
            f"{model.shortest_regime} rows{'' if j else ', after lags,'} that a break in "
            f"{model.parts} needs"
        )
    if edges[-1] < (needed := model.rows_needed(len(breaks))):
        return f"needs {needed} rows after lags, and there are {edges[-1]}"
    return ""


def read_breaks(
    dates: object, option: str, model: Model, timeline: Timeline, inherited: Breaks
) -> Breaks:
    """`inherited` are a fitted system's breaks, which the user need not list."""
    rows = [timeline.locate(date, option) for date in items(dates)]
    breaks = tuple(sorted([*rows, *(set(inherited) - set(rows))]))
    if breaks and (reason := obstacle(breaks, model, timeline)):
        raise PygetsError(
            f"In {option}, [{label(breaks, timeline)}] {reason}. Move or drop a date, or let "
            "fewer parameters break."
        )
    return breaks


@dataclass(frozen=True)
class ScenarioReader:
    """Three ways to get scenarios. Each scenario holds the null's breaks and at least one more."""

    model: Model
    timeline: Timeline
    null: Breaks

    def listed(self, given: list[object], inherited: Breaks) -> list[Breaks]:
        if not given:
            raise PygetsError("scenarios is empty. List some dates, or leave it out for a grid.")
        timeline, result = self.timeline, []
        for dates in given:
            breaks = read_breaks(dates, "scenarios", self.model, timeline, inherited)
            name = f"The scenario [{label(breaks, timeline)}]"
            if absent := tuple(row for row in self.null if row not in breaks):
                whole = label(tuple(sorted({*breaks, *absent})), timeline)
                raise PygetsError(
                    f"{name} does not contain the null's break at {label(absent, timeline)}. "
                    f"Each scenario is a list of all its dates, such as [{whole}]."
                )
            if breaks == self.null:
                raise PygetsError(f"{name} adds no break to the null. Add a date, or drop it.")
            result.append(breaks)
        return list(dict.fromkeys(result))

    def grid(self, trim: float) -> list[Breaks]:
        """One more break, at each date that leaves a share `trim` of the rows on both sides."""
        model, timeline = self.model, self.timeline
        ends = model.edges(self.null, len(timeline)) + model.lags
        rows, needed = ends[-1] - ends[0], model.rows_needed(len(self.null) + 1)
        least = max(math.ceil(round(trim * rows, 9)), model.shortest_regime)
        dates = [
            row
            for before, last in pairwise(ends)
            for row in range(before + least, last - least + 1)
        ]
        if rows < needed or not dates:
            raise PygetsError(
                f"The {rows} rows left after lags have no room for a new break in {model.parts}: "
                f"it needs {least} on each side and {needed} in all. Lower trim or k_ar_diff, let "
                "fewer parameters break, or use a longer sample."
            )
        return [self._with_null(row) for row in dates]

    def retained(self, design: Design | None) -> tuple[list[Breaks], list[str]]:
        """One scenario for each step of an `isat` fit, and the notes that go with them."""
        if design is None:
            raise PygetsError(
                'scenarios="retained" takes its dates from an isat fit. Call fit.vecm_breaks'
                '("retained"), or list the dates.'
            )
        scenarios, unusable = [], []
        for column in design.columns:
            step = column.indicator
            if step is None or step.kind != "sis" or step.row is None:
                continue
            # The system may start earlier or later than the regression, so rows meet by date.
            first = self.timeline.find(design.timeline.date(step.row))
            if first and not obstacle(self._with_null(first - 1), self.model, self.timeline):
                scenarios.append(self._with_null(first - 1))
            elif not first or first - 1 not in self.null:
                unusable.append(column.name)
        too_near = f"too near an end of the sample or a known break ({listing(unusable)})"
        if not scenarios:
            cause = f"steps are {too_near}" if unusable else "model has no step to add to the null"
            raise PygetsError(
                f'scenarios="retained" found no date: the {cause}. List the dates, or leave '
                "scenarios out for a grid."
            )
        notes = [
            warn(
                "The dates were chosen by isat from the same data, so the p-value is too small. "
                "Leave scenarios out for a test that allows for the search over dates.",
                InferenceWarning,
            )
        ]
        if unusable:
            notes.append(warn(f"Some steps were left out as {too_near}.", InferenceWarning))
        return sorted(set(scenarios)), notes

    def _with_null(self, row: int) -> Breaks:
        return tuple(sorted((*self.null, row)))


Restrictions: TypeAlias = Callable[[tuple[Hashable, ...]], Mapping[str, Any]]


class RestrictionReader:
    """Asks the user's function for each model's matrices. Models with equal ones share a result."""

    def __init__(
        self, function: Restrictions, model: Model, timeline: Timeline, null: Breaks
    ) -> None:
        if not callable(function):
            raise PygetsError(
                "restrictions must be a function that takes a model's break dates and returns a "
                'dict with any of "H", "h" and "G", because their sizes depend on the breaks.'
            )
        self._function, self._model, self._timeline, self._null = function, model, timeline, null
        self._seen: dict[Hashable, Restriction] = {}
        self.of = {null: self._read(null)}

    def add(self, breaks: Breaks) -> None:
        """Read an alternative's restriction, which must allow all that the null's allows."""
        null, wider = self.of[self._null], self._read(breaks)
        regimes = enclosing_regimes(self._null, breaks)
        beta, loadings = (part[regimes] for part in null.typical_point())
        if not (_within(wider.beta, beta - wider.offset) and _within(wider.loadings, loadings)):
            raise PygetsError(
                f"{self._name(breaks)} rule out values that the null allows, so the models are "
                "not nested. Impose them on the null too, with the same normalisation."
            )
        if wider.n_parameters == null.n_parameters and "omega" not in self._model.breaks_in:
            raise PygetsError(f"{self._name(breaks)} let nothing change. Free a parameter.")
        self.of[breaks] = wider

    def _read(self, breaks: Breaks) -> Restriction:
        name, m = self._name(breaks), len(breaks) + 1
        given = self._function(tuple(self._timeline.date(row) for row in breaks))
        if not isinstance(given, Mapping) or not set(given) <= {"H", "h", "G"}:
            found = list(given) if isinstance(given, Mapping) else type(given).__name__
            raise PygetsError(f'{name} must be a dict with any of "H", "h" and "G", not {found}.')
        model = self._model
        in_b = m * model.p1 * m * model.rank
        rows = {"H": in_b, "h": in_b, "G": m * model.p * (model.rank + model.p2)}
        matrices = {key: _matrix(given[key], key, rows[key], name) for key in sorted(given)}
        key = (m, *((key, matrix.tobytes()) for key, matrix in matrices.items()))
        if key not in self._seen:
            beta, offset = _beta(matrices, model, m, name)
            restriction = Restriction(model, beta, offset, _loadings(matrices, model, m))
            _check(restriction, name)
            self._seen[key] = restriction
        return self._seen[key]

    def _name(self, breaks: Breaks) -> str:
        owner = "the null" if breaks == self._null else f"[{label(breaks, self._timeline)}]"
        return f"The restrictions for {owner}"


def _matrix(value: Any, key: str, rows: int, name: str) -> Floats:
    matrix = floats_or_nan(value)
    if not np.isfinite(matrix).all():
        raise PygetsError(f"{name} need {key} as an array of finite numbers.")
    columns = matrix[:, None] if matrix.ndim == 1 else matrix
    if columns.ndim != 2 or len(columns) != rows or (key == "h" and columns.shape[1] != 1):
        stacked = "vec(A, C)" if key == "G" else "vec(B)"
        raise PygetsError(
            f"{name} need {key} with {rows} rows{' and one column' * (key == 'h')}, one for each "
            f"entry of {stacked}, and its shape is {matrix.shape}."
        )
    return columns


def _beta(matrices: dict[str, Floats], model: Model, m: int, name: str) -> tuple[Floats, Floats]:
    p1, r = model.p1, model.rank
    if "H" not in matrices and "h" not in matrices:
        free = unrestricted(model, m)
        return free.beta, free.offset
    size = m * p1 * m * r
    both = np.hstack(
        [matrices.get("h", np.zeros((size, 1))), matrices.get("H", np.zeros((size, 0)))]
    )
    places = np.arange(size).reshape(m, r, m, p1)
    blocks: Ints = np.stack([places[j, :, j].T.ravel() for j in range(m)])
    if np.delete(both, blocks.ravel(), axis=0).any():
        raise PygetsError(
            f"{name} put values outside the diagonal blocks of B. vec(B) stacks the columns of "
            f"a {m * p1} × {m * r} matrix, zeros included."
        )
    basis, offset = orthonormal(both[blocks][..., 1:]), both[blocks][..., 0]
    return basis, offset


def _loadings(matrices: dict[str, Floats], model: Model, m: int) -> Floats:
    in_alpha, in_psi = model.p * model.rank, model.p * model.p2
    if "G" not in matrices:
        return unrestricted(model, m).loadings
    g, free = matrices["G"], matrices["G"].shape[1]
    alpha, psi = g[: m * in_alpha], g[m * in_alpha :]
    return orthonormal(np.hstack([psi.reshape(m, in_psi, free), alpha.reshape(m, in_alpha, free)]))


def _within(basis: Floats, point: Floats) -> bool:
    return bool(
        np.abs(outside(basis, point[None])).max() <= NEGLIGIBLE * max(np.abs(point).max(), 1)
    )


def _check(restriction: Restriction, name: str) -> None:
    model, (beta, alpha) = restriction.model, restriction.factors
    for part, values in (("beta", beta), ("alpha", alpha)):
        if np.linalg.matrix_rank(values, tol=NEGLIGIBLE).min() < model.rank:
            raise PygetsError(
                f"{name} leave {part} with a rank below {model.rank} in some regime. Free more "
                "of its entries."
            )
    psi = restriction.typical_point()[1][:, : restriction.in_psi]
    for part, values in (("beta", beta), ("alpha", alpha), ("gamma", psi)):
        if part not in model.breaks_in and (np.abs(values - values[0]) > NEGLIGIBLE).any():
            raise PygetsError(f"{name} let {part} change between regimes. Add it to breaks_in.")
