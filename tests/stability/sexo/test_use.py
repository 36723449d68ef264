"""What sexo_test says, draws and refuses."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pygets import InferenceWarning, PygetsError, arx, isat, sexo_test
from tests.stability.sexo.test_sexo import METHODS, ROWS, sample

QUARTERS = pd.period_range("1990Q1", periods=100, freq="Q")
DF = sample()


def words(result):
    return " ".join(result.summary().split())


def test_a_rejection_in_words():
    text = words(sexo_test("y ~ z", DF.set_axis(QUARTERS)))
    assert "Null hypothesis: z is super exogenous" in text
    assert "2010Q1 z step" in text and "1995Q1 z impulse" in text
    assert "Super exogeneity is rejected at the 5% level: F(" in text
    assert "was not saturated" in text
    assert "was not saturated" not in words(isat("y ~ z + w", DF).sexo_test())


def test_no_rejection_in_words():
    text = words(sexo_test("y ~ z + w", sample(failure=0)))
    assert "z and w are super exogenous" in text and "is not rejected" in text
    assert "vector double-index" in text and "little power" not in text


@pytest.mark.parametrize("method", METHODS)
def test_no_break_is_no_verdict(method):
    result = sexo_test("y ~ z", DF.assign(z=np.sin(ROWS**2)), method=method)
    assert result.tests.iloc[:, :4].isna().all(axis=None) and result.cobreaking.empty
    assert "nothing to work with" in result.reason and result.reason in words(result)
    assert "pass" not in words(result) and "rejected" not in words(result)
    assert len(result.plot().axes) == 2


def test_chance_indicators_are_called_weak_evidence():
    z = np.where(ROWS == 50, 2.3, np.sin(ROWS**2))
    noise = np.where(ROWS == 50, 0, np.cos(ROWS**3))
    assert "little power" in words(sexo_test(z + noise, mxreg=z, method="hendry-santos"))


def test_a_run_of_own_impulses_is_pointed_out():
    df = sample(failure=0).assign(y=lambda df: df.y + 9 * (ROWS >= 85))
    with warnings.catch_warnings(action="ignore"):
        fit = isat("y ~ z + w", df, iis=True, sis=False)
    assert "run of 15 impulses from 86 to 100" in words(fit.sexo_test())


def test_doubtful_errors_warn():
    with pytest.warns(InferenceWarning, match="ordinary F tests"):
        robust = arx("y ~ z + w", DF, vcov_type="white").sexo_test(marginal=0)
    assert robust.statistic == sexo_test("y ~ z + w", DF, robust=False).statistic
    with pytest.warns(InferenceWarning, match="autocorrelation.*With robust=True") as caught:
        result = sexo_test("y ~ z + w", DF.assign(y=DF.y + 3 * np.sin(ROWS / 4)), marginal=0)
    assert caught[0].filename == __file__ and "autocorrelation" in words(result)


def test_a_marginals_warning_names_it():
    df = DF.assign(z=1.0 * (ROWS >= 30) + 2.0 * (ROWS >= 80))
    with pytest.warns(InferenceWarning) as caught:
        result = sexo_test("y ~ z", df, variables="z", marginal=0)
    assert str(caught[0].message).startswith("Marginal model of 'z': The fit is exact")
    assert result.marginals["z"].isnames == ["sis31", "sis81"] and result.df == 1


def test_deterministic_terms_and_lags_are_not_variables():
    df = DF.set_axis(QUARTERS).assign(dummy=1.0 * (ROWS > 10), lagged=DF.z.shift().to_numpy())
    rest = "lagged + L(w) + trend() + season() + dummy"
    assert list(sexo_test(f"y ~ z + {rest}", df).marginals) == ["z"]
    with pytest.raises(PygetsError, match="no current, non-deterministic regressor"):
        sexo_test("y ~ L(w) + trend() + season() + dummy", df, ar=1)


def test_no_room_has_a_reason_and_leaves_the_index_tests():
    values = np.random.default_rng(0).standard_normal((22, 17))
    result = sexo_test(values[:, 0], mxreg=values[:, 1:], method="hendry-santos", t_pval=0.2)
    assert np.isnan(result.pvalue) and "no room" in result.reason
    assert "smaller t_pval" in words(result) and result.tests.loc["index", "df"] == 1


def test_reasons_for_an_exact_fit_and_for_dummies_in_the_model():
    assert "fits exactly" in sexo_test("y ~ z", DF.assign(y=1 + 2 * DF.z)).reason
    df = DF.assign(z=np.sin(ROWS**2) + 5 * (ROWS >= 80), dummy=ROWS >= 80)
    assert "already span" in sexo_test("y ~ z + dummy", df).reason


def test_a_huge_shift_keeps_its_date():
    result = sexo_test("y ~ w", DF.assign(w=np.sin(ROWS**2) + 1e12 * (ROWS >= 40)))
    assert result.marginals["w"].isnames == ["sis41"] and "seven digits" in result.reason


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variables": "zz"}, "Did you mean 'z'"),
        ({"variables": []}, "list of names"),
        ({"variables": [1]}, "list of names"),
        ({"variables": "y"}, "the response"),
        ({"variables": "ar1", "ar": 1}, "its own past"),
        ({"variables": "mconst"}, "constant"),
        ({"variables": "holed"}, "'holed' has a missing value at row 51"),
        ({"method": "iis"}, "method"),
        ({"t_pval": 5}, "t_pval"),
        ({"t_pvalue": 0.01}, "Did you mean 't_pval'"),
        ({"ar": [-1]}, "ar"),
        ({"marginal": -1}, "marginal must be a whole number"),
        ({"marginal": True}, "marginal must be a whole number"),
        ({"marginal": 10**9}, "fewer lags"),
        ({"marginal": 40}, "fewer lags"),
        ({"marginal": 20, "method": "hendry-santos"}, "no room.*fewer lags"),
        ({"marginal": "z ~ 1"}, "dict from variable"),
        ({"marginal": {"w": 1}}, "not a tested variable"),
        ({"marginal": {"z": [1]}}, "Give a number of lags"),
        ({"marginal": {"z": "w ~ 1"}}, "Make 'z' its response"),
        ({"marginal": {"z": "z ~ y"}}, "current response"),
        ({"marginal": {"z": "z ~ holed"}}, "'z': 'holed' has a missing value at row 51"),
        ({"marginal": {"z": "z ~ holde"}}, "Did you mean 'holed'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(PygetsError, match=message):
        sexo_test("y ~ z", DF.assign(holed=DF.w.where(ROWS != 50)), **options)


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("fit", [arx, isat])
def test_a_marginal_on_another_sample_is_refused(dated, fit):
    df = DF.set_axis(QUARTERS) if dated else DF
    others = [df[:60], df[10:], df.set_axis(QUARTERS + 1), df.assign(z=df.w)]
    others.append(df.assign(z=df.z.where(ROWS < 90)))
    for other in others:
        with pytest.raises(PygetsError, match=r"Marginal model of 'z'.*same data"):
            sexo_test("y ~ z", df, marginal={"z": fit("z ~ 1", other)})
    with pytest.raises(PygetsError, match="another sample"):
        sexo_test("y ~ z", df[:90], marginal={"z": fit("z ~ 1", df)})


def test_other_refusals():
    with pytest.raises(PygetsError, match="10,000 rows"):
        sexo_test(np.sin(np.arange(10_001)), mxreg=np.cos(np.arange(10_001) ** 2))
    with pytest.raises(PygetsError, match="gap between"):
        sexo_test("y ~ z", DF.set_axis(QUARTERS).drop(QUARTERS[50]), marginal=1)
    with pytest.raises(TypeError, match="Did you mean 'method'"):
        arx("y ~ z", DF).sexo_test(metod="saturation")


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_level_of_t_pval_never_crashes(method):
    with warnings.catch_warnings(action="ignore"):
        try:
            result = sexo_test("y ~ z", DF[:40], method=method, t_pval=0.7)
        except PygetsError as error:
            assert "smaller t_pval" in str(error)
        else:
            assert 0 <= result.pvalue <= 1 or "smaller t_pval" in result.reason


def test_order_ends_and_names_do_not_matter():
    df = DF.set_axis(QUARTERS)
    expected = sexo_test("y ~ z + w", df)
    padded = df.reindex(pd.period_range("1989Q1", periods=108, freq="Q"))
    renamed = df.rename(columns={"z": "sis81", "w": "mconst"})
    for result in (
        sexo_test("y ~ z + w", df[::-1]),
        sexo_test("y ~ z + w", padded.astype("Float64")),
        sexo_test("y ~ z + w", df.reset_index(names="when"), time="when"),
        sexo_test("y ~ sis81 + mconst", renamed),
    ):
        assert_allclose(result.tests["statistic"], expected.tests["statistic"])
        assert result.cobreaking["date"].equals(expected.cobreaking["date"])


def test_users_text_stays_text():
    result = sexo_test(DF.y, mxreg={"<b>_%&$x$": DF.z, "w": DF.w})
    assert "<b>" not in result.summary().to_html() and r"\_\%\&\$x\$" in result.to_latex()
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].get_title("left") == r"Marginal: <b>_%&\$x\$"


def test_the_figure_shows_each_marginal_over_the_maintained_residuals():
    result = isat("y ~ z + w", DF, iis=True, refine=True).sexo_test()
    *upper, bottom = result.plot().axes
    for panel, (name, fit) in zip(upper, result.marginals.items(), strict=True):
        assert_allclose(panel.lines[0].get_ydata(), DF[name])
        assert_allclose(panel.lines[1].get_ydata(), fit.fittedvalues)
        assert {text.get_text() for text in panel.texts} == set(fit.isnames)
        assert panel.get_shared_x_axes().joined(panel, bottom)
    tops = [segment[1, 1] for segment in bottom.collections[0].get_segments()]
    assert_allclose(tops, arx("y ~ z + w", DF).std_resid)
    assert [text.get_text() for text in bottom.texts] == ["sis81 left out"]


@pytest.mark.parametrize("method", METHODS)
def test_results_are_frozen_picklable_and_independent(method):
    df, half = DF.copy(), lambda x: x / 2
    result = sexo_test("y ~ half(z) + w", df, method=method, marginal={"w": "~ half(L(z))"})
    printed = str(result)
    assert df.equals(DF) and half(2) == 1
    df.iloc[:] = 0.0
    result.marginals.clear()
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy) == str(result) == printed and copy.cobreaking.equals(result.cobreaking)
    assert str(copy.marginals["half(z)"]) == str(result.marginals["half(z)"])
    with pytest.raises(AttributeError):
        result.notes = ()
