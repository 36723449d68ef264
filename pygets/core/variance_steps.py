"""Steps in the variance of a series of innovations."""

import math
from itertools import pairwise

import numpy as np

from pygets.core.arrays import Floats, Ints

LEAST_LEVEL = 1e-8  # of the mean variance, so that a regime that stands still has a weight
_SHORTEST_REGIME, _MOST_REGIMES = 15, 10
_GRID = 60
_WILD = 16.0  # a square, in squared mean absolute values: about 3.2 standard deviations


def variance_steps(squares: Floats, counts: Floats, price: float) -> tuple[int, ...]:
    """The first rows of new regimes, which minimise Σ n(j)·ln σ²(j) plus `price` for each.

    `counts` is what each row adds to n(j). Heavy tails make variances differ more by chance, so
    they raise the price in proportion.
    """
    shortest = max(_SHORTEST_REGIME, math.ceil(len(squares) / _MOST_REGIMES))
    if len(squares) < 2 * shortest or not squares.any():
        return ()
    if not (rows := _Sums(squares, counts, shortest).partition(price)):
        return ()
    # One wild row must not make a regime.
    parts = np.split(squares, rows)
    for _ in range(3):
        parts = [np.minimum(part, _WILD * np.sqrt(part).mean() ** 2) for part in parts]
    squares, lengths = np.concatenate(parts), [len(part) for part in parts]
    standardised = squares / np.repeat(regime_variances(squares, counts, rows), lengths)
    excess = float(np.mean(standardised**2) / np.mean(standardised) ** 2 - 1) / 2
    return _Sums(squares, counts, shortest).partition(price * max(excess, 1))


def regime_variances(squares: Floats, counts: Floats, rows: tuple[int, ...]) -> Floats:
    sums, sizes = np.add.reduceat(squares, [0, *rows]), np.add.reduceat(counts, [0, *rows])
    return np.asarray(np.maximum(sums / np.maximum(sizes, 1e-9), LEAST_LEVEL * squares.mean()))


class _Sums:
    def __init__(self, squares: Floats, counts: Floats, shortest: int) -> None:
        self.squares = np.concatenate([[0], np.cumsum(squares / squares.mean())])
        self.counts = np.concatenate([[0], np.cumsum(counts)])
        self.n, self.shortest = len(squares), shortest
        self.grid = np.linspace(0, self.n, min(self.n, _GRID) + 1).round().astype(np.intp)
        self.costs = self.cost(self.grid[:, None], self.grid)

    def cost(self, start: Ints | int, end: Ints | int) -> Floats:
        size = np.maximum(self.counts[end] - self.counts[start], 1e-9)
        variance = np.maximum((self.squares[end] - self.squares[start]) / size, LEAST_LEVEL)
        allowed = (np.subtract(end, start) >= self.shortest) & (size > self.shortest / 3)
        return np.where(allowed, size * np.log(variance), np.inf)

    def partition(self, price: float) -> tuple[int, ...]:
        """Dynamic programming on a grid for each number of steps, then each date to the row."""
        totals, links = self.costs[0], list[Ints]()
        best, least = tuple[int, ...](), float(totals[-1])
        for steps in range(1, min(_MOST_REGIMES, self.n // self.shortest)):
            options = totals[:, None] + self.costs
            links.append(options.argmin(axis=0))
            totals = options.min(axis=0)
            if totals[-1] + steps * price < least + price / 2:  # the grid costs a little
                places = [len(self.grid) - 1]
                for link in reversed(links):
                    places.insert(0, int(link[places[0]]))
                edges = self._polished([0, *self.grid[places].tolist()])
                value = sum(float(self.cost(*ends)) for ends in pairwise(edges)) + steps * price
                if value < least:
                    best, least = tuple(edges[1:-1]), value
        return best

    def _polished(self, edges: list[int]) -> list[int]:
        for j in [*range(1, len(edges) - 1), *range(len(edges) - 3, 0, -1)]:
            rows = np.arange(edges[j - 1] + self.shortest, edges[j + 1] - self.shortest + 1)
            costs = self.cost(edges[j - 1], rows) + self.cost(rows, edges[j + 1])
            edges[j] = int(rows[costs.argmin()])
        return edges
