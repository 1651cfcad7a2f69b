"""Categorical data, which are held as tables and never as a row for each subject."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..stored import cached
from .cells import check_size
from .observations import Observations

MAX_TOTAL = 2**31 - 1  # The kernels hold a count in 32 bits.


@dataclass(frozen=True, eq=False)
class Counts(Observations):
    """`values`, `groups` and `blocks` have an entry for each cell that is not empty."""

    tables: np.ndarray = field(kw_only=True)  # strata × groups × categories

    @classmethod
    def of_tables(
        cls, tables: np.ndarray, labels: Any = None, categories: Any = None, **described: Any
    ) -> "Counts":
        blocks, values, groups = tables.transpose(0, 2, 1).nonzero()
        strata, rows, columns = (tuple(range(1, n + 1)) for n in tables.shape)
        return cls(
            values[:, None],
            groups,
            blocks,
            tables.sum(2),
            rows if labels is None else tuple(labels),
            categories=columns if categories is None else tuple(categories),
            tables=tables,
            **{"block_labels": strata, **described},
        )

    @cached
    def runs(self) -> np.ndarray:
        totals = self.tables.sum(1)
        return totals[totals > 0]

    @cached
    def by_runs(self) -> np.ndarray:
        """The table as a model reads it: runs × groups."""
        return self.tables.transpose(0, 2, 1)[self.tables.sum(1) > 0]

    def of_groups(self, chosen: Sequence[int]) -> "Counts":
        labels = [self.labels[group] for group in chosen]
        return Counts.of_tables(self.tables[:, list(chosen)], labels, self.categories)

    def expanded(self) -> Observations:
        """Return the data with a row for each subject, whose value is the place of its category."""
        check_size(int(self.tables.sum()), *self.counts.shape)
        repeats = self.tables[self.blocks, self.groups, self.values[:, 0]]
        rows = (column.repeat(repeats, 0) for column in (self.values, self.groups, self.blocks))
        values, groups, blocks = rows
        return Observations(values, groups, blocks, self.counts, self.labels, self.block_labels)


def central_table(counts: np.ndarray, runs: np.ndarray) -> np.ndarray:
    """Return runs × groups, near the expected counts in every block."""
    rows, blocks, open_ = [], iter(counts), 0 * counts[0]
    for length in runs.tolist():
        open_ = open_ if open_.any() else next(blocks)
        rows.append(np.diff((open_.cumsum() * length + open_.sum() // 2) // open_.sum(), prepend=0))
        open_ = open_ - rows[-1]
    return np.array(rows)
