"""Made-up files in the shapes that statistical agencies publish."""

import datetime
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pygets import PygetsError, PygetsWarning
from pygets.io import read_data
from pygets.io.formats import text as lines

pytestmark = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
QUARTERS = pd.period_range("2001Q1", periods=8, freq="Q")
Y = [k + 0.25 for k in range(24)]


def rows(dates=MONTHS, form="%Y-%m", sep=",", more=""):
    return "".join(f"{d.strftime(form)}{sep}{y}{more}\n" for d, y in zip(dates, Y, strict=False))


def assert_monthly(frame, name):
    assert frame.index.equals(MONTHS)
    assert frame[name].tolist() == Y


@pytest.mark.parametrize("form", ["%m/1/%Y", "%Y %b", "%Y%m"])
@pytest.mark.parametrize(
    ("top", "left_out"),
    [
        ("when,y\nTransform:,5\n", "Line 2 .'Transform:'"),
        ("when,y\nfactors,1\ntransform,5\n", "Line 2 .'factors'. and 1 more"),
        ("when,y\n,5\n", "Line 2"),
        ("Title,y\nCDID,ABCD\nUnit,%\nReleased,03-02-2004\nNotes,\n", "Line 2 .'CDID'"),
        (",y\n,A price\nunit,USD\nlast update,2004-02-03 15:57\n", "Line 2"),
        ("Price,y\nTicker,ZZZ\nDate,\n", "Line 2 .'Ticker'. did"),
        ("Title,A price\nUnit:,USD\nMultiplier:,1\nTime Period,y\n", None),
        (",A price\nUnit,$\nStart,2001-01-01\nNo. Obs,24\nSeries ID,y\n", None),
        ('"TERMS"\n\n"id","label","text"\n"y","Y","A price"\n\n"OBSERVATIONS"\n"date","y"\n', None),
        ("# when the sample starts, 2001\n# date,y\n", None),
    ],
)
def test_metadata_between_or_above_the_names(read, top, left_out, form):
    if left_out is None:
        assert_monthly(read(top + rows(form=form)), "y")
    else:
        with pytest.warns(PygetsWarning, match=left_out):
            assert_monthly(read(top + rows(form=form)), "y")


def test_two_levels_of_names_are_joined(read):
    top = "Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,\n"
    frame = read(top + rows(more=",1,2,3"))
    assert list(frame) == ["Close_A", "Close_B", "High_A", "High_B"]
    assert_monthly(frame, "Close_A")


@pytest.mark.parametrize(
    ("comments", "name"),
    [
        ("# Made-up readings\n# year month y\n", "y"),
        ("% Readings\n%\n% Year, Month, y\n\n", "y"),
        ("# Monthly mean values\n", "V3"),
        ("#time level\n", "V3"),
        ("#  decimal  raw\n#  when  level  adjusted\n", "V3"),
    ],
)
def test_a_comment_gives_names_only_if_it_plainly_is_the_header(read, comments, name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_monthly(read(comments + rows(form="%Y  %m", sep="  ")), name)
    assert ["V1, V2" in str(warning.message) for warning in caught] == [True] * (name == "V3")


def test_a_file_without_names(read):
    with pytest.raises(PygetsError, match="header_row=False"):
        read(rows(form="%Y/%m", sep="  "))
    assert_monthly(read(rows(form="%Y/%m", sep="  "), header_row=False), "V2")
    assert_monthly(read(rows(form="%Y;%B", sep=";"), header_row=False), "V3")


def test_dates_that_are_taken_for_names_warn(read):
    with pytest.warns(PygetsWarning, match="header_row=False"):
        assert len(read(rows(), header_row=1)) == 23


@pytest.mark.parametrize(("quarter", "month"), [("%Y Q%q", "%Y %b"), ("%Y-Q%q", "%Y-%m")])
def test_stacked_frequencies(read, quarter, month):
    text = "date,y\n2001,7\n2002,8\n" + rows(form=month) + rows(QUARTERS, quarter)
    with pytest.warns(PygetsWarning, match="24 months were read.*8 quarters and 2 years"):
        assert_monthly(read(text), "y")
    assert read(text, frequency="Q").index.equals(QUARTERS)
    assert read(text, frequency="A")["y"].to_dict() == {2001: 7, 2002: 8}
    with pytest.raises(PygetsError, match="has months and quarters and years"):
        read(text, frequency="D")


def test_annual_averages_among_the_months(read):
    text = "year,period,y\n" + rows(form="%Y,M%m") + "2001,M13,7\n2002,M13,8\n"
    with pytest.warns(PygetsWarning, match="2 years"):
        assert_monthly(read(text), "y")


@pytest.mark.parametrize(
    ("second", "name", "length"),
    [
        ("\n Annual: January-December\n,y\n2001,7\n2002,8\n2003,9\n\nCopyright 2024\n", "y", 3),
        ("\nEqual weights\n,y\n" + rows(form="%Y%m"), "y", 24),
        ("\nEqual weights\n" + rows(form="%Y%m"), "y", 24),
        ("\nOthers\ndate,a,b\n" + 2 * rows(form="%Y%m", more=",1"), "a", 48),
    ],
    ids=range(4),
)
def test_a_second_table(read, second, name, length):
    text = "Returns\n\n,y\n" + rows(form="%Y%m") + second
    with pytest.warns(PygetsWarning, match="2 tables.*line 29, pass table=1"):
        assert_monthly(read(text), "y")
    assert_monthly(read(text, table=0), "y")
    assert len(read(text, table=1)[name]) == length
    with pytest.raises(PygetsError, match="below 2"):
        read(text, table=2)
    if length == 3:
        assert read(text, frequency="Y").index.tolist() == [2001, 2002, 2003]


def test_a_last_line_that_could_be_one_number_is_not_the_table(read):
    with pytest.raises(PygetsError, match="written in different ways"), pytest.warns(PygetsWarning):
        read("date,y\n" + rows() + "\nAnnual\n2001,1\n")


def test_repeated_names_continue_the_table(read):
    assert_monthly(read("date y\n" + rows(sep=" ").replace("2002-01", "\ndate y\n2002-01")), "y")
    panel = read("".join("date,y,unit\n" + rows(more=f",{unit}") for unit in "AB"))
    assert panel["unit"].tolist() == ["A"] * 24 + ["B"] * 24


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Name,Code,2001,2002,2003,\nNorth,NO,1.5,2,3,\nSouth,NA,4,,6,\n", ["North", "South"]),
        ("Updated,2024-01-01\n\nName,2001,2002,2003\nNO,1.5,2,3\nNA,4,..,6\n", ["NO", "NA"]),
        ("Name,2001 [YR2001],2002 [YR2002],2003 [YR2003]\nN,1.5,2,3\nS,4,..,6\n", ["N", "S"]),
        ("unit,geo\\time\t2001 \t2002 \t2003 \nPC,N\t1.5 \t2 \t3 \nPC,S\t4 \t: \t6 \n", ["N", "S"]),
        ("a,b,2001,2002,2003\nF,N,1.5,2,3\nF,S,4,NC,6\nM,N,0,0,0\n", ["F_N", "F_S", "M_N"]),
    ],
)
def test_dates_along_the_top(read, text, names):
    wide, long = read(text), read(text, layout="long")
    assert (wide.index.tolist(), list(wide)) == ([2001, 2002, 2003], names)
    np.testing.assert_array_equal(wide.iloc[:, :2].T, [[1.5, 2, 3], [4, np.nan, 6]])
    assert long.index.tolist() == [2001, 2002, 2003] * len(names)
    np.testing.assert_array_equal(long["value"], wide.T.to_numpy().ravel())


def test_quarters_under_years_along_the_top(read):
    frame = read("Line,,2001,,,,2002\nLine,,Q1,Q2,Q3,Q4,Q1\n1,GDP,1,2,3,4,5\n2,C,6,7,8,9,10\n")
    assert frame.index.equals(QUARTERS[:5])
    assert frame["C"].tolist() == [6, 7, 8, 9, 10]


@pytest.mark.parametrize(
    "text",
    [
        "name,a,b,c\nx,1990,1995,2000\ny,1,2,3\n",
        "date,2001,2002,2003\n1990Q1,1,2,3\n1990Q2,4,5,6\n",
    ],
)
def test_numbers_and_vintages_are_not_turned(read, text):
    assert len(read(text)) == 2


def test_flags_are_dropped_with_a_warning(read):
    with pytest.warns(PygetsWarning, match="'2.5 p'"):
        wide = read("geo\\time\t2001\t2002\t2003\nN\t1\t2.5 p\t: c\nS\t4\t5 ep\t6\n")
    np.testing.assert_array_equal(wide.T, [[1, 2.5, np.nan], [4, 5, 6]])
    with pytest.warns(PygetsWarning, match="Flags after the numbers in 'y'"):
        assert read("year,y\n2001,1\n2002,2*\n2003,3 (p)\n")["y"].tolist() == [1, 2, 3]
    with pytest.warns(PygetsWarning, match="not read as numbers"):
        read("year,y\n2001,1\n2002,2 bn\n2003,3\n")


@pytest.mark.parametrize(
    ("names", "dates"),
    [(MONTHS[:12].strftime("%b"), MONTHS), (["Q1", "Q2", "Q3", "Q4"], QUARTERS)],
)
def test_years_down_and_seasons_across(read, names, dates):
    values = np.array(Y[: len(dates)])
    values[-1] = np.nan
    grid = pd.DataFrame(values.reshape(2, -1), index=[2001, 2002], columns=names).assign(Mean=1)
    text = grid.to_csv(index_label="Year", na_rep="***")
    assert read(text).shape == grid.shape
    with pytest.warns(PygetsWarning, match="'Mean'"):
        series = read(text, layout="grid")["value"]
    assert series.index.equals(dates)
    np.testing.assert_array_equal(series, values)


@pytest.mark.parametrize("layout", ["grid", "long"])
def test_a_layout_that_the_file_lacks(read, layout):
    with pytest.raises(PygetsError, match=f"layout='{layout}' needs"):
        read("date,y\n" + rows(), layout=layout)


def test_cells_that_touch(read):
    top = "Year   Jan   Feb\n2001  -1.5   2.5\n"
    frame = read(top + "2002  -1.5-122.5\n2003   3.5******\n2004   1.0   1.0\n")
    np.testing.assert_array_equal(frame["Feb"], [2.5, -122.5, np.nan, 1])
    with pytest.raises(PygetsError, match="fixed widths and cells touch"):
        read(top + "2002 -1.5-122.5\n2003   3.5   1.0\n")


@pytest.mark.parametrize(
    ("names", "form", "step"),
    [
        ("year,week", "%G,%V", "W-MON"),
        ("week", "%G-W%V", "W-MON"),
        ("yw", "%G%V", "W-MON"),
        ("year,doy", "%Y,%j", "D"),
        ("Year,Day", "%Y,%j", "D"),
    ],
)
def test_weeks_and_days_of_the_year(read, names, form, step):
    dates = pd.date_range("2020-12-14", periods=24, freq=step)  # through week 53 and day 366
    assert read(f"{names},y\n" + rows(dates, form)).index.tolist() == dates.tolist()


def test_weeks_that_start_on_sunday_or_do_not_exist(read):
    sundays = read("year,week,y\n2014,52,1\n2014,53,2\n2015,1,3\n").index
    assert sundays.tolist() == pd.date_range("2014-12-21", periods=3, freq="7D").tolist()
    with pytest.raises(PygetsError, match="2011 has no week 53"):
        read("year,week,y\n2011,52,1\n2011,53,2\n2012,1,3\n")


@pytest.mark.parametrize("dates", [MONTHS, pd.period_range("1950-01", periods=24, freq="M")])
def test_excel_serial_numbers(read, dates):
    days = (dates.to_timestamp() - datetime.datetime(1899, 12, 30)).days
    assert read("date,y\n" + "".join(f"{day},1.5\n" for day in days)).index.equals(dates)


@pytest.mark.parametrize("order", [["unit", "year"], ["year", "unit"]])
def test_a_long_panel(read, order):
    panel = pd.DataFrame(
        [(f"u{k}", year, k * year / 8) for k in range(40) for year in range(1990, 2000)],
        columns=["unit", "year", "q"],
    ).sort_values(order)
    assert_frame_equal(read(panel.to_csv(index=False)), panel.set_index("year"))


def test_a_zip_archive_of_one_file(read):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("data.CSV", "date,y\n" + rows())
    assert_monthly(read(packed.getvalue()), "y")


def test_a_message_about_many_columns_is_short(read):
    with pytest.raises(PygetsError, match="Several columns") as caught:
        read(pd.DataFrame({f"series {k}": MONTHS for k in range(60)}).to_csv(index=False))
    assert len(str(caught.value)) < 200


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_a_long_file_comes_back_exactly(read, form):
    dates = pd.date_range("2001", periods=5_000, freq="7h", name="date", unit="us")
    frame = pd.DataFrame({"y": np.random.default_rng(0).normal(size=len(dates))}, index=dates)
    assert_frame_equal(
        read(frame.to_csv(date_format=form)), frame, check_exact=True, check_freq=False
    )


LITTER = ["", "# note", "date|y|unit", "Total|1|a", "|2|a", "||", "{}|x|a", "{}|1", "{}|1|a|2"]
LITTER += ['{}|"1,5"|a', '{}|1|"a\nb"', "{}|1.5 p|a", "{}|n/a|NA", "\nMore\nt|a|b", "{}|1|True"]


def outcome(path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = read_data(path).to_csv()
        except PygetsError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.dictionaries(st.integers(30, 499), st.sampled_from(LITTER), max_size=2),
    st.sampled_from(",;\t "),
    st.booleans(),
)
def test_lines_left_to_pandas_read_as_if_each_were_judged(tmp_path_factory, litter, sep, dated):
    labels = pd.period_range("1950-01", periods=500, freq="M") if dated else range(500)
    text = [litter.get(k, f"{{}}|{k / 7:.2f}|u{k % 3}").format(t) for k, t in enumerate(labels)]
    path = tmp_path_factory.getbasetemp() / "long.csv"
    path.write_text("\n".join(["date|y|unit" if dated else "n|y|unit", *text]).replace("|", sep))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_SAMPLE_ROWS", 10)
        quick = outcome(path)
        patch.setattr(lines, "_OPENING_ROWS", 1_000)
        assert quick == outcome(path)
