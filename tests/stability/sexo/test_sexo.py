"""sexo_test's statistics, against explicit statsmodels regressions."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pygets import InferenceWarning, arx, datasets, getsm, isat, sexo_test
from pygets.stability.sexo.marginals import Shift, shared_with

pytestmark = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning", "ignore:.*rank-deficient")
ROWS = np.arange(100)
METHODS = ("saturation", "hendry-santos")


def sample(seed=0, failure=1.0):
    """z shifts at row 80 and has an outlier at row 20; w shifts at row 40. Rows count from 0."""
    v, u, e = np.random.default_rng(seed).standard_normal((3, 100))
    z, w = 5 * (ROWS >= 80) + 8 * (ROWS == 20) + v, -4 * (ROWS >= 40) + u
    return pd.DataFrame({"y": z + 0.5 * w + 5 * failure * (ROWS >= 80) + e, "z": z, "w": w})


def indicator_columns(fit, obs):
    columns = [
        obs == row.obs if row.kind == "iis" else obs >= row.obs
        for row in fit.indicators.itertuples()
    ]
    return np.array(columns, dtype=float).reshape(-1, len(obs)).T


def assert_regressions(result, y, x, variables, obs):
    """Every row of `tests`, from the marginal models' public tables."""
    dummies = {name: indicator_columns(fit, obs) for name, fit in result.marginals.items()}
    first = {
        n: dummies[n] @ fit.indicators["coef"].to_numpy() for n, fit in result.marginals.items()
    }
    second = {name: first[name] * np.asarray(variables[name]) for name in first}
    added = {
        "F": list(dummies.values()),
        "index": [sum(first.values())],
        "double-index": [sum(first.values()), sum(second.values())],
    }
    for name in first:
        added[f"F: {name}"] = [dummies[name]]
        added[f"index: {name}"] = [first[name]]
        added[f"double-index: {name}"] = [first[name], second[name]]
    added["vector index"] = list(first.values())
    added["vector double-index"] = [*first.values(), *second.values()]
    tests, x = result.tests, np.asarray(x, dtype=float)
    assert tests.index.tolist() == list(added)
    small = sm.OLS(np.asarray(y), x).fit()
    for label, columns in added.items():
        large = sm.OLS(np.asarray(y), np.column_stack([x, *columns])).fit()
        if large.df_resid == small.df_resid:
            assert np.isnan(tests.loc[label, "pvalue"]) and tests.loc[label, "reason"]
            continue
        expected = (*large.compare_f_test(small), large.df_resid)
        ours = tests.loc[label, ["statistic", "pvalue", "df", "df_resid"]].astype(float)
        assert_allclose(ours, expected, rtol=1e-6, err_msg=label)
    headline = (result.statistic, result.df, result.df_resid, result.pvalue)
    assert_allclose(headline, tests.iloc[0, :4].astype(float))


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(METHODS), st.sampled_from(["z", "zw"]), st.booleans())
def test_every_statistic_is_an_explicit_regression(seed, method, names, mc):
    df = sample(seed, failure=seed % 2)
    result = sexo_test(f"y ~ {' + '.join(names)}", df, method=method, mc=mc, robust=False)
    x = df[list(names)]
    assert_regressions(result, df.y, sm.add_constant(x) if mc else x, df, ROWS + 1)


def test_transformed_and_lagged_terms():
    macro = datasets.load("us_macro").rename(columns={"realcons": "c", "realdpi": "inc"})
    result = arx("d(log(c)) ~ d(log(inc)) + L(d(log(inc)))", macro).sexo_test(marginal=1)
    assert list(result.marginals) == ["d(log(inc))"]
    growth = np.log(macro[["c", "inc"]]).diff()
    by_hand = isat("inc ~ L(inc) + L(c)", growth, iis=True, t_pval=0.005, refine=True)
    assert by_hand.isnames and result.marginals["d(log(inc))"].isnames == by_hand.isnames
    assert_allclose(result.marginals["d(log(inc))"].params, by_hand.params)
    x = sm.add_constant(np.c_[growth.inc, growth.inc.shift()][2:])
    obs = np.arange(3, len(macro) + 1)
    assert_regressions(result, growth.c[2:], x, {"d(log(inc))": growth.inc[2:]}, obs)


def test_the_papers_search_is_the_uncut_union_of_two_halves():
    df = sample(3).assign(z=lambda df: df.z - 2.5 * (ROWS >= 80))
    kept = []
    for half in np.split(ROWS, 2):
        fit = sm.OLS(df.z.to_numpy(), np.c_[np.ones(100), np.eye(100)[:, half]]).fit()
        kept += half[fit.pvalues[1:] <= 0.025].tolist()
    marginal = sexo_test("y ~ z", df, method="hendry-santos").marginals["z"]
    assert (marginal.indicators["obs"] - 1).tolist() == kept
    union = sm.OLS(df.z.to_numpy(), np.c_[np.ones(100), np.eye(100)[:, kept]]).fit()
    assert_allclose(marginal.params, union.params)


def test_the_papers_search_keeps_what_a_last_cut_would_drop():
    dropped = 0
    # After a shift at mid-sample, each half's impulses are judged against the wrong mean.
    for z in np.random.default_rng(0).standard_normal((5, 100)) + 1.5 * (ROWS >= 50):
        fit = sexo_test(sample().y, mxreg={"z": z}, method="hendry-santos", t_pval=0.1)
        cut = isat(z, iis=True, sis=False, t_pval=0.1, search="split-half")
        ours = fit.marginals["z"].indicators
        assert ours["obs"][ours["pvalue"] <= 0.1].tolist() == cut.indicators["obs"].tolist()
        dropped += len(ours) - len(cut.isnames)
    assert dropped


def test_shared_indicators_leave_and_the_models_own_stay():
    df = sample()
    df["y"] += 6 * (ROWS >= 55) + 9 * (ROWS == 20) + 9 * (ROWS == 30)
    fit = isat("y ~ z + w", df, iis=True, refine=True)
    assert fit.isnames == ["iis21", "iis31", "sis56", "sis81"]
    result = sexo_test(fit, robust=False)
    assert result.maintained == ["mconst", "z", "w", "iis31", "sis56"]
    x = np.c_[np.ones(100), df.z, df.w, ROWS == 30, ROWS >= 55]
    assert_regressions(result, df.y, x, df, ROWS + 1)
    table = result.cobreaking
    assert table["obs"].is_monotonic_increasing and (table["date"] == table["obs"]).all()
    shared = table.loc[table["shared"], ["variable", "indicator", "shared_with"]]
    assert shared.to_numpy().tolist() == [
        ["z", "iis21", "iis21"],
        ["y", "iis21", "iis21 of z"],
        ["z", "sis81", "sis81"],
        ["y", "sis81", "sis81 of z"],
    ]
    own = table[table["model"] == "conditional"].set_index("indicator")
    assert_allclose(own["t_stat"], fit.tvalues[own.index])


@pytest.mark.parametrize(
    ("marginal", "own", "shared"),
    [
        ("sis50", "iis47 iis48 sis50 tis52 sis53", "iis48 sis50 tis52"),
        ("iis50", "iis49 iis50 iis51", "iis50"),
        ("iis50", "sis50", ""),
        ("iis50", "sis51", ""),
        ("iis50", "sis49 sis50", ""),
        ("iis50", "sis50 sis51 sis52", "sis50 sis51"),
        ("iis99", "sis98 sis99", "sis99"),
        ("iis0", "sis1 sis2", "sis1"),
        ("iis50", "decay49 decay50", "decay50"),
        ("decay50", "iis49 iis50 sis52 iis53", "iis50 sis52"),
    ],
)
def test_the_sharing_rule(marginal, own, shared):
    parts = re.findall(r"(([a-z]+)(\d+))", f"{marginal} {own}")
    first, *rest = (Shift(name, kind, int(row), 1, 1, 0) for name, kind, row in parts)
    assert [each.name for each in shared_with(first, rest, 100)] == shared.split()


def test_a_marginal_that_starts_later_keeps_its_dates():
    df = sample()
    fit = isat("y ~ z + w", df, iis=True, refine=True)
    result = fit.sexo_test("z", marginal=3)
    marginal = result.marginals["z"]
    by_hand = isat("z ~ L(z, 1:3) + L(y, 1:3)", df, iis=True, t_pval=0.005, refine=True)
    assert_allclose(marginal.params, by_hand.params)
    assert "sis81" in fit.isnames and result.maintained == ["mconst", "z", "w"]
    assert_regressions(result, df.y, sm.add_constant(df[["z", "w"]]), df, ROWS + 1)
    assert "lacks lags or data at 1, 2, 3" in result.notes[0]


def test_dropped_rows_keep_their_dates():
    df = sample()
    df.loc[[30, 85], "z"] = np.nan
    result = sexo_test("y ~ z", df, ar=1, missing="drop", marginal=1)
    used = df.assign(lag=df.y.shift()).dropna()
    assert result.marginals["z"].nobs == len(used) - 2
    x = sm.add_constant(used[["lag", "z"]])
    assert_regressions(result, used.y, x, used, used.index.to_numpy() + 1)


def test_every_way_in_gives_the_same_test():
    df = sample().assign(noise=np.random.default_rng(5).standard_normal(100))
    expected = sexo_test("y ~ z", df, robust=False).statistic
    y, z = df.y, df.z
    marginal = isat("z ~ 1", df, iis=True, t_pval=0.005, refine=True)
    results = [
        arx("y ~ z", df).sexo_test(marginal=0),
        getsm(arx("y ~ z + noise", df), keep="mconst", ar_ljungb=None, arch_ljungb=None).sexo_test(
            marginal=0
        ),
        sexo_test("y ~ z", robust=False),
        sexo_test("y ~ z", df, formula_engine="patsy", robust=False),
        sexo_test(y.to_numpy(), mxreg=z.to_numpy(), robust=False),
        sexo_test(sm.OLS(y, sm.add_constant(z)).fit(), robust=False),
        sexo_test(y, mxreg=z, marginal={"z": "z ~ 1"}),
        *(
            sexo_test("y ~ z", df, marginal={"z": each})
            for each in (0, "1", "~ 1", marginal, arx(z), sm.OLS(z, np.ones(100)).fit())
        ),
    ]
    assert_allclose([result.statistic for result in results], expected)


def test_a_given_isat_fit_is_taken_as_it_is():
    df = sample()
    df["z"] += np.maximum(ROWS - 50, 0)
    marginal = isat("z ~ 1", df, sis=False, tis=True)
    result = sexo_test("y ~ z", df, ar=1, marginal={"z": marginal})
    assert result.marginals["z"] is marginal and "Marginal models: as given" in result.summary()
    starts = marginal.indicators["obs"].to_numpy()
    trends = np.maximum(ROWS[:, None] + 2 - starts[starts > 1], 0)[1:]
    x = np.c_[np.ones(100), df.y.shift(), df.z][1:]
    small, large = (sm.OLS(df.y[1:].to_numpy(), each).fit() for each in (x, np.c_[x, trends]))
    assert result.statistic == pytest.approx(large.compare_f_test(small)[0])


def test_a_longer_marginal_is_aligned():
    df = sample().set_axis(range(1901, 2001))
    df.loc[1901, "z"] += 20
    given = isat("z ~ 1", df, iis=True, refine=True)
    shorter = df.assign(y=df.y.where(df.index < 1999))
    result = sexo_test("y ~ z", shorter, ar=1, marginal={"z": given})
    assert "not tested: iis1901" in result.notes[0]
    used = shorter.assign(lag=df.y.shift()).dropna()
    x = sm.add_constant(used[["lag", "z"]])
    assert_regressions(result, used.y, x, used, used.index.to_numpy() - 1900)
    refitted = sexo_test("y ~ z", shorter, ar=1, marginal={"z": arx("z ~ 1", df)})
    assert refitted.marginals["z"].resid.index.equals(used.index)


def test_a_variable_outside_the_model_with_a_formula():
    df = sample()
    result = sexo_test("y ~ z", df, variables=["d(w)"], marginal={"d(w)": "d(w) ~ L(w)"})
    by_hand = isat("d(w) ~ L(w)", df, iis=True, t_pval=0.005, refine=True)
    assert by_hand.isnames
    assert_allclose(result.marginals["d(w)"].params, by_hand.params)
    assert_regressions(
        result, df.y, sm.add_constant(df.z), {"d(w)": df.w.diff().fillna(0)}, ROWS + 1
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("column", ["y", "z"])
@pytest.mark.parametrize(("level", "scale"), [(1e9, 1), (0, 1e-9), (0, -1e9)])
def test_units_do_not_matter(method, column, level, scale):
    df = sample(failure=0.2)
    moved = df.assign(**{column: level + scale * df[column]})
    before, after = (sexo_test("y ~ z", each, method=method).tests for each in (df, moved))
    assert_allclose(after[["statistic", "df"]], before[["statistic", "df"]], rtol=1e-4)


@pytest.mark.parametrize("dummy_from", [70, 71])
def test_a_users_dummy_on_the_marginals_step_is_named(dummy_from):
    rng, late = np.random.default_rng(2), np.arange(100) >= 70
    z = 6 * late + rng.normal(size=100) + 6 * (np.arange(100) == 20)
    data = {"y": z + rng.normal(size=100), "z": z, "dummy": np.arange(100) >= dummy_from}
    with pytest.warns(InferenceWarning, match="dummies stand in for sis71 of z"):
        assert "could not use sis71 of z" in " ".join(str(sexo_test("y ~ z + dummy", data)).split())
