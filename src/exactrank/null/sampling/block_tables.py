"""Small blocks are not dealt, but looked up: every way to deal one is tabulated in advance.

The places that a block's observations draw are the digits of one number, which indexes the table.
Digits from the same random word come out together, as one *piece*. So the draws are exactly those
of dealing. An entry packs all the block's tallies in 64 bits, and one addition adds them all.
"""

import math
from typing import NamedTuple

import numpy as np

from .lane_layout import LaneLayout

MAX_ENTRIES = 2**13  # 64 kB, which a lane can index and the inner caches nearly hold
MAX_AT_ONCE = 64  # blocks whose entries are added before they are unpacked; ER_LOOKUPS in C
FEWEST_AT_ONCE = 3  # with fewer, unpacking costs more than the table saves
FEWEST_STEPS = 4  # observations × comparisons in a block; with fewer, dealing is as quick


class BlockTables(NamedTuple):
    pieces: np.ndarray  # rows of er_digit
    starts: np.ndarray  # of the table of the block that a piece completes, or -1
    entries: np.ndarray
    field_bits: int
    at_once: int


def _tallies(layout: LaneLayout, segment: list[int]) -> np.ndarray:
    """Ways to deal the block × groups × limbs."""
    first, stop, cell, n_cells, _ = segment
    radices = layout.places[first:stop].tolist()
    ways = np.arange(math.prod(radices))
    left = np.tile(layout.cell_end[cell : cell + n_cells], (len(ways), 1))
    tallies = np.zeros((len(ways), layout.n_groups, layout.limbs.shape[1]), np.int64)
    for place, limbs in zip(np.unravel_index(ways, radices), layout.limbs[first:stop], strict=True):
        within = place[:, None] < left
        tallies[ways, layout.cell_group[cell + within.argmax(1)]] += limbs
        left -= within
    return tallies.reshape(len(ways), -1)


def block_tables(layout: LaneLayout, digits: np.ndarray) -> BlockTables | None:
    """None unless there are many blocks, all small and of few kinds."""
    segments, field_bits = layout.segments, min(31, 64 // len(layout.target))
    if len(segments) < 2 or layout.bits != 16 or layout.places.max() > MAX_AT_ONCE:
        return None
    if FEWEST_AT_ONCE * layout.limbs.max() >= 2**field_bits:
        return None
    firsts, stops, cells, n_cells, places = segments.T
    is_whole = (places == layout.cell_end[cells + n_cells - 1]).all()
    if not is_whole or ((stops - firsts) * (n_cells - 1)).mean() < FEWEST_STEPS:
        return None
    offsets, known, tables, n_entries = [], {}, [], 0
    scores, shares = layout.limbs, np.column_stack([layout.cell_end, layout.cell_group])
    for segment in segments.tolist():
        first, stop, cell, n, _ = segment
        if (kind := (scores[first:stop].tobytes(), shares[cell : cell + n].tobytes())) not in known:
            known[kind] = n_entries
            n_entries += math.prod(layout.places[first:stop].tolist())
            if n_entries > MAX_ENTRIES:
                return None
            tables.append(_tallies(layout, segment))
        offsets.append(known[kind])
    tallies = np.concatenate(tables).astype(np.uint64)
    if (at_once := min(MAX_AT_ONCE, (2**field_bits - 1) // int(tallies.max()))) < FEWEST_AT_ONCE:
        return None
    opens = np.diff(digits[:, 0], prepend=-1) > 0
    opens[firsts] = True
    starts = np.flatnonzero(opens)
    table_of = np.full(len(starts), -1)
    table_of[starts.searchsorted(stops) - 1] = offsets
    radices = np.multiply.reduceat(layout.places, starts)
    shifts = np.arange(tallies.shape[1], dtype=np.uint64) * field_bits
    return BlockTables(
        np.column_stack([digits[starts, :2], radices]),
        table_of,
        (tallies << shifts).sum(1),
        field_bits,
        at_once,
    )
