"""The search that alternates between indicators and a model of the errors.

Series and panels share the alternation. Each brings its own estimator of the errors, its own walk
among the indicators and its own criterion.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from pygets.core.arrays import Ints


class HasIndicators(Protocol):
    @property
    def numbers(self) -> Ints: ...


Model = TypeVar("Model", bound=HasIndicators)


class JointSearch(ABC, Generic[Model]):
    """A model here is a set of indicators together with a model of the errors."""

    most_rounds: ClassVar[int]

    def __init__(self) -> None:
        self.ends: list[Model] = []
        self.seen: set[bytes] = set()

    def run(self, empty: Model, *others: Model) -> Model:
        """Persistence can pass for steps and steps for persistence, so each gets a start."""
        self.alternate(empty)
        for start in (self.white_start(), *others):
            self.alternate(start)
        return self.best_end()

    def onward(self, start: Model) -> Model:
        """The end of the alternation from this start alone."""
        self.alternate(start)
        return self.ends[0]

    def best_end(self) -> Model:
        return self.ends[int(np.argmin(np.round(self.scores(), 6)))]

    def alternate(self, model: Model) -> None:
        """The errors given the indicators, and the indicators given the errors, to a standstill."""
        path: list[Model] = []
        while len(path) < self.most_rounds and model.numbers.tobytes() not in self.seen:
            self.seen.add(model.numbers.tobytes())
            before, model = model.numbers, self.indicators_given(self.errors_given(model))
            path.append(model)
            if np.array_equal(model.numbers, before) or self.is_hopeless(model):
                self.ends.append(model)
                return
        if path and (end := self.unsettled_end(path)) is not None:
            self.ends.append(end)

    @abstractmethod
    def errors_given(self, model: Model) -> Model:
        """With the errors selected and estimated for its indicators."""

    @abstractmethod
    def indicators_given(self, model: Model) -> Model:
        """With the indicators that the direct search reaches under its errors."""

    @abstractmethod
    def white_start(self) -> Model:
        """The first indicators that white noise would select."""

    @abstractmethod
    def unsettled_end(self, path: list[Model]) -> Model | None:
        """Of a path that went in a circle, ran out of rounds or joined an earlier one."""

    @abstractmethod
    def scores(self) -> list[float]:
        """The criterion at each of `ends`. The least wins, and the first wins ties."""

    def is_hopeless(self, model: Model) -> bool:
        """Whether going on from it is pointless, so that it ends its path."""
        return False
