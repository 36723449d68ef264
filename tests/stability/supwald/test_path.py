"""The running sums against a plain refit at every split."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import sqrtm

from pygets.stability.supwald import path
from pygets.stability.supwald.path import VCOV_TYPES, fit_splits, split_model, wald_path

each_vcov = pytest.mark.parametrize("vcov_type", VCOV_TYPES)


def plain_long_run(e, x):
    n = len(e)
    g = [e[j:] @ e[: n - j] for j in range(int(n ** (2 / 9) + 1e-9) + 1)]
    a = 2 * sum(j * value for j, value in enumerate(g)) / (g[0] + 2 * sum(g[1:]))
    m = min(n - 1, int(1.1447 * (a * a * n) ** (1 / 3)))
    scores = x * e[:, None]
    omega = scores.T @ scores
    for j in range(1, m + 1):
        lagged = scores[j:].T @ scores[:-j]
        omega += (1 - j / (m + 1)) * (lagged + lagged.T)
    return omega / (n - 1)


def plain_wald(y, x, fixed, k, vcov_type):
    n, p = x.shape
    early = np.arange(n) < k
    columns = np.hstack([x * early[:, None], x * ~early[:, None], fixed])
    norms = np.linalg.norm(columns, axis=0)
    weights = np.linalg.pinv(columns / norms) / norms[:, None]
    u = y - columns @ (weights @ y)
    weights = weights[:p] - weights[p : 2 * p]
    if vcov_type == "hac":
        both = np.hstack([x, fixed])
        omega = plain_long_run(y - both @ np.linalg.lstsq(both, y, rcond=None)[0], x)
        q = x.T @ x / n
        v = (1 / k + 1 / (n - k)) * np.linalg.inv(q) @ omega @ np.linalg.inv(q)
        if fixed.size:
            root = sqrtm(q).real
            half = np.linalg.solve(root, sqrtm(root @ weights @ weights.T @ root).real)
            v = half @ np.linalg.inv(root) @ omega @ np.linalg.inv(root) @ half.T
    else:
        variances = {
            "white": u**2,
            "pooled": u @ u / (n - columns.shape[1]),
            "ordinary": np.where(early, u[:k] @ u[:k] / (k - 1), u[k:] @ u[k:] / (n - k - 1)),
        }[vcov_type]
        v = (weights * variances) @ weights.T
    return weights @ y @ np.linalg.solve(v, weights @ y)


def model_of(x, trim=0.15):
    return split_model(x, np.ones(x.shape[1], dtype=bool), trim)


def assert_matches_refits(y, model, vcov_type, rtol=1e-7):
    expected = [plain_wald(y, model.shifting, model.fixed, k, vcov_type) for k in model.splits]
    found = wald_path(y[:, None], model, vcov_type).wald[:, 0]
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-10)


def sample(n, p, seed=0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(n), rng.standard_normal((n, p - 1))])
    return x.sum(axis=1) + rng.standard_normal(n), x


@each_vcov
@settings(max_examples=12)
@given(
    n=st.integers(25, 70),
    p=st.integers(1, 4),
    q=st.integers(0, 2),
    constant=st.booleans(),
    trim=st.floats(0.02, 0.45),
    seed=st.integers(0, 10**6),
)
def test_path_equals_refits(vcov_type, n, p, q, constant, trim, seed):
    y, x = sample(n, p + q + 1, seed)
    x = x[:, :-1] if constant else x[:, 1:]
    assert_matches_refits(y, split_model(x, np.arange(p + q) < p, trim), vcov_type)


@each_vcov
def test_long_sample_in_several_stretches(vcov_type, monkeypatch):
    monkeypatch.setattr(path, "WORKING_NUMBERS", 16 * 150)
    y, x = sample(400, 2)
    assert_matches_refits(y, model_of(x), vcov_type)


@each_vcov
@pytest.mark.parametrize("awkward", ["cubic trend", "large shift", "large shift, lag", "calm half"])
def test_accuracy_where_raw_sums_fail(vcov_type, awkward):
    y, x = sample(120, 2)
    late = np.arange(120) >= 50
    if awkward == "cubic trend":
        x = np.vander(np.linspace(0, 1, 120), 4, increasing=True)
    elif awkward == "calm half":
        y = x[:, 1] + (y - x.sum(axis=1)) * np.where(late, 1e-6, 1)
    else:
        y = y + (1e5 if "lag" in awkward else 1e8) * late
    if "lag" in awkward:
        y, x = y[1:], np.column_stack([x[1:, 0], y[:-1], x[1:, 1]])
    assert_matches_refits(y, model_of(x), vcov_type, rtol=1e-4)


@each_vcov
def test_many_responses_at_once(vcov_type):
    _, x = sample(60, 3)
    y = np.random.default_rng(1).standard_normal((60, 5)).cumsum(axis=0)
    for model in (model_of(x), model_of(x[:, :1])):
        singly = [wald_path(y[:, [j]], model, vcov_type).wald for j in range(5)]
        np.testing.assert_allclose(wald_path(y, model, vcov_type).wald, np.hstack(singly), 1e-8)


@each_vcov
def test_split_at_a_fixed_step_tests_the_other_coefficients(vcov_type):
    y, x = sample(80, 2)
    step = (np.arange(80) >= 40)[:, None] * 1.0
    model = model_of(np.hstack([x, step]))
    assert model.shifts.tolist() == [True, True, False]
    found = dict(zip(model.splits, wald_path(y[:, None], model, vcov_type).wald[:, 0], strict=True))
    for k in (39, 41, 60):
        assert found[k] == pytest.approx(plain_wald(y, x, step, k, vcov_type))
    slope = x[:, 1:] - x[:, 1].mean()
    others = np.hstack([x[:, :1], step])
    assert found[40] == pytest.approx(plain_wald(y, slope, others, 40, vcov_type))


@each_vcov
def test_one_fit_serves_all_splits(vcov_type, monkeypatch):
    anchors = []

    def counted(y, model, first, *rest):
        anchors.append(first)
        return fit_splits(y, model, first, *rest)

    monkeypatch.setattr(path, "fit_splits", counted)
    y, x = sample(2000, 3)
    wald_path(y[:, None] + 1e9, model_of(x), vcov_type)
    assert anchors == [300]
