"""The files of statistical programs: Stata's .dta, and R's .rds and .rda with their classes."""

import io
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError
from pygets.io.formats.content import choose_part, damaged, optional_library
from pygets.io.table import RawTable, caution, column_names

Attributes = Mapping[str, Any]

_UNNAMED_SERIES = "y"


@dataclass(frozen=True, eq=False)
class _Columns:
    """An R object that has rows. A lone series has the name None."""

    columns: list[tuple[str | None, Any]]
    dates: pd.Index | None = None
    row_names: Any = None


def read_r(content: bytes, sheet: str | int | None) -> RawTable:
    rdata = optional_library("rdata", "R files")
    is_workspace = content.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes that change no value
            parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
            classes = {**rdata.conversion.DEFAULT_CLASS_MAP, **_CLASSES}
            # Files that declare no encoding would otherwise be read as ASCII.
            encoding = None if parsed.extra.encoding else "utf-8"
            found = rdata.conversion.convert(parsed, classes, default_encoding=encoding)
            name = _UNNAMED_SERIES
            if isinstance(found, dict):
                objects = {str(key): value for key, value in found.items()}
                usable = {key: 1 for key, value in objects.items() if _has_rows(value, key)}
                name = choose_part(sheet, list(objects), usable, "object")
                found = objects[name]
            elif sheet is not None:
                raise PygetsError("The file holds one object, so leave sheet out.")
            if not _has_rows(found):
                raise PygetsError(
                    "The R object is not a data frame, a matrix, a vector, or a ts or zoo series. "
                    "In R, convert it with as.data.frame() or as.zoo(), and save it again."
                )
            columns = _as_columns(found)
    except PygetsError:
        raise
    except Exception as error:  # rdata has no error class of its own
        remedy = "In R, save the data alone with saveRDS() or write.csv()."
        raise damaged("an R file", error, remedy) from error
    return _table(columns, name)


def _has_rows(value: Any, name: str = "") -> bool:
    is_array = getattr(value, "ndim", 0) in (1, 2) and len(value) > 1
    return (isinstance(value, _Columns) or is_array) and not name.startswith(".")


def _table(found: _Columns, series_name: str) -> RawTable:
    named = [(series_name if name is None else name, values) for name, values in found.columns]
    if found.row_names is not None:
        named.insert(0, ("", found.row_names))
    names = column_names(name for name, _ in named)
    frame = pd.DataFrame({name: pair[1] for name, pair in zip(names, named, strict=True)})
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return RawTable(
        frame, row_names=None if found.row_names is None else names[0], dates=found.dates
    )


def _as_columns(value: Any) -> _Columns:
    if isinstance(value, _Columns):
        return value
    if isinstance(value, pd.Index | pd.Categorical):
        return _Columns([(None, value)])
    if isinstance(value, list | dict):
        return _Columns([(None, pd.Series(list(value), dtype=object))])
    labels = {  # arrays with names arrive as xarray objects
        axis: np.asarray(value.coords[dimension])
        for axis, dimension in enumerate(getattr(value, "dims", ()))
        if dimension in value.coords
    }
    values = _plain(value)
    if values.ndim == 1:
        return _Columns([(None, values)], row_names=labels.get(0))
    names = labels.get(1, [f"V{number + 1}" for number in range(values.shape[1])])
    columns = [(str(name), values[:, position]) for position, name in enumerate(names)]
    lone = len(columns) == 1 and 1 not in labels
    return _Columns([(None, values[:, 0])] if lone else list(columns), row_names=labels.get(0))


def _plain(value: Any) -> Any:
    """A numpy array with NaN for R's NA, which integers and logicals mark with a mask."""
    if np.ma.isMaskedArray(value) and np.ma.getmaskarray(value).any():
        return np.ma.filled(value.astype(np.float64), np.nan)
    array = np.asarray(value)
    if array.dtype.kind == "f":
        return np.where(np.isnan(array), np.nan, array)  # R's NA is a NaN that numpy warns about
    return array.astype(np.int64) if array.dtype.kind == "i" else array


def _data_frame(value: Any, attributes: Attributes) -> _Columns:
    if len(value) != len(attributes.get("names", ())):
        raise PygetsError("The data frame repeats a column name. Rename the column in R.")
    columns: list[tuple[str | None, Any]] = []
    dates = None
    for name, column in value.items():
        inner = _as_columns(column)
        dates = inner.dates if dates is None else dates
        for part, values in inner.columns:
            columns.append((str(name) if len(inner.columns) == 1 else f"{name}.{part}", values))
    row_names = attributes.get("row.names")
    automatic = row_names is None or np.ma.is_masked(row_names) or len(row_names) == 0
    return _Columns(columns, dates, None if automatic else _plain(row_names))


def _ts(value: Any, attributes: Attributes) -> _Columns:
    start, _, frequency = (float(number) for number in attributes["tsp"])
    columns = _as_columns(value).columns
    times = start + np.arange(len(columns[0][1])) / frequency
    if frequency in (4, 12):
        return _Columns(columns, _periods(times, int(frequency)))
    return _Columns(columns, _numbered(times))


def _zoo(value: Any, attributes: Attributes) -> _Columns:
    index = attributes["index"]
    if not isinstance(index, pd.Index):
        index = _plain(index)
        if index.dtype.kind in "if":
            frequency = int(attributes.get("frequency", [1])[0])
            index = _periods(index, frequency) if frequency in (4, 12) else _numbered(index)
    return _Columns(_as_columns(value).columns, None if index is None else pd.Index(index))


def _numbered(times: Any) -> pd.Index | None:
    """Times as an index, or None if they only count the rows."""
    if np.array_equal(times, np.arange(1, len(times) + 1)):
        return None
    times = times.round(9)
    index: pd.Index = pd.Index(times if (times % 1).any() else times.astype(np.int64))
    return index


def _periods(times: Any, per_year: int) -> pd.Index:
    ordinals = np.floor((_plain(times) - 1970) * per_year + 1e-3)
    whole = np.where(np.isnan(ordinals), np.iinfo(np.int64).min, ordinals).astype(np.int64)
    periods: pd.Index = pd.PeriodIndex.from_ordinals(whole, freq="Q" if per_year == 4 else "M")
    return periods


def _stamps(seconds: Any) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.rint(seconds * 1e6).astype("datetime64[us]"))


def _posixct(value: Any, attributes: Attributes) -> pd.DatetimeIndex:
    """The times that R would print: in their own zone, or else in this computer's."""
    zone = str(next(iter(attributes.get("tzone", ())), ""))
    zoned = _stamps(_plain(value)).tz_localize("UTC").tz_convert(zone or "tzlocal()")
    local = zoned.tz_localize(None)
    days = local.dropna().normalize()
    if not zone and days.is_unique and (local.dropna() != days).any():
        caution(
            f"The file's times have no time zone, and on this computer they start at {local[0]}. "
            "If they were midnights elsewhere, the dates may be a day, and so a month, early. "
            "Convert them with as.Date() in R and save again."
        )
    # When the clocks go back, only the zone tells the repeated hour apart.
    return local if local.nunique() == zoned.nunique() else zoned


def _posixlt(value: Any, attributes: Attributes) -> pd.DatetimeIndex:
    """Times that R holds as the fields of a clock."""
    year, month, day, hour, minute, second = (
        np.asarray(_plain(value[name]), dtype=np.float64)
        for name in ("year", "mon", "mday", "hour", "min", "sec")
    )
    months = np.nan_to_num((year - 70) * 12 + month).astype(np.int64).astype("datetime64[M]")
    start = months.astype("datetime64[s]").astype(np.float64)
    return _stamps(start + ((day - 1) * 24 + hour) * 3600 + minute * 60 + second)


def _integer64(value: Any, attributes: Attributes) -> Any:
    whole = np.ascontiguousarray(value, dtype=np.float64).view(np.int64)
    return np.ma.masked_equal(whole, np.iinfo(np.int64).min)


_CLASSES = {
    "data.frame": _data_frame,
    "ts": _ts,
    "zoo": _zoo,
    "xts": lambda value, attributes: None,  # a zoo whose time zone the reader cannot see
    "Date": lambda value, attributes: _stamps(np.floor(_plain(value)) * 86400.0),
    "POSIXct": _posixct,
    "POSIXlt": _posixlt,
    "yearmon": lambda value, attributes: _periods(value, 12),
    "yearqtr": lambda value, attributes: _periods(value, 4),
    "integer64": _integer64,
}


def read_stata(content: bytes) -> RawTable:
    with warnings.catch_warnings(action="ignore", category=UnicodeWarning):
        try:
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        except Exception as error:  # pandas lets struct's and numpy's errors through
            raise damaged("a Stata file", error) from error
        labelled = _labelled(content, frame)
    for name in list(frame):
        column = labelled[name]
        # A measurement may have a label on a few values, and must not become a factor for that.
        if column.dtype == "category" and all(isinstance(c, str) for c in column.cat.categories):
            frame[name] = column
        elif frame[name].dtype.kind in "if":
            # Stata's one-byte integers would overflow in a formula.
            frame[name] = frame[name].astype(np.int64 if frame[name].dtype.kind == "i" else float)
        elif frame[name].dtype.kind == "O":
            frame[name] = frame[name].mask(frame[name] == "")
    return RawTable(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _labelled(content: bytes, codes: pd.DataFrame) -> pd.DataFrame:
    """The columns with their value labels, but for any in which two values share a label."""
    names = list(codes.columns)
    try:
        return pd.read_stata(io.BytesIO(content), columns=names, order_categoricals=False)
    except ValueError:
        if len(names) == 1:
            caution(f"Two values of {names[0]!r} share a label, so it holds their codes.")
            return codes
    halves = names[: len(names) // 2], names[len(names) // 2 :]
    return pd.concat([_labelled(content, codes[half]) for half in halves], axis="columns")
