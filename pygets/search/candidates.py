"""Sets of candidate indicators. None is ever built whole, so T rows need no T × T matrix."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import ClassVar

import numpy as np
from scipy import special

from pygets.core.arrays import Floats, Ints
from pygets.core.transform import Transform, Weights
from pygets.search.selection import critical_square


@dataclass(frozen=True)
class Indicator:
    """What a retained candidate is. Its name is made from this, and never parsed."""

    kind: str  # "iis", "sis", "tis", "mis", "dis", "decay" or "uis"
    row: int | None  # of the sample, from 0
    rate: float | None = None  # at which a "decay" fades


@dataclass(frozen=True, eq=False)
class Segments:
    """Candidate j is `scales` from row `starts[j]` up to `ends[j]`, and zero elsewhere.

    Each starts later than the one before, and either shares its end or starts beyond it. With
    `times` they are trends, which count the periods from their start and run to the last row.
    """

    scales: Floats
    starts: Ints
    ends: Ints
    times: Ints | None = None
    weighted: bool = False

    def scaled(self, scales: Floats) -> "Segments":
        return replace(self, scales=self.scales * scales, weighted=True)


@dataclass(frozen=True, eq=False)
class CandidateSet(ABC):
    """Candidates on a sample whose rows lie at `times`, counted in periods."""

    times: Ints
    first_row: ClassVar[int] = 0

    @property
    @abstractmethod
    def kind(self) -> str: ...

    def __len__(self) -> int:
        return len(self.times) - self.first_row

    def indicator(self, member: int) -> Indicator:
        return Indicator(self.kind, member + self.first_row)

    def price(self, t_pval: float, df: int) -> float:
        """What each member must take off df·ln RSS to enter: the squared critical value."""
        return critical_square(t_pval, df)

    def columns(self, members: Ints) -> Floats:
        return self.values(self._ages(members))

    @abstractmethod
    def values(self, ages: Ints) -> Floats:
        """An indicator's values so many periods after its date; negative ages lie before it."""

    @abstractmethod
    def cross(self, w: Floats) -> Floats:
        """Each candidate's inner product with each column of `w`."""

    def squared_norms(self) -> Floats:
        return self.weighted_norms(np.ones(len(self.times)))

    def weighted_norms(self, weights: Floats) -> Floats:
        """Each candidate's weighted sum of squares. A set with structure can do better."""
        chunks = np.array_split(np.arange(len(self)), 1 + len(self) * len(weights) // (1 << 22))
        return np.concatenate([weights @ self.columns(chunk) ** 2 for chunk in chunks])

    @cached_property
    def segments(self) -> Segments | None:
        """The candidates as ranges of rows, if they are such, which opens the fastest search."""
        return None

    def cross_products(self, members: Ints, w: Floats) -> tuple[Floats, Floats]:
        """Those of these candidates with each other, and with the columns of `w`."""
        x = self.columns(members)
        return x.T @ x, x.T @ w

    @property
    def rows_covered(self) -> int:
        """The most rows that `cross_products` must visit for one candidate."""
        return len(self.times)

    def _to_the_end(self) -> Segments:
        n = len(self.times)
        return Segments(np.ones(n), np.arange(self.first_row, n), np.full(len(self), n))

    def _ages(self, members: Ints) -> Ints:
        return self.times[:, None] - self.times[members + self.first_row]


def tail_sums(w: Floats) -> Floats:
    return np.cumsum(w[::-1], axis=0)[::-1]


class Impulses(CandidateSet):
    kind = "iis"

    @cached_property
    def segments(self) -> Segments:
        rows = np.arange(len(self))
        return Segments(np.ones(len(self)), rows, rows + 1)

    def values(self, ages: Ints) -> Floats:
        return np.asarray(ages == 0, dtype=np.float64)

    def cross(self, w: Floats) -> Floats:
        return w

    def cross_products(self, members: Ints, w: Floats) -> tuple[Floats, Floats]:
        return np.eye(len(members)), w[members]

    def weighted_norms(self, weights: Floats) -> Floats:
        return weights


class Steps(CandidateSet):
    kind = "sis"
    first_row = 1

    @cached_property
    def segments(self) -> Segments:
        return self._to_the_end()

    def values(self, ages: Ints) -> Floats:
        return np.asarray(ages >= 0, dtype=np.float64)

    def cross(self, w: Floats) -> Floats:
        return tail_sums(w[1:])

    def weighted_norms(self, weights: Floats) -> Floats:
        return tail_sums(weights[1:])


@dataclass(frozen=True, eq=False)
class SwitchedRegressor(Steps):
    """A regressor times each step."""

    regressor: Floats
    kind = "mis"

    @cached_property
    def segments(self) -> Segments:
        return self._to_the_end().scaled(self.regressor)

    def columns(self, members: Ints) -> Floats:
        return super().columns(members) * self.regressor[:, None]

    def cross(self, w: Floats) -> Floats:
        return super().cross(w * self.regressor[:, None])

    def weighted_norms(self, weights: Floats) -> Floats:
        return super().weighted_norms(weights * np.square(self.regressor))


class Trends(CandidateSet):
    kind = "tis"
    first_row = 1

    @cached_property
    def segments(self) -> Segments:
        return replace(self._to_the_end(), times=self.times)

    def values(self, ages: Ints) -> Floats:
        return np.asarray(np.maximum(ages + 1, 0), dtype=np.float64)

    def cross(self, w: Floats) -> Floats:
        # Counting back from the end keeps the sums small where the trends are short.
        back = np.asarray(self.times[-1] - self.times[1:, None], dtype=np.float64)
        return np.asarray((back + 1) * tail_sums(w[1:]) - tail_sums(back * w[1:]))

    def weighted_norms(self, weights: Floats) -> Floats:
        back = np.asarray(self.times[-1] - self.times[1:], dtype=np.float64)
        count, first, second = (tail_sums(weights[1:] * back**power) for power in (0, 1, 2))
        return np.asarray((back + 1) ** 2 * count - 2 * (back + 1) * first + second)


@dataclass(frozen=True, eq=False)
class SlidShape(CandidateSet):
    """A shape that starts at each row in turn, and is zero once it has run out."""

    shape: Floats
    kind = "dis"

    def values(self, ages: Ints) -> Floats:
        return np.append(self.shape, 0.0)[np.clip(ages, -1, len(self.shape))]

    def cross(self, w: Floats) -> Floats:
        return self._correlate(w, self.shape)

    def weighted_norms(self, weights: Floats) -> Floats:
        return self._correlate(weights[:, None], self.shape**2)[:, 0]

    def cross_products(self, members: Ints, w: Floats) -> tuple[Floats, Floats]:
        rows = slice(members.min(), members.max() + len(self.shape))
        x = self.values(self.times[rows, None] - self.times[members])
        return x.T @ x, x.T @ w[rows]

    @property
    def rows_covered(self) -> int:
        return min(len(self.shape), len(self.times))

    def _correlate(self, w: Floats, shape: Floats) -> Floats:
        rows = self.times - self.times[0]
        shape = shape[: rows[-1] + 1]
        spread = np.zeros((1 << int(rows[-1] + len(shape)).bit_length(), w.shape[1]))
        spread[rows] = w
        product = np.fft.rfft(spread, axis=0) * np.fft.rfft(shape, len(spread)).conj()[:, None]
        return np.asarray(np.fft.irfft(product, axis=0)[rows], dtype=np.float64)


@dataclass(frozen=True, eq=False)
class UserColumns(CandidateSet):
    matrix: Floats
    kind = "uis"

    def __len__(self) -> int:
        return int(self.matrix.shape[1])

    def indicator(self, member: int) -> Indicator:
        return Indicator(self.kind, None)

    def columns(self, members: Ints) -> Floats:
        return self.matrix[:, members]

    def values(self, ages: Ints) -> Floats:
        raise TypeError("A user's columns have no date to count from.")

    def cross(self, w: Floats) -> Floats:
        return self.matrix.T @ w

    def squared_norms(self) -> Floats:
        return np.asarray(np.einsum("tj,tj->j", self.matrix, self.matrix))


@dataclass(frozen=True, eq=False)
class OptionalRegressors(UserColumns):
    """Regressors of the general model, which are selected at a level of their own."""

    level: float
    kind = "regressor"

    def price(self, t_pval: float, df: int) -> float:
        return critical_square(self.level, df)


class OptionalFactor(OptionalRegressors):
    """Regressors that enter or leave together, and share the price of their F test."""

    kind = "factor"

    def price(self, t_pval: float, df: int) -> float:
        q = len(self)
        critical = float(special.fdtri(q, max(df - q, 1), 1 - self.level))
        return df * math.log1p(q * critical / max(df - q, 1)) / q


OPTIONAL_KINDS = (OptionalRegressors.kind, OptionalFactor.kind)


@dataclass(frozen=True, eq=False)
class Drift(CandidateSet):
    """One linear trend, which counts the periods as `trend()` does."""

    forced: bool = False
    kind = "drift"
    discount: ClassVar[float] = 0.5  # a step has its pick of the dates, and would win at one price

    def __len__(self) -> int:
        return 1

    def indicator(self, member: int) -> Indicator:
        return Indicator(self.kind, None)

    def price(self, t_pval: float, df: int) -> float:
        return 0.0 if self.forced else super().price(t_pval, df) * (1 - self.discount)

    def columns(self, members: Ints) -> Floats:
        return self.values(self.times[:, None].repeat(len(members), axis=1))

    def values(self, ages: Ints) -> Floats:
        return np.asarray(ages + 1, dtype=np.float64)

    def cross(self, w: Floats) -> Floats:
        return self.values(self.times)[None] @ w


@dataclass(frozen=True, eq=False)
class Transformed(CandidateSet):
    """Another set's columns, weighted or whitened."""

    members: CandidateSet
    transform: Transform

    @property
    def kind(self) -> str:
        return self.members.kind

    def __len__(self) -> int:
        return len(self.members)

    def indicator(self, member: int) -> Indicator:
        return self.members.indicator(member)

    def price(self, t_pval: float, df: int) -> float:
        return self.members.price(t_pval, df)

    @cached_property
    def segments(self) -> Segments | None:
        plain = self.members.segments
        if plain is None or not isinstance(self.transform, Weights):
            return None
        return plain.scaled(self.transform.scales)

    def columns(self, members: Ints) -> Floats:
        return self.transform(self.members.columns(members))

    def values(self, ages: Ints) -> Floats:
        raise TypeError("A transformed column depends on its row, not only on its age.")

    def cross(self, w: Floats) -> Floats:
        return self.members.cross(self.transform.adjoint(w))

    def weighted_norms(self, weights: Floats) -> Floats:
        if isinstance(self.transform, Weights):
            return self.members.weighted_norms(weights * self.transform.scales**2)
        return super().weighted_norms(weights)


@dataclass(frozen=True, eq=False)
class Masked(CandidateSet):
    """Another set with the same numbering, whose barred members are zero and so never enter."""

    members: CandidateSet
    allowed: Floats  # 1 or 0 for each member

    @property
    def kind(self) -> str:
        return self.members.kind

    def __len__(self) -> int:
        return len(self.members)

    def indicator(self, member: int) -> Indicator:
        return self.members.indicator(member)

    def price(self, t_pval: float, df: int) -> float:
        return self.members.price(t_pval, df)

    def columns(self, members: Ints) -> Floats:
        return self.members.columns(members) * self.allowed[members]

    def values(self, ages: Ints) -> Floats:
        return self.members.values(ages)

    def cross(self, w: Floats) -> Floats:
        return self.members.cross(w) * self.allowed[:, None]

    def weighted_norms(self, weights: Floats) -> Floats:
        return self.members.weighted_norms(weights) * self.allowed

    def squared_norms(self) -> Floats:
        return self.members.squared_norms() * self.allowed


DATED_SETS: dict[str, type[CandidateSet]] = {"iis": Impulses, "sis": Steps, "tis": Trends}


class Pool:
    """Several sets, whose candidates are numbered in one run."""

    def __init__(self, sets: Sequence[CandidateSet]) -> None:
        self.sets = tuple(sets)
        self._starts = list(accumulate(map(len, sets), initial=0))
        self.starts = np.array(self._starts)

    def __len__(self) -> int:
        return int(self.starts[-1])

    def owners(self, numbers: Ints) -> Ints:
        return np.asarray(self.starts.searchsorted(numbers, side="right") - 1)

    def of_kinds(self, *kinds: str) -> Ints:
        """The numbers of all candidates of these kinds."""
        chosen = np.array([members.kind in kinds for members in self.sets], dtype=bool)
        return np.flatnonzero(np.repeat(chosen, np.diff(self.starts)))

    def count_indicators(self, numbers: Ints) -> int:
        """How many of these candidates are neither regressors of the general model nor a drift."""
        counted = np.array(
            [s.kind not in (*OPTIONAL_KINDS, "drift") for s in self.sets], dtype=bool
        )
        return int(counted[self.owners(numbers)].sum())

    def segments_of(self, numbers: Ints) -> int | None:
        """The set that holds all these candidates in this order, if it is one of segments."""
        listed = numbers.tolist()
        owner = bisect_right(self._starts, listed[0]) - 1
        inside = listed[-1] < self._starts[owner + 1] and listed == sorted(listed)
        return owner if inside and self.sets[owner].segments is not None else None

    def indicators(self, numbers: Ints) -> list[Indicator]:
        owners = self.owners(numbers)
        members = (numbers - self.starts[owners]).tolist()
        return [self.sets[s].indicator(m) for s, m in zip(owners, members, strict=True)]

    def beside(self, kept: Floats, numbers: Ints) -> Floats:
        """The kept regressors followed by these candidates."""
        n, k = kept.shape
        x = np.empty((n, k + len(numbers)), order="F")
        x[:, :k] = kept
        owners = self.owners(numbers)
        for owner in set(owners.tolist()):
            places = (owners == owner).nonzero()[0]
            x[:, k + places] = self.sets[owner].columns(numbers[places] - self.starts[owner])
        return x

    def cross(self, w: Floats) -> Floats:
        sets = self.sets
        if self._shared is not None:
            w, sets = self._shared[0].adjoint(w), self._shared[1]
        return np.concatenate([candidates.cross(w) for candidates in sets])

    @cached_property
    def _shared(self) -> tuple[Transform, tuple[CandidateSet, ...]] | None:
        """The transform of all the sets, which then need apply only once, and the sets under it."""
        sets = [each for each in self.sets if isinstance(each, Transformed)]
        if len(sets) < len(self.sets) or len({id(each.transform) for each in sets}) != 1:
            return None
        return sets[0].transform, tuple(each.members for each in sets)

    def cross_products(self, numbers: Ints, w: Floats) -> tuple[Floats, Floats]:
        """Those of these candidates with each other, and with the columns of `w`."""
        listed = numbers.tolist()
        owner = bisect_right(self._starts, min(listed)) - 1
        if max(listed) < self._starts[owner + 1]:
            return self.sets[owner].cross_products(numbers - self._starts[owner], w)
        x = self.beside(w[:, :0], numbers)
        return x.T @ x, x.T @ w

    @cached_property
    def squared_norms(self) -> Floats:
        return np.concatenate([candidates.squared_norms() for candidates in self.sets])
