"""Rows and columns that the others explain: a sum, a share, a difference or a ratio.

The numbers decide. Each relation has the chance that clean data would satisfy it, to the digits
that are shown, and a fitting name only strengthens that.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..cells.text import Column
from . import words
from .doubts import HINT, Doubt, skipping
from .matching import last_place

MOST_LINES = 12  # With more, the relations are too many to try, or to mean anything.
MOST_PARTS = 7  # A share's whole is sought among the sums of up to so many columns.
ROWS_TRIED = 30


def _chance_of_sum(totals: np.ndarray) -> float:
    """Return about how often counts of this size would each hit one given value."""
    return float(np.prod(1 / (1.0 + totals)))


def sums(lines: np.ndarray, names: Sequence[str]) -> Iterator[tuple[int, float]]:
    """Yield the rows that add up all the others, or a stretch just above, with their chances."""
    for at in range(len(lines)) if len(lines) > 2 else ():
        running = lines[:at][::-1].cumsum(0)[1:]
        if (running == lines[at]).all(1).any() or (2 * lines[at] == lines.sum(0)).all():
            is_end = at in (0, len(lines) - 1)
            chance = _chance_of_sum(lines[at]) * (2 if is_end else len(lines) ** 2)
            yield at, chance * (HINT if "total" in words.statistics_named(names[at]) else 1)


def _step(values: np.ndarray) -> float:
    return min(map(last_place, values[:ROWS_TRIED].tolist()))


def _wholes(table: np.ndarray, part: int, others: Sequence[int]) -> Iterator[np.ndarray]:
    """Yield what a column may be a share of: its total, another column, or a sum with others."""
    yield np.full(len(table), table[:, part].sum())
    yield from (table[:, other] for other in others)
    sizes = range(1, len(others) + 1) if len(others) <= MOST_PARTS else [len(others)]
    for size in sizes:
        for chosen in itertools.combinations(others, size):
            yield table[:, [part, *chosen]].sum(1)


@np.errstate(divide="ignore", invalid="ignore")
def shares(table: np.ndarray, names: Sequence[str]) -> list[tuple[int, int, float]]:
    """Return each column that is another's share, with that other column and the chance."""
    doubts, n_columns = [], table.shape[1]
    counted = [at for at in range(n_columns) if (table[:, at] % 1 == 0).all()]
    for at in range(n_columns) if n_columns <= MOST_LINES else ():
        values, step = table[:, at], _step(table[:, at])
        parts = [column for column in counted if column != at]
        scale = 1 if step < 1 >= values.max() else 100
        tried = [
            (part, scale * table[:, part] / whole)
            for part in parts
            for whole in _wholes(table, part, [column for column in parts if column != part])
        ]
        fitting = [part for part, share in tried if (abs(share - values) <= step / 2 + 1e-9).all()]
        if fitting:
            # The ends of the scale come from empty cells, which are common, so they prove little.
            n_telling = len({x for x in values.tolist() if 0 < x < scale})
            chance = len(tried) * (2 * step / scale) ** n_telling
            doubts.append(
                (at, fitting[0], chance * (HINT**2 if words.PERCENT.fullmatch(names[at]) else 1))
            )
    return doubts


@np.errstate(all="ignore")
def _changes(a: np.ndarray, b: np.ndarray) -> list[tuple[str, np.ndarray]]:
    relations = [("difference", a - b), ("ratio", a / b), ("ratio", 100 * a / b)]
    return relations + [("relative change", scale * (a - b) / b) for scale in (1, 100, -100)]


def doubts_about_changes(
    noun: str, places: Sequence[int], names: Sequence[str], table: np.ndarray
) -> Iterator[Doubt]:
    """Yield one for a column of `table` that is the difference or the ratio of two others."""
    rows = np.unique(table[np.isfinite(table).all(1)][:ROWS_TRIED], axis=0)
    if len(rows) < 3 or not 3 <= (k := table.shape[1]) <= MOST_LINES:
        return
    doubts = []
    for at, first, second in itertools.permutations(range(k), 3):
        values = rows[:, at]
        for kind, derived in _changes(rows[:, first], rows[:, second]):
            gap = abs(derived - values).max()
            if gap <= 0.5 and gap <= (step := _step(values)) / 2 + 1e-9:
                # Where the column repeats a value, one coincidence may serve several rows.
                chance = min(1, 3 * step / (np.ptp(values) + step)) ** (len(set(values)) - 1)
                is_named = bool(words.CHANGE.fullmatch(names[at]))
                chance *= math.perm(k, 3) * (HINT if is_named else 1)
                what = f"the {kind} of {names[first]!r} and {names[second]!r}"
                doubts.append((not is_named, -at, chance, what))
    # Each of three such columns follows from the others. The named or last one is meant.
    if doubts:
        _, at, _, relation = min(doubts)
        remedy = skipping(noun, [names[-at] if noun == "column" else places[-at]])
        yield Doubt(
            f"{noun} {names[-at]!r} is {relation}",
            remedy,
            min(doubt[2] for doubt in doubts),
            "a group",
        )


def doubts_about_subtotals(labels: Sequence[Column], counts: np.ndarray) -> Iterator[Doubt]:
    """Yield one for a label whose rows add up the others that agree in all the other columns."""
    for column in labels:
        if not 2 < len(column.texts) <= MOST_LINES:
            continue
        others = [other.codes for other in labels if other is not column]
        cells = np.unique([0 * column.codes, *others], axis=1, return_inverse=True)[1].ravel()
        table = np.zeros((len(column.texts), cells.max() + 1))
        np.add.at(table, (column.codes, cells), counts)
        for code, text in enumerate(column.texts):
            used = table[:, table[code] > 0]
            if used.size and (2 * used[code] == used.sum(0)).all() and (used > 0).sum(0).max() > 2:
                is_named = not text or "total" in words.statistics_named(text)
                chance = len(labels) * len(table) * _chance_of_sum(used[code])
                chance *= HINT if is_named else 1
                rows = column.places[column.codes == code].tolist()
                claim = f"row {rows[0]}, whose {column.name} is {text!r}, holds the total of others"
                yield Doubt(claim, skipping("row", rows), chance)
