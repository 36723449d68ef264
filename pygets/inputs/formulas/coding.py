"""Terms as named columns of numbers, with R's coding of categories and interactions."""

import ast
import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats, Ints
from pygets.core.errors import PygetsError, listing
from pygets.inputs.formulas.evaluation import Evaluator
from pygets.inputs.formulas.functions import require_room
from pygets.inputs.formulas.kinds import Factor, Logical, MatrixTerm, plain
from pygets.inputs.formulas.syntax import Atom, ParsedFormula, variables_in
from pygets.inputs.values import refuse_numbers_as_text, spell_level

_Named = list[tuple[str, Floats]]


class CodedTerm(NamedTuple):
    text: str
    has_factor: bool


class GroupedTerm(NamedTuple):
    """A term without its dummies: a column of numbers, and the groups that its categories form."""

    name: str
    groups: Ints  # −1 where a category is missing
    values: Floats
    variables: list[str]


def grouped_columns(
    formula: ParsedFormula, evaluate: Evaluator, n: int, category: str
) -> Iterator[GroupedTerm]:
    """The variable `category` is one, even if it holds numbers."""
    for term in formula.terms:
        groups, labels, parts = np.zeros(n, dtype=np.intp), [], []
        for atom in term:
            value = evaluate(atom)
            is_named = getattr(atom.tree, "id", None) == category
            if is_named or isinstance(value, Factor | Logical | pd.Categorical):
                if isinstance(value, pd.Categorical) and not is_named:
                    refuse_numbers_as_text(value, atom.text)
                _require_rows(atom, len(codes := pd.factorize(plain(value))[0]), n)
                both = np.unique(groups * n + codes, return_inverse=True)[1]
                groups = np.where((groups < 0) | (codes < 0), -1, both)
                labels.append(atom.text)
            else:
                parts.append(_numeric(atom, value, n))
        variables = [name for atom in term for name in variables_in(atom.tree)]
        for chosen in itertools.product(*parts):
            values = functools.reduce(np.multiply, (column for _, column in chosen), np.ones(n))
            name = ":".join([*labels, *(name for name, _ in chosen)])
            yield GroupedTerm(name, groups, values, variables)


def model_columns(
    formula: ParsedFormula, evaluate: Evaluator, n: int
) -> tuple[_Named, list[CodedTerm], list[str]]:
    """Every column but the intercept in R's order, its term, and the categories that gave none."""
    atoms = dict.fromkeys(atom for term in formula.terms for atom in term)
    values = {atom: evaluate(atom) for atom in atoms}
    coded = {atom: _columns(atom, value, evaluate, n) for atom, value in values.items()}
    earlier: list[set[Atom]] = []
    spans_constant = formula.intercept
    columns: _Named = []
    terms, unused = list[CodedTerm](), []
    for term in formula.terms:
        parts = []
        for atom in term:
            part = coded[atom]
            if isinstance(values[atom], Factor | Logical | pd.Categorical):
                # A category loses its first level when the rest of its term is in the model.
                # Without a constant, R keeps all levels of the first category that it meets.
                rest = set(term) - {atom}
                if spans_constant and (not rest or any(rest <= other for other in earlier)):
                    is_logical = isinstance(values[atom], Logical)
                    part = [(atom.text, part[1][1])] if is_logical else part[1:]
                spans_constant = True
                unused += [atom.text] * (not part)
            parts.append(part)
        earlier.append(set(term))
        require_room(len(columns) + math.prod(map(len, parts)), n)
        for reverse in itertools.product(*parts[::-1]):  # the first part varies fastest
            names, arrays = zip(*reverse[::-1], strict=True)
            with np.errstate(all="ignore"):
                columns.append((":".join(names), functools.reduce(np.multiply, arrays)))
        has_factor = any(isinstance(values[atom], Factor | pd.Categorical) for atom in term)
        coded_term = CodedTerm(":".join(atom.text for atom in term), has_factor)
        terms += [coded_term] * (len(columns) - len(terms))
    return columns, terms, list(dict.fromkeys(unused))


def _columns(atom: Atom, value: Any, evaluate: Evaluator, n: int) -> _Named:
    """A category has a column for every level."""
    if isinstance(value, Factor | pd.Categorical):
        _require_rows(atom, len(plain(value)), n)
        return _dummies(atom, value, evaluate)
    if isinstance(value, Logical):
        name, true = _numeric(atom, value.values, n)[0]
        return [(f"{name}FALSE", 1 - true), (f"{name}TRUE", true)]
    return _numeric(atom, value, n)


def _numeric(atom: Atom, value: Any, n: int) -> _Named:
    if isinstance(value, MatrixTerm):
        call = atom.tree.func if isinstance(atom.tree, ast.Call) else None
        is_lag = isinstance(call, ast.Name) and call.id == "L"
        name = f"L({atom.first_argument}, " if is_lag else atom.text
        return [
            pair
            for suffix, column in value.columns.items()
            for pair in _numeric(Atom.of_column(name + suffix + ")" * is_lag), column, n)
        ]
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biuf":
        size = 1 if np.ndim(value) == 0 else 0
    else:
        size = value.shape[-1] if value.ndim else 1
    _require_rows(atom, size, n)
    return [(atom.text, np.asarray(value, dtype=np.float64))]


def _require_rows(atom: Atom, size: int, n: int) -> None:
    if size != n:
        raise PygetsError(
            f"{atom.text} in the formula gives {size} numbers, and the data have {n} rows. "
            "Each term must give one number a row."
        )


def _dummies(atom: Atom, value: Factor | pd.Categorical, evaluate: Evaluator) -> _Named:
    categories = value.values if isinstance(value, Factor) else value

    def learn() -> list[Any]:
        present = categories.remove_unused_categories()
        if not isinstance(value, Factor):
            refuse_numbers_as_text(present, atom.text)
        if len(present.categories) > max(len(categories) // 2, 2):
            raise PygetsError(
                f"{atom.text} has {len(present.categories)} categories in {len(categories)} rows. "
                f"If these are the dates, pass time={atom.text!r}; otherwise leave it out."
            )
        require_room(len(present.categories), len(categories))
        return list(present.categories)

    levels = evaluate.memory.recall(learn)
    labels = pd.Index(np.asarray(categories, dtype=object), dtype=object)
    codes, missing = pd.Index(levels, dtype=object).get_indexer(labels), labels.isna()
    if len(unseen := labels[(codes < 0) & ~missing]):
        raise PygetsError(
            f"{atom.text} has the category {spell_level(unseen[0])!r}, which the model was not "
            f"fitted on. Use one of {listing(map(spell_level, levels), 12)}."
        )
    return [
        (atom.text + spell_level(level), np.where(missing, np.nan, codes == code))
        for code, level in enumerate(levels)
    ]
