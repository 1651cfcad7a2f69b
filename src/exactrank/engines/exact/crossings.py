"""The law of how far a walk strays, from the chance that it leaves a band.

Two groups need only the states inside the band, so they are counted at any size. More need a state
for every set of the observations.

Rounding. Chances are weighted means, and keep 12 digits.
"""

import math
from typing import Any

import numpy as np
from scipy.special import gammaln

from ...design.cells import n_arrangements
from ...errors import TooLargeError
from ...kernels.exact import crossings
from ...statistics.paths.excursion import Excursion
from ...stored import cached
from ...system.runtime import Runtime
from .. import costs
from ..law import Plan, Tail, bounded_exp
from ..laws.searched import SURE_COUNT, SearchedLaw, of_chances

LISTING_SECONDS = 5.0
USUAL_BAND = 5  # standard deviations across


def _seconds(model: Excursion) -> float:
    """Estimate one band's time. That of two groups is up to fifteen times as wide in a far tail."""
    sizes = model.counts[0]
    if len(sizes) > 2:
        return bounded_exp(np.log(sizes + 1).sum()) * len(sizes) * costs.CROSSING_STATE
    n, spread = float(sizes.sum()), math.sqrt(float(sizes[0]) * sizes[1] / sizes.sum()) / 2
    width = min(USUAL_BAND * spread + model.runs @ model.runs / n / 2, 60 * spread + 500)
    return n * (10 + min(width, sizes.min())) * costs.CROSSING_STATE + costs.CALL / 10


class ManyKinds:
    """It walks from both ends, and joins them where the middle item of the last kind is taken.

    The scores add up to 0, so the walk from the end is the same one in the mirrored band. A state's
    complement lies at the same place from the other end of its layer.
    """

    def __init__(self, sizes: np.ndarray, scores: np.ndarray, ends: np.ndarray):
        order = np.roll(sizes.argsort(kind="stable")[::-1], -1)  # The commonest kind goes last.
        self.sizes, self.scores = sizes[order], scores[order]
        self.is_end = np.bincount(np.append(0, ends)).astype(np.uint8)
        self.middle = (int(self.sizes[-1]) - 1) // 2
        self.weights = self._middle_chances()

    def _middle_chances(self) -> np.ndarray:
        """Return each state's chance of being the one from which the walk leaves that layer."""
        logs, steps, n = np.zeros(1), np.array([self.middle], np.int32), int(self.sizes.sum())
        for size in self.sizes[:-1].tolist():
            x = np.arange(size + 1, dtype=np.int32)
            logs = np.add.outer(-gammaln(x + 1) - gammaln(size - x + 1), logs).ravel()
            steps = np.add.outer(x, steps).ravel()
        logs += (gammaln(np.arange(n) + 1) + gammaln(n - np.arange(n)))[steps]
        logs -= logs.max()
        chances = np.exp(logs, out=logs)
        chances /= chances.sum()
        return chances

    def leaves(self, low: int, high: int, run: Runtime) -> float:
        def walk(is_end: np.ndarray, band: tuple[int, int], layers: range, chances: Any) -> Any:
            for layer in layers:
                run.check()
                crossings.next_layer(
                    self.sizes, self.scores, is_end, *band, layer, chances, run.check
                )
            return chances

        ahead, from_end = range(self.middle + 1), range(self.sizes[-1] - self.middle)
        before = walk(self.is_end, (low, high), ahead, np.zeros(len(self.weights)))
        staying = self.weights * before
        chance = float(staying.sum())
        np.subtract(self.weights, staying, out=staying)
        if low == -high and np.array_equal(self.is_end, self.is_end[::-1]):
            from_end = from_end[len(ahead) :]  # The second walk begins as the first did.
        else:
            before[:] = 0
        after = walk(self.is_end[::-1].copy(), (-high, -low), from_end, before)
        staying *= after[::-1]
        chance += float(staying.sum())
        return 1.0 if chance > 1 - 1e-13 else chance  # A mean of ones may round below 1.


class CrossingLaw(SearchedLaw):
    model: Excursion

    def __init__(self, model: Excursion):
        self.model, self.step, self._known = model, model.unit * model.divisor, dict[int, float]()
        self.scores, self.top = model.scores // model.divisor, model.top // model.divisor

    @cached
    def _many_kinds(self) -> ManyKinds:
        return ManyKinds(self.model.counts[0], self.scores, self.model.ends)

    def _leaves(self, height: int, run: Runtime) -> float:
        model, sizes, (up, down) = self.model, self.model.counts[0], self.model.sides
        if height <= 0 or height > (top := self.top):
            return float(height <= 0)
        low, high = (-height if down else -top - 1), (height if up else top + 1)
        if len(sizes) > 2:
            return self._many_kinds.leaves(low, high, run)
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
    memory = 60.0 * sizes.sum()
    if len(sizes) > 2:
        memory += 32 * bounded_exp(np.log(np.sort(sizes)[:-1] + 1).sum())
    return Plan("crossings", 2 * _seconds(model), memory, lambda run: CrossingLaw(model), True)
