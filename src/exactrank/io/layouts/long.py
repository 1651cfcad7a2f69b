"""Files with a row for each observation."""

from typing import Any

import numpy as np

from ...text import listed
from ..cells import categories
from ..cells.numerals import is_numeric
from ..cells.text import CellError, Column
from . import summaries
from .columns import Columns, Responses
from .summaries import Finding, LongTable, Series

MAX_SCANNED_CELLS = 3_000_000  # in the unused columns, for words such as Mean
MAX_ROUNDS = 12  # each finds one more kind of summary row


def read_whole(columns: Columns) -> dict[str, Any]:
    """Every named column, as numbers if it holds nothing else."""
    grid, reading = columns.grid, columns.reading
    indices = [grid.find(grid.names[index]) for index in grid.indices() if grid.names[index]]
    numeric = [
        index
        for index in indices
        if index not in grid.sheet.value_labels and is_numeric(grid.column(index), reading.missing)
    ]
    texts = {index: columns.label_column(index) for index in indices if index not in numeric}
    arrays = columns.numbers([grid.column(index) for index in numeric])
    if not reading.literal:
        findings = [summaries.by_word_alone(column) for column in texts.values()]
        findings.append(_by_formula(columns, numeric))
        if (table := Responses(arrays).measured() if arrays else None) is not None:
            series = [Series(values, grid.rows) for values in table.T]
            findings.append(summaries.trailing(series, grid.below_gaps))
            findings += [summaries.in_table(column, table) for column in texts.values()]
        columns.report(sorted(filter(None, findings), key=lambda finding: not finding.is_sure))
    grid.use(indices)
    found = dict(zip(numeric, arrays, strict=True))
    found |= {index: columns.labels(column, index) for index, column in texts.items()}
    return {grid.names[index]: found[index] for index in indices}


def _by_formula(columns: Columns, indices: list[int]) -> Finding | None:
    rows = columns.grid.rows_of(columns.grid.sheet.marks.sums_down, indices)
    return Finding(rows, ["summary"], "has a formula over its own column") if rows else None


def _rest(column: Column, kept: np.ndarray) -> Column:
    return column._replace(codes=column.codes[kept], places=column.places[kept])


def _by_values(
    columns: Columns,
    values: np.ndarray,
    labels: list[Column],
    others: list[Column],
    known: list[Finding],
) -> list[Finding]:
    """Each kind that is found is set aside, so that it cannot hide the next."""
    findings, rows = list(known), columns.grid.rows
    for _ in range(MAX_ROUNDS):
        kept = ~np.isin(rows, [place for one in findings for place in one.places])
        if kept.sum() < 3:
            break
        table = LongTable(
            Series(values[kept], rows[kept]),
            [_rest(one, kept) for one in labels],
            [_rest(one, kept) for one in others],
        )
        finding = table.find(columns.grid.below_gaps)
        if finding is None or not finding.is_sure:
            return findings or [finding] * bool(finding)  # type: ignore[list-item]
        findings.append(finding)
    return findings


class LongFile:
    def __init__(self, columns: Columns, values: list[str], labels: list[str], count: str | None):
        self.columns, self.grid, self.count = columns, columns.grid, count
        names = [*labels, *values, *filter(None, [count])]
        self.index = {name: self.grid.find(name) for name in names}
        if len(set(self.index.values())) < len(names):
            raise ValueError(f"one column is given for two roles among {listed(names)}")
        self.labels = {name: columns.label_column(self.index[name]) for name in labels}
        self.values = {name: columns.response_column(self.index[name]) for name in values}
        unused = [index for index in self.grid.indices() if index not in self.index.values()]
        scanned = unused[: max(1, MAX_SCANNED_CELLS // len(self.grid.rows))]
        self.others = {index: self.grid.column(index) for index in scanned}

    def _by_words(self) -> list[Finding]:
        # The margins of a frequency table take several rows.
        most = len(self.grid.rows) if self.count else 1
        found = [_by_formula(self.columns, list(self.index.values()))]
        found += [summaries.by_word_alone(column, most) for column in self.labels.values()]
        found += [summaries.by_word_alone(self.others[0])] if 0 in self.others else []
        return list(filter(None, found))

    def _responses(self) -> list[Responses]:
        """With no summary among them."""
        columns, literal = self.columns, self.columns.reading.literal
        findings = [] if literal else self._by_words()
        labels, others = list(self.labels.values()), list(self.others.values())
        try:
            self.grid.use(list(self.index.values()))
            responses = [columns.responses([column]) for column in self.values.values()]
        except ValueError as error:
            # A cell such as 4.1 ± 0.3 is explained by the word beside it.
            for column in [] if literal or not isinstance(error, CellError) else [*labels, *others]:
                finding = summaries.by_word_alone(column, len(self.grid.rows))
                findings += [finding] if finding and error.place in finding.places else []  # type: ignore[attr-defined]
            columns.report(findings)
            raise
        for one in [] if literal or self.count else responses:
            if (table := one.measured()) is not None:
                found = _by_values(columns, table[:, 0], labels, others, findings)
                findings = [finding for finding in found if finding.is_sure]
                columns.report([finding for finding in found if not finding.is_sure])
        columns.report(findings)
        columns.note_rows_apart()
        return responses

    def _counts(self, name: str) -> np.ndarray:
        column = self.grid.column(self.index[name])
        counts = self.columns.numbers([column])[0].astype(float)
        wrong = ~np.isfinite(counts) | (counts < 0) | (counts != np.round(counts))
        if wrong.any():
            raise column.fault(
                column.codes[wrong.argmax()], "is not a count: a whole number, not negative"
            )
        return counts

    def read(self) -> dict[str, Any]:
        import pandas as pd

        columns, responses = self.columns, self._responses()
        for column in self.labels.values():
            categories.check_not_headings(column)
        found = {
            name: columns.labels(column, self.index[name]) for name, column in self.labels.items()
        }
        found |= {
            name: one.typed(one.arrays[0]) for name, one in zip(self.values, responses, strict=True)
        }
        for name, column in (self.labels | self.values).items():
            columns.check_gaps(
                column,
                np.asarray(pd.isna(found[name])),
                "label" if name in self.labels else "value",
            )
        if self.count:
            found[self.count] = self._counts(self.count)
        return found
