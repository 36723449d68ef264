"""R's formula language: the expressions in a formula, and the algebra of its terms."""

import ast
import functools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pygets.core.errors import PygetsError, brief
from pygets.core.limits import CANDIDATE_REGRESSORS, refuse_above

# Python's parser reads it, with R's operators respelt. `a @ b` stands for R's `a:b`.

_TOKEN = re.compile(
    r"""(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
      | (?P<name>`[^`]+`|\.?[^\W\d][\w.$]*)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<space>\s+)
      | (?P<operator>%in%|%%|%/%|\*\*|&&|\|\||[<>=!]=|.)""",
    re.VERBOSE,
)
# Python's words have the low precedence of R's logical operators. R's three %...% operators all
# become `%`, with a number that tells them apart, and then bind as `_tightness` says.
_SPECIAL = {"%%": ast.Mod(), "%/%": ast.FloorDiv(), "%in%": ast.RShift()}
_PYTHON = {
    "^": "**", ":": "@", "&": " and ", "&&": " and ", "|": " or ", "||": " or ", "!": "(not ",
    **{symbol: f"%{place}j%" for place, symbol in enumerate(_SPECIAL)},
}  # fmt: skip
_ENDS_NEGATION = (")", "]", ",", "&", "&&", "|", "||")

Token = tuple[str, str]  # its kind and its text


@dataclass(frozen=True)
class Atom:
    """A variable or a call. `text` is what the user typed."""

    text: str
    tree: ast.expr
    first_argument: str = ""

    @classmethod
    def of_column(cls, name: str) -> "Atom":
        return cls(name, ast.Name(name))


def tokens_of(text: str) -> list[Token]:
    return [(match.lastgroup or "", match.group()) for match in _TOKEN.finditer(text)]


def variables_in(tree: ast.AST) -> list[str]:
    """The names that an expression reads, left to right, without the functions it calls."""
    if isinstance(tree, ast.Name):
        return [tree.id]
    children = [*tree.args, *tree.keywords] if isinstance(tree, ast.Call) else None
    nodes = ast.iter_child_nodes(tree) if children is None else children
    return list(dict.fromkeys(name for node in nodes for name in variables_in(node)))


def functions_in(tree: ast.AST) -> list[str]:
    calls = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call.id for call in calls if isinstance(call, ast.Name)]


def read_atom(tokens: Sequence[Token]) -> Atom:
    typed = "".join(" " if kind == "space" else text for kind, text in tokens).strip()
    names: list[str] = []
    try:
        tree = ast.parse("".join(_respelt(tokens, names)).strip(), mode="eval").body
        tree = _ToR(names).visit(tree)
    except (SyntaxError, ValueError):
        raise PygetsError(
            f"{brief(typed)} in the formula cannot be read. Check its brackets and commas, give "
            "named arguments last, and put a column name with spaces or symbols between back-ticks."
        ) from None
    except (RecursionError, MemoryError):
        raise PygetsError(
            f"{brief(typed)} in the formula is too long. Compute it as a column first."
        ) from None
    if isinstance(tree, ast.Name):
        return Atom.of_column(tree.id)
    return Atom(typed, tree, _first_argument(typed))


def _respelt(tokens: Sequence[Token], names: list[str]) -> Iterator[str]:
    """Python source, with n0, n1... for the names, which are added to `names`."""
    negations = [0]  # open at each depth: Python allows `x * !y` only with brackets
    for kind, text in tokens:
        if text in _ENDS_NEGATION:
            yield ")" * negations[-1]
            negations[-1] = 0
        if text in ("(", "["):
            negations.append(0)
        elif text in (")", "]") and len(negations) > 1:
            negations.pop()
        negations[-1] += text == "!"
        if kind == "name":
            names.append(text[1:-1] if text.startswith("`") else text.replace("$", "."))
            yield f" n{len(names) - 1} "
        elif kind == "number":
            yield f" {min(float(text.rstrip('L')), 1e308)!r} "
        elif kind != "space":
            yield _PYTHON.get(text, text)
    yield ")" * negations[-1]


def _first_argument(call: str) -> str:
    depth, start = 0, call.find("(") + 1
    for match in _TOKEN.finditer(call, start):
        depth += {"(": 1, ")": -1}.get(match.group(), 0)
        if depth < 0 or (depth == 0 and match.group() == ","):
            return call[start : match.start()].strip()
    return ""


class _ToR(ast.NodeTransformer):
    """Restore the names, and regroup the operators that Python ranks with `*` and R does not."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = {f"n{i}": name for i, name in enumerate(names)}

    def visit_Name(self, node: ast.Name) -> ast.Name:
        return ast.Name(self._names.get(node.id, node.id))

    def visit_keyword(self, node: ast.keyword) -> ast.AST:
        node.arg = self._names.get(node.arg or "", "").replace(".", "_")
        return self.generic_visit(node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        operands: list[ast.expr] = []
        operators: list[ast.operator] = []
        rest: ast.expr = node
        while _is_product(rest) and isinstance(rest, ast.BinOp):
            operands.insert(0, self.visit(rest.right))
            match rest.left:
                case ast.BinOp(left, ast.Mod(), ast.Constant(value=complex() as place)):
                    operators.insert(0, list(_SPECIAL.values())[int(place.imag)])
                case left:
                    operators.insert(0, rest.op)
            rest = left
            if left.col_offset > node.col_offset:  # it is in brackets
                break
        if not operators:
            return self.generic_visit(node)
        operands.insert(0, self.visit(rest))
        while operators:
            at = max(range(len(operators)), key=lambda i: _tightness(operators[i]))
            operands[at : at + 2] = [_joined(operands[at], operators.pop(at), operands[at + 1])]
        return operands[0]


def _is_product(node: ast.expr) -> bool:
    kinds = ast.Mult | ast.Div | ast.MatMult | ast.Mod | ast.FloorDiv
    return isinstance(node, ast.BinOp) and isinstance(node.op, kinds)


def _tightness(operator: ast.operator) -> int:
    """Python's own `%` and `//`, which R does not have, keep their place beside `*`."""
    return 2 if isinstance(operator, ast.MatMult) else int(operator in _SPECIAL.values())


def _joined(left: ast.expr, operator: ast.operator, right: ast.expr) -> ast.expr:
    if operator is _SPECIAL["%in%"]:
        return ast.Compare(left, [ast.In()], [right])
    return ast.BinOp(left, operator, right)


# formulaic's parser builds the tree, from R's table of operators. Its own algebra is not R's: there
# the constant is a term, and in R it is a switch that any 0 or 1 throws, wherever it stands.

Term = frozenset[int]  # the numbers of its variables

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "^": 6}
_SIGN = 5
SYMBOLS = (*_PRECEDENCE, "(", ")")


class UnreadableError(Exception):
    """The symbols are no formula."""


def expand(symbols: Sequence[str], names: Mapping[str, list[Term]]) -> tuple[list[Term], bool]:
    """The terms in R's order, and whether there is a constant. `names` holds each operand's."""
    algebra = _Algebra(names)
    try:
        terms = algebra.terms(_tree(symbols), adding=True)
    except RecursionError:
        raise UnreadableError from None
    return sorted(terms, key=len), algebra.intercept


def _tree(symbols: Sequence[str]) -> Any:
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos import tokens_to_ast
    from formulaic.parser.types import Token

    tokens, wants_operand = [], True
    for symbol in symbols:
        is_sign = wants_operand and symbol in ("+", "-")
        if not is_sign and wants_operand == (symbol in _PRECEDENCE or symbol == ")"):
            raise UnreadableError
        kind = "operator" if symbol in _PRECEDENCE else "context" if symbol in "()" else "name"
        tokens.append(Token(f"sign{symbol}" if is_sign else symbol, kind=kind))
        wants_operand = symbol in _PRECEDENCE or symbol == "("
    if wants_operand:
        raise UnreadableError
    try:
        return tokens_to_ast(tokens, _operators())
    except FormulaicError:
        raise UnreadableError from None


@functools.cache
def _operators() -> Any:
    from formulaic.parser.types import Operator, OperatorResolver

    def infix(symbol: str, precedence: int) -> Any:
        side = "right" if symbol == "^" else "left"
        return Operator(symbol, arity=2, precedence=precedence, associativity=side)

    table = [infix(*item) for item in _PRECEDENCE.items()]
    table += [Operator(f"sign{s}", arity=1, precedence=_SIGN, fixity="prefix") for s in "+-"]
    return type("R", (OperatorResolver,), {"operators": table})()


class _Algebra:
    def __init__(self, names: Mapping[str, list[Term]]) -> None:
        self._names = names
        self.intercept = True

    def terms(self, node: Any, adding: bool) -> list[Term]:
        steps = []  # a loop, as a sum of a thousand terms is a tree a thousand deep
        while len(getattr(node, "args", ())) == 2:
            if _drops_a_variable(node):
                raise UnreadableError
            steps.append((node.operator.symbol, node.args[1]))
            node = node.args[0]
        terms = dict.fromkeys(self._operand(node, adding))
        for symbol, right in reversed(steps):
            if symbol == "+":
                terms |= dict.fromkeys(self.terms(right, adding))
            elif symbol == "-":
                for term in self.terms(right, not adding):
                    terms.pop(term, None)
            elif symbol == "^":
                terms = dict.fromkeys(_power(list(terms), getattr(right, "token", "")))
            else:
                terms = dict.fromkeys(_combined(list(terms), symbol, self.terms(right, adding)))
        return list(terms)

    def _operand(self, node: Any, adding: bool) -> list[Term]:
        if hasattr(node, "args"):
            if node.operator.symbol == "sign+":
                return self.terms(node.args[0], adding)
            self.terms(node.args[0], not adding)
            return []
        if node.token in self._names:
            return self._names[node.token]
        if node.token not in ("0", "1"):
            raise UnreadableError
        self.intercept = adding == (node.token == "1")
        return []


def _drops_a_variable(node: Any) -> bool:
    """Such as 1/x, where R leaves x out without a word."""
    left, right = (getattr(side, "token", None) in ("0", "1") for side in node.args)
    return bool(
        node.operator.symbol not in "+-" and (left or (right and node.operator.symbol == ":"))
    )


def _combined(left: list[Term], symbol: str, right: list[Term]) -> list[Term]:
    if not left:
        return []
    if symbol == "%in%":
        return _products(left, [Term().union(*right)])
    if symbol == "/":
        return left + _products([Term().union(*left)], right)
    return (left + right if symbol == "*" else []) + _products(left, right)


def _power(terms: list[Term], exponent: str) -> list[Term]:
    if not exponent.isdigit() or int(exponent) == 0:
        raise UnreadableError
    result = terms
    for _ in range(min(int(exponent), len(terms) + 1) - 1):
        result = _products(terms, result)
    return result


def _products(left: list[Term], right: list[Term]) -> list[Term]:
    found: dict[Term, None] = {}
    for first in left:
        found |= dict.fromkeys(first | second for second in right)
        refuse_above(CANDIDATE_REGRESSORS, len(found), "interactions", "Write fewer of them.")
    return list(found)


# In R a bracket that holds one of these is a variable, as in y ~ (t > 30).
_CONDITIONS = ("<", "<=", ">", ">=", "==", "!=", "&", "!")


@dataclass(frozen=True)
class ParsedFormula:
    response: Atom | None
    terms: tuple[tuple[Atom, ...], ...]
    intercept: bool
    removed: tuple[Atom, ...] = ()  # named, and in no term
    repeats_response: bool = False  # as a term, which R drops

    @property
    def trees(self) -> list[ast.expr]:
        response = [self.response.tree] if self.response else []
        return response + [atom.tree for term in self.terms for atom in term]


@functools.lru_cache(maxsize=256)
def parse(formula: str, columns: tuple[str, ...] | None) -> ParsedFormula:
    """Parse `response ~ terms` or `~ terms`. `.` stands for the other `columns`."""
    tokens = tokens_of(formula)
    tildes = [i for i, (_, text) in enumerate(tokens) if text == "~"]
    if len(tildes) != 1:
        raise PygetsError(f'The formula {brief(formula)} needs exactly one "~", as in "y ~ x".')
    left, right = tokens[: tildes[0]], tokens[tildes[0] + 1 :]
    response = read_atom(left) if any(kind != "space" for kind, _ in left) else None
    used = variables_in(response.tree) if response else []
    others = None if columns is None else [name for name in columns if name not in used]
    operands = _Operands(response)
    symbols = _symbols(right, operands, others, formula)
    try:
        terms, intercept = expand(symbols, operands.terms)
    except UnreadableError:
        raise PygetsError(
            f"The terms of the formula {brief(formula)} cannot be read. Join them with +, -, * or "
            ':, close every bracket, put arithmetic inside I(...), and write "~ 1" for a constant.'
        ) from None
    own, atoms = Term({0} if response else ()), operands.atoms
    kept = tuple(tuple(atoms[i] for i in sorted(term)) for term in terms if term != own)
    present = own.union(*terms)
    removed = tuple(atom for i, atom in enumerate(atoms) if i not in present)
    return ParsedFormula(response, kept, intercept, removed, own in terms)


class _Operands:
    """The variables and calls, numbered as they first appear."""

    def __init__(self, response: Atom | None) -> None:
        self.atoms = [response] if response else []
        self._numbers = {ast.dump(atom.tree): 0 for atom in self.atoms}
        self.terms: dict[str, list[Term]] = {}

    def symbol_for(self, atoms: Sequence[Atom]) -> str:
        symbol = f"v{len(self.terms)}"
        self.terms[symbol] = [Term({self._number(atom)}) for atom in atoms]
        return symbol

    def _number(self, atom: Atom) -> int:
        number = self._numbers.setdefault(ast.dump(atom.tree), len(self.atoms))
        if number == len(self.atoms):
            self.atoms.append(atom)
        return number


def _symbols(
    tokens: Sequence[Token], operands: _Operands, others: Sequence[str] | None, formula: str
) -> list[str]:
    symbols, start = [], 0
    while start < len(tokens):
        kind, text = tokens[start]
        end = start + 1
        if kind == "name" or (text == "(" and _is_condition(tokens, start)):
            end = _end_of_atom(tokens, start)
            symbols.append(operands.symbol_for([read_atom(tokens[start:end])]))
        elif text == ".":
            if others is None:
                raise PygetsError('A formula with "." needs data: pass a DataFrame after it.')
            symbols.append(operands.symbol_for([Atom.of_column(name) for name in others]))
        elif kind == "number":
            symbols.append(f"{float(text.rstrip('L')):g}")
        elif text in (*SYMBOLS, "**"):
            symbols.append(text.replace("**", "^"))
        elif kind != "space":
            raise PygetsError(
                f"The formula {brief(formula)} has {text[:20]} between its terms. Put arithmetic "
                "inside I(...), and a column name with spaces or symbols between back-ticks."
            )
        start = end
    return symbols


def _is_condition(tokens: Sequence[Token], start: int) -> bool:
    depth = 0
    for _, text in tokens[start : _end_of_atom(tokens, start)]:
        depth += {"(": 1, ")": -1}.get(text, 0)
        if depth == 1 and text in _CONDITIONS:
            return True
    return False


def _end_of_atom(tokens: Sequence[Token], start: int) -> int:
    first = start + (tokens[start][0] == "name")
    after = next((i for i in range(first, len(tokens)) if tokens[i][0] != "space"), None)
    if after is None or tokens[after][1] != "(":
        return start + 1
    depth = 0
    for i in range(after, len(tokens)):
        depth += {"(": 1, ")": -1}.get(tokens[i][1], 0)
        if depth == 0:
            return i + 1
    return len(tokens)
