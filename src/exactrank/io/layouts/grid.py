"""The table within a sheet: its named columns, without titles, footnotes and comments."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...remedies import Option, either
from ...text import listed
from ..cells.text import LITERAL, NUMERIC, Column, is_missing, name_key
from ..formats.sheet import Cell, Row, Sheet
from ..ledger import Ledger, numbered
from ..options import ReadOptions, strings
from . import header as headers
from .header import Header, IsValue, filled

FENCES = ("```", "```csv", "```tsv")  # A table pasted from Markdown keeps these.
FOOTNOTE = re.compile(r"#\s|\*+\s?\w+ |(source|notes?|exported|generated)\b.{4}", re.IGNORECASE)


class LayoutError(ValueError):
    """The rows or columns can be understood in several ways."""

    def __init__(self, cause: str):
        super().__init__(cause)
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.cause}. {either('exactrank preview', 'preview()')} shows how it was read"


def skipping(noun: str, numbers: Sequence[int]) -> Option:
    return Option(f"skip_{noun}s", list(numbers))


@dataclass
class Grid:
    ledger: Ledger
    header: Header
    header_row: int  # It is 0 if there is no header.
    body: list[Row]
    rows: np.ndarray  # These are the numbers of the body's rows.
    below_gaps: set[int]  # These rows follow an empty one.
    second_table: int | None = None  # Another table may start with this row.
    skipped: frozenset[int] = frozenset()  # These columns are left out.

    @property
    def sheet(self) -> Sheet:
        return self.ledger.sheet

    @property
    def names(self) -> list[str]:
        return self.header.names

    @functools.cached_property
    def numbers(self) -> list[int]:
        return self.rows.tolist()

    def indices(self) -> list[int]:
        return [index for index in range(len(self.names)) if index not in self.skipped]

    @functools.cached_property
    def _lookups(self) -> list[dict[str, list[int]]]:
        """The columns by their names, by the keys of those, and by their aliases."""
        exact, loose, other = (defaultdict(list) for _ in range(3))
        for index, name in enumerate(self.names):
            exact[name].append(index)
            loose[name_key(name)].append(index)
        for index, aliases in enumerate(self.header.aliases):
            for alias in aliases:
                other[alias].append(index)
        return [exact, loose, other]

    def find(self, name: str) -> int:
        for lookup, key in zip(self._lookups, [name, *[name_key(name)] * 2], strict=True):
            if len(matches := [i for i in lookup.get(key, ()) if i not in self.skipped]) > 1:
                raise LayoutError(
                    f"row {self.header_row} has several columns named {name!r}: numbers "
                    f"{listed(i + 1 for i in matches)}; rename them, or leave some out "
                    f"with {skipping('column', [matches[-1] + 1])}"
                )
            if matches:
                return matches[0]
        raise LayoutError(f"there is no column {name!r}; the columns are {self.listing()}")

    def listing(self) -> str:
        return listed(filter(None, (self.names[index] for index in self.indices())), 50)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.body]

    def is_blank(self, index: int) -> bool:
        return not any(index < len(row) and row[index].strip() for row in self.body)

    def column(self, index: int) -> Column:
        return Column.of(self.names[index], self.cells(index), self.rows)

    def merged_cells(self, index: int) -> list[str]:
        """Merged cells hold their first one's text."""
        cells = self.cells(index)
        for first, last in self.sheet.marks.merged:
            if first.column == index and first.row > self.header_row:
                start, stop = self.rows.searchsorted([first.row, last.row + 1])
                source = self.sheet.rows[first.row - 1] if start < stop else ()
                cells[start:stop] = [source[index] if index < len(source) else ""] * (stop - start)
        return cells

    def labels(self, index: int) -> Column:
        """Codes give way to their value labels."""
        cells = self.merged_cells(index)
        if names := self.value_labels(index):
            cells = [names.get(cell, cell) for cell in cells]
        return Column.of(self.names[index], cells, self.rows)

    def value_labels(self, index: int) -> dict[str, str]:
        """Those of the codes in use. Codes that share a label stay apart."""
        if not (names := self.sheet.value_labels.get(index, {})):
            return {}
        used, codes = set(self.cells(index)), defaultdict(list)
        for code in filter(used.__contains__, names):
            codes[names[code]].append(code)
        for label, own in codes.items():
            if len(own) > 1:
                self.ledger.remarks.append(
                    f"The codes {', '.join(own)} of column {self.names[index]!r} share the label "
                    f"{label!r}, and were kept apart."
                )
        return {
            code: f"{label} ({code})" if len(codes[label]) > 1 else label
            for code, label in names.items()
            if code in used
        }

    def use(self, indices: Sequence[int]) -> None:
        """Check, and note, what the workbook hides about the columns that go into the test."""
        marks, notes = self.sheet.marks, self.ledger.remarks
        for cell in self.among(marks.uncomputed, indices):
            raise ValueError(
                f"row {cell.row}, column {self.names[cell.column]!r}: the formula has no saved "
                "value; open the workbook in a spreadsheet program and save it"
            )
        hidden_rows = self.rows[np.isin(self.rows, list(marks.hidden_rows))].tolist()
        hidden_names = [self.names[index] for index in indices if index in marks.hidden_columns]
        for noun, hidden in [("row", hidden_rows), ("column", hidden_names)]:
            if hidden:
                notes.append(
                    f"Used the hidden {numbered(noun, hidden)}; "
                    f"{Option('skip_hidden')} leaves out what is hidden."
                )
        if struck := list(map(str, self.among(marks.struck, indices))):
            notes.append(
                f"Used the struck-out {numbered('cell', struck)}; "
                f"{Option('skip_struck')} leaves out what is struck out."
            )

    def among(self, cells: set[Cell], indices: Sequence[int]) -> list[Cell]:
        """Those of the cells that lie in these columns of the body, and are not empty."""
        if not cells:
            return []
        rows, columns = dict(zip(self.numbers, self.body, strict=True)), set(indices)
        return sorted(
            cell
            for cell in cells
            if cell.column in columns and any(rows.get(cell.row, ())[cell.column :][:1])
        )

    def check_one_table(self, labels: Sequence[Column] = ()) -> None:
        """A second table is read as more of the first only if it has groups of its own."""
        if (start := self.second_table) is None:
            return
        is_later = self.rows >= start
        if any(not set(one.codes[is_later]) & set(one.codes[~is_later]) for one in labels):
            return
        raise LayoutError(
            f"a second table seems to start in row {start}; to read the first alone, give "
            f"{skipping('row', range(start, self.numbers[-1] + 1))}, and to read them as one, "
            f"give {skipping('row', [start])}"
        )


class Lines:
    """The sheet's non-empty rows by their numbers. The ledger learns of each that is left out."""

    def __init__(self, ledger: Ledger):
        self.ledger, is_table = ledger, ledger.sheet.is_table
        self.rows = {
            n: row for n, row in ledger.numbered_rows() if is_table or "".join(row).strip()
        }
        fences = [n for n, row in self.rows.items() if row[0].strip() in FENCES]
        ledger.assign("left out", self._take(fences), None, "Markdown's fences")
        self.below_gaps = {n for n in self.rows if n - 1 not in self.rows}

    def _take(self, numbers: Sequence[int] | set[int]) -> list[int]:
        return sorted(n for n in set(numbers) if self.rows.pop(n, None) is not None)

    def drop(self, reason: str, numbers: Sequence[int] | set[int]) -> None:
        self.ledger.leave_out_rows(reason, self._take(numbers))

    def has(self, cell: Cell) -> bool:
        return cell.column < len(self.rows.get(cell.row, ()))

    def clear(self, reason: str, cells: Sequence[Cell]) -> None:
        for cell in cells:
            if not self.has(cell):
                raise ValueError(f"there is nothing to skip in cell {cell}")
            row = self.rows[cell.row]
            self.rows[cell.row] = *row[: cell.column], "", *row[cell.column + 1 :]
        self._take([cell.row for cell in cells if not filled(self.rows[cell.row])])
        self.ledger.leave_out_cells(reason, cells)


def _footer(lines: Lines, is_value: IsValue, delimiter: str | None) -> list[int]:
    found = []
    for number, row in reversed(lines.rows.items()):
        text = (" " if delimiter == " " else "").join(row).strip()
        lone = filled(row) == 1 or (delimiter == " " and not any(map(is_value, row)))
        apart = number in lines.below_gaps and " " in text
        if not lone or is_value(text) or not (apart or FOOTNOTE.match(text)):
            break
        found.append(number)
    return found


def _comments(lines: Lines, options: ReadOptions) -> list[int]:
    """Rows that open with #. Those that have values may be data, put aside or merely numbered."""
    is_value = options.is_value
    marked = {
        n: row
        for n, row in lines.rows.items()
        if row[0].startswith("#") and not is_value(row[0]) and not is_missing(row[0])
    }
    found = {n for n, row in marked.items() if row[0] == "#" or not any(map(is_value, row))}
    doubtful = [n for n in marked if n not in found]
    if (
        doubtful
        and not options.literal_labels
        and len(doubtful) < len(lines.rows) / 3
        and not all(NUMERIC.fullmatch(marked[n][0][1:]) for n in doubtful)
    ):
        raise LayoutError(
            f"row {doubtful[0]} opens with # but has values; if it is a comment, give "
            f"{skipping('row', doubtful)}, and if it is data, give {LITERAL}"
        )
    return list(found)


def _second_table(lines: Lines, heading: list[Row], is_value: IsValue) -> int | None:
    """A row that is set apart, and either repeats the header or has words where values stood."""
    first, *_ = rows = list(lines.rows.values())
    numbers, columns = list(lines.rows), [i for i, cell in enumerate(first) if is_value(cell)]
    gaps = lines.below_gaps if 2 * len(lines.below_gaps) < len(rows) else set()
    for at, row in enumerate(rows[1:-1], 1):
        if not (gaps and not gaps.isdisjoint(numbers[at - 1 : at + 1])) and row not in heading:
            continue
        is_titled = filled(rows[at - 1]) == 1 and not any(map(is_value, rows[at - 1]))
        words = [row[i] for i in columns if i < len(row) and not is_missing(row[i].strip())]
        is_wordy = filled(row) > 1 and words and not any(map(is_value, row))
        if (numbers[at] in gaps or is_titled) and (row in heading or is_wordy):
            return numbers[at - is_titled]
    return None


def _has_row_names(sheet: Sheet, names: list[str], body: list[Row]) -> bool:
    """R's write.table gives the column of row names no heading, not even an empty one."""
    if not sheet.delimiter or any(len(row) != len(names) + 1 for row in body):
        return False
    first = [row[0].strip() for row in body]
    if len(set(first)) < len(first) or not any(row[-1].strip() for row in body):
        return False
    numbers = [int(cell) for cell in first if cell.isascii() and cell.isdigit()]
    if len(numbers) == len(first) > 3 and sorted(numbers) == list(range(1, len(first) + 1)):
        return True
    if sheet.quotes_first_cells and sheet.delimiter != ",":
        return True
    ascending = len(numbers) == len(first) and numbers == sorted(numbers)
    if sheet.delimiter == ",":  # The extra field may come from a decimal comma.
        # With such commas, the rows of a matrix would have many extra fields, not one.
        is_matrix = len(names) > 3 and all(NUMERIC.fullmatch(cell) for cell in body[0][1:])
        return (sheet.quotes_first_cells and ascending) or (is_matrix and not numbers)
    return ascending or not any(map(NUMERIC.fullmatch, first))


def _check_widths(sheet: Sheet, lines: Lines, names: list[str]) -> None:
    for number in sorted(sheet.unplaced & lines.rows.keys()):
        raise LayoutError(
            f"row {number} has fewer cells than the others, and they do not line up with the "
            "columns; write NA in its empty cells"
        )
    if sheet.delimiter and max(map(len, lines.rows.values())) > len(names):
        for number, row in lines.rows.items():
            if beyond := [cell for cell in row[len(names) :] if cell.strip()]:
                raise LayoutError(
                    f"row {number} has {len(row)} fields, but the header has {len(names)}, which "
                    f"leaves {listed(beyond, 3):.80} over; put quotes around a value that contains "
                    f"{sheet.delimiter!r}, or remove what stands beside the table"
                )


def _skip_columns(grid: Grid, options: ReadOptions) -> None:
    def index(given: str) -> int:
        is_number = (
            given.isdigit() and given not in grid.names and 0 < int(given) <= len(grid.names)
        )
        return int(given) - 1 if is_number else grid.find(given)

    hidden = grid.sheet.marks.hidden_columns if options.skip_hidden else set()
    asked = map(index, strings(options.skip_columns))
    grid.skipped = frozenset({*asked, *(i for i in hidden if i < len(grid.names))})
    grid.ledger.leave_out_columns("as asked", grid.numbers, sorted(grid.skipped))


def _find_header(lines: Lines, options: ReadOptions) -> Header:
    rows, is_value = list(lines.rows.values()), options.is_value
    if lines.ledger.sheet.is_table:
        return Header(0, 1, list(rows[0]), [])
    if not options.header:
        return headers.absent(rows, 0)
    gaps = {at for at, number in enumerate(lines.rows) if number in lines.below_gaps}
    header = headers.find_named(rows, options.wanted) or headers.guess(rows, gaps, is_value)
    return headers.with_units(header, rows, is_value)


def find_grid(ledger: Ledger, options: ReadOptions) -> Grid:
    lines, sheet = Lines(ledger), ledger.sheet
    lines.drop("as asked", options.skipped_rows)
    lines.drop("what is hidden", sheet.marks.hidden_rows if options.skip_hidden else [])
    lines.clear("as asked", options.skipped_cells)
    if options.skip_struck:
        lines.clear("what is struck out", sorted(filter(lines.has, sheet.marks.struck)))
    if not lines.rows:
        raise ValueError("the file is empty")
    numbers, rows = list(lines.rows), list(lines.rows.values())
    header = _find_header(lines, options)
    heading, ledger.names = rows[header.first : header.stop], header.names
    header_row = numbers[header.first] if heading else 0
    lines.drop("the text above the header", numbers[: header.first])
    lines.drop("the units or names below the header", [numbers[index] for index in header.unused])
    ledger.assign(
        "header", [n for n in numbers[header.first : header.stop] if lines.rows.pop(n, 0) != 0]
    )
    second_table = None
    if not sheet.is_table:
        if len(header.names) > 1:
            lines.drop(
                "the text below the table", _footer(lines, options.is_value, sheet.delimiter)
            )
        lines.drop("comments", _comments(lines, options))
        if lines.rows and not options.literal_labels:
            second_table = _second_table(lines, heading, options.is_value)
        if not all(NUMERIC.fullmatch(name) for name in header.names if name):
            lines.drop(
                "repeated headers, as if one table went on below them",
                [n for n, row in lines.rows.items() if row in heading],
            )
    if not (body := list(lines.rows.values())):
        raise ValueError(f"the file has a header, in row {header_row}, but no data")
    if heading and _has_row_names(sheet, header.names, body):
        header = header.after_row_names()
    ledger.names = header.names
    _check_widths(sheet, lines, header.names)
    header.names.extend([""] * (max(map(len, body)) - len(header.names)))
    numbers = list(lines.rows)
    gaps = lines.below_gaps - {numbers[0]}
    grid = Grid(ledger, header, header_row, body, np.array(numbers), gaps, second_table)
    _skip_columns(grid, options)
    return grid


def with_header_as_data(grid: Grid) -> Grid:
    """The same table, where the row that was taken for the header has turned out to be data."""
    ledger = grid.ledger
    ledger.entries[:] = [entry for entry in ledger.entries if entry.role != "header"]
    ledger.remarks.append(f"Read row {grid.header_row} as data, since the file has no header.")
    body, rows = [tuple(grid.names), *grid.body], np.r_[grid.header_row, grid.rows]
    ledger.names = (header := headers.absent(body, 0)).names
    ledger.assign("left out", [grid.header_row], sorted(grid.skipped), "as asked")
    return Grid(ledger, header, 0, body, rows, grid.below_gaps, grid.second_table, grid.skipped)
