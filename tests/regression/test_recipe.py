"""A repetition must give what the same calls give when they are typed again."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygets import PygetsWarning, arx, getsv, isat, ols
from pygets.regression.internals import fitted, recipe_of

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
N, FORMULA = 60, "y ~ x + z + w"
FREE = {"ar_ljungb": None, "arch_ljungb": None}


def data(seed=0):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(N, 3)), columns=["x", "z", "w"])
    rng = np.random.default_rng(seed + 1)
    shift = 4 * (np.arange(N) >= 20 + 3 * seed) + 6 * (np.arange(N) == 40 - seed)
    y = 1 + frame["x"] + 0.3 * frame["z"] + shift + rng.normal(size=N)
    return frame.assign(y=y, weight=np.linspace(1, 3, N))


def keeping_indicators(frame):
    fit = isat(FORMULA, frame, iis=True, t_pval=0.05)
    return fit.gets(t_pval=0.001, keep=fit.isnames, **FREE)


def by_names(y, x, names):
    assert len(set(names)) == x.shape[1]
    assert all((x[:, j] == 1).all() == (name == "mconst") for j, name in enumerate(names))
    return ols(y, x)


CALLS = {
    "isat, gets": lambda d: isat(FORMULA, d, iis=True, t_pval=0.02).gets(t_pval=0.005, **FREE),
    "gets, isat": lambda d: arx(FORMULA, d).gets(t_pval=0.2, **FREE).isat(iis=True),
    "isat, isat": lambda d: isat(FORMULA, d).isat(iis=True, sis=False, t_pval=0.01),
    "isat, arx": lambda d: arx(isat(FORMULA, d, search="direct")),
    "keep": keeping_indicators,
    "weights": lambda d: isat(FORMULA, d, weights="weight", mis=["x"]).gets(**FREE),
    "errors": lambda d: isat(FORMULA, d, iis=True, errors={"ar": 1}).gets(**FREE),
    "short uis": lambda d: arx(FORMULA, d).gets(**FREE).isat(uis="~ L(z, 1:2)", t_pval=0.01),
    "variance": lambda d: getsv(arx(FORMULA, d, vxreg="~ z").gets(**FREE), **FREE),
    "estimator": lambda d: isat(
        "y ~ x + w", d, user_estimator=by_names, search="split-half", sis=False, iis=True
    ).gets(**FREE),
}


def assert_same(model, fit):
    assert model.design.names == fit.params.index.tolist()
    assert_allclose(fitted(model).params, fit.params, rtol=1e-5)


@pytest.mark.parametrize("calls", CALLS.values(), ids=CALLS)
def test_calls_are_repeated_on_other_rows_and_other_responses(calls):
    recipe = recipe_of(calls(data()))
    assert_same(recipe.repeat(recipe.until(47)), calls(data()[:48]))
    others = [data(1), data(2)]
    designs = [replace(recipe.start, y=each["y"].to_numpy()) for each in others]
    for model, frame in zip(recipe.repeat_each(designs), others, strict=True):
        assert_same(model, calls(frame))


def test_a_backtest_after_gets_repeats_both_searches():
    calls, frame = CALLS["isat, gets"], data()
    forecasts = calls(frame).backtest(start=57).forecasts
    for nobs, (_, row) in zip(range(N - len(forecasts), N), forecasts.iterrows(), strict=True):
        past, new = frame[:nobs], frame[nobs : nobs + 1].drop(columns="y")
        plain = arx(FORMULA, past).gets(t_pval=0.005, **FREE)
        for name, fit in (("model", calls(past)), ("no_indicators", plain)):
            assert_allclose(row[name], fit.predict(1, new).iloc[0, 0])


def test_calibration_after_gets_counts_what_both_searches_keep():
    fit = isat("y ~ x + z", data(), iis=True, sis=False, search="split-half")
    alone = fit.calibrate(0.02, n_sim=60, seed=1)
    assert fit.gets(t_pval=0.5, **FREE).calibrate(0.02, n_sim=60, seed=1) < 1.5 * alone
    # A strict second search deletes what the first lets through, so no level reaches the gauge.
    with pytest.raises(ValueError, match="No t_pval gives"):
        fit.gets(t_pval=1e-9, do_pet=False, **FREE).calibrate(0.1, n_sim=10, seed=1)


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"errors": {"ar": 1}}], ids=str)
def test_other_candidates_can_be_offered(options):
    recipe = recipe_of(isat(FORMULA, data(), t_pval=0.005, **options))
    impulses = isat(FORMULA, data(), iis=True, sis=False, t_pval=0.005, **options)
    assert_same(recipe.offering("iis").repeat(recipe.start), impulses)
    assert "sis21" in recipe.repeat(recipe.start).design.names
    model = recipe.without(lambda each: each.row >= 19).repeat(recipe.start)
    rows = [column.indicator.row for column in model.design.columns if column.indicator]
    assert 10 < max(rows) < 19


def test_a_long_backtest_is_announced_once(monkeypatch):
    fit, clock = isat(FORMULA, data(), search="direct"), itertools.count(step=20.0)
    monkeypatch.setattr("time.thread_time", lambda: next(clock))  # 20 seconds for each origin
    with pytest.warns(PygetsWarning, match="may take 3 minutes. Use a later start") as caught:
        fit.backtest(start=51)
    assert len(caught) == 1
