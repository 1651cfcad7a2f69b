"""What every file format is read into: rows of text, and what the format knows beside them."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...system import machine

MAX_BYTES = 500_000_000
MEMORY_PER_BYTE = 25  # text takes this much more room as Python strings
BYTES_PER_CELL = 4  # what a cell counts as where a format has no text to measure: "1.5,"
SAMPLE_LINES = 200  # a header lies within these
Row = tuple[str, ...]
HasHeader = Callable[[list[Row]], bool]


class Cell(NamedTuple):
    row: int  # as the user's program numbers it
    column: int  # from 0

    @classmethod
    def named(cls, name: str) -> "Cell":
        """Find a cell from a spreadsheet's name for it, such as B7."""
        if not (match := re.fullmatch(r"([A-Z]{1,3})([1-9]\d*)", name.upper())):
            raise ValueError(
                f"a cell is named by its column's letter and its row, as B7; got {name!r}"
            )
        column = functools.reduce(lambda total, letter: 26 * total + ord(letter) - 64, match[1], 0)
        return cls(int(match[2]), column - 1)

    def __str__(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(65 + digit) + letters
        return f"{letters}{self.row}"


@dataclass
class Marks:
    """What a workbook shows or knows beyond its values."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last
    uncomputed: set[Cell] = field(default_factory=set)  # formulas with no saved value
    struck: set[Cell] = field(default_factory=set)
    errors: dict[Cell, str] = field(default_factory=dict)
    negatives: dict[Cell, float] = field(default_factory=dict)  # Calamine misreads such times.
    # Formulas over a range of their own column, or of their own row.
    sums_down: set[Cell] = field(default_factory=set)
    sums_across: set[Cell] = field(default_factory=set)


@dataclass
class Sheet:
    rows: list[Row]
    delimiter: str | None = None  # None unless the file is text
    notes: list[str] = field(default_factory=list)
    marks: Marks = field(default_factory=Marks)
    unplaced: set[int] = field(default_factory=set)  # short rows that line up with no columns
    quotes_first_cells: bool = False
    is_table: bool = False  # the names come first, and the rest are records, numbered from 1
    value_labels: dict[int, dict[str, str]] = field(default_factory=dict)  # by column, in order
    weight: str | None = None  # The file says that this column holds its case weights.

    @functools.cached_property
    def width(self) -> int:
        return max(map(len, self.rows), default=0)

    @property
    def first_number(self) -> int:
        return 0 if self.is_table else 1


def size_limit() -> int:
    return min(MAX_BYTES, machine.usable_memory() // MEMORY_PER_BYTE)


class SizeError(ValueError):
    """The file is too large to read."""


def check_size(size: float) -> None:
    if size > (limit := size_limit()):
        why = "" if limit == MAX_BYTES else " that fits in this process's memory"
        raise SizeError(f"the file is larger than the limit of {limit / 1e6:,.0f} MB{why}")
