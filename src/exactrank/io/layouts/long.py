"""Files with a row for each observation."""

from typing import Any

import numpy as np

from ...text import listed
from ..cells import categories
from ..cells.numerals import is_numeric
from ..cells.text import NUMERIC, CellError, Column, clean
from . import summaries
from .columns import Columns, Responses
from .summaries import Finding, LongTable, Series

MAX_SCANNED_CELLS = 3_000_000  # in the unused columns, for words such as Mean
MAX_ROUNDS = 12  # each finds one more kind of summary row


def _by_formula(columns: Columns, indices: list[int]) -> list[Finding]:
    rows = [cell.row for cell in columns.grid.among(columns.grid.sheet.marks.sums_down, indices)]
    return [Finding(rows, ["summary"], "has a formula over its own column")] if rows else []


def check_whole_table(columns: Columns, arrays: dict[int, np.ndarray], texts: list[Column]) -> None:
    """Refuse rows that sum up the numeric columns, where no one column is the response."""
    grid = columns.grid
    findings = _by_formula(columns, list(arrays))
    scanned = list(arrays.values())[: summaries.MAX_LABELS]
    if scanned and (table := Responses(scanned).measured()) is not None:
        findings += summaries.in_rows(table, grid.rows, texts, grid.below_gaps)
    columns.report(findings)


def read_whole(columns: Columns) -> dict[str, Any]:
    """Every named column, as numbers if it holds nothing else.

    It is not yet known which columns a test will use. So a fault in one is kept for `analyze`.
    """
    grid, ledger, faults = columns.grid, columns.ledger, {}
    grid.check_one_table()
    named = [grid.find(grid.names[index]) for index in grid.indices() if grid.names[index]]
    unnamed = [index for index in grid.indices() if not (grid.names[index] or grid.is_blank(index))]
    ledger.leave_out_columns("what has no name", grid.numbers, unnamed)
    numeric = {
        index: column
        for index in named
        if index not in grid.sheet.value_labels
        and is_numeric(column := grid.column(index), columns.missing)
    }
    try:
        found = dict(zip(numeric, columns.numbers(list(numeric.values())), strict=True))
    except CellError:
        found = {}
        for index, column in numeric.items():
            try:
                found[index] = columns.numbers([column])[0]
            except CellError as error:
                faults[column.name] = str(error)
    if columns.options.round is not None:
        found = {index: columns.measurements([numeric[index]])[0] for index in found}
    texts = {index: columns.label_column(index) for index in named if index not in found}
    check_whole_table(columns, found, list(texts.values()))
    ledger.assign("value", grid.numbers, list(found), "numbers")
    ledger.assign("label", grid.numbers, list(texts), "text")
    for index, column in texts.items():
        try:
            grid.use([index])
            found[index] = columns.labels(column, index)
        except ValueError as error:
            faults.setdefault(column.name, str(error))
            found[index] = columns.labels(column, index, literal=True)
        if (names := grid.value_labels(index)) and all(map(NUMERIC.fullmatch, names)):
            cells = filter(NUMERIC.fullmatch, set(grid.cells(index)))
            codes = {clean(names.get(cell, cell)): float(cell) for cell in cells}
            columns.attrs.setdefault("codes", {})[column.name] = codes
    grid.use([index for index in named if index not in texts])
    if faults:
        columns.attrs["faults"] = faults
    if (weight := grid.sheet.weight) in [grid.names[index] for index in named]:
        columns.attrs["count"] = weight
        columns.notes.append(f"Column {weight!r} holds the file's case weights, which are counts.")
    return {grid.names[index]: found[index] for index in named}


def _rest(column: Column, kept: np.ndarray) -> Column:
    return column._replace(codes=column.codes[kept], places=column.places[kept])


class LongFile:
    def __init__(self, columns: Columns):
        self.columns, self.grid, options = columns, columns.grid, columns.options
        self.count = options.count
        self.is_weighted = not self.count and columns.apply_case_weights()
        self.index = {name: self.grid.find(name) for name in options.wanted}
        if len(set(self.index.values())) < len(options.wanted):
            raise ValueError(f"one column is given for two roles among {listed(options.wanted)}")
        as_labels = options.values if options.categorical and not options.levels else []
        self.labels = {
            name: columns.label_column(self.index[name]) for name in [*options.labels, *as_labels]
        }
        self.values = {
            name: columns.response_column(self.index[name])
            for name in options.values
            if name not in as_labels
        }
        unused = [index for index in self.grid.indices() if index not in self.index.values()]
        scanned = unused[: max(1, MAX_SCANNED_CELLS // len(self.grid.rows))]
        self.others = [self.grid.column(index) for index in scanned]
        rows, ledger = self.grid.numbers, columns.ledger
        for name in options.labels:
            kind = {options.group: "groups", options.cluster: "clusters"}.get(name, "blocks")
            ledger.assign("label", rows, [self.index[name]], kind)
        ledger.assign("value", rows, [self.index[name] for name in options.values], "response")
        ledger.assign("unused", rows, unused)

    def _by_values(self, values: np.ndarray) -> list[Finding]:
        """Each kind that is found is set aside, so that it cannot hide the next."""
        findings: list[Finding] = []
        rows = self.grid.rows
        for _ in range(MAX_ROUNDS):
            kept = ~np.isin(rows, [place for one in findings for place in one.places])
            if kept.sum() < 3:
                break
            table = LongTable(
                Series(values[kept], rows[kept]),
                [_rest(one, kept) for one in self.labels.values()],
                [_rest(one, kept) for one in self.others],
            )
            finding = table.find(self.grid.below_gaps)
            if finding is None or not finding.is_sure:
                return findings or list(filter(None, [finding]))
            findings.append(finding)
        return findings

    def _responses(self, counts: np.ndarray | None) -> list[Responses]:
        """With no summary among them."""
        columns, labels = self.columns, list(self.labels.values())
        findings = _by_formula(columns, list(self.index.values()))
        if counts is not None:
            findings += summaries.margins([*labels, *self.values.values()], counts)
        try:
            self.grid.use(list(self.index.values()))
            responses = [columns.responses([column]) for column in self.values.values()]
        except ValueError as error:
            if isinstance(error, CellError):  # A cell such as 4.1 ± 0.3 has its word beside it.
                findings += summaries.explaining([*labels, *self.others], error.place)
            columns.report(findings)
            raise columns.explained(error) from None
        if not (columns.options.literal_labels or self.count or self.is_weighted):
            for one in responses:
                if (table := one.measured()) is not None:
                    findings += self._by_values(table[:, 0])
            findings += summaries.by_word_alone([*labels, *self.others[:1]])
        columns.report(findings)
        columns.note_rows_apart()
        return responses

    def read(self) -> dict[str, Any]:
        import pandas as pd

        columns = self.columns
        self.grid.check_one_table(list(self.labels.values()))
        counts = columns.counts(self.index[self.count]) if self.count else None
        responses = self._responses(counts)
        found: dict[str, Any] = {}
        marks: dict[str, Any] = {}
        for name, column in self.labels.items():
            categories.check_not_headings(column)
            found[name] = columns.labels(column, self.index[name])
        for name, one in zip(self.values, responses, strict=True):
            found[name] = one.typed(one.arrays[0])
            marks |= columns.keep_marks(name, one, lambda flags: flags[0])
        if marks.keys() & found.keys():
            raise ValueError("the times are marked with a plus sign, and by a column as well")
        for name, column in (self.labels | self.values).items():
            what = "label" if name in self.labels else "value"
            columns.check_gaps(column, np.asarray(pd.isna(found[name])), what)
        return found | marks | ({self.count: counts} if self.count else {})
