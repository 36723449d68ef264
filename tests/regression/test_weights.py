"""Weighted fits against statsmodels, and weighted searches against searches on scaled columns."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pygets
from pygets import DataWarning, PygetsError, arx, getsm, isat
from pygets.core.transform import Weights
from pygets.search import candidates

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")


def sample(seed=0, n=60):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 3)), range(1951, 1951 + n), ["x", "z", "e"])
    data["pop"] = 1e6 * rng.lognormal(size=n)
    shift = 3 * (np.arange(n) >= 35) + 6 * (np.arange(n) == 10)
    return data.assign(y=1 + data.x + shift + 1e3 * data.e / np.sqrt(data["pop"]))


def wls(data, **options):
    return sm.WLS(data.y, sm.add_constant(data[["x", "z"]]), data["pop"]).fit(**options)


@pytest.mark.parametrize(("ours", "theirs"), [("ordinary", "nonrobust"), ("white", "HC0")])
def test_estimates_equal_statsmodels(ours, theirs):
    data = sample()
    fit, expected = (
        arx("y ~ x + z", data, weights="pop", vcov_type=ours),
        wls(data, cov_type=theirs),
    )
    assert_allclose(fit.params, expected.params)
    assert_allclose(fit.bse, expected.bse)
    assert_allclose(fit.resid, expected.resid)
    assert_allclose(fit.std_resid, expected.resid_pearson)
    assert_allclose(fit.fitted_variance, expected.scale / data["pop"])
    assert_allclose([fit.sigma**2, fit.rsquared], [expected.scale, expected.rsquared])
    assert_allclose(fit.cov_params("white"), expected.cov_HC0)
    assert_allclose(fit.to_statsmodels().bse, expected.bse)
    # gets' likelihood estimates the variance with n − k.
    assert_allclose(fit.llf, expected.llf + 30 * np.log(57 / 60) + 1.5)
    assert "Weighted Least Squares" in str(fit)


def test_a_statsmodels_wls_result_brings_its_weights():
    data = sample()
    assert_allclose(arx(wls(data)).bse, wls(data).bse)
    assert_allclose(isat(wls(data)).params, isat("y ~ x + z", data, weights="pop").params)


def test_weights_follow_their_rows():
    data = sample()
    expected = arx("y ~ x", data, weights="pop", ar=1).params
    shuffled = data.sample(frac=1, random_state=1)
    for weights in ("pop", data["pop"], shuffled["pop"].to_numpy()):
        assert_allclose(arx("y ~ x", shuffled, weights=weights, ar=1).params, expected)


def test_rows_of_weight_zero_do_not_count():
    data = sample()
    data.loc[[1960, 1961], "pop"] = 0
    with pytest.warns(DataWarning, match="2 rows of weight 0, from .*1960"):
        fit = arx("y ~ x + z", data, weights="pop")
    assert_allclose(fit.bse, wls(data[data["pop"] > 0]).bse)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["sis", "tis", "iis"]), st.booleans())
def test_saturation_equals_that_of_the_scaled_columns(seed, kind, refine):
    data = sample(seed)
    root = np.sqrt(data["pop"]) / 1e3
    common = {"t_pval": 0.01, "refine": refine}
    fit = isat("y ~ x", data, weights="pop", **common, **{"sis": False, kind: True})
    offered = {"iis": pygets.iim, "sis": pygets.sim, "tis": pygets.tim}[kind](data.y)
    scaled = pd.DataFrame({"mconst": root, "x": root * data.x})
    uis = offered.mul(root, axis=0)
    plain = isat(root * data.y, mc=False, mxreg=scaled, sis=False, uis=uis, **common)
    if refine:  # dated indicators have more moves, so they can only end at a better model
        assert (fit.indicators["pvalue"] < 0.02).all()
        again = sm.WLS(data.y, pygets.tools.model_matrix(fit), data["pop"]).fit()
        assert_allclose(fit.bse, again.bse)
    else:
        assert fit.isnames == plain.isnames
        assert_allclose(fit.tvalues, plain.tvalues)


def test_selection_uses_the_weights():
    data = sample().assign(y=lambda rows: 1 + rows.x + 1e3 * rows.e / np.sqrt(rows["pop"]))
    off = {"ar_ljungb": None, "arch_ljungb": None}
    fit = getsm("y ~ x + z", data, weights="pop", **off)
    expected = sm.WLS(data.y, sm.add_constant(data.x), data["pop"]).fit()
    assert_allclose(fit.bse, expected.bse)
    assert_allclose(fit.terminals_results["logl"].iloc[0], fit.llf)
    assert_allclose(arx("y ~ x + z", data, weights="pop").gets(**off).bse, expected.bse)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (-1, {}, "weight at .*1960.* is -1"),
        (np.inf, {}, "finite"),
        (np.nan, {}, "'weights' has a missing value at .*1960"),
        (1e-9, {}, "Set the tiny ones to 0"),
        (1, {"weights": "popp"}, "Did you mean 'pop'"),
        (1, {"weights": 2}, "one number for each row"),
        (1, {"weights": [1, 2]}, "2 rows"),
        (1, {"arch": 1}, "cannot be combined with a variance equation"),
    ],
)
def test_bad_weights_are_named(change, options, message):
    data = sample()
    data.loc[1960, "pop"] = change
    with pytest.raises(PygetsError, match=message):
        arx("y ~ x", data, **{"weights": "pop"} | options)


def test_weighted_candidates_know_their_norms_and_inner_products():
    rng = np.random.default_rng(1)
    times, weights = np.delete(np.arange(22), [4, 9]), Weights(rng.lognormal(size=20))
    for members in (
        candidates.Steps(times),
        candidates.Trends(times),
        candidates.SwitchedRegressor(times, rng.normal(size=20)),
        candidates.SlidShape(times, np.array([1, 0.5, 0.2])),
        candidates.UserColumns(times, rng.normal(size=(20, 3))),
    ):
        weighted, other = candidates.Transformed(times, members, weights), rng.normal(size=(20, 2))
        dense = members.columns(np.arange(len(members))) * weights.scales[:, None]
        assert_allclose(weighted.squared_norms(), (dense**2).sum(axis=0))
        assert_allclose(weighted.cross(other), dense.T @ other)
