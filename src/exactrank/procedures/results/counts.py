"""A table of counts in a report, with each group's percentages."""

from typing import Any

import numpy as np

from ...design.counts import Counts
from ...text import printable
from .groups import Group

MOST_SHOWN = 30, 12  # rows and columns


def with_share(count: int, total: int) -> str:
    """Write a count with its share, which prints as 0% or 100% only if it is so."""
    if not total:
        return "0"
    shown = f"{100 * count / total:.1f}"
    if 0 < count < total:
        shown = {"0.0": "<0.1", "100.0": ">99.9"}.get(shown, shown)
    return f"{count:,} ({shown}%)"


def describe_counts(data: Counts) -> list[Group]:
    return [
        Group(label, sum(cells), (), (), counts=tuple(cells))
        for label, cells in zip(data.labels, data.tables.sum(0).tolist(), strict=True)
    ]


def count_rows(data: Counts, corner: Any = "group") -> list[list[str]]:
    """Return the counts, summed over any strata."""
    table, (n_rows, n_columns) = data.tables.sum(0), MOST_SHOWN
    more = ["..."] if table.shape[1] > n_columns else []
    rows = [[printable(corner), *map(printable, (data.categories or ())[:n_columns]), *more, "n"]]
    for label, cells in zip(data.labels[:n_rows], table.tolist(), strict=False):
        shown = (with_share(count, sum(cells)) for count in cells[:n_columns])
        rows.append([printable(label), *shown, *more, f"{sum(cells):,}"])
    if len(table) > n_rows:
        rows.append([f"and {len(table) - n_rows} more", *[""] * (len(rows[0]) - 1)])
    return rows


def count_notes(data: Counts) -> list[str]:
    counts = data.counts.astype(float)
    if np.allclose(counts * counts.sum(), np.outer(counts.sum(1), counts.sum(0)), 1e-12, 0):
        return []
    return [
        "The groups have different shares of the strata, so their pooled percentages may mislead. "
        "The test and any odds ratio compare within strata."
    ]
