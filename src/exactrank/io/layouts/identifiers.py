"""In a wide file: which columns are no groups, and whether the rows are the groups.

Numbers convict a column. Its name can acquit it, or lower the evidence needed, but no more.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ...inputs.habits import IDENTIFIER
from ..cells.text import NUMERIC, REFERENCE, Column, common_stem, name_key

AXIS = re.compile(
    r"(day|week|month|year|hour|minute|time|timepoint|visit|session|dose|conc\w*|age|t|x)s?"
    r"\s*([(\[].*)?",
    re.I,
)
GROUPING = re.compile(
    r"(group|grp|treatment|trt|condition|arm|dose|genotype|strain|method|variety|sex)s?", re.I
)
REMARKS = re.compile(
    r"(notes?|remarks?|comments?|observations?|description|bemerkung(en)?|kommentar|notas?"
    r"|remarques?|commentaires?|observaciones|备注|備考)\W*",
    re.I,
)
REPLICATE = re.compile(r"|r|v|x|y|n|well|value|measurement|reading", re.I)
FAR = 10  # A column this many times as large as all others is on another scale.
# A column is refused if a group would look like it less often than this. Its name earns it 20
# times.
CHANCE, NAMED_CHANCE = 5e-4, 0.01


class Doubt(NamedTuple):
    cause: str
    is_sure: bool


def names_a_unit(name: str) -> bool:
    return bool(IDENTIFIER.fullmatch(name) or IDENTIFIER.fullmatch(name_key(name)))


def _is_sibling(name: str, others: list[str]) -> bool:
    """Whether a name is built as the others are: A beside B, Week 0 beside Week 4."""
    if len(name) == 1 and name.isalpha() and all(len(other) == 1 for other in others):
        return True
    words = [re.split(r"[\s_.-]+", one.casefold()) for one in (name, *others)]
    shares_a_word = any(len({own[end] for own in words}) == 1 for end in (0, -1))
    return shares_a_word or any(common_stem([name, other]) is not None for other in others)


def are_distinct_and_whole(values: np.ndarray) -> bool:
    is_whole = np.isfinite(values).all() and (values == np.round(values)).all()
    return bool(is_whole and len(np.unique(values)) == len(values))


def _evidence(own: np.ndarray, others: np.ndarray) -> list[tuple[float, str]]:
    """What the numbers show, each with the chance of that in a group like the others."""
    n, steps, rest = len(own), np.diff(own), others[np.isfinite(others)]
    found = []
    if (steps > 0).all() and not (np.nan_to_num(np.diff(others, axis=0)) >= 0).all():
        in_order = 1 / math.factorial(min(n, 12))
        # Times and ids start low and are whole. Otherwise the data may merely have been sorted.
        is_plain = own[0] in (0, 1) and are_distinct_and_whole(own)
        found.append((in_order if is_plain else max(in_order, NAMED_CHANCE), "it ascends"))
        if n > 2 and np.allclose(steps, steps[0], 1e-9, 0):
            found.append((in_order / 5 ** min(n - 2, 9), "it goes up in equal steps"))
    if are_distinct_and_whole(own):
        whole_share = (np.sum(rest == np.round(rest)) + 0.1) / (len(rest) + 1)
        if whole_share < 0.5:
            found.append((whole_share**n, "it has distinct whole numbers beside decimals"))
        if n > 2 and own.min() > FAR * abs(rest).max():
            found.append((CHANCE * 2, "it has distinct whole numbers far above all the others"))
        if (own == np.arange(1, n + 1)).all():
            found.append((NAMED_CHANCE / 2, "it counts the rows"))
    return found


def why_identifier(index: int, names: list[str], table: np.ndarray) -> Doubt | None:
    """The evidence that a column of numbers only names or orders the rows."""
    name, own = names[index], table[:, index]
    others, rest = names[:index] + names[index + 1 :], np.delete(table, index, axis=1)
    if not np.isfinite(rest).any() or not np.isfinite(own).all():
        return None
    if _is_sibling(name, others) or REFERENCE.fullmatch(name):
        return None
    is_named = any(
        named(name) and not all(map(named, others)) for named in (names_a_unit, AXIS.fullmatch)
    )
    chance, cause = min(_evidence(own, rest), default=(1, ""))
    if chance < (NAMED_CHANCE if is_named else CHANCE):
        return Doubt(cause, len(others) > 1)  # One other column would leave nothing to compare.
    if chance < NAMED_CHANCE / 2 or (is_named and (len(others) > 1 or cause)):
        return Doubt(cause or "its name suggests that", False)
    return None


def are_replicates(names: list[str]) -> bool:
    """Whether column names only number the observations: rep 1, rep 2, or nothing at all."""
    if not any(names):
        return True
    stem = common_stem(names)
    if stem == "":
        return names == [str(n + 1) for n in range(len(names))]
    return stem is not None and bool(names_a_unit(stem) or REPLICATE.fullmatch(stem))


def rows_are_groups(first: Column, names: list[str]) -> bool | None:
    """For a table whose first column is text; None where nothing tells."""
    numbered = len(first.texts) > 1 and common_stem(first.texts) is not None
    for_rows = bool(GROUPING.fullmatch(first.name)) or any(map(REFERENCE.fullmatch, first.texts))
    for_columns = names_a_unit(first.name) or any(map(REFERENCE.fullmatch, names))
    if for_rows != for_columns:
        is_clear = not for_rows or are_replicates(names) or GROUPING.fullmatch(first.name)
        return for_rows if is_clear else None
    if are_replicates(names) != numbered and not all(map(NUMERIC.fullmatch, names)):
        return not numbered
    return True if are_replicates(names) and not numbered else None
