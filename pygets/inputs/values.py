"""One column of data, from pandas, polars or Arrow, as numbers or as categories."""

import importlib
import json
import re
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pygets.core.arrays import Floats
from pygets.core.errors import PygetsError, brief

_PERIOD = "pandas.period"


def arrow_frame(data: Any, option: str, prefix: str) -> pd.DataFrame | None:
    """None if the data are of another make. polars needs no pyarrow."""
    if hasattr(data, "collect") and hasattr(data, "collect_schema"):
        raise PygetsError(f"{option} is a lazy frame. Call its collect() first.")
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    if hasattr(data, "to_list") and hasattr(data, "null_count"):
        return pd.DataFrame({data.name or f"{prefix}1": _from_polars(data)})
    if hasattr(data, "to_pydict"):
        frame = pd.DataFrame(dict(enumerate(map(from_arrow, data.columns, data.schema))))
        return frame.set_axis(data.schema.names, axis="columns")
    if hasattr(data, "to_pylist"):
        return pd.DataFrame({f"{prefix}1": from_arrow(data)})
    if hasattr(data, "__arrow_c_stream__"):
        try:
            pyarrow = importlib.import_module("pyarrow")
        except ImportError:
            raise PygetsError(f"{option} needs pyarrow to be read. Install it.") from None
        return arrow_frame(pyarrow.table(data), option, prefix)
    return None


def _from_polars(column: Any) -> "pd.Series[Any]":
    values, kind = column.to_list(), type(column.dtype).__name__
    if kind == "Extension" and column.dtype.ext_name() == _PERIOD:
        return _periods(values, column.dtype.ext_metadata())
    if kind == "Enum":
        return pd.Series(pd.Categorical(values, column.dtype.categories.to_list(), ordered=True))
    return pd.Series(values, dtype="category" if kind == "Categorical" else None)


def _periods(counts: list[Any], metadata: str | bytes) -> "pd.Series[Any]":
    """Arrow stores a pandas period as a count since 1970, with the frequency beside it."""
    ordinals = [np.iinfo(np.int64).min if count is None else count for count in counts]
    return pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=json.loads(metadata)["freq"]))


def from_arrow(column: Any, field: Any = None) -> "pd.Series[Any]":
    kind = getattr(column.type, "value_type", column.type)
    if getattr(kind, "extension_name", "") == _PERIOD:
        return _periods(column.to_pylist(), kind.__arrow_ext_serialize__())
    described = getattr(field, "metadata", None) or {}  # until pandas has registered its type
    if described.get(b"ARROW:extension:name") == _PERIOD.encode():
        return _periods(column.to_pylist(), described[b"ARROW:extension:metadata"])
    if not hasattr(column.type, "ordered"):
        return pd.Series(column.to_pylist())
    chunks = getattr(column, "chunks", [column])
    levels = dict.fromkeys(level for chunk in chunks for level in chunk.dictionary.to_pylist())
    levels.pop(None, None)
    return pd.Series(pd.Categorical(column.to_pylist(), list(levels), column.type.ordered))


Variable: TypeAlias = "Floats | pd.Categorical"

_NUMBER_AS_TEXT = re.compile(r"\s*[-+−]?[$€£]?\s*(\d[\d.,' ]*|[.,]\d+)([eE][-+]?\d+)?\s*%?\s*")


def is_categorical(column: "pd.Series[Any]") -> bool:
    """Whether the column's type lists its levels, in pandas' way or in Arrow's."""
    return hasattr(getattr(column.dtype, "pyarrow_dtype", column.dtype), "ordered")


def read_variable(column: "pd.Series[Any]", name: str) -> Variable:
    """Floats with NaN for missing values, or a Categorical for text and categories."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return pd.Categorical(column).copy()
    if isinstance(dtype, pd.ArrowDtype) and is_categorical(column):
        return pd.Categorical(from_arrow(column.array.__arrow_array__()))
    if dtype.kind in "biuf":
        return np.array(column.to_numpy(dtype=np.float64, na_value=np.nan), dtype=np.float64)
    items = column.astype(object).where(column.notna(), None).tolist()
    if all(item is None or isinstance(item, Real | Decimal | np.bool_) for item in items):
        return np.array([np.nan if item is None else float(item) for item in items])
    if any(isinstance(item, str) for item in items):
        return pd.Categorical([None if item is None else str(item) for item in items])
    raise PygetsError(
        f"The column {name!r} holds {dtype} values, not numbers. If these are the dates, pass "
        f"time={name!r}; otherwise convert the column or leave it out."
    )


def spell_level(level: object) -> str:
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def refuse_numbers_as_text(variable: pd.Categorical, name: str) -> None:
    labels = [label for label in variable.categories if isinstance(label, str)]
    numeric = [label for label in labels if _NUMBER_AS_TEXT.fullmatch(label)]
    if 2 * len(numeric) > len(labels):
        odd = next((label for label in labels if not _NUMBER_AS_TEXT.fullmatch(label)), None)
        beside = "" if odd is None else f", beside {brief(odd)}, which is no number"
        raise PygetsError(
            f"The column {name!r} holds numbers as text, such as {numeric[0]!r}{beside}. Make "
            f"every cell a plain number or empty, or write factor({quoted(name)}) for categories. "
            'In Python, pandas.to_numeric(column, errors="coerce") makes all other cells missing.'
        )


def quoted(name: str) -> str:
    """A column's name as a formula must spell it."""
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"


def as_numbers(variable: Variable, name: str) -> Floats:
    if not isinstance(variable, pd.Categorical):
        return variable
    if pd.api.types.is_numeric_dtype(variable.categories.dtype):
        return np.asarray(variable.astype(np.float64))
    refuse_numbers_as_text(variable, name)
    raise PygetsError(
        f"{name!r} holds text, such as {brief(variable.categories[:1].tolist())}, where numbers "
        f'are needed. Use another column, or a condition such as I({quoted(name)} == "yes").'
    )


def concatenate(first: Variable, second: Variable, name: str) -> Variable:
    """A variable's past followed by its future."""
    if isinstance(first, pd.Categorical):
        later = [None if pd.isna(item) else item for item in second.tolist()]
        spelt = {spell_level(level): level for level in first.categories}  # 10 is the level "10"
        later = [item if item is None else spelt.get(spell_level(item), item) for item in later]
        fresh = dict.fromkeys(i for i in later if i is not None and i not in first.categories)
        return pd.Categorical([*first, *later], [*first.categories, *fresh], first.ordered)
    return np.concatenate([first, as_numbers(second, name)])
