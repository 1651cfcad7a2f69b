"""The law that only bounds a far tail from above, for tables and for score sums."""

import math
from typing import Any

import numpy as np

from ..errors import DeclinedError
from ..statistics.base import Model
from ..system.runtime import Runtime
from . import far_sums, far_tables
from .law import SMALLEST_P, Law, LogRange, Plan, Source, Tail

BOUNDS: dict[str, Any] = {"Chernoff": far_tables, "Bernstein": far_sums}


class BoundingLaw(Law):
    def __init__(self, model: Model, engine: str):
        self.model, self.engine = model, engine

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        high = min(0.0, BOUNDS[self.engine].log_bound(self.model, t))
        tail = Tail.of_logs(LogRange(high, -math.inf, high), "proven")
        return tail._replace(source=Source("bounded", self.engine, None))


def _law_of(model: Model) -> BoundingLaw | None:
    names = [name for name, bound in BOUNDS.items() if model.sd and bound.applies(model)]
    return BoundingLaw(model, names[0]) if names else None


def plan(model: Model) -> Plan:
    if (law := _law_of(model)) is None:
        raise DeclinedError("there is no such bound for this statistic")
    return Plan(law.engine, 0, 0, lambda run: law)


def below_floats(model: Model, t: float, run: Runtime) -> Tail | None:
    """Return the bound if it shows that the tail underflows."""
    law = _law_of(model) if model.limit.sf(t) <= SMALLEST_P else None
    return tail if law and (tail := law.tail(t, run)).high < SMALLEST_P else None
