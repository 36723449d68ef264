"""The estimates behind `vecm_breaks`, against recorded values, statsmodels and plain sums."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize
from statsmodels.tsa.coint_tables import c_sjt
from statsmodels.tsa.vector_ar.vecm import VECM, coint_johansen

from pygets import PygetsError, datasets
from pygets.stability.vecm import vecm_breaks
from pygets.stability.vecm.model import DETERMINISTIC, PARTS
from tests.cases import cases, external_csv

# From NumPy 2.5 eigenvalues are always complex, and coint_johansen casts them to real.
pytestmark = pytest.mark.filterwarnings(
    "ignore::pygets.PygetsWarning",
    "ignore::numpy.exceptions.ComplexWarning:statsmodels.tsa.vector_ar.vecm",
)

MONEY = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
COMBINATIONS = [parts for size in range(1, 5) for parts in combinations(PARTS, size)]


def cointegrated(seed, n=90, p=3):
    rng = np.random.default_rng(seed)
    levels = rng.standard_normal((n, p)).cumsum(axis=0)
    levels[:, 0] = levels[:, 1:].sum(axis=1) + rng.standard_normal(n)
    return levels


def plain_loglik(x, regime, alpha, beta, gamma, omega_breaks):
    """With one lagged difference and a restricted constant. `regime` covers rows 2 onwards."""
    changes = np.diff(x, axis=0)
    z1, total = np.column_stack([x[1:-1], np.ones(len(x) - 2)]), 0
    errors = changes[1:].copy()
    for j in range(len(alpha)):
        errors[regime == j] -= (z1 @ beta[j] @ alpha[j].T + changes[:-1] @ gamma[j].T)[regime == j]
    for e in [errors[regime == j] for j in range(len(alpha))] if omega_breaks else [errors]:
        spread = np.linalg.slogdet(e.T @ e / len(e))[1]
        total -= len(e) / 2 * (spread + x.shape[1] * (np.log(2 * np.pi) + 1))
    return total


def matrices(fit):
    regimes = range(1, len(fit.break_dates) + 2)
    return [np.array([m[j] for j in regimes]) for m in (fit.alpha, fit.beta, fit.gamma)]


@cases("vecm")
def test_recorded_likelihoods(case):
    result = vecm_breaks(
        case["data"],
        [[row + 1 for row in rows] for rows in case["scenarios"]],
        null_breaks=[row + 1 for row in case["null_breaks"]],
        n_boot=0,
        **{name: case[name] for name in ("rank", "k_ar_diff", "deterministic", "breaks_in")},
    )
    tests = result.tests
    assert result.null.llf == pytest.approx(case["loglik_null"], abs=1e-6)
    assert_allclose(tests["llf"], case["loglik"], rtol=0, atol=1e-6)
    assert_allclose(tests["statistic"], case["lr"], rtol=0, atol=1e-5)
    assert list(tests["df"]) == case["df"]
    assert tests["converged"].all()


@pytest.mark.parametrize("deterministic", DETERMINISTIC)
@pytest.mark.parametrize(("rank", "lags"), [(1, 0), (2, 2)])
def test_the_null_is_statsmodels_vecm(deterministic, rank, lags):
    x = MONEY.to_numpy()
    theirs = VECM(x, k_ar_diff=lags, coint_rank=rank, deterministic=deterministic).fit()
    options = {"rank": rank, "k_ar_diff": lags, "deterministic": deterministic}
    null = vecm_breaks(x, 28, n_boot=0, **options).null
    assert null.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(null.alpha, theirs.alpha, rtol=1e-5)
    assert_allclose(null.beta, np.vstack([theirs.beta, theirs.det_coef_coint]), 1e-5, 1e-9)
    outside = theirs.det_coef.reshape(4, -1)
    assert_allclose(null.gamma, np.hstack([theirs.gamma, outside]), rtol=1e-5, atol=1e-7)
    assert_allclose(null.omega, theirs.sigma_u, rtol=1e-6)


@pytest.mark.parametrize("parts", COMBINATIONS, ids="+".join)
def test_estimates_are_a_stationary_point_with_the_reported_likelihood(parts):
    x, regime = cointegrated(1), np.repeat([0, 1, 2], [28, 30, 30])
    result = vecm_breaks(x, [[30, 60]], rank=2, breaks_in=parts, n_boot=0)
    estimates = matrices(result.best)

    def loglik(moves=(0, 0, 0)):
        moved = (values + move for values, move in zip(estimates, moves, strict=True))
        return plain_loglik(x, regime, *moved, "omega" in parts)

    assert loglik() == pytest.approx(result.best.llf, abs=1e-7)
    rng = np.random.default_rng(0)
    for i, part in enumerate(("alpha", "beta", "gamma")):
        assert np.allclose(estimates[i], estimates[i][0]) == (part not in parts)
        move = 1e-6 * rng.standard_normal(estimates[i].shape[part not in parts :])
        if part == "beta":
            move[..., :2, :] = 0
        up, down = ([sign * move if j == i else 0 for j in range(3)] for sign in (1, -1))
        assert abs(loglik(up) - loglik(down)) / 2e-6 < 0.02
    omega = result.best.omega
    assert np.allclose(omega[1], omega[3]) == ("omega" not in parts)


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from(COMBINATIONS), st.integers(-9, 9), st.integers(0, 6))
def test_units_and_origins_do_not_matter(seed, parts, power, shift):
    x = cointegrated(seed)
    moved = (x + np.array([1, -2, 0.5]) * 10**shift) * [10.0**power, -3, 10.0**-power]
    first, second = (vecm_breaks(v, [40, [30, 60]], breaks_in=parts, n_boot=0) for v in (x, moved))
    assert_allclose(first.tests["statistic"], second.tests["statistic"], atol=1e-4)


def test_equilibrium_error_uses_each_dates_beta_on_lagged_levels():
    best = vecm_breaks(MONEY, "1979Q1", n_boot=0).best
    lagged = MONEY.shift().assign(const=1)
    for date, regime in (("1974Q3", 1), ("1979Q1", 1), ("1979Q2", 2), ("1987Q3", 2)):
        expected = lagged.loc[date] @ best.beta[regime]["ec1"]
        assert best.equilibrium_error.loc[date, "ec1"] == pytest.approx(expected)


@pytest.mark.parametrize(("deterministic", "order"), [("n", -1), ("co", 0)])
def test_trace_statistics_are_statsmodels(deterministic, order):
    trace = vecm_breaks(MONEY, "1980Q1", deterministic=deterministic, n_boot=0).trace
    assert_allclose(trace["statistic"], coint_johansen(MONEY, order, 1).lr1, rtol=1e-6)


def test_trace_tests_take_each_known_regime_alone():
    x = cointegrated(2)
    trace = vecm_breaks(x, [[20, 50]], null_breaks=50, deterministic="co", n_boot=0).trace
    expected = [*coint_johansen(x[:50], 0, 1).lr1, *coint_johansen(x[48:], 0, 1).lr1]
    assert_allclose(trace["statistic"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("deterministic", "published"),  # by MacKinnon, Haug and Michelis (1999)
    [
        *(
            (code, [c_sjt(n, i - 1)[1] for n in range(1, 13)])
            for i, code in enumerate(["n", "co", "colo"])
        ),
        ("ci", [9.16, 20.26, 35.19, 54.08]),
        ("coli", [12.52, 25.87, 42.92, 63.88]),
    ],
)
def test_trace_critical_values(deterministic, published):
    trace = vecm_breaks(cointegrated(0, p=12), 45, deterministic=deterministic, n_boot=0).trace
    assert_allclose(trace["critical_value"][::-1][: len(published)], published, rtol=0.015)
    assert ((trace["pvalue"] < 0.05) == (trace["statistic"] > trace["critical_value"])).all()


def test_danish_money():
    result = vecm_breaks(
        MONEY, ["1979Q1", "1982Q4", "1983Q1"], bootstrap="gaussian", n_boot=1999, seed=0
    )
    assert_allclose(result.tests["statistic"], [15.5986, 6.4803, 9.1924], atol=5e-5)
    assert list(result.tests["df"]) == [4, 4, 4]
    assert 1 - result.statistic == pytest.approx(0.004, abs=5e-4)
    assert result.pvalue == pytest.approx(0.18, abs=0.03)


DATES = ["1987Q3", "1999Q3", "2007Q4"]


@pytest.mark.parametrize(
    ("scenarios", "null", "parts", "statistics", "pvalue"),
    [
        (DATES, [], "beta", [0.2289, 4.3033, 1.6765], 0.405),
        (DATES, [], ["alpha", "beta"], [0.2928, 5.5791, 23.8137], 0.006),
        ([DATES[1:], DATES], [], ["alpha", "beta"], [34.2762, 37.6183], 0.003),
        ([DATES], DATES[1:], ["alpha", "beta"], [3.3421], 0.667),
    ],
    ids="ABCD",
)
def test_dividends_and_prices(scenarios, null, parts, statistics, pvalue):
    data = np.log(external_csv("shiller_quarterly.csv").set_index("quarter"))
    options = {"k_ar_diff": 3, "deterministic": "co", "embedding": False, "n_boot": 299, "seed": 0}
    options["bootstrap"] = "gaussian"
    result = vecm_breaks(data, scenarios, null_breaks=null, breaks_in=parts, **options)
    assert_allclose(result.tests["statistic"], statistics, atol=5e-5)
    assert result.pvalue == pytest.approx(pvalue, abs=3.5 * np.sqrt(pvalue * (1 - pvalue) / 299))
    if not null:
        assert result.null.llf == pytest.approx(1080.4758, abs=5e-5)


def in_each_regime(fixed, free):
    """H and h for one relation, β = fixed + free·φ with its own φ in each regime."""

    def restrictions(dates):
        regimes = np.eye(len(dates) + 1)
        own = [np.kron(np.outer(j, j).reshape(-1, 1), free) for j in regimes]
        return {"H": np.hstack(own), "h": np.kron(regimes.ravel(), fixed)}

    return restrictions


@pytest.mark.parametrize("parts", [parts for parts in COMBINATIONS if len(parts) < 3], ids="+".join)
@pytest.mark.parametrize("rank", [1, 2])
def test_no_restrictions_change_nothing(parts, rank):
    options = {"rank": rank, "breaks_in": parts, "n_boot": 0}
    free = vecm_breaks(cointegrated(3), [30, [40, 60]], **options)
    same = vecm_breaks(cointegrated(3), [30, [40, 60]], restrictions=lambda _: {}, **options)
    pd.testing.assert_frame_equal(same.tests, free.tests, atol=1e-5)
    assert_allclose(same.best.beta, free.best.beta, rtol=1e-2, atol=1e-3)


def test_a_restricted_bootstrap_equals_the_closed_form():
    written_out = in_each_regime(np.eye(5)[0], np.eye(5)[:, 1:])
    free, same = (
        vecm_breaks(MONEY, ["1979Q1", "1983Q1"], restrictions=each, n_boot=19, seed=0).draws
        for each in (None, written_out)
    )
    pd.testing.assert_frame_equal(same, free, atol=1e-5)


def test_restricted_estimates_match_a_general_optimiser():
    x, regime = cointegrated(4), np.repeat([0, 1], [43, 45])
    fixed, free = np.array([1, 0, 0, 0.0]), np.array([[0, 1, 1, 0], [0, 0, 0, 1.0]]).T

    def restrictions(dates):  # equal slopes, and only the first variable adjusts
        shared = np.ones((len(dates) + 1, 1))
        g = block_diag(np.kron(shared, np.eye(3, 1)), np.kron(shared, np.eye(9)))
        return {**in_each_regime(fixed, free)(dates), "G": g}

    def unpack(v):
        beta = [(fixed + free @ own)[:, None] for own in (v[1:3], v[3:5])]
        return [v[0] * np.eye(3, 1)] * 2, beta, [v[5:].reshape(3, 3)] * 2

    start = np.r_[-1, -1, 0, -1, 0, np.zeros(9)]
    found = minimize(lambda v: -plain_loglik(x, regime, *unpack(v), False), start)
    result = vecm_breaks(x, 45, restrictions=restrictions, n_boot=0)
    assert result.best.llf == pytest.approx(-found.fun, abs=1e-6)
    assert list(result.tests["df"]) == [2]
    for ours, theirs in zip(matrices(result.best), unpack(found.x), strict=True):
        assert_allclose(ours, theirs, atol=1e-3)


def test_identifying_restrictions_hold_and_cost_nothing():
    fixed, zeros = np.zeros((5, 2)), [(3, 0), (0, 1)]
    fixed[0, 0] = fixed[2, 1] = 1

    def restrictions(dates):
        m = len(dates) + 1
        free = np.ones((5, 2)) - fixed
        free[tuple(zip(*zeros, strict=True))] = 0
        b, h = (block_diag(*[block] * m).ravel("F") for block in (free, fixed))
        return {"H": np.eye(len(b))[:, b == 1], "h": h}

    options = {"rank": 2, "breaks_in": ["alpha", "beta"], "n_boot": 0}
    result = vecm_breaks(MONEY, "1980Q1", restrictions=restrictions, **options)
    free = vecm_breaks(MONEY, "1980Q1", **options)
    pd.testing.assert_frame_equal(result.tests, free.tests, atol=1e-5)
    for regime in (1, 2):
        beta = result.best.beta[regime].to_numpy()
        assert_allclose(beta[[0, 2, 3, 0], [0, 1, 0, 1]], [1, 1, 0, 0], atol=1e-9)
        ours, theirs = (r.best.alpha[regime] @ r.best.beta[regime].T for r in (result, free))
        assert_allclose(ours, theirs, atol=1e-3)


def test_a_known_beta_leaves_least_squares():
    x, known = cointegrated(5), np.array([1, -1, -1, 0.0])
    result = vecm_breaks(
        x,
        45,
        breaks_in="alpha",
        restrictions=lambda dates: {"h": np.kron(np.eye(len(dates) + 1).ravel(), known)},
        n_boot=0,
    )
    error, changes, early = x[1:-1] @ known[:3], np.diff(x, axis=0), np.arange(88) < 43
    regressors = np.column_stack([error * early, error * ~early, changes[:-1]])
    assert_allclose(result.best.alpha.T, np.linalg.lstsq(regressors, changes[1:], None)[0][:2])
    assert list(result.tests["df"]) == [3]


SLOPES = in_each_regime(np.eye(4)[0], np.eye(4)[:, 1:3])


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        ({"H": np.eye(4)}, "must be a function"),
        (lambda _: {"K": 1}, r"the null must be a dict .* not \['K'\]"),
        (lambda _: {"H": np.eye(4)}, r"for \[45\] need H with 16 rows"),
        (lambda _: {"h": [1, np.nan, 0, 0]}, "h as an array of finite numbers"),
        (lambda dates: {"H": np.eye(4 * (len(dates) + 1) ** 2)}, "outside the diagonal blocks"),
        (lambda dates: SLOPES(dates) if dates else {}, "not nested"),
        (lambda dates: {"h": np.kron(np.eye(len(dates) + 1).ravel(), [1, 2, 3, 4])}, "nothing"),
        (lambda _: {"h": np.zeros(4)}, "beta with a rank below 1"),
        (lambda dates: {"G": np.eye(12 * (len(dates) + 1))}, "let alpha change"),
    ],
)
def test_bad_restrictions(restrictions, message):
    with pytest.raises(PygetsError, match=message):
        vecm_breaks(cointegrated(0), 45, restrictions=restrictions)


def test_restrictions_need_not_cover_the_union():
    table = {dates: SLOPES(dates) for dates in [(), (30,), (60,)]}
    result = vecm_breaks(cointegrated(0), [30, 60], restrictions=table.__getitem__, n_boot=0)
    assert list(result.tests["df"]) == [2, 2]
    assert "do not cover" in result.embedding.reason
