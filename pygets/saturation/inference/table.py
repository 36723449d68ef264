"""The table of `inference()`, for any selected model that can say what its search would select."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Bools, Floats
from pygets.core.errors import InferenceWarning, PygetsError, warn
from pygets.core.parallel import announce_wait, check_n_jobs, parallel_map
from pygets.inputs.timeline import Timeline
from pygets.saturation.inference.sizes import (
    REACH,
    Hybrid,
    Mixture,
    TruncatedMixture,
    TruncatedT,
    nearby_pieces,
    selected_pieces,
)

_MIXTURE_DF = 8  # a t with tails about as heavy, which tells the scan what edges matter
_SMALL_ENOUGH = 1e-4  # no decision turns on the digits of a smaller p-value
_FEW_SEARCHES, _MANY_SEARCHES = 5, 30  # about so many if an estimate is clear, and if it is not
_FURTHEST_NEIGHBOUR = 1000  # rows; moving a more distant one barely changes a step's estimate


class CoefficientFit(NamedTuple):
    """The coefficients under one model of the errors, and its restricted −2 ln L."""

    coef: Floats
    cov: Floats
    deviance: float

    @property
    def std_errors(self) -> Floats:
        return np.sqrt(np.diag(self.cov))


class SelectedModel(ABC):
    """A series' or a panel's model. Coefficients go by their places in `names`."""

    names: Sequence[str]
    timeline: Timeline
    df: float
    n_candidates: int
    is_exact: bool
    uses_blocks: (
        bool  # their winners change erratically with an estimate; the direct search's do not
    )

    @abstractmethod
    def estimates(self) -> CoefficientFit: ...

    @abstractmethod
    def under_other_persistence(self) -> list[CoefficientFit]:
        """On a grid of first autocorrelations, or none if the search could not select one."""

    @abstractmethod
    def residuals_fail(self) -> bool:
        """Whether they are plainly autocorrelated, or change their variance."""

    @abstractmethod
    def selects_same(self, moves: Floats) -> Bools:
        """Whether the search ends here when each row of `moves` is added to the coefficients."""

    @abstractmethod
    def date_range(self, place: int, level: float) -> tuple[int, int] | None:
        """The first and last plausible places in `timeline`, if the column has a date."""

    @abstractmethod
    def doubts(
        self, pvalues: "pd.Series[float]", ranges: dict[str, tuple[int, int]], level: float
    ) -> Iterable[str]: ...


def inference_table(
    model: SelectedModel, tested: Sequence[int], level: float, method: str, n_jobs: int | None
) -> pd.DataFrame:
    level, n_jobs = options.probability("level", level), check_n_jobs(n_jobs)
    method = options.choice("method", method, ("hybrid", "conditional"))
    names = [model.names[j] for j in tested]
    sizes = size_inference(model, tested, level, method, n_jobs) if tested else np.empty((0, 4))
    table = pd.DataFrame(sizes, names, ["coef", "pvalue", "lower", "upper"])
    ranges = {model.names[j]: ends for j in tested if (ends := model.date_range(j, level))}
    for doubt in model.doubts(table["pvalue"], ranges, level) if tested else ():
        warn(doubt, InferenceWarning)
    for side, column in enumerate(("date_lower", "date_upper")):
        dates = [model.timeline.date(ranges[n][side]) if n in ranges else None for n in names]
        table[column] = pd.Series(dates, names, object if None in dates else None)
    return table


def size_inference(
    model: SelectedModel, tested: Sequence[int], level: float, method: str, n_jobs: int | None
) -> Floats:
    """The estimate, the p-value and the interval's two ends, in a row for each tested place."""
    if model.is_exact:
        raise PygetsError(
            "The fit is exact, so there is no uncertainty to measure. Read the sizes and dates "
            "from the model's indicators."
        )
    own, others = model.estimates(), model.under_other_persistence()
    std_errors, mixtures = own.std_errors, persistence_mixtures(own, others) if others else None
    # A step's estimate depends on its own date and on those of its two neighbours.
    contrasts = model.n_candidates * min(len(model.timeline), _FURTHEST_NEIGHBOUR) ** 2 / 6
    heavy_tails = bool(others) or model.residuals_fail()
    hybrid = Hybrid.of(max(contrasts, model.n_candidates), model.df, heavy_tails=heavy_tails)
    # Row j adds 1 to the j-th t statistic, and moves nothing that is independent of it.
    directions = own.cov / std_errors[:, None]
    t_stats = (own.coef / std_errors).tolist()

    def given(j: int, pieces: Floats) -> TruncatedT:
        if mixtures:
            return TruncatedMixture(t_stats[j], model.df, pieces, mixtures[j])
        return TruncatedT(t_stats[j], model.df, pieces)

    def is_clear(j: int, pieces: Floats) -> bool:
        return method == "hybrid" and hybrid.pvalue(given(j, pieces)) < _SMALL_ENOUGH

    # One of the scan's own searches comes first, to tell how long they will all take.
    start = time.thread_time()
    pilot = {t_stats[tested[0]] + REACH: model.selects_same(REACH * directions[tested[:1]])[0]}
    seconds = time.thread_time() - start
    clear = sum(is_clear(j, t_stats[j] + np.array([[-REACH, REACH]])) for j in tested)
    seconds *= _FEW_SEARCHES * clear + _MANY_SEARCHES * (len(tested) - clear)
    announce_wait(seconds, len(tested), n_jobs, "inference()", "Fit with a smaller t_pval")

    def one(j: int) -> tuple[float, float, float, float]:
        known = dict(pilot) if j == tested[0] else {}

        def selects(t: Floats) -> Bools:
            if new := [each for each in t.tolist() if each not in known]:
                moves = np.outer(np.array(new) - t_stats[j], directions[j])
                known.update(zip(new, model.selects_same(moves), strict=True))
            return np.array([known[each] for each in t.tolist()], dtype=np.bool_)

        near = nearby_pieces(t_stats[j], selects, partial(is_clear, j), has_holes=model.uses_blocks)
        tails = min(model.df, _MIXTURE_DF) if mixtures else model.df
        found = near or 2 * (selected_pieces(t_stats[j], tails, selects),)
        for_interval, for_pvalue = (given(j, pieces) for pieces in found)
        if method == "hybrid":
            pvalue, (lower, upper) = hybrid.pvalue(for_pvalue), hybrid.interval(for_interval, level)
        else:
            pvalue, (lower, upper) = for_pvalue.pvalue(), for_interval.interval(level)
        return own.coef[j], pvalue, lower * std_errors[j], upper * std_errors[j]

    return np.array(parallel_map(one, tested, n_jobs, "Indicators"))


def persistence_mixtures(own: CoefficientFit, others: Sequence[CoefficientFit]) -> list[Mixture]:
    """For each coefficient, over the first autocorrelation, by its restricted likelihood.

    A false step soaks up persistence, so the error model that is selected beside it has too
    little. Taking that model as known would make the step look significant.
    """
    log_weights = np.array([-each.deviance / 2 for each in others])
    centres = (own.coef - np.array([each.coef for each in others])) / own.std_errors
    scales = np.array([each.std_errors for each in others]) / own.std_errors
    return [Mixture(log_weights, *each) for each in zip(centres.T, scales.T, strict=True)]
