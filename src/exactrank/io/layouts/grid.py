"""The table within a sheet: its named columns, without titles, footnotes and comments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...text import listed
from ..cells.text import NUMERIC, Column, is_missing, name_key
from ..formats.sheet import Cell, Row, Sheet, option
from . import header as headers
from .header import Header, IsValue, filled

BLANK = ("", "```", "```csv", "```tsv")  # a table pasted from Markdown keeps its fences
FOOTNOTE = re.compile(r"#\s|\*+\s?\w+ |(source|notes?|exported|generated)\b.{4}", re.IGNORECASE)
LITERAL = "give " + option("literal-labels")


class Selection(NamedTuple):
    """What the user said about the table's rows and columns."""

    header: bool = True
    skip_rows: frozenset[int] = frozenset()
    skip_columns: Sequence[str] = ()
    skip_cells: Sequence[Cell] = ()
    skip_hidden: bool = False
    literal: bool = False


def numbered(noun: str, numbers: Sequence[object]) -> str:
    return f"{noun}{'s' * (len(numbers) > 1)} {listed(numbers)}"


def skipping(noun: str, numbers: Sequence[int]) -> str:
    return option(f"skip-{noun}s", ",".join(map(str, numbers)))


@dataclass
class Grid:
    sheet: Sheet
    header: Header
    header_row: int  # 0 if there is none
    body: list[Row]
    rows: np.ndarray  # their numbers
    below_gaps: set[int]  # the numbers of the rows that follow an empty one
    notes: list[str]
    skipped: frozenset[int] = frozenset()  # columns

    @property
    def names(self) -> list[str]:
        return self.header.names

    def indices(self) -> list[int]:
        return [index for index in range(len(self.names)) if index not in self.skipped]

    def find(self, name: str) -> int:
        key = name_key(name)
        for matches in (
            [i for i, own in enumerate(self.names) if own == name],
            [i for i, own in enumerate(self.names) if name_key(own) == key],
            [i for i, own in enumerate(self.header.aliases) if key in own],
        ):
            if len(matches := [i for i in matches if i not in self.skipped]) > 1:
                raise ValueError(
                    f"row {self.header_row} has several columns named {name!r}: numbers "
                    f"{', '.join(str(i + 1) for i in matches)}; rename them, or leave some out "
                    f"with {option('skip-columns', str(matches[-1] + 1))}"
                )
            if matches:
                return matches[0]
        raise ValueError(f"there is no column {name!r}; the columns are {self.listing()}")

    def listing(self) -> str:
        return listed(filter(None, (self.names[index] for index in self.indices())), 50)

    def cells(self, index: int) -> list[str]:
        return [row[index] if index < len(row) else "" for row in self.body]

    def column(self, index: int) -> Column:
        return Column.of(self.names[index], self.cells(index), self.rows)

    def labels(self, index: int) -> Column:
        """Merged cells hold their first one's text, and codes give way to their value labels."""
        cells = self.cells(index)
        for first, last in self.sheet.marks.merged:
            if first.column == index and first.row > self.header_row:
                start, stop = self.rows.searchsorted([first.row, last.row + 1])
                source = self.sheet.rows[first.row - 1] if start < stop else ()
                cells[start:stop] = [source[index] if index < len(source) else ""] * (stop - start)
        names = self.sheet.value_labels.get(index, {})
        return Column.of(self.names[index], [names.get(cell, cell) for cell in cells], self.rows)

    def use(self, indices: Sequence[int]) -> None:
        """Check, and note, what the workbook hides about the columns that go into the test."""
        marks, rows = (
            self.sheet.marks,
            set(self.rows.tolist()) if self.sheet.marks.uncomputed else (),
        )
        for cell in sorted(marks.uncomputed):
            if cell.column in indices and cell.row in rows:
                raise ValueError(
                    f"row {cell.row}, column {self.names[cell.column]!r}: the formula has no saved "
                    "value; open the workbook in a spreadsheet program and save it"
                )
        hidden_rows = self.rows[np.isin(self.rows, list(marks.hidden_rows))].tolist()
        hidden_names = [self.names[index] for index in indices if index in marks.hidden_columns]
        for noun, hidden in [("row", hidden_rows), ("column", hidden_names)]:
            if hidden:
                self.notes.append(
                    f"Used the hidden {numbered(noun, hidden)}; "
                    "--skip-hidden leaves out what is hidden."
                )

    def rows_of(self, cells: set[Cell], indices: Sequence[int]) -> list[int]:
        rows = [cell.row for cell in cells if cell.column in indices]
        return self.rows[np.isin(self.rows, rows)].tolist()


class Lines:
    """The sheet's non-empty rows by their numbers, and a note for each kind that is left out."""

    def __init__(self, sheet: Sheet):
        everything = enumerate(sheet.rows, 0 if sheet.is_table else 1)
        self.rows = {
            n: row for n, row in everything if sheet.is_table or "".join(row).strip() not in BLANK
        }
        self.below_gaps = {n for n in self.rows if n - 1 not in self.rows}
        self.notes = list(sheet.notes)

    def drop(self, what: str, numbers: Sequence[int]) -> None:
        if numbers := sorted(n for n in set(numbers) if self.rows.pop(n, None) is not None):
            self.notes.append(f"Left out {what}: {numbered('row', numbers)}.")

    def clear(self, cells: Sequence[Cell]) -> None:
        for number, column in cells:
            if column >= len(row := self.rows.get(number, ())):
                raise ValueError(f"there is nothing to skip in cell {Cell(number, column)}")
            self.rows[number] = *row[:column], "", *row[column + 1 :]
            if not filled(self.rows[number]):
                del self.rows[number]
        if cells:
            self.notes.append(f"Left out as asked: {numbered('cell', list(map(str, cells)))}.")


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


def _comments(lines: Lines, is_value: IsValue, literal: bool) -> list[int]:
    """Rows that open with #. Those that have values may be data, put aside or merely numbered."""
    marked = {
        n: row
        for n, row in lines.rows.items()
        if row[0].startswith("#") and not is_value(row[0]) and not is_missing(row[0])
    }
    found = [n for n, row in marked.items() if row[0] == "#" or not any(map(is_value, row))]
    doubtful = [n for n in marked if n not in found]
    if (
        doubtful
        and not literal
        and len(doubtful) < len(lines.rows) / 3
        and not all(NUMERIC.fullmatch(marked[n][0][1:]) for n in doubtful)
    ):
        raise ValueError(
            f"row {doubtful[0]} opens with # but has values; if it is a comment, give "
            f"{skipping('row', doubtful)}, and if it is data, {LITERAL}"
        )
    return found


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
    if sheet.delimiter == ",":  # the extra field may come from a decimal comma
        return sheet.quotes_first_cells and ascending
    return ascending or not any(map(NUMERIC.fullmatch, first))


def _check_widths(sheet: Sheet, lines: Lines, names: list[str]) -> None:
    for number in sorted(sheet.unplaced & lines.rows.keys()):
        raise ValueError(
            f"row {number} has fewer cells than the others, and they do not line up with the "
            "columns; write NA in its empty cells"
        )
    if sheet.delimiter and max(map(len, lines.rows.values())) > len(names):
        for number, row in lines.rows.items():
            if "".join(row[len(names) :]).strip():
                raise ValueError(
                    f"row {number} has {len(row)} fields, but the header has {len(names)}; put "
                    f"quotes around a value that contains {sheet.delimiter!r}"
                )


def _skipped_columns(grid: Grid, selection: Selection) -> frozenset[int]:
    def index(given: str) -> int:
        is_number = (
            given.isdigit() and given not in grid.names and 0 < int(given) <= len(grid.names)
        )
        return int(given) - 1 if is_number else grid.find(given)

    hidden = grid.sheet.marks.hidden_columns if selection.skip_hidden else set()
    skipped = {*map(index, selection.skip_columns), *(i for i in hidden if i < len(grid.names))}
    if skipped:
        grid.notes.append(
            f"Left out {numbered('column', [grid.names[i] or i + 1 for i in sorted(skipped)])}."
        )
    return frozenset(skipped)


def _find_header(
    sheet: Sheet, rows: list[Row], wanted: list[str], is_value: IsValue, exists: bool
) -> Header:
    if sheet.is_table:
        return Header(0, 1, list(rows[0]), [])
    if not exists:
        return Header(0, 0, [str(n + 1) for n in range(max(map(len, rows)))], [])
    header = headers.find_named(rows, wanted) or headers.guess(rows, is_value)
    return headers.with_units(header, rows, is_value)


def find_grid(sheet: Sheet, wanted: list[str], is_value: IsValue, selection: Selection) -> Grid:
    lines = Lines(sheet)
    lines.drop(
        "as asked",
        [n for n in lines.rows if n in selection.skip_rows] if selection.skip_rows else [],
    )
    lines.drop("what is hidden", list(sheet.marks.hidden_rows) if selection.skip_hidden else [])
    lines.clear(selection.skip_cells)
    if not lines.rows:
        raise ValueError("the file is empty")
    numbers, rows = list(lines.rows), list(lines.rows.values())
    header = _find_header(sheet, rows, wanted, is_value, selection.header)
    header_row, names = numbers[header.first] if header.stop else 0, header.names
    lines.drop("the text above the header", numbers[: header.first])
    lines.drop("the units or names below the header", [numbers[index] for index in header.unused])
    for number in numbers[header.first : header.stop]:
        lines.rows.pop(number, None)
    if not sheet.is_table:
        lines.drop(
            "the text below the table",
            _footer(lines, is_value, sheet.delimiter) if len(names) > 1 else [],
        )
        lines.drop("comments", _comments(lines, is_value, selection.literal))
        if header.stop and not all(NUMERIC.fullmatch(name) for name in names if name):
            heading = rows[header.first : header.stop]
            lines.drop("repeated headers", [n for n, row in lines.rows.items() if row in heading])
    if not (body := list(lines.rows.values())):
        raise ValueError(f"the file has a header, in row {header_row}, but no data")
    if header.stop and _has_row_names(sheet, names, body):
        header = header._replace(names=["", *names], aliases=[set(), *header.aliases])
    _check_widths(sheet, lines, header.names)
    header.names.extend([""] * (max(map(len, body)) - len(header.names)))
    numbers = list(lines.rows)
    grid = Grid(
        sheet,
        header,
        header_row,
        body,
        np.array(numbers),
        lines.below_gaps - {numbers[0]},
        lines.notes,
    )
    grid.skipped = _skipped_columns(grid, selection)
    return grid
