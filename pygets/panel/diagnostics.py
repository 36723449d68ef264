"""Tests of a panel's whitened residuals, and what they mean for the search."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from pygets.core.diagnostics import DiagnosticRow, normality_check
from pygets.core.errors import listing
from pygets.core.residuals import kurtosis
from pygets.panel.breaks import between_neighbours
from pygets.panel.candidates import PanelIndicator, UnitSet
from pygets.panel.estimation import PanelFit
from pygets.panel.inputs.offers import indicator_name
from pygets.panel.search.factors import coinciding_steps
from pygets.panel.search.joint import panel_joint_search
from pygets.panel.search.plan import PanelOutcome
from pygets.saturation.errors.doubts import shocks_like_steps
from pygets.saturation.errors.options import ErrorOptions
from pygets.search.misdated import FAR_BETTER
from pygets.search.saturation import NONE

_LEVEL = 0.005
# Within a unit an autocorrelation varies less than 1/n, so that test is stricter than its level.
_PERSISTENCE_LEVEL = 0.05
_AUTO = 'Use errors="auto"'
_GROUPS = ("units", "dates")
# In a large panel everything is significant, so a fault must also be large enough to matter.
_HARMFUL_CORRELATION, _HARMFUL_SPREAD, _HARMFUL_KURTOSIS = 0.08, 0.25, 3.8
_HARMFUL_DEPENDENCE = 0.005  # a mean squared correlation
_DEPENDENCE_LEVEL = 0.025
# False steps in persistent units coincide by chance, so there the evidence must be far stronger.
_MISLEADING_CORRELATION, _STRICT_LEVEL = 0.3, 1e-5
_FEWEST_ROWS, _MOST_UNITS = 6, 2_000  # of a unit that is correlated, and enough of them to tell
_LONGEST_LAG = 24
_OWN_FACTOR = 0.6  # a unit's leverage on the factors, beyond which it outweighs all others
_FEWEST_SUSPECT = 5  # steps beyond three times those that t_pval promises


def residual_tests(fit: PanelFit) -> list[DiagnosticRow]:
    normality, independence = normality_check().row(fit.innovations), _dependence(fit)[0]
    return [
        _autocorrelation(fit)[0],
        *(_unequal_variances(fit, by)[0] for by in _GROUPS),
        normality,
        *([independence] if np.isfinite(independence.statistic) else []),
    ]


def doubts_about_search(found: PanelOutcome) -> list[str]:
    fit, modelled, level = found.fit, found.plan.errors is not None, found.settings.t_pval
    doubts = doubts_about_errors(fit, modelled)
    if not (modelled or fit.is_exact or any(_AUTO in doubt for doubt in doubts)):
        doubts += _steps_like_persistence(found)
    if not (found.plan.refine or fit.is_exact) and (moves := list(_steps_to_move(fit))):
        message = f"{listing(moves, 3)}. Use refine=True to search for the better model."
        doubts.append(message[0].upper() + message[1:])
    if twins := list(_steps_with_twins(fit)):
        doubts.append(
            f"Where only two units share their date effects, a rise in one is a fall in the other: "
            f"{listing(twins, 3)}. Add units, or name the one that is treated, as in fesis_id."
        )
    doubts += _factors_of_one_unit(fit)
    return [*found.doubts, *doubts, *_large_shocks(fit, found.errors.persistence, level)]


def doubts_about_errors(fit: PanelFit, modelled: bool) -> list[str]:
    """The faults under which the search keeps more false indicators than it promises."""
    if fit.is_exact:
        return ["The model fits exactly, so its standard errors and p-values mean nothing."]
    doubts, (test, excess) = _doubts_within_units(fit, modelled), _dependence(fit)
    persistent = _autocorrelation(fit)[1] > _MISLEADING_CORRELATION
    if (
        test.pvalue < (_STRICT_LEVEL if persistent else _DEPENDENCE_LEVEL)
        and excess > _HARMFUL_DEPENDENCE
    ):
        doubts.append(
            "The units move together beyond what the fixed effects explain. The search reads a "
            "common shock with unequal exposure as breaks in many units. Unless they share a "
            f"policy, use factors={fit.design.n_factors + 1}, or absorb= for shocks to groups."
        )
    return doubts


def _doubts_within_units(fit: PanelFit, modelled: bool) -> list[str]:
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


def _large_shocks(fit: PanelFit, persistence: float, t_pval: float) -> list[str]:
    if fit.is_exact or all(each.kind != "fesis" for each in fit.indicators):
        return []
    by_chance = t_pval * len(fit.design.y)
    doubt = shocks_like_steps(persistence, fit.innovations, len(fit.numbers), by_chance)
    return [doubt] if doubt else []


def _steps_like_persistence(found: PanelOutcome) -> list[str]:
    """Enough steps leave no autocorrelation to be seen, so the rival model has to be fitted."""
    fit, steps = found.fit, sum(each.kind == "fesis" for each in found.fit.indicators)
    if steps < 3 * found.settings.t_pval * len(fit.pool) + _FEWEST_SUSPECT:
        return []
    wanted = ErrorOptions(order=1, variance=False)
    rival = panel_joint_search(replace(fit, numbers=NONE), found.settings, wanted)
    left = sum(each.kind == "fesis" for each in rival.fit.indicators)
    if 2 * left > steps or rival.errors.persistence < _MISLEADING_CORRELATION:
        return []
    return [
        f"With autocorrelated errors, a model needs {left} of these {steps} steps, so most may "
        f"stand in for persistence or trends. {_AUTO}, or absorb each unit's trend with "
        f'absorb="{fit.design.layout.units.name}:trend()".'
    ]


def _factors_of_one_unit(fit: PanelFit) -> list[str]:
    design, layout = fit.design, fit.design.layout
    if not design.n_factors:
        return []
    loadings = np.array(
        [term.values[layout.starts] for term in design.effects.terms[-design.n_factors :]]
    )
    scales = np.linalg.norm(fit.pool.absorber.whitening.diagonal, axis=1)
    shares = np.square(np.linalg.qr((loadings * scales).T)[0]).sum(axis=1)
    if not len(units := np.flatnonzero(shares > _OWN_FACTOR).tolist()):
        return []
    return [
        f"A factor rests mostly on {listing(map(layout.unit_label, units))}, so it is no common "
        "shock, and hides any break there. Use fewer factors, or compare with a fit that has none."
    ]


def _steps_to_move(fit: PanelFit) -> Iterator[str]:
    """Each step moves between its unit's other steps. All coefficients are held, as in `isat`."""
    layout, scales = fit.design.layout, fit.design.scales
    needed = fit.rss * -np.expm1(-FAR_BETTER / fit.df)
    for place, step in enumerate(fit.indicators):
        if step.unit is None or step.kind not in ("fesis", "cfesis"):
            continue
        others, rows = between_neighbours(fit, place), layout.rows_of(step.unit)
        ((candidates, _, members),) = fit.pool.split(others)
        assert isinstance(candidates.raw, UnitSet)
        lines = candidates.raw.lines(members)[1][:, : len(rows)] * scales[rows]
        moves = fit.coef[place] * (lines - lines[others == fit.numbers[place]])
        gains = 2 * moves @ fit.innovations[rows] - np.square(moves).sum(axis=1)
        if gains.max() > needed:
            (better,) = fit.pool.described(others[[gains.argmax()]])
            names = [indicator_name(each, layout) for each in (step, better)]
            yield "the step {} fits far better as {}".format(*names)


def _steps_with_twins(fit: PanelFit) -> Iterator[str]:
    """Indicators that could as well be the opposite ones of another unit."""
    layout, offered = fit.design.layout, set[PanelIndicator]()
    for shared in fit.design.effects.shared:
        if (layout.by_row(shared.values) != 1).any():
            continue
        groups = shared.groups[layout.unit, layout.place]
        sizes = np.bincount(groups)
        for each in fit.indicators:
            if each.unit is None or each.date is None or each.kind == "cfesis":
                continue
            rows = layout.rows_of(each.unit)
            rows = rows[layout.date[rows] >= each.date][: 1 if each.kind == "iis" else None]
            if sizes[groups[rows]].max() != 2:
                continue
            offered = offered or set(fit.pool.described(np.arange(len(fit.pool))))
            others = np.setdiff1d(layout.unit[np.isin(groups, groups[rows])], each.unit)
            if len(others) == 1 and (twin := each._replace(unit=int(others[0]))) in offered:
                yield "{} may be {}".format(*(indicator_name(e, layout) for e in (each, twin)))


def doubts_about_lags(fit: PanelFit) -> list[str]:
    """Unit effects bias the response's lags, by about (1 + ρ)/(T − 1) in all."""
    design, estimate = fit.design, fit.estimate
    if not ((lags := fit.lag_weights).any() and design.effects.by_unit):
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
    own, units = fit.pool.absorber.own, layout.unit[rows]
    persistent = fit.pool.absorber.whitening.has_lags
    lost = (own[:, rows] * own[:, earlier[rows]]).sum(axis=0)
    lost += (fitted / layout.sizes)[units] * (not persistent)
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


def _dependence(fit: PanelFit) -> tuple[DiagnosticRow, float]:
    """Breusch and Pagan's sum of squared correlations between units, and their excess on average.

    Pesaran's sum of the correlations themselves has no power once date effects are removed.
    """
    label, layout, absorber = "Independence of units", fit.design.layout, fit.pool.absorber
    used = (layout.sizes >= _FEWEST_ROWS) & (fit.by_unit.rss > 1e-20 * fit.rss)
    used &= used.cumsum() <= _MOST_UNITS
    if used.sum() < 3:
        return _row(label, np.nan, 1), 0.0
    rows, values = used[layout.unit], np.zeros((3, used.sum(), len(layout.timeline)))
    cells = (used.cumsum() - 1)[layout.unit[rows]], layout.date[rows]
    # Steps that coincide may have taken a common shock out of the residuals, so they go back in.
    together = coinciding_steps(fit)
    shock = absorber.columns(fit.pool.combination(fit.numbers[together], fit.coef[together]))
    values[:, *cells] = fit.innovations[rows], shock[rows], np.ones(rows.sum())
    resid, steps, present = values
    # Autocorrelation and unequal variances would each make independent units look correlated.
    length, own = present.sum() / len(present), len(absorber.own)
    rho = ((resid[:, 1:] * resid[:, :-1]).sum(axis=1) / np.square(resid).sum(axis=1)).mean()
    rho = min(rho + own / length, 0.99)  # fitting a unit's own effects lowers it by that much
    lines = resid + steps
    lines[:, 1:] -= rho * lines[:, :-1] * present[:, 1:]
    lines[:, 0] *= np.sqrt(1 - rho**2)
    if fit.design.effects.by_date:
        weights = present / (np.square(lines).sum(axis=1) / present.sum(axis=1))[:, None]
        lines -= present * (weights * lines).sum(axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
    lines /= np.maximum(np.linalg.norm(lines, axis=1, keepdims=True), 1e-300)
    squares, pairs = lines**2, len(lines) * (len(lines) - 1)
    observed = np.square(lines.T @ lines).sum() - len(lines)
    # What independent units would give, with these sizes at each date and these autocorrelations.
    expected = np.square(squares.sum(axis=0)).sum() - np.square(squares).sum()
    persistence = 0.0
    for lag in range(1, 1 + min(int(length / 3), _LONGEST_LAG)):
        each = (lines[:, lag:] * lines[:, :-lag]).sum(axis=1) + own * (length - lag) / length**2
        persistence += 2 * (each.sum() ** 2 - each @ each) / pairs
    expected *= (1 + max(persistence, 0)) / max(1 - own / length, 0.1)
    leverage = absorber.n_shared / len(layout)
    expected += len(lines) * leverage / (1 - leverage)
    if expected < 1e-9:  # no two units share a date
        return _row(label, np.nan, 1), 0.0
    return _row(label, observed / expected * pairs / 2, pairs // 2), (observed - expected) / pairs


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
