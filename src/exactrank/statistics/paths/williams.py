"""The limit law of Shirley's statistic: Williams's, for normal means of known variance."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from ...stored import cached
from ..limits import Limit

HEIGHTS = np.arange(-7, 9.01, 0.25)  # Past them, the highest dose alone decides the tail.
MOST_NODES = 240
_legendre = functools.lru_cache(8)(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class Williams(Limit):
    sizes: tuple[int, ...]  # The control is first.
    n_sides: int = 1
    title = "Williams's limit"

    def _of_pooled_means(self, z: float) -> float:
        """Return the chance that a mean of the top doses passes z standard errors of the last.

        The sums less that height are a walk, which must rise above 0. It is followed below 0 on
        the nodes of Gauss and Legendre.
        """
        steps = np.array(self.sizes[:0:-1]) / self.sizes[-1]
        depth = 8 * math.sqrt(steps.sum())
        n_nodes = min(MOST_NODES, 16 + int(2 * depth / math.sqrt(steps.min())))
        nodes, weights = _legendre(n_nodes)
        nodes, weights = (nodes - 1) * depth / 2, weights * depth / 2
        points, masses, crossed = np.zeros(1), np.ones(1), 0.0
        for step in steps.tolist():
            means, sd = points - step * z, math.sqrt(step)
            crossed += float(masses @ ndtr(means / sd))
            densities = np.exp(-(((nodes[:, None] - means) / sd) ** 2) / 2) / sd
            points, masses = nodes, weights * (densities @ masses) / math.sqrt(2 * math.pi)
        return crossed

    @cached
    def _log_gains(self) -> Any:
        """Return by how much the pooled means raise the tail of the highest dose."""
        from scipy.interpolate import CubicSpline

        return CubicSpline(
            HEIGHTS, np.log([*map(self._of_pooled_means, HEIGHTS)]) - log_ndtr(-HEIGHTS)
        )

    def log_far_tail(self, t: float) -> float:
        """Integrate over the control's mean, by the trapezoid rule."""
        ratio = math.sqrt(self.sizes[-1] / self.sizes[0])
        step, length = 0.25 / max(1, ratio), math.hypot(1, ratio)
        x = np.arange(-9, 9, step) - max(t, 0) * ratio / length
        z = t * length + ratio * x
        logs = log_ndtr(-z) + self._log_gains(z.clip(*HEIGHTS[[0, -1]])) - x * x / 2
        return float(logsumexp(logs)) + math.log(self.n_sides * step / math.sqrt(2 * math.pi))

    def sf(self, t: float) -> float:
        return min(1.0, math.exp(self.log_far_tail(t))) if math.isfinite(t) else float(t < 0)
