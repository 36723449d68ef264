"""Draw samples and saturate them, in the same way in this process and in any other."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pygets.core import options
from pygets.core.arrays import Bools, Ints
from pygets.core.errors import PygetsError, collected_notes, listing, suggestion
from pygets.core.ols import Ols
from pygets.inputs.build import build_design
from pygets.inputs.design import unique_names
from pygets.inputs.formulas.binding import CallerScope
from pygets.inputs.timeline import Timeline
from pygets.regression.estimation import Estimation
from pygets.regression.internals import design_of, estimation_of
from pygets.saturation.candidates import Candidates, read_candidates
from pygets.saturation.internals import candidates_of, plan_of
from pygets.saturation.isat import isat, model_of, with_notes
from pygets.saturation.plan import Plan
from pygets.saturation.repeat import outcomes_in_each, search_problem
from pygets.saturation.result import IsatResult
from pygets.search.options import SearchOptions
from pygets.search.saturation import CrowdedError
from pygets.selection.record import record_of
from pygets.simulate.designs import Generate, Sample


@dataclass(frozen=True, eq=False)
class Catalogue:
    timeline: Timeline
    sets: tuple[tuple[str, ...], ...]  # each set's label, such as "mis:x", then any column names
    names: tuple[str, ...]
    owners: Ints  # the set of each candidate
    rows: Ints  # of the sample, or -1 for a candidate without a date
    periods: Ints  # rows of the source, so that dropped rows count as time

    @classmethod
    def of(cls, fit: IsatResult) -> "Catalogue":
        candidates = candidates_of(fit)
        design, numbers = candidates.design, np.arange(len(candidates.pool))
        if not len(numbers):
            raise PygetsError("These options offer no candidates. Set iis=True or sis=True.")
        names = unique_names([*design.names, *(c.name for c in candidates.columns(numbers))])
        indicators = candidates.pool.indicators(numbers)
        rows = np.array([-1 if each.row is None else each.row for each in indicators], np.intp)
        own, owners = tuple(names[len(design.names) :]), candidates.pool.owners(numbers)
        return cls(design.timeline, _sets(candidates), own, owners, rows, design.rows[rows])

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def true(self, names: Sequence[object]) -> Ints:
        for name in names:
            if not (isinstance(name, str) and name in self._numbers):
                offered = listing(dict.fromkeys(labels[0] for labels in self.sets))
                raise PygetsError(
                    f"The true indicator {name!r} is not a candidate: the search offers {offered} "
                    f"on {self.timeline.span()}. Switch its kind on, or name other indicators in "
                    f"truth=.{suggestion(name, self.names)}"
                )
        return np.array(sorted({self._numbers[str(name)] for name in names}), dtype=np.intp)

    def kept(self, fit: IsatResult) -> Ints:
        candidates = candidates_of(fit)
        dates = candidates.design.timeline.dates
        if _sets(candidates) != self.sets or not dates.equals(self.timeline.dates):
            raise PygetsError(
                "The samples differ in their dates or their candidates, so their results cannot "
                "be pooled. Make the generator return the same rows and columns each time."
            )
        numbers = [
            start + column.position
            for column in design_of(fit).columns[len(candidates.design.columns) :]
            for family, start in zip(candidates.families, candidates.pool.starts, strict=False)
            if column.indicator is not None
            and column.indicator.kind == family.members.kind
            and (column.base, column.block) == (family.base, family.block)
            and (column.shape is family.shape or column.indicator.rate)
        ]
        return np.array(sorted(numbers), dtype=np.intp)

    def found(self, true: Ints, kept: Ints, tolerance: int) -> Bools:
        """Which true indicators have a kept one of their set nearby. None stands in for two."""
        if not (tolerance and len(true) and len(kept)):
            return np.isin(true, kept)
        from scipy.optimize import linear_sum_assignment

        gaps = np.abs(self.periods[true, None] - self.periods[kept])
        dated = (self.owners[true, None] == self.owners[kept]) & (self.rows[kept] >= 0)
        near = (dated & (gaps <= tolerance)) | (true[:, None] == kept)
        # The most pairs, and among those the closest.
        pairs = linear_sum_assignment(np.where(near, gaps, gaps.sum() + 1))
        return np.isin(np.arange(len(true)), pairs[0][near[pairs]])


def _sets(candidates: Candidates) -> tuple[tuple[str, ...], ...]:
    return tuple(
        (family.members.kind + family.suffix, *(family.block.names if family.block else ()))
        for family in candidates.families
    )


Offer: TypeAlias = tuple[Candidates, tuple[str, ...]]  # with the notes on their sample

_OF_THE_DESIGN = ("mc", "ar", "ewma", "mxreg", "time", "missing", "formula_engine", "tol")
_OF_THE_CANDIDATES = ("iis", "sis", "tis", "mis", "dis", "uis")
_OF_THE_SEARCH = ("t_pval", "refine", "search", "ratio_threshold", "max_block_size", "info_method")
_DEFAULTS = {name: each.default for name, each in inspect.signature(isat).parameters.items()}


@dataclass(frozen=True, eq=False)
class SimulatedSearch:
    estimation: Estimation
    plan: Plan
    settings: SearchOptions

    @classmethod
    def of(cls, pilot: IsatResult, given: Mapping[str, Any]) -> "SimulatedSearch | None":
        """None unless the options are of the plain kinds that every sample reads alike."""
        estimation, plan = estimation_of(pilot), plan_of(pilot)
        plain = set(given) <= {*_OF_THE_DESIGN, *_OF_THE_CANDIDATES, *_OF_THE_SEARCH}
        if not (plain and plan.method == "multi-path" and estimation.estimator == Ols()):
            return None
        return cls(estimation, plan, replace(record_of(pilot).options, n_jobs=1))

    def on_each(self, offers: Sequence[Offer]) -> list[IsatResult | None]:
        """As `isat` would return them, but without their paths; None if crowded."""
        estimation, plan = self.estimation, self.plan
        problems = [search_problem(each, estimation, plan, self.settings)[1] for each, _ in offers]
        fits: list[IsatResult | None] = [None] * len(offers)
        for place, found in enumerate(outcomes_in_each(problems, plan)):
            if not isinstance(found, CrowdedError):
                candidates, notes = offers[place]
                fit = model_of(found, candidates, estimation, plan)
                fits[place] = with_notes(fit, found, notes)
        return fits


def offer_of(data: tuple[Any, ...], given: Mapping[str, Any]) -> Offer:
    chosen = {**_DEFAULTS, **given}
    design = build_design(*data, **{name: chosen[name] for name in _OF_THE_DESIGN})
    return read_candidates(design, **{name: chosen[name] for name in _OF_THE_CANDIDATES})


Chunk: TypeAlias = tuple[int, np.random.Generator]  # so many samples from this stream
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Replication:
    """Candidates go by their numbers in the catalogue."""

    true: Ints
    kept: Ints
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Setup:
    generate: Generate
    formula: str | None
    truth: list[object] | None
    isat_options: Mapping[str, Any]
    scope: dict[str, Any]  # the caller's variables that the formulas name

    def draw(self, rng: np.random.Generator) -> Sample:
        drawn = self.generate(rng)
        if drawn is None or isinstance(drawn, tuple):
            raise PygetsError(
                f"The generator returned {'nothing' if drawn is None else 'a tuple'}. Return a "
                "series, a table for the formula, or simulate.Sample(y, mxreg=x, truth=[...])."
            )
        return drawn if isinstance(drawn, Sample) else Sample(drawn)

    def true_names(self, sample: Sample) -> list[object]:
        return options.as_list(sample.truth) if self.truth is None else self.truth

    def fit(self, sample: Sample) -> IsatResult:
        data, given = self._arguments(sample)
        return self._in_scope(lambda: isat(*data, **given))

    def replicate(
        self, catalogue: Catalogue, pilot: SimulatedSearch | None, chunks: Sequence[Chunk]
    ) -> list[Replication | None]:
        """None stands for a sample in which more indicators survive than the rows can hold."""
        with collected_notes():
            # A generator may fill the same array each time, so a sample is read as it is drawn.
            samples = (self.draw(rng) for size, rng in chunks for _ in range(size))
            read = self._alone if pilot is None else self._offered
            pairs = [(catalogue.true(self.true_names(each)), read(each)) for each in samples]
            fits: list[Any] = [each for _, each in pairs]
            if pilot is not None:
                fits = pilot.on_each(fits)
        return [
            None if fit is None else Replication(true, catalogue.kept(fit), fit.notes)
            for (true, _), fit in zip(pairs, fits, strict=True)
        ]

    def _alone(self, sample: Sample) -> IsatResult | None:
        try:
            return self.fit(sample)
        except CrowdedError:
            return None

    def _offered(self, sample: Sample) -> Offer:
        data, given = self._arguments(sample)
        return self._in_scope(lambda: offer_of(data, given))

    def _arguments(self, sample: Sample) -> tuple[tuple[Any, ...], dict[str, Any]]:
        given = dict(self.isat_options)
        for name, value in (("mxreg", sample.mxreg), ("uis", sample.uis)):
            if value is not None and given.setdefault(name, value) is not value:
                raise PygetsError(f"The generator's samples bring their own {name}. Leave it out.")
        if self.formula is not None and np.ndim(sample.data) == 1:
            raise PygetsError(
                "A formula reads a table, and the generator returns one series. Leave the "
                "formula out, or return a DataFrame."
            )
        return (sample.data,) if self.formula is None else (self.formula, sample.data), given

    def _in_scope(self, function: Callable[[], _Result]) -> _Result:
        # isat looks up a formula's other names in its caller's frame, which in a worker would
        # be joblib's. This gives it a caller whose globals are the user's variables.
        result: _Result = FunctionType(_call.__code__, dict(self.scope))(function)
        return result


def _call(_function: Callable[[], Any]) -> Any:
    return _function()


def named_variables(*formulas: object) -> dict[str, Any]:
    """The caller's variables and functions that any text among these, or in their lists, names."""
    parts = [p for f in formulas for p in (f if isinstance(f, list | tuple) else [f])]
    parts += [part for f in formulas if isinstance(f, Mapping) for part in f.values()]
    words = re.findall(r"\w+", " ".join(part for part in parts if isinstance(part, str)))
    known = CallerScope().names
    return {word: known[word] for word in words if word in known}
