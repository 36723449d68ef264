"""Formulas give the columns of R's model.matrix, as tests/reference/formulas.R recorded them."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pygets import PygetsError
from pygets.inputs.formulas.binding import evaluate_formula
from pygets.inputs.formulas.evaluation import BUILT_IN
from pygets.inputs.formulas.functions import ELEMENTWISE, Clock
from pygets.inputs.source import Table
from tests.cases import load

SOURCE, *CASES = load("formulas")
DATA = pd.DataFrame(SOURCE["data"])
for column, levels in SOURCE["levels"].items():
    DATA[column] = pd.Categorical(DATA[column], levels, ordered=column == "o")
TABLE = Table.read(DATA, None, "drop")
ROWS = np.arange(1.0, len(DATA) + 1)
WEIGHTS = np.column_stack([np.sin(ROWS), np.cos(ROWS**2)])

# R runs these, and docs/formulas.md says why they are refused.
REFUSED = {
    "y ~ I(o >= o[1])": "no subscripts",
    'y ~ I(k > "10")': "compares numbers with text",
    'y ~ I(f > "u")': "no order",
    "y ~ poly(x, z, degree = 2)": "cannot be computed",
    "y ~ offset(x) + z": r"I\(y - x\)",
    "y ~ cbind(a = x, log(z))": "named arguments last",
}
# In these R drops a variable without a word: 1/x, 1*x, x:1.
CONSTANT_AS_OPERAND = re.compile(r"^y ~ (1[*/]x|x:1)$|(?<!-)\b[01] (\*|/|:|%in%) |: [01]\b")
# These have R's values under other names.
RENAMED = ("factor(b)", "factor(x > 0", "poly(x)", "cbind(1", "~ (t >", "*(t >=", "(!b):", "2L")

pytestmark = pytest.mark.filterwarnings("ignore:The response is also a term")


def spelling(name):
    """Ours keep the user's spaces, and name a condition without R's TRUE."""
    name = re.sub(r"(?<=[)b])TRUE\b", "", name.replace(" ", ""))
    return name.replace("007", "7").replace("1e5", "1e+05")


def test_columns_are_rs():
    for case in CASES:
        try:
            check(case)
        except (AssertionError, PygetsError, pytest.fail.Exception) as error:
            error.add_note(case["formula"])
            raise


def check(case):
    if case["formula"] in REFUSED or CONSTANT_AS_OPERAND.search(case["formula"]):
        with pytest.raises(PygetsError, match=REFUSED.get(case["formula"], "terms of the formula")):
            evaluate_formula(case["formula"], TABLE, "formulaic")
        return
    found = evaluate_formula(case["formula"], TABLE, "formulaic")
    names = ["(Intercept)"] * found.intercept + found.names
    assert len(names) == len(case["names"])
    if not any(part in case["formula"] for part in RENAMED):
        assert list(map(spelling, names)) == list(map(spelling, case["names"]))
    columns = np.column_stack([np.ones((len(DATA), int(found.intercept))), found.x])
    sums = np.nan_to_num(columns, nan=99).T @ WEIGHTS
    assert_allclose(sums, np.reshape(case["sums"], (-1, 2)), rtol=1e-8, atol=1e-9)
    again = found.formula.regressors(found.formula.variables, Clock.of(TABLE.timeline))
    assert np.array_equal(again, found.x, equal_nan=True)


OPERANDS = st.sampled_from([*DATA.columns, "0", "2", "NA", "TRUE", '"u"', "1:3", 'c(1, "u")'])
OPERATORS = st.sampled_from(["+", "-", "*", "/", ":", "^", "%%", "%in%", ">", "==", "&", "&!"])
FUNCTIONS = st.sampled_from(["", *sorted(BUILT_IN - ELEMENTWISE.keys()), "log", "as.numeric"])
EXPRESSIONS = st.recursive(
    OPERANDS,
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, OPERATORS, inner),
        st.builds("{}({})".format, FUNCTIONS, st.lists(inner, max_size=3).map(", ".join)),
    ),
    max_leaves=5,
)


@pytest.mark.filterwarnings("ignore::pygets.DataWarning")
@settings(max_examples=60)
@given(FUNCTIONS, EXPRESSIONS)
def test_any_formula_is_refused_or_gives_columns_that_a_forecast_can_repeat(function, inner):
    try:
        found = evaluate_formula(f"y ~ {function}({inner})", TABLE, "formulaic")
    except PygetsError as error:
        assert len(str(error)) < 500
        return
    again = found.formula.regressors(found.formula.variables, Clock.of(TABLE.timeline))
    assert found.x.shape == (len(DATA), len(found.names))
    assert np.array_equal(again, found.x, equal_nan=True)
