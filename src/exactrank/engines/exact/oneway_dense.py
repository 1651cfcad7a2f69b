"""One column of whole-number scores in a one-way layout, counted in dense boxes.

Idea. Deal the scores in ascending order. A state is a vector of group counts, and holds the number
of ways to reach each vector of sums. That number does not change when groups trade places, so only
states with ascending counts are kept, also where the final sizes differ.

Invariants. A layer holds the states with the same number of scores dealt, and only two layers exist
at a time. A state's box spans exactly the attainable sums of all groups but the last.

Rounding. A cell is a sum of at most k cells of the layer before. Each state has its own power of
two as a scale, so none overflows and none is lost beside a larger one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...kernels.exact import oneway_dense, oneway_states
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime, ranges
from .. import costs
from ..cache import LAWS
from ..costs import Cost
from ..law import Law, Plan, bytes_of
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw, PackedSums

MAX_GROUPS = 16
MAX_COUNTS = 6_000_000  # states × groups, which the planner lists
BYTES_PER_COUNT = 60  # for the arrays of that shape
TASK_SECONDS = 0.002
SMALL_BOX = 30_000  # Room for all its cells costs less than a pass that counts its points.
QUICK_STATES, QUICK_SECONDS = 2000, 0.003  # Up to these, `rank_sum_tail` counts.
TOP_EXPONENT = 900  # of a state's total mass: 2**124 is left for orbits and sums


class StateIndex(NamedTuple):
    """All states, layer after layer."""

    counts: np.ndarray  # states × groups
    sources: np.ndarray  # the state that leads to this one through each group, or -1
    factors: np.ndarray  # the power of two between the scales of the two
    starts: np.ndarray  # each state's first cell within its layer
    first_rows: np.ndarray  # each state's first row, counted through all layers
    prefix: np.ndarray  # the running sum of the scores, from 0


class Boxes:
    """The sizes of all layers, from which both the cost and the count follow."""

    def __init__(self, sizes: np.ndarray, prefix: np.ndarray, listed: tuple[np.ndarray, ...]):
        self.sizes, self.prefix = sizes, prefix
        self.states, self.layers, totals = listed  # `layers` has each one's first state
        self.cells, self.rows = totals.tolist()
        self.layer_seconds = [
            (cells * costs.ONEWAY_READ + rows * costs.ONEWAY_ROW) * len(sizes)
            for cells, rows in zip(self.cells, self.rows, strict=True)
        ]
        self.buffer_cells = [max(self.cells[parity::2]) for parity in (0, 1)]
        listed_sizes = sizes.tolist()
        # Outcomes with a symmetry of their own make the orbits up to half as many again.
        symmetry = math.prod(map(math.factorial, map(listed_sizes.count, set(listed_sizes))))
        n_outcomes = self.cells[-1] * min(1, 1.5 / symmetry)
        self.cost = Cost(
            sum(self.layer_seconds) + n_outcomes * costs.OUTCOME + costs.CALL,
            8 * sum(self.buffer_cells)
            + n_outcomes * (8 * len(sizes) + BYTES_PER_OUTCOME)
            + BYTES_PER_COUNT * self.states.size,
        )

    def _index(self, countable: bool) -> StateIndex:
        states, factors = self.states, np.ones(self.states.shape)
        sources, starts, first_rows = oneway_states.link_states(states, self.layers, self.prefix)
        if not countable:
            log_counts = (gammaln(states.sum(1) + 1) - gammaln(states + 1).sum(1)) / math.log(2)
            exponents = np.maximum(0, log_counts.astype(int) - TOP_EXPONENT)
            factors = np.ldexp(factors, exponents[sources] - exponents[:, None])
        return StateIndex(states, sources, factors, starts, first_rows, self.prefix)

    def _last_box(self, countable: bool, run: Runtime) -> np.ndarray:
        run.spend(*self.cost)
        run.expect(total := sum(self.layer_seconds))
        index = self._index(countable)
        buffers = even, odd = [np.empty(int(n_cells)) for n_cells in self.buffer_cells]
        even[0] = 1

        def fill(first: int, stop: int) -> None:
            state = int(index.first_rows.searchsorted(first, "right")) - 1
            oneway_dense.fill_rows(run.isa, index, even, odd, state, first, stop)

        if total < TASK_SECONDS:
            fill(1, index.first_rows[-1])
        else:  # a layer at a time, as each needs all of the one before
            layer_rows = index.first_rows[self.layers].tolist()
            for layer, seconds in enumerate(self.layer_seconds[1:], 1):
                first, stop = layer_rows[layer], layer_rows[layer + 1]
                run.map(fill, ranges(first, stop, (stop - first) * TASK_SECONDS / seconds), seconds)
        return buffers[(len(self.cells) - 1) % 2]

    def outcomes(self, countable: bool, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """Return the sums that ascend within equal groups, and the masses of their orbits."""
        box = self.sizes, self.prefix, self._last_box(countable, run), int(self.rows[-1])
        is_small = self.cells[-1] < SMALL_BOX
        masses = np.empty(
            int(self.cells[-1]) if is_small else oneway_dense.list_points(*box, run.check)
        )
        points = np.empty((len(masses), len(self.sizes)), np.int32)
        n_points = oneway_dense.list_points(*box, run.check, points, masses)
        return (
            (points[:n_points].copy(), masses[:n_points].copy()) if is_small else (points, masses)
        )


def plan(model: ScoreModel) -> Plan | None:
    scores, (n_blocks, k) = model.scores, model.counts.shape
    if model.is_linear or not model.form.symmetric:
        return None
    if n_blocks > 1 or scores.values.shape[1] > 1 or k > MAX_GROUPS:
        return None
    by_size = scores.counts[0].argsort(kind="stable")
    sizes, values = scores.counts[0][by_size], np.sort(scores.values[:, 0])
    steps = values - values[0]
    unit, prefix = int(np.gcd.reduce(steps)), np.zeros(len(steps) + 1, np.int64)
    if steps.sum(dtype=float) / unit >= 2**31:
        return None
    (steps // unit).cumsum(out=prefix[1:])
    if (listed := oneway_states.list_states(sizes, prefix, MAX_COUNTS // k)) is None:
        return None
    boxes = Boxes(sizes, prefix, listed)

    def build(run: Runtime) -> Law:
        points, masses = boxes.outcomes(model.countable, run)
        sums = PackedSums(points[:, by_size.argsort(), None], unit, scores.counts.T * values[0])
        return OutcomeLaw.of_sums(model, sums, masses)

    return Plan("lattice", *boxes.cost, build)


def _quick_law(
    sizes: np.ndarray, scores: np.ndarray, is_signed: bool, run: Runtime
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the first group's sums, or else Σ weight × sum², and their masses; None if slow."""
    by_size, steps = sizes.argsort(kind="stable"), scores - scores[0]
    unit, prefix = math.gcd(*steps.tolist()), np.zeros(len(steps) + 1, np.int64)
    (steps // unit).cumsum(out=prefix[1:])
    listed = oneway_states.list_states(ascending := sizes[by_size], prefix, QUICK_STATES)
    if listed is None or (boxes := Boxes(ascending, prefix, listed)).cost.seconds > QUICK_SECONDS:
        return None
    if is_signed:  # Swaps of equal groups would change a signed sum, so the whole box is read.
        masses = boxes._last_box(True, run)[: int(boxes.cells[-1])]
        totals = (prefix[ascending[0]] + np.arange(len(masses))) * unit + ascending[0] * scores[0]
        return -totals if by_size[0] else totals, masses
    points, masses = boxes.outcomes(True, run)
    totals = points * unit + ascending * scores[0]
    return (totals * totals) @ (math.lcm(*sizes.tolist()) // ascending), masses


def rank_sum_tail(
    sizes: np.ndarray, scores: np.ndarray, sums: np.ndarray, sign: int, run: Runtime
) -> float:
    """Count a p-value without a model, or give NaN if that is slow. The counts must be exact.

    The ascending `scores` add up to 0, and `sums` are the groups' own. The statistic is the first
    sum times the sign, or without one, Σ sum² / size.
    """
    key = "rank sums", sizes.tobytes(), scores.tobytes(), bool(sign)
    if (law := LAWS.get(key)) is None:
        if (law := _quick_law(sizes, scores, bool(sign), run)) is None:
            return math.nan
        LAWS.put(key, law, bytes_of(law))
    values, masses = law
    if sign:
        is_hit = sign * (values - sums[0]) >= 0
    else:
        is_hit = values >= sums**2 @ (math.lcm(*sizes.tolist()) // sizes)
    return float(masses @ is_hit / masses.sum())
