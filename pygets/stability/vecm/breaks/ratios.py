"""Likelihood ratios of the scenarios, computed alike for the observed and the simulated samples."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pygets.core.arrays import Bools, Floats, Ints
from pygets.stability.vecm.johansen import (
    Moments,
    beta_break_loglik,
    in_original_units,
    regime_moments,
    whitening,
)
from pygets.stability.vecm.model import Breaks, Estimates, Model, enclosing_regimes
from pygets.stability.vecm.restricted import Restricted
from pygets.stability.vecm.switching import (
    TOLERANCE,
    StartValues,
    bound_from_pooled,
    closed_form_loglik,
    estimate,
    has_pooled_form,
    lower_bound,
)

# A scenario is near an anchor if no break moves by more than this share of its shortest regime.
_REACH = 0.2


class Neighbourhood(NamedTuple):
    anchors: Ints  # places among the scenarios
    nearest: Ints  # for each scenario, the anchors before and after it, as places among those


def neighbourhood(edges: Ints) -> Neighbourhood:
    """From one row of regime edges for each scenario."""
    order = np.lexsort(edges.T[::-1])
    ordered = edges[order]
    reach = _REACH * np.diff(ordered, axis=1).min(axis=1)
    places = [0]
    for i in range(1, len(ordered)):
        ahead = slice(i, i + 2)
        gap = np.abs(ordered[ahead] - ordered[places[-1]]).max()
        if i == len(ordered) - 1 or gap > min(*reach[ahead], reach[places[-1]]):
            places.append(i)
    rank = np.argsort(order)
    before, after = np.searchsorted(places, rank, "right") - 1, np.searchsorted(places, rank)
    return Neighbourhood(order[places], np.column_stack([before, after]))


# The numbers in the largest array of a batch. A batch holds about ten such arrays.
BATCH_FLOATS = 400_000
_MOST_AT_ONCE = 100  # alternatives whose moments are summed together
_ROUGH_TOLERANCE = 1e-3  # the gain in log-likelihood at which an anchor's search stops
_MARGIN = 1.0  # a log-likelihood bounded this far below the highest is not followed up
# For one iteration from the estimates with one Ω, and then for the full search: the least margin,
# and the gain beyond which those estimates were so poor that another maximum may be higher.
_STAGES = ((False, 2.0, 1.5), (True, 0.2, 0.5))


@dataclass(frozen=True)
class LikelihoodRatios:
    """The likelihood-ratio tests of some patterns of breaks against one null."""

    model: Model
    null: Breaks
    alternatives: tuple[Breaks, ...]
    n_starts: int
    restricted: Restricted | None = None

    def degrees_of_freedom(self) -> Ints:
        model = self.model
        extra = np.array([len(breaks) - len(self.null) for breaks in self.alternatives])
        if self.restricted is None:
            return np.asarray(extra * model.df_per_break)
        counts = np.array([self.restricted.n_parameters(b) for b in self.alternatives])
        in_omega = model.p * (model.p + 1) // 2 * ("omega" in model.breaks_in)
        return np.asarray(counts - self.restricted.n_parameters(self.null) + extra * in_omega)

    def fit(self, levels: Floats) -> tuple[Estimates, list[Estimates]]:
        """One sample's estimates, in its own units, under the null and each alternative."""
        columns, transform = self._whitened(levels[None])
        null = self._fit_null(columns)
        fits: dict[int, Estimates] = {}
        units = (transform[0], columns.shape[1], self.model)
        for group in self._groups():
            for _, chosen, moments in self._batches(columns, group):
                together = in_original_units(self._fit_each(moments, group[chosen], null), *units)
                fits |= {i: together.take(slice(j, j + 1)) for j, i in enumerate(group[chosen])}
        return in_original_units(null, *units), [fits[i] for i in sorted(fits)]

    def statistics(self, levels: Floats, *, screen: bool = False) -> tuple[Floats, Bools]:
        """By sample and alternative: the statistic, and whether both of its fits converged.

        With `screen`, an alternative that lies well below another of its shape gets only a lower
        bound, which is enough for a caller who wants the largest.
        """
        columns, _ = self._whitened(levels)
        null = self._fit_null(columns)
        llf = np.empty((len(levels), len(self.alternatives)))
        converged = np.ones(llf.shape, dtype=bool)
        for group in self._groups():
            llf[:, group], converged[:, group] = self._logliks(columns, group, null, screen)
        return likelihood_ratio(llf, null.llf[:, None]), converged & null.converged[:, None]

    def _logliks(
        self, columns: Floats, group: Ints, null: Estimates, screen: bool
    ) -> tuple[Floats, Bools]:
        n_breaks = len(self.alternatives[group[0]])
        direct = self.restricted is None and self.model.closed_form(n_breaks)
        if screen and not direct and self.restricted is None:
            near = neighbourhood(self._edges(columns, group))
            is_dense = 2 * len(near.anchors) < len(group)
            if is_dense and has_pooled_form(self.model):
                return self._screened_from_pooled(columns, group, null, near)
            if is_dense:
                return self._screened_from_anchors(columns, group, null, near)
        llf = np.empty((len(columns), len(group)))
        converged = np.ones(llf.shape, dtype=bool)
        if direct and self.model.breaks_in == {"beta"}:
            for samples, chosen, edges in self._slices(columns, group):
                found = beta_break_loglik(columns[samples], edges, self.model)
                llf[samples, chosen] = found.reshape(-1, len(edges))
            return llf, converged
        for samples, chosen, moments in self._batches(columns, group):
            shape = llf[samples, chosen].shape
            if direct:
                llf[samples, chosen] = closed_form_loglik(moments, self.model).reshape(shape)
            else:
                fit = self._fit_each(moments, group[chosen], null.take(samples))
                llf[samples, chosen] = fit.llf.reshape(shape)
                converged[samples, chosen] = fit.converged.reshape(shape)
        return llf, converged

    def _lower_bounds(
        self, columns: Floats, group: Ints, null: Estimates, near: Neighbourhood
    ) -> Floats:
        """Fit the anchors roughly from all starts, and take one pass from theirs for the others."""
        anchors, breaks = group[near.anchors], self.alternatives[group[0]]
        size = (len(columns), len(anchors), len(breaks) + 1)
        solved = StartValues(
            *(np.empty((*size, *part.shape[2:])) for part in (null.beta, null.omega))
        )
        for samples, chosen, moments in self._batches(columns, anchors):
            fit = self._fit_each(moments, anchors[chosen], null.take(samples), _ROUGH_TOLERANCE)
            for store, part in zip(solved, (fit.beta, fit.omega), strict=True):
                store[samples, chosen] = part.reshape(store[samples, chosen].shape)
        bounds = np.empty((len(columns), len(group)))
        for samples, chosen, moments in self._batches(columns, group, one_start=True):
            starts = [
                StartValues(*(np.concatenate(part[samples][:, side]) for part in solved))
                for side in near.nearest[chosen].T
            ]
            shape = bounds[samples, chosen].shape
            bounds[samples, chosen] = lower_bound(moments, self.model, starts).reshape(shape)
        return bounds

    def _screened_from_anchors(
        self, columns: Floats, group: Ints, null: Estimates, near: Neighbourhood
    ) -> tuple[Floats, Bools]:
        """Give the full search to each sample's alternatives that may turn out to be its best."""
        llf = self._lower_bounds(columns, group, null, near)
        converged = np.ones(llf.shape, dtype=bool)
        contenders = _near_the_highest(llf, _MARGIN)
        llf[contenders], converged[contenders] = self._refit(columns, group, null, contenders, True)
        return llf, converged

    def _screened_from_pooled(
        self, columns: Floats, group: Ints, null: Estimates, near: Neighbourhood
    ) -> tuple[Floats, Bools]:
        """The same where Ω breaks and α does not, from the closed form with one Ω.

        One iteration and then the full search go to the extreme dates, whose short regimes make
        that form least apt, and to every date that twice the largest gain so far would make best.
        A sample with large gains is screened from anchors after all.
        """
        llf = np.empty((len(columns), len(group)))
        for samples, chosen, moments in self._batches(columns, group, one_start=True):
            bounds = bound_from_pooled(moments, self.model, iterate=False)
            llf[samples, chosen] = bounds.reshape(llf[samples, chosen].shape)
        converged = np.ones(llf.shape, dtype=bool)
        doubtful = np.zeros(len(columns), dtype=bool)
        for in_full, least_margin, most_gain in _STAGES:
            gains, done = np.zeros(llf.shape), np.zeros(llf.shape, dtype=bool)
            pending = _near_the_highest(llf, least_margin)
            pending[:, near.anchors[[0, -1]]] = True
            while (pending := pending & ~done & ~doubtful[:, None]).any():
                higher, converged[pending] = self._refit(columns, group, null, pending, in_full)
                gains[pending], llf[pending], done[pending] = higher - llf[pending], higher, True
                gain = gains.max(axis=1)
                doubtful |= ~(gain < most_gain)
                pending = _near_the_highest(llf, np.maximum(2 * gain, least_margin)[:, None])
        if doubtful.any():
            again = self._screened_from_anchors(columns[doubtful], group, null.take(doubtful), near)
            llf[doubtful], converged[doubtful] = again
        return llf, converged

    def _refit(
        self, columns: Floats, group: Ints, null: Estimates, wanted: Bools, in_full: bool
    ) -> tuple[Floats, Bools]:
        """The wanted pairs of sample and alternative, in full or by one iteration."""
        pairs = np.argwhere(wanted)
        llf, converged = np.empty(len(pairs)), np.ones(len(pairs), dtype=bool)
        breaks, edges = self.alternatives[group[0]], self._edges(columns, group)
        regimes = enclosing_regimes(self.null, breaks)
        room = self._room(len(regimes), one_start=not in_full)
        for at in range(0, len(pairs), room):
            batch = slice(at, at + room)
            samples, chosen = pairs[batch].T
            parts = [
                regime_moments(columns[[sample]], edges[chosen[samples == sample]], self.model)
                for sample in np.unique(samples)
            ]
            if in_full:
                nested = (part[samples][:, regimes] for part in (null.beta, null.omega))
                fit = self._estimate(Moments.joined(parts), breaks, StartValues(*nested))
                llf[batch], converged[batch] = fit.llf, fit.converged
            else:
                llf[batch] = bound_from_pooled(Moments.joined(parts), self.model, iterate=True)
        return llf, converged

    def _whitened(self, levels: Floats) -> tuple[Floats, Floats]:
        columns = self.model.columns(levels)
        if self.restricted is None:
            transform = whitening(columns, self.model)
        else:
            transform = self.restricted.transform[None]
        return columns @ transform, transform

    def _edges(self, columns: Floats, chosen: Ints) -> Ints:
        n_rows = columns.shape[1] + self.model.lags + 1
        return np.array([self.model.edges(self.alternatives[i], n_rows) for i in chosen])

    def _fit_null(self, columns: Floats) -> Estimates:
        step = max(BATCH_FLOATS // self.floats_per_fit(len(self.null) + 1), 1)
        edges = self.model.edges(self.null, columns.shape[1] + self.model.lags + 1)[None]
        fits = [
            self._estimate(
                regime_moments(columns[at : at + step], edges, self.model), self.null, None
            )
            for at in range(0, len(columns), step)
        ]
        return Estimates._make(np.concatenate(parts) for parts in zip(*fits, strict=True))

    def _fit_each(
        self, moments: Moments, chosen: Ints, null: Estimates, tolerance: float = TOLERANCE
    ) -> Estimates:
        """Each of the null's samples under each of some alternatives of one group."""
        breaks = self.alternatives[chosen[0]]
        regimes = enclosing_regimes(self.null, breaks)
        beta, omega = (
            np.repeat(part[:, regimes], len(chosen), axis=0) for part in (null.beta, null.omega)
        )
        return self._estimate(moments, breaks, StartValues(beta, omega), tolerance)

    def _estimate(
        self,
        moments: Moments,
        breaks: Breaks,
        nested: StartValues | None,
        tolerance: float = TOLERANCE,
    ) -> Estimates:
        if self.restricted is None:
            return estimate(moments, self.model, nested, self.n_starts, tolerance)
        return self.restricted.estimate(moments, breaks, nested, self.n_starts)

    def _groups(self) -> list[Ints]:
        """Alternatives of one shape: their restrictions and the regimes that they split agree."""
        alike: dict[object, list[int]] = defaultdict(list)
        for i, breaks in enumerate(self.alternatives):
            regimes = tuple(bisect_left(self.null, row) for row in breaks)
            alike[regimes, self.restricted and self.restricted.of[breaks]].append(i)
        return [np.array(group) for group in alike.values()]

    def _batches(
        self, columns: Floats, group: Ints, *, one_start: bool = False
    ) -> Iterator[tuple[slice, slice, Moments]]:
        for samples, chosen, edges in self._slices(columns, group, one_start=one_start):
            yield samples, chosen, regime_moments(columns[samples], edges, self.model)

    def _slices(
        self, columns: Floats, group: Ints, *, one_start: bool = False
    ) -> Iterator[tuple[slice, slice, Ints]]:
        """Samples and places in a group, few enough to be fitted as one stack, and their edges."""
        m, edges = len(self.alternatives[group[0]]) + 1, self._edges(columns, group)
        room = self._room(m, one_start=one_start)
        at_once = min(room, len(group), max(2 * _MOST_AT_ONCE // m, 1))
        for first in range(0, len(group), at_once):
            chosen = slice(first, first + at_once)
            step = room // len(group[chosen])
            for at in range(0, len(columns), step):
                yield slice(at, at + step), chosen, edges[chosen]

    def _room(self, m: int, *, one_start: bool) -> int:
        """How many fits of `m` regimes make a batch."""
        floats = self.floats_per_fit(m) // (self.n_starts + m + 1 if one_start else 1)
        return max(BATCH_FLOATS // floats, 1)

    def floats_per_fit(self, m: int, *, restricted: bool = False) -> int:
        """The largest arrays' size for `m` regimes; with `restricted`, once restrictions apply."""
        model, restricted = self.model, restricted or self.restricted is not None
        in_moments = m * model.width**2 + (model.p2 + m * model.p1 + model.p) ** 2
        if not restricted and model.closed_form(m - 1):
            return in_moments
        unknowns = m * model.p1 * model.rank
        if restricted:
            unknowns += m * model.p * model.p2
        elif "omega" in model.breaks_in and "gamma" not in model.breaks_in:
            unknowns += model.p * model.p2
        return (in_moments + unknowns**2) * (self.n_starts + m + 1)


def likelihood_ratio(llf: Floats, null_llf: Floats) -> Floats:
    # The null is nested in each alternative, so a negative difference is rounding error.
    return np.maximum(2 * (llf - null_llf), 0)


def _near_the_highest(llf: Floats, margin: float | Floats) -> Bools:
    """By sample and alternative. One without a bound counts as near."""
    return np.asarray(~(llf < np.fmax.reduce(llf, axis=1, keepdims=True) - margin))
