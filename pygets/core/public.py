"""What every public function and method gets: checked keywords, its warnings, and a help text."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import groupby
from typing import ParamSpec, TypeVar

from pygets.core.aliases import IN_WORDS
from pygets.core.errors import Note, UnknownOptionError, collected_notes, is_collecting
from pygets.core.options import reject_unknown

_FROM_R = "Accepted from R scripts, with no effect."

SHARED = {
    # The model and its data
    "y": "A formula, a series, or a fitted pygets or statsmodels least-squares model.",
    "data": "The data of a formula. Without it, the formula takes its variables from the caller.",
    "mc": "Whether the mean has a constant.",
    "ar": "Lags of the response, listed as in R: 4 is lag 4 alone, and [1, 2] is the first two.",
    "ewma": "Lengths of moving averages of the response's past, to use as regressors.",
    "mxreg": "Other regressors of the mean.",
    "weights": "A column's name, or a weight for each row, as in R's `lm`. A row's error variance "
    "is taken to be proportional to 1/weight, and rows of weight 0 are left out.",
    "whiten": "Whether a fit's weights and error model are used. False tests its equation as "
    "ordinary least squares.",
    "time": "The column that holds the dates. By default the index dates the rows.",
    "missing": '"raise" refuses a missing value inside the sample, and "drop" leaves its row out.',
    "formula_engine": '"r" reads a formula as R does, and "patsy" as statsmodels does.',
    "tol": "A column with less than this share of its norm outside the earlier ones is dropped.",
    "singular_ok": "Whether a collinear regressor is dropped with a warning, or is an error.",
    # The log-variance equation
    "vc": "Whether the log-variance has a constant, which any other of its terms implies.",
    "arch": "Lags of ln e² in the log-variance equation.",
    "harch": "Lengths of sums of past errors, whose logged squares enter the log-variance.",
    "asym": "Lags of ln e² that count only where e < 0.",
    "asymind": "Lags of the indicator that e < 0.",
    "log_ewma": "Lengths of moving averages of past e², whose logarithms enter the log-variance.",
    "vxreg": "Other regressors of the log-variance.",
    "zero_adj": "What replaces e² = 0: by default the 10% quantile of the other squares.",
    "vc_adj": "Whether the log-variance's intercept is corrected by E ln z².",
    # Estimation and selection
    "vcov_type": '"ordinary", "white" or "newey-west". The default is that of the fitted model '
    'that the call starts from, or else "ordinary".',
    "qstat_options": "The lags of the two Ljung-Box tests, by default one more than the model's.",
    "user_estimator": "A function of `(y, x)` to use in place of least squares. "
    "A function of `(y, x, names)` is also told the names of the columns of `x`.",
    "user_diagnostics": "A test of your own: a function of a fit that returns a p-value.",
    "t_pval": "The significance level: a regressor with a larger p-value can be deleted.",
    "do_pet": "Whether all deletions so far must also pass a joint Wald test on the general model.",
    "wald_pval": "The level of the test of `do_pet`, by default `t_pval`.",
    "ar_ljungb": "A Ljung-Box test for autocorrelation that every model on a path must pass: "
    '`(lag, level)` or `{"lag": ..., "pval": ...}`. None switches it off.',
    "arch_ljungb": "The same test on the squared residuals, for ARCH. None switches it off.",
    "normality_jarqueb": "The level of a Jarque-Bera test that every model on a path must pass.",
    "misspecification": "A level at which every model on a path must pass the five tests of "
    "`misspecification()`, or True for 0.01. Each step is then refitted, which is slower.",
    "info_method": 'The criterion that chooses among terminals: "sc", "aic", "aicc" or "hq".',
    "gof_function": "Your own function of a fit, to choose among terminals.",
    "gof_method": 'Whether the best terminal has the "min" or the "max" of `gof_function`.',
    "keep": "Regressors that are never deleted, by name or by position from 1.",
    "include_gum": "Whether the general model competes with the terminals.",
    "include_1cut": "Whether the general model less all its insignificant regressors competes.",
    "include_empty": "Whether the model with nothing but the kept regressors competes.",
    "max_paths": "Follow only this many paths, from the least significant regressors.",
    "max_regs": "The most fits on one path.",
    "print_searchinfo": "Also print the course of the search.",
    # Forecasts
    "n_ahead": "The number of periods: by default the rows of the new data, or else 12.",
    "newdata": "Future values of the variables, matched by name and date. Without them, rows of "
    "the fitted data after the sample serve.",
    "newvxreg": "Future values of `vxreg`, matched by name, or by position in an array.",
    "newindex": "Labels for the forecasts, in place of the calendar's next dates.",
    "ci_levels": "Levels of intervals: 0.95 adds the columns `lower_95` and `upper_95`.",
    "probs": "Probabilities of quantiles: 0.05 adds the column `q_0.05`.",
    "quantile_type": "R's number for the definition of a quantile.",
    # Everywhere
    "seed": "Makes the random draws repeatable, whatever `n_jobs` is.",
    "n_jobs": "The number of processes, or -1 for all cores.",
    "digits": "Decimal places for every number. By default they are as printed.",
    "plot": "Also draw the result's figure.",
    "turbo": _FROM_R,
    "lapack": _FROM_R,
    "alarm": _FROM_R,
}


_P = ParamSpec("_P")
_R = TypeVar("_R")

_PARAMETERS = re.compile(r"(?<=^Parameters\n-{10}\n).*?\n(?=\n\w[\w ]*\n---|\Z)", re.M | re.S)
_ENTRY = re.compile(r"^(\S.*)\n((?: .*\n|\n(?= ))*)", re.M)


def public(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Refuse unknown keywords, warn once of each note, and complete the docstring's parameters.

    Each entry gets its type from the signature, so the module must postpone its annotations. A
    line of names with no description under it takes each one's text from `SHARED`.
    """
    parameters = inspect.signature(function).parameters
    if function.__doc__:
        function.__doc__ = _PARAMETERS.sub(
            lambda section: "".join(_completed(section[0], parameters)),
            inspect.cleandoc(function.__doc__) + "\n",
        )
    # A function with **options passes them on to one that checks them.
    checks = all(p.kind is not p.VAR_KEYWORD for p in parameters.values())
    positional = [p.name for p in parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    takes_more = any(p.kind is p.VAR_POSITIONAL for p in parameters.values())

    @functools.wraps(function)
    def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if checks:
            reject_unknown(function.__name__, kwargs, parameters)
        if checks and not takes_more and len(args) > len(positional):
            allowed = ", ".join(name for name in positional if name != "self") or "nothing"
            raise UnknownOptionError(
                f"{function.__name__}() takes {allowed} by position. Give other options by name."
            )
        if is_collecting():
            return function(*args, **kwargs)
        notes: list[Note] = []
        try:
            with collected_notes(announce=Note.show) as notes:
                return function(*args, **kwargs)
        finally:  # a note often holds the cause of an error
            for note in dict.fromkeys(notes):
                note.show()

    return call


def _completed(section: str, parameters: Mapping[str, inspect.Parameter]) -> Iterator[str]:
    for heading, own in _ENTRY.findall(section):
        described = [
            (name, _type_in_words(parameters[name.lstrip("*")]), own or _shared(name))
            for name in heading.split(", ")
        ]
        yield from _entries(described)


def _entries(described: Iterable[tuple[str, str, str]]) -> Iterator[str]:
    """From names, types and texts. Neighbours with the same type and text share an entry."""
    for (kind, text), alike in groupby(described, lambda entry: entry[1:]):
        yield f"{', '.join(entry[0] for entry in alike)} : {kind}\n{text}"


def _shared(name: str) -> str:
    return textwrap.fill(SHARED[name], 96, initial_indent="    ", subsequent_indent="    ") + "\n"


def _type_in_words(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_KEYWORD:
        return "keywords"
    text = str(parameter.annotation).replace("pd.", "")
    optional = parameter.default is None and (text.endswith("| None") or text == "Seed")
    text = re.sub(r"\w+", lambda word: IN_WORDS.get(word[0], word[0]), text)
    text = re.sub(r"(?:Sequence|Iterable)\[(\w+)\]", r"list of \1", text).replace(" | ", " or ")
    return text.removesuffix(" or None") + ", optional" if optional else text


def as_method(function: Callable[..., _R], name: str, doc: str) -> Callable[..., _R]:
    """The function as a public method of its first argument, with a docstring of its own."""

    def method(self: object, *args: object, **kwargs: object) -> _R:
        return function(self, *args, **kwargs)

    signature = inspect.signature(function)
    first, *rest = signature.parameters.values()
    first = first.replace(name="self", annotation=first.empty)
    method.__dict__["__signature__"] = signature.replace(parameters=[first, *rest])
    method.__name__, method.__qualname__, method.__doc__ = name, name, doc
    return public(method)


def describe_like(
    method: Callable[..., object], function: Callable[..., object], own: Mapping[str, str]
) -> None:
    """Give a method the parameter entries of the function that it calls, but for `own`."""
    section = _PARAMETERS.search(function.__doc__ or "")
    if section is None or method.__doc__ is None:  # Python was told to drop docstrings
        return
    texts = {
        name: text
        for heading, text in _ENTRY.findall(section[0])
        for name in heading.partition(" : ")[0].split(", ")
    } | {name: f"    {text}\n" for name, text in own.items()}
    if _PARAMETERS.search(method.__doc__):  # another thread was quicker
        return
    parameters = inspect.signature(method).parameters
    described = ((n, _type_in_words(p), texts[n]) for n, p in parameters.items() if n in texts)
    entries = f"Parameters\n----------\n{''.join(_entries(described))}\nReturns\n"
    method.__doc__ = method.__doc__.replace("Returns\n", entries, 1)
