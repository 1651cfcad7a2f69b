"""Tables in HTML, which many programs export under the name of a workbook."""

import re
from html.parser import HTMLParser

from .sheet import BYTES_PER_CELL, SAMPLE_LINES, Cell, HasHeader, Sheet, check_size

OPENING = re.compile(
    r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*<(!doctype html|html|table|meta|head|body|style|div)\b",
    re.I | re.S,
)
MOST_SPANNED = 1000  # HTML allows a cell no more columns.


class Table:
    """A merged cell has its text in its first place, as in a workbook."""

    def __init__(self) -> None:
        self.rows: list[dict[int, str]] = []
        self.merged: list[tuple[Cell, Cell]] = []
        self.taken_until: dict[int, int] = {}  # By column, the last row that a cell above covers.
        self.column: int | None = None  # This is the place of the cell that is open.
        self.next_column = 0

    def open_row(self) -> None:
        self.rows.append({})
        self.column, self.next_column = None, 0

    def open_cell(self, n_rows: int, n_columns: int) -> None:
        if not self.rows:
            self.open_row()
        number, first = len(self.rows), self.next_column
        while self.taken_until.get(first, 0) >= number:
            first += 1
        self.column, self.next_column = first, first + n_columns
        self.rows[-1][first] = ""
        check_size(BYTES_PER_CELL * number * self.next_column)
        if n_rows * n_columns > 1:
            self.merged.append(
                (Cell(number, first), Cell(number + n_rows - 1, first + n_columns - 1))
            )
            self.taken_until |= dict.fromkeys(range(first, first + n_columns), number + n_rows - 1)

    def sheet(self) -> Sheet:
        rows = [
            tuple(" ".join(row.get(at, "").split()) for at in range(1 + max(row, default=-1)))
            for row in self.rows
        ]
        sheet = Sheet(rows)
        sheet.marks.merged = self.merged
        return sheet


class Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[Table] = []
        self.open: list[Table] = []  # Tables may lie within tables.
        self.is_hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        def span(name: str) -> int:
            text = (dict(attrs).get(name) or "").strip()
            return min(max(int(text), 1), MOST_SPANNED) if text.isdecimal() else 1

        self.is_hidden = tag in ("style", "script")
        if tag == "table":
            self.tables.append(Table())
            self.open.append(self.tables[-1])
        elif self.open and tag == "tr":
            self.open[-1].open_row()
        elif self.open and tag in ("td", "th"):
            self.open[-1].open_cell(span("rowspan"), span("colspan"))
        elif tag in ("br", "p", "div", "sup"):  # A footnote's number must not become a digit.
            self.handle_data("^" if tag == "sup" else " ")

    def handle_endtag(self, tag: str) -> None:
        self.is_hidden = False
        if self.open and tag == "table":
            self.open.pop()
        elif self.open and tag in ("td", "th", "tr"):
            self.open[-1].column = None

    def handle_data(self, data: str) -> None:
        if self.open and not self.is_hidden and (column := self.open[-1].column) is not None:
            self.open[-1].rows[-1][column] += data


def read(text: str, has_header: HasHeader) -> Sheet:
    """Return the first table with the wanted columns, or else the longest."""
    page = Page()
    page.feed(text)
    page.close()
    if not (sheets := [table.sheet() for table in page.tables if table.rows]):
        raise ValueError("the file is a web page with no table; save the data as xlsx or CSV")
    fitting = (at for at, sheet in enumerate(sheets) if has_header(sheet.rows[:SAMPLE_LINES]))
    at = next(fitting, max(range(len(sheets)), key=lambda at: len(sheets[at].rows)))
    if len(sheets) > 1:
        sheets[at].notes.append(f"Read table {at + 1} of the {len(sheets)} in the web page.")
    return sheets[at]
