"""Excel workbooks, new and old."""

import contextlib
import io
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from pygets.core.errors import PygetsError
from pygets.io.cells import is_number
from pygets.io.formats.content import choose_part, damaged, optional_library, refuse_large
from pygets.io.table import Grid, Row, caution

_PROPERTIES = "docProps/core.xml"
_FORMULA_WITHOUT_VALUE = re.compile(
    # Excel marks a formula whose result is an empty text with t="str".
    rb'<c (?![^>]*t="str")[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)


def read_xlsx(content: bytes, sheet: str | int | None) -> Grid:
    openpyxl = optional_library("openpyxl", "xlsx files")
    with _reading("an xlsx workbook"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        refuse_large(sum(part.file_size for part in archive.filelist))
        parts = {name: archive.read(name) for name in archive.namelist() if name != _PROPERTIES}
        # Without its properties: openpyxl refuses a whole workbook for an odd date of creation.
        with zipfile.ZipFile(plain := io.BytesIO(), "w") as copy:
            for name, part in parts.items():
                copy.writestr(name, part)
        book = openpyxl.load_workbook(plain, read_only=True, data_only=True)
        pages = {page.title: page for page in book.worksheets}
        lengths = {name: page.max_row or 0 for name, page in pages.items()}
        usable = {
            name: lengths[name]
            for name, page in pages.items()
            if sheet is None and page.sheet_state == "visible" and _has_data(_xlsx_rows(page))
        }
        name = choose_part(sheet, list(pages), usable, "sheet")
        grid = Grid(dict(enumerate(_xlsx_rows(pages[name]), start=1)), "row")
        unsaved = []
        if any(_FORMULA_WITHOUT_VALUE.search(part) for part in parts.values()):
            unsaved = _unsaved_formulas(openpyxl.load_workbook(plain, read_only=True)[name], grid)
    if unsaved:
        caution(
            f"The workbook holds no value for {len(unsaved)} of its formulas, the first in cell "
            f"{unsaved[0]}, so they were read as missing. Open it in Excel and save it again."
        )
    return grid


def read_xls(content: bytes, sheet: str | int | None) -> Grid:
    xlrd = optional_library("xlrd", "xls files")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise PygetsError("The workbook has a password. Save it without one, or as CSV.")
    with _reading("an xls workbook"):
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

        def value(cell: Any) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
                return int(cell.value)
            if cell.ctype == xlrd.XL_CELL_BOOLEAN:
                return bool(cell.value)
            return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

        def rows(page: Any) -> Iterator[Row]:
            return _padded(map(value, cells) for cells in page.get_rows())

        pages = {page.name: page for page in book.sheets()}
        usable = {n: p.nrows for n, p in pages.items() if not p.visibility and _has_data(rows(p))}
        page = pages[choose_part(sheet, list(pages), usable, "sheet")]
        return Grid(dict(enumerate(rows(page), start=1)), "row")


@contextlib.contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, never about values
            yield
    except PygetsError:
        raise
    except Exception as error:  # a damaged workbook fails in the zip, XML or cell layer
        raise damaged(kind, error) from error


def _xlsx_rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs record too small a range, which would cut off data
    return _padded(page.iter_rows(values_only=True))


def _unsaved_formulas(page: Any, values: Grid) -> list[str]:
    """The cells whose formulas were never calculated."""
    page.reset_dimensions()
    return [
        cell.coordinate
        for cells in page.iter_rows()
        for cell in cells
        if cell.data_type == "f" and values.rows[cell.row][cell.column - 1] == ""
    ]


def _padded(rows: Iterable[Iterable[object]]) -> Iterator[Row]:
    width = 2
    for cells in rows:
        row = list(map(_cell, cells))
        width = max(width, len(row))
        yield row + [""] * (width - len(row))


def _cell(value: object) -> object:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return "" if value is None else value


def _has_data(rows: Iterable[Row]) -> bool:
    """Whether the sheet is more than a cover or a page of notes."""
    numeric = (row for row in rows if any(map(is_number, row)))
    return len(list(itertools.islice(numeric, 3))) == 3
