"""The rows that meet conditions such as sex=F, or site!=A,B."""

import csv
import re
from typing import NamedTuple

import numpy as np

from ...text import listed
from ..cells.categories import MISSING_LABELS, filled_down
from ..cells.text import NUMERIC, Column, clean
from ..options import ReadOptions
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

    @staticmethod
    def text_for(column: str, value: str) -> str:
        return '{}="{}"'.format(column, value.replace('"', '""'))

    def __str__(self) -> str:
        return f"{self.column} {'is not' if self.is_negated else '='} {' or '.join(self.values)}"


def _key(text: str) -> str | float:
    """1 and 1.0 are one value."""
    return float(text) if NUMERIC.fullmatch(text) and len(text) < 16 else text


def levels_in(column: Column, options: ReadOptions) -> list[str]:
    """As they are first written. Numbers ascend."""
    absent = {""} if options.literal_labels else MISSING_LABELS
    known = (x for x in column.texts if x not in absent and x not in options.missing_codes)
    found = {_key(text): text for text in reversed(list(known))}
    order = dict.fromkeys(key for text in column.texts if (key := _key(text)) in found)
    is_numeric = all(isinstance(key, float) for key in order)
    return [found[key] for key in (sorted(order) if is_numeric else order)]


def label_column(grid: Grid, index: int, options: ReadOptions) -> Column:
    column = grid.labels(index)
    return filled_down(column) if options.fill_down else column


def keep_where(grid: Grid, conditions: list[Condition], options: ReadOptions) -> None:
    """A row whose value is missing meets no condition."""
    ledger, kept = grid.ledger, np.ones(len(grid.rows), bool)
    indices = [grid.find(one.column) for one in conditions]
    for one, index in zip(conditions, indices, strict=True):
        present = levels_in(column := label_column(grid, index, options), options)
        known, wanted = set(map(_key, present)), set(map(_key, one.values))
        if absent := [value for value in one.values if _key(value) not in known]:
            raise ValueError(
                f"no row has {one.column} = {absent[0]!r}; its values are {listed(present, 30)}"
            )
        chosen = known - wanted if one.is_negated else wanted
        kept &= np.array([_key(text) in chosen for text in column.texts])[column.codes]
    wording = " and ".join(map(str, conditions))
    if not kept.any():
        raise ValueError(f"there is no row where {wording}")
    ledger.assign("left out", grid.rows[~kept].tolist(), None, "not in the subset")
    ledger.remarks.append(f"Used the {kept.sum():,} of {len(kept):,} rows where {wording}.")
    # A label that is merged or filled down may stand in a row that goes, so each row gets its own.
    is_spread = options.fill_down or grid.sheet.marks.merged
    for index in map(grid.find, options.labels if is_spread and not options.rows else ()):
        own = Column.of("", grid.merged_cells(index), grid.rows)
        rows = zip(grid.body, (filled_down(own) if options.fill_down else own).cells(), strict=True)
        grid.body = [
            (*(*row, *[""] * index)[:index], text, *row[index + 1 :]) for row, text in rows
        ]
    grid.body = [row for row, stays in zip(grid.body, kept.tolist(), strict=True) if stays]
    grid.rows = grid.rows[kept]
    grid.numbers, grid.below_gaps = grid.rows.tolist(), set()
    if not options.wanted or options.is_wide or options.features:  # Such a column is no response.
        spare = set(indices) - {grid.find(name) for name in options.wanted}
        ledger.assign("label", grid.numbers, sorted(spare), "the subset")
        grid.skipped |= spare
