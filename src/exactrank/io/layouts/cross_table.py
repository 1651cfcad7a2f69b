"""A typed cross-table: the groups down the first column, and the categories along the header."""

import re
from typing import Any

import numpy as np

from ...inputs.counts import has_bare_totals, total_among
from ...remedies import Option
from ...text import listed
from ..cells.text import LITERAL
from .columns import Columns
from .grid import LayoutError, skipping

SIZE = re.compile(r"n|number|size|at risk|tested|examined|patients|subjects", re.I)


def read_cross_table(columns: Columns) -> dict[str, Any]:
    """As a row for each cell, with its count. Totals are checked and left out."""
    import pandas as pd

    grid, ledger, options = columns.grid, columns.ledger, columns.options
    grid.check_one_table()
    lead, *indices = [index for index in grid.indices() if not grid.is_blank(index)]
    if not options.header and not columns.is_text(grid.column(lead)):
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
    if not options.literal_labels:
        if (at := total_among(cells, labels, names, "row")) is not None:
            ledger.leave_out_rows("the totals, which check", [grid.numbers[at]])
            cells, labels = np.delete(cells, at, 0), labels[:at] + labels[at + 1 :]
        if (at := total_among(cells.T, names, labels, "column")) is not None:
            ledger.leave_out_columns("the totals, which check", grid.numbers, [indices[at]])
            cells, names = np.delete(cells, at, 1), names[:at] + names[at + 1 :]
        if has_bare_totals(cells):
            raise LayoutError(
                "the last row and column add up the others; to leave them out, give "
                f"{skipping('row', grid.numbers[-1:])} {skipping('column', [indices[-1] + 1])}, or "
                f"if they are data, give {LITERAL}"
            )
        _check_no_group_sizes(cells, names)
    ledger.entries += counted
    columns.attrs["count"] = "count"
    groups, values = np.indices(cells.shape).reshape(2, -1)
    return {
        "group": pd.Categorical.from_codes(groups, labels, ordered=True),
        "value": pd.Categorical.from_codes(values, names, ordered=True),
        "count": cells.ravel(),
    }


def _check_no_group_sizes(cells: np.ndarray, names: list[str]) -> None:
    """A column such as n holds each group's size, and is no category."""
    for at, name in enumerate(names):
        if (2 * cells[:, at] == cells.sum(1)).all() and len(names) > 2:
            raise LayoutError(
                f"column {name!r} adds up the others; to leave it out, give "
                f"{Option('skip_columns', name)}, or if it is a category, give {LITERAL}"
            )
        if (
            SIZE.fullmatch(name)
            and len(set(map(len, names))) > 1
            and (2 * cells[:, at] >= cells.sum(1)).all()
        ):
            raise LayoutError(
                f"column {name!r} looks like the groups' sizes. A cross-table has a column for "
                f"each outcome, such as died and survived; if it is one, give {LITERAL}"
            )
