"""What a pilot population hands on: the fixed steps by which later ones climb to a tail."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...runtime import Runtime
from .chain_layout import ChainLayout


@dataclass
class Ladder:
    """For one side of a statistic. Heights are on the scale of the kernel's statistic."""

    layout: ChainLayout
    seconds: float  # for one member to climb it
    ceiling: float  # past it the pilot ran out of time, so the tail there is only an upper bound
    smallest_population: ClassVar[int]

    def depths(self, heights: np.ndarray) -> np.ndarray:
        """About how many times the tail halves on the way to each."""
        raise NotImplementedError

    def variances(self, heights: np.ndarray) -> np.ndarray:
        """About the relative variance of each estimate, times the number of members."""
        raise NotImplementedError

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        """The logarithm of one population's unbiased estimate of each tail. Heights ascend."""
        raise NotImplementedError
