"""From a change in a response such as 100*d(log(e/pop)) to the change in e itself."""

import ast
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Floats, Ints, floats
from pygets.core.errors import PygetsError
from pygets.inputs.feedback import explained_variable
from pygets.inputs.formulas.bound import BoundFormula, Evaluated, RFormula
from pygets.inputs.formulas.evaluation import LAG_FUNCTIONS
from pygets.inputs.formulas.functions import RUNNING, Clock
from pygets.inputs.formulas.patsy_engine import PatsyFormula
from pygets.inputs.formulas.syntax import Atom, functions_in
from pygets.inputs.timeline import Timeline


class Undifferenced(NamedTuple):
    """The response is `scale` times differences, at these `lags`, of this formula's response."""

    formula: BoundFormula
    scale: float
    lags: tuple[int, ...]
    reads_other_rows: bool = False


@dataclass(frozen=True, eq=False)
class Level:
    """The variable that the response is made from. `y` and `clock` have all the caller's rows."""

    formula: BoundFormula
    response: str
    y: Floats
    clock: Clock
    rows: Ints  # of the sample

    @classmethod
    def of(cls, model: Evaluated, clock: Clock, rows: Ints) -> "Level":
        """Without the caller's functions and modules where it can, so that a fit can be pickled."""
        formula = model.formula
        if isinstance(formula, RFormula) and (response := formula.parsed.response):
            used = formula.callables.keys() & set(functions_in(response.tree))
            formula = replace(formula, callables={name: formula.callables[name] for name in used})
        elif isinstance(formula, PatsyFormula):
            numbers = {name: v for name, v in formula.constants.items() if isinstance(v, Real)}
            formula = replace(formula, constants=numbers)
        assert model.y is not None
        return cls(formula, str(model.response), model.y, clock, rows)

    @property
    def name(self) -> str:
        return explained_variable(self.formula, self.response)

    def accumulated(self, changes: Floats) -> Floats:
        """Changes of the response in a unit's every period, as those of its undifferenced form."""
        _, scale, lags, _ = self._parts
        changes = changes / scale
        for lag in lags:
            for start in range(lag):
                changes[start::lag] = changes[start::lag].cumsum(axis=0)
        return changes

    def without(self, changes: Floats, rows: Ints) -> Floats:
        """The variable on some rows of the sample, had it not had these `accumulated` changes."""
        formula, at = self._parts.formula, self.rows[rows]
        variables = {
            name: floats(formula.variables[name])[at, None] for name in formula.response_variables
        }
        values = self._undifferenced[at] - changes
        return formula.solve(self.name, values, variables, Clock.of(Timeline.counting(1)))

    def rates(self, changes: Floats, rows: Ints) -> Floats:
        """The derivative of what these changes add to the variable."""
        step = 1e-5 * float(np.std(self._undifferenced[self.rows]))
        return (self.without(changes - step, rows) - self.without(changes + step, rows)) / (
            2 * step
        )

    @cached_property
    def values(self) -> Floats:
        """On the sample. It is an error if the response cannot be undone."""
        rows = np.arange(len(self.rows))
        try:
            if not self._parts.reads_other_rows:
                given = np.asarray(self.formula.variables[self.name], np.float64)[self.rows]
                # A square or an absolute value can be solved for, but not uniquely.
                if np.allclose(
                    self.without(np.zeros(len(rows)), rows), given, 1e-6, 1e-9 * given.std()
                ):
                    return given
        except (PygetsError, KeyError, IndexError, ValueError):
            pass
        raise PygetsError(
            f"{self.response} cannot be undone to give {self.name!r}. What can be undone is d() "
            "round log(), exp(), sqrt() and arithmetic, as in 100*d(log(y/pop))."
        )

    @cached_property
    def is_logarithm(self) -> bool:
        """Whether a change in the response multiplies the variable, whatever its value."""
        rows, values = np.arange(len(self.rows)), self.values
        with np.errstate(all="ignore"):
            ratios = self.without(np.full(len(rows), 0.1), rows) / values
        return bool(np.allclose(ratios, ratios[0], 1e-12, 0) and abs(ratios[0] - 1) > 1e-6)

    @cached_property
    def _undifferenced(self) -> Floats:
        formula = self._parts.formula
        return (
            self.y if formula is self.formula else formula.response(formula.variables, self.clock)
        )

    @cached_property
    def _parts(self) -> Undifferenced:
        formula = self.formula
        if not isinstance(formula, RFormula) or formula.parsed.response is None:
            return Undifferenced(formula, 1.0, ())
        node, scale, lags = formula.parsed.response.tree, 1.0, list[int]()
        while not set(functions_in(node)).isdisjoint({*LAG_FUNCTIONS, *RUNNING}):
            match node:
                case ast.Call(ast.Name(id="I"), [inner], []):
                    node = inner
                case ast.Call(ast.Name(id="d" | "diff"), [inner], []):
                    node, lags = inner, [*lags, 1]
                case ast.Call(
                    ast.Name(id="d" | "diff"), [inner, ast.Constant(int() | float() as k)], []
                ):
                    node, lags = inner, [*lags, int(k)]
                case ast.BinOp(ast.Constant(int() | float() as k), ast.Mult(), inner) | ast.BinOp(
                    inner, ast.Mult(), ast.Constant(int() | float() as k)
                ):
                    node, scale = inner, scale * k
                case ast.BinOp(inner, ast.Div(), ast.Constant(int() | float() as k)):
                    node, scale = inner, scale / k
                case _:
                    return Undifferenced(formula, 1.0, (), reads_other_rows=True)
        parsed = replace(formula.parsed, response=Atom(self.response, node))
        return Undifferenced(replace(formula, parsed=parsed), scale, tuple(lags))
