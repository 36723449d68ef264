"""The recipes of docs/architecture.md, for an estimator and for a kind of indicator."""

import functools
from dataclasses import dataclass, replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pygets import ArxResult, PygetsError, arx, datasets, isat
from pygets.core.estimate import Estimate
from pygets.core.transform import Transform
from pygets.regression import indicator_paths
from pygets.regression.estimation import Estimation
from pygets.regression.internals import design_of
from pygets.report.marks import STYLES
from pygets.saturation import candidates
from pygets.search.candidates import DATED_SETS, CandidateSet, Pool

NILE = datasets.load("nile")
GENERAL = design_of(arx("flow ~ 1", NILE, ar=[1, 3]))
OFF = {"ar_ljungb": None, "arch_ljungb": None}


def fitted_by(estimation):
    return ArxResult(GENERAL, estimation.estimator(GENERAL.y, GENERAL.x), (), estimation)


@dataclass(frozen=True)
class QuasiDifferences(Transform):
    option, method, unit, variances = "rho", "Cochrane-Orcutt", 1.0, np.ones(GENERAL.nobs)
    matrix = np.eye(GENERAL.nobs) - 0.2 * np.eye(GENERAL.nobs, k=-1)

    def __call__(self, values):
        return self.matrix @ values

    def adjoint(self, values):
        return self.matrix.T @ values


def test_a_transform_gives_selection_errors_and_a_summary():
    fit = fitted_by(Estimation(transform=QuasiDifferences())).gets(**OFF)
    covariance = np.linalg.inv(QuasiDifferences.matrix.T @ QuasiDifferences.matrix)
    expected = sm.GLS(GENERAL.y, GENERAL.x[:, : len(fit.params)], covariance).fit()
    assert_allclose(fit.bse, expected.bse)
    assert "Cochrane-Orcutt" in str(fit)
    with pytest.raises(PygetsError, match="fitted with rho"):
        fit.supwald()


def test_any_other_estimator_is_searched_and_guarded():
    def huber(y, x):
        fit = sm.RLM(y, x).fit()
        llf = -len(y) * np.log(fit.scale)
        series = (fit.resid, fit.fittedvalues, fit.sresid)
        return Estimate(fit.params, fit.cov_params(), llf, len(y), fit.df_resid, *series)

    class Robust(Estimation):
        estimator = staticmethod(huber)

    fit = fitted_by(Robust()).gets(keep=["mconst"], t_pval=0.001, **OFF)
    assert_allclose(fit.params, sm.RLM(GENERAL.y, GENERAL.x[:, :2]).fit().params)
    with pytest.raises(PygetsError, match="least squares"):
        fit.misspecification()


class Zigzags(CandidateSet):
    """From its date on: 1, −1, 1, −1..."""

    kind = "zis"

    def values(self, ages):
        return (ages >= 0) * (-1.0) ** ages

    def cross(self, w):
        return self.columns(np.arange(len(self))).T @ w


@pytest.mark.parametrize("options", [{}, {"refine": True}, {"errors": "auto"}], ids=str)
def test_a_new_kind_is_searched_named_drawn_and_forecast(options, monkeypatch):
    @functools.wraps(candidates.read_candidates)
    def read_candidates(design, **asked):  # in place of the new option
        offered, notes = candidates.read_candidates(design, **asked)
        families = (*offered.families, candidates.Family(DATED_SETS["zis"](design.rows)))
        pool = Pool([family.members for family in families])
        return replace(offered, families=families, pool=pool), notes

    monkeypatch.setitem(DATED_SETS, "zis", Zigzags)
    monkeypatch.setitem(indicator_paths._BY_KIND, "zis", Zigzags)  # copied from it on import
    monkeypatch.setitem(STYLES, "zis", ("v", "zigzag"))
    monkeypatch.setattr("pygets.saturation.isat.read_candidates", read_candidates)
    rows = np.arange(60)
    y = 8 * (rows >= 40) * (-1.0) ** rows + np.random.default_rng(0).normal(0, 0.5, 60)
    fit = isat(y, sis=False, t_pval=1e-4, **options)
    assert fit.isnames == ["zis41"]
    assert_allclose(fit.predict(2)["mean"], [8, -8], atol=0.5)
    assert any("zis41" in text.get_text() for panel in fit.plot().axes for text in panel.texts)
