"""The library's options as flags. The library checks the values and supplies the defaults."""

import argparse
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

_LONGEST_RANGE = 100_000


@dataclass(frozen=True)
class Flag:
    help: str
    metavar: str | None = None  # None for a switch
    convert: Callable[[str], Any] = str
    several: bool = False  # whether it takes a list of words
    settings: Mapping[str, Any] = field(default_factory=dict)  # any more that argparse needs


def spelt(option: str) -> str:
    return "--" + option.replace("_", "-")


def _lags(text: str) -> list[int]:
    lags: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r" *(\d{1,9})(?::(\d{1,9}))? *", part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not 0 < len(span) <= _LONGEST_RANGE:
            raise argparse.ArgumentTypeError(f"write a list such as 1, 1,4 or 1:4, not {text!r}")
        lags += span
    return lags


def _level(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give a level or none, not {text!r}") from None


def _lag_and_level(text: str) -> tuple[int | None, float | None] | None:
    lag, _, level = text.rpartition(",")
    if lag and not lag.isdecimal():
        raise argparse.ArgumentTypeError(f"write LAG,P as in 2,0.025, not {text!r}")
    return None if _level(level) is None else (int(lag) if lag else None, _level(level))


def _name_or_position(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _dates(text: str) -> list[str]:
    return [date.strip() for date in text.split(",")]


def _order_or_lags(text: str) -> int | list[int]:
    return int(text) if text.isdecimal() else _lags(text)


def _marginal(text: str) -> int | str | dict[str, int]:
    if text == "lags":
        return text
    if re.fullmatch(r"-?\d+", text):
        return int(text)
    pairs = re.findall(r" *([^=]+?) *= *(\d+) *(?:,|$)", text)
    if text != "{}" and not re.fullmatch(r"([^=]+= *\d+ *(,|$))+", text):
        raise argparse.ArgumentTypeError(f"write lags, 2, x=2,z=1 or {{}}, not {text!r}")
    return {name: int(lags) for name, lags in pairs}


def _errors(text: str) -> str | dict[str, Any]:
    if "=" not in text:
        return {} if text == "{}" else text
    words = {"true": True, "false": False, "auto": "auto"}
    parts: dict[str, Any] = {}
    for part in text.split(","):
        key, _, value = (word.strip() for word in part.lower().partition("="))
        if not (value in words or value.isdecimal()):
            raise argparse.ArgumentTypeError(
                f"write auto, or parts as in --errors ar=2,variance=false, not {text!r}"
            )
        parts[key] = words[value] if value in words else int(value)
    return parts


FILE_FLAGS = {
    "sheet": Flag("the worksheet or R object, by name", "NAME"),
    "table": Flag("which of several tables, from 0", "N", int),
    "frequency": Flag("Y, Q, M, W or D, if the file stacks several", "F"),
    "layout": Flag("long for a panel with dates along the top; grid for years by months", "NAME"),
    "dayfirst": Flag("whether 01/02/1990 is 1 February"),
    "first_year": Flag("the earliest year, if years have two digits", "YEAR", int),
    "header_row": Flag("the row of column names, from 1", "N", int),
    "sep": Flag("the character between cells, or \\t", "CHAR", lambda s: s.replace("\\t", "\t")),
    "decimal": Flag("the decimal mark: . or ,", "MARK"),
    "na_values": Flag("further marks of a missing value", "MARK", several=True),
    "zero_values": Flag("marks that stand for zero, such as -", "MARK", several=True),
    "encoding": Flag("such as cp1250; UTF-8, UTF-16 and Windows-1252 are found", "NAME"),
}

# In the order of --help. A subcommand has those that its library functions take.
FLAGS = {
    "index": Flag(
        "the columns of units and of dates",
        "COL",
        several=True,
        settings={"nargs": 2, "metavar": ("UNIT", "DATE"), "action": "store", "required": True},
    ),
    "effect": Flag("the fixed effects: twoways, individual, time or none", "NAME"),
    "absorb": Flag("more terms to absorb, such as 'country:trend() + region:C(year)'", "TERMS"),
    "factors": Flag("the number of common shocks with unequal exposure", "N", int),
    "fesis": Flag("offer a step at each date in each unit"),
    "iis": Flag("offer an impulse at each date"),
    "sis": Flag("offer a step at each date"),
    "tis": Flag("offer a broken trend at each date"),
    "mis": Flag("regressors whose coefficients may shift", "NAME", several=True),
    "jsis": Flag("offer a step at each date, in all units at once"),
    "jiis": Flag("offer an impulse at each date, in all units at once"),
    "csis": Flag("offer shifts in the coefficients, in all units at once"),
    "cfesis": Flag("offer shifts in the coefficients, in each unit"),
    **{
        f"{kind}_id": Flag(f"the only units for --{kind}", "UNIT", several=True)
        for kind in ("fesis", "tis", "cfesis")
    },
    **{
        f"{kind}_time": Flag(f"the only dates for --{kind}", "DATE", several=True)
        for kind in ("fesis", "tis", "cfesis", "csis")
    },
    **{
        f"{kind}_var": Flag(f"the regressors of --{kind}", "NAME", several=True)
        for kind in ("cfesis", "csis")
    },
    "uis": Flag("candidates of your own, such as '~ w1 + L(w2, 0:2)'", "FORMULA"),
    "saturate": Flag("first give the equation its own impulses and steps, at level P", "P", float),
    "method": Flag("the search in the marginal models: saturation or hendry-santos", "NAME"),
    "variables": Flag("the columns or formula terms to use", "NAME", several=True),
    "marginal": Flag(
        "the number of lags in the marginal models, or pairs such as x=2,z=1; the others, and all "
        "with {}, get the equation's lags; the word lags chooses lags in place of an error model",
        "N",
        _marginal,
    ),
    "t_pval": Flag("the significance level of the selection", "P", float),
    "select": Flag("also select the regressors, at this significance level", "P", float),
    "robust": Flag("correct for any autocorrelation, changing variance or heavy tails"),
    "keep": Flag("regressors that stay, by name or from 1", "NAME", _name_or_position, True),
    "refine": Flag("go on to add, drop and replace indicators"),
    "errors": Flag(
        "auto selects a model of the errors too, with fading shocks and a drift; or name its "
        "parts, as in ar=2,ma=1,seasonal=false,variance=false,drift=true,decay=auto",
        "MODEL",
        _errors,
    ),
    "weights": Flag("the column of weights, as in R's lm", "COL"),
    "whiten": Flag("use the weights and the error model in the test"),
    "keep_indicators": Flag("hold those of --saturate fixed, and look for other breaks"),
    "test": Flag("the headline test: UM, UA, UV, CM, CA or CV", "NAME"),
    "scenarios": Flag(
        "last dates of old regimes, with commas between the breaks of one scenario; without "
        "them, a grid of single breaks",
        "DATES",
        _dates,
        several=True,
    ),
    "impulses": Flag("the dates of outliers, which get dummies", "DATE", several=True),
    "null_breaks": Flag("the dates of known breaks", "DATE", several=True),
    "rank": Flag("the number of cointegrating relations; without it, 1", "N", int),
    "k_ar_diff": Flag("the number of lagged differences; without it, 1", "N", int),
    "deterministic": Flag("n, ci, co, li, lo, or a pair such as coli; without it, ci", "TERMS"),
    "seasons": Flag("the number of seasons, for centred dummies", "N", int),
    "exog": Flag("columns or terms that enter outside the relations", "NAME", several=True),
    "breaks_in": Flag("any of beta, alpha, gamma and omega", "PART", several=True),
    "trim": Flag("the least share of the sample in a regime", "SHARE", float),
    "n_breaks": Flag(
        "a number of breaks, or sequential to test; without it, BIC chooses", "N", _name_or_position
    ),
    "fixed": Flag("regressors whose coefficients do not change", "NAME", several=True),
    "max_breaks": Flag("the most breaks to consider", "N", int),
    "mc": Flag("include a constant"),
    "ar": Flag("lags of the response: 4 is lag 4 alone, 1:4 all four, 1,4 two", "LAGS", _lags),
    "ewma": Flag("lengths of moving averages of the response", "LENGTHS", _lags),
    "vc": Flag("fit a log-variance equation, with a constant"),
    "arch": Flag("lags of the log squared residual in the variance", "LAGS", _lags),
    "asym": Flag("the same, for negative residuals alone", "LAGS", _lags),
    "log_ewma": Flag("lengths of moving averages in the variance", "LENGTHS", _lags),
    "vcov_type": Flag(
        "ordinary, white or newey-west; for supwald, ordinary, white, pooled or hac", "NAME"
    ),
    "mean_break": Flag("a break in mean for the variance tests: a date, or estimate", "DATE"),
    "functional": Flag("sup, ave or exp", "NAME"),
    "trim_rule": Flag("round --trim as in the paper or in strucchange", "NAME"),
    "embedding": Flag("also test the one model that holds all the breaks"),
    "n_starts": Flag("arbitrary starting points for the estimator", "N", int),
    "n_boot": Flag("bootstrap samples", "N", int),
    "bootstrap": Flag("sieve, heteroskedastic or homoskedastic", "NAME"),
    "n_sim": Flag("draws from the limit of ave and exp", "N", int),
    "seed": Flag("makes random draws repeatable", "N", int),
    "search": Flag("multi-path, direct or split-half", "NAME"),
    "blocks": Flag("the number of blocks", "N", int),
    "ratio_threshold": Flag("the most regressors for each row in a block", "RATIO", float),
    "max_block_size": Flag("the most candidates in a block", "N", int),
    "additional_block_search": Flag("search again if too many indicators survive"),
    "do_pet": Flag("test all deletions jointly"),
    "wald_pval": Flag("the level of that test; without it, --t-pval", "P", float),
    "ar_ljungb": Flag(
        "a test for autocorrelation on each path, or none", "[LAG,]P", _lag_and_level
    ),
    "arch_ljungb": Flag("a test for ARCH on each path, or none", "[LAG,]P", _lag_and_level),
    "normality_jarqueb": Flag("the level of a normality test on each path", "P", _level),
    "info_method": Flag("sc, aic, aicc or hq", "NAME"),
    "include_gum": Flag("let the general model compete"),
    "include_1cut": Flag("let the model of the significant regressors compete"),
    "include_empty": Flag("let the empty model compete"),
    "max_paths": Flag("the most paths to follow", "N", int),
    "max_regs": Flag("the most fits on one path", "N", int),
    "missing": Flag("raise, or drop to leave out incomplete rows", "RULE"),
    "formula_engine": Flag("r or patsy", "NAME"),
    "tol": Flag("the tolerance for collinear columns", "TOL", float),
    "n_jobs": Flag("processes, or -1 for all cores", "N", int),
}

# Where a subcommand means something else by the same name.
PANEL_FLAGS = {
    "iis": Flag("offer an impulse at each row"),
    "tis": Flag("offer a broken trend at each date in each unit"),
    "ar": Flag("lags of the response: 2 is lags 1 and 2; or list them", "LAGS", _order_or_lags),
    "errors": Flag("auto, or fixed parts such as ar=1,variance=false", "MODEL", _errors),
    "search": Flag("multi-path or direct", "NAME"),
}
VECM_FLAGS = {"bootstrap": Flag("wild or gaussian", "NAME")}
SYSTEM_FLAGS = {
    "rank": Flag("the number of cointegrating relations, or auto", "N", _name_or_position),
    "k_ar_diff": Flag("the number of lagged differences, or auto", "N", _name_or_position),
    "deterministic": Flag("n, ci, co, li, lo, or a pair; without it, ci, or co for drift", "TERMS"),
    "sis": Flag("offer a shift in the relations' means at each date"),
}

# What is asked of the fitted model.
REPORT_FLAGS = {
    "misspecification": Flag(
        "add five tests of the model; with a level, the search must pass them too",
        "P",
        float,
        settings={"nargs": "?", "const": True},
    ),
    "test_lags": Flag("the longest lag of their AR and ARCH tests, or one each", "N[,N]", _lags),
    "inference": Flag("add p-values and intervals that allow for the search"),
    "level": Flag("the level of those intervals; without it, 0.95", "LEVEL", float),
    "inference_method": Flag("hybrid, as without it, or conditional", "NAME"),
    "adjusted": Flag(
        "add the series without its indicators' effects, or without those of these kinds",
        "KIND",
        settings={"nargs": "*"},
    ),
    "long_run": Flag("add the long-run solution and the error-correction test"),
    "wald_test": Flag("test restrictions such as 'x + L(x) = 1'", "EQUATION", several=True),
    "test": Flag("test restrictions such as 'alpha[y] = 0'", "EQUATION", several=True),
    "vecm_breaks": Flag("test for a break in the relations at an unknown date"),
    "robust_results": Flag(
        "add robust standard errors, clustered by unit unless named",
        "NAME",
        settings={"nargs": "?", "const": "cluster"},
    ),
    "break_uncertainty": Flag("add how far each step's date may be out"),
    "counterfactual": Flag("add each unit's path without its breaks"),
    "breaks": Flag("the only indicators to take out or to match", "NAME", several=True),
    "break_effects": Flag("add each break's effect, in per cent and in the data's units"),
    "attribute": Flag("match the breaks to the events in this file; --plot marks them", "FILE"),
    "window": Flag("periods by which an event may miss a date's interval; without it, 2", "N", int),
    "date_level": Flag(
        "the level of the intervals for the dates; without it, 0.95", "LEVEL", float
    ),
    "robustness": Flag(
        "add how often each break survives other searches, with these other levels if given",
        "P",
        float,
        settings={"nargs": "*"},
    ),
    "robustness_window": Flag("periods by which a variant's date may differ", "N", int),
    "n_shuffles": Flag("random orders of the units; without it, 20", "N", int),
    "leave_one_out": Flag("leave out each unit in turn, as without it"),
    "predict": Flag("forecast N periods", "N", int),
    "newdata": Flag("future values of the regressors, if the file has none", "FILE"),
    "ci_levels": Flag("levels of the forecasts' intervals, such as 0.95", "LEVEL", float, True),
    "uncertainty": Flag("errors, or full to allow for the estimates and outliers too", "NAME"),
    "robust": Flag("forecast so as to allow for a young break passing, or one not yet caught"),
    "levels": Flag("give the variable itself, undoing d() and log()"),
    "seed": FLAGS["seed"],
    "tests": Flag("add Bai and Perron's tests for the number of breaks"),
    "conf_int": Flag("add the dates' intervals at 1 - P, such as 0.05", "P", float),
    "vcov_type": Flag("hac or ordinary; without it, hac for --tests alone", "NAME"),
    "n_boot": FLAGS["n_boot"],
    "n_jobs": FLAGS["n_jobs"],
    "evaluate": Flag("compare forecasts with the later rows in this file", "FILE"),
    "backtest": Flag("select afresh at past origins, and forecast N periods", "N", int),
    "start": Flag("the first date that the backtest forecasts", "DATE"),
    "monitor": Flag("watch the later rows in this file, and exit with 3 on an alarm", "FILE"),
    "horizon": Flag("the number of rows to watch in all", "N", int),
    "alpha": Flag("the probability of a false alarm within the horizon", "P", float),
}
