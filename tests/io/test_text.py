"""Text files: the same table saved in many ways, and the layouts that could be misread."""

import contextlib
import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pygets import PygetsError, PygetsWarning
from pygets.io import read_data

pytestmark = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

CLEAN = pd.DataFrame(
    {
        "Größe €": [1234.5, -0.25, np.nan, 1e6, 12.0, 7.125],
        "count": [963, 1120, 0, -4, 25000, 7],
        "région": ["Süd", "Nord", "a, b; c", "Süd", "Nord", "Nord"],
    },
    index=pd.period_range("1990Q3", periods=6, freq="Q", name="date"),
)


def lines(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize(
    ("sep", "decimal", "end"),
    [(",", ".", "\n"), (";", ",", "\r\n"), ("\t", ".", "\r"), ("\t", ",", "\n"), (",", ",", "\n")],
)
def test_encodings_separators_and_line_ends(read, encoding, sep, decimal, end):
    text = CLEAN.to_csv(sep=sep, decimal=decimal, lineterminator=end)
    assert_frame_equal(read(text.encode(encoding)), CLEAN)


@pytest.mark.parametrize("mark", ["NA", ".", "#N/A", "", " ", "n/a", "NaN", "..", ":"])
def test_missing_marks(read, mark):
    assert_frame_equal(read(CLEAN.to_csv(na_rep=mark)), CLEAN)


@pytest.mark.parametrize(
    "change",
    [
        lambda text: "National accounts, 2020 edition\nSource: made up\n\n" + text,
        lambda text: "Title,,,\n,,,\n" + text + ",,,\nSource: made up,,,\n",
        lambda text: "# a comment\n" + text + "\n\nNotes: see the web site.\n",
        lambda text: "sep=,\n" + text,
        lambda text: text.replace("\n", "\n\n"),
        lambda text: text.replace("1991Q1", ",,,\n1991Q1"),
        lambda text: text.replace("\n", ",\n"),
        lambda text: text.replace("count", " count "),
        lambda text: text.replace("Süd", "Su\u0308d", 1),
        lambda text: text.replace("-", "\u2212"),
        lambda text: text.replace("1234.5", '"1,234.5"').replace("25000", "25 000"),
        lambda text: text.rstrip(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_titles_notes_and_other_litter(read, change):
    assert_frame_equal(read(change(CLEAN.to_csv(lineterminator="\n"))), CLEAN)


@pytest.mark.parametrize("units", [",EUR,persons,", ",-,-,"])
def test_a_row_of_units_is_left_out_with_a_warning(read, units):
    with pytest.warns(PygetsWarning, match="Line 2"):
        assert_frame_equal(read(CLEAN.to_csv().replace("1990Q3", units + "\n1990Q3")), CLEAN)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("y|1,5|2,5|3,25", [1.5, 2.5, 3.25]),
        ("y;x|1.234,5;1|2,5;2", [1234.5, 2.5]),
        ("y;x|1.120;1,5|963;2", [1120, 963]),
        ('y,x|"1,120",1.5|963,2', [1120, 963]),
        ('y,x|"1,23,456",1|"12,34,567",2', [123456, 1234567]),
        ("y,x|$5,1|-$2,2", [5, -2]),
        ("y x|1.5   2|  2e3 3", [1.5, 2000]),
        ("y|1||2|3", [1, np.nan, 2, 3]),
        ("y,x|1,1|,|2,2|3,3", [1, np.nan, 2, 3]),
        ("y,x|0.1234567890123456789,1|1e-300,2", [0.1234567890123456789, 1e-300]),
    ],
)
def test_numbers(read, text, values):
    np.testing.assert_array_equal(read(lines(text))["y"], values)


@pytest.mark.parametrize(
    ("text", "message", "options", "values"),
    [
        ("year;y|1990;1.120|1991;963", "'1.120'.*decimal=", {"decimal": ","}, [1120, 963]),
        ('year,y|1990,"1,120"|1991,963', "'1,120'.*decimal=", {"decimal": ","}, [1.12, 963]),
        ("date,y|01/02/1990,1|01/03/1990,2", "dayfirst=", {"dayfirst": True}, [1, 2]),
        ("date,y|Dec-99,1|Jan-00,2", "first_year", {"first_year": 1999}, [1, 2]),
        ("a,b,y|1990Q1,2000Q1,1|1990Q2,2000Q2,2", "time='a'", {"time": "b"}, [1, 2]),
        ("version,y|1.2.10,1|1.2.11,2", "time=False", {"time": False}, [1, 2]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(read, text, message, options, values):
    with pytest.raises(PygetsError, match=message):
        read(lines(text))
    assert read(lines(text), **options)["y"].tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,y|1990,1,5|1991,2,5", "Line 2 has 3 cells"),
        ('"year","y"|"1990",1,5|"1991",2,5', "Line 2 has 3 cells"),
        ("y;x|1;1;5|1;2;5", "Line 2 has 3 cells"),
        ("year,y|1990,1|1991,2|1992,3|Total,6", "line 5: 'Total' is not a date"),
        ("year,y|1990,1|1991,2|,3|1993,4", "line 4, is missing"),
        ('year,y|1990,"1|1991,2|1992,3', "quotation mark on line 2"),
        ("1990,1|1991,2", "no column names"),
        ("year,y", "No column of numbers"),
        (" ", "is empty"),
        ("<!DOCTYPE html>|<html>", "HTML"),
    ],
)
def test_faulty_files_are_refused(read, text, message):
    with pytest.raises(PygetsError, match=message):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y,x|1,1|2,2|3,3|4p,5p", r"Line 5 \('4p'\)"),
        ("y,x|1,1|about 2,2|3,3", "line 3 holds 'about 2'"),
        ("y,x|$1,1|5$5,2|$3,3", r"line 3 holds '5\$5'"),
        ("y,x|5%,1|6%,2", "5% was read as 5"),
        ("y,y|1,2|3,4", "'y' is repeated"),
        ("y,x|1,2|3|4,5", "Line 3 has fewer cells"),
        ("half,y|1990H2,1|1990H1,2", "'1990H2', which were not read as dates"),
        ("date,y|18293,1|18262,2", "'18293', which were not read as dates"),  # R's or Stata's
        ("t,y|" + "|".join(f"2001{m:02},1" for m in range(6, 14)), "'200106', which were not read"),
        ("year,q,y|1990,3,1|,4,2|,1,3|1991,2,4|,3,5", "not read as dates"),
        ("fy,y|1991/92,1|1990/91,2", "must run from oldest to newest"),
    ],
)
def test_doubtful_files_warn(read, text, message):
    with pytest.warns(PygetsWarning, match=message):
        read(lines(text))


@pytest.mark.parametrize(
    ("text", "dates"),
    [
        ("y,when|1,Jan 1990|2,Feb 1990", "1990-01 1990-02"),
        ("observation_date,y|1990-01-01,1|1990-04-01,.|1990-07-01,3", "1990Q1 1990Q2 1990Q3"),
        ("date,y|1990-01-02,1|1990-01-03,2", "1990-01-02T00:00:00 1990-01-03T00:00:00"),
        ("t,y|1992,1|1991,2|1990,3", "1992 1991 1990"),
        ('"","y"|"1950",1|"1960",2|"1970",3', "1950 1960 1970"),
        ("t;y|1990,5;1|1990,75;2|1991;3", "1990Q3 1990Q4 1991Q1"),
        ("time,y|1990.5,1|1991,2|1991.5,3", "1990.5 1991.0 1991.5"),
        ("YEAR,Quarter,y|1990,3,1|1990,4,2|1991,1,3", "1990Q3 1990Q4 1991Q1"),
        ("year,month,y|1990,Nov,1|1990,Dec,2|1991,Jan,3", "1990-11 1990-12 1991-01"),
        ("Year,Period,y|1990,M11,1|1990,M12,2|1991,M01,3", "1990-11 1990-12 1991-01"),
        ("vintage,date,y|2020-01-01,1990Q1,1|2020-01-01,1990Q2,2", "1990Q1 1990Q2"),
    ],
)
def test_the_time_column_is_found(read, text, dates):
    index = read(lines(text)).index
    assert [
        d.isoformat() if isinstance(d, pd.Timestamp) else str(d) for d in index
    ] == dates.split()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("flow", [1120, 1160, 1963, 1210]),
        ("id", [1001, 1002, 1003, 1004]),
        ("time", [1200, 1500, 1100, 1333]),
        ("t", list(range(1, 2101))),
        ("price", [1990.25, 1875.5, 2011.75, 1999.5]),
        ("code", ["1486-12", "2371-11", "1601-05", "2744-11"]),
        ("name", ["May", "June", "April", "August"]),
    ],
)
def test_measurements_and_labels_are_not_taken_for_dates(read, name, cells):
    frame = pd.DataFrame({name: cells, "y": 1.5})
    assert_frame_equal(read(frame.to_csv(index=False)), frame)


def test_two_digit_years_across_a_century(read):
    text = lines("year,y|98,1|99,2|00,3")
    with pytest.raises(PygetsError, match="first_year"):
        read(text)
    assert read(text, first_year=1950).index.tolist() == [1998, 1999, 2000]


def test_options_override_what_is_found(read):
    text = lines("skip!me|rok!miesiąc!2020|1990!12!-999|1991!1!2.5").encode("cp1250")
    options = {"encoding": "cp1250", "sep": "!", "header_row": 2, "na_values": -999}
    index = pd.period_range("1990-12", periods=2, freq="M", name="date")
    expected = pd.DataFrame({"2020": [np.nan, 2.5]}, index=index)
    assert_frame_equal(read(text, time=["rok", "miesiąc"], **options), expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "dat"}, "Did you mean 'date'"),
        ({"day_first": True}, "Did you mean 'dayfirst'"),
        ({"dayfirst": "yes"}, "dayfirst must be"),
        ({"sheet": "A"}, "sheet does not apply"),
        ({"sep": ";;"}, "sep must be"),
        ({"decimal": ";"}, "decimal must be"),
        ({"encoding": "klingon"}, "encoding must be"),
        ({"encoding": "ascii"}, "not text in ascii"),
        ({"header_row": 99}, "header_row is 99"),
        ({"first_year": 90}, "first_year must be"),
        ({"time": 3}, "time must be"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(PygetsError, match=message):
        read(CLEAN.to_csv(), **options)


@settings(max_examples=40)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", ".")]),
)
def test_numbers_come_back_exactly(tmp_path_factory, values, marks):
    frame = pd.DataFrame({"year": range(1990, 1991 + len(values)), "y": [0.5, *values]})
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    assert_frame_equal(read_data(path), frame.set_index("year"), check_exact=True)


CELLS = ["", "1", "1.5", "1,23,456", "1990", "1990Q1", "01/02/03", "NA", "x", '"', "5%", "9" * 400]


@settings(max_examples=100)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=3), max_size=5), st.sampled_from(",;\t"))
def test_any_cells_give_a_frame_or_a_pygets_error(tmp_path_factory, rows, sep):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(sep.join, [["year", "y"], *rows])))
    with warnings.catch_warnings(), contextlib.suppress(PygetsError):
        warnings.simplefilter("ignore", PygetsWarning)
        assert 1 <= len(read_data(path)) <= len(rows)
