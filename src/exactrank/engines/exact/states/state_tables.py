"""Hash tables of states, built one run of equal observations at a time.

Idea. A state is the group counts and the score sums so far. A step adds every allocation of a run
to every state, and equal results merge. Nothing is assumed about the scores, so this serves
irrational ones and several columns. Of states that differ by a swap of interchangeable groups, one
is kept.

Invariants. A row's weight is that of its whole orbit. Counts run on through the blocks, and stay
between the totals before and after the block that is being dealt.

Rounding. Sums are whole numbers, so equal states are exactly equal. Weights are sums of
non-negative products, scaled by a power of two after each step.
"""

import math
from typing import NamedTuple

import numpy as np

from ....design.cells import equal_sets, is_countable, no_equals
from ....design.observations import run_lengths
from ....errors import OverrunError
from ....kernels.exact import state_tables
from ....statistics.score_model import ScoreModel
from ....statistics.score_sums import Scores
from ....statistics.tallies.path_model import PathModel
from ....system.runtime import Runtime
from ... import costs
from ...laws.integer_total import rescale
from .tie_allocations import count_vectors, list_allocations, weigh_allocations

SPARE_ROWS = 64  # the kernel's queue must fit beside the rows


class Table(NamedTuple):
    """States, or the moves that are added to them."""

    rows: np.ndarray
    weights: np.ndarray


class Step(NamedTuple):
    block: int
    length: int
    scores: np.ndarray


def list_steps(scores: Scores) -> list[Step]:
    """Return the runs of equal rows, block by block; within a block by their scores."""
    blocks = np.repeat(np.arange(len(scores.counts)), scores.sizes)
    order = np.lexsort((*scores.values.T[::-1], blocks))
    values = scores.values[order]
    opens = np.ones(len(values), bool)
    opens[1:] = (values[1:] != values[:-1]).any(1) | (blocks[1:] != blocks[:-1])
    return list(map(Step, blocks[opens].tolist(), run_lengths(opens).tolist(), values[opens]))


def seconds_per_move(width: int) -> float:
    return costs.TABLE_MOVE + costs.TABLE_COLUMN * width


def bytes_per_row(width: int) -> int:
    """Count a step's peak: the old table, and the new one while it doubles."""
    return 20 * (width + 1) + 48


class Dealer:
    """Builds tables whose rows hold the k group counts, then k sums for each column of scores.

    With `coefficients`, one combination of the sums takes their place.
    """

    def __init__(
        self,
        scores: Scores,
        previous: np.ndarray,
        countable: bool,
        coefficients: np.ndarray | None = None,
    ):
        self.counts, self.previous, self.countable = scores.counts, previous, countable
        self.coefficients = coefficients
        self.k = len(previous)
        self.width = self.k + (self.k * scores.values.shape[1] if coefficients is None else 1)
        self.reached = np.cumsum(np.concatenate([0 * self.counts[:1], self.counts]), axis=0)

    @classmethod
    def of(cls, model: ScoreModel) -> "Dealer":
        return cls(model.scores, model.interchangeable(), model.countable, model.form.coefficients)

    def sums(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows' sums as n × k × p."""
        return rows[:, self.k :].reshape(len(rows), -1, self.k).swapaxes(1, 2)

    def deal(
        self,
        steps: list[Step],
        run: Runtime,
        backwards: bool = False,
        memory_share: float = 1.0,
        table: Table | None = None,
    ) -> Table:
        """Deal the first steps of a design, or its last ones with counts that go down.

        `table` has the steps before these, or backwards those after them.
        """
        if table is None:
            table = Table(np.zeros((1, self.width), np.int64), np.ones(1))
            table.rows[0, : self.k] = self.reached[-1] * backwards
        steps = steps[::-1] if backwards else steps
        known = None
        for step in steps:
            if known != (known := (step.block, step.length)):
                n_taken = (
                    count_vectors(self.counts[step.block])[step.length] if step.length > 1 else 0
                )
                run.spend(
                    n_taken * costs.TABLE_ALLOCATION * costs.TABLE_MOVE, 24 * self.width * n_taken
                )
                taken = list_allocations(step.length, self.counts[step.block])
                weights = weigh_allocations(taken, self.counts[step.block], self.countable)
                limits = self.reached[step.block : step.block + 2]
                moves = Table(np.empty((len(taken), self.width), np.int64), weights)
                moves.rows[:, : self.k] = -taken if backwards else taken
                if self.coefficients is not None:
                    taken = taken @ self.coefficients[:, None]
                sums = moves.rows[:, self.k :].reshape(len(taken), -1, taken.shape[1])  # a view
            np.multiply(step.scores[:, None], taken[:, None], out=sums)
            table = advance(table, moves, limits, self.previous, run, memory_share)
            if not self.countable:
                rescale(table.weights)
        return table

    def mirrored(self, table: Table, twice_centre: int) -> Table:
        """Return the table of the last steps, if in one block and one score they mirror these."""
        old, k, rows = table.rows, self.k, np.empty_like(table.rows)
        for groups in equal_sets(self.previous):  # counts and sums turn round, so the order must
            for group, mate in zip(groups, reversed(groups), strict=True):
                rows[:, group] = self.reached[-1, group] - old[:, mate]
                if self.coefficients is None:
                    rows[:, k + group] = twice_centre * old[:, mate] - old[:, k + mate]
        if self.coefficients is not None:
            rows[:, k] = twice_centre * (old[:, :k] @ self.coefficients) - old[:, k]
        return Table(rows, table.weights)


def deal_path(model: PathModel, run: Runtime) -> Table:
    """Return rows of the counts, and then a linear statistic's total or else each pair's tally."""
    sizes, n_tallies = model.counts[0], 1 if model.is_linear else len(model.pairs)
    table = Table(np.zeros((1, len(sizes) + n_tallies), np.int64), np.ones(1))
    limits, previous = np.array([0 * sizes, sizes]), no_equals(len(sizes))
    for length in model.runs.tolist():
        taken = list_allocations(length, sizes)
        weights = weigh_allocations(taken, sizes, model.countable)
        moves = Table(np.pad(taken, ((0, 0), (0, n_tallies))), weights)
        table = advance(table, moves, limits, previous, run, path=model)
        if not model.countable:
            rescale(table.weights)
    return table


def advance(
    table: Table,
    moves: Table,
    limits: np.ndarray,
    previous: np.ndarray,
    run: Runtime,
    memory_share: float = 1.0,
    path: PathModel | None = None,
) -> Table:
    row_bytes = bytes_per_row(table.rows.shape[1]) / memory_share
    max_rows = len(table.rows) * len(moves.rows) + SPARE_ROWS
    run.spend(max_rows * seconds_per_move(table.rows.shape[1]))
    if not run.fits(max_rows * row_bytes):
        max_rows = math.floor(run.max_memory / row_bytes)
    max_rows = min(max_rows, 2**31 - SPARE_ROWS)
    try:
        return Table(
            *state_tables.advance(*table, *moves, limits, previous, max_rows, run.check, path)
        )
    except MemoryError:
        raise OverrunError(
            f"the table of states outgrew max_memory ({run.max_memory:,} bytes); "
            "raise it, or use method='auto' or 'monte_carlo'"
        ) from None


def all_sums(scores: Scores, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
    """Return every attainable k × p matrix of sums, with its weight."""
    dealer = Dealer(scores, no_equals(scores.counts.shape[1]), is_countable(scores.counts))
    rows, weights = dealer.deal(list_steps(scores), run)
    return dealer.sums(rows), weights
