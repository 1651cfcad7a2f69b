"""What became of each row and column of a file, shown before any test."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from ..text import aligned, counted, listed, printable
from .cells.text import clean
from .formats.sheet import Cell
from .ledger import Entry, Ledger
from .options import ReadOptions, taking
from .reader import read_into

DATA_ROLES = ("value", "label", "count", "time", "unused")
UNSETTLED = "not settled"  # The file was refused before these cells had a role.
MAX_LINES = 60


def _described(entry: Entry | None) -> tuple[str, str]:
    return (entry.role, entry.reason) if entry else (UNSETTLED, "")


def _shown(rows: list[list[str]]) -> list[str]:
    more = [f"  and {len(rows) - MAX_LINES:,} more"] if len(rows) > MAX_LINES else []
    return ["  " + line for line in aligned(rows[:MAX_LINES])] + more


@dataclass(frozen=True, repr=False)
class Preview:
    """How a file is read. `table` is what `read_table` gives, or None if there is a `refusal`."""

    rows: list[dict[str, Any]]  # Each is a stretch of rows with one role.
    columns: list[dict[str, Any]]
    notes: tuple[str, ...]
    refusal: str | None
    table: Any
    groups: dict[str, int]  # Each has this many observations.
    _ledger: Ledger

    @property
    def dates(self) -> list[dict[str, str]]:
        """The column, the text and the date of each distinct text that was read as a date."""
        return [
            {"column": name, "text": text, "date": date}
            for (name, text), date in self._ledger.dates.items()
        ]

    def _date_of(self, at: Cell, text: str) -> str | None:
        ledger = self._ledger
        name = ledger.names[at.column] if at.column < len(ledger.names) else ""
        row = ledger.sheet.rows[at.row - ledger.sheet.first_number]
        return ledger.dates.get((name, clean(text))) or ledger.dates.get(
            (row[0].strip(), clean(text))
        )

    def cells(self) -> Any:
        """Return a DataFrame of every non-empty cell: its text, role, reason and any date."""
        import pandas as pd

        ordered = sorted(self._ledger.cells(), key=lambda item: item[0])
        return pd.DataFrame(
            [
                (str(at), at.row, at.column + 1, text, *_described(entry), self._date_of(at, text))
                for at, text, entry in ordered
            ],
            columns=["cell", "row", "column", "text", "role", "reason", "date"],
        )

    def to_dict(self) -> dict[str, Any]:
        """Return everything but the table, as plain values."""
        names = "rows", "columns", "groups", "dates", "notes", "refusal"
        return {"format_version": 1} | {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        rows = [
            [
                "-".join(dict.fromkeys(map(str, (row["first"], row["last"])))),
                row["role"],
                row["reason"],
                printable(row["text"]),
            ]
            for row in self.rows
        ]
        columns = [
            [
                column["letter"],
                printable(column["name"]),
                column["role"],
                column["reason"],
                f"{counted(column['cells'], 'cell')}: {listed(column['examples'], 3)}",
            ]
            for column in self.columns
        ]
        sections = {
            "Rows": _shown(rows),
            "Columns": _shown(columns),
            "Groups": _shown([[printable(name), f"n = {n:,}"] for name, n in self.groups.items()]),
            "Dates": _shown(
                [
                    [*map(printable, (date["column"], date["text"])), f"is {date['date']}"]
                    for date in self.dates
                ]
            ),
            "Notes": [f"  {printable(note)}" for note in self.notes],
            "A test would refuse this file": [f"  {printable(self.refusal)}"]
            if self.refusal
            else [],
        }
        return "\n\n".join("\n".join([title, *shown]) for title, shown in sections.items() if shown)


def _rows_and_columns(ledger: Ledger) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    by_row: dict[int, tuple[str, str]] = {}
    by_column: dict[tuple[int, str, str], list[str]] = defaultdict(list)
    for at, text, entry in ledger.cells():
        role, reason = _described(entry)
        if role in DATA_ROLES:
            by_row[at.row] = "data", ""
        else:
            by_row.setdefault(at.row, (role, reason))
        if entry is None or entry.columns is not None:
            by_column[at.column, role, reason].append(text.strip())
    rows = []
    for (role, reason), stretch in itertools.groupby(sorted(by_row), by_row.__getitem__):
        numbers = list(stretch)
        text = " | ".join(ledger.sheet.rows[numbers[0] - ledger.sheet.first_number]).strip(" |")
        rows.append(
            {"first": numbers[0], "last": numbers[-1], "role": role, "reason": reason}
            | {"text": text if len(text) <= 50 else text[:49] + "…"}
        )
    columns = [
        {
            "letter": str(Cell(1, index))[:-1],
            "name": ledger.names[index] if index < len(ledger.names) else "",
            "role": role,
            "reason": reason,
            "cells": len(texts),
            "examples": [text[:20] for text in itertools.islice(dict.fromkeys(texts), 3)],
        }
        for (index, role, reason), texts in sorted(by_column.items())
    ]
    return rows, columns


def previewed(source: Any, options: ReadOptions) -> Preview:
    ledger, table, refusal, groups = Ledger(), None, None, {}
    try:
        table = read_into(ledger, source, options)
    except ValueError as error:
        if not ledger.sheet.rows:
            raise
        refusal = getattr(error, "cause", str(error))
    if table is not None and (group := options.group or "group") in table:
        used = [name for name in options.values[:1] or ["value"] if name in table]
        known, weights = table.dropna(subset=used), table.attrs.get("count", options.count)
        grouped = known.groupby(group, observed=False)
        counts = grouped[weights].sum() if weights else grouped.size()
        groups = {str(label): int(n) for label, n in counts.items()}
    notes = ledger.notes()
    if table is not None and "time_order" in table.attrs:
        notes += (table.attrs["time_order"],)
    return Preview(*_rows_and_columns(ledger), notes, refusal, table, groups, ledger)


@taking(ReadOptions)
def preview(source: Any, options: ReadOptions) -> Preview:
    """Show what becomes of each row and column of a file, even if a test would refuse it.

    Parameters
    ----------
    source : path, stream or "-"
        The file. The other arguments are those of `read_table`.

    Returns
    -------
    Preview
        Print it, or ask for its `rows`, `columns`, `cells()`, `notes`, `refusal` and `table`.

    Examples
    --------
    >>> import io
    >>> found = preview(io.StringIO("Trial 7\\nold,new\\n1.5,2.25\\n0.5,3\\n"), wide=True)
    >>> [(row["first"], row["role"]) for row in found.rows]
    [(1, 'left out'), (2, 'header'), (3, 'data')]
    """
    return previewed(source, options)
