"""Files, streams and workbooks as rows of text."""

import codecs
import csv
import gzip
import io
import itertools
import os
import sys
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import machine
from ..text import listed

MAX_BYTES = 500_000_000
MEMORY_PER_BYTE = 25  # text takes this much more room as Python strings
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
# What spreadsheets write outside Western Europe; rarer pages would only win by chance.
CODE_PAGES = [f"cp{page}" for page in (1251, 932, 949, 950, 874, 1250, *range(1252, 1259))] + [
    "gbk"
]
DELIMITERS = "\t;|, "  # in order of preference, where several fit
SAMPLE_LINES = 200
Row = tuple[str, ...]
HasHeader = Callable[[list[Row]], bool]


class Sheet(NamedTuple):
    rows: list[Row]  # row i is number i + 1 in a spreadsheet
    delimiter: str | None  # None for a workbook
    notes: list[str]


def _size_limit() -> int:
    return min(MAX_BYTES, machine.usable_memory() // MEMORY_PER_BYTE)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        why = "" if limit == MAX_BYTES else " that fits in this process's memory"
        raise ValueError(f"the file is larger than the limit of {limit / 1e6:,.0f} MB{why}")


def read_bytes(source: Any) -> bytes:
    limit = _size_limit()
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        data = source.read(limit + 1)
        data = data.encode() if isinstance(data, str) else data
    else:
        _check_size(size := os.stat(source).st_size, limit)
        with open(source, "rb") as file:
            data = file.read((size or limit) + 1)  # a pipe has no size
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the compressed file is damaged: {error}") from None
    _check_size(len(data), limit)
    return data


def _guess_encoding(data: bytes) -> str:
    """For text that is not UTF-8. Western text is too short a sample for statistics to place."""
    from charset_normalizer import from_bytes

    western = data.decode("cp1252", "replace")
    foreign = [position for position, byte in enumerate(data[:100_000]) if byte > 127]
    in_streaks = sum(b == a + 2 for a, b in zip(foreign, foreign[2:], strict=False))
    if "\ufffd" not in western and in_streaks <= len(foreign) / 10:
        return "cp1252"
    best = from_bytes(data[:1_000_000], cp_isolation=CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    notes = []
    encoding = encoding or next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            data.decode(encoding := "utf-8")
        except UnicodeDecodeError as error:
            readable = data.decode("utf-8", "ignore")
            if len(readable.encode()) - len(readable) > 4 * (len(data) - len(readable.encode())):
                row = data.count(b"\n", 0, error.start) + 1
                raise ValueError(
                    f"row {row} has a byte that is not UTF-8, which the rest of the file is"
                ) from None
            encoding = _guess_encoding(data)
            notes.append(
                f"The file is not UTF-8 and was read as {encoding}; if labels look wrong, "
                "name its encoding."
            )
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(f"row {row} is not valid {encoding}; name the file's encoding") from None
    if "\x00" in text:
        row = text.count("\n", 0, text.index("\x00")) + 1
        raise ValueError(f"row {row} has a NUL byte: the file is damaged, or neither text nor xlsx")
    return text, notes


def _split(lines: Any, delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(lines: list[str], has_header: HasHeader) -> str:
    def fit(delimiter: str) -> tuple[bool, float]:
        try:
            rows = [tuple(row) for row in _split(lines, delimiter) if any(row)]
        except csv.Error:
            return False, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        share = sum(widths.values()) / max(1, len(rows))
        return has_header(rows), round(share, 1) * (0.5 if delimiter == " " else 1)

    return max(DELIMITERS, key=fit)


def _text_sheet(text: str, delimiter: str | None, has_header: HasHeader) -> tuple[list[Row], str]:
    stream = io.StringIO(text, newline=None)
    lines = list(itertools.islice(stream, SAMPLE_LINES))
    hint = lines[0].strip('"\n') if lines else ""
    if hint.lower().startswith("sep=") and len(hint) == 5:  # Excel's own declaration
        lines[0], delimiter = "\n", delimiter or hint[4]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    delimiter = delimiter or _find_delimiter(lines, has_header)
    if len(delimiter) != 1:
        raise ValueError(f"the delimiter must be one character, or 'tab'; got {delimiter!r}")
    reader = _split(itertools.chain(lines, stream), delimiter)
    try:
        rows = list(map(tuple, reader))
    except csv.Error as error:
        raise ValueError(
            f"line {reader.line_num} cannot be read, perhaps because a quote is not closed: {error}"
        ) from None
    if rows and any(cell.endswith("\n") for cell in rows[-1]) and text.count('"') % 2:
        raise ValueError(f"row {len(rows)} opens a quote that is never closed")
    return rows, delimiter


def _workbook_sheet(data: bytes, name: str | None, has_header: HasHeader) -> Sheet:
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        _check_size(unpacked // 4, _size_limit())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"the file is not a readable xlsx workbook: {error}") from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}

    def rows_of(title: str, limit: int | None = None) -> list[Row]:
        sheets[title].reset_dimensions()  # some writers state them wrongly
        return [
            tuple("" if cell is None else str(cell) for cell in row)
            for row in itertools.islice(sheets[title].iter_rows(values_only=True), limit)
        ]

    notes = []
    if name is None:
        samples = {title: rows_of(title, SAMPLE_LINES) for title in sheets}
        filled = [title for title, rows in samples.items() if any(map(any, rows))]
        name = next(
            (title for title in filled if has_header(samples[title])), [*filled, *sheets][0]
        )
        if len(filled) > 1:
            notes.append(f"Read sheet {name!r} of {listed(filled)}.")
    if name not in sheets:
        raise ValueError(f"there is no sheet {name!r}; the sheets are {listed(sheets)}")
    return Sheet(rows_of(name), None, notes)


def read_sheet(
    source: Any,
    has_header: HasHeader,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Sheet:
    """`has_header` tells whether some rows hold the wanted columns; it picks among readings."""
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheet(data, sheet, has_header)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "this is an old xls or a password-protected workbook; save it as xlsx or CSV"
        )
    if sheet is not None:
        raise ValueError("a sheet was named, but the file is not an xlsx workbook")
    text, notes = decode(data, encoding)
    return Sheet(*_text_sheet(text, delimiter, has_header), notes)
