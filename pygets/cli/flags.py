"""The library's options as flags. The library checks the values and supplies the defaults."""

import argparse
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

_LONGEST_RANGE = 100_000


@dataclass(frozen=True)
class Flag:
    help: str
    metavar: str | None = None  # None for a switch
    convert: Callable[[str], Any] = str
    several: bool = False  # whether it takes a list of words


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


FILE_FLAGS = {
    "sheet": Flag("the worksheet or R object, by name", "NAME"),
    "dayfirst": Flag("whether 01/02/1990 is 1 February"),
    "first_year": Flag("the earliest year, if years have two digits", "YEAR", int),
    "header_row": Flag("the row of column names, from 1", "N", int),
    "sep": Flag("the character between cells, or \\t", "CHAR", lambda s: s.replace("\\t", "\t")),
    "decimal": Flag("the decimal mark: . or ,", "MARK"),
    "na_values": Flag("further marks of a missing value", "MARK", several=True),
    "encoding": Flag("such as cp1250; UTF-8, UTF-16 and Windows-1252 are found", "NAME"),
}

# In the order of --help. A subcommand has those that its library functions take.
FLAGS = {
    "iis": Flag("offer an impulse at each date"),
    "sis": Flag("offer a step at each date"),
    "tis": Flag("offer a broken trend at each date"),
    "mis": Flag("regressors whose coefficients may shift", "NAME", several=True),
    "uis": Flag("candidates of your own, such as '~ w1 + L(w2, 0:2)'", "FORMULA"),
    "saturate": Flag("first give the equation its own impulses and steps, at level P", "P", float),
    "method": Flag("the search in the marginal models: saturation or hendry-santos", "NAME"),
    "variables": Flag("the columns or formula terms to use", "NAME", several=True),
    "marginal": Flag("the number of lags in the marginal models", "N", int),
    "t_pval": Flag("the significance level of the selection", "P", float),
    "keep": Flag("regressors that stay, by name or from 1", "NAME", _name_or_position, True),
    "refine": Flag("go on to add, drop and replace indicators"),
    "test": Flag("the headline test: UM, UA, UV, CM, CA or CV", "NAME"),
    "scenarios": Flag(
        "last dates of old regimes, with commas between the breaks of one scenario; without "
        "them, a grid of single breaks",
        "DATES",
        _dates,
        several=True,
    ),
    "null_breaks": Flag("the dates of known breaks", "DATE", several=True),
    "rank": Flag("the number of cointegrating relations", "N", int),
    "k_ar_diff": Flag("the number of lagged differences", "N", int),
    "deterministic": Flag("n, ci, co, li, lo, or a pair such as coli", "TERMS"),
    "breaks_in": Flag("any of beta, alpha, gamma and omega", "PART", several=True),
    "trim": Flag("the least share of the sample in a regime", "SHARE", float),
    "n_breaks": Flag("the number of breaks; without it, BIC chooses", "N", int),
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
    "bootstrap": Flag("heteroskedastic or homoskedastic", "NAME"),
    "n_sim": Flag("draws from the limit of ave and exp", "N", int),
    "seed": Flag("makes random draws repeatable", "N", int),
    "search": Flag("multi-path or split-half", "NAME"),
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
    "formula_engine": Flag("formulaic or patsy", "NAME"),
    "tol": Flag("the tolerance for collinear columns", "TOL", float),
    "n_jobs": Flag("processes, or -1 for all cores", "N", int),
}
