"""The form of most statistics: coordinates that follow from a few whole-number tallies.

The tallies are the groups' score sums (score_model.py), or counts along a walk
(tallies/path_model.py).
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from ..design.counts import Counts
from ..design.observations import Observations
from .base import Model
from .limits import Limit


class TotalScale(NamedTuple):
    """A linear statistic's coordinate is ``scale * (total - mean)``, for a whole-number total."""

    scale: float
    mean: Fraction
    offset: float  # It is added to a signed coordinate.


class Tallied(Model):
    @property
    def has_many_groups(self) -> bool:
        """Whether it has a group for nearly each observation, too many to keep a sum for each."""
        return False

    @property
    def reads_tables(self) -> bool:
        """Whether a table of runs by groups is a quick way to it."""
        return True

    def tallies(self, groups: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def tallies_of_tables(self, tables: np.ndarray) -> np.ndarray:
        """Return the tallies from how many of each run go to each group: … × runs × groups."""
        raise NotImplementedError

    def coordinates_of(self, tallies: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def of_tallies(self, tallies: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def restricted(self, kept: np.ndarray, limit: Limit) -> Self:
        """Return the same reducer on the coordinates with these indices, which has this limit."""
        raise NotImplementedError

    def total_scale(self) -> TotalScale:
        """Return how a linear statistic follows from its total."""
        raise NotImplementedError

    def half_step(self) -> float:
        """Return the continuity correction of a linear statistic's coordinate."""
        raise NotImplementedError

    def group_coefficients(self) -> np.ndarray:
        """Return the combination of score sums that a linear statistic is like in large samples."""
        raise NotImplementedError

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        return self.of_tallies(self.tallies(groups))

    def coordinates(self, groups: np.ndarray) -> np.ndarray:
        return self.coordinates_of(self.tallies(groups))

    def of_data(self, data: Observations) -> tuple[float, np.ndarray | None]:
        if isinstance(data, Counts):
            return float(self.of_tallies(self.tallies_of_tables(data.by_runs))), data.by_runs
        return super().of_data(data)

    def corrected(self) -> Self:
        return replace(self, limit=self.limit.corrected(self.half_step()))  # type: ignore[type-var]
