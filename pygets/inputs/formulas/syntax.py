"""R's formula text as terms of Python expression trees.

formulaic does the algebra of terms. It sees a placeholder for each variable or call, because it
would read the inside of a call as Python, where `^` and `1:4` mean something else.
"""

import ast
import functools
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pygets.core.errors import PygetsError

_TOKEN = re.compile(
    r"""(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
      | (?P<name>`[^`]+`|\.?[^\W\d][\w.$]*)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<space>\s+)
      | (?P<operator>%in%|%%|%/%|\*\*|&&|\|\||[<>=!]=|.)""",
    re.VERBOSE,
)
# Python's words have the low precedence of R's logical operators; `@` stands in for `:`.
_PYTHON = {
    "^": "**", ":": "@", "%%": "%", "%/%": "//", "%in%": " in ",
    "&": " and ", "&&": " and ", "|": " or ", "||": " or ", "!": " not ",
}  # fmt: skip

_Token = tuple[str, str]


@dataclass(frozen=True)
class Atom:
    """A variable or a call. `text` is what the user typed."""

    text: str
    tree: ast.expr
    first_argument: str = ""

    @classmethod
    def of_column(cls, name: str) -> "Atom":
        return cls(name, ast.Name(name))


@dataclass(frozen=True)
class ParsedFormula:
    response: Atom | None
    terms: tuple[tuple[Atom, ...], ...]
    intercept: bool

    @property
    def trees(self) -> list[ast.expr]:
        response = [self.response.tree] if self.response else []
        return response + [atom.tree for term in self.terms for atom in term]


def variables_in(tree: ast.AST) -> list[str]:
    """The names that an expression reads, left to right, without the functions it calls."""
    if isinstance(tree, ast.Name):
        return [tree.id]
    children = [*tree.args, *tree.keywords] if isinstance(tree, ast.Call) else None
    nodes = ast.iter_child_nodes(tree) if children is None else children
    return list(dict.fromkeys(name for node in nodes for name in variables_in(node)))


def is_logical(tree: ast.expr, logical_names: Collection[str]) -> bool:
    """Whether R would see TRUE and FALSE here, and so code the term as a category."""
    match tree:
        case ast.Name(id=name):
            return name in logical_names
        case ast.Call(ast.Name(id="I"), [inner]):
            return is_logical(inner, logical_names)
    negation = isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not)
    return negation or isinstance(tree, ast.Compare | ast.BoolOp)


def functions_in(tree: ast.AST) -> list[str]:
    calls = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call.id for call in calls if isinstance(call, ast.Name)]


@functools.lru_cache(maxsize=256)
def parse(formula: str, columns: tuple[str, ...] | None) -> ParsedFormula:
    """Parse `response ~ terms` or `~ terms`. `.` stands for the other `columns`."""
    tokens = [(match.lastgroup or "", match.group()) for match in _TOKEN.finditer(formula)]
    tildes = [i for i, (_, text) in enumerate(tokens) if text == "~"]
    if len(tildes) != 1:
        raise PygetsError(f'The formula {formula!r} needs exactly one "~", as in "y ~ x".')
    left, right = tokens[: tildes[0]], tokens[tildes[0] + 1 :]
    response = _atom(left, formula) if any(kind != "space" for kind, _ in left) else None
    used = variables_in(response.tree) if response else []
    others = None if columns is None else [name for name in columns if name not in used]
    skeleton, atoms = _with_placeholders(right, others, formula)
    terms = _algebra(skeleton, formula)
    return ParsedFormula(
        response, tuple(tuple(atoms[i] for i in term) for term in terms if term), () in terms
    )


def _with_placeholders(
    tokens: Sequence[_Token], others: Sequence[str] | None, formula: str
) -> tuple[str, list[Atom]]:
    numbers: dict[str, int] = {}
    atoms: list[Atom] = []

    def placeholder(atom: Atom) -> str:
        number = numbers.setdefault(ast.dump(atom.tree), len(atoms))
        if number == len(atoms):
            atoms.append(atom)
        return f"v{number}"

    pieces, start = [], 0
    while start < len(tokens):
        kind, text = tokens[start]
        end = _end_of_atom(tokens, start) if kind == "name" else start + 1
        if kind == "name":
            text = placeholder(_atom(tokens[start:end], formula))
        elif text == ".":
            if others is None:
                raise PygetsError('A formula with "." needs data: pass a DataFrame after it.')
            names = [placeholder(Atom.of_column(name)) for name in others]
            text = f"({'+'.join(names) or '1'})"
        elif kind == "text" or (kind == "operator" and text not in "+-*/:^()" + "%in%**"):
            raise PygetsError(
                f"The formula {formula!r} has {text} between its terms. Put arithmetic inside "
                "I(...), and a column name with spaces or symbols between back-ticks."
            )
        pieces.append(" " if kind == "space" else text.replace("%in%", ":"))
        start = end
    return " ".join(pieces), atoms


def _end_of_atom(tokens: Sequence[_Token], start: int) -> int:
    after = next((i for i in range(start + 1, len(tokens)) if tokens[i][0] != "space"), None)
    if after is None or tokens[after][1] != "(":
        return start + 1
    depth = 0
    for i in range(after, len(tokens)):
        depth += {"(": 1, ")": -1}.get(tokens[i][1], 0)
        if depth == 0:
            return i + 1
    return len(tokens)


def _algebra(skeleton: str, formula: str) -> list[tuple[int, ...]]:
    """Each term as the numbers of its atoms; the intercept is the empty term."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        parsed: Any = Formula(skeleton)
        terms = [[str(f.expr) for f in term.factors if f.expr != "1"] for term in parsed]
    except (FormulaicError, TypeError, ValueError):
        terms = [[""]]
    if not skeleton.strip() or any(not name.startswith("v") for term in terms for name in term):
        raise PygetsError(
            f"The terms of the formula {formula!r} cannot be read. Join them with +, -, * or :, "
            'close every bracket, put arithmetic inside I(...), and write "~ 1" for a constant.'
        )
    return [tuple(sorted(int(name[1:]) for name in term)) for term in terms]


def _atom(tokens: Sequence[_Token], formula: str) -> Atom:
    names: list[str] = []
    pieces = []
    for kind, text in tokens:
        if kind == "name":
            names.append(text[1:-1] if text.startswith("`") else text.replace("$", "."))
            pieces.append(f" n{len(names) - 1} ")
        elif kind != "space":
            pieces.append(text.rstrip("L") if kind == "number" else _PYTHON.get(text, text))
    typed = "".join(" " if kind == "space" else text for kind, text in tokens).strip()
    try:
        tree = ast.parse("".join(pieces).strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise PygetsError(
            f"{typed!r} in the formula {formula!r} cannot be read. Check its brackets and "
            "commas, and put a column name with spaces or symbols between back-ticks."
        ) from None
    tree = _ToR(names).visit(tree)
    if isinstance(tree, ast.Name):
        return Atom.of_column(tree.id)
    return Atom(typed, tree, _first_argument(typed))


def _first_argument(call: str) -> str:
    depth, start = 0, call.find("(") + 1
    for match in _TOKEN.finditer(call, start):
        depth += {"(": 1, ")": -1}.get(match.group(), 0)
        if depth < 0 or (depth == 0 and match.group() == ","):
            return call[start : match.start()].strip()
    return ""


class _ToR(ast.NodeTransformer):
    """Restore the names, and make `:` bind more tightly than `*` and `/`."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = {f"n{i}": name for i, name in enumerate(names)}

    def visit_Name(self, node: ast.Name) -> ast.Name:
        return ast.copy_location(ast.Name(self._names.get(node.id, node.id)), node)

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        node.arg = self._names.get(node.arg or "", "").replace(".", "_")
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.BinOp:
        self.generic_visit(node)
        left = node.left
        bracketed = left.col_offset > node.col_offset
        if isinstance(node.op, ast.MatMult) and isinstance(left, ast.BinOp) and not bracketed:  # noqa: SIM102
            if isinstance(left.op, ast.Mult | ast.Div | ast.Mod | ast.FloorDiv):
                left.right = ast.BinOp(left.right, node.op, node.right)
                return left
        return node
