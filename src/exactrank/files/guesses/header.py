"""Where a sheet's header is: below any title, on one row or two, and above any units."""

import itertools
from bisect import bisect
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..cells.text import NUMERIC, clean, is_missing, name_key
from ..formats.sheet import SAMPLE_LINES, Row
from .words import CAPTION, IMPORT_ID, QUESTION, UNIT, are_alike, has_control

IsValue = Callable[[str], bool]


class Header(NamedTuple):
    """Rows `first` up to `stop` of the non-empty rows."""

    first: int
    stop: int
    names: list[str]
    aliases: list[set[str]]  # the keys by which each column may be asked for, besides its name
    unused: tuple[int, ...] = ()  # of its rows, those with units
    parts: tuple[tuple[str, str], ...] = ()  # With two rows, each column's upper and lower name.

    def after_row_names(self) -> "Header":
        parts = ("", ""), *self.parts
        return self._replace(names=["", *self.names], aliases=[set(), *self.aliases], parts=parts)


def absent(rows: list[Row], first: int) -> Header:
    """The columns that hold something are then named by their numbers."""
    columns = enumerate(itertools.zip_longest(*rows[first:], fillvalue=""), 1)
    return Header(
        first, first, [str(n) if "".join(cells).strip() else "" for n, cells in columns], []
    )


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def margin(row: Row) -> int:
    """Return the number of empty cells before its first text."""
    return [bool(cell.strip()) for cell in row].index(True)


def _names(row: Row, width: int = 0) -> list[str]:
    return [" ".join(clean(name).split()) for name in row] + [""] * (width - len(row))


def _single(rows: list[Row], index: int) -> Header:
    return Header(index, index + 1, _names(rows[index]), [set() for _ in rows[index]])


def _joined(rows: list[Row], index: int) -> Header:
    """Join this row and the next. An upper name reaches right, over the lower names that follow."""
    width = max(map(len, rows[index : index + 2]))
    upper, lower = (_names(row, width) for row in rows[index : index + 2])
    for column in range(1, width):
        if not upper[column] and lower[column] and lower[column - 1]:
            upper[column] = upper[column - 1]
    pairs = list(zip(upper, lower, strict=True))
    names = [" ".join(dict.fromkeys(filter(None, pair))) for pair in pairs]
    aliases = [set(map(name_key, pair)) for pair in pairs]
    return Header(index, index + 2, names, aliases, parts=tuple(pairs))


def find_named(rows: list[Row], wanted: list[str]) -> Header | None:
    """Return the first of the top rows, or else of their pairs, that has all the wanted names."""
    keys, top = set(map(name_key, wanted)), rows[:SAMPLE_LINES] if wanted else []
    for index, row in enumerate(top):
        if keys <= set(map(name_key, row)):
            return _single(rows, index)
    for index in range(len(top) - 1):
        header = _joined(rows, index)
        wordy = not any(NUMERIC.fullmatch(cell.strip()) for cell in top[index + 1])
        if wordy and keys <= set(map(name_key, header.names)).union(*header.aliases):
            return header
    return None


def _n_names(row: Row) -> int:
    """Return how many columns after the first a row can name: none, if it has a name twice."""
    return filled(row[1:]) if len(set(_names(row)) - {""}) == filled(row) else 0


def _words_over_values(rows: list[Row], index: int, is_value: IsValue) -> list[str] | None:
    """Return the names in a row of words. It gets None if it could be data, or is a comment.

    It could be data if it has a missing value, or a label that recurs below it. A dash is no
    missing value here, but stands for no unit.
    """
    row, *later = (_names(row[:SAMPLE_LINES]) for row in rows[index : index + SAMPLE_LINES])
    words = {(at, cell) for at, cell in enumerate(row) if cell.strip("-")}
    recur = not words.isdisjoint(pair for row in later for pair in enumerate(row))
    if recur or row[0].startswith("#") or any(is_missing(x) or is_value(x) for _, x in words):
        return None
    return [cell for cell, below in zip(row, later[0], strict=False) if cell and is_value(below)]


def _share_of_units(words: list[str]) -> float:
    """Dashes count only where there is nothing else."""
    words = [word for word in words if word.strip("-")] or words
    return sum(bool(UNIT.fullmatch(word)) for word in words) / max(1, len(words))


def _merit(row: Row, n_needed: int) -> tuple[int, bool, bool, bool]:
    """Rate a row as a header. A header names the columns, names groups, and is no caption."""
    names = list(filter(None, _names(row)))
    is_caption = bool(CAPTION.match(names[0]))
    return min(_n_names(row), n_needed), has_control(names), are_alike(names), not is_caption


def _full_rows(top: list[Row]) -> list[int]:
    """Return the rows that are about as wide as most are."""
    widths = Counter(n for row in top if (n := filled(row)) > 1)
    least = max(2, max(widths, key=lambda n: (widths[n], n)) - 1) if widths else 1
    return [i for i, row in enumerate(top) if filled(row) >= least and row[0][:2] != "# "]


def _may_span(upper: Row) -> bool:
    """Tell whether a row may name the columns of the next. A key beside its value does not."""
    cells = upper[margin(upper) :]
    return filled(upper) > 1 and not (
        filled(upper) == filled(cells[:2]) and CAPTION.match(cells[0])
    )


def guess(rows: list[Row], below_gaps: set[int], is_value: IsValue) -> Header:
    """Return the best of the rows of words that stand together above the values, or else the first.

    A later row of words, such as one of TNTC, stays in the table, where it is refused by name.
    """
    top = rows[:SAMPLE_LINES]
    n_values = [sum(map(is_value, row[:SAMPLE_LINES])) for row in top]
    first, *later = _full_rows(top) or [0]
    start = next(filter(n_values.__getitem__, later), first)
    scores = {i: _words_over_values(top, i, is_value) for i in later if i < start}
    wordy = [i for i, words in scores.items() if words is not None and _share_of_units(words) < 1]
    gaps, n_needed = sorted(below_gaps), filled(top[start][1:])
    index = max([first, *wordy], key=lambda i: (bisect(gaps, i), _merit(top[i], n_needed)))
    if n_values[index]:  # The table may open with shorter rows of values.
        index = next((i for i in range(index) if n_values[i] > 1), index)
    # A row that cannot name every column by itself is joined to its neighbour.
    is_short = _n_names(top[index]) < n_needed
    if is_short and index + 1 in wordy:
        return _joined(rows, index)
    if index in below_gaps | {0} or not _may_span(top[index - 1]):
        return _single(rows, index)
    if n_values[index]:
        return _single(rows, index - 1)
    joined = _joined(rows, index - 1)
    is_short |= filled(top[index]) < filled(top[start])
    return joined if is_short else _single(rows, index)._replace(parts=joined.parts)


def with_units(header: Header, rows: list[Row], is_value: IsValue) -> Header:
    """Take in a row of words directly below, if they are units, or cannot be observations.

    They cannot be if they are distinct phrases, or if the row lacks the label of the next.
    """
    at = header.stop
    if at + 1 >= len(rows) or not (words := _words_over_values(rows, at, is_value)):
        return header
    are_phrases = len({word for word in words if " " in word}) == max(2, len(words))
    lead = margin(rows[at + 1])
    lacks_label = margin(rows[at]) > lead and not is_value(rows[at + 1][lead])
    if not (_share_of_units(words) >= 0.5 or are_phrases or lacks_label):
        return header
    second = _names(rows[at], len(header.names))
    aliases = [
        aliase | {name_key(name + more), name_key(f"{name}({more})"), name_key(more)}
        for aliase, name, more in zip(header.aliases, header.names, second, strict=False)
    ]
    return header._replace(stop=at + 1, aliases=aliases, unused=(at,))


def with_questions(header: Header, rows: list[Row]) -> Header | None:
    """Take in what a survey's export has below its names: the questions, and their import ids.

    A question ends in a question mark, and is no answer, as no later row repeats it.
    """
    below = [
        _names(row, len(header.names)) for row in rows[header.stop : header.stop + SAMPLE_LINES]
    ]
    marked = [at for at, row in enumerate(below[:2]) if any(map(IMPORT_ID.match, row))]
    if len(below) < 3 or not (marked or any(map(QUESTION.fullmatch, below[0]))):
        return None
    recur = any(a == b != "" for row in below[1:] for a, b in zip(row, below[0], strict=False))
    if not marked and (recur or any(map(NUMERIC.fullmatch, below[0]))):
        return None
    stop = header.stop + 1 + max(marked, default=0)
    aliases = [
        aliase | {name_key(text)} for aliase, text in zip(header.aliases, below[0], strict=False)
    ]
    return header._replace(stop=stop, aliases=aliases, unused=tuple(range(header.stop, stop)))
