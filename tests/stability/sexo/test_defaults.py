"""The default marginal models, and the corrections for errors that are not normal white noise."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox

from pygets import InferenceWarning, PygetsWarning, isat, sexo_test
from pygets.stability.lags import choose_lags
from pygets.stability.sexo.correction import local_variances
from tests.stability.sexo.test_sexo import indicator_columns
from tests.stability.sexo.test_use import words

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
ROWS = np.arange(120)
QUARTERS = pd.period_range("1990Q1", periods=120, freq="Q")
V, E = np.random.default_rng(0).standard_normal((2, 120))
SHIFTED = V + 4 * (ROWS >= 90)
SPELL = np.where((ROWS >= 50) & (ROWS < 80), 4, 1)


def run(z, errors=E, formula="y ~ z", **options):
    return sexo_test(formula, pd.DataFrame({"y": z + errors, "z": z}, QUARTERS), **options)


def regressors(result):
    fit = result.marginals["z"]
    return [name for name in fit.params.index if name not in fit.isnames]


@pytest.mark.parametrize(
    ("z", "lags"),
    [
        (SHIFTED, []),
        (V + 30 * (ROWS >= 40) - 30 * (ROWS >= 80), []),
        (V.cumsum(), ["ar1"]),
        (lfilter([1], [1, -1.3, 0.6], V), ["ar1", "ar2"]),
        (lfilter([1], [1, 0, 0, 0, -0.8], V), ["ar4"]),
    ],
    ids=["step", "huge steps", "walk", "cycle", "seasonal"],
)
def test_a_marginal_gets_the_lags_of_its_process(z, lags):
    assert regressors(run(z, marginal="lags")) == ["mconst", *lags]
    assert (
        regressors(run(z, marginal=0)) == regressors(run(z, method="hendry-santos")) == ["mconst"]
    )


def test_a_marginal_gets_seasonals_and_trend_but_no_event_dummy():
    z = SHIFTED + 0.2 * ROWS + 5 * (ROWS % 4 == 1)
    df = pd.DataFrame({"y": z + E, "z": z, "war": (ROWS > 20) & (ROWS < 40)}, QUARTERS)
    result = sexo_test("y ~ z + trend() + season() + war", df)
    by_hand = isat("z ~ trend() + season()", df, iis=True, t_pval=0.005, errors="auto")
    pd.testing.assert_series_equal(result.marginals["z"].params, by_hand.params)


def test_a_gap_in_the_dates_rules_out_lags_but_not_the_test():
    df = pd.DataFrame({"y": V.cumsum() + E, "z": V.cumsum()}, QUARTERS).drop(QUARTERS[50])
    assert regressors(sexo_test("y ~ z", df)) == ["mconst"]


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(0, 8))
def test_one_lag_is_chosen_when_it_is_worth_its_price(seed, price):
    noise, lagged, x = np.random.default_rng(seed).standard_normal((3, 50, 1))
    y = (noise + 0.3 * lagged)[:, 0]
    gain = 49 * np.log(sm.OLS(y, x).fit().ssr / sm.OLS(y, np.c_[x, lagged]).fit().ssr)
    assert choose_lags(y, x, lagged, {3: price}) == [3] * bool(gain > price)


def test_clean_errors_get_the_ordinary_tests_and_no_warning():
    with warnings.catch_warnings(action="error"):
        result = run(SHIFTED, E + 4 * (ROWS >= 90))
    assert result.pvalue < 0.001 and result.tests.equals(
        run(SHIFTED, E + 4 * (ROWS >= 90), marginal=0).tests
    )


def added_and_kept(result, z):
    return indicator_columns(result.marginals["z"], ROWS + 1), sm.add_constant(z)


def test_autocorrelated_errors_give_the_gls_test():
    errors = lfilter([1], [1, -0.6], E)
    result = run(SHIFTED, errors)
    added, x = added_and_kept(result, SHIFTED)
    y, large, apart = SHIFTED + errors, np.c_[x, added], np.abs(ROWS[:, None] - ROWS)

    def restricted(slope):
        fit = sm.GLS(y, large, sigma=slope**apart)
        volume = 119 * np.log(1 - slope**2) + np.linalg.slogdet(fit.wexog.T @ fit.wexog)[1]
        return (120 - large.shape[1]) * np.log(fit.fit().ssr) + volume

    (slope,) = result._tested.faults.ar
    assert restricted(slope) < min(restricted(slope - 0.02), restricted(slope + 0.02))
    small, big = (sm.GLS(y, each, sigma=slope**apart).fit() for each in (x, large))
    assert_allclose((result.statistic, result.pvalue), big.compare_f_test(small)[:2])
    assert result.tests["pvalue_ordinary"].iloc[0] == run(SHIFTED, errors, robust=False).pvalue
    assert f"autoregression ({slope:.2f} at lag 1)" in words(result)


def test_steps_that_stood_in_for_autocorrelation_are_dropped():
    errors = lfilter([1], [1, -0.7], E) + 12 * (ROWS >= 30)
    fit = isat(SHIFTED + errors, mxreg={"z": SHIFTED}, refine=True, t_pval=0.005)
    dropped = fit.sexo_test()._tested.faults.dropped
    assert dropped and "sis31" in set(fit.isnames) - set(dropped)


def test_heavy_tails_give_the_test_on_normal_scores():
    errors = E + 9 * np.isin(ROWS, [10, 45]) - 9 * (ROWS == 70)
    result = run(SHIFTED, errors)
    added, x = added_and_kept(result, SHIFTED)
    scores = stats.norm.ppf((stats.rankdata(sm.OLS(SHIFTED + errors, x).fit().resid) - 0.5) / 120)
    expected = sm.OLS(scores, np.c_[x, added]).fit().compare_f_test(sm.OLS(scores, x).fit())
    assert_allclose((result.statistic, result.pvalue), expected[:2])
    assert "show heavy tails" in words(result)


@pytest.mark.parametrize("errors", [lfilter([1], [1, -0.6], E), E * SPELL])
def test_a_large_level_does_not_change_a_robust_test(errors):
    moved, plain = (run(SHIFTED + level, errors).tests["statistic"] for level in (1e9, 0))
    assert_allclose(moved, plain, rtol=1e-3)


def test_one_shared_outlier_among_normal_errors_still_rejects():
    assert run(V + 9 * (ROWS == 60), E + 20 * (ROWS == 60)).pvalue < 1e-6


def test_local_variances_follow_a_volatile_spell():
    variances = local_variances(E * SPELL)
    assert 8 < np.median(variances[SPELL > 1]) / np.median(variances[SPELL == 1]) < 32
    assert local_variances(E) is None and local_variances(E + 15 * (ROWS == 60)) is None


def test_a_common_volatile_spell_is_not_a_failure():
    draws = np.random.default_rng(1).standard_normal((10, 2, 120)) * SPELL
    pvalues = pd.DataFrame([run(v, e, marginal="lags").tests.iloc[0] for v, e in draws])
    assert (pvalues["pvalue"] <= 0.05).sum() <= 3 < 7 <= (pvalues["pvalue_ordinary"] <= 0.05).sum()


@pytest.mark.parametrize(
    ("z", "errors", "options", "message"),
    [
        (SHIFTED, E * SPELL + 9 * (ROWS >= 90), {}, "Weights mend most"),
        (SHIFTED, lfilter([1], [1, -0.9], E) + 30 * (ROWS >= 90), {}, "so strongly autocorr"),
        (
            SHIFTED,
            E * SPELL + 9 * (ROWS >= 90),
            {"marginal": 0},
            "changing variance.*With robust=True",
        ),
        (
            lfilter([1], [1, -1.6, 0.7], V) + 40 * (ROWS >= 90),
            E + 30 * (ROWS >= 90),
            {"marginal": 0},
            "only trace",
        ),
    ],
)
def test_a_doubtful_rejection_warns(z, errors, options, message):
    with pytest.warns(InferenceWarning, match=message):
        result = run(z, errors, **options)
    assert "verdict is doubtful" in words(result)
    assert 'Use errors="auto"' not in words(result)


def test_diagnostics_equal_statsmodels():
    result = run(V.cumsum())
    resid = result.marginals["z"].std_resid
    expected = [
        acorr_ljungbox(resid, [4])["lb_pvalue"].item(),
        acorr_ljungbox(resid**2, [1])["lb_pvalue"].item(),
        stats.jarque_bera(resid).pvalue,
    ]
    assert_allclose(result.diagnostics.loc["marginal", "z"], expected)
    assert result.diagnostics.index.tolist() == [("marginal", "z"), ("conditional", "y")]


def test_the_summary_prints_each_distinct_test_once():
    result = run(np.sin(ROWS**2) + 5 * (ROWS >= 90))
    labels = [
        line.split()[0] for line in str(result).split("ests:\n\n")[1].split("\n\n")[0].splitlines()
    ]
    assert labels == ["test", "F", "double-index"] and len(result.tests) == 8


def test_the_default_marginal_tells_shifts_from_persistence_and_never_warns():
    z = lfilter([1], [1, -0.5], V) + 5 * (ROWS >= 40) - 5 * (ROWS >= 80)
    by_hand = isat(pd.Series(z, QUARTERS), iis=True, t_pval=0.005, errors="auto")
    assert {"sis2000Q1", "sis2010Q1"} <= set(by_hand.isnames)
    assert_allclose(run(z).marginals["z"].params, by_hand.params)
    jumpy = np.random.default_rng(0).standard_t(2, 120).cumsum()
    with pytest.warns(PygetsWarning):
        isat(pd.Series(jumpy, QUARTERS), iis=True, t_pval=0.005, errors="auto")
    assert not any("arginal model" in note for note in run(jumpy).notes)


def test_a_series_that_no_error_model_suits_gets_lags():
    result = run(1.2**ROWS * (1 + V / 100))
    assert "No error model suits z" in words(result) and "ar1" in regressors(result)


def test_the_verdict_says_when_the_index_tests_disagree():
    dates = ROWS % 10 == 5

    def tested(effects):
        data = {"y": np.where(dates, effects, E), "w": V, "z": np.where(dates, 9, V)}
        return sexo_test("y ~ w", data, variables="z", robust=False)

    mixed, faint = tested(np.where(ROWS % 20 == 5, 4, -4)), tested(1)
    assert mixed.pvalue < 0.05 and "neither index test rejects" in words(mixed)
    assert faint.pvalue > 0.05 and "index test rejects (p-value 0.000" in words(faint)
    assert "disagree" not in words(tested(4)) + words(tested(0))
