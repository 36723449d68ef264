"""Seasonals, exogenous terms and standard errors, and what a fitted model hands on."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_hess
from statsmodels.tsa.vector_ar.vecm import VECM

from pygets import DataWarning, InferenceWarning, PygetsError, arx, isat, vecm_breaks
from pygets.stability.vecm.model import DETERMINISTIC
from tests.stability.vecm.test_estimates import (
    MONEY,
    cointegrated,
    in_each_regime,
    matrices,
    plain_loglik,
)

pytestmark = pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")

OIL = pd.Series(np.random.default_rng(0).standard_normal(len(MONEY)), MONEY.index, name="oil")
WITH_OIL = MONEY.assign(oil=OIL)


def quick(data, scenarios="1980Q1", **options):
    return vecm_breaks(data, scenarios, **{"n_boot": 0, **options})


def test_danish_money_demand_is_johansen_and_juseliuss():
    beta = quick(MONEY, seasons=4).null.beta[1]["ec1"]
    assert_allclose(beta[:4], [1, -1.033, 5.207, -4.216], atol=5e-4)


@pytest.mark.parametrize("deterministic", DETERMINISTIC)
@pytest.mark.parametrize(("rank", "lags", "start"), [(1, 1, 0), (2, 2, 3)])
def test_the_null_and_its_standard_errors_are_statsmodels(deterministic, rank, lags, start):
    options = {"k_ar_diff": lags, "deterministic": deterministic, "seasons": 4}
    x, oil = MONEY.to_numpy()[start:], OIL.to_numpy()[start:, None]
    theirs = VECM(x, oil, coint_rank=rank, first_season=start, **options).fit()
    null = quick(WITH_OIL[start:], rank=rank, exog="oil", **options).null
    assert null.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(null.gamma, np.hstack([theirs.gamma, theirs.det_coef]), rtol=1e-4, atol=1e-7)
    assert_allclose(null.beta, np.vstack([theirs.beta, theirs.det_coef_coint]), 1e-5, 1e-9)
    assert_allclose(null.alpha_se, theirs.stderr_alpha, rtol=1e-5)
    # Above rank 1, statsmodels 0.15 fills its table by columns from a list ordered by rows.
    listed = theirs.stderr_coint[rank:].ravel("F")
    layouts = (listed.reshape(-1, rank), theirs.stderr_coint[rank:])
    assert any(np.allclose(null.beta_se[rank:], each, rtol=1e-4, atol=0) for each in layouts)
    assert (null.beta_se[:rank] == 0).all(axis=None)


def test_a_standard_error_has_the_units_of_its_own_coefficient():
    before, after = (quick(MONEY * [1, 1, scale, 1], rank=2).best for scale in (1, 100))
    assert_allclose(after.beta_se.mul([1, 1, 100, 1, 1], axis=0), before.beta_se, rtol=1e-6)
    assert_allclose(after.alpha_se.div([1, 1, 100, 1], axis=0), before.alpha_se, rtol=1e-6)


@pytest.mark.parametrize("parts", [["beta"], ["alpha", "omega"], ["alpha", "beta", "gamma"]])
def test_standard_errors_with_breaks_are_the_likelihoods_curvature(parts):
    x, regime = cointegrated(1, n=70, p=2), np.repeat([0, 1], [33, 35])
    best = quick(x, 35, breaks_in=parts).best
    estimates = dict(zip(("alpha", "beta", "gamma"), matrices(best), strict=True))
    weights = np.linalg.inv([best.omega[1], best.omega[2]])[regime]
    changes, z1 = np.diff(x, axis=0), np.column_stack([x[1:-1], np.ones(68)])

    def half_squares(v, part):
        moved, at = dict(estimates), 0
        for name in (part, "gamma"):
            move, rows = np.zeros_like(estimates[name]), slice(int(name == "beta"), None)
            shape = (1 + (name in parts), *move[:, rows].shape[1:])
            move[:, rows] = v[at : at + np.prod(shape)].reshape(shape)
            moved[name], at = estimates[name] + move, at + np.prod(shape)
        impact = (moved["alpha"] @ moved["beta"].swapaxes(1, 2))[regime]
        mean = impact @ z1[..., None] + moved["gamma"][regime] @ changes[:-1, :, None]
        errors = changes[1:] - mean[..., 0]
        return np.einsum("ti,tij,tj", errors, weights, errors) / 2

    for part, ours in (("alpha", best.alpha_se), ("beta", best.beta_se[1:])):
        own = 2 + 2 * (part in parts)
        start = np.zeros(own + 4 + 4 * ("gamma" in parts))
        curvature = approx_hess(start, half_squares, 0.01, args=(part,))
        expected = np.sqrt(np.diag(np.linalg.inv(curvature)))[:own].reshape(-1, 2).T
        assert_allclose(ours, np.broadcast_to(expected, (2, 2)), rtol=1e-5)
    assert best.llf == pytest.approx(plain_loglik(x, regime, *matrices(best), "omega" in parts))


def test_standard_errors_under_restrictions():
    free = np.array([[0, 0, 1, -1, 0], [0, 0, 0, 0, 1]]).T
    result = quick(MONEY, restrictions=in_each_regime(np.array([1, -1, 0, 0, 0]), free))
    errors = result.null.beta_se[1]["ec1"]
    assert list(errors[:2]) == [0, 0]
    assert errors["ibo"] == pytest.approx(errors["ide"])
    written_out = quick(MONEY, restrictions=in_each_regime(np.eye(5)[0], np.eye(5)[:, 1:])).best
    assert_allclose(written_out.beta_se, quick(MONEY).best.beta_se, rtol=1e-3)
    unscaled = quick(MONEY, restrictions=in_each_regime(np.zeros(5), np.eye(5))).best
    assert unscaled.beta_se.isna().all(axis=None)


@settings(max_examples=8, deadline=None)
@given(st.integers(0, 999), st.sampled_from(["beta", "alpha", "gamma"]))
def test_seasons_are_centred_dummies_in_exog_and_draw_the_same_samples(seed, part):
    x, dummies = cointegrated(seed, p=2), np.eye(5)[np.arange(90) % 5, 1:] - 0.2
    options = {"breaks_in": part, "n_boot": 5, "seed": seed}
    first, second = quick(x, 45, seasons=5, **options), quick(x, 45, exog=dummies, **options)
    assert_allclose(first.tests["statistic"], second.tests["statistic"], atol=1e-6)
    assert_allclose(first.draws["log_pvalue"], second.draws["log_pvalue"], atol=1e-6)


def test_spellings_of_exog():
    expected = quick(WITH_OIL, exog=["oil"])
    assert (expected.variables, expected.exog) == (list(MONEY), ["oil"])
    for data, exog in [
        (MONEY, OIL),
        (MONEY, OIL.to_frame()[::-1]),
        (MONEY, OIL.to_numpy()),
        (MONEY, list(OIL)),
        (WITH_OIL, WITH_OIL[["oil"]]),
        (WITH_OIL, WITH_OIL.columns[-1:]),
        (MONEY.assign(oil=OIL.cumsum()), "d(oil)"),
        (MONEY.assign(oil=OIL.cumsum()), "~ d(oil)"),
        (MONEY.assign(**{"oil price": OIL}), "oil price"),
        (arx("lrm ~ lry + ibo + ide + oil", WITH_OIL), "oil"),
        (arx("lrm ~ lry + ibo + ide + L(oil, 0:1)", WITH_OIL), "oil"),
    ]:
        assert quick(data, exog=exog).best.llf == pytest.approx(expected.best.llf)
    assert expected.trace["pvalue"].between(0, 1).all()


def test_exog_shortens_the_sample_only_where_it_is_needed():
    late = quick(WITH_OIL, exog="L(oil, 3:4)")
    lags = pd.concat({"a": OIL.shift(3), "b": OIL.shift(4)}, axis=1).fillna(0)
    assert late.nobs == 51
    assert late.best.llf == pytest.approx(quick(MONEY[2:], exog=lags[2:]).best.llf)
    assert quick(MONEY, exog=OIL[:-3]).nobs == 50


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exog": "oill"}, "exog has 'oill'.*Did you mean 'oil'"),
        ({"exog": OIL.drop("1982Q1")}, "'oil' has a missing value at 1982Q1"),
        ({"exog": OIL * np.nan}, "exog has no complete row"),
        ({"exog": np.ones(7)}, "exog has 7 rows"),
        ({"exog": "L(d(lrm), 8)", "variables": ["lrm", "lry"]}, "leave the system"),
        ({"seasons": 10**9}, "999,999,999 seasonal or exogenous terms"),
        ({"seasons": 2.5}, "seasons must be a whole number"),
        ({"bootstrap": "normal"}, "bootstrap must be one of 'wild', 'gaussian'"),
    ],
)
def test_errors(options, message):
    with pytest.raises(PygetsError, match=message):
        quick(WITH_OIL, **options)


def test_redundant_exog_is_dropped_and_an_impulse_cannot_break():
    with pytest.warns(DataWarning, match="Dropped 'one', 'twice' from exog"):
        result = quick(MONEY, exog={"one": 0 * OIL + 1, "oil": OIL, "twice": 2 * OIL})
    assert result.exog == ["oil"]
    strike = 1.0 * (MONEY.index == "1985Q1")
    assert quick(MONEY, exog=strike, breaks_in="alpha").tests["converged"].all()
    assert "exog must vary in every regime" in quick(MONEY, exog=strike, breaks_in="gamma").reason


DUMMIES = pd.get_dummies(MONEY.index.quarter, prefix="q", dtype=float).set_axis(MONEY.index)
WIDE = MONEY.join(DUMMIES).assign(old=MONEY["lry"].shift(3), t=np.arange(55))


@pytest.mark.parametrize(
    ("formula", "options", "lags", "seasons"),
    [
        ("lrm ~ lry", {}, 1, 0),
        ("lrm ~ lry + L(lrm)", {}, 1, 0),
        ("lrm ~ L(lrm, 1:4) + L(lry, 0:4)", {}, 3, 0),
        ("lrm ~ lry + season()", {"ar": [1, 5]}, 4, 4),
        ("lrm ~ lry + old + q_2", {}, 2, 4),
        ("lrm ~ lry + L(ibo, 4) + I(cos(pi * t))", {}, 1, 4),
        ("d(lrm) ~ L(d(lrm), 1:3) + L(lrm) + L(lry)", {}, 3, 0),
    ],
)
def test_a_fit_hands_on_its_lags_and_seasonals(formula, options, lags, seasons):
    fit = arx(formula, WIDE, **options)
    result = quick(fit, variables=["lrm", "lry"])
    assert (result.k_ar_diff, result.seasons) == (lags, seasons)
    pair = MONEY[["lrm", "lry"]]
    assert result.tests.equals(quick(pair, k_ar_diff=lags, seasons=seasons).tests)
    explicit = quick(fit, variables=["lrm", "lry"], k_ar_diff=0, seasons=0)
    assert explicit.tests.equals(quick(pair, k_ar_diff=0).tests)


@pytest.mark.parametrize(
    ("formula", "levels"),
    [
        ("d(lrm) ~ d(lry) + L(lrm) + L(lry)", ["lrm", "lry"]),
        ("d(lrm) ~ L(ibo) + L(d(lry), 0:1) + d(ide) + L(lry) + L(lrm)", ["lrm", "ibo", "lry"]),
        ("d(lrm) ~ d(lry) + d(ibo) + L(lrm - lry)", ["lrm", "lry"]),
        ("d(log(lrm)) ~ d(log(lry)) + L(log(lrm / lry)) + trend()", ["log(lrm)", "log(lry)"]),
    ],
)
def test_an_error_correction_equation_hands_on_its_levels(formula, levels):
    result = quick(arx(formula, MONEY))
    assert list(result.variables) == levels
    assert result.tests.equals(quick(MONEY, variables=levels).tests)


def test_a_statsmodels_fit_hands_on_its_seasonals():
    assert quick(smf.ols("lrm ~ lry + q_2 + q_3 + q_4", WIDE).fit()).seasons == 4


def test_the_summary_says_what_was_carried_over():
    fit = isat("lrm ~ lry + L(ibo) + season() + trend()", MONEY, ar=[1, 3], t_pval=0.01)
    step = fit.isnames[0]
    carried, left = quick(fit).notes[0].split("Not carried over")
    assert "lrm, lry; its lags up to 3, as k_ar_diff=2; its seasonals, as seasons=4" in carried
    assert left.startswith(f": L(ibo), trend(), {step}")
    note = quick(fit, k_ar_diff=1, deterministic="cili", exog=["L(ibo)", *fit.isnames]).notes[0]
    assert "Not carried over: ar3." in note


def test_lags_that_the_system_has_no_room_for_are_cut_with_a_warning():
    with pytest.warns(InferenceWarning, match="calls for k_ar_diff=11.*only for k_ar_diff=8"):
        assert quick(arx("lrm ~ lry + ibo + ide", MONEY, ar=12)).k_ar_diff == 8
