"""One column of whole-number scores in blocks whose treatments are interchangeable.

Idea. Add one block at a time to the law of the treatment sums, as Kendall and Babington Smith
(1939) did by hand. The count of a vector of sums does not depend on its order, so a layer stores
only the ascending ones, and each gathers from the layer before over all ways to deal the block.
While every block is its own mirror image, so is the layer, and half of its cells are copied.

Invariants. Sums are measured from their least value, in the greatest unit that the blocks so far
allow. A cell holds the count of one order of its sums; orbits are multiplied in at the end.

Rounding. A cell is a sum of non-negative products, and layers are scaled by powers of two.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...design.cells import multinomial
from ...kernels.exact import blocks_dense
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...system.runtime import Runtime, ranges
from .. import costs
from ..law import Law, Plan
from ..laws.integer_total import rescale
from ..laws.outcomes import BYTES_PER_OUTCOME, OutcomeLaw, PackedSums
from .states.state_tables import all_sums

MAX_TREATMENTS = 8  # the kernel's longest sorting network
MAX_BLOCKS, MAX_BLOCK_SIZE, MAX_MOVES = 100_000, 200, 2_000_000
LANES = 16  # the kernel takes this many moves at once
TASK_MOVES = 1_000_000  # about ten milliseconds


class Layer(NamedTuple):
    points: np.ndarray  # the ascending sums of each cell
    masses: np.ndarray
    outer: np.ndarray  # [v]: how many points have a last sum below v
    least: np.ndarray  # [j]: the smallest total of j + 1 treatments
    mirrored: bool  # whether it stays the same when every sum x becomes top - x


class Moves(NamedTuple):
    """The ways to deal one block, padded with weightless ones to a multiple of LANES."""

    sums: np.ndarray  # treatments × moves
    weights: np.ndarray


class Pattern(NamedTuple):
    """A block's scores, less their least, with what they add to the sums of its cells."""

    scores: np.ndarray
    unit: int  # cell sums differ by multiples of this
    least: np.ndarray  # the smallest sum of j + 1 cells, above that of single cells
    floor: int  # the smallest sum of a cell
    top: int  # the largest, above the floor
    mirrored: bool
    n_moves: float

    @classmethod
    def of(cls, block: list[int], k: int) -> "Pattern":
        scores = np.array(block)
        cells = scores.reshape(k, -1).sum(1)
        floor, top, unit = int(cells[0]), int(cells[-1] - cells[0]), math.gcd(*block)
        n_moves = min(
            multinomial([len(block) // k] * k),
            multinomial(Counter(block).values()),
            (top // unit + 1) ** (k - 1),
            10**30,
        )
        return cls(
            scores,
            unit,
            np.cumsum(cells - floor),
            floor,
            top,
            bool((scores + scores[::-1] == scores[-1]).all()),
            float(n_moves),
        )


class TupleCounts:
    """How many ascending j-tuples of non-negative integers have a total and lie below a bound."""

    def __init__(self, k: int, total: int, top: int):
        self.k, self.tables = k, np.zeros((k - 3, total + 1, top + 2), np.int32)
        for j in range(3, k):
            self.tables[j - 3] = self._accumulate(j, np.arange(total + 1)[:, None], top)

    def _accumulate(self, j: int, totals: np.ndarray | int, top: int) -> np.ndarray:
        last = np.arange(top + 1)
        rest = totals - last
        if j == 3:
            ending = np.maximum(0, np.minimum(last, rest) - (rest + 1) // 2 + 1)
        else:
            ending = self.tables[j - 4][np.maximum(rest, 0), last + 1]
        counts = np.zeros((*rest.shape[:-1], top + 2), np.int64)
        np.cumsum(ending * (rest >= 0), axis=-1, out=counts[..., 1:])
        return np.minimum(counts, 2**31 - 1).astype(np.int32)

    def outer(self, total: int, top: int) -> np.ndarray:
        return self._accumulate(self.k, total, top)

    def position(self, points: np.ndarray, outer: np.ndarray) -> np.ndarray:
        totals = np.cumsum(points, axis=1)
        position = (points[:, 1] - points[:, 0]) // 2 + outer[points[:, -1]]
        for j in range(2, self.k - 1):
            position += self.tables[j - 2][totals[:, j], points[:, j]]
        return position


def _estimate_cells(k: int, top: np.ndarray) -> np.ndarray:
    """Return an upper estimate of the ascending k-tuples up to `top` that have any one total.

    The commonest total takes the peak of a normal density, sqrt(6 / (π k)) / top, of all tuples.
    """
    return 1 + np.sqrt(6 / (np.pi * k)) * (top + (k + 1) / 2) ** (k - 1) / math.factorial(k)


def _list_moves(pattern: Pattern, unit: int, k: int, run: Runtime) -> Moves:
    cells = np.full((1, k), len(pattern.scores) // k)
    sums, weights = all_sums(Scores(cells, pattern.scores[:, None], True), run)
    padding = -len(weights) % LANES
    moves = np.pad((sums[..., 0] - pattern.floor) // unit, ((0, padding), (0, 0)), "edge")
    if weights.max() > 2**53:
        weights /= weights.max()
    return Moves(np.ascontiguousarray(moves.T, np.int32), np.pad(weights, (0, padding)))


class Schedule:
    """The blocks in the order in which they are added, and the layer after each."""

    def __init__(self, k: int, kinds: list[tuple[Pattern, int]]):
        # Blocks on a coarse lattice and symmetric ones come first, so that the savings last
        # longest.
        def priority(pattern: Pattern) -> tuple[float, ...]:
            return -pattern.unit, not pattern.mirrored, -pattern.n_moves

        self.k, kinds = k, sorted(kinds, key=lambda kind: priority(kind[0]))
        self.blocks = blocks = [pattern for pattern, repeats in kinds for _ in range(repeats)]
        self.units = np.gcd.accumulate([block.unit for block in blocks]).tolist()
        self.tops = np.cumsum([block.top for block in blocks]) // self.units
        self.mirrored = np.logical_and.accumulate([block.mirrored for block in blocks])
        self.total = sum(int(block.least[-1]) for block in blocks) // self.units[-1]
        self.n_moves = np.array([block.n_moves for block in blocks])
        self.n_cells = _estimate_cells(k, self.tops.astype(float))
        gathering = (self.n_moves + LANES / 2) * k * costs.BLOCKS_MOVE / (1 + self.mirrored)
        self.seconds = self.n_cells * (costs.BLOCKS_CELL + gathering)

    def memory(self) -> float:
        k = self.k
        tuple_counts = (k > 3) * (4 * k + 40) * (self.total + 1.0) * (self.tops[-1] + 2.0)
        layers = 1.2 * self.n_cells[-1] * (12 * k + BYTES_PER_OUTCOME)  # two, and their orbits
        return 1e6 + layers + tuple_counts + self.n_moves.max() * (80 * k + 100)

    def last_layer(self, countable: bool, run: Runtime) -> Layer:
        run.expect(self.seconds.sum())
        k, counts = self.k, TupleCounts(self.k, self.total, int(self.tops[-1]))
        origin = np.zeros((1, k), np.int32)
        old = Layer(origin, np.ones(1), counts.outer(0, 0), np.zeros(k, np.int64), True)
        for index, (block, unit) in enumerate(zip(self.blocks, self.units, strict=True)):
            if index and (ratio := self.units[index - 1] // unit) > 1:
                old = _refined(old, ratio, counts)
            if index == 0 or block is not self.blocks[index - 1]:
                moves = _list_moves(block, unit, k, run)
            least = old.least + block.least // unit
            outer = counts.outer(int(least[-1]), int(self.tops[index]))
            run.spend(
                self.seconds[index] * outer[-1] / self.n_cells[index], (8 + 4 * k) * 2.0 * outer[-1]
            )
            points = np.empty((outer[-1], k), np.int32)
            blocks_dense.list_tuples(least[-1], points, run.check)
            new = Layer(points, np.zeros(len(points)), outer, least, self.mirrored[index])
            tasks = ranges(0, len(points), TASK_MOVES / len(moves.weights))
            run.map(
                blocks_dense.fill_cells,
                [(run.isa, counts.tables, old, new, moves, *task) for task in tasks],
                self.seconds[index],
            )
            old = new if countable else new._replace(masses=rescale(new.masses))
        return old


def _refined(layer: Layer, ratio: int, counts: TupleCounts) -> Layer:
    """Return the same masses on a lattice `ratio` times as fine, as a layer to gather from."""
    least, top = layer.least * ratio, (len(layer.outer) - 2) * ratio
    outer = counts.outer(int(least[-1]), top)
    masses = np.zeros(outer[-1])
    masses[counts.position(layer.points * ratio, outer)] = layer.masses
    return layer._replace(masses=masses, outer=outer, least=least)


def _orbit_sizes(points: np.ndarray) -> np.ndarray:
    """Return the number of distinct orders of each sorted row."""
    sizes, streak = np.ones(len(points)), np.ones(len(points))
    for position in range(1, points.shape[1]):
        streak = streak * (points[:, position] == points[:, position - 1]) + 1
        sizes = sizes * (position + 1) / streak
    return sizes


def plan(model: ScoreModel) -> Plan | None:
    scores, (n_blocks, k) = model.scores, model.counts.shape
    if not (
        model.form.symmetric
        and not model.is_linear
        and 3 <= k <= MAX_TREATMENTS
        and 1 < n_blocks <= MAX_BLOCKS
        and scores.sizes.max() <= MAX_BLOCK_SIZE
        and scores.values.shape[1] == 1
        and (scores.counts == scores.counts[:, :1]).all()
        and scores.kinds is not None
    ):
        return None
    kinds = [(Pattern.of(kind.scores.tolist(), k), kind.repeats) for kind in scores.kinds]
    schedule = Schedule(k, kinds)
    if schedule.n_cells[-1] >= 2**31 or schedule.n_moves.max() > MAX_MOVES:
        return None

    def build(run: Runtime) -> Law:
        layer = schedule.last_layer(model.countable, run)
        points, masses = layer.points[layer.masses > 0], layer.masses[layer.masses > 0]
        del layer
        masses *= _orbit_sizes(points)
        floors = sum(block.floor for block in schedule.blocks)
        origin = int(scores.counts[:, 0] @ scores.lowest) + floors
        sums = PackedSums(points[..., None], schedule.units[-1], origin)
        return OutcomeLaw.of_sums(model, sums, masses)

    overhead = costs.BLOCKS_LAYER * n_blocks + costs.BLOCKS_KIND * len(kinds)
    return Plan("lattice", schedule.seconds.sum() + overhead, schedule.memory(), build)
