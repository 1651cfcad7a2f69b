"""Numbers that are labels and not observations: ids, times, codes of groups, and doses.

Numbers convict a column or a row. Its name can acquit it, or lower the evidence needed.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...inputs.habits import are_codes
from ...remedies import Option, options
from ..cells.text import NUMERIC, clean
from ..formats.sheet import SAMPLE_LINES, Row
from . import words
from .doubts import HINT, REFUSED, SLIGHT, SURE, Doubt

MAX_COLUMNS = 100  # Only so many of a table's first columns are examined.
FAR = 10  # A column this many times as large as all others is on another scale.
# A sign of the first strength refuses a column with a fitting name, and notes any other. One of
# the second strength only notes a column with such a name.
MARKED, FAINT = SLIGHT, SLIGHT / HINT
# These head ids and times, but name groups as often.
ALSO_GROUPS = "case", "patient", "rat", "mouse", "no", "day", "trial", "run"
AS_IN_LONG = "as in a file with a row for each observation"


def are_distinct_and_whole(values: np.ndarray) -> bool:
    return bool((np.nan_to_num(values, nan=0.5) % 1 == 0).all() and len(set(values)) == len(values))


def _has_equal_steps(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], 1e-9, 0)


def _chance_of_whole(own: np.ndarray, others: np.ndarray) -> float:
    """That as many values like the others would all be whole."""
    share = (np.sum(others == np.round(others)) + 0.1) / (len(others) + 1)
    return share ** len(own) if share < 0.5 and are_distinct_and_whole(own) else 1


def _signs_of_an_index(own: np.ndarray, others: np.ndarray) -> Iterator[tuple[float, str]]:
    """What the numbers show, each with its chance in a group that has no fitting name."""
    n, rest, is_whole = len(own), others[np.isfinite(others)], are_distinct_and_whole(own)
    yield _chance_of_whole(own, rest) / HINT, "has distinct whole numbers beside decimals"
    if is_whole:
        is_marked = own.min() > FAR * abs(rest).max() or (own == np.arange(1, n + 1)).all()
        yield MARKED if is_marked else FAINT, "has distinct whole numbers"
    # Any one column may have been sorted, and where all are, the order shows nothing.
    if (np.diff(own) > 0).all() and (np.diff(others, axis=0) < 0).any():
        in_order = 1 / math.factorial(min(n, 12)) / HINT
        yield min(in_order, FAINT) if is_whole and own[0] in (0, 1) else FAINT, "ascends"
        if _has_equal_steps(own):  # Each further step of data equals the first once in five times.
            yield in_order / 5 ** min(n - 2, 9), "goes up in equal steps"


def as_long(name: str, others: Sequence[str]) -> str:
    """The remedy for a long table that was given as wide."""
    remedy = options(group=name, value=others[0] if len(others) == 1 else ...)
    return f"{remedy} in place of {Option('wide')}"


def doubts_about_columns(
    names: list[str], table: np.ndarray, remedies: list[Option]
) -> Iterator[Doubt]:
    """For the groups of a wide table. Each has the remedy for the case that it names the rows."""
    for at, name in enumerate(names[:MAX_COLUMNS]):
        own, rest = table[:, at], np.delete(table, at, axis=1)
        others = names[:at] + names[at + 1 :]
        if not (np.isfinite(own).all() and np.isfinite(rest).any()):
            continue
        if 2 * len(set(own)) <= len(own):
            chance = MARKED if all(are_codes(own, values) for values in rest.T) else FAINT
            claim = f"column {name!r} looks like codes of groups, {AS_IN_LONG}"
            chance *= HINT if words.GROUPING.fullmatch(name) else 1
            yield Doubt(claim, as_long(name, others), chance, "a group")
        is_named = words.names_an_index(name) and not all(map(words.names_an_index, others))
        if is_named or not words.names_a_group(name, others):
            chance, cause = min(_signs_of_an_index(own, rest))
            chance *= HINT if is_named else 1
            # Without one of two columns there would be nothing to compare.
            chance = chance if len(others) > 1 else max(chance, REFUSED)
            claim = f"column {name!r} looks like row numbers, ids or times, as it {cause}"
            yield Doubt(claim, remedies[at], chance, "a group")


def _floats(cells: Iterable[str]) -> np.ndarray:
    texts = [cell.strip().replace(",", ".").replace("−", "-") for cell in cells]
    return np.array([x for x in texts if NUMERIC.fullmatch(x) and x.count(".") < 2], float)


def _are_like_doses(heads: np.ndarray) -> bool:
    """They ascend and are round, or differ by one step or by one ratio."""
    digits = [f"{head:e}".partition("e")[0].replace(".", "").rstrip("0") for head in heads]
    are_round = all(len(own) < 2 or own in ("15", "25", "75", "125") for own in digits)
    is_plain = are_round or heads[0] == 0 or are_distinct_and_whole(heads)
    is_even = any(map(_has_equal_steps, [heads, np.log(heads[heads > 0])]))
    return is_even or bool(is_plain and (np.diff(heads) > 0).all())


def _lie_among(heads: np.ndarray, body: np.ndarray) -> bool:
    return len(body) > 0 and bool((abs(heads - np.median(body)) <= 2 * np.ptp(body)).all())


def look_like_data(names: Sequence[str], below: Iterable[str]) -> bool:
    """Whether a header's names are all numbers like those below them, and not like doses."""
    heads = _floats(names := list(filter(None, names)))
    is_numeric = 0 < len(heads) == len(names)
    return is_numeric and _lie_among(heads, _floats(below)) and not _are_like_doses(heads)


def doubt_about_header(row: int, is_sure: bool) -> Doubt:
    claim = f"row {row} has numbers{' like those below it' if is_sure else ''}, and may be data"
    return Doubt(claim, Option("header", False), SURE if is_sure else SLIGHT, "the header")


def heads_the_rows(first: Row, below: Sequence[Row], is_matrix: bool) -> bool | None:
    """Whether a name and some numbers are a header, above a row for each group or feature.

    False means that they are the first such row, and None that they may be either.
    """
    corner, heads, below = clean(first[0]), _floats(first[1:]), below[:SAMPLE_LINES]
    is_named = words.names_an_index(corner)
    if words.GROUPING.fullmatch(corner) or (is_named and corner.casefold() not in ALSO_GROUPS):
        return True
    if words.names_a_group(corner, (clean(row[0]) for row in below)) or len(heads) < 2:
        return False
    if not _are_like_doses(heads):
        return False
    if _has_equal_steps(_floats(below[0][1:])):  # The data themselves count up.
        return None
    body = _floats(cell for row in below for cell in row[1:SAMPLE_LINES])
    are_unlike = not _lie_among(heads, body) or _chance_of_whole(heads, body) < REFUSED
    is_numbering = _has_equal_steps(heads) or heads[0] in (0, 1)
    # A group's values hardly take five equal steps, but those of one among many features may.
    is_long = _has_equal_steps(heads) and len(heads) > 4 and not is_matrix
    return True if is_long or (is_numbering and (is_named or are_unlike)) else None
