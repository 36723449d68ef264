"""Plain text and tables as LaTeX that needs no package."""

import re
import unicodedata
from collections.abc import Sequence

from pygets.report.tables import TextTable, with_digits

_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ϵ": "epsilon",
    "ζ": "zeta", "η": "eta", "θ": "theta", "ϑ": "vartheta", "ι": "iota", "κ": "kappa",
    "λ": "lambda", "μ": "mu", "µ": "mu", "ν": "nu", "ξ": "xi", "π": "pi", "ϖ": "varpi", "ρ": "rho",
    "ϱ": "varrho", "σ": "sigma", "ς": "varsigma", "τ": "tau", "υ": "upsilon", "φ": "phi",
    "ϕ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega", "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta",
    "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma", "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi",
    "Ω": "Omega",
}  # fmt: skip
_SYMBOLS = {
    "≤": "le", "≥": "ge", "≈": "approx", "≠": "ne", "≡": "equiv", "∼": "sim", "∝": "propto",
    "∞": "infty", "∆": "Delta", "∇": "nabla", "∂": "partial", "∑": "Sigma", "∏": "Pi", "√": "surd",
    "∈": "in", "⋅": "cdot", "∗": "ast", "→": "to", "←": "gets", "⇒": "Rightarrow", "ℓ": "ell",
    "⊗": "otimes", "⊥": "perp", "∓": "mp",
}  # fmt: skip
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar", "\u0307": "dot"}
# TeX has no commands for the Greek letters that look like Latin ones.
_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: rf"\ensuremath{{\{name}}}" for letter, name in (_GREEK | _SYMBOLS).items()}
    | _LOOKALIKES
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
        "′": r"\ensuremath{'}",
        "\n": " ",
    }
)
_LETTER = re.compile(r".[\u0300-\u036f]*", re.S)
_NUMBER = re.compile(r"(< )?(-?\d+(?:\.\d+)?)(?:e([-+]\d+))?")


def escape_latex(text: str) -> str:
    """pdfLaTeX reads Latin letters with their accents itself. Other scripts need XeLaTeX."""
    return "".join(map(_escaped, _LETTER.findall(unicodedata.normalize("NFC", text))))


def _escaped(letter: str) -> str:
    """One character, with the marks that combine with it."""
    if letter[-1] in _ACCENTS and len(letter) > 1:
        return rf"\ensuremath{{\{_ACCENTS[letter[-1]]}{{\mbox{{{_escaped(letter[:-1])}}}}}}}"
    if letter.isascii() or ord(letter[0]) in _ESCAPES:
        return letter.translate(_ESCAPES)
    kind, plain = unicodedata.decomposition(letter[0]), unicodedata.normalize("NFKD", letter)
    if kind.startswith(("<super>", "<sub>")):
        return rf"\text{kind.split()[0].strip('<>')}script{{{plain.translate(_ESCAPES)}}}"
    if kind.startswith(("<font>", "<compat>", "<noBreak>")) or plain[0] in _GREEK | _LOOKALIKES:
        return plain[: 1 if unicodedata.combining(plain[-1]) else None].translate(_ESCAPES)
    return letter


def latex_table(table: TextTable, digits: int | None) -> str:
    starred = any(table.stars)

    def line(row: Sequence[str], mark: str) -> str:
        cells = [escape_latex(row[0]), *(latex_number(with_digits(c, digits)) for c in row[1:])]
        return " & ".join([*cells, escape_latex(mark)] if starred else cells) + r" \\"

    width = len(table.header or table.rows[0])
    marks = table.stars or [""] * len(table.rows)
    lines = [rf"\noindent\textbf{{{escape_latex(table.heading)}}}", ""] if table.heading else []
    lines += [rf"\noindent\begin{{tabular}}{{l{'r' * (width - 1)}{'l' * starred}}}", r"\hline"]
    lines += [line(table.header, ""), r"\hline"] if table.header else []
    lines += [line(row, mark) for row, mark in zip(table.rows, marks, strict=True)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}"])


def latex_number(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if number is None:
        return escape_latex(text)
    below, digits, exponent = number.groups()
    power = rf"\times 10^{{{int(exponent)}}}" if exponent else ""
    return f"${'<' if below else ''}{digits}{power}$"
