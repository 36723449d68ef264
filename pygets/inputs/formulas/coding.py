"""Terms as named columns of numbers, with R's coding of categories and interactions."""

import ast
import functools
import itertools
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, listing
from pygets.inputs.formulas.evaluation import Evaluator
from pygets.inputs.formulas.functions import Factor, Matrix, spell_level
from pygets.inputs.formulas.syntax import Atom, ParsedFormula, is_logical
from pygets.inputs.values import refuse_numbers_as_text

_Named = list[tuple[str, Floats]]


def model_columns(
    formula: ParsedFormula, evaluate: Evaluator, n: int, logical_names: Collection[str]
) -> _Named:
    """Every column but the intercept, in R's order."""
    atoms = dict.fromkeys(atom for term in formula.terms for atom in term)
    values = {atom: evaluate(atom) for atom in atoms}
    earlier: list[set[Atom]] = []
    spans_constant = formula.intercept
    columns: _Named = []
    for term in formula.terms:
        parts = []
        for atom in term:
            value = values[atom]
            is_category = isinstance(value, Factor | pd.Categorical)
            if not (is_category or is_logical(atom.tree, logical_names)):
                parts.append(_numeric(atom, value, n))
                continue
            # A category loses its first level when the rest of its term is in the model.
            rest = set(term) - {atom}
            contrast = any(rest <= other for other in earlier) if rest else spans_constant
            spans_constant = spans_constant or not rest
            if is_category:
                parts.append(_dummies(atom, value, evaluate)[int(contrast) :])
            else:
                name, true = _numeric(atom, value, n)[0]
                both = [(f"{name}FALSE", 1 - true), (f"{name}TRUE", true)]
                parts.append([(name, true)] if contrast else both)
        earlier.append(set(term))
        for reverse in itertools.product(*parts[::-1]):  # the first part varies fastest
            names, arrays = zip(*reverse[::-1], strict=True)
            with np.errstate(all="ignore"):
                columns.append((":".join(names), functools.reduce(np.multiply, arrays)))
    return columns


def _numeric(atom: Atom, value: Any, n: int) -> _Named:
    if isinstance(value, Matrix):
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
    if size != n:
        raise PygetsError(
            f"{atom.text} in the formula gives {size} numbers, and the data have {n} rows. "
            "Each term must give one number a row."
        )
    return [(atom.text, np.asarray(value, dtype=np.float64))]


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
