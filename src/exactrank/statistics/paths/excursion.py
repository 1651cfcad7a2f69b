"""How far a walk strays: Kolmogorov and Smirnov's statistic, and Pettitt's.

Each group has a whole score, and the scores of all observations add up to 0. The walk adds them in
rank order, and is measured at the end of each run. For Pettitt's test the groups are the distinct
values, and the runs are the times.
"""

from dataclasses import dataclass

import numpy as np

from ...stored import cached
from ..forms import Shape
from ..limits import Limit
from ..tables.base import TableModel

FEW_GROUPS = 24


@dataclass(frozen=True, eq=False)
class Excursion(TableModel):
    counts: np.ndarray
    runs: np.ndarray
    scores: np.ndarray
    unit: float  # The statistic is this times the farthest height.
    sides: tuple[bool, bool]  # Whether the walk counts above 0, and below it.
    limit: Limit
    sd: float

    shape, centre = int(Shape.GREATEST), 0.0

    @cached
    def ends(self) -> np.ndarray:
        return self.runs.cumsum()

    @cached
    def divisor(self) -> int:
        """The common divisor of all heights."""
        return int(np.gcd.reduce(self.scores)) or 1

    @cached
    def top(self) -> int:
        """No walk strays farther."""
        return int(abs(self.scores) @ self.counts[0]) // 2

    @property
    def reads_tables(self) -> bool:
        return self.counts.shape[1] <= FEW_GROUPS

    @property
    def passes(self) -> float:
        return 2.0

    def heights(self, groups: np.ndarray) -> np.ndarray:
        heights = self.scores[groups].cumsum(-1)
        return heights if len(self.runs) == groups.shape[-1] else heights[..., self.ends - 1]

    def _farthest(self, heights: np.ndarray) -> np.ndarray:
        up, down = self.sides
        return self.unit * np.maximum(up and heights.max(-1), down and -heights.min(-1))

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self._farthest(self.heights(groups))

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        return self._farthest((tables @ self.scores).cumsum(-1))

    def constant_value(self) -> float:
        return 0.0
