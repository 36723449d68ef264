"""A lag of the response gives the same answers however it is written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pygets import InferenceWarning, arx, breakpoints, isat, isatpanel, isatvar
from pygets.inputs.build import build_design

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")


def simulated(k, n, seed=0, shift=0.0):
    x, e = np.random.default_rng(seed).standard_normal((2, n))
    y = 2 * x + e + shift * (np.arange(n) >= k + 30)
    for t in range(k, n):
        y[t] += 0.7 * y[t - k]
    data = pd.DataFrame({"y": y, "x": x})
    return data.assign(z=3 - 0.01 * data["y"].shift(k))


def spellings(k):
    return {
        "L": (f"y ~ L(y, {k}) + x", {}),
        "patsy": (f"y ~ y.shift({k}) + x", {"formula_engine": "patsy"}),
        "computed": ("y ~ z + x", {}),
        "uis": ("y ~ x", {"uis": f"~ L(y, {k})"}),
        "computed in uis": ("y ~ x", {"uis": "~ z"}),
    }


def series_answers(formula, data, **options):
    fit = isat(formula, data[:-70], refine=True, t_pval=1e-4, **options)
    solution = fit.long_run(n_boot=19)
    return {
        "predict": fit.predict(70, data, ci_levels=0.9, n_sim=50, seed=1),
        "evaluate": fit.evaluate(data).forecasts,
        "backtest": fit.backtest(start=data.index[-73], n_ahead=3).forecasts["model"],
        "supwald": [(test := fit.supwald(n_boot=19, seed=1)).statistic, test.pvalue],
        "breakpoints": breakpoints(fit, n_breaks=1).rss,
        "long_run": [solution.table.loc["x", "coef"], solution.adjustment, solution.statistic],
        "misspecification": fit.misspecification()["statistic"],
    }


def test_every_spelling_of_a_lag_gives_the_same_answers():
    k = 60
    data = simulated(k, k + 190, shift=8).set_axis(
        pd.period_range("1990", periods=k + 190, freq="M")
    )
    expected = series_answers("y ~ x", data, ar=k)
    for name, (formula, options) in spellings(k).items():
        for method, found in series_answers(formula, data, **options).items():
            np.testing.assert_allclose(found, expected[method], 1e-6, err_msg=f"{name}, {method}")


def test_calibrate_and_long_run_paths_follow_a_rescaled_lag():
    data = simulated(20, 80, shift=8)
    written, computed = isat("y ~ x", data, ar=20), isat("y ~ z + x", data)
    levels = [fit.calibrate(0.05, n_sim=20, seed=1) for fit in (written, computed)]
    assert levels[1] == pytest.approx(levels[0])
    paths = [isatvar(fit, lr=True, mxfull="x") for fit in (written, computed)]
    np.testing.assert_allclose(*paths)


@pytest.mark.parametrize("k", [5, 60])
def test_every_spelling_carries_a_break_forward_in_a_panel(k):
    units = {unit: simulated(k, 2 * k + 40, unit, shift=9 * (unit == 1)) for unit in range(4)}
    data = pd.concat(units, names=["id", "t"]).reset_index()
    common = {"index": ("id", "t"), "fesis": True, "refine": True, "t_pval": 1e-5}
    expected = isatpanel("y ~ x", data, ar=[k], **common).counterfactual()
    assert expected["effect"].max() > 13  # more than the first effect
    for name, (formula, options) in spellings(k).items():
        if name != "patsy":  # its shift would cross from one unit to the next
            found = isatpanel(formula, data, **common, **options).counterfactual()
            np.testing.assert_allclose(found, expected, 1e-6, 1e-9, err_msg=name)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    k=st.integers(1, 60),
    slope=st.sampled_from([1, -1e-6, 0.37, 1e5]),
    offset=st.floats(-50, 50),
    trimmed=st.booleans(),
)
def test_a_lag_is_found_in_any_units(k, slope, offset, trimmed):
    y = pd.Series(np.random.default_rng(k).standard_normal(140).cumsum())
    t = np.arange(140)
    data = pd.DataFrame({"y": y, "z": slope * (offset + y.shift(k)), "t": t, "step": t > 100})
    design = build_design("y ~ z + t + step", data.dropna() if trimmed else data)
    assert list(design.feedback) == [1]
    past = design.feedback[1]
    assert (past.kind, past.k, past.slope) == ("lag", k, pytest.approx(slope))


def test_levels_beside_differences_are_told_from_lags_and_other_terms():
    data = simulated(1, 80).cumsum()
    data = data.assign(gap=(data["y"] - data["x"]).shift())
    for gap in ("L(y - x)", "gap"):
        design = build_design(
            f"d(y) ~ L(d(y)) + d(x) + {gap} + L(y, 4) + I(L(y)^2) + L(x, 9)", data
        )
        kinds = {j: (past.kind, past.k) for j, past in design.feedback.items()}
        assert kinds == {1: ("lag", 1), 3: ("level", 1), 4: ("level", 4), 5: ("other", 0)}


def test_a_step_is_no_lag_of_a_response_that_steps():
    y = np.append(np.repeat([1.0, 2.0], 20), np.random.default_rng(0).standard_normal(60))
    assert not build_design(y, mxreg=np.arange(100) >= 80).feedback


def test_values_of_a_lag_in_newmxreg_are_used_as_in_r_with_a_warning():
    data = simulated(1, 60)
    fit = arx(data["y"][:50], mxreg=data[["z"]][:50])
    with pytest.warns(InferenceWarning, match="newmxreg gives the values of 'z'"):
        forecast = fit.predict(2, newmxreg=[[1.0], [2.0]])
    np.testing.assert_allclose(
        forecast["mean"], fit.params["mconst"] + fit.params["z"] * np.r_[1, 2]
    )
