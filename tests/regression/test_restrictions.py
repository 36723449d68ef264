"""Wald tests against statsmodels, criteria against R, and R's names for a fit's fields."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pygets
from pygets import PygetsError, arx, datasets, isat, logitx
from pygets.regression.fitted import COUNTERPARTS

NILE = datasets.load("nile")
FIT = arx("lrm ~ lry + L(lry) + L(ibo, 0:1) + I(ide - ibo)", datasets.load("danish_money"))


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(["ordinary", "newey-west"]))
def test_wald_equals_statsmodels(seed, count, vcov_type):
    rng, fit = np.random.default_rng(seed), arx(FIT, vcov_type=vcov_type)
    weights, values = rng.normal(size=(count, 6)).round(2), rng.normal(size=count).round(2)
    texts = [
        " + ".join(f"{w} * {name}" for w, name in zip(row, fit.params.index, strict=True))
        + f" = {value}"
        for row, value in zip(weights, values, strict=True)
    ]
    ours, theirs = fit.wald_test(texts), fit.to_statsmodels().f_test((weights, values))
    assert_allclose([ours.statistic, ours.pvalue], [theirs.fvalue, theirs.pvalue], 1e-6)
    assert (ours.df, ours.df_resid) == (theirs.df_num, theirs.df_denom)


@pytest.mark.parametrize("text", ["L(ibo,1)", "`L(ibo, 1)` == 0", "2*L(ibo, 1) + lry = lry"])
def test_one_term_is_its_t_test(text):
    assert FIT.wald_test(text).pvalue == pytest.approx(FIT.pvalues["L(ibo, 1)"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("L(lry, 2) = 0", r"'L\(lry, 2\)' is not a coefficient.*L\(lry\)"),
        ("lry * L(lry) = 1", "linear"),
        ("lry = 1, lry = 2", "repeats or contradicts"),
        ("lry = 1e999", "not finite"),
        ("", "must be text"),
    ],
)
def test_bad_restrictions_are_named(text, message):
    with pytest.raises(PygetsError, match=message):
        FIT.wald_test(text)


def test_aic_and_bic_equal_r():
    # AIC() and BIC() in R gets 0.40
    general = arx(NILE, ar=[1, 2, 3])
    for fit, expected in [
        (general, [1244.115057506, 1254.413901420]),
        (general.gets(), [1245.55310694, 1250.70252890]),
        (isat(NILE, iis=True, t_pval=0.005), [1249.287170328, 1259.707851072]),
        (arx(NILE, ar=1, arch=[1, 2]), [1246.913419863, 1252.062841820]),
        (logitx(NILE.flow > 900, ar=1), [123.6596992526, 128.8499389529]),
    ]:
        assert_allclose([fit.aic, fit.bic], expected, 1e-9)


@pytest.mark.parametrize("name", COUNTERPARTS)
def test_an_r_field_names_a_counterpart_that_works(name):
    fit = isat(NILE)
    assert not hasattr(fit, name)
    with pytest.raises(PygetsError, match="In pygets, use") as caught:
        getattr(fit, name)
    advice = str(caught.value).partition("use ")[2].partition(" for ")[0].rstrip(".")
    assert eval(advice, {"fit": fit, "pygets": pygets}) is not None
