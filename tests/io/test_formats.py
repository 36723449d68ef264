"""Excel, Stata and R files. Those in files/ were written by R, with make.R."""

import datetime
import gzip
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pygets import PygetsError, PygetsWarning
from pygets.io import read_data
from pygets.io.formats import content

pytestmark = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

FILES = Path(__file__).parent / "files"
QUARTERS = pd.period_range("1990Q2", periods=6, freq="Q")
Y = [1.5, np.nan, 3.25, 4, 5, 6]


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "name",
    [
        *("frame.rds", "frame_version2_xz.rds", "frame.rda", "frame.dta", "frame.xlsx"),
        *("write_csv.csv", "write_csv2.csv", "write_table.txt"),
    ],
)
def test_a_data_frame_in_each_format(name):
    frame = read_data(FILES / name)
    assert frame.index.equals(QUARTERS)
    assert list(frame) == ["y", "count", "region"]
    np.testing.assert_array_equal(frame["y"], Y)
    np.testing.assert_array_equal(frame["count"], [1, 2, np.nan, 4, 5, 6])
    assert " ".join(frame["region"].astype(object).fillna("?")) == "Süd Nord Süd ? Nord Nord"


@pytest.mark.parametrize(
    "name",
    [
        "ts.rds",
        "ts_in_frame.rds",
        "zoo_date.rds",
        "zoo_yearqtr.rds",
        "row_names.csv",
        "tq.dta",
        "posixlt.rds",
    ],
)
def test_a_time_series_in_each_format(name):
    frame = read_data(FILES / name)
    assert frame.index.equals(QUARTERS)
    assert list(frame) == ["y"]
    np.testing.assert_array_equal(frame["y"], Y)


@pytest.mark.parametrize("name", ["frame.rds", "frame.dta"])
def test_a_factor_keeps_its_base_level(name):
    assert list(read_data(FILES / name)["region"].cat.categories) == ["Süd", "Nord"]


def test_a_multiple_time_series():
    frame = read_data(FILES / "mts.rds")
    assert frame.index.equals(pd.period_range("1990-11", periods=6, freq="M"))
    np.testing.assert_array_equal(frame[["y", "x"]].T, [Y, range(1, 7)])


def test_r_times_across_a_clock_change_stay_distinct():
    hours = pd.date_range("2020-10-25", periods=6, freq="h", tz="Europe/Berlin")
    assert read_data(FILES / "clock_change.rds").index.tolist() == hours.tolist()


def test_choosing_an_r_object():
    with pytest.raises(PygetsError, match=r"'macro', 'y'.*sheet="):
        read_data(FILES / "two_objects.rda")
    np.testing.assert_array_equal(read_data(FILES / "two_objects.rda", sheet="y")["y"], Y)
    with pytest.raises(PygetsError, match=r"as\.data\.frame"):
        read_data(FILES / "list.rds")


def test_small_stata_integers_cannot_overflow(tmp_path):
    path = tmp_path / "bytes.dta"
    frame = pd.DataFrame({"k": np.array([100, 99, 0], dtype=np.int8)})
    frame.to_stata(path, write_index=False, value_labels={"k": {0: "none"}})
    assert (read_data(path)["k"] ** 2).tolist() == [10000, 9801, 0]


def test_a_worksheet_with_a_cover_titles_and_numbers_as_text(tmp_path):
    days = [datetime.datetime(1990, month, 1) for month in (1, 2, 3, 4)]
    rows = [[None, day, value] for day, value in zip(days, [1.5, "2.5", "#N/A", 4], strict=True)]
    data = [["Prices"], [], [None, "Month", "y"], *rows, [], ["Source: made up"]]
    frame = read_data(workbook(tmp_path / "a.xlsx", Cover=[["Read me"]], Data=data))
    assert frame.index.equals(pd.period_range("1990-01", periods=4, freq="M"))
    np.testing.assert_array_equal(frame["y"], [1.5, 2.5, np.nan, 4])


def test_choosing_a_worksheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Old=[["y"], [1], [2], [3]], New=[["y"], [4], [5], [6]])
    with pytest.raises(PygetsError, match="several sheets: 'Old', 'New'"):
        read_data(path)
    with pytest.raises(PygetsError, match="Did you mean 'New'"):
        read_data(path, sheet="new")
    for sheet in ("New", 1):
        assert read_data(path, sheet=sheet)["y"].tolist() == [4, 5, 6]


@pytest.mark.parametrize("name", ["frame.xlsx", "frame.rds", "frame.rda", "frame.dta"])
def test_the_content_decides_the_format_and_damage_is_reported(tmp_path, name):
    data = (FILES / name).read_bytes()
    (tmp_path / "download.csv").write_bytes(data)
    np.testing.assert_array_equal(read_data(tmp_path / "download.csv")["y"], Y)
    (tmp_path / name).write_bytes(data[: len(data) // 2])
    with pytest.raises(PygetsError, match=r"cannot be read|zip archive"):
        read_data(tmp_path / name)


@pytest.mark.parametrize(("name", "library"), [("frame.xlsx", "openpyxl"), ("frame.rds", "rdata")])
def test_a_missing_library_gives_its_install_line(monkeypatch, name, library):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(PygetsError, match=f"pip install {library}"):
        read_data(FILES / name)
    assert len(read_data(FILES / "write_csv.csv")) == 6


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(PygetsError, match=r"Did you mean 'frame\.dta'"):
        read_data(FILES / "fram.dta")
    with pytest.raises(PygetsError, match="Cannot read"):
        read_data(tmp_path)
    with pytest.raises(PygetsError, match="Download the file first"):
        read_data(tmp_path.as_uri())
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(PygetsError, match="cannot be read as an xls"):
        read_data(tmp_path / "old.xls")


def test_the_size_limit_applies_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(content, "MOST_BYTES", 1000)
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(b"y\n" + b"1\n" * 1000))
    with pytest.raises(PygetsError, match="limit is 1,000 bytes"):
        read_data(tmp_path / "big.csv.gz")


def test_an_old_workbook():
    """frame.xls was written by xlwt, with the first two columns of frame.xlsx under a title."""
    frame = read_data(FILES / "frame.xls")
    assert frame.index.equals(QUARTERS)
    np.testing.assert_array_equal(frame["y"], Y)


def test_formulas_without_values_warn(tmp_path):
    rows = [["year", "y"], [2001, 1], [2002, 2], [2003, "=B3*2"]]
    with pytest.warns(PygetsWarning, match="1 of its formulas, the first in cell B4"):
        read_data(workbook(tmp_path / "a.xlsx", Data=rows))


def test_an_odd_date_of_creation_is_ignored(tmp_path):
    with zipfile.ZipFile(FILES / "frame.xlsx") as old, zipfile.ZipFile(tmp_path / "a", "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, re.sub(rb"T\d\d:", b"T 9:", part) if "core" in name else part)
    assert read_data(tmp_path / "a").index.equals(QUARTERS)


def test_a_shared_stata_label_spares_the_other_columns(tmp_path):
    labels = {"a": {0: "low", 1: "high"}, "b": {0: "no", 1: "no"}}
    pd.DataFrame({"a": [0, 1], "b": [0, 1]}).to_stata(
        tmp_path / "a.dta", write_index=False, value_labels=labels
    )
    with pytest.warns(PygetsWarning, match="'b' share a label"):
        frame = read_data(tmp_path / "a.dta")
    assert frame.to_dict("list") == {"a": ["low", "high"], "b": [0, 1]}
