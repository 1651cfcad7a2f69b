"""A model laid out for the sampler kernel."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..model.forms import Shape
from ..model.path_model import PathModel, Rule
from ..model.score_model import ScoreModel

MAX_NARROW_BLOCK = 1024  # larger blocks waste too many 16-bit random words
LANE_LIMITS = {16: 2**16 - 1, 32: 2**31 - 1}
SHORTEST_SEGMENT = 64


def _nothing() -> np.ndarray:
    return np.zeros((0, 1), np.int64)


@dataclass
class Deck:
    """The fields of er_deck in kernels/sampler.h, which explains them."""

    bits: int
    rule: int
    shape: int
    n_groups: int
    places: np.ndarray
    cell_end: np.ndarray
    target: np.ndarray
    scale: np.ndarray
    mean: np.ndarray
    row_start: np.ndarray
    column: np.ndarray
    entry: np.ndarray
    offset: float = 0.0
    flush_every: int = 1
    segments: np.ndarray = field(default_factory=_nothing)
    cell_group: np.ndarray = field(default_factory=_nothing)
    limbs: np.ndarray = field(default_factory=_nothing)
    segment_totals: np.ndarray = field(default_factory=_nothing)
    ends_run: np.ndarray = field(default_factory=_nothing)
    pairs: np.ndarray = field(default_factory=_nothing)


def path_deck(model: PathModel) -> Deck:
    sizes, n = model.counts[0], int(model.runs.sum())
    ends_run = np.zeros(n, np.uint8)
    ends_run[np.cumsum(model.runs) - 1] = 1
    scale = model.scale * (model.coefficients if model.rule == Rule.MEDIAN else np.ones(1))
    mean = np.zeros(len(scale))
    largest = abs(scale).argmax()
    mean[largest] = -model.offset / scale[largest]
    return Deck(
        32,
        model.rule,
        model.shape,
        len(sizes),
        np.arange(n, 0, -1),
        np.cumsum(sizes),
        np.zeros(len(scale), np.int64),
        scale,
        mean,
        np.array([0, 1]),
        np.array([0]),
        np.ones(1),
        ends_run=ends_run,
        pairs=model.pairs,
    )


def _choose_limbs(tops: list[int], largest_block: int, n: int) -> tuple[int, int]:
    """The lane width and the bits of a limb that take the fewest vector operations."""
    choices = []
    for bits, limit in LANE_LIMITS.items():
        if bits == 32 or largest_block <= MAX_NARROW_BLOCK:
            limb_bits = (limit // min(n, SHORTEST_SEGMENT) + 1).bit_length() - 1
            n_limbs = sum(max(1, math.ceil(top.bit_length() / limb_bits)) for top in tops)
            choices.append((bits * (n_limbs + 2), bits, limb_bits))
    return min(choices)[1:]


def score_deck(model: ScoreModel) -> Deck:
    scores, form = model.scores, model.form
    counts, sizes, k = scores.counts, scores.sizes, model.counts.shape[1]
    blocks = np.repeat(np.arange(len(counts)), sizes)
    values = scores.values - np.minimum.reduceat(scores.values, scores.starts)[blocks]
    units = np.maximum(np.gcd.reduce(values), 1)
    values //= units
    # Rows of zeros add nothing wherever they land, so they are dealt last, that is, never.
    dealt = values.any(1)
    values, blocks = values[dealt], blocks[dealt]
    n_dealt = np.bincount(blocks)
    firsts = np.cumsum(n_dealt) - n_dealt
    position = np.arange(len(values)) - firsts[blocks]

    tops = values.max(0).tolist()
    bits, limb_bits = _choose_limbs(tops, int(sizes.max()), len(values))
    parts = [
        (column, shift)
        for column, top in enumerate(tops)
        for shift in range(0, max(1, top.bit_length()), limb_bits)
    ]
    columns, shifts = np.array(parts).T
    limbs = values[:, columns] >> shifts & (1 << limb_bits) - 1
    span = LANE_LIMITS[bits] // int(limbs.max())  # observations that a lane can add up

    opens = np.flatnonzero(position % span == 0)
    stops = np.append(opens[1:], len(values))
    n_cells = np.count_nonzero(counts, axis=1)
    owner, places = blocks[opens], sizes[blocks] - position
    segments = np.column_stack(
        [opens, stops, (np.cumsum(n_cells) - n_cells)[owner], n_cells[owner], places[opens]]
    )
    mean = counts.T @ (np.add.reduceat(limbs, firsts) / sizes[:, None])
    matrix = form.matrix()
    rows, entries = np.nonzero(matrix)
    return Deck(
        bits,
        Rule.LINEAR,
        form.shape,
        k,
        places,
        np.cumsum(counts, axis=1)[counts > 0],
        (np.arange(k)[:, None] * len(tops) + columns).ravel(),
        np.tile(np.ldexp(units[columns], shifts), k),
        mean.ravel(),
        np.searchsorted(rows, np.arange(len(matrix) + 1)),
        entries,
        matrix[rows, entries],
        form.offset if form.shape == Shape.SIGNED else 0.0,
        span // int((stops - opens).max()),
        segments,
        np.nonzero(counts)[1],
        limbs,
        np.add.reduceat(limbs, opens),
    )
