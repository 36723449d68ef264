"""A local search over all candidates, which starts where the block search ends."""

from collections.abc import Sequence

from pygets.core.arrays import Ints
from pygets.search.moves import LEAST_GAIN, Point, point_at
from pygets.search.saturation import Problem


def refine(problem: Problem, starts: Sequence[Ints]) -> Ints:
    """The best model that improving moves reach from any start. The first start wins ties."""
    seen: set[bytes] = set()
    best: Point | None = None
    for numbers in starts:
        point: Point | None = point_at(problem, numbers)
        assert point is not None
        if best is not None and not point.passes():
            continue
        while point is not None and (key := point.numbers.tobytes()) not in seen:
            seen.add(key)
            if best is None or point.objective < best.objective - LEAST_GAIN:
                best = point
            point = next((move for move in point.better() if move.passes()), None)
    assert best is not None
    return best.numbers
