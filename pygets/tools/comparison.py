"""`table`: the estimates of several models as one table, in four formats."""

from __future__ import annotations

import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pygets.core import options
from pygets.core.aliases import Fit, Names
from pygets.core.arrays import Floats
from pygets.core.code_pages import encodable
from pygets.core.errors import PygetsError, suggestion
from pygets.core.public import public
from pygets.regression.fitted import FittedModel
from pygets.regression.internals import design_of
from pygets.report.latex import escape_latex, latex_number
from pygets.report.summary import html_text
from pygets.report.tables import check_digits, rounded, rounded_pvalue
from pygets.stability.vecm.specification import specified_of
from pygets.stability.vecm.system.result import VecmResult

Rows: TypeAlias = tuple[tuple[str, ...], ...]

_CELL = re.compile(r"(\(?)(.*?)(\)?)(\**)")
_MARKDOWN = re.compile(r"([\\`*_{}\[\]<>|~$&#])")


@dataclass(frozen=True, repr=False)
class ModelTable:
    """Models side by side. It prints as text, and shows as HTML in a notebook.

    Examples
    --------
    >>> from pygets import arx, datasets, table
    >>> table(arx("flow ~ 1", datasets.load("nile")), digits=1).to_frame()["(1)"].tolist()[:2]
    ['919.4***', '(16.9)']
    """

    _header: Rows  # in all three, each row starts with its label
    _estimates: Rows
    _statistics: Rows
    _note: str

    def to_frame(self) -> pd.DataFrame:
        """The table's cells.

        Returns
        -------
        DataFrame
            Text, with a column for each model. The rows in parentheses have no label.
        """
        labels, *columns = zip(*self._estimates, *self._statistics, strict=True)
        return pd.DataFrame(list(zip(*columns, strict=True)), list(labels), self._header[0][1:])

    def to_latex(self) -> str:
        r"""The table for LaTeX.

        Returns
        -------
        str
            A `tabular` and its note, which need `\usepackage{booktabs}`.
        """

        def line(row: Sequence[str], numbers: bool) -> str:
            cells = map(_latex_cell if numbers else escape_latex, row[1:])
            return " & ".join([escape_latex(row[0]), *cells]) + r" \\"

        columns = r"c@{\hspace{1.8em}}" * (len(self._header[0]) - 1)  # the stars take no width
        lines = [rf"\begin{{tabular}}{{l{columns}}}", r"\toprule"]
        lines += [line(row, False) for row in self._header]
        for rows in filter(None, (self._estimates, self._statistics)):
            lines += [r"\midrule", *(line(row, True) for row in rows)]
        lines += [r"\bottomrule", r"\end{tabular}"]
        note = ["", r"\smallskip", rf"{{\footnotesize {escape_latex(self._note)}}}"]
        return "\n".join(lines + note * bool(self._note)) + "\n"

    def to_html(self) -> str:
        """The table for a web page or a word processor.

        Returns
        -------
        str
            An HTML fragment.
        """

        def section(tag: str, cell: str, rows: Rows) -> str:
            start = '<th style="text-align:left;font-weight:normal;padding:0.1em 0.6em">'
            other = f'<{cell} style="text-align:center;padding:0.1em 0.6em">'
            lines = (
                f"<tr>{start}{html_text(row[0])}</th>"
                + "".join(f"{other}{html_text(text)}</{cell}>" for text in row[1:])
                + "</tr>"
                for row in rows
            )
            return f'<{tag} style="border-block:1px solid">{"".join(lines)}</{tag}>'

        body = "".join(section("tbody", "td", rows) for rows in (self._estimates, self._statistics))
        note = f"<p><small>{html_text(self._note)}</small></p>" if self._note else ""
        head = section("thead", "th", self._header)
        return f'<table style="border-collapse:collapse">{head}{body}</table>{note}'

    def to_markdown(self) -> str:
        """The table for Markdown.

        Returns
        -------
        str
            A pipe table and its note.
        """
        rows = [*self._header, *self._estimates, *self._statistics]
        lines = [f"| {' | '.join(map(_markdown_text, row))} |" for row in rows]
        lines.insert(1, "|:--|" + ":-:|" * (len(rows[0]) - 1))
        return "\n".join(lines + ["", _markdown_text(self._note)] * bool(self._note)) + "\n"

    def __repr__(self) -> str:
        header = [[row[0], *(f"{text}   " for text in row[1:])] for row in self._header]
        parts = [header] + [
            [[row[0], *map(_aligned, row[1:])] for row in rows]
            for rows in (self._estimates, self._statistics)
            if rows
        ]
        widths = [max(map(len, column)) for column in zip(*chain(*parts), strict=True)]
        rule = "-" * (sum(widths) + 2 * len(widths) - 2)
        lines = [rule]
        for rows in parts:
            for label, *cells in rows:
                padded = map(str.rjust, cells, widths[1:])
                lines.append("  ".join([label.ljust(widths[0]), *padded]).rstrip())
            lines.append(rule)
        return encodable("\n".join(lines + [self._note] * bool(self._note)), sys.stdout)

    def _repr_html_(self) -> str:
        return self.to_html()


def _aligned(cell: str) -> str:
    """Room for three stars, so that the last digits line up."""
    return cell + " " * (3 - len(cell) + len(cell.rstrip("*)")))


def _latex_cell(cell: str) -> str:
    found = _CELL.fullmatch(cell)
    assert found is not None
    opening, number, closing, stars = found.groups()
    marks = rf"\makebox[0pt][l]{{$^{{{stars}}}$}}" if stars else ""
    return f"{opening}{latex_number(number)}{closing}{marks}"


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\1", " ".join(text.split()))


_STATISTICS = {
    "nobs": "Observations",
    "sigma": "SE of regression",
    "rsquared": "R²",
    "rsquared_adj": "Adjusted R²",
    "rsquared_within": "Within R²",
    "llf": "Log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
}
_TESTS = {name: f"{name} test (p-value)" for name in ("AR", "ARCH", "Normality", "Hetero", "RESET")}
_BELOW = {"std_error": "Standard errors", "t_stat": "t statistics", "pvalue": "p-values"}


@public
def table(
    models: Fit | Iterable[Fit] | Mapping[str, Fit],
    *,
    digits: int = 3,
    stars: bool | Sequence[float] = (0.1, 0.05, 0.01),
    labels: Mapping[str, str] | None = None,
    statistics: Names = ("nobs", "sigma", "rsquared"),
    parentheses: str | None = "std_error",
    terms: Names | None = None,
) -> ModelTable:
    """Several models side by side, as text, LaTeX, HTML, Markdown or a DataFrame.

    Parameters
    ----------
    models
        Fits by pygets or statsmodels. The keys of a dict head the columns, which are otherwise
        numbered. A result of :func:`vecm` has a column for each relation and each equation.
    digits
        Decimal places. A number that would print as zero gets an exponent.
    stars
        Up to three levels, each of which earns a star, or False for no stars.
    labels
        New names for terms, responses and statistics, such as `{"mconst": "Constant"}`.
    statistics
        The last rows, from "nobs", "sigma", "rsquared", "rsquared_adj", "llf", "aic" and "bic",
        a panel's "rsquared_within", and the p-values of `misspecification`: "AR", "ARCH",
        "Normality", "Hetero" and "RESET". A cell is empty if its model has no such statistic.
        R² is about the mean in every column, also for a statsmodels fit without a constant.
    parentheses
        What stands under each estimate: "std_error", "t_stat", "pvalue" or None.
    terms
        The terms to show, in order. By default all regressors, and then all indicators by date.

    Returns
    -------
    ModelTable
        With `to_frame`, `to_latex`, `to_html` and `to_markdown`.

    Examples
    --------
    >>> from pygets import arx, datasets, isat, table
    >>> nile = datasets.load("nile")
    >>> fits = {"Plain": arx("flow ~ 1", nile), "Steps": isat("flow ~ 1", nile)}
    >>> table(fits, digits=1).to_frame().loc["sis1899"].tolist()
    ['', '-247.8***']
    """
    fits, digits, levels = _read_models(models), check_digits(digits), _read_stars(stars)
    below = (
        None if parentheses is None else options.choice("parentheses", parentheses, tuple(_BELOW))
    )
    known = _STATISTICS | _TESTS
    measures = [options.choice("statistics", s, tuple(known)) for s in options.as_list(statistics)]
    estimates = [_estimates(fit) for fit in fits.values()]
    every = _in_order(fits.values(), estimates)
    shown = every if terms is None else _among("terms", options.as_list(terms), every)
    if not shown and not measures:
        raise PygetsError("The table would be empty. Ask for some terms or statistics.")
    responses = [_response(fit) for fit in fits.values()]
    if not isinstance(labels := labels or {}, Mapping):
        raise PygetsError('labels must be a dict, such as {"mconst": "Constant"}.')
    _among("labels", labels, [*every, *responses, *known])
    names = {str(key): str(value) for key, value in labels.items()}

    header = [("", *fits)]
    if any(responses):
        header.append(("", *(names.get(response, response) for response in responses)))
    body = [
        row
        for term in shown
        for row in _term_rows(names.get(term, term), term, estimates, digits, levels, below)
    ]
    values = [_measures(fit, measures) for fit in fits.values()]
    footer = tuple(
        (
            names.get(name, known[name]),
            *(_measure_cell(name, each[name], digits) for each in values),
        )
        for name in measures
    )
    note = [f"{_BELOW[below]} in parentheses."] if below else []
    marks = ", ".join(f"{'*' * count} p < {level:g}" for count, level in enumerate(levels, 1))
    note += [f"{marks}."] if marks else []
    return ModelTable(tuple(header), tuple(body), footer, " ".join(note))


def _read_models(models: Any) -> dict[str, Any]:
    if not isinstance(models, Mapping):
        listed = list(models) if isinstance(models, Iterable) else [models]
        listed = [column for fit in listed for column in _columns(fit)]
        models = {f"({number})": fit for number, fit in enumerate(listed, 1)}
    if not models or not all(hasattr(fit, "bse") for fit in models.values()):
        raise PygetsError(
            "table takes fitted models, as in table([arx(...), isat(...)]), or a dict of them by "
            "the heading of their column."
        )
    return {
        f"{heading}" + f" {number}" * (column is not fit): column
        for heading, fit in models.items()
        for number, column in enumerate(_columns(fit), 1)
    }


def _columns(fit: Any) -> list[Any]:
    specified = specified_of(fit)
    return _system_columns(fit, specified.system.values) if specified else [fit]


def _system_columns(system: VecmResult, levels: Floats) -> list[SimpleNamespace]:
    """Each relation and each equation, with the attributes that a table reads from a model."""
    shared = {"nobs": system.nobs, "llf": system.llf, "indicators": system.indicators}
    changes = pd.DataFrame(np.diff(levels, axis=0)[-system.nobs :], columns=system.variables)
    columns = []
    for values, errors in ((system.beta, system.beta_se), (system.params, system.bse)):
        t = values / errors.where(errors > 0)
        for name in values:
            own = {"params": values[name], "bse": errors[name], "tvalues": t[name]}
            column = SimpleNamespace(**own, **shared, pvalues=2 * ndtr(-t[name].abs()))
            column.response = name
            if list(values.columns) == system.variables:
                column.response, column.sigma = (
                    f"d({name})",
                    system.resid[name].pow(2).mean() ** 0.5,
                )
                column.rsquared = 1 - column.sigma**2 / changes[name].var(ddof=0)
                column.misspecification = system.misspecification
            columns.append(column)
    return columns


def _read_stars(stars: object) -> list[float]:
    if stars is None or isinstance(stars, bool):
        return [0.1, 0.05, 0.01] if stars else []
    levels = sorted(options.probabilities("stars", stars), reverse=True)
    if len(levels) > 3:
        raise PygetsError(f"stars takes up to three levels, not {len(levels)}.")
    return levels


def _among(option: str, given: Iterable[object], known: Sequence[str]) -> list[str]:
    for name in (names := list(map(str, given))):
        if name not in known:
            raise PygetsError(
                f"{option} has {name!r}, which is in no model.{suggestion(name, known)}"
            )
    return names


def _estimates(fit: Any) -> pd.DataFrame:
    parts = {"coef": fit.params, "std_error": fit.bse, "t_stat": fit.tvalues, "pvalue": fit.pvalues}
    unnamed = [f"x{j + 1}" for j in range(len(fit.params))]
    names = getattr(
        fit.params, "index", getattr(getattr(fit, "model", None), "exog_names", unnamed)
    )
    frame = pd.DataFrame(
        {key: np.asarray(part) for key, part in parts.items()}, list(map(str, names))
    )
    variance: pd.DataFrame = getattr(fit, "variance_results", frame.iloc[:0])
    if len(variance) and not frame.index.equals(variance.index):
        taken = {name: f"{name} (variance)" for name in frame.index}
        return pd.concat([frame, variance.rename(index=taken)])
    return frame


def _in_order(fits: Iterable[Any], estimates: Sequence[pd.DataFrame]) -> list[str]:
    dates: dict[str, Any] = {}
    for fit in fits:
        if isinstance(indicators := getattr(fit, "indicators", None), pd.DataFrame):
            dates |= {str(name): date for name, date in indicators["date"].dropna().items()}
    names = list(dict.fromkeys(name for frame in estimates for name in frame.index))
    comparable = len({(type(date), getattr(date, "freqstr", "")) for date in dates.values()}) == 1
    dated = sorted(dates, key=dates.__getitem__) if comparable else list(dates)
    return [name for name in names if name not in dates] + dated


def _response(fit: Any) -> str:
    if isinstance(fit, FittedModel):
        return design_of(fit).response
    return str(getattr(fit, "response", getattr(getattr(fit, "model", None), "endog_names", "")))


def _term_rows(
    label: str,
    term: str,
    estimates: Sequence[pd.DataFrame],
    digits: int,
    levels: Sequence[float],
    below: str | None,
) -> Rows:
    upper, lower = [label], [""]
    for frame in estimates:
        if term not in frame.index:
            upper, lower = [*upper, ""], [*lower, ""]
            continue
        row = {str(key): float(value) for key, value in frame.loc[[term]].iloc[0].items()}
        upper.append(rounded(row["coef"], digits) + "*" * sum(row["pvalue"] < p for p in levels))
        write = rounded_pvalue if below == "pvalue" else rounded
        is_fixed = row["std_error"] == 0 and math.isnan(row["t_stat"])
        lower.append(f"({write(row[below], digits)})" if below and not is_fixed else "")
    return (tuple(upper), tuple(lower)) if below else (tuple(upper),)


def _measures(fit: Any, names: Sequence[str]) -> dict[str, float]:
    values = dict.fromkeys(names, math.nan)
    for name in set(names) & set(_STATISTICS):
        with suppress(AttributeError, NotImplementedError):  # statsmodels raises either
            values[name] = float(_statistic(fit, name))
    if tests := [name for name in names if name in _TESTS]:
        try:
            pvalues = fit.misspecification()["pvalue"].to_dict()
        except (AttributeError, PygetsError):
            pvalues = {}
        values |= {name: pvalues.get(name, math.nan) for name in tests}
    return values


def _statistic(fit: Any, name: str) -> Any:
    """In our own definition, where that of statsmodels differs."""
    if name == "sigma" and hasattr(fit, "mse_resid"):
        return math.sqrt(fit.mse_resid)
    if name in ("rsquared", "rsquared_adj") and hasattr(fit, "centered_tss"):
        # Without a constant, statsmodels takes the total sum of squares about zero.
        adjustment = (fit.nobs - 1) / fit.df_resid if name == "rsquared_adj" else 1
        return 1 - adjustment * fit.ssr / fit.centered_tss
    return getattr(fit, name)


def _measure_cell(name: str, value: float, digits: int) -> str:
    if math.isnan(value):
        return ""
    if name in _TESTS:
        return rounded_pvalue(value, digits)
    if name == "sigma":
        return rounded(value, digits)
    return f"{value:z.{0 if name == 'nobs' else digits}f}"
