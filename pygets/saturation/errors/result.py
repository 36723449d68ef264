"""What a result shows of its error model."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.error_model import ErrorModel
from pygets.core.public import public
from pygets.inputs.timeline import Timeline
from pygets.regression.internals import design_of, error_model_of
from pygets.regression.mean_equation import MeanEquation
from pygets.report.summary import Block, Fields, Printable, Summary
from pygets.report.tables import TextTable, format_numbers


@dataclass(frozen=True, eq=False, repr=False)
class Errors(Printable):
    """The model of a fit's errors: an ARMA model, and regimes of the innovations' variance.

    Without the option `errors` it is white noise, with no lags and one regime.

    Examples
    --------
    >>> from pygets import datasets, isat
    >>> errors = isat("flow ~ 1", datasets.load("nile"), errors={"ar": 1}).errors
    >>> errors.ar.round(2).to_dict(), errors.variance_dates
    ({1: 0.16}, [])
    """

    _model: ErrorModel
    _timeline: Timeline
    _sigma: float

    @property
    def ar(self) -> pd.Series[float]:
        """The autoregressive coefficients by lag, with any seasonal factor multiplied out."""
        return _by_lag(self._model.dynamics.autoregression)

    @property
    def ma(self) -> pd.Series[float]:
        """The moving average's coefficient by lag, with statsmodels' sign: ε(t) + θ·ε(t − 1)."""
        return _by_lag(self._model.dynamics.moving_average)

    @property
    def variance_dates(self) -> list[Hashable]:
        """The first date of each new regime of the variance."""
        return [self._timeline.date(row) for row in self._model.variance_rows]

    @property
    def regimes(self) -> pd.DataFrame:
        """Each regime's `start`, `end`, `nobs` and `sigma`, the innovations' standard deviation."""
        edges, date = np.array(self._edges), self._timeline.date
        return pd.DataFrame(
            {
                "start": [date(row) for row in edges[:-1]],
                "end": [date(row - 1) for row in edges[1:]],
                "nobs": np.diff(edges),
                "sigma": self._sigma * np.sqrt(self._model.levels),
            }
        )

    @property
    def _edges(self) -> list[int]:
        return [0, *self._model.variance_rows, len(self._timeline)]

    @public
    def summary(self) -> Summary:
        """The lags and the regimes, as the fit's own summary prints them.

        Returns
        -------
        Summary
            Text that also exports to HTML and LaTeX.
        """
        return Summary("", error_blocks(self))


def _by_lag(coef: Floats) -> pd.Series[float]:
    lags = np.flatnonzero(coef)
    return pd.Series(coef[lags], pd.Index(lags + 1, name="lag"), name="coef")


def errors_of(fit: MeanEquation) -> Errors:
    return Errors(error_model_of(fit), design_of(fit).timeline, fit.sigma)


def fading_blocks(fit: MeanEquation) -> list[Block]:
    """The rates of any fading shocks, whose first values are among the coefficients."""
    rows = tuple(
        (column.name, f"{rate:.3f}", f"{math.log(0.5) / math.log(rate):.1f}")
        for column in design_of(fit).columns
        if column.indicator and (rate := column.indicator.rate)
    )
    return [TextTable("Fading shocks", ("", "rate", "half-life"), rows)] if rows else []


def error_blocks(errors: Errors) -> list[Block]:
    model, label, edges = errors._model, errors._timeline.label, errors._edges
    rows = [(name, f"{value:.4f}") for name, value in model.describe()]
    if not rows and not model.variance_rows:
        return [Fields((("Error model", "white noise"),))]
    sigmas = format_numbers(errors.regimes["sigma"].tolist())
    for start, end, sigma in zip(edges, edges[1:], sigmas, strict=False):
        span = f", {label(start)} to {label(end - 1)}" * bool(model.variance_rows)
        rows.append((f"SD of innovations{span}", sigma))
    return [TextTable("Error model", ("", "estimate"), tuple(rows))]
