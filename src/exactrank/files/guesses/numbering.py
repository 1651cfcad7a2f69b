"""Numbers that are labels and not observations: ids, times, codes of groups, and doses.

Numbers convict a column or a row. Its name can acquit it, or lower the evidence needed.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...design.inputs.habits import are_codes
from ...remedies import Option, options
from ..cells.text import clean
from ..formats.sheet import SAMPLE_LINES, Row
from . import words
from .doubts import HINT, REFUSED, SLIGHT, SURE, Doubt, skipping

MAX_COLUMNS = 100  # Only so many of a table's first columns are examined.
FAR = 10  # A column this many times as large as all others is on another scale.
# A sign of the first strength refuses a column with a fitting name, and notes any other. One of
# the second strength only notes a column with such a name.
MARKED, FAINT = SLIGHT * HINT, SLIGHT
# These head ids and times, but name groups as often.
ALSO_GROUPS = "case", "patient", "rat", "mouse", "no", "day", "trial", "run"
AS_IN_LONG = "as in a file with a row for each observation"


def are_distinct_and_whole(values: np.ndarray) -> bool:
    return bool((np.nan_to_num(values, nan=0.5) % 1 == 0).all() and len(set(values)) == len(values))


def _has_equal_steps(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], 1e-9, 0)


def _index_chance(column: np.ndarray, others: np.ndarray) -> float:
    """Return the chance that a column like the `others` would look as much like an index."""
    n, rest, of_form, of_order = len(column), others[np.isfinite(others)], 1.0, 1.0
    if are_distinct_and_whole(column):
        whole_share = (np.sum(rest % 1 == 0) + 0.1) / (len(rest) + 1)
        is_marked = (
            column.min() > FAR * abs(rest).max(initial=0) or (column == np.arange(n) + 1).all()
        )
        of_form = min(MARKED if is_marked else FAINT, whole_share**n if whole_share < 0.5 else 1)
    # Any one column may have been sorted, and where all are, the order shows nothing.
    if (np.diff(column) > 0).all() and (np.diff(others, axis=0) < 0).any():
        of_order = FAINT
        # Each further step of data equals the first once in five times.
        if _has_equal_steps(column):
            of_order = 1 / math.factorial(min(n, 12)) / 5 ** min(n - 2, 9)
        elif column[0] in (0, 1):
            of_order = min(FAINT, 1 / math.factorial(min(n, 12)))
    return min(of_form, of_order) / HINT


def as_long(name: str, others: Sequence[str]) -> str:
    """Return the remedy for a long table that was given as wide."""
    remedy = options(group=name, value=others[0] if len(others) == 1 else ...)
    return f"{remedy} in place of {Option('wide')}"


def doubts_about_columns(places: list[int], names: list[str], table: np.ndarray) -> Iterator[Doubt]:
    """Doubt the groups of a wide table, which have these numbers in the sheet."""
    for at, name in enumerate(names[:MAX_COLUMNS]):
        column, rest = table[:, at], np.delete(table, at, axis=1)
        others = names[:at] + names[at + 1 :]
        if not (np.isfinite(column).all() and np.isfinite(rest).any()):
            continue
        is_named = words.names_an_index(name) and not all(map(words.names_an_index, others))
        if 2 * len(set(column)) <= len(column):
            chance = MARKED if all(are_codes(column, values) for values in rest.T) else FAINT
            chance /= 1 if words.GROUPING.fullmatch(name) else HINT
            claim = f"column {name!r} looks like codes of groups, {AS_IN_LONG}"
            yield Doubt(claim, as_long(name, others), chance, "a group")
        elif is_named or not words.names_a_group(name, others):
            chance = _index_chance(column, rest) * (HINT if is_named else 1)
            # Without one of two columns there would be nothing to compare.
            chance = chance if len(others) > 1 else max(chance, REFUSED)
            shown = ", ".join(f"{value:.10g}" for value in column[:4])
            claim = (
                f"column {name!r} looks like row numbers, ids or times, as it starts with {shown}"
            )
            yield Doubt(claim, skipping("column", [places[at]]), chance, "a group")


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _floats(rows: Sequence[Row]) -> np.ndarray:
    """Return a table with a column for each row, and NaN for a cell that is no number."""
    columns = itertools.islice(itertools.zip_longest(*rows, fillvalue=""), SAMPLE_LINES)
    return np.array([list(map(_number, cells)) for cells in columns]).reshape(-1, len(rows))


def _are_like_doses(heads: np.ndarray) -> bool:
    """They ascend and are round, or differ by one step or by one ratio."""
    digits = [f"{head:e}".partition("e")[0].replace(".", "").rstrip("0") for head in heads]
    are_round = all(len(digit) < 2 or digit in ("15", "25", "75", "125") for digit in digits)
    is_plain = are_round or heads[0] == 0 or are_distinct_and_whole(heads)
    is_even = any(map(_has_equal_steps, [heads, np.log(heads[heads > 0])]))
    return is_even or bool(is_plain and (np.diff(heads) > 0).all())


def _lie_among(heads: np.ndarray, body: np.ndarray) -> bool:
    body = body[np.isfinite(body)]
    return len(body) > 0 and bool((abs(heads - np.median(body)) <= 2 * np.ptp(body)).all())


def look_like_data(names: Row, below: Sequence[Row]) -> bool:
    """Tell whether a header's names are all numbers like those below them, and not like doses."""
    heads = np.array([_number(name) for name in names if name])
    return len(heads) > 0 and _lie_among(heads, _floats(below)) and not _are_like_doses(heads)


def doubt_about_header(row: int, is_sure: bool) -> Doubt:
    claim = f"row {row} has numbers, and may be data"
    return Doubt(claim, Option("header", False), SURE if is_sure else SLIGHT, "the header")


def heads_the_rows(first: Row, below: Sequence[Row], is_matrix: bool) -> bool | None:
    """Tell whether a name and some numbers are a header, above a row for each group or feature.

    False means that they are the first such row, and None that they may be either.
    """
    corner, table = clean(first[0]), _floats([row[1:] for row in (first, *below)])
    is_named, table = words.names_an_index(corner), table[np.isfinite(table[:, 0])]
    heads, body = table[:, 0], table[:, 1:]
    if words.GROUPING.fullmatch(corner) or (is_named and corner.casefold() not in ALSO_GROUPS):
        return True
    if (
        len(heads) < 2
        or not _are_like_doses(heads)
        or words.names_a_group(corner, (clean(row[0]) for row in below))
    ):
        return False
    # Among the many features of a matrix, one may well count up.
    chance = math.inf if is_matrix else _index_chance(heads, body)
    chance *= HINT if is_named or not _lie_among(heads, body) else 1
    return chance < REFUSED or None
