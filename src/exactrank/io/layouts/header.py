"""Where a sheet's header is: below any title, on one row or two, and above any units."""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from ..cells.text import NUMERIC, clean, is_missing, name_key
from ..formats.sheet import SAMPLE_LINES, Row

BRACKETED = re.compile(r"-?|\(.*\)|\[.*\]")
UNIT = re.compile(
    r"\(.*\)|\[.*\]|.*[/%°].*|[kcdmµμnp]?(g|m|l|L|s|M|mol|Pa|V|Hz)|min|h|d|days|years"
)
IsValue = Callable[[str], bool]


class Header(NamedTuple):
    """Rows `first` up to `stop` of the non-empty rows."""

    first: int
    stop: int
    names: list[str]
    aliases: list[set[str]]  # the keys by which each column may be asked for, besides its name
    unused: tuple[int, ...] = ()  # of its rows, those with units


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
    return Header(index, index + 2, names, [set(map(name_key, pair)) for pair in pairs])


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


def _are_units(row: Row) -> bool:
    cells = [cell for cell in map(clean, row) if cell]
    return all(map(UNIT.fullmatch, cells)) or (len(cells) > 1 and len(set(cells)) == 1)


def guess(rows: list[Row], is_value: IsValue) -> Header:
    """Among the full rows above the first that has values, the fullest and then the last."""
    top = rows[:SAMPLE_LINES]
    width = Counter(filled(row) for row in top if filled(row) > 1).most_common(1)
    least = max(2, width[0][0] - 1) if width else 1
    full = [i for i, row in enumerate(top) if filled(row) >= least and not row[0].startswith("# ")]
    stop = next((n for n, i in enumerate(full) if any(map(is_value, top[i]))), 0)
    if not stop:
        return _single(rows, full[0] if full else 0)
    wordy = [
        i
        for i in full[:stop]
        if i == full[0] or not (_are_units(top[i]) or top[i][0].startswith("#"))
    ]
    index = max(wordy, key=lambda i: (filled(top[i]), i if len(wordy) <= 3 else -i))
    above = index > 0 and filled(top[index - 1]) > 0
    if not _is_distinct(top[index]):
        if above and filled(top[index - 1]) > 1:
            return _joined(rows, index - 1)
        if index + 1 in wordy:
            return (
                _single(rows, index + 1) if _is_distinct(top[index + 1]) else _joined(rows, index)
            )
    # A name beside a spanning one may stand in the upper row alone.
    if above and filled(top[index - 1]) > 1 and filled(top[index]) < filled(top[full[stop]]):
        return _joined(rows, index - 1)
    return _single(rows, index)


def _holds_units(row: Row, later: list[Row], is_value: IsValue) -> bool:
    """Words over the columns of values, and over the others nothing that they hold themselves."""
    cells = list(map(clean, row))
    if any(map(is_value, cells)) or not any(is_value(cell) for cell in later[0]):
        return False
    if all(map(BRACKETED.fullmatch, cells)) and not all(map(is_missing, cells)):
        return True
    over_values = []
    for index, cell in enumerate(cells):
        below = [clean(own[index]) for own in later if index < len(own)]
        if cell in below and not is_missing(cell):
            return False
        if sum(map(is_value, below)) > len(below) / 2:
            over_values.append(cell)
    return not all(map(is_missing, over_values))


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
