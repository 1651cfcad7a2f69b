"""The sampler of any statistic: it shuffles whole arrangements, and asks the model for each."""

from collections.abc import Iterator

import numpy as np

from ...design.cells import first_arrangement
from ...kernels.sampling.shuffle import arrangements
from ...statistics.base import Model
from ..exact.arrangements import CELLS_AT_ONCE
from .tallied import TallySampler

LONGEST_STREAM = 1000  # So few draws are never made in vain, however slow the statistic is.


class Shuffles:
    """An endless sequence of random arrangements of a design, in numbered streams."""

    def __init__(self, counts: np.ndarray):
        self.groups = first_arrangement(counts).astype(np.int32)
        self.block_starts = np.append(0, np.cumsum(counts.sum(1))).astype(np.int64)
        self.stream_length = min(LONGEST_STREAM, 1 + CELLS_AT_ONCE // len(self.groups))

    def stream(self, key: np.ndarray, number: int) -> np.ndarray:
        return arrangements(self.groups, self.block_starts, key, number, self.stream_length)

    def batches(self, n: int, seed: int) -> Iterator[np.ndarray]:
        """Yield the first n arrangements of the sequence that a seed names."""
        key = np.random.SeedSequence(seed).generate_state(2, np.uint64)
        for number, first in enumerate(range(0, n, self.stream_length)):
            yield self.stream(key, number)[: n - first]


class ShuffleSampler(TallySampler):
    """Its tallies are the arrangements themselves."""

    def __init__(self, model: Model):
        self.shuffles = Shuffles(model.counts)
        self.stream_length = self.shuffles.stream_length
        self.reduce, self.coordinates_of = model.statistic, model.coordinates

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        return self.shuffles.stream(key, stream)
