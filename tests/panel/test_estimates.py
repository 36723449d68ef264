"""A panel fit's numbers, against linearmodels, statsmodels and plain simulation."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pygets import InferenceWarning, PygetsError, isat
from pygets.panel.breaks import dating_errors
from tests.panel.panels import INDEX, dense, final_columns, fitted, simulated

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
DATA = simulated(5, holes=0.08, step=5)


@pytest.mark.parametrize(
    ("effect", "weights"),
    [("twoways", None), ("twoways", "w"), ("individual", "w"), ("time", None)],
)
def test_estimates_and_clustered_errors_are_those_of_linearmodels(effect, weights):
    panel = pytest.importorskip("linearmodels.panel")
    fit = fitted(DATA, effect=effect, weights=weights)
    rows, x = final_columns(fit, DATA, {"effect": effect})
    rows = rows.set_index(list(INDEX))
    model = panel.PanelOLS(
        rows.y,
        x[fit.params.index].set_axis(rows.index),
        weights=weights and rows.w,
        entity_effects=effect in ("twoways", "individual"),
        time_effects=effect in ("twoways", "time"),
    )
    for ours, theirs in (("cluster", "cluster_entity"), ("cluster-time", "cluster_time")):
        uncorrected = {"debiased": False, "auto_df": False, "count_effects": False}
        plain = model.fit(cov_type="clustered", **{theirs: True}, **uncorrected)
        assert_allclose(fit.params, plain.params)
        assert_allclose(fit.cov_params(ours), plain.cov, atol=1e-12)


def test_a_weighted_fit_is_that_of_statsmodels():
    data = DATA.assign(y=DATA.y + 2 * DATA.x1 * (DATA.date >= 2006))
    fit = fitted(data, weights="w", csis=True)
    rows, x = final_columns(fit, data, {"csis": True})
    plain, names = sm.WLS(rows.y, x, rows.w).fit(), fit.params.index
    assert set(fit.indicators.kind) == {"fesis", "csis"}
    assert_allclose(fit.cov_params(), plain.cov_params().loc[names, names], atol=1e-12)
    assert_allclose(fit.robust_results("white").std_error, plain.HC0_se[names])
    assert_allclose([fit.resid, fit.fittedvalues], [plain.resid, plain.fittedvalues], atol=1e-10)
    assert_allclose([fit.rsquared, fit.sigma**2], [plain.rsquared, plain.scale])
    assert_allclose(fit.effects["unit"].iloc[1:], plain.params.filter(regex="^id"))
    assert_allclose(fit.effects["date"], plain.params.filter(regex="^time"))
    effects_alone = sm.WLS(rows.y, x.drop(columns=names), rows.w).fit()
    assert fit.rsquared_within == pytest.approx(1 - plain.ssr / effects_alone.ssr)


def test_newey_west_stays_within_units():
    data = simulated(5)
    fit = fitted(data)
    rows, x = final_columns(fit, data, {})
    settings = {"groups": rows.unit.factorize()[0], "maxlags": 2, "use_correction": False}
    plain = sm.OLS(rows.y, x).fit(cov_type="hac-panel", cov_kwds=settings)
    assert_allclose(fit.robust_results("newey-west").std_error, plain.bse[fit.params.index])


def test_clustered_errors_warn_of_indicators_and_of_few_clusters():
    with pytest.warns(InferenceWarning) as caught:
        fitted(DATA).robust_results()
    texts = [str(each.message) for each in caught if each.category is InferenceWarning]
    assert ["fesisu1.2008" in texts[0], "only 8 clusters" in texts[1]] == [True, True]


@pytest.mark.parametrize("size", [0.5, 2.0])
def test_dating_errors_are_those_of_simulated_walks(size):
    reach, draws = 6, 60_000
    sides = (np.random.default_rng(0).normal(size=(2, draws, reach)) - size / 2).cumsum(axis=2)
    walks = np.column_stack([sides[0, :, ::-1], np.zeros(draws), sides[1]])
    shares = np.bincount(walks.argmax(axis=1))[reach:] / draws
    chances = dating_errors(size, reach)
    assert_allclose(chances, shares, atol=4 * 0.5 / draws**0.5)
    assert 2 * chances.sum() - chances[0] == pytest.approx(1, abs=1e-9)


def dynamic_panel():
    data = simulated(6, step=7)
    data["y"] = data.groupby("unit").y.transform(lambda y: y.ewm(alpha=0.5, adjust=False).mean())
    return data


def test_the_counterfactual_replays_the_same_shocks_without_the_breaks():
    data = dynamic_panel()
    fit = fitted(data, ar=2, cfesis=True, cfesis_var="ar1", cfesis_id="u1", tis=True, tis_id="u1")
    y = data.set_index(list(INDEX))
    replayed, params = y.y.copy(), fit.params
    units, dates = fit.effects["unit"], fit.effects["date"]
    for (unit, date), shock in fit.resid.loc[["u0", "u1"]].items():
        past = [replayed[unit, date - 1], replayed[unit, date - 2]]
        fixed = units[unit] + dates[date]
        now = [*past, y.x1[unit, date], y.x2[unit, date]]
        replayed[unit, date] = params.iloc[:4] @ np.array(now) + fixed + shock
    paths = fit.counterfactual()
    assert_allclose(paths.counterfactual, replayed[paths.index], atol=1e-9)
    assert_allclose(paths.cumulated, paths.effect.groupby("unit").cumsum())


def test_the_band_is_the_delta_method_and_a_gap_does_not_stop_the_effect():
    data = dynamic_panel().query("not (unit == 'u1' and date == 2011)")
    fit = fitted(data, ar=1, fesis_id="u1", fesis_time=2008)
    names = ["ar1", "fesisu1.2008"]
    (rho, step), cov = fit.params[names], fit.cov_params().loc[names, names].to_numpy()
    ages = np.arange(8)
    gradient = np.array([step * (ages * rho ** (ages - 1.0)).sum(), (rho**ages).sum()])
    last = fit.counterfactual().loc["u1"].loc[2015]
    assert last.effect == pytest.approx(step * (1 - rho**8) / (1 - rho))
    assert last.std_error == pytest.approx(np.sqrt(gradient @ cov @ gradient))


def test_lags_feed_back_however_they_are_written():
    data, step = dynamic_panel(), {"fesis_id": "u1", "fesis_time": 2008}
    data["before"] = data.groupby("unit").y.shift()
    effect = fitted(data, "y ~ x1", ar=1, **step).counterfactual().effect
    for formula in ("y ~ L(y) + x1", "y ~ before + x1"):
        assert_allclose(fitted(data, formula, **step).counterfactual().effect, effect)
    in_differences = fitted(data, "d(y) ~ L(y) + x1", **step).counterfactual()
    assert_allclose(in_differences.cumulated, effect)
    with pytest.raises(PygetsError, match="cannot be followed through"):
        fitted(data, "y ~ L(y^2) + x1", **step).counterfactual()


def test_inference_is_that_of_isat_on_dense_columns():
    data, search = simulated(7, units=4, dates=12, step=2.5), {"search": "direct", "t_pval": 0.01}
    fit = fitted(data, **search)
    rows, kept, (steps,) = dense(data, {})
    plain = isat(rows.y, mc=False, sis=False, mxreg=kept, uis=steps, **search)
    table, sizes = fit.inference(method="conditional"), ["coef", "pvalue", "lower", "upper"]
    assert len(table) > 0
    assert_allclose(table[sizes], plain.inference(method="conditional")[sizes], rtol=1e-5)

    name, (_, x) = fit.isnames[0], final_columns(fit, data, {})
    own, dates = rows.unit == fit.indicators.unit[name], range(2001, 2012)
    moved = (x.assign(**{name: 1.0 * (own & (rows.date >= date))}) for date in dates)
    rss = pd.Series([np.linalg.lstsq(each, rows.y, rcond=None)[1].sum() for each in moved], dates)
    plausible = rss.index[fit.df_resid * np.log(rss / rss.min()) <= 7.35]
    assert table.loc[name, ["date_lower", "date_upper"]].tolist() == [plausible[0], plausible[-1]]
