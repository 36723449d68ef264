"""The long-run solution against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.tsa.ardl import UECM

from pygets import InferenceWarning, PygetsError, arx, isat
from pygets.regression.long_run import unit_root
from pygets.regression.long_run.long_run import correction_test


def sample(seed=0, n=120, rho=(0.5, 0.1), shift=0.0):
    rng = np.random.default_rng(seed)
    x = 50 + rng.normal(size=n + 50).cumsum()
    shocks = 2 + 0.6 * x + rng.normal(size=n + 50) + shift * (np.arange(n + 50) >= 110)
    y = lfilter([1], [1, *np.negative(rho)], shocks)
    data = pd.DataFrame({"y": y[50:], "x": x[50:]}, pd.period_range("1970Q1", periods=n, freq="Q"))
    return data.assign(Y=np.exp(data.y / 100), X=np.exp(data.x / 100), ecm=data.y - 1.4 * data.x)


def numbers(solution):
    head = [solution.adjustment, solution.statistic, solution.pvalue]
    return [*head, *solution.roots, *solution.table.loc[["mconst", "x"]].to_numpy().ravel()]


def test_the_solution_equals_statsmodels():
    data = sample()
    ours = arx("y ~ L(x, 0:1)", data, ar=[1, 2]).long_run()
    theirs = UECM(data.y, 2, data[["x"]], 1).fit()
    assert_allclose(ours.table["coef"], -theirs.ci_params[["const", "x"]], 1e-7)
    assert_allclose(ours.table["std_error"], theirs.ci_bse[["const", "x"]], 1e-6)
    assert_allclose(ours.adjustment, theirs.params["y.L1"])
    assert_allclose(ours.statistic, theirs.tvalues["y.L1"])
    assert ours.notes == ()


@pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")
@settings(max_examples=4, deadline=None)
@given(st.integers(0, 10**6))
def test_every_way_of_writing_the_model_gives_one_answer(seed):
    data = sample(seed, 50)
    fit = arx("y ~ L(x, 0:1)", data, ar=[1, 2])
    expected = fit.long_run()
    roots = np.roots([1, -fit.params["ar1"], -fit.params["ar2"]])
    assert_allclose(np.abs(expected.roots), sorted(np.abs(roots), reverse=True))
    for formula, options in [
        ("y ~ L(y, 1:2) + x + L(x)", {}),
        ("d(y) ~ d(x) + L(y) + L(x)", {"ar": 1}),
        ("d(y) ~ L(d(y)) + d(x) + L(I(y - x)) + L(x)", {}),
        ("I(100 * d(y)) ~ L(ecm) + L(d(y)) + d(x) + x", {}),
        ("d(y, 2) ~ L(y) + L(y, 2) + d(x) + x", {}),
    ]:
        assert_allclose(numbers(arx(formula, data, **options).long_run()), numbers(expected), 1e-6)


def test_logs_ratios_and_columns_lagged_beforehand_are_understood():
    data = sample(rho=[0.6])
    expected = arx("y ~ L(x, 0:1)", data, ar=1).long_run().table.loc["x"]
    ratio = arx("d(log(Y)) ~ d(log(X)) + L(log(Y / X)) + log(L(X))", data).long_run()
    assert ratio.variable == "log(Y)"
    assert_allclose(ratio.table.loc["log(X)"], expected, 1e-6)
    columns = pd.DataFrame({"dx": data.x.diff(), "y1": data.y.shift(), "x1": data.x.shift()})
    assert_allclose(arx(data.y.diff(), mxreg=columns).long_run().table.loc["x1"], expected, 1e-6)


def test_an_imposed_coefficient_has_no_standard_error():
    solution = arx("d(y) ~ d(x) + L(ecm)", sample()).long_run()
    assert solution.table.loc["x", "coef"] == pytest.approx(1.4)
    assert solution.table["std_error"].isna().tolist().count(True) == 1
    assert "imposes the long-run coefficient of x" in " ".join(solution.notes)


def test_steps_count_and_impulses_do_not():
    data = sample(rho=[0.4], shift=8)
    data.iloc[-1, 0] += 15
    fit = isat("y ~ x", data, ar=1, iis=True, refine=True)
    table, coef = fit.long_run(n_boot=19).table, fit.params
    assert table.index.tolist() == ["mconst", "x", "sis1985Q1"] != coef.index.tolist()
    assert_allclose(table["coef"], coef[table.index] / (1 - coef["ar1"]))


def test_a_difference_has_a_long_run_effect_only_on_a_difference():
    data = sample(rho=[0.5]).assign(z=np.random.default_rng(1).normal(size=120).cumsum())
    for formula in ("y ~ L(y) + x + d(z)", "d(y) ~ L(y - x) + d(x) + L(x) + L(d(z))"):
        assert set(arx(formula, data).long_run().table.index) == {"mconst", "x"}
    growth = arx("d(z) ~ L(d(z)) + d(x)", data).long_run()
    assert (growth.variable, growth.table.index.tolist()) == ("d(z)", ["mconst", "d(x)"])


def test_a_moving_average_counts_as_its_lags():
    fit = arx("y ~ x", sample(), ar=1, ewma=4)
    assert fit.long_run().adjustment == pytest.approx(fit.params.iloc[1:3].sum() - 1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(("formula", "trend"), [("y ~ 1", "c"), ("y ~ trend(y)", "ct")])
def test_with_no_regressor_the_test_is_dickey_and_fullers(formula, trend):
    y = lfilter([1], [1, -0.96], np.random.default_rng(3).choice([-1, 1], size=300))
    statistic, pvalue = list(sm.tsa.adfuller(y, 0, trend, autolag=None))[:2]
    with pytest.warns(InferenceWarning, match="near one|cannot rule out"):
        solution = arx(formula, {"y": y}, ar=1).long_run()
    assert solution.statistic == pytest.approx(statistic)
    assert solution.pvalue == pytest.approx(pvalue, abs=0.02)


def test_the_default_repeats_itself_and_a_static_model_has_no_test():
    data = sample(rho=[0])
    assert str(arx("y ~ x", data, ar=1).long_run()) == str(arx("y ~ x", data, ar=1).long_run())
    static = arx("y ~ x", data)
    assert_allclose(static.long_run().table, static.mean_results)
    assert np.isnan(static.long_run().pvalue)


@pytest.mark.filterwarnings("ignore::pygets.InferenceWarning")
def test_doubtful_solutions_warn():
    with pytest.warns(InferenceWarning, match="does not settle"):
        arx(1.05 ** np.arange(60) + np.random.default_rng(0).normal(0, 0.01, 60), ar=1).long_run()
    with pytest.warns(InferenceWarning, match="autocorrelated"):
        arx("y ~ x", sample(rho=[0.8])).long_run()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x + I(L(y)^2)", "not as a sum of its lags"),
        ("y ~ L(y):x", "not as a sum of its lags"),
        ("d(y) ~ x + y", "current or a future value"),
    ],
)
def test_an_equation_with_no_linear_solution_is_refused(formula, message):
    with pytest.raises(PygetsError, match=message):
        arx(formula, sample()).long_run()


def test_the_simulated_statistics_are_least_squares_t_ratios(monkeypatch):
    monkeypatch.setattr(unit_root, "DRAWS", 3)
    others = np.column_stack([np.ones(20), np.random.default_rng(1).normal(size=(20, 4))])
    found = unit_root.null_statistics(others, np.ones(20), np.ones(20), np.random.default_rng(0))
    expected = [
        sm.OLS(changes, np.column_stack([changes.cumsum() - changes, others])).fit().tvalues[0]
        for changes in np.random.default_rng(0).standard_normal((20, 3)).T
    ]
    assert_allclose(found, expected)


def shifted_relation(n=100):
    x, e = np.random.default_rng(5).normal(size=(2, n))
    y = x.cumsum() + 8 * (np.arange(n) >= n // 2) + lfilter([1], [1, -0.5], e)
    return pd.DataFrame({"y": y, "x": x.cumsum(), "w": 1 + np.arange(n) % 2})


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ L(y) + L(x, 0:1)", {"search": "direct", "weights": "w"}),
        ("y ~ L(x, 0:2)", {"ar": [1, 2], "select": 0.01, "keep": ["ar1"]}),
        ("y ~ x", {"errors": "auto"}),
    ],
)
def test_a_relation_that_shifted_is_found_after_saturation(formula, options):
    solution = isat(formula, shifted_relation(), **options).long_run(n_boot=19)
    assert solution.pvalue == 0.05
    assert solution.statistic < solution.critical_value
    assert -1 < solution.adjustment < 0
    assert arx("y ~ L(y) + L(x, 0:1)", shifted_relation()).long_run().pvalue > 0.05


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_steps_do_not_make_random_walks_look_stable():
    walks = np.random.default_rng(0).normal(size=(12, 60)).cumsum(axis=1)
    fits = [isat(walk, ar=1, search="direct", t_pval=0.01) for walk in walks]
    known, repeated = (np.array([fit.long_run(n_boot=n).pvalue for fit in fits]) for n in (0, 19))
    assert (known <= 0.05).sum() >= 4
    assert (repeated <= 0.05).sum() <= 2


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_the_nulls_samples_do_not_depend_on_how_the_equation_is_written():
    data = shifted_relation().assign(z=lambda d: 2 - 3 * d["y"].shift())
    draws = [
        correction_test(isat(formula, data, search="direct")).draws(10, 0, None)
        for formula in ("y ~ L(y) + L(x, 0:1)", "d(y) ~ L(y - x) + d(x) + L(x)", "y ~ z + x + L(x)")
    ]
    assert_allclose(draws[1:], [draws[0]] * 2, rtol=1e-6)


def test_a_root_far_from_one_is_not_called_near_it():
    y = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=20))
    with pytest.warns(InferenceWarning, match="^The test cannot rule out"):
        assert abs(arx(y, ar=1).long_run().roots[1]) < 0.9
