"""What the tests mean, and when to doubt them, in words."""

from collections.abc import Mapping

import numpy as np

from pygets.core.errors import InferenceWarning, listing, warn
from pygets.core.residuals import resembles_random_walk
from pygets.inputs.design import Design
from pygets.report.summary import LEVEL
from pygets.report.tables import format_pvalue
from pygets.stability.supwald.battery import BreakTest, SupWaldOptions, Untestable
from pygets.stability.supwald.limit import tail
from pygets.stability.supwald.path import (
    hac_inflation,
    moment_drift,
    regime_residuals,
    trimmed_range,
    unit_scale,
)
from pygets.stability.whitening import FitWhitening

SUBJECTS = {
    "UM": "the mean",
    "UA": "the mean absolute deviation",
    "UV": "the variance",
    "CM": "the regression coefficients",
    "CA": "the mean absolute residual",
    "CV": "the residual variance",
}
# Factors by which "hac" may misjudge a variance: within chance, and enough to double a t-value.
_HARMLESS_FACTOR, _HARMFUL_FACTOR = 1.2, 4
# In the shortest regime. Below the first a 5% test rejects about 7%, and below the second 14%.
_FEW_ROWS_A_COEFFICIENT = {"ordinary": 10, "white": 30}
_TOO_FEW_ROWS_A_COEFFICIENT = {"ordinary": 4, "white": 10, "hac": 4}


def disagreements(pvalues: Mapping[str, float], mean_break_allowed: bool) -> list[str]:
    """Tests that could not be computed have NaN, so they neither reject nor pass."""
    rejects = {name for name, pvalue in pvalues.items() if pvalue <= LEVEL}
    passes = {name for name, pvalue in pvalues.items() if pvalue > LEVEL}
    texts = []
    if "CM" in rejects and "UM" in passes:
        texts.append(
            "CM rejects and UM does not. Either the coefficients changed in a way that moves the "
            "mean little, or the model is misspecified: with too few lags, CM often finds breaks "
            "that are not there. Check the dynamics before you report a break."
        )
    if "UM" in rejects and "CM" in passes:
        texts.append(
            "UM rejects and CM does not. Either the mean moved with the regressors while the "
            "relation held, or CM missed the shift: lags can absorb it, and more coefficients "
            "raise the critical value. UM also over-rejects on trending or very persistent series."
        )
    for plain, conditional in (("UA", "CA"), ("UV", "CV")):
        if conditional in rejects and plain in passes:
            texts.append(
                f"{conditional} rejects and {plain} does not. Either the shocks changed size "
                "with little effect on the series, or the residuals reflect a misspecified model."
            )
        if plain in rejects and conditional in passes:
            texts.append(
                f"{plain} rejects and {conditional} does not. The spread of the series may have "
                "changed through its mean, persistence or regressors, and not its shocks."
            )
    if not mean_break_allowed and any(
        f"{kind}M" in rejects and rejects & {f"{kind}A", f"{kind}V"} for kind in "UC"
    ):
        texts.append(
            'A break in the mean can pass for one in the variance. Use mean_break="estimate" to '
            'allow for it. The reverse holds too: bootstrap="sieve" guards UM and CM against it.'
        )
    return texts


def cautions(
    design: Design,
    by_name: Mapping[str, BreakTest | Untestable],
    headline: str,
    settings: SupWaldOptions,
    whitening: FitWhitening | None,
) -> list[str]:
    """Notes for the summary. Doubts about the headline test are warnings as well."""
    notes = []
    conditional = by_name["CM"]
    if isinstance(conditional, BreakTest):
        notes += _held_fixed(design, conditional) + _overruled(conditional, design, whitening)
        notes += whitening.blind_spot() if whitening and conditional.pvalue > LEVEL else []
    doubts: dict[str, list[str]] = {}
    for name, test in by_name.items():
        for doubt in doubts_about(name, test, settings):
            doubts.setdefault(doubt, []).append(name)
    for doubt, names in doubts.items():
        text = f"{listing(names)}: {doubt}"
        notes.append(warn(text, InferenceWarning) if headline in names else text)
    notes += _edge_notes(by_name, headline)
    if isinstance(conditional, BreakTest) and _is_small(conditional):
        notes.append(
            f'CM with vcov_type="{conditional.vcov_type}" over-rejects when regimes can be this '
            "short. For an AR(1) on 100 rows, a 5% test rejects about 10% of the time with "
            '"ordinary", 20% with "white" and 5% with "pooled". Use bootstrap="sieve": with lags '
            "in the model, Hansen's bootstrap does not cure this."
        )
    return notes


def doubts_about(name: str, test: BreakTest | Untestable, settings: SupWaldOptions) -> list[str]:
    return _doubts(test, settings) + (_missed_break(test) if name in ("UM", "CM") else [])


def _edge_notes(by_name: Mapping[str, BreakTest | Untestable], headline: str) -> list[str]:
    names = [
        name
        for name, each in by_name.items()
        if isinstance(each, BreakTest)
        and each.peaks_at_edge
        and (name == headline or each.pvalue <= LEVEL)
    ]
    if not names:
        return []
    return [
        f"{listing(names)}: the peak is at the edge of the trimmed range, so its date is not to "
        "be trusted. A break may lie nearer the end of the sample, or a few unusual rows there "
        "may be the cause. Look at plot(), and try a smaller trim."
    ]


def _overruled(test: BreakTest, design: Design, whitening: FitWhitening | None) -> list[str]:
    if test.bootstrap != "sieve" or not test.pvalue_limit <= LEVEL < test.pvalue:
        return []
    better = "a model with more lags" if design.feedback else 'a fit with errors="auto"'
    advice = f" The errors are autocorrelated: {better} would give a sharper test."
    return [
        "CM would reject by its limiting distribution, but the bootstrap shows that a stable "
        "model with such regressors and errors often gives a statistic this large."
        + advice
        * (bool(test.error_lags) and not whitening)
    ]


def _held_fixed(design: Design, test: BreakTest) -> list[str]:
    names = [
        repr(column.name)
        for column, shifts in zip(design.columns, test.model.shifts, strict=True)
        if not shifts and column.role != "indicator"
    ]
    if not names:
        return []
    return [
        f"Held fixed across regimes, and not counted in CM's df: {listing(names)}. A regressor "
        "that is constant or collinear within a possible regime cannot be tested for a shift."
    ]


def _doubts(test: BreakTest | Untestable, settings: SupWaldOptions) -> list[str]:
    if isinstance(test, Untestable):
        return [f"not computed. {test.reason}"]
    model, doubts = test.model, []
    if np.isinf(test.statistic):
        doubts.append("two regimes fit the data exactly, so the statistic is infinite.")
    elif test.bootstrap == "sieve" and test.pvalue <= LEVEL and _wanders(test):
        doubts.append(
            "even with the break, the residuals are about as persistent as a random walk. The "
            'regression may be spurious, and the p-value too small. Fit it with errors="auto", or '
            "difference the variables."
        )
    if test.pvalue_method == "bootstrap":
        return doubts
    if test.sieve_pvalue > 2 * LEVEL:
        doubts.append(
            "persistence or a changing variance may explain this rejection. A bootstrap that "
            f"allows for both gives a p-value of {format_pvalue(test.sieve_pvalue)}. Use "
            'bootstrap="sieve".'
        )
    low, high = trimmed_range(len(model.x), settings.trim, settings.trim_rule)
    if model.first > low or model.last < high:
        doubts.append(
            f"trim={settings.trim:g} allows regimes of {min(low, len(model.x) - high)} of the "
            f"{len(model.x)} rows, and each needs {model.df + 1}. Fewer dates were searched, and "
            "the p-value is unreliable. Raise trim, or use more data."
        )
    if _is_too_small(test):
        doubts.append(
            f"the shortest regime has {_shortest(test)} rows for {model.df} coefficients. With "
            f'so few, vcov_type="{test.vcov_type}" finds breaks that are not there far more '
            'often than the p-value says. Raise trim, or use bootstrap="sieve".'
        )
    # An impulse only removes a row, which leaves the limit as it is.
    if (np.count_nonzero(model.fixed, axis=0) > 1).any():
        doubts.append(
            "the limiting distribution does not allow for steps or trends that are held fixed, "
            'and its p-value can be too small. Use bootstrap="sieve".'
        )
    if test.vcov_type == "hac" and _drift_matters(test, settings.trim):
        doubts.append(
            'vcov_type="hac" assumes that the regressors behave alike in both regimes. These do '
            "not, as when they trend or persist, so the p-value can be far too small and the date "
            "wrong. Leave vcov_type, n_boot and bootstrap at their defaults."
        )
    return doubts


def _wanders(test: BreakTest) -> bool:
    resid = regime_residuals(unit_scale(test.series), test.model, test.split)
    return resembles_random_walk(resid)


def _drift_matters(test: BreakTest, trim: float) -> bool:
    """Whether the regressors' drift is large, or large enough to explain a rejection."""
    drift = moment_drift(test.model, test.split)
    if drift > _HARMFUL_FACTOR or drift < _HARMLESS_FACTOR or not test.pvalue <= LEVEL:
        return drift > _HARMFUL_FACTOR
    return tail(float(test.wald.max()) / drift, test.model.df, trim) > LEVEL


def _missed_break(test: BreakTest | Untestable) -> list[str]:
    if isinstance(test, Untestable) or test.vcov_type != "hac" or test.pvalue <= LEVEL:
        return []
    if hac_inflation(test.series, test.model, test.split) <= _HARMFUL_FACTOR:
        return []
    return [
        'vcov_type="hac" takes a large break for serial correlation, and may have missed one '
        "here: a break at the strongest date removes most of the long-run variance. Look at "
        'plot(), and check with bootstrap="sieve".'
    ]


def _shortest(test: BreakTest) -> int:
    return min(test.model.first, len(test.series) - test.model.last)


def _is_too_small(test: BreakTest) -> bool:
    enough = _TOO_FEW_ROWS_A_COEFFICIENT.get(test.vcov_type, 0) * test.model.df
    return test.model.df > 1 and _shortest(test) < enough


def _is_small(test: BreakTest) -> bool:
    if test.bootstrap == "sieve":
        return False
    if test.pvalue_method != "bootstrap" and _is_too_small(test):
        return False  # already among the doubts
    return _shortest(test) < _FEW_ROWS_A_COEFFICIENT.get(test.vcov_type, 0) * test.model.df
