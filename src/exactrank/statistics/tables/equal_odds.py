"""Zelen's statistic: how rare the strata's tables are, given their margins and first cells' sum.

With one odds ratio in all strata, that sum is sufficient for it. Given the sum, the chance of a set
of tables is then in proportion to the product of their hypergeometric weights.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from ...design.counts import Counts
from ...design.observations import Observations
from ...stored import cached
from ..base import Model
from ..forms import Shape
from ..limits import ChiSquare, Constant, Limit

MOST_WORK = 2e8  # pairs of a first cell and a sum, at about ten nanoseconds in each of three passes


@dataclass(frozen=True, eq=False)
class EqualOdds(Model):
    """A first cell is counted from its least possible value, and so is their sum."""

    counts: np.ndarray  # strata × 2
    firsts: np.ndarray  # the total of each stratum's first column
    total: int  # of the first cells themselves

    own_methods = ("exact", "monte_carlo")
    shape, centre, known_mean = int(Shape.GREATEST), 0.0, None

    @cached
    def least(self) -> np.ndarray:
        return np.maximum(0, self.firsts - self.counts[:, 1])

    @cached
    def spans(self) -> np.ndarray:
        return np.minimum(self.counts[:, 0], self.firsts) - self.least

    @property
    def needed(self) -> int:
        return self.total - int(self.least.sum())

    @cached
    def order(self) -> np.ndarray:
        """The strata that can vary, from the narrowest."""
        return np.argsort(self.spans, kind="stable")[np.count_nonzero(self.spans == 0) :]

    @cached
    def weights(self) -> list[np.ndarray]:
        """The logarithms of the tables' weights, for each stratum that can vary."""
        if float(self.spans.sum()) * (self.needed + 1) > MOST_WORK:
            raise ValueError("these tables are past the limit of zelen, about 20,000 events in all")
        weights = []
        for stratum in self.order.tolist():
            x = self.least[stratum] + np.arange(self.spans[stratum] + 1)
            (n1, n2), other = self.counts[stratum], self.firsts[stratum] - x
            logs = -gammaln(np.array([x, n1 - x, other, n2 - other]) + 1).sum(0)
            weights.append(logs - logs.max())
        return weights

    def completions(self, join: np.ufunc, nothing: float) -> list[np.ndarray]:
        """For each stratum and each sum still needed, join the weights of all ways to go on."""
        tables = [np.where(np.arange(self.needed + 1), nothing, 0.0)]
        for weights in self.weights[::-1]:
            table = np.full(self.needed + 1, nothing)
            for cell, weight in enumerate(weights[: len(table)].tolist()):
                join(table[cell:], tables[-1][: len(table) - cell] + weight, out=table[cell:])
            tables.append(table)
        return tables[::-1]

    @cached
    def highest(self) -> list[np.ndarray]:
        return self.completions(np.maximum, -math.inf)

    @cached
    def totals(self) -> list[np.ndarray]:
        return self.completions(np.logaddexp, -math.inf)

    @property
    def sd(self) -> float:
        return float(len(self.order) > 1 and 0 < self.needed < self.spans.sum())

    @property
    def runs(self) -> np.ndarray:
        return self.counts.sum(1)

    @property
    def noise(self) -> float:
        """Each logarithm of a weight is the difference of far larger ones."""
        return 4e-15 * float(gammaln(self.counts.sum(1) + 1).sum())

    @property
    def limit(self) -> Limit:
        return ChiSquare(len(self.order) - 1) if self.sd else Constant()

    @property
    def n_idle_blocks(self) -> int:
        return len(self.counts) - len(self.order)

    def constant_value(self) -> float:
        return 0.0

    def of_weights(self, logs: np.ndarray) -> np.ndarray:
        """Return twice the logarithm of how much rarer they are than the likeliest tables."""
        return np.maximum(2 * (self.highest[0][self.needed] - logs), 0)

    def of_data(self, data: Observations) -> tuple[float, None]:
        assert isinstance(data, Counts)
        cells = (data.tables[:, 0, 0] - self.least)[self.order]
        logs = sum(weights[cell] for weights, cell in zip(self.weights, cells, strict=True))
        return float(self.of_weights(np.array(logs))), None
