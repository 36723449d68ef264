"""Coefficients and variances corrected for selection, and for the rows that it skips."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.aliases import Values
from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.estimate import Support, critical_t
from pygets.core.public import public
from pygets.regression.internals import design_of, estimate_of, require
from pygets.saturation.after_isat.arguments import (
    count_fixed,
    impulse_fit,
    refinement_doubts,
    vector,
)
from pygets.saturation.result import IsatResult
from pygets.selection.record import record_of

# Errors are standard normal, and a row is skipped when its error exceeds the cut-off c in size.
# The expansions are those of Johansen and Nielsen (2016), starting from full-sample least squares.


@dataclass(frozen=True)
class Truncation:
    level: float

    @property
    def cutoff(self) -> float:
        return -float(special.ndtri(self.level / 2))

    @property
    def edge(self) -> float:
        """2c·φ(c): how fast the share skipped falls as the log of the cut-off rises."""
        return self.cutoff * math.exp(-(self.cutoff**2) / 2) * math.sqrt(2 / math.pi)

    @property
    def kept(self) -> float:
        """ψ = P(|ε| ≤ c)."""
        return 1 - self.level

    @property
    def second_moment(self) -> float:
        """τ = E ε²·1(|ε| ≤ c)."""
        return float(special.chdtr(3, self.cutoff**2))

    @property
    def consistency(self) -> float:
        """The error variance over the variance of the errors that are kept."""
        return self.kept / self.second_moment

    def efficiency(self, steps: int) -> float:
        """η: the variance of the coefficients after so many rounds, over that of least squares."""
        carried = (self.edge / self.kept) ** steps
        # The coefficient is carried·(least squares) + (1 − carried)·(the iteration's fixed point).
        # The fixed point has variance 1/τ, and covariance 1 with least squares.
        return 1 + (1 - carried) ** 2 * (1 / self.second_moment - 1)

    @property
    def distortion(self) -> float:
        """η − 1 after one round: the variance of the change from least squares."""
        return self.second_moment * float(special.chdtrc(3, self.cutoff**2)) / self.kept**2

    def gauge_variance(self, steps: float) -> float:
        """n times the variance of the share skipped in round `steps`, which may be infinite."""
        tau, kept, half_edge = self.second_moment, self.kept, self.edge / 2
        spread = 3 * float(special.chdtr(5, self.cutoff**2)) - tau**2 / kept
        contraction = (self.cutoff**2 - tau / kept) * half_edge / tau
        carried = contraction ** (steps - 1)
        fresh = (1 - carried) / ((1 - contraction) * tau)
        of_scale = 2 * carried**2 + (fresh**2 + 2 * fresh * carried) * spread
        return float(self.level * kept + half_edge**2 * (of_scale - 4 * carried))

    def gauge_statistic(self, found: int, nobs: int, steps: float = 1) -> float:
        """The share skipped less the level, in standard errors."""
        return (found / nobs - self.level) / math.sqrt(self.gauge_variance(steps) / nobs)

    def gauge_covariance(self, other: Truncation) -> float:
        """n times the covariance of the shares skipped at two levels, in the first round."""
        joint = min(self.level, other.level) - self.level * other.level
        return joint - self.edge * other.edge / 2


@dataclass(frozen=True, eq=False, repr=False)
class CorrectedIsatResult(IsatResult):
    """An `isat` fit whose variances `isatvarcorrect` has corrected."""

    _mcor: int

    @property
    def sigma(self) -> float:
        """The standard error of the regression, corrected for the truncation."""
        return super().sigma * math.sqrt(Truncation(self._record.options.t_pval).consistency)

    @public
    def cov_params(self, vcov_type: str | None = None) -> pd.DataFrame:
        """The corrected covariance: as fitted, or "ordinary", "white" or "newey-west".

        Parameters
        ----------
        vcov_type
            The default is the fit's own.

        Returns
        -------
        DataFrame
            Coefficients by coefficients.
        """
        cov = super().cov_params(vcov_type)
        return cov if vcov_type is None else cov * covariance_factors(self, True, self._mcor)


def covariance_factors(fit: IsatResult, consistency: bool, steps: int | None) -> Floats:
    """What each covariance is multiplied by. With no `steps` there is no efficiency correction."""
    theory, size, fixed = (
        Truncation(record_of(fit).options.t_pval),
        len(design_of(fit).names),
        count_fixed(fit),
    )
    factors = np.full((size, size), theory.consistency if consistency else 1.0)
    if steps is not None:
        # η is relative to all n rows, and the fitted covariance already rests on ψ·n of them.
        factors[:fixed, :fixed] *= theory.efficiency(steps) * theory.kept
    return factors


def correction_doubts(fit: IsatResult) -> tuple[str, ...]:
    doubts = refinement_doubts(fit, "the corrected variances are still too small")
    return tuple(warn(doubt, InferenceWarning) for doubt in doubts)


@public
def isatvarcorrect(x: IsatResult, *, mcor: int = 1) -> IsatResult:
    """The same fit, with variances corrected for the impulses that were kept by chance.

    Such impulses remove the largest errors, which makes the fit look more precise than it is.
    `sigma`, `llf` and all covariances get the correction of `isvarcor`. The regressors that were
    not selected over also get that of `isvareffcor`, times √(1 − t_pval) because their fitted
    standard errors already count the lost rows. R leaves that last factor out.

    Parameters
    ----------
    x
        The result of `isat` with `iis=True`, and with no weights or error model.
    mcor
        The rounds of skipping and refitting that the efficiency correction assumes.

    Returns
    -------
    IsatResult
        The same coefficients with corrected standard errors, and a note that says so.

    References
    ----------
    Johansen and Nielsen (2016), "Asymptotic theory of outlier detection algorithms for linear
    time series regression models", Scandinavian Journal of Statistics 43(2).

    Examples
    --------
    >>> from pygets import datasets, isat, isatvarcorrect
    >>> fit = isat("flow ~ 1", datasets.load("nile"), iis=True, sis=False, t_pval=0.05)
    >>> round(fit.sigma, 1), round(isatvarcorrect(fit).sigma, 1)
    (143.7, 165.0)
    """
    fit, steps = impulse_fit(x, "isatvarcorrect"), options.count("mcor", mcor)
    require(fit, Support.UNTRANSFORMED, "isatvarcorrect")
    if isinstance(fit, CorrectedIsatResult):
        raise PygetsError("This fit is corrected already. Pass the result of isat itself.")
    estimate, level = estimate_of(fit), record_of(fit).options.t_pval
    ratio = Truncation(level).consistency
    corrected = replace(
        estimate,
        cov=estimate.cov * covariance_factors(fit, True, steps),
        llf=fit.llf - fit.nobs / 2 * math.log(ratio) + fit.df_resid / 2 * (1 - 1 / ratio),
        std_resid=floats(fit.std_resid) / math.sqrt(ratio),
    )
    note = (
        "Standard errors, the SE of regression and the log-likelihood are corrected for impulse "
        f"saturation at t_pval = {level:g} (mcor = {steps})."
    )
    state: dict[str, Any] = {field.name: getattr(fit, field.name) for field in fields(fit)}
    state |= {
        "_estimate": corrected,
        "notes": (*fit.notes, note, *correction_doubts(fit)),
        "_mcor": steps,
    }
    return CorrectedIsatResult(**state)


@public
def isvarcor(t_pval: float, sigma: Values) -> pd.DataFrame:
    """Correct a residual standard deviation for the errors that impulses cut off.

    Parameters
    ----------
    t_pval
        The level at which impulses were selected.
    sigma
        One standard deviation or several.

    Returns
    -------
    DataFrame
        `sigma_cor`, and the factor `corxi`: 1 over the standard deviation of a standard normal
        variable without its tails of total probability `t_pval`.

    References
    ----------
    Johansen and Nielsen (2016), Scandinavian Journal of Statistics 43(2).

    Examples
    --------
    >>> from pygets import isvarcor
    >>> isvarcor(0.05, 2).round(4)
       sigma_cor  corxi
    0     2.2959  1.148
    """
    factor = math.sqrt(Truncation(options.probability("t_pval", t_pval)).consistency)
    values, labels = vector("sigma", sigma, signed=False)
    return pd.DataFrame({"sigma_cor": values * factor, "corxi": factor}, labels)


@public
def isvareffcor(t_pval: float, se: Values, *, m: int = 1) -> pd.DataFrame:
    """Correct standard errors for the efficiency that impulse saturation gives up.

    Parameters
    ----------
    t_pval
        The level at which impulses were selected.
    se
        One standard error or several, as least squares on all the rows would have them.
    m
        The rounds of skipping and refitting.

    Returns
    -------
    DataFrame
        `se_cor`, and the factor `eta_m`, which as in R is the square root of the paper's η.

    References
    ----------
    Johansen and Nielsen (2016), Scandinavian Journal of Statistics 43(2).

    Examples
    --------
    >>> from pygets import isvareffcor
    >>> isvareffcor(0.05, 2).round(4)
       se_cor   eta_m
    0  2.2117  1.1059
    """
    theory = Truncation(options.probability("t_pval", t_pval))
    factor = math.sqrt(theory.efficiency(options.count("m", m)))
    values, labels = vector("se", se, signed=False)
    return pd.DataFrame({"se_cor": values * factor, "eta_m": factor}, labels)


_NO_BIAS_BEYOND = 40.0  # standard errors past the critical value, where the density underflows


@public
def biascorr(b: Values, b_se: Values, p_alpha: float, t: int) -> pd.DataFrame:
    """Shrink significant coefficients by the bias that selecting them causes.

    The correction assumes orthogonal regressors. Insignificant coefficients are left alone.

    Parameters
    ----------
    b
        The coefficients.
    b_se
        Their standard errors. Two Series are matched by label.
    p_alpha
        The level at which they were selected.
    t
        The number of observations: R's `T`.

    Returns
    -------
    DataFrame
        `beta` as given, `beta_1step` less the bias at `beta`, and `beta_2step` less the bias at
        `beta_1step`.

    References
    ----------
    Hendry and Krolzig (2005), "The properties of automatic Gets modelling", Economic Journal 115.

    Examples
    --------
    >>> from pygets import biascorr
    >>> biascorr([3.0, 1.0], [1.0, 1.0], 0.01, 100).round(3)
       beta  beta_1step  beta_2step
    0   3.0       2.424       2.069
    1   1.0       1.000       1.000
    """
    coef, labels = vector("b", b)
    errors, error_labels = vector("b_se", b_se, signed=False)
    if isinstance(b, pd.Series) and isinstance(b_se, pd.Series) and not labels.equals(error_labels):
        if not (error_labels.is_unique and labels.isin(error_labels).all()):
            raise PygetsError("b and b_se have different labels. Take both from the same fit.")
        errors = errors[error_labels.get_indexer(labels)]
    if len(errors) not in (1, len(coef)):
        raise PygetsError(
            f"b has {len(coef)} coefficients and b_se has {len(errors)} standard errors. Give one "
            "for each coefficient."
        )
    cutoff = critical_t(options.probability("p_alpha", p_alpha), options.count("t", t))
    first, second = debiased(coef, errors, cutoff)
    return pd.DataFrame({"beta": coef, "beta_1step": first, "beta_2step": second}, labels)


def debiased(coef: Floats, errors: Floats, cutoff: float) -> tuple[Floats, Floats]:
    size = np.abs(coef)
    biased = (size > cutoff * errors) & (size < (cutoff + _NO_BIAS_BEYOND) * errors)
    ratio = np.divide(coef, errors, out=np.zeros(len(coef)), where=biased)
    first = _selection_bias(ratio, cutoff)
    second = _selection_bias(ratio - first, cutoff)
    return coef - errors * first, coef - errors * second


def _selection_bias(mean: Floats, cutoff: float) -> Floats:
    """E(z − mean given |z| > cutoff) for z ~ N(mean, 1). Logs keep far tails finite."""
    kept = np.logaddexp(special.log_ndtr(mean - cutoff), special.log_ndtr(-mean - cutoff))
    above, below = (np.exp(-((cutoff - centre) ** 2) / 2 - kept) for centre in (mean, -mean))
    return np.asarray((above - below) / np.sqrt(2 * np.pi))
