"""Text that can be printed anywhere. On Windows, files and pipes have no Greek letters."""

import re
import unicodedata
from typing import TextIO

_IN_ASCII = {
    "χ²": "chi-squared", "χ": "chi", "α": "alpha", "β": "beta", "γ": "gamma", "θ": "theta",
    "λ": "lambda", "ρ": "rho", "σ": "sigma", "φ": "phi", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
    "−": "-", "≤": "<=", "≥": ">=", "≈": "~", "√": "sqrt", "→": "->", "′": "'",
}  # fmt: skip
# Signs that Windows-1252 has, but some other code pages lack.
_LAST_RESORT = _IN_ASCII | {"×": "x", "±": "+/-", "–": "-", "—": "-", "’": "'"}
# Users' names are quoted in a sentence, or have other letters beside the symbol.
_SYMBOL = re.compile(
    r"""(?<!\w)(?:'[^']*'(?!\w)|"[^"]*"|`[^`]*`|(?:χ²|[^\W\d_a-zA-Z])(?![^\W²]))|[^\w\s -~]"""
)


def spelt_out(prose: str) -> str:
    """The package's own sentences, with words for the symbols that Windows-1252 lacks."""
    if prose.isascii():
        return prose
    return _SYMBOL.sub(lambda found: _IN_ASCII.get(found[0], found[0]), prose)


def encodable(text: str, stream: TextIO | None) -> str:
    """Any text, with the nearest spelling of each character that the stream cannot encode."""
    encoding = getattr(stream, "encoding", None) or "utf-8"

    def nearest(found: re.Match[str]) -> str:
        if found[0].encode(encoding, "ignore").decode(encoding):
            return found[0]
        bare = unicodedata.normalize("NFKD", found[0]).encode("ascii", "ignore").decode()
        return _LAST_RESORT.get(found[0]) or bare or ascii(found[0])[1:-1]

    return re.sub(r"[^\x00-\x7f]", nearest, text)
