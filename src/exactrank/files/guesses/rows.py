"""Rows below the header that are no part of the table, and a first column with no heading."""

import re
from collections.abc import Iterator

from ..cells.text import NUMERIC, is_missing
from ..formats.sheet import Row, Sheet
from .doubts import SURE, Doubt, skipping
from .header import IsValue, filled
from .words import CAPTION

# These patterns are matched against the letters of `Outline`.
HEADER, COMMENT, DOUBTFUL_COMMENT = "h", "#", r"\?"
FOOTER = r"(?<=[^ c#])( p| ?[c#])+$"
SECOND_TABLE = r"(?<=[vnw])( ?[tpc]){0,9} ?(?<![vnw])(h(?=.)|n(?= ?v))"


class Outline:
    """The rows below a header, as a letter for each, and a space for each gap.

    A row is the header again (h), has values (v), has a name for every column (n), or has other
    words (w). One piece of text is a caption (c), a phrase (p) or a single word (t). A comment is
    #, or ? if it has values.
    """

    def __init__(
        self,
        rows: dict[int, Row],
        below_gaps: set[int],
        heading: list[Row],
        is_value: IsValue,
        is_spaced: bool,
    ):
        self.heading, self.is_value, self.is_spaced = heading, is_value, is_spaced
        self.n_names = max(map(filled, heading), default=2)
        marks = {n: (" " if n in below_gaps else "") + self._letter(row) for n, row in rows.items()}
        self.letters = "".join(marks.values())
        self.numbers = [number for number, marked in marks.items() for _ in marked]

    def _letter(self, row: Row) -> str:
        if row in self.heading:
            return "h"
        has_values = any(map(NUMERIC.fullmatch, row)) or any(map(self.is_value, row))
        if row[0].startswith("#") and not self._is_datum(row[0]):
            return "?" if has_values and row[0] != "#" else "#"
        if has_values:
            return "v"
        if filled(row) > 1 and not self.is_spaced:
            return "n" if sum(not is_missing(x.strip()) for x in row) >= self.n_names else "w"
        text = " ".join(row).strip()
        return "c" if CAPTION.match(text) else "p" if " " in text else "t"

    def _is_datum(self, cell: str) -> bool:
        """Tell whether a cell that opens with # is a spreadsheet's error, or a number like #7."""
        return is_missing(cell) or any(map(self.is_value, [cell, cell[1:]]))

    def rows(self, pattern: str) -> list[int]:
        spans = (range(*match.span()) for match in re.finditer(pattern, self.letters))
        return list(dict.fromkeys(self.numbers[at] for span in spans for at in span))

    def doubts(self) -> Iterator[Doubt]:
        """Where many rows with values open with #, it is part of their names."""
        if 0 < len(rows := self.rows(DOUBTFUL_COMMENT)) < len(set(self.numbers)) / 3:
            claim = f"row {rows[0]} opens with # and may be a comment, though it has values"
            yield Doubt(claim, skipping("row", rows), SURE)


def has_row_names(sheet: Sheet, n_names: int, body: list[Row]) -> bool:
    """R's write.table gives the column of row names no heading, not even an empty one."""
    if not sheet.delimiter or any(len(row) != n_names + 1 for row in body):
        return False
    first = [row[0].strip() for row in body]
    if len(set(first)) < len(first) or not any(row[-1].strip() for row in body):
        return False
    numbers = [int(cell) for cell in first if cell.isdecimal()]
    if sorted(numbers) == list(range(1, max(4, len(first)) + 1)):
        return True
    ascend = len(numbers) == len(first) and numbers == sorted(numbers)
    are_words = not any(map(NUMERIC.fullmatch, first))
    if sheet.delimiter != ",":
        return sheet.quotes_first_cells or ascend or are_words
    # The extra field may come from a decimal comma, but then a matrix would have many.
    is_matrix = n_names > 3 and all(map(NUMERIC.fullmatch, body[0][1:]))
    return (sheet.quotes_first_cells and ascend) or (is_matrix and are_words)
