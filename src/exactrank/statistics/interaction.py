"""Wald's form of the interaction contrasts among cell means, with each cell's own covariance."""

from dataclasses import dataclass

import numpy as np

from ..stored import cached
from .base import Model
from .forms import Shape
from .limits import ChiSquare, Limit

# This share of the residuals' variance is added to each cell's. A contrast among constant cells
# then counts as huge, where it would be undefined.
RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class Interaction(Model):
    """Q = (C m)′ (C V C′)⁻¹ (C m), for the means m of residuals that are dealt to the cells."""

    counts: np.ndarray  # 1 × cells
    residuals: np.ndarray  # subjects × responses, with a mean square of 1
    contrasts: np.ndarray  # degrees of freedom × cells

    sd = 1.0
    shape, known_mean = int(Shape.GREATEST), None

    @cached
    def runs(self) -> np.ndarray:
        return np.ones(len(self.residuals), np.int64)

    @property
    def limit(self) -> Limit:
        return ChiSquare(len(self.contrasts) * self.residuals.shape[1])

    @property
    def passes(self) -> float:
        df = len(self.contrasts) * self.residuals.shape[1]
        return 4 * self.residuals.shape[1] ** 2 + (50 + df**2 * self.counts.size) / len(self.runs)

    def wald(self, values: np.ndarray) -> np.ndarray:
        """Return Wald's Q for data sets × subjects × responses, whose subjects lie cell by cell."""
        sizes, (n_sets, _, p) = self.counts[0], values.shape
        starts = sizes.cumsum() - sizes
        means = np.add.reduceat(values, starts, 1) / sizes[:, None]
        gaps = values - means.repeat(sizes, 1)
        squares = np.add.reduceat(gaps[..., None] * gaps[..., None, :], starts, 1)
        spreads = (squares + RIDGE * np.eye(p)) / (sizes * (sizes - 1))[:, None, None]
        weights = self.contrasts[:, None] * self.contrasts
        covariance = np.tensordot(spreads, weights, (1, 2)).transpose(0, 3, 1, 4, 2)
        contrasts = (self.contrasts @ means).reshape(n_sets, -1, 1)
        solved = np.linalg.solve(covariance.reshape(n_sets, *[contrasts.shape[1]] * 2), contrasts)
        return (contrasts * solved).sum((1, 2))

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        order = groups.reshape(-1, groups.shape[-1]).argsort(1, kind="stable")
        return self.wald(self.residuals[order]).reshape(groups.shape[:-1])
