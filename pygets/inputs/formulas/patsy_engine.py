"""Formulas written for patsy, with the meaning that patsy gives them."""

import ast
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, brief, shortened
from pygets.inputs.formulas.bound import BoundFormula, Evaluated
from pygets.inputs.formulas.coding import CodedTerm
from pygets.inputs.formulas.evaluation import Evaluator
from pygets.inputs.formulas.functions import Clock
from pygets.inputs.formulas.kinds import Memory
from pygets.inputs.formulas.paths import count_paths, on_each_path, solve_last_row
from pygets.inputs.formulas.syntax import Atom, functions_in
from pygets.inputs.values import Variable

_SUMMARIES = np.number | np.bool_ | float | int
_COUNTING = ("arange", "range", "ones", "zeros", "full")
_ELEMENTWISE = ("log", "log10", "log2", "log1p", "exp", "sqrt")


def tree_of(code: str) -> ast.expr:
    return ast.parse(code.strip(), mode="eval").body


def columns_in(tree: ast.AST, columns: Collection[str]) -> list[str]:
    """The columns that the code reads, left to right."""
    match tree:
        case ast.Name(id=name) | ast.Call(ast.Name(id="Q"), [ast.Constant(value=str() as name)]):
            return [name] if name in columns else []
        case ast.Call(ast.Name(), arguments, keywords):
            children: list[ast.AST] = [*arguments, *keywords]
        case _:
            children = list(ast.iter_child_nodes(tree))
    return list(dict.fromkeys(name for node in children for name in columns_in(node, columns)))


def with_summaries_named(
    code: str, data: pd.DataFrame, run: Callable[[str], Any], summaries: dict[str, Any]
) -> str:
    """The code with each part such as x.mean() replaced by a name, whose value joins `summaries`.

    The number of rows is left alone, as np.arange(len(x)) must grow in a forecast.
    """

    class Freeze(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            if isinstance(node, ast.Lambda | ast.ListComp | ast.GeneratorExp):
                return node  # its names are its own
            if isinstance(node, ast.Call) and _called(node) in _COUNTING:
                return node
            if isinstance(node, ast.Call | ast.Subscript | ast.Attribute):
                value = _attempt(run, ast.unparse(node)) if columns_in(node, data.columns) else None
                if _is_summary(value, len(data)):
                    summaries[name := f"summary_{len(summaries)}_"] = value
                    return ast.Name(name)
            return self.generic_visit(node)

    known = len(summaries)
    tree = Freeze().visit(tree_of(code))
    return ast.unparse(tree) if len(summaries) > known else code


def _attempt(run: Callable[[str], Any], code: str) -> Any:
    try:
        return run(code)
    except Exception:  # a part of the user's code need not run by itself
        return None


def _is_summary(value: Any, n: int) -> bool:
    is_short = isinstance(value, np.ndarray | pd.Series) and (value.ndim == 0 or len(value) < n / 2)
    return is_short or isinstance(value, _SUMMARIES)


def _called(node: ast.Call) -> str:
    return getattr(node.func, "attr", None) or getattr(node.func, "id", "")


def in_r(tree: ast.expr) -> ast.expr:
    """The response as R's formulas write it, as far as `solve_last_row` can undo it."""

    def call(name: str, *arguments: ast.expr) -> ast.expr:
        return ast.Call(ast.Name(name), list(arguments), [])

    match tree:
        case ast.BinOp(left, op, right):
            return ast.BinOp(in_r(left), op, in_r(right))
        case ast.UnaryOp(op, operand):
            return ast.UnaryOp(op, in_r(operand))
        case ast.Call(ast.Name(id="Q"), [ast.Constant(value=str() as name)]):
            return ast.Name(name)
        case ast.Call(_, [inner], []) if _called(tree) in (*_ELEMENTWISE, "I"):
            return call(_called(tree), in_r(inner))
        case ast.Call(ast.Attribute(inner, "shift" | "diff" | "pct_change" as method), lag, named):
            if all(keyword.arg in ("periods", "fill_method") for keyword in named):
                lag = [*lag, *(keyword.value for keyword in named if keyword.arg == "periods")]
                if method != "pct_change":
                    return call("L" if method == "shift" else "d", in_r(inner), *lag)
                ratio = ast.BinOp(in_r(inner), ast.Div(), call("L", in_r(inner), *lag))
                return ast.BinOp(ratio, ast.Sub(), ast.Constant(1))
    return tree


_REBUILT = ("_description", "_designs")
_STATEFUL = frozenset({"center", "standardize", "scale", "bs", "cr", "cc", "te"})


@dataclass(eq=False)
class PatsyFormula(BoundFormula):
    """patsy's design objects cannot be pickled, so a copy rebuilds them from the snapshot."""

    text: str
    variables: dict[str, Variable]
    constants: dict[str, Any]
    # Each factor's code, with the sample's summaries such as x.mean() among the constants.
    frozen: dict[str, str] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _REBUILT}

    def fit(self, n: int) -> Evaluated:
        left, right = (self._matrix(info, self.variables, n) for info in self._designs)
        self._freeze()
        if left.shape[1] > 1:
            raise PygetsError(f"The response of {self.text!r} must be one column of numbers.")
        x = right.drop(columns="Intercept", errors="ignore")
        info = self._designs[1]
        self.terms = [
            CodedTerm(term.name(), any(info.factor_infos[f].categories for f in term.factors))
            for term, columns in info.term_slices.items()
            for _ in range(columns.start, columns.stop)
            if term.factors
        ]
        return Evaluated(
            response=next(iter(left.columns), None),
            y=np.array(left.iloc[:, 0]) if left.shape[1] else None,
            names=list(x.columns),
            x=np.array(x, dtype=np.float64),
            intercept="Intercept" in right.columns,
            uses_lags=False,
            formula=self,
        )

    def regressors(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        design = self._designs[1]

        def on_one_path(values: Mapping[str, Variable], clock: Clock) -> Floats:
            matrix = self._matrix(design, values, len(clock.row))
            return np.array(matrix.drop(columns="Intercept", errors="ignore"), dtype=np.float64)

        if count_paths(variables):
            return on_each_path(on_one_path, variables, clock)
        return on_one_path(variables, clock)

    def response(self, variables: Mapping[str, Variable], clock: Clock) -> Floats:
        matrix = self._matrix(self._designs[0], variables, len(clock.row))
        return np.array(matrix.iloc[:, 0], dtype=np.float64)

    @property
    def learns_from_sample(self) -> bool:
        return any(
            code != frozen or not _STATEFUL.isdisjoint(functions_in(tree_of(code)))
            for code, frozen in self.frozen.items()
        )

    def foreign_values(self, variables: Mapping[str, Variable], clock: Clock) -> list[Any]:
        if all(code.isidentifier() for code in self.frozen):
            return []
        sides = (self._matrix(design, variables, len(clock.row)) for design in self._designs)
        return [column for side in sides for column in np.asarray(side, dtype=np.float64).T]

    @property
    def response_variables(self) -> list[str]:
        response = self._response()
        return columns_in(tree_of(response), self.variables) if response else []

    def solve(
        self, name: str, response: Floats, variables: Mapping[str, Variable], clock: Clock
    ) -> Floats:
        code = self._response()
        atom = Atom(code, in_r(tree_of(self.frozen[code])))
        evaluate = Evaluator({**self.constants, **variables}, {}, clock, Memory())
        with np.errstate(all="ignore"):
            return solve_last_row(atom, name, response, evaluate)

    def _response(self) -> str:
        terms = self._description.lhs_termlist
        return str(terms[0].factors[0].code) if terms and terms[0].factors else ""

    @cached_property
    def _description(self) -> Any:
        import patsy

        with self._explained():
            return patsy.ModelDesc.from_formula(self.text)

    def _freeze(self) -> None:
        import patsy
        import patsy.builtins

        data, description = pd.DataFrame(self.variables), self._description
        built_in = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
        environment = patsy.EvalEnvironment([dict(data.items()), self.constants, built_in])
        summaries: dict[str, Any] = {}
        for term in (*description.lhs_termlist, *description.rhs_termlist):
            for code in (factor.code for factor in term.factors if factor.code not in self.frozen):
                with np.errstate(all="ignore"):
                    self.frozen[code] = with_summaries_named(
                        code, data, environment.eval, summaries
                    )
        if summaries:
            self.constants = self.constants | summaries
            del self._designs

    @cached_property
    def _designs(self) -> Any:
        import patsy

        def frozen(term: Any) -> Any:
            codes = (self.frozen.get(factor.code, factor.code) for factor in term.factors)
            return patsy.Term([patsy.EvalFactor(code) for code in codes])

        description = self._description
        sides = (description.lhs_termlist, description.rhs_termlist)
        with self._explained():
            return patsy.design_matrix_builders(
                [[frozen(term) for term in side] for side in sides],
                lambda: iter([pd.DataFrame(self.variables)]),
                patsy.EvalEnvironment([self.constants]),
            )

    def _matrix(self, design: Any, variables: Mapping[str, Variable], n: int) -> pd.DataFrame:
        import patsy

        frame = pd.DataFrame(dict(variables), index=range(n))
        if not design.terms:
            return frame[[]]
        with self._explained():
            built = patsy.build_design_matrices([design], frame, return_type="dataframe")
        # patsy drops incomplete rows. They come back as missing, for the usual checks to judge.
        matrix: pd.DataFrame = built[0].reindex(frame.index)
        return matrix

    @contextmanager
    def _explained(self) -> Iterator[None]:
        import patsy

        try:
            with np.errstate(all="ignore"):
                yield
        except patsy.PatsyError as error:
            raise PygetsError(
                f"patsy cannot compute {brief(self.text)}: {shortened(error.message, 200)}. "
                "Check the formula's names against the data's columns and categories."
            ) from error
