"""Finds the table within a sheet, and enters what stands around it in the ledger."""

from collections.abc import Sequence

import numpy as np

from ...text import listed
from ..cells.text import NUMERIC
from ..formats.sheet import SAMPLE_LINES, Cell, Row, Sheet
from ..guesses import header as headers
from ..guesses import numbering
from ..guesses import rows as guesses
from ..guesses.doubts import LayoutError, settle
from ..guesses.header import Header, filled
from ..ledger import Ledger
from ..options import ReadOptions, strings
from .grid import Grid

FENCES = ("```", "```csv", "```tsv")  # A table pasted from Markdown keeps these.


class SheetRows:
    """The sheet's non-empty rows by their numbers. The ledger learns of each that is left out."""

    def __init__(self, ledger: Ledger):
        self.ledger, is_table = ledger, ledger.sheet.is_table
        self.rows = {
            n: row for n, row in ledger.numbered_rows() if is_table or "".join(row).strip()
        }
        fences = [n for n, row in self.rows.items() if row[0].strip() in FENCES]
        ledger.assign("left out", self.take(fences), None, "Markdown's fences")
        self.below_gaps = {n for n in self.rows if n - 1 not in self.rows}

    def take(self, numbers: Sequence[int] | set[int]) -> list[int]:
        return sorted(n for n in set(numbers) if self.rows.pop(n, None) is not None)

    def drop(self, reason: str, numbers: Sequence[int] | set[int]) -> None:
        self.ledger.leave_out_rows(reason, self.take(numbers))

    def has(self, cell: Cell) -> bool:
        return cell.column < len(self.rows.get(cell.row, ()))

    def clear(self, reason: str, cells: Sequence[Cell]) -> None:
        for cell in cells:
            if not self.has(cell):
                raise ValueError(f"there is nothing to skip in cell {cell}")
            row = self.rows[cell.row]
            self.rows[cell.row] = *row[: cell.column], "", *row[cell.column + 1 :]
        self.take([cell.row for cell in cells if not filled(self.rows[cell.row])])
        self.ledger.leave_out_cells(reason, cells)


def _check_widths(sheet: Sheet, lines: SheetRows, names: list[str]) -> None:
    for number in sorted(sheet.unplaced & lines.rows.keys()):
        raise LayoutError(
            f"row {number} has fewer cells than the others, and they do not line up with the "
            "columns; write NA in its empty cells"
        )
    if sheet.delimiter:
        for number, row in lines.rows.items():
            if beyond := [cell for cell in row[len(names) :] if cell.strip()]:
                raise LayoutError(
                    f"row {number} has {len(row)} fields, but the header has {len(names)}, which "
                    f"leaves {listed(beyond, 3):.80} over; put quotes around a value that contains "
                    f"{sheet.delimiter!r}, or remove what stands beside the table"
                )


def _skip_columns(grid: Grid, options: ReadOptions) -> None:
    def index(given: str) -> int:
        number = given.removeprefix("#")
        is_number = number.isdecimal() and given not in grid.names
        is_place = is_number and 0 < int(number) <= len(grid.names)
        return int(number) - 1 if is_place else grid.find(given)

    hidden = grid.sheet.marks.hidden_columns if options.skip_hidden else set()
    asked = map(index, strings(options.skip_columns))
    grid.skipped = frozenset({*asked, *(i for i in hidden if i < len(grid.names))})
    grid.ledger.leave_out_columns("as asked", grid.numbers, sorted(grid.skipped))


def _above_rows(header: Header, lines: SheetRows, options: ReadOptions) -> Header:
    """In a file with a row for each group or feature, the supposed header may be the first."""
    rows, number = list(lines.rows.values()), list(lines.rows)[header.first]
    top = rows[header.first : header.first + SAMPLE_LINES]
    lead = min(map(headers.margin, top))
    first, *below = (row[lead:] for row in top)
    has_values = 2 * sum(map(options.is_value, first[1:])) >= max(1, filled(first[1:]))
    # R leaves the corner empty, or leaves it out.
    has_corner = first[0].strip() and not (
        options.is_value(first[0]) and len(top[-1]) > len(top[0])
    )
    if not (has_values and has_corner):
        return header
    verdict = numbering.heads_the_rows(first, below, options.features)
    if verdict is False:
        lines.ledger.remarks.append(f"Read row {number} as data, since the file has no header.")
        return headers.absent(rows, header.first)
    settle([numbering.doubt_about_header(number, verdict is None)], lines.ledger, options)
    return header


def _find_header(lines: SheetRows, options: ReadOptions) -> Header:
    rows, is_value = list(lines.rows.values()), options.is_value
    if lines.ledger.sheet.is_table:
        return Header(0, 1, list(rows[0]), [])
    if not options.header:
        return headers.absent(rows, 0)
    gaps = {at for at, number in enumerate(lines.rows) if number in lines.below_gaps}
    header = headers.find_named(rows, options.headings) or headers.guess(rows, gaps, is_value)
    header = headers.with_questions(header, rows) or headers.with_units(header, rows, is_value)
    return _above_rows(header, lines, options) if options.rows else header


def _leave_out_text(
    lines: SheetRows, heading: list[Row], names: list[str], options: ReadOptions
) -> int | None:
    """What is no part of the table goes. The result is the row where another may start."""
    is_spaced = lines.ledger.sheet.delimiter == " "
    outline = guesses.Outline(lines.rows, lines.below_gaps, heading, options.is_value, is_spaced)
    if len(names) > 1:
        lines.drop("the text below the table", outline.rows(guesses.FOOTER))
    lines.drop("comments", outline.rows(guesses.COMMENT))
    settle(outline.doubts(), lines.ledger, options)
    if not all(map(NUMERIC.fullmatch, filter(None, names))):
        lines.drop(
            "repeated headers, as if one table went on below them", outline.rows(guesses.HEADER)
        )
    return min(outline.rows(guesses.SECOND_TABLE), default=None)


def find_grid(ledger: Ledger, options: ReadOptions) -> Grid:
    lines, sheet = SheetRows(ledger), ledger.sheet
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
    ledger.assign("header", lines.take(numbers[header.first : header.stop]))
    second_table = (
        None if sheet.is_table else _leave_out_text(lines, heading, header.names, options)
    )
    if not (body := list(lines.rows.values())):
        raise ValueError(f"the file has a header, in row {header_row}, but no data")
    if guesses.has_row_names(sheet, len(header.names), body):
        header = header.after_row_names()
    ledger.names = header.names
    _check_widths(sheet, lines, header.names)
    header.names.extend([""] * (max(map(len, body)) - len(header.names)))
    numbers = list(lines.rows)
    gaps = {n for n in lines.below_gaps if numbers[0] < n <= numbers[-1]}
    grid = Grid(ledger, header, header_row, body, np.array(numbers), gaps, second_table)
    _skip_columns(grid, options)
    return grid
