"""Paths and streams, and the format that their first bytes name."""

import gzip
import io
import os
import re
import sys
import zlib
from typing import Any

from ...remedies import Option
from ..options import ReadOptions
from . import delimited, statistical, web_pages, workbooks
from .encodings import decode
from .sheet import HasHeader, Sheet, check_size, size_limit

OF_WORKBOOKS = "skip_hidden", "skip_struck"
PRISM = (
    "a project of GraphPad Prism. In Prism, select the data table, choose File, Export, and save "
    "it as CSV, which is a wide file"
)
# By a pattern in their first bytes, the files that are not read, and what to do with each.
FOREIGN = {
    rb"(?s).*<GraphPadPrismFile|PCFFGRA4": PRISM,
    rb"(?s).*<Workbook\s[^>]*office:spreadsheet|MIME-Version:": (
        "a spreadsheet in XML or a web archive. Open it in Excel, and save it as xlsx or CSV"
    ),
}


def _refuse_foreign(data: bytes) -> None:
    kind = next((kind for start, kind in FOREIGN.items() if re.match(start, data[:2000])), None)
    if data.startswith(b"PK") and b"data/sheets/" in data and b"document.json" in data:
        kind = PRISM  # From version 10 it is an archive, whose list of names is plain text.
    if kind:
        raise ValueError(f"the file is {kind}")


class Replayed:
    """A stream's content, for a command that reads its file more than once."""

    def __init__(self, content: bytes):
        self.content = content

    def read(self, limit: int) -> bytes:
        return self.content


def replayable(file: str) -> Any:
    """Return a source that can be read again. Standard input and pipes cannot."""
    return file if file != "-" and os.path.isfile(file) else Replayed(read_bytes(file))


def read_bytes(source: Any) -> bytes:
    limit = size_limit()
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer
    if hasattr(source, "read"):
        data = source.read(limit + 1)
        data = data.encode() if isinstance(data, str) else data
    else:
        check_size(size := os.stat(source).st_size)
        with open(source, "rb") as file:
            data = file.read((size or limit) + 1)  # a pipe has no size
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the compressed file is damaged: {error}") from None
    check_size(len(data))
    return data


def _noting_unused(sheet: Sheet, options: ReadOptions, *names: str) -> Sheet:
    for name in names:
        if (value := getattr(options, name)) != getattr(ReadOptions, name):
            sheet.notes.append(f"{Option(name, value)} has no effect on a file of this format.")
    return sheet


def read_sheet(
    source: Any, has_header: HasHeader, dialect: ReadOptions, wanted: list[str]
) -> Sheet:
    """`has_header` tells whether some rows hold the `wanted` columns; it picks among readings."""
    data = read_bytes(source)
    _refuse_foreign(data)
    if data.startswith(workbooks.SIGNATURES):
        sheet = workbooks.read(data, dialect.sheet, has_header)
        return _noting_unused(sheet, dialect, "delimiter", "quotes", "encoding")
    if dialect.sheet is not None:
        raise ValueError("a sheet was named, but the file is not a workbook")
    if kind := statistical.format_of(data):
        sheet = statistical.read(data, kind, source, dialect.encoding, wanted)
        return _noting_unused(sheet, dialect, "delimiter", "quotes", "header", *OF_WORKBOOKS)
    text, notes = decode(data, dialect.encoding)
    if web_pages.OPENING.match(text[:5000]):
        sheet = _noting_unused(web_pages.read(text, has_header), dialect, "delimiter", "quotes")
    else:
        sheet = delimited.read(text, dialect.delimiter, dialect.quotes, has_header)
    sheet.notes[:0] = notes
    return _noting_unused(sheet, dialect, *OF_WORKBOOKS)
