"""Levels, weights, error models and full uncertainty, against closed forms and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

from pygets import PygetsError, arx, isat
from pygets.regression.forecast.disturbances import absorbed_outliers

rng = np.random.default_rng(3)
ALL = pd.DataFrame(rng.normal(size=(88, 2)), pd.period_range("1990", periods=88, freq="Q"))
ALL.columns = ["x", "e"]
ALL["y"] = 1 + ALL["x"] + ALL["e"]
ALL["u"] = ALL["x"] + signal.lfilter([1], [1, -0.6, 0, 0, -0.5, 0.3], ALL["e"])
ALL["c"] = np.exp(np.cumsum(0.01 + 0.01 * ALL["e"]))
ALL["pop"] = rng.uniform(1, 9, 88)
PAST, NEW = ALL.iloc[:80], ALL.iloc[80:]
NORMAL = {"n_sim": 40_000, "innov": np.random.default_rng(1).normal(size=(8, 40_000))}


def test_levels_undo_the_response_on_every_path():
    fit, innov = arx("d(log(c)) ~ 1", PAST), NORMAL["innov"][:, :500]
    forecast = fit.predict(8, levels=True, probs=0.9, innov=innov, n_sim=500)
    drift, last = fit.params.iloc[0], PAST["c"].iloc[-1]
    paths = last * np.exp(np.cumsum(drift + fit.sigma * innov, axis=0))
    assert_allclose(forecast["mean"], last * np.exp(drift * np.arange(1, 9)))
    assert_allclose(forecast["q_0.9"], np.quantile(paths, 0.9, axis=1))


@pytest.mark.parametrize("formula", ["d(log(c), 4) ~ x", "I(100 * d(d(c))) ~ L(log(c))"])
def test_levels_give_back_the_forecast_and_ignore_the_outcomes(formula):
    fit = arx(formula, PAST)
    levels = fit.predict(NEW, levels=True)["mean"]
    again = arx(formula, ALL.assign(c=pd.concat([PAST["c"], levels])))
    assert_allclose((again.fittedvalues + again.resid)[-8:], fit.predict(NEW[["x"]])["mean"])


def test_levels_that_cannot_be_had_are_refused():
    with pytest.raises(PygetsError, match="cannot undo"):
        arx("abs(y) ~ 1", PAST).predict(2, levels=True)
    fit = arx("log(c / pop) ~ 1", PAST)
    with pytest.raises(PygetsError, match="values of 'pop'"):
        fit.predict(2, levels=True)
    assert_allclose(fit.predict(NEW, levels=True)["mean"], np.exp(fit.params.iloc[0]) * NEW["pop"])


def test_bands_use_the_future_weights():
    fit = arx("y ~ x", PAST, weights="pop")
    forecast = fit.predict(NEW, ci_levels=0.95, **NORMAL)
    deviation = np.sqrt(
        sm.WLS.from_formula("y ~ x", PAST, weights=PAST["pop"]).fit().scale / NEW["pop"]
    )
    assert_allclose(forecast["upper_95"] - forecast["mean"], 1.96 * deviation, rtol=0.03)
    assert_allclose(fit.predict(NEW[["x"]])["mean"], forecast["mean"])
    with pytest.raises(PygetsError, match="column 'pop'"):
        fit.predict(NEW[["x"]], ci_levels=0.95)


def test_full_bands_are_the_textbook_prediction_interval():
    new, past = NEW.assign(x=4 * NEW["x"]), PAST.iloc[-12:]
    forecast = arx("y ~ x", past).predict(new, uncertainty="full", seed=1, **NORMAL)
    lower, upper = sm.OLS.from_formula("y ~ x", past).fit().get_prediction(new).conf_int(obs=True).T
    assert_allclose(forecast["upper_95"] - forecast["lower_95"], upper - lower, rtol=0.025)


@pytest.mark.parametrize("kinds", [{"iis": True, "sis": False}, {"sis": True}])
def test_full_bands_hold_the_outliers_that_indicators_absorbed(kinds):
    y = PAST["e"] + 12 * np.isin(np.arange(80), [9, 29, 49, 69])
    fit = isat(y, **kinds)
    assert [row for row, size in absorbed_outliers(fit).items() if size > 8] == [9, 29, 49, 69]
    plain, full = (fit.predict(1, probs=0.98, uncertainty=u, seed=1) for u in ("errors", "full"))
    assert plain["q_0.98"].iloc[0] < 4 < 9 < full["q_0.98"].iloc[0]


@pytest.mark.filterwarnings("ignore::pygets.DataWarning")
@pytest.mark.parametrize("holes", [[], [77]])
def test_an_error_model_forecasts_as_the_kalman_filter_does(holes):
    past = PAST.assign(u=PAST["u"].mask(np.isin(np.arange(80), holes)))
    errors = {"ar": 1, "seasonal": True, "variance": False}
    fit = isat("u ~ x", past, errors=errors, missing="drop", t_pval=1e-6)
    ar = fit.errors.ar.reindex(range(1, 6), fill_value=0)
    model = sm.tsa.SARIMAX(past["u"], sm.add_constant(past["x"]), order=(5, 0, 0))
    kalman = model.filter([*fit.params, *ar, fit.sigma**2])
    expected = kalman.get_forecast(8, exog=sm.add_constant(NEW["x"]))
    forecast = fit.predict(NEW, ci_levels=0.95, **NORMAL)
    assert_allclose(forecast["mean"], expected.predicted_mean)
    if not holes:
        assert_allclose(forecast["upper_95"] - forecast["mean"], 1.96 * expected.se_mean, rtol=0.03)
    later = kalman.extend(NEW["u"], exog=sm.add_constant(NEW["x"]))
    assert_allclose(fit.evaluate(NEW).forecasts["one_step"], later.fittedvalues)


def test_bands_take_the_last_variance_regime():
    y = PAST["e"] * np.where(np.arange(80) < 40, 8, 1)
    forecast = isat(y, errors="auto").predict(8, probs=stats.norm.cdf(1), **NORMAL)
    assert_allclose(forecast.iloc[:, 1] - forecast["mean"], y[40:].std(), rtol=0.15)
