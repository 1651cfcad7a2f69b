"""The observations in four parts, two to each half, as the kernel deals them.

A large block is spread over the parts, whose observations interleave in rank, so that each has
nearly the block's mean. Any other block lies whole in one part. A half's deals are all the sums of
a deal of its first part and one of its second. Where dealing is cheap, the second is empty.

Invariant. Once a batch has shuffled the spread blocks, the parts are independent. So one deal of
each part is a uniform arrangement.
"""

from typing import NamedTuple

import numpy as np

from ...design.cells import first_arrangement
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores

N_PARTS = 4
# A block is spread if it has this many observations, and this share of them all.
FEWEST_SPREAD, LEAST_SHARE = 12, 1 / 8


class Parts(NamedTuple):
    """The observations lie part by part. A piece is what one block has in one part."""

    scores: np.ndarray  # They are measured from the block's commonest, which then needs no dealing.
    labels: np.ndarray  # These are the groups in one arrangement.
    pieces: np.ndarray  # Each has its start, the number that are dealt, and its size.
    part_starts: np.ndarray  # among the pieces
    split_places: np.ndarray  # of the spread blocks' observations, block by block
    split_starts: np.ndarray  # among those places
    means: np.ndarray  # parts × flattened sums
    matrix: np.ndarray  # flattened sums × axes
    deals: tuple[int, int]  # of the first and the second part of each half


def axes_of(model: ScoreModel) -> np.ndarray:
    """Return the map from the flattened sums to coordinates: for squares, as few as give them."""
    matrix, p = model.form.matrix(), model.scores.values.shape[1]
    if model.shape != Shape.SQUARES or len(matrix) <= matrix.shape[1] - p:
        return matrix
    # The last group's centred sums are minus those of the others.
    others = matrix[:, :-p] - np.tile(matrix[:, -p:], model.counts.shape[1] - 1)
    return np.pad(np.linalg.qr(others, "r"), [(0, 0), (0, p)])


def _from_commonest(scores: Scores) -> np.ndarray:
    runs = scores.runs
    firsts = runs.cumsum() - runs
    blocks = scores.starts.searchsorted(firsts, "right") - 1
    longest = np.lexsort((runs, blocks))[np.bincount(blocks).cumsum() - 1]
    return scores.values - scores.values[firsts[longest]].repeat(scores.sizes, axis=0)


def n_dealt(scores: Scores) -> int:
    """Return about how many observations one deal of all the parts moves."""
    return int(_from_commonest(scores).any(1).sum())


def _interleaved(turns: np.ndarray, seed: int = 0) -> np.ndarray:
    """Return 0 for one of each two neighbouring turns, and 1 for the other.

    The choice is fixed, but has no period. A period would put a ripple into the law of whole-number
    sums, which would differ from batch to batch and could double their variance.
    """
    return (turns + np.random.default_rng(seed).integers(2, size=len(turns))[turns // 2]) % 2


def divided(scores: Scores, matrix: np.ndarray, deals: tuple[int, int]) -> Parts:
    n, sizes, values = len(scores.values), scores.sizes, _from_commonest(scores)
    blocks = np.arange(len(sizes)).repeat(sizes)
    is_spread = ((sizes >= FEWEST_SPREAD) & (sizes > LEAST_SHARE * n)) | (len(sizes) == 1)
    turns = np.where(is_spread[blocks], np.arange(n), blocks)
    parts = 2 * _interleaved(turns) + (deals[1] > 1) * _interleaved(turns // 2, 1)
    is_idle = np.count_nonzero(values, axis=1) == 0
    order = np.argsort(2 * (parts * len(sizes) + blocks) + is_idle, kind="stable")
    parts, blocks, values = parts[order], blocks[order], values[order]
    starts = np.flatnonzero(np.diff(parts * len(sizes) + blocks, prepend=-1))
    moved = np.add.reduceat(~is_idle[order], starts, dtype=np.int64)
    shares = (scores.counts / sizes[:, None])[blocks[starts]]
    totals = np.add.reduceat(values, starts)
    means = [shares[parts[starts] == at].T @ totals[parts[starts] == at] for at in range(N_PARTS)]
    spread = np.flatnonzero(is_spread[blocks])
    return Parts(
        values,
        first_arrangement(scores.counts)[order].astype(np.int32),
        np.column_stack([starts, moved, np.diff(starts, append=n)]),
        parts[starts].searchsorted(np.arange(N_PARTS + 1)),
        spread[np.argsort(blocks[spread], kind="stable")],
        np.append(0, sizes[is_spread].cumsum()),
        np.reshape(means, (N_PARTS, -1)),
        np.ascontiguousarray(matrix.T),
        deals,
    )
