"""The times and the seasons of a series in a long file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...remedies import Option
from ..cells import times
from ..cells.dates import Dates, in_microseconds
from ..cells.text import CellError, Column, is_missing
from ..guesses import words
from .columns import Columns, Responses

CALENDAR = "month", "quarter"  # These seasons may come from the dates.


def column_of_seasons(columns: Columns) -> list[str]:
    """Return the seasons' column, if there is one. The dates themselves may be named month."""
    grid, name, of_times = columns.grid, columns.options.seasons, columns.options.times
    if name in CALENDAR and (
        not grid.has(name) or (of_times and grid.find(of_times) == grid.find(name))
    ):
        return []
    return [] if name is None else [name]


def read_times(columns: Columns, index: int) -> Any:
    """Return dates, durations or numbers. Dates with a zone keep it, for their own calendar."""
    import pandas as pd

    column, missing = columns.grid.column(index), columns.missing
    columns.grid.use([index])
    if (dates := columns.dates.read([column], missing, True)) is not None:
        stamps = Responses([], "M8[us]").typed(in_microseconds(column, dates))
        if all(date.tzinfo for date in dates.values()):
            stamps = pd.Series([dates.get(text) for text in column.cells()], dtype=object)
    elif timed := times.read_times([column], missing, columns.dates, columns.notes):
        stamps = Responses(*timed).typed(timed.arrays[0])
    elif not columns.is_text(column):
        stamps = columns.numbers([column])[0]
    elif set(column.texts) <= {"", *(columns.options.levels or ())}:
        stamps = (ordered := columns.responses([column])).typed(ordered.arrays[0])
    else:
        first = next(at for at, text in enumerate(column.texts) if not is_missing(text, missing))
        raise column.fault(
            first,
            "is no number, and no date with a year. Write the times so, as 2021-03-15 or 2021-03; "
            f"if the rows are in order and evenly spaced, leave out {Option('times', ...)}",
        )
    columns.check_gaps(column, np.asarray(pd.isna(stamps)), "time")
    return stamps


def _as_times(columns: Columns, column: Column) -> np.ndarray | None:
    """Return the dates of a column, or its numbers if it is named as times are."""
    for order in [None, "dmy"]:  # Dates that may be read in two ways are still dates.
        try:
            if dates := Dates(order, False, [], {}).read([column], columns.missing, True):
                return in_microseconds(column, dates)
        except CellError:
            continue
    if words.TIME.fullmatch(column.name) and all(text.isdecimal() for text in column.texts):
        return np.array(column.texts, float)[column.codes]
    return None


def check_order_of_rows(
    columns: Columns, unused: Sequence[Column], seasons: Sequence[Column]
) -> None:
    """With no times named, the rows' order is the series'. An unused column may deny that."""
    codes = seasons[0].codes if seasons else np.zeros(len(columns.grid.rows), int)
    order = np.argsort(codes, kind="stable")
    for column in unused:
        if (times := _as_times(columns, column)) is None:
            continue
        if ((np.diff(times[order]) < 0) & (np.diff(codes[order]) == 0)).any():
            columns.attrs["time_order"] = (
                f"The rows are not in the order of column {column.name!r}, and were taken as they "
                f"stand. To go by that column, give {Option('times', column.name)}."
            )
        return
