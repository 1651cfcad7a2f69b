"""Pairs: a total to which each block adds its own step, or not, with equal chance.

Idea. The generating function is the product of (1 + x ** step): one shifted vector add for each
pair (the shift algorithm of Streitberg and Röhmel 1986, "Exact distributions for permutation and
rank tests"). Alternate steps go to two halves, which takes half of the work, and integer_total.py
reads tails from those.

Invariants. The steps ascend, so the vectors stay short for as long as they can.

Rounding. A cell is a sum of at most n non-negative terms, and scaling is exact.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.exact import sign_flips
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from .. import costs
from ..costs import Cost
from ..law import Plan
from ..laws.integer_total import Dense, Part, TotalLaw, Totals, trimmed


class Flips(NamedTuple):
    """The total is `origin` plus any of the steps."""

    steps: np.ndarray
    origin: int

    @classmethod
    def of(cls, model: ScoreModel) -> "Flips | None":
        if model.form.coefficients is None:
            return None
        if model.counts.shape[1] != 2 or (model.counts != 1).any():
            return None
        pairs, coefficients = model.scores.values.reshape(-1, 2), model.form.coefficients
        kept, flipped = pairs @ coefficients, pairs @ coefficients[::-1]
        return cls(np.sort(abs(kept - flipped)), int(np.minimum(kept, flipped).sum()))

    @property
    def unit(self) -> int:
        return int(np.gcd.reduce(self.steps)) or 1

    def _halves(self, grid: int, n: int) -> list[np.ndarray]:
        steps = self.steps[self.steps >= grid] // grid
        return [steps[at::n].copy() for at in range(n)]

    def cost(self, grid: int, n_halves: int = 2) -> Cost:
        halves = self._halves(grid, n_halves)
        memory = 9 * sum(half.sum(dtype=float) + 1 for half in halves)
        adds = sum(np.cumsum(half, dtype=float).sum() / 2 for half in halves)
        return Cost(costs.vector_adds(adds, memory) + memory / 8 * costs.GRID_CELL, memory)

    def totals(self, grid: int, run: Runtime, n_halves: int = 2) -> Totals:
        """Count the totals with each step rounded down to the grid."""

        def law(steps: np.ndarray) -> Dense:
            cells = np.zeros(steps.sum() + 1)
            sign_flips.count(run.isa, steps, cells, run.check)
            return trimmed(Dense(0, cells), len(self.steps) < 53)

        seconds, memory = self.cost(grid, n_halves)
        run.spend(seconds, memory)
        run.expect(seconds)
        laws = run.map(law, [(half,) for half in self._halves(grid, n_halves)], seconds)
        part = Part(sum(law.start for law in laws), *(law.masses for law in laws))  # type: ignore[arg-type]
        return Totals([part], self.origin, grid)


def plan(model: ScoreModel) -> Plan | None:
    if (flips := Flips.of(model)) is None:
        return None
    seconds, memory = flips.cost(unit := flips.unit)

    def build(run: Runtime) -> TotalLaw:
        return TotalLaw(model, flips.totals(unit, run), lambda run: flips.totals(unit, run, 1))

    return Plan("sign flips", seconds + costs.CALL, memory, build)
