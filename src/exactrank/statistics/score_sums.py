"""The scores of a design's observations, and their sums by group."""

from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..design.cells import across, by_block
from ..design.decimals import whole_product
from ..design.observations import run_lengths
from ..kernels.exact.ranks import group_sums
from ..stored import Stored, added, cached

MAX_KINDS = 3000  # The engines plan each kind of block in Python, at up to a millisecond.
MAX_KINDS_OF_PAIR = 64  # More kinds of pair are quicker as sign flips.


class BlockKind(NamedTuple):
    """Blocks that are alike in their cells and in their first column of scores."""

    cells: np.ndarray
    scores: np.ndarray  # ascending from 0
    repeats: int


@dataclass(frozen=True, eq=False)
class Scores(Stored):
    """A design and its scores, block after block."""

    counts: np.ndarray  # blocks × groups
    values: np.ndarray  # N × p integers, each block's mean near 0
    rational: bool
    # What 1 in each column is worth on the scale of the scores' definition, if that is known.
    units: tuple[float, ...] | None = added(None, changes_law=False)
    # The mean of all scores on that scale, where it is known.
    means: tuple[float, ...] | None = added(None, changes_law=False)
    # The one column in Python's integers, if doubles blur it. See `scores.of_whole`.
    unrounded: np.ndarray | None = added(None, changes_law=False)

    @property
    def is_blurred(self) -> bool:
        return self.unrounded is not None

    @cached
    def sizes(self) -> np.ndarray:
        return across(np.add, self.counts)

    @cached
    def starts(self) -> np.ndarray:
        return self.sizes.cumsum() - self.sizes

    @cached
    def totals(self) -> np.ndarray:
        return by_block(np.add, self.values, self.sizes)

    @cached
    def mean(self) -> np.ndarray:
        """The k × p null mean of the sums."""
        return self.counts.T @ (self.totals / self.sizes[:, None])

    @cached
    def varies(self) -> np.ndarray:
        """Whether each block has two treatments and two different rows, and so any information."""
        spread = by_block(np.maximum, self.values, self.sizes) > self.least
        return across(np.logical_or, spread) & (across(np.maximum, self.counts) < self.sizes)

    @cached
    def is_uniform(self) -> bool:
        """Whether all blocks have the same cells."""
        return bool((self.counts == self.counts[0]).all())

    def exact_mean(self) -> np.ndarray:
        mean = np.full((self.counts.shape[1], self.values.shape[1]), Fraction(0))
        for size in np.flatnonzero(np.bincount(self.sizes)).tolist():
            chosen = (self.sizes == size) & across(np.logical_or, self.totals != 0)
            products = whole_product(self.counts[chosen].T, self.totals[chosen])
            mean = mean + products * Fraction(1, size)
        return mean

    @cached
    def runs(self) -> np.ndarray:
        """The lengths of the runs of equal rows, never across blocks."""
        opens = np.append(True, (self.values[1:] != self.values[:-1]).any(1))
        opens[self.starts] = True
        return run_lengths(opens)

    @cached
    def lowest(self) -> np.ndarray:
        """Each block's least score in the first column."""
        return self.least[:, 0]

    @cached
    def least(self) -> np.ndarray:
        """Each block's least score in every column."""
        return by_block(np.minimum, self.values, self.sizes)

    @cached
    def kinds(self) -> list[BlockKind] | None:
        """The distinct blocks, or None if there are too many to handle one by one."""
        if self.counts.shape[1] == 2 and (self.counts == 1).all():
            gaps = abs(self.values[::2, 0] - self.values[1::2, 0])
            steps, firsts, counts = np.unique(gaps, return_index=True, return_counts=True)
            if len(steps) > MAX_KINDS_OF_PAIR:
                return None
            pairs = zip(steps[firsts.argsort()], counts[firsts.argsort()].tolist(), strict=True)
            return [BlockKind(self.counts[0], np.array([0, step]), n) for step, n in pairs]
        repeats, k = Counter[bytes](), self.counts.shape[1]
        for size in np.unique(self.sizes).tolist():
            alike = np.flatnonzero(self.sizes == size)
            for chosen in np.array_split(alike, 1 + len(alike) // (4 * MAX_KINDS)):
                blocks = np.sort(self.values[self.starts[chosen, None] + np.arange(size), 0])
                keys = np.hstack([self.counts[chosen], blocks - blocks[:, :1]])
                keys = np.ascontiguousarray(keys, np.int64)
                repeats.update(keys.view(f"V{keys[0].nbytes}").ravel().tolist())
                if len(repeats) > MAX_KINDS:
                    return None
        rows = (np.frombuffer(row, np.int64) for row in repeats)
        return [
            BlockKind(row[:k], row[k:], n) for row, n in zip(rows, repeats.values(), strict=True)
        ]

    def informative(self) -> "Scores":
        return self if self.varies.all() else self._of_varying_blocks

    @cached
    def _of_varying_blocks(self) -> "Scores":
        kept = np.repeat(self.varies, self.sizes)
        unrounded = None if self.unrounded is None else self.unrounded[kept]
        counts = self.counts[self.varies]
        return replace(self, counts=counts, values=self.values[kept], unrounded=unrounded)

    def sums(self, groups: np.ndarray) -> np.ndarray:
        """Return the k × p sums for one assignment of rows to groups, or for a batch of them."""
        k, p = self.counts.shape[1], self.values.shape[1]
        batch = np.ascontiguousarray(groups.reshape(-1, groups.shape[-1]), np.int64)
        sums = group_sums(batch, np.ascontiguousarray(self.values, np.int64), k)
        return sums.reshape(*groups.shape[:-1], k, p)
