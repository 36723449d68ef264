import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st

from pygets import PygetsError, datasets
from pygets.core.errors import DataWarning, InferenceWarning
from pygets.stability.breakpoints import breakpoints
from pygets.stability.breakpoints.dating import argmax_tail
from tests.cases import cases

NILE = datasets.load("nile")
E, X = np.random.default_rng(0).standard_normal((2, 60))
STEP = (np.arange(60) >= 30) * 1.0
Y = E + 4 * STEP


@pytest.mark.filterwarnings("ignore:Even with the breaks")
@cases("strucchange")
def test_dating_matches_strucchange(case):
    lags, expected = case["ar"], case["breakpoints"]
    result = breakpoints(case["y"], mxreg=case["x"], ar=range(1, lags + 1), trim=case["trim"])
    np.testing.assert_allclose(result.rss, expected["rss"], rtol=1e-9)
    np.testing.assert_allclose(result.bic, expected["bic"], rtol=1e-9)
    rows = [[date - 1 - lags for date in dates] for dates in result.partitions.values()]
    assert rows == expected["break_indices"]
    assert [date - 1 - lags for date in result.break_dates] == expected["bic_break_indices"]


@pytest.mark.filterwarnings("ignore::pygets.core.errors.InferenceWarning")
@cases("strucchange_confint")
def test_intervals_and_coefficients_match_strucchange(case):
    data = datasets.load(case["data"]).reset_index(drop=True)
    result = breakpoints(case["formula"], data, trim=case["trim"], n_breaks=case["n_breaks"])
    for alpha, expected in case["confint"].items():
        found = result.conf_int(float(alpha))[["lower", "break_date", "upper"]].astype(float)
        np.testing.assert_array_equal(found, np.clip(np.array(expected, float), 1, len(data)))
    np.testing.assert_allclose(result.params, case["params"], rtol=1e-8)
    np.testing.assert_allclose(result.bse, case["bse"], rtol=1e-8)


def test_argmax_distribution_has_the_published_quantiles():
    # Bai (1997): with equal variances, the two-sided 90% and 95% points are 7.7 and 11.0.
    assert argmax_tail(7.7, 1) == pytest.approx(0.05, abs=2e-4)
    assert argmax_tail(11.0, 1) == pytest.approx(0.025, abs=2e-4)
    assert argmax_tail(0, 3) + argmax_tail(0, 1 / 3) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::pygets.core.errors.DataWarning")
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), mc=st.booleans(), dummies=st.booleans())
def test_dating_equals_exhaustive_search(seed, mc, dummies):
    y, x, z = np.random.default_rng(seed).standard_normal((3, 26))
    # These are collinear within some segments, but only up to rounding.
    extra = (
        np.column_stack([x, np.where(np.arange(26) < 15, 0.3 * x, z)]) if dummies else x[:, None]
    )
    columns = np.column_stack([np.ones(26), extra]) if mc else extra
    rss = {
        (a, b): np.sum(
            (y[a:b] - columns[a:b] @ np.linalg.lstsq(columns[a:b], y[a:b], 1e-10)[0]) ** 2
        )
        for a, b in itertools.combinations(range(27), 2)
        if b - a >= 5
    }
    result = breakpoints(y, mxreg=extra, mc=mc, trim=0.2)
    for m in range(4):
        best, dates = min(
            (sum(rss.get(pair, np.inf) for pair in itertools.pairwise((0, *cuts, 26))), cuts)
            for cuts in itertools.combinations(range(5, 22), m)
        )
        assert (result.rss[m], result.partitions[m]) == (pytest.approx(best), list(dates))


@pytest.mark.parametrize("options", [{}, {"mxreg": X}, {"mxreg": X + 1e9}])
@pytest.mark.parametrize("y", [Y + 1e9, Y * 1e-9, E + 1e12 * STEP], ids=["level", "scale", "shift"])
def test_extreme_magnitudes_keep_the_date(y, options):
    assert breakpoints(y, **options).break_dates == [30]


def test_huge_shift_hides_no_small_one():
    y = E + 1e12 * STEP + 5 * (np.arange(60) >= 45)
    assert breakpoints(y).break_dates == [30, 45]


@pytest.mark.parametrize("y", [STEP, 0.1 + 0.7 * STEP + 0.3 * X, 1e9 + STEP + 0.3 * X])
def test_step_without_noise(y):
    result = breakpoints(y, mxreg=X)
    assert result.conf_int().to_numpy().tolist() == [[30, 30, 30, 31]]
    assert (result.bse == 0).all(axis=None)


def test_dummy_is_not_estimated_where_it_is_constant():
    crisis = ((np.arange(60) >= 40) & (np.arange(60) < 45)) * 1.0
    with pytest.warns(DataWarning, match="not estimated there: 'crisis'"):
        result = breakpoints(Y, mxreg={"crisis": crisis})
    assert result.break_dates == [30]
    assert result.params["crisis"].isna().tolist() == [True, False]


def test_no_break():
    wave = np.resize([1.0, 3.0], 60)
    result = breakpoints(wave)
    assert (result.break_dates, len(result.conf_int())) == ([], 0)
    assert result.params.iloc[0, 0] == pytest.approx(2)
    assert "Breaks: 0 (chosen by BIC)" in result.summary()
    assert len(result.plot().axes) == 2


def test_doubtful_intervals_warn():
    lopsided = breakpoints(np.where(STEP, 9 + 0.01 * E, E), n_breaks=1)
    with pytest.warns(InferenceWarning, match="no interval for 30"):
        assert lopsided.conf_int().loc[1].tolist() == [None, 30, None, 31]
    assert "no interval for 30" in lopsided.summary()
    with pytest.warns(InferenceWarning, match="cut at its end"):
        assert breakpoints(NILE, n_breaks=3).conf_int().loc[2, "upper"] == 1970


def test_result_on_the_nile():
    result = breakpoints(smf.ols("flow ~ 1", NILE).fit(), max_breaks=2)
    assert (result.break_dates, result.new_regime_dates) == ([1898], [1899])
    assert list(result.bic.index) == [0, 1, 2]
    assert result.fittedvalues[1898] == pytest.approx(NILE["flow"].loc[:1898].mean())
    assert (result.resid**2).sum() == pytest.approx(result.rss[1])
    assert "1898 (new regime from 1899)  1895 to 1902" in result.summary()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_plot_marks_the_break_and_keeps_names_as_text():
    series = pd.Series(NILE["flow"], name="$a_$ <b>")
    result = breakpoints(series)
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines[-1].get_xdata()[0] == 1898
    assert "<b>" not in result.summary().to_html()


def test_memory_grows_with_rows_not_their_square():
    y = np.random.default_rng(0).standard_normal(1000)
    breakpoints(y[:50])
    tracemalloc.start()
    breakpoints(y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 100 * len(y)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"trim": 0.6}, "trim must be"),
        (Y[:10], {}, "regimes of 1 of the 10 usable rows.*at least 2.*Raise trim to 0.201"),
        (Y[:4], {"trim": 0.4}, "Use more data"),
        (
            Y,
            {"n_breaks": 6},
            "60 rows and regimes of at least 9, the most .* is 5\\. Lower n_breaks or trim",
        ),
        (Y, {"n_breaks": 3, "max_breaks": 2}, "above max_breaks"),
        (Y, {"n_breaks": -1}, "n_breaks must be"),
        (Y, {"mc": False}, "Add a constant"),
        (Y, {"nbreaks": 1}, "Did you mean 'n_breaks'"),
        (np.resize(Y, 100_000), {}, "The limit is"),
    ],
)
def test_refusals(y, options, message):
    with pytest.raises(PygetsError, match=message):
        breakpoints(y, **options)


def test_a_partition_with_no_freedom_is_explained():
    message = r"dated is 2 \(3 would fit only with every regime at that length.*Lower n_breaks\.$"
    with pytest.raises(PygetsError, match=message):
        breakpoints([1, 1.2, 3.3, 3.1, 20, 21, 33, 32], trim=0.25, n_breaks=3)
