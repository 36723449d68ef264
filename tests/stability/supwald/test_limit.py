"""The limiting distributions of the sup, average and exponential statistics."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from pygets import PygetsError
from pygets.stability.supwald import limit, supwald_critical_value, supwald_pvalue
from pygets.stability.supwald.bootstrap import drawn_critical_value, drawn_pvalue, limit_draws
from tests.cases import REFERENCE


def test_recorded_critical_values():
    table = pd.read_csv(REFERENCE / "supwald_critical_values.csv")
    # A bracket pins each value to 1e-6 for a fifth of the cost of finding the root.
    for row in table.itertuples():
        above, below = (supwald_pvalue(row.value + h, row.df, trim=row.trim) for h in (-1e-6, 1e-6))
        assert above > row.level > below
    for row in table[::23].itertuples():
        found = supwald_critical_value(row.level, row.df, trim=row.trim)
        assert found == pytest.approx(row.value, abs=1e-6)


@pytest.mark.parametrize(
    ("statistic", "df", "trim", "expected"),
    [(9.11, 1, 0.1, 0.0547721047), (100, 1, 0.15, 2.6732776e-21), (400, 100, 0.15, 6.6839926e-35)],
)
def test_recorded_pvalues(statistic, df, trim, expected):
    assert supwald_pvalue(statistic, df, trim=trim) == pytest.approx(expected, rel=1e-7, abs=0)


def diffusion_tail(statistic, df, trim, cells=800):
    """Solve the Wald process's diffusion by finite volumes, absorbing it at the statistic."""
    edges = np.linspace(np.sqrt(stats.chi2.ppf(1e-12, df)), np.sqrt(statistic), cells + 1)
    mass = np.diff(stats.chi.cdf(edges, df))
    flow = stats.chi.pdf(edges, df) / (2 * (edges[1] - edges[0]))
    flow[0], flow[-1] = 0, 2 * flow[-1]
    rates, modes = linalg.eigh_tridiagonal(
        (flow[:-1] + flow[1:]) / mass, -flow[1:-1] / np.sqrt(mass[:-1] * mass[1:])
    )
    return 1 - (np.sqrt(mass) @ modes) ** 2 @ np.exp(-rates * 2 * np.log((1 - trim) / trim))


@pytest.mark.parametrize(
    ("statistic", "df", "trim"), [(3, 2, 0.45), (20, 3, 1e-4), (330, 250, 0.02), (1050, 1000, 0.3)]
)
def test_pvalue_solves_the_diffusion(statistic, df, trim):
    expected = diffusion_tail(statistic, df, trim)
    assert supwald_pvalue(statistic, df, trim=trim) == pytest.approx(expected, rel=2e-4)


@settings(max_examples=12)
@given(exponent=st.floats(-100, -0.001), df=st.integers(1, 1000), trim=st.floats(1e-6, 0.49))
def test_critical_value_inverts_pvalue(exponent, df, trim):
    level = max(10**exponent, 1e-100)
    value = supwald_critical_value(level, df, trim=trim)
    assert value > stats.chi2.isf(level, df)
    assert supwald_pvalue(value, df, trim=trim) == pytest.approx(level, rel=1e-7, abs=0)


def test_trim_near_a_half(monkeypatch):
    assert supwald_pvalue(6, 2, trim=0.5 - 1e-15) == pytest.approx(stats.chi2.sf(6, 2))
    expanded = supwald_pvalue(6, 2, trim=0.499999)
    monkeypatch.setattr(limit, "_SHORT_SPAN", 0)
    assert expanded == pytest.approx(supwald_pvalue(6, 2, trim=0.499999), rel=1e-7)


def test_extreme_statistics():
    values = (-1, 0, 5e-324, 1e-320, 1e-30, 1e300, np.inf)
    for df in (1, 2, 1000):
        assert [supwald_pvalue(v, df) for v in values] == pytest.approx([1, 1, 1, 1, 1, 0, 0])


def test_grid_correction_approaches_andrews_table():
    corrected = supwald_critical_value(0.05, 1, trim=0.1, nobs=3600)
    shift = 0.5826 * 4 * 0.8 / (2 * np.log(9) * 18)
    assert np.sqrt(corrected) + shift == pytest.approx(np.sqrt(9.315), abs=1e-4)
    assert abs(corrected - 9.11) < abs(9.315 - 9.11) / 2
    assert supwald_pvalue(corrected, 1, trim=0.1, nobs=3600) == pytest.approx(0.05)


@pytest.mark.parametrize("df", [1, 4])
def test_simulated_average_has_its_exact_moments(df):
    draws = limit_draws(df, 0.15, "ave", draws=10_000, seed=0, n_jobs=1)
    shares = np.linspace(0.15, 0.85, 1000)
    odds = shares / (1 - shares)
    correlation = np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds)
    assert draws.mean() == pytest.approx(df, abs=4 * draws.std() / 100)
    assert draws.var() == pytest.approx(2 * df * correlation.mean(), rel=0.12)


def test_drawn_critical_value_agrees_with_drawn_pvalue():
    draws = np.arange(199.0)
    value = drawn_critical_value(0.05, draws)
    assert drawn_pvalue(value + 0.1, draws) == 0.05 < drawn_pvalue(value, draws)
    assert np.isnan(drawn_critical_value(0.001, draws))


@pytest.mark.parametrize(
    ("function", "first", "df", "options", "message"),
    [
        (supwald_pvalue, np.nan, 1, {}, "statistic must be"),
        (supwald_pvalue, 5, 0, {}, "df must be"),
        (supwald_pvalue, 5, 1001, {}, "limit is 1,000"),
        (supwald_pvalue, 5, 1, {"trim": 0.6}, "trim must be"),
        (supwald_pvalue, 0, 1, {"nobs": -3}, "nobs must be"),
        (supwald_critical_value, 5, 1, {}, "level must be"),
        (supwald_critical_value, 1e-200, 1, {}, "level must be"),
    ],
)
def test_refusals(function, first, df, options, message):
    with pytest.raises(PygetsError, match=message):
        function(first, df, **options)
