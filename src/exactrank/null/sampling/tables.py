"""Draws for few distinct values among many observations: the table of each block's runs by groups.

Idea. Every statistic here depends on an arrangement only through that table, and a table with given
margins is drawn one hypergeometric cell at a time.
"""

import math

import numpy as np
from scipy.special import gammaln

from ...kernels.sampling.tables import TOGETHER, draw_tables
from ...model.base import Model
from ...model.design import runs_by_block
from .. import costs
from .tallied import Offer, TallySampler

CELLS_AT_ONCE, LONGEST_STREAM = 2**18, 4096
MOST_LOOKED_UP = 2**20  # Larger factorials come from Stirling's series.
MOST_BLOCKS = 200
KEY_STEP = np.array([0, 0x9E3779B97F4A7C15], np.uint64)  # Each block has a key of its own.


def log_factorials(n: int) -> np.ndarray:
    return gammaln(np.arange(1.0, min(n, MOST_LOOKED_UP) + 2))


class TableSampler(TallySampler):
    """Its tallies are the tables, with the runs of all blocks as their rows."""

    def __init__(self, model: Model):
        self.margins = list(
            zip(
                runs_by_block(model.counts, model.runs),
                np.ascontiguousarray(model.counts),
                strict=True,
            )
        )
        self.log_factorials = log_factorials(model.counts.sum(1).max())
        n_cells = len(model.runs) * model.counts.shape[1]
        self.stream_length = min(
            LONGEST_STREAM, TOGETHER * (1 + CELLS_AT_ONCE // TOGETHER // n_cells)
        )
        self.reduce, self.coordinates_of = model.of_tables, model.coordinates_of_tables

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        keys = key + KEY_STEP * np.arange(len(self.margins), dtype=np.uint64)[:, None]
        tables = [
            draw_tables(isa, runs, cells, self.log_factorials, own, stream, self.stream_length)
            for (runs, cells), own in zip(self.margins, keys, strict=True)
        ]
        return tables[0] if len(tables) == 1 else np.concatenate(tables, axis=1)


def offer(model: Model) -> Offer | None:
    if not model.reads_tables or len(model.counts) > MOST_BLOCKS:
        return None
    n_cells = (len(model.runs) - len(model.counts)) * (model.counts.shape[1] - 1)
    spread = math.sqrt(model.counts.sum() / len(model.runs) / model.counts.shape[1])
    seconds = n_cells * (
        costs.TABLE_DRAW + 2 * costs.ARRANGED * model.passes + spread * costs.TABLE_DRAW_STEP / 2
    )
    return Offer(seconds + model.n_coordinates * costs.VECTOR_ADD, lambda: TableSampler(model))
