"""The rows that meet conditions such as sex=F or site!=A,B, and the levels of columns."""

import csv
import functools
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...design.inputs.crossing import crossed_labels
from ...design.inputs.labels import Labels
from ...text import listed
from ..cells.categories import (
    MISSING_LABELS,
    check_not_headings,
    check_spellings,
    filled_down,
    read_labels,
    spelled_like,
)
from ..cells.text import NUMERIC, Column, clean
from ..ledger import numbered
from ..options import Crossed, ReadOptions
from .grid import Grid


class Condition(NamedTuple):
    column: str
    values: list[str]
    is_negated: bool

    @classmethod
    def parse(cls, text: str) -> "Condition":
        match = re.fullmatch(r"(.+?)\s*(!=|==?)\s*(\S.*)", text.strip(), re.S)
        if not match or match[1][-1] in "<>":
            raise ValueError(f"a condition is COLUMN=A,B or COLUMN!=A,B; got {text!r}")
        values = next(csv.reader([match[3]], skipinitialspace=True))
        return cls(match[1], [clean(value) for value in values], match[2] == "!=")

    def __str__(self) -> str:
        return f"{self.column} {'is not' if self.is_negated else '='} {' or '.join(self.values)}"


def _key(text: str) -> str | float:
    """1 and 1.0 are one value."""
    return float(text) if NUMERIC.fullmatch(text) and len(text) < 16 else text


def levels_in(column: Column, options: ReadOptions) -> list[str]:
    """Return the levels as they are first written. Numbers ascend."""
    absent = {""} if options.literal_labels else MISSING_LABELS
    known = (x for x in column.texts if x not in absent and x not in options.missing_codes)
    texts = {_key(text): text for text in reversed(list(known))}
    order = dict.fromkeys(key for text in column.texts if (key := _key(text)) in texts)
    is_numeric = all(isinstance(key, float) for key in order)
    return [texts[key] for key in (sorted(order) if is_numeric else order)]


def label_column(grid: Grid, index: int, options: ReadOptions) -> Column:
    column = grid.labels(index)
    return filled_down(column) if options.fill_down else column


def _spread(grid: Grid, options: ReadOptions) -> None:
    """Give each row its own labels, as a merged or filled one may stand in a row that goes."""
    if options.rows or grid.is_spread or not (options.fill_down or grid.sheet.marks.merged):
        return
    names = (part for name in options.labels for part in getattr(name, "parts", [name]))
    for index in [grid.find(name) for name in names if grid.has(name)]:
        merged = Column.of("", grid.merged_cells(index), grid.rows)
        grid.put(index, (filled_down(merged) if options.fill_down else merged).cells())
    grid.is_spread = True


def _set_aside(grid: Grid, indices: Iterable[int], reason: str) -> None:
    """Such a column is a label, and so is no response."""
    grid.ledger.assign("label", grid.numbers, sorted(indices), reason)
    grid.skipped |= set(indices)


def _meets(grid: Grid, condition: Condition, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that meet a condition, and those whose value is missing."""
    column = label_column(grid, grid.find(condition.column), options)
    present = levels_in(column, options)
    known, wanted = set(map(_key, present)), set(map(_key, condition.values))
    if absent := [value for value in condition.values if _key(value) not in known]:
        raise ValueError(
            f"no row has {condition.column} = {absent[0]!r}; its values are {listed(present, 30)}"
        )
    if not options.literal_labels:
        check_spellings(column, spelled_like(column, condition.values), condition.values)
    chosen = known - wanted if condition.is_negated else wanted
    keys = list(map(_key, column.texts))
    flags = np.array([(key in chosen, key not in known) for key in keys])[column.codes]
    return flags[:, 0], flags[:, 1]


def keep_where(grid: Grid, conditions: list[Condition], options: ReadOptions) -> Grid:
    """Return the rows that meet them all. A row whose value is missing meets no condition."""
    ledger, tested = grid.ledger, [_meets(grid, condition, options) for condition in conditions]
    kept = np.logical_and.reduce([meets for meets, _ in tested])
    undecided = np.logical_and.reduce([meets | is_missing for meets, is_missing in tested]) & ~kept
    wording = " and ".join(map(str, conditions))
    if not kept.any():
        raise ValueError(f"there is no row where {wording}")
    ledger.remarks.append(f"Used the {kept.sum():,} of {len(kept):,} rows where {wording}.")
    for condition, (_, is_missing) in zip(conditions, tested, strict=True):
        if rows := grid.rows[undecided & is_missing].tolist():
            ledger.assign("left out", rows, None, f"{condition.column} is missing")
            ledger.remarks.append(
                f"Left out {numbered('row', rows)}, where {condition.column} is missing."
            )
    ledger.assign("left out", grid.rows[~kept].tolist(), None, "not in the subset")
    indices = {grid.find(condition.column) for condition in conditions}
    _spread(grid, options)
    grid = grid.part(np.flatnonzero(kept).tolist(), ledger)
    if not (options.values or options.group) or options.is_wide or options.features:
        _set_aside(grid, indices - {grid.find(name) for name in options.headings}, "the subset")
    return grid


def add_crossings(grid: Grid, options: ReadOptions) -> None:
    """Give each role that names several columns one column, with their labels side by side."""
    parts: set[int] = set()
    for name in options.labels:
        if not isinstance(name, Crossed):
            continue
        indices, labels = list(map(grid.find, name.parts)), []
        grid.use(indices)
        for index in indices:
            column = label_column(grid, index, options)
            check_not_headings(column, options.literal_labels)
            crossed_by = read_labels(column, options.literal_labels, options.missing_codes)
            labels.append(
                Labels(np.asarray(crossed_by.codes, np.int64), list(crossed_by.categories), False)
            )
        crossed = crossed_labels(labels)
        grid.append(name, np.array([*crossed.names, ""], object)[crossed.codes].tolist())
        parts |= set(indices)
    alone = {grid.find(name) for name in options.wanted if grid.has(name)}
    _set_aside(grid, parts - alone, "crossed with another")


def split_by(grid: Grid, options: ReadOptions) -> tuple[dict[str, Callable[[], Grid]], int]:
    """Return a maker of each level's grid, and the number of rows that have no level."""
    column = label_column(grid, index := grid.find(options.by), options)
    read_labels(column, options.literal_labels, options.missing_codes)  # It refuses slips.
    if not (levels := levels_in(column, options)):
        raise ValueError(f"column {options.by!r} has no values")
    _spread(grid, options)
    places: dict[str | float, list[int]] = {_key(level): [] for level in levels}
    keys = list(map(_key, column.texts))
    for place, code in enumerate(column.codes.tolist()):
        places.get(keys[code], []).append(place)

    def grid_of(level: str) -> Grid:
        rows = places[_key(level)]
        part = grid.part(rows, grid.ledger.part(grid.rows[rows].tolist()))
        _set_aside(part, {index, *grid.skipped}, "the subset")
        part.ledger.remarks.append(
            f"Used the {len(rows):,} of {len(grid.rows):,} rows where {options.by} = {level}."
        )
        return part

    n_gone = len(grid.rows) - sum(map(len, places.values()))
    return {level: functools.partial(grid_of, level) for level in levels}, n_gone
