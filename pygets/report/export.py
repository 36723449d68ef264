"""Tables in the plain types of CSV and JSON, and files written whole or not at all."""

import csv
import datetime
import io
import math
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pygets.core.errors import PygetsError

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(table: pd.DataFrame) -> str:
    text = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons cannot cut a formula out of a name.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(map(_inert, table.columns))
    writer.writerows(map(_inert, row.values()) for row in plain_value(table))
    return text.getvalue()


def plain_value(value: Any) -> Any:
    """The value in JSON's own types. A table is a list of rows, and what is not finite is None."""
    if isinstance(value, pd.DataFrame):
        return plain_value(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): plain_value(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_value(item) for item in value]
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return value if isinstance(value, int | float) else str(value)


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run gets the apostrophe that marks it as text."""
    if isinstance(cell, list):
        cell = ", ".join(map(str, cell))
    runs = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if runs else cell


def write_files(contents: Mapping[str, bytes]) -> None:
    """Write every file under a temporary name first, so that a full disk spoils none of them."""
    drafts: dict[str, Path] = {}
    name = ""
    try:
        for name, content in contents.items():
            path = real_path(name)
            drafts[name] = path.with_name(f".pygets-{secrets.token_hex(8)}.tmp")
            with drafts[name].open("xb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if path.exists():
                shutil.copymode(path, drafts[name])
        for name, draft in drafts.items():
            os.replace(draft, real_path(name))
    except OSError as error:
        raise PygetsError(f"Cannot write {name!r}: {error.strerror}.") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def real_path(name: str) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))
