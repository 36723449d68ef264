"""V, the inverse cross-product matrix of each path's model, in several forms.

Deleting column j turns V into V − v v'/v_j, with v its j-th column. A walk needs only that
column and the diagonal, so each form keeps just enough to give them. Paths lie along the first
axis, and `at` is always 0, 1, 2... over them.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from pygets.core.arrays import Floats, Ints

# A decided column's variance, so large that later updates cannot make it negative.
SETTLED = 1e200
WORN_SHARE = 1e-4  # of a variance; what is left below it has too few digits
_SAFE_INFLATION = 1 / WORN_SHARE
_SMALL_ROOT = 40  # columns, up to which each path can afford a root of its own


class Inverse(Protocol):
    diagonal: Floats

    @property
    def floats_per_path(self) -> int: ...

    def take(self, paths: Ints) -> "Inverse":
        """A copy that holds these paths, in this order, with repeats."""

    def column(self, at: Ints, j: Ints) -> Floats: ...

    def drop(self, at: Ints, j: Ints, column: Floats, weight: Floats) -> None:
        """Subtract `weight` v v' for the v just asked for. A weight of 0 changes nothing."""


def inverse_from_root(root: Floats, squared_norms: Floats) -> Inverse:
    """One model's V = root root', in the cheapest form that is accurate for it."""
    variances = np.einsum("jw,jw->j", root, root)
    if (variances * squared_norms).max() > _SAFE_INFLATION:
        if len(root) <= _SMALL_ROOT:
            return SquareRoot(root[None], variances[None])
        none = np.empty((1, 0, len(root)))
        return Projected(root, none, variances[None], WORN_SHARE * variances[None])
    start = Stored((root @ root.T)[None], np.zeros(1, dtype=np.intp))
    return Deferred(start, variances[None], len(root))


class InitialInverse(Protocol):
    """V where each path began."""

    def take(self, paths: Ints) -> "InitialInverse": ...

    def column(self, at: Ints, j: Ints) -> Floats: ...


@dataclass(frozen=True)
class Stored:
    matrices: Floats
    owners: Ints

    def take(self, paths: Ints) -> "Stored":
        return Stored(self.matrices, self.owners[paths])

    def column(self, at: Ints, j: Ints) -> Floats:
        return np.asarray(self.matrices[self.owners, j])


@dataclass(frozen=True)
class Widened:
    """One V for all paths, plus each path's terms for the columns that it adds to that model."""

    matrix: Floats
    terms: Floats

    def take(self, paths: Ints) -> "Widened":
        return Widened(self.matrix, self.terms[paths])

    def column(self, at: Ints, j: Ints) -> Floats:
        return np.asarray(self.matrix[j] + (self.terms[at, :, j][:, None] @ self.terms)[:, 0])


@dataclass
class Deferred:
    """The first model's V, and the updates that have yet to be subtracted from it."""

    start: InitialInverse
    diagonal: Floats
    most_steps: int
    updates: Floats = field(default_factory=lambda: np.empty((0, 0, 0)))
    done: int = 0

    @property
    def floats_per_path(self) -> int:
        return (self.most_steps + 8) * int(self.diagonal.shape[1])

    def take(self, paths: Ints) -> "Deferred":
        updates = np.empty((len(paths), self.most_steps, self.diagonal.shape[1]))
        if self.done:
            updates[:, : self.done] = self.updates[paths, : self.done]
        diagonal = self.diagonal.take(paths, axis=0)
        return Deferred(self.start.take(paths), diagonal, self.most_steps, updates, self.done)

    def column(self, at: Ints, j: Ints) -> Floats:
        column, updates = self.start.column(at, j), self.updates[:, : self.done]
        column -= (updates[at, :, j][:, None] @ updates)[:, 0]
        return column

    def drop(self, at: Ints, j: Ints, column: Floats, weight: Floats) -> None:
        update = np.multiply(column, np.sqrt(weight)[:, None], out=self.updates[:, self.done])
        self.diagonal -= update * update
        self.diagonal[at, j] = SETTLED
        self.done += 1


@dataclass
class SquareRoot:
    """V = root root'. Updating the root loses half as many digits, which trends need."""

    root: Floats
    diagonal: Floats

    @property
    def floats_per_path(self) -> int:
        return 3 * int(self.root[0].size)

    def take(self, paths: Ints) -> "SquareRoot":
        return SquareRoot(self.root[paths], self.diagonal[paths])

    def column(self, at: Ints, j: Ints) -> Floats:
        return np.asarray((self.root @ self.root[at, j][:, :, None])[:, :, 0])

    def drop(self, at: Ints, j: Ints, column: Floats, weight: Floats) -> None:
        self.root -= np.einsum("pj,pw->pjw", column, self.root[at, j] * weight[:, None])
        self.diagonal = np.einsum("pjw,pjw->pj", self.root, self.root)


@dataclass
class Projected:
    """V = root (I − Q'Q) root', with one root for all paths and a row of Q for each deletion."""

    root: Floats
    directions: Floats
    diagonal: Floats
    worn: Floats  # the variances below which the diagonal is computed afresh
    done: int = 0

    @property
    def floats_per_path(self) -> int:
        return self.root.size

    def take(self, paths: Ints) -> "Projected":
        directions = np.empty((len(paths), *self.root.shape))
        directions[:, : self.done] = self.directions[paths, : self.done]
        return Projected(self.root, directions, self.diagonal[paths], self.worn[paths], self.done)

    def _rest(self, paths: slice | Ints, j: Ints) -> Floats:
        directions, rest = self.directions[paths, : self.done], self.root[j][:, None]
        for _ in range(2):
            rest = rest - (rest @ directions.transpose(0, 2, 1)) @ directions
        return np.asarray(rest[:, 0])

    def column(self, at: Ints, j: Ints) -> Floats:
        rest = self._pending = self._rest(slice(None), j)
        column = rest @ self.root.T
        column[at, j] = np.einsum("pw,pw->p", rest, rest)
        return column

    def drop(self, at: Ints, j: Ints, column: Floats, weight: Floats) -> None:
        self.directions[:, self.done] = self._pending * np.sqrt(weight)[:, None]
        self.done += 1
        self.diagonal -= column * column * weight[:, None]
        self.diagonal[at, j] = SETTLED
        paths, columns = np.nonzero(self.diagonal < self.worn)
        for start in range(0, len(paths), len(at)):
            these = paths[start : start + len(at)], columns[start : start + len(at)]
            self.diagonal[these] = np.square(self._rest(*these)).sum(axis=1)
            self.worn[these] = WORN_SHARE * self.diagonal[these]


@dataclass
class Segmented:
    """V = T + D C D' for impulses or steps, where deleting a step merges two segments.

    T is tridiagonal in the segments' inverse lengths, D holds the jumps in the kept regressors'
    segment means, and C is the inverse of their cross-products within segments. The last column
    is a spare that stands for "no neighbour", which is all that an impulse has.
    """

    inverse_lengths: Floats
    before: Ints
    after: Ints
    jumps: Floats  # paths by kept regressors by columns
    core: Floats  # with paths last, where NumPy is quickest for small matrices
    diagonal: Floats

    def __post_init__(self) -> None:
        paths, k, width = self.jumps.shape
        self._rows = np.arange(paths * k).reshape(paths, k).T.copy() * width

    @property
    def floats_per_path(self) -> int:
        _, k, width = self.jumps.shape
        return int(k * k + (k + 8) * width)

    def take(self, paths: Ints) -> "Segmented":
        return Segmented(
            self.inverse_lengths.take(paths, axis=0),
            self.before.take(paths, axis=0),
            self.after.take(paths, axis=0),
            self.jumps.take(paths, axis=0),
            self.core.take(paths, axis=2),
            self.diagonal.take(paths, axis=0),
        )

    def column(self, at: Ints, j: Ints) -> Floats:
        base = at * self.diagonal.shape[1]
        here = base + j
        before, after = self.before.take(here), self.after.take(here)
        left, right = base + before, base + after
        own, previous = self.inverse_lengths.take(here), self.inverse_lengths.take(left)
        jump = self.jumps.take(self._rows + j)
        direction = self.direction = np.einsum("abp,bp->ap", self.core, jump)
        column: Floats = (direction.T.copy()[:, None] @ self.jumps).reshape(-1)
        column[here] += own + previous
        column[left] -= previous
        column[right] -= own
        self._pending = (here, before, after, left, right, own, previous, jump)
        return column.reshape(self.diagonal.shape)

    def drop(self, at: Ints, j: Ints, column: Floats, weight: Floats) -> None:
        here, before, after, left, right, own, previous, jump = self._pending
        share = previous / (own + previous)
        jumps, to_left = self.jumps.reshape(-1), jump * share
        jumps[self._rows + before] += to_left
        jumps[self._rows + after] += jump - to_left
        self.inverse_lengths.reshape(-1)[left] = own * share
        self.after.reshape(-1)[left] = after
        self.before.reshape(-1)[right] = before
        self.core -= self.direction[:, None] * (self.direction * weight)
        self.diagonal -= np.einsum("pw,pw,p->pw", column, column, weight)
        self.diagonal.reshape(-1)[here] = SETTLED
