"""The calls that made a fit, which can be repeated on other rows or another response."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from pygets.core.arrays import Floats
from pygets.core.ols import independent_columns
from pygets.inputs.design import Design
from pygets.inputs.source import Regressors
from pygets.regression.estimation import Estimation
from pygets.search.candidates import Indicator
from pygets.search.saturation import CrowdedError

# Values on a sample's rows, for those blocks of `uis` that differ from the data.
UserValues: TypeAlias = Mapping[Regressors, Floats]


@dataclass(frozen=True, eq=False)
class Repetition:
    """The data of one repetition: every regressor that the first call had, and any new `uis`."""

    design: Design
    uis: UserValues


@dataclass(frozen=True, eq=False)
class Specification:
    """What a call selected. Most repetitions need only the columns, so the rest waits."""

    design: Design
    estimate_errors: Callable[[], Estimation]

    @cached_property
    def estimation(self) -> Estimation:
        return self.estimate_errors()


Repeated: TypeAlias = Specification | CrowdedError


@dataclass(frozen=True, eq=False)
class Call:
    """A call that estimates the model as it stands, as `arx` does. The searches subclass it."""

    estimation: Estimation

    def on_each(
        self, samples: Sequence[Repetition], models: Sequence[Specification]
    ) -> Sequence[Repeated]:
        """What the call makes of each model, which the calls before it made of each sample."""
        return [specified(model.design, self.estimation) for model in models]

    @property
    def user_blocks(self) -> list[Regressors]:
        return []

    @property
    def offers_indicators(self) -> bool:
        return False

    def without_collinear(self, design: Design) -> Design:
        return design.select(np.flatnonzero(independent_columns(design.x)))

    @property
    def in_lock_step(self) -> bool:
        """Whether many samples are quicker together than one by one."""
        return False

    def offering(self, *kinds: str) -> "Call":
        return self

    def without(self, barred: Callable[[Indicator], bool]) -> "Call":
        return self


def specified(design: Design, estimation: Estimation) -> Specification:
    """With these rows' weights, and no error model."""
    return Specification(design, lambda: replace(estimation, transform=None).weighted_as(design))


@dataclass(frozen=True, eq=False)
class Recipe:
    """A fit's design before any search, and the calls that led from it to the fit."""

    start: Design
    calls: tuple[Call, ...]

    def repeat(self, design: Design, uis: UserValues | None = None) -> Specification:
        """The calls on `start` with other rows or values. They never warn."""
        return _uncrowded(self._outcomes([Repetition(design, uis or {})])[0])

    def repeat_all(self, designs: Sequence[Design]) -> list[Specification]:
        """The same in lock-step."""
        return [_uncrowded(each) for each in self._outcomes([Repetition(d, {}) for d in designs])]

    def repeat_each(
        self, designs: Sequence[Design], uis: Sequence[UserValues] | None = None
    ) -> list[Specification | None]:
        """In lock-step too, with None where more indicators survive than the rows can hold."""
        samples = [Repetition(design, uis[j] if uis else {}) for j, design in enumerate(designs)]
        return [
            None if isinstance(each, CrowdedError) else each for each in self._outcomes(samples)
        ]

    def until(self, row: int) -> Design:
        """`start` up to this row of the source, less any regressor that adds nothing there."""
        cut = self.start.on_rows(slice(np.count_nonzero(self.start.rows <= row)))
        return self.calls[0].without_collinear(cut)

    def offering(self, *kinds: str) -> "Recipe":
        """With indicators of only these kinds. "iis", "sis" and "tis" are added if missing."""
        return replace(self, calls=tuple(call.offering(*kinds) for call in self.calls))

    def without(self, barred: Callable[[Indicator], bool]) -> "Recipe":
        """With the candidates for which this is true left out. Their rows count from 0."""
        return replace(self, calls=tuple(call.without(barred) for call in self.calls))

    @property
    def user_blocks(self) -> list[Regressors]:
        """The blocks of `uis`, in which a simulation may have lags of the response to rebuild."""
        return [block for call in self.calls for block in call.user_blocks]

    @property
    def offers_indicators(self) -> bool:
        return any(call.offers_indicators for call in self.calls)

    def _outcomes(self, samples: Sequence[Repetition]) -> list[Repeated]:
        first = self.calls[0].estimation
        outcomes: list[Repeated] = [specified(sample.design, first) for sample in samples]
        for call in self.calls:
            going = {j: each for j, each in enumerate(outcomes) if isinstance(each, Specification)}
            found = call.on_each([samples[j] for j in going], list(going.values()))
            for j, outcome in zip(going, found, strict=True):
                outcomes[j] = outcome
        return outcomes


def _uncrowded(outcome: Repeated) -> Specification:
    if isinstance(outcome, CrowdedError):
        raise outcome
    return outcome


def followed_by(before: Recipe | None, design: Design, call: Call) -> Recipe:
    """The recipe of a call on this design, which the calls `before` made, if any did."""
    return Recipe(before.start, (*before.calls, call)) if before else Recipe(design, (call,))
