"""`select=` and `keep=`: which regressors of the general model may go, and which go together."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from pygets.core import options
from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError
from pygets.core.limits import CANDIDATE_REGRESSORS, refuse_above
from pygets.core.ols import independent_columns
from pygets.inputs.build import without_collinear
from pygets.inputs.design import Column, Design
from pygets.inputs.formulas.coding import CodedTerm
from pygets.search.candidates import CandidateSet, OptionalFactor, OptionalRegressors
from pygets.selection.options import keep_positions

_SEASONS = (12, 7, 5, 52, 24)  # months or quarters, days, working days, weeks and hours


@dataclass(frozen=True)
class Selecting:
    """Regressors go by name, so that this serves any rows and values of the general model."""

    level: float
    singles: frozenset[str]
    factors: tuple[frozenset[str], ...]

    def offers(self, name: str) -> bool:
        return name in self.singles or any(name in factor for factor in self.factors)

    def kept(self, design: Design) -> list[int]:
        return [j for j, name in enumerate(design.names) if not self.offers(name)]

    def positions(self, design: Design) -> list[list[int]]:
        """In the design: the single regressors, then each factor less its collinear columns."""
        names, kept = design.names, self.kept(design)
        parts = [[j for j, name in enumerate(names) if name in self.singles]]
        for factor in self.factors:
            own = [j for j, name in enumerate(names) if name in factor]
            independent = independent_columns(design.x[:, kept + own])[len(kept) :]
            parts.append([j for j, stays in zip(own, independent, strict=True) if stays])
        return parts

    def sets(self, design: Design) -> list[CandidateSet]:
        """The candidates at `positions`, in that order."""
        kinds = [OptionalRegressors, *[OptionalFactor] * len(self.factors)]
        parts = zip(kinds, self.positions(design), strict=True)
        return [kind(design.times, design.x[:, own], self.level) for kind, own in parts if own]

    def without_collinear(self, design: Design, tol: float) -> Design:
        """Only the kept regressors need be independent. The search never holds collinear others."""
        kept = without_collinear(design.select(self.kept(design)), tol, singular_ok=True)
        stay = [j for j, c in enumerate(design.columns) if c in kept.columns or self.offers(c.name)]
        return replace(design.select(stay), notes=kept.notes)

    def within_rows(self, design: Design) -> Design:
        """For checks that need spare rows: the general model if it has them, or else its core."""
        return design if 2 * len(design.columns) < design.nobs else design.select(self.kept(design))


def read_selecting(design: Design, select: object, keep: object) -> Selecting | None:
    if select is None:
        if keep is not None:
            raise PygetsError(
                "keep names the regressors that select must leave, and without select all of them "
                "stay. Set a level, such as select=0.01, or leave keep out."
            )
        return None
    level = options.probability("select", select)
    refuse_above(CANDIDATE_REGRESSORS, len(design.columns), "regressors", "Screen them first.")
    together: dict[Hashable, list[int]] = defaultdict(list)
    for j in design.positions("ar", "ewma", "regressor"):
        together[_factor_of(design.columns[j]) or j].append(j)
    kept, names = _kept(design, keep), design.names
    parts = [[names[j] for j in own] for own in together.values() if kept.isdisjoint(own)]
    if design.nobs < (k := len(names) - sum(map(len, parts))) + 3:
        raise PygetsError(
            f"There are {design.nobs} rows and {k} regressors that always stay, which leaves no "
            "room to select others. Keep fewer, or use shorter lags."
        )
    singles = frozenset(part[0] for part in parts if len(part) == 1)
    return Selecting(level, singles, tuple(frozenset(part) for part in parts if len(part) > 1))


def _kept(design: Design, keep: object) -> set[int]:
    """`keep` may also name a whole term of the formula, such as L(x, 0:2) or season()."""
    by_term = defaultdict(list)
    for j, column in enumerate(design.columns):
        if term := _term_of(column):
            by_term[term.text.replace(" ", "")].append(j)
    kept = set()
    for item in options.as_list(keep):
        whole = by_term.get(item.replace(" ", "")) if isinstance(item, str) else None
        kept.update(whole or keep_positions(item, design.names))
    return kept


def _term_of(column: Column) -> CodedTerm | None:
    if column.block is None or column.block.formula is None:
        return None
    return column.block.formula.terms[column.position]


def _factor_of(column: Column) -> Hashable:
    """What the columns that go together share, or None. Seasonals are known by their values."""
    if (term := _term_of(column)) and term.has_factor:
        return term.text
    if column.block is None:
        return None
    values = column.block.values[:, column.position]
    return next((("seasons", each) for each in _SEASONS if _repeats(values, each)), None)


def _repeats(values: Floats, period: int) -> bool:
    """Over at least three cycles, without being constant."""
    known = values[np.isfinite(values)]
    if len(known) < 3 * period or abs(known[-1] - known[-1 - period]) > 1e-6 * np.ptp(known):
        return False
    changes = np.abs(values[period:] - values[:-period])
    return bool(np.nanmax(changes) < 1e-6 * np.ptp(known))  # sines typed to six digits pass
