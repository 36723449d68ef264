"""Look up a formula's names, in the data first and then among the caller's variables."""

import ast
import copy
import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.errors import DataWarning, PygetsError, brief, caller, suggestion, warn
from pygets.inputs.formulas.bound import BoundFormula, Evaluated, RFormula
from pygets.inputs.formulas.coding import GroupedTerm
from pygets.inputs.formulas.evaluation import users_functions
from pygets.inputs.formulas.functions import CONSTANTS, Clock
from pygets.inputs.formulas.patsy_engine import PatsyFormula
from pygets.inputs.formulas.syntax import ParsedFormula, functions_in, parse, variables_in
from pygets.inputs.frames import as_frame, join, single_column
from pygets.inputs.source import Table
from pygets.inputs.values import Variable, is_categorical, read_variable, refuse_numbers_as_text


class CallerScope:
    """Looks up names, dotted ones too, where the user's code would."""

    def __init__(self) -> None:
        frame = caller()[0]
        scopes = [dict(frame.f_locals)]
        # A comprehension or a lambda sees the variables of the function around it.
        while frame.f_code.co_name in ("<listcomp>", "<dictcomp>", "<genexpr>", "<lambda>"):
            outer = frame.f_back
            if outer is None or outer.f_globals is not frame.f_globals:
                break
            frame = outer
            scopes.append(dict(frame.f_locals))
        self.names: Mapping[str, Any] = ChainMap(*scopes, frame.f_globals, {"np": np})

    def get(self, name: str) -> Any:
        head, *attributes = name.split(".")
        value: Any = self.names.get(head)
        for attribute in attributes:
            has_columns = isinstance(value, pd.DataFrame | Mapping)
            value = value.get(attribute) if has_columns else getattr(value, attribute, None)
        return value

    def values(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of `names` that hold data."""
        found = {name: self.get(name) for name in names}
        return {
            name: copy.copy(value)
            for name, value in found.items()
            if np.isscalar(value) or (hasattr(value, "__len__") and not callable(value))
        }


def split_series(
    values: Mapping[str, Any], n: int | None
) -> tuple[pd.DataFrame, dict[str, list[str]], dict[str, Any]]:
    """Sort variables into a frame of series, the columns of each matrix, and constants.

    A series has labels or `n` values; without `n`, as many as the first variable.
    """
    columns: dict[str, Any] = {}
    matrices: dict[str, list[str]] = {}
    constants: dict[str, Any] = {}
    for name, value in values.items():
        n = len(value) if n is None and not np.isscalar(value) else n
        labelled = isinstance(value, pd.Series | pd.DataFrame)
        if np.isscalar(value) or not (labelled or len(value) == n):
            constants[name] = value
        elif np.ndim(value) == 1:
            columns[name] = value
        else:
            frame = as_frame(value, f"The variable {name!r}", "")
            matrices[name] = list(frame.columns)
            for suffix, column in frame.items():
                columns[name + str(suffix)] = column if labelled else column.to_numpy()
    return join(columns), matrices, constants


ENGINES = ("r", "patsy", "formulaic")  # the last is the old name of "r"
_PYTHON_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def callers_frame(formula: str, engine: str) -> pd.DataFrame:
    """The data of a formula that came without any."""
    if options.choice("formula_engine", engine, ENGINES) == "patsy":
        names = _PYTHON_NAME.findall(formula)
    else:
        names = [name for tree in parse(formula, None).trees for name in variables_in(tree)]
    frame = split_series(CallerScope().values(names), None)[0]
    if frame.empty:
        raise PygetsError(
            f"The formula {brief(formula)} came without data, and none of its names is a series "
            "among your variables. Pass a DataFrame after the formula."
        )
    return frame


def evaluate_formula(
    formula: str, table: Table, engine: str, intercept: bool = True, clock: Clock | None = None
) -> Evaluated:
    """Evaluate on all rows of `table`. `intercept=False` overrides the formula's constant.

    A panel passes its own `clock`, which keeps lags within a unit.
    """
    scope, clock = CallerScope(), clock or Clock.of(table.timeline)
    if options.choice("formula_engine", engine, ENGINES) == "patsy":
        evaluated = _patsy(formula if intercept else f"{formula} - 1", table, scope)
    else:
        evaluated = _as_in_r(formula, table, scope, intercept, clock)
    if clock.earlier is not None:
        _refuse_hidden_lags(formula, evaluated.formula, clock)
        return evaluated
    if not evaluated.uses_lags and evaluated.formula.hides_lags(clock):
        evaluated = replace(evaluated, uses_lags=True)
    if evaluated.uses_lags:
        return replace(evaluated, notes=(*evaluated.notes, *table.timeline.require_no_gap()))
    return evaluated


def grouped_terms(formula: str, table: Table, clock: Clock, category: str) -> list[GroupedTerm]:
    """A panel's terms with no dummy built, so that a category may have any number of levels."""
    bound = _bound(formula, table, CallerScope(), intercept=True)
    _refuse_hidden_lags(formula, bound, clock)
    return bound.grouped(clock, category)


def _refuse_hidden_lags(formula: str, bound: BoundFormula, clock: Clock) -> None:
    if bound.hides_lags(clock):
        raise PygetsError(
            f"Python code in {brief(formula)} reads neighbouring rows, and would cross from "
            "one unit to the next. Use L() and d() with the default formula_engine, or "
            "compute the column first with groupby."
        )


def _as_in_r(
    formula: str, table: Table, scope: CallerScope, intercept: bool, clock: Clock
) -> Evaluated:
    bound = _bound(formula, table, scope, intercept)
    parsed = bound.parsed
    calls = {name for tree in parsed.trees for name in functions_in(tree)}
    evaluated = bound.fit(table.timeline, clock, refuse_undefined=not table.drop_missing)
    notes = [warn(message, DataWarning) for message in _without_effect(parsed, table, scope)]
    if "trend" in calls and clock.earlier is None and _has_trend_in_periods(parsed, clock):
        notes += table.timeline.counting_notes("trend()")
    return replace(evaluated, notes=(*evaluated.notes, *notes))


def _bound(formula: str, table: Table, scope: CallerScope, intercept: bool) -> RFormula:
    columns = tuple(name for name in table.frame.columns.tolist() if name != table.time)
    parsed = parse(formula, columns if "." in formula else None)
    parsed = replace(parsed, intercept=parsed.intercept and intercept)
    names = dict.fromkeys(name for tree in parsed.trees for name in variables_in(tree))
    calls = dict.fromkeys(name for tree in parsed.trees for name in functions_in(tree))
    callables = users_functions(calls, scope.get)
    series, matrices, constants = _bind(list(names), table, scope)
    constants = {name: bool(v) if isinstance(v, np.bool_) else v for name, v in constants.items()}
    variables = _read(series, table)
    for name in names:
        if not (name in variables or name in matrices or name in constants):
            if name not in CONSTANTS:
                raise PygetsError(
                    f"The formula uses {name!r}, which is neither a column of the data nor one "
                    f"of your variables.{suggestion(name, table.frame.columns)}"
                )
            constants[name] = CONSTANTS[name]
    logical = frozenset(name for name, values in series.items() if _is_logical(values))
    factors = frozenset(name for name, values in series.items() if is_categorical(values))
    return RFormula(parsed, variables, matrices, constants, callables, logical, factors)


def _has_trend_in_periods(parsed: ParsedFormula, clock: Clock) -> bool:
    calls = (node for tree in parsed.trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    trends = (call for call in calls if getattr(call.func, "id", None) == "trend")
    return clock.years is clock.row or any(len(call.args) != 1 or call.keywords for call in trends)


def _is_logical(values: "pd.Series[Any]") -> bool:
    if values.dtype == object:
        return pd.api.types.infer_dtype(values, skipna=True) == "boolean"
    return values.dtype.kind == "b"


def _without_effect(parsed: ParsedFormula, table: Table, scope: CallerScope) -> Iterator[str]:
    if parsed.repeats_response:
        yield "The response is also a term of the formula. It was dropped there, as in R."
    for name in dict.fromkeys(name for atom in parsed.removed for name in variables_in(atom.tree)):
        is_known = name in table.frame.columns or name in (table.frame.index.name, *CONSTANTS)
        if not is_known and scope.get(name) is None:
            hint = suggestion(name, table.frame.columns)
            yield f"The formula removes {name!r}, which is not in the data.{hint}"


def _bind(
    names: list[str], table: Table, scope: CallerScope
) -> tuple[dict[str, "pd.Series[Any]"], dict[str, list[str]], dict[str, Any]]:
    frame = table.frame
    series = {name: single_column(frame, name) for name in names if name in frame.columns}
    if frame.index.name in names and frame.index.name not in series:
        series[str(frame.index.name)] = frame.index.to_series()
    outside = scope.values(name for name in names if name not in series)
    extra, matrices, constants = split_series(outside, len(frame))
    if not extra.empty:
        aligned = table.aligned(extra, f"The variable {extra.columns[0]!r}")
        series |= {str(name): column for name, column in aligned.items()}
    return series, matrices, constants


def _read(series: dict[str, "pd.Series[Any]"], table: Table) -> dict[str, Variable]:
    for name in series.keys() & {table.time, table.frame.index.name}:
        if series[name].dtype.kind == "M" or isinstance(series[name].dtype, pd.PeriodDtype):
            raise PygetsError(
                f"{name!r} holds the dates, which a formula cannot compute with. Write trend() "
                "or season(), or add a column of 0 and 1 for the dates that you mean."
            )
    return {name: read_variable(values, name) for name, values in series.items()}


def _patsy(formula: str, table: Table, scope: CallerScope) -> Evaluated:
    quoted = [name for name in table.frame.columns if repr(name) in formula.replace('"', "'")]
    names = list(dict.fromkeys([*_PYTHON_NAME.findall(formula), *quoted]))
    variables = _read(series := _bind(names, table, scope)[0], table)
    for name, variable in variables.items():
        is_text = isinstance(variable, pd.Categorical) and not is_categorical(series[name])
        if is_text and f"C({name}" not in formula:
            refuse_numbers_as_text(pd.Categorical(variable), name)
    constants = {n: scope.names[n] for n in names if n in scope.names and n not in variables}
    for name in names:
        # Levels read as q[T.2], not q[T.2.0], when whole numbers stay integers.
        if name in table.frame.columns and table.frame[name].dtype.kind in "iub":  # noqa: SIM102
            if not table.frame[name].hasnans:
                variables[name] = table.frame[name].to_numpy(copy=True)
    return PatsyFormula(formula, variables, constants).fit(len(table.frame))
