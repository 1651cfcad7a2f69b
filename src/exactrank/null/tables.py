"""Sparse tables of states, built one run of equal observations at a time."""

import math
from typing import NamedTuple

import numpy as np

from ..errors import TooLargeError
from ..kernels import states
from ..model.design import is_countable
from ..model.observations import run_lengths
from ..model.score_model import Scores
from ..runtime import Runtime
from .moves import list_shares, rescale, weigh_shares


class Step(NamedTuple):
    block: int
    length: int
    scores: np.ndarray


def list_steps(scores: Scores, key: np.ndarray | None = None) -> list[Step]:
    """The runs of equal rows, block by block; within a block by `key`, then by their scores."""
    blocks = np.repeat(np.arange(len(scores.counts)), scores.sizes)
    order = np.lexsort((*scores.values.T[::-1], blocks if key is None else key, blocks))
    values = scores.values[order]
    opens = np.ones(len(values), bool)
    opens[1:] = (values[1:] != values[:-1]).any(1) | (blocks[1:] != blocks[:-1])
    return list(map(Step, blocks[opens].tolist(), run_lengths(opens).tolist(), values[opens]))


def bytes_per_row(width: int) -> int:
    """At the peak of a step: the old table, and the new one while it doubles."""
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

    def sums(self, rows: np.ndarray) -> np.ndarray:
        """The rows' sums as n × k × p."""
        return rows[:, self.k :].reshape(len(rows), -1, self.k).swapaxes(1, 2)

    def deal(
        self, steps: list[Step], run: Runtime, backwards: bool = False, memory_share: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Deal the first steps of a design, or its last ones with counts that go down."""
        rows, weights = np.zeros((1, self.width), np.int64), np.ones(1)
        if backwards:
            rows[0, : self.k], steps = self.reached[-1], steps[::-1]
        known = None
        for step in steps:
            if known != (known := (step.block, step.length)):
                shares = list_shares(step.length, self.counts[step.block])
                share_weights = weigh_shares(shares, self.counts[step.block], self.countable)
                limits = self.reached[step.block : step.block + 2]
            if self.coefficients is None:
                gains = (step.scores[:, None] * shares[:, None]).reshape(len(shares), -1)
            else:
                gains = shares @ self.coefficients[:, None] * step.scores
            moves = np.concatenate([-shares if backwards else shares, gains], axis=1)
            rows, weights = advance(
                rows, weights, moves, share_weights, limits, self.previous, run, memory_share
            )
            if not self.countable:
                rescale(weights)
        return rows, weights


def advance(
    rows: np.ndarray,
    weights: np.ndarray,
    moves: np.ndarray,
    move_weights: np.ndarray,
    limits: np.ndarray,
    previous: np.ndarray,
    run: Runtime,
    memory_share: float = 1.0,
    path: tuple | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    row_bytes = bytes_per_row(rows.shape[1]) / memory_share
    max_rows = len(rows) * len(moves) + 64
    if not run.fits(max_rows * row_bytes):
        max_rows = math.floor(run.max_memory / row_bytes)
    try:
        return states.advance(
            rows,
            weights,
            moves,
            move_weights,
            limits,
            previous,
            min(max_rows, 2**31 - 64),
            run.check,
            path,
        )
    except MemoryError:
        raise TooLargeError(
            f"the table of states outgrew max_memory ({run.max_memory:,} bytes); "
            "raise it, or use method='auto' or 'monte_carlo'"
        ) from None


def all_sums(scores: Scores, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
    """Every attainable k × p matrix of sums, with its weight."""
    dealer = Dealer(scores, np.full(scores.counts.shape[1], -1), is_countable(scores.counts))
    rows, weights = dealer.deal(list_steps(scores), run)
    return dealer.sums(rows), weights
