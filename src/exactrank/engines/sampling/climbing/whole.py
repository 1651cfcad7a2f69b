"""The climb of any statistic: members are whole arrangements, and the model is asked for each."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....statistics.base import Model
from ....system.runtime import Runtime
from ...exact.arrangements import seconds_each
from ..shuffles import Shuffles
from .ladder import Climb
from .members import Members

STEP_SECONDS = 5e-7  # A member's share of the Python around one swap.


@dataclass(kw_only=True)
class WholeClimb(Climb):
    model: Model
    sign: int
    origin: float = 0.0  # A height is the sign times the statistic's distance from this.

    @property
    def calls_back(self) -> bool:
        return self.model.calls_back

    @property
    def member_bytes(self) -> int:
        return 40 * self.n_observations

    def seconds(self, n_swaps: int) -> float:
        return max(n_swaps, 1) * (seconds_each(self.model) + STEP_SECONDS)

    def population(self, size: int, seed: int, run: Runtime) -> Any:
        return WholePopulation(self, size, seed, run)


class WholePopulation(Members):
    def __init__(self, climb: WholeClimb, size: int, seed: int, run: Runtime):
        self.climb, self.run, self.rng = climb, run, np.random.default_rng(seed)
        self.members = np.vstack(list(Shuffles(climb.counts).batches(size, seed)))
        sizes = climb.counts.sum(1)
        self.starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self.sizes = np.repeat(sizes, sizes)
        self._values = self._heights(self.members)
        self._noises = climb.jitter * self.rng.random(size)

    def _heights(self, groups: np.ndarray) -> np.ndarray:
        return (self.climb.sign or 1) * (self.climb.model.statistic(groups) - self.climb.origin)

    def mix(self, level: float, spans: np.ndarray, n_steps: int) -> np.ndarray:
        """Return for each span the swaps that were kept, and the sum of their lengths."""
        (size, n), rng, tallies = self.members.shape, self.rng, np.zeros((len(spans), 3))
        rows = np.arange(size)
        for _, (which, span) in itertools.product(range(n_steps), enumerate(spans.tolist())):
            self.run.check()
            # The second place lies a little further on in the same block, taken as a ring.
            first, length = rng.integers(n, size=size), rng.integers(1, span + 1, size)
            start = self.starts[first]
            second = start + (first - start + length) % self.sizes[first]
            trial = self.members.copy()
            trial[rows, first] = self.members[rows, second]
            trial[rows, second] = self.members[rows, first]
            moves, values = trial[rows, first] != trial[rows, second], self._values.copy()
            if moves.any():
                values[moves] = self._heights(trial[moves])
            noises = self.climb.jitter * rng.random(len(rows))
            kept = values + noises > level
            self.members[kept] = trial[kept]
            self._values[kept] = values[kept]
            self._noises[kept] = noises[kept]
            tallies[which, :2] += (kept & moves).sum(), length[kept & moves].sum()
        return tallies
