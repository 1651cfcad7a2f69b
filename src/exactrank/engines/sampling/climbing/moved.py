"""The climbs whose members a compiled chain moves, by levels or by powers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from ....kernels.sampling.path_moves import PairMover, move_excursions
from ....kernels.sampling.table_moves import Mover
from ....kernels.sampling.tables import TOGETHER, draw_tables
from ....statistics.paths.excursion import Excursion
from ....statistics.paths.pair_sums import PathSum
from ....statistics.tables.base import TableModel
from ....statistics.tables.cell_sums import CellSums, Term
from ....stored import cached
from ....system.runtime import Runtime
from ... import costs
from ..shuffles import Shuffles
from ..tables import log_factorials
from .ladder import Climb
from .members import Members


@dataclass(kw_only=True)
class MovedClimb(Climb):
    """Its members are tables, unless it says otherwise."""

    model: TableModel

    move_seconds = costs.PATH_SWAP

    @property
    def softening(self) -> tuple[float, float]:
        """A power weighs x = steepness T² as x / (1 + x / ceiling), or with no steepness T."""
        return 0.0, math.inf

    def softened(self, values: np.ndarray) -> np.ndarray:
        steepness, ceiling = self.softening
        squares = steepness * values.clip(-1e100, 1e100) ** 2
        return np.sign(values) * squares / (1 + squares / ceiling) if steepness else values

    @property
    def longest_span(self) -> float:
        return 2.0  # The kernel picks the lengths of its moves.

    @property
    def n_cells(self) -> int:
        return len(self.model.runs) * self.counts.shape[1]

    @property
    def member_bytes(self) -> int:
        return 40 * self.n_cells

    def seconds(self, n_swaps: int) -> float:
        return (n_swaps + self.n_cells / 4) * self.move_seconds

    def drawn(self, size: int, rng: np.random.Generator, run: Runtime) -> np.ndarray:
        margins = self.model.runs, self.counts[0], log_factorials(self.n_observations)
        key = rng.integers(2**63, size=2, dtype=np.uint64)
        tables = draw_tables(run.isa, *margins, key, 0, size + -size % TOGETHER)
        return np.ascontiguousarray(tables[:size])

    def values(self, members: np.ndarray) -> np.ndarray:
        return self.model.of_tables(members)

    def move(self, members: np.ndarray, values: np.ndarray, *rest: Any) -> int:
        """The rest is the noises, the law, the number of tries, a seed and a check."""
        raise NotImplementedError

    def population(self, size: int, seed: int, run: Runtime) -> Any:
        return MovedPopulation(self, size, seed, run)


@dataclass(kw_only=True)
class CellClimb(MovedClimb):
    model: CellSums

    move_seconds = costs.CELL_MOVE

    @cached
    def n_movers(self) -> int:
        """A move needs two cells that hold a count."""
        n = self.n_observations
        return math.ceil(min(self.model.df, n) * max(1, self.n_cells / n) ** 2 * 4)

    @cached
    def mover(self) -> Mover:
        model, factorials = self.model, log_factorials(self.model.runs.max())
        n, twos = np.arange(len(factorials), dtype=float), np.full(model.expected.shape, 2.0)
        if model.term == Term.PEARSON:
            return Mover(model.term, 1 / model.expected, n**2, factorials)
        terms = factorials if model.term == Term.FISHER else xlogy(n, n)
        return Mover(model.term, twos, terms, factorials)

    def move(self, members: np.ndarray, values: np.ndarray, *rest: Any) -> int:
        return self.mover.move(members, values, *rest)


@dataclass(kw_only=True)
class PairClimb(MovedClimb):
    model: PathSum

    @property
    def softening(self) -> tuple[float, float]:
        """Near separation, a studentized statistic has no bound, and its tail hardly falls."""
        return (1.0, float(self.n_observations)) if self.model.form.is_ratio else (0.0, math.inf)

    @cached
    def n_movers(self) -> int:
        runs, k = self.model.runs, self.counts.shape[1]
        return int(np.minimum(runs, 12 * k).sum()) + 10

    @cached
    def mover(self) -> PairMover:
        return PairMover(self.model.form, self.model.runs, log_factorials(self.model.runs.max()))

    def move(self, members: np.ndarray, values: np.ndarray, *rest: Any) -> int:
        is_ratio = self.model.form.is_ratio
        sums = self.model.form_sums(members) if is_ratio else np.column_stack([values, 0 * values])
        return self.mover.move(members, sums, *rest)


@dataclass(kw_only=True)
class ExcursionClimb(MovedClimb):
    """Its members are arrangements."""

    model: Excursion

    @property
    def softening(self) -> tuple[float, float]:
        return (2 * self.model.sd) ** -2, math.inf

    @property
    def n_cells(self) -> int:
        return self.n_observations

    @cached
    def n_movers(self) -> int:
        return self.n_observations * 2 // 3 + 10

    def drawn(self, size: int, rng: np.random.Generator, run: Runtime) -> np.ndarray:
        return np.vstack(list(Shuffles(self.counts).batches(size, int(rng.integers(2**63)))))

    def values(self, members: np.ndarray) -> np.ndarray:
        return self.model.statistic(members)

    def move(self, members: np.ndarray, values: np.ndarray, *rest: Any) -> int:
        model = self.model
        run_of, (up, down) = np.arange(len(model.runs)).repeat(model.runs), model.sides
        return move_excursions(
            members, model.scores, run_of, up * model.unit, down * model.unit, *rest
        )


class MovedPopulation(Members):
    def __init__(self, climb: MovedClimb, size: int, seed: int, run: Runtime):
        self.climb, self.run, self.rng = climb, run, np.random.default_rng(seed)
        self.members = climb.drawn(size, self.rng, run)
        self._values = climb.values(self.members)
        self._noises = climb.jitter * self.rng.random(size)

    def _move(self, n_moves: int, **step: float) -> int:
        climb, (steepness, ceiling) = self.climb, self.climb.softening
        law = {"jitter": climb.jitter, "steepness": steepness, "ceiling": ceiling}
        law |= {"level": -math.inf, "power": 0, "base": 0, "cap": 0} | step
        rest = self._noises, law, n_moves, int(self.rng.integers(2**63)), self.run.check
        n_kept = climb.move(self.members, self._values, *rest)
        self._values = climb.values(self.members)
        return n_kept

    def mix(self, level: float, spans: np.ndarray, n_steps: int) -> np.ndarray:
        n_kept = self._move(n_steps * len(spans), level=level)
        return np.full((len(spans), 3), n_kept / len(spans))

    def mix_tilted(self, power: float, base: float, cap: float, n_moves: int) -> None:
        self._move(n_moves, power=power, base=base, cap=cap)
