"""The table within a sheet: its named columns, and what a workbook knows about their cells."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...remedies import Option
from ...text import listed
from ..cells.text import Column, name_key
from ..formats.sheet import Cell, Row, Sheet
from ..guesses.doubts import LayoutError, skipping
from ..guesses.header import Header
from ..ledger import Ledger, numbered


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
    is_spread: bool = False  # Every row holds its own labels, even where cells are merged.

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
        """Return the columns by their names, by the keys of those, and by their aliases."""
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
                    f"with {self.ledger.advice(skipping('column', [matches[-1] + 1]))}"
                )
            if matches:
                return matches[0]
        raise LayoutError(f"there is no column {name!r}; the columns are {self.listing()}")

    def has(self, name: str) -> bool:
        keys = name, name_key(name), name_key(name)
        pairs = zip(self._lookups, keys, strict=True)
        return any(set(lookup.get(key, ())) - self.skipped for lookup, key in pairs)

    def put(self, index: int, cells: Sequence[str]) -> None:
        """Replace the cells of a column."""
        rows = zip(self.body, cells, strict=True)
        self.body = [
            (*(*row, *[""] * index)[:index], text, *row[index + 1 :]) for row, text in rows
        ]

    def append(self, name: str, cells: Sequence[str]) -> None:
        """Add a column that the file does not have."""
        self.put(len(self.names), cells)
        self.names.append(name)
        vars(self).pop("_lookups", None)

    def part(self, places: Sequence[int], ledger: Ledger) -> "Grid":
        """Return the grid of some of the body's rows."""
        body, rows = [self.body[place] for place in places], self.rows[list(places)]
        return replace(self, ledger=ledger, body=body, rows=rows, below_gaps=set())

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
        for first, last in () if self.is_spread else self.sheet.marks.merged:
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
        """Return the labels of the codes in use. Codes that share a label stay apart."""
        if not (names := self.sheet.value_labels.get(index, {})):
            return {}
        used, codes = set(self.cells(index)), defaultdict(list)
        for code in filter(used.__contains__, names):
            codes[names[code]].append(code)
        for label, same in codes.items():
            if len(same) > 1:
                self.ledger.remarks.append(
                    f"The codes {', '.join(same)} of column {self.names[index]!r} share the label "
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
        """Return those of the cells that lie in these columns of the body, and are not empty."""
        if not cells:
            return []
        rows, columns = dict(zip(self.numbers, self.body, strict=True)), set(indices)
        return sorted(
            cell
            for cell in cells
            if cell.column in columns and any(rows.get(cell.row, ())[cell.column :][:1])
        )

    def candidates(self) -> list[int]:
        """Return the columns that have a name or a cell."""
        return [index for index in self.indices() if self.names[index] or not self.is_blank(index)]

    def rows_as_columns(self, lead: int, indices: list[int], noun: str) -> dict[int, Column]:
        """Return each row by its number, under the name that it has in the column `lead`."""
        places, turned, names = np.array(indices, int) + 1, {}, set()
        for number, row in zip(self.numbers, self.body, strict=True):
            name, *cells = (row[index] if index < len(row) else "" for index in (lead, *indices))
            if not (name := " ".join(name.split())) or name in names:
                raise LayoutError(
                    f"row {number} needs a name of its own in column {lead + 1}, as each row is a "
                    f"{noun}" + (f", and {name!r} has two rows" if name else "")
                )
            names.add(name)
            turned[number] = Column.of(name, cells or [""], places, across=True)
        return turned
