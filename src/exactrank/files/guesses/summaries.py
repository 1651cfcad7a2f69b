"""Rows or columns of means, deviations, counts and totals among the observations.

Some cells are a summary if they equal a statistic of others, and that is unlikely to be chance.
Two kinds of cell are tried: the last few of every series, and those that share a label.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..cells.text import Column
from ..formats.sheet import Cell
from .doubts import HINT, NOTED, REFUSED, SLIGHT, Doubt, skipping
from .matching import AGAINST, UNMARKED, Matches, likeliest, matches
from .words import STATISTICS, TELLING, statistics_named

# These bound the work: the lines at the end or of one label, the labels, and the series.
MAX_LINES, MAX_LABELS, MAX_SERIES = 12, 30, 100
IN_GROUPS = 0.4  # Labels are groups if this share of the lines have one that stands twice in a row.


class Finding(NamedTuple):
    cells: list[tuple[int, int]]  # Each is a line and a series. The first line comes first.
    kinds: list[str]
    cause: str
    chance: float
    is_matched: bool = True  # If not, only its label speaks for it.


@dataclass
class Lines:
    """The rows of a table, or its columns, any of which may be a summary."""

    noun: str
    places: np.ndarray  # These are their numbers in the sheet.
    values: np.ndarray  # The shape is lines × series.
    crossing: Sequence[int]  # The series have these numbers in the sheet.
    labels: Sequence[Column] = ()  # These name the lines.
    below_gaps: set[int] = field(default_factory=set)
    unused: Sequence[Column] = ()
    parts: Sequence[Column] = ()  # These labels part a lone series into groups or blocks.
    are_groups: bool = False  # Then a message calls them by their names.
    are_counts: bool = False  # Among counts, the only summaries are totals that are named so.

    def cells(self, lines: np.ndarray) -> list[tuple[int, int]]:
        at, series = np.nonzero(np.isfinite(self.values[lines]))
        return list(zip(lines[at].tolist(), series.tolist(), strict=True))


def _partitions(table: Lines) -> Iterator[list[tuple[np.ndarray, int]]]:
    """Return each way to part the values into series: each one's lines and column of `values`."""
    is_finite = np.isfinite(table.values[:, :MAX_SERIES])
    yield [(np.flatnonzero(flags), j) for j, flags in enumerate(is_finite.T) if flags.any()]
    for part in table.parts:
        codes = np.unique(part.codes[is_finite[:, 0]])[:MAX_SERIES]
        yield [(np.flatnonzero(is_finite[:, 0] & (part.codes == code)), 0) for code in codes]


def _as_records(table: Lines, lines: Sequence[int]) -> float:
    """Weigh against a summary in lines that fill the unused columns as all others do, and
    name no statistic there."""
    full = [column for column in table.unused if "" not in column.texts]
    texts = (column.texts[code] for column in full for code in column.codes[lines])
    return AGAINST**2 if full and not any(map(statistics_named, texts)) else 1


def _last_lines(table: Lines, series: list[tuple[np.ndarray, int]], n: int) -> Iterator[Finding]:
    """Yield the last n values of every series, as summaries of those before them."""
    gaps = sorted(table.below_gaps)
    passed = [np.searchsorted(gaps, table.places[lines], "right") for lines, _ in series]
    is_apart = all(
        len(chances) > n and chances[0] == chances[-n - 1] < chances[-n] for chances in passed
    )
    # One value is too often the sum or the mean of two, unless that is so in many columns.
    fewest = 2 if table.values.shape[1] > 3 else 3
    samples = [table.values[lines, j] for lines, j in series]
    first = [
        matches(sample[-n], sample[:-n]) if len(sample) >= n + fewest else {} for sample in samples
    ]
    chance, kind = likeliest(first, list(STATISTICS) if is_apart else UNMARKED)
    if chance >= 1:
        return
    matched, kinds = [at for at, name in enumerate(first) if kind in name], [kind]
    for offset in range(1 - n, 0):
        each = [matches(samples[at][offset], samples[at][:-n]) for at in matched]
        more, kind = likeliest(
            each, [statistic for statistic in STATISTICS if statistic not in kinds]
        )
        chance *= min(more, 1 if is_apart else AGAINST**2)
        kinds += filter(None, [kind])
    # Series that are copies of one another, as a design's variables are, count once.
    chance **= len({samples[at].tobytes() for at in matched}) / len(matched)
    cells = sorted((line, series[at][1]) for at in matched for line in series[at][0][-n:].tolist())
    if is_apart and len(matched) == len(series):
        chance *= HINT
    elif len(series) == 1:
        chance *= AGAINST
    chance *= _as_records(table, [line for line, _ in cells])
    yield Finding(cells, kinds, f"equals the {kinds[0]} of the values before it", chance)


def _trailing(table: Lines) -> list[Finding]:
    """Return the likeliest doubt about the last lines, if there is any."""
    counts = range(1, MAX_LINES + 1)
    tried = ((sets, n) for sets in _partitions(table) for n in counts)
    doubts = (doubt for sets, n in tried for doubt in _last_lines(table, sets, n))
    return sorted(doubts, key=lambda doubt: doubt.chance)[:1]


def _summed_sets(table: Lines, line: int, text: str, is_data: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the sets of lines that one with this label may sum up."""
    yield np.flatnonzero(is_data)
    yield (above := np.flatnonzero(is_data[:line]))
    yield above[above - np.arange(len(above)) == above[-1:] - len(above) + 1]  # the last stretch
    for part in table.parts:
        named = [code for code, name in enumerate(part.texts[:MAX_SERIES]) if name in text]
        for code in {*part.codes[[line, *above[-1:]]], *named}:
            yield np.flatnonzero(is_data & (part.codes == code))


def _cell_matches(
    table: Lines, cells: list[tuple[int, int]], text: str, is_data: np.ndarray, kinds: Sequence[str]
) -> Iterator[Matches]:
    """Yield each cell's best matches, up to the first that has none of these kinds.

    A value that is repeated is no further evidence.
    """
    distinct = {(table.values[cell], cell[1]): cell for cell in cells[:MAX_LINES]}
    for line, series in distinct.values():
        sets = _summed_sets(table, line, text, is_data)
        each = [matches(table.values[line, series], table.values[lines, series]) for lines in sets]
        best = {kind: min(fit.get(kind, math.inf) for fit in each) for kind in kinds}
        yield best
        if min(best.values()) == math.inf:
            return


def _labelled(table: Lines, column: Column, weight: float) -> Iterator[Finding]:
    """Yield the lines of each label that names a statistic, or that interrupts the groups.

    The chance of each is multiplied by `weight`. A telling word alone earns a note.
    """
    codes, named = column.codes, list(map(statistics_named, column.texts))
    # A label on a stretch of lines is a group's name. Summaries lie scattered.
    in_stretch = np.isin(np.arange(len(named)), codes[1:][np.diff(codes) == 0])
    is_named = np.array(list(map(bool, named)))
    is_part = any(column is part for part in table.parts)
    has_groups = is_part and in_stretch[codes].mean() > IN_GROUPS
    is_aside = ~in_stretch & (is_named | has_groups)
    suspects = [*np.flatnonzero(is_named), *np.flatnonzero(is_aside & ~is_named)][:MAX_LABELS]
    for code in suspects:
        text, lines = column.texts[code], np.flatnonzero(codes == code)
        kinds = named[code] or list(STATISTICS)
        cells, is_data = table.cells(lines), ~is_aside[codes] & (codes != code)
        chance, kind = likeliest([*_cell_matches(table, cells, text, is_data, kinds)], kinds)
        is_telling = TELLING.fullmatch(text) is not None
        is_last = is_named[codes[lines[-1] :]].all()
        if not is_named[code]:  # Any of the labels might have matched, and ties often do.
            chance *= len(suspects) * _as_records(table, lines.tolist())
            if kind not in (UNMARKED if len(lines) > 1 else ["mean"]):
                chance = max(chance, 1)
        elif is_aside[code] or kind == "total":
            chance *= HINT ** sum([is_telling, is_last])
        chance *= weight
        if is_telling and is_aside[code] and (has_groups or len(lines) == 1):
            chance = min(chance, SLIGHT)
        if cells and (chance < math.inf or (is_last and is_aside[code])):
            cause = f"is labelled {text!r}" + (f" and holds the {kind} of others" if kind else "")
            yield Finding(cells, [kind or kinds[0]], cause, chance, bool(kind))


def _doubt(table: Lines, findings: list[Finding]) -> Doubt:
    """Make one doubt of all the findings, whose remedy leaves out lines that hold nothing else."""
    cells = sorted({cell for finding in findings for cell in finding.cells})
    lines, first, noun = np.unique([line for line, _ in cells]), findings[0], table.noun
    remedy = skipping(noun, table.places[lines].tolist())
    if len(cells) < len(table.cells(lines)):
        pairs = ((int(table.places[line]), table.crossing[series]) for line, series in cells)
        ordered = (pair if noun == "row" else pair[::-1] for pair in pairs)
        remedy = skipping("cell", [str(Cell(row, column - 1)) for row, column in ordered])
    line = first.cells[0][0]
    kinds = " or ".join(dict.fromkeys(kind for finding in findings for kind in finding.kinds))
    claim = f"{noun} {table.places[line]} looks like a {kinds} {noun}"
    if table.are_groups:
        claim = f"{noun} {table.labels[0].cells()[line]!r} looks like totals or another summary"
    return Doubt(
        f"{claim}, as it {first.cause}", remedy, min(finding.chance for finding in findings)
    )


def doubts(table: Lines) -> Iterator[Doubt]:
    """Yield one about the lines that may be summaries, and one about those below the only gap."""
    raised = [doubt for column in table.labels for doubt in _labelled(table, column, 1)]
    raised += [doubt for column in table.unused for doubt in _labelled(table, column, AGAINST**2)]
    if table.are_counts:
        raised = [doubt for doubt in raised if doubt.kinds == ["total"]]
    elif all(doubt.chance >= REFUSED for doubt in raised):
        raised += _trailing(table)
    raised.sort(key=lambda doubt: (doubt.chance >= REFUSED, doubt.chance >= NOTED, doubt.cells[0]))
    if first := next(iter(raised), None):
        # With the first goes any other match, and any name below it, as SD goes with the means.
        others = [
            doubt for doubt in raised[1:] if doubt.is_matched or doubt.cells[0] > first.cells[0]
        ]
        yield _doubt(table, [first, *others] if first.chance < REFUSED else [first])
    apart = table.places[table.places >= min(table.below_gaps, default=math.inf)].tolist()
    if len(table.below_gaps) == 1 and 2 * len(apart) <= len(table.places):
        claim = f"what follows the empty row, from row {apart[0]} on, may be no part of the table"
        yield Doubt(claim, skipping("row", apart), SLIGHT)


def doubts_about_features(names: dict[int, str]) -> Iterator[Doubt]:
    """Doubt a matrix's rows. One feature may well be the sum of others, so none is refused."""
    if rows := [number for number, name in names.items() if TELLING.fullmatch(name)]:
        claim = f"row {rows[0]} is labelled {names[rows[0]]!r}, and may be a summary"
        yield Doubt(claim, skipping("row", rows), SLIGHT, "a feature")
