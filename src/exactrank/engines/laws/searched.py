"""A law that finds one tail at a time, and its critical values by bisection."""

import math
from collections.abc import Callable

from ...design.cells import n_arrangements
from ...statistics.base import LARGEST, Model
from ...system.runtime import Runtime
from ..law import LEVEL_SLACK, Cut, Law, Tail

SURE_COUNT = 2**40  # Below it, a tail's 12 digits give its whole number of arrangements.


def of_chances(model: Model, below: float, equal: float, above: float) -> Tail:
    """Make it from chances that keep 12 digits. It has the fraction, if those settle it."""
    tail = Tail.counted(below, equal, above, False, is_settled=True)
    if model.countable and tail.at_least * (total := n_arrangements(model.counts)) < SURE_COUNT:
        hits, higher = round(tail.at_least * total), round(tail.above * total)
        return Tail.counted(total - hits, hits - higher, higher, True, is_settled=True)
    return tail


class SearchedLaw(Law):
    model: Model
    step = 0.0  # between the values that the statistic may take, if they lie on a lattice from 0

    def at_least(self, t: float, run: Runtime) -> float:
        """Return the tail with no tolerance."""
        raise NotImplementedError

    def _last(self, holds: Callable[[float], bool], low: float, run: Runtime) -> float:
        """Return the greatest value whose tail passes a test, which that of `low` passes."""
        reach = max(self.model.sd, self.step)
        while holds(self.at_least(low + reach, run)):
            if (low := low + reach) > 1e12 * self.model.sd:
                return LARGEST
            reach *= 2
        while reach > (self.step / 2 or self.model.tolerance(low) / 8):
            reach /= 2
            low += reach * holds(self.at_least(low + reach, run))
        return math.floor((low + reach) / self.step) * self.step if self.step else low + reach / 2

    def cut(self, alpha: float, run: Runtime) -> Cut:
        run.allow(math.inf)  # Its first tail was within the limit, and it needs some dozens.
        low = -self.model.sd
        while self.at_least(low, run) <= alpha * LEVEL_SLACK and low > -LARGEST:
            low *= 1000
        boundary = self._last(lambda p: p > alpha * LEVEL_SLACK, low, run)
        edge, value = self.tail(boundary, run), math.inf
        if edge.above:
            value = self._last(lambda p: p >= edge.above * (1 - 1e-12), boundary, run)
        return Cut.counted(alpha, value, edge.above, boundary, edge.at_least - edge.above)
