"""The subcommands: the library call behind each, and the parts of its result that are exported."""

import dataclasses
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import pygets
from pygets.cli.flags import FLAGS, PANEL_FLAGS, SYSTEM_FLAGS, VECM_FLAGS, Flag
from pygets.cli.reports import (
    REPORTS,
    SYSTEM_REPORTS,
    Fields,
    Report,
    attributes,
    estimates,
    relations,
    rows,
)

_GENERAL_MODEL = (
    "mc", "ar", "ewma", "vc", "arch", "asym", "log_ewma", "missing", "formula_engine", "tol",
    "weights",
)  # fmt: skip
_SERIES_REPORTS = (
    "misspecification",
    "long_run",
    "wald_test",
    "predict",
    "evaluate",
    "backtest",
    "monitor",
)


@dataclass(frozen=True)
class Step:
    """A library function, and the options that it may be given."""

    function: Callable[..., Any]
    allowed: Collection[str] = tuple(FLAGS)

    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.function).parameters
        return {name: parameters[name].default for name in self.allowed if name in parameters}


@dataclass(frozen=True)
class Command:
    purpose: str
    example: str
    steps: tuple[Step, ...]  # each takes the result of the one before it
    fields: Callable[[Any], Fields]
    table: str  # the field that --csv writes
    takes_formula: bool = True
    reports: tuple[str, ...] = ()
    own_flags: Mapping[str, Flag] = dataclasses.field(default_factory=dict)
    own_reports: Mapping[str, Report] = dataclasses.field(default_factory=dict)

    @property
    def offered(self) -> dict[str, Report]:
        return {name: REPORTS[name] for name in self.reports} | dict(self.own_reports)

    def report_options(self) -> list[str]:
        options = (
            each for name, report in self.offered.items() for each in (name, *report.options)
        )
        return list(dict.fromkeys(options))

    def defaults(self) -> dict[str, Any]:
        """The options on offer, with the library's defaults."""
        known = {name: value for step in self.steps for name, value in step.defaults().items()}
        return {name: known[name] for name in FLAGS if name in known}

    def fit(self, formula: str | None, data: pd.DataFrame, given: dict[str, Any]) -> Any:
        inputs: list[Any] = [formula, data] if self.takes_formula else [data]
        for step in self.steps:
            options = {name: given[name] for name in step.defaults() if name in given}
            # Alone, the flag only prints the tests. With a level it binds the search as well.
            level = given.get("misspecification", True)
            if level is not True and step is self.steps[-1]:
                if "misspecification" not in inspect.signature(step.function).parameters:
                    raise pygets.PygetsError("--misspecification takes no level here.")
                options["misspecification"] = level
            inputs = [step.function(*inputs, **options)]
        return inputs[0]


def _saturated(
    fit: pygets.ArxResult, *, saturate: float | None = None, errors: Any = None
) -> pygets.ArxResult:
    if saturate is not None and not 0 < saturate < 1:
        raise pygets.PygetsError(f"--saturate must be a level between 0 and 1, not {saturate:g}.")
    if saturate is None and errors is not None:
        raise pygets.PygetsError("--errors is an option of --saturate. Add that, or leave it out.")
    return fit if saturate is None else fit.isat(iis=True, sis=True, t_pval=saturate, errors=errors)


def _testing(test: Callable[..., Any]) -> tuple[Step, ...]:
    """Fit the equation, saturate it if asked, and test that fit."""
    equation = ("mc", "ar", "missing", "formula_engine", "weights")
    others = [name for name in FLAGS if name not in equation]
    return Step(pygets.arx, equation), Step(_saturated), Step(test, others)


def _model_fields(fit: pygets.ArxResult | pygets.PanelResult) -> Fields:
    return attributes(fit, "nobs", "llf", "sigma", "rsquared") | {
        "mean_results": rows(fit.mean_results, "name"),
        "diagnostics": rows(fit.diagnostics, "test"),
    }


def _isat_fields(fit: pygets.IsatResult) -> Fields:
    indicators = rows(fit.indicators, "name")
    errors = {
        "ar": rows(fit.errors.ar.to_frame(), "lag"),
        "ma": rows(fit.errors.ma.to_frame(), "lag"),
        "variance_dates": fit.errors.variance_dates,
    }
    return _model_fields(fit) | {
        "indicators": indicators,
        "break_dates": fit.break_dates,
        "errors": errors,
    }


def _panel_fields(fit: pygets.PanelResult) -> Fields:
    errors = {
        "ar": rows(fit.errors.ar.to_frame("coef"), "lag"),
        "sigma": rows(fit.errors.sigma.to_frame(), "unit"),
    }
    return _model_fields(fit) | {
        "indicators": rows(fit.indicators, "name"),
        "effects": rows(fit.effects.to_frame(), ["kind", "label"]),
        "errors": errors,
    }


def _arx_fields(fit: pygets.ArxResult) -> Fields:
    return _model_fields(fit) | {"variance_results": rows(fit.variance_results, "name")}


def _getsm_fields(fit: pygets.GetsResult) -> Fields:
    return _arx_fields(fit) | {"terminals": fit.terminals}


def _test_fields(result: Any, label: str) -> Fields:
    tests = rows(result.tests, label)
    return attributes(result, "statistic", "pvalue", "reason") | {"tests": tests}


def _sexo_fields(result: pygets.SexoResult) -> Fields:
    diagnostics = {"diagnostics": rows(result.diagnostics, ["model", "variable"])}
    return attributes(result, "nobs", "cobreaking") | _test_fields(result, "test") | diagnostics


def _supwald_fields(result: pygets.SupWaldResult) -> Fields:
    headline = attributes(result, "nobs", "test", "break_date", "new_regime_date")
    critical = rows(result.critical_values.to_frame("value"), "level")
    return headline | _test_fields(result, "test") | {"critical_values": critical}


def _breakpoints_fields(result: pygets.BreakpointsResult) -> Fields:
    estimates = [
        {"regime": regime, "name": name, "coef": coef, "std_error": error}
        for (regime, coefs), errors in zip(result.params.iterrows(), result.bse.values, strict=True)
        for (name, coef), error in zip(coefs.items(), errors, strict=True)
    ]
    return attributes(result, "nobs", "break_dates", "new_regime_dates") | {
        "breaks": rows(result.conf_int(), "break"),
        "coefficients": estimates,
        "criteria": rows(pd.DataFrame({"rss": result.rss, "bic": result.bic}), "breaks"),
    }


def _system_fields(system: pygets.VecmResult) -> Fields:
    return attributes(system, "nobs", "variables", "k_ar_diff", "rank", "deterministic", "llf") | {
        "relations": relations(system),
        "coefficients": estimates(system.params, system.bse, ["equation", "name"]),
        "indicators": rows(system.indicators, "name"),
        "trace": rows(system.trace, "rank"),
        "misspecification": rows(system.misspecification(), "test"),
    }


def _vecm_fields(result: pygets.VecmBreaksResult) -> Fields:
    headline = attributes(result, "nobs", "variables", "break_date", "new_regime_date")
    more: Fields = {"null_llf": result.null.llf, "embedding": dataclasses.asdict(result.embedding)}
    more |= attributes(result, "k_ar_diff", "seasons", "exog", "bootstrap")
    more["diagnostics"] = rows(result.diagnostics, "test")
    return headline | _test_fields(result, "scenario") | more


COMMANDS = {
    "isat": Command(
        "find outliers and breaks by indicator saturation",
        'pygets isat nile.csv "flow ~ 1" --iis --sis --t-pval 0.005 --plot nile.png',
        (Step(pygets.isat),),
        _isat_fields,
        "mean_results",
        reports=("inference", "adjusted", *_SERIES_REPORTS),
    ),
    "panel": Command(
        "find which units of a panel broke, and when",
        'pygets panel grunfeld.csv "log(invest) ~ log(value)" --index firm year '
        "--fesis --errors auto",
        (Step(pygets.isatpanel),),
        _panel_fields,
        "indicators",
        reports=(
            "inference",
            "wald_test",
            "robust_results",
            "break_uncertainty",
            "counterfactual",
            "break_effects",
            "attribute",
            "robustness",
        ),
        own_flags=PANEL_FLAGS,
    ),
    "arx": Command(
        "fit one model, with no selection",
        'pygets arx danish_money.csv "lrm ~ L(lry, 0:1) + ibo" --ar 1:2 --long-run',
        (Step(pygets.arx),),
        _arx_fields,
        "mean_results",
        reports=_SERIES_REPORTS,
    ),
    "getsm": Command(
        "select regressors from a general model",
        'pygets getsm nile.csv "flow ~ 1" --ar 1:4 --keep mconst --latex nile.tex',
        (
            Step(pygets.arx, _GENERAL_MODEL),
            Step(pygets.getsm, [name for name in FLAGS if name != "weights"]),
        ),
        _getsm_fields,
        "mean_results",
        reports=_SERIES_REPORTS,
    ),
    "sexo": Command(
        "test the regressors for super exogeneity",
        'pygets sexo danish_money.csv "d(lrm) ~ d(lry) + d(ibo)" --ar 1:2 --saturate 0.005',
        _testing(pygets.sexo_test),
        _sexo_fields,
        "tests",
    ),
    "supwald": Command(
        "test for one break in mean or variance at an unknown date",
        'pygets supwald nile.csv "flow ~ 1" --ar 1 --test UM --csv tests.csv',
        _testing(pygets.supwald),
        _supwald_fields,
        "tests",
    ),
    "breakpoints": Command(
        "date and count several breaks",
        'pygets breakpoints nile.csv "flow ~ 1" --max-breaks 3 --tests --json breaks.json',
        _testing(pygets.breakpoints),
        _breakpoints_fields,
        "breaks",
        reports=("tests", "conf_int"),
    ),
    "system": Command(
        "fit a cointegrated system, and select its lags, rank, outliers and shifts",
        "pygets system danish_money.csv --variables lrm lry ibo ide --seasons 4 --rank 1 "
        '--test "beta[lrm] = -beta[lry]"',
        (Step(pygets.vecm),),
        _system_fields,
        "coefficients",
        takes_formula=False,
        own_flags=SYSTEM_FLAGS,
        own_reports=SYSTEM_REPORTS,
    ),
    "vecm": Command(
        "test break dates in a cointegrated system",
        "pygets vecm danish_money.csv --variables lrm lry ibo ide --seasons 4 "
        "--scenarios 1979Q1 1982Q4 --n-boot 199 --seed 1",
        (Step(pygets.vecm_breaks),),
        _vecm_fields,
        "tests",
        takes_formula=False,
        own_flags=VECM_FLAGS,
    ),
}
