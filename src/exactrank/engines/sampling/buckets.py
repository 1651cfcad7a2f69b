"""A sampler for very many small blocks, each of which has few ways to be dealt.

Each block picks its way, the scores of those that pick alike are added up in a bucket, and each
bucket is dealt once. So a block costs one vector addition. All sums are whole numbers.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...design.cells import multinomial
from ...kernels.sampling import buckets as kernel
from ...kernels.sampling.buckets import TOGETHER
from ...statistics.base import Model
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from .. import costs
from .tallied import Offer, TallySampler, aligned

FEWEST_BLOCKS = 2000  # with fewer, dealing is quick, and listing the ways may not be
LARGEST_BLOCK, MOST_PATTERNS = 12, 256
MOST_CELLS = 2**16 - 1  # in the buckets of a draw, so that 16 bits index them
STREAM_CELLS, LONGEST_STREAM = 2**18, 64  # sums in the buckets of a stream; its draws
QUAD = 4  # numbers that the kernel adds at once


@functools.lru_cache(64)
def _ways(cells: tuple[int, ...]) -> np.ndarray:
    """Ways to deal a block × its observations: their groups."""
    ways, left = np.zeros((1, 0), np.int8), np.array([cells])
    for _ in range(sum(cells)):
        way, group = np.nonzero(left)
        ways, left = np.column_stack([ways[way], group]), left[way]
        left[np.arange(len(left)), group] -= 1
    return ways


def _members(cells: np.ndarray) -> np.ndarray:
    """Ways × the groups in the block × observations: 1 where the group has the observation."""
    present = cells[cells > 0]
    return (_ways(tuple(present.tolist()))[:, None] == np.arange(len(present))[:, None]) * 1


class Pattern(NamedTuple):
    """Blocks with the same cells."""

    cells: np.ndarray
    blocks: np.ndarray

    def width(self, n_columns: int) -> int:
        """Of a bucket. Scores are taken from the block's first, which then needs no room."""
        return QUAD * math.ceil((self.cells.sum() - 1) * n_columns / QUAD)

    def n_cells(self, n_columns: int) -> int:
        return multinomial(self.cells) * self.width(n_columns)


def _patterns(scores: Scores) -> list[Pattern]:
    counts = scores.counts
    if scores.is_uniform:
        return [Pattern(counts[0], np.arange(len(counts)))]
    order = np.lexsort(counts.T.astype(np.uint8))
    changes = 1 + np.flatnonzero(np.diff(counts[order], axis=0).any(1))
    return [Pattern(counts[blocks[0]], blocks) for blocks in np.split(order, changes)]


class Buckets(TallySampler):
    def __init__(self, model: ScoreModel, patterns: list[Pattern]):
        super().__init__(model)
        scores, self.patterns = model.scores, []
        p, firsts = scores.values.shape[1], scores.values[scores.starts]
        self.base, largest = scores.counts.T @ firsts, 1
        for pattern in patterns:
            cells, blocks = pattern
            others = scores.starts[blocks, None] + np.arange(1, cells.sum())
            steps = scores.values[others] - firsts[blocks, None]
            if np.count_nonzero(cells) < 2:
                self.base += (cells > 0)[:, None] * steps.sum((0, 1))
                continue
            rows = aligned((len(blocks), pattern.width(p)), np.int64)
            rows[:, : steps[0].size] = steps.reshape(len(blocks), -1)
            members = _members(cells)[..., 1:]
            dealer = members.transpose(1, 0, 2).reshape(members.shape[1], -1)
            self.patterns.append(
                (np.flatnonzero(cells), rows.view(np.uint64), len(members), dealer)
            )
            largest = max(largest, pattern.n_cells(p))
        self.stream_length = min(LONGEST_STREAM, STREAM_CELLS // largest // TOGETHER * TOGETHER)

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        n, p = self.stream_length, self.base.shape[1]
        totals = np.tile(self.base, (n, 1, 1))
        for index, (groups, rows, n_ways, dealer) in enumerate(self.patterns):
            buckets = aligned((n, n_ways, rows.shape[1]), np.uint64)
            kernel.fill(isa, key, stream * len(self.patterns) + index, rows, buckets)
            used = buckets.view(np.int64)[..., : dealer.shape[1] // n_ways * p]
            totals[:, groups] += dealer @ used.reshape(n, -1, p)
        return totals


def offer(model: Model) -> Offer | None:
    if not isinstance(model, ScoreModel) or len(model.counts) < FEWEST_BLOCKS:
        return None
    if model.scores.sizes.max() > LARGEST_BLOCK:
        return None
    patterns, p = _patterns(model.scores), model.scores.values.shape[1]
    if len(patterns) > MOST_PATTERNS or max(one.n_cells(p) for one in patterns) > MOST_CELLS:
        return None
    seconds = sum(
        one.width(p) * len(one.blocks) * costs.BUCKET_ADD
        + one.n_cells(p) * np.count_nonzero(one.cells) * costs.BUCKET_DEAL
        + costs.STREAM_CALL / LONGEST_STREAM
        for one in patterns
    )
    return Offer(float(seconds), lambda: Buckets(model, patterns))
