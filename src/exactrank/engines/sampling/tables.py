"""Draws for few distinct values among many observations: the table of each block's runs by groups.

Idea. Every statistic here depends on an arrangement only through that table, and a table with given
margins is drawn one hypergeometric cell at a time. Where the cells are small, it is quicker to deal
the observations in vector lanes.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from ...design.cells import runs_by_block
from ...kernels.sampling.dealt_tables import MOST_COLUMNS, MOST_DEALT, deal_tables
from ...kernels.sampling.tables import TOGETHER, draw_tables
from ...statistics.tables.base import TableModel
from ...statistics.tables.cell_sums import CellSums
from ...statistics.tallied import Tallied
from .. import costs
from .tallied import Offer, TallySampler

CELLS_AT_ONCE, LONGEST_STREAM = 2**18, 16384
MOST_LOOKED_UP = 2**20  # Larger factorials come from Stirling's series.
MOST_BLOCKS = 200
KEY_STEP = np.array([0, 0x9E3779B97F4A7C15], np.uint64)  # Each block has a key of its own.


def log_factorials(n: int) -> np.ndarray:
    return gammaln(np.arange(1.0, min(n, MOST_LOOKED_UP) + 2))


class TableSampler(TallySampler):
    """It draws tables with the runs of all blocks as their rows."""

    def __init__(self, model: TableModel | Tallied, deals: bool = False):
        self.deals = deals
        runs = runs_by_block(model.counts, model.runs)
        self.margins = list(zip(runs, np.ascontiguousarray(model.counts), strict=True))
        self.log_factorials = log_factorials(model.counts.sum(1).max())
        n_cells = len(model.runs) * model.counts.shape[1]
        self.stream_length = min(
            LONGEST_STREAM, TOGETHER * (1 + CELLS_AT_ONCE // TOGETHER // n_cells)
        )
        if isinstance(model, Tallied):
            super().__init__(model)
            self.tallies_of = model.tallies_of_tables
        else:
            self.reduce, self.tallies_of = model.of_tables, lambda tables: tables
            self.coordinates_of = lambda tables: model.of_tables(tables)[..., None]

    def _by_cells(self, isa: int, rows: np.ndarray, columns: np.ndarray, *rest: Any) -> np.ndarray:
        return draw_tables(isa, rows, columns, self.log_factorials, *rest)

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        return self.tallies_of(self.tables(isa, key, stream))

    def tables(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        keys = key + KEY_STEP * np.arange(len(self.margins), dtype=np.uint64)[:, None]
        draw = deal_tables if self.deals else self._by_cells
        tables = [
            draw(isa, runs, cells, key, stream, self.stream_length)
            for (runs, cells), key in zip(self.margins, keys, strict=True)
        ]
        return tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1)


def offer(model: TableModel | Tallied) -> Offer | None:
    if not model.reads_tables or len(model.counts) > MOST_BLOCKS:
        return None
    n, k, n_blocks = int(model.counts.sum()), model.counts.shape[1], len(model.counts)
    n_cells, spread = (len(model.runs) - n_blocks) * (k - 1), math.sqrt(n / len(model.runs) / k)
    drawing = n_cells * (costs.TABLE_DRAW + spread * costs.TABLE_DRAW_STEP / 2)
    dealing = (n - model.runs.max()) * costs.TABLE_DEALT * (k + 14) + n_cells * costs.VECTOR_ADD
    deals = k <= MOST_COLUMNS and n <= MOST_DEALT and dealing < drawing
    reading = costs.ARRANGED * (0.5 if isinstance(model, CellSums) else 2 * model.passes)
    seconds = (dealing if deals else drawing) + n_cells * reading
    seconds += model.n_coordinates * costs.VECTOR_ADD
    return Offer(seconds, lambda: TableSampler(model, deals))
