"""The default bootstrap, against samples rebuilt row by row and tested one at a time."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from pygets import InferenceWarning, supwald
from pygets.inputs.build import build_design
from pygets.stability.sieve import Feedback, fit_sieve
from pygets.stability.supwald import bootstrap
from pygets.stability.supwald.bootstrap import wald_of_samples
from pygets.stability.supwald.path import VCOV_TYPES, split_model
from tests.stability.supwald.test_path import plain_wald


def sample(seed=0, n=80, error_slope=0.0, slope=0.5):
    v, e = np.random.default_rng(seed).standard_normal((2, n))
    x = v.cumsum()
    y = lfilter([1], [1, -slope], 1 + x + lfilter([1], [1, -error_slope], e))
    return pd.DataFrame({"y": y, "x": x})


def fitted_sieve(design):
    return fit_sieve(design, Feedback.of(design))


def words(result):
    return " ".join(result.summary().split())


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(["pooled", "ordinary", "fixed"]))
def test_moments_give_the_plain_statistic(seed, df, kind):
    rng, splits = np.random.default_rng(seed), np.array([6, 7, 19, 24])
    shared, own = rng.standard_normal((30, 1)), list(rng.standard_normal((df, 30, 2)))
    fixed = rng.standard_normal((30, int(kind == "fixed")))
    vcov_type = kind.replace("fixed", "pooled")
    columns = [shared, *own[:-1], *fixed.T[:, :, None], own[-1]]
    found = wald_of_samples(columns, df, splits, vcov_type)
    for b in range(2):
        x = np.column_stack([shared, *(each[:, b] for each in own[:-1])])
        expected = [plain_wald(own[-1][:, b], x, fixed, k, vcov_type) for k in splits]
        assert_allclose(found[:, b], expected, rtol=1e-7, atol=1e-9)


@pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")
@pytest.mark.parametrize("vcov_type", VCOV_TYPES)
@pytest.mark.parametrize("ar", [0, 1])
def test_draws_equal_samples_rebuilt_row_by_row(vcov_type, ar):
    df = sample(3, 40, error_slope=0.7)
    design = build_design("y ~ x", df, ar=ar)
    y, x, lags = design.y, design.x, fitted_sieve(design).lags
    assert lags
    n, params = len(y), np.linalg.lstsq(x, y, rcond=None)[0]
    resid = y - x @ params
    both = np.column_stack([x, *(np.append(np.zeros(k), resid[:-k]) for k in lags)])
    joint, hat = np.linalg.lstsq(both, y, rcond=None)[0], both @ np.linalg.pinv(both)
    scales, draws = (y - both @ joint) / np.sqrt(1 - np.diag(hat)), []
    for signs in np.random.default_rng(7).spawn(1)[0].choice([-1.0, 1.0], (9, n)):
        new_y, new_x, errors = np.zeros(n), x.copy(), np.zeros(n)
        for t in range(n):
            if ar and t:
                new_x[t, 1] = new_y[t - 1]
            past = [errors[t - k] if t >= k else 0 for k in lags]
            new_y[t] = np.append(new_x[t], past) @ joint + signs[t] * scales[t]
            errors[t] = new_y[t] - new_x[t] @ params
        splits = range(6, 33 if ar else 34)
        draws.append(max(plain_wald(new_y, new_x, x[:, :0], k, vcov_type) for k in splits))
    result = supwald("y ~ x", df, ar=ar, vcov_type=vcov_type, bootstrap="sieve", n_boot=9, seed=7)
    assert result.critical_values[0.1] == pytest.approx(max(draws))
    assert result.pvalue == (1 + sum(draw >= result.statistic for draw in draws)) / 10


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ L(y, 1:2) + L(x, 0:1)", {}),
        ("y ~ x + I(L(y) / 100)", {"ewma": 4}),
        ("d(y) ~ L(d(y)) + d(x) + L(y) + L(x)", {}),
        ("d(y) ~ d(x) + L(y - 2 * x)", {}),
    ],
)
def test_a_sample_has_the_regressors_that_its_response_implies(formula, options):
    df = sample()
    design = build_design(formula, df, **options)
    fitted = fitted_sieve(design)
    errors, moved = fitted.sample(np.random.default_rng(0).choice([-1.0, 1.0], (design.nobs, 1)))
    x = design.x.copy()
    for j, departures in moved.items():
        x[:, j] += departures[:, 0]
    change = x @ np.linalg.lstsq(design.x, design.y, rcond=None)[0] + errors[:, 0] - design.y
    df.loc[design.rows, "y"] += change.cumsum() if formula.startswith("d(") else change
    assert change.std() > 0.5
    assert_allclose(build_design(formula, df, **options).x, x, atol=1e-8)


def test_a_lag_made_by_hand_is_rebuilt_too():
    df = sample().assign(before=lambda df: df.y.shift())
    assert supwald("y ~ before + x", df).tests.equals(supwald("y ~ L(y) + x", df).tests)


def test_fewer_splits_leave_the_critical_value(monkeypatch):
    design = build_design("y ~ x", sample(n=400, slope=0))
    fitted, model = fitted_sieve(design), split_model(design.x, np.ones(2, dtype=bool), 0.15)
    means = []
    for most in (40, 400):
        monkeypatch.setattr(bootstrap, "_MOST_SPLITS", most)
        draws = bootstrap.sieve_draws(fitted, model, "pooled", "sup", draws=500, seed=0, n_jobs=1)
        means.append(np.sort(draws)[-100:].mean())
    assert means[0] == pytest.approx(means[1], rel=0.04)


def test_the_default_repeats_itself_and_keeps_the_limit():
    df = sample(error_slope=0.6, slope=0)
    result = supwald("y ~ x", df)
    assert str(result) == str(supwald("y ~ x", df)) != str(supwald("y ~ x", df, seed=1))
    assert result.tests["pvalue_method"].tolist() == ["limit"] * 3 + ["bootstrap"] + ["limit"] * 2
    limit = supwald("y ~ x", df, vcov_type="pooled").pvalue
    assert result.tests.loc["CM", "pvalue_limit"] == limit
    assert "CM, sieve bootstrap (999 draws)" in words(result) and "in limit" in words(result)


@pytest.mark.parametrize(("level", "scale"), [(1e9, 1), (0, 1e-9), (0, 1e60)])
def test_units_do_not_matter(level, scale):
    df = sample()
    expected = supwald("y ~ L(y) + x", df).critical_values
    assert_allclose(supwald("y ~ L(y) + x", level + scale * df).critical_values, expected, 1e-4)


@pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")
def test_persistent_data_seldom_give_a_false_break():
    options = {"bootstrap": "sieve", "n_boot": 19}
    tests = [supwald("y ~ x", sample(i, 120, 0.5, 0), seed=i, **options).tests for i in range(40)]
    rates = (
        pd.DataFrame([each.loc["CM", ["pvalue", "pvalue_limit"]] for each in tests]) <= 0.05
    ).mean()
    assert rates["pvalue"] <= 0.15 < 0.35 < rates["pvalue_limit"]


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_gaps_and_explosions_give_finite_critical_values():
    df = sample()
    holed = df.assign(x=df.x.mask(df.index.isin([30, 31, 60])))
    exploding = df.assign(y=df.y + 1.6 ** np.maximum(df.index - 60.0, 0))
    for formula in ("y ~ x", "y ~ L(y) + x"):
        for data in (holed, exploding):
            assert np.isfinite(supwald(formula, data, missing="drop").critical_values).all()


def test_a_rejection_among_wandering_residuals_warns():
    df = sample(1, 120, error_slope=0.97, slope=0)
    with pytest.warns(InferenceWarning, match="may be spurious"):
        supwald("y ~ x", df.assign(y=df.y + 3 * df.x * (df.index >= 60) + 60 * (df.index >= 60)))


def test_a_rejection_by_um_is_checked():
    noise = np.random.default_rng(0).standard_normal((40, 200)) * np.repeat([1, 5], [160, 40])
    false = next(y for y in noise if 0.01 < supwald(y, vcov_type="hac").pvalue <= 0.05)
    with pytest.warns(InferenceWarning, match="changing variance may explain"):
        assert supwald(false).pvalue == supwald(false, n_boot=0).pvalue


def test_a_peak_at_the_edge_is_pointed_out():
    df = sample(slope=0)
    for start, at_edge in ((75, True), (40, False)):
        result = supwald(
            "y ~ x", df.assign(y=df.y - df.x + 9 * (df.index >= start), x=np.sin(df.index))
        )
        assert any("CM" in note and "at the edge" in note for note in result.notes) == at_edge


def test_the_plot_of_cm_shows_the_coefficients_by_regime():
    df = sample(slope=0).assign(y=lambda df: df.y + 8 * (df.index >= 50))
    *_, constant, slope = supwald("y ~ x", df).plot().axes
    expected = np.array([np.polyfit(part.x, part.y, 1) for part in (df[:50], df[50:])])
    for panel, values in zip((slope, constant), expected.T, strict=True):
        assert_allclose([line.get_ydata()[0] for line in panel.lines[:2]], values)
    assert slope.get_title("left") == "Coefficient of x"
