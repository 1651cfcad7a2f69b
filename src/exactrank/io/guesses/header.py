"""Where a sheet's header is: below any title, on one row or two, and above any units."""

import itertools
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..cells.text import NUMERIC, clean, is_missing, name_key
from ..formats.sheet import SAMPLE_LINES, Row
from .words import CAPTION, UNIT, are_alike, has_control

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
        parts = (("", ""), *self.parts) if self.parts else ()
        return self._replace(names=["", *self.names], aliases=[set(), *self.aliases], parts=parts)


def absent(rows: list[Row], first: int) -> Header:
    """The columns that hold something are then named by their numbers."""
    columns = enumerate(itertools.zip_longest(*rows[first:], fillvalue=""), 1)
    return Header(first, first, [str(n) if "".join(own).strip() else "" for n, own in columns], [])


def filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _names(row: Row, width: int = 0) -> list[str]:
    return [" ".join(clean(name).split()) for name in row] + [""] * (width - len(row))


def _single(rows: list[Row], index: int) -> Header:
    return Header(index, index + 1, _names(rows[index]), [set() for _ in rows[index]])


def _joined(rows: list[Row], index: int) -> Header:
    """This row and the next. An upper name reaches right, over the lower names that follow."""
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
    """The first of the top rows, or else of their pairs, that has all the wanted names."""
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
    """How many columns after the first a row can name: none, if it has a name twice."""
    return filled(row[1:]) if len(set(_names(row)) - {""}) == filled(row) else 0


def _could_be_data(row: Row, later: list[Row]) -> bool:
    """Whether a row of words has a missing value, or a label that recurs below it."""
    cells = _names(row)[:SAMPLE_LINES]
    below = {pair for own in later for pair in enumerate(map(clean, own[:SAMPLE_LINES]))}
    return any(cell and (is_missing(cell) or (i, cell) in below) for i, cell in enumerate(cells))


def _words_over_values(row: Row, later: list[Row], is_value: IsValue) -> list[str]:
    """Those of a row that has only words and is no data. Beside a unit, a dash stands for none."""
    cells = tuple("" if cell == "-" else cell for cell in _names(row))
    if any(map(is_value, row)) or _could_be_data(cells, later):
        return []
    return [cell for cell, below in zip(cells, later[0], strict=False) if cell and is_value(below)]


def _share_of_units(words: list[str]) -> float:
    return sum(bool(UNIT.fullmatch(word)) for word in words) / max(1, len(words))


def _is_title(row: Row, below: Row) -> bool:
    """Whether the first of two rows is a title: it is a caption, or the second names groups."""
    upper, lower = ([name for name in _names(own) if name] for own in (row, below))
    if has_control(upper) or not _n_names(below):
        return False
    return (
        bool(CAPTION.match(upper[0])) or has_control(lower) or are_alike(lower) > are_alike(upper)
    )


def _is_pair(row: Row) -> bool:
    """Whether it has two cells, side by side, as a key and its value or a title with a comma do."""
    places = [index for index, cell in enumerate(row) if cell.strip()]
    return len(places) == 2 and places[1] == places[0] + 1


class _Top:
    """The first rows of a sheet, among which the header lies."""

    def __init__(self, rows: list[Row], below_gaps: set[int], is_value: IsValue):
        self.rows, self.below_gaps, self.is_value = rows[:SAMPLE_LINES], below_gaps, is_value

    def has_values(self, index: int) -> bool:
        return any(map(self.is_value, self.rows[index]))

    def full(self) -> list[int]:
        """The rows that are about as wide as most are."""
        widths = Counter(n for row in self.rows if (n := filled(row)) > 1)
        least = max(2, max(widths, key=lambda n: (widths[n], n)) - 1) if widths else 1
        return [i for i, row in enumerate(self.rows) if filled(row) >= least and row[0][:2] != "# "]

    def could_be_header(self, index: int) -> bool:
        row, *later = self.rows[index:]
        is_other = row[0].startswith("#") or _could_be_data(row, later)
        return not is_other and _share_of_units(_words_over_values(row, later, self.is_value)) < 1

    def yields_to(self, upper: int, lower: int) -> bool:
        """Whether the upper row is set apart, is a title, or names fewer columns."""
        is_apart = not self.below_gaps.isdisjoint(range(upper + 1, lower + 1))
        names_fewer = _n_names(self.rows[upper]) < _n_names(self.rows[lower])
        return is_apart or names_fewer or _is_title(self.rows[upper], self.rows[lower])

    def is_below_names(self, index: int) -> bool:
        if index == 0 or index in self.below_gaps or filled(upper := self.rows[index - 1]) < 2:
            return False
        return not (_is_pair(upper) and CAPTION.match(next(filter(None, _names(upper)))))

    def above_values(self, index: int) -> int:
        """The table may open with shorter rows of values, or with a few names that span columns."""
        has_several = (sum(map(self.is_value, row)) > 1 for row in self.rows[:index])
        index = next(itertools.compress(range(index), has_several), index)
        if not self.is_below_names(index):
            return index
        is_title = _is_pair(self.rows[index - 1]) and not self.has_values(index - 1)
        return index if is_title and not self.is_value(self.rows[index][0]) else index - 1


def guess(rows: list[Row], below_gaps: set[int], is_value: IsValue) -> Header:
    """The first of the fullest rows above the values that is no title.

    A later row of words, such as one of TNTC, stays in the table, where it is refused by name.
    """
    top = _Top(rows, below_gaps, is_value)
    index, *later = top.full() or [0]
    start = next(filter(top.has_values, later), index)
    wordy = [i for i in later if i < start and top.could_be_header(i)]
    for lower in wordy:
        index = lower if top.yields_to(index, lower) else index
    if top.has_values(index):
        return _single(rows, top.above_values(index))
    # A row that cannot name every column by itself is joined to its neighbour.
    is_short = _n_names(rows[index]) < filled(rows[start][1:])
    if is_short and index + 1 in wordy:
        return _joined(rows, index)
    if not top.is_below_names(index):
        return _single(rows, index)
    joined = _joined(rows, index - 1)
    is_short |= filled(rows[index]) < filled(rows[start])
    return joined if is_short else _single(rows, index)._replace(parts=joined.parts)


def with_units(header: Header, rows: list[Row], is_value: IsValue) -> Header:
    """Take in a row of words directly below, if they are units, or cannot be observations.

    They cannot be if they are distinct phrases, or if the row lacks the labels of the next.
    """
    row, *later = rows[header.stop : header.stop + SAMPLE_LINES] or [()]
    if (
        not later
        or row[0].startswith("#")
        or not (words := _words_over_values(row, later, is_value))
    ):
        return header
    are_phrases = len(set(words)) == len(words) > 1 and all(" " in word for word in words)
    first = next(index for index, cell in enumerate(later[0]) if cell.strip())
    lacks_labels = not is_value(later[0][first]) and not filled(row[: first + 1])
    if not (_share_of_units(words) >= 0.5 or are_phrases or lacks_labels):
        return header
    second = _names(row, len(header.names))
    aliases = [
        own | {name_key(name + more), name_key(f"{name}({more})"), name_key(more)}
        for own, name, more in zip(header.aliases, header.names, second, strict=False)
    ]
    return header._replace(stop=header.stop + 1, aliases=aliases, unused=(header.stop,))
