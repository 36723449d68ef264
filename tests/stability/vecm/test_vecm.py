"""`vecm_breaks` as a user meets it: scenarios, the bootstrap, awkward data and reports."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pygets import PygetsError, datasets, isat
from pygets.core.errors import ConvergenceWarning, DataWarning, InferenceWarning
from pygets.inputs.build import build_design
from pygets.inputs.design import Column
from pygets.search.candidates import Indicator
from pygets.stability.vecm import switching, vecm_breaks
from pygets.stability.vecm.bootstrap import simulate
from pygets.stability.vecm.breaks.combined import chi2_log_pvalue
from pygets.stability.vecm.breaks.ratios import LikelihoodRatios
from pygets.stability.vecm.model import PARTS, Model

pytestmark = pytest.mark.filterwarnings(
    "error::pygets.PygetsWarning", "ignore:The null's residuals are seasonal"
)

MONEY = datasets.load("danish_money")[["lrm", "lry", "ibo", "ide"]]


def pair(shift=0.0, n=80, seed=0):
    """Yearly data from 1941, whose relation shifts after 1980."""
    rng = np.random.default_rng(seed)
    x = 2 * rng.standard_normal(n).cumsum()
    y = x + shift * (np.arange(n) >= 40) + 0.5 * rng.standard_normal(n)
    return pd.DataFrame({"y": y, "x": x}, index=range(1941, 1941 + n))


def quick(data, scenarios=None, **options):
    return vecm_breaks(data, scenarios, **{"n_boot": 0, **options})


def test_a_break_is_found_and_dated_both_ways():
    result = vecm_breaks(pair(8), n_boot=99, seed=0)
    assert result.pvalue == 0.01
    assert abs(result.break_date - 1980) <= 1
    assert result.new_regime_date == result.break_date + 1
    assert "It is rejected at the 5% level" in " ".join(str(result).split())


def test_the_verdict_rests_on_the_bootstrap():
    result = vecm_breaks(MONEY, ["1979Q1", "1983Q1"], n_boot=199, seed=0)
    assert result.tests["pvalue"].min() < 0.01
    assert "It is not rejected" in str(result)
    skipped = quick(MONEY, ["1979Q1", "1983Q1"])
    assert np.isnan([skipped.pvalue, skipped.threshold]).all()
    assert "n_boot=0" in skipped.reason
    assert "rejected" not in str(skipped)


def test_pvalues_follow_from_the_draws():
    result = vecm_breaks(pair(0.5), [1960, 1980, [1970, 2000]], n_boot=199, seed=0)
    tests, draws, union = result.tests, result.draws, result.embedding
    logs = stats.chi2.logsf(tests["statistic"], tests["df"])
    assert result.statistic == pytest.approx(stats.chi2.cdf(tests["statistic"], tests["df"]).max())
    expected = [(1 + (draws["log_pvalue"] <= value).sum()) / 200 for value in logs]
    assert list(tests["pvalue_corrected"]) == expected
    assert result.pvalue == min(expected)
    assert result.threshold == pytest.approx(1 - np.sort(draws["statistic"])[-10])
    whole = quick(pair(0.5), [[1960, 1970, 1980, 2000]]).tests.iloc[0]
    assert_allclose([union.statistic, union.df, union.pvalue], list(whole.iloc[:3]))
    assert union.pvalue_bootstrap == (1 + (draws["embedding"] >= union.statistic).sum()) / 200


def test_log_pvalues_far_in_the_tail():
    x = np.array([1.0, 80, 1280, 1400, 5000, 1e7])
    assert_allclose(chi2_log_pvalue(x, np.array(1)), np.log(2) + stats.norm.logsf(np.sqrt(x)))
    assert_allclose(chi2_log_pvalue(x, np.array(4)), np.log1p(x / 2) - x / 2)


@pytest.mark.parametrize(("deterministic", "lags"), [("cilo", 0), ("coli", 2)])
def test_the_nulls_own_errors_simulate_the_data(deterministic, lags):
    x, model = pair(3).to_numpy(), Model(2, 1, lags, deterministic, frozenset(PARTS))
    null, _ = LikelihoodRatios(model, (39,), (), 0).fit(x)
    shocks = []
    for t in range(lags + 1, len(x)):
        j = int(t > 39)
        lagged = [x[t - lag] - x[t - lag - 1] for lag in range(1, lags + 1)]
        inside, outside = (1, t + 1) if deterministic == "cilo" else (t, 1)
        mean = null.alpha[0, j] @ null.beta[0, j].T @ [*x[t - 1], inside]
        error = x[t] - x[t - 1] - mean - null.psi[0, j] @ np.hstack([*lagged, outside])
        shocks.append(np.linalg.solve(np.linalg.cholesky(null.omega[0, j]), error))
    assert_allclose(simulate(x, model, (39,), null, np.array([shocks]))[0], x, atol=1e-8)


@pytest.mark.parametrize("parts", [["beta"], ["alpha"], ["beta", "omega"], PARTS], ids="+".join)
def test_stacked_samples_are_fitted_like_observed_ones(parts):
    samples = np.array([pair(seed=seed).to_numpy() for seed in range(3)])
    model, scenarios = Model(2, 1, 1, "ci", frozenset(parts)), ((19, 39), (19, 39, 59), (39, 59))
    stacked, _ = LikelihoodRatios(model, (39,), scenarios, 4).statistics(samples)
    dates = [np.add(rows, 1) for rows in scenarios]
    alone = [quick(x, dates, null_breaks=40, breaks_in=parts).tests["statistic"] for x in samples]
    assert_allclose(stacked, alone, atol=1e-6)


@pytest.mark.parametrize(
    ("parts", "null"), [(["alpha"], ()), (["alpha", "beta", "gamma"], (20,)), (["omega"], ())]
)
def test_screening_the_dates_keeps_each_samples_largest_statistic(parts, null):
    samples = np.array([pair(seed, seed=seed).to_numpy() for seed in range(4)])
    grid = tuple((*null, row) for row in range(35, 62))
    experiment = LikelihoodRatios(Model(2, 1, 1, "ci", frozenset(parts)), null, grid, 4)
    full, screened = (experiment.statistics(samples, screen=s)[0] for s in (False, True))
    assert_allclose(screened.max(axis=1), full.max(axis=1), atol=1e-7)
    assert (screened <= full + 1e-6).all()
    assert (screened < full - 1e-6).any()


def test_a_seed_fixes_the_draws_for_any_n_jobs():
    from joblib import parallel_config

    def draws(**options):
        return vecm_breaks(pair(), [1960, 1980], n_boot=250, **options).draws

    with parallel_config(backend="threading"):
        assert draws(seed=1).equals(draws(seed=1, n_jobs=2))
    assert not draws(seed=1).equals(draws(seed=2))


def test_memory_does_not_grow_with_the_draws():
    def peak(n_boot):
        tracemalloc.start()
        vecm_breaks(pair(), n_boot=n_boot)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(800) < 1.2 * peak(100)


def test_the_default_grid():
    assert list(quick(pair()).tests.index) == [str(year) for year in range(1954, 2009)]
    tests = quick(pair(), null_breaks=1980, trim=0.22).tests  # 18 of the 78 rows
    early, late = range(1960, 1963), range(1998, 2003)
    assert list(tests["break_dates"]) == [[y, 1980] for y in early] + [[1980, y] for y in late]
    assert quick(MONEY, breaks_in="omega", trim=0.01).tests.index[0] == "1977Q3"  # 13 rows


def test_spellings_of_scenarios():
    expected = quick(MONEY, [["1979Q1"], ["1980Q2", "1983Q1"]]).tests
    stamps = MONEY.to_timestamp()
    for data, scenarios in [
        (MONEY, [pd.Period("1979Q1"), ("1983Q1", "1980Q2"), "1979Q1"]),
        (stamps, ["1979-01-01", stamps.index.to_numpy()[[25, 36]]]),
        (MONEY.to_numpy(), [np.int64(21), np.array([26, 37])]),
    ]:
        assert_allclose(quick(data, scenarios).tests["llf"], expected["llf"])
    assert list(quick(pair(), np.array([[1960, 1980]])).tests.index) == ["1960, 1980"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": [1930]}, "scenarios has the date 1930, which is not in the sample"),
        ({"null_breaks": 2030}, "null_breaks has the date 2030"),
        ({"scenarios": [[1980, 1981]]}, r"\[1980, 1981\] leaves the regime after 1980 too short"),
        ({"scenarios": 1941}, "regime up to 1941 too short: it has 0 of the 2 rows"),
        ({"scenarios": 2020}, "regime after 2020 too short"),
        ({"null_breaks": 2015, "breaks_in": "omega"}, r"null_breaks, \[2015\].*5 of the 7 rows"),
        ({"scenarios": [range(1944, 2019, 2)]}, "needs 83 rows after lags, and there are 78"),
        ({"scenarios": [1960], "null_breaks": 1980}, r"\[1960\] does not contain .* at 1980"),
        ({"scenarios": [1980], "null_breaks": 1980}, r"\[1980\] adds no break"),
        ({"scenarios": []}, "scenarios is empty"),
        ({"scenarios": "retained"}, "from an isat fit"),
        ({"null_breaks": 1980, "trim": 0.4}, "no room for a new break"),
        ({"rank": 0}, "rank must be a whole number of at least 1"),
        ({"rank": 2}, "rank must be below the number of variables, 2"),
        ({"k_ar_diff": 30}, "80 usable rows.*k_ar_diff=30"),
        ({"deterministic": "cico"}, "deterministic must be one of"),
        ({"breaks_in": ["beta", "sigma"]}, "breaks_in must be one of.*'sigma'"),
        ({"breaks_in": []}, "breaks_in is empty"),
        ({"breaks_in": "gamma", "k_ar_diff": 0}, "no lagged difference"),
        ({"trim": 0.6}, "trim must be"),
        ({"seed": -1}, "seed must be"),
        ({"nboot": 9}, "Did you mean 'n_boot'"),
        ({"variables": ["y", "xx"]}, "Did you mean 'x'"),
        ({"variables": "y"}, "at least two variables"),
        ({"n_boot": 10**7}, "limit is 1,000,000 bootstrap draws"),
        ({"n_boot": 10**6, "scenarios": range(101)}, "100,000,000 bootstrap draws times scenarios"),
        ({"scenarios": range(100_001)}, "limit is 100,000 scenarios"),
        ({"n_starts": 1001}, "limit is 1,000 starts"),
    ],
)
def test_errors_name_the_cause(options, message):
    with pytest.raises(PygetsError, match=message):
        quick(pair(), **options)


def test_a_huge_model_is_refused():
    levels = np.random.default_rng(0).standard_normal((700, 40)).cumsum(axis=0)
    with pytest.raises(PygetsError, match="numbers in the equations of one fit"):
        quick(levels, k_ar_diff=4, breaks_in="omega")


def test_why_there_is_no_embedding_test():
    for options, reason in [
        ({"scenarios": [1980, 1981]}, "after 1980 too short"),
        ({"breaks_in": "alpha"}, "55 dates, and the limit for this model is 20"),
        ({"scenarios": [1960, 1980], "embedding": False}, "switched off"),
    ]:
        embedding = quick(pair(), **options).embedding
        assert np.isnan(embedding.statistic)
        assert reason in embedding.reason


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.assign(x=d.x.where(d.index != 1970)), "'x' has a missing value at 1970"),
        (lambda d: d.assign(x=d.x.where(d.index != 1970, np.inf)), "infinite value at 1970"),
        (lambda d: d.rename(index={1971: 1970}), "1970 is repeated"),
        (lambda d: d.drop(1970), "gap between 1969 and 1971"),
        (lambda d: d.assign(x=d.x.astype(str)), "'x'"),
        (lambda d: d.assign(y=0), "nothing to explain"),
        (lambda d: d.reset_index(names="year"), "'year' is a linear trend.*time='year'"),
        (lambda d: d.assign(old=d.x.shift()), "null model cannot be fitted.*old"),
        (lambda d: pair(1e12), "break at 1980, the model fits 'y' .* exactly"),
        (lambda d: d.assign(y=d.x + 4 * (d.index > 1980)), "break at 1980, the model fits"),
        (lambda d: d.assign(euro=d.index > 1998), "break at 1998, the model fits 'euro'"),
        (lambda d: d.head(4), "4 usable rows for 2 variables"),
    ],
)
def test_bad_data(change, message):
    with pytest.raises(PygetsError, match=message):
        quick(change(pair()))


def test_awkward_data_give_the_plain_result():
    import polars as pl

    data, expected = pair(3), quick(pair(3)).tests
    dated = data.reset_index(names="year")
    for awkward, options in [
        (data.reindex(range(1938, 2024)), {}),
        (data[::-1], {}),
        (data.convert_dtypes(dtype_backend="pyarrow"), {}),
        ({"y": data.y, "x": data.x.reindex(range(1930, 2021), fill_value=0)}, {}),
        (pl.DataFrame(dated.to_dict("list")), {"time": "year"}),
        (np.exp(data), {"variables": ["log(y)", "log(x)"]}),
        (data + 1e9, {}),
        (data * 1e-9, {}),
    ]:
        tests = quick(awkward, **options).tests
        pd.testing.assert_series_equal(tests["statistic"], expected["statistic"], atol=1e-4)
    with pytest.warns(DataWarning, match="Dropped 'two', 'double'"):
        result = quick(data.assign(two=2, double=2 * data.x))
    assert result.tests.equals(expected)


def test_nearly_collinear_variables_keep_their_digits():
    data = pair(3).assign(z=pair(seed=1).x)
    close = quick(data.assign(z=data.x + 1e-6 * data.z)).tests["statistic"]
    assert_allclose(close, quick(data).tests["statistic"], atol=1e-5)


def test_a_pegged_variable_voids_only_the_scenarios_it_spoils():
    data = pair().assign(x=lambda d: d.x.where(d.index > 1960, d.x[1960]))
    with pytest.warns(InferenceWarning, match=r"Left out of the test: \[1955\]"):
        result = vecm_breaks(data, [1955, 1980], breaks_in="omega", n_boot=19, seed=0)
    assert list(result.tests["statistic"].isna()) == [True, False]
    alone = vecm_breaks(data, [1980], breaks_in="omega", n_boot=19, seed=0)
    assert_allclose(result.draws["log_pvalue"], alone.draws["log_pvalue"], atol=1e-6)
    with pytest.warns(InferenceWarning):
        nothing = vecm_breaks(data, [1955], breaks_in="omega")
    assert np.isnan([nothing.statistic, nothing.pvalue]).all()
    assert "could not be tested" in " ".join(str(nothing).split())


def with_steps(design, years):
    columns = [
        Column(f"sis{year}", "indicator", indicator=Indicator("sis", design.timeline.find(year)))
        for year in years
    ]
    return design.extended(columns, np.array(design.timeline.dates)[:, None] >= np.array(years))


def test_retained_dates_are_isats_own():
    fit = isat("y ~ x", pair(8), ar=[1, 2], sis=True, t_pval=0.001)
    with pytest.warns(InferenceWarning, match="too small"):
        result = fit.vecm_breaks("retained", n_boot=0)
    assert "sis1981" in fit.isnames
    assert list(result.tests["break_dates"]) == [[date] for date in fit.break_dates]


def test_a_fitted_model_gives_its_current_variables_and_its_steps():
    data = pair(3).assign(z=pair(seed=1).x, war=lambda d: 1.0 * (d.index < 1946))
    design = with_steps(build_design("y ~ x + L(z, 3) + war + trend()", data, ar=1), [1981, 2020])
    assert quick(design).tests.equals(quick(data[["y", "x"]]).tests)
    assert quick(design, variables=["z", "y"]).variables == ["z", "y"]
    with pytest.warns(InferenceWarning) as caught:
        result = quick(design, "retained")
    assert "p-value is too small" in str(caught[0].message)
    assert "sis2020" in str(caught[1].message)
    assert list(result.tests["new_regime_dates"]) == [[1981]]
    assert "chosen by isat" in str(result)
    with pytest.raises(PygetsError, match="no step"):
        quick(design.without_indicators(), "retained")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (pair().diff(), {}, "'y', 'x' look like differences"),
        (build_design("d(y) ~ x", pair().assign(y=lambda d: d.y.cumsum())), {}, r"'d\(y\)' looks"),
        (pair(), {"deterministic": "co"}, "adding a constant to a series"),
        (pair(), {"n_boot": 9}, "cannot reject"),
        (pair().add(1.1 ** np.arange(80), axis=0), {}, "explosive"),
    ],
)
def test_doubts_warn_and_appear_in_the_summary(data, options, message):
    with pytest.warns(InferenceWarning, match=message) as caught:
        result = quick(data, 1980, **options)
    assert str(caught[0].message) in " ".join(str(result).split())


def test_a_fit_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr(switching, "MAX_ITERATIONS", 3)
    with pytest.warns(ConvergenceWarning, match=r"\[1979Q1\]"):
        result = vecm_breaks(MONEY, "1979Q1", breaks_in="alpha", n_boot=19, seed=0)
    assert not result.tests["converged"].any()
    assert not result.draws["converged"].all()


def test_results_are_frozen_picklable_and_independent():
    data = pair(3)
    result = vecm_breaks(data, [1960, 1980], restrictions=lambda _: {}, n_boot=19, seed=0)
    text = str(result)
    data.iloc[:] = 0
    for frame in (result.draws, result.best.beta, result.best.omega):
        frame.iloc[:, :2] = 0.0
    assert str(pickle.loads(pickle.dumps(result))) == str(result) == text
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.pvalue = 0


def test_names_stay_text():
    summary = quick(pair().set_axis(["<b>", "a_$%&"], axis=1), 1980).summary()
    assert "<b>" not in summary.to_html()
    assert r"a\_\$\%\&" in summary.to_latex()


def test_the_figure_shows_the_results_numbers():
    result = vecm_breaks(pair(3), [1960, 1980, [1970, 2000]], n_boot=99, seed=0)
    top, bottom = result.plot().axes
    single, several, threshold = top.lines[:3]
    heights = -np.log10(result.tests["pvalue"].to_numpy())
    assert_allclose(single.get_xydata()[[19, 39]], [[1960, heights[0]], [1980, heights[1]]])
    assert_allclose(several.get_xydata()[:2], [[1970, heights[2]], [2000, heights[2]]])
    assert threshold.get_ydata()[0] == pytest.approx(-np.log10(result.threshold))
    for line, fit in zip(bottom.lines, (result.null, result.best), strict=False):
        assert_allclose(line.get_xydata(), fit.equilibrium_error.reset_index())


def test_errors_are_centred_where_a_constant_makes_up_for_their_level():
    result = quick(MONEY, "1980Q1", rank=2, deterministic="co", breaks_in=["beta", "gamma"])
    errors = result.best.equilibrium_error
    expected = errors - errors.groupby(errors.index > "1980Q1").transform("mean")
    drawn = [panel.lines[1].get_ydata() for panel in result.plot().axes[1:]]
    assert_allclose(np.transpose(drawn), expected, atol=1e-12)
