"""From keyword options to the frozen settings of an estimator and of a search."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pygets.core import options
from pygets.core.criteria import INFO_METHODS
from pygets.core.diagnostics import (
    DiagnosticRow,
    ar_check,
    arch_check,
    lag_and_level,
    normality_check,
    requested_checks,
)
from pygets.core.errors import PygetsError, suggestion
from pygets.core.estimate import Estimate, Estimator
from pygets.core.log_variance import OlsWithVariance
from pygets.core.ols import VCOV_TYPES, Ols
from pygets.core.parallel import check_n_jobs
from pygets.models.fitted import diagnostics_table
from pygets.models.user import UserDiagnostics, UserEstimator, UserGoodness, user_function
from pygets.models.variance import VarianceEquation
from pygets.search.options import SearchOptions


@dataclass(frozen=True, eq=False)
class Estimation:
    """How a mean equation is estimated, and which diagnostics its summary shows."""

    vcov_type: str = "ordinary"
    user_estimator: UserEstimator | None = None
    user_diagnostics: UserDiagnostics | None = None
    variance: VarianceEquation | None = None
    lags: tuple[int, int] = (1, 1)  # of the two Ljung-Box tests
    normality: bool = False

    def __post_init__(self) -> None:
        options.choice("vcov_type", self.vcov_type, VCOV_TYPES)
        if self.user_estimator and (self.variance or self.vcov_type != "ordinary"):
            raise PygetsError(
                "A user_estimator computes its own covariance and likelihood, so it cannot be "
                "combined with vcov_type or a variance equation. Leave those out."
            )

    @property
    def estimator(self) -> Estimator:
        if self.variance is not None:
            return OlsWithVariance(Ols(self.vcov_type), self.variance.model)
        return self.user_estimator or Ols(self.vcov_type)

    def search_options(self, given: Mapping[str, Any]) -> SearchOptions:
        """The search among a public function's arguments, with this estimator."""
        chosen = search_keywords(given) | {"user_diagnostics": self.user_diagnostics}
        return search_options(self.estimator, self.lags, **chosen)

    def showing(self, ar: object, arch: object, normality: object) -> "Estimation":
        """A selected model's summary shows the diagnostics that its search used."""
        ar_test = lag_and_level("ar_ljungb", ar, self.lags[0])
        arch_test = lag_and_level("arch_ljungb", arch, self.lags[1])
        lags = (
            ar_test[0] if ar_test else self.lags[0],
            arch_test[0] if arch_test else self.lags[1],
        )
        return replace(self, lags=lags, normality=bool(normality))

    def diagnostics(self, estimate: Estimate) -> pd.DataFrame:
        checks = [ar_check(self.lags[0]), arch_check(self.lags[1])]
        checks += [normality_check()] * self.normality
        rows: list[DiagnosticRow] = []
        if estimate.std_resid is not None:
            rows += [check.row(estimate.std_resid) for check in checks]
        if self.user_diagnostics is not None:
            rows += self.user_diagnostics.rows(estimate)
        return diagnostics_table(rows)


def read_estimator(value: Any) -> UserEstimator | None:
    return None if value is None else UserEstimator(user_function("user_estimator", value))


def search_options(
    estimator: Estimator,
    default_lags: tuple[int, int] = (1, 1),
    *,
    t_pval: object,
    wald_pval: object = None,
    do_pet: object,
    ar_ljungb: object = None,
    arch_ljungb: object = None,
    normality_jarqueb: object = None,
    user_diagnostics: Any = None,
    info_method: object = "sc",
    gof_function: Any = None,
    gof_method: object = "min",
    include_gum: object,
    include_1cut: object,
    include_empty: object = False,
    max_paths: object = None,
    max_regs: object = None,
    tol: object = 1e-7,
    n_jobs: object = 1,
) -> SearchOptions:
    """Check the options that all searches share. R's defaults differ for those that have none."""
    level = options.probability("t_pval", t_pval)
    wald = level if wald_pval is None else options.probability("wald_pval", wald_pval)
    gof = (
        None if gof_function is None else UserGoodness(user_function("gof_function", gof_function))
    )
    maximise = options.choice("gof_method", gof_method or "min", ("min", "max")) == "max"
    if maximise and gof is None:
        raise PygetsError(
            'gof_method="max" would pick the model with the worst information criterion. Pass a '
            "gof_function to maximise, or leave gof_method out."
        )
    return SearchOptions(
        level,
        wald if options.flag("do_pet", do_pet) else None,
        requested_checks(ar_ljungb, arch_ljungb, normality_jarqueb, default_lags),
        options.choice("info_method", info_method, INFO_METHODS),
        options.flag("include_gum", include_gum),
        options.flag("include_1cut", include_1cut),
        options.flag("include_empty", include_empty),
        None if max_paths is None else options.count("max_paths", max_paths),
        None if max_regs is None else options.count("max_regs", max_regs),
        options.probability("tol", tol),
        estimator,
        UserDiagnostics.read(user_diagnostics),
        gof,
        maximise,
        check_n_jobs(n_jobs),
    )


_SEARCH_KEYWORDS = inspect.getfullargspec(search_options).kwonlyargs


def search_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a public function's arguments that `search_options` takes."""
    return {name: given[name] for name in _SEARCH_KEYWORDS if name in given}


def block_positions(block: object) -> list[int]:
    """One block's positions from 1, as positions from 0 without repeats."""
    items = options.as_list(block)
    return list(dict.fromkeys(options.count("Each position in blocks", j) - 1 for j in items))


def keep_positions(keep: object, names: Sequence[str]) -> list[int]:
    """Names, or R's positions from 1, as positions from 0."""
    positions = set()
    for item in options.as_list(keep):
        if isinstance(item, str):
            if item not in names:
                hint = suggestion(item, names)
                raise PygetsError(f"keep has {item!r}, which is not in the model.{hint}")
            positions.add(list(names).index(item))
        elif (number := options.count("A position in keep, counted from 1,", item)) > len(names):
            raise PygetsError(
                f"keep has position {number}, and the model has {len(names)} regressors. Give "
                "names, or positions counted from 1."
            )
        else:
            positions.add(number - 1)
    return sorted(positions)


def qstat_lags(value: object) -> tuple[int, int]:
    lags = [options.count("Each lag in qstat_options", item) for item in options.as_list(value)]
    if len(lags) != 2:
        raise PygetsError(f"qstat_options must be an AR lag and an ARCH lag, not {value!r}.")
    return lags[0], lags[1]
