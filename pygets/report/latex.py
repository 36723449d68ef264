"""Plain text and tables as LaTeX that needs no package."""

import re
from collections.abc import Sequence

from pygets.report.tables import Table

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "η": "eta",
    "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu", "π": "pi", "ρ": "rho",
    "σ": "sigma", "τ": "tau", "φ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega", "Γ": "Gamma",
    "Δ": "Delta", "Π": "Pi", "Σ": "Sigma", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: rf"\ensuremath{{\{name}}}" for letter, name in _GREEK.items()}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after a row's end, a bracket or a star would be read as its argument
        "*": "{*}",
        "−": r"\ensuremath{-}",
        "≤": r"\ensuremath{\le}",
        "≥": r"\ensuremath{\ge}",
        "\n": " ",
    }
)
_NUMBER = re.compile(r"(< )?(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")


def escape_latex(text: str) -> str:
    return text.translate(_ESCAPES)


def latex_table(table: Table) -> str:
    starred = any(table.stars)

    def line(row: Sequence[str], mark: str) -> str:
        cells = [escape_latex(row[0]), *map(_cell, row[1:])]
        return " & ".join([*cells, escape_latex(mark)] if starred else cells) + r" \\"

    width = len(table.header or table.rows[0])
    marks = table.stars or [""] * len(table.rows)
    lines = [rf"\noindent\textbf{{{escape_latex(table.heading)}}}", ""] if table.heading else []
    lines += [rf"\noindent\begin{{tabular}}{{l{'r' * (width - 1)}{'l' * starred}}}", r"\hline"]
    lines += [line(table.header, ""), r"\hline"] if table.header else []
    lines += [line(row, mark) for row, mark in zip(table.rows, marks, strict=True)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def _cell(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if number is None:
        return escape_latex(text)
    below, digits, exponent = number.groups()
    power = rf"\times 10^{{{int(exponent)}}}" if exponent else ""
    return f"${'<' if below else ''}{digits}{power}$"
