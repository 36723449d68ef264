"""`wald_test`: linear restrictions on named coefficients."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from pygets.core import options
from pygets.core.arrays import Floats, floats
from pygets.core.errors import PygetsError, suggestion
from pygets.core.estimate import Estimate
from pygets.core.ols import independent_columns
from pygets.core.public import public
from pygets.report.summary import LEVEL, Printable, Summary
from pygets.report.tables import format_pvalue, table

_EXAMPLE = '"x + L(x) = 1" or "a = 0, b = 2 * c", with the names in params'
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


@dataclass(frozen=True, eq=False, repr=False)
class WaldResult(Printable):
    """A joint test of linear restrictions, with the covariance that the model was fitted with.

    References
    ----------
    Wald (1943), Transactions of the American Mathematical Society 54(3).

    Examples
    --------
    >>> from pygets import arx, datasets
    >>> test = arx("flow ~ 1", datasets.load("nile"), ar=[1, 2, 3]).wald_test("ar2 = 0, ar3 = 0")
    >>> test.df, test.df_resid, test.pvalue > 0.05
    (2, 93, True)
    """

    statistic: float
    """The F statistic."""
    df: int
    """The number of restrictions."""
    df_resid: float
    """The degrees of freedom of the denominator."""
    pvalue: float
    """The p-value, which takes no account of selection."""
    _table: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """For each restriction: the `estimate` of its left side, its `std_error` and the `null`."""
        return self._table.copy()

    @public
    def summary(self) -> Summary:
        """The restrictions and the verdict.

        Returns
        -------
        Summary
            The printed report, which also exports to HTML and LaTeX.
        """
        subject = "The restriction is" if self.df == 1 else "The restrictions are"
        verdict = (
            f"{subject} {'' if self.pvalue <= LEVEL else 'not '}rejected at the {LEVEL:.0%} level: "
            f"F({self.df}, {self.df_resid:g}) = {self.statistic:.4f}, p-value "
            f"{format_pvalue(self.pvalue)}."
        )
        return Summary("", [table("Wald test", self._table), verdict])


def wald_test(estimate: Estimate, names: Sequence[str], restrictions: object) -> WaldResult:
    weights, values = read_restrictions(restrictions, names)
    cov = weights @ estimate.cov @ weights.T
    errors, df = np.sqrt(np.maximum(np.diag(cov), 0)), len(values)
    gaps = weights @ estimate.params - values
    if not errors.all() or np.linalg.cond(cov / np.outer(errors, errors)) > 1e12:
        raise PygetsError(
            "These restrictions have a singular covariance, as robust errors can give indicators. "
            "Test fewer at once, or fit with ordinary errors."
        )
    t = gaps / errors
    statistic = float(t @ np.linalg.solve(cov / np.outer(errors, errors), t)) / df
    pvalue = float(special.fdtrc(df, estimate.df_resid, statistic))
    columns = {"estimate": gaps + values, "std_error": errors, "null": values}
    frame = pd.DataFrame(columns, [_spelt(row, names) for row in weights])
    return WaldResult(statistic, df, estimate.df_resid, pvalue, frame)


def read_restrictions(
    restrictions: object, names: Sequence[str], example: str = _EXAMPLE
) -> tuple[Floats, Floats]:
    """R and r of Rβ = r. patsy does the algebra, on stand-ins for names that hold its operators."""
    from patsy import DesignInfo, PatsyError

    texts, advice = options.as_list(restrictions), f"Write them like {example}."
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise PygetsError(f"The restrictions must be text. {advice}")
    plain = [_with_stand_ins(str(text), names) for text in texts]
    try:
        with np.errstate(all="ignore"):
            found = DesignInfo([f"b{j}_" for j in range(len(names))]).linear_constraint(plain)
    except (PatsyError, ValueError):
        raise PygetsError(f"{restrictions!r} is no set of linear restrictions. {advice}") from None
    weights, values = floats(found.coefs), floats(found.constants).ravel()
    if not (np.isfinite(weights).all() and np.isfinite(values).all()):
        raise PygetsError(f"{restrictions!r} has a number that is not finite. {advice}")
    if not independent_columns(weights.T).all():
        raise PygetsError("One restriction repeats or contradicts the others. Leave it out.")
    return weights, values + 0.0


def _with_stand_ins(text: str, names: Sequence[str]) -> str:
    """A name matches whatever its spaces are, and a longer name before a shorter one."""
    by_length = sorted(range(len(names)), key=lambda j: -len(names[j]))
    spellings = (r"\s*".join(map(re.escape, "".join(names[j].split()))) for j in by_length)
    known = "|".join(rf"`?({spelling})`?(?![\w.(])" for spelling in spellings) or "(?!)"
    pattern = rf"{known}|{_NUMBER}|(?P<unknown>[^\s=+*/,()-]+(?:\([^=]*?\)+\w*)?)"

    def stand_in(found: re.Match[str]) -> str:
        if name := found["unknown"]:
            raise PygetsError(
                f"{name!r} is not a coefficient of the model.{suggestion(name, names)}"
            )
        return found[0] if found.lastindex is None else f" b{by_length[found.lastindex - 1]}_ "

    return re.sub(pattern, stand_in, text).replace("==", "=")


def _spelt(weights: Floats, names: Sequence[str]) -> str:
    terms = (
        ("- " if weight < 0 else "+ ") + f"{abs(weight):g} " * (abs(weight) != 1) + name
        for weight, name in zip(weights.tolist(), names, strict=True)
        if weight
    )
    return " ".join(terms).removeprefix("+ ")
