"""The truncated distribution and the scan, against closed forms and brute force."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from pygets.saturation.inference.sizes import (
    Hybrid,
    Mixture,
    TruncatedMixture,
    TruncatedT,
    nearby_pieces,
    selected_pieces,
)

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


@pytest.mark.parametrize("mixed", [False, True])
def test_the_hybrid_is_the_conditional_test_within_the_bound(mixed):
    """With this many degrees of freedom it is the normal case of the method's authors."""
    given = TruncatedT(3.6, 1e7, np.array([[-np.inf, -3.0], [3.5, np.inf]]))
    if mixed:
        one = Mixture(np.zeros(1), np.zeros(1), np.ones(1))
        given = TruncatedMixture(given.observed, given.df, given.pieces, one)
    hybrid = Hybrid(100, 1e7)

    def mass(b, bound, low, high):
        return np.diff(stats.norm.cdf(np.clip([low - b, high - b], -bound, bound)))[0]

    def upper_tail(b, bound):
        return mass(b, bound, 3.6, 99) / (mass(b, bound, -99, -3) + mass(b, bound, 3.5, 99))

    tails = [upper_tail(end, stats.norm.isf(0.005 / 200)) for end in hybrid.interval(given, 0.95)]
    assert_allclose(tails, [0.045 / 0.995 / 2, 1 - 0.045 / 0.995 / 2], atol=1e-5)
    p = hybrid.pvalue(given)
    assert 2 * upper_tail(0, stats.norm.isf(p / 2000)) == pytest.approx(
        0.9 * p / (1 - p / 10), 1e-4
    )


@given(
    st.floats(-30, 30), st.floats(1e-4, 5), st.floats(1e-4, 5), st.integers(20, 2000), st.booleans()
)
@settings(max_examples=40, deadline=None, derandomize=True)
def test_the_hybrid_is_finite_and_rejects_beyond_eight(observed, below, above, rows, heavy):
    given = TruncatedT(observed, rows - 2, np.array([[observed - below, observed + above]]))
    hybrid = Hybrid.of(rows**3 / 6, rows - 2, heavy_tails=heavy)
    lower, upper = hybrid.interval(given, 0.95)
    assert observed - 8.001 < lower <= observed <= upper < observed + 8.001
    assert 0 <= hybrid.pvalue(given) <= (0.05 if abs(observed) > 8.001 else 1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("t", "edge", "holes", "most"),
    [
        (10, 3.3, True, 9),
        (10, 3.3, False, 2),
        (10, 7, False, 15),
        (90, 4, False, 2),
        (90, 4, True, 9),
    ],
)
def test_a_clear_estimate_is_scanned_only_nearby(sign, t, edge, holes, most):
    hybrid, tried = Hybrid(1e5, 98), []

    def selects(values):
        tried.extend(values)
        return np.abs(values) > edge

    def is_clear(pieces):
        return hybrid.pvalue(TruncatedT(sign * t, 98, pieces)) < 1e-4

    found = nearby_pieces(sign * t, selects, is_clear, has_holes=holes)
    for_interval, for_pvalue = (TruncatedT(sign * t, 98, pieces) for pieces in found)
    exact = TruncatedT(sign * t, 98, np.array([[-np.inf, -edge], [edge, np.inf]]))
    assert len(tried) <= most
    assert_allclose(hybrid.interval(for_interval, 0.95), hybrid.interval(exact, 0.95), atol=0.04)
    assert hybrid.pvalue(exact) / 2 < hybrid.pvalue(for_pvalue) < 1e-4
    assert nearby_pieces(sign * (edge + 1), selects, is_clear, has_holes=holes) is None
