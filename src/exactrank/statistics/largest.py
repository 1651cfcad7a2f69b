"""The largest of several scores' own chi-square statistics."""

from dataclasses import dataclass, replace

import numpy as np

from ..stored import cached
from .base import Model, ScoreColumns
from .forms import Shape
from .limits import Constant, LargestChiSquare, Limit
from .score_model import ScoreModel
from .standardized import quadratic


@dataclass(frozen=True, eq=False)
class LargestOfScores(Model):
    joint: ScoreModel  # Its scores are the ones that are compared.

    shape = int(Shape.GREATEST)

    @cached
    def _parts(self) -> list[ScoreModel]:
        scores = self.joint.scores
        columns = (scores.values[:, [j]] for j in range(scores.values.shape[1]))
        return [
            quadratic(replace(scores, values=column, units=None, means=None)) for column in columns
        ]

    @cached
    def limit(self) -> Limit:
        dfs = [part.limit.degrees_of_freedom for part in self._parts]
        return LargestChiSquare(tuple(filter(None, dfs))) if self.sd else Constant()

    @property
    def sd(self) -> float:
        return self.joint.sd

    @property
    def counts(self) -> np.ndarray:
        return self.joint.counts

    @property
    def runs(self) -> np.ndarray:
        return self.joint.runs

    @property
    def scored(self) -> ScoreColumns:
        return ScoreColumns(kinds=self.joint.kinds)

    @property
    def noise(self) -> float:
        """A root of Q is below √N."""
        return self.joint.noise * 2 * len(self.joint.scores.values) ** 0.5

    def of_tallies(self, sums: np.ndarray) -> np.ndarray:
        return np.max(
            [part.of_tallies(sums[..., [j]]) for j, part in enumerate(self._parts)], axis=0
        )

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_tallies(self.joint.tallies(groups))
