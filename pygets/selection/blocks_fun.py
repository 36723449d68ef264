"""`blocks_fun`: the block search on bare matrices, under any estimator."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pygets.core import options
from pygets.core.aliases import (
    Blocks,
    LagAndLevel,
    RegressorsLike,
    Terms,
    UserFunction,
    Values,
)
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, SelectionWarning, warn
from pygets.core.limits import CANDIDATE_REGRESSORS, GETSM_REGRESSORS, refuse_above
from pygets.core.ols import Ols, independent_columns
from pygets.core.options import Arguments
from pygets.core.parallel import parallel_map
from pygets.core.public import public
from pygets.inputs.matrices import Matrix, require_independent, require_spare_rows
from pygets.regression.estimation import read_estimator
from pygets.regression.user_functions import UserEstimator
from pygets.report.summary import Fields, Printable, Summary
from pygets.search.multipath import search
from pygets.search.options import BlockOptions, SearchOptions
from pygets.search.saturation import consecutive_blocks
from pygets.selection.gets_fun import response_values
from pygets.selection.options import block_positions, keep_positions, search_options


@dataclass(frozen=True)
class _MatrixSelection:
    name: str
    columns: tuple[str, ...]
    blocks: Sequence[Sequence[int]]
    retained: Sequence[int]


@dataclass(frozen=True, eq=False, repr=False)
class BlocksFunResult(Printable):
    """What `blocks_fun` retained from each matrix. A lone matrix is called "x".

    References
    ----------
    Sucarrat (2020), The R Journal 12(2).

    Examples
    --------
    >>> from pygets import blocks_fun, datasets, regressors_mean, sim
    >>> nile = datasets.load("nile")
    >>> data = regressors_mean(nile, mc=True, mxreg=sim(nile))
    >>> result = blocks_fun(data["flow"], data.drop(columns="flow"), keep="mconst")
    >>> result.positions, len(result.blocks["x"])
    ({'x': [0, 28]}, 4)
    """

    _outcomes: tuple[_MatrixSelection, ...]
    notes: tuple[str, ...]
    """The warnings that the summary repeats."""

    @property
    def specific_spec(self) -> dict[str, list[str]]:
        """The names of each matrix's retained regressors."""
        return {each.name: [each.columns[j] for j in each.retained] for each in self._outcomes}

    @property
    def positions(self) -> dict[str, list[int]]:
        """Their columns counted from 0, to index the columns of each matrix with."""
        return {each.name: list(each.retained) for each in self._outcomes}

    @property
    def blocks(self) -> dict[str, list[list[int]]]:
        """The blocks searched, with their kept columns, counted from 1 as `blocks=` counts."""
        return {each.name: [[j + 1 for j in b] for b in each.blocks] for each in self._outcomes}

    @public
    def summary(self) -> Summary:
        """The size of each search, and what it retained.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        lines = [
            Fields(
                (
                    (each.name, f"{len(each.columns)} regressors in {len(each.blocks)} blocks"),
                    ("Retained", ", ".join(self.specific_spec[each.name]) or "none"),
                )
            )
            for each in self._outcomes
        ]
        return Summary("", lines, self.notes)


@public
def blocks_fun(
    y: Values,
    x: RegressorsLike,
    *,
    untransformed_residuals: Values | None = None,
    blocks: Blocks | None = None,
    no_of_blocks: int | None = None,
    max_block_size: int = 30,
    ratio_threshold: float = 0.8,
    gets_of_union: bool = True,
    force_invertibility: bool = False,
    user_estimator: UserFunction | None = None,
    t_pval: float = 0.001,
    wald_pval: float | None = None,
    do_pet: bool = False,
    ar_ljungb: LagAndLevel | None = None,
    arch_ljungb: LagAndLevel | None = None,
    normality_jarqueb: float | None = None,
    user_diagnostics: UserFunction | None = None,
    info_method: str = "sc",
    gof_function: UserFunction | None = None,
    gof_method: str = "min",
    keep: Terms | None = None,
    include_gum: bool = False,
    include_1cut: bool = False,
    include_empty: bool = False,
    max_paths: int | None = None,
    n_jobs: int | None = 1,
    tol: float = 1e-7,
    max_regs: int | None = None,
    print_searchinfo: bool = False,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> BlocksFunResult:
    """Select among more regressors than rows: search blocks of them, then the survivors.

    Parameters
    ----------
    y
        The response. With a `user_estimator` it may have several columns.
    x
        A matrix, or a list or dict of matrices. Each is searched on its own.
    keep
        Columns that join every block and always stay, by name or by position from 1. For several
        matrices give a list for each; a single list goes to the first.
    blocks
        For each matrix, a list of blocks that list positions from 1.
    no_of_blocks
        The number of blocks. By default it follows from the next two options.
    max_block_size
        The most columns in a block.
    ratio_threshold
        The most columns in a block, as a share of the rows.
    gets_of_union
        Whether the blocks' survivors are searched together, or just returned.
    force_invertibility
        Drop collinear columns before each search.
    user_estimator
        A function of `(y, x)`, or of `(y, x, names)`, that returns a statsmodels result, one of
        `ols` or `gmm`, or a dict with "coefficients", "vcov" and "logl". For further arguments pass
        a dict, such as `{"name": gmm, "z": instruments}`.
    untransformed_residuals
        Accepted from R scripts, with no effect.
    t_pval, wald_pval, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
    info_method, gof_function, gof_method, include_gum, include_1cut, include_empty, max_paths
    n_jobs, tol, max_regs, print_searchinfo, turbo, lapack, alarm

    Returns
    -------
    BlocksFunResult
        The columns that were kept from each matrix.

    References
    ----------
    Sucarrat (2020), "User-specified general-to-specific and indicator saturation methods", The R
    Journal 12(2).

    Examples
    --------
    >>> from pygets import blocks_fun, datasets, regressors_mean, sim
    >>> nile = datasets.load("nile")
    >>> data = regressors_mean(nile, mc=True, mxreg=sim(nile))
    >>> blocks_fun(data["flow"], data.drop(columns="flow"), keep="mconst").specific_spec
    {'x': ['mconst', 'sis1899']}
    """
    arguments = Arguments(locals())
    response = Matrix.read(y, "y")
    matrices = _matrices(x, response)
    settings = arguments.pass_to(search_options, read_estimator(user_estimator) or Ols())
    force = options.flag("force_invertibility", force_invertibility)
    searcher = _Searcher(response_values(response, settings), settings, force)
    again = options.flag("gets_of_union", gets_of_union)
    kept = _kept(keep, matrices)
    layouts = _layouts(matrices, kept, blocks, no_of_blocks, max_block_size, ratio_threshold)
    # As in R, a name that one matrix keeps is kept in every matrix's final search.
    kept_names = {matrix.names[j] for name, matrix in matrices.items() for j in kept[name]}
    outcomes, doubts = [], []
    for name, matrix in matrices.items():
        found = searcher.in_blocks(matrix, layouts[name], kept[name])
        if skipped := found.count(None):
            doubts.append(
                f"{skipped} of the {len(found)} blocks of {name} were skipped because their "
                "general model fails a diagnostic. Loosen the diagnostics, or keep more regressors."
            )
        union = list(dict.fromkeys(j for survivors in found for j in survivors or ()))
        if again and union:
            final = searcher(matrix, union, [j for j in union if matrix.names[j] in kept_names])
            if final is None:
                doubts.append(
                    f"The model of all survivors of {name} fails a diagnostic, so none of them "
                    "was deleted. Loosen the diagnostics, or keep more regressors."
                )
            union = union if final is None else final
        outcomes.append(_MatrixSelection(name, matrix.names, layouts[name], union))
    notes = tuple(warn(doubt, SelectionWarning) for doubt in doubts)
    result = BlocksFunResult(tuple(outcomes), notes)
    if options.flag("print_searchinfo", print_searchinfo):
        print(result)
    return result


@dataclass(frozen=True, eq=False)
class _Searcher:
    y: Floats
    settings: SearchOptions
    force_invertibility: bool

    def __call__(self, matrix: Matrix, columns: list[int], keep: list[int]) -> list[int] | None:
        """The columns that survive, or None if together they fail a diagnostic."""
        remedy, tol = (
            "Use smaller blocks, a smaller t_pval or gets_of_union=False.",
            self.settings.tol,
        )
        refuse_above(GETSM_REGRESSORS, len(columns), "regressors in one search", remedy)
        x = matrix.values[:, columns]
        if self.force_invertibility:
            independent = independent_columns(x, tol)
            columns, x = np.array(columns)[independent].tolist(), x[:, independent]
        require_spare_rows(x, remedy)
        names = [matrix.names[j] for j in columns]
        if isinstance(self.settings.estimator, Ols):
            require_independent(x, names, tol, "Set force_invertibility=True to drop such columns.")
        kept = [place for place, j in enumerate(columns) if j in keep]
        settings = self.settings
        if isinstance(settings.estimator, UserEstimator):
            named = replace(settings.estimator, names=tuple(names))
            settings = replace(settings, estimator=named)
        selection = search(self.y, x, kept, settings)
        return [columns[place] for place in selection.columns] if selection.terminals else None

    def in_blocks(
        self, matrix: Matrix, blocks: list[list[int]], keep: list[int]
    ) -> list[list[int] | None]:
        n_jobs = self.settings.n_jobs
        return parallel_map(lambda block: self(matrix, block, keep), blocks, n_jobs, "Blocks")


def _matrices(x: Any, response: Matrix) -> dict[str, Matrix]:
    parts: dict[str, Any] = {"x": x}
    if isinstance(x, Mapping) and any(np.ndim(part) == 2 for part in x.values()):
        parts = {str(name): part for name, part in x.items()}
    elif isinstance(x, list | tuple) and any(np.ndim(part) == 2 for part in x):
        parts = {f"X{i}": part for i, part in enumerate(x, 1)}
    matrices = {}
    for i, (name, part) in enumerate(parts.items(), 1):
        matrices[name] = matrix = Matrix.read(part, name, response, prefix=f"X{i}.xreg")
        refuse_above(CANDIDATE_REGRESSORS, len(matrix.names), "columns", "Screen them first.")
        if not matrix.names:
            raise PygetsError(f"{name} has no columns, so there is nothing to select. Add some.")
    return matrices


def _for_each(option: str, value: Any, names: Sequence[str]) -> dict[str, Any]:
    if isinstance(value, Mapping):
        options.reject_unknown(option, value, names)
        return {name: value.get(name) for name in names}
    items = options.as_list(value)
    if len(items) != len(names):
        raise PygetsError(f"{option} must hold one list for each of the {len(names)} matrices.")
    return dict(zip(names, items, strict=True))


def _kept(keep: Any, matrices: Mapping[str, Matrix]) -> dict[str, list[int]]:
    if not isinstance(keep, Mapping):
        keep = options.as_list(keep)
        keep = {next(iter(matrices)): keep} if all(map(np.isscalar, keep)) else keep
    given = _for_each("keep", keep, list(matrices))
    return {name: keep_positions(given[name], matrix.names) for name, matrix in matrices.items()}


def _layouts(
    matrices: Mapping[str, Matrix],
    kept: Mapping[str, list[int]],
    blocks: Any,
    no_of_blocks: object,
    max_block_size: object,
    ratio_threshold: object,
) -> dict[str, list[list[int]]]:
    ratio = options.number("ratio_threshold", ratio_threshold, 0)
    size = options.number("max_block_size", max_block_size, 0)
    count = None if no_of_blocks is None else options.count("no_of_blocks", no_of_blocks)
    if np.isscalar(blocks):
        raise PygetsError("blocks lists the blocks themselves. For their number, use no_of_blocks.")
    if blocks is not None and not isinstance(blocks, Mapping) and len(matrices) == 1:
        flat = all(np.isscalar(j) for block in blocks for j in options.as_list(block))
        blocks = [blocks] if flat else blocks  # one matrix's blocks need no outer list
    given = _for_each("blocks", {} if blocks is None else blocks, list(matrices))
    layouts = {}
    for name, matrix in matrices.items():
        n, m = matrix.values.shape
        if given[name] is None:
            # R carries the first matrix's count over to the others; here only while it suffices.
            needed = math.ceil(m / min(ratio * n, max(size, 1)))
            count = count or min(m, max(2, math.ceil(m / (ratio * m)), needed))
            layout = BlockOptions(count if no_of_blocks else max(count, needed))
            cuts = [cut.tolist() for cut in consecutive_blocks(m, n, len(kept[name]), layout)]
        else:
            cuts = [_block(block, matrix) for block in given[name]]
        layouts[name] = [sorted({*cut, *kept[name]}) if kept[name] else cut for cut in cuts]
    return layouts


def _block(block: object, matrix: Matrix) -> list[int]:
    positions = block_positions(block)
    if not positions or max(positions) >= len(matrix.names):
        raise PygetsError(f"Each block must list positions from 1 to {len(matrix.names)}.")
    return positions
