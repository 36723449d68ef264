"""The options that only `isat` has: its kind of search, and its blocks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.errors import PygetsError, listing
from pygets.models.isat_search import Plan
from pygets.models.settings import block_positions
from pygets.search.candidates import Pool
from pygets.search.options import BlockOptions, SearchOptions

_PATH_OPTIONS = (
    "blocks", "do_pet", "ar_ljungb", "arch_ljungb", "normality_jarqueb", "gof_function",
    "include_1cut", "include_empty", "max_paths", "max_regs",
)  # fmt: skip


def read_plan(given: Mapping[str, Any], settings: SearchOptions, pool: Pool) -> Plan:
    method = options.choice("search", given["search"], ("multi-path", "split-half"))
    if method == "split-half":
        unused = [
            name for name in _PATH_OPTIONS if all(given[name] is not v for v in (None, False))
        ]
        unused += ["user_diagnostics"] * (settings.user_check is not None)
        if unused:
            raise PygetsError(
                f'search="split-half" has no blocks, paths or diagnostics. Leave out '
                f'{listing(unused)}, or use search="multi-path".'
            )
        if not pool.sets:
            raise PygetsError('search="split-half" needs candidates. Set iis=True or sis=True.')
    blocks = given["blocks"]
    explicit = not (blocks is None or np.isscalar(blocks))
    layout = BlockOptions(
        None if explicit or blocks is None else options.count("blocks", blocks),
        _explicit_blocks(blocks, pool) if explicit else None,
        options.number("ratio_threshold", given["ratio_threshold"], 0),
        options.count("max_block_size", given["max_block_size"]),
        options.flag("additional_block_search", given["additional_block_search"]),
    )
    return Plan(layout, method, options.flag("refine", given["refine"]))


def _explicit_blocks(blocks: Any, pool: Pool) -> tuple[tuple[tuple[int, ...], ...], ...]:
    by_set = options.as_list(blocks.values() if isinstance(blocks, Mapping) else blocks)
    if len(pool.sets) == 1 and all(np.isscalar(j) for b in by_set for j in options.as_list(b)):
        by_set = [by_set]  # one set's blocks need no outer list
    if len(by_set) != len(pool.sets):
        kinds = listing(candidates.kind for candidates in pool.sets)
        raise PygetsError(
            f"blocks must be a number, or hold one list of blocks for each set of candidates "
            f"({kinds}), such as [[range(1, 31), range(31, 61)], ...]."
        )
    result = []
    for candidates, listed in zip(pool.sets, by_set, strict=True):
        members = tuple(tuple(block_positions(block)) for block in options.as_list(listed))
        if not members or not all(members) or max(map(max, members)) >= len(candidates):
            raise PygetsError(
                f"Each block of {candidates.kind} in blocks must list positions from 1 to "
                f"{len(candidates)}."
            )
        result.append(members)
    return tuple(result)
