"""What can be asked of a fitted model: further tests, intervals and forecasts."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

import pygets
from pygets.cli.flags import spelt
from pygets.report.summary import Summary
from pygets.report.tables import table

Fields = dict[str, Any]
Given = Mapping[str, Any]
Finding = tuple[Summary, Fields]


@dataclass(frozen=True)
class Report:
    """`make` takes the fit, the value of the report's own flag, and its other options."""

    make: Callable[..., Finding]
    options: tuple[str, ...] = ()
    shared: tuple[str, ...] = ()  # options of the fit that it takes too


def rows(table: pd.DataFrame, label: str | list[str]) -> pd.DataFrame:
    """The table with its index as the first columns."""
    return table.rename_axis(label).reset_index()


def attributes(result: Any, *names: str) -> Fields:
    return {name: getattr(result, name) for name in names}


def _tabled(heading: str, key: str, frame: pd.DataFrame, label: str | list[str]) -> Finding:
    return Summary("", [table(heading, frame)]), {key: rows(frame, label)}


def _misspecification(fit: Any, _: object, test_lags: list[int] | None = None) -> Finding:
    lags = test_lags[0] if test_lags and len(test_lags) == 1 else test_lags
    return _tabled("Misspecification tests", "misspecification", fit.misspecification(lags), "test")


def _inference(
    fit: Any, _: object, level: float = 0.95, inference_method: str = "hybrid"
) -> Finding:
    heading = f"Indicators, allowing for the search, with {100 * level:g}% intervals"
    return _tabled(heading, "inference", fit.inference(level, method=inference_method), "name")


def _adjusted(fit: Any, kinds: list[str]) -> Finding:
    series = fit.adjusted(kinds or None).rename("adjusted")
    note = "The cleaned series is in the JSON, and --csv OUT --csv-table adjusted saves it."
    return Summary("", [note]), {"adjusted": rows(series.to_frame(), "date")}


def _long_run(fit: Any, _: object, n_boot: int | None = None) -> Finding:
    found = fit.long_run(n_boot=n_boot)
    test = attributes(found, "adjustment", "statistic", "pvalue")
    return found.summary(), {"long_run": rows(found.table, "name"), "error_correction": test}


def _wald_test(fit: Any, restrictions: list[str]) -> Finding:
    test = fit.wald_test(restrictions)
    return test.summary(), {"wald_test": attributes(test, "statistic", "df", "df_resid", "pvalue")}


def _predict(fit: Any, n_ahead: int, **options: Any) -> Finding:
    return _tabled("Forecasts", "forecasts", fit.predict(n_ahead, **options), "date")


def _evaluate(fit: Any, later_rows: pd.DataFrame, **options: Any) -> Finding:
    found = fit.evaluate(later_rows, **options)
    return found.summary(), {
        "evaluation": rows(found.forecasts, "date"),
        "evaluation_accuracy": rows(found.accuracy, "forecast"),
        "chow": found.chow.to_dict(),
    }


def _backtest(fit: Any, n_ahead: int, **options: Any) -> Finding:
    found = fit.backtest(n_ahead=n_ahead, **options)
    return found.summary(), {
        "backtest": rows(found.forecasts, ["origin", "horizon"]),
        "backtest_accuracy": rows(found.accuracy, ["forecast", "horizon"]),
        "backtest_tests": rows(found.tests, ["forecast", "horizon"]),
    }


def _monitor(fit: Any, later_rows: pd.DataFrame, **options: Any) -> Finding:
    watch = fit.monitor(later_rows, **options)
    verdict = attributes(watch, "alarm_date", "kind", "break_date", "new_regime_date", "outliers")
    return watch.summary(), {"monitor": verdict, "monitor_path": rows(watch.path, "date")}


def _robust_results(fit: Any, vcov_type: str) -> Finding:
    heading = f"With robust standard errors ({vcov_type})"
    return _tabled(heading, "robust_results", fit.robust_results(vcov_type), "name")


def _break_uncertainty(fit: Any, _: object) -> Finding:
    heading = "Periods by which each step's date may be out (tci)"
    return _tabled(heading, "break_uncertainty", fit.break_uncertainty(), "name")


def _break_effects(fit: Any, _: object, level: float = 0.95) -> Finding:
    effects = fit.break_effects(level)
    shown = effects[["date_lower", "date_upper", "coef", "percent", "total"]].dropna(
        axis=1, how="all"
    )
    summary = Summary("", [table("Each indicator's own effect", shown)])
    return summary, {"break_effects": rows(effects, "name")}


def _attribute(fit: Any, events: pd.DataFrame, **options: Any) -> Finding:
    found = fit.attribute(events, **options)
    test = attributes(found, "statistic", "expected", "pvalue")
    return found.summary(), attributes(found, "matches", "unmatched_events") | {"attribution": test}


def _robustness(
    fit: Any, t_pval: list[float], robustness_window: int = 1, **options: Any
) -> Finding:
    check = fit.robustness(t_pval or None, window=robustness_window, **options)
    return check.summary(), {"robustness": rows(check.breaks, "name")}


def _counterfactual(fit: Any, _: object, **options: Any) -> Finding:
    paths = fit.counterfactual(**options)
    last = paths.groupby(level=0, sort=False, observed=True).tail(1).droplevel(1)
    shown = last.loc[last["cumulated"] != 0, ["actual", "effect", "cumulated"]]
    summary = Summary("", [table("The effect of each unit's breaks, at its last date", shown)])
    return summary, {"counterfactual": rows(paths, ["unit", "date"])}


def _break_tests(result: Any, _: object, **options: Any) -> Finding:
    return _tabled("Tests for the number of breaks", "tests", result.tests(**options), "test")


def _date_intervals(result: Any, alpha: float, **options: Any) -> Finding:
    intervals = result.conf_int(alpha, **options)
    shown = table(f"Break dates, with {100 - 100 * alpha:g}% intervals", intervals.astype(str))
    return Summary("", [shown]), {"breaks": rows(intervals, "break")}


REPORTS = {
    "tests": Report(_break_tests, ("vcov_type", "n_boot", "seed", "n_jobs")),
    "conf_int": Report(_date_intervals, ("vcov_type",)),
    "misspecification": Report(_misspecification, ("test_lags",)),
    "inference": Report(_inference, ("level", "inference_method")),
    "adjusted": Report(_adjusted),
    "long_run": Report(_long_run, ("n_boot",)),
    "wald_test": Report(_wald_test),
    "robust_results": Report(_robust_results),
    "break_uncertainty": Report(_break_uncertainty),
    "counterfactual": Report(_counterfactual, ("breaks", "levels", "level")),
    "break_effects": Report(_break_effects, ("level",)),
    "attribute": Report(_attribute, ("window", "date_level", "breaks")),
    "robustness": Report(
        _robustness, ("n_shuffles", "leave_one_out", "robustness_window", "seed"), ("n_jobs",)
    ),
    "predict": Report(
        _predict, ("newdata", "ci_levels", "uncertainty", "robust", "levels", "seed")
    ),
    "evaluate": Report(_evaluate, ("robust",)),
    "backtest": Report(_backtest, ("start", "robust")),
    "monitor": Report(_monitor, ("horizon", "alpha")),
}


def _system_test(system: pygets.VecmResult, restrictions: list[str]) -> Finding:
    test = system.test(restrictions)
    found = attributes(test, "statistic", "df", "pvalue", "pvalue_bootstrap")
    return test.summary(), {"test": found, "restricted": relations(test.system)}


def _system_forecasts(system: pygets.VecmResult, n_ahead: int, **options: Any) -> Finding:
    forecasts = system.predict(n_ahead, **options)
    parts = {name: forecasts.xs(name, axis=1, level=1) for name in system.variables}
    shown = [table(f"Forecasts of {name}", pd.DataFrame(part)) for name, part in parts.items()]
    return Summary("", shown), {
        "forecasts": rows(pd.DataFrame(pd.concat(parts)), ["variable", "date"])
    }


def _system_breaks(system: pygets.VecmResult, _: object) -> Finding:
    test = system.vecm_breaks()
    found = attributes(test, "statistic", "pvalue", "break_date", "new_regime_date")
    return test.summary(), {"vecm_breaks": found}


def estimates(values: pd.DataFrame, errors: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """A matrix and its standard errors, with a row for each entry."""
    entries = pd.MultiIndex.from_product([values.columns, values.index])
    columns = {"coef": values.to_numpy().T.ravel(), "std_error": errors.to_numpy().T.ravel()}
    return rows(pd.DataFrame(columns, entries), labels)


def relations(system: pygets.VecmResult) -> pd.DataFrame:
    return estimates(system.beta, system.beta_se, ["relation", "name"])


SYSTEM_REPORTS = {
    "test": Report(_system_test),
    "predict": Report(_system_forecasts, ("newdata", "ci_levels")),
    "vecm_breaks": Report(_system_breaks),
}


def check_reports(offered: Mapping[str, Report], given: Given) -> None:
    """Refuse an option whose report was not asked for, as it would be ignored."""
    for option in given:
        owners = [name for name in offered if option in offered[name].options]
        if owners and all(given.get(name, False) is False for name in owners):
            reports = " or ".join(map(spelt, owners))
            raise pygets.PygetsError(
                f"{spelt(option)} is an option of {reports}. Add that, or leave it out."
            )


def findings(fit: Any, offered: Mapping[str, Report], given: Given) -> Iterator[Finding]:
    for name in offered:
        if name in given and given[name] is not False:
            options = {
                key: given[key]
                for key in (*offered[name].options, *offered[name].shared)
                if key in given
            }
            yield offered[name].make(fit, given[name], **options)
