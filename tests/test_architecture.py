"""The layout that docs/architecture.md describes."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import pygets

ROOT = Path(__file__).parents[1]
FLOW = ["core", "search", "inputs", "report", "stability", "models"]
SUBMODULES = [getattr(pygets, name) for name in pygets.__all__]
SUBMODULES = [module for module in SUBMODULES if inspect.ismodule(module)]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (pygets, *SUBMODULES)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
# These only read, hold or arrange data.
WITHOUT_LITERATURE = {"Sample", "describe", "dropvar", "periodicdummies", "read_data"}


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [node.module]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.partition(".")[2].split(".")[0] for name in names if "pygets" in name)


@pytest.mark.parametrize("layer", FLOW)
def test_imports_follow_the_flow(layer):
    allowed = FLOW[: FLOW.index(layer) + 1]
    paths = list((ROOT / "pygets" / layer).rglob("*.py"))
    against = [(p.name, to) for p in paths for to in imported_layers(p) if to not in allowed]
    assert paths
    assert against == []


def test_every_public_function_and_class_has_an_example():
    assert [name for name, item in PUBLIC.items() if ">>>" not in (item.__doc__ or "")] == []


def test_every_public_method_of_analysis_cites_its_literature():
    uncited = {
        item.__name__
        for item in PUBLIC.values()
        if "References\n" not in (item.__doc__ or "")
        and not (inspect.isclass(item) and issubclass(item, Exception))
    }
    assert uncited == WITHOUT_LITERATURE


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^   (pygets[\w.]+)$", (ROOT / "docs/reference.md").read_text(), re.M)
    shown = {id(PUBLIC[name]) for name in listed}
    assert [name for name, item in PUBLIC.items() if id(item) not in shown] == []
