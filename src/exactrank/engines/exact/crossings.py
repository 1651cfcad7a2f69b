"""The law of how far a walk strays, from the chance that it leaves a band.

Two groups need only the states inside the band, so they are counted at any size. More need a state
for every set of the observations.

Rounding. Chances are weighted means, and keep 12 digits.
"""

import math

import numpy as np

from ...design.cells import n_arrangements
from ...errors import TooLargeError
from ...kernels.exact import crossings
from ...statistics.paths.excursion import Excursion
from ...system.runtime import Runtime
from .. import costs
from ..law import Plan, Tail, bounded_exp
from ..laws.searched import SURE_COUNT, SearchedLaw, of_chances

LISTING_SECONDS = 5.0
USUAL_BAND = 5  # standard deviations across


def _seconds(model: Excursion) -> float:
    """For one band. That of two groups is up to fifteen times as wide in a far tail."""
    sizes = model.counts[0]
    if len(sizes) > 2:
        return bounded_exp(np.log(sizes + 1).sum()) * len(sizes) * costs.CROSSING_STATE
    n, spread = float(sizes.sum()), math.sqrt(float(sizes[0]) * sizes[1] / sizes.sum()) / 2
    width = min(USUAL_BAND * spread + model.runs @ model.runs / n / 2, 60 * spread + 500)
    return n * (10 + min(width, sizes.min())) * costs.CROSSING_STATE + costs.CALL / 10


class CrossingLaw(SearchedLaw):
    model: Excursion

    def __init__(self, model: Excursion):
        self.model, self.step, self._known = model, model.unit * model.divisor, dict[int, float]()
        self.scores, self.top = model.scores // model.divisor, model.top // model.divisor

    def _leaves(self, height: int, run: Runtime) -> float:
        model, sizes, (up, down) = self.model, self.model.counts[0], self.model.sides
        if height <= 0 or height > (top := self.top):
            return float(height <= 0)
        low, high = (-height if down else -top - 1), (height if up else top + 1)
        if len(sizes) > 2:
            is_end = np.bincount(model.ends).astype(np.uint8)
            return crossings.of_any_kinds(sizes, self.scores, is_end, low, high, run.check)
        first = int(self.scores.argmax())  # The height rises with the count of this group.
        rise, start = int(np.ptp(self.scores)), model.ends * self.scores[1 - first]
        band = (low - start) // rise + 1, -((start - high) // rise) - 1
        return crossings.of_two_kinds(sizes[first], sizes[1 - first], model.ends, *band, run.check)

    def _from(self, height: int, run: Runtime) -> float:
        if height not in self._known:
            self._known[height] = self._leaves(height, run)
        return self._known[height]

    def at_least(self, t: float, run: Runtime) -> float:
        return self._from(math.ceil(min(max(t / self.step, 0), 2.0**62)), run)

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        slack = self.model.tolerance(t)
        at_least, above = self.at_least(t - slack, run), self.at_least(t + slack, run)
        return of_chances(self.model, 1 - at_least, max(0, at_least - above), above)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        if self.top * _seconds(self.model) > LISTING_SECONDS:
            raise TooLargeError("the support is too large to list; pvalue and critical_value work")
        tails = np.array([self._from(height, run) for height in range(self.top + 2)])
        if self.model.countable and (total := n_arrangements(self.model.counts)) < SURE_COUNT:
            tails = np.rint(tails * total) / total
        atoms = np.flatnonzero((pmf := -np.diff(tails)) > 1e-13 * tails[:-1])
        return atoms * self.step, pmf[atoms]


def plan(model: Excursion) -> Plan:
    sizes = model.counts[0]
    memory = 8 * bounded_exp(np.log(sizes + 1).sum()) if len(sizes) > 2 else 60.0 * sizes.sum()
    return Plan("crossings", 2 * _seconds(model), memory, lambda run: CrossingLaw(model), True)
