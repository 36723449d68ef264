"""errors="auto" as a user meets it."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pygets import PygetsError, PygetsWarning, SelectionWarning, isat, simulate

pytestmark = pytest.mark.filterwarnings("error")
ROW = np.arange(1, 201)


def noise(seed=0, n=200):
    return np.random.default_rng(seed).normal(size=n)


def ar(shocks, *coef):
    return lfilter([1], [1, *(-c for c in coef)], shocks)


def auto(y, **options):
    with warnings.catch_warnings(action="ignore", category=PygetsWarning):
        return isat(y, **{"errors": "auto", **options})


def test_persistence_is_not_taken_for_breaks():
    kept = [auto(ar(noise(seed), 0.8) + 6 * (ROW > 120)).isnames for seed in range(8)]
    assert all("sis121" in names for names in kept)
    assert sum(map(len, kept)) <= 8 + 4


def test_breaks_are_not_taken_for_persistence():
    fit = auto(noise() + 4 * (ROW // 25 % 2) * (ROW < 200), t_pval=1e-4)
    assert fit.indicators["obs"].to_numpy() == pytest.approx(range(25, 200, 25), abs=1)
    assert fit.errors.ar.abs().sum() < 0.2


def test_the_error_model_is_dated_printed_and_drawn():
    shocks = noise() * np.where(ROW <= 60, 5, 1)
    y = pd.Series(ar(shocks, 0.5, 0, 0, 0.7, -0.35), pd.period_range("1970Q1", None, 200, "Q"))
    fit = isat(y, errors="auto")
    assert fit.errors.ar.to_dict() == pytest.approx({1: 0.5, 4: 0.7, 5: -0.35}, abs=0.15)
    (date,) = fit.errors.variance_dates
    assert abs((date - pd.Period("1985Q1")).n) <= 3
    assert fit.errors.regimes["sigma"].tolist() == pytest.approx([5, 1], rel=0.2)
    assert "Seasonal AR(4)" in str(fit)
    assert f"SD of innovations, {date} to 2019Q4" in str(pickle.loads(pickle.dumps(fit)))
    assert [text.get_text() for text in fit.plot().axes[-1].texts] == [str(date)]


def test_every_kind_of_indicator_is_found():
    x, own = noise(1), np.random.default_rng(2).normal(size=(200, 5))
    y = ar(noise(), 0.7) + x * (1 + 6 * (ROW > 50)) + own[:, 2] + 9 * (ROW == 30)
    y[99:102] += [12, -9, 8]
    y += 1.5 * np.maximum(ROW - 150, 0)
    kinds = {"iis": True, "tis": True, "mis": True, "dis": {"wave": [12, -9, 8]}, "uis": own}
    found = auto(y, mxreg={"x": x}, sis=False, t_pval=1e-5, **kinds).indicators
    assert found["kind"].tolist() == ["iis", "tis", "mis", "dis", "uis"]
    assert found["obs"][:4].tolist() == pytest.approx([30, 151, 51, 100], abs=2)


def test_units_do_not_matter():
    y = ar(noise() * np.where(ROW > 70, 1, 3), 0.6) + 6 * (ROW > 120)
    plain, scaled = auto(y, iis=True), auto(1e9 - 1e3 * y, iis=True)
    assert scaled.isnames == plain.isnames
    assert scaled.errors.variance_dates == plain.errors.variance_dates
    assert scaled.errors.ar.to_numpy() == pytest.approx(plain.errors.ar.to_numpy(), abs=1e-5)


def test_one_large_shock_is_not_a_break():
    fit = auto(ar(noise() + 12 * (ROW == 90), 0.75), iis=True, t_pval=1e-4, errors={})
    assert fit.isnames == []
    assert "row 90 were read as passing shocks" in " ".join(fit.notes)


def test_no_square_matrix_is_built():
    y = ar(noise(n=4000), 0.7)
    tracemalloc.start()
    auto(y, iis=True, tis=True, dis={"fade": [1, 0.5]}, t_pval=1e-5)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 4000**2 / 10


def test_fixed_parts_stay_fixed():
    y = ar(noise() * np.where(ROW > 70, 1, 4), 0.8)
    fixed = auto(y, errors={"ar": 3, "variance": False}).errors
    assert (fixed.ar.index.tolist(), fixed.variance_dates) == ([1, 2, 3], [])
    assert auto(y, errors={"ar": 0, "seasonal": 7}).errors.ar.index.tolist() == [7]
    assert isat(noise()).errors.ar.empty


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (1.0 + (ROW > 50), {}, "The fit is exact"),
        (ar(noise(), 1.025), {}, "accelerates or explodes"),
        (np.sin(ROW / 3), {}, "follow almost exactly"),
        (noise() * (ROW > 90) + 6 * (ROW > 150), {}, "stands still"),
        (noise() + 0.05 * ROW, {"errors": {}}, "A linear trend explains"),
        (noise() + 20 * (ROW == 70), {}, "Set iis=True"),
        (ar(noise(), 0.7), {"ar": 2, "errors": {"ar": 1}}, "both lags of the response"),
    ],
)
def test_doubtful_data_warn(y, options, message):
    with pytest.warns(PygetsWarning, match=message):
        isat(y, **{"errors": "auto", **options})


@pytest.mark.parametrize(("persistence", "remedy"), [(0.0, "lags are enough"), (0.7, "Add lags")])
def test_a_lagged_level_is_a_lag_that_must_stay(persistence, remedy):
    data = pd.DataFrame({"y": ar(ar(noise(), persistence), 0.7)})
    with pytest.warns(PygetsWarning, match=f"both lags of the response.*{remedy}"):
        isat("d(y) ~ L(y)", data, errors={"ar": 1})
    assert isat("d(y) ~ L(y) + L(d(y))", data, errors={"ar": 0}).errors.ar.empty


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones(30), {}, "is constant"),
        (ar(noise(), 1.3), {}, "explodes"),
        (noise(n=9), {"errors": {"ar": 4}}, "at least 12 rows"),
        (noise(), {"errors": "ar1"}, 'must be "auto"'),
        (noise(), {"errors": {"ar": [1, 2]}}, "an order from 0 to 12"),
        (noise(), {"errors": {"varience": False}}, "Did you mean 'variance'"),
        (noise(), {"errors": {"seasonal": True}}, "give errors the period"),
        (noise(), {"search": "split-half"}, "has its own search"),
        (noise(), {"ar_ljungb": (1, 0.05)}, "Leave out ar_ljungb"),
        (noise(), {"user_estimator": lambda y, x: None}, "user_estimator"),
        (pd.Series(noise(n=40), np.r_[1900:1920, 1930:1950]), {}, "gap between 1919 and 1930"),
    ],
)
def test_refusals_name_the_cause(y, options, message):
    with pytest.raises(PygetsError, match=message):
        isat(y, **{"errors": "auto", **options})


def test_fifteen_rows_give_a_result():
    assert isat(noise(n=15) + 20 * (ROW[:15] > 8), iis=True, errors="auto").isnames == ["sis9"]


def test_gets_estimates_the_error_model_again():
    y, options = ar(noise(), 0.7) + 6 * (ROW > 120) + 3, {"errors": {"ar": 1}, "t_pval": 1e-5}
    small, direct = isat(y, mxreg={"x": noise(5)}, **options).gets(t_pval=0.01), isat(y, **options)
    assert small.params.to_dict() == pytest.approx(direct.params.to_dict(), rel=1e-4)
    assert small.errors.ar[1] == pytest.approx(direct.errors.ar[1], rel=1e-4)


def test_a_new_search_does_not_inherit_the_error_model():
    fit = isat(ar(noise(), 0.3), errors={"ar": 1})
    with pytest.warns(SelectionWarning) as caught:
        assert isat(fit).errors.ar.empty
    assert "error model of the fit was left out" in str(caught[0].message)


def test_calibration_draws_from_the_error_model(monkeypatch):
    class Seen(Exception):
        pass

    def spy(problems, plan):
        raise Seen(np.array([problem.y for problem in problems]), plan)

    fit = auto(ar(noise() * np.where(ROW > 100, 1, 4), 0.8))
    monkeypatch.setattr("pygets.saturation.repeat.outcomes_in_each", spy)
    with pytest.raises(Seen) as caught:
        fit.calibrate(0.01, seed=1)
    y, plan = caught.value.args
    u = y - fit.params["mconst"]
    shocks = u[:, 1:] - fit.errors.ar[1] * u[:, :-1]
    sigmas = [shocks[:, :85].std(), shocks[:, 115:].std()]
    assert sigmas == pytest.approx(fit.errors.regimes["sigma"].tolist(), rel=0.06)
    assert plan.errors is not None


def test_experiments_take_the_option():
    def sample(rng):
        return ar(rng.normal(size=100), 0.9)

    kept = [simulate.experiment(sample, n_sim=4, seed=1, errors=e).gauge for e in (None, "auto")]
    assert kept[1] < kept[0] / 3
