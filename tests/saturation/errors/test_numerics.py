"""The error model's pieces, against statsmodels and plain dense algebra."""

from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.statespace.sarimax import SARIMAX

from pygets import isat
from pygets.core.error_likelihood import Likelihood
from pygets.core.error_model import ErrorModel
from pygets.core.variance_steps import variance_steps
from pygets.search import candidates
from pygets.search.decays import Decays
from pygets.search.transformed import Whitened

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
SEEDS = st.integers(0, 2**32)


def random_model(rng, n=40):
    times = np.sort(rng.choice(n + rng.integers(8), n, replace=False))
    period = int(rng.choice([0, 4]))
    partials = rng.uniform(-0.9, 0.9, rng.integers(4) + bool(period))
    ma = rng.uniform(-0.9, 0.9, rng.integers(2))
    return ErrorModel(times, partials=partials, period=period, ma=ma)


def covariance(model):
    lags = np.abs(model.times[:, None] - model.times)
    return arma_acovf(np.r_[1, -model.dynamics.autoregression], np.r_[1, model.ma], lags.max() + 1)[
        lags
    ]


@settings(max_examples=20)
@given(SEEDS)
def test_whitening_is_exact_with_missing_rows(seed):
    rng = np.random.default_rng(seed)
    model, identity = random_model(rng), np.eye(40)
    w = model(identity)
    assert model.unit**2 * w @ covariance(model) @ w.T == pytest.approx(identity, abs=1e-7)
    assert np.linalg.det(w) == pytest.approx(1)
    assert model.adjoint(identity) == pytest.approx(w.T)
    assert model.unit * w @ model.simulate(identity).T == pytest.approx(identity, abs=1e-9)


@settings(max_examples=20)
@given(SEEDS)
def test_running_sums_give_every_candidates_norm(seed):
    rng = np.random.default_rng(seed)
    plain = random_model(rng)
    times, weights = plain.times, rng.uniform(0.5, 2, 40)
    model = replace(plain, variance_rows=(17,), levels=(6.0, 1.0), weights=weights)
    for members in (
        candidates.Impulses(times),
        candidates.Steps(times),
        candidates.Trends(times),
        candidates.SwitchedRegressor(times, rng.normal(size=40)),
        candidates.SlidShape(times, rng.normal(size=rng.integers(1, 30))),
        Decays(times, (0.3, 0.95)),
        Decays(times, own={5: 0.9, 39: 0.2}),
        candidates.Masked(times, candidates.Steps(times), rng.integers(2, size=39) * 1.0),
        candidates.Drift(times),
        candidates.UserColumns(times, rng.normal(size=(40, 3))),
    ):
        dense = model(np.eye(40)) @ members.columns(np.arange(len(members)))
        norms = Whitened(times, members, model).squared_norms()
        assert norms == pytest.approx((dense**2).sum(axis=0), rel=1e-8)
        products = Whitened(times, members, model).cross(weights[:, None])[:, 0]
        assert products == pytest.approx(weights @ dense, abs=1e-8)


@settings(max_examples=15)
@given(SEEDS)
def test_the_restricted_likelihood_is_that_of_the_contrasts(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    q = np.linalg.qr(rng.normal(size=(40, 4)), mode="complete")[0]
    contrasts = q[:, 3:]  # orthogonal to three regressors; the first is the residual
    spread = contrasts.T @ covariance(model) @ contrasts
    expected = 37 * np.log(np.linalg.inv(spread)[0, 0]) + np.linalg.slogdet(spread)[1]
    value = Likelihood(q[:, :4], model, model.times, model.variances, restricted=True)(
        np.r_[model.partials, model.ma][None]
    )
    assert value[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("ar", "errors", "orders", "holes"),
    [
        ([0.7], {"ar": 1}, {"order": (1, 0, 0)}, []),
        ([1.1, -0.4], {"ar": 2}, {"order": (2, 0, 0)}, [1, 30, 31, 33, 70]),
        (
            [0.5, 0, 0, 0.6, -0.3],
            {"ar": 1, "seasonal": True},
            {"order": (1, 0, 0), "seasonal_order": (1, 0, 0, 4)},
            [20],
        ),
    ],
)
def test_the_fit_is_that_of_sarimax(ar, errors, orders, holes):
    rng = np.random.default_rng(3)
    x, step = rng.normal(size=120), np.arange(120) >= 60
    y = 1 + x + 9 * step + lfilter([1], np.r_[1, -np.array(ar)], rng.normal(size=120))
    y[holes] = np.nan
    data = pd.DataFrame({"y": y, "x": x}, pd.period_range("1990Q1", periods=120, freq="Q"))
    fit = isat("y ~ x", data, errors=errors | {"variance": False}, missing="drop", t_pval=1e-5)
    assert fit.isnames == ["sis2005Q1"]

    model = SARIMAX(y, np.column_stack([np.ones(120), x, step]), **orders)
    theirs = model.fit(disp=False, pgtol=1e-9, factr=10, maxiter=200, cov_type="none")
    assert fit.params.to_numpy() == pytest.approx(theirs.params[:3], abs=1e-3)
    reduced = -theirs.polynomial_reduced_ar[fit.errors.ar.index]
    assert fit.errors.ar.to_numpy() == pytest.approx(reduced, abs=1e-4)
    # As everywhere in gets, the likelihood is taken at the variance RSS/(n − k).
    at_ours = np.r_[theirs.params[:-1], fit.sigma**2]
    assert fit.llf == pytest.approx(model.loglike(at_ours), abs=1e-4)


def test_standard_errors_are_those_of_gls_with_regimes_and_weights():
    rng = np.random.default_rng(0)
    rows, weights = np.arange(150), rng.uniform(1, 3, 150)
    shocks = rng.normal(size=150) * np.where(rows < 50, 4, 1) / np.sqrt(weights)
    y = lfilter([1], [1, -0.6], shocks) + 8 * (rows >= 100)
    fit = isat(y, weights=weights, errors={"ar": 1}, t_pval=1e-4)
    assert (fit.isnames, len(fit.errors.variance_dates)) == (["sis101"], 1)

    phi, regimes = fit.errors.ar[1], fit.errors.regimes
    w = np.eye(150) - phi * np.eye(150, k=-1)
    w[0, 0] = np.sqrt(1 - phi**2)
    w *= (np.sqrt(weights) / np.repeat(regimes["sigma"], regimes["nobs"]).to_numpy())[:, None]
    x = w @ np.column_stack([np.ones(150), rows >= 100])
    assert fit.cov_params().to_numpy() == pytest.approx(np.linalg.inv(x.T @ x))
    assert fit.params.to_numpy() == pytest.approx(np.linalg.lstsq(x, w @ y, rcond=None)[0])
    assert fit.std_resid.to_numpy() == pytest.approx(w @ fit.resid)


@settings(max_examples=15)
@given(SEEDS)
def test_variance_steps_are_the_best_partition(seed):
    rng = np.random.default_rng(seed)
    # Sizes that vary little within a regime leave the allowance for heavy tails out of play.
    squares = rng.uniform(0.7, 1.4, 58) * np.repeat(rng.choice([1, 3, 6], 3), [20, 19, 19])

    def cost(rows):
        parts = [squares[a:b] for a, b in pairwise([0, *rows, 58])]
        short = min(map(len, parts)) < 15
        return np.inf if short else sum(len(p) * np.log(p.mean()) + 4 for p in parts)

    best = min((c for k in range(3) for c in combinations(range(15, 44), k)), key=cost)
    assert variance_steps(squares, np.ones(58), 4.0) == best
