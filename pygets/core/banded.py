"""Linear filters of a sample's rows that cost a few operations a row."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pygets.core.arrays import Floats


def recursion(carry: Floats, values: Floats, *, backward: bool = False) -> Floats:
    """z[t] = values[t] + carry[t]·z[t − 1] down the rows; `backward`, + carry[t + 1]·z[t + 1]."""
    diagonals = np.zeros((2, len(carry)), order="F")
    diagonals[1, :-1] = -carry[1:]
    return _solved(diagonals, values, "T" if backward else "N", "U")


def _solved(diagonals: Floats, values: Floats, transposed: str, unit_diagonal: str) -> Floats:
    """With the lower triangle whose [j + d, j] is `diagonals[d, j]`."""
    from scipy.linalg.lapack import dtbtrs  # slow to import, and most fits never need it

    if not values.size:
        return values
    columns = values.reshape(len(values), -1)
    solution = dtbtrs(diagonals, columns, uplo="L", trans=transposed, diag=unit_diagonal)[0]
    return np.asarray(solution).reshape(values.shape)


@dataclass(frozen=True, eq=False)
class BandedFilter:
    """z[t] = Σ bands[d, t]·u[t − d] + carry[t]·z[t − 1]. The carry undoes a moving average."""

    bands: Floats
    carry: Floats | None = None

    @cached_property
    def _spans(self) -> list[tuple[int, int, int]]:
        """Each band that is in use, with its first row and the end of its rows."""
        used, n = self.bands != 0, self.bands.shape[1]
        firsts, ends = used.argmax(axis=1).tolist(), (n - used[:, ::-1].argmax(axis=1)).tolist()
        return [(d, firsts[d], ends[d]) for d in range(1, len(used)) if used[d, firsts[d]]]

    def __call__(self, values: Floats) -> Floats:
        rows = values.T
        result = rows * self.bands[0]
        for d, first, end in self._spans:
            result[..., first:end] += rows[..., first - d : end - d] * self.bands[d, first:end]
        return np.asarray(result.T) if self.carry is None else recursion(self.carry, result.T)

    def adjoint(self, values: Floats) -> Floats:
        rows = (values if self.carry is None else recursion(self.carry, values, backward=True)).T
        result = rows * self.bands[0]
        for d, first, end in self._spans:
            result[..., first - d : end - d] += rows[..., first:end] * self.bands[d, first:end]
        return np.asarray(result.T)

    def inverse(self, values: Floats) -> Floats:
        rest = np.array(values, dtype=np.float64)
        if self.carry is not None:
            rest[1:] -= (values[:-1].T * self.carry[1:]).T
        diagonals = np.array([np.roll(band, -d) for d, band in enumerate(self.bands)])
        return _solved(diagonals, rest, "N", "N")

    def geometric_norms(self, ratios: Floats) -> Floats:
        """The squared norms of filtered columns, sets × rows, from `ratios` of the same shape.

        A set's column j is 0 before row j and 1 there, and each later value is the one before
        times its row's ratio. Inside the bands it is filtered row by row. Beyond them the rest of
        its norm is a quadratic form in its value and its filtered value, summed from the end.
        """
        (width, n), carry = self.bands.shape, self.carry
        ratios = np.concatenate([np.zeros((len(ratios), 1)), ratios[:, 1:]], axis=1)
        banded = z = np.broadcast_to(self.bands[0], ratios.shape)
        norms = np.zeros(ratios.shape)
        for d in range(1, width):  # [:, j] is column j at row j + d
            norms[:, : n - d + 1] += z * z
            banded = banded[:, 1:] * ratios[:, 1 : n - d + 1] + self.bands[d, d:]
            z = banded if carry is None else banded + carry[d:] * z[:, :-1]
        ratios = ratios[:, : n - width + 1]

        def from_the_end(factors: Floats, terms: Floats) -> Floats:
            """[j] is the sum over i > j of terms[i], times the factors of rows j + 1 to i."""
            totals = recursion(factors.ravel(), terms.ravel(), backward=True).reshape(terms.shape)
            return np.concatenate([(totals * factors)[:, 1:], np.zeros((len(terms), 1))], axis=1)

        if carry is None:
            rest = z * z + from_the_end(ratios**2, banded**2)
        else:
            carry = carry[width - 1 :]
            echo = recursion(carry**2, np.ones(len(carry)), backward=True)
            mixed = from_the_end(ratios * carry, echo * banded)
            rest = z * (echo * z + 2 * mixed)
            rest += from_the_end(ratios**2, banded * (echo * banded + 2 * mixed))
        norms[:, : n - width + 1] += rest
        return norms
