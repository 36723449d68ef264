"""The truncated distribution and the scan, against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pygets.saturation.inference.sizes import TruncatedT, selected_pieces, size_inference

INF = np.inf


def test_without_selection_the_answer_is_students():
    whole = TruncatedT(2.3, 12, np.array([[-INF, INF]]))
    assert whole.pvalue() == pytest.approx(2 * stats.t.sf(2.3, 12))
    assert whole.interval(0.9) == pytest.approx(stats.t.interval(0.9, 12, loc=2.3))


@pytest.mark.parametrize(("observed", "low", "high"), [(3.6, 3, INF), (4, 3, 5), (60.1, 60, INF)])
def test_with_a_known_variance_it_is_the_truncated_normal(observed, low, high):
    truncated = TruncatedT(observed, 1e9, np.array([[low, high]]))
    tails = [stats.truncnorm.sf(observed, low - b, high - b, b) for b in truncated.interval(0.95)]
    assert_allclose(tails, [0.025, 0.975], rtol=1e-3)
    assert truncated.pvalue() == pytest.approx(stats.truncnorm.sf(observed, low, high), rel=1e-3)


@pytest.mark.parametrize("coefficient", [-8.0, 0.0, 1.5, 4.0, 9.0])
def test_the_tail_is_that_of_points_drawn_on_the_sphere(coefficient):
    observed, df, pieces = 3.2, 6, np.array([[-INF, -2], [1, 1.5], [2.5, 7]])
    points = np.random.default_rng(0).normal(size=(100_000, df + 1))
    points *= np.hypot(observed - coefficient, df**0.5) / np.linalg.norm(points, axis=1)[:, None]
    estimate = coefficient + points[:, 0]
    t = estimate / np.sqrt(np.mean(points[:, 1:] ** 2, axis=1))
    kept = ((pieces[:, :1] < t) & (t < pieces[:, 1:])).any(axis=0)
    expected = np.mean(estimate[kept] > observed)
    tail = TruncatedT(observed, df, pieces).upper_tail(coefficient)
    assert abs(tail - expected) < 4 * np.sqrt(tail * (1 - tail) / kept.sum())


def test_an_estimate_at_the_edge_has_an_infinite_end():
    lower, upper = TruncatedT(3.05, 50, np.array([[3, INF]])).interval(0.95)
    assert lower == -INF
    assert np.isfinite(upper)


@settings(max_examples=15, phases=[Phase.generate])
@given(st.floats(2, 5), st.floats(0.05, 30), st.floats(2, 6), st.sampled_from([-1, 1]))
def test_the_scan_finds_the_edges_that_matter(edge, excess, other, sign):
    exact = TruncatedT(edge + excess, 40, np.array([[-INF, -other], [edge, INF]]))
    observed = sign * exact.observed
    pieces = selected_pieces(observed, 40, lambda t: (sign * t > edge) | (sign * t < -other))
    found = TruncatedT(observed, 40, pieces)
    assert found.pvalue() == pytest.approx(exact.pvalue(), rel=0.03)
    for end in found.interval(0.95):
        tail = exact.upper_tail(sign * end)
        assert min(tail, 1 - tail) == pytest.approx(0.025, rel=0.15)


def test_absorbed_effects_cost_degrees_of_freedom():
    rng = np.random.default_rng(1)
    z, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    coef, rss = np.linalg.lstsq(z, y, rcond=None)[:2]
    std_error = np.sqrt(rss[0] / 20 * np.linalg.inv(z.T @ z)[1, 1])
    found = size_inference(y, z, [1], lambda ys: np.ones(len(ys), bool), df=20, level=0.9, n_jobs=1)
    expected = 2 * stats.t.sf(abs(coef[1]) / std_error, 20)
    assert_allclose(found[0], [expected, *stats.t.interval(0.9, 20, coef[1], std_error)], 1e-5)
