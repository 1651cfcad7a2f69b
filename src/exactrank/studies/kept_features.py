"""The checkpoint of a test on many features, from which an interrupted run goes on."""

import hashlib
import time
from collections.abc import Callable
from typing import Any

from ..procedures.features.found import NUMBERS
from .journal import Journal, Rows

WRITING_SECONDS = 0.5  # Finished features are written together, this often.
SHOWN = *NUMBERS, "method", "is_upper_bound", "n", "error"


class KeptFeatures:
    """A feature is known by its place in a table with given content, so no stale row is used."""

    def __init__(self, journal: Journal, on_rows: Callable[[Callable[[], Any]], None]):
        self.journal, self.on_rows = journal, on_rows
        self.stored = {
            (row["table"], row["index"]): row for rows in journal.finished.values() for row in rows
        }
        self.n_tasks, self.due = len(journal.finished), 0.0
        self.shown: Rows = []
        self.unwritten: Rows = []
        self.table, self.level = "", dict[str, Any]()

    def begin(self, table: Any, level: dict[str, Any]) -> None:
        """Take up another table. `level` has the columns that tell it from the others."""
        from pandas.util import hash_pandas_object

        content = hash_pandas_object(table.columns.astype(str)), hash_pandas_object(table)
        digest = hashlib.sha256(b"".join(part.to_numpy().tobytes() for part in content))
        self.table, self.level = digest.hexdigest()[:16], level
        self.shown += [self._shown(row) for key, row in self.stored.items() if key[0] == self.table]

    def _shown(self, row: dict[str, Any]) -> dict[str, Any]:
        return (
            self.level | {"feature": row["name"]} | {name: row["columns"][name] for name in SHOWN}
        )

    def get(self, index: int) -> dict[str, Any] | None:
        return row["columns"] if (row := self.stored.get((self.table, index))) else None

    def put(self, index: int, name: Any, columns: dict[str, Any]) -> None:
        row = {"table": self.table, "index": index, "name": str(name), "columns": columns}
        self.unwritten.append(row)
        self.shown.append(self._shown(row))
        if time.monotonic() >= self.due:
            self.write()

    def write(self) -> None:
        """Add the new rows to the checkpoint, and offer the table so far, with no adjustment."""
        import pandas as pd

        if self.unwritten:
            self.journal.add(self.n_tasks, self.unwritten)
            self.n_tasks, self.unwritten = self.n_tasks + 1, []
            self.on_rows(lambda: pd.DataFrame(self.shown))
        self.due = time.monotonic() + WRITING_SECONDS
