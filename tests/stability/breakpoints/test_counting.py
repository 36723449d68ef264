"""Bai and Perron's tests, fixed coefficients and HAC intervals."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from pygets import InferenceWarning, PygetsError, breakpoints, datasets, supwald_critical_value
from pygets.stability.breakpoints.partitions import (
    StackedSamples,
    admissible_edges,
    best_partitions,
    quick_partitions,
)
from pygets.stability.breakpoints.significance import limit_draws
from pygets.stability.breakpoints.supf import f_statistic
from tests.cases import cases

pytestmark = pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")
ROWS = np.arange(100)
E, X = np.random.default_rng(0).standard_normal((2, 100))
SPELL = (ROWS >= 35) & (ROWS < 65)


def recorded(case):
    options = {name: case[name] for name in ("fixed", "trim", "max_breaks")}
    data = datasets.load(case["data"]).reset_index(drop=True)
    return breakpoints(case["formula"], data, n_breaks=2, **options)


@cases("mbreaks", lambda case: case["id"] != "level_only")
def test_statistics_match_mbreaks(case):
    result = recorded(case)
    assert result.break_dates == case["two_breaks"]["dates"]
    assert result.rss[2] == pytest.approx(case["two_breaks"]["rss"])
    for vcov_type in ("hac", "ordinary"):
        sup, following = case[vcov_type].values()
        found = result.tests(vcov_type=vcov_type, n_boot=0)["statistic"].fillna(0)
        assert_allclose(found, [*sup, max(sup), *following], rtol=1e-7)


@cases("mbreaks", lambda case: case["id"] == "level_only")
def test_fixed_coefficients_escape_the_local_minimum_of_mbreaks(case):
    result, data = recorded(case), datasets.load(case["data"])
    rows = np.arange(len(data))
    steps = rows[:, None] >= result.break_dates
    plain = sm.OLS(data["infl"], np.c_[sm.add_constant(data["unemp"]), steps]).fit()
    assert result.rss[2] == pytest.approx(plain.ssr) and plain.ssr < case["two_breaks"]["rss"] - 1
    assert_allclose(result.params["unemp"], plain.params.iloc[1])
    assert_allclose(result.bse["unemp"], plain.bse.iloc[1] * np.sqrt(plain.df_resid / len(data)))
    assert_allclose(result.resid, plain.resid, atol=1e-9)
    found = result.tests(n_boot=0)["statistic"]
    assert_allclose(found[["supF(1)", "supF(3)"]], case["hac"]["supF"][::2])


@pytest.mark.parametrize(
    ("formula", "trim", "expected"),
    [
        ("realint ~ 1", 0.1, [[85, 87, 91], [100, 109, 111]]),
        ("infl ~ unemp", 0.15, [[55, 58, 59], [99, 100, 105]]),
    ],
)
def test_hac_intervals_match_strucchange(formula, trim, expected):
    """Its confint, with vcov. = function(x, ...) sandwich::kernHAC(x, prewhite = 1, ...)."""
    data = datasets.load("us_macro").reset_index(drop=True)
    found = breakpoints(formula, data, trim=trim, n_breaks=2).conf_int(vcov_type="hac")
    assert found.to_numpy()[:, :3].tolist() == expected


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(0, 1))
def test_many_samples_at_once_are_each_dated_and_tested_as_one(seed, q, fixed):
    data = np.random.default_rng(seed).standard_normal((3, 40, 1 + q + fixed))
    samples = StackedSamples(*np.split(data, [1, 1 + q], axis=2))
    together = quick_partitions(samples, admissible_edges(40, 8, 40), 8, 3)
    for b in range(3):
        one = samples.take(np.array([b]))
        for many, alone in zip(together, best_partitions(one, 8, 3)[0][1:], strict=True):
            assert many[b].tolist() == alone[0].tolist()
            assert_allclose(f_statistic(samples, many, "hac")[b], f_statistic(one, alone, "hac"))


@given(st.integers(10, 3000), st.floats(0.01, 0.49))
def test_a_grid_holds_as_many_breaks_as_the_rows(n, trim):
    size = max(int(trim * n), 2)
    edges = admissible_edges(n, size, 200)
    assert {*range(size, n - size + 1, size)} <= {*edges.tolist()} and len(edges) < 320
    assert min(edges[1], n - edges[-2]) >= size


def test_fixed_coefficients_find_the_best_of_all_dates():
    y, trend = E[:40] + 2 * (ROWS[:40] // 12 == 1), ROWS[:40] + 3 * X[:40]
    rss = {
        dates: sm.OLS(y, np.c_[trend, ROWS[:40, None] >= [0, *dates]]).fit().ssr
        for dates in itertools.combinations(range(8, 33), 2)
        if dates[1] - dates[0] >= 8
    }
    result = breakpoints(y, mxreg={"t": trend}, fixed="t", trim=0.2, n_breaks=2)
    assert tuple(result.break_dates) == min(rss, key=rss.get)


def test_the_limit_has_the_published_and_the_exact_critical_values():
    values = np.quantile(limit_draws(3, 0.15, 5), 0.95, axis=1)
    assert values[0] == pytest.approx(supwald_critical_value(0.05, 3), rel=0.03)
    # Bai and Perron's table, as mbreaks holds it, is from a grid and so a little below the limit.
    assert_allclose(values / [13.98, 11.99, 10.39, 9.05, 7.46], 1.03, atol=0.03)


def test_the_real_interest_rate_has_bai_and_perrons_three_breaks():
    result = breakpoints(datasets.load("real_interest").iloc[:, 0], n_breaks="sequential")
    found = result.tests()["statistic"][["supF(1)", "supF(2)", "supF(3)", "supF(2|1)", "supF(3|2)"]]
    assert_allclose(found, [57.91, 43.01, 33.32, 33.93, 14.725], atol=0.005)
    assert list(map(str, result.break_dates)) == ["1966Q4", "1972Q3", "1980Q3"]


def test_the_sequence_finds_a_shift_and_its_reversal():
    result = breakpoints(E + 2 * SPELL, n_breaks="sequential")
    assert_allclose(result.break_dates, [35, 65], atol=2)
    assert result.tests().equals(breakpoints(E + 2 * SPELL).tests())
    assert "supF(3|2)" in str(result) and "HAC interval" in str(result)


def test_bic_warns_of_persistence_and_its_remedy_finds_no_break():
    y = lfilter([1], [1, -0.85], E)
    with pytest.warns(InferenceWarning, match='autocorrelated.*n_breaks="sequential"'):
        assert breakpoints(y).n_breaks > 1
    with warnings.catch_warnings(action="error"):
        assert breakpoints(y, n_breaks="sequential").n_breaks == 0
        assert breakpoints(E + 3 * SPELL).n_breaks == 2


def test_long_samples_lags_and_fixed_dummies_are_tested():
    rng = np.random.default_rng(1)
    rows, (x, e) = np.arange(450), rng.standard_normal((2, 450))
    y = lfilter([1], [1, -0.5], x * (1 + (rows >= 200)) + e)
    df = pd.DataFrame({"y": y, "x": x, "war": 1.0 * (rows < 30)})
    result = breakpoints("y ~ L(y) + x + war", df, fixed=["war", "L(y)"], max_breaks=2)
    pvalues = result.tests(n_boot=19)["pvalue"]
    assert pvalues["UDmax"] == 0.05 < pvalues["supF(2|1)"]


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_the_tests_ignore_the_units_of_the_response(scale):
    moved, plain = (breakpoints((E + SPELL + 1e6) * s).tests(n_boot=19) for s in (scale, 1))
    assert_allclose(moved, plain, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "asked", "message"),
    [
        ({"fixed": "z"}, {}, "fixed has 'z'"),
        ({"fixed": ["mconst", "x"]}, {}, "Leave one out of fixed"),
        ({"n_breaks": "aic"}, {}, "sequential"),
        ({"mxreg": {"x": 1.0 * SPELL}}, {}, r"Pass fixed=\['x'\]"),
        ({"trim": 0.05}, {}, "needs regimes of 7 rows"),
        ({}, {"vcov_type": "white"}, "ordinary"),
        ({}, {"n_boot": -1}, "n_boot"),
    ],
)
@pytest.mark.filterwarnings("ignore::pygets.DataWarning")
def test_refusals_name_the_remedy(options, asked, message):
    with pytest.raises(PygetsError, match=message):
        breakpoints(E, **{"mxreg": {"x": X}} | options).tests(**asked)
