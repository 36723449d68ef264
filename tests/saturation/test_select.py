"""`isat(select=)`: regressors, lags and indicators in one search."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from pygets import PygetsError, SelectionWarning, arx, getsm, isat, outliertest
from pygets.search import regressors
from pygets.search.candidates import OptionalRegressors, Pool
from pygets.search.moves import point_at
from pygets.search.options import SearchOptions
from pygets.search.saturation import Problem

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
LEVELS = {"L(y)", "L(a)", "L(b)"}


def quarters(n=150, seed=0):
    """y corrects towards a + b, among four random walks."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 4)).cumsum(axis=0), columns=list("abcd"))
    data["y"] = lfilter([1], [1, -0.7], 0.3 * (data.a + data.b).shift(fill_value=0))
    data["y"] += lfilter([1], [1, -0.7], rng.normal(size=n))
    data[["e", "x", "z"]] = rng.normal(size=(n, 3))
    return data.set_axis(pd.period_range("1980Q1", periods=n, freq="Q"))


def general(longest):
    changes = " + ".join(f"L(d({name}), 1:{longest})" for name in "yabc")
    return f"d(y) ~ L(y) + L(a) + L(b) + L(c) + {changes}"


@pytest.mark.parametrize("longest", [2, 36], ids=["within the rows", "beyond the rows"])
@pytest.mark.parametrize("errors", [None, "auto"])
def test_cointegrated_levels_are_found(longest, errors):
    fit = isat(general(longest), quarters(), iis=True, select=0.001, errors=errors)
    assert set(fit.params.index) - {"mconst", *fit.isnames} == LEVELS
    assert not LEVELS & {*fit.isnames, *fit.indicators.index}


def test_uis_under_the_direct_search_finds_candidates_that_matter_only_together():
    data = quarters().assign(twin=lambda d: d.x + 0.03 * d.z, y=lambda d: 0.6 * d.z + d.e)
    assert (sm.OLS(data.y, sm.add_constant(data.twin)).fit().pvalues > 0.01).all()
    fit = isat("y ~ 1", data, sis=False, uis="~ x + a + twin", search="direct")
    assert fit.isnames == ["x", "twin"]


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_the_model_is_the_best_of_all_subsets_and_passes_its_t_tests(seed):
    rng, rows = np.random.default_rng(seed), np.arange(60)
    x = rng.normal(size=(60, 6))
    y = x @ rng.choice([0, 1.0], 6) + rng.normal(size=60)
    pool = Pool([OptionalRegressors(rows, x, 0.01)])
    problem = Problem(y, np.ones((60, 1)), pool, SearchOptions())
    subsets = (np.flatnonzero(each) for each in itertools.product([0, 1], repeat=6))
    best = min(subsets, key=lambda each: point_at(problem, each).objective)
    fit = isat(y, mxreg=x, sis=False, select=0.01)
    oracle = sm.OLS(y, np.column_stack([np.ones(60), x[:, best]])).fit()
    assert_allclose(fit.params, oracle.params)
    assert (oracle.pvalues[1:] < 0.01).all()


@settings(max_examples=5)
@given(st.integers(0, 2**32), st.sampled_from([10, 80]))
def test_elimination_by_updates_is_that_by_refits(seed, count):
    rng = np.random.default_rng(seed)
    x, y, prices = rng.normal(size=(50, count)), rng.normal(size=50), rng.uniform(5, 10, count)
    left, deleted = list(range(count)), []
    while left:
        inverse = np.linalg.inv(x[:, left].T @ x[:, left] + 2 * np.eye(len(left)))
        scores = (inverse @ x[:, left].T @ y) ** 2 / inverse.diagonal() / prices[left]
        deleted.append(left.pop(scores.argmin()))
    assert regressors._strongest_first(x, y, 2, prices).tolist() == deleted[::-1]


def test_very_many_candidates_are_eliminated_in_parts(monkeypatch):
    monkeypatch.setattr(regressors, "MOST_IN_ONE", 60)
    fit = isat(general(36), quarters(), select=0.001)
    assert set(fit.params.index) == {"mconst", *LEVELS}


def test_lags_breaks_and_kept_regressors():
    data = quarters()
    shifts = 4.0 * (np.arange(150) >= 100) + 7.0 * (np.arange(150) == 40)
    data["y"] = lfilter([1], [1, -0.5], data.x + shifts + data.e)
    fit = isat("y ~ L(x, 0:3) + z + a", data, ar=[1, 2], iis=True, select=0.001, keep=["z"])
    assert list(fit.params.index.drop(fit.isnames)) == ["mconst", "ar1", "L(x, 0)", "z"]
    assert {"iis1990Q1", "sis2005Q1"} <= set(fit.isnames)
    text = " ".join(str(fit).split())
    assert "offered: 7, of which 2 stayed. Dropped: ar2, L(x, 1), L(x, 2), L(x, 3)" in text
    assert_allclose(pickle.loads(pickle.dumps(fit)).params, fit.params)
    whole = isat("y ~ L(x, 0:3) + z", data, select=0.001, keep="L(x,0:3)")
    assert {f"L(x, {k})" for k in range(4)} <= set(whole.params.index)


@pytest.mark.parametrize("size", [0, 2])
@pytest.mark.parametrize(
    ("term", "engine"),
    [("season()", "r"), ("factor(q)", "r"), ("C(q)", "patsy"), ("q2 + q3 + q4", "r")],
)
def test_a_factor_stays_or_goes_whole(term, engine, size):
    data = quarters().assign(q=lambda d: d.index.quarter)
    if "q)" in term:  # then only the formula can tell that the columns belong together
        data["q"] = np.random.default_rng(1).permutation(data.q)
    data = data.assign(**{f"q{j}": 1.0 * (data.q == j) for j in (2, 3, 4)})
    data["y"] = data.x + size * data.q3 + data.e
    fit = isat(f"y ~ x + z + {term}", data, sis=False, select=0.01, formula_engine=engine)
    assert len(fit.params) == (5 if size else 2)


def test_collinear_regressors_are_rivals():
    data = quarters().assign(y=lambda d: d.x + d.e, twin=lambda d: d.x + 0.01 * d.z, one=1.0)
    fit = isat("y ~ x + twin + a + one", data, sis=False, select=0.01)
    (stayed,), text = fit.params.index[1:], " ".join(str(fit).split())
    assert f"{({'x', 'twin'} - {stayed}).pop()} in place of {stayed}" in text
    assert "Rival" not in str(isat("y ~ x + z + a", data, select=0.01))


def test_weights_select_as_the_weighted_rows_do():
    data = quarters().assign(w=lambda d: np.exp(2 * d.z), y=lambda d: 0.2 * d.x + d.e / np.exp(d.z))
    fit = isat("y ~ x + a + b", data, weights="w", sis=False, select=0.01)
    assert_allclose(fit.params, sm.WLS(data.y, sm.add_constant(data.x), data.w).fit().params)


def test_misspecification_keeps_a_regressor_that_the_tests_need():
    data = quarters(seed=2).assign(y=lambda d: lfilter([1], [1, -0.35], d.e))
    options = {"ar": 1, "sis": False, "select": 1e-7}
    loose = isat("y ~ x", data, **options)
    assert list(loose.params.index) == ["mconst"]
    assert loose.misspecification().pvalue.min() < 0.01
    held = isat("y ~ x", data, misspecification=True, **options)
    assert list(held.params.index) == ["mconst", "ar1"]
    with pytest.warns(SelectionWarning, match="No model that the search reached passes"):
        isat("y ~ x", data, sis=False, select=0.01, misspecification=True)


def test_a_spurious_regression_warns_and_an_error_model_avoids_it():
    with pytest.warns(SelectionWarning, match="irrelevant regressors may have stayed"):
        isat("d ~ a + b + c", quarters(), sis=False, select=0.01)
    fit = isat("d ~ a + b + c", quarters(), sis=False, select=0.01, errors="auto")
    assert not {"a", "b", "c"} & set(fit.params.index)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("errors", ["auto", {"drift": True, "decay": "auto", "ar": 1}])
def test_regressors_are_selected_beside_a_drift_and_a_fading_shock(errors):
    data, ages = quarters(), np.arange(150) - 90
    data["y"] = data.x + 0.1 * ages + 15 * (ages >= 0) * 0.7 ** np.abs(ages) + data.e
    fit = isat("y ~ L(x, 0:2) + z + season()", data, iis=True, select=0.001, errors=errors)
    assert list(fit.params.index.drop(fit.isnames)) == ["mconst", "L(x, 0)", "drift"]
    assert "decay2002Q3" in fit.isnames


def test_the_outlier_tests_are_not_printed_and_name_the_option_in_their_way():
    fit = isat("e ~ x + z", quarters(), iis=True, sis=False, select=0.01, t_pval=0.05)
    assert "Outlier tests" not in str(fit)
    assert "With select, impulses" in " ".join(str(outliertest(fit)).split())


def test_a_backtest_selects_again_from_a_model_wider_than_its_rows():
    data = quarters()
    test = isat(general(36), data, select=0.001).backtest(start=data.index[-1])
    earlier = isat(general(36), data[:-1], select=0.001)
    expected = earlier.predict(1, data[-1:].drop(columns="y"))
    assert_allclose(test.forecasts["model"], np.ravel(expected)[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": 0.01, "keep": ["xx"]}, "keep has 'xx', which is not in the model"),
        ({"keep": ["x"]}, "without select all of them stay"),
        ({"select": True}, "select must be a number between 0 and 1"),
        ({"select": 0.01, "search": "split-half"}, "select= has its own search"),
        ({"select": 0.01, "do_pet": True}, "Leave out do_pet"),
        ({"select": 0.01, "user_estimator": lambda y, x: sm.OLS(y, x).fit()}, "least squares"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(PygetsError, match=message):
        isat("y ~ x", quarters(), **options)


@pytest.mark.parametrize("function", [getsm, arx, isat])
def test_more_regressors_than_rows_point_to_select(function):
    with pytest.raises(PygetsError, match=r"select=0\.01"):
        function(general(36), quarters())
