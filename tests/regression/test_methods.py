"""A fit's methods take what their functions take, and refuse what those cannot test."""

import ast
import importlib
import inspect
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm

import pygets
from pygets import ArxResult, IsatResult, PygetsError, arx, datasets, getsm
from pygets.core.options import Arguments, keywords_of

WITHOUT_EFFECT = {"turbo", "lapack", "alarm", "untransformed_residuals"}
PAIRS = {name: getattr(pygets, name) for name in ("isat", "sexo_test", "supwald", "vecm_breaks")}


def defaults(function):
    _, *parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters}


@pytest.mark.parametrize(("name", "function"), (PAIRS | {"gets": getsm}).items())
def test_a_method_has_its_functions_options(name, function):
    assert defaults(getattr(ArxResult, name)) == defaults(function)


def test_arguments_go_to_the_keywords_that_a_reader_takes():
    def reader(data, *, level, lags=1, tol=0):
        return data, level, lags, tol

    arguments = Arguments(data="unused", level=0.05, tol=1, plot=True)
    assert arguments.pass_to(reader, "rows", tol=2) == ("rows", 0.05, 1, 2)


def binding_functions():
    for path in Path(pygets.__file__).parent.rglob("*.py"):
        if "arguments = Arguments(" in (text := path.read_text(encoding="utf-8")):
            module = ".".join(path.relative_to(Path(pygets.__path__[0]).parent).parts)[:-3]
            for node in ast.walk(ast.parse(text)):
                if isinstance(node, ast.FunctionDef) and "Arguments(" in ast.unparse(node):
                    yield vars(importlib.import_module(module)), node


def test_no_option_is_accepted_and_then_passed_to_nothing():
    lost = {}
    for names, node in binding_functions():
        used = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}
        for call in ast.walk(node):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "arguments.pass_to":
                owner, _, reader = ast.unparse(call.args[0]).rpartition(".")
                scopes = [each for each in names.values() if owner and isinstance(each, type)]
                readers = [getattr(each, reader, None) for each in scopes]
                for each in readers or [names.get(reader) or getattr(pygets, reader)]:
                    used |= set(keywords_of(each) if each else ())
        unused = {each.arg for each in node.args.kwonlyargs} - used - WITHOUT_EFFECT
        lost[names["__name__"], node.name] = unused
    assert len(lost) > 10
    assert {where: unused for where, unused in lost.items() if unused} == {}


def test_gets_after_isat_has_the_options_of_getsm():
    expected = {k: v for k, v in defaults(getsm).items() if k not in ("data", "weights")}
    assert defaults(IsatResult.gets) == expected


@pytest.mark.parametrize(
    "name", ["supwald", "breakpoints", "sexo_test", "vecm_breaks", "recursive"]
)
def test_a_fit_that_is_not_least_squares_is_refused(name):
    data = datasets.load("us_macro").assign(count=lambda rows: np.round(rows.unemp))
    poisson = arx(
        "count ~ infl", data, user_estimator=lambda y, x: sm.GLM(y, x, sm.families.Poisson()).fit()
    )
    with pytest.raises(PygetsError, match="defined for least squares"):
        getattr(pygets, name)(poisson)
