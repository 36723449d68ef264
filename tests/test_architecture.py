"""The layout that docs/architecture.md describes."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# A folder imports only from itself and from earlier rows.
FLOW = [
    ["core"],
    ["search"],
    ["io"],
    ["inputs"],
    ["report"],
    ["regression"],
    ["selection"],
    ["saturation"],
    ["stability"],
    ["panel", "log_arch", "dynamic_logit"],
    ["simulate", "tools", "datasets", "power", "shapes"],
    ["__init__"],
    ["cli"],
    ["__main__"],
]
RANK = {folder: rank for rank, row in enumerate(FLOW) for folder in row}
LATE_IMPORTS = "pygets.regression.methods"


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {
    module_name(path): ast.parse(path.read_text(encoding="utf-8"))
    for path in (ROOT / "pygets").rglob("*.py")
}


def imports(tree):
    """The package's own modules, wherever the statement stands: type-only imports count too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield from {inner if inner in TREES else node.module} & TREES.keys()
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)


GRAPH = {name: set(imports(tree)) - {name} for name, tree in TREES.items() if name != LATE_IMPORTS}


def folder(module):
    return [*module.split("."), "__init__"][1]


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) >= set(GRAPH)


def test_imports_follow_the_flow():
    against = [
        (name, to)
        for name, targets in GRAPH.items()
        for to in targets
        if folder(to) != folder(name) and RANK[folder(to)] >= RANK[folder(name)]
    ]
    assert against == []


def test_only_figures_are_imported_late():
    late = [
        (name, to)
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and name != LATE_IMPORTS
        for to in imports(node)
        if not to.endswith(("plot", "report.marks"))
    ]
    assert late == []


def test_no_folder_holds_more_than_about_twenty_modules():
    folders = {path.parent for path in (ROOT / "pygets").rglob("*.py")}
    sizes = {path.name: len(list(path.glob("[!_]*.py"))) for path in folders}
    assert {name: size for name, size in sizes.items() if size > 22} == {}


@pytest.mark.parametrize("name", ["entry", "generic", "commentary", "utils", "helpers"])
def test_files_are_named_for_their_job(name):
    assert [module for module in TREES if module.endswith(f".{name}")] == []


def test_locals_only_binds_a_public_calls_arguments_before_any_can_change():
    for name, tree in TREES.items():
        uses = sum(isinstance(node, ast.Name) and node.id == "locals" for node in ast.walk(tree))
        bindings = sum(
            ast.unparse(statement) == "arguments = Arguments(locals())"
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef) and ast.get_docstring(node)
            for statement in node.body[1:2]
        )
        assert uses == bindings, name


def test_a_results_private_fields_are_read_only_through_its_internal_interface():
    fields = {"_design", "_estimate", "_estimation", "_record", "_candidates", "_plan", "_stages"}
    interface = ("regression.internals", "selection.record", "saturation.internals")
    readers = {
        name
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in fields
        if ast.unparse(node.value) != "self" and not name.endswith(interface)
    }
    assert readers == set()


ON_DEMAND = """
import sys, pygets
assert [name for name in sys.modules if name.startswith("pygets.")] == []
assert set(pygets.__all__) <= set(dir(pygets)) and not hasattr(pygets, "absent")
assert pygets.arx.__name__ == "arx" and "pygets.saturation" not in sys.modules
"""


def test_a_feature_is_loaded_only_when_it_is_used():
    subprocess.run([sys.executable, "-c", ON_DEMAND], check=True, cwd=ROOT)
