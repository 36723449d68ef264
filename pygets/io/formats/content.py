"""A file's bytes, the format that they show, and the steps that the formats' readers share."""

import bz2
import gzip
import importlib
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from pygets.core.errors import PygetsError, listing, suggestion
from pygets.core.limits import refuse_above

MOST_BYTES = 200_000_000

_PACKINGS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ZIP = b"PK\x03\x04"
_XLS_STARTS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")
_R_STARTS = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\x00", b"B\n\x03\x00")


def read_content(path: object) -> tuple[bytes, str]:
    """The file's bytes, unpacked if it is compressed, and its format."""
    if not isinstance(path, str | os.PathLike):
        raise PygetsError(f"path must be the name of a file, not a {type(path).__name__}.")
    if "://" in str(path):
        raise PygetsError("Only files on this computer are read. Download the file first.")
    file = Path(os.path.expanduser(path))
    try:
        refuse_large(file.stat().st_size)
        with file.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except FileNotFoundError:
        neighbours = [item.name for item in file.parent.glob("*.*")]
        hint = suggestion(file.name, neighbours)
        hint = hint if "Did you mean" in hint else f" The working folder is {Path.cwd()}."
        raise PygetsError(f"There is no file {str(file)!r}.{hint}") from None
    except OSError as error:
        raise PygetsError(f"Cannot read {str(file)!r}: {error.strerror}.") from None
    for start, unpack in _PACKINGS.items():
        if content.startswith(start):
            try:
                content = unpack(io.BytesIO(content)).read(MOST_BYTES + 1)
            except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
                raise damaged("a compressed file", error) from error
            break
    suffix = file.suffix
    if content.startswith(_ZIP) and b"xl/workbook" not in content:
        content, suffix = _only_member(content)
    refuse_large(len(content))
    if not content.strip():
        raise PygetsError(f"The file {str(file)!r} is empty.")
    return content, _format(content, suffix.lower())


def _only_member(content: bytes) -> tuple[bytes, str]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) == 1:
            return archive.open(names[0]).read(MOST_BYTES + 1), Path(names[0]).suffix
    except Exception as error:  # each method of compression has errors of its own
        raise damaged("a zip archive", error) from error
    if "content.xml" in names:
        raise PygetsError("The file is an ods spreadsheet. Save it as xlsx or CSV.")
    raise PygetsError(
        f"The file is a zip archive of {len(names)} files. Unpack it, and choose one."
    )


def _format(content: bytes, suffix: str) -> str:
    """The format that the bytes show. Downloads often carry the wrong suffix."""
    if content.startswith(_ZIP):
        return "xlsx"
    if content.startswith(_XLS_STARTS):
        return "xls"
    if content.startswith(_R_STARTS) or suffix in (".rds", ".rda", ".rdata"):
        return "R"
    return "Stata" if content.startswith(b"<stata_dta>") or suffix == ".dta" else "text"


def choose_part(
    sheet: str | int | None, names: list[str], usable: Mapping[str, int], kind: str
) -> str:
    """The worksheet or R object that was asked for, or else the only one that holds data.

    `usable` has the number of rows of those that hold data.
    """
    if isinstance(sheet, str):
        if sheet not in names:
            raise PygetsError(f"The file has no {kind} {sheet!r}.{suggestion(sheet, names)}")
        return sheet
    if sheet is not None:
        if sheet >= len(names):
            raise PygetsError(f"sheet counts from 0, so it must be below {len(names)} here.")
        return names[sheet]
    choices = list(usable) or names
    if not choices:
        raise PygetsError("The file holds no data.")
    if len(choices) > 1:
        raise PygetsError(
            f"The file has several {kind}s: {listing(map(repr, choices), 12)}. "
            f"Choose one, as in sheet={max(choices, key=lambda name: usable.get(name, 0))!r}."
        )
    return choices[0]


def optional_library(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise PygetsError(
            f"Reading {purpose} needs {name}. Install it with: python -m pip install {name}"
        ) from None


def refuse_large(size: int) -> None:
    remedy = "Save the rows and columns that you need in a smaller file."
    refuse_above(MOST_BYTES, size, "bytes in an unpacked file", remedy)


def damaged(
    kind: str, error: Exception, remedy: str = "Save it again, or save it as CSV."
) -> PygetsError:
    cause = str(error)[:200] or type(error).__name__
    return PygetsError(f"The file cannot be read as {kind} ({cause}). {remedy}")
