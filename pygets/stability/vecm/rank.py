"""Johansen's trace tests of the rank, by their limiting distributions and by wild bootstrap."""

from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtri, gammaincc, gammainccinv

from pygets.core.arrays import Floats, Ints
from pygets.report.summary import LEVEL
from pygets.stability.vecm.bootstrap import WildBootstrap, monte_carlo_pvalue
from pygets.stability.vecm.indicators import CanonicalCorrelations, IndicatorSearch
from pygets.stability.vecm.johansen import regime_moments, trace_statistics, whitening, whole_sample
from pygets.stability.vecm.model import Breaks, Model
from pygets.stability.vecm.stacked import triangle

# The test may add this many steps: enough for a passing shift and a lasting one.
_STEPS_IN_TEST = 3
# Random walks pay a step's price, a χ² quantile at this level, about one time in seven. A lower
# price costs power where nothing shifts, and gains none where something does.
_STEP_LEVEL = 0.0005

# Of the statistic's limit, by number of common trends. benchmarks/vecm_trace_moments.py makes them.
_MEANS = {
    "n": (1.140, 6.117, 15.09, 28.07, 45.07, 66.05, 91.01, 120.0, 152.9, 189.9, 230.9, 275.9),
    "ci": (4.043, 12.08, 24.07, 40.05, 60.07, 84.04, 112.0, 144.0, 180.0, 219.9, 263.9, 311.9),
    "co": (0.9967, 8.302, 19.53, 34.65, 53.76, 76.81, 103.8, 134.9, 169.8, 208.8, 251.8, 298.8),
    "coli": (6.309, 16.54, 30.65, 48.76, 70.83, 96.82, 126.8, 160.9, 198.8, 240.8, 286.8, 336.8),
    "colo": (1.009, 10.46, 23.79, 41.01, 62.19, 87.31, 116.4, 149.5, 186.4, 227.5, 272.5, 321.5),
}
_VARIANCES = {
    "n": (2.213, 10.72, 25.27, 45.84, 72.78, 105.0, 142.8, 187.6, 237.7, 294.8, 357.3, 424.8),
    "ci": (6.832, 19.55, 38.19, 62.94, 94.09, 130.0, 171.5, 220.3, 275.1, 336.4, 403.0, 474.7),
    "co": (1.983, 14.45, 31.94, 54.72, 83.22, 117.5, 157.8, 203.2, 257.3, 317.1, 381.2, 450.3),
    "coli": (10.54, 26.02, 46.83, 73.39, 106.0, 144.1, 187.5, 239.6, 296.3, 358.9, 427.7, 501.5),
    "colo": (2.033, 18.30, 39.05, 64.61, 95.55, 132.2, 174.9, 222.6, 278.5, 340.4, 407.2, 478.2),
}


def trace_limit(deterministic: str, trends: Ints) -> tuple[Floats, Floats]:
    """The shape and scale of a gamma distribution with the limit's moments; NaN if unknown."""
    mean, variance = (
        np.array([*known.get(deterministic, ()), np.nan]).take(trends - 1, mode="clip")
        for known in (_MEANS, _VARIANCES)
    )
    return mean**2 / variance, variance / mean


class TraceTest(NamedTuple):
    statistic: float
    critical_value: float
    pvalue: float


def trace_test(levels: Floats, null: Model, sis: bool, bootstrap: WildBootstrap) -> TraceTest:
    """Of the null's rank, with its indicators and `exog` held fixed in every sample.

    With `sis`, a relation beyond those of the null may be hidden by steps, so the data and every
    sample search for them.
    """
    statistic = partial(_trace, null, sis, triangle(null.columns(levels[None])[0]))
    observed = statistic(levels[None])
    draws = bootstrap.draws(statistic, levels, null, whole_sample(levels, null))
    critical = float(np.quantile(draws, 1 - LEVEL)) if len(draws) else np.nan
    return TraceTest(float(observed[0]), critical, float(monte_carlo_pvalue(-observed, -draws)[0]))


def _trace(null: Model, sis: bool, guide: Floats, levels: Floats) -> Floats:
    """The highest trace statistic, less a price for each step, along a forward search."""
    columns = null.columns(levels)
    found, n = CanonicalCorrelations(columns, null, guide), columns.shape[1]
    price = chdtri(null.p - null.rank + 1, _STEP_LEVEL) * n / null.df_resid(levels.shape[1])
    statistics = []
    for count in range(1 + _STEPS_IN_TEST * sis):
        if count:
            found.add_steps(found.best_steps(null.p))
        statistics.append(-n * found.log_unexplained()[:, null.rank :].sum(axis=1) - count * price)
    return np.asarray(np.fmax.reduce(statistics))


@dataclass(frozen=True, eq=False)
class RankTests:
    """The sequence of bootstrap tests, each with the indicators that its own null calls for."""

    start: Model
    search: IndicatorSearch
    bootstrap: WildBootstrap
    _models: dict[int, Model] = field(default_factory=dict)
    _tests: dict[int, TraceTest] = field(default_factory=dict)

    def model(self, rank: int) -> Model:
        if rank not in self._models:
            self._models[rank] = self.search.run(replace(self.start, rank=rank))
        return self._models[rank]

    def test(self, rank: int, searched_at: int | None = None) -> TraceTest:
        if rank not in self._tests:
            with np.errstate(all="ignore"):
                null = replace(self.model(rank if searched_at is None else searched_at), rank=rank)
                sis = self.search.sis and not self.search.is_full(null)
                self._tests[rank] = trace_test(self.search.levels, null, sis, self.bootstrap)
        return self._tests[rank]

    def selected(self) -> int:
        """The first rank that is not rejected."""
        p = self.start.p
        return next((rank for rank in range(p) if not self.test(rank).pvalue <= LEVEL), p)

    def table(self, rank: int) -> pd.DataFrame:
        """Above both `rank` and the selected one, a search would fit steps to random walks."""
        highest = max(rank, self.selected())
        rows = [self.test(each, min(each, highest)) for each in range(self.start.p)]
        return pd.DataFrame(rows).rename_axis("rank")


def trace_table(levels: Floats, model: Model, breaks: Breaks) -> pd.DataFrame:
    """Each regime is tested on its own, so that the usual limits apply wherever they are known."""
    columns, p = model.columns(levels[None]), model.p
    edges = model.edges(breaks, len(levels))
    with np.errstate(all="ignore"):
        moments = regime_moments(columns @ whitening(columns, model), edges[None], model)
        statistics = trace_statistics(moments.separated())
    statistics[np.diff(edges) < model.width] = np.nan
    shape, scale = trace_limit(model.deterministic, p - np.arange(p))
    if (
        model.exog is not None
        and np.count_nonzero(model.exog[model.lags + 1 :], axis=0).max(initial=0) > 2
    ):
        shape = shape * np.nan  # regressors other than impulses change the limit
    critical = np.tile(scale * gammainccinv(shape, LEVEL), (len(statistics), 1))
    pvalues = gammaincc(shape, np.maximum(statistics, 0) / scale)
    spans = list(pairwise((edges + model.lags + 1).tolist()))
    for j, rank in np.argwhere(np.isnan(pvalues) & np.isfinite(statistics)).tolist():
        first, end = spans[j]
        # Impulses take the earlier rows out, and leave the trends and seasons where they are.
        impulses = sorted({*range(model.lags + 1, first), *(t for t in model.impulses if t < end)})
        null = replace(model, rank=rank, breaks_in=frozenset(), impulses=tuple(impulses))
        test = trace_test(levels[:end], null, False, WildBootstrap())
        critical[j, rank] = test.critical_value * (end - first) / (end - model.lags - 1)
        pvalues[j, rank] = test.pvalue
    regimes, ranks = np.divmod(np.arange(statistics.size), p)
    values = {"statistic": statistics, "critical_value": critical, "pvalue": pvalues}
    return pd.DataFrame(
        {"regime": regimes + 1, "rank": ranks} | {name: v.ravel() for name, v in values.items()}
    )
