"""The ranks, scores and ties of one data set or of many at once."""

import itertools
from typing import NamedTuple

import numpy as np

from ..kernels.exact.ranks import rank_rows


class Ranked(NamedTuple):
    """Features × observations, each row in ascending order."""

    order: np.ndarray
    ends: np.ndarray  # of the runs of ties
    lengths: np.ndarray  # of each observation's run
    scores: np.ndarray  # twice the midrank's distance from the mean
    placed: np.ndarray  # These are the same scores, in the order of the observations.

    @classmethod
    def of(cls, values: np.ndarray) -> "Ranked":
        """Rank floats without NaN, or whole numbers."""
        if values.dtype == np.uint64:  # This keeps their order.
            values = (values ^ np.uint64(2**63)).view(np.int64)
        wide = np.float64 if values.dtype.kind == "f" else np.int64
        if values.dtype.itemsize > 8:
            values, wide = np.unique(values, return_inverse=True)[1].reshape(values.shape), np.int64
        return cls(*rank_rows(np.ascontiguousarray(values, wide)))

    def in_place(self, scores: np.ndarray) -> np.ndarray:
        """Rearrange it from ascending order to that of the observations."""
        if scores is self.scores:
            return self.placed
        placed = np.empty_like(scores)
        np.put_along_axis(placed, self.order, scores, 1)
        return placed

    def group_sums(self, scores: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.add.reduceat(self.in_place(scores), sizes.cumsum() - sizes, axis=1)

    def _runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where each observation's run starts and stops."""
        stops = (self.scores + self.lengths + self.order.shape[1]) // 2
        return stops - self.lengths, stops

    def averaged(self, untied: np.ndarray) -> np.ndarray:
        """Return each run's mean of the ranks' whole-number scores, less the mean of all."""
        (starts, stops), running = self._runs(), np.append(0, untied.cumsum())
        return (running[stops] - running[starts]) / self.lengths - running[-1] / len(untied)

    def doubled_jonckheere(self, sizes: np.ndarray) -> np.ndarray:
        """An observation counts those of lower groups: 2 if they are below it, 1 if tied."""
        groups, runs = np.repeat(np.arange(len(sizes)), sizes)[self.order], self._runs()
        total = np.zeros(len(groups), np.int64)
        for group in range(1, len(sizes)):
            lower = np.pad((groups < group).cumsum(1), [(0, 0), (1, 0)])
            for edges in runs:
                total += np.take_along_axis(lower, edges, 1).sum(1, where=groups == group)
        return total


def sparse_rank_sums(
    values: np.ndarray, groups: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the runs of ties, and each group's sum of `Ranked.scores`, among zeros."""
    distinct, which = np.unique(np.append(values, values.dtype.type(0)), return_inverse=True)
    n_zeros = sizes - np.bincount(groups, minlength=len(sizes))
    lengths = np.bincount(which[:-1], minlength=len(distinct))
    lengths[which[-1]] += n_zeros.sum()
    scores = 2 * lengths.cumsum() - lengths - sizes.sum()
    sums = n_zeros * scores[which[-1]]
    np.add.at(sums, groups, scores[which[:-1]])
    return lengths[lengths > 0], sums


def untied_arrangements(
    values: np.ndarray, groups: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the data sets that surely have no tie, and their arrangements.

    Each value's last bits give way to its group, so that a plain sort, which is several times
    quicker than `argsort`, arranges the groups. Values that differ only there count as tied.
    """
    mask = (1 << (counts.shape[1] - 1).bit_length()) - 1
    largest = np.finfo(float).max
    keys = values.astype(float).clip(-largest, largest)
    keys += 0.0  # Minus zero becomes zero.
    bits = keys.view(np.int64)
    bits &= ~mask
    bits |= groups
    first, is_untied = 0, np.ones(len(values), bool)
    for size, alike in itertools.groupby(counts.sum(1).tolist()):
        stretch = slice(first, first := first + size * len([*alike]))
        blocks = keys[:, stretch].reshape(len(keys), -1, size)
        blocks.sort()
        keys[:, stretch] = blocks.reshape(len(keys), -1)
        steps = blocks[..., 1:].view(np.uint64) ^ blocks[..., :-1].view(np.uint64)
        is_untied &= steps.min((1, 2), initial=mask + 1) > mask
    bits &= mask
    return is_untied, bits if is_untied.all() else bits[is_untied]
