"""Workbooks: xlsx, xls and ods. Calamine reads the values, and workbook_marks.py the rest."""

import contextlib
import datetime
import inspect
import io
import math
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from ...text import listed
from ..cells.text import Stored
from . import workbook_marks
from .sheet import SAMPLE_LINES, HasHeader, Row, Sheet, SizeError, check_size

SIGNATURES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
TIMES = datetime.time, datetime.date, datetime.timedelta
MARKUP_PER_BYTE = 4  # XML is at least this much longer than the same table as text


@contextlib.contextmanager
def _readable(data: bytes) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # each library has its own errors, and a Rust panic is none
        if isinstance(error, SizeError):
            raise
        kind = (
            "xlsx or ods workbook" if data.startswith(b"PK") else "xls workbook, or has a password"
        )
        raise ValueError(
            f"the file is not a readable {kind} ({error!s:.100}); save it again as xlsx or CSV"
        ) from None


def as_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return Stored(value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        clock = f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:09.6f}".removesuffix(
            ".000000"
        )
        return ("-" if value.days < 0 else "") + clock
    return "" if value is None else str(value)


class Book:
    def __init__(self, data: bytes):
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            check_size(sum(item.file_size for item in archive.infolist()) / MARKUP_PER_BYTE)
        # Calamine fills the whole rectangle around a sheet's cells, so that is measured first.
        self.marks_of = workbook_marks.finder(data)
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
        ]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
        self.names = [sheet.name for sheet in sheets if sheet.name not in self.hidden] + self.hidden

    def _values(self, name: str) -> list[list[Any]]:
        """The marks have the merged cells. From 0.12, Calamine warns unless told to skip them."""
        load = self.book.get_sheet_by_name
        may_skip = "load_merged_cells" in inspect.signature(load).parameters
        sheet = load(name, load_merged_cells=False) if may_skip else load(name)
        return sheet.to_python(skip_empty_area=False)

    def sheet(self, name: str) -> Sheet:
        marks = self.marks_of(name)
        table = self._values(name)
        for (number, column), days in marks.negatives.items():
            if isinstance(table[number - 1][column], TIMES):
                table[number - 1][column] = datetime.timedelta(seconds=round(86400 * days, 3))
        rows: list[Row] = [tuple(map(as_text, row)) for row in table]
        # Calamine gives these as empty cells, which would pass for padding.
        for (number, column), text in (marks.errors | dict.fromkeys(marks.uncomputed, "=")).items():
            rows += [()] * (number - len(rows))
            cells = [*rows[number - 1], *[""] * (column + 1 - len(rows[number - 1]))]
            cells[column] = text
            rows[number - 1] = tuple(cells)
        return Sheet(rows, marks=marks)

    def choose(self, has_header: HasHeader) -> tuple[str, Sheet]:
        """Return the first sheet with the wanted columns, or else with any text.

        Hidden sheets come last.
        """
        fallback = None
        for name in self.names:
            if has_header((sheet := self.sheet(name)).rows[:SAMPLE_LINES]):
                return name, sheet
            fallback = fallback or ((name, sheet) if any(map(any, sheet.rows)) else None)
        return fallback or (self.names[0], Sheet([]))


def read(data: bytes, name: str | None, has_header: HasHeader) -> Sheet:
    with _readable(data):
        book = Book(data)
    if name is not None and name not in book.names:
        raise ValueError(f"there is no sheet {name!r}; the sheets are {listed(book.names)}")
    with _readable(data):
        chosen, sheet = book.choose(has_header) if name is None else (name, book.sheet(name))
    if name is None and len(book.names) > 1:
        sheet.notes.append(f"Read sheet {chosen!r} of {listed(book.names)}.")
    if chosen in book.hidden:
        sheet.notes.append(f"Sheet {chosen!r} is hidden in the workbook.")
    return sheet
