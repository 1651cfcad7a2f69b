"""Replicates that stand side by side under one heading, as in a grouped table of Prism."""

import itertools
import warnings
from collections import Counter

import numpy as np

from ...remedies import Option, options
from ...text import listed
from ..cells.text import Column, clean
from ..guesses.doubts import SURE, Doubt, LayoutError
from ..guesses.words import are_replicates
from .columns import Columns, Responses
from .grid import Grid

MEAN_DIGITS = 13  # A mean keeps this many digits, so that equal means are tied.


def _spanning(grid: Grid, indices: list[int]) -> dict[int, str]:
    """Return each heading: its upper name over numbered ones, or else the last before it."""
    parts = grid.header.parts
    if len(parts) > max(indices):
        under = itertools.groupby((parts[index] for index in indices), lambda pair: pair[0])
        lower = [[name for _, name in pairs] for _, pairs in under]
        in_turn = are_replicates(list(itertools.chain(*lower)))
        if in_turn or all(map(are_replicates, lower)):
            return {index: parts[index][0] for index in indices}
    spans: dict[int, str] = {}
    for index in indices:
        spans[index] = grid.names[index] or spans.get(index - 1, "")
    return spans


def headings(columns: Columns, chosen: list[int], indices: list[int]) -> dict[int, str]:
    """Return the heading of each chosen column and of its subcolumns, if there are any."""
    grid, how = columns.grid, columns.options.replicates
    spans = _spanning(grid, indices if columns.options.values else chosen)
    if columns.options.values:
        wanted = {spans.get(index) for index in chosen}
        spans = {
            i: name
            for i, name in spans.items()
            if name in wanted and (i in chosen or not grid.names[i])
        }
    widths = Counter(spans.values())
    # One unnamed column at the end is more likely something beside the table.
    n_wide = sum(width > 1 for width in widths.values())
    if "" in widths or len(widths) < 2 or n_wide < 2 - bool(how):
        return {}
    first = [clean("".join(grid.body[0][index : index + 1])) for index in spans]
    counting = [str(n + 1) for width in widths.values() for n in range(width)]
    if first == counting:
        claim = f"row {grid.numbers[0]} seems to number the replicates under {listed(widths)}"
        remedy = options(skip_rows=grid.numbers[:1], replicates=how or "mean")
        columns.settle([Doubt(claim, remedy, SURE)])
    if how is None:
        raise LayoutError(
            f"the headings {listed(widths)} stand over several columns each; if a row's values "
            f"repeat one measurement, give {Option('replicates', 'mean')}, and if each is a "
            f"subject of its own, give {Option('replicates', 'pool')}"
        )
    return spans


def joined(
    columns: Columns, spans: dict[int, str], groups: list[Column], responses: Responses
) -> tuple[list[Column], Responses]:
    """Return the subcolumns under the names of their headings, or each heading's means."""
    groups = [group._replace(name=name) for group, name in zip(groups, spans.values(), strict=True)]
    if columns.options.replicates == "pool":
        columns.notes.append("Took every value under a heading as an observation of its own.")
        return groups, responses
    if responses.levels or responses.limits or responses.censored:
        raise ValueError("categories and censored values have no mean; pool the replicates")
    columns.notes.append("Took each row's mean under a heading as one observation.")
    table, names = np.array(responses.arrays, float), np.array(list(spans.values()))
    firsts = {group.name: group for group in groups}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # An empty row has no mean.
        means = [np.nanmean(table[names == name], axis=0) for name in firsts]
    arrays = [np.array([float(f"{x:.{MEAN_DIGITS}g}") for x in mean]) for mean in means]
    return list(firsts.values()), responses._replace(arrays=arrays)
