"""The law that only bounds a far tail from above, for tables and for score sums."""

import math
from collections.abc import Callable

import numpy as np

from ..errors import DeclinedError
from ..statistics.base import Model
from ..statistics.score_model import ScoreModel
from ..statistics.tables.cell_sums import CellSums
from ..system.runtime import Runtime
from . import far_sums, far_tables
from .law import SMALLEST_P, Engine, Law, LogRange, Plan, Source, Tail

Bound = Callable[[float], float]  # It gives the logarithm of a bound on the tail at a threshold.
BOUNDS: tuple[Engine[Bound], ...] = (
    Engine("Chernoff", CellSums, far_tables.offer),
    Engine("Bernstein", ScoreModel, far_sums.offer),
)


class BoundingLaw(Law):
    def __init__(self, log_bound: Bound, engine: str):
        self.log_bound, self.engine = log_bound, engine

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        high = min(0.0, self.log_bound(t))
        tail = Tail.of_logs(LogRange(high, -math.inf, high), "proven")
        return tail._replace(source=Source("bounded", self.engine, None))


def _law_of(model: Model) -> BoundingLaw | None:
    offers = ((engine.offer(model), engine.name) for engine in BOUNDS if model.sd)
    return next((BoundingLaw(bound, name) for bound, name in offers if bound), None)


def plan(model: Model) -> Plan:
    if (law := _law_of(model)) is None:
        raise DeclinedError("there is no such bound for this statistic")
    return Plan(law.engine, 0, 0, lambda run: law)


def below_floats(model: Model, t: float, is_auto: bool, run: Runtime) -> Tail | None:
    """Return the bound if it shows that the tail underflows."""
    law = _law_of(model) if is_auto and model.limit.sf(t) <= SMALLEST_P else None
    return tail if law and (tail := law.tail(t, run)).high < SMALLEST_P else None
