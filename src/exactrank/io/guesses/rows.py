"""Rows below the header that are no part of the table, and a first column with no heading."""

import itertools
from collections.abc import Iterator

from ..cells.text import NUMERIC, is_missing
from ..formats.sheet import Row, Sheet
from .doubts import SURE, Doubt, skipping
from .header import IsValue, filled
from .words import CAPTION

Rows = dict[int, Row]  # These are the non-empty rows, by their numbers.


def footer(rows: Rows, below_gaps: set[int], is_value: IsValue, is_spaced: bool) -> Iterator[int]:
    """The last rows, while each is one piece of text: a caption, or a phrase below a gap."""
    for number, row in reversed(rows.items()):
        text = " ".join(row).strip()
        is_prose = (is_spaced or filled(row) == 1) and not any(map(is_value, row))
        if not (is_prose and (CAPTION.match(text) or (number in below_gaps and " " in text))):
            return
        yield number


def comments(rows: Rows, is_value: IsValue) -> tuple[list[int], list[Doubt]]:
    """Rows that open with #. A few that have values may be data, unless # only numbers them."""
    marked = {
        number: row
        for number, row in rows.items()
        if row[0].startswith("#") and not is_value(row[0]) and not is_missing(row[0])
    }
    plain = {n for n, row in marked.items() if row[0] == "#" or not any(map(is_value, row))}
    others = [n for n in marked if n not in plain and not NUMERIC.fullmatch(marked[n][0][1:])]
    if not 0 < len(others) < len(rows) / 3:
        return list(plain), []
    claim = f"row {others[0]} opens with # and may be a comment, though it has values"
    return list(plain), [Doubt(claim, skipping("row", others), SURE)]


def second_table(
    rows: Rows, below_gaps: set[int], heading: list[Row], is_value: IsValue
) -> int | None:
    """Where a gap or a title comes before the header again, or before words in place of values."""
    numbers, cells = list(rows), list(rows.values())
    columns = [index for row in cells[:1] for index, cell in enumerate(row) if is_value(cell)]
    gaps = below_gaps if 2 * len(below_gaps) < len(rows) else set()  # Some files double-space.
    titles = {n for n, row in rows.items() if filled(row) == 1 and not any(map(is_value, row))}
    for before, number in itertools.pairwise(numbers[:-1]):
        if number in gaps or before in titles:
            row = rows[number]
            has_names = any(
                index < len(row) and not is_missing(row[index].strip()) for index in columns
            )
            if row in heading or (filled(row) > 1 and has_names and not any(map(is_value, row))):
                return before if before in titles else number
    return None


def has_row_names(sheet: Sheet, n_names: int, body: list[Row]) -> bool:
    """R's write.table gives the column of row names no heading, not even an empty one."""
    if not sheet.delimiter or any(len(row) != n_names + 1 for row in body):
        return False
    first = [row[0].strip() for row in body]
    if len(set(first)) < len(first) or not any(row[-1].strip() for row in body):
        return False
    numbers = [int(cell) for cell in first if cell.isdecimal()]
    count_rows = len(first) > 3 and sorted(numbers) == list(range(1, len(first) + 1))
    ascend, are_words = (
        len(numbers) == len(first) and numbers == sorted(numbers),
        not any(map(NUMERIC.fullmatch, first)),
    )
    if sheet.delimiter != ",":
        return count_rows or sheet.quotes_first_cells or ascend or are_words
    # The extra field may come from a decimal comma, but then a matrix would have many.
    is_matrix = are_words and n_names > 3 and all(map(NUMERIC.fullmatch, body[0][1:]))
    return count_rows or (sheet.quotes_first_cells and ascend) or is_matrix
