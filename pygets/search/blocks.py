"""How candidates are cut into blocks that leave degrees of freedom."""

import math

import numpy as np

from pygets.core.arrays import Ints
from pygets.core.errors import PygetsError
from pygets.search.options import BlockOptions


def room_for_candidates(n: int, k: int) -> int:
    if n - k < 2:
        raise PygetsError(
            f"There are {n} rows and {k} regressors, which leaves no room for an indicator: that "
            f"needs at least {k + 2} rows. Use fewer regressors, or offer some of them as uis=."
        )
    return n - k - 1


def consecutive_blocks(m: int, n: int, k: int, options: BlockOptions) -> list[Ints]:
    """R's blocks for m candidates beside k kept regressors, made smaller if they would not fit."""
    count = options.count
    if count is None:
        spare = options.ratio_threshold * m - k
        by_ratio = m / spare if spare else m
        by_size = m / min(options.ratio_threshold * n, options.max_block_size)
        count = min(m, math.ceil(max(2, by_ratio, by_size)))
    size = min(math.ceil(m / count), room_for_candidates(n, k))
    members = np.arange(m)
    return [members[start : start + size] for start in range(0, m, size)]


def interleaved_blocks(members: Ints, n: int, k: int) -> list[Ints]:
    """Every second member, or every third, and so on, whichever first fits."""
    room = max(room_for_candidates(n, k) - (k == 0), 1)  # R counts no regressors as one
    count = max(2, math.ceil(len(members) / room))
    return [members[start::count] for start in range(count)]
