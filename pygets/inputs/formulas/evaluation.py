"""The value of one expression of a formula, with R's treatment of missing values."""

import ast
import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError, nearest, shortened
from pygets.inputs.formulas import factors, functions, logic
from pygets.inputs.formulas.functions import ELEMENTWISE, REDUCTIONS, RUNNING, Clock
from pygets.inputs.formulas.kinds import (
    Factor,
    Logical,
    MatrixTerm,
    Memory,
    is_text,
    plain,
)
from pygets.inputs.formulas.syntax import Atom, functions_in, variables_in
from pygets.inputs.timeline import Timeline
from pygets.inputs.values import as_numbers, spell_level

LAG_FUNCTIONS = frozenset({"L", "d", "diff"})
# Users write their own cumsum or cut, or import NumPy's and pandas'. Theirs then come first.
_YIELDING = frozenset(
    {*RUNNING, "cut", "cbind", "ordered", "quantile", "xor", "trunc", "sinh", "cosh"}
    | {"asin", "acos", "atan", "asinh", "acosh", "atanh"}
)
BUILT_IN = frozenset(
    {*LAG_FUNCTIONS, *ELEMENTWISE, *REDUCTIONS, *_YIELDING}
    | {"I", "c", "ifelse", "is.na", "as.logical", "scale", "poly", "trend", "season"}
    | {"factor", "as.factor", "as.ordered", "C", "relevel"}
)

_LAG = "Write L(x, 2) for x two periods earlier, and L(x, -2) for two periods later."
_PATSY = 'For a formula written for statsmodels, pass formula_engine="patsy".'
_INSTEAD = {
    **dict.fromkeys(("lag", "Lag", "lead", "shift"), _LAG),
    "offset": "To fix the coefficient of x at 1, write the response as I(y - x).",
    "Q": "Put a name with spaces or symbols between back-ticks, as in `real gdp`.",
    "ln": "The natural logarithm is log().",
    "D": "Write d(x) for the first difference.",
    "interaction": "Write a:b, or a*b with the main effects.",
    "center": "Write scale(x, scale=FALSE).",
    "standardize": "Write scale(x).",
    "Treatment": f'Write relevel(factor(g), "b") to choose the base level. {_PATSY}',
    **dict.fromkeys(("seq_along", "time"), "Write trend() for a trend."),
    **dict.fromkeys(("bs", "cr", "cc", "te", "Sum", "Poly", "Helmert", "Diff"), _PATSY),
}


def users_functions(
    called: Collection[str], look_up: Callable[[str], Any]
) -> dict[str, Callable[..., Any]]:
    """The caller's own among the functions that a formula calls. An unknown one is an error."""
    found = {name: look_up(name) for name in called if name in _YIELDING or name not in BUILT_IN}
    for name, function in found.items():
        if not callable(function) and name not in BUILT_IN:
            raise PygetsError(f"The formula calls {name}(), which is not defined. {_remedy(name)}")
    return {name: function for name, function in found.items() if callable(function)}


def _remedy(name: str) -> str:
    if name in _INSTEAD:
        return _INSTEAD[name]
    if name.endswith((".shift", ".diff", ".pct_change", ".rolling", ".mean", ".std", ".cumsum")):
        return f"Write L(x), d(x) or mean(x), as in R. {_PATSY}"
    if close := nearest(name, BUILT_IN):
        return f"Did you mean {close!r}?"
    return "Compute the term as a column first, or define a Python function of that name."


_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide,
    ast.Pow: np.power, ast.Mod: np.mod, ast.FloorDiv: np.floor_divide,
    ast.USub: np.negative, ast.UAdd: np.positive,
}  # fmt: skip


class Evaluator:
    """Evaluates atoms. Given a `timeline`, it refuses undefined values such as log(−1).

    After the clock's `last_row`, NaN is a value that is not known yet, and not R's NA.
    """

    def __init__(
        self,
        names: Mapping[str, Any],
        callables: Mapping[str, Callable[..., Any]],
        clock: Clock,
        memory: Memory,
        timeline: Timeline | None = None,
        last_row: float = np.inf,
    ) -> None:
        self._names, self._callables, self._clock = names, callables, clock
        self.memory, self._timeline = memory, timeline
        self._observed = clock.row <= last_row
        self._text = ""
        bind = functools.partial
        self._of_any_kind: dict[str, Callable[..., Any]] = {
            "I": lambda x: x,
            "c": _combined,
            "L": bind(functions.lagged, clock),
            "trend": bind(functions.trend, clock),
            "season": bind(functions.season, clock, memory),
            "is.na": bind(logic.is_missing, self._observed),
            "factor": bind(factors.factor, memory),
            "relevel": bind(factors.relevel, memory),
            **dict.fromkeys(("as.factor", "C"), bind(factors.as_factor, memory)),
            **dict.fromkeys(("ordered", "as.ordered"), bind(factors.ordered, memory)),
        }
        self._of_numbers: dict[str, Callable[..., Any]] = {  # in the first argument
            "scale": bind(functions.scaled, memory),
            "poly": bind(functions.polynomial, memory),
            "quantile": bind(functions.quantile, memory),
            "cut": bind(factors.cut, memory),
            "as.logical": logic.truth,
            **dict.fromkeys(("d", "diff"), bind(functions.difference, clock)),
            **{name: bind(functions.reduced, memory, name) for name in functions.REDUCTIONS},
            **{name: bind(functions.running, clock, name) for name in functions.RUNNING},
        }

    def __call__(self, atom: Atom) -> Any:
        self._text = shortened(atom.text)
        try:
            with np.errstate(all="ignore"):
                return self.value(atom.tree)
        except PygetsError:
            raise
        except Exception as error:  # a formula is the user's code, and may raise anything
            reason = shortened(str(error), 200).rstrip(". ")
            raise PygetsError(
                f"{self._text} in the formula cannot be computed: {reason}. Check its arguments, "
                "or compute it as a column first."
            ) from error

    def value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Constant(value=constant):
                return constant
            case ast.Name(id=name):
                return self._names[name]
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return _combined(*map(self.value, items))
            case ast.BinOp(left, ast.MatMult(), right):
                return functions.sequence(float(self.number(left)), float(self.number(right)))
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return self._defined(_ARITHMETIC[type(op)], self.number(left), self.number(right))
            case ast.UnaryOp(ast.Not(), operand):
                return logic.negation(self.number(operand))
            case ast.UnaryOp(op, operand):
                return _ARITHMETIC[type(op)](self.number(operand))
            case ast.BoolOp(op, operands):
                return logic.joined(op, list(map(self.number, operands)), self._settled(node))
            case ast.Compare(left, [ast.In()], [right]):
                return logic.contained(self._column(left), self._column(right), self._settled(node))
            case ast.Compare(left, [op], [right]):
                return logic.compared(op, self._column(left), self._column(right))
            case ast.Compare():
                raise SyntaxError("comparisons must be joined with &, as in a < x & x < b")
            case ast.Call(ast.Name(id=name), arguments, keywords):
                return self._call(name, arguments, {str(k.arg): k.value for k in keywords})
        raise SyntaxError("formulas have only R's operators, and no subscripts or methods")

    def number(self, node: ast.expr) -> Any:
        return self._as_number(self._column(node), node)

    def _as_number(self, value: Any, node: ast.expr) -> Any:
        if isinstance(value, bool):
            return float(value)
        if isinstance(value, str):
            raise TypeError(f"it needs a number in place of the text {value!r}")
        return as_numbers(plain(value), next(iter(variables_in(node)), self._text))

    def _column(self, node: ast.expr) -> Any:
        value = self.value(node)
        if isinstance(value, MatrixTerm):
            raise TypeError("it applies to one column at a time, so put L() outermost")
        return value

    def _settled(self, node: ast.expr) -> Any:
        """A lag that reaches before the first row shortens the sample, as in dynlm."""
        return self._observed & LAG_FUNCTIONS.isdisjoint(functions_in(node))

    def _call(self, name: str, arguments: list[ast.expr], keywords: dict[str, ast.expr]) -> Any:
        function = self._callables.get(name) or functions.ELEMENTWISE.get(name)
        if function is None:
            return self._special_call(name, arguments, keywords)
        if name in ("as.numeric", "as.integer") and len(arguments) == 1 and not keywords:
            value = self._column(arguments[0])
            if isinstance(value, Factor):
                return factors.codes(self.memory, value)
            return function(self._as_number(value, arguments[0]))
        named = {key: plain(self.value(node)) for key, node in keywords.items()}
        if isinstance(function, np.ufunc):
            if named or len(arguments) != function.nin:
                raise TypeError(f"{name}() takes {function.nin}")  # NumPy would write into one more
        elif name in self._callables:
            return self._users_call(function, [plain(self.value(a)) for a in arguments], named)
        result = self._defined(functools.partial(function, **named), *map(self.number, arguments))
        return np.asarray(result, dtype=np.float64)[()]

    def _special_call(
        self, name: str, arguments: list[ast.expr], keywords: dict[str, ast.expr]
    ) -> Any:
        if name == "ifelse":
            return self._ifelse(*arguments, **keywords)
        if name == "cbind":
            return self._bound_columns([*((None, node) for node in arguments), *keywords.items()])
        if name == "xor":
            return logic.exclusive(*map(self.number, [*arguments, *keywords.values()]))
        if "x" in keywords and name not in ("trend", "season"):
            keywords = dict(keywords)
            arguments = [keywords.pop("x"), *arguments]
        read_first = self.value if name in self._of_any_kind else self.number
        values = [*map(read_first, arguments[:1]), *map(self.value, arguments[1:])]
        named = {key: self.value(node) for key, node in keywords.items()}
        return (self._of_any_kind.get(name) or self._of_numbers[name])(*values, **named)

    def _ifelse(self, test: ast.expr, yes: ast.expr, no: ast.expr) -> Any:
        # The branch that is not taken may be undefined.
        timeline, self._timeline = self._timeline, None
        result = logic.chosen(self.number(test), self._column(yes), self._column(no))
        self._timeline = timeline
        return result

    def _bound_columns(self, nodes: list[tuple[str | None, ast.expr]]) -> MatrixTerm:
        """R's cbind. A column that has no name, or a name that is taken, gets its number."""
        columns: dict[str, Any] = {}
        for key, node in nodes:
            value = self.value(node)
            if isinstance(value, Factor):
                value = factors.codes(self.memory, value)
            own = key or (node.id if isinstance(node, ast.Name) else "")
            parts = value.columns if isinstance(value, MatrixTerm) else {own: value}
            for name, part in parts.items():
                column = self._as_number(part, node)
                name = name if name and name not in columns else f"{name}{len(columns) + 1}"
                while name in columns:
                    name += ".1"
                columns[name] = column if np.ndim(column) else np.full(len(self._observed), column)
        return MatrixTerm(columns)

    def _users_call(self, function: Callable[..., Any], values: list[Any], named: Any) -> Any:
        """A summary of the sample, such as np.mean(x), is kept for forecasts."""
        compute = functools.cache(lambda: self._on_each_path(function, values, named))

        def summary() -> Any:
            is_series = isinstance(result := compute(), MatrixTerm) or (
                np.shape(result)[-1:] == self._clock.row.shape
            )
            return None if is_series else compute()

        kept = self.memory.recall(summary)
        return compute() if kept is None else kept

    def _on_each_path(self, function: Callable[..., Any], values: list[Any], named: Any) -> Any:
        if paths := max((len(v) for v in (*values, *named.values()) if np.ndim(v) == 2), default=0):

            def on_path(i: int) -> Any:
                own = {key: v[i] if np.ndim(v) == 2 else v for key, v in named.items()}
                row = [v[i] if np.ndim(v) == 2 else v for v in values]
                return self._on_each_path(function, row, own)

            return np.array([on_path(i) for i in range(paths)], dtype=np.float64)

        def friendly(value: Any) -> Any:
            if isinstance(value, float) and value.is_integer():
                return int(value)
            is_series = np.shape(value) == self._clock.row.shape
            return pd.Series(value, copy=True) if is_series else value

        result = function(*map(friendly, values), **{k: friendly(v) for k, v in named.items()})
        array = np.asarray(result, dtype=np.float64)
        if array.ndim == 2:
            return MatrixTerm({str(j + 1): column for j, column in enumerate(array.T)})
        return array[()]

    def _defined(self, function: Callable[..., Any], *values: Any) -> Any:
        result = function(*values)
        if self._timeline is not None and np.shape(result) == self._clock.row.shape:
            had_values = functools.reduce(np.logical_and, map(np.isfinite, values))
            undefined = np.flatnonzero(had_values & ~np.isfinite(result))
            if len(undefined):
                row = int(undefined[0])
                inputs = [f"{np.broadcast_to(v, result.shape)[row]:g}" for v in values]
                raise PygetsError(
                    f"{self._text} is undefined at {self._timeline.place(row)}, where it meets "
                    f"{' and '.join(inputs)}. Correct the value, change the transformation, or "
                    'pass missing="drop" to leave such rows out.'
                )
        return result


def _combined(*items: Any) -> Any:
    """R's c(): text if any item is, and conditions if all are."""
    if any(map(is_text, items)):
        flat = np.hstack([np.asarray(plain(item), dtype=object) for item in items])
        return np.array([None if pd.isna(i) else spell_level(i) for i in flat], dtype=object)
    numbers = np.hstack([plain(item) for item in items]).astype(np.float64)
    return Logical(numbers) if all(isinstance(i, Logical | bool) for i in items) else numbers
