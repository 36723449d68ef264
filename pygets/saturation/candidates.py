"""From `isat`'s options to sets of candidates, and from a retained candidate to a named column."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pygets.core import options
from pygets.core.arrays import Floats, Ints, read_only
from pygets.core.errors import PygetsError, suggestion
from pygets.core.limits import CANDIDATE_REGRESSORS, refuse_above
from pygets.core.ols import DEFAULT_TOL, independent_columns
from pygets.inputs.design import Column, Design
from pygets.inputs.regressors import read_regressors
from pygets.inputs.sample import require_finite, require_variation
from pygets.inputs.source import Regressors
from pygets.saturation.errors.options import ErrorOptions
from pygets.saturation.general_model import Selecting, read_selecting
from pygets.search.candidates import (
    DATED_SETS,
    CandidateSet,
    Drift,
    Pool,
    SlidShape,
    SwitchedRegressor,
    UserColumns,
)
from pygets.search.decays import Decays, Rates, fading_shape, with_rates

# A function's shape is evaluated once, so that forecasts cannot depend on the caller's state.
SHAPE_HORIZON = 1000


@dataclass(frozen=True, eq=False)
class Family:
    """A set of candidates, and what its members' columns need to know."""

    members: CandidateSet
    suffix: str = ""
    base: Column | None = None
    shape: Floats | None = None
    block: Regressors | None = None


@dataclass(frozen=True, eq=False)
class Candidates:
    design: Design
    families: tuple[Family, ...]
    pool: Pool
    selecting: Selecting | None = None  # then `design` is the general model

    def searched(self) -> tuple[Floats, Pool]:
        """The regressors that always stay, and the pool followed by those that may go."""
        if self.selecting is None:
            return self.design.x, self.pool
        sets = [*self.pool.sets, *self.selecting.sets(self.design)]
        return self.design.x[:, self.selecting.kept(self.design)], Pool(sets)

    def given(self, numbers: Ints) -> "Candidates":
        """With the regressors among these numbers of `searched` kept, and the others gone."""
        if self.selecting is None:
            return self
        offered = [j for part in self.selecting.positions(self.design) for j in part]
        chosen = [offered[j] for j in numbers[numbers >= len(self.pool)] - len(self.pool)]
        design = self.design.select(sorted(self.selecting.kept(self.design) + chosen))
        return replace(self, design=design, selecting=None)

    @property
    def kinds(self) -> list[str]:
        """Of the indicators on offer. A drift is none."""
        kinds = (family.members.kind for family in self.families)
        return list(dict.fromkeys(kind for kind in kinds if kind != "drift"))

    def with_rates(self, rates: Rates) -> "Candidates":
        return replace(self, pool=with_rates(self.pool, rates)) if rates else self

    def under(self, errors: ErrorOptions | None) -> "Candidates":
        """With the fading shocks and the drift that this error model is selected with."""
        if errors is None:
            return self
        families, times = list(self.families), self.design.times
        if errors.decay or (errors.decay is None and "iis" in self.kinds):
            families.append(Family(Decays(times)))
        # Without a constant, a drift would depend on where the dates are counted from.
        if (errors.drift or (errors.drift is None and _spans_constant(self.design.x))) and not any(
            _has_trend(x)
            for x in (
                self.design.x,
                *(f.block.values[self.design.rows] for f in families if f.block),
            )
        ):
            families.append(Family(Drift(times, forced=bool(errors.drift))))
        return replace(self, families=tuple(families), pool=Pool([f.members for f in families]))

    def columns(self, numbers: Ints) -> list[Column]:
        columns = []
        for number, owner in zip(numbers.tolist(), self.pool.owners(numbers), strict=True):
            family, member = self.families[owner], number - int(self.pool.starts[owner])
            indicator = self.pool.sets[owner].indicator(member)
            if indicator.kind == "drift":
                columns.append(Column("drift", "drift"))
                continue
            if indicator.row is not None:
                name = indicator.kind + self.design.timeline.label(indicator.row) + family.suffix
            else:
                assert family.block is not None
                name = family.block.names[member]
            columns.append(
                Column(
                    name,
                    "indicator",
                    block=family.block,
                    position=member,
                    indicator=indicator,
                    base=family.base,
                    shape=fading_shape(indicator.rate) if indicator.rate else family.shape,
                )
            )
        return columns

    def model(self, numbers: Ints) -> Design:
        """The kept regressors with these candidates."""
        if self.selecting is not None:
            return self.given(numbers).model(numbers[numbers < len(self.pool)])
        values = self.pool.beside(self.design.x[:, :0], numbers)
        return self.design.extended(self.columns(numbers), values)


def _has_trend(x: Floats) -> bool:
    """Whether a column only rises or only falls, and is no dummy."""
    changes = np.diff(x, axis=0)
    rises, falls = (changes > 0).sum(axis=0), (changes < 0).sum(axis=0)
    return bool(((np.minimum(rises, falls) == 0) & (rises + falls > 1)).any())


def _spans_constant(x: Floats) -> bool:
    return not independent_columns(np.column_stack([x, np.ones(len(x))]))[-1]


def read_candidates(
    design: Design,
    *,
    iis: object,
    sis: object,
    tis: object,
    mis: Any,
    dis: Any,
    uis: Any,
    select: object = None,
    keep: object = None,
    tol: float = DEFAULT_TOL,
) -> tuple[Candidates, tuple[str, ...]]:
    """The candidates, on a sample that is shorter if `uis` has lags, and a note if it is."""
    blocks = _user_blocks(design, uis)
    design, notes = _covered_sample(design, blocks, general=select is not None)
    if selecting := read_selecting(design, select, keep):
        design = selecting.without_collinear(design, tol)
    times = design.times
    asked = {"iis": iis, "sis": sis, "tis": tis}
    families = [Family(DATED_SETS[k](times)) for k, on in asked.items() if options.flag(k, on)]
    for j in _switched(design, mis):
        column = design.columns[j]
        members = SwitchedRegressor(times, design.x[:, j])
        families.append(Family(members, f":{column.name}", base=column))
    if tis or _named_shapes(dis):
        notes += design.source.timeline.counting_notes("trends and shapes")
    span = int(times[-1] - times[0]) + 1
    for name, shape in _named_shapes(dis).items():
        values = _shape_values(name, shape, span)
        families.append(Family(SlidShape(times, values[:span]), f":{name}", shape=values))
    families += [
        Family(UserColumns(times, block.values[design.rows]), block=block) for block in blocks
    ]
    pool = Pool([family.members for family in families])
    return Candidates(design, tuple(families), pool, selecting), notes


def _user_blocks(design: Design, uis: Any) -> list[Regressors]:
    if uis is None or uis is False:
        return []
    if uis is True:
        raise PygetsError('uis takes the candidates themselves: a matrix, a list of them or "~ w".')
    parts = list(uis.values()) if isinstance(uis, Mapping) else uis
    several = isinstance(parts, list | tuple) and all(
        isinstance(part, str | Mapping | pd.Series) or hasattr(part, "shape") for part in parts
    )
    if several and isinstance(uis, Mapping):
        several = any(len(getattr(part, "shape", ())) == 2 for part in parts)
    elif several and all(isinstance(part, np.ndarray) and part.ndim == 1 for part in parts):
        several = len(parts) != design.nobs  # otherwise these are the rows of one matrix
    several = several and not any(np.isscalar(part) and not isinstance(part, str) for part in parts)
    source, blocks = design.source, list[Regressors]()
    for number, part in enumerate(parts if several else [uis], 1):
        prefix = f"uis{number}xreg" if several and len(parts) > 1 else "uisxreg"
        if isinstance(part, str) and re.search(r"(?<![\w.`])\.(?![\w.`])", part):
            part += "".join(f" - `{name}`" for name in _response_columns(design))
        block = read_regressors(
            part, source.table, "uis", engine=source.engine, sample=design.rows, prefix=prefix
        )
        if not block.names:
            raise PygetsError("uis has no columns. Give it some candidates, or leave it out.")
        for name, values in zip(block.names, block.values.T, strict=True):
            if np.array_equal(values[design.rows], design.y):
                raise PygetsError(f"uis has {name!r}, which is the response itself. Leave it out.")
        blocks.append(block)
    total = sum(len(block.names) for block in blocks)
    refuse_above(CANDIDATE_REGRESSORS, total, "columns in uis", "Screen them first.")
    return blocks


def _response_columns(design: Design) -> list[str]:
    formula = design.source.formula
    names = formula.response_variables if formula else []
    return [name for name in names or [design.response] if name in design.source.table.frame]


def _covered_sample(
    design: Design, blocks: Sequence[Regressors], *, general: bool
) -> tuple[Design, tuple[str, ...]]:
    if not blocks:
        return design, ()
    values = np.hstack([block.values for block in blocks])
    names = [name for block in blocks for name in block.names]
    table, rows = design.source.table, np.arange(design.nobs)
    complete = np.flatnonzero(~np.isnan(values[design.rows]).any(axis=1))
    if len(complete):
        rows = complete if table.drop_missing else rows[complete[0] : complete[-1] + 1]
    require_finite(values, names, table, design.rows[rows])
    if len(rows) == design.nobs:
        return design, ()
    shorter, lost = design.on_rows(rows), f"uis has no values in {design.nobs - len(rows)} rows"
    if design.positions("indicator") or not (general or independent_columns(shorter.x).all()):
        raise PygetsError(f"{lost} that the model needs. Fit the model without those rows first.")
    require_variation(shorter.y, shorter.response)
    return shorter, (f"{lost}, so the sample is {shorter.timeline.span()}.",)


def _switched(design: Design, mis: Any) -> list[int]:
    if isinstance(mis, bool):
        return design.positions("ar", "ewma", "regressor") if mis else []
    names = design.names
    for name in options.as_list(mis):
        if name not in names:
            raise PygetsError(
                f"mis has {name!r}, which is not a regressor of the model.{suggestion(name, names)}"
            )
        if design.columns[names.index(str(name))].role in ("constant", "indicator"):
            raise PygetsError(f"mis cannot take {name!r}. For shifts in the level, use sis=True.")
    return list(dict.fromkeys(names.index(str(name)) for name in options.as_list(mis)))


def _named_shapes(dis: Any) -> dict[str, Any]:
    if dis is None or dis is False:
        return {}
    if not isinstance(dis, Mapping):
        raise PygetsError('dis must be a dict of shapes by name, such as {"volcano": [1, 0.5]}.')
    return {str(name): shape for name, shape in dis.items()}


def _shape_values(name: str, shape: Any, span: int) -> Floats:
    """The shape by age. Its last value stands for all later ages: 0, or NaN for unknown."""
    try:
        if callable(shape):
            values = np.append(_evaluate(shape, span), np.nan)
        else:
            values = np.append(np.array(shape, dtype=np.float64), 0.0)
            values = values if np.ndim(shape) == 1 else np.array([np.nan])
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not (np.isfinite(values[:span]).all() and values[:span].any()):
        raise PygetsError(
            f"The shape {name!r} in dis must be a list of finite numbers, not all zero, or a "
            "function that gives one for 0, 1, 2... periods since the event."
        )
    return read_only(values)


def _evaluate(shape: Callable[[Any], Any], span: int) -> Floats:
    ages = np.arange(span + SHAPE_HORIZON, dtype=np.float64)
    with np.errstate(all="ignore"):
        try:
            return np.broadcast_to(np.asarray(shape(ages), dtype=np.float64), ages.shape)
        except (TypeError, ValueError, IndexError):  # written for one number at a time
            values = np.full(len(ages), np.nan)
            with suppress(OverflowError, IndexError):
                for age in range(len(ages)):
                    values[age] = shape(age)
            return values
