"""calibrate, against a closed form and against isat on the simulated data themselves."""

import json
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pygets import InferenceWarning, PygetsError, SelectionWarning, isat
from pygets.saturation import calibration

QUICK = {"search": "split-half", "iis": True, "sis": False}
N = 40


def data():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.standard_normal((N, 2)), columns=["y", "x"])
    return frame.assign(c=50 * np.exp(0.02 * frame["y"].cumsum()))


def simulated(fit, paths=2):
    shocks = np.random.default_rng(1).standard_normal((paths, fit.nobs))
    return zip(shocks, calibration._null_model(fit).samples(shocks), strict=True)


def with_response(frame, rows, y):
    frame = frame.copy()
    frame.loc[rows, "y"] = y
    return frame


def with_growth(frame, rows, y):
    frame = frame.copy()
    frame.loc[rows, "c"] = frame.loc[rows[0] - 1, "c"] * np.exp(y.cumsum())
    return frame


@pytest.mark.parametrize(
    ("formula", "options", "rebuild"),
    [
        ("y ~ x", {"mis": "x"}, with_response),
        ("y ~ x", {"ar": [1, 3], "ewma": {"length": 4}, "mis": True}, with_response),
        ("y ~ L(y, 1:2) + L(y):x + L(x)", {"mis": True}, with_response),
        ("y ~ I(L(y) > 0) + abs(L(y, 2))", {}, with_response),
        ("y ~ factor(L(y) > 0)", {}, with_response),
        ("y ~ x", {"uis": "~ L(y, 1:2) + I(L(y)^2) + L(x)"}, with_response),
        ("y ~ y.shift(1) + x", {"formula_engine": "patsy"}, with_response),
        ("d(log(c)) ~ L(d(log(c))) + L(log(c)) + x", {"uis": "~ L(c, 2)"}, with_growth),
    ],
)
def test_samples_obey_the_fitted_equation_and_rebuild_every_lag(formula, options, rebuild):
    fit = isat(formula, data(), **options)
    for shocks, (y, x, pool) in simulated(fit):
        params = fit.params.drop(fit.isnames).to_numpy()
        assert y - x @ params == pytest.approx(fit.sigma * shocks)
        again = isat(formula, rebuild(data(), fit._design.rows, y), **options)._candidates
        everything = np.arange(len(pool))
        expected = again.pool.beside(again.design.x, everything)
        assert pool.beside(x, everything) == pytest.approx(expected)


def test_a_lag_computed_beforehand_is_simulated_too():
    frame = data().assign(before=lambda d: d["y"].shift(2)).dropna()
    for _, (y, x, _) in simulated(isat(frame["y"], mxreg=frame[["before", "x"]])):
        assert x[:, 1].tolist() == pytest.approx([*frame["before"][:2], *y[:-2]], abs=1e-14)
        assert x[:, 2].tolist() == frame["x"].tolist()


def test_rows_after_a_gap_start_from_the_observed_lag():
    frame = data()
    frame.loc[20, "x"] = np.nan
    with pytest.warns(match="(?i)dropped"):
        fit = isat("y ~ x", frame, ar=1, missing="drop")
    for _, (y, x, _) in simulated(fit):
        assert x[:, 1].tolist() == [frame["y"][0], *y[:18], frame["y"][20], *y[19:-1]]


def test_retained_breaks_stay_out_of_the_samples():
    fit = isat(data()["y"] + 100 * (np.arange(N) >= 20))
    assert "sis21" in fit.isnames
    assert all(np.ptp(y) < 10 for _, (y, _, _) in simulated(fit))


def test_a_single_candidate_needs_the_level_of_its_t_test():
    """With one candidate, the search is one exact t test, so gauge and level agree."""
    frame = data()
    fit = isat("y ~ 1", frame, sis=False, uis=frame[["x"]], search="split-half")
    level = fit.calibrate(0.3, n_sim=600, seed=1)
    binomial = stats.binom.std(600, 0.3) / 600
    assert abs(level - 0.3) < 3 * binomial
    assert level.std_error == pytest.approx(binomial, rel=0.5)


def test_the_level_gives_its_gauge_on_fresh_samples():
    rng = np.random.default_rng(2)
    level = isat(rng.standard_normal(30)).calibrate(0.1, n_sim=100, seed=1)
    kept = [len(isat(rng.standard_normal(30), t_pval=level).isnames) for _ in range(150)]
    assert np.mean(kept) / 29 == pytest.approx(0.1, rel=0.2)
    assert level < 0.08  # the block search keeps more than its nominal share


def test_the_level_is_a_float_that_ignores_n_jobs():
    fit = isat(data()["y"], ar=1, **QUICK)
    level = fit.calibrate(0.1, n_sim=60, seed=np.random.default_rng(1), n_jobs=1)
    with joblib.parallel_config(backend="threading", n_jobs=2):
        assert fit.calibrate(0.1, n_sim=60, seed=1) == level
    copy = pickle.loads(pickle.dumps(level))
    assert (copy, copy.std_error, copy.n_sim) == (level, level.std_error, 60)
    assert json.dumps(level) == repr(level) == repr(float(level))


@pytest.mark.parametrize(("wald_pval", "follows"), [(None, True), (0.2, False)])
def test_the_search_is_the_fits_own(monkeypatch, wald_pval, follows):
    class Seen(Exception):
        pass

    def spy(problems, plan):
        raise Seen(problems[0].options, plan)

    fit = isat(data()["y"], refine=True, blocks=3, do_pet=True, wald_pval=wald_pval, max_paths=2)
    monkeypatch.setattr("pygets.saturation.repeat.outcomes_in_each", spy)
    with pytest.raises(Seen) as caught:
        fit.calibrate(0.05)
    options, plan = caught.value.args
    assert (plan.refine, plan.layout.count, options.max_paths) == (True, 3, 2)
    assert (options.t_pval, options.wald_pval) == (0.05, 0.05 if follows else 0.2)


@pytest.mark.parametrize("power", [0.4, 1, 2])
@pytest.mark.parametrize("scale", [0.3, 1, 20])
def test_the_solver_reaches_the_target_on_any_power_curve(power, scale):
    def measure(level):
        return calibration._Trial(level, scale * level**power, 0.05, 0)

    assert calibration._approach(measure, 0.01, 0.01, 1).gauge == pytest.approx(0.01, rel=0.11)


@pytest.mark.parametrize(("flat", "remedy"), [(0.2, "larger gauge"), (0.001, "smaller gauge")])
def test_a_gauge_out_of_reach_is_refused(flat, remedy):
    with pytest.raises(PygetsError, match=remedy):
        calibration._approach(lambda level: calibration._Trial(level, flat, 0.05, 0), 0.01, 0.01, 1)


def test_an_imprecise_level_warns():
    with pytest.warns(InferenceWarning, match="Set n_sim="):
        isat(data()["y"], **QUICK).calibrate(0.05, n_sim=26, seed=1)


def test_a_fit_that_dropped_its_diagnostics_says_so():
    y = np.random.default_rng(0).standard_normal(N).cumsum()
    with pytest.warns(SelectionWarning):
        fit = isat(y, iis=True, sis=False, ar_ljungb=(1, 0.5))
    with pytest.warns(SelectionWarning, match="search without them"):
        fit.calibrate(0.1, n_sim=100, seed=1)


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        (lambda d: isat(d["y"]), {"gauge": 1}, "between 0 and 1"),
        (lambda d: isat(d["y"]), {"guage": 0.1}, "Did you mean 'gauge'"),
        (lambda d: isat(d["y"]), {"n_sim": 20}, "Set n_sim to 129"),
        (lambda d: isat(d["y"]), {"gauge": 1e-12}, "Ask for a larger gauge"),
        (lambda d: isat(d["y"]), {"n_sim": 10**7}, "limit is"),
        (lambda d: isat(d["y"], sis=False), {}, "no candidates"),
        (lambda d: isat(2 * d["x"], mxreg=d["x"]), {}, "exact"),
        (lambda d: isat("y ~ I(y^2)", d), {}, "only its past"),
        (lambda d: isat("y ~ L(y, -1)", d), {}, "only its past"),
        (lambda d: isat("y ~ I(y.shift(1)**2)", d, formula_engine="patsy"), {}, "Write it with L"),
    ],
)
def test_mistakes_are_explained(fit, options, message):
    with pytest.raises(PygetsError, match=message):
        fit(data()).calibrate(**options)
