"""A weighted sum of two-sample score statistics, each on the ranks within its own pair of groups.

Preston and Ryan (1995), section 2.4. The term of the pair (i, j) is the sum of the later group's
scores less its mean, so it has mean 0 whichever values the pair holds. With median scores it is
their M_ij − n_i / 2.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..contrasts import group_contrast
from ..forms import EPSILON, Shape
from ..limits import Limit
from ..tables.base import TableModel


@dataclass(frozen=True, eq=False)
class PairScores(TableModel):
    counts: np.ndarray
    runs: np.ndarray
    pairs: np.ndarray
    weights: np.ndarray  # They are b_ij, which each pair's size multiplies.
    # For each pair, the running sums of its centred scores, from 0.
    running: tuple[np.ndarray, ...]
    limit: Limit
    sd: float
    shape: int = int(Shape.SIGNED)

    centre = 0.0

    @property
    def known_variance(self) -> float | None:
        return None if self.sd else 0.0

    @property
    def passes(self) -> float:
        return 2.0 * self.counts.shape[1] + 5 * len(self.pairs)

    @property
    def noise(self) -> float:
        """Each run's mean score is a difference of two running sums."""
        sizes = np.array([len(sums) ** 2 * abs(sums).max() for sums in self.running])
        return 2 * EPSILON * float(abs(self.weights) @ sizes)

    def group_coefficients(self) -> np.ndarray:
        return -group_contrast(self.counts[0].astype(float), self.pairs, self.weights)

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        after, total = tables.cumsum(-2), np.zeros(tables.shape[:-2])
        for (i, j), weight, running in zip(self.pairs, self.weights, self.running, strict=True):
            ends, lengths = after[..., i] + after[..., j], tables[..., i] + tables[..., j]
            means = (running[ends] - running[ends - lengths]) / np.maximum(lengths, 1)
            total += weight * (len(running) - 1) * (tables[..., j] * means).sum(-1)
        return total if self.shape == Shape.SIGNED else abs(total)

    def negated(self) -> "PairScores":
        return replace(self, weights=-self.weights)

    def folded(self) -> "PairScores":
        return replace(self, shape=int(Shape.LARGEST))
