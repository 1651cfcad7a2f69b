"""The public reader: any supported file as a long DataFrame that `analyze` takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..inputs.assembly import NAN_POLICIES
from ..inputs.vectors import common_type
from ..text import counted, listed
from . import categories
from .categories import LITERAL, SUMMARY
from .grid import NUMERIC, Column, Grid, find_grid, find_named, name_key
from .numerals import is_missing, is_numeric, read_numbers
from .sources import read_sheet

ROW_NAMES = ("id", "block", "subject", "row", "obs", "no", "no.", "index", "#")


@dataclass
class Reader:
    grid: Grid
    levels: Sequence[str] | None
    decimal: str | None
    missing: frozenset[str]
    literal: bool
    nan_policy: str
    known_labels: Sequence[str]

    def numbers(self, columns: list[Column]) -> list[np.ndarray]:
        return read_numbers(
            columns, self.decimal, self.grid.delimiter, self.missing, self.grid.notes
        )

    def responses(self, columns: list[Column]) -> list[np.ndarray]:
        if self.levels is None:
            return self.numbers(columns)
        codes = [categories.level_codes(column, self.levels, self.missing) for column in columns]
        return [np.where(own < 0, np.nan, own) for own in codes]

    def typed(self, values: np.ndarray) -> Any:
        import pandas as pd

        if self.levels is None:
            return values
        return pd.Categorical.from_codes(
            np.nan_to_num(values, nan=-1).astype(int), self.levels, True
        )

    def labels(self, column: Column, most_summary_rows: int = 1) -> Any:
        if not self.literal:
            categories.refuse_summaries(column, most_summary_rows)
        return categories.read_labels(column, self.literal, self.missing, self.known_labels)

    def check_gaps(self, column: Column, gaps: np.ndarray, what: str = "value") -> None:
        if gaps.any() and self.nan_policy == "raise":
            row = int(gaps.argmax())
            label = f"; if it is a label, {LITERAL}" * (
                what == "label" and bool(column.texts[column.codes[row]])
            )
            raise ValueError(
                f"row {column.rows[row]}, column {column.name!r}: the {what} is "
                f"missing ({column.texts[column.codes[row]]!r}); give --nan-policy "
                f"omit (nan_policy='omit' in Python) to leave it out{label}"
            )
        if gaps.any():
            self.grid.notes.append(
                f"Missing in column {column.name!r}: row"
                f"{'s' * int(gaps.sum() > 1)} "
                f"{listed(column.rows[gaps].tolist())}."
            )

    def whole(self) -> dict[str, Any]:
        """Every named column, as numbers if it holds nothing else."""
        columns = [self.grid.column(self.grid.find(name)) for name in self.grid.names if name]
        numeric = [column for column in columns if is_numeric(column, self.missing)]
        values = dict(zip([column.name for column in numeric], self.numbers(numeric), strict=True))
        return {
            column.name: values[column.name] if column.name in values else self.labels(column)
            for column in columns
        }

    def long(self, values: list[str], labels: list[str], count: str | None) -> dict[str, Any]:
        import pandas as pd

        names = [*labels, *values, *filter(None, [count])]
        indices = [self.grid.find(name) for name in names]
        if len(set(indices)) < len(names):
            raise ValueError(f"one column is given for two roles among {listed(names)}")
        columns = dict(zip(names, map(self.grid.column, indices), strict=True))
        if 0 not in indices and not self.literal:
            categories.refuse_summaries(self.grid.column(0), 1)
        # A summary of a block design or of a frequency table takes several rows.
        many = len(self.grid.body) if count or len(labels) > 1 else 1
        found = {name: self.labels(columns[name], many) for name in labels}
        responses = self.responses([columns[name] for name in values])
        found.update(zip(values, map(self.typed, responses), strict=True))
        if count:
            found[count] = counts = self.numbers([columns[count]])[0].astype(float)
            wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts))
            if wrong.any():
                raise columns[count].fault(
                    columns[count].codes[wrong.argmax()],
                    "is not a count: a whole number, not negative",
                )
        for name in [*labels, *values]:
            self.check_gaps(
                columns[name],
                np.asarray(pd.isna(found[name])),
                "label" if name in labels else "value",
            )
        return found

    def _wide_columns(self, block: str | None, blocked: bool) -> tuple[list[Column], Column | None]:
        """All the columns that hold data, and the one that names the rows."""
        grid = self.grid
        naming = None if block is None else grid.find(block)
        columns = {
            i: column
            for i in range(len(grid.names))
            if (column := grid.column(i)).name or any(column.texts)
        }
        first = columns[lead := min(columns)]
        if naming is None:
            wordy = self.levels is None and not any(
                NUMERIC.match(text) or is_missing(text, self.missing) for text in first.texts
            )
            if not first.name or (blocked and wordy):
                naming = lead
                grid.notes.append(f"Read column {lead + 1} as the names of the rows.")
            elif not self.literal and (
                name_key(first.name) in ROW_NAMES
                or (
                    len(first.codes) > 3
                    and first.texts == [str(i + 1) for i in range(len(first.codes))]
                )
            ):
                raise ValueError(
                    f"column {first.name!r} looks like row numbers; name it with "
                    "--block, or list the groups' columns with --value"
                )
        names = None if naming is None else columns.pop(naming)
        for index, column in columns.items():
            if not column.name:
                raise ValueError(f"row {grid.header_row} has no name for column {index + 1}")
            grid.find(column.name)  # refuses a repeated name
            if not self.literal and SUMMARY.fullmatch(column.name):
                raise ValueError(
                    f"column {column.name!r} looks like totals; delete it, or list "
                    "the groups' columns with --value"
                )
        if all(NUMERIC.fullmatch(column.name) for column in columns.values()) and grid.header_row:
            grid.notes.append(
                f"Read the numbers in row {grid.header_row} as the groups' names; "
                "if they are data, give --no-header."
            )
        return list(columns.values()), names

    def wide(self, values: list[str], block: str | None, blocked: bool) -> dict[str, Any]:
        import pandas as pd

        if values:
            columns = [self.grid.column(self.grid.find(name)) for name in values]
            names = None if block is None else self.grid.column(self.grid.find(block))
        else:
            columns, names = self._wide_columns(block, blocked)
        if len({column.name for column in columns}) < max(2, len(columns)):
            raise ValueError(
                "a wide file needs a column for each of at least two groups; "
                f"the columns are {self.grid.listing()}"
            )
        row_labels = None if names is None else self.labels(names)
        table = np.column_stack(common_type(self.responses(columns)))
        gaps, n = pd.isna(table), len(table)
        filled = np.where(gaps, 0, table).astype(float)
        if (
            not self.literal
            and self.levels is None
            and n > 3
            and np.isfinite(filled).all()
            and (np.count_nonzero(filled[:-1], axis=0) > 2).all()
            and np.allclose(filled[:-1].sum(0), filled[-1], rtol=1e-9, atol=0)
        ):
            raise ValueError(
                f"row {self.grid.rows[-1]} looks like a total row, as it is the sum "
                f"of those above; delete it, or if it is data, {LITERAL}"
            )
        for column, own in zip(columns, gaps.T, strict=True):
            if own.all():
                raise ValueError(f"group {column.name!r} is empty")
            if not blocked:  # gaps below a column's last value only pad it
                self.check_gaps(column, own & (np.arange(n) < n - own[::-1].argmin()))
        if blocked and gaps.any() and self.nan_policy == "raise":
            self.grid.notes.append(f"Left out {counted(int(gaps.sum()), 'empty cell')}.")
        keeps_gaps = blocked and self.nan_policy == "omit"  # the test may have to drop the block
        groups, rows = np.nonzero(~gaps.T | keeps_gaps)
        found = {
            "group": categories.categorical([c.name for c in columns], groups, True),
            "value": self.typed(table[rows, groups]),
        }
        if blocked and names is not None:
            self.check_gaps(names, np.asarray(pd.isna(row_labels)), "label")
            found["block"] = row_labels[rows]  # type: ignore[index]
        elif blocked:
            found["block"] = pd.Categorical.from_codes(rows, [f"row {i}" for i in self.grid.rows])
        return found


def read_columns(
    source: Any, delimiter: str | None, encoding: str | None, sheet: str | None
) -> list[str]:
    found = read_sheet(source, lambda rows: False, delimiter, encoding, sheet)
    return [name for name in find_grid(found, []).names if name]


def read_table(
    source: Any,
    value: str | Sequence[str] | None = None,
    group: str | None = None,
    block: str | None = None,
    *,
    count: str | None = None,
    wide: bool | str = False,
    levels: Sequence[str] | None = None,
    order: Sequence[str] | None = None,
    nan_policy: str = "raise",
    missing: Sequence[str] = (),
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: bool = True,
    literal_labels: bool = False,
) -> Any:
    """Read CSV, TSV or xlsx from a path, a stream or "-", as a long DataFrame for `analyze`.

    A long file keeps the named columns under the names given here, or with none named, all of its
    columns. `wide=True` (a column for each group) gives the columns "group" and "value", and
    `wide="blocks"` (also a row for each block) adds "block". What was left out or reinterpreted
    is listed in `frame.attrs["notes"]`, and in the report. docs/files.md has the rules.

    >>> import io
    >>> frame = read_table(io.StringIO("old;new\\n1,5;2,25\\n0,5;\\n"), wide=True)
    >>> frame["value"].tolist(), frame["group"].tolist()
    ([1.5, 0.5, 2.25], ['old', 'old', 'new'])
    """
    import pandas as pd

    def strings(given: Any) -> list[str]:
        return [] if given is None else [given] if isinstance(given, str) else [*map(str, given)]

    values, labels = strings(value), strings(group) + strings(block)
    wanted = [*values, *labels, *strings(count)]
    found = read_sheet(
        source, lambda rows: find_named(rows, wanted) is not None, delimiter, encoding, sheet
    )
    reader = Reader(
        find_grid(found, wanted, header),
        strings(levels) or None,
        decimal,
        frozenset(strings(missing)),
        literal_labels,
        checks.one_of("nan_policy", nan_policy, NAN_POLICIES),
        strings(order),
    )
    if wide not in (True, False, "blocks"):
        raise ValueError(f"wide must be True, False or 'blocks'; got {wide!r}")
    if wide and (group or count):
        raise ValueError("a wide file has its groups as columns, so it takes no group or count")
    if wide:
        columns = reader.wide(values, block, wide == "blocks" or block is not None)
    else:
        columns = reader.long(values, labels, count) if wanted else reader.whole()
    frame = pd.DataFrame(columns)
    if order is not None and (name := "group" if wide else group):
        frame[name] = categories.in_order(frame[name], strings(order))
    frame.attrs["notes"] = tuple(reader.grid.notes)
    return frame
