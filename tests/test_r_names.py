"""The functions listed in docs/from-r.md cover R gets 0.40, and all their counterparts exist."""

import pkgutil
import re
from functools import cache
from pathlib import Path

import pytest

import pygets
from tests.cases import load

PAGE = (Path(__file__).parents[1] / "docs" / "from-r.md").read_text(encoding="utf-8")
SECTION = PAGE.partition("## R's functions")[2].partition("\n## ")[0]
SAME = re.findall(r"`([^`]+)`", SECTION.partition("keep their names:")[2].partition(". ")[0])
ROWS = [[[name], [name]] for name in SAME] + [
    [re.findall(r"`([^`]+)`", cell) for cell in line.split("|")[1:3]]
    for line in SECTION.splitlines()
    if line.startswith("| `")
]


@cache
def fitted(r_class):
    nile = pygets.datasets.load("nile")
    impulses = {"iis": True, "sis": False, "t_pval": 0.05}
    return {
        "arx": lambda: pygets.arx(nile, ar=1),
        "gets": lambda: fitted("arx").gets(ar_ljungb=None, arch_ljungb=None),
        "isat": lambda: pygets.isat(nile),
        "larch": lambda: pygets.larch(fitted("arx").resid, arch=1),
        "logitx": lambda: pygets.logitx(nile["flow"] > 900, ar=1),
        "distorttestboot": lambda: pygets.distorttestboot(
            pygets.isat(fitted("arx").resid, **impulses), nboot=19, seed=1
        ),
    }[r_class]()


def test_each_export_and_method_of_gets_is_listed_once():
    namespace = load("namespace")
    listed = sorted(name for r_names, _ in ROWS for name in r_names)
    assert listed == sorted({*namespace["exports"], *namespace["methods"]})


@pytest.mark.parametrize(("r_names", "counterparts"), ROWS, ids=[row[0][0] for row in ROWS])
def test_each_counterpart_resolves(r_names, counterparts):
    assert counterparts
    for counterpart in counterparts:
        name = counterpart.partition("(")[0]
        owner, _, attribute = name.partition(".")
        if owner == "fit" or name == "print":
            # A method must exist on the result of every R class that the row names.
            for r_name in r_names:
                r_class = (
                    r_name.rpartition(".")[2] if r_name != "as.lm" and "." in r_name else "gets"
                )
                fit = fitted(r_class)
                assert (
                    getattr(fit, attribute) is not None if attribute else str(fit) == fit.summary()
                )
        else:
            assert owner == "numpy" or owner in pygets.__all__
            assert callable(pkgutil.resolve_name(name if owner == "numpy" else f"pygets.{name}"))
