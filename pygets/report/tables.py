"""Numbers as the cells of a printed table."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.errors import PygetsError

_R_HEADINGS = {"std_error": "std.error", "t_stat": "t-stat", "pvalue": "p-value"}
_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))
STARS_LEGEND = "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"


class Number(str):
    """A number as printed, which keeps its value so that an export can round it afresh."""

    value: float
    is_pvalue: bool

    @classmethod
    def of(cls, text: str, value: float, *, is_pvalue: bool = False) -> "Number":
        number = cls(text)
        number.value, number.is_pvalue = value, is_pvalue
        return number


@dataclass(frozen=True)
class TextTable:
    """Cells as plain text. The first cell of each row is its label."""

    heading: str
    header: tuple[str, ...]  # empty for a table with no header row
    rows: tuple[tuple[str, ...], ...]
    stars: tuple[str, ...] = ()  # one entry a row, or none


def table(heading: str, frame: pd.DataFrame, *, stars: bool = False) -> TextTable:
    """Format a frame. Columns with "pvalue" in their name are p-values; `stars` marks "pvalue"."""
    columns = [[str(label) for label in frame.index]]
    for position, name in enumerate(frame.columns):
        values = frame.iloc[:, position]
        if not pd.api.types.is_float_dtype(values):
            columns.append(["" if value is None else str(value) for value in values])
        elif "pvalue" in str(name):
            columns.append([format_pvalue(value) for value in values])
        elif name in ("coef", "std_error") and {"coef", "std_error"} <= set(frame.columns):
            # As in R, estimates and their errors share their decimals.
            both = format_numbers([*frame["coef"], *frame["std_error"]])
            columns.append(both[: len(frame)] if name == "coef" else both[len(frame) :])
        elif name in ("t_stat", "statistic"):
            columns.append([format_number(value, 4) for value in values])
        else:
            columns.append(format_numbers(values, whole=name == "df"))
    names = (_R_HEADINGS.get(str(name), str(name)) for name in frame.columns)
    marks = tuple(_stars(value) for value in frame["pvalue"]) if stars else ()
    header = (str(frame.index.name or ""), *names)
    return TextTable(heading, header, tuple(zip(*columns, strict=True)), marks)


def format_pvalue(value: float) -> str:
    if math.isnan(value):
        return "NA"
    if value < 2.2e-16:
        return Number.of("< 2.2e-16", value, is_pvalue=True)
    text = f"{value:.3e}" if value < 1e-4 else f"{value:.4f}" if value >= 0.01 else f"{value:.6f}"
    return Number.of(text, value, is_pvalue=True)


def format_number(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    text = f"{value:.4e}" if abs(value) >= 1e9 else f"{value:.{decimals}f}"
    return Number.of(text, value) if decimals else text


def format_numbers(values: Iterable[float], *, whole: bool = False) -> list[str]:
    """Common decimals that give the smallest number five digits, or else exponents."""
    numbers = np.array(list(values), dtype=np.float64)
    sizes = np.abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    if not len(sizes) or (whole and not (sizes % 1).any()):
        return [format_number(value, 0) for value in numbers]
    decimals = max(4 - math.floor(math.log10(sizes.min())), 1)
    if decimals > 9:
        return [
            Number.of(f"{v:.4e}", v) if math.isfinite(v) else format_number(v, 0) for v in numbers
        ]
    return [format_number(value, decimals) for value in numbers]


def check_digits(digits: object) -> int:
    if (places := options.count("digits", digits, 0)) > 15:
        raise PygetsError(f"digits must be at most 15, not {places}.")
    return places


def rounded(value: float, digits: int) -> str:
    """So many decimals, or an exponent where they would show a number as zero."""
    if math.isfinite(value) and value and (round(value, digits) == 0 or abs(value) >= 1e9):
        return f"{value:.{max(digits - 1, 1)}e}"
    return format_number(value, digits)


def rounded_pvalue(value: float, digits: int) -> str:
    places = max(digits, 2)
    return f"< {10**-places:.{places}f}" if value < 10**-places else format_number(value, places)


def with_digits(cell: str, digits: int | None) -> str:
    if digits is None or not isinstance(cell, Number):
        return cell
    return (rounded_pvalue if cell.is_pvalue else rounded)(cell.value, digits)


def _stars(pvalue: float) -> str:
    return next((mark for level, mark in _STARS if pvalue <= level), "")
