"""What the command writes, and what it refuses to write."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pygets.cli import main

STEP = np.random.default_rng(0).standard_normal(40) + 8 * (np.arange(40) >= 20)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"y": STEP}).to_csv("in.csv", index=False)


def isat(*words, formula="y ~ 1"):
    return main(["isat", "in.csv", formula, *words])


@pytest.mark.parametrize("name", ["in.csv", "./in.csv", "sub/../in.csv", "soft.csv", "hard.csv"])
def test_the_input_is_never_overwritten(capsys, name):
    before = Path("in.csv").read_bytes()
    os.mkdir("sub")
    os.symlink("in.csv", "soft.csv")
    os.link("in.csv", "hard.csv")
    assert isat("--csv", name) == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert Path("in.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--csv a --json a", "would overwrite the file of --csv"),
        ("--csv - --json -", "Only one output"),
        ("--csv a --json nowhere/b", "folder does not exist"),
        ("--csv a --latex .", "is a folder"),
        ("--csv a --plot b.gif", ".png, .pdf or .svg"),
        ("--csv a --t-pval 5", "t_pval"),
    ],
)
def test_a_refused_run_writes_nothing(capsys, words, message):
    assert isat(*words.split()) == 2
    assert message in capsys.readouterr().err
    assert os.listdir() == ["in.csv"]


def test_a_full_disk_leaves_old_files_as_they_were(capsys, monkeypatch):
    Path("a.csv").write_text("old")
    written = []

    def fail_on_the_second_file(descriptor):
        written.append(descriptor)
        if len(written) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail_on_the_second_file)
    assert isat("--csv", "a.csv", "--json", "b.json") == 2
    assert "Cannot write 'b.json': No space left" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["a.csv", "in.csv"]
    assert Path("a.csv").read_text() == "old"


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_a_replaced_file_keeps_its_link_and_permissions():
    Path("a.csv").write_text("old")
    os.chmod("a.csv", 0o600)
    os.symlink("a.csv", "link.csv")
    assert isat("--csv", "link.csv") == 0
    assert Path("link.csv").is_symlink()
    assert os.stat("a.csv").st_mode & 0o777 == 0o600
    means = [STEP[:20].mean(), STEP[20:].mean() - STEP[:20].mean()]
    assert pd.read_csv("a.csv")["coef"].tolist() == pytest.approx(means, rel=1e-12)


def test_names_stay_text_in_csv_and_are_unchanged_in_json():
    names = ["=A1", "+b", "-c", "@d", "e;=1", "größe"]
    data = pd.DataFrame(np.random.default_rng(1).standard_normal((40, 6)), columns=names)
    data.assign(y=STEP).to_csv("in.csv", index=False)
    assert isat("--csv", "a.csv", "--json", "a.json", formula="y ~ .") == 0
    table = pd.read_csv("a.csv")
    assert table["name"].tolist()[1:7] == ["'=A1", "'+b", "'-c", "'@d", "e;=1", "größe"]
    assert '"e;=1"' in Path("a.csv").read_text(encoding="utf-8")
    rows = json.loads(Path("a.json").read_text())["result"]["mean_results"]
    assert [row["name"] for row in rows[1:7]] == names
    assert table["coef"].min() < 0
    assert table["coef"].tolist() == pytest.approx([row["coef"] for row in rows])


@pytest.mark.parametrize(
    ("index", "date"),
    [
        (pd.RangeIndex(40), 21),
        (pd.RangeIndex(1950, 1990), 1970),
        (pd.period_range("1990Q1", periods=40, freq="Q"), "1995Q1"),
        (pd.date_range("1990-01-01", periods=40, freq="MS"), "1991-09"),
        (pd.date_range("1990-01-01", periods=40), "1990-01-21"),
        (pd.date_range("1990-01-01", periods=40, freq="h"), "1990-01-01T20:00:00"),
    ],
)
def test_dates_in_json(capsys, index, date):
    pd.DataFrame({"y": STEP}, index=index).to_csv("in.csv")
    assert isat("--json", "-") == 0
    (step,) = json.loads(capsys.readouterr().out)["result"]["indicators"]
    assert (step["date"], step["obs"]) == (date, 21)


def test_an_empty_table_keeps_its_header(capsys):
    assert main(["breakpoints", "in.csv", "y ~ 1", "--n-breaks", "0", "--csv", "-"]) == 0
    assert capsys.readouterr().out == '"break","lower","break_date","upper","new_regime_date"\n'


def test_the_suffix_chooses_the_plot_format():
    assert isat("--plot", "a.SVG") == 0
    assert "<svg" in Path("a.SVG").read_text(encoding="utf-8")
