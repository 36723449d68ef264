"""Regressors as tables: moving averages, seasonal dummies, and those of a whole equation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.aliases import Lags, Lengths, RegressorsLike, Values
from pygets.core.arrays import Floats
from pygets.core.averages import MovingAverage, lag, moving_averages
from pygets.core.errors import PygetsError
from pygets.core.limits import refuse_above
from pygets.core.log_variance import exact_zeros, log_square
from pygets.core.public import public
from pygets.inputs.calendars import seasons
from pygets.inputs.design import Design, unique_names
from pygets.inputs.frames import as_frame, is_labelled, timeline_of
from pygets.inputs.regressors import read_regressors
from pygets.inputs.source import Source, Table
from pygets.inputs.values import as_numbers, read_variable
from pygets.regression.variance import variance_equation


def read_series(data: Any, option: str, beside: Any = None) -> tuple[str, Source]:
    """One series in time order, gaps and all, and its name. An array takes `beside`'s dates."""
    frame = as_frame(data, option, option).rename(columns={f"{option}1": option})
    if frame.shape[1] != 1:
        raise PygetsError(f"{option} must be one series, not {frame.shape[1]} columns. Pick one.")
    has_index = isinstance(data, pd.Series | pd.DataFrame)
    if not has_index and is_labelled(beside) and len(beside) == len(frame):
        frame = frame.set_axis(beside.index)
    table, name = Table.read(frame, None, "raise"), frame.columns[0]
    values = as_numbers(read_variable(table.frame[name], name), name)
    return name, Source(table, values, None, "r")


def require_cells(columns: int, rows: int) -> None:
    refuse_above(options.BUILT_CELLS, columns * rows, "cells", "Ask for fewer columns.")


@public
def eqwma(
    x: Values,
    length: Lags = 5,
    *,
    k: int = 1,
    p: float = 1,
    abs: bool = False,
    log: bool = False,
    as_vector: bool = False,
) -> pd.DataFrame | pd.Series[float]:
    """Equally weighted moving averages of xᵖ that end `k` rows back.

    Parameters
    ----------
    x
        One series. A missing value makes each average that includes it missing.
    length
        The number of values averaged, or a list of such numbers: one column for each.
    k
        The lag of the newest value, which may be 0.
    p
        The power.
    abs
        Take absolute values before the power.
    log
        Take logarithms after the average.
    as_vector
        Return a Series if there is one length.

    Returns
    -------
    DataFrame or Series
        One column for each length, such as `EqWMA(5)`, in time order.

    References
    ----------
    Corsi (2009), "A simple approximate long-memory model of realized volatility", Journal of
    Financial Econometrics 7(2).

    Examples
    --------
    >>> from pygets import eqwma
    >>> eqwma([1, 3, 5, 9], 2)["EqWMA(2)"].tolist()
    [nan, nan, 2.0, 4.0]
    """
    _, source = read_series(x, "x")
    source.timeline.require_no_gap("moving averages")
    lengths = options.lags("length", length) or (options.count("length", length),)
    k, p = options.count("k", k, 0), options.number("p", p)
    flags = options.flag("abs", abs), options.flag("log", log)
    require_cells(len(lengths), len(source.y))
    averages = [MovingAverage(each, k, p, *flags) for each in lengths]
    table = pd.DataFrame({mean.name: mean(source.y) for mean in averages}, source.timeline.index)
    return table.iloc[:, 0] if options.flag("as_vector", as_vector) and len(lengths) == 1 else table


@public
def leqwma(
    x: Values, length: Lags = 5, *, k: int = 1, p: float = 2, as_vector: bool = False
) -> pd.DataFrame | pd.Series[float]:
    """Logarithms of moving averages of absolute powers, as proxies for volatility.

    Parameters
    ----------
    x
        One series. A missing value makes each average that includes it missing.
    length
        The number of values averaged, or a list of such numbers: one column for each.
    k
        The lag of the newest value, which may be 0.
    p
        The power.
    as_vector
        Return a Series if there is one length.

    Returns
    -------
    DataFrame or Series
        One column for each length, such as `logEqWMA(5)`, in time order.

    References
    ----------
    Corsi (2009), Journal of Financial Econometrics 7(2).

    Examples
    --------
    >>> from pygets import leqwma
    >>> leqwma([1, -1, 3, 2], 2, as_vector=True).round(3).tolist()
    [nan, nan, 0.0, 1.609]
    """
    return eqwma(x, length, k=k, p=p, abs=True, log=True, as_vector=as_vector)


@public
def periodicdummies(
    x: Values, values: float | Sequence[float] = 1, *, frequency: int | None = None
) -> pd.DataFrame:
    """One dummy for each quarter or month, named `dum1`, `dum2` and so on.

    Parameters
    ----------
    x
        A series, frame or index with quarterly or monthly dates.
    values
        What the dummies are in their season: one number, or one for each season.
    frequency
        For other data, the number of rows in a cycle. The first row is then in season 1.

    Returns
    -------
    DataFrame
        A column for every season, so drop one beside a constant.

    Examples
    --------
    >>> from pygets import datasets, periodicdummies
    >>> periodicdummies(datasets.load("us_macro")).loc["1959Q2"].to_dict()
    {'dum1': 0.0, 'dum2': 1.0, 'dum3': 0.0, 'dum4': 0.0}
    """
    timeline = timeline_of(x)
    season = seasons(timeline.calendar)
    count = {"Q": 4, "M": 12}.get(str(getattr(timeline.calendar, "freqstr", ""))[:1], 0)
    if frequency is not None and (season is None or frequency != count):
        timeline.require_no_gap("counting seasons")
        count = options.count("frequency", frequency, 2)
        if count > len(timeline):
            raise PygetsError(f"frequency is {count}, and there are only {len(timeline)} rows.")
        require_cells(count, len(timeline))
        season = np.arange(len(timeline)) % count + 1
    if season is None:
        raise PygetsError(
            "periodicdummies needs an index of quarters or months. For other data, give the "
            "number of rows in a cycle, as in frequency=7."
        )
    heights = [options.number("Each of values", value) for value in options.as_list(values)]
    if len(heights) not in (1, count):
        raise PygetsError(f"values must be one number or {count}, and it has {len(heights)}.")
    dummies = np.where(season[:, None] == np.arange(1, count + 1), heights, 0.0)
    return pd.DataFrame(dummies, timeline.index, [f"dum{j + 1}" for j in range(count)])


_Column = tuple[str, Floats]


@public
def regressors_mean(
    y: Values,
    *,
    mc: bool = False,
    ar: Lags | None = None,
    ewma: Lengths | None = None,
    mxreg: RegressorsLike | None = None,
    prefix: str = "m",
    return_regressand: bool = True,
    return_as_zoo: bool = True,
    na_trim: bool = True,
    na_omit: bool = False,
) -> Any:
    """The response and the regressors that `arx` would build for the mean, as a DataFrame.

    Parameters
    ----------
    y
        One series.
    mc, ar, ewma, mxreg
    prefix
        Starts the names of the constant and of unnamed regressors: `mconst`, `mxreg1`.
    return_regressand
        Whether the response is the first column.
    return_as_zoo
        False gives a plain array.
    na_trim
        Whether incomplete rows at both ends are dropped.
    na_omit
        Whether incomplete rows are dropped wherever they are.

    Returns
    -------
    DataFrame or array
        The response and then the regressors, in time order.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import regressors_mean
    >>> regressors_mean([3, 1, 4, 1], mc=True, ar=2).to_dict("list")
    {'y': [4.0, 1.0], 'mconst': [1.0, 1.0], 'ar2': [3.0, 1.0]}
    """
    name, source = read_series(y, "y", mxreg)
    lags, averages = options.lags("ar", ar), moving_averages("ewma", ewma)
    if lags or averages:
        source.timeline.require_no_gap()
        require_cells(len(lags) + len(averages), len(source.y))
    columns: list[_Column] = [(name, source.y)]
    columns += [(f"{prefix}const", np.ones(len(source.y)))] * options.flag("mc", mc)
    columns += [(f"ar{k}", lag(source.y, k)) for k in lags]
    columns += [(average.name, average(source.y)) for average in averages]
    columns += _others(mxreg, source, "mxreg", prefix)
    return _table(columns, source, return_regressand, return_as_zoo, na_trim, na_omit)


@public
def regressors_variance(
    e: Values,
    *,
    vc: bool = True,
    arch: Lags | None = None,
    harch: Lags | None = None,
    asym: Lags | None = None,
    asymind: Lags | None = None,
    log_ewma: Lengths | None = None,
    vxreg: RegressorsLike | None = None,
    prefix: str = "v",
    arch_prefix: str = "arch",
    zero_adj: float | None = None,
    return_regressand: bool = True,
    log_regressand: bool = True,
    return_as_zoo: bool = True,
    na_trim: bool = True,
    na_omit: bool = False,
    vc_adj: bool = True,
) -> Any:
    """ln e² and the regressors of its equation, as a DataFrame.

    Parameters
    ----------
    e
        The errors.
    vc
        Whether there is a column for the constant.
    arch, harch, asym, asymind, log_ewma, vxreg
    prefix
        Starts the names of the constant and of unnamed regressors: `vconst`, `vxreg1`.
    arch_prefix
        Starts the names of the `arch` columns.
    zero_adj
    return_regressand
        Whether ln e² is the first column.
    log_regressand
        False gives e in place of ln e² as the first column.
    return_as_zoo
        False gives a plain array.
    na_trim
        Whether incomplete rows at both ends are dropped.
    na_omit
        Whether incomplete rows are dropped wherever they are.
    vc_adj
        Accepted from R scripts, with no effect: it belongs to estimation.

    Returns
    -------
    DataFrame or array
        ln e² and then the regressors, in time order.

    References
    ----------
    Sucarrat, Grønneberg and Escribano (2016), "Estimation and inference in univariate and
    multivariate log-GARCH-X models when the conditional density is unknown", Computational
    Statistics and Data Analysis 100.

    Examples
    --------
    >>> from pygets import regressors_variance
    >>> regressors_variance([1, -2, 1, 3, -1], asymind=1)["asymind1"].tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    name, source = read_series(e, "e", vxreg)
    known, errors = np.isfinite(source.y), source.y.copy()
    if not known.any():
        raise PygetsError("e has no finite values. Check the series.")
    errors[known] = exact_zeros(errors[known])
    rows, nothing = np.arange(len(errors)), np.empty((len(errors), 0))
    design = Design(name, errors, nothing, (), source.timeline, rows, source)
    lagged = {"arch": arch, "harch": harch, "asym": asym, "asymind": asymind}
    model = variance_equation(design, log_ewma=log_ewma, zero_adj=zero_adj, **lagged).model
    require_cells(len(model.terms), len(errors))
    zero = model.zero_value(errors[known])
    logged = options.flag("log_regressand", log_regressand)
    columns: list[_Column] = [("loge2", log_square(errors, zero)) if logged else ("e", source.y)]
    columns += [(f"{prefix}const", np.ones(len(errors)))] * options.flag("vc", vc)
    for term in model.terms[1:]:
        label = f"{arch_prefix}{term.lag}" if term.kind == "arch" else term.name
        columns.append((label, term.values(errors, zero)))
    columns += _others(vxreg, source, "vxreg", prefix)
    return _table(columns, source, return_regressand, return_as_zoo, na_trim, na_omit)


def _others(data: Any, source: Source, option: str, prefix: str) -> list[_Column]:
    if data is None:
        return []
    block = read_regressors(data, source.table, option, prefix=f"{prefix}xreg")
    return list(zip(block.names, block.values.T, strict=True))


def _table(
    columns: Sequence[_Column],
    source: Source,
    regressand: object,
    labelled: object,
    trim: object,
    omit: object,
) -> Any:
    values = np.column_stack([column for _, column in columns])
    complete = np.asarray(~np.isnan(values).any(axis=1))
    rows = np.ones(len(values), dtype=bool)
    if options.flag("na_trim", trim):
        rows = np.logical_or.accumulate(complete) & np.logical_or.accumulate(complete[::-1])[::-1]
    if options.flag("na_omit", omit):
        rows = complete
    if not rows.any():
        raise PygetsError("No row is complete. Use shorter lags, or pass na_trim=False to see why.")
    names = unique_names([name for name, _ in columns])
    first = 0 if options.flag("return_regressand", regressand) else 1
    if not options.flag("return_as_zoo", labelled):
        return values[rows, first:]
    return pd.DataFrame(values[rows, first:], source.timeline.index[rows], names[first:])
