"""The checks that every layout makes on its rows: second tables, summaries, and rows of words."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...text import listed
from ..cells.text import Column, WordError
from ..guesses import derived, summaries, values
from ..guesses.doubts import SURE, Doubt, LayoutError, skipping
from .columns import Columns, Responses


def check_one_table(columns: Columns, labels: Sequence[Column] = ()) -> None:
    """A second table is read as more of the first only if it has groups of its own."""
    grid = columns.grid
    if (start := grid.second_table) is None or columns.options.literal_labels:
        return
    is_later = grid.rows >= start
    if any(not set(label.codes[is_later]) & set(label.codes[~is_later]) for label in labels):
        return
    raise LayoutError(
        f"a second table seems to start in row {start}; to read the first alone, give "
        f"{skipping('row', range(start, grid.numbers[-1] + 1))}, and to read them as one, "
        f"give {skipping('row', [start])}"
    )


def check_formulas(
    columns: Columns, noun: str, rows: Iterable[int], indices: Sequence[int]
) -> None:
    """Refuse those of some rows, or columns, that have formulas over the others."""
    marks, used = columns.grid.sheet.marks, set(rows)
    cells = columns.grid.among(marks.sums_down if noun == "row" else marks.sums_across, indices)
    places = {at.row if noun == "row" else at.column + 1 for at in cells if at.row in used}
    if places:
        claim = f"{noun} {min(places)} looks like a summary, as it has a formula over the others"
        columns.settle([Doubt(claim, skipping(noun, sorted(places)), SURE)])


def check_summary_rows(
    columns: Columns, arrays: dict[int, np.ndarray], labels: Sequence[Column], **more: Any
) -> None:
    """Refuse rows that sum up these numeric columns. `more` are fields of `summaries.Lines`."""
    grid, indices = columns.grid, list(arrays)[: summaries.MAX_SERIES]
    if indices:
        table = Responses([arrays[index] for index in indices]).measured()
        crossing, gaps = [index + 1 for index in indices], grid.below_gaps
        lines = summaries.Lines("row", grid.rows, table, crossing, labels, gaps, **more)
        columns.settle(summaries.doubts(lines))


def explained(columns: Columns, error: WordError, used: Sequence[int]) -> ValueError:
    """Explain the rows with no value in the `used` columns, which may be no observations."""
    grid = columns.grid
    row = grid.body[at := grid.numbers.index(error.place)]
    if any(columns.options.is_value(row[index]) for index in used if index < len(row)):
        return error
    advice = f"Give {skipping('row', [error.place])}, if the row of "
    advice += f"{listed(filter(None, row), 4):.80} holds units or a summary"
    if not at and grid.header_row:
        advice += f", or {skipping('row', [grid.header_row])}, if it is the header"
    return LayoutError(f"{error}. {advice}")


def check_frequencies(
    columns: Columns,
    used: Sequence[Column],
    unused: Sequence[Column],
    counts: np.ndarray | None,
    are_categories: bool,
) -> None:
    """Look for subtotals among a column of counts, or for such a column if none is named."""
    if counts is None:
        columns.settle(values.doubts_about_frequencies(used, unused, are_categories))
    else:
        columns.settle(derived.doubts_about_subtotals(used, counts))
