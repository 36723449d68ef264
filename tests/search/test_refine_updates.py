"""The updated tableau against fresh decompositions, and the direct search."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from pygets import isat
from pygets.search import tableau
from pygets.search.candidates import (
    Impulses,
    OptionalRegressors,
    Pool,
    Steps,
    SwitchedRegressor,
    Trends,
)
from pygets.search.moves import LeastSquaresPoint
from pygets.search.options import SearchOptions
from pygets.search.saturation import Problem

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")


@pytest.mark.parametrize("threshold", [0, 10**9], ids=["screened", "all scored"])
@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from(["iis", "tis", "mis", "cheaper"]))
def test_each_move_is_as_good_as_the_best_by_decomposition(threshold, seed, kind):
    rng, times = np.random.default_rng(seed), np.arange(90)
    x = np.column_stack([np.ones(90), rng.normal(size=90)])
    other = {"iis": Impulses(times), "tis": Trends(times), "mis": SwitchedRegressor(times, x[:, 1])}
    y = lfilter([1], [1, -0.9], rng.standard_t(4, 90))
    other["cheaper"] = OptionalRegressors(times, rng.normal(size=(90, 30)).cumsum(axis=0), 0.1)
    problem = Problem(y, x, Pool([Steps(times), other[kind]]), SearchOptions(t_pval=0.005))
    updated = tableau.Tableau(problem, np.sort(rng.choice(89, 6, replace=False)))
    with mock.patch.multiple(tableau, _FEW_SWAPS=threshold, _MANY_SLOPES=threshold):
        while best := next(LeastSquaresPoint(problem, updated.numbers).better(), None):
            assert updated.make(updated.best_move())
            assert updated.objective == pytest.approx(best.objective, abs=1e-6)
        assert updated.best_move() is None


def test_the_direct_search_finds_a_short_shift_that_no_single_step_shows():
    y = np.random.default_rng(0).normal(size=2000)
    y[1000:1008] += 4
    fit = isat(y, search="direct", t_pval=1e-4)
    assert fit.break_dates == pytest.approx([1000, 1008], abs=1)


def test_the_direct_search_finds_scattered_outliers_and_shifts():
    y = np.random.default_rng(0).normal(size=3000) + np.repeat([0, 9, 2], 1000)
    y[150::300] += 10
    names = isat(y, iis=True, search="direct", t_pval=1e-6).isnames
    assert names == [*(f"iis{row}" for row in range(151, 3000, 300)), "sis1001", "sis2001"]


def test_the_direct_search_ends_at_the_smallest_exact_fit():
    y = np.repeat([1.0, 1.25, 1.75, 1.5, 2.0], [17, 26, 33, 19, 25])
    assert isat(y, iis=True, search="direct").isnames == ["sis18", "sis44", "sis77", "sis96"]
