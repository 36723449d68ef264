"""`evaluate`: forecasts with fixed coefficients against what then happened."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from pygets.core import options
from pygets.core.arrays import Bools, Floats, Ints, floats
from pygets.core.diagnostics import ar_check, arch_check, normality_check
from pygets.core.error_model import ErrorModel
from pygets.core.errors import DataWarning, InferenceWarning, PygetsError, listing, warn
from pygets.core.estimate import Support
from pygets.core.ols import Ols, rounding_rss
from pygets.core.public import public
from pygets.inputs.design import Design
from pygets.inputs.future import Future
from pygets.regression.forecast.disturbances import expected_response, future_weights, past_shocks
from pygets.regression.forecast.mean import (
    actual_response,
    by_position,
    column_key,
    future_columns,
    given_lags,
    rebuilt_columns,
)
from pygets.regression.forecast.predict import forecast_index, future_of
from pygets.regression.forecast.robust import Scenarios
from pygets.regression.internals import (
    allows,
    design_of,
    error_model_of,
    estimate_of,
    estimation_of,
)
from pygets.regression.mean_equation import MeanEquation
from pygets.report.summary import LEVEL, Block, Fields, Printable, Summary
from pygets.report.tables import format_number, format_pvalue, table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def accuracy_of(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each forecast column against `actual`, on the rows that all of them have."""
    complete = forecasts.dropna()
    errors = complete.drop(columns="actual").rsub(complete["actual"], axis=0)
    return pd.DataFrame({"rmse": (errors**2).mean() ** 0.5, "mae": errors.abs().mean()})


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Printable):
    """A model's forecasts of later rows against their outcomes, with its coefficients fixed.

    References
    ----------
    Chow (1960), "Tests of equality between sets of coefficients in two linear regressions",
    Econometrica 28(3).

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> nile = datasets.load("nile")
    >>> check = isat("flow ~ 1", nile.loc[:1950]).evaluate(nile.loc[1951:])
    >>> check.accuracy["rmse"].round().to_dict(), bool(check.chow.pvalue > 0.05)
    ({'one_step': 128.0, 'dynamic': 128.0}, True)
    """

    response: str
    """What was forecast."""
    notes: tuple[str, ...]
    """The warnings and remarks that the summary repeats."""
    _forecasts: pd.DataFrame
    _chow: pd.Series[float]
    _span: str
    _past: Floats
    _axis: NDArray[Any]  # of the past and then the forecasts

    @property
    def forecasts(self) -> pd.DataFrame:
        """By date: `actual`, `one_step` from the row before, and `dynamic` from the sample.

        If it was asked for, `robust` is the robust forecast from the sample.
        """
        return self._forecasts.copy()

    @property
    def accuracy(self) -> pd.DataFrame:
        """`rmse` and `mae`, in a row for each forecast."""
        return accuracy_of(self._forecasts)

    @property
    def chow(self) -> pd.Series[float]:
        """Chow's forecast test: the F `statistic`, its `df` and `df_resid`, and its `pvalue`."""
        return self._chow.copy()

    @public
    def summary(self) -> Summary:
        """The accuracy of the forecasts, and the test.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        scored = f"{self._span} ({len(self._forecasts.dropna())} scored)"
        blocks: list[Block] = [Fields((("Periods", scored),)), table("", self.accuracy)]
        statistic, df, df_resid, pvalue = self._chow.tolist()
        if not math.isnan(pvalue):
            verdict = "rejected" if pvalue <= LEVEL else "not rejected"
            blocks.append(
                f"Chow's forecast test: F({df:g}, {df_resid:g}) = {format_number(statistic, 4)}, "
                f"p-value {format_pvalue(pvalue)}. That the model still holds is {verdict} at the "
                f"{LEVEL:.0%} level."
            )
        return Summary(f"Forecasts of {self.response} against the outcomes", blocks, self.notes)

    @public
    def plot(self) -> Figure:
        """The end of the sample, the outcomes and the forecasts.

        Returns
        -------
        Figure
            The matplotlib figure.
        """
        from pygets.regression.forecast.plot import evaluation_figure

        return evaluation_figure(self._axis, self.response, self._past, self._forecasts)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The rows after a sample, as they turned out."""

    future: Future
    response: Floats  # on the past's rows and then the future's
    x: Floats

    @classmethod
    def read(cls, fit: MeanEquation, later_rows: Any, newmxreg: Any, method: str) -> Outcomes:
        if later_rows is None:
            raise PygetsError(f"{method} needs the rows after the sample, with their outcomes.")
        design = design_of(fit)
        given = {"later_rows": _named(later_rows, design), "newmxreg": newmxreg}
        future = future_of(fit, None, given)
        start, response = len(future.past), actual_response(design, future)
        if not np.isfinite(response[start:]).any():
            raise PygetsError(
                f"later_rows has no values of {design.response} after the sample, which ends at "
                f"{future.past.place(start - 1)}. Give it the outcomes, under the fitted data's "
                "names."
            )
        return cls(future, response, _actual_columns(design, future, response))

    @property
    def actual(self) -> Floats:
        values = self.response[len(self.future.past) :]
        return np.where(np.isfinite(values), values, np.nan)

    @property
    def known(self) -> Bools:
        return np.asarray(np.isfinite(self.actual) & np.isfinite(self.x).all(axis=1))


def evaluate(fit: MeanEquation, later_rows: Any, newmxreg: Any, robust: object) -> Evaluation:
    design, later = design_of(fit), Outcomes.read(fit, later_rows, newmxreg, "evaluate")
    future, actual, x, known = later.future, later.actual, later.x, later.known
    start, dynamic = len(future.past), expected_response(fit, future)
    notes: list[str] = []
    if not known.all():
        first = future.timeline.place(int(known.argmin()))
        message = f"The outcome or a lag of it is missing at {first}. Such rows are not scored."
        notes.append(warn(message, DataWarning))
    if lags := given_lags(design, future):
        notes.append(warn(lags, InferenceWarning))
    one_step = x @ estimate_of(fit).params
    model = extended_errors(fit, start + np.flatnonzero(known), np.ones(int(known.sum())))
    if model.is_autocorrelated:
        errors = np.append(floats(fit.resid), (actual - one_step)[known])
        one_step[known] = actual[known] - model.innovations(errors)[design.nobs :]
        one_step[~known] = np.nan
    chow, remarks = _chow(fit, future, actual, x, known)
    columns = {"actual": actual, "one_step": one_step, "dynamic": dynamic}
    if options.flag("robust", robust):
        columns["robust"] = Scenarios.of(fit).forecast(future)
    recent = later.response[design.rows[0] : start][-max(40, 2 * len(future)) :]
    return Evaluation(
        design.response,
        (*notes, *remarks),
        pd.DataFrame(columns, forecast_index(future, None)),
        pd.Series(chow, ["statistic", "df", "df_resid", "pvalue"], name="Chow"),
        future.timeline.span(),
        recent,
        future.past.followed_by(future.timeline).axis()[-len(recent) - len(future) :],
    )


def _named(later_rows: Any, design: Design) -> Any:
    """A model fitted to one series takes that series' later values, whatever they are called."""
    formula = design.source.formula
    names = [design.response] if formula is None else formula.response_variables
    if len(names) != 1:
        return later_rows
    if isinstance(later_rows, pd.Series):
        is_row = all(label in design.source.table.frame for label in later_rows.index)
        return later_rows if is_row else later_rows.rename(names[0])
    if isinstance(later_rows, list | np.ndarray) and all(isinstance(v, Real) for v in later_rows):
        return {names[0]: later_rows}
    return later_rows


def _actual_columns(design: Design, future: Future, response: Floats) -> Floats:
    """The model's columns in the later rows, with the actual values in every lag."""
    sources, x = future_columns(design, future)
    given, start = by_position(sources, future), len(future.past)
    rebuilt = rebuilt_columns(design, sources, future)
    others = (column for j, column in enumerate(sources) if j not in rebuilt)
    needed = {c.block for c in others if c.block and column_key(c) not in given}
    blocks = {block: future.regressors(block) for block in needed}
    for j, column in enumerate(sources):
        if column.average is not None:
            x[:, j] *= column.average(response)[start:]
        elif (past := rebuilt.get(j)) and past.kind == "lag":
            x[:, j] *= past.of(response)[start:]
        elif past:
            x[:, j] *= column.values(design.source)[start - 1] + past.of(response)[start:].cumsum()
        elif column_key(column) in given:
            x[:, j] *= given[column_key(column)]
        elif column.block is not None:
            x[:, j] *= blocks[column.block][:, column.position]
    return x


def extended_errors(fit: MeanEquation, rows: Ints, weights: Floats) -> ErrorModel:
    """The fit's error model, or its weights, over the sample and then these rows of the source."""
    design = design_of(fit)
    past = np.ones(design.nobs) if design.weights is None else design.weights
    return error_model_of(fit).on_rows(np.append(design.rows, rows), np.append(past, weights))


def _chow(
    fit: MeanEquation, future: Future, actual: Floats, x: Floats, known: Bools
) -> tuple[Floats, list[str]]:
    """Whether the residual sum of squares rises more than it should when the rows are added."""
    design, absent = design_of(fit), np.full(4, np.nan)
    if not allows(fit, Support.LEAST_SQUARES) or estimation_of(fit).variance is not None:
        return absent, ["Chow's test needs least squares without a variance equation."]
    try:
        weights = future_weights(design, future)
    except PygetsError as error:
        return absent, [warn(f"Chow's test was left out. {error}", InferenceWarning)]
    model = extended_errors(fit, len(future.past) + np.flatnonzero(known), weights[known])
    y, z = model(np.append(design.y, actual[known])), model(np.vstack([design.x, x[known]]))
    before, after = (Ols()(y[:n], z[:n]).resid for n in (design.nobs, len(y)))
    if before @ before <= rounding_rss(y) or not known.any():
        return absent, ["Chow's test needs outcomes, and a fit that is not exact."]
    df, df_resid = int(known.sum()), fit.df_resid
    statistic = max(float(after @ after / (before @ before)) - 1, 0) * df_resid / df
    pvalue = float(special.fdtrc(df, df_resid, statistic))
    notes = []
    if pvalue <= LEVEL and (faults := list(_faults(fit))):
        message = (
            f"Chow's test rejects too often here, as {listing(faults)}. Compare the forecast "
            'errors with the bands of predict(uncertainty="full") before concluding that the '
            "model has broken down."
        )
        notes.append(warn(message, InferenceWarning))
    return np.array([statistic, df, df_resid, pvalue]), notes


def _faults(fit: MeanEquation) -> Iterator[str]:
    resid, outliers = past_shocks(fit)
    if outliers:
        yield "indicators have taken outliers out of σ"
    elif not normality_check().row(resid).pvalue > LEVEL:
        yield "the residuals are not normal"
    if not ar_check(1).row(resid).pvalue > LEVEL:
        yield "the residuals are autocorrelated"
    if not arch_check(1).row(resid).pvalue > LEVEL:
        yield "large residuals come in clusters"
