"""A model's data as CSV, with the command that estimates it in EViews or Stata."""

from __future__ import annotations

import builtins
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pygets.core import options
from pygets.core.aliases import FilePath, Fit
from pygets.core.errors import PygetsError
from pygets.core.ols import newey_west_lags
from pygets.core.public import public
from pygets.regression.equations import least_squares_fit
from pygets.regression.internals import design_of, estimation_of, transformed, with_design
from pygets.regression.result import ArxResult
from pygets.report.export import csv_text, write_files


@dataclass(frozen=True)
class _Naming:
    """A program's rules for names. Neither program is trusted to tell cases apart."""

    longest: int
    reserved: str  # a pattern for whole names

    def legal(self, names: Iterable[str]) -> list[str]:
        taken: dict[str, str] = {}
        for name in names:
            letters = unicodedata.normalize("NFKD", name)
            letters = "".join(c for c in letters if not unicodedata.combining(c))
            stem = re.sub(r"[^A-Za-z0-9_]+", "_", letters).strip("_")
            stem = stem if stem[:1].isalpha() else f"v{stem}"
            stem += "_" * bool(re.fullmatch(self.reserved, stem, re.IGNORECASE))
            candidate, number = stem[: self.longest], 1
            while candidate.lower() in taken:
                number += 1
                candidate = f"{stem[: self.longest - len(str(number)) - 1]}_{number}"
            taken[candidate.lower()] = candidate
        return list(taken.values())


_EVIEWS = _Naming(
    24,
    "abs|acos|and|ar|asin|c|cnorm|coef|con|cos|d|dlog|dnorm|else|endif|exp|log|logit|lpt1|lpt2|ma"
    "|na|not|nrnd|or|pdl|resid|rnd|sar|sin|sma|sqr|then",
)
_STATA = _Naming(32, r"alias|byte|double|float|if|in|int|long|str\d+|strl|using|with")


@dataclass(frozen=True, eq=False)
class Export:
    """What `eviews` or `stata` prepared.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import arx, datasets, stata
    >>> stata(arx("log(flow) ~ 1", datasets.load("nile"), ar=1), print=False).names
    {'log_flow': 'log(flow)', 'ar1': 'ar1'}
    """

    command: str
    """The lines to run once the data are loaded."""
    data: pd.DataFrame = field(repr=False)
    """The column `index` of dates, the response, and the regressors other than the constant."""
    names: dict[str, str] = field(repr=False)
    """The model's name for each variable in `data`."""


@public
def eviews(
    model: Fit, file: FilePath | None = None, *, print: bool = True, name: str = "eq01"
) -> Export:
    """The data and the command that estimate a model's mean equation in EViews.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`, with no `user_estimator`. With weights or
        an error model, the data are the rows transformed to white noise.
    file
        Where to save the data as CSV. A file of that name is replaced.
    print
        Whether to print the command and the names that had to change.
    name
        The name of the equation in EViews.

    Returns
    -------
    Export
        The `command`, the `data`, and the model's `names` for the variables.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, eviews, isat
    >>> eviews(isat("flow ~ 1", datasets.load("nile")), print=False).command
    'equation eq01.ls flow c sis1899'
    """
    fit = _on_plain_rows(least_squares_fit(model, "eviews"))
    if not design_of(fit).columns:
        raise PygetsError("EViews cannot estimate a mean equation with no regressors. Keep one.")
    own = _variables(fit)
    _, *names, equation = _EVIEWS.legal(["index", *own, str(name)])
    covariance = {
        "ordinary": "",
        "white": "(cov=white, nodf)",
        "newey-west": f"(cov=hac, covbw={newey_west_lags(design_of(fit).nobs) + 1}, nodf)",
    }[estimation_of(fit).vcov_type]
    constant = ["c"] * len(design_of(fit).positions("constant"))
    command = " ".join([f"equation {equation}.ls{covariance}", names[0], *constant, *names[1:]])
    return _export(fit, "EViews", command, names, file, print)


@public
def stata(model: Fit, file: FilePath | None = None, *, print: bool = True) -> Export:
    """The data and the command that estimate a model's mean equation in Stata.

    Parameters
    ----------
    model
        A result of `arx`, `getsm`, `getsv` or `isat`, with no `user_estimator`. With weights or
        an error model, the data are the rows transformed to white noise.
    file
        Where to save the data as CSV. A file of that name is replaced.
    print
        Whether to print the command and the names that had to change.

    Returns
    -------
    Export
        The `command`, the `data`, and the model's `names` for the variables.

    References
    ----------
    Pretis, Reade and Sucarrat (2018), Journal of Statistical Software 86(3).

    Examples
    --------
    >>> from pygets import datasets, isat, stata
    >>> stata(isat("flow ~ 1", datasets.load("nile")), print=False).command
    'regress flow sis1899'
    """
    fit = _on_plain_rows(least_squares_fit(model, "stata"))
    design, vcov_type = design_of(fit), estimation_of(fit).vcov_type
    if not design.columns:
        raise PygetsError("Stata cannot estimate a mean equation with no regressors. Keep one.")
    own = (name.lower().replace(".", "") for name in _variables(fit))
    _, *names, clock = _STATA.legal(["index", *own, "obs"])
    start, settings = "regress", [] if design.positions("constant") else ["noconstant"]
    remarks = []
    if vcov_type == "white":
        settings.append("vce(robust)")
    elif vcov_type == "newey-west":
        start = f"generate long {clock} = _n\ntsset {clock}\nnewey"
        settings.append(f"lag({newey_west_lags(design.nobs)})")
    if vcov_type != "ordinary":
        factor = (design.nobs / (design.nobs - len(design.columns))) ** 0.5
        remarks.append(f"Stata's small-sample factor makes its errors {factor:.4f} times as large.")
    command = " ".join([start, *names]) + (", " + " ".join(settings) if settings else "")
    return _export(fit, "Stata", command, names, file, print, remarks)


def _on_plain_rows(fit: ArxResult) -> ArxResult:
    """With the data on which ordinary least squares gives the fit, constant included."""
    if estimation_of(fit).transform is None:
        return fit
    design = design_of(fit)
    columns = tuple(replace(column, role="regressor") for column in design.columns)
    y, x = transformed(fit, design.y), transformed(fit, design.x)
    return with_design(fit, replace(design, y=y, x=x, columns=columns))


def _variables(fit: ArxResult) -> list[str]:
    design = design_of(fit)
    return [design.response, *(each.name for each in design.columns if each.role != "constant")]


def _export(
    fit: ArxResult,
    program: str,
    command: str,
    names: Sequence[str],
    file: Any,
    show: object,
    remarks: Sequence[str] = (),
) -> Export:
    design, show = design_of(fit), options.flag("print", show)
    timeline, rows = design.timeline, range(design.nobs)
    numbered = pd.api.types.is_integer_dtype(timeline.dates.dtype)
    dates = [timeline.date(row) if numbered else timeline.label(row) for row in rows]
    others = [j for j, column in enumerate(design.columns) if column.role != "constant"]
    values = [dates, design.y, *design.x[:, others].T]
    data = pd.DataFrame(dict(zip(["index", *names], values, strict=True)))
    result = Export(command, data, dict(zip(names, _variables(fit), strict=True)))
    saved = 'To save the data, pass file="data.csv".' if file is None else _save(data, file)
    if show:
        lines = [f"{program} command:", *(f"  {line}" for line in command.splitlines()), saved]
        pairs = result.names.items()
        if renamed := [f"  {new} is {old!r}" for new, old in pairs if new.lower() != old.lower()]:
            lines += ["Renamed:", *renamed]
        if estimation_of(fit).variance is not None:
            lines.append("The log-variance equation is not exported.")
        if (transform := estimation_of(fit).transform) is not None:
            lines.append(f"The rows are transformed for {transform.option}, the constant included.")
        builtins.print(*lines, *remarks, sep="\n")
    return result


def _save(data: pd.DataFrame, file: Any) -> str:
    if not isinstance(file, str | os.PathLike):
        raise PygetsError(f"file must be a path, not {type(file).__name__}.")
    path = Path(file).expanduser()
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise PygetsError(f"Cannot write {str(file)!r}: it is not a writable file. Name another.")
    write_files({str(path): csv_text(data).encode()})
    return f"The data are in {file}."
