"""The ranks, scores and ties of many features at once."""

from typing import NamedTuple

import numpy as np


class Ranked(NamedTuple):
    """Features × observations, each row in ascending order."""

    order: np.ndarray
    ends: np.ndarray  # of the runs of ties
    lengths: np.ndarray  # of each observation's run
    scores: np.ndarray  # twice the midrank's distance from the mean

    @classmethod
    def of(cls, values: np.ndarray) -> "Ranked":
        order, n = np.argsort(values, axis=1), values.shape[1]
        ordered, ends = np.take_along_axis(values, order, 1), np.ones(values.shape, bool)
        ends[:, :-1] = ordered[:, 1:] != ordered[:, :-1]
        stops = np.flatnonzero(ends) + 1
        lengths = np.diff(stops, prepend=0)
        scores = 2 * ((stops - 1) % n + 1) - lengths - n
        return cls(
            order, ends, *(np.repeat(x, lengths).reshape(values.shape) for x in (lengths, scores))
        )

    def in_place(self, scores: np.ndarray) -> np.ndarray:
        """From ascending order to that of the observations."""
        placed = np.empty_like(scores)
        np.put_along_axis(placed, self.order, scores, 1)
        return placed

    def group_sums(self, scores: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.add.reduceat(self.in_place(scores), np.cumsum(sizes) - sizes, axis=1)

    def _runs(self) -> tuple[np.ndarray, np.ndarray]:
        """Where each observation's run starts and stops."""
        stops = (self.scores + self.lengths + self.order.shape[1]) // 2
        return stops - self.lengths, stops

    def averaged(self, untied: np.ndarray) -> np.ndarray:
        """Each run's mean of the ranks' whole-number scores, less the mean of all."""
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
