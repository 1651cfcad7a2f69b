"""A typed cross-table: the groups down the first column, and the categories along the header."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...inputs.counts import has_bare_totals, total_among
from ...remedies import Option, options
from ...text import listed
from ..guesses.doubts import SURE, Doubt, LayoutError, skipping
from ..guesses.words import are_alike, statistics_named
from .checks import check_one_table
from .columns import Columns


def read_cross_table(columns: Columns) -> dict[str, Any]:
    """As a row for each cell, with its count. Totals are checked and left out."""
    import pandas as pd

    grid, ledger = columns.grid, columns.ledger
    check_one_table(columns)
    lead, *indices = [index for index in grid.indices() if not grid.is_blank(index)]
    if not columns.options.header and not columns.is_text(grid.column(lead)):
        lead, indices = -1, [lead, *indices]
    if len(indices) < 2:
        raise LayoutError(
            "a cross-table has the groups' labels in its first column, and two or more columns of "
            f"counts; the columns are {grid.listing()}. For a row for each subject, give "
            f"{Option('group', ...)} and {Option('value', ...)}, and for bare counts "
            f"{Option('header', False)}"
        )
    names = [grid.names[index] or f"column {index + 1}" for index in indices]
    labels = list(map(str, range(1, len(grid.rows) + 1)))
    if lead >= 0:
        ledger.assign("label", grid.numbers, [lead], "groups")
        labels = grid.labels(lead).cells()
    for what, given in [("row", labels), ("column", names)]:
        if len(set(given)) < len(given) or "" in given:
            raise LayoutError(
                f"each {what} of a cross-table needs a label of its own; got {listed(given)}. For "
                f"a long file, give {Option('group', ...)} and {Option('value', ...)}"
            )
    grid.use([lead] * (lead >= 0) + indices)
    n_entries = len(ledger.entries)
    cells = np.column_stack([columns.counts(index) for index in indices]).astype(np.int64)
    counted, ledger.entries[n_entries:] = ledger.entries[n_entries:], []
    if not columns.options.literal_labels:
        if (at := total_among(cells, labels, names, "row")) is not None:
            ledger.leave_out_rows("the totals, which check", [grid.numbers[at]])
            cells, labels = np.delete(cells, at, 0), labels[:at] + labels[at + 1 :]
        if (at := total_among(cells.T, names, labels, "column")) is not None:
            ledger.leave_out_columns("the totals, which check", grid.numbers, [indices[at]])
            cells, names = np.delete(cells, at, 1), names[:at] + names[at + 1 :]
        if has_bare_totals(cells):
            remedy = options(skip_rows=grid.numbers[-1:], skip_columns=[indices[-1] + 1])
            columns.settle([Doubt("the last row and column add up the others", remedy, SURE)])
        columns.settle(_doubts_about_sizes(cells, names))
    ledger.entries += counted
    columns.attrs["count"] = "count"
    groups, values = np.indices(cells.shape).reshape(2, -1)
    return {
        "group": pd.Categorical.from_codes(groups, labels, ordered=True),
        "value": pd.Categorical.from_codes(values, names, ordered=True),
        "count": cells.ravel(),
    }


def _doubts_about_sizes(cells: np.ndarray, names: list[str]) -> Iterator[Doubt]:
    """A column such as n holds each group's size, and is no category."""
    for name, rest, own in zip(names, (cells.sum(1) - cells.T), cells.T, strict=True):
        if (own == rest).all() and len(names) > 2:
            claim = f"column {name!r} adds up the others"
            yield Doubt(claim, skipping("column", [name]), SURE, "a category")
        if (own >= rest).all() and statistics_named(name) == ["count"] and not are_alike(names):
            claim = f"column {name!r} looks like the groups' sizes"
            yield Doubt(claim, "a column for each outcome, such as died and survived", SURE, "one")
