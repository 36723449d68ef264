"""Plain signs that a fit's residuals are not white noise of one variance.

Each test is strict, so that together they flag about 1% of white-noise samples.
"""

import math

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.battery import robust_ar_pvalue
from pygets.core.ols import Ols, rounding_rss
from pygets.core.residuals import autocorrelation
from pygets.core.variance_steps import regime_variances, variance_steps
from pygets.regression.internals import design_of, error_model_of, estimate_of
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.misspecification import battery_for
from pygets.saturation.errors.options import seasonal_period

_CLEAR = 3.1  # standard errors: one time in 1,000, on one side
_LEAST_CORRELATION = 0.12  # in a long sample less is significant, but harmless
_VARIANCE_PRICE = 14.0  # in −2 ln L, about the 0.5% point of the best of all dates
_LEAST_RATIO = 1.25  # of standard deviations; a smaller change is harmless too
_DRIFT_OF_SQUARES = 1.3  # a range of cumulated squares below this rules a step out
_AUTOCORRELATION_LEVEL = 0.01  # as in long_run(), so that it will not ask for the opposite
_VOLATILITY_LAGS = 5  # enough to average out noise, and few beside a cluster of volatility


def residual_faults(fit: MeanEquation) -> list[str]:
    """Phrases that complete "The residuals ...", on the innovations if errors are modelled."""
    return [fault for fault in (autocorrelation_fault(fit), _variance_fault(fit)) if fault]


def lags_suffice(fit: MeanEquation) -> bool:
    """Whether the response's own past leaves no autocorrelation for an error model to take."""
    design = design_of(fit)
    if not (design.feedback and has_noise(fit)):
        return False
    model, battery = error_model_of(fit), battery_for(design)
    scales = model.variances**-0.5
    weighted = Ols()(design.y * scales, design.x * scales[:, None])
    pvalue = next(battery(weighted))[1].pvalue
    if not model.variance_rows and _variance_fault(fit):
        pvalue = robust_ar_pvalue(weighted, battery.ar_lags)
    return pvalue > _AUTOCORRELATION_LEVEL


def errors_to_use(fit: MeanEquation) -> str:
    """The option that mends a plain fit's `residual_faults`, and keeps lags that suffice."""
    only_variance = _variance_fault(fit) and lags_suffice(fit) and not autocorrelation_fault(fit)
    return 'errors={"ar": 0}, which models the variance alone' if only_variance else 'errors="auto"'


def has_noise(fit: MeanEquation) -> bool:
    resid = estimate_of(fit).resid
    return resid is not None and float(resid @ resid) > rounding_rss(design_of(fit).y)


def autocorrelation_fault(fit: MeanEquation) -> str:
    if (resid := _standardised(fit)) is None:
        return ""
    centred, root = resid - resid.mean(), math.sqrt(len(resid))
    for lag in (1, 2, seasonal_period(design_of(fit))):
        if 0 < lag < len(resid) // 3:
            value = autocorrelation(centred, lag)
            # False steps push the correlation down, and later lags are a second look.
            needed = _CLEAR + 0.4 * (lag > 1) + 0.9 * (value < 0)
            if abs(value) > max(needed / root, _LEAST_CORRELATION):
                return f"are autocorrelated ({value:.2f} at lag {lag})"
    return ""


def _variance_fault(fit: MeanEquation) -> str:
    if (resid := _standardised(fit)) is None:
        return ""
    counts = np.asarray(np.abs(resid) > 1e-9, dtype=np.float64)  # an impulse's row tells nothing
    squares = resid**2
    gaps = squares - counts * squares.sum() / counts.sum()
    if np.ptp(np.cumsum(gaps)) > _DRIFT_OF_SQUARES * math.sqrt(gaps @ gaps):
        rows = variance_steps(squares, counts, _VARIANCE_PRICE)
        changes = np.diff(np.log(regime_variances(squares, counts, rows))) / 2
        if rows and np.abs(changes).max() > math.log(_LEAST_RATIO):
            largest = int(np.abs(changes).argmax())
            place = design_of(fit).timeline.place(rows[largest])
            return f"change variance (it {'rises' if changes[largest] > 0 else 'falls'} at {place})"
    sizes = np.minimum(np.abs(resid[counts > 0]), 3)  # clipped, or one outlier would decide
    if len(sizes) > 6 * _VOLATILITY_LAGS:
        sizes -= sizes.mean()
        mean = sum(autocorrelation(sizes, lag + 1) for lag in range(_VOLATILITY_LAGS))
        mean /= _VOLATILITY_LAGS
        if mean > max(_CLEAR / math.sqrt(_VOLATILITY_LAGS * len(sizes)), _LEAST_CORRELATION):
            return "change variance (large ones come in clusters)"
    return ""


def _standardised(fit: MeanEquation) -> Floats | None:
    resid = estimate_of(fit).std_resid
    if resid is None or len(resid) != design_of(fit).nobs or not has_noise(fit):
        return None
    return resid
