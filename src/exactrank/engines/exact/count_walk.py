"""A whole-number total that grows as runs of ties are allocated to the groups, lowest run first.

Idea. The increment of Jonckheere's J, of a median contrast or of a linear total depends only on the
group counts so far and on the run's allocation. So each vector of counts carries the dense law of
the partial total, and an allocation adds a shifted copy of it to the next vector. This is the
network of Mehta, Patel and Tsiatis (1984), with a whole law at each node.

Invariants. After each run, a vector's cells span exactly its attainable partial totals.

Rounding. A cell is a sum of non-negative products. Weights are exact counts, or past 2**53
arrangements the probabilities of tie_allocations.py, which keep the masses near 1.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from ...design.cells import is_countable
from ...kernels.exact import count_walk
from ...statistics.tallies.path_model import NO_PAIRS, PathModel, Rule
from ...stored import cached
from ...system.runtime import Runtime
from .. import costs
from ..costs import Cost
from ..law import Plan
from ..laws.integer_total import BYTES_PER_VALUE, Dense, Part, TotalLaw, Totals
from .states.tie_allocations import count_vectors, poisson_table

MAX_GROUPS = 64  # the kernel's
MAX_RUNS = 100_000
BYTES_PER_VECTOR = 100  # the index of two layers
BYTES_PER_CELL = 24  # two layers, each with room to grow


@dataclass
class Walk:
    """The arguments of kernels/support/path_increments.pxd, and the size of each step."""

    sizes: np.ndarray
    runs: np.ndarray
    rule: int
    coefficients: np.ndarray
    pairs: np.ndarray = field(default_factory=lambda: NO_PAIRS)
    scores: np.ndarray | None = None  # of each run, for the linear rule

    @classmethod
    def of(cls, model: PathModel) -> "Walk | None":
        # The estimates hold an array of runs × pairs.
        too_long = len(model.runs) * max(1, len(model.pairs) / 20) > MAX_RUNS
        if too_long or model.counts.shape[1] > MAX_GROUPS:
            return None
        return cls(model.counts[0], model.runs, model.rule, model.coefficients, model.pairs)

    @classmethod
    def transposed(cls, model: PathModel) -> "Walk | None":
        """Deal the groups to the values, for J on few values. Concordant pairs stay the same."""
        if model.rule != Rule.ALL_PAIRS or len(model.runs) > MAX_GROUPS:
            return None
        return cls(model.runs, model.counts[0], model.rule, model.coefficients)

    @cached
    def progress(self) -> np.ndarray:
        """The fraction of the observations dealt after each step."""
        return np.cumsum(self.runs) / self.runs.sum()

    @cached
    def _vectors_by_total(self) -> np.ndarray:
        return count_vectors(self.sizes)

    @cached
    def n_vectors(self) -> np.ndarray:
        """Return the number of vectors of counts after each step."""
        return self._vectors_by_total[np.cumsum(self.runs)]

    @cached
    def n_edges(self) -> np.ndarray:
        allocations = np.minimum(self._vectors_by_total[self.runs], self.n_vectors)
        return np.append(1, self.n_vectors[:-1]) * allocations

    def tally_ranges(self) -> np.ndarray:
        """Return steps × pairs: about how far each pair's tally can vary at given counts."""
        first, second = self.sizes[self.pairs[:, :2].T]
        if self.rule == Rule.EACH_PAIR:
            return self.progress[:, None] ** 2 * (2.0 * first * second)
        if self.rule == Rule.TIED_PAIRS:  # a run of t can leave a pair any of 1 to t tied values
            kinds = np.cumsum(np.log(np.minimum(self.runs, 4)))[:, None] / 2
            counts = self.progress[:, None] ** 2 * (2.0 * first * second)
            return np.where(self.pairs[:, 2] < 0, np.expm1(np.minimum(kinds, 5)), counts)
        full = np.minimum(first, np.minimum(first, second) + self.runs.max() - 1)
        # M_ij varies once its pair is past its median: from 0.4 of the way on, and fully by 0.9.
        return np.clip(2 * self.progress - 0.8, 0.05, 1)[:, None] * full

    def extremes(self) -> tuple[int, int]:
        """Return the two ends of a linear total, by the rearrangement inequality."""
        ordered = np.sort(np.repeat(self.coefficients, self.sizes)).astype(object)
        scores = np.repeat(self.scores, self.runs).astype(object)  # type: ignore[arg-type]
        return ordered[::-1] @ scores, ordered @ scores

    def _widths(self) -> np.ndarray:
        """Return about how many cells each vector has after each step."""
        sizes = self.sizes.astype(float)
        if self.rule == Rule.LINEAR:
            low, high = self.extremes()
            return 1 + float(high - low) * self.progress**costs.WIDTH_GROWTH
        if self.rule == Rule.ALL_PAIRS:
            return 1 + (sizes.sum() ** 2 - sizes @ sizes) * self.progress**2
        stretch = costs.MEDIAN_WIDTH if self.rule == Rule.MEDIAN else 1
        return 1 + stretch * self.tally_ranges() @ abs(self.coefficients)

    def cost(self) -> Cost:
        widths = self._widths()
        widths[0] = 1  # one allocation leads to each vector
        index = BYTES_PER_VECTOR * math.prod((self.sizes + 1.0).tolist()) / (self.sizes.max() + 1)
        cells = BYTES_PER_CELL * (self.n_vectors * widths).max()
        seconds = (
            costs.vector_adds(self.n_edges @ np.append(1, widths[:-1]), cells)
            + self.n_edges.sum() * (costs.WALK_EDGE + costs.WALK_PAIR * len(self.pairs))
            + costs.WALK_STEP * len(self.runs)
        )
        return Cost(seconds + costs.CALL / 2, index + cells + BYTES_PER_VALUE * widths[-1])

    def law(self, run: Runtime) -> Dense:
        kernel = count_walk.Walk(
            run.isa, self.sizes, self.rule, self.coefficients, self.pairs, run.check
        )
        countable = is_countable(self.sizes[None])
        weights = {
            length: np.zeros((0, 0)) if countable else poisson_table(length, self.sizes)
            for length in set(self.runs.tolist())
        }
        per_edge = costs.WALK_EDGE + costs.WALK_PAIR * len(self.pairs)

        def approve(n_edges: int, n_adds: int, n_cells: int) -> None:
            memory = BYTES_PER_CELL * n_cells
            run.spend(n_edges * per_edge + costs.vector_adds(n_adds, memory), memory)

        scores = 0 * self.runs if self.scores is None else self.scores
        for length, score in zip(self.runs.tolist(), scores.tolist(), strict=True):
            kernel.advance(length, score, weights[length], approve)
        return Dense(*kernel.law())

    def totals(self, run: Runtime, unit: int = 1, origin: int = 0) -> Totals:
        return Totals([Part(*self.law(run))], origin, unit)


def plan(model: PathModel) -> Plan | None:
    if not model.is_linear or (walk := Walk.of(model)) is None:
        return None
    return Plan("path", *walk.cost(), lambda run: TotalLaw(model, walk.totals(run)))


def plan_transposed(model: PathModel) -> Plan | None:
    if (walk := Walk.transposed(model)) is None:
        return None
    origin = model.transposition_gap()
    return Plan("path", *walk.cost(), lambda run: TotalLaw(model, walk.totals(run, origin=origin)))
