"""The model of a panel's errors, and the warnings when there is none."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.arima_process import arma_acovf

from pygets import InferenceWarning, PygetsError, SelectionWarning, datasets, isatpanel
from pygets.panel.inference import SelectedPanel
from pygets.panel.search.joint import PanelJoint
from pygets.saturation.inference.sizes import TruncatedMixture
from pygets.saturation.inference.table import persistence_mixtures
from tests.panel.panels import final_columns, fitted, simulated


def covariance(rows, ar, sigma):
    dates, units = rows.date.to_numpy(), rows.unit.to_numpy()
    by_lag = arma_acovf([1, *-np.asarray(ar)], [1], 30)
    scales = sigma[units].to_numpy() / np.sqrt(rows.w.to_numpy())
    same = units[:, None] == units
    return by_lag[np.abs(dates[:, None] - dates)] * same * np.outer(scales, scales)


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
@pytest.mark.parametrize(("order", "holes"), [(1, 0.1), (2, 0)])
def test_the_fit_is_gls_at_the_maximum_of_the_restricted_likelihood(order, holes):
    data = simulated(1, ar=0.6, spread=5, holes=holes, step=10)
    fit = fitted(data, errors={"ar": order}, weights="w")
    rows, x = final_columns(fit, data, {})
    ar, sigma, names = fit.errors.ar.to_numpy(), fit.errors.sigma, fit.params.index
    plain = sm.GLS(rows.y, x, covariance(rows, ar, sigma)).fit()
    assert_allclose([fit.params, fit.bse], [plain.params[names], plain.bse[names]], rtol=1e-6)
    assert plain.scale == pytest.approx(1)

    def deviance(ar):
        cov = covariance(rows, ar, sigma)
        gls = sm.GLS(rows.y, x, cov).fit()
        logs = np.linalg.slogdet(cov)[1] - np.linalg.slogdet(gls.normalized_cov_params)[1]
        return gls.df_resid * np.log(gls.ssr) + logs

    nearby = [deviance(ar + 0.04 * move) for move in [*np.eye(order), *-np.eye(order)]]
    assert deviance(ar) < min(nearby)


def test_persistence_warns_and_its_model_leaves_the_true_step():
    data = simulated(0, units=25, dates=24, ar=0.6, spread=3, step=6)
    with pytest.warns(SelectionWarning, match='autocorrelated.*variances.*errors="auto"'):
        assert len(fitted(data).isnames) > 5
    with warnings.catch_warnings(action="error"):
        fit = fitted(data, errors="auto")
    assert "fesisu1.2008" in fit.isnames
    assert len(fit.isnames) <= 3
    assert fit.errors.ar.to_dict() == pytest.approx({1: 0.6}, abs=0.12)
    assert np.corrcoef(fit.errors.sigma, np.linspace(1, 3, 25))[0, 1] > 0.7
    step = fit.inference(units="u1").loc["fesisu1.2008"]
    assert step.pvalue < 0.01
    assert step.lower < 6 < step.upper
    with pytest.raises(PygetsError, match="inference"):
        fit.break_uncertainty()


def test_either_part_can_be_fixed():
    data = simulated(0, ar=0.7, spread=8)
    with pytest.warns(SelectionWarning, match="different variances"):
        assert fitted(data, errors={"variance": False}).errors.sigma.nunique() == 1
    with pytest.warns(SelectionWarning, match="autocorrelated"):
        assert fitted(data, errors={"ar": 0}).errors.ar.empty


@pytest.mark.parametrize(("units", "dates"), [(15, 24), (400, 4)])
def test_white_noise_gives_no_warning(units, dates):
    with warnings.catch_warnings(action="error"):
        assert (fitted(simulated(2, units, dates)).diagnostics.pvalue > 1e-3).all()


def test_outliers_and_volatile_dates_warn():
    data, rng = simulated(0, units=40, dates=20), np.random.default_rng(1)  # not the errors' seed
    with pytest.warns(SelectionWarning, match="heavy tails"):
        fitted(data.assign(y=data.y + 7 * (np.arange(800) % 41 == 0)))
    crisis = data.assign(y=data.y + rng.normal(0, 3, 800) * data.date.between(2012, 2015))
    with pytest.warns(SelectionWarning, match="more volatile at some dates"):
        fitted(crisis)
    scale = fitted(crisis, errors="auto").errors.date_scale
    assert scale.loc[2012:2015].mean() / scale.loc[:2011].mean() == pytest.approx(10**0.5, rel=0.2)


def test_a_large_break_is_not_taken_for_a_volatile_date():
    fit = fitted(simulated(0, units=5, ar=0.9, spread=4, step=40), errors="auto")
    assert "fesisu1.2008" in fit.isnames


def test_lags_in_a_short_panel_warn_of_their_bias():
    with pytest.warns(InferenceWarning, match="bias the coefficients of the response's lags"):
        fitted(simulated(0, units=100, dates=7), ar=1)


def test_large_shocks_to_random_walks_are_not_passed_off_as_breaks():
    data = simulated(0, units=15, dates=24, step=0)
    walks = np.random.default_rng(1).standard_t(3, (15, 24)).cumsum(axis=1).ravel()
    with pytest.warns(SelectionWarning, match="just one such shock"):
        fitted(data.assign(y=data.x1 + walks), errors="auto", iis=True)


def test_units_of_unlike_persistence_warn():
    calm, slow = (simulated(seed, dates=60, ar=ar, step=8) for seed, ar in ((0, 0), (1, 0.9)))
    mixed = pd.concat([calm[calm.unit < "u4"], slow[slow.unit >= "u4"]])
    with pytest.warns(SelectionWarning, match="far more persistent than others"):
        fitted(mixed, errors="auto")
    with warnings.catch_warnings(action="error"):
        assert fitted(simulated(0, dates=60, ar=0.5, step=8), errors="auto").isnames


def test_inference_knows_when_the_errors_nearly_explained_a_break():
    """A slightly smaller episode is put down to persistence, which held errors would not show."""
    firms = datasets.load("grunfeld").reset_index()
    war = (firms.firm == "American Steel") & firms.year.between(1942, 1945)
    formula, options = "log(invest) ~ log(value) + log(capital)", {"fesis": True, "errors": "auto"}
    fit, smaller = (
        isatpanel(formula, data, index=("firm", "year"), **options)
        for data in (firms, firms.assign(invest=firms.invest * (1 - 0.05 * war)))
    )
    assert (len(fit.isnames), len(smaller.isnames)) == (2, 0)
    assert (fit.inference().pvalue > 0.1).all()


def test_the_mixture_is_the_likelihood_integrated_over_the_autocorrelation():
    """Its centres matter: under more persistence a step's estimate moves one way."""
    data = simulated(3, units=5, dates=14, ar=0.5, step=5)
    fit = fitted(data, "y ~ 1", effect="individual", errors={"ar": 1, "variance": False})
    name = fit.isnames[0]
    data = data.sort_values(["unit", "date"])
    steps = [(data.unit == e.unit) & (data.date >= e.date) for e in fit.indicators.itertuples()]
    others = np.column_stack([pd.get_dummies(data.unit), *steps[1:]]).astype(float)
    errors, ages = np.arange(-12, 12, 0.05) + 0.025, np.abs(np.arange(14)[:, None] - np.arange(14))
    moved = data.y.values[:, None] + np.outer(steps[0], errors * fit.bse[name] - fit.params[name])
    density = 0
    for rho in np.sin(np.linspace(-0.5, 1.5, 40)):
        root = np.kron(np.eye(5), np.linalg.inv(np.linalg.cholesky(rho**ages)))
        q, r = np.linalg.qr(root @ others)
        rss = ((root @ moved) ** 2).sum(axis=0) - ((q.T @ root @ moved) ** 2).sum(axis=0)
        density += np.prod(np.diag(root)) / abs(np.prod(np.diag(r))) * rss ** ((len(r) - 70) / 2)
    model = SelectedPanel(fit._found)
    mixture = persistence_mixtures(model.estimates(), model.under_other_persistence())[0]
    for size in (-2.5, 2.5):
        tail = TruncatedMixture(size, fit.df_resid, np.array([[-np.inf, np.inf]]), mixture)
        expected = density[errors * size > size**2].sum() / density.sum()
        found = tail.upper_tail(0) if size > 0 else 1 - tail.upper_tail(0)
        assert found == pytest.approx(expected, rel=0.03)


def test_the_joint_search_prices_steps_at_half_the_level():
    """With white errors it is the direct search, and a large panel has steps between the levels."""
    data = simulated(0, units=30, step=0)
    joint = fitted(data, t_pval=0.04, errors={"ar": 0, "variance": False})
    half, whole = (fitted(data, t_pval=level, search="direct") for level in (0.02, 0.04))
    assert joint.isnames == half.isnames != whole.isnames
    model, df = PanelJoint(joint._fit, joint._found.errors), joint.df_resid + len(joint.isnames)
    prices = stats.t.isf([0.01, 0.001], df) ** 2 * len(joint.isnames)
    assert model.objective(0.04) - model.objective(0.004) == pytest.approx(prices[0] - prices[1])


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_steps_that_hide_persistence_warn():
    """In some of these the steps leave no autocorrelation in the residuals."""
    notes, slopes = [], np.linspace(-0.3, 0.3, 12).repeat(16)
    for seed in range(8):
        data = simulated(seed, units=12, ar=0.6, step=0)
        fit = fitted(data.assign(y=data.y + slopes * data.date), refine=True, t_pval=0.01)
        notes.append(" ".join(fit.notes))
    assert all('errors="auto"' in note for note in notes)
    assert any('absorb="unit:trend()"' in note for note in notes)


@pytest.mark.filterwarnings("ignore:The residuals have heavy tails")
def test_a_misdated_step_warns_and_refining_moves_it():
    data = simulated(0, units=12, dates=24, step=0)
    noise, own = np.random.default_rng(0).normal(size=len(data)), data.unit == "u3"
    data["y"] = noise + own * (12 * (data.date >= 2006) - 6 * (data.date >= 2017))
    with pytest.warns(SelectionWarning, match="fesisu3.2015 fits far better as fesisu3.2017"):
        fitted(data, "y ~ 1")
    assert "fesisu3.2017" in fitted(data, "y ~ 1", refine=True).isnames


def test_a_unit_with_one_control_cannot_be_told_from_it():
    pair, data = simulated(0, units=2, dates=30, step=8), simulated(0, dates=20, step=9)
    with pytest.warns(SelectionWarning, match=r"fesisu.\.2008 may be fesisu.\.2008"):
        fitted(pair)
    with pytest.warns(SelectionWarning, match="only two units"):
        fitted(data, absorb="I(unit == 'u0' | unit == 'u1'):C(date)")
    assert fitted(pair, fesis_id="u1").notes == fitted(pair, effect="individual").notes == ()


def test_robust_errors_warn_of_any_column_that_rests_on_few_clusters():
    data = simulated(0, units=32, dates=32, step=0)
    data["law"] = 1.0 * (data.unit.isin(["u3", "u4"]) & (data.date > 2010))
    data["crisis"] = data.w * (data.date == 2009)
    fit = fitted(data, "y ~ x1 + x2 + law + crisis", t_pval=1e-7)
    with pytest.warns(InferenceWarning, match=r"a few units.*\(law\)"):
        fit.robust_results()
    with pytest.warns(InferenceWarning, match=r"a few dates.*\(crisis\)"):
        fit.robust_results("cluster-time")


def test_a_counterfactual_names_the_columns_of_uis_that_it_keeps():
    data = simulated(0, step=6).eval("law = 1.0 * (unit == 'u1') * (date >= 2008)", engine="python")
    fit = fitted(data, fesis=False, uis="~ law")
    with pytest.warns(InferenceWarning, match="keeps the effect of law"):
        fit.counterfactual()
    assert fit.counterfactual(breaks="law").effect["u1", 2015] == pytest.approx(fit.params["law"])


@pytest.mark.parametrize("option", ["cluster", "engine"])
def test_getspanels_options_for_robust_errors_name_ours(option):
    with pytest.raises(PygetsError, match=r"robust_results\(\).*newey-west"):
        fitted(simulated(), **{option: "individual"})
