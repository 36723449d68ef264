"""No row is lost without a word, new data go by their dates, and time follows the calendar."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pygets import DataWarning, PygetsError, arx, gmm, isat, isattest

quick = settings(max_examples=40, deadline=None, derandomize=True)
N = 48
QUARTERS = pd.period_range("1990Q1", periods=N, freq="Q")
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(N, 2)), QUARTERS, ["y", "x"])
# Each with the rows that its lags cost.
MODELS = [
    ("y ~ x", {}, 0),
    ("y ~ 1", {"ar": range(1, 7)}, 6),
    ("y ~ 1", {"ewma": 4}, 4),
    ("d(y) ~ L(x, 0:3)", {}, 3),
    ("y ~ 1", {"mxreg": "~ L(x, 2)"}, 2),
    ("y ~ y.shift(2) + x", {"formula_engine": "patsy"}, 2),
]


@quick
@given(
    model=st.sampled_from(MODELS),
    holes=st.lists(
        st.tuples(st.sampled_from([*range(8), *range(N - 8, N)]), st.integers(0, 1)), max_size=2
    ),
    missing=st.sampled_from(["raise", "drop"]),
)
def test_no_row_with_a_response_is_left_out_without_a_word(model, holes, missing):
    formula, options, cost = model
    data = DATA.copy()
    for cell in holes:
        data.iloc[cell] = np.nan
    try:
        with warnings.catch_warnings(action="ignore"):
            fit = arx(formula, data, missing=missing, **options)
    except PygetsError as error:
        assert "missing value" in str(error)
        return
    known = data["y"].loc[data["y"].first_valid_index() : data["y"].last_valid_index()]
    assert fit.nobs >= len(known) - cost or fit.notes
    assert fit.resid.index[-1] == known.index[-1] or fit.notes


def test_a_hole_whose_lags_reach_the_end_does_not_end_the_sample():
    data = DATA.assign(y=DATA["y"].mask(QUARTERS[-2] == QUARTERS))
    with pytest.raises(PygetsError, match="'y' has a missing value at 2001Q3"):
        arx("y ~ 1", data, ar=1)
    with pytest.warns(DataWarning, match="Dropped 2 rows"):
        fit = arx("y ~ 1", data, ar=1, missing="drop")
    with pytest.warns(DataWarning, match="ignore the values of y up to 2001Q4"):
        fit.predict(1)


NEW_DATA = {
    "periods in a column": lambda data: data.rename_axis("when").reset_index(),
    "stamps, shuffled": lambda data: (
        data.to_timestamp().reset_index().sample(frac=1, random_state=1)
    ),
    "text": lambda data: {"x": data["x"].tolist(), "TIME": data.index.astype(str).tolist()},
    "no dates": lambda data: data.reset_index(drop=True),
    "a dict": lambda data: {"x": data["x"].to_numpy()},
    "an array": lambda data: data[["x"]].to_numpy(),
}


@quick
@given(
    form=st.sampled_from(list(NEW_DATA)),
    first=st.sampled_from([0, 3, 20, 37, 38, 40]),
    start=st.sampled_from([0, 5]),
    dated=st.booleans(),
)
def test_new_data_are_read_from_the_samples_end_whatever_they_hold(form, first, start, dated):
    dated |= "shuffled" in form
    sample = DATA[start:40] if dated else DATA[start:40].reset_index(drop=True)
    fit = arx("y ~ x", sample)
    expected = fit.params["mconst"] + fit.params["x"] * DATA["x"][40:43]
    np.testing.assert_allclose(fit.predict(3, NEW_DATA[form](DATA[first:]))["mean"], expected)


def test_undated_rows_that_may_be_the_sample_are_refused():
    fit = arx("y ~ x", DATA[:40])
    revised = DATA["x"].to_numpy() + 0.01 * np.random.default_rng(1).normal(size=N)
    for new in ({"x": revised}, DATA[39:].reset_index(drop=True)):
        with pytest.raises(PygetsError, match="seem to repeat the sample"):
            fit.predict(3, new)
    with pytest.raises(PygetsError, match="no row for 2000Q1"):
        fit.predict(3, DATA[42:].reset_index())


def test_dummies_that_hold_the_sample_are_read_from_its_end():
    t = np.arange(N)
    x = np.column_stack([t >= 20, t % 4 == 1]).astype(float)
    fit = arx(DATA["y"].to_numpy()[:41], mxreg=x[:41])
    np.testing.assert_allclose(fit.predict(3, newmxreg=x), fit.predict(3, newmxreg=x[41:44]))


def test_scenarios_and_lags_may_repeat_the_samples_last_values():
    x = DATA["x"].to_numpy()
    fit = arx("y ~ x", DATA[:40])
    for scenario in (x[37:40], [x[39]] * 3, [x[39], 1, 2]):
        expected = fit.params["mconst"] + fit.params["x"] * np.array(scenario)
        np.testing.assert_allclose(fit.predict(3, {"x": scenario})["mean"], expected)
    lags = np.column_stack([x[3:], x[:-3]])
    fit = arx(DATA["y"].to_numpy()[3:40], mxreg=lags[:37])
    expected = fit.params.iloc[0] + lags[37:] @ fit.params.iloc[1:]
    np.testing.assert_allclose(fit.predict(8, newmxreg=lags[37:])["mean"], expected)


CALENDARS = [
    QUARTERS,
    pd.Index(range(1950, 1950 + N)),
    pd.date_range("2001-01-31", periods=N, freq="ME"),
    pd.date_range("2001-01-05", periods=N, freq="7D"),
    pd.date_range("2001-01-01", periods=N, freq="SMS"),
]


@settings(quick, max_examples=20)
@given(index=st.sampled_from(CALENDARS), first=st.integers(2, 30), length=st.integers(1, 10))
@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_absent_dates_are_the_same_as_empty_rows(index, first, length):
    t = np.arange(N)
    data = DATA.assign(y=DATA["y"] + t + 2 * np.maximum(t - 15, 0)).set_axis(index)
    gapped = data.drop(index[first : first + length])
    options = {"tis": True, "dis": {"fade": lambda age: 0.7**age}, "search": "direct"}
    fits = [
        isat("y ~ trend()", d, missing="drop", **options) for d in (gapped, gapped.reindex(index))
    ]
    pd.testing.assert_series_equal(fits[0].params, fits[1].params)
    np.testing.assert_allclose(fits[0].predict(3), fits[1].predict(3))


@pytest.mark.parametrize(
    "years", [[*range(1800, 1950, 10), *range(1950, 1958)], [1900, 1901, 1905, 1912, 1914, 1930]]
)
def test_trends_follow_uneven_years(years):
    data = pd.DataFrame(
        {"y": 0.5 * np.array(years) + 1e-3 * DATA["y"].to_numpy()[: len(years)]}, years
    )
    for formula in ("y ~ trend()", "y ~ trend(y)"):
        fit = arx(formula, data)
        assert fit.params.iloc[1] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("options", [{"mxreg": "~ trend()"}, {"ar": 1}, {"tis": True}])
def test_counting_rows_on_uneven_dates_warns(options):
    days = np.random.default_rng(2).integers(1, 40, N).cumsum()
    y = DATA["y"].set_axis(pd.Timestamp("2000-01-01") + pd.to_timedelta(days, "D"))
    with pytest.warns(DataWarning, match="count rows and not time"):
        assert isat(y, **options).notes


@pytest.mark.parametrize("freq", ["SMS", "SME", "SMS-16"])
def test_dates_twice_a_month_keep_their_days(freq):
    dates = pd.DatetimeIndex(pd.date_range("2001-01-01", periods=N + 30, freq=freq).tolist())
    assert arx(DATA["y"].set_axis(dates[:N]), ar=1).predict(30).index.tolist() == dates[N:].tolist()


def test_the_path_of_a_trend_follows_its_breaks():
    data = DATA.assign(y=0.1 * DATA["y"] + np.maximum(np.arange(N) - 24, 0))
    for trend, slope in (("trend()", 1), ("trend(y)", 4)):
        fit = isat(f"y ~ {trend}", data, tis=True, sis=False, refine=True)
        ends = fit.coef_path(trend)["coef"].iloc[[0, -1]]
        np.testing.assert_allclose(ends, [0, slope], atol=0.05)
        assert isattest(fit, mxfull=trend).path.iloc[-1, 0] == pytest.approx(slope, abs=0.05)


def test_a_users_estimator_is_told_its_rows():
    z = DATA["x"].to_numpy()[::-1, None] + np.random.default_rng(3).normal(size=(N, 2))

    def two_stage(y, x, names, rows):
        return gmm(y, x, np.hstack([x[:, [name != "x" for name in names]], z[rows]]))

    fit = arx("y ~ x", DATA[::-1], ar=[1, 2], user_estimator=two_stage)
    y = DATA["y"].to_numpy()
    exogenous = np.column_stack([np.ones(N - 2), y[1:-1], y[:-2]])
    x = np.column_stack([exogenous, DATA["x"][2:]])
    np.testing.assert_allclose(
        fit.params, gmm(y[2:], x, np.hstack([exogenous, z[::-1][2:]])).params
    )
