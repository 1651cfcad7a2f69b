"""Statistics that grow along the path of cumulative group counts, as ranks are dealt in order."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction

import numpy as np

from ...stored import added, cached
from ..contrasts import LEAST_ROUNDED, group_contrast
from ..forms import OFFSET_ROUNDING, Form, Shape
from ..limits import Limit
from ..tallied import Tallied, TotalScale

NO_PAIRS = np.zeros((0, 3), np.int64)


class Rule(IntEnum):
    """The kinds of increment in kernels/support/path_increments.pxd."""

    LINEAR = 0
    ALL_PAIRS = 1  # one tally: twice J
    MEDIAN = 2  # a tally for each pair: M_ij
    EACH_PAIR = 3  # a tally for each pair: twice the number of times that j exceeds i
    TIED_PAIRS = 4  # those, and then for each pair the sum of t³ - t over its ties
    SIGNED_PAIRS = 5  # not a path: see pair_ranks.py


@dataclass(frozen=True, eq=False)
class PathModel(Tallied):
    """A statistic of whole-number tallies.

    Without a `form` it is ``offset + scale * total``, or the magnitude of that. The total is the
    one tally, or ``coefficients @ tallies``, and `scale` may be negative. With a `form`, the
    statistic is that form of the pairs' tallies less their means.
    """

    counts: np.ndarray  # 1 × groups
    runs: np.ndarray
    rule: int
    coefficients: np.ndarray
    pairs: np.ndarray  # a row (i, j, half) for each pair; half is the rank of its median
    scale: float
    offset: float
    limit: Limit
    sd: float
    shape: int = int(Shape.SIGNED)
    form: Form | None = added(None)

    @classmethod
    def of_pairs(
        cls,
        counts: np.ndarray,
        runs: np.ndarray,
        rule: Rule,
        pairs: np.ndarray,
        form: Form,
        limit: Limit,
    ) -> "PathModel":
        """Return a standardized form of the tallies of the pairs (i, j)."""
        halves = (counts[0][pairs].sum(1) + 1) // 2
        return cls(
            counts=counts,
            runs=runs,
            rule=int(rule),
            coefficients=np.ones(len(pairs), np.int64),
            pairs=np.column_stack([pairs, halves]),
            scale=1.0,
            offset=0.0,
            limit=limit,
            sd=float(len(runs) > 1),
            shape=form.shape,
            form=form,
        )

    @property
    def is_linear(self) -> bool:
        return self.form is None

    @property
    def n_coordinates(self) -> int:
        return 1 if self.form is None else self.form.n_coordinates

    @property
    def known_variance(self) -> float | None:
        holds_only_in_the_limit = self.sd and (self.rule == Rule.MEDIAN or not self.is_linear)
        return None if holds_only_in_the_limit else super().known_variance

    @property
    def weights(self) -> np.ndarray:
        """The weights of the tallies in the total."""
        return np.ones(1, np.int64) if self.rule == Rule.ALL_PAIRS else self.coefficients

    def transposition_gap(self) -> int:
        """Return twice J, less its value when groups and runs trade places. Only ties differ."""
        return (int(self.runs @ self.runs) - int(self.counts[0] @ self.counts[0])) // 2

    def total_scale(self) -> TotalScale:
        return TotalScale(self.scale, -Fraction(self.offset) / Fraction(self.scale), 0.0)

    def half_step(self) -> float:
        """All tallies but the median's are doubled."""
        return abs(self.scale) / (2 if self.rule == Rule.MEDIAN else 1)

    def group_coefficients(self) -> np.ndarray:
        sizes = self.counts[0].astype(float)
        if self.rule == Rule.ALL_PAIRS:  # the members of lower groups, less those of higher ones
            return 2 * np.cumsum(sizes) - sizes - sizes.sum()
        pairs, weights = self.pairs[:, :2], self.scale * self.coefficients
        if self.rule == Rule.MEDIAN:
            weights = weights / sizes[pairs].sum(1)
        return -group_contrast(sizes, pairs, weights)

    @cached
    def noise(self) -> float:
        """Near 0 the offset cancels the total. Weights that were rounded to a grid are each off
        by half a step, and the tallies of two arrangements differ by at most their greatest."""
        noise = 2 * OFFSET_ROUNDING * abs(self.offset)
        if self.form is None and abs(self.weights).max() >= LEAST_ROUNDED:
            first, second = self.counts[0][self.pairs[:, :2].T]
            greatest = first if self.rule == Rule.MEDIAN else 2.0 * first * second
            noise += abs(self.scale) * float(greatest.sum()) / 2
        return noise

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        values = self.offset + self.scale * totals
        return values if self.shape == Shape.SIGNED else abs(values)

    def of_tallies(self, tallies: np.ndarray) -> np.ndarray:
        if self.form is None:
            return self.of_totals(tallies @ self.weights)
        return self.form((tallies - self.tally_means)[..., None])

    def coordinates_of(self, tallies: np.ndarray) -> np.ndarray:
        if self.form is None:
            return self.offset + self.scale * (tallies @ self.weights)[..., None]
        return self.form.coordinates((tallies - self.tally_means)[..., None])

    def tallies(self, groups: np.ndarray) -> np.ndarray:
        """Return the tallies along a last axis."""
        if self.rule == Rule.MEDIAN:
            return self._median_tallies(groups)
        ends = np.cumsum(self.runs) - 1

        def in_runs(group: int) -> tuple[np.ndarray, np.ndarray]:
            """Return its members in each run, and twice those before it plus those in it."""
            after = np.cumsum(groups == group, axis=-1, dtype=np.int64)[..., ends]
            within = np.diff(after, prepend=0)
            return within, 2 * after - within

        def of_pair(i: int, j: int, half: int) -> np.ndarray:
            tied = within[i] + within[j]
            return (tied**3 - tied if half < 0 else within[j] * below[i]).sum(-1)

        if self.rule != Rule.ALL_PAIRS:
            within, below = zip(*map(in_runs, range(self.counts.shape[1])), strict=True)
            return np.stack([of_pair(*pair) for pair in self.pairs], axis=-1)
        total, lower = np.zeros(groups.shape[:-1], np.int64), np.zeros(len(ends), np.int64)
        for members, in_run in map(in_runs, range(self.counts.shape[1])):
            total, lower = total + (members * lower).sum(-1), lower + in_run
        return total[..., None]

    @property
    def reads_tables(self) -> bool:
        return self.rule in (Rule.ALL_PAIRS, Rule.EACH_PAIR)

    def tallies_of_tables(self, tables: np.ndarray) -> np.ndarray:
        below = 2 * tables.cumsum(-2, dtype=np.int64) - tables  # A tied pair counts half as much.
        if self.rule == Rule.ALL_PAIRS:
            return (tables * (below.cumsum(-1) - below)).sum((-2, -1))[..., None]
        return (below.swapaxes(-1, -2) @ tables)[..., self.pairs[:, 0], self.pairs[:, 1]]

    def _median_tallies(self, groups: np.ndarray) -> np.ndarray:
        # A stable sort lists the runs of each group's members, in order.
        members = np.repeat(np.arange(len(self.runs)), self.runs)[np.argsort(groups, kind="stable")]
        runs_of = np.split(members, np.cumsum(self.counts[0])[:-1], axis=-1)
        tallies = np.empty((*groups.shape[:-1], len(self.pairs)), np.int64)
        for index, (i, j, half) in enumerate(self.pairs):
            pooled = np.concatenate([runs_of[i], runs_of[j]], axis=-1)
            median = np.partition(pooled, half - 1)[..., half - 1 : half]
            tallies[..., index] = (runs_of[i] <= median).sum(-1)
        return tallies

    @cached
    def tally_means(self) -> np.ndarray:
        sizes = self.counts[0]
        if self.rule == Rule.ALL_PAIRS:
            return np.array([int(sizes.sum() ** 2 - sizes @ sizes) / 2])
        first, second = sizes[self.pairs[:, :2].T]
        if self.rule == Rule.EACH_PAIR:
            return 1.0 * first * second
        pooled = (first + second).tolist()
        shares = {size: self._share_up_to_median(size) for size in set(pooled)}
        return first * [shares[size] for size in pooled]

    @cached
    def centre(self) -> float:
        if self.form is not None:
            return self.form.offset
        return self.offset + self.scale * math.fsum(self.weights * self.tally_means)

    def _share_up_to_median(self, size: int) -> float:
        """Return the chance that a member of a random subset is at most the subset's median."""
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

    def negated(self) -> "PathModel":
        return replace(self, scale=-self.scale, offset=-self.offset)

    def folded(self) -> "PathModel":
        return replace(self, offset=self.offset - self.centre, shape=int(Shape.LARGEST))

    def restricted(self, kept: np.ndarray, limit: Limit) -> "PathModel":
        return replace(self, form=self.form and self.form.restricted(kept), limit=limit)
