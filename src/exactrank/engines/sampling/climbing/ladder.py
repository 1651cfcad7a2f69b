"""What a pilot population hands on: the fixed steps by which later ones climb to a tail."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ....stored import cached
from ....system.runtime import Runtime

N_POPULATIONS = 16  # So many independent ones give an estimate and its interval.


@dataclass(kw_only=True)
class Climb:
    """What a population needs to know of a statistic."""

    counts: np.ndarray
    greatest: float = math.inf  # This is the statistic's, where that is known.
    jitter: float = 0.0  # Noise of this size orders the members whose statistics are equal.

    @property
    def calls_back(self) -> bool:
        return False

    @cached
    def n_observations(self) -> int:
        return int(self.counts.sum())

    @cached
    def commonest(self) -> int:
        return int(self.counts.sum(0).argmax())

    @cached
    def n_movers(self) -> int:
        """About how many swaps it takes to reach an unrelated arrangement."""
        return int(self.counts.sum() - self.counts[:, self.commonest].sum())

    @property
    def longest_span(self) -> float:
        return float(self.counts.sum(1).max() / 2)

    @property
    def member_bytes(self) -> int:
        raise NotImplementedError

    def seconds(self, n_swaps: int) -> float:
        """Estimate the time for one member at one level."""
        raise NotImplementedError

    def first_seconds(self) -> float:
        """Estimate the time to draw one member."""
        return self.seconds(1)

    def population(self, size: int, seed: int, run: Runtime) -> Any:
        """It has `values`, `keys`, `select` and `mix`, as in kernels/sampling/multilevel.pyx."""
        raise NotImplementedError


@dataclass
class Ladder:
    """For one side of a statistic. Heights are on the scale of the kernel's statistic."""

    layout: Climb
    seconds: float  # for one member to climb it
    ceiling: float  # past it the pilot ran out of time, so the tail there is only an upper bound
    smallest_population: ClassVar[int]

    def depths(self, heights: np.ndarray) -> np.ndarray:
        """Return about how many times the tail halves on the way to each."""
        raise NotImplementedError

    def variances(self, heights: np.ndarray) -> np.ndarray:
        """Return about the relative variance of each estimate, times the number of members."""
        raise NotImplementedError

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        """Return the logarithm of one population's unbiased estimate of each tail.

        Heights ascend.
        """
        raise NotImplementedError
