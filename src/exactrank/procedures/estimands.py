"""The parameter that a test is about, for its estimate and its confidence interval."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..model.observations import Observations
from ..stored import Stored


@dataclass(frozen=True)
class ConfidenceInterval(Stored):
    """A closed interval, with the level that it attains."""

    low: float
    high: float
    confidence_level: float


class Estimand(NamedTuple):
    name: str
    estimate: Callable[[Observations], float | None]  # None where the data have no such parameter
    # From the data, the level wanted and the alternative.
    interval: Callable[[Observations, float, str], ConfidenceInterval] | None = None
