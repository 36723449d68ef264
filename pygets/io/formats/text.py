"""Text files: their encoding, their separator and their rows."""

import codecs
import csv
import functools
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

from pygets.core.errors import PygetsError
from pygets.io.cells import MISSING_MARKS, is_date, is_missing, is_number, is_value
from pygets.io.table import Grid, Row, Rows, Run, caution

_OPENING_ROWS = 40  # titles, names and metadata are always looked at one by one
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 5_000
_TRIAL_BYTES, _BLOCK_BYTES = 2_000, 200_000
_SIGN = "[-+$.]{0,2}+"
_MISSING = "|".join(re.escape(mark) for mark in sorted(MISSING_MARKS) if mark)


def split(lines: Iterable[str], sep: str) -> Iterator[list[str]]:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=sep, skipinitialspace=True)


def scan(text: bytes, sep: str, first_line: int) -> tuple[Rows, dict[int, Run]]:
    """The rows that must be judged, by their first line, and the runs of lines between them.

    A row is kept if it differs in shape from the one before, or is near such a change. So is an
    even sample of the others.
    """
    stream, view = io.BytesIO(text), memoryview(text)
    rows: Rows = {}
    runs: dict[int, Run] = {}
    number, like_from, like_to = 1, 0, 0
    full_line = b""
    while (start := stream.tell()) < len(text):
        row, count = _next_row(stream, sep, number)
        end = stream.tell()
        if sep == " " and count == 1:
            row, full_line = _by_widths(row, text[start:end], full_line)
        rows[number] = row
        number += count
        if end > like_to and number > first_line + _OPENING_ROWS and sep.isascii():
            like_from = text.find(b"\n", end) + 1
            like_to = _end_of_like(text, end, row, sep) if row else end
        elif like_from <= start < like_to:
            samples = min(_SAMPLE_ROWS, max(8, _SAMPLE_CELLS // len(row)))
            last_two = text.rfind(b"\n", 0, text.rfind(b"\n", 0, like_to - 1)) + 1
            stop = text.rfind(b"\n", 0, min(end + len(text) // samples, last_two)) + 1
            if stop > end:
                lines = range(number, number + text.count(b"\n", end, stop))
                runs[number - 1] = Run(view[end:stop], lines)
                number = lines.stop
                stream.seek(stop)
    return rows, runs


def _next_row(stream: io.BytesIO, sep: str, number: int) -> tuple[Row, int]:
    """The next row, and the number of lines that it takes."""
    first = stream.readline().decode()
    if first.startswith(("#", "% ")) and first.count('"') % 2:  # a comment ends with its line
        first = first.replace('"', "")
    count = 1

    def lines() -> Iterator[str]:
        nonlocal count
        yield first
        for line in stream:
            count += 1
            yield line.decode()

    try:
        cells = next(split(lines(), sep))
        if count > 1 and _swallows_rows(cells, sep):
            raise csv.Error
    except csv.Error:
        raise PygetsError(
            f"A quotation mark on line {number} is not closed. Close it or remove it."
        ) from None
    return list(map(str.strip, cells)), count


def _swallows_rows(cells: list[str], sep: str) -> bool:
    """Whether a cell that spans lines holds rows of data, and so is no wrapped name or note."""
    later = [line for cell in cells for line in cell.split("\n")[1:] if line.strip()]
    values = sum(is_value(line.split(sep)[0].strip(' "')) and sep in line for line in later)
    return 2 * values > len(later) or len(later) > 100


def _by_widths(row: Row, line: bytes, full_line: bytes) -> tuple[Row, bytes]:
    """A row whose cells touch, cut where those of the last full line end; and that line."""
    ends = [0, *(cell.end() for cell in re.finditer(rb"\S+", full_line))]
    if len(row) < len(ends) - 1 and re.search(rb"[0-9*][-*]", line):
        cut = [line[a:b].decode(errors="replace").strip() for a, b in itertools.pairwise(ends)]
        fits = all(is_missing(cell) or (is_value(cell) and " " not in cell) for cell in cut)
        if fits and len(line.rstrip()) == ends[-1]:
            return list(cut), full_line
    is_full = len(row) > 1 and is_value(row[0]) and (is_value(row[-1]) or is_missing(row[-1]))
    return row, line if is_full else full_line


def _opening(row: Row) -> tuple[str, ...]:
    """The kinds of a row's cells, as far as its first number or date. A date gives its pattern."""
    kinds: list[str] = []
    for cell in map(str, row[:12]):
        if is_date(cell) and not re.fullmatch(r"\d+[.,]\d+", cell):
            letters = re.sub("[A-Za-z]+", "[A-Za-z]+", re.escape(cell))
            return (
                *kinds,
                re.sub(r"\d+", lambda d: rf"[0-9]{{{len(d[0]) if d[0][2:] else '1,2'}}}+", letters),
            )
        if is_number(cell):
            return (*kinds, "number")
        kinds.append("number" if is_missing(cell) else "any" if re.search(r"\d", cell) else "word")
    return tuple(kinds)


def _end_of_like(text: bytes, start: int, row: Row, sep: str) -> int:
    """Where the lines from `start` stop being shaped like `row`."""
    whole, opening = _like_lines(len(row), _opening(row), sep)
    while True:
        limit = text.find(b"\n", start + _TRIAL_BYTES) + 1 or len(text)
        end = _match_end(whole, text, start, limit)
        if end < limit or end == len(text):
            return end
        # Far quicker than matching every cell: see that the lines have the same punctuation.
        stop = _match_end(opening, text, end, end + _BLOCK_BYTES)
        others = bytes(set(range(256)) - set(f'{sep}"\n'.encode()))
        model = text[text.rfind(b"\n", 0, end - 1) + 1 : end].translate(None, others)
        marks = text[end:stop].translate(None, others)
        if sep == " " or marks != model * (len(marks) // len(model)):
            stop = _match_end(whole, text, end, stop)
        start = stop


def _match_end(pattern: re.Pattern[bytes], text: bytes, start: int, limit: int) -> int:
    found = pattern.match(text, start, limit)
    return found.end() if found else start


@functools.lru_cache(maxsize=256)
def _like_lines(
    width: int, opening: tuple[str, ...], sep: str
) -> tuple[re.Pattern[bytes], re.Pattern[bytes]]:
    """Any number of lines that open so and hold a number: of `width` cells, and of any width."""
    spaces = sep == " "
    mark = r" \t" if spaces else re.escape(sep)
    between, edge, pad = (r"[ \t]++", r"[ \t]*+", "") if spaces else (mark, "", " *+")
    bare = rf'[^{mark}"\n]{"++" if spaces else "*+"}'
    missing = f"(?i:{_MISSING}){'' if spaces else '?'}"
    cell = rf'(?:{pad}"(?:[^"\n]++|"")*+"|{bare})'
    quoted_number = rf'"(?:{_SIGN}[0-9][^"\n]*+|{missing})"'
    known = {
        "any": cell,
        "word": rf'(?:{pad}"[^"\n0-9]*+"|{bare.replace("^", "^0-9", 1)})',
        "number": rf'{pad}(?:{_SIGN}[0-9][^{mark}"\n]*+|{quoted_number}|{missing}{pad})',
    }
    cells = [known.get(kind) or f'{pad}(?:{kind}|"{kind}"){pad}' for kind in opening]
    dated = opening[-1] not in known
    has_number = "" if dated else rf'(?=(?:[^\n]*?[{mark}])??[ "]*+{_SIGN}[0-9])'
    start = rf"{edge}(?![#%]){has_number}{between.join(cells)}"
    whole = rf"{start}(?:{between}{cell}){{{width - len(cells)}}}+{edge}\n"
    loose = rf"{start}(?:[{mark}][^\n]*+)?+\n"
    return re.compile(f"(?:{whole})*+".encode()), re.compile(f"(?:{loose})*+".encode())


_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins it
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[ ]*(?=\n)', re.IGNORECASE)
_CONTROL = bytes([*range(0x01, 0x09), *range(0x0E, 0x1A)])
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 200, 1_000
_PIECE = 1 << 20  # characters decoded at a time; one wide character widens a whole string


def read_grid(content: bytes, encoding: str | None, sep: str | None, first_line: int) -> Grid:
    text = _without_padding(_as_utf8(content, encoding))
    opening = text[:10_000].decode(errors="ignore")
    if re.match(r"\s*(<[!?a-zA-Z][^\n]*>\s*[<\n]|\{\s*\"|\[\s*[{\[])", opening):
        raise PygetsError(
            "The file holds HTML, XML or JSON, not a table. Download or save the data as CSV."
        )
    if hint := _EXCEL_HINT.match(opening):
        sep, text = sep or hint[1], text[len(hint[0].encode()) :]
    lines = [_shown(line) for line in itertools.islice(filter(bytes.strip, io.BytesIO(text)), 400)]
    sample = lines if len(lines) < 400 else _spread(text)
    sample = [line for line in sample if not line.startswith(("#", "% "))] or sample
    sep = sep or _separator(sample, lines)
    rows, runs = scan(text, sep, first_line)
    # R leaves its row names out of the header. Stray commas and spaces also make rows too long.
    quoted = 2 * sum(line.startswith('"') for line in sample) > len(sample)
    return Grid(rows, "line", sep, header_may_be_short=quoted or sep not in ", ", runs=runs)


def _as_utf8(content: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, with every line ended by a line feed."""
    for name in [encoding] if encoding else _likely_encodings(content):
        try:
            stream = io.TextIOWrapper(io.BytesIO(content), name, newline="\n")
            pieces = []
            while piece := stream.read(_PIECE) + stream.readline():
                pieces.append(_tidied(piece).encode())
        except UnicodeError:
            continue
        except LookupError:
            raise PygetsError(f"encoding must be a name such as 'cp1250', not {name!r}.") from None
        if not any(byte in piece for piece in pieces for byte in _CONTROL):
            return b"".join(pieces if pieces and pieces[-1].endswith(b"\n") else [*pieces, b"\n"])
    expected = encoding or "UTF-8, UTF-16 or Windows-1252"
    raise PygetsError(
        f"The file is not text in {expected}. Name its encoding, as in encoding='cp1250', or save "
        "it as CSV, xlsx, Stata .dta, or R .rds or .rda."
    )


def _without_padding(text: bytes) -> bytes:
    if b"\0" not in text:
        return text
    bare = re.sub(rb'\0++(?=[\s,;|"])', b"", text)
    line = (bare if b"\0" in bare else text).partition(b"\0")[0].count(b"\n") + 1
    if b"\0" in bare:
        raise PygetsError(
            f"Line {line} has NUL bytes inside a cell, so the file is damaged or is not text. "
            "Download it again, or save it as CSV, xlsx, Stata .dta, or R .rds or .rda."
        )
    caution(f"NUL bytes at the ends of cells, the first on line {line}, were dropped.")
    return bare


def _tidied(text: str) -> str:
    for character in _INVISIBLE:
        text = text.replace(character, "")
    while "\r" in text:
        shorter = text.replace("\r\n", "\n")
        text = shorter if len(shorter) < len(text) else text.replace("\r", "\n")
    return unicodedata.normalize("NFC", text)  # or é typed in two ways would be two categories


def _likely_encodings(content: bytes) -> list[str]:
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [name]
    even, odd = content[0:4000:2].count(0), content[1:4000:2].count(0)
    # Every other byte of UTF-16's digits is zero. Padding falls on odd and even places alike.
    if abs(even - odd) > len(content[:4000]) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252"]


def _shown(line: bytes) -> str:
    return line[:_SAMPLE_CHARACTERS].decode(errors="ignore").rstrip("\n")


def _spread(text: bytes) -> list[str]:
    """Lines from all over a long text."""
    places = range(0, len(text), len(text) // _SAMPLE_LINES)
    starts = {text.rfind(b"\n", 0, at) + 1 for at in places}
    lines = (_shown(text[start : text.find(b"\n", start)]) for start in sorted(starts))
    return [line for line in lines if line.strip()]


def _separator(sample: list[str], lines: list[str]) -> str:
    """The mark that cuts most lines into values. Commas and spaces also occur inside values."""
    counts = {}
    for sep in ";\t|,":
        counts[sep] = sum(_is_cut_by(line, sep) for line in sample)
        # Most lines will do, not all: titles and notes have no separator.
        if sep == ";" and counts[sep] >= 0.7 * len(sample):
            return sep
    best = max(counts.values())
    if 2 * best < len(sample) and sum(_is_cut_by(line, " ") for line in sample) > 2 * best:
        return "\t" if _is_one_column(lines, " ") else " "
    sep = next(sep for sep, count in counts.items() if count >= 0.7 * best) if best else ","
    return "\t" if sep == "," and _is_one_column(lines, ",") else sep


def _is_cut_by(line: str, sep: str) -> bool:
    try:
        cells = next(split([line], sep)) if sep in line or sep == " " else []
    except csv.Error:
        return False
    if len(cells) < 2 or (sep in " \t" and cells[0].rstrip().endswith(",")):  # only padding
        return False
    return any(is_value(cell.strip()) for cell in cells)


def _is_one_column(lines: list[str], sep: str) -> bool:
    """Whether one name heads numbers that hold `sep` as a decimal mark or between thousands."""
    numeric = [is_number(line.strip().strip('"')) for line in lines[:_SAMPLE_LINES]]
    start = numeric.index(True) if True in numeric else 0
    if start == 0 or 2 * sum(numeric) < len(numeric) - start:
        return False
    # The first rows of a wider table can fail to look like one number, so look at all above.
    above = [line for line in lines[:start] if not any(map(is_value, line.split(sep)))]
    if not above or start - len(above) > sum(numeric):
        return False
    if above[-1].startswith(("#", "% ")) and len(lines[start].split(sep)) > 2:
        return False
    return len(next(split([above[-1]], sep))) == 1
