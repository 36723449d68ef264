"""A formula together with a snapshot of all that it reads."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import DataWarning, PygetsError, warn
from pygets.inputs.formulas.coding import CodedTerm, GroupedTerm, grouped_columns, model_columns
from pygets.inputs.formulas.evaluation import LAG_FUNCTIONS, Evaluator
from pygets.inputs.formulas.functions import RUNNING, Clock
from pygets.inputs.formulas.kinds import Factor, Logical, MatrixTerm, Memory, plain
from pygets.inputs.formulas.paths import (
    count_paths,
    on_each_path,
    solve_last_row,
    with_fixed_summaries,
)
from pygets.inputs.formulas.syntax import Atom, ParsedFormula, functions_in, variables_in
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import Variable, as_numbers


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A formula's value on the data it was given."""

    response: str | None
    y: Floats | None
    names: list[str]
    x: Floats
    intercept: bool
    uses_lags: bool
    formula: "BoundFormula"
    notes: tuple[str, ...] = ()


class BoundFormula(ABC):
    """Computes the same regressors on other values of its variables."""

    variables: dict[str, Variable]
    terms: list[CodedTerm]  # of each regressor, once fitted

    @abstractmethod
    def regressors(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        """Rows by regressors, after any leading axis that the variables have."""

    @abstractmethod
    def response(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        """The response on every row, with summaries such as mean(y) as they were fitted."""

    @property
    @abstractmethod
    def learns_from_sample(self) -> bool:
        """Whether a term holds a summary of the whole sample, as scale(x) does."""

    @abstractmethod
    def foreign_values(self, variables: Mapping[str, Variable], clock: Clock) -> list[Any]:
        """The columns that Python code computes, where the formula cannot tell what it does."""

    @property
    @abstractmethod
    def response_variables(self) -> list[str]:
        """The variables that `solve` can recover from the response."""

    @abstractmethod
    def solve(
        self, name: str, response: Floats, variables: Mapping[str, Variable], clock: Clock
    ) -> Floats:
        """The last row of a variable, given the last row of the response."""

    def hides_lags(self, clock: Clock) -> bool:
        """Whether Python code reads neighbouring rows, as x.rolling(3).mean() does.

        Half of the rows change places. Only such code then changes on the other half.
        """
        if not (before := self.foreign_values(self.variables, clock)):
            return False
        order = np.arange(len(clock.row))
        moved = np.random.default_rng(0).permutation(order)[: len(order) // 2]
        order[moved] = np.roll(moved, 1)
        shuffled = {name: values[order] for name, values in self.variables.items()}
        try:
            after = self.foreign_values(shuffled, clock)
        except PygetsError:
            return False
        return not all(
            alike(np.delete(old, moved), np.delete(new, moved))
            for old, new in zip(before, after, strict=True)
        )


@dataclass(eq=False)
class RFormula(BoundFormula):
    parsed: ParsedFormula
    variables: dict[str, Variable]
    matrices: dict[str, list[str]]
    constants: dict[str, Any]
    callables: dict[str, Callable[..., Any]]
    logical_names: frozenset[str]
    factor_names: frozenset[str]  # categorical columns, as opposed to text
    learnt: tuple[Any, ...] = ()
    learnt_by_response: tuple[Any, ...] = ()
    last_row: float = np.inf  # with a value of the response

    def fit(self, timeline: Timeline, clock: Clock, refuse_undefined: bool) -> Evaluated:
        n = len(timeline)
        strict = timeline if refuse_undefined else None
        evaluate = self._evaluator(self.variables, clock, Memory(), strict)
        columns, self.terms, unused = model_columns(self.parsed, evaluate, n)
        notes = tuple(
            warn(f"{text} has only one category, so it gives no regressor.", DataWarning)
            for text in unused
        )
        name, y = None, None
        if response := self.parsed.response:
            name, memory = response.text, Memory()
            y = _response(response, self._evaluator(self.variables, clock, memory, strict), n)
            self.learnt_by_response = tuple(memory.learnt)
        present = clock.row if y is None else clock.row[~np.isnan(y)]
        self.learnt, self.last_row = tuple(evaluate.memory.learnt), present.max(initial=0)
        calls = {function for tree in self.parsed.trees for function in functions_in(tree)}
        names = [column_name for column_name, _ in columns]
        uses_lags = not calls.isdisjoint({*LAG_FUNCTIONS, *RUNNING})
        x = _stack(columns, n)
        return Evaluated(name, y, names, x, self.parsed.intercept, uses_lags, self, notes)

    def grouped(self, clock: Clock, category: str) -> list[GroupedTerm]:
        evaluate = self._evaluator(self.variables, clock, Memory())
        return list(grouped_columns(self.parsed, evaluate, len(clock.row), category))

    def regressors(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        evaluate = self._evaluator(variables, clock, Memory(self.learnt))
        n = len(clock.row)
        try:
            return _stack(model_columns(self.parsed, evaluate, n)[0], n)
        except PygetsError:
            if not count_paths(variables):
                raise
        return on_each_path(self.regressors, variables, clock)  # as factor() and cut() need

    def response(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        assert self.parsed.response is not None
        evaluate = self._evaluator(variables, clock, Memory(self.learnt_by_response))
        return _response(self.parsed.response, evaluate, len(clock.row))

    @property
    def learns_from_sample(self) -> bool:
        learnt = (*self.learnt, *self.learnt_by_response)
        return any(isinstance(item, float | np.ndarray) for item in learnt)

    def foreign_values(self, variables: Mapping[str, Variable], clock: Clock) -> list[Any]:
        evaluate = self._evaluator(variables, clock, Memory())
        nodes = (node for tree in self.parsed.trees for node in ast.walk(tree))
        calls = (node for node in nodes if isinstance(node, ast.Call))
        own = [call for call in calls if getattr(call.func, "id", None) in self.callables]
        # Around L() or d(), a call would seem to reach other rows itself.
        values = [
            plain(evaluate(Atom(ast.unparse(call), call)))
            for call in own
            if set(functions_in(call)).isdisjoint({*LAG_FUNCTIONS, *RUNNING} - set(self.callables))
        ]
        return [
            column
            for value in values
            for column in (value.columns.values() if isinstance(value, MatrixTerm) else [value])
            if np.shape(column) == clock.row.shape
        ]

    @property
    def response_variables(self) -> list[str]:
        names = variables_in(self.parsed.response.tree) if self.parsed.response else []
        return [name for name in names if name in self.variables]

    def solve(
        self, name: str, response: Floats, variables: Mapping[str, Variable], clock: Clock
    ) -> Floats:
        evaluate = self._evaluator(variables, clock, Memory())
        with np.errstate(all="ignore"):
            return solve_last_row(self._fixed_response, name, response, evaluate)

    @cached_property
    def _fixed_response(self) -> Atom:
        assert self.parsed.response is not None
        whole = Clock.of(Timeline.counting(len(next(iter(self.variables.values())))))
        on_sample = self._evaluator(self.variables, whole, Memory())
        return with_fixed_summaries(self.parsed.response, on_sample, self.callables)

    def _evaluator(
        self,
        variables: Mapping[str, Variable],
        clock: Clock,
        memory: Memory,
        timeline: Timeline | None = None,
    ) -> Evaluator:
        matrices = {
            name: MatrixTerm({suffix: variables[name + suffix] for suffix in suffixes})
            for name, suffixes in self.matrices.items()
        }
        names = {**self.constants, **variables, **matrices}
        for name, values in variables.items():
            if isinstance(values, pd.Categorical):
                names[name] = Factor(values) if name in self.factor_names else values
            elif name in self.logical_names:
                names[name] = Logical(values)
        return Evaluator(names, self.callables, clock, memory, timeline, self.last_row)


def _response(atom: Atom, evaluate: Evaluator, n: int) -> Floats:
    value = evaluate(atom)
    if isinstance(value, MatrixTerm) and len(value.columns) == 1:
        (value,) = value.columns.values()
    made_factor = isinstance(value, Factor) and not isinstance(atom.tree, ast.Name)
    if made_factor or np.shape(plain(value)) != (n,):
        raise PygetsError(f"The response {atom.text} must be one column of {n} numbers.")
    return np.array(as_numbers(plain(value), atom.text), dtype=np.float64)


def alike(first: Floats, second: Floats) -> bool:
    """Whether two columns differ only by rounding."""
    size = np.max(np.abs(first), initial=0, where=np.isfinite(first))
    return bool(np.allclose(first, second, rtol=0, atol=1e-9 * size, equal_nan=True))


def _stack(columns: list[tuple[str, Floats]], n: int) -> Floats:
    if not columns:
        return np.empty((n, 0))
    return np.stack(np.broadcast_arrays(*(values for _, values in columns)), axis=-1)
