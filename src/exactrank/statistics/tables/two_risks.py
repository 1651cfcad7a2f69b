"""The events in two arms of fixed sizes, ordered by how far they speak against a margin."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...design.counts import Counts
from ...design.observations import Observations
from ...kernels.exact.two_risks import ByFisher, ByScore, Line, Ordering
from ...stored import cached
from ..base import Model
from ..forms import Shape
from ..limits import Normal

# Tables whose statistics agree this closely tie. The score errs by about 1e-14, and the logarithm
# of Fisher's p-value by up to 1e-11, from the logarithms of its factorials.
TIED_SCORES, TIED_LOGARITHMS = 1e-11, 1e-9


@dataclass(frozen=True, eq=False)
class TwoRisks(Model):
    """The number of events is not fixed, so the null hypothesis is a line of pairs of risks.

    The lower tail is the upper one with the arms exchanged. Everything but `counts` and `margin`
    takes the arms in the order in which large values speak for the first.
    """

    counts: np.ndarray  # 1 × 2
    margin: float
    is_ratio: bool
    ordering: str = "score"  # or "fisher"
    is_negated: bool = False
    # Fisher's two one-sided p-values do not determine each other, so the statistic shows one.
    shows_lower: bool = False

    sd, has_known_mean = 1.0, False
    own_methods = ("exact",)
    shape, centre, limit, known_variance = int(Shape.SIGNED), 0.0, Normal(0.0, 1.0), None

    @property
    def runs(self) -> np.ndarray:
        return self.counts.sum(1)

    def for_limit(self) -> "TwoRisks":
        return self if self.ordering == "score" else replace(self, ordering="score")

    def negated(self) -> "TwoRisks":
        return replace(self, is_negated=not self.is_negated)

    def tolerances(self, t: Any) -> Any:
        size = np.minimum(abs(t), 1e300)
        return TIED_LOGARITHMS * size if self.ordering == "fisher" else TIED_SCORES * (1 + size)

    def tolerance(self, t: float) -> float:
        return float(self.tolerances(t))

    def in_order(self, pair: Any) -> tuple[int, int]:
        first, second = map(int, pair)
        return (second, first) if self.is_negated else (first, second)

    @property
    def sizes(self) -> tuple[int, int]:
        return self.in_order(self.counts[0])

    @property
    def distance(self) -> float:
        """The margin as a difference or the logarithm of a ratio, with the arms in order."""
        distance = math.log(self.margin) if self.is_ratio else self.margin
        return -distance if self.is_negated else distance

    def line_at(self, distance: float) -> Line:
        return Line(math.exp(distance), 0) if self.is_ratio else Line(1, distance)

    @cached
    def line(self) -> Line:
        if self.is_ratio:  # The margin itself keeps the digits that its logarithm would lose.
            return Line(1 / self.margin if self.is_negated else self.margin, 0)
        return self.line_at(self.distance)

    @cached
    def _by_fisher(self) -> Ordering:
        return ByFisher(*self.sizes)

    def order_on(self, line: Line) -> Ordering:
        return self._by_fisher if self.ordering == "fisher" else ByScore(*self.sizes, line)

    def extremeness(self, events: Any) -> float:
        return self.order_on(self.line).statistic(*self.in_order(events))

    def of_data(self, data: Observations) -> tuple[float, np.ndarray]:
        assert isinstance(data, Counts)
        events = data.tables[0, :, 0]
        if self.shows_lower:
            return 0.0 - self.negated().extremeness(events), events
        return self.extremeness(events), events
