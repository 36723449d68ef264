"""`gets_fun`: the multi-path search on a bare matrix, under any estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from pygets.core.aliases import (
    Data,
    Fit,
    LagAndLevel,
    Settings,
    Terms,
    UserFunction,
    Values,
)
from pygets.core.arrays import Floats
from pygets.core.estimate import Estimate, Estimator
from pygets.core.ols import Ols
from pygets.core.options import Arguments
from pygets.core.pickling import reduce_with_functions
from pygets.core.public import public
from pygets.inputs.matrices import Matrix, labels_of, require_independent, require_spare_rows
from pygets.regression.bare_fit import EquationResult
from pygets.regression.estimation import read_estimator
from pygets.regression.user_functions import read_fit
from pygets.report.summary import Block, Printable, Summary
from pygets.report.tables import table
from pygets.search.options import SearchOptions
from pygets.selection.options import keep_positions, search_options
from pygets.selection.record import Record, Selected, select


@dataclass(frozen=True, eq=False, repr=False)
class GetsFunResult(Printable, Selected):
    """What `gets_fun` selected, with the search's paths and terminals.

    References
    ----------
    Sucarrat (2020), The R Journal 12(2).

    Examples
    --------
    >>> from pygets import datasets, gets_fun, regressors_mean
    >>> data = regressors_mean(datasets.load("nile"), mc=True, ar=[1, 2, 3])
    >>> result = gets_fun(data["flow"], data.drop(columns="flow"))
    >>> result.positions, result.best_terminal, result.fit.nobs
    ([0, 1], 'spec 1', 97)
    """

    _record: Record
    fit: EquationResult
    """The selected model, estimated."""
    notes: tuple[str, ...]
    """The warnings that the summary repeats."""

    @property
    def specific_spec(self) -> list[str]:
        """The names of the retained regressors."""
        return [self._record.names[j] for j in self.positions]

    @property
    def positions(self) -> list[int]:
        """Their columns counted from 0, to index the columns of `x` with."""
        return list(self._record.selection.columns)

    @property
    def best_terminal(self) -> str:
        """The winner's row label in `terminals_results`."""
        return str(self.terminals_results.index[self._record.selection.best])

    @public
    def summary(self) -> Summary:
        """The terminals and the selected model.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        blocks: list[Block] = [table("Terminal models", self.terminals_results)]
        heading = f"Selected model, {self.best_terminal}"
        estimates = table(heading, self.fit.mean_results, stars=True)
        blocks.append(estimates if self.positions else f"{heading}: no regressors")
        return Summary("", blocks, self.notes)

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_with_functions(self)


@public
def gets_fun(
    y: Values,
    x: Data,
    *,
    untransformed_residuals: Values | None = None,
    user_estimator: UserFunction | None = None,
    gum_result: Fit | Settings | None = None,
    t_pval: float = 0.05,
    wald_pval: float | None = None,
    do_pet: bool = True,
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
    tol: float = 1e-7,
    max_regs: int | None = None,
    print_searchinfo: bool = False,
    turbo: bool = False,
    lapack: bool = False,
    alarm: bool = False,
) -> GetsFunResult:
    """Select among the columns of a matrix, by least squares or by your own estimator.

    It is the search of `getsm`, with the diagnostics and the 1-cut off by default.

    Parameters
    ----------
    y
        The response. With a `user_estimator` it may have several columns.
    x
        All the regressors. No constant is added.
    user_estimator
        A function of `(y, x)`, or of `(y, x, names)`, that returns a statsmodels result, one of
        `ols` or `gmm`, or a dict with "coefficients", "vcov" and "logl". For further arguments pass
        a dict, such as `{"name": gmm, "z": instruments}`.
    untransformed_residuals
        Accepted from R scripts, with no effect.
    gum_result
        The fit on all of `x`, if you have it already.
    t_pval, wald_pval, do_pet, ar_ljungb, arch_ljungb, normality_jarqueb, user_diagnostics
    info_method, gof_function, gof_method, include_gum, include_1cut, include_empty, max_paths
    tol
        A column with less than this share of its norm outside the earlier ones is refused.
    keep, max_regs, print_searchinfo, turbo, lapack, alarm

    Returns
    -------
    GetsFunResult
        The selected columns and their fit, with the paths and terminals.

    References
    ----------
    Sucarrat (2020), "User-specified general-to-specific and indicator saturation methods", The R
    Journal 12(2).

    Examples
    --------
    >>> from pygets import datasets, gets_fun, regressors_mean
    >>> data = regressors_mean(datasets.load("nile"), mc=True, ar=[1, 2, 3])
    >>> gets_fun(data["flow"], data.drop(columns="flow"), t_pval=0.01).specific_spec
    ['mconst', 'ar1']
    """
    arguments = Arguments(locals())
    response = Matrix.read(y, "y")
    matrix = Matrix.read(x, "x", response)
    settings = arguments.pass_to(
        search_options,
        read_estimator(user_estimator, tuple(matrix.names)) or Ols(),
    )
    values = response_values(response, settings)
    k, least_squares = len(matrix.names), user_estimator is None
    require_spare_rows(matrix.values, "Use blocks_fun, which searches in blocks.")
    if least_squares:
        require_independent(matrix.values, matrix.names, settings.tol, "Use dropvar(x).")
    if gum_result is not None:
        known = read_fit(gum_result, values, k, "gum_result")
        settings = replace(settings, estimator=_KnownGeneralModel(known, settings))
    kept = keep_positions(keep, matrix.names)
    record, notes = select(values, matrix.values, matrix.names, kept, settings)
    record.show(print_searchinfo)
    columns = list(record.selection.columns)
    fit = EquationResult(
        replace(settings.fit(values, matrix.values, columns), source=None),
        "Ordinary Least Squares (OLS)" if least_squares else "User defined",
        [matrix.names[j] for j in columns],
        labels_of(response, matrix),
    )
    return GetsFunResult(record, fit, notes)


def response_values(response: Matrix, settings: SearchOptions) -> Floats:
    several = response.values.shape[1] > 1 and not isinstance(settings.estimator, Ols)
    return response.values if several else response.vector("y")


@dataclass(frozen=True, eq=False)
class _KnownGeneralModel:
    general: Estimate
    settings: SearchOptions

    def on_columns(self, columns: Sequence[int]) -> Estimator:
        whole = len(columns) == len(self.general.params)
        return self if whole else self.settings.on_columns(columns).estimator

    def __call__(self, y: Floats, x: Floats) -> Estimate:
        return self.general
