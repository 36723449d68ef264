"""What `vecm_breaks` does about outliers, error models and weights."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygets import InferenceWarning, arx, datasets, isat, vecm_breaks
from pygets.stability.vecm.model import PARTS
from tests.stability.vecm.test_system import ROWS, N, quiet, series


def equation(errors):
    x = series()["x"]
    return pd.DataFrame({"y": x + errors, "x": x})


def noise(persistence=0.0, lag=1):
    errors = np.random.default_rng(1).standard_normal(N)
    for t in range(lag, N):
        errors[t] += persistence * errors[t - lag]
    return errors


@pytest.mark.parametrize("breaks_in", ["beta", ["alpha", "beta"], ["beta", "omega"]])
def test_impulses_are_dummies(breaks_in):
    data, options = series(outlier=8), {"breaks_in": breaks_in, "n_boot": 9}
    dummy = pd.Series(ROWS == 50, data.index, name="iis1950")
    ours = vecm_breaks(data, [1940, 1990], impulses=1950, **options)
    theirs = vecm_breaks(data, [1940, 1990], exog=dummy, **options)
    assert ours.exog == theirs.exog
    assert_allclose(ours.tests["statistic"], theirs.tests["statistic"], rtol=1e-6)
    for part in ("alpha", "alpha_se", "beta_se", "gamma"):
        assert_allclose(getattr(ours.best, part), getattr(theirs.best, part), 1e-3, 1e-6)
    if "omega" not in breaks_in:  # whose shuffle leaves an impulse's row alone
        assert_allclose(ours.draws["log_pvalue"], theirs.draws["log_pvalue"], rtol=1e-5)


def test_a_fit_hands_on_its_impulses_and_their_echoes():
    data = equation(noise(0.7) + 15 * (ROWS == 50))
    fit = isat("y ~ x", data, iis=True, sis=False, t_pval=1e-4)
    result = fit.vecm_breaks(n_boot=0, k_ar_diff=0)
    assert result.exog == ["iis1950", "iis1951"]
    assert "Not carried" not in result.notes[0]
    assert fit.vecm_breaks([1990], breaks_in=PARTS, n_boot=0).best.converged
    plain = [vecm_breaks(each, [1990], n_boot=0, impulses=[]).null.llf for each in (fit, data)]
    assert plain[0] == plain[1]


@quiet
def test_an_error_model_becomes_lags():
    fit = isat("y ~ x", equation(noise(0.7, lag=3)), iis=True, errors="auto")
    result = fit.vecm_breaks(n_boot=19)
    assert result.k_ar_diff == 2
    assert str(result) == str(fit.vecm_breaks(n_boot=19))


@quiet
@pytest.mark.parametrize(("drift", "code"), [(0, "cili"), (0.5, "coli")])
def test_a_drift_and_a_fading_shock_carry_over_in_any_units(drift, code):
    shock = np.where(ROWS >= 90, 30 * 0.8 ** (ROWS - 90.0), 0)
    data = equation(noise(0.3) + shock + 0.2 * ROWS).add(drift * ROWS, axis=0)
    fits = [isat("y ~ x", each, iis=True, errors="auto") for each in (data, 2 * data + 100)]
    first, second = (fit.vecm_breaks([1950], n_boot=0) for fit in fits)
    assert f'deterministic="{code}"' in first.notes[0]
    assert first.exog[:2] == ["decay1990", "iis1990"]
    assert_allclose(first.tests["statistic"], second.tests["statistic"], rtol=1e-5)
    assert fits[0].vecm_breaks([1950], impulses=1990, n_boot=0).exog == ["decay1990", "iis1990"]


def test_weights_of_zero_become_impulses():
    data = equation(noise()).assign(w=(1.0 + ROWS % 3) * (ROWS != 50))
    result = arx("y ~ x", data, weights="w").vecm_breaks(n_boot=0)
    assert result.null.llf == vecm_breaks(data[["y", "x"]], impulses=1950, n_boot=0).null.llf
    assert "fitted without them" in result.notes[-1]


def test_outliers_that_drive_the_estimates_are_named_with_their_remedy():
    us = np.log(datasets.load("us_quarterly")[["realcons", "realdpi"]])["1984":]
    options = {"k_ar_diff": 2, "deterministic": "co", "breaks_in": ["beta", "gamma"], "n_boot": 0}
    with pytest.warns(InferenceWarning) as caught:
        vecm_breaks(us, "2000Q1", **options)
    dates = ast.literal_eval(re.search(r"impulses=(.*)\.", str(caught[-1].message))[1])
    assert {"2020Q2", "2021Q1"} <= set(dates)
    assert "Outliers" not in str(vecm_breaks(us, "2000Q1", impulses=dates, **options))


def test_one_stationary_variable_is_not_taken_for_differences():
    assert vecm_breaks(series().assign(z=noise()), [1990], rank=2, n_boot=0).notes == ()


def test_the_bootstrap_fills_the_trace_table():
    """An irrelevant regressor leaves the limits as they were, in each regime."""
    options = {"null_breaks": 1979, "k_ar_diff": 0, "n_boot": 0}
    data = series().assign(oil=np.sin(ROWS**2))
    drawn = vecm_breaks(data, [[1940, 1979]], exog="oil", **options).trace
    limit = vecm_breaks(series(), [[1940, 1979]], **options).trace
    held = drawn["rank"] <= 1  # a higher rank is not the data's, and its draws have no such limit
    assert_allclose(drawn["critical_value"][held], limit["critical_value"][held], rtol=0.15)
    assert ((drawn["pvalue"] < 0.05) == (drawn["statistic"] > drawn["critical_value"])).all()
