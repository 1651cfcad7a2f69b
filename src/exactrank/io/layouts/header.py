"""Where a sheet's header is: below any title, on one row or two, and above any units."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..cells.text import NUMERIC, REFERENCE, clean, common_stem, is_missing, name_key
from ..formats.sheet import SAMPLE_LINES, Row

BRACKETED = re.compile(r"-?|\(.*\)|\[.*\]")
# Units, and the types that some programs write below the names.
UNIT = re.compile(
    r"\(.*\)|\[.*\]|<[a-z]+>|(?!n/[ad]$).*[/%°²³].*|[kcdmµμunp]?(g|m|l|s|mol|pa|v|hz|w|j|n|u|a|gy)[23]?"
    r"|(kilo|centi|milli|micro|nano)?(gram|met(re|er)|lit(re|er)|second|mole|volt)s?|mmhg|bpm|pp[mbt]"
    r"|(min|minute|sec|msec|h|hr|hour|d|day|wk|week|month|y|yr|year|lb|inch|degree|unit|point)s?"
    r"|k?cal|iu|od|cfu|rfu|rlu|a\.?u\.?|db|oz|ft|in|ha|percent|score|counts?|cells|usd|eur|[$€£]"
    r"|numeric|number|num|integer|int\d*|float\d*|double|dbl|real|continuous|discrete|ordinal"
    r"|nominal|categorical|factor|character|chr|string|str|text",
    re.IGNORECASE,
)
PREAMBLE_KEY = re.compile(
    r".*[:=]|(title|study|experiment|trial|project|operator|date|author|investigator|file|plate"
    r"|instrument|protocol|assay|source|table|figure)\b.*",
    re.IGNORECASE,
)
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
    """The columns are then named by their numbers."""
    return Header(first, first, [str(n + 1) for n in range(max(map(len, rows)))], [])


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


def _is_distinct(row: Row) -> bool:
    return len({clean(cell) for cell in row} - {""}) == filled(row)


def _could_be_data(row: Row, later: list[Row]) -> bool:
    """Whether a row of words has a missing value, or a label that recurs below it."""
    cells = list(map(clean, row))
    if all(map(BRACKETED.fullmatch, cells)) and not all(map(is_missing, cells)):
        return False
    return any(
        cell and (is_missing(cell) or any(clean(own[i]) == cell for own in later if i < len(own)))
        for i, cell in enumerate(cells[:SAMPLE_LINES])
    )


def _holds_units(row: Row, later: list[Row], is_value: IsValue) -> bool:
    """Words over the columns of values are dropped only if they are known units or descriptions."""
    if any(map(is_value, row)) or _could_be_data(row, later):
        return False
    cells, first = list(map(clean, row)), later[0]
    over_values = [
        cell for cell, below in zip(cells, first, strict=False) if is_value(below) and cell
    ]
    known = [cell for cell in over_values if UNIT.fullmatch(cell) or BRACKETED.fullmatch(cell)]
    are_descriptions = filled(row) >= filled(first) > 1 and _is_distinct(row)
    are_descriptions = are_descriptions and all(" " in cell for cell in over_values)
    return bool(over_values) and (2 * len(known) >= len(over_values) or are_descriptions)


def _is_title(row: Row, below: Row) -> bool:
    """Whether the first of two rows of words is a title, and the second the header."""
    names = [name for name in _names(below) if name]
    has_reference = [any(map(REFERENCE.fullmatch, _names(own))) for own in (row, below)]
    if has_reference[0] or not _is_distinct(below):
        return False
    is_serial = common_stem(names) is not None or all(len(name) == 1 for name in names)
    return bool(PREAMBLE_KEY.fullmatch(clean(row[0])) or has_reference[1] or is_serial)


def guess(rows: list[Row], below_gaps: set[int], is_value: IsValue) -> Header:
    """The first of the fullest rows of words that stand directly above the values.

    A later row of words, such as one of TNTC, stays in the table, where it is refused by name.
    """
    top = rows[:SAMPLE_LINES]
    width = Counter(filled(row) for row in top if filled(row) > 1).most_common(1)
    least = max(2, width[0][0] - 1) if width else 1
    full = [i for i, row in enumerate(top) if filled(row) >= least and not row[0].startswith("# ")]
    if not full:
        return _single(rows, 0)
    stop = next((n for n, i in enumerate(full) if any(map(is_value, top[i]))), None)
    if not stop:  # A few names may each head several columns of the first row of values.
        first = full[0]
        upper = top[first - 1] if first and first not in below_gaps and stop == 0 else ()
        spans = filled(upper) > 1 and not PREAMBLE_KEY.fullmatch(clean(upper[0]))
        return _single(rows, first - spans)
    wordy = full[:1] + [
        i
        for i in full[1:stop]
        if not top[i][0].startswith("#")
        and not _holds_units(top[i], top[i + 1 :], is_value)
        and not _could_be_data(top[i], top[i + 1 :])
    ]
    while len(wordy) > 1 and (
        not below_gaps.isdisjoint(range(wordy[0] + 1, wordy[1] + 1))
        or _is_title(top[wordy[0]], top[wordy[1]])
    ):
        del wordy[0]
    index = max(wordy, key=lambda i: (filled(top[i]) * _is_distinct(top[i]), -i))
    is_spanned = index > 0 and index not in below_gaps and filled(top[index - 1]) > 1
    pairs = zip(_names(top[index], len(top[full[stop]])), top[full[stop]], strict=False)
    has_gaps = any(is_value(cell) and not name for name, cell in list(pairs)[1:])
    if index + 1 in wordy and (has_gaps or not _is_distinct(top[index])):
        return _joined(rows, index)
    if not _is_distinct(top[index]):
        return _joined(rows, index - 1) if is_spanned else _single(rows, index)
    if not is_spanned:
        return _single(rows, index)
    # A name beside a spanning one may stand in the upper row alone.
    joined = _joined(rows, index - 1)
    if filled(top[index]) < filled(top[full[stop]]):
        return joined
    return _single(rows, index)._replace(parts=joined.parts)


def with_units(header: Header, rows: list[Row], is_value: IsValue) -> Header:
    """Take in a row of units or of second names that lies directly below."""
    row, *later = rows[header.stop : header.stop + SAMPLE_LINES] or [()]
    if not later or row[0].startswith("#") or not _holds_units(row, later, is_value):
        return header
    second = _names(row, len(header.names))
    aliases = [
        own | {name_key(name + more), name_key(f"{name}({more})"), name_key(more)}
        for own, name, more in zip(header.aliases, header.names, second, strict=False)
    ]
    return header._replace(stop=header.stop + 1, aliases=aliases, unused=(header.stop,))
