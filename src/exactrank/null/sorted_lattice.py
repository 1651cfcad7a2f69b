"""The dense lattice engine for block designs whose treatments are interchangeable."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ..kernels import sorted_lattice
from ..model.design import multinomial
from ..model.score_model import ScoreModel, Scores
from ..runtime import Runtime, ranges
from .cloud import BYTES_PER_OUTCOME, CloudLaw
from .law import Law, Model, Plan
from .moves import orbit_sizes, rescale
from .tables import all_sums

MAX_TREATMENTS = 8
MAX_BLOCKS = 100_000
MAX_MOVES = 2_000_000
SECONDS_PER_MOVE = 11e-9
SECONDS_PER_CELL = 130e-9
TASK_MOVES = 1_000_000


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
    """An upper estimate of the ascending k-tuples up to `top` that have any one total."""
    return 1 + np.sqrt(6 / (np.pi * k)) * (top + (k + 1) / 2) ** (k - 1) / math.factorial(k)


def _list_moves(
    pattern: Pattern, unit: int, cells: np.ndarray, run: Runtime
) -> tuple[np.ndarray, np.ndarray]:
    sums, weights = all_sums(Scores(cells[None], pattern.scores[:, None], True), run)
    padding = -len(weights) % 16
    moves = np.pad((sums[..., 0] - pattern.floor) // unit, ((0, padding), (0, 0)), "edge")
    if weights.max() > 2**53:
        weights /= weights.max()
    return np.ascontiguousarray(moves.T, np.int32), np.pad(weights, (0, padding))


def plan(model: Model) -> Plan | None:
    if not isinstance(model, ScoreModel) or model.form.coefficients is not None:
        return None
    scores = model.scores
    n_blocks, k = scores.counts.shape
    if not (
        3 <= k <= MAX_TREATMENTS
        and 1 < n_blocks <= MAX_BLOCKS
        and scores.sizes.max() <= 200
        and scores.values.shape[1] == 1
        and (scores.counts == scores.counts[:, :1]).all()
    ):
        return None
    if scores.kinds is None:
        return None
    # Blocks on a coarse lattice and symmetric ones come first, so that the savings last longest.
    kinds = sorted(
        ((Pattern.of(block.tolist(), k), n) for _, block, n in scores.kinds),
        key=lambda kind: (-kind[0].unit, not kind[0].mirrored, -kind[0].n_moves),
    )
    blocks = [pattern for pattern, n in kinds for _ in range(n)]
    units = np.gcd.accumulate([block.unit for block in blocks])
    tops = np.cumsum([block.top for block in blocks]) // units
    mirrored = np.logical_and.accumulate([block.mirrored for block in blocks])
    n_moves = np.array([block.n_moves for block in blocks])
    cells = _estimate_cells(k, tops.astype(float))
    if cells[-1] >= 2**31 or n_moves.max() > MAX_MOVES:
        return None
    work = cells * (SECONDS_PER_CELL + (n_moves + 8) * SECONDS_PER_MOVE * k / 5 / (1 + mirrored))
    total = sum(int(block.least[-1]) for block in blocks) // int(units[-1])

    def build(run: Runtime) -> Law:
        run.expect(work.sum())
        counts = TupleCounts(k, total, int(tops[-1]))
        least, unit = np.zeros(k, np.int64), int(units[0])
        points, old, old_outer = np.zeros((1, k), np.int32), np.ones(1), counts.outer(0, 0)
        for index, block in enumerate(blocks):
            if units[index] < unit:
                ratio, unit = unit // int(units[index]), int(units[index])
                least *= ratio
                old_outer = counts.outer(int(least[-1]), int(tops[index - 1]) * ratio)
                coarse, old = old, np.zeros(old_outer[-1])
                old[counts.position(points * ratio, old_outer)] = coarse
            if index == 0 or block is not blocks[index - 1]:
                moves, weights = _list_moves(block, unit, np.full(k, len(block.scores) // k), run)
            least += block.least // unit
            outer = counts.outer(int(least[-1]), int(tops[index]))
            points, new = np.empty((outer[-1], k), np.int32), np.zeros(outer[-1])
            sorted_lattice.list_tuples(least[-1], points, run.check)
            shared = (
                run.isa,
                counts.tables,
                old_outer,
                outer,
                points,
                least,
                moves,
                weights,
                mirrored[index],
                old,
                new,
            )
            tasks = [shared + task for task in ranges(0, len(new), TASK_MOVES / len(weights))]
            run.map(sorted_lattice.fill_cells, tasks, work[index])
            old, old_outer = new if model.countable else rescale(new), outer
            del shared, tasks
        points, masses = points[old > 0], old[old > 0]
        masses *= orbit_sizes([points], [list(range(k))])
        origin = int(scores.counts[:, 0] @ scores.lowest) + sum(block.floor for block in blocks)
        return CloudLaw.of_sums(model, points[..., None], masses, unit, np.array(origin))

    tables = (k > 3) * (4 * k + 40) * (total + 1.0) * (tops[-1] + 2.0)
    memory = (
        1e6
        + 1.2 * cells[-1] * (12 * k + BYTES_PER_OUTCOME)
        + tables
        + n_moves.max() * (80 * k + 100)
    )
    return Plan("lattice", work.sum() + 1e-4 * n_blocks + 3e-4 * len(kinds), memory, build)
