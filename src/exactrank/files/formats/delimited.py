"""Text with a delimiter between its cells. A stray quote must not change or swallow a value."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

from ...remedies import Option
from ..cells.text import NUMERIC, is_missing
from . import aligned
from .sheet import SAMPLE_LINES, HasHeader, Row, Sheet

DELIMITERS = "\t;|, "  # in order of preference, where several fit
QUOTED = r'"(?:[^"]|"")*+"'


def _quote_error(cause: str) -> ValueError:
    remedy = Option("quotes", False)
    return ValueError(f"{cause}; remove the quote, or give {remedy} if none is special")


def _reader(lines: Iterable[str], delimiter: str, quotes: bool) -> Iterator[list[str]]:
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    quoting = csv.QUOTE_MINIMAL if quotes else csv.QUOTE_NONE
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, quoting=quoting)  # type: ignore[arg-type]


def _find_delimiter(lines: list[str], quotes: bool, has_header: HasHeader) -> str:
    def fit(delimiter: str) -> tuple[bool, float]:
        try:
            rows = [tuple(row) for row in _reader(lines, delimiter, quotes) if any(row)]
        except csv.Error:
            return False, 0
        share = sum(len(row) > 1 for row in rows) / max(1, len(rows))
        return has_header(rows), round(share, 1) * (0.5 if delimiter == " " else 1)

    return max(DELIMITERS, key=fit)


def _numeric_places(cells: Iterable[str]) -> frozenset[int]:
    """Return the places that have a number, or a code for a missing one."""
    texts = enumerate(cell.strip(' "\n') for cell in cells)
    return frozenset(
        i for i, text in texts if NUMERIC.fullmatch(text) or (text and is_missing(text))
    )


def _are_rows(lines: list[str], delimiter: str, record: Row, others: list[Row]) -> bool:
    """Tell whether the lines of one record would be rows by themselves, if its quote were stray.

    The first must then have the record's columns of numbers, and a later one must be shaped like
    another row: as wide, with numbers wherever that has them.
    """
    first, *later = (line.split(delimiter) for line in lines)
    shapes = {(len(row), _numeric_places(row)) for row in others}
    has_its_numbers = _numeric_places(record) <= _numeric_places(x.strip() or "NA" for x in first)
    return has_its_numbers and any(
        width == len(cells) and places and places <= _numeric_places(cells)
        for cells in later
        for width, places in shapes
    )


def _quoted_rows(lines: Iterable[str], delimiter: str) -> list[Row]:
    """The csv module forgives any quote, so each record with one is checked against the grammar."""
    mark = re.escape(delimiter)
    cell = rf' *+(?:{QUOTED} *|(?:[^"{mark}][^{mark}]*)?)'
    well_formed = re.compile(rf"{cell}(?:{mark}{cell})*")
    as_written = re.compile(rf"(?:^|{mark}) *(?:({QUOTED}) *(?={mark}|$)|([^{mark}]*))")
    record: list[str] = []
    rows: list[Row] = []
    spanning: dict[int, list[str]] = {}

    def recorded() -> Iterator[str]:
        for line in lines:
            record.append(line)
            yield line

    for cells in _reader(recorded(), delimiter, True):
        text, number = "".join(record).rstrip("\n"), len(rows) + 1
        if '"' in text and not well_formed.fullmatch(text):
            if len(record) > 1 or text.count('"') % 2:
                raise _quote_error(f"row {number} opens a quote that is never closed")
            # Such as "1"5, which stays as it is written.
            cells = [
                bare or quoted[1:-1].replace('""', '"') for quoted, bare in as_written.findall(text)
            ]
        elif len(record) > 1:
            spanning[number] = list(record)
        rows.append(tuple(cells))
        record.clear()
    for number, spans in spanning.items():
        if _are_rows(spans, delimiter, rows[number - 1], rows[max(0, number - 20) : number + 20]):
            raise _quote_error(f"row {number} opens a quote that swallows the rows below it")
    return rows


def read(text: str, delimiter: str | None, quotes: bool, has_header: HasHeader) -> Sheet:
    stream = io.StringIO(text, newline=None)
    top = list(itertools.islice(stream, SAMPLE_LINES))
    hint = top[0].strip('"\n') if top else ""
    if hint.lower().startswith("sep=") and len(hint) == 5:  # Excel's own declaration
        top[0], delimiter = "\n", delimiter or hint[4]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    delimiter = delimiter or _find_delimiter(top, quotes, has_header)
    if len(delimiter) != 1:
        raise ValueError(f"the delimiter must be one character, or 'tab'; got {delimiter!r}")
    lines = itertools.chain(top, stream)
    try:
        if delimiter == " ":
            sheet = aligned.read(list(lines), quotes)
        elif quotes and '"' in text:
            sheet = Sheet(_quoted_rows(lines, delimiter), delimiter)
        else:
            sheet = Sheet(list(map(tuple, _reader(lines, delimiter, quotes))), delimiter)
    except csv.Error as error:
        raise _quote_error(f"a cell is too long, as when a quote is not closed ({error})") from None
    sheet.quotes_first_cells = all(line.startswith('"') for line in top if line.strip())
    return sheet
