"""Absorbed terms and common factors."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pygets import DataWarning, PygetsError, SelectionWarning
from pygets.core.ols import independent_columns
from tests.panel.panels import fitted, simulated
from tests.panel.test_errors import covariance

quiet = pytest.mark.filterwarnings("ignore::pygets.PygetsWarning")


def grouped(**options):
    data = simulated(1, units=9, step=9, **options)
    return data.assign(region=data.unit.map(lambda unit: "ABC"[int(unit[1:]) % 3]))


@quiet
@pytest.mark.parametrize(
    ("absorb", "effect"),
    [
        ("unit:date + region:C(date)", "twoways"),
        ("unit + unit:trend() + unit:I(date > 2011)", "time"),
        ("region:date + region:I((date - 2000)^2) + w", "individual"),
        ("C(date):w + region", "none"),
    ],
)
def test_absorbing_equals_the_dense_fit(absorb, effect):
    data, options = grouped(holes=0.1), {"effect": effect, "weights": "w", "t_pval": 0.01}
    ours, dense = (
        fitted(data, absorb=absorb, **options),
        fitted(data, f"y ~ x1 + x2 + {absorb}", **options),
    )
    assert ours.isnames
    assert ours.isnames == dense.isnames
    assert list(ours.params.index) == ["x1", "x2", *ours.isnames]
    assert ours.df_resid == dense.df_resid
    assert_allclose(ours.mean_results, dense.mean_results.loc[ours.params.index], rtol=1e-6)
    assert_allclose(ours.resid, dense.resid, atol=1e-7)


@quiet
def test_absorbing_under_an_error_model_is_gls():
    data = grouped(holes=0.1, ar=0.6, spread=4)
    fit = fitted(data, absorb="unit:date + region:C(date)", errors={"ar": 1}, weights="w")
    units = pd.get_dummies(data.unit).to_numpy(float)
    cells = pd.get_dummies(data.region + data.date.astype(str))
    steps = [(data.unit == e.unit) & (data.date >= e.date) for e in fit.indicators.itertuples()]
    trends = units * (data.date.to_numpy()[:, None] - 2008)
    x = np.column_stack([data.x1, data.x2, *steps, units, trends, cells]).astype(float)
    x = x[:, independent_columns(x, 1e-9)]
    plain = sm.GLS(data.y.to_numpy(), x, covariance(data, fit.errors.ar, fit.errors.sigma)).fit()
    count = len(fit.params)
    assert_allclose([fit.params, fit.bse], [plain.params[:count], plain.bse[:count]], rtol=1e-6)
    assert_allclose(fit.resid, plain.resid, atol=1e-7)
    assert fit.inference(units="u1").notna().all(axis=None)


def test_numbered_units_and_years_stored_as_periods_mean_the_same():
    data = grouped()
    other = data.assign(
        unit=data.unit.str[1:].astype(int), date=pd.PeriodIndex(data.date.astype(str), freq="Y")
    )
    one, two = (fitted(each, absorb="unit:date + region:C(date)") for each in (data, other))
    assert_allclose(one.params, two.params)


def test_rows_and_regressors_that_absorbing_loses_are_named():
    data = grouped()
    with pytest.warns(DataWarning, match="Dropped 1 row.*region.*u0 2003"):
        fitted(data.assign(region=data.region.mask(data.index == 3)), absorb="region:C(date)")
    with pytest.warns(DataWarning, match="Dropped 'z'.*absorb"):
        fitted(data.assign(z=data.date * (data.unit == "u2")), "y ~ z", absorb="unit:date")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"absorb": "unit:L(y)"}, "made from the response"),
        ({"absorb": "unit:past"}, "made from the response"),
        ({"absorb": "y ~ region"}, "terms of a formula"),
        ({"absorb": "regoin:date"}, "Did you mean 'region'"),
        ({"absorb": "unit:C(date)"}, r"unit:trend\(\)"),
        ({"factors": 4}, "fewer factors"),
        ({"factors": -1}, "whole number"),
    ],
)
def test_what_cannot_be_absorbed_is_refused(options, message):
    data = grouped()
    with pytest.raises(PygetsError, match=message):
        fitted(data.assign(past=data.groupby("unit").y.shift()), **options)


def with_recession(holes=0.0, size=3):
    data = simulated(0, units=30, dates=24, holes=holes)
    exposure = np.random.default_rng(1).normal(1, 0.5, 30)[data.unit.str[1:].astype(int)]
    return data.assign(y=data.y - size * exposure * (data.date >= 2016))


@pytest.mark.parametrize(("holes", "errors"), [(0, None), (0.1, "auto")])
def test_a_common_shock_warns_and_a_factor_leaves_the_true_step(holes, errors):
    data = with_recession(holes)
    with pytest.warns(SelectionWarning) as caught:
        assert len(fitted(data, errors=errors).isnames) > 4
    assert any("factors=1" in str(each.message) for each in caught)
    with warnings.catch_warnings(action="error"):
        fit = fitted(data, errors=errors, factors=1)
    assert "fesisu1.2008" in fit.isnames
    assert len(fit.isnames) <= 2


@quiet
def test_a_factor_is_the_least_squares_one():
    """Bai's iteration between slopes and principal components, on the doubly demeaned data."""
    data = with_recession()
    fit = fitted(data, factors=1, t_pval=1e-5)
    step = (data.unit == "u1") & (data.date >= 2008)
    grids = np.array([data.y, data.x1, data.x2, step], float).reshape(4, 30, 24)
    grids -= grids.mean(axis=1, keepdims=True)
    grids -= grids.mean(axis=2, keepdims=True)
    y, x, common = grids[0].ravel(), grids[1:].reshape(3, -1).T, 0
    for _ in range(40):
        coef = np.linalg.lstsq(x, y - common, rcond=None)[0]
        u, s, vt = np.linalg.svd((y - x @ coef).reshape(30, 24))
        common = s[0] * np.outer(u[:, 0], vt[0]).ravel()
    assert_allclose(fit.params, coef, rtol=1e-3)
    assert fit.df_resid == (30 - 2) * (24 - 2) - 3
    assert fit.sigma**2 == pytest.approx(s[1:] @ s[1:] / fit.df_resid, rel=1e-3)


def test_a_large_break_is_not_taken_for_a_factor():
    assert "fesisu1.2008" in fitted(simulated(0, units=20, dates=20, step=15), factors=1).isnames


def test_a_factor_that_is_one_units_path_warns():
    data = simulated(0, units=10, step=0)
    with pytest.warns(SelectionWarning, match="rests mostly on u3"):
        fitted(data.assign(y=data.y + 6 * np.sin(data.date) * (data.unit == "u3")), factors=1)
