"""The ledger: the role of every non-empty cell of a sheet. Notes and previews come from it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ..remedies import Option
from ..text import listed
from .formats.sheet import Cell, Row, Sheet

Role = Literal["header", "value", "label", "count", "time", "unused", "left out"]


def numbered(noun: str, numbers: Sequence[object]) -> str:
    return f"{noun}{'s' if len(numbers) > 1 else ''} {listed(numbers)}"


class Entry(NamedTuple):
    """The cells where some rows cross some columns. With no columns named, the whole rows."""

    role: Role
    rows: Sequence[int]
    columns: Sequence[int] | None
    reason: str
    note: str  # What the report says of them, if anything.


class Ledger:
    """A cell belongs to the first entry that covers it. No entry covers cells by default."""

    def __init__(self) -> None:
        self.open(Sheet([]))

    def open(self, sheet: Sheet) -> None:
        """Start afresh."""
        self.sheet = sheet
        self.entries: list[Entry] = []
        self.remarks: list[str] = []  # They tell how cells were understood.
        self.names: list[str] = []  # The columns have these, once the header is found.
        self.dates: dict[tuple[str, str], str] = {}  # By a column's name and a text, its reading.
        self.scope: Sequence[int] = range(sheet.first_number, sheet.first_number + len(sheet.rows))

    def part(self, rows: Sequence[int]) -> "Ledger":
        """Return a ledger of these rows alone, which starts with the notes of the whole."""
        part = Ledger()
        part.open(self.sheet)
        part.names, part.scope, part.remarks = self.names, rows, list(self.notes())
        return part

    def assign(
        self,
        role: Role,
        rows: Sequence[int],
        columns: Sequence[int] | None = None,
        reason: str = "",
        note: str = "",
    ) -> None:
        if len(rows) and (columns is None or len(columns)):
            self.entries.append(Entry(role, rows, columns, reason, note))

    def leave_out_rows(self, reason: str, rows: Sequence[int]) -> None:
        self.assign("left out", rows, None, reason, f"Left out {reason}: {numbered('row', rows)}.")

    def leave_out_cells(self, reason: str, cells: Sequence[Cell]) -> None:
        note = f"Left out {reason}: {numbered('cell', list(map(str, cells)))}."
        by_column = defaultdict(list)
        for row, column in cells:
            by_column[column].append(row)
        for column, rows in by_column.items():
            self.assign("left out", rows, [column], reason, note)

    def leave_out_columns(
        self, reason: str, rows: Sequence[int], columns: Sequence[int], advice: str = ""
    ) -> None:
        names = [self.names[index] or index + 1 for index in columns]
        note = f"Left out {reason}: {numbered('column', names)}{advice and '; ' + advice}."
        self.assign("left out", rows, columns, reason, note)

    def advice(self, remedy: Option | str) -> str:
        """Where a column's number is also a name, as among doses, #5 means the fifth column."""
        if isinstance(remedy, Option) and remedy.keyword == "skip_columns":
            given = [
                f"#{n}" if isinstance(n, int) and str(n) in self.names else n for n in remedy.value
            ]
            remedy = remedy._replace(value=given)
        return str(remedy)

    def notes(self) -> tuple[str, ...]:
        written = [entry.note for entry in self.entries if entry.note]
        return tuple(dict.fromkeys([*self.sheet.notes, *written, *self.remarks]))

    def numbered_rows(self) -> Iterator[tuple[int, Row]]:
        return enumerate(self.sheet.rows, self.sheet.first_number)

    def _column_classes(self) -> dict[tuple[int, ...], list[int]]:
        """Return the columns, by the entries that cover them, so that no work is per cell."""
        covering: list[list[int]] = [[] for _ in range(self.sheet.width)]
        for number, entry in enumerate(self.entries):
            for column in range(len(covering)) if entry.columns is None else entry.columns:
                if column < len(covering):
                    covering[column].append(number)
        classes = defaultdict(list)
        for column, numbers in enumerate(covering):
            classes[tuple(numbers)].append(column)
        return classes

    def cells(self) -> Iterator[tuple[Cell, str, Entry | None]]:
        """Return every non-empty cell with its text and its entry.

        Columns of one kind come together.
        """
        for numbers, columns in self._column_classes().items():
            owners = {
                row: self.entries[n] for n in reversed(numbers) for row in self.entries[n].rows
            }
            for number, row in self.numbered_rows():
                for column in columns:
                    if column < len(row) and row[column].strip():
                        yield Cell(number, column), row[column], owners.get(number)

    def check_complete(self) -> None:
        """A cell with no role may be data that were lost, so no table is given then."""
        for numbers, columns in self._column_classes().items():
            covered = set().union(*(self.entries[number].rows for number in numbers))
            first = self.sheet.first_number
            for number in set(self.scope) - covered:
                row = self.sheet.rows[number - first]
                for column in columns:
                    if column < len(row) and row[column].strip():
                        raise ValueError(
                            f"the reader found no role for cell {Cell(number, column)}, which "
                            f"holds {row[column]!r:.60}; move it, or leave it out"
                        )
