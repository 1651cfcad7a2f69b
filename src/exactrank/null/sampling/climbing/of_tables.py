"""The climb of a sum over the cells of a table, whose members are tables."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from ....kernels.sampling.table_moves import Mover
from ....kernels.sampling.tables import TOGETHER, draw_tables
from ....model.tables.cell_sums import CellSums, Term
from ....stored import cached
from ....system.runtime import Runtime
from ... import costs
from ..tables import log_factorials
from .ladder import Climb


@dataclass(kw_only=True)
class TableClimb(Climb):
    model: CellSums

    takes_powers = True

    @cached
    def n_movers(self) -> int:
        """A move changes four cells, of which at least two hold a count."""
        n_cells, n = self.model.expected.size, self.n_observations
        return math.ceil(min(self.model.df, n) * max(1, n_cells / n) ** 2 * 4)

    @property
    def longest_span(self) -> float:
        return 2.0  # The kernel picks the lengths of its moves.

    @property
    def member_bytes(self) -> int:
        return 40 * self.model.expected.size

    @cached
    def mover(self) -> Mover:
        model, factorials = self.model, log_factorials(self.model.runs.max())
        n, twos = np.arange(len(factorials), dtype=float), np.full(model.expected.shape, 2.0)
        if model.term == Term.PEARSON:
            return Mover(model.term, 1 / model.expected, n**2, factorials)
        return Mover(
            model.term, twos, factorials if model.term == Term.FISHER else xlogy(n, n), factorials
        )

    def seconds(self, n_swaps: int) -> float:
        return n_swaps * costs.CELL_MOVE + self.model.expected.size * costs.CELL_MOVE / 2

    def population(self, size: int, seed: int, run: Runtime) -> Any:
        return TablePopulation(self, size, seed, run)


class TablePopulation:
    def __init__(self, climb: TableClimb, size: int, seed: int, run: Runtime):
        self.climb, self.run, self.rng = climb, run, np.random.default_rng(seed)
        model, key = climb.model, self.rng.integers(2**63, size=2, dtype=np.uint64)
        margins = model.runs, model.counts[0], log_factorials(climb.n_observations)
        tables = draw_tables(run.isa, *margins, key, 0, size + -size % TOGETHER)
        self.tables = np.ascontiguousarray(tables[:size])
        self._values, self._noises = (
            model.of_tables(self.tables),
            climb.jitter * self.rng.random(size),
        )

    def values(self) -> np.ndarray:
        return self._values

    def keys(self) -> np.ndarray:
        return self._values + self._noises

    def take(self, rows: np.ndarray) -> None:
        self.tables, self._values = self.tables[rows], self._values[rows]
        self._noises = self._noises[rows]

    def select(self, level: float) -> int:
        if len(kept := np.flatnonzero(self.keys() > level)):
            self.take(np.resize(self.rng.permutation(kept), len(self._values)))
        return len(kept)

    def _move(self, level: float, power: float, base: float, cap: float, n_moves: int) -> int:
        state = self.tables, self._values, self._noises, self.climb.jitter
        law, seed = (level, power, base, cap), int(self.rng.integers(2**63))
        n_kept = self.climb.mover.move(*state, *law, n_moves, seed, self.run.check)
        self._values = self.climb.model.of_tables(self.tables)
        return n_kept

    def mix(self, level: float, spans: np.ndarray, n_steps: int) -> np.ndarray:
        return np.full(
            (len(spans), 3), self._move(level, 0, 0, 0, n_steps * len(spans)) / len(spans)
        )

    def mix_tilted(self, power: float, base: float, cap: float, n_moves: int) -> None:
        self._move(-math.inf, power, base, cap, n_moves)
