"""Tests of a panel's whitened residuals, and what they mean for the search."""

import numpy as np
from scipy import special

from pygets.core.diagnostics import DiagnosticRow, normality_check
from pygets.core.residuals import kurtosis
from pygets.panel.estimation import PanelFit
from pygets.saturation.errors.doubts import shocks_like_steps

_LEVEL = 0.005
# Within a unit an autocorrelation varies less than 1/n, so that test is stricter than its level.
_PERSISTENCE_LEVEL = 0.05
_AUTO = 'Use errors="auto"'
_GROUPS = ("units", "dates")
# In a large panel everything is significant, so a fault must also be large enough to matter.
_HARMFUL_CORRELATION, _HARMFUL_SPREAD, _HARMFUL_KURTOSIS = 0.08, 0.25, 3.8


def residual_tests(fit: PanelFit) -> list[DiagnosticRow]:
    normality = normality_check().row(fit.innovations)
    return [
        _autocorrelation(fit)[0],
        *(_unequal_variances(fit, by)[0] for by in _GROUPS),
        normality,
    ]


def doubts_about_errors(fit: PanelFit, modelled: bool) -> list[str]:
    """The faults under which the search keeps more false indicators than it promises."""
    if fit.is_exact:
        return ["The model fits exactly, so its standard errors and p-values mean nothing."]
    faults, doubts = [], []
    test, correlation = _autocorrelation(fit)
    if test.pvalue < 2 * _LEVEL and correlation > _HARMFUL_CORRELATION:
        faults.append(f"are autocorrelated within units ({correlation:.2f} at lag 1)")
    test, spread = _unequal_variances(fit, "units")
    if test.pvalue < _LEVEL and spread > _HARMFUL_SPREAD:
        faults.append("have different variances in different units")
    if faults:
        remedy = "Add lags or regressors, or free more of errors=" if modelled else _AUTO
        doubts.append(
            f"The residuals {' and '.join(faults)}. The search reads that as breaks, so it keeps "
            f"many more false ones than t_pval promises. {remedy}."
        )
        return doubts
    if modelled and len(fit.numbers) and _persistence_differs(fit):
        doubts.append(
            "Some units are far more persistent than others, but the errors have one "
            "autoregression, so false breaks gather in those units. Fit groups of similar units "
            "apart, or use a smaller t_pval."
        )
    test, spread = _unequal_variances(fit, "dates")
    if test.pvalue < _LEVEL and spread > 2 * _HARMFUL_SPREAD:
        doubts.append(
            "The residuals are more volatile at some dates than at others, and false breaks "
            f"gather there. {'Leave those dates out' if modelled else _AUTO}, or give them less "
            "weight with weights=."
        )
    elif (
        all(each.kind != "iis" for each in fit.pool.sets)
        and normality_check().row(fit.innovations).pvalue < _LEVEL
        and kurtosis(fit.innovations) > _HARMFUL_KURTOSIS
    ):
        doubts.append(
            f"The residuals have heavy tails (kurtosis {kurtosis(fit.innovations):.1f}), and "
            "outliers can pass for breaks. Offer impulses too, with iis=True."
        )
    return doubts


def doubts_about_shocks(fit: PanelFit, persistence: float, t_pval: float) -> list[str]:
    if fit.is_exact or all(each.kind != "fesis" for each in fit.indicators):
        return []
    by_chance = t_pval * len(fit.design.y)
    doubt = shocks_like_steps(persistence, fit.innovations, len(fit.numbers), by_chance)
    return [doubt] if doubt else []


def doubts_about_lags(fit: PanelFit) -> list[str]:
    """Unit effects bias the response's lags, by about (1 + ρ)/(T − 1) in all."""
    design, estimate = fit.design, fit.estimate
    if not ((lags := fit.lag_weights).any() and fit.pool.absorber.by_unit):
        return []
    rows = len(design.y) / len(design.layout.units)
    bias = (1 + min(float(lags @ estimate.params), 1)) / (rows - 1)
    if bias < max(2 * float(lags @ estimate.cov @ lags) ** 0.5, 0.05):
        return []
    return [
        f"With {rows:.0f} rows a unit, unit effects bias the coefficients of the response's lags "
        f"down, by about {bias:.2f} in all, and so shrink the long-run effects of breaks. "
        'errors="auto" allows for persistence without lags.'
    ]


def _autocorrelation(fit: PanelFit) -> tuple[DiagnosticRow, float]:
    """Products of neighbours, less what fitting a unit's level and steps takes from them."""
    layout, resid, earlier = fit.design.layout, fit.innovations, fit.design.layout.earlier(1)
    rows = np.flatnonzero((earlier >= 0) & (fit.by_unit.df[layout.unit] > 0))
    variances = fit.by_unit.rss / np.maximum(fit.by_unit.df, 1e-9)
    lasting = [each.unit for each in fit.indicators if each.kind in ("fesis", "tis")]
    fitted = np.bincount(np.array(lasting, np.intp), minlength=len(variances))
    levels, units = fit.pool.absorber.levels, layout.unit[rows]
    persistent = fit.pool.absorber.whitening.has_lags
    lost = levels[rows] * levels[earlier[rows]] + (fitted / layout.sizes)[units] * (not persistent)
    products = resid[rows] * resid[earlier[rows]] + lost * variances[units]
    spread, total = float(products @ products), float(variances[units].sum())
    statistic = products.sum() ** 2 / spread if spread else np.nan
    return _row("AR(1) within units", statistic, 1), products.sum() / total if total else 0.0


def _persistence_differs(fit: PanelFit) -> bool:
    """Whether the units' first autocorrelations spread more than chance would make them."""
    layout, resid, earlier = fit.design.layout, fit.innovations, fit.design.layout.earlier(1)
    rows = np.flatnonzero(earlier >= 0)
    pairs, products = (
        np.bincount(layout.unit[rows], values, len(layout.units))
        for values in (None, resid[rows] * resid[earlier[rows]])
    )
    used = (pairs > 0) & (fit.by_unit.rss > 1e-20 * fit.rss)
    if used.sum() < 2:
        return False
    pairs, correlations = pairs[used], products[used] / fit.by_unit.rss[used]
    statistic = pairs @ (correlations - np.average(correlations, weights=pairs)) ** 2
    excess = (statistic - len(pairs)) / pairs.sum()
    pvalue = special.chdtrc(len(pairs) - 1, statistic)
    return bool(pvalue < _PERSISTENCE_LEVEL and excess > _HARMFUL_CORRELATION**2)


def _unequal_variances(fit: PanelFit, by: str) -> tuple[DiagnosticRow, float]:
    """Bartlett's test, scaled for the residuals' kurtosis, and the spread of the log variances."""
    label, (rss, df) = f"Equal variance of {by}", fit.by_unit if by == "units" else fit.by_date
    used = (df > 0) & (rss > 1e-20 * fit.rss)
    df, rss = df[used], rss[used]
    if len(df) < 2:
        return _row(label, np.nan, 1), 0.0
    raw = df.sum() * np.log(rss.sum() / df.sum()) - df @ np.log(rss / df)
    expected = df @ (np.log(df / 2) - special.digamma(df / 2))
    expected -= df.sum() * (np.log(df.sum() / 2) - special.digamma(df.sum() / 2))
    statistic = raw / expected * (len(df) - 1) / max((kurtosis(fit.innovations) - 1) / 2, 1)
    return _row(label, statistic, len(df) - 1), np.sqrt(2 * max(raw - expected, 0) / df.sum())


def _row(label: str, statistic: float, df: int) -> DiagnosticRow:
    return DiagnosticRow(label, float(statistic), df, float(special.chdtrc(df, statistic)))
