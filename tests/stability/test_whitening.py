"""The stability tests on fits with weights or an error model."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from pygets import arx, breakpoints, isat, sexo_test, supwald
from pygets.inputs.build import build_design
from pygets.stability.sieve import Feedback, random_signs, sieve_for
from pygets.stability.whitening import whitening_for

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
ROWS = np.arange(120)
V, E = np.random.default_rng(3).standard_normal((2, 120))
X, U = V + 4 * (ROWS >= 80), lfilter([1], [1, -0.8], E)
WEIGHTS = 1 + 8.0 * (ROWS % 3 == 0)
AR1 = {"ar": 1, "variance": False}


def frame(errors):
    return pd.DataFrame({"y": 1 + X + errors, "x": X, "w": WEIGHTS})


def covariance(slope):
    return slope ** np.abs(ROWS[:, None] - ROWS)


def ml_slope(y, x):
    fit = sm.tsa.SARIMAX(y, x, order=(1, 0, 0), concentrate_scale=True)
    return fit.fit(disp=False, method="powell", xtol=1e-8, ftol=1e-12).params[-1]


def words(result):
    return " ".join(result.summary().split())


def test_weights_give_the_tests_of_the_scaled_rows():
    df, root = frame(E / WEIGHTS**0.5), WEIGHTS**0.5
    scaled = pd.DataFrame({"y": df.y * root, "one": root, "x": X * root})
    for fit in (arx("y ~ x", df, weights="w"), sm.WLS(df.y, sm.add_constant(df.x), WEIGHTS).fit()):
        ours, theirs = supwald(fit, n_boot=0), supwald("y ~ 0 + one + x", scaled, n_boot=0)
        assert_allclose(ours.tests["pvalue"]["CM":], theirs.tests["pvalue"]["CM":])
        assert ours.tests[:3].equals(supwald("y ~ x", df, n_boot=0).tests[:3])
        assert breakpoints(fit).partitions == breakpoints("y ~ 0 + one + x", scaled).partitions
        result, x = sexo_test(fit, marginal=0, t_pval=1e-4), sm.add_constant(X)
        assert result.marginals["x"].isnames == ["sis81"]
        small, large = (sm.WLS(df.y, z, WEIGHTS).fit() for z in (x, np.c_[x, ROWS >= 80]))
        assert result.pvalue == pytest.approx(large.compare_f_test(small)[1])


def test_equal_weights_change_nothing():
    fit = arx("y ~ x", frame(U), weights=np.full(120, 3.0))
    assert fit.supwald().tests.equals(supwald("y ~ x", frame(U)).tests)


def test_an_error_model_gives_chows_tests_on_the_whitened_rows():
    df, x = frame(U), sm.add_constant(X)
    fit, slope = isat("y ~ x", df, errors=AR1), ml_slope(df.y.to_numpy(), x)
    white = np.linalg.solve(np.linalg.cholesky(covariance(slope)), np.c_[df.y, x])
    y, x = white[:, 0], white[:, 1:]
    result = fit.supwald(vcov_type="pooled")
    chow = sm.OLS(y, np.c_[x, x * (ROWS >= 50)[:, None]]).fit().compare_f_test(sm.OLS(y, x).fit())
    assert result.path.iloc[49] == pytest.approx(2 * chow[0], rel=1e-4)
    assert f"error model (AR(1) {slope:.2f})" in words(result)
    dated = breakpoints(fit, n_breaks=1)
    late = (dated.break_dates[0] <= ROWS)[:, None]
    x = sm.add_constant(X)
    gls = sm.GLS(df.y, np.c_[x * ~late, x * late], covariance(slope)).fit()
    assert_allclose(dated.params.to_numpy().ravel(), gls.params, rtol=1e-3)
    assert_allclose(dated.resid, gls.resid, atol=1e-3)


def test_an_error_model_gives_the_gls_test_of_super_exogeneity():
    df, x = frame(U), sm.add_constant(X)
    result = isat("y ~ x", df, errors=AR1).sexo_test(t_pval=1e-4)
    large = np.c_[x, ROWS >= 80]

    def restricted(slope):
        fit = sm.GLS(df.y, large, covariance(slope))
        volume = 119 * np.log(1 - slope**2) + np.linalg.slogdet(fit.wexog.T @ fit.wexog)[1]
        return 117 * np.log(fit.fit().ssr) + volume

    sigma = covariance(minimize_scalar(restricted, bounds=(0, 0.99)).x)
    small, big = (sm.GLS(df.y, each, sigma).fit() for each in (x, large))
    assert result.pvalue == pytest.approx(big.compare_f_test(small)[1], rel=1e-3)


def test_without_whitening_a_fit_is_tested_as_its_formula():
    df = frame(U)
    for fit in (isat("y ~ x", df, errors=AR1), arx("y ~ x", df, weights="w")):
        assert fit.supwald(whiten=False).tests.equals(supwald("y ~ x", df).tests)
        assert fit.sexo_test(whiten=False).tests.equals(sexo_test("y ~ x", df).tests)
        assert breakpoints(fit, whiten=False).rss.equals(breakpoints("y ~ x", df).rss)


@pytest.mark.parametrize("options", [{"errors": AR1}, {"weights": "w"}])
def test_a_sample_is_what_the_test_would_see_in_its_data(options):
    """Its lag is rebuilt, and its error model is estimated from it."""

    def whitened(df):
        fit = (isat if "errors" in options else arx)("y ~ L(y) + x", df, **options)
        design = build_design(fit, takes_weights=True)
        return design, whitening_for(fit, design, True, False, "test")

    df = frame(U)
    design, whitening = whitened(df)
    sieve, signs = (
        sieve_for(design, Feedback.of(design), whitening),
        random_signs(119, 1, np.random.default_rng(0)),
    )
    errors, moved = sieve.sample(signs)
    white = whitening.rows_of(design)
    a, b, c = np.linalg.lstsq(white.x, white.y, rcond=None)[0]
    shocks = a + c * X[1:] + whitening.colour(sieve.white.sample(signs)[0])[:, 0]
    df.loc[1:, "y"] = lfilter([1], [1, -b], shocks, zi=[b * df.y[0]])[0]
    again, own = whitened(df)
    x = white.x + np.column_stack([moved.get(j, np.zeros((119, 1))) for j in range(3)])
    assert_allclose(x, own(again.x), atol=1e-3)
    assert_allclose(errors[:, 0], own(again.y - again.x @ [a, b, c]), atol=1e-3)


@pytest.mark.parametrize("size", [4, 30])
def test_a_step_does_not_hide_as_persistence(size):
    fit = isat(lfilter([1], [1, -0.5], E) + size * (ROWS >= 60), errors="auto")
    result = fit.supwald(bootstrap="sieve", n_boot=39)
    assert result.pvalue <= 0.05 and abs(result.new_regime_date - 61) <= 1
    assert breakpoints(fit).new_regime_dates == [61]


@pytest.mark.parametrize("iis", [True, False])
def test_outliers_stay_in_a_fit_with_an_error_model(iis):
    statistics = []
    for size in (30, 60):
        fit = isat("y ~ x", frame(U + size * (abs(ROWS - 100) <= (not iis))), iis=iis, errors=AR1)
        result = pickle.loads(pickle.dumps(fit.supwald(vcov_type="pooled")))
        statistics.append(result.tests["statistic"]["CM":])
    assert_allclose(*statistics, rtol=1e-4)
    assert "keeps its outliers" in words(result)


def test_a_modelled_variance_break_is_still_found():
    fit = isat("y ~ x", frame(E * np.where(ROWS >= 60, 4, 1)), errors="auto")
    assert fit.errors.variance_dates
    assert fit.supwald("CA", n_boot=0).pvalue < 0.05
    assert fit.supwald("CA", n_boot=0, keep_indicators=True).pvalue > 0.05
