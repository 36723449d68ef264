"""Simulated paths through a formula, and from a response such as d(log(c)) back to c."""

import ast
import copy
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.inputs.formulas.evaluation import Evaluator
from pygets.inputs.formulas.functions import REDUCTIONS, Clock
from pygets.inputs.formulas.kinds import plain
from pygets.inputs.formulas.syntax import Atom, variables_in
from pygets.inputs.values import Variable

_ROWS_AT_ONCE = 500_000


def count_paths(variables: Mapping[str, Variable]) -> int:
    """0 if every variable is a single series."""
    return max((len(values) for values in variables.values() if values.ndim == 2), default=0)


def on_each_path(
    regressors: Callable[[Mapping[str, Variable], Clock], Floats],
    variables: Mapping[str, Variable],
    clock: Clock,
) -> Floats:
    """Paths by rows by regressors.

    One call on the paths laid end to end is far quicker than a call for each. It serves if the
    last path comes out as it does alone, apart from first rows that lags leave missing.
    """
    n = len(clock.row)

    def end_to_end(paths: range) -> Floats:
        rows = np.tile(np.arange(n), len(paths))
        joined = {
            name: np.ravel(values[paths.start : paths.stop]) if values.ndim == 2 else values[rows]
            for name, values in variables.items()
        }
        return regressors(joined, clock[rows]).reshape(len(paths), n, -1)

    def batch(paths: range) -> Floats:
        last = end_to_end(paths[-1:])
        if len(paths) == 1:
            return last
        together = end_to_end(paths)
        lost = np.logical_and.accumulate(np.isnan(last[0]), axis=0)
        together = np.where(lost & np.isnan(together[0]), np.nan, together)
        if np.allclose(together[-1], last[0], rtol=1e-9, atol=0, equal_nan=True):
            return together
        return np.concatenate([end_to_end(range(path, path + 1)) for path in paths])

    every, size = range(count_paths(variables)), max(_ROWS_AT_ONCE // n, 1)
    return np.concatenate([batch(every[start : start + size]) for start in every[::size]])


_INVERSES: dict[str, Any] = {
    "I": lambda value: value,
    "log": np.exp,
    "log10": lambda value: 10**value,
    "log2": np.exp2,
    "log1p": np.expm1,
    "exp": np.log,
    "expm1": np.log1p,
    "sqrt": np.square,
}


def with_fixed_summaries(response: Atom, on_sample: Evaluator, users: Collection[str]) -> Atom:
    """The response with each term such as mean(y) replaced by its value when it was fitted."""

    class Fix(ast.NodeTransformer):
        def visit_Call(self, node: ast.Call) -> ast.AST:
            if getattr(node.func, "id", None) in (*REDUCTIONS, "quantile", *users):
                value = on_sample(Atom(response.text, node))
                if isinstance(value, float):
                    return ast.Constant(value)
            return self.generic_visit(node)

    return Atom(response.text, Fix().visit(copy.deepcopy(response.tree)))


def solve_last_row(response: Atom, name: str, value: Floats, evaluate: Evaluator) -> Floats:
    """The last row of the variable `name` that makes the response's last row equal `value`."""

    def known(node: ast.expr, back: int = 0) -> Any:
        result = plain(evaluate(Atom(response.text, node)))
        return result[..., -1 - back] if np.ndim(result) else result

    def holds(node: ast.expr) -> bool:
        return name in variables_in(node)

    node = response.tree
    while not isinstance(node, ast.Name):
        match node:
            case ast.Call(ast.Name(id=function), [inner], []) if inverse := _INVERSES.get(
                re.sub(r"^(np|numpy)\.", "", function)
            ):
                value, node = inverse(value), inner
            case ast.Call(ast.Name(id="d" | "diff"), [inner, *lag], []) if len(lag) < 2:
                value, node = value + known(inner, int(known(lag[0])) if lag else 1), inner
            case ast.UnaryOp(ast.USub(), inner):
                value, node = -value, inner
            case ast.BinOp(left, ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as op, right):
                # In c - L(c) both sides hold the variable, but the right one is already known.
                on_left = holds(left) and not (holds(right) and np.isfinite(known(left)).all())
                node, other = (left, known(right)) if on_left else (right, known(left))
                value = _undo(op, value, other, on_left)
            case _:
                raise PygetsError(
                    f"The regressors depend on earlier values of {name!r}, which cannot be "
                    f"recovered from a forecast of {response.text}. Compute the response as a "
                    "column first, and lag that column."
                )
    return value


def _undo(op: ast.operator, value: Floats, other: Any, on_left: bool) -> Any:
    if isinstance(op, ast.Add):
        return value - other
    if isinstance(op, ast.Mult):
        return value / other
    if isinstance(op, ast.Sub):
        return value + other if on_left else other - value
    return value * other if on_left else other / value
