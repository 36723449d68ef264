"""`monitor`: whether a fitted model still holds as new rows come in."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import InferenceWarning, PygetsError, listing, warn
from pygets.core.limits import MONITOR_DRAWS, refuse_above
from pygets.core.parallel import Seed, generator
from pygets.core.public import public
from pygets.core.residuals import autocorrelation
from pygets.inputs.timeline import Timeline
from pygets.regression.forecast import detector
from pygets.regression.forecast.disturbances import (
    ROUNDING,
    absorbed_outliers,
    actual_variances,
    expected_response,
    future_weights,
    past_shocks,
)
from pygets.regression.forecast.evaluation import Outcomes, extended_errors
from pygets.regression.forecast.predict import forecast_index
from pygets.regression.internals import (
    design_of,
    error_model_of,
    estimate_of,
    estimation_of,
    fitted,
)
from pygets.regression.mean_equation import MeanEquation
from pygets.regression.misspecification import is_exact
from pygets.regression.recipe import Specification
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Monitor(Printable):
    """A watch on the rows after a model's sample, for the first sign that it no longer holds.

    References
    ----------
    Zeileis, Leisch, Kleiber and Hornik (2005), "Monitoring structural change in dynamic
    econometric models", Journal of Applied Econometrics 20(1).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> nile = datasets.load("nile")
    >>> watch = arx("flow ~ 1", nile.loc[:1895]).monitor(nile.loc[:1915], horizon=20)
    >>> watch.kind, watch.break_date
    ('shift', 1898)
    """

    response: str
    """What is watched."""
    horizon: int
    """The number of rows over which the rate of false alarms holds."""
    alpha: float
    """The probability of a false alarm within them."""
    kind: str | None
    """What raised the alarm: a "shift", an "outlier", or "undecided" until more rows come."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _path: pd.DataFrame
    _timeline: Timeline  # of the sample's last row, and then the later ones
    _start: int | None  # of the departure, among the later rows
    _outliers: tuple[int, ...]

    @property
    def path(self) -> pd.DataFrame:
        """By date: `actual`, its `one_step` forecast, the `statistic` and its `threshold`."""
        return self._path.copy()

    @property
    def alarm_date(self) -> Hashable | None:
        """The first date at which the statistic crossed the threshold, or None."""
        return None if self._alarm is None else self._timeline.date(self._alarm + 1)

    @property
    def break_date(self) -> Hashable | None:
        """The last date before the shift, or else before the first outlier. None if no alarm."""
        return None if self._start is None else self._timeline.date(self._start)

    @property
    def new_regime_date(self) -> Hashable | None:
        """The date after `break_date`."""
        return None if self._start is None else self._timeline.date(self._start + 1)

    @property
    def outliers(self) -> list[Hashable]:
        """The dates of single rows that had a part in the alarm, and did not last."""
        return [self._timeline.date(row + 1) for row in self._outliers]

    @property
    def _alarm(self) -> int | None:
        crossed = np.flatnonzero(self._path["statistic"] > self._path["threshold"])
        return int(crossed[0]) if len(crossed) else None

    @public
    def summary(self) -> Summary:
        """The rows watched so far, and the verdict.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        path, span = self._path, self._timeline.take(slice(1, None)).span()
        largest, limit = (format_number(path[c].max(), 2) for c in ("statistic", "threshold"))
        fields = (
            ("Periods", f"{span} ({len(path)} of {self.horizon})"),
            ("Largest statistic", largest),
            ("Threshold", f"{limit}, for {100 * self.alpha:g}% false alarms over the horizon"),
        )
        blocks: list[Block] = [Fields(fields), self._verdict()]
        return Summary(f"Monitor of {self.response}", blocks, self.notes)

    def _verdict(self) -> str:
        if self._alarm is None or self._start is None:
            return "No alarm: the new rows agree with the model."
        place = self._timeline.place
        alarm, start = f"Alarm at {place(self._alarm + 1)}.", place(self._start + 1)
        dates = listing(place(row + 1) for row in self._outliers)
        outliers = f"{'outliers' if len(self._outliers) > 1 else 'an outlier'} at {dates}"
        if self.kind == "outlier":
            return f"{alarm} It comes from {outliers}, and no shift has followed."
        also = f", after allowing for {outliers}" if dates else ""
        if self.kind == "shift":
            return f"{alarm} The errors shifted from {start}{also}. Fit the model again."
        return f"{alarm} Only more rows can tell whether {start} is an outlier or a shift{also}."

    @public
    def plot(self) -> Figure:
        """The outcomes and their one-step forecasts, above the statistic and its threshold.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.regression.forecast.plot import monitor_figure

        axis, start = self._timeline.axis()[1:], self._start if self.kind == "shift" else None
        return monitor_figure(axis, self.response, self._path, self._alarm, start)


_EXCEEDANCES = 400  # simulated false alarms, so that their rate has an error of a twentieth
_FEWEST_DF = 10  # with fewer, the residuals say nothing of the errors' tails
_SHORTEST_SHIFT = 3  # rows; noise beside an outlier would often make a shift of two


def monitor(
    fit: MeanEquation, later_rows: Any, newmxreg: Any, horizon: object, alpha: object, seed: Seed
) -> Monitor:
    rows, level = options.count("horizon", horizon), options.probability("alpha", alpha)
    draws = math.ceil(_EXCEEDANCES / level)
    refuse_above(MONITOR_DRAWS, draws * rows, "simulated errors", "Lower horizon, or raise alpha.")
    later = Outcomes.read(fit, later_rows, newmxreg, "monitor")
    seen = _rows_seen(later, rows)
    if fit.df_resid < _FEWEST_DF or is_exact(fit):
        raise PygetsError(
            f"monitor needs a fit that is not exact, with {_FEWEST_DF} more rows than "
            "coefficients. Use a longer sample."
        )
    fit, notes = _with_white_errors(fit)
    errors, x, one_step = _standardised(fit, later, seen)
    past = _past_errors(fit)
    shifts, outlier = _patterns(fit)
    df = min(fit.df_resid, len(past))
    limit = detector.threshold(shifts, rows, df, level, draws, generator(seed))
    statistic = detector.statistic(detector.normal_scores(past, errors), x, shifts)
    columns = {"actual": later.actual[:seen], "one_step": one_step, "statistic": statistic}
    path = pd.DataFrame(columns | {"threshold": limit}, forecast_index(later.future, None)[:seen])
    kind, start, outliers = _diagnosis(past, errors, x, shifts, outlier, limit)
    whole = later.future.past.followed_by(later.future.timeline)
    timeline = whole.take(slice(len(later.future.past) - 1, len(later.future.past) + seen))
    return Monitor(
        design_of(fit).response, rows, level, kind, notes, path, timeline, start, outliers
    )


def _rows_seen(later: Outcomes, horizon: int) -> int:
    """Up to the last outcome: a file may list dates whose values are still to come."""
    seen, place = (
        int(np.flatnonzero(np.isfinite(later.actual))[-1]) + 1,
        later.future.timeline.place,
    )
    if seen > horizon:
        raise PygetsError(
            f"The watch of {horizon} rows ended at {place(horizon - 1)}, and there are {seen}. Its "
            "rate of false alarms does not hold beyond that. Fit the model on more recent rows, "
            "or set a longer horizon."
        )
    if not later.known[:seen].all():
        raise PygetsError(
            f"The outcome or a regressor is missing at {place(int(later.known.argmin()))}, and a "
            "watch cannot skip a date. Fill it in, or end later_rows before it."
        )
    return seen


def _with_white_errors(fit: MeanEquation) -> tuple[MeanEquation, tuple[str, ...]]:
    """The fit, with an autoregression for its errors if they need one: a run would raise alarms."""
    design, estimation, model = design_of(fit), estimation_of(fit), error_model_of(fit)
    resid = past_shocks(fit)[0]
    # One-sided at 5%, since only a positive correlation raises false alarms.
    if model.is_autocorrelated or autocorrelation(resid) * math.sqrt(len(resid)) < 1.645:
        return fit, ()
    if estimation.user_estimator or estimation.variance:
        message = (
            "The residuals are autocorrelated, so false alarms are likelier than alpha says. Add "
            "lags of the response, as in ar=1."
        )
        return fit, (warn(message, InferenceWarning),)
    model = replace(model, partials=np.zeros(2)).refit(design.y, design.x)
    note = "The residuals are autocorrelated, so the watch gives the errors two lags of their own."
    return fitted(Specification(design, lambda: replace(estimation, transform=model))), (note,)


def _past_errors(fit: MeanEquation) -> Floats:
    """The sample's innovations over σ, with its outliers and its changes of variance put back.

    Those may come again, and the watch should expect them.
    """
    errors, deviations = floats(fit.std_resid).copy(), np.sqrt(floats(fit.fitted_variance))
    free = np.abs(np.nan_to_num(errors)) > ROUNDING
    if estimation_of(fit).variance is None:  # fitting makes residuals smaller than errors
        errors *= np.sqrt(free.sum() / fit.df_resid)
    for row, values in absorbed_outliers(fit).items():
        errors[row] += values[0] / deviations[row]
        free[row] = np.isfinite(errors[row])
    return floats((errors * np.sqrt(error_model_of(fit).regime_variances))[free])


def _standardised(fit: MeanEquation, later: Outcomes, seen: int) -> tuple[Floats, Floats, Floats]:
    """The one-step errors over their σ, the `x` of `detector.window_sums`, and the forecasts."""
    design, estimate, future = design_of(fit), estimate_of(fit), later.future.first(seen)
    weights = future_weights(design, future)
    model = extended_errors(fit, len(future.past) + np.arange(seen), weights)
    both = np.column_stack(
        [np.append(design.y, later.actual[:seen]), np.vstack([design.x, later.x[:seen]])]
    )
    y, x = np.hsplit(model.innovations(both)[design.nobs :], [1])
    errors = y[:, 0] - x @ estimate.params
    # The threshold allows for the error in the persistence. Counted here with the actual lags, it
    # would grow with the very shift that is watched for.
    expected = np.append(later.response[: len(future.past)], expected_response(fit, future))
    for j, past in design.own_lags.items():
        both[design.nobs :, 1 + j] = past.of(expected)[len(future.past) :]
    x = model.innovations(both[:, 1:])[design.nobs :]
    deviations = np.sqrt(actual_variances(fit, future, errors) / weights)
    # Regressors' units may differ by many orders of magnitude, so the root is of correlations.
    scales = np.maximum(estimate.bse, 1e-150)
    values, vectors = np.linalg.eigh(estimate.cov / scales / scales[:, None])
    x = (x * scales) @ (vectors * np.sqrt(np.maximum(values, 0))) / deviations[:, None]
    return errors / deviations, x, later.actual[:seen] - errors


def _patterns(fit: MeanEquation) -> tuple[list[Floats], Floats]:
    """By age, the one-step errors that a unit shift leaves, and those that an outlier leaves.

    A shift in the equation leaves the same error in each row. One in the response's level fades
    from the errors, as far as the lags and the error model follow it.
    """
    design, params, length = design_of(fit), estimate_of(fit).params, detector.LONGEST_WINDOW
    level, constant = np.ones(length), np.ones(length)
    for j, past in design.own_lags.items():
        level -= params[j] * np.convolve(constant, past.weights)[:length]
    model = extended_errors(fit, design.rows[-1] + 1 + np.arange(length), constant)
    level = model.innovations(np.append(np.zeros(design.nobs), level))[design.nobs :]
    shifts = [constant] if np.allclose(level, constant) else [constant, level]
    return shifts, floats(np.diff(level, prepend=0))


def _diagnosis(
    past: Floats, errors: Floats, x: Floats, shifts: Sequence[Floats], outlier: Floats, limit: float
) -> tuple[str | None, int | None, tuple[int, ...]]:
    """The kind of departure, its first row, and the rows of outliers.

    While there is an alarm, the outlier that explains most is taken out of the errors, until a
    shift explains more.
    """
    n, errors, outliers = len(errors), errors.copy(), list[int]()
    while len(outliers) < n:
        if detector.statistic(detector.normal_scores(past, errors), x, shifts).max() <= limit:
            break
        size, start = max(
            (abs(t), row)
            for pattern in shifts
            for length, values in detector.window_sums(errors, x, pattern)
            for row, t in enumerate(values.tolist())
            if length >= _SHORTEST_SHIFT or row + length == n
        )
        tails = [(outlier[: n - row], errors[row : row + len(outlier)]) for row in range(n)]
        singles = np.array([abs(own @ seen) / math.sqrt(own @ own) for own, seen in tails])
        singles[[*outliers, n - 1]] = 0  # the last row is a shift of one row just as well
        if singles[row := int(singles.argmax())] <= size:
            return "undecided" if start == n - 1 else "shift", start, tuple(sorted(outliers))
        own, seen = tails[row]
        seen -= own * (own @ seen) / (own @ own)
        outliers.append(row)
    return ("outlier", min(outliers), tuple(sorted(outliers))) if outliers else (None, None, ())
