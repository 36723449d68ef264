"""Layouts that could be misread in silence. No row is left out without a word."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pygets import DataWarning, PygetsError
from pygets.io import read_data

pytestmark = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
QUARTERS = pd.period_range("2001Q1", periods=12, freq="Q")
WORDS = ["x", "(D)", "?", "<0.1", "no data", "#####", "#SPILL!", "n.v.", "5 est."]
LABELS = {"years": range(1930, 2020), "months": pd.period_range("2001-01", periods=90, freq="M")}


def text(*rows):
    return "\n".join(rows) + "\n"


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    st.sampled_from([*LABELS, None]),
    st.sampled_from([12, 90]),
    st.integers(1, 3),
    st.dictionaries(st.tuples(st.integers(-6, 5), st.integers(0, 3)), st.sampled_from(WORDS)),
    st.sets(st.integers(1, 11), max_size=2),
    st.sampled_from(["date", ""]),
    st.sampled_from(",;\t"),
)
def test_no_row_is_left_out_without_a_word(
    tmp_path_factory, dates, length, width, words, blank_lines, corner, sep
):
    rows = [[f"{k / 8 + j:.3f}" for j in range(width)] for k in range(length)]
    names = list("abc"[:width])
    if dates:
        names, rows = (
            [corner, *names],
            [[str(t), *r] for t, r in zip(LABELS[dates], rows, strict=False)],
        )
    words = dict(list(words.items())[:3])
    for (row, column), word in words.items():
        rows[row][column % len(names)] = word
    # Under names with a gap, a first row of words alone is as good a row of names.
    assume(names[0] or not set(rows[0]) <= set(WORDS))
    lines = ["\n" * (k in blank_lines) + sep.join(row) for k, row in enumerate(rows)]
    path = tmp_path_factory.getbasetemp() / "words.csv"
    path.write_text(text(sep.join(names), *lines))
    dates_intact = dates and all(column % len(names) for _, column in words)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            frame = read_data(path)
        except PygetsError:
            assert not dates_intact
            return
    said = " ".join(str(warning.message) for warning in caught)
    if len(frame) < length:
        assert re.search("left out|only one was read|names were taken from", said)
        assert blank_lines or not dates_intact  # an empty line may set a last row apart as a note


@pytest.mark.parametrize("at", [0, 1, 30, 59])
@pytest.mark.parametrize("top", ["year,y", ",y"])
def test_a_word_among_numbers_is_named_and_ends_nothing(read, top, at):
    rows = [f"{1960 + k},{'(D)' if k == at else k / 8}" for k in range(60)]
    with pytest.warns(DataWarning, match=rf"line {at + 2} holds '\(D\)'"):
        assert read(text(top, *rows)).index.tolist() == list(range(1960, 2020))
    assert read(text(top, *rows), na_values="(D)")["y"].count() == 59


def test_a_row_that_looks_like_a_comment_is_named(read):
    with pytest.warns(DataWarning, match="Line 3 .'#2002'"):
        read(text("date,y", "2001,1", "#2002,2", "2003,3", "2004,4"))


@pytest.mark.parametrize(
    ("top", "gap", "second"),
    [(",a,,,b", ",", "column3"), ("year,a,quarter,b", "", "quarter"), ("t,a,,when,b", ",", "when")],
)
@pytest.mark.parametrize("years", [4, 9, 12, 15])
def test_tables_side_by_side(read, top, gap, second, years):
    left = [f"{1990 + k},{k + 0.5}" if k < years else "," for k in range(max(years, 12))]
    right = [f"{date},{k + 0.25}" for k, date in enumerate(QUARTERS)] + [","] * 3
    content = text(top, *(f"{a}{gap},{b}" for a, b in zip(left, right, strict=False)))
    first = top.partition(",")[0] or "column1"
    with pytest.raises(PygetsError, match=f"side by side.*time='{first}', time='{second}'"):
        read(content)
    with pytest.warns(DataWarning, match="side by side"):
        annual, quarterly = read(content, time=first), read(content, time=second)
    assert annual.to_dict() == {"a": {1990 + k: k + 0.5 for k in range(years)}}
    assert quarterly.to_dict() == {"b": {date: k + 0.25 for k, date in enumerate(QUARTERS)}}


def test_series_side_by_side_with_the_same_dates_are_one_table(read):
    with pytest.warns(DataWarning, match="'Date' is repeated"):
        same = read(text("Date,a,Date,b", *(f"{date},1.5,{date},2" for date in MONTHS)))
    assert same["b"].index.equals(MONTHS)
    with pytest.raises(PygetsError, match="side by side"), pytest.warns(DataWarning):
        read(text("Date,a,Date,b", *(f"{date},1.5,{date + 1},2" for date in MONTHS)))


@pytest.mark.parametrize("year", ["time", "Jahr", "Zeit"])
@pytest.mark.parametrize(
    ("dates", "form"),
    [(MONTHS, "%B"), (MONTHS, "MONAT%m"), (QUARTERS, "QUART%q"), (QUARTERS, "%q. Quartal")],
)
def test_seasons_under_any_name(read, year, dates, form):
    dates = dates[np.random.default_rng(0).permutation(len(dates))]
    rows = (f"61111;{date.year};{date.strftime(form)};1,5" for date in dates)
    assert read(text(f"table;{year};2_code;y", *rows)).index.equals(dates)


def test_codes_that_may_be_quartiles_are_left_to_the_caller(read):
    content = text("year,group,y", *(date.strftime("%Y,Q%q,1.5") for date in QUARTERS))
    with pytest.warns(DataWarning, match=r"time=\['year', 'group'\]"):
        assert "group" in read(content)
    assert read(content, time=["year", "group"]).index.equals(QUARTERS)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("top", "dates", "opening", "later"),
    [
        (";;y", MONTHS, "%Y;%B", ";%B"),
        ("year;month;y", MONTHS[5:], "%Y;%m", ";%m"),
        ("Jahr;;y", QUARTERS, "%Y;Q%q", ";Q%q"),
        ("date;y", MONTHS, "%Y %b", "%b"),
        (";y", QUARTERS[2:], "%Y Q%q", "Q%q"),
    ],
)
def test_a_year_that_is_written_once(read, top, dates, opening, later, step):
    dates = dates[::step]
    new = np.diff(dates.year, prepend=0) != 0
    rows = (f"{d.strftime(opening if n else later)};1,5" for d, n in zip(dates, new, strict=True))
    assert read(text(top, *rows))["y"].index.equals(dates)


def test_months_that_find_no_year_warn(read):
    rows = (f"{d.year if d.month == 6 else ''};{d.strftime('%b')};1,5" for d in MONTHS)
    with pytest.warns(DataWarning, match="'Jan', which were not read as dates"):
        read(text(";;y", *rows))


@pytest.mark.parametrize(
    "form", ["%Y-T%q", "%YK%q", "T%q %Y", "%qT%Y", "%Y Quarter %q", "%q. Quartal %Y", "%Y trim. %q"]
)
def test_quarters_in_other_languages(read, form):
    rows = (f"{date.strftime(form)};1,5" for date in QUARTERS)
    with pytest.warns(DataWarning, match="Line 2 .'Identifiant'"):
        assert read(text("Nom;y", "Identifiant;0044", *rows))["y"].index.equals(QUARTERS)


def test_three_terms_a_year_are_not_quarters(read):
    with pytest.warns(DataWarning, match="not read as dates"):
        read(text("term,y", *(f"{year}-T{k},1" for year in (2001, 2002) for k in (1, 2, 3))))


@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_dash_may_be_zero(read, dash):
    content = text("year;y;x", "2001;.;1", f"2002;{dash};2", "2003;-0,5;3")
    with pytest.warns(DataWarning, match=f"'y', line 3.*zero_values='{dash}'"):
        read(content)
    np.testing.assert_array_equal(read(content, zero_values=dash)["y"], [np.nan, 0, -0.5])
    np.testing.assert_array_equal(read(content, na_values=dash)["y"], [np.nan, np.nan, -0.5])


@pytest.mark.parametrize("years", [[1, 730, 1000, 1820, 1821], [-10000, 0, 1500, 2000] * 2])
def test_years_before_1000(read, years):
    assert read(text("year,y", *(f"{year},1.5" for year in years))).index.tolist() == years


def test_a_mistyped_year_is_no_early_one(read):
    with pytest.raises(PygetsError, match="'199' is not a date"):
        read(text("year,y", "1989,1", "1990,1", "199,1", "1992,1"))


@pytest.mark.parametrize("form", ["{}", "{}.", "1.{}"])
def test_line_numbers_do_not_name_the_series(read, form):
    rows = [f"{form.format(k)},{name},1,2,3" for k, name in enumerate(["GDP", "Other", "Other"], 1)]
    with pytest.warns(DataWarning, match="'Other' is repeated"):
        frame = read(text("Line,,2001,2002,2003", *rows, ",Memo:,,,", "9,GNP,4,5,6"))
    assert list(frame) == ["GDP", "Other", "Other_3", "Memo:", "GNP"]


@pytest.mark.parametrize(
    "top",
    [
        ",Gap,,Rise,|Date,N,S,N,S",
        ",Gap,Gap,Rise,Rise|Date,N,S,N,S",
        "Title|Date,Gap,,Rise,|,N,S,N,S",
    ],
)
def test_headings_over_repeated_names(read, top):
    frame = read(text(*top.split("|"), *(f"{date},1,2,3,4" for date in QUARTERS)))
    assert frame.iloc[0].to_dict() == {"Gap_N": 1, "Gap_S": 2, "Rise_N": 3, "Rise_S": 4}


def test_a_cross_section_that_is_turned_warns(read):
    content = text("country,2000,2010,2020", *(f"c{k},{k},1,2" for k in range(30)))
    with pytest.warns(DataWarning, match="time=False and give header_row"):
        assert read(content).shape == (3, 30)
    assert read(content, time=False, header_row=1).shape == (30, 4)


def test_nul_bytes(read):
    for padded in ("year,y\0\n2001,1\n2002,2\n", "year,y\n2001\0\0,1\n2002,2\n" + "\0" * 500):
        with pytest.warns(DataWarning, match="NUL bytes"):
            assert read(padded)["y"].to_dict() == {2001: 1, 2002: 2}
    with pytest.raises(PygetsError, match="Line 2 has NUL bytes"):
        read("year,y\n2001,1\0\0\0005\n2002,2\n")


@pytest.mark.parametrize("sep", [";", "\t"])
def test_the_separator_settles_a_mark_that_nothing_shows(read, sep):
    """Between semicolons a comma is the decimal mark, and elsewhere a point."""
    usual, other = ",." if sep == ";" else ".,"
    content = text("year|y", "2001|1#120", "2002|2#500").replace("|", sep)
    assert read(content.replace("#", usual))["y"].tolist() == [1.12, 2.5]
    with pytest.raises(PygetsError, match="ambiguous"):
        read(content.replace("#", other))
