"""Fading shocks, the drift, the moving average, and the series that they are there for."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.regression.linear_model import GLS
from statsmodels.tsa.statespace.sarimax import SARIMAX

from pygets import PygetsError, SelectionWarning, datasets, isat, isatpanel, tools
from pygets.cli import main
from pygets.saturation.errors import options
from tests.saturation.errors.test_use import ROW, ar, auto, noise

WHITE = {"ar": 0, "variance": False}


def shock(row, rate, rows=ROW):
    return rate ** np.abs(rows - row) * (rows >= row)


@pytest.mark.parametrize(
    ("lags", "ma", "holes"),
    [([0.9], -0.5, []), ([], 0.6, [50]), ([1.2, -0.5], 0.5, [1, 30, 31, 33, 70, 118])],
)
def test_a_moving_average_and_a_drift_are_those_of_sarimax(lags, ma, holes):
    rows = np.arange(1, 127)
    x = np.column_stack([np.ones(126), rows >= 61, rows])
    y = x[:120] @ [1, 12, 0.1] + ar(lfilter([1, ma], [1], noise(3, 120)), *lags)
    y[holes] = np.nan
    errors = {"ar": len(lags), "ma": 1, "drift": True, "variance": False}
    fit = auto(y, errors=errors, missing="drop", t_pval=1e-5)
    assert fit.params.index.tolist() == ["mconst", "sis61", "drift"]

    model = SARIMAX(y, x[:120], order=(len(lags), 0, 1))
    theirs = model.fit(disp=False, pgtol=1e-9, factr=10, maxiter=300, cov_type="none")
    theirs = model.fit(
        theirs.params, method="powell", xtol=1e-9, ftol=1e-13, disp=False, cov_type="none"
    )
    ours = np.r_[fit.params, fit.errors.ar, fit.errors.ma]
    assert ours == pytest.approx(theirs.params[:-1], abs=2e-3)
    at_ours = model.filter(np.r_[ours, fit.sigma**2], cov_type="none")
    assert fit.llf == pytest.approx(at_ours.llf, abs=1e-5)
    expected = at_ours.get_forecast(6, exog=x[120:]).predicted_mean
    assert fit.predict(6)["mean"].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_a_rate_is_that_of_nonlinear_least_squares():
    y = noise() + 15 * shock(190, 0.81)
    fit = auto(y, iis=True, errors=WHITE | {"decay": "auto"}, t_pval=1e-4)
    curve, cov = optimize.curve_fit(lambda _, a, b, r: a + b * shock(190, r), ROW, y, [0, 10, 0.7])
    found = fit.indicators.loc["decay190"]
    assert (fit.isnames, found["kind"], fit.break_dates) == (["decay190"], "decay", [])
    assert [*fit.params, found["rate"]] == pytest.approx(curve, rel=2e-3)
    ahead = fit.params @ [np.ones(3), found["rate"] ** np.arange(11, 14)]
    assert fit.predict(3)["mean"].to_numpy() == pytest.approx(ahead)
    assert fit.coef_path()["coef"].to_numpy() == pytest.approx(fit.fittedvalues.to_numpy())
    assert f"{found['rate']:.3f}" in str(fit)
    table = fit.inference().loc["decay190"]
    assert table["coef"] == pytest.approx(found["coef"])
    assert table["upper"] - table["lower"] == pytest.approx(2 * 1.97 * cov[1, 1] ** 0.5, rel=0.03)
    assert table["date_lower"] <= found["date"] <= table["date_upper"]


def test_a_shock_is_dated_by_its_first_effect():
    y = noise() + 30 * shock(102, 0.6) - 20 * (ROW == 100) - 45 * (ROW == 101)
    fit = auto(y, iis=True, t_pval=1e-4)
    assert fit.isnames == ["iis100", "iis101", "decay102"]
    assert fit.params.iloc[1:].tolist() == pytest.approx([-20, -45, 30], abs=3)


def test_a_trend_is_a_drift_and_never_beside_the_users_own():
    data = pd.DataFrame({"y": ar(noise(), 0.5) + 0.05 * ROW, "year": 1990 + ROW // 12})
    fit, own = auto("y ~ 1", data=data), auto("y ~ trend()", data=data)
    assert (fit.isnames, list(own.params.index)) == ([], ["mconst", "trend()"])
    assert fit.params.to_numpy() == pytest.approx(own.params.to_numpy(), rel=1e-4)
    assert fit.predict(4).to_numpy() == pytest.approx(own.predict(4).to_numpy(), rel=1e-4)
    assert "drift" not in auto("y ~ year", data=data, errors={"drift": True}).params


def test_a_dict_leaves_the_new_parts_out():
    y = lfilter([1, 0.8], [1], noise()) + 0.1 * ROW + 30 * shock(120, 0.7)
    fit, old = auto(y, iis=True), auto(y, iis=True, errors={})
    assert ({"decay120", "drift"} <= {*fit.params.index}, len(fit.errors.ma)) == (True, 1)
    assert (set(old.indicators["kind"]) <= {"iis", "sis"}, len(old.errors.ma)) == (True, 0)
    assert "drift" not in old.params
    assert "rate" not in old.indicators


def test_a_step_that_is_undone_in_a_straight_line_is_not_permanent():
    y = noise(1).cumsum() + 25 * np.clip(1 - (ROW - 120) / 45, 0, 1) * (ROW >= 120)
    assert "decay120" in auto(y, iis=True).isnames
    assert "sis120" in auto(noise(1).cumsum() + 25 * (ROW >= 120), iis=True).isnames


def test_the_pandemic_fades_from_unemployment():
    unemployment = datasets.load("us_monthly")["unemp"]["2000":]
    fit = auto(unemployment, iis=True)
    assert 0.7 < fit.indicators.loc["decay2020-04", "rate"] < 0.9
    assert not [name for name in fit.isnames if name.startswith("sis2020")]
    lines = {line.get_label(): line.get_ydata() for line in fit.plot().axes[0].lines}
    missed = (lines["data"] - lines["one-step fit"]) / np.sqrt(fit.fitted_variance)
    assert missed.iloc[20:].to_numpy() == pytest.approx(fit.std_resid.iloc[20:], abs=0.05)


def test_a_level_that_ends_far_from_the_data_warns():
    with pytest.warns(SelectionWarning) as caught:
        isat(datasets.load("us_monthly")["unemp"]["2005":], iis=True, errors={})
    assert any("Offer shocks that fade" in str(each.message) for each in caught)


def test_adjusted_takes_out_the_kinds_that_are_asked_for():
    y = noise() + 9 * (ROW == 30) + 5 * (ROW >= 80) + 15 * shock(150, 0.7)
    fit = auto(y, iis=True, t_pval=1e-4)
    assert fit.isnames == ["iis30", "sis80", "decay150"]
    clean = (fit.resid + fit.params["mconst"]).to_numpy()
    assert fit.adjusted().to_numpy() == pytest.approx(clean)
    with_step = clean + fit.params["sis80"] * (ROW >= 80)
    assert fit.adjusted(["iis", "decay"]).to_numpy() == pytest.approx(with_step)
    with pytest.raises(PygetsError, match="kinds"):
        fit.adjusted("steps")


def test_adjusted_follows_an_effect_through_the_lags():
    y = ar(noise() + 12 * (ROW == 90), 0.8)
    fit = auto(y, ar=1, iis=True, sis=False, errors=None, t_pval=1e-4)
    assert fit.isnames == ["iis90"]
    expected = y - fit.params["iis90"] * shock(90, fit.params["ar1"])
    assert fit.adjusted().to_numpy() == pytest.approx(expected[1:])


def test_adjusted_follows_an_effect_through_a_lag_whose_coefficient_has_shifted():
    y = noise() + 12 * (ROW == 150)
    y[80:] = ar(y[80:], 0.9)
    fit = isat(y, ar=1, iis=True, sis=False, mis="ar1", search="direct", t_pval=1e-4)
    assert fit.indicators["kind"].tolist() == ["iis", "mis"]
    effect = fit.params["iis150"] * shock(150, fit.coef_path("ar1")["coef"].iloc[-1])
    assert fit.adjusted("iis").to_numpy() == pytest.approx((y - effect)[1:])


def test_a_shock_goes_on_fading_through_a_gap_in_the_dates():
    y = 0.01 * noise() + 25 * shock(41, 0.85)
    months = pd.Series(y, pd.period_range("2000-01", periods=len(y), freq="M"))
    fit = auto(months.drop(months.index[42:48]), errors=WHITE | {"decay": True}, t_pval=1e-4)
    assert fit.indicators["rate"].to_dict() == pytest.approx({"decay2003-05": 0.85}, abs=1e-3)


def test_the_command_has_the_new_parts(tmp_path, capsys):
    y = noise() + 15 * shock(150, 0.7)
    pd.DataFrame({"y": y}).to_csv(file := tmp_path / "y.csv", index=False)
    words = ["isat", str(file), "y ~ 1", "--no-time", "--iis", "--adjusted", "--json", "-"]
    assert main([*words, "--errors", "ar=0,ma=1,drift=true,decay=auto"]) == 0
    result = json.loads(capsys.readouterr().out)["result"]
    assert (len(result["errors"]["ma"]), len(result["adjusted"])) == (1, 200)
    assert {"decay150", "drift"} <= {row["name"] for row in result["mean_results"]}
    assert main([*words, "--errors", "{}"]) == 0
    assert "decay150" not in capsys.readouterr().out


@pytest.mark.parametrize("errors", [{"ma": 2}, {"drift": "yes"}, {"decay": 0.7}])
def test_bad_parts_are_refused(errors):
    with pytest.raises(PygetsError, match=next(iter(errors))):
        isat(noise(), errors=errors)


def test_a_panel_refuses_them():
    with pytest.raises(PygetsError, match="no 'drift'"):
        isatpanel("invest ~ value", datasets.load("grunfeld"), fesis=True, errors={"drift": True})


def test_scattered_outliers_are_those_of_the_full_search(monkeypatch):
    rows = np.arange(1, 1501)
    y = ar(noise(n=1500), 0.4) + 7 * (rows % 150 == 0) + 4 * (rows >= 605)
    y += 12 * shock(1000, 0.8, rows)
    full = auto(y, iis=True)
    monkeypatch.setattr(options, "_LONG_SERIES", 1000)
    quick = auto(y, iis=True)
    assert {"iis150", "iis600", "sis605", "decay1000"} <= set(quick.isnames)
    assert list(quick.params.filter(like="iis").index) == list(full.params.filter(like="iis").index)
    # The searches can end at different borderline steps, so the sizes are checked on their own.
    covariance = toeplitz(quick.errors.ar[1] ** (rows - 1))
    expected = GLS(y, tools.model_matrix(quick).to_numpy(), covariance).fit()
    assert quick.params.to_numpy() == pytest.approx(expected.params, abs=1e-6)


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
@pytest.mark.parametrize("formula", ["y ~ L(y)", "d(y) ~ L(y)"])
def test_beside_lags_of_the_response_a_moving_average_must_be_asked_for(formula):
    data = {"y": lfilter([1, 0.8], [1, -0.5], noise(n=400))}
    assert isat(formula, data, errors="auto").errors.ma.empty
    assert isat(formula, data, errors={"ma": "auto"}).errors.ma[1] == pytest.approx(0.8, abs=0.1)
