"""`misspecification`: the battery for a fitted equation, with lags that suit its calendar."""

import pandas as pd

from pygets.core import options
from pygets.core.battery import Battery, BatteryRow, robust_ar_pvalue
from pygets.core.diagnostics import DEFAULT_LEVEL, ar_check
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.estimate import Support, supports
from pygets.core.ols import rounding_rss
from pygets.inputs.design import Design
from pygets.regression.estimation import Estimation
from pygets.regression.internals import design_of, estimate_of, require
from pygets.regression.mean_equation import MeanEquation
from pygets.report.summary import LEVEL

# By frequency, for AR and for ARCH: enough to reach the same season of the year before.
_LAGS = {"Q": (5, 4), "M": (13, 12), "B": (5, 5), "D": (7, 7)}
_OTHER_LAGS = (2, 1)  # with no seasons, a short test keeps its power
_ROWS_FOR_EACH_LAG = 4  # so that a default test leaves most of the degrees of freedom


def misspecification(fit: MeanEquation, lags: object) -> pd.DataFrame:
    require_residuals(fit, "misspecification")
    battery, estimate = battery_for(design_of(fit), lags), estimate_of(fit)
    rows = dict(battery(estimate))
    rejected = {name for name, row in rows.items() if row.pvalue <= LEVEL}
    if "AR" in rejected and rejected & {"ARCH", "Hetero"}:
        robust = robust_ar_pvalue(estimate, battery.ar_lags)
        if robust > LEVEL:
            message = (
                "The AR test's rejection may only reflect a variance that changes: a test that "
                f'allows for that has p = {robust:.2g}. Model the variance first, as errors="auto" '
                "in isat does."
            )
            warn(message, InferenceWarning)
    return pd.DataFrame(list(rows.values()), list(rows), BatteryRow._fields, dtype=float)


def is_exact(fit: MeanEquation) -> bool:
    return bool((fit.resid**2).sum() <= rounding_rss(design_of(fit).y))


def require_residuals(fit: MeanEquation, what: str) -> None:
    require(fit, Support.LEAST_SQUARES, what)
    if is_exact(fit):
        raise PygetsError(
            f"The fit is exact, so {what} has no residuals to examine. Check that the response is "
            "not built from the regressors."
        )


def battery_for(design: Design, lags: object = None) -> Battery:
    spare = design.nobs - len(design.columns)
    if lags is None:
        most = max(spare // _ROWS_FOR_EACH_LAG, 1)
        return Battery(*(min(lag, most) for lag in _LAGS.get(_frequency(design), _OTHER_LAGS)))
    given = [options.count("lags", lag) for lag in options.as_list(lags)]
    if len(given) not in (1, 2):
        raise PygetsError(
            f"lags must be the longest lag, or one for AR and one for ARCH, not {lags!r}."
        )
    if max(given) > (most := min((spare - 1) // 2, 1000)):
        raise PygetsError(f"lags is {max(given)}, and this sample allows {most}. Use fewer.")
    return Battery(given[0], given[-1])


def _frequency(design: Design) -> str:
    calendar = design.source.timeline.calendar
    if isinstance(calendar, pd.PeriodIndex):
        return calendar.freqstr[0]
    if isinstance(calendar, pd.DatetimeIndex) and calendar.to_series().diff().median().days == 1:
        return "B" if calendar.day_of_week.max() < 5 else "D"
    return ""


def longer_lag_notes(general: Design, model: Design, estimation: Estimation) -> tuple[str, ...]:
    """A warning if the test that `ar` would have set rejects. The lags are those of `general`."""
    lag = 1 + max((p.k for j, p in general.own_lags.items() if general.columns[j].block), default=0)
    if lag <= estimation.lags[0] or not supports(estimation.estimator, Support.LEAST_SQUARES):
        return ()
    resid = estimation.estimator(model.y, model.x).std_resid
    assert resid is not None
    test = ar_check(lag).row(resid)
    if not test.pvalue <= DEFAULT_LEVEL:
        return ()
    message = (
        f"The residuals are autocorrelated at a longer lag than is tested: {test.label} has p = "
        f"{test.pvalue:.2g}. Lags of the response lengthen the test only if ar gives them. Add "
        f"lags, and hold a selection to this test with ar_ljungb=({lag}, {DEFAULT_LEVEL})."
    )
    return (warn(message, InferenceWarning),)
