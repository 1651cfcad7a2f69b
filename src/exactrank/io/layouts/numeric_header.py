"""Whether a first row of numbers is a header, as one of doses is, or the first row of the data."""

import re

import numpy as np

from ...remedies import Option
from ..cells.text import LITERAL, NUMERIC, REFERENCE
from .columns import Columns
from .grid import Grid, LayoutError, with_header_as_data
from .identifiers import GROUPING, names_a_unit

CORNER = re.compile(r"(feature|gene|protein|metabolite|probe|otu|taxon|variable|day|time)s?", re.I)


def _floats(cells: list[str]) -> np.ndarray:
    texts = [cell.strip().replace(",", ".").replace("−", "-") for cell in cells]
    return np.array([x for x in texts if NUMERIC.fullmatch(x) and x.count(".") < 2], float)


def _has_equal_steps(heads: np.ndarray) -> bool:
    """Whether three or more numbers go up by one difference or one ratio, perhaps after a zero."""
    scales = [heads, np.log(heads[heads > 0])]
    return any(len(x) > 2 and x[1] != x[0] and np.allclose(np.diff(x), x[1] - x[0]) for x in scales)


def _are_like_doses(heads: np.ndarray) -> bool:
    digits = [f"{head:e}".partition("e")[0].replace(".", "").rstrip("0") for head in heads]
    are_round = all(len(own) < 2 or own in ("15", "25", "75", "125") for own in digits)
    ascend = (np.diff(heads) > 0).all()
    is_plain = heads[0] == 0 or are_round or (heads == np.round(heads)).all()
    return bool((ascend and is_plain) or _has_equal_steps(heads))


def looks_like_data(grid: Grid, indices: list[int]) -> bool:
    """Whether the header's numbers lie among those below them, and are not like doses."""
    names = [grid.names[index] for index in indices if grid.names[index]]
    if not names or not grid.header_row or len(heads := _floats(names)) < len(names):
        return False
    body = _floats([cell for index in indices for cell in grid.cells(index)[:200]])
    if not len(body):
        return False
    return bool((abs(heads - np.median(body)) <= 2 * np.ptp(body)).all()) and not _are_like_doses(
        heads
    )


def _refusal(grid: Grid, what: str) -> LayoutError:
    return LayoutError(
        f"row {grid.header_row} has numbers like those below it; if it is data, give "
        f"{Option('header', False)}, and if it names the {what}, give {LITERAL}"
    )


def settle_above_columns(columns: Columns, indices: list[int]) -> None:
    """For a file with a column for each group."""
    grid = columns.grid
    if not columns.options.literal_labels and looks_like_data(grid, indices):
        raise _refusal(grid, "groups")
    if grid.header_row and any(columns.options.is_value(grid.names[index]) for index in indices):
        columns.notes.append(
            f"Read row {grid.header_row} as the header, with the groups' names; if it is data, "
            f"give {Option('header', False)}."
        )


def settle_above_rows(columns: Columns, lead: int, indices: list[int]) -> None:
    """For a file with a row for each group or feature. The grid gains that row if it is data."""
    grid, options = columns.grid, columns.options
    corner, names = grid.names[lead], [grid.names[index] for index in indices]
    if not corner or not grid.header_row or grid.sheet.is_table:
        return
    if sum(map(options.is_value, names)) < max(1, sum(map(bool, names)) / 2):
        return
    heads = _floats(names)
    is_ordered = len(heads) == len(names) and (np.diff(heads) > 0).all()
    is_numbering = is_ordered and (_has_equal_steps(heads) or heads.tolist() == [1, 2])
    if REFERENCE.fullmatch(corner):
        is_header = False
    elif (
        is_numbering
        or GROUPING.fullmatch(corner)
        or CORNER.fullmatch(corner)
        or names_a_unit(corner)
    ):
        is_header = True
    elif not (is_ordered and _are_like_doses(heads)):
        is_header = False
    elif not (is_header := options.literal_labels):
        raise _refusal(grid, "columns")
    if is_header:
        columns.notes.append(
            f"Read row {grid.header_row} as the header; if it is data, give "
            f"{Option('header', False)}."
        )
    else:
        columns.grid = with_header_as_data(grid)
