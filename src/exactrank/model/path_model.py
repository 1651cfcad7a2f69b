"""Statistics that grow along the path of cumulative group counts: J and the median contrast."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..stored import Stored, cached
from .design import is_countable
from .forms import TOLERANCE, Shape
from .limits import Limit


class Rule(IntEnum):
    """The kinds of increment in kernels/gain.pxd."""

    LINEAR = 0
    JONCKHEERE = 1
    MEDIAN = 2


@dataclass(frozen=True, eq=False)
class PathModel(Stored):
    """The statistic is ``offset + scale * total``, or its magnitude, for a whole-number total.

    The total is twice Jonckheere's J, or the sum of coefficient times M_ij over the rows
    (i, j, half) of `pairs`. `scale` may be negative.
    """

    counts: np.ndarray  # 1 × groups
    runs: np.ndarray
    rule: int
    coefficients: np.ndarray
    pairs: np.ndarray
    scale: float
    offset: float
    limit: Limit
    sd: float  # the scale of the statistic; 0 if it cannot vary
    shape: int = int(Shape.SIGNED)

    @cached
    def countable(self) -> bool:
        return is_countable(self.counts)

    def tolerance(self, t: float) -> float:
        return TOLERANCE * max(abs(t), self.sd) + 2e-15 * abs(self.offset)

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        values = self.offset + self.scale * totals
        return values if self.shape == Shape.SIGNED else abs(values)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        """For the groups of the observations in rank order, or for a batch of such rows."""
        ends = np.cumsum(self.runs) - 1
        totals = np.zeros(groups.shape[:-1], np.int64)

        def reached(group: int) -> np.ndarray:
            return np.cumsum(groups == group, axis=-1, dtype=np.int32)[..., ends]

        if self.rule == Rule.JONCKHEERE:
            lower = np.zeros((*groups.shape[:-1], len(ends)), np.int64)
            for group in range(self.counts.shape[1]):
                after = reached(group)
                move = np.diff(after, prepend=0)
                totals += (move * lower).sum(-1)
                lower += 2 * after - move
            return self.of_totals(totals)
        # A stable sort lists the runs of each group's members, in order.
        members = np.repeat(np.arange(len(ends)), self.runs)[np.argsort(groups, kind="stable")]
        runs_of = np.split(members, np.cumsum(self.counts[0])[:-1], axis=-1)
        for coefficient, (i, j, half) in zip(self.coefficients, self.pairs, strict=True):
            pooled = np.concatenate([runs_of[i], runs_of[j]], axis=-1)
            median = np.partition(pooled, half - 1)[..., half - 1 : half]
            totals += coefficient * (runs_of[i] <= median).sum(-1)
        return self.of_totals(totals)

    @cached
    def centre(self) -> float:
        """The null mean of the signed statistic."""
        sizes = self.counts[0]
        if self.rule == Rule.JONCKHEERE:
            return self.offset + self.scale * int(sizes.sum() ** 2 - sizes @ sizes) / 2
        pooled = sizes[self.pairs[:, 0]] + sizes[self.pairs[:, 1]]
        shares = {size: self._share_up_to_median(size) for size in set(pooled.tolist())}
        means = sizes[self.pairs[:, 0]] * [shares[size] for size in pooled.tolist()]
        return self.offset + self.scale * math.fsum(self.coefficients * means)

    def _share_up_to_median(self, size: int) -> float:
        """The chance that a member of a random subset lies at or below the subset's median."""
        n, half = int(self.runs.sum()), (size + 1) // 2
        if len(self.runs) == n:
            return half / size
        from scipy.stats import hypergeom

        # It does if fewer than half of the subset lie in earlier runs.
        earlier = np.cumsum(self.runs) - self.runs
        surplus = earlier * ((size - 1) / (n - 1)) - half
        chance = (surplus < 0) * 1.0
        open_ = abs(surplus) < 5 * math.sqrt(size) + 1  # Hoeffding: the rest is below 1e-21
        chance[open_] = hypergeom.cdf(half - 1, n - 1, size - 1, earlier[open_])
        return float(chance @ self.runs) / n

    def informative(self) -> "PathModel":
        return self

    def negated(self) -> "PathModel":
        return replace(self, scale=-self.scale, offset=-self.offset)

    def folded(self) -> "PathModel":
        return replace(self, offset=self.offset - self.centre, shape=int(Shape.LARGEST))
