"""The settings of a search, checked once and passed on as one object."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from pygets.core.arrays import Floats
from pygets.core.diagnostics import Check, pass_all
from pygets.core.errors import PygetsError
from pygets.core.estimate import Estimate, Estimator, Support, information_criterion, supports
from pygets.core.ols import DEFAULT_TOL, Ols, absorbed_by
from pygets.search.selection import Terminal

# Takes the arguments of `general.walk_by_refits`, and returns the same paths and terminals.
Walker: TypeAlias = Callable[..., tuple[list[tuple[int, ...]], list[Terminal]]]


@dataclass(frozen=True)
class SearchOptions:
    """One multi-path search. The defaults are those of `isat`."""

    t_pval: float = 0.001
    wald_pval: float | None = None  # None for no parsimonious encompassing test (PET)
    checks: tuple[Check, ...] = ()
    info_method: str = "sc"
    include_gum: bool = True
    include_1cut: bool = False
    include_empty: bool = False
    max_paths: int | None = None
    max_regs: int | None = None
    tol: float = DEFAULT_TOL
    estimator: Estimator = Ols()  # noqa: RUF009 (frozen, so sharing it is safe)
    user_check: Callable[[Estimate], bool] | None = None
    gof: Callable[[Estimate], float] | None = None
    maximise: bool = False
    n_jobs: int | None = 1
    undecided_first: bool = False  # R's column order along a path, which its larch depends on
    walker: Walker | None = None  # an estimator's own quick way along the paths

    def on_columns(self, columns: Sequence[int]) -> "SearchOptions":
        """For a matrix of these of the columns. A user's estimator is told which they are."""
        narrowed = getattr(self.estimator, "on_columns", None)
        return self if narrowed is None else replace(self, estimator=narrowed(columns))

    def fit(self, y: Floats, x: Floats, columns: Sequence[int]) -> Estimate:
        return self.on_columns(columns).estimator(y, x[:, list(columns)])

    @property
    def has_diagnostics(self) -> bool:
        return bool(self.checks) or self.user_check is not None

    def passes(self, estimate: Estimate) -> bool:
        if self.checks:
            if estimate.std_resid is None:
                raise PygetsError(
                    'The diagnostics need residuals. Return "residuals" from the estimator, or '
                    "set ar_ljungb, arch_ljungb and normality_jarqueb to None."
                )
            if not pass_all(self.checks, estimate.std_resid):
                return False
        return self.user_check is None or self.user_check(estimate)

    def goodness(self, estimate: Estimate) -> float:
        if self.gof is not None:
            return self.gof(estimate)
        k = len(estimate.params) + absorbed_by(self.estimator)
        return float(information_criterion(self.info_method, estimate.llf, estimate.nobs, k))

    def allows_updates(self, free: int) -> bool:
        """Whether paths over this many free columns can be walked without refitting."""
        unlimited = self.max_regs is None or self.max_regs > 2 * free
        return (
            supports(self.estimator, Support.UPDATING)
            and not (self.user_check or self.gof)
            and unlimited
        )


@dataclass(frozen=True)
class BlockOptions:
    """How saturation cuts its candidates into blocks. Explicit blocks count from 0."""

    count: int | None = None
    explicit: tuple[tuple[tuple[int, ...], ...], ...] | None = None  # by set, then by block
    ratio_threshold: float = 0.8
    max_block_size: int = 30
    additional_block_search: bool = True
