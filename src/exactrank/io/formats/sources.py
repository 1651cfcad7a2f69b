"""Paths and streams, and the format that their first bytes name."""

import gzip
import io
import os
import sys
import zlib
from typing import Any

from ..options import ReadOptions
from . import delimited, statistical, workbooks
from .encodings import decode
from .sheet import HasHeader, Sheet, check_size, size_limit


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


def read_sheet(
    source: Any, has_header: HasHeader, dialect: ReadOptions, wanted: list[str]
) -> Sheet:
    """`has_header` tells whether some rows hold the `wanted` columns; it picks among readings."""
    data = read_bytes(source)
    if data.startswith(workbooks.SIGNATURES):
        return workbooks.read(data, dialect.sheet, has_header)
    if dialect.sheet is not None:
        raise ValueError("a sheet was named, but the file is not a workbook")
    if kind := statistical.format_of(data):
        return statistical.read(data, kind, source, dialect.encoding, wanted)
    text, notes = decode(data, dialect.encoding)
    sheet = delimited.read(text, dialect.delimiter, dialect.quotes, has_header)
    sheet.notes[:0] = notes
    return sheet
