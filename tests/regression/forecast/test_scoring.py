"""`evaluate` and `backtest`, against statsmodels and against loops written out by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pygets import DataWarning, InferenceWarning, PygetsError, arx, getsm, isat

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")

rng = np.random.default_rng(5)
ALL = pd.DataFrame(rng.normal(size=(60, 3)), pd.period_range("1990", periods=60, freq="Q"))
ALL.columns = ["y", "x", "z"]
ALL["y"] += ALL["x"] + 0.3 * ALL["z"]
ALL["c"] = np.exp(np.cumsum(0.01 * ALL["y"]))
ALL["w"] = rng.uniform(1, 4, 60)
PAST, NEW = ALL.iloc[:52], ALL.iloc[52:]
SHIFTED = ALL.assign(y=ALL["y"] + 7 * (np.arange(60) >= 55), late=1.0 * (np.arange(60) == 57))


def test_one_step_forecasts_know_the_outcomes_and_dynamic_ones_do_not():
    fit, growth = arx("d(log(c)) ~ x + L(log(c))", PAST, ar=1, ewma=3), np.log(ALL["c"]).diff()
    lags = [growth.shift(), growth.shift().rolling(3).mean(), ALL["x"], np.log(ALL["c"]).shift()]
    expected = (fit.params.iloc[0] + np.column_stack(lags) @ fit.params.iloc[1:])[52:]
    check = fit.evaluate(NEW)
    assert_allclose(check.forecasts["actual"], growth[52:])
    assert_allclose(check.forecasts["one_step"], expected)
    assert_allclose(check.forecasts["dynamic"], fit.predict(NEW[["x"]])["mean"])
    errors = growth[52:] - expected
    assert_allclose(
        check.accuracy.loc["one_step"], [(errors**2).mean() ** 0.5, errors.abs().mean()]
    )
    assert check.accuracy.index.tolist() == ["one_step", "dynamic"]
    assert len(check.plot().axes[0].lines) == 4


@pytest.mark.parametrize("weights", [None, "w"])
def test_chows_test_is_the_f_test_of_a_dummy_for_each_later_row(weights):
    x = np.column_stack([np.ones(60), ALL["x"], np.eye(60)[:, 52:]])
    wls = sm.WLS(ALL["y"], x, weights=ALL["w"] if weights else 1.0).fit()
    expected = wls.f_test(np.eye(10)[2:])
    chow = arx("y ~ x", PAST, weights=weights).evaluate(ALL).chow
    assert_allclose(chow, [expected.fvalue, 8, 50, expected.pvalue])


def test_a_series_model_takes_a_series_or_numbers():
    fit = arx(PAST["y"], ar=1)
    for later in (NEW["y"], NEW["y"].rename(None), NEW["y"].to_numpy(), NEW):
        assert_allclose(fit.evaluate(later).forecasts["actual"], NEW["y"])
    with pytest.raises(PygetsError, match="no values of y"):
        fit.evaluate(NEW[["x", "z"]])
    with pytest.warns(DataWarning, match="missing at 2003Q3"):
        assert fit.evaluate(NEW["y"].mask(NEW.index == "2003Q3")).chow.df == 6


def test_a_rejection_after_impulses_is_doubted():
    past = PAST.assign(y=PAST["y"] + 9 * (np.arange(52) == 20))
    with pytest.warns(InferenceWarning, match="outliers"):
        check = isat("y ~ x", past, iis=True, sis=False).evaluate(SHIFTED[52:])
    assert "is rejected" in " ".join(str(check).split())


def test_figures_draw_the_outcomes_when_they_are_known():
    fit = arx("d(log(c)) ~ x", PAST)
    lines = fit.plot_forecast(NEW, levels=True, n_sim=50).axes[0].lines
    assert_allclose(lines[-1].get_ydata(), NEW["c"])
    assert len(fit.plot_forecast(NEW[["x"]], n_sim=50).axes[0].lines) == len(lines) - 1


CALLS = {
    "arx": lambda data: arx("y ~ x + L(y)", data, weights="w"),
    "getsm": lambda data: getsm(arx("y ~ x + z + w", data, ar=[1, 2]), keep="w", t_pval=0.2),
    "getsm with arch": lambda data: getsm(arx("y ~ x + z", data, arch=1), misspecification=0.001),
    "isat": lambda data: isat("y ~ x", data, ar=1, iis=True, t_pval=0.005),
    "isat with more": lambda data: isat(
        "y ~ x", data, mis=True, uis="~ z", weights="w", refine=True
    ),
    "errors": lambda data: isat("y ~ x", data, errors={"ar": 1}),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_backtest_is_the_same_call_on_each_past(call):
    forecasts = call(SHIFTED).backtest(start="2003Q4", n_ahead=2).forecasts
    assert len(forecasts) == 9
    for nobs in (55, 58):
        own = forecasts.loc[ALL.index[nobs - 1]]
        later = SHIFTED.iloc[nobs : nobs + 2]
        expected = call(SHIFTED.iloc[:nobs]).predict(later.drop(columns="y"))["mean"]
        assert_allclose(own["model"], expected)
        assert own["date"].tolist() == later.index.tolist()
        assert_allclose(own["actual"], later["y"])
        assert_allclose(own["random_walk"], SHIFTED["y"].iloc[nobs - 1])


def test_a_backtest_scores_the_model_without_indicators():
    test = isat("y ~ x + late", SHIFTED).backtest("2003Q4")
    errors = []
    for nobs in range(55, 60):
        plain = sm.OLS.from_formula("y ~ x" + " + late" * (nobs > 57), SHIFTED[:nobs])
        errors.append((SHIFTED["y"] - plain.fit().predict(SHIFTED)).iloc[nobs])
    expected = [np.sqrt(np.mean(np.square(errors))), np.mean(np.abs(errors)), 5]
    assert_allclose(test.accuracy.loc[("no_indicators", 1)], expected)
    assert "times that without indicators" in " ".join(str(test).split())
    assert_allclose(test.plot().axes[1].lines[1].get_ydata(), np.cumsum(np.square(errors)))


def test_a_backtest_refuses_what_it_cannot_repeat():
    fit = isat("y ~ x", SHIFTED)
    for refused, message in (
        (lambda: isat("y ~ x", SHIFTED, blocks=[range(1, 30)]).backtest(), "whole sample"),
        (lambda: fit.backtest("1990Q3"), "1993Q1 or later"),
        (lambda: fit.backtest("2030Q1"), "not in the sample"),
    ):
        with pytest.raises(PygetsError, match=message):
            refused()
    with pytest.warns(InferenceWarning, match="whole sample"):
        arx("y ~ I(x > mean(x))", ALL).backtest("2004Q3")
