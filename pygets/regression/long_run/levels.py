"""An equation as lag polynomials in the levels of its variables, however it was written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.inputs.design import Design
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.roles import column_lags
from pygets.regression.long_run.relations import (
    CONSTANT,
    Combination,
    combinations,
    series_in,
    shortest_combinations,
    substituted,
)

_LAG_CALL = re.compile(r"L\((.*?)(?:, *(?:k *= *)?(?:[-\d: ]+|c\([\d, ]+\)))?\)\d*")
_YEAR_OF_LAGS = 13


@dataclass(frozen=True)
class Levels:
    """The response and each column as combinations of lags of the variables, by their place."""

    names: dict[int, str]
    own: int  # the variable that the equation explains
    response: Combination
    columns: list[Combination]

    def own_lags(self, names: Sequence[str]) -> Floats:
        """The weight of each lag of the explained variable, from 0, in the response and columns."""
        now = min(k for series, k in self.response if series == self.own)
        terms = enumerate([self.response, *self.columns])
        used = [(j, k - now, v) for j, t in terms for (s, k), v in t.items() if s == self.own]
        if current := [names[j - 1] for j, k, _ in used if j and k <= 0]:
            raise PygetsError(
                f"{current[0]!r} holds the current or a future value of the response, so the "
                "equation does not say how the response adjusts. Lag that term, or leave it out."
            )
        lags = np.zeros((max(k for _, k, _ in used) + 1, len(self.columns) + 1))
        for j, k, value in used:
            lags[k, j] = value
        return lags

    def sums(self) -> dict[int, Floats]:
        """By variable, as the columns bring them: its lags' total weight in each of those terms."""
        sums: dict[int, Floats] = {}
        for j, term in [*enumerate(self.columns, 1), (0, self.response)]:
            for (series, _), value in term.items():
                sums.setdefault(series, np.zeros(len(self.columns) + 1))[j] += value
        return sums


def read_levels(design: Design) -> Levels:
    """Terms that are neither lags nor differences of others count as variables of their own."""
    kinds = column_lags(design)
    random = [
        j
        for j, column in enumerate(design.columns)
        if column.role != "indicator" and kinds[j] is not None and j not in design.own_lags
    ]
    values = [design.source.y, *(design.columns[j].values(design.source) for j in random)]
    labels = [design.response, *(design.columns[j].name for j in random)]
    series = np.column_stack(values)
    reach = max(int(design.rows[0]), _YEAR_OF_LAGS, *(k + 1 for k in kinds if k))

    known = _by_own_terms(series, reach)
    names = {base: unlagged(labels[base]) for base in range(len(labels))}
    (own,) = series_in(known[0])
    mixed = [i for i, each in known.items() if own not in series_in(each)]
    if mixed and (raw := _by_raw_variables(design, series, reach)):
        raw_names, raw_own, parts = raw
        if any(raw_own in series_in(parts.get(i, {})) for i in mixed):
            known = {
                i: parts.get(i) or substituted(each, _or_own(parts, each))
                for i, each in known.items()
            }
            names, own = names | raw_names, raw_own

    columns: dict[int, Combination] = {j: known[i] for i, j in enumerate(random, 1)}
    for j, past in design.own_lags.items():
        lags = {(0, k): weight for k, weight in enumerate(past.weights.tolist()) if weight}
        offset = {(CONSTANT, 0): past.offset} if past.offset else {}
        columns[j] = substituted(lags | offset, known)
    fixed: dict[str, int] = {}
    for j, column in enumerate(design.columns):
        if column.role == "constant":
            columns[j] = {(CONSTANT, 0): 1.0}
        elif j not in columns:
            place = fixed.setdefault(unlagged(column.name), max(names) + 1)
            names[place], columns[j] = unlagged(column.name), {(place, 0): 1.0}
    lagged = {design.columns[j].name for j in columns if own in series_in(columns[j])}
    _refuse_other_feedback(design, lagged)
    ordered = [columns[j] for j in range(len(design.columns))]
    return Levels(names | {CONSTANT: "mconst"}, own, known[0], ordered)


def related_levels(design: Design) -> list[str]:
    """The levels that an error-correction equation relates, its own first. Others have none."""
    if not (is_difference(design.response) and design.feedback):
        return []
    try:
        levels = read_levels(design)
    except PygetsError:  # its past enters in a way that has no long run
        return []
    kinds = column_lags(design)
    random = [j + 1 for j in design.positions("regressor") if kinds[j] is not None]
    names = {
        series: levels.names[series]
        for series, weights in levels.sums().items()
        if series != CONSTANT
        and not is_difference(levels.names[series])
        and not np.allclose(weights[random], 0)
    }
    own = names.pop(levels.own, None)
    return [own, *names.values()] if own and names and own in design.response else []


def unlagged(name: str) -> str:
    found = _LAG_CALL.fullmatch(name)
    return unlagged(found[1]) if found and _is_balanced(found[1]) else name


def is_difference(name: str) -> bool:
    found = re.fullmatch(r"(?:d|diff)\((.*)\)", name)
    return found is not None and _is_balanced(found[1])


def _is_balanced(text: str) -> bool:
    """Whether the parentheses around this text belong together, as they do not in L(a):L(b)."""
    return min(accumulate((letter == "(") - (letter == ")") for letter in text), default=0) >= 0


def _or_own(parts: dict[int, Combination], combination: Combination) -> dict[int, Combination]:
    return {base: parts.get(base) or {(base, 0): 1.0} for base in series_in(combination)}


def _by_own_terms(series: Floats, reach: int) -> dict[int, Combination]:
    """Each series in lags of one of them, a base, which is no difference or lag of another."""
    count = series.shape[1]
    widths = sorted({1, 2, 4, 5, _YEAR_OF_LAGS, reach})
    windows = [range(-width, width + 1) for width in widths] + [range(1, reach + 1)]
    windows += [range(k, k + 1) for k in range(-reach, reach + 1) if abs(k) > 1]
    direct: dict[tuple[int, int], Combination] = {}
    for j in range(count):
        for i, found in enumerate(shortest_combinations(series, series[:, [j]], windows)):
            if found and i != j:
                direct[i, j] = substituted(found, {0: {(j, 0): 1.0}})

    def follows(i: int, j: int) -> bool:
        """Of two series that are shifts of each other, the later-dated one is the base."""
        if (i, j) not in direct or (j, i) not in direct:
            return (i, j) in direct
        return (max(k for series, k in direct[i, j] if series == j), i) > (0, j)

    known = {i: {(i, 0): 1.0} for i in range(count) if not any(follows(i, j) for j in range(count))}
    for _ in range(count):
        for (i, j), combination in direct.items():
            if i not in known and j in known:
                known[i] = substituted(combination, known)
    return {i: known.get(i, {(i, 0): 1.0}) for i in range(count)}


def _by_raw_variables(
    design: Design, series: Floats, reach: int
) -> tuple[dict[int, str], int, dict[int, Combination]] | None:
    """The series in the formula's variables and their logs, for a term such as L(y - x).

    The variables are numbered on from the series. With them comes the one that is explained.
    """
    atoms = dict(_independent_atoms(design))
    if not atoms:
        return None
    first, values = series.shape[1], np.column_stack(list(atoms.values()))
    windows = [range(k, k + width) for width in (1, 2) for k in range(reach + 1)]
    found = shortest_combinations(series, values, [*windows, range(5), range(reach + 1)])
    renumbered = {j: {(first + j, 0): 1.0} for j in range(len(atoms))}
    parts = {i: substituted(each, renumbered) for i, each in enumerate(found) if each}
    if 0 not in parts:
        return None
    return dict(enumerate(atoms, first)), min(series_in(parts[0])), parts


def _independent_atoms(design: Design) -> Iterator[tuple[str, Floats]]:
    """The response's variables first, and last those that only appear lagged, such as an ecm."""
    formula = design.source.formula
    if formula is None:
        return
    numeric = {n: v for n, v in formula.variables.items() if not isinstance(v, pd.Categorical)}
    current = [name for name in numeric if _is_current(design, name)]
    kept: list[Floats] = []
    for name in dict.fromkeys([*formula.response_variables, *current, *numeric]):
        if name not in numeric:
            continue
        values = np.asarray(numeric[name], dtype=np.float64)
        forms = {name: values}
        if np.nanmin(values) > 0:
            forms[f"log({name})"] = np.log(values)
        for label, form in forms.items():
            if len(np.unique(form[np.isfinite(form)])) <= 2 or np.nanstd(np.diff(form)) < 1e-12:
                continue  # a dummy or a trend, whose lags cannot be told apart
            earlier = np.column_stack(kept) if kept else None
            if earlier is None or not any(
                combinations(form[:, None], earlier, window)[0] for window in ([0], [0, 1])
            ):
                kept.append(form)
                yield label, form


def _is_current(design: Design, name: str) -> bool:
    """Whether a column of a formula needs this variable's current value."""
    last = design.rows[-1]
    for block in dict.fromkeys(column.block for column in design.columns):
        if block and block.formula and name in block.formula.variables:
            blank = np.array(block.formula.variables[name], dtype=np.float64)
            blank[last] = np.nan
            variables = block.formula.variables | {name: blank}
            probed = block.formula.regressors(variables, Clock.of(design.source.timeline))[last]
            if any(c.block is block and np.isnan(probed[c.position]) for c in design.columns):
                return True
    return False


def _refuse_other_feedback(design: Design, lagged: set[str]) -> None:
    """`lagged` names the columns that are known to be linear in the response's past."""
    for j, column in enumerate(design.columns):
        if column.base and column.base.name in lagged:
            raise PygetsError(
                f"{column.name!r} changes the equation's dynamics, so there is no single long run. "
                "Fit each regime on its own, or leave the lags of the response out of mis."
            )
        if j in design.feedback and column.name not in lagged:
            raise PygetsError(
                f"{column.name!r} depends on the response, and not as a sum of its lags, so the "
                "equation has no linear long-run solution. Leave that term out, or write the "
                "response and its lags in the same transformation."
            )
