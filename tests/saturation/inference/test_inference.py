"""`inference()` on fitted models, against closed forms and dates tried one by one."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import signal, stats

from pygets import InferenceWarning, PygetsError, PygetsWarning, datasets, isat
from pygets.core.error_model import ErrorModel
from pygets.saturation.inference.inference import estimates_under
from pygets.saturation.inference.sizes import TruncatedMixture
from pygets.saturation.inference.table import persistence_mixtures

pytestmark = pytest.mark.filterwarnings("ignore::pygets.SelectionWarning")

NILE = datasets.load("nile")
T = np.arange(60)
rng = np.random.default_rng(2)
DATA = pd.DataFrame({"e": rng.normal(size=60), "x": rng.normal(size=60), "w": 1.0 + T % 3})


@pytest.mark.parametrize("weights", [None, "w"])
def test_one_candidate_has_its_pvalue_divided_by_the_level(weights):
    """It is kept when its |t| passes the critical value, which is the whole selection."""
    frame = DATA.assign(y=DATA["e"] + 0.7 * DATA["x"])
    fit = isat(
        "y ~ 1", frame, sis=False, uis="~ x", t_pval=0.01, include_gum=False, weights=weights
    )
    row = fit.inference(method="conditional").loc["x"]
    assert row["pvalue"] == pytest.approx(fit.pvalues["x"] / 0.01, rel=0.02)
    assert row["lower"] < fit.conf_int().loc["x", "lower"]
    assert row["date_lower"] is None


@pytest.mark.filterwarnings("error")
def test_a_clear_step_keeps_its_usual_interval():
    fit = isat("flow ~ 1", NILE)
    table = fit.inference(0.9, method="conditional")
    assert table.columns.tolist() == [
        "coef",
        "pvalue",
        "lower",
        "upper",
        "date_lower",
        "date_upper",
    ]
    assert_allclose(table[["lower", "upper"]], fit.conf_int(0.1).iloc[1:], rtol=1e-3)
    assert fit.pvalues["sis1899"] < table.loc["sis1899", "pvalue"] < 1e-6
    # The hybrid spends a tenth of the level on its bound.
    usual = fit.conf_int(0.09 / 0.99).iloc[1:]
    assert_allclose(fit.inference(0.9)[["lower", "upper"]], usual, rtol=1e-3)


@pytest.mark.parametrize("kind", ["sis", "mis"])
def test_dates_are_those_within_the_critical_value(kind):
    base = DATA["x"] if kind == "mis" else 1
    frame = DATA.assign(y=DATA["e"] + 1.8 * base * (T >= 30)).set_axis(1950 + T)
    options = {"sis": kind == "sis", "mis": kind == "mis", "refine": True, "weights": "w"}
    row = isat("y ~ x", frame, **options).inference().iloc[0]
    columns = (np.column_stack([T**0, DATA["x"], base * (date <= T)]) for date in T[1:])
    rss = np.array([sm.WLS(frame["y"], x, frame["w"]).fit().ssr for x in columns])
    dates = frame.index[1:][57 * np.log(rss / rss.min()) <= 7.35]
    assert (row["date_lower"], row["date_upper"]) == (dates[0], dates[-1])
    assert dates[0] < dates[-1]


@pytest.mark.parametrize(
    ("mean", "options"),
    [
        (0.3 * np.maximum(T - 29, 0), {"tis": True}),
        (8.0 * (T == 30), {"iis": True}),
        (7 * (T >= 30) * 0.7 ** (T - 30.0), {"dis": {"fade": lambda age: 0.7**age}}),
    ],
)
def test_every_dated_kind_has_an_interval_about_its_date(mean, options):
    table = isat(DATA["e"] + mean, sis=False, search="direct", **options).inference()
    ((_, row),) = table.iterrows()
    assert 22 <= row["date_lower"] <= 31 <= row["date_upper"] <= 40
    assert row["lower"] < mean[30] < row["upper"]


def test_the_mixture_is_the_likelihood_integrated_over_the_autocorrelation():
    y = signal.lfilter([1], [1, -0.5], DATA["e"]) + (T >= 30)
    z = np.column_stack([T**0, T >= 30])
    model = ErrorModel(T, partials=np.array([0.4]))
    own = sm.GLS(y, z, 0.4 ** np.abs(T[:, None] - T)).fit()
    shifts, density = np.arange(3, 150, 0.1) + 0.05, 0
    for rho in np.sin(np.linspace(-0.6, 1.5, 40)):
        root = np.linalg.inv(np.linalg.cholesky(rho ** np.abs(T[:, None] - T)))
        one = root.sum(axis=1)
        moved = root @ (y[:, None] + z[:, 1:] * (shifts * own.bse[1] - own.params[1]))
        rss = (moved**2).sum(axis=0) - (one @ moved) ** 2 / (one @ one)
        density += np.prod(np.diag(root)) / np.sqrt(one @ one) * rss ** (-59 / 2)
    expected = density[shifts > 4].sum() / density.sum()
    grid = model.persistence_grid(np.arange(-5, 14, 0.75) / np.sqrt(60))
    own, *others = (estimates_under(each, y, z, z.shape[1]) for each in (model, *grid))
    mixture = persistence_mixtures(own, others)[1]
    pvalue = TruncatedMixture(4, 58, np.array([[3, np.inf]]), mixture).pvalue()
    assert pvalue == pytest.approx(expected, rel=0.05)
    assert pvalue > 2 * stats.t.sf(4, 58) / stats.t.sf(3, 58)


def test_a_step_beside_an_error_model():
    y = signal.lfilter([1], [1, -0.6], DATA["e"]) + 8 * (T >= 30)
    row = isat(y, errors={"ar": 1, "variance": False}).inference().loc["sis31"]
    assert row["pvalue"] < 0.05
    assert row["lower"] < 8 < row["upper"]
    assert row["date_lower"] == row["date_upper"] == 31


@pytest.mark.parametrize(
    ("formula", "phi", "options", "message"),
    [
        ("y ~ 1", 0.8, {"t_pval": 1e-9}, "autocorrelated"),
        ("y ~ L(y)", 0.9, {"t_pval": 1e-4}, "in place of the lags"),
        ("d(y) ~ L(y)", 0.9, {"t_pval": 1e-4}, r"holds L\(y\) fixed"),
    ],
)
def test_persistence_is_warned_of(formula, phi, options, message):
    y = signal.lfilter([1], [1, -phi], DATA["e"] + 12 * (T >= 30) * ("L" in formula))
    fit = isat(
        formula, {"y": y + 40 * (T >= 30) * ("L" not in formula)}, search="direct", **options
    )
    with pytest.warns(InferenceWarning, match=message):
        fit.inference()


def test_what_cannot_be_judged():
    assert isat(DATA["e"], t_pval=1e-6).inference().shape == (0, 6)
    with pytest.warns(InferenceWarning, match="exact"):
        exact = isat(1.0 * (T >= 30))
    with pytest.raises(PygetsError, match="exact"):
        exact.inference()
    fit = isat("flow ~ 1", NILE)
    with pytest.raises(PygetsError, match="level"):
        fit.inference(95)
    with pytest.raises(PygetsError, match="conditional"):
        fit.inference(method="exact")


def test_both_searches_are_allowed_for():
    """The second search is the stricter, so the p-value is divided by its level."""
    frame = DATA.assign(y=DATA["e"] + 0.7 * DATA["x"])
    first = isat("y ~ 1", frame, sis=False, uis="~ x", t_pval=0.2, include_gum=False)
    fit = first.gets(t_pval=0.01, keep="mconst", do_pet=False, ar_ljungb=None, arch_ljungb=None)
    found = fit.inference(method="conditional")["pvalue"].item()
    assert found == pytest.approx(fit.pvalues["x"] / 0.01, rel=0.02)
    nile = isat("flow ~ 1", NILE)
    again = nile.isat(sis=False, iis=True, t_pval=1e-6)
    pd.testing.assert_frame_equal(again.inference(), nile.inference(), rtol=0.02, atol=1e-6)


def test_a_selected_regressor_has_a_row_and_a_kept_one_has_none():
    frame = DATA.assign(y=DATA["e"] + 0.7 * DATA["x"])
    fit = isat("y ~ w + x", frame, sis=False, select=0.01, keep="w")
    table = fit.inference(method="conditional")
    assert table.index.tolist() == ["x"]
    assert table["pvalue"].item() == pytest.approx(fit.pvalues["x"] / 0.01, rel=0.3)


def test_a_fading_shock_and_a_drift_have_rows():
    noise = np.random.default_rng(0).normal(size=120)
    age = np.arange(120) - 70
    y = noise + 0.1 * age + 15 * (age >= 0) * 0.7 ** np.abs(age)
    fit = isat(y, iis=True, errors="auto")
    table = fit.inference()
    assert sorted(table.index) == ["decay71", "drift"]
    assert_allclose(table["coef"], fit.params[table.index])
    for name, size in {"decay71": 15, "drift": 0.1}.items():
        assert table.loc[name, "lower"] < size < table.loc[name, "upper"] < 1.25 * size
    assert (table["pvalue"] < 0.001).all()
    assert table.loc["decay71", ["date_lower", "date_upper"]].tolist() == [71, 71]
    assert table.loc["drift", "date_lower"] is None


def test_faulty_residuals_get_a_more_cautious_interval():
    fit = isat(DATA["e"] * np.where(T < 30, 4, 1) + 40 * (T >= 15), search="direct", t_pval=1e-7)
    with pytest.warns(InferenceWarning, match="variance"):
        table = fit.inference()
    assert_allclose(table[["lower", "upper"]], fit.conf_int(0.025 / 0.975).iloc[1:], rtol=2e-3)


def test_a_long_wait_is_announced(monkeypatch):
    clock = itertools.count(step=24.0)  # every search seems to take this many seconds
    monkeypatch.setattr("time.thread_time", lambda: next(clock))
    with pytest.warns(PygetsWarning, match=r"inference\(\) may take 2 minutes"):
        isat("flow ~ 1", NILE).inference()


def test_the_figure_shades_the_dates():
    (span,) = isat("flow ~ 1", NILE).plot(date_level=0.95).axes[0].patches
    assert span.get_patch_transform().transform(span.get_path().vertices)[:, 0].min() == 1896.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_pvalue_that_comes_from_a_doubtful_date_is_explained(sign):
    """In this sample a smaller step is found too, but is dated a few rows away."""
    noise, step = np.random.default_rng(44).normal(size=100), np.arange(100) >= 50
    fit, smaller = (
        isat(sign * (noise + size * step), t_pval=0.005, refine=True) for size in (2, 1.6)
    )
    assert fit.isnames == ["sis51"]
    assert 0 < abs(smaller.indicators["obs"].item() - 51) <= 5
    with pytest.warns(InferenceWarning, match="sis51 because the date is in doubt"):
        assert fit.inference(method="conditional").loc["sis51", "pvalue"] > 0.05


def test_a_marginal_step_is_not_excused_by_its_date(recwarn):
    fit = isat(np.random.default_rng(3).normal(size=100), t_pval=0.01, refine=True)
    assert (fit.inference()["pvalue"] > 0.05).any()
    assert not [each for each in recwarn if "in doubt" in str(each.message)]


def test_with_selected_errors_only_a_borderline_pvalue_warns(recwarn):
    rate = isat("realint ~ 1", datasets.load("us_macro").iloc[1:], errors="auto")
    with pytest.warns(InferenceWarning, match="sis2002Q1 is borderline"):
        assert 0.01 < rate.inference(method="conditional")["pvalue"].item() < 0.05
    assert isat("flow ~ 1", NILE, errors="auto").inference()["pvalue"].item() < 0.01
    assert not recwarn


@pytest.mark.parametrize(("length", "warns"), [(2, True), (15, False)])
def test_a_significant_step_that_rests_on_a_few_rows_warns(length, warns, recwarn):
    fit = isat(DATA["e"] + 8 * np.isin(T, range(20, 20 + length)), refine=True)
    assert fit.indicators["obs"].tolist() == [21, 21 + length]
    assert (fit.inference()["pvalue"] < 0.01).all()
    assert any("5 rows or fewer" in str(each.message) for each in recwarn) == warns


@pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")
def test_a_broken_trend_is_dated_on_the_calendar_across_a_gap():
    t = np.arange(100)
    y = pd.Series(
        np.maximum(t - 29, 0) + 0.05 * np.random.default_rng(1).normal(size=100), 1900 + t
    )
    fit = isat(y.drop(1900 + t[40:70]), sis=False, tis=True, search="direct")
    assert fit.inference().loc["tis1930", ["date_lower", "date_upper"]].tolist() == [1930, 1930]
