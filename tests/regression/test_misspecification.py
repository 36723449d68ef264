"""The battery against statsmodels, gretl and plain auxiliary regressions."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats import diagnostic

from pygets import InferenceWarning, PygetsError, SelectionWarning, arx, datasets, getsm, iim, isat

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # statsmodels' tuples
MACRO, NILE = datasets.load("us_macro"), datasets.load("nile")
OFF = {"ar_ljungb": None, "arch_ljungb": None}


def row(tests, name):
    return tests.loc[name, ["statistic", "pvalue"]].tolist()


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0, 1e4]))
def test_the_f_tests_equal_statsmodels(seed, lags, level):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.normal(size=70), "z": rng.normal(size=70).cumsum()})
    data["y"] = data.x + rng.standard_t(4, 70)
    tests = arx("y ~ x + z", data + level).misspecification(lags)
    fit = sm.OLS(data.y, sm.add_constant(data[["x", "z"]])).fit()
    squares = np.column_stack([fit.model.exog, data[["x", "z"]] ** 2])
    reset = diagnostic.linear_reset(fit, power=3, use_f=True)
    assert_allclose(row(tests, "AR"), list(diagnostic.acorr_breusch_godfrey(fit, lags))[2:4], 1e-6)
    assert_allclose(row(tests, "ARCH"), list(diagnostic.het_arch(fit.resid, lags))[2:4], 1e-6)
    assert_allclose(row(tests, "Hetero"), diagnostic.het_breuschpagan(fit.resid, squares)[2:], 1e-6)
    assert_allclose(row(tests, "RESET"), [reset.fvalue, reset.pvalue], 1e-6)
    assert tests.loc["AR", ["df", "df_resid"]].tolist() == [lags, 67 - lags]


@pytest.mark.parametrize(
    ("series", "expected"),
    [  # gretl 2022c: normtest --dhansen
        (MACRO["unemp"], [22.6782684446, 1.189807159e-05]),
        (NILE["flow"], [2.6161894710, 0.270334625]),
        (NILE["flow"][:12], [0.9024238912, 0.6368558491]),
    ],
)
def test_normality_equals_gretl(series, expected):
    assert_allclose(row(arx(series).misspecification(), "Normality"), expected, 1e-8)


def test_the_lags_follow_the_frequency():
    monthly = datasets.load("elnino")
    fits = [arx(NILE), arx(MACRO["infl"]), arx(monthly), arx(monthly[:13])]
    found = [fit.misspecification()["df"][:2].tolist() for fit in fits]
    assert found == [[2, 1], [5, 4], [13, 12], [3, 3]]


def test_an_impulse_is_a_row_left_out():
    data = MACRO.reset_index(drop=True)[["infl", "unemp"]]
    wild = data.assign(infl=data.infl + 500 * data.index.isin([20, 90]))
    with_impulses = arx("infl ~ unemp", wild, mxreg=iim(wild, [21, 91]).to_numpy())
    without = arx("infl ~ unemp", data.drop([20, 90]).reset_index(drop=True))
    tests = ["Normality", "Hetero", "RESET"]
    found = with_impulses.misspecification()
    assert_allclose(found.loc[tests], without.misspecification().loc[tests], 1e-6)
    assert found["pvalue"].notna().all()


def test_a_test_with_nothing_to_test_is_missing():
    tests = arx("flow ~ 1", NILE).misspecification()
    assert tests["pvalue"].isna().tolist() == [False, False, False, True, True]
    assert isat("flow ~ 1", NILE).misspecification()["pvalue"].isna().sum() == 1


def test_a_weighted_fit_is_tested_on_its_scaled_rows():
    root = MACRO["pop"] ** 0.5
    scaled = arx(root * MACRO.infl, mc=False, mxreg={"one": root, "x": root * MACRO.unemp})
    weighted = arx("infl ~ unemp", MACRO, weights="pop")
    tests = weighted.misspecification()
    assert_allclose(tests[:3], scaled.misspecification()[:3], 1e-6)
    powers = arx("infl ~ unemp + I(unemp^2) + I(unemp^3)", MACRO, weights="pop")
    reset = powers.wald_test([f"{name} = 0" for name in powers.params.index[2:]])
    squares = arx("e2 ~ unemp + I(unemp^2)", MACRO.assign(e2=weighted.std_resid**2))
    assert_allclose(tests["statistic"][3:], [squares.to_statsmodels().fvalue, reset.statistic])


def test_selection_can_be_held_to_the_battery():
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    errors = rng.permutation(stats.norm.ppf((np.arange(200) + 0.5) / 200))
    data = pd.DataFrame({"x": x, "square": x * x, "y": 2 * x + 0.25 * x * x + errors})
    general = arx("y ~ x + square", data)
    assert "square" not in getsm(general, t_pval=1e-12, **OFF).params
    held = getsm(general, t_pval=1e-12, misspecification=0.01, **OFF)
    assert "square" in held.params
    assert held.misspecification()["pvalue"].min() > 0.01
    with pytest.warns(SelectionWarning, match=r"RESET, p = .*misspecification=None"):
        getsm("y ~ x", data, misspecification=True, **OFF)


def test_the_figure_has_four_panels_and_the_right_correlogram():
    fit = arx("flow ~ 1", NILE)
    panels = fit.plot_residuals(lags=5).axes
    heights = [bar.get_height() for bar in panels[1].containers[0]]
    assert len(panels) == 4
    assert_allclose(heights, sm.tsa.acf(fit.resid, nlags=5)[1:])


def test_what_cannot_be_tested_is_refused():
    with pytest.raises(PygetsError, match="allows 49"):
        arx(NILE).misspecification(10**9)
    with pytest.raises(PygetsError, match="least squares"):
        arx(NILE, user_estimator=lambda y, x: sm.OLS(y, x).fit()).misspecification()
    with pytest.warns(InferenceWarning), pytest.raises(PygetsError, match="exact"):
        arx([2.0, 4, 6, 10], mxreg=[1, 2, 3, 5]).misspecification()


def test_lags_in_a_formula_warn_when_the_longer_test_rejects():
    rng = np.random.default_rng(0)
    y = rng.normal(size=300)
    for t in range(4, 300):
        y[t] += 0.5 * y[t - 4]
    data = pd.DataFrame({"y": y})
    with pytest.warns(InferenceWarning, match=r"Ljung-Box AR\(4\)"):
        general = arx("y ~ L(y, 1:3)", data)
    with pytest.warns(InferenceWarning, match=r"ar_ljungb=\(4, 0.025\)"):
        general.gets(arch_ljungb=None)
    assert arx("y ~ L(y, 1:4)", data).notes == ()


def test_autocorrelation_that_volatility_explains_comes_with_a_warning():
    rng, scale = np.random.default_rng(0), np.where(np.arange(120) < 30, 4, 1)
    unwarned = []
    for _ in range(60):
        fit = arx(scale * rng.normal(size=120))
        with warnings.catch_warnings(record=True, action="always") as caught:
            rejects = fit.misspecification(5).loc["AR", "pvalue"] <= 0.05
        unwarned += [not caught] * bool(rejects)
    assert len(unwarned) > 10
    assert sum(unwarned) <= 6
    with warnings.catch_warnings(action="error"):
        assert arx(MACRO["unemp"]).misspecification().loc["AR", "pvalue"] < 1e-9
