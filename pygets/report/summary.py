"""What results share: a report that shows as text, HTML or LaTeX, and the option `plot`."""

from __future__ import annotations

import html
import sys
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar

from pygets.core import options
from pygets.core.code_pages import encodable, spelt_out
from pygets.core.public import public
from pygets.report.latex import escape_latex, latex_table
from pygets.report.tables import STARS_LEGEND, TextTable, check_digits, with_digits

LEVEL = 0.05  # of every printed verdict
_WIDTH = 88


@dataclass(frozen=True)
class Fields:
    """Lines of the form "name: value"."""

    items: tuple[tuple[str, str], ...]


Block: TypeAlias = Fields | TextTable | str  # a str is a paragraph


class Summary(str):
    """A printed report. It is a ``str``, shows as HTML in notebooks, and exports to LaTeX."""

    _title: str
    _blocks: tuple[Block, ...]

    def __new__(cls, title: str, blocks: Sequence[Block], notes: Sequence[str] = ()) -> Summary:
        content = (*blocks, *(f"Note: {note}" for note in notes))
        parts = [spelt_out(title)] if title else []
        self = super().__new__(cls, "\n\n".join(parts + [_text(block) for block in content]))
        self._title, self._blocks = title, content
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Summary, (self._title, self._blocks)

    def __str__(self) -> str:
        return encodable(super().__str__(), sys.stdout)

    __repr__ = __str__

    def to_html(self) -> str:
        """The report as an HTML fragment."""
        title = f"<p><strong>{html.escape(self._title)}</strong></p>" if self._title else ""
        return f'<div class="pygets">{title}{"".join(map(_html, self._blocks))}</div>'

    @public
    def to_latex(self, digits: int | None = None) -> str:
        """The report as a LaTeX fragment that needs no package.

        Parameters
        ----------
        digits

        Returns
        -------
        str
            Paragraphs and `tabular` environments, for pdfLaTeX.
        """
        places = None if digits is None else check_digits(digits)
        title = [rf"\noindent\textbf{{{escape_latex(self._title)}}}"] if self._title else []
        return (
            "\n\n\\medskip\n".join(title + [_latex(block, places) for block in self._blocks]) + "\n"
        )

    def _repr_html_(self) -> str:
        return self.to_html()


class Printable(ABC):
    """A result that prints as its summary. Dataclasses that inherit this need `repr=False`."""

    @abstractmethod
    def summary(self) -> Summary:
        """The printed report."""

    @public
    def to_latex(self, digits: int | None = None) -> str:
        """The summary as a LaTeX fragment that needs no package.

        Parameters
        ----------
        digits

        Returns
        -------
        str
            Paragraphs and `tabular` environments, for pdfLaTeX.
        """
        return self.summary().to_latex(digits)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().to_html()


def _text(block: Block) -> str:
    if isinstance(block, str):
        return textwrap.fill(
            spelt_out(block), _WIDTH, break_long_words=False, break_on_hyphens=False
        )
    if isinstance(block, Fields):
        return "\n".join(f"{spelt_out(name)}: {value}" for name, value in block.items)
    rows = [block.header, *block.rows] if block.header else list(block.rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    marks = [""] * (len(rows) - len(block.stars)) + list(block.stars)
    lines = [f"{spelt_out(block.heading)}:", ""] if block.heading else []
    for row, mark in zip(rows, marks, strict=True):
        cells = (cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))
        lines.append(f"{'  '.join([row[0].ljust(widths[0]), *cells])} {mark}".rstrip())
    return "\n".join(lines + (["---", STARS_LEGEND] if any(block.stars) else []))


def html_text(text: str) -> str:
    # Notebooks typeset whatever lies between two dollar signs in one text node.
    return html.escape(text).replace("$", "<span>$</span>")


def _html(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html_text(block)}</p>"
    if isinstance(block, Fields):
        lines = (f"{html_text(name)}: {html_text(value)}" for name, value in block.items)
        return f"<p>{'<br>'.join(lines)}</p>"

    def cell(tag: str, text: str, side: str) -> str:
        return f'<{tag} style="text-align:{side};padding:0.1em 0.6em">{html_text(text)}</{tag}>'

    def line(row: Sequence[str], tag: str, mark: str) -> str:
        cells = "".join(cell(tag, text, "right") for text in row[1:])
        stars = cell(tag, mark, "left") if any(block.stars) else ""
        return f"<tr>{cell('th', row[0], 'left')}{cells}{stars}</tr>"

    marks = block.stars or [""] * len(block.rows)
    head = f"<thead>{line(block.header, 'th', '')}</thead>" if block.header else ""
    body = "".join(line(row, "td", mark) for row, mark in zip(block.rows, marks, strict=True))
    heading = f"<p><strong>{html_text(block.heading)}</strong></p>" if block.heading else ""
    legend = f"<p><small>{html.escape(STARS_LEGEND)}</small></p>" if any(block.stars) else ""
    return f"{heading}<table>{head}<tbody>{body}</tbody></table>{legend}"


def _latex(block: Block, digits: int | None) -> str:
    if isinstance(block, str):
        return rf"\noindent {escape_latex(block)}"
    if isinstance(block, Fields):
        lines = (
            escape_latex(f"{name}: {with_digits(value, digits)}") for name, value in block.items
        )
        return "\\noindent " + "\\newline\n".join(lines)
    return latex_table(block, digits)


class _Plottable(Protocol):
    def plot(self) -> object: ...


_Result = TypeVar("_Result", bound=_Plottable)


def drawn(result: _Result, plot: object) -> _Result:
    if plot is not None and options.flag("plot", plot):
        result.plot()
    return result
