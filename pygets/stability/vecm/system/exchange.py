"""A system in the terms of others: the reader of future data, and statsmodels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.inputs.design import Column, Design
from pygets.inputs.future import Future, read_future
from pygets.inputs.source import Source
from pygets.inputs.system import System
from pygets.stability.vecm.specification import SpecifiedSystem
from pygets.stability.vecm.system.estimates import Coefficients


def future_exog(
    specified: SpecifiedSystem, n_ahead: object, newdata: object
) -> tuple[Future, Floats]:
    """The periods ahead and the model's `exog` in them, read as for an equation."""
    data, system, model = specified.data, specified.system, specified.model
    places = [(block, j) for block in data.exog for j in range(len(block.names))]
    columns = tuple(
        Column(name, "regressor", block=block, position=j)
        for name, (block, j) in zip(data.exog_names, places, strict=True)
        if name in model.exog_names
    )
    rows = np.array(specified.table_rows(range(len(system.values))))
    y = np.full(len(data.table.timeline), np.nan)
    y[rows] = system.values[:, 0]
    x = system.values[:, :0] if model.exog is None else model.exog
    source = Source(data.table, y, None, "r")
    design = Design(system.names[0], y[rows], x, columns, system.timeline, rows, source)
    future = read_future(design, n_ahead, {"newdata": newdata})
    values = np.empty((len(future), len(columns)))
    unnamed = future.unnamed.get("newdata")
    for j, column in enumerate(columns):
        assert column.block is not None
        if unnamed is not None and unnamed.shape[1] == len(columns):
            values[:, j] = unnamed[:, j]
        else:
            values[:, j] = future.regressors(column.block)[:, column.position]
        if len(lacking := np.flatnonzero(~np.isfinite(values[:, j]))):
            raise future.lacks(column.name, int(lacking[0]), "newdata")
    return future, values


def statsmodels_result(system: System, coefficients: Coefficients) -> Any:
    try:
        from statsmodels.tsa.vector_ar.vecm import VECM, VECMResults
    except ImportError:
        raise PygetsError("to_statsmodels needs statsmodels: pip install statsmodels") from None
    model, rows = coefficients.model, np.arange(len(system.values))[:, None]
    beta = coefficients.beta.copy()
    if not model.rank:  # statsmodels cannot have terms inside relations that do not exist
        outside_only = model.deterministic.replace("ci", "").replace("li", "")
        model, beta = replace(model, deterministic=outside_only or "n"), beta[: model.p]
    dummies = 1.0 * (rows == np.array(model.impulses))
    exog = dummies if model.exog is None else np.hstack([np.nan_to_num(model.exog), dummies])
    steps = 1.0 * (rows + 1 >= np.array(model.steps))  # statsmodels lags them with the levels
    outside, inside = (part if part.size else None for part in (exog, steps))
    terms = {
        "deterministic": model.deterministic,
        "seasons": model.seasons,
        "first_season": model.first_season,
    }
    levels = pd.DataFrame(system.values.copy(), columns=list(system.names))
    peer = VECM(levels, outside, inside, k_ar_diff=model.lags, coint_rank=model.rank, **terms)
    with_dummies = replace(model, exog=exog, impulses=())
    columns, p = with_dummies.all_columns(system.values[None])[0].T, model.p
    z1 = len(columns) - p - model.p1
    gamma = coefficients.by_equation()[0][model.rank : model.rank + z1].T
    return VECMResults(
        peer.y,
        outside,
        inside,
        model.lags + 1,
        model.rank,
        coefficients.alpha.copy(),
        beta,
        gamma,
        coefficients.omega.copy(),
        delta_y_1_T=columns[-p:],
        y_lag1=columns[z1:-p],
        delta_x=columns[:z1],
        model=peer,
        names=list(system.names),
        **terms,
    )
