"""One column of whole-number scores in a one-way layout, counted in dense boxes.

Idea. Deal the scores in ascending order. A state is a vector of group counts, and holds the number
of ways to reach each vector of sums: the recursion of Iman, Quade and Alexander (1975), taken one
observation at a time. That number does not change when groups trade places, so only states with
ascending counts are kept, also where the final sizes differ.

Invariants. A layer holds the states with the same number of scores dealt, and only two layers exist
at a time. A state's box spans exactly the attainable sums of all groups but the last.

Rounding. A cell is a sum of at most k cells of the layer before. Each state has its own power of
two as a scale, so none overflows and none is lost beside a larger one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...kernels.exact import oneway_dense
from ...model.design import equal_sets, previous_equal
from ...model.score_model import ScoreModel
from ...runtime import Runtime, ranges
from .. import costs
from ..costs import Cost
from ..law import Law, Plan
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw, PackedSums
from .tie_allocations import orbit_sizes

MAX_GROUPS = 16
MAX_COUNTS = 6_000_000  # states × groups, which the planner lists
BYTES_PER_COUNT = 120  # for the arrays of that shape
TASK_SECONDS = 0.002
TOP_EXPONENT = 900  # of a state's total mass: 2**124 is left for orbits and sums


class StateIndex(NamedTuple):
    """All states, layer after layer."""

    counts: np.ndarray  # states × groups
    sources: np.ndarray  # the state that leads to this one through each group, or -1
    factors: np.ndarray  # the power of two between the scales of the two
    starts: np.ndarray  # each state's first cell within its layer
    first_rows: np.ndarray  # each state's first row, counted through all layers
    prefix: np.ndarray  # the running sum of the scores, from 0


def _ascending_counts(sizes: np.ndarray) -> np.ndarray | None:
    """Every ascending vector of counts within the ascending `sizes`, in lexicographic order."""
    states = np.arange(sizes[0] + 1)[:, None]
    for size in sizes[1:]:
        choices = size - states[:, -1] + 1
        if choices.sum() * len(sizes) > MAX_COUNTS:
            return None
        parent = np.repeat(np.arange(len(states)), choices)
        last = np.arange(len(parent)) - (np.cumsum(choices) - choices - states[:, -1])[parent]
        states = np.concatenate([states[parent], last[:, None]], axis=1)
    return states


def _find_sources(states: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The state that each one comes from through each group, or -1."""
    k = len(sizes)
    radix = np.append(np.cumprod(sizes[:0:-1] + 1)[::-1], 1)
    codes = states @ radix
    order = np.argsort(codes)
    opens = np.ones(states.shape, bool)
    opens[:, 1:] = states[:, 1:] != states[:, :-1]
    first_equal = np.maximum.accumulate(opens * np.arange(k), axis=1)
    found = np.searchsorted(codes, codes[:, None] - radix[first_equal], sorter=order)
    return np.where(states > 0, order[found], -1)


class Boxes:
    """The sizes of all states' boxes, from which both the cost and the count follow."""

    def __init__(self, sizes: np.ndarray, prefix: np.ndarray, states: np.ndarray):
        self.sizes, self.prefix = sizes, prefix
        self.states = states[np.argsort(states.sum(1), kind="stable")]
        self.dealt = dealt = self.states.sum(1)
        self.layers = np.searchsorted(dealt, np.arange(len(prefix) + 1))  # each one's first state
        boxed = self.states[:, :-1]
        extents = 1.0 + prefix[dealt][:, None] - prefix[dealt[:, None] - boxed] - prefix[boxed]
        self.cells, self.rows = extents.prod(1), extents[:, :-1].prod(1)
        work = (self.cells * costs.ONEWAY_READ + self.rows * costs.ONEWAY_ROW) * len(sizes)
        self.layer_seconds = np.add.reduceat(work, self.layers[:-1])
        layer_cells = np.add.reduceat(self.cells, self.layers[:-1])
        self.buffer_cells = [layer_cells[parity::2].max() for parity in (0, 1)]
        self.equal_sets = equal_sets(previous_equal(sizes[None]))

    def cost(self) -> Cost:
        # Outcomes with a symmetry of their own make the orbits up to half as many again.
        symmetry = math.prod(math.factorial(len(members)) for members in self.equal_sets)
        n_outcomes = self.cells[-1] * min(1, 1.5 / symmetry)
        return Cost(
            self.layer_seconds.sum()
            + n_outcomes * costs.OUTCOME
            + costs.ONEWAY_LAYER * len(self.layer_seconds),
            8 * sum(self.buffer_cells)
            + n_outcomes * (8 * len(self.sizes) + BYTES_PER_OUTCOME)
            + BYTES_PER_COUNT * self.states.size,
        )

    def _index(self, countable: bool) -> StateIndex:
        sources, factors = _find_sources(self.states, self.sizes), np.ones(self.states.shape)
        if not countable:
            log_counts = (gammaln(self.dealt + 1) - gammaln(self.states + 1).sum(1)) / math.log(2)
            exponents = np.maximum(0, log_counts.astype(int) - TOP_EXPONENT)
            factors = np.ldexp(factors, exponents[sources] - exponents[:, None])
        cells = self.cells.astype(np.int64)
        starts = np.cumsum(cells) - cells
        starts -= starts[self.layers[self.dealt]]
        first_rows = np.concatenate([[0], np.cumsum(self.rows.astype(np.int64))])
        return StateIndex(self.states, sources, factors, starts, first_rows, self.prefix)

    def _last_box(self, countable: bool, run: Runtime) -> np.ndarray:
        run.spend(*self.cost())
        run.expect(self.layer_seconds.sum())
        index = self._index(countable)
        layer_rows = index.first_rows[self.layers].tolist()
        old, new = (np.empty(int(n_cells)) for n_cells in self.buffer_cells)
        old[0] = 1

        def fill(first: int, stop: int) -> None:
            state = int(index.first_rows.searchsorted(first, "right")) - 1
            oneway_dense.fill_rows(run.isa, index, old, new, state, first, stop)

        for layer, seconds in enumerate(self.layer_seconds.tolist()[1:], 1):
            first, stop = layer_rows[layer], layer_rows[layer + 1]
            run.map(fill, ranges(first, stop, (stop - first) * TASK_SECONDS / seconds), seconds)
            old, new = new, old
        return old

    def outcomes(self, countable: bool, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """The sums that ascend within equal groups, and the masses of their orbits."""
        box = self.sizes, self.prefix, self._last_box(countable, run), int(self.rows[-1])
        masses = np.empty(oneway_dense.list_points(*box, run.check))
        points = np.empty((len(masses), len(self.sizes)), np.int32)
        oneway_dense.list_points(*box, run.check, points, masses)
        del box
        masses *= orbit_sizes([points], self.equal_sets)
        return points, masses


def plan(model: ScoreModel) -> Plan | None:
    scores, (n_blocks, k) = model.scores, model.counts.shape
    if model.is_linear or not model.form.symmetric:
        return None
    if n_blocks > 1 or scores.values.shape[1] > 1 or k > MAX_GROUPS:
        return None
    by_size = np.argsort(scores.counts[0], kind="stable")
    sizes, values = scores.counts[0][by_size], np.sort(scores.values[:, 0])
    unit = int(np.gcd.reduce(values - values[0]))
    prefix = np.concatenate([[0], np.cumsum((values - values[0]) // unit)])
    if prefix[-1] >= 2**31 or (states := _ascending_counts(sizes)) is None:
        return None
    boxes = Boxes(sizes, prefix, states)

    def build(run: Runtime) -> Law:
        points, masses = boxes.outcomes(model.countable, run)
        sums = PackedSums(points[:, np.argsort(by_size), None], unit, scores.counts.T * values[0])
        return OutcomeLaw.of_sums(model, sums, masses)

    return Plan("lattice", *boxes.cost(), build)
