"""The fast searches against the general one, which refits at every step."""

from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pygets.core.diagnostics import ar_check, arch_check, normality_check
from pygets.core.estimate import Support
from pygets.core.ols import Ols
from pygets.core.transform import Weights
from pygets.search import inverses, lockstep
from pygets.search.batched.routes import suits_batches
from pygets.search.candidates import (
    Impulses,
    Pool,
    SlidShape,
    Steps,
    SwitchedRegressor,
    Transformed,
    Trends,
    UserColumns,
)
from pygets.search.multipath import search
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.saturation import CrowdedError, Problem, consecutive_blocks, saturate


@dataclass(frozen=True)
class Refitting(Ols):
    """Least squares that the fast searches do not recognise."""

    supports = Support.LEAST_SQUARES


def by_refits(options):
    return replace(options, estimator=Refitting(options.estimator.vcov_type))


def search_options(vcov_types, **fixed):
    checks = [ar_check(2, 0.05), arch_check(1, 0.05), normality_check(0.05)]
    choices = {
        "t_pval": st.sampled_from([0.001, 0.01, 0.05]),
        "wald_pval": st.sampled_from([None, 0.05, 0.3]),
        "checks": st.lists(st.sampled_from(checks), unique=True, max_size=2).map(tuple),
        "info_method": st.sampled_from(["sc", "aic", "aicc", "hq"]),
        "include_gum": st.booleans(),
        "include_1cut": st.booleans(),
        "include_empty": st.booleans(),
        "max_paths": st.sampled_from([None, None, 2]),
        "estimator": st.sampled_from(vcov_types).map(Ols),
    }
    return st.builds(SearchOptions, **choices | {k: st.just(v) for k, v in fixed.items()})


SEEDS = st.integers(0, 2**32)


@settings(max_examples=150)
@given(SEEDS, search_options(["ordinary", "white", "newey-west"]), st.sampled_from([1, 1e-4]))
def test_both_walks_take_the_same_paths(seed, options, independence):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(25, 60), rng.integers(2, 10)
    x = rng.normal(size=(n, 1)) + independence * rng.normal(size=(n, k))
    y = x @ rng.choice([0, 0, 0.4], k) / independence + rng.standard_t(6, n)
    keep = np.flatnonzero(rng.random(k) < 0.2).tolist()
    fast, general = search(y, x, keep, options), search(y, x, keep, by_refits(options))
    assert fast.paths == general.paths
    assert [t[:2] for t in fast.terminals] == [t[:2] for t in general.terminals]
    assert fast.best == general.best
    assert_allclose([t.llf for t in fast.terminals], [t.llf for t in general.terminals], rtol=1e-8)


def broken_series(seed, kinds):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(12, 32), rng.integers(0, 4)
    kept = np.column_stack([np.ones(n), rng.normal(size=(n, 2)), np.arange(n) == 5])[
        :, : k + k // 3
    ]
    y = rng.normal(size=n) + rng.choice([0, 3]) * (np.arange(n) > rng.integers(n))
    y[rng.integers(n)] += rng.choice([0, 5])
    y = np.round(3 * y) if rng.random() < 0.3 else y  # whole numbers bring exact ties
    times = np.cumsum(1 + (rng.random(n) < rng.choice([0, 0.2])))
    return y, kept, Pool([kind(times) for kind in kinds])


def outcome(problem, layout):
    """These blocks are small enough for dense cross-products, and the running sums must agree."""
    with mock.patch("pygets.search.batched.small._MOST_CANDIDATES", 0):
        by_sums = one_outcome(problem, layout) if suits_batches(problem.options) else None
    found = one_outcome(problem, layout)
    assert by_sums in (None, found)
    return found


def one_outcome(problem, layout):
    try:
        found = saturate(problem, layout)
    except CrowdedError as error:
        return str(error)
    return [s.tolist() for s in found.by_set], [t.columns for t in found.selection.terminals]


PLAIN = search_options(["ordinary"], wald_pval=None, checks=(), include_1cut=False)


def switched(times):
    """With zeros, which make neighbours equal, and with values that nearly do."""
    rng = np.random.default_rng(times.sum())
    scales = rng.choice([0, 1e-3, 1, 1, 1, 1], len(times))
    return SwitchedRegressor(times, scales * rng.normal(size=len(times)))


def weighted(kind):
    return lambda times: Transformed(times, kind(times), Weights(np.exp(2 * np.sin(times))))


def shaped(times):
    return SlidShape(times, np.array([1, 0.6, 0.3]))


KINDS = st.sampled_from(
    [
        [Impulses],
        [Steps],
        [Impulses, Steps],
        [Steps, Trends],
        [Steps, switched],
        [weighted(Steps), weighted(Trends)],
        [shaped],
    ]
)


@settings(max_examples=60)
@given(SEEDS, KINDS, PLAIN | PLAIN | search_options(["ordinary"]))
def test_both_saturations_keep_the_same_indicators(seed, kinds, options):
    data, layout = broken_series(seed, kinds), BlockOptions(max_block_size=9)
    fast, general = Problem(*data, options), Problem(*data, by_refits(options))
    assert outcome(fast, layout) == outcome(general, layout)


def test_chunks_of_paths_change_nothing(monkeypatch):
    problem = Problem(*broken_series(3, [Impulses, Steps, Trends]), SearchOptions(0.05))
    x = np.random.default_rng(0).normal(size=(len(problem.y), 9))
    whole = outcome(problem, BlockOptions()), search(problem.y, x, [], SearchOptions(0.05)).paths
    monkeypatch.setattr(lockstep, "_FLOATS_PER_CHUNK", 500)
    assert whole[0] == outcome(problem, BlockOptions())
    assert whole[1] == search(problem.y, x, [], SearchOptions(0.05)).paths


@pytest.mark.parametrize("times", [np.arange(14), np.delete(np.arange(3, 20), [4, 5, 9])])
def test_cross_products_equal_those_of_the_columns(times):
    rng = np.random.default_rng(0)
    sets = [Impulses(times), Steps(times), Trends(times), SlidShape(times, np.array([0, 2.0, 1]))]
    sets += [SwitchedRegressor(times, rng.normal(size=14))]
    pool = Pool([*sets, UserColumns(times, rng.normal(size=(14, 3)))])
    matrix, w = pool.beside(np.empty((14, 0)), np.arange(len(pool))), rng.normal(size=(14, 2))
    assert_allclose(pool.cross(w), matrix.T @ w, atol=1e-11)
    assert_allclose(pool.squared_norms, (matrix**2).sum(axis=0), atol=1e-11)


@pytest.mark.parametrize(
    ("m", "n", "k", "sizes"),
    [
        (100, 100, 1, [25] * 4),
        (99, 100, 1, [25, 25, 25, 24]),
        (10, 100, 3, [5, 5]),
        (21, 22, 17, [4] * 5 + [1]),  # R's own blocks would leave no degree of freedom
    ],
)
def test_block_sizes(m, n, k, sizes):
    assert [len(block) for block in consecutive_blocks(m, n, k, BlockOptions())] == sizes


@pytest.mark.parametrize("wald_pval", [None, 0.3])
def test_a_shared_root_takes_the_paths_of_separate_ones(wald_pval, monkeypatch):
    rng, n = np.random.default_rng(0), 3000
    knots = np.sort(rng.choice(n // 2 - 1, 22, replace=False) * 2)
    x = Pool([Trends(np.arange(n))]).beside(np.ones((n, 1)), np.append(knots, knots + 1))
    y, options = rng.normal(size=n) + (np.arange(n) > knots[9]), SearchOptions(0.05, wald_pval)
    shared = search(y, x, [0], options)
    monkeypatch.setattr(inverses, "_SMALL_ROOT", 100)
    separate = search(y, x, [0], options)
    assert shared.paths == separate.paths
    assert_allclose(*([t.llf for t in s.terminals] for s in (shared, separate)), rtol=1e-9)
