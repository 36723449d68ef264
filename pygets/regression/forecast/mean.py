"""The response after the sample: its simulated paths, their levels, and its actual values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pygets.core.arrays import Bools, Floats
from pygets.core.errors import PygetsError, listing
from pygets.inputs.design import Column, Design
from pygets.inputs.feedback import Past
from pygets.inputs.formulas.bound import BoundFormula, alike
from pygets.inputs.future import Future
from pygets.inputs.source import Regressors
from pygets.inputs.values import Variable, as_numbers, read_variable
from pygets.regression.indicator_paths import dated_values


class SimulatedVariable:
    """Holds the simulated paths of the variable `name`, which the response is made from."""

    def __init__(
        self,
        formula: BoundFormula,
        lost_rows: int,
        future: Future,
        name: str,
        blocks: dict[Regressors, BoundFormula],
        paths: int,
    ) -> None:
        self.formula, self.name, self.blocks = formula, name, blocks
        self.clock, self.start = future.clock, len(future.past)
        self.variables = future.variables(self.formula)
        for terms in blocks.values():
            self.variables |= future.variables(terms)
        self.first = self._first_row_needed(lost_rows)
        past = as_numbers(self.variables[name], name)[self.first : self.start]
        self.values = np.full((paths, len(past) + len(future)), np.nan)
        self.values[:, : len(past)] = past

    @classmethod
    def of(
        cls,
        design: Design,
        future: Future,
        sources: Sequence[Column],
        blocks: list[Regressors],
        paths: int,
    ) -> "SimulatedVariable | None":
        formula = design.source.formula
        if formula is None or not (names := formula.response_variables):
            return None
        # Actual values of the response in the new data are ignored: this is a forecast.
        unknown = unknown_variables(formula, future)
        for name in unknown[:1] or names:
            blanks = {block: _blanks(block, sources, future, name) for block in blocks}
            dependent = {b: b.formula for b, rows in blanks.items() if b.formula and rows.any()}
            # A variable that the regressors need in the same period is given, not forecast.
            is_given = not unknown and any(rows[0] for rows in blanks.values())
            if dependent and not is_given:
                return cls(formula, int(design.rows[0]), future, name, dependent, paths)
        return None

    def regressors(self, step: int) -> dict[Regressors, Floats]:
        window, variables = self._window(step)
        return {
            block: terms.regressors(variables, self.clock[window])[..., -1, :]
            for block, terms in self.blocks.items()
        }

    def record(self, step: int, response: Floats) -> None:
        window, variables = self._window(step)
        solved = self.formula.solve(self.name, response, variables, self.clock[window])
        self.values[:, self.start + step - self.first] = solved

    def _window(self, step: int) -> tuple[slice, dict[str, Variable]]:
        slid = step if self.first else 0
        window = slice(self.first + slid, self.start + step + 1)
        variables = {name: values[window] for name, values in self.variables.items()}
        own = self.values[:, slid : window.stop - self.first]
        return window, variables | {self.name: own}

    def _first_row_needed(self, lost_rows: int) -> int:
        """Lags reach no further back than the rows they cost; a term such as cumsum(x) does."""
        window = slice(max(self.start - 1 - lost_rows, 0), self.start)
        recent = {name: values[window] for name, values in self.variables.items()}
        for block, terms in self.blocks.items():
            again = terms.regressors(recent, self.clock[window])[-1]
            if not np.allclose(again, block.values[self.start - 1], rtol=1e-12, equal_nan=True):
                return 0
        return window.start


def unknown_variables(formula: BoundFormula, future: Future) -> list[str]:
    """The response's variables whose future values are not all given."""
    return [
        name
        for name in formula.response_variables
        if pd.isna(future.variable(name, formula.variables[name])[len(future.past) :]).any()
    ]


def _blanks(block: Regressors, sources: Sequence[Column], future: Future, name: str) -> Bools:
    """The future rows in which the block's retained columns need future values of `name`."""
    if block.formula is None or name not in block.formula.variables:
        return np.zeros(len(future), dtype=bool)
    variables = future.variables(block.formula)
    variables[name] = as_numbers(variables[name], name).copy()
    variables[name][len(future.past) :] = np.nan
    values = block.formula.regressors(variables, future.clock)[len(future.past) :]
    retained = [column.position for column in sources if column.block is block]
    return np.asarray(np.isnan(values[:, retained]).any(axis=1))


LARGEST_VALUE = 1e100  # a drawn coefficient may be explosive, and its path must stay a number


def mean_paths(design: Design, params: Floats, future: Future, errors: Floats) -> Floats:
    """The response, paths by periods, when the equation's future errors are `errors`.

    `params` has one row for all paths, or one for each.
    """
    (paths, horizon), start = errors.shape, len(future.past)
    sources, switches = future_columns(design, future)
    given, rebuilt = by_position(sources, future), rebuilt_columns(design, sources, future)
    others = [column for j, column in enumerate(sources) if j not in rebuilt]
    blocks = dict.fromkeys(c.block for c in others if c.block and column_key(c) not in given)
    feedback = SimulatedVariable.of(design, future, others, list(blocks), paths)
    refuse_shifting_terms(design, future, others, list(blocks))
    known = {b: future.regressors(b) for b in blocks if not (feedback and b in feedback.blocks)}
    for column in others:
        if column.block in known:
            given[column_key(column)] = known[column.block][:, column.position]

    reach = max((past.reach for past in rebuilt.values()), default=0)
    y = np.zeros((paths, reach + horizon))
    back = np.arange(reach - 1, -1, -1)
    y[:, :reach] = design.history(design.source.y).lagged(design.source.y, design.rows[-1:], back)
    levels: dict[int, Floats] = {
        j: sources[j].values(design.source)[start - 1]
        for j in rebuilt
        if rebuilt[j].kind == "level"
    }
    for step in range(horizon):
        now, total = reach + step, errors[:, step].copy()
        current = feedback.regressors(step) if feedback else {}
        for j, (column, weight) in enumerate(
            zip(sources, (params * switches[step]).T, strict=True)
        ):
            value: Floats | float = 1.0
            if past := rebuilt.get(j):
                if column.average is not None:
                    value = column.average(y[:, now - past.reach : now + 1])[:, -1]
                else:
                    value = past.offset + past.slope * y[:, now - past.k]
                if j in levels:
                    value = levels[j] = levels[j] + value
            elif column_key(column) in given:
                value = given[column_key(column)][step]
            elif column.block is not None:
                value = current[column.block][..., column.position]
            if not np.isfinite(value).all():
                raise future.lacks(column.name, step, "newdata")
            total += weight * value
        y[:, now] = np.clip(total, -LARGEST_VALUE, LARGEST_VALUE) if len(params) > 1 else total
        if feedback and step + 1 < horizon:
            feedback.record(step, y[:, now])
    return y[:, reach:]


def future_columns(design: Design, future: Future) -> tuple[list[Column], Floats]:
    """Each column is a source's values times a switch. The switches are periods by columns."""
    sources, switches = [], np.ones((len(future), len(design.columns)))
    for j, column in enumerate(design.columns):
        source = column.base or column
        if column.is_dated and column.name in future.named:
            source = replace(column, base=None)
            given = read_variable(future.named[column.name], column.name)
            switches[:, j] = as_numbers(given, column.name)
            if not (finite := np.isfinite(switches[:, j])).all():
                raise future.lacks(column.name, int(finite.argmin()), "newmxreg")
        elif column.is_dated:
            switches[:, j] = dated_values(column, design, future.times)
            if not np.isfinite(switches[:, j]).all():
                raise PygetsError(f"The shape of {column.name!r} is not known so far ahead.")
        elif column.role == "drift":
            switches[:, j] = future.times + 1
        sources.append(source)
    return sources, switches


def refuse_shifting_terms(
    design: Design, future: Future, sources: Sequence[Column], blocks: Sequence[Regressors]
) -> None:
    """A term such as a rank means something else once rows are added to it."""
    for block in blocks:
        if block.formula is None:
            continue
        again = block.formula.regressors(future.variables(block.formula), future.clock)
        for column in sources:
            cells = (design.rows, column.position)
            if column.block is block and not alike(block.values[cells], again[cells]):
                raise PygetsError(
                    f"The past values of {column.name!r} change when rows are added, so its "
                    "coefficient does not apply to the future. Use scale(), or compute the term "
                    "as a column first."
                )


def column_key(column: Column) -> tuple[Regressors | None, int]:
    return column.block, column.position


def by_position(
    sources: Sequence[Column], future: Future
) -> dict[tuple[Regressors | None, int], Floats]:
    """An array without names holds the retained regressors, or all that were offered, in order."""
    needed = {column_key(column): column.name for column in sources if column.block}
    option = next(
        (name for name in ("newmxreg", "newdata", "later_rows") if name in future.unnamed), None
    )
    if option is None or not needed:
        return {}
    matrix = future.unnamed[option]
    for column in sources:
        formula = column.block and column.block.formula
        if option != "newmxreg" and formula and column.name not in formula.variables:
            raise PygetsError(
                f"{option} has no names, so the variables behind {column.name!r} cannot be found "
                "in it. Pass a dict or a DataFrame, or the regressors' own values as newmxreg."
            )
    blocks = dict.fromkeys(column.block for column in sources if column.block)
    offered = [(block, j) for block in blocks for j in range(len(block.names))]
    for keys in (list(needed), offered):
        if len(keys) == matrix.shape[1]:
            return dict(zip(keys, matrix.T, strict=True))
    raise PygetsError(
        f"{option} has {matrix.shape[1]} columns without names, and the model needs "
        f"{len(needed)}: {listing(needed.values())}. Give those in order, or name the columns."
    )


def actual_response(design: Design, future: Future) -> Floats:
    """On the past's rows and then the future's, with NaN where the new data do not give it."""
    if (formula := design.source.formula) is None:
        return actual_variable(design, future, design.response)
    with np.errstate(all="ignore"):
        return formula.response(future.variables(formula), future.clock)


def actual_variable(design: Design, future: Future, name: str) -> Floats:
    formula = design.source.formula
    known = design.source.y if formula is None else formula.variables[name]
    return as_numbers(future.variable(name, known), name)


def forecast_variable(design: Design, future: Future) -> str:
    """The first of the response's variables that the new data lack, or else its first."""
    if (formula := design.source.formula) is None:
        return design.response
    if not (names := formula.response_variables):
        raise PygetsError(
            f"levels=True cannot undo {design.response}. Write it with d() and log() of a column."
        )
    return [*unknown_variables(formula, future), *names][0]


def without(future: Future, name: str) -> Future:
    """The future without actual values of this variable, which a forecast must not see."""
    if name not in future.named:
        return future
    return replace(future, named=future.named | {name: pd.Series(np.full(len(future), np.nan))})


def in_levels(design: Design, future: Future, name: str, responses: Floats) -> Floats:
    """The paths of the variable `name` that give these paths of the response."""
    if (formula := design.source.formula) is None:
        return responses
    if others := [other for other in unknown_variables(formula, future) if other != name]:
        raise PygetsError(
            f"levels=True forecasts {name!r} from {design.response}, and so needs the future "
            f"values of {others[0]!r}. Give them in newdata."
        )
    paths = SimulatedVariable(formula, int(design.rows[0]), future, name, {}, len(responses))
    try:
        for step, response in enumerate(responses.T):
            paths.record(step, response)
    except PygetsError:
        raise PygetsError(
            f"levels=True cannot undo {design.response}. It undoes d(), log(), exp(), sqrt() and "
            "arithmetic; transform the forecast yourself."
        ) from None
    levels = paths.values[:, -len(future) :]
    if len(absent := np.flatnonzero(np.isnan(levels).any(axis=0))):
        raise PygetsError(
            f"levels=True cannot recover {name!r} at {future.timeline.place(int(absent[0]))}: an "
            "earlier value is missing, or a path leaves the range of the response. Fill in the "
            "last rows, or forecast without levels."
        )
    return levels


def rebuilt_columns(design: Design, sources: Sequence[Column], future: Future) -> dict[int, Past]:
    """The columns that follow from the forecasts themselves, unless `newmxreg` has their values."""
    return {
        j: past
        for j, past in _pasts(design, sources).items()
        if not _in_newmxreg(sources[j], future)
    }


def given_lags(design: Design, future: Future) -> str:
    """A warning of lags of the response that `newmxreg` keeps the forecasts from replacing."""
    names = [
        repr(design.names[j])
        for j, past in _pasts(design, design.columns).items()
        if past.k < len(future) and _in_newmxreg(design.columns[j], future)
    ]
    if not names:
        return ""
    return (
        f"newmxreg gives the values of {listing(names)}, which is made of the response's past, so "
        "later forecasts rest on those values and not on earlier forecasts. Leave it out of "
        "newmxreg, and name the other columns."
    )


def _pasts(design: Design, sources: Sequence[Column]) -> dict[int, Past]:
    """The columns that the response alone determines."""
    found = design.feedback if tuple(sources) == design.columns else design.feedback_of(sources)
    return {
        j: past
        for j, past in found.items()
        if sources[j].average or (past.kind != "other" and np.isfinite(past.offset))
    }


def _in_newmxreg(column: Column, future: Future) -> bool:
    named = column.name in future.names.get("newmxreg", ())
    return column.block is not None and (named or "newmxreg" in future.unnamed)
