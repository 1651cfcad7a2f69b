"""What the samplers of large designs share: they give whole-number tallies, a stream at a time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...statistics.tallied import Tallied

CACHE_LINE = 64


class Offer(NamedTuple):
    seconds: float  # estimated, for one draw
    build: Callable[[], Any]  # a sampler


def aligned(shape: tuple[int, ...], dtype: type, make: Any = np.zeros) -> np.ndarray:
    """Return an array that starts on a cache line. A vector across two takes twice as long."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = make(size + CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)


class TallySampler:
    stream_length: int
    reduce: Callable[[np.ndarray], np.ndarray]  # from tallies to statistics
    coordinates_of: Callable[[np.ndarray], np.ndarray]

    def __init__(self, model: Tallied):
        self.reduce, self.coordinates_of = model.of_tallies, model.coordinates_of

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        """Return the score sums or the path's tallies of each draw of the stream."""
        raise NotImplementedError

    def draw(
        self,
        isa: int,
        key: np.ndarray,
        first: int,
        stop: int,
        low: float,
        high: float,
        values: np.ndarray | None = None,
        coordinates: np.ndarray | None = None,
        base: int = 0,
    ) -> tuple[int, int]:
        """Draw as the kernel's `Sampler.draw` does."""
        at_least = above = 0
        for start in range(first, stop, self.stream_length):
            # Whole streams, since a matrix product may round differently at another size.
            tallies = self.tallies(isa, key, start // self.stream_length)
            drawn = self.reduce(tallies)[: stop - start]
            if values is not None:
                values[start : start + len(drawn)] = drawn
            if coordinates is not None:
                at = slice(start - base, start - base + len(drawn))
                coordinates[:, at] = self.coordinates_of(tallies)[: len(drawn)].T
            at_least += int((drawn >= low).sum())
            above += int((drawn > high).sum())
        return at_least, above
