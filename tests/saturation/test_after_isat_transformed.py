"""What follows a fit with weights or an error model either uses them or refuses."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import pygets
from pygets import InferenceWarning, PygetsError, isat, isatvar

rng = np.random.default_rng(4)
WEIGHTS = np.exp(rng.normal(size=60))
Y = rng.normal(size=60) / np.sqrt(WEIGHTS) + 9 * (np.arange(60) == 20)
IMPULSES = {"iis": True, "sis": False, "t_pval": 0.01}
OPTIONS = {"weights": WEIGHTS, "errors": {"ar": 1, "variance": False}}


@pytest.fixture(scope="module", params=OPTIONS)
def fit(request):
    return isat(Y, **IMPULSES, **{request.param: OPTIONS[request.param]})


@pytest.mark.parametrize(
    "call",
    [
        pygets.isatvarcorrect,
        pygets.distorttest,
        lambda fit: pygets.distorttestboot(fit, 5),
        lambda fit: isatvar(fit, conscorr=True),
        lambda fit: pygets.isattest(fit, effcorr=True),
    ],
)
def test_refusals(fit, call):
    with pytest.raises(PygetsError, match=r"fitted with (weights|errors)"):
        call(fit)


def test_ordinary_least_squares_on_what_is_exported_gives_the_fit(fit):
    export = pygets.stata(fit, print=False)
    assert export.command.endswith(", noconstant")
    again = pygets.ols(export.data.iloc[:, 1], export.data.iloc[:, 2:])
    for other in (again, fit.to_statsmodels()):
        assert_allclose([other.params, other.bse], [fit.params, fit.bse])
    assert_allclose(pygets.recursive(fit).standard_errors.iloc[-1], fit.bse)


def test_value_at_risk_is_exceeded_when_the_innovation_is_in_its_tail(fit):
    losses = -(fit.fittedvalues + fit.resid) > pygets.value_at_risk(fit, 0.9)
    assert losses.equals(fit.std_resid < fit.std_resid.quantile(0.1))


def test_paths_use_the_fits_own_covariance(fit):
    assert isatvar(fit)["const_se"].iloc[0] == pytest.approx(fit.bse["mconst"])
    assert pygets.isattest(fit).path["std_error"].iloc[0] == pytest.approx(fit.bse["mconst"])
    assert_allclose(pygets.isatdates(fit)["iis"]["coef_se"], fit.bse[fit.isnames])


@pytest.mark.parametrize("convert", [pygets.as_arx, pygets.as_isat])
def test_conversions_say_that_they_leave_out_an_error_model(convert):
    fit = isat(Y, **IMPULSES, errors=OPTIONS["errors"])
    with pytest.warns(pygets.SelectionWarning, match="left out"):
        converted = convert(fit)
    assert_allclose(converted.bse, sm.OLS(Y, pygets.tools.model_matrix(fit)).fit().bse)


def test_weighted_results_against_statsmodels():
    fit = isat(Y, **IMPULSES, weights=WEIGHTS)
    expected = sm.WLS(Y, pygets.tools.model_matrix(fit).to_numpy(), WEIGHTS).fit()
    assert_allclose(pygets.as_isat(pygets.as_arx(fit)).bse, expected.bse)
    for result in (fit, expected):
        statistic = pygets.diagnostics(result)["statistic"].iloc[0]
        assert statistic == pytest.approx(acorr_ljungbox(expected.wresid, 1)["lb_stat"].iloc[0])
    root = np.sqrt(WEIGHTS)
    by_hand = isat(Y * root, mc=False, mxreg=root, **IMPULSES)
    assert pygets.outliertest(fit).pvalue == pygets.outliertest(by_hand).pvalue


def test_outliers_are_not_counted_under_an_error_model():
    with pytest.raises(PygetsError, match="fitted with errors"):
        pygets.outliertest(isat(Y, **IMPULSES, errors=OPTIONS["errors"]))
    with pytest.raises(PygetsError, match="fitted with errors"):
        pygets.isatloop(Y, errors=OPTIONS["errors"])


@pytest.mark.parametrize("options", [{"refine": True}, {"search": "direct"}])
@pytest.mark.parametrize("call", [pygets.outliertest, pygets.distorttest, pygets.isatvarcorrect])
def test_refinement_is_beyond_the_theory(options, call):
    fit = isat(Y, **IMPULSES, **options)
    with pytest.warns(InferenceWarning, match="more are kept by chance"):
        assert "more are kept by chance" in call(fit).notes[-1]
