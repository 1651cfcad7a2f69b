"""In a wide file: which columns hold no group, and whether the groups are the rows instead."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ...text import listed
from ..cells.text import Column
from . import words
from .doubts import SURE, Doubt, skipping
from .numbering import AS_IN_LONG, as_long


def votes_for_rows(first: Column, names: list[str]) -> int:
    """Tell whether the distinct words of a first column name groups (1) or subjects (-1), or may do
    either (0). A word counts twice as much as a pattern of names."""
    is_grouping = bool(words.GROUPING.fullmatch(first.name))
    are_numbered = words.are_replicates(names)
    votes = 2 * (is_grouping + words.has_control(first.texts)) + are_numbered
    votes -= 2 * (words.names_subjects(first.name) + words.has_control(names))
    votes -= words.are_alike(first.texts) and any(map(str.isdigit, first.texts[0]))
    # A control's name among the rows is not enough, as the columns may still be the treatments.
    return max(-1, min(votes, is_grouping or are_numbered))


def are_remarks(name: str, cells: Iterable[str], is_value: Callable[[str], bool]) -> bool:
    """Tell whether a column's name says so, and it holds more than observations, or nothing."""
    if not words.REMARKS.fullmatch(name):
        return False
    return {is_value(cell) for cell in filter(str.strip, cells)} != {True}


def are_asides(text: Column) -> bool:
    """Tell whether a column of words right of the values has no name, names the subjects, or has
    a few phrases."""
    has_phrases = "" in text.texts and any(" " in cell for cell in text.texts)
    return not text.name or words.names_subjects(text.name) or has_phrases


def doubts_about_text(texts: dict[int, Column], names: list[str]) -> Iterator[Doubt]:
    """Doubt the columns of words, by their indices, of which one may name each row's group."""
    for index, column in texts.items():
        if column.name and "" not in column.texts and len(column.texts) < len(column.codes):
            claim = f"column {column.name!r} repeats {listed(column.texts, 3):.60}, {AS_IN_LONG}"
            remedy = as_long(column.name, [name for name in names if name != column.name])
            remedy += f" (or {skipping('column', [index + 1])} if it is no part of the test)"
            yield Doubt(claim, remedy, SURE, "the subjects' names")


def doubts_about_sides(groups: dict[int, Column], names: list[str]) -> Iterator[Doubt]:
    """A few cells past the table's only empty column, or under a test's name, are no group."""
    sizes = {index: sum(map(bool, column.cells())) for index, column in groups.items()}
    indices = list(groups)
    after_gaps = [index for index in indices[1:] if not names[index - 1].strip()]
    for at, (index, column) in enumerate(groups.items()):
        is_apart = after_gaps[:1] == [index] and at > 1
        is_result = sizes[index] < 3 and "test" in words.statistics_named(column.name)
        if 2 * sizes[index] <= max(sizes.values()) and (is_result or is_apart):
            shown = listed(filter(None, [column.name, *column.texts]), 3)
            claim = f"column {index + 1}, with {shown:.80}, seems to stand beside the table"
            beside = np.add(indices[at:] if is_apart else [index], 1).tolist()
            yield Doubt(claim, skipping("column", beside), SURE, "a group")
