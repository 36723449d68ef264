"""From the keyword options that all searches share to their frozen settings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pygets.core import options
from pygets.core.battery import Battery, BatteryCheck
from pygets.core.diagnostics import (
    requested_checks,
)
from pygets.core.errors import PygetsError, suggestion
from pygets.core.estimate import INFO_METHODS, Estimator, Support, supports
from pygets.core.parallel import check_n_jobs
from pygets.regression.user_functions import UserDiagnostics, UserGoodness, user_function
from pygets.search.options import SearchOptions

_BATTERY_LEVEL = 0.01  # five tests at this level reject a sound model about 5% of the time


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
    maximise = options.abbreviated("gof_method", gof_method or "min", ("min", "max")) == "max"
    if maximise and gof is None:
        raise PygetsError(
            'gof_method="max" would pick the model with the worst information criterion. Pass a '
            "gof_function to maximise, or leave gof_method out."
        )
    return SearchOptions(
        level,
        wald if options.flag("do_pet", do_pet) else None,
        requested_checks(ar_ljungb, arch_ljungb, normality_jarqueb, default_lags),
        options.abbreviated("info_method", info_method, INFO_METHODS),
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


def held_to_battery(settings: SearchOptions, level: object, battery: Battery) -> SearchOptions:
    """The search in which every model must also pass the misspecification tests, if asked."""
    if level is None or level is False:
        return settings
    if not supports(settings.estimator, Support.LEAST_SQUARES):
        raise PygetsError("misspecification tests least squares. Leave out it or user_estimator.")
    level = _BATTERY_LEVEL if level is True else options.probability("misspecification", level)
    return replace(settings, user_check=BatteryCheck(battery, level, settings.user_check))


def block_positions(block: object) -> list[int]:
    """One block's positions from 1, as positions from 0 without repeats."""
    items = options.as_list(block)
    return list(dict.fromkeys(options.count("Each position in blocks", j) - 1 for j in items))


def keep_positions(keep: object, names: Sequence[str], option: str = "keep") -> list[int]:
    """Names, or R's positions from 1, as positions from 0."""
    positions = set()
    for item in options.as_list(keep):
        if isinstance(item, str):
            if item not in names:
                hint = suggestion(item, names)
                raise PygetsError(f"{option} has {item!r}, which is not in the model.{hint}")
            positions.add(list(names).index(item))
        elif (number := options.count(f"A position in {option}, counted from 1,", item)) > len(
            names
        ):
            raise PygetsError(
                f"{option} has position {number}, and the model has {len(names)} regressors. Give "
                "names, or positions counted from 1."
            )
        else:
            positions.add(number - 1)
    return sorted(positions)
