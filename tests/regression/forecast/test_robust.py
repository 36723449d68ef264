"""Forecasts after a young break, episodes of outliers, and tests between forecasts."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pygets import InferenceWarning, PygetsError, arx, datasets, isat
from pygets.regression.forecast.robust import Scenarios
from tests.cases import load

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
N, AHEAD = 120, 4
NOISE, X = np.random.default_rng(3).normal(size=(2, N + AHEAD))


def shifted(age, size=8.0):
    y = NOISE + X + size * (np.arange(N + AHEAD) >= N - age)
    frame = pd.DataFrame({"y": y, "x": X}, pd.period_range("2000-01", periods=len(y), freq="M"))
    return frame[:N], frame[N:]


def level(forecast):
    return (forecast["mean"] - X[N:]).mean()


@pytest.mark.parametrize("options", [{"refine": True}, {"iis": True, "errors": "auto"}])
@pytest.mark.parametrize(("age", "lasts"), [(1, False), (3, False), (9, True), (40, True)])
def test_a_shift_is_believed_once_it_has_lasted(options, age, lasts):
    past, later = shifted(age)
    forecast = isat("y ~ x", past, **options).predict(later, robust=True, n_sim=300, seed=1)
    assert level(forecast) == pytest.approx(8 * lasts, abs=1.5)
    assert (forecast["upper_95"] - X[N:] > 8).all()
    assert (forecast["lower_95"] - X[N:] < 0).all() or lasts


def test_a_shift_that_no_search_caught_is_followed():
    past, later = shifted(12, size=3.0)
    fit, told = arx("y ~ x", past), arx("y ~ x", past, mxreg=np.arange(N) >= N - 12)
    assert level(fit.predict(later)) < 0.5
    assert level(fit.predict(later, robust=True)) == pytest.approx(
        told.params.iloc[[0, 2]].sum(), abs=0.5
    )


def test_with_nothing_recent_it_is_the_full_forecast_at_the_recent_spread():
    past, later = shifted(60)
    fit = isat("y ~ x", past, refine=True)
    robust, full = (fit.predict(later, uncertainty="full", robust=b, seed=1) for b in (True, False))
    assert robust["mean"].equals(full["mean"])
    recent = max(np.mean(fit.std_resid[-12:] ** 2) ** 0.5, 1)
    assert_allclose(
        np.ptp(robust.to_numpy(), axis=1), recent * np.ptp(full.to_numpy(), axis=1), 0.03
    )


def test_levels_are_the_robust_changes_added_up():
    past, later = (frame.assign(c=frame["y"].cumsum()) for frame in shifted(3))
    fit = isat("d(c) ~ x", past, ar=1)
    changes, levels = (fit.predict(later[["x"]], robust=True, levels=b) for b in (False, True))
    assert_allclose(levels["mean"], past["c"].iloc[-1] + changes["mean"].cumsum())
    assert levels["mean"].between(levels["lower_95"], levels["upper_95"]).all()


def test_it_needs_only_the_regressors_that_the_fit_needs():
    past, later = shifted(3)
    past = past.assign(z=8.0 * (np.arange(N) >= N - 3) + NOISE[::-1][:N])
    fit = isat("y ~ x", past, uis="z", refine=True)
    assert "z" not in fit.params
    assert_allclose(
        *(
            fit.predict(robust=True, seed=1, **new)
            for new in ({"newdata": later}, {"newmxreg": X[N:]})
        )
    )


@settings(max_examples=10)
@given(st.integers(1, 30), st.floats(-1e3, 1e3), st.floats(-50, -0.1))
def test_it_follows_the_data_through_a_change_of_units(age, origin, scale):
    y = shifted(age)[0]["y"]
    own, moved = (
        isat(z, ar=1, search="direct").predict(3, robust=True, n_sim=9)
        for z in (y, origin + scale * y)
    )
    assert_allclose(moved["mean"], origin + scale * own["mean"], atol=1e-6)


def test_evaluate_and_backtest_score_what_predict_gives():
    past, later = shifted(3)
    fit = isat("y ~ x", past, refine=True)
    expected = fit.predict(later, robust=True)["mean"]
    assert_allclose(fit.evaluate(later, robust=True).forecasts["robust"], expected)
    test = isat("y ~ x", pd.concat([past, later]), refine=True).backtest(
        later.index[0], AHEAD, robust=True
    )
    assert_allclose(test.forecasts.loc[past.index[-1], "robust"], expected)
    assert "robust" in [line.get_label() for line in test.plot().axes[0].lines]


def test_the_figure_shows_both_scenarios():
    past, later = shifted(3)
    fit = isat("y ~ x", past, refine=True)
    lines = {
        line.get_label(): line.get_ydata()
        for line in fit.plot_forecast(later, robust=True).axes[0].lines
    }
    assert_allclose(lines["if the break lasts"], fit.predict(later)["mean"])
    assert_allclose(lines["if it passes"], arx("y ~ x", past[:-3]).predict(newmxreg=X[N:])["mean"])


@pytest.mark.parametrize(
    ("age", "options"),
    [(1, {"iis": True, "sis": False}), (1, {}), (4, {}), (4, {"sis": False, "tis": True})],
)
def test_a_forecast_that_leans_on_the_last_rows_warns(age, options):
    past, later = shifted(age)
    with pytest.warns(InferenceWarning, match="robust=True"):
        isat("y ~ x", past, refine=True, **options).predict(later)


def test_old_breaks_and_robust_forecasts_do_not_warn():
    (old, young), later = (
        (isat("y ~ x", shifted(a)[0], refine=True) for a in (30, 2)),
        shifted(0)[1],
    )
    with warnings.catch_warnings(action="error"):
        assert level(old.predict(later)) > level(young.predict(later, robust=True))


def test_a_variance_forecast_cannot_be_robust():
    with pytest.raises(PygetsError, match="applies to the mean"):
        arx(NOISE, arch=1).predict(spec="variance", robust=True)


@pytest.mark.parametrize("rebound", [[30, 30], [10] * 6])
def test_a_rebound_is_never_drawn_without_its_slump(rebound):
    changes = NOISE[:N].copy()
    changes[60 : 61 + len(rebound)] += [-60, *rebound]
    fit = isat("d(y) ~ 1", {"y": changes.cumsum()}, iis=True, refine=True)
    tails = fit.predict(12, levels=True, uncertainty="full", probs=[0.002, 0.998], seed=1)
    low, high = tails.iloc[-1, 1:] - tails["mean"].iloc[-1]
    assert low < -50
    assert high < 15  # four standard deviations of twelve ordinary changes


@pytest.mark.parametrize("start", [1900, 1950, 1961])
def test_diebold_mariano_as_in_r(start):
    tests = arx("flow ~ 1", datasets.load("nile")).backtest(start, 5).tests.loc["random_walk"]
    cases = pd.DataFrame(load("diebold_mariano")).set_index(["start", "horizon"]).loc[start]
    assert_allclose(tests.loc[cases.index], cases[["statistic", "pvalue"]], rtol=1e-9)


def test_equal_forecasts_have_no_test():
    test = isat(NOISE, refine=True).backtest(N - 4)
    assert test.tests["pvalue"].isna().tolist() == [True, False]


@pytest.mark.parametrize("row", [20, 38])
def test_an_exact_fit_has_a_finite_band(row):
    fit = isat(1 + 4.0 * (np.arange(40) == row), iis=True, search="direct")
    assert_allclose(fit.predict(2, robust=True, seed=1)["mean"], 1)
    assert np.isfinite(fit.predict(2, uncertainty="full", seed=1)).all(axis=None)


def test_a_step_with_long_evidence_is_not_doubted():
    fit = isat("flow ~ 1", datasets.load("nile"), iis=True, errors="auto")
    assert fit.predict(15, robust=True)["mean"].equals(fit.predict(15)["mean"])


def test_an_old_fading_shock_stays_in_the_model_that_doubts_a_young_step():
    frame, age = shifted(4)[0], np.arange(N) - 40.0
    frame = frame.assign(y=frame["y"] + 25 * 0.85**age * (age >= 0))
    fit = isat("y ~ x", frame, iis=True, errors={"ar": 0, "decay": True})
    assert fit.indicators["kind"].tolist() == ["sis", "decay"]
    passes = Scenarios.of(fit).passes.params
    assert "sis2009-09" not in passes
    assert passes["decay2003-05"] == pytest.approx(25, abs=2)
