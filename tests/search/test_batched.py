"""Batches of blocks against the search that decomposes each block's columns."""

import tracemalloc
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from pygets import PygetsError
from pygets.core.diagnostics import ar_check
from pygets.core.ols import Ols
from pygets.core.parallel import generator, seeded_map
from pygets.search import saturation
from pygets.search.batched import windows, winners
from pygets.search.batched.small import small_winners
from pygets.search.batched.winners import blocks_that_keep_nothing
from pygets.search.candidates import Impulses, Pool, Steps, SwitchedRegressor, Trends, UserColumns
from pygets.search.duration import long_selection, long_wait
from pygets.search.multipath import search
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.saturation import Problem, saturate, saturate_many


def shifted(seed, n, kinds, k=3, level=0.01, **options):
    rng = np.random.default_rng(seed)
    kept = np.column_stack([np.ones(n), rng.normal(size=(n, k))])
    y = kept.sum(axis=1) + 3 * (np.arange(n) >= n // 2) + rng.standard_t(5, n)
    sets = {
        "iis": Impulses(np.arange(n)),
        "sis": Steps(np.arange(n)),
        "tis": Trends(np.arange(n)),
        "mis": SwitchedRegressor(np.arange(n), kept[:, -1]),
        "uis": UserColumns(
            np.arange(n),
            rng.normal(size=(n, 1)) + rng.normal(size=(n, 330 if "uis" in kinds else 1)),
        ),
    }
    return Problem(y, kept, Pool([sets[kind] for kind in kinds]), SearchOptions(level, **options))


def batch_of(problem, blocks):
    batches = []

    def catch(batch):
        batches.append(batch)
        return winners.significant(batch, 0.5)

    assert all(kept is not None for kept in problem.router.apply(catch, [(0, b) for b in blocks]))
    return batches[-1]


@pytest.mark.parametrize("kind", ["sis", "mis", "tis", "uis"])
def test_a_wide_block_has_the_same_terminals(kind):
    problem = shifted(1, 330, [kind], level=0.3, include_gum=False, max_paths=60)
    block = np.sort(np.random.default_rng(2).choice(np.arange(20, 329), 104, replace=False))
    batch = batch_of(problem, [block])
    found = winners.terminals_of(batch, batch.general(), problem.options).distinct()
    entered, selection = problem.search(block)
    expected = [
        entered[np.array(t.columns[4:], dtype=int) - 4].tolist() for t in selection.terminals
    ]
    assert len(expected) > 1
    assert [block[live].tolist() for live in found.live[np.argsort(found.ranks)]] == expected


@pytest.mark.parametrize("kind", ["sis", "mis"])
@pytest.mark.parametrize("k", [1, 12])
def test_windows_make_the_deletions_of_the_full_search(kind, k, monkeypatch):
    monkeypatch.setattr(windows, "_LARGEST_SHARE", 0.4)
    problem, rng = shifted(k, 2000, [kind], k=k), np.random.default_rng(0)
    batch = batch_of(problem, [np.sort(rng.choice(1999, 200, replace=False))])
    live = np.ones((100, 200), dtype=bool)
    for _ in range(4):
        live[np.arange(100), rng.integers(200, size=100)] = False
    expected, before = live.copy(), live.sum()
    windows.skip_ahead(batch, 0, live, 175, 0.01)
    assert before - live.sum() > 1500
    while (behind := np.flatnonzero(expected.sum(axis=1) > live.sum(axis=1))).size:
        fits = batch.submodels(0 * behind, expected[behind])
        expected[behind, fits.places[np.arange(len(behind)), fits.t_squared.argmin(axis=1)]] = False
    assert (live == expected).all()


@pytest.mark.parametrize(("kind", "k"), [("iis", 3), ("iis", 12), ("uis", 3)])
def test_blocks_that_are_screened_out_end_with_nothing(kind, k):
    problem = shifted(k, 240, [kind], k=k, level=0.05, include_gum=False)
    blocks = list(np.arange(240).reshape(-1, 8))
    batch = batch_of(problem, blocks)
    barren = blocks_that_keep_nothing(batch, batch.general(), 0.05)
    assert 0 < barren.sum() < len(blocks)
    for block in np.array(blocks)[barren]:
        assert [len(t.columns) for t in problem.search(block)[1].terminals] == [k + 1]


@settings(max_examples=3)
@given(st.integers(0, 2**31), st.sampled_from([["iis", "sis"], ["sis", "mis"], ["tis"]]))
def test_many_samples_get_the_models_that_each_gets_alone(seed, kinds):
    problems = [shifted(seed + s, 50 + s % 3, kinds, k=1 + s % 2) for s in range(12)]
    for problem, outcome in zip(problems, saturate_many(problems, BlockOptions()), strict=True):
        alone = saturate(problem, BlockOptions())
        assert outcome.retained.tolist() == problem.winners(alone.entered, alone.selection).tolist()
        assert [s.tolist() for s in outcome.by_set] == [s.tolist() for s in alone.by_set]


def test_samples_that_need_more_than_the_lock_step_are_handed_back():
    plain = shifted(0, 40, ["sis"])
    exact = Problem(1.0 * (np.arange(40) > 9), plain.kept, plain.pool, plain.options)
    checked = shifted(0, 40, ["sis"], checks=(ar_check(1, 0.05),))
    outcomes = saturate_many([exact, plain, checked], BlockOptions())
    assert [outcome is None for outcome in outcomes] == [True, False, True]


@pytest.mark.parametrize("kind", ["iis", "sis"])
def test_small_blocks_beside_many_regressors_take_little_memory(kind):
    problem, blocks = shifted(0, 700, [kind], k=100), list(np.arange(698).reshape(-1, 2))
    tracemalloc.start()
    found = problem.quick_survivors(blocks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * problem.kept.nbytes  # a matrix of regressors for each block would be 50
    for b in [0, 100, 174, 175, *np.flatnonzero([len(kept) for kept in found])[:5]]:
        assert found[b].tolist() == problem.winners(*problem.search(blocks[b])).tolist()


def test_absorbed_columns_count_as_if_they_were_there():
    problem = shifted(3, 30, ["uis"], k=8)
    x = problem.pool.beside(problem.kept, np.arange(8))
    basis = np.linalg.qr(problem.kept)[0]
    y, z = (v - basis @ (basis.T @ v) for v in (problem.y, x[:, 9:]))
    whole = search(problem.y, x, range(9), SearchOptions(0.3))
    absorbed = search(y, z, [], SearchOptions(0.3, estimator=Ols(absorbed=9)))
    assert [tuple(j - 9 for j in path) for path in whole.paths] == list(absorbed.paths)
    assert_allclose(*([t.goodness for t in s.terminals] for s in (whole, absorbed)))


@pytest.mark.parametrize(("kind", "n", "slow"), [("tis", 100_000, True), ("sis", 20_000, False)])
def test_a_long_wait_is_foreseen(kind, n, slow):
    y = np.random.default_rng(0).normal(size=n) + 3 * (np.arange(n) > n // 2)
    pool = Pool([{"tis": Trends, "sis": Steps}[kind](np.arange(n))])
    message = long_wait(Problem(y, np.ones((n, 1)), pool, SearchOptions()), BlockOptions())
    assert 'search="direct"' in message if slow else message is None


def test_the_many_impulses_that_robust_errors_keep_are_foreseen():
    problem = shifted(0, 700, ["iis", "sis"], estimator=Ols("white"))
    assert "may take" in long_wait(problem, BlockOptions())
    assert long_wait(shifted(0, 1000, ["sis"], estimator=Ols("white")), BlockOptions()) is None


@pytest.mark.parametrize(
    ("persistence", "errors", "slow"), [(0, False, False), (0.9, False, True), (0.9, True, False)]
)
def test_a_long_walk_is_foreseen(persistence, errors, slow):
    times = np.arange(20_000)
    y = lfilter([1], [1, -persistence], np.random.default_rng(0).normal(size=len(times)))
    pool = Pool([Impulses(times), Steps(times)])
    problem = Problem(y, np.ones((len(y), 1)), pool, SearchOptions())
    message = long_wait(problem, None, walks=True, errors=errors)
    assert 'Use errors="auto"' in message if slow else message is None


def test_a_long_selection_is_foreseen_and_its_remedy_is_quick():
    assert "max_paths" in long_selection(2000, 1, 1000, SearchOptions())
    assert long_selection(2000, 1, 1000, SearchOptions(max_paths=10)) is None
    assert long_selection(500, 1, 200, SearchOptions()) is None


@pytest.mark.parametrize(
    ("module", "limit"), [(saturation, "SEARCH_CELLS"), (winners, "PATH_CELLS")]
)
def test_a_model_too_large_for_memory_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 100)
    with pytest.raises(PygetsError, match=r'limit is 100 .*search="direct"'):
        saturate(shifted(0, 500, ["sis"]), BlockOptions(max_block_size=2))


def test_a_random_state_is_a_seed():
    draw = partial(seeded_map, lambda size, rng: rng.random(), 4, 1, n_jobs=1, description="")
    state = np.random.RandomState(1)
    first = draw(seed=state)
    assert first == draw(seed=np.random.RandomState(1)) != draw(seed=state)
    assert isinstance(generator(state), np.random.Generator)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.booleans(), st.booleans(), st.sampled_from([None, 3]))
def test_small_blocks_have_the_winners_of_the_full_search(seed, whole, include_gum, max_paths):
    rng = np.random.default_rng(seed)
    times = np.arange(n := rng.integers(60, 90))
    y = 2 * rng.standard_t(3, n) + 4 * (times > n / 2)
    kept = np.column_stack([np.ones(n), rng.normal(size=(n, 0 if whole else 2))])
    level = rng.choice([0.001, 0.05])
    options = SearchOptions(t_pval=level, include_gum=include_gum, max_paths=max_paths)
    pool = Pool([Impulses(times), Steps(times)])
    problem = Problem(y.round() if whole else y, kept, pool, options)  # whole numbers give ties
    blocks = [*np.array_split(times, 3), *np.array_split(n + times[:-1], 4), np.array([5, n + 30])]
    found = small_winners(problem.router.samples, pool, blocks, options)
    expected = [problem.winners(*problem.search(block)) for block in blocks]
    assert [each.tolist() for each in found] == [each.tolist() for each in expected]
