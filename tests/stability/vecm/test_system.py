"""`vecm` against statsmodels, urca and plain refits, and as a user meets it."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import VECM, select_order

from pygets import InferenceWarning, PygetsError, SelectionWarning, datasets, table, vecm
from pygets.cli import main
from pygets.stability.vecm.indicators import CanonicalCorrelations
from pygets.stability.vecm.johansen import whole_sample
from pygets.stability.vecm.model import DETERMINISTIC, Model
from pygets.stability.vecm.stacked import triangle

# A test with this mark also fails on any warning that it does not expect.
quiet = pytest.mark.filterwarnings("error::pygets.PygetsWarning")

MONEY = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]
URCA = json.loads((Path(__file__).parents[2] / "reference" / "urca.json").read_text("utf-8"))
N = 160
ROWS = np.arange(N)


def series(speed=0.4, shift=0.0, outlier=0.0, jump=0.0, drift=0.0, shocks=None, seed=0):
    """y follows x. The outlier is in 1950, and the relation's mean shifts or jumps in 1980."""
    e = np.random.default_rng(seed).standard_normal((N, 3)) if shocks is None else shocks
    x = np.zeros((N, 3))
    for t in range(1, N):
        x[t] = x[t - 1] + e[t] + drift + outlier * (t == 50)
        x[t, 0] -= speed * (x[t - 1, 0] - x[t - 1, 1] - shift * (t >= 80))
    x[80:, 0] += jump
    return pd.DataFrame(x, pd.RangeIndex(1900, 1900 + N, name="year"), ["y", "x", "z"])


def quick(data, **options):
    return vecm(data, **{"n_boot": 99, **options})


def danish(rank=1, **options):
    return quick(MONEY, k_ar_diff=1, rank=rank, seasons=4, **options)


@pytest.mark.parametrize("deterministic", DETERMINISTIC)
@pytest.mark.parametrize(("rank", "lags"), [(1, 2), (2, 0)])
def test_estimates_and_forecasts_are_statsmodels(deterministic, rank, lags):
    oil = np.sin(np.arange(len(MONEY) + 5.0) ** 2)[:, None]
    terms = {"k_ar_diff": lags, "deterministic": deterministic, "seasons": 4}
    system = quick(MONEY.assign(oil=oil[:-5]), exog="oil", rank=rank, **terms)
    peer = VECM(MONEY.to_numpy(), oil[:-5], coint_rank=rank, **terms).fit()
    assert_allclose(system.alpha, peer.alpha, rtol=1e-5)
    assert_allclose(system.beta, np.vstack([peer.beta, peer.det_coef_coint]), 1e-5, 1e-9)
    assert_allclose(system.llf, peer.llf)
    assert_allclose(system.params[rank:].T, np.hstack([peer.gamma, peer.det_coef]), 1e-5, 1e-9)
    assert_allclose(system.alpha_se, peer.stderr_alpha, rtol=1e-4)
    assert_allclose(system.bse[-1:].T, peer.stderr_det_coef[:, -1:], rtol=1e-4)
    if rank == 1:
        assert_allclose(system.beta_se[:4], peer.stderr_beta, rtol=1e-4)
    forecast = system.predict(5, {"oil": oil[-5:, 0]}, ci_levels=0.9)
    assert str(forecast.index[0]) == "1987Q4"
    expected = peer.predict(5, alpha=0.1, exog_fc=oil[-5:])
    for part, values in zip(["mean", "lower_90", "upper_90"], expected, strict=True):
        assert_allclose(forecast[part], values, rtol=1e-6)


@pytest.mark.parametrize("case", URCA["cases"], ids=lambda case: case["restrictions"])
def test_tests_on_alpha_and_beta_are_urcas(case):
    test = danish(case["rank"]).test(case["restrictions"])
    assert test.statistic == pytest.approx(case["statistic"], rel=1e-5)
    if "alpha" in case["restrictions"] and "beta" in case["restrictions"]:
        # ablrtest leaves the constant out of its count. Apart, urca gives these 2 and 1 a relation.
        assert (test.df, case["df"]) == (3 * case["rank"], 2 * case["rank"])
    else:
        assert_allclose([test.df, test.pvalue], [case["df"], case["pvalue"]], rtol=1e-5)
    if case["beta"]:
        assert_allclose(test.system.beta["ec1"], case["beta"], 1e-3, 1e-9)
        assert_allclose(test.system.alpha["ec1"], case["alpha"], 1e-3, 1e-9)


def test_trace_statistics_are_urcas():
    assert_allclose(danish().trace["statistic"], URCA["trace"], rtol=1e-6)
    shift = pd.Series(np.arange(55) >= 36, MONEY.index, name="shift")
    assert_allclose(danish(exog=shift).trace["statistic"], URCA["trace_with_exog"], rtol=1e-6)


def test_bootstrap_critical_values_approach_the_published_ones():
    walks = np.random.default_rng(0).standard_normal((500, 3)).cumsum(axis=0)
    trace = vecm(walks, k_ar_diff=0).trace
    assert_allclose(trace["critical_value"], [34.91, 19.96, 9.24], rtol=0.08)  # as urca prints


def test_spellings_of_a_hypothesis_agree_and_tests_can_be_chained():
    system = danish()
    unit = system.test("beta[lrm] = -beta[lry]")
    for text in ("beta[lry] = -1", "beta[lrm, ec1] = 2, beta[lry, 1] = -2"):
        assert system.test(text).statistic == pytest.approx(unit.statistic, abs=1e-6)
    further = unit.system.test("alpha[ibo] = 0")
    joint = system.test(["beta[lry] = -1", "alpha[ibo] = 0"])
    assert further.df == 1
    assert unit.statistic + further.statistic == pytest.approx(joint.statistic, abs=1e-6)
    assert "It is not rejected at the 5% level" in " ".join(str(further).split())
    assert quick(series()).test("alpha[y] = 0").pvalue_bootstrap == 0.01
    identified = danish(2).test("beta[ide, ec1] = 0, beta[lrm, ec2] = 0")
    assert (identified.df, identified.statistic) == (0, 0)
    assert_allclose(identified.system.resid, danish(2).resid, atol=1e-6)


@quiet
def test_indicators_are_statsmodels_dummies():
    data = series(shift=8, outlier=6)
    system = quick(data, k_ar_diff=1, iis=True, sis=True, t_pval=1e-4)
    assert system.rank == 1
    assert system.indicators.to_dict("list") == {
        "kind": ["iis", "sis"],
        "date": [1950, 1980],
        "obs": [51, 81],
    }
    impulse, step = 1.0 * (ROWS == 50)[:, None], 1.0 * (ROWS >= 79)[:, None]
    peer = VECM(data.to_numpy(), impulse, step, deterministic="ci").fit()
    assert_allclose(system.beta, np.vstack([peer.beta, peer.det_coef_coint]), rtol=1e-6)
    assert_allclose(system.params.loc[["iis1950"]].T, peer.det_coef, rtol=1e-6)
    assert_allclose(system.bse.loc[["iis1950"]].T, peer.stderr_det_coef, rtol=1e-6)
    future = {"exog_fc": np.zeros((6, 1)), "exog_coint_fc": np.ones((6, 1))}
    assert_allclose(system.predict(6), peer.predict(6, **future), rtol=1e-6)
    handed = system.to_statsmodels()
    assert_allclose(handed.irf(8).orth_irfs, peer.irf(8).orth_irfs, 1e-5, 1e-9)
    assert_allclose(handed.predict(6, **future), peer.predict(6, **future), rtol=1e-6)
    assert_allclose(handed.resid, system.resid, atol=1e-8)

    figure = system.plot()
    mean = figure.axes[0].lines[1].get_ydata()
    assert mean[-1] - mean[0] == pytest.approx(-system.beta.loc["sis1980", "ec1"])
    plt.close(figure)
    cells = table(system, digits=2).to_frame()
    assert cells.loc["x", "(1)"] == f"{peer.beta[1, 0]:.2f}***"
    assert cells.loc["ec1", "(2)"] == f"{peer.alpha[0, 0]:.2f}***"
    changes = np.diff(peer.y_all[0])[-len(peer.resid) :]
    assert cells.loc["R²", "(2)"] == f"{1 - np.mean(peer.resid[:, 0] ** 2) / changes.var():.2f}"


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(1, 3), st.sampled_from(["n", "ci", "coli"]))
def test_the_batched_search_for_steps_equals_refitting(seed, rank, deterministic):
    levels = series(seed=seed).to_numpy()[:30]
    model = Model(3, rank, 1, deterministic, impulses=(9,))
    columns = model.columns(levels[None])
    found = CanonicalCorrelations(columns, model, triangle(columns[0]))
    for _ in range(2):
        rows = found.best_steps(rank)
        found.add_steps(rows)
        kept = [t for t in range(2, 30) if t != 9]
        ends = [0, len(kept), *(sum(t < step for t in kept) for step in model.steps)]
        far = [t for i, t in enumerate(kept) if min(abs(i - end) for end in ends) >= 3]
        trials = [replace(model, steps=(*model.steps, t)) for t in far]
        model = replace(model, steps=(*model.steps, int(rows[0]) + 2))
        llf = whole_sample(levels, model).llf
        assert_allclose(llf, max(whole_sample(levels, trial).llf for trial in trials))
        gain = llf - whole_sample(levels, replace(model, rank=0)).llf
        assert_allclose(-14 * found.log_unexplained()[0, :rank].sum(), gain)


@quiet
def test_a_jump_in_the_levels_is_one_step():
    system = quick(series(jump=10), sis=True)
    assert system.indicators.index.tolist() == ["sis1980"]
    assert system.params.loc["d(sis1980)", "y"] == pytest.approx(10 - 4, abs=3)


@quiet
def test_the_rank_and_the_lags_are_found():
    assert [quick(series(speed)).rank for speed in (0, 0.4)] == [0, 1]
    assert quick(series(shift=12)).rank == 0  # which `sis` mends
    drifting = quick(series(0, drift=0.5))
    assert (drifting.rank, drifting.deterministic) == (0, "co")
    with pytest.warns(InferenceWarning, match="like differences"):
        assert quick(series().diff()).rank == 3
    e = np.random.default_rng(0).standard_normal((N, 3))
    for t in range(2, N):
        e[t] += 0.6 * e[t - 2]
    data = series(shocks=e)
    assert quick(data).k_ar_diff == select_order(data.to_numpy(), 4, "ci").hqic > 1


@pytest.mark.parametrize("data", [series(0, outlier=8), series(outlier=8).diff()])
def test_every_method_works_at_either_extreme_of_the_rank(data):
    system = quick(data, iis=True, sis=True)
    assert system.rank in (0, 3)
    assert "iis1950" in str(system)
    assert "iis1950" in str(table(system))
    plt.close(system.plot())
    handed, ahead = system.to_statsmodels(), np.zeros((3, len(system.indicators)))
    assert handed.irf(2).irfs.shape == (3, 3, 3)
    assert_allclose(system.predict(3), handed.predict(3, exog_fc=ahead))
    with pytest.raises(PygetsError, match="needs a rank from 1 to 2"):
        system.vecm_breaks()
    if not system.rank:
        with pytest.raises(PygetsError, match="fit it again with rank=1"):
            system.test(f"alpha[{system.variables[0]}] = 0")


@quiet
def test_units_and_order_do_not_matter_and_results_repeat():
    data, options = series(shift=8, outlier=6), {"iis": True, "sis": True}
    system = quick(data, **options)
    moved = quick((data * [1e4, 1, 1e-3] + [5e6, 0, 1])[["z", "x", "y"]], **options)
    assert moved.indicators.equals(system.indicators)
    assert_allclose(moved.trace, system.trace, rtol=1e-5)
    normality = [each.misspecification().loc["Normality"] for each in (moved, system)]
    assert_allclose(*normality, rtol=1e-5)
    assert str(pickle.loads(pickle.dumps(system))) == str(quick(data, **options))


@quiet
def test_the_pandemic_is_found_and_no_longer_drives_alpha():
    us = np.log(datasets.load("us_quarterly")[["realcons", "realdpi"]])
    options = {"k_ar_diff": 2, "rank": 1, "deterministic": "co"}
    with pytest.warns(InferenceWarning, match="Outliers at .*2020Q2.* Pass iis=True"):
        quick(us, **options)
    with pytest.warns(SelectionWarning, match="volatility changes"):
        before, after = (quick(part, iis=True, **options) for part in (us[:"2019"], us))
    assert {"iis2020Q2", "iis2020Q3", "iis2021Q1"} <= set(after.indicators.index)
    assert abs(after.alpha - before.alpha).iloc[0, 0] < after.alpha_se.iloc[0, 0]


def test_doubtful_indicators_and_a_neglected_drift_warn():
    heavy = stats.t(3).rvs((N, 3), random_state=0)
    with pytest.warns(SelectionWarning, match="heavy tails"):
        quick(series(shocks=heavy), iis=True)
    with pytest.warns(SelectionWarning, match="suggest rank 0"):
        quick(series(0), rank=1, sis=True, t_pval=0.01)
    with pytest.warns(SelectionWarning, match="never reached its new mean"):
        quick(series(shift=30)[:84], rank=1, k_ar_diff=0, sis=True)
    with pytest.warns(InferenceWarning, match="drift in 'y', 'x', 'z'"):
        quick(series(drift=0.5), rank=1)


def test_a_test_on_beta_uses_the_steps_of_its_null():
    data = series(shift=6)
    data["z"] = data["z"] / 100 + (ROWS >= 79)  # a free beta can then do without the step
    system = quick(data, k_ar_diff=0, rank=1, iis=True, sis=True, t_pval=1e-4)
    assert system.indicators.index.tolist() == ["iis1979"]
    test = system.test("beta[z] = 0")
    _, row = test.system.indicators["obs"] - 1
    step = 1.0 * (row - 1 <= ROWS)[:, None]
    wider = VECM(
        data.to_numpy(), 1.0 * (ROWS == 79)[:, None], step, k_ar_diff=0, deterministic="ci"
    ).fit()
    assert abs(row - 80) <= 2
    assert test.statistic == pytest.approx(2 * (wider.llf - test.system.llf))
    assert test.system.test("beta[x] = -1").df == 1


def test_lags_are_selected_beside_a_regressor_that_starts_late():
    data = series().assign(oil=np.sin(ROWS**2))
    system = quick(data, exog="L(oil, 6)", iis=True)
    assert system.resid.index[0] == 1906
    assert system.llf == quick(data, exog="L(oil, 6)", iis=True, k_ar_diff=system.k_ar_diff).llf


def test_vecm_breaks_inherits_the_system():
    data = series(outlier=8).assign(oil=np.sin(ROWS**2))
    system = quick(data, k_ar_diff=2, rank=2, deterministic="coli", exog="d(oil)", iis=True)
    breaks = system.vecm_breaks(n_boot=0)
    assert breaks.null.llf == pytest.approx(system.llf)
    assert breaks.exog == ["d(oil)", *system.indicators.index]
    with pytest.warns(InferenceWarning, match="restrictions were left out"):
        danish().test("alpha[ibo] = 0").system.vecm_breaks("1983Q1", n_boot=0)
    shifted = quick(series(shift=8), sis=True)
    assert shifted.vecm_breaks([1940], n_boot=0).best.break_dates == [1940, 1979]
    assert shifted.vecm_breaks([1940], breaks_in="alpha", n_boot=0).exog == ["sis1980"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vecm(MONEY[:20], k_ar_diff=4), "20 usable rows.* need 31"),
        (lambda: vecm(MONEY.assign(one=1.0)), "cannot hold 'one': constant"),
        (lambda: vecm(MONEY.assign(sum=MONEY.lrm + MONEY.lry)), "cannot hold 'sum'"),
        (lambda: vecm(MONEY.assign(lag=MONEY.lrm.shift())), "follows, up to rounding"),
        (lambda: vecm(np.random.default_rng(0).normal(size=(99, 13))), "limit is 12 variables"),
        (lambda: vecm(MONEY, rank=5), "at most the number of variables"),
        (lambda: vecm(MONEY, rank="best"), '"auto" or a whole number'),
        (lambda: vecm(MONEY, n_boot=0), "at least 19"),
        (lambda: danish(exog="~ trend() + I(ide**2)").predict(2), "needs .* at 1987Q4"),
        (lambda: danish(0).test("alpha[lrm] = 0"), "rank 0"),
        (lambda: danish().test("beta[lrn] = 0"), r"Did you mean 'beta\[lr"),
        (lambda: danish().test("beta[lrm] = 1"), "only normalises"),
        (lambda: danish().test("alpha[lrm] = -0.2"), "use alpha_se"),
        (lambda: danish().test([f"alpha[{name}] = 0" for name in MONEY]), "rank below 1"),
        (lambda: danish().test([f"beta[{name}] = 0" for name in MONEY]), "rank below 1"),
        (lambda: danish().test("beta[ibo] = 1, beta[ibo, 1] = 2"), "contradicts"),
        (lambda: danish(2).test("beta[lry] = -1"), "Name the relation"),
        (lambda: danish(2).test("beta[ibo, ec1] = 0"), "do not identify the 2 relations"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(PygetsError, match=message):
        call()


def test_the_command_gives_the_librarys_results(tmp_path, capsys):
    data, file = series(outlier=8), tmp_path / "system.csv"
    data.to_csv(file)
    words = "--iis --rank 1 --k-ar-diff auto --n-boot 99 --seed 3 --predict 2 --ci-levels 0.9"
    assert main(["system", str(file), *words.split(), "--test", "alpha[x] = 0", "--json", "-"]) == 0
    found = json.loads(capsys.readouterr().out)["result"]
    system = quick(data, iis=True, rank=1, seed=3)
    assert [row["name"] for row in found["indicators"]] == system.indicators.index.tolist()
    assert_allclose([row["coef"] for row in found["relations"]], system.beta["ec1"])
    assert [row["pvalue"] for row in found["trace"]] == system.trace["pvalue"].tolist()
    assert found["test"]["pvalue_bootstrap"] == system.test("alpha[x] = 0").pvalue_bootstrap
    upper = system.predict(2, ci_levels=0.9)["upper_90"]
    assert_allclose([row["upper_90"] for row in found["forecasts"]], upper.T.to_numpy().ravel())
