"""Whatever is printed survives the code pages that Windows gives to files and pipes."""

import ast
import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pygets
from pygets.cli import main
from pygets.cli.commands import COMMANDS
from pygets.core.code_pages import spelt_out
from pygets.report.summary import Printable, Summary

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")


def stream(encoding):
    return io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)


def descendants(kind):
    return {each for child in kind.__subclasses__() for each in {child, *descendants(child)}}


def test_every_result_prints_through_its_summary():
    results = descendants(Printable)
    assert {pygets.IsatResult, pygets.PanelResult, pygets.SexoResult} <= results
    for result in results:
        assert result.__repr__ is Printable.__repr__, f"{result} needs repr=False"
        assert result.__str__ is object.__str__


def test_our_own_words_fit_windows_1252_once_spelt_out():
    """A new symbol needs its word in core/code_pages.py."""
    root, unfit = Path(pygets.__file__).parent, []
    for path in root.rglob("*.py"):
        if "io" in path.relative_to(root).parts or path.stem in ("latex", "plot", "code_pages"):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in docstrings:
                text = spelt_out(str(node.value))
                if text.encode("cp1252", "ignore").decode("cp1252") != text:
                    unfit.append((path.name, text))
    assert unfit == []


def test_symbols_become_words_but_names_stay():
    summary = Summary("", ["σ of Δy, σ_u and 'σ' is χ² − 1."])
    assert summary == "sigma of Δy, σ_u and 'σ' is chi-squared - 1."
    assert "χ² − 1" in summary.to_html()


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "cp437", "cp932", "ascii", "utf-8"])
def test_users_names_print_anywhere(monkeypatch, encoding):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"Česko": rng.standard_t(1, 60), "物価": rng.normal(size=60)})
    fit = pygets.isat("Česko ~ 物価", data, iis=True, sis=False, t_pval=0.01, refine=True)
    with pytest.raises(pygets.PygetsError) as caught:
        pygets.arx("Česka ~ 1", data)
    monkeypatch.setattr(sys, "stdout", out := stream(encoding))
    for printed in (fit, fit.summary(), f"{fit.summary()}", pygets.table(fit), caught.value):
        print(printed, [fit])
    text = out.buffer.getvalue().decode(encoding)
    assert text.count("Česko" if encoding == "utf-8" else "Cesko") >= 10
    assert ("物価" if encoding in ("utf-8", "cp932") else "\\u7269\\u4fa1") in text


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_ascii(monkeypatch, command):
    monkeypatch.setattr(sys, "stdout", out := stream("utf-8"))
    assert main([command, "--help"]) == 0
    assert out.buffer.getvalue().isascii()


@pytest.mark.parametrize("option", ["--csv", "--latex"])
def test_standard_output_gets_the_bytes_of_the_file(tmp_path, monkeypatch, option):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 2)), columns=["y", "Česko"])
    data.to_csv(tmp_path / "in.csv", index=False)
    words = ["arx", str(tmp_path / "in.csv"), "y ~ Česko", option]
    monkeypatch.setattr(
        sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252", None, "\r\n")
    )
    assert main([*words, "-"]) == 0
    printed = out.buffer.getvalue()
    assert main([*words, str(tmp_path / "out")]) == 0
    assert printed == (tmp_path / "out").read_bytes()
