"""Small blocks are not dealt, but looked up: every way to deal one is tabulated in advance.

The places that a block's observations draw are the digits of one number, which indexes the table.
Digits from the same random word come out together, as one *piece*. So the draws are exactly those
of dealing. An entry packs all the block's tallies in 64 bits, and one addition adds them all.
Where the tallies fit four bits, a second form of the tables serves a whole vector of draws at once.
"""

import math
from typing import NamedTuple

import numpy as np

from .lane_layout import LaneLayout

MAX_ENTRIES = 2**13  # 64 kB, which a lane can index and the inner caches nearly hold
MAX_AT_ONCE = 64  # blocks whose entries are added before they are unpacked; ER_LOOKUPS in C
FEWEST_AT_ONCE = 3  # with fewer, unpacking costs more than the table saves
FEWEST_STEPS = 4  # observations × comparisons in a block; with fewer, dealing is as quick
CHUNK, MAX_CHUNKS, MAX_NIBBLES = 16, 8, 6  # entries of a byte shuffle; a block's chunks and tallies


class BlockTables(NamedTuple):
    pieces: np.ndarray  # blocks × pieces × er_digit
    starts: np.ndarray  # of each block's table
    entries: np.ndarray
    field_bits: int
    at_once: int
    nibbles: np.ndarray | None  # kinds × chunks × pairs of tallies × entries
    kinds: np.ndarray  # of each block


def _tallies(layout: LaneLayout, segment: list[int]) -> np.ndarray:
    """Return ways to deal the block × its tallies."""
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


def _nibbles(tables: list[np.ndarray]) -> np.ndarray:
    """Return two tallies to a byte, less an odd last one. A chunk is XORed with the one before."""
    n_chunks, n_bytes = math.ceil(max(map(len, tables)) / CHUNK), tables[0].shape[1] // 2
    packed = np.zeros((len(tables), n_chunks * CHUNK, n_bytes), np.uint8)
    for row, table in zip(packed, tables, strict=True):
        row[: len(table)] = table[:, :-1:2] + 16 * table[:, 1::2]
    packed[:, CHUNK:] ^= packed[:, :-CHUNK].copy()
    return packed.reshape(len(tables), n_chunks, CHUNK, n_bytes).swapaxes(2, 3)


def _pieces(digits: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """Return as many pieces for every block, two at least. Those that fill up have the radix 1."""
    opens_block = np.zeros(len(digits), bool)
    opens_block[firsts] = True
    starts = np.flatnonzero(opens_block | (digits[:, 1] == 1))
    blocks = opens_block[starts].cumsum() - 1
    places = np.arange(len(starts)) - blocks.searchsorted(blocks)
    pieces = np.ones((len(firsts), max(2, places.max() + 1), 3), np.uint32)
    pieces[..., 0] = np.maximum.reduceat(digits[:, 0], firsts)[:, None]
    pieces[blocks, places, :2] = digits[starts, :2]
    pieces[blocks, places, 2] = np.multiply.reduceat(digits[:, 2], starts)
    return pieces


def block_tables(layout: LaneLayout, digits: np.ndarray) -> BlockTables | None:
    """Return None unless there are many blocks, all small and of few kinds."""
    segments, field_bits = layout.segments, min(31, 64 // len(layout.target))
    if len(segments) < 2 or layout.bits != 16 or layout.places.max() > MAX_AT_ONCE:
        return None
    if FEWEST_AT_ONCE * layout.limbs.max() >= 2**field_bits:
        return None
    firsts, stops, cells, n_cells, places = segments.T
    is_whole = (places == layout.cell_end[cells + n_cells - 1]).all()
    if not is_whole or ((stops - firsts) * (n_cells - 1)).mean() < FEWEST_STEPS:
        return None
    tables: list[np.ndarray] = []
    kinds, known, n_entries = [], {}, 0
    scores, shares = layout.limbs, np.column_stack([layout.cell_end, layout.cell_group])
    for segment in segments.tolist():
        first, stop, cell, n, _ = segment
        if (kind := (scores[first:stop].tobytes(), shares[cell : cell + n].tobytes())) not in known:
            known[kind] = len(tables)
            n_entries += math.prod(layout.places[first:stop].tolist())
            if n_entries > MAX_ENTRIES:
                return None
            tables.append(_tallies(layout, segment))
        kinds.append(known[kind])
    tallies = np.concatenate(tables).astype(np.uint64)
    largest, pieces = int(tallies.max()), _pieces(digits, firsts)
    if (at_once := min(MAX_AT_ONCE, (2**field_bits - 1) // largest)) < FEWEST_AT_ONCE:
        return None
    n_ways = [len(table) for table in tables]
    is_small = largest < 16 and max(n_ways) <= CHUNK * MAX_CHUNKS and pieces.shape[1] == 2
    has_nibbles = is_small and tallies.shape[1] == layout.n_groups <= MAX_NIBBLES + 1
    shifts = np.arange(tallies.shape[1], dtype=np.uint64) * field_bits
    return BlockTables(
        pieces,
        np.cumsum([0, *n_ways])[kinds],
        (tallies << shifts).sum(1),
        field_bits,
        min(at_once, 255 // largest) if has_nibbles else at_once,
        _nibbles(tables) if has_nibbles else None,
        np.array(kinds),
    )
