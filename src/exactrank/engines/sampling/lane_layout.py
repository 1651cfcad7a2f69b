"""A model laid out for the sampler kernel, which deals one arrangement to each vector lane.

A lane holds 16 or 32 bits, and scores may have 52. So a score is cut into *limbs* of a few bits,
and a block into *segments* so short that no limb's sum overflows. The kernel keeps a *tally* for
each group and limb, empties the lanes into doubles now and then, and finally applies

    sums[target] += scale * (tally - mean)        coordinates = matrix @ sums

A path statistic has its own tallies, and the same two last steps. Tallies are whole numbers below
2**53, so only those steps round, and by as little as the model's own `statistic` does.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...kernels.sampling.monte_carlo import LONGEST_SEGMENT
from ...statistics.base import Model
from ...statistics.forms import Shape, SparseRows
from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from ...statistics.tallies.pair_ranks import TiedPairs
from ...statistics.tallies.path_model import PathModel, Rule

MAX_NARROW_BLOCK = 1024  # larger blocks waste too many 16-bit random words
LANE_LIMITS = {16: 2**16 - 1, 32: 2**31 - 1}
SHORTEST_SEGMENT = 64  # observations, below which opening a segment costs more than dealing it


def _nothing() -> np.ndarray:
    return np.zeros((0, 1), np.int64)


@dataclass(kw_only=True)
class LaneLayout:
    """The fields of er_layout in kernels/sampling/monte_carlo.h."""

    bits: int
    rule: int
    shape: int
    n_groups: int
    places: np.ndarray  # for each observation dealt, the places still open in its block
    cell_end: np.ndarray  # the running total of each block's non-empty cells
    target: np.ndarray  # this and the next two: one for each tally
    scale: np.ndarray
    mean: np.ndarray
    matrix: SparseRows
    offset: float = 0.0
    # For score sums:
    segments: np.ndarray = field(default_factory=_nothing)  # rows of er_segment
    flush_every: int = 1  # segments whose totals a lane can hold
    cell_group: np.ndarray = field(default_factory=_nothing)
    limbs: np.ndarray = field(default_factory=_nothing)  # observations × limbs
    segment_totals: np.ndarray = field(default_factory=_nothing)
    # For paths:
    ends_run: np.ndarray = field(default_factory=_nothing)
    pairs: np.ndarray = field(default_factory=_nothing)


@functools.singledispatch
def lane_layout(model: Model) -> LaneLayout:
    raise NotImplementedError


@lane_layout.register
def _of_path(model: PathModel) -> LaneLayout:
    sizes, n = model.counts[0], int(model.runs.sum())
    ends_run = np.zeros(n, np.uint8)
    ends_run[np.cumsum(model.runs) - 1] = 1
    if isinstance(model, TiedPairs):  # the kernel divides a count by the root of its variance
        scale, mean = model.scales, model.tally_means
        target, matrix, offset = np.arange(len(scale)), np.eye(model.n_coordinates), 0.0
    elif model.form is None:  # all tallies go to one sum, and the largest term carries the offset
        scale, matrix, offset = model.scale * model.weights, np.ones((1, 1)), 0.0
        target, mean = np.zeros(len(scale), np.int64), np.zeros(len(scale))
        largest = abs(scale).argmax()
        mean[largest] = -model.offset / scale[largest]
    else:
        scale, matrix, offset = np.ones(len(model.pairs)), model.form.matrix(), model.form.offset
        target, mean = np.arange(len(scale)), model.tally_means
    return LaneLayout(
        bits=32,
        rule=model.rule,
        shape=model.shape,
        n_groups=len(sizes),
        places=np.arange(n, 0, -1),
        cell_end=np.cumsum(sizes),
        target=target,
        scale=scale,
        mean=mean,
        matrix=SparseRows.of(matrix),
        offset=offset,
        ends_run=ends_run,
        pairs=model.pairs,
    )


class Dealt(NamedTuple):
    """The observations to deal, each block's scores starting from 0 and in lowest terms."""

    values: np.ndarray
    units: np.ndarray  # of each column
    blocks: np.ndarray
    position: np.ndarray  # within the block

    @classmethod
    def of(cls, scores: Scores) -> "Dealt":
        blocks = np.repeat(np.arange(len(scores.counts)), scores.sizes)
        values = scores.values - np.minimum.reduceat(scores.values, scores.starts)[blocks]
        units = np.maximum(np.gcd.reduce(values), 1)
        kept = values.any(1)  # zeros add nothing wherever they land: they take the places left over
        values, blocks = values[kept] // units, blocks[kept]
        return cls(values, units, blocks, np.arange(len(blocks)) - np.searchsorted(blocks, blocks))


class Limbs(NamedTuple):
    """Limb l holds the bits of column `columns[l]` from `shifts[l]` up."""

    lane_bits: int
    values: np.ndarray  # observations × limbs
    columns: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, largest_block: int) -> "Limbs":
        """Lay it out in the lane width that takes the fewest vector operations."""
        lengths = [max(1, top.bit_length()) for top in values.max(0).tolist()]

        def limb_bits(lane_bits: int) -> int:
            largest = LANE_LIMITS[lane_bits] // min(len(values), SHORTEST_SEGMENT)
            return (largest + 1).bit_length() - 1

        def work(lane_bits: int) -> int:
            """A cell takes a comparison, a count, and an addition for each limb."""
            return lane_bits * (2 + sum(math.ceil(n / limb_bits(lane_bits)) for n in lengths))

        lane_bits = min([16, 32] if largest_block <= MAX_NARROW_BLOCK else [32], key=work)
        width = limb_bits(lane_bits)
        parts = [
            (column, shift) for column, n in enumerate(lengths) for shift in range(0, n, width)
        ]
        columns, shifts = np.array(parts).T
        return cls(lane_bits, values[:, columns] >> shifts & (1 << width) - 1, columns, shifts)


@lane_layout.register
def _of_scores(model: ScoreModel) -> LaneLayout:
    scores, form = model.scores.informative(), model.form
    counts, sizes, k = scores.counts, scores.sizes, model.counts.shape[1]
    dealt = Dealt.of(scores)
    limbs = Limbs.of(dealt.values, int(sizes.max()))
    capacity = LANE_LIMITS[limbs.lane_bits] // int(limbs.values.max())  # observations in a lane

    firsts = np.flatnonzero(dealt.position % min(capacity, LONGEST_SEGMENT) == 0)
    stops = np.append(firsts[1:], len(dealt.values))
    n_cells, owners = np.count_nonzero(counts, axis=1), dealt.blocks[firsts]
    first_cells, places = np.cumsum(n_cells) - n_cells, sizes[dealt.blocks] - dealt.position
    block_totals = np.add.reduceat(limbs.values, np.flatnonzero(dealt.position == 0))
    return LaneLayout(
        bits=limbs.lane_bits,
        rule=Rule.LINEAR,
        shape=form.shape,
        n_groups=k,
        places=places,
        cell_end=np.cumsum(counts, axis=1)[counts > 0],
        target=(np.arange(k)[:, None] * len(dealt.units) + limbs.columns).ravel(),
        scale=np.tile(np.ldexp(dealt.units[limbs.columns], limbs.shifts), k),
        mean=(counts.T @ (block_totals / sizes[:, None])).ravel(),
        matrix=form.rows(),
        offset=form.offset if form.shape == Shape.SIGNED else 0.0,
        segments=np.column_stack(
            [firsts, stops, first_cells[owners], n_cells[owners], places[firsts]]
        ),
        flush_every=capacity // int((stops - firsts).max()),
        cell_group=np.nonzero(counts)[1],
        limbs=limbs.values,
        segment_totals=np.add.reduceat(limbs.values, firsts),
    )
