"""Files with a row for each observation."""

import functools
from typing import Any

import numpy as np

from ...text import listed
from ..cells import categories
from ..cells.numerals import is_numeric
from ..cells.text import NUMERIC, CellError, Column, WordError, clean
from ..options import strings
from . import series
from .checks import (
    check_formulas,
    check_frequencies,
    check_one_table,
    check_summary_rows,
    explained,
)
from .columns import Columns, Responses

MAX_SCANNED_CELLS = 3_000_000  # So many of the unused cells are searched for words such as Mean.


def read_whole(columns: Columns) -> dict[str, Any]:
    """Return every named column, as numbers if it holds nothing else.

    It is not yet known which columns a test will use. So a fault in one is kept for `analyze`.
    """
    grid, ledger, faults = columns.grid, columns.ledger, {}
    check_one_table(columns)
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
        numbers = dict(zip(numeric, columns.numbers(list(numeric.values())), strict=True))
    except CellError:
        numbers = {}
        for index, column in numeric.items():
            try:
                numbers[index] = columns.numbers([column])[0]
            except CellError as error:
                faults[column.name] = str(error)
    if columns.options.round is not None:
        numbers = {index: columns.measurements([numeric[index]])[0] for index in numbers}
    else:
        for index, values in numbers.items():
            columns.check_meanings([numeric[index]], [values])
    texts = {index: columns.label_column(index) for index in named if index not in numbers}
    check_formulas(columns, "row", grid.numbers, list(numbers))
    check_summary_rows(columns, numbers, list(texts.values()))
    ledger.assign("value", grid.numbers, list(numbers), "numbers")
    ledger.assign("label", grid.numbers, list(texts), "text")
    for index, column in texts.items():
        try:
            grid.use([index])
            numbers[index] = columns.labels(column, index)
        except ValueError as error:
            faults.setdefault(column.name, str(error))
            numbers[index] = columns.labels(column, index, literal=True)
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
    return {grid.names[index]: numbers[index] for index in named}


class LongFile:
    def __init__(self, columns: Columns):
        self.columns, self.grid, options = columns, columns.grid, columns.options
        self.count = options.count
        if not self.count:
            columns.apply_case_weights()
        seasons = series.column_of_seasons(columns)
        self.index = {name: self.grid.find(name) for name in [*options.wanted, *seasons]}
        if len(set(self.index.values())) < len(options.wanted) + len(seasons):
            raise ValueError(f"one column is given for two roles among {listed(options.wanted)}")
        as_labels = options.values if options.categorical and not options.levels else []
        if options.survival:  # A column of events may hold words, such as Dead and Alive.
            later = {name: self.grid.column(self.index[name]) for name in options.values[1:]}
            as_labels = [name for name, column in later.items() if columns.is_text(column)]
        self.labels = {
            name: columns.label_column(self.index[name])
            for name in [*options.labels, *seasons, *as_labels]
        }
        self.values = {
            name: columns.response_column(self.index[name])
            for name in options.values
            if name not in as_labels
        }
        self.unused = [index for index in self.grid.indices() if index not in self.index.values()]
        rows, ledger = self.grid.numbers, columns.ledger
        kinds = {options.group: "groups", options.cluster: "clusters", options.by: "subsets"}
        for name in options.labels:
            ledger.assign("label", rows, [self.index[name]], kinds.get(name, "blocks"))
        ledger.assign("label", rows, [self.index[name] for name in seasons], "seasons")
        ledger.assign("time", rows, [self.index[name] for name in strings(options.times)], "times")
        ledger.assign("value", rows, [self.index[name] for name in options.values], "response")
        ledger.assign("unused", rows, self.unused)

    def _is_on_scale(self, column: Column) -> bool:
        """Tell whether levels that are words apply to a further column, such as a covariate."""
        levels = self.columns.options.levels or ()
        return self.columns.is_text(column) or any(map(NUMERIC.fullmatch, levels))

    def _responses(self) -> dict[str, Responses]:
        columns, used = self.columns, list(self.index.values())
        check_formulas(columns, "row", self.grid.numbers, used)
        self.grid.use(used)
        try:
            return {
                name: columns.responses([column], not place or self._is_on_scale(column))
                for place, (name, column) in enumerate(self.values.items())
            }
        except WordError as error:
            raise explained(columns, error, [self.index[name] for name in self.values]) from None

    @functools.cached_property
    def _scanned(self) -> list[Column]:
        """Return the unused columns, or as many of them as are quick to search."""
        return list(
            map(self.grid.column, self.unused[: max(1, MAX_SCANNED_CELLS // len(self.grid.rows))])
        )

    def _check_summaries(self, arrays: dict[str, np.ndarray]) -> None:
        """In a frequency table the counts are summed, and the response is one more label."""
        labels = list((self.labels | self.values if self.count else self.labels).values())
        for name, values in arrays.items():
            check_summary_rows(
                self.columns,
                {self.index[name]: values},
                labels,
                unused=self._scanned,
                parts=labels,
                are_counts=bool(self.count),
            )

    def read(self) -> dict[str, Any]:
        import pandas as pd

        columns = self.columns
        check_one_table(columns, list(self.labels.values()))
        counts = {name: columns.counts(self.index[name]) for name in strings(self.count)}
        self._check_summaries(counts)
        options, used = columns.options, list((self.labels | self.values).values())
        are_categories = bool(options.categorical or options.levels)
        if not options.series:
            check_frequencies(
                columns, used, self._scanned, counts.get(self.count or ""), are_categories
            )
        responses = self._responses()
        if not counts:
            self._check_summaries(
                {name: response.measured()[:, 0] for name, response in responses.items()}
            )
        table: dict[str, Any] = {}
        marks: dict[str, Any] = {}
        for name, column in self.labels.items():
            categories.check_not_headings(column, columns.options.literal_labels)
            table[name] = columns.labels(column, self.index[name])
        for name, response in responses.items():
            table[name] = response.typed(response.arrays[0])
            marks |= columns.keep_marks(name, response, lambda flags: flags[0])
        if marks.keys() & table.keys():
            raise ValueError("the times are marked with a plus sign, and by a column as well")
        for name, column in (self.labels | self.values).items():
            what = "label" if name in self.labels else "value"
            columns.check_gaps(column, np.asarray(pd.isna(table[name])), what)
        if options.times:
            table[options.times] = series.read_times(columns, self.index[options.times])
        elif options.series:
            series.check_order_of_rows(columns, self._scanned, list(self.labels.values()))
        if options.categorical and not options.levels:
            columns.attrs["sorted_categories"] = list(options.values)
        return table | marks | counts
