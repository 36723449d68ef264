"""Experiments, against plain loops over isat, closed forms and brute force."""

import itertools
import pickle
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pygets import PygetsError, SelectionWarning, isat, shapes
from pygets.simulate import Sample, breaks, experiment, lecture_design
from pygets.simulate.replications import Catalogue

QUICK = {"search": "split-half", "iis": True, "sis": False}
QUARTERS = pd.period_range("1990Q1", periods=30, freq="Q")


def noise(rng):
    return rng.standard_normal(30)


def table(rng):
    frame = pd.DataFrame(rng.standard_normal((30, 4)), QUARTERS, ["y", "x", "z", "$w$"])
    frame["y"] += frame["x"] * (1 + 3 * (np.arange(30) >= 15)) + 2 * frame["$w$"]
    return frame


def recorded(generator, drawn):
    def generate(rng):
        drawn.append(generator(rng))
        return drawn[-1]

    return generate


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_every_kind_is_counted_as_a_plain_loop_counts_it():
    options = {
        "iis": True,
        "mis": True,
        "dis": {"a": shapes.ramp(3), "b": [1, 0.5]},
        "uis": ["~ `$w$`", "~ L(z, 1:2)"],
        "t_pval": 0.03,
    }
    drawn, truth = [], {"mis1993Q4:x", "$w$"}
    generator = recorded(table, drawn)
    result = experiment(generator, "y ~ x + z", truth=truth, n_sim=6, seed=1, **options)
    kept = [set(isat("y ~ x + z", frame, **options).isnames) for frame in drawn[-6:]]
    irrelevant = 28 + 27 + 2 * 27 + 2 * 28 + 3 - 2
    gauges = [len(names - truth) / irrelevant for names in kept]
    potencies = [len(names & truth) / 2 for names in kept]
    assert (result.gauge, result.gauge_se) == pytest.approx((np.mean(gauges), stats.sem(gauges)))
    assert result.potency == pytest.approx(np.mean(potencies))
    assert result.potency_se == pytest.approx(stats.sem(potencies))
    assert result.counts["kept"].tolist() == [len(names) for names in kept]
    retention = result.retention
    shares = pd.Series([name for names in kept for name in names]).value_counts() / 6
    assert retention.query("frequency > 0")["frequency"].to_dict() == shares.to_dict()
    assert retention.loc["mis1993Q4:x", ["kind", "date"]].tolist() == ["mis:x", QUARTERS[15]]

    figure = result.plot()
    figure.canvas.draw()
    spikes = [s[1, 1] for panel in figure.axes for s in panel.collections[0].get_segments()]
    assert spikes == retention["frequency"].tolist()
    assert "mis1993Q4:x" in result._repr_html_()
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_gauge_and_potency_of_impulses_match_the_t_distribution():
    """Without a constant, the first cut of an impulse is an exact t test on the other half."""
    result = experiment(
        breaks(100, impulses={9: 3}), mc=False, t_pval=0.05, n_sim=200, seed=2, **QUICK
    )
    power = stats.nct.sf(stats.t.isf(0.025, 50), 50, 3)
    assert abs(result.potency - power) < 3 * result.potency_se
    # The outlier inflates the variance that the second half is judged by.
    second = 2 * stats.t.sf(stats.t.isf(0.025, 50) * np.sqrt(1 + 9 / 50), 50)
    assert abs(result.gauge - (0.05 + second) / 2) < 3 * result.gauge_se


CATALOGUE = Catalogue.of(
    isat(np.random.default_rng(0).standard_normal(8), iis=True, search="split-half")
)
CANDIDATES = st.sets(st.integers(0, 14), max_size=4).map(sorted)


@settings(max_examples=100)
@given(CANDIDATES, CANDIDATES, st.integers(0, 4))
def test_matching_finds_as_many_as_brute_force(true, kept, tolerance):
    def near(a, b):
        one, other = CATALOGUE.names[a], CATALOGUE.names[b]
        return one[:3] == other[:3] and abs(int(one[3:]) - int(other[3:])) <= tolerance

    most = max(
        sum(b is not None and near(a, b) for a, b in zip(true, order, strict=True))
        for order in itertools.permutations(kept + [None] * (len(true) - len(kept)), len(true))
    )
    assert CATALOGUE.found(np.array(true, int), np.array(kept, int), tolerance).sum() == most


def test_a_kept_indicator_goes_to_the_nearest_true_one():
    assert CATALOGUE.found(np.array([2, 4]), np.array([4]), 2).tolist() == [False, True]


def test_a_tolerance_moves_a_mistimed_step_from_false_to_found():
    exact = experiment(breaks(30, steps={12: 50}), truth="sis10", t_pval=1e-9, n_sim=3, seed=1)
    assert (exact.potency, exact.gauge) == (0, pytest.approx(1 / 28))
    assert exact.within(1).potency == 0
    near = exact.within(2)
    assert near.estimates["estimate"].tolist() == [0, 1, 1, 0, 1]
    assert near.retention.loc["sis10", ["frequency", "true", "potency"]].tolist() == [0, 1, 1]
    assert "within 2 periods" in str(near)


def test_the_truth_may_differ_between_samples():
    def sometimes(rng):
        y, rows = noise(rng), rng.choice(10, rng.integers(2), replace=False)
        y[rows] += 100
        return Sample(y, truth=[f"iis{row + 1}" for row in rows])

    result = experiment(sometimes, t_pval=1e-9, n_sim=20, seed=1, **QUICK)
    assert set(result.counts["true"]) == {0, 1}
    assert (result.potency, result.gauge) == (1, 0)


def test_any_workers_give_one_answer_and_see_the_callers_names():
    def cube(values):
        return values**3

    size = np.arange(30.0)  # noqa: F841 (the formula reads it)
    options = {"t_pval": 0.1, "n_sim": 21, "seed": 3, **QUICK}
    alone = experiment(table, "y ~ cube(x) + size", n_jobs=1, **options).retention
    filters = list(warnings.filters)
    with joblib.parallel_config(backend="threading", n_jobs=3):
        assert experiment(table, "y ~ cube(x) + size", **options).retention.equals(alone)
    assert warnings.filters == filters
    assert experiment(table, "y ~ cube(x) + size", n_jobs=2, **options).retention.equals(alone)
    other = experiment(table, "y ~ cube(x) + size", **{**options, "seed": 4})
    assert not other.retention.equals(alone)


@pytest.mark.filterwarnings("error")
def test_warnings_become_one_counted_note():
    result = experiment(breaks(60, steps={20: 10}), iis=True, n_sim=5, seed=1)
    assert len(result.notes) == 1
    assert "5 of 5 samples" in result.notes[0]
    assert "refine=True" in result.notes[0]


def test_crowded_samples_are_left_out_with_one_warning():
    options = {"iis": True, "t_pval": 0.3, "additional_block_search": False}
    with pytest.warns(SelectionWarning, match="gauge is understated") as caught:
        result = experiment(breaks(12), n_sim=20, seed=1, **options)
    assert len(caught) == 1
    assert f"In {20 - result.n_sim} of 20" in result.notes[0]


def test_breaks_follows_its_equation():
    options = {"steps": {100: 3}, "impulses": {50: 9}, "slopes": {2000: 2}, "ar": 0.5}
    sample = breaks(4000, regressors=2, **options)(np.random.default_rng(1))
    y, x, row = sample.data, sample.mxreg, np.arange(1, 4001)
    mean = 3 * (row >= 100) + 9 * (row == 50) + x["x1"] * (1 + 2 * (row >= 2000)) + x["x2"]
    errors = y[1:] - 0.5 * y[:-1] - mean.to_numpy()[1:]
    assert errors == pytest.approx(np.random.default_rng(1).standard_normal(4000)[1:])
    assert sample.truth == ["iis50", "sis100", "mis2000:x1"]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("outlier", [50]),
        ("late-shift", range(76, 101)),
        ("shift", range(1, 36)),
        ("temporary-shift", range(26, 36)),
        ("regressors", range(26, 36)),
    ],
)
def test_the_lectures_designs_raise_the_right_rows(name, rows):
    y = lecture_design(name, size=1000)(np.random.default_rng(1)).data
    assert (np.flatnonzero(y > y.min() + 500) + 1).tolist() == list(rows)


_shared = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: experiment(noise, t_pvl=0.1), "Did you mean 't_pval'"),
        (lambda: experiment(noise, nsim=5), "Did you mean 'n_sim'"),
        (lambda: experiment(noise, 500), "is a formula"),
        (lambda: experiment(np.zeros(30)), "function of one"),
        (lambda: experiment(lambda: np.zeros(30)), "function of one"),
        (lambda: experiment(lambda rng: _shared.standard_normal(30)), "same seed"),
        (lambda: experiment(lambda rng: (noise(rng), noise(rng))), "a tuple"),
        (lambda: experiment(lambda rng: rng.normal(size=rng.integers(20, 90)), seed=1), "differ"),
        (lambda: experiment(noise, "y ~ 1"), "reads a table"),
        (lambda: experiment(noise, sis=False), "no candidates"),
        (lambda: experiment(noise, plot=True), "every sample"),
        (lambda: experiment(noise, n_sim=10**7), "limit is 1,000,000"),
        (lambda: experiment(noise, tolerance=-1), "tolerance must"),
        (lambda: experiment(lecture_design("outlier")), "'iis50' is not a candidate"),
        (lambda: experiment(breaks(30, regressors=1), mxreg=np.arange(30)), "their own mxreg"),
        (lambda: breaks(30, steps={31: 1}), "Raise n"),
        (lambda: breaks(30, steps={1: 1}), "at least 2"),
        (lambda: breaks(30, steps=[5]), "dict of sizes"),
        (lambda: breaks(ar=1), "between -1 and 1"),
        (lambda: lecture_design("shfit"), "must be one of"),
        (lambda: lecture_design("no-break", size=2), "has no break"),
    ],
)
def test_mistakes_are_explained(call, message):
    with pytest.raises(PygetsError, match=message):
        call()


@pytest.mark.parametrize("refine", [False, True])
def test_the_lock_step_finds_and_notes_what_single_calls_do(refine):
    design = breaks(60, steps={31: 3}, regressors=1, ar=0.5)
    shared = {"iis": True, "t_pval": 0.005, "refine": refine, "n_sim": 12, "seed": 1}
    together = experiment(design, **shared)
    alone = experiment(design, include_gum=True, **shared)  # not a lock-step option
    assert together.retention.equals(alone.retention)
    assert together.notes == alone.notes
