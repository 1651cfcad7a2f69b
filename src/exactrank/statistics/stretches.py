"""Kendall's S when whole stretches of a series trade places."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..design.observations import Observations
from ..stored import cached
from .base import Model
from .forms import Shape
from .limits import Constant, Limit, Normal


def rising_pairs(values: np.ndarray, data: Observations) -> tuple[np.ndarray, int]:
    """Return the S between each stretch and each later one, and the S within all stretches.

    The values stand in for the series' own. Only those of one season are compared.
    """
    stretches, times = data.covariates["stretch"], data.covariates["time"]
    m, within = int(stretches.max()) + 1, 0
    between = np.zeros((m, m), np.int64)
    for season in np.split(np.arange(len(values)), data.counts.sum(1).cumsum()[:-1]):
        for stretch in np.unique(stretches[season]).tolist():
            inside = season[stretches[season] == stretch]
            ordered = np.sort(values[inside])
            below = ordered.searchsorted(values[season])
            signs = below + ordered.searchsorted(values[season], "right") - len(inside)
            between[stretch] += np.bincount(stretches[season], signs, m).astype(np.int64)
            is_later = times[inside] > times[inside, None]
            within += int(np.sign(values[inside] - values[inside, None])[is_later].sum())
    return np.triu(between, 1), within


@dataclass(frozen=True, eq=False)
class StretchOrder(Model):
    """Each stretch is an observation, and its group is its place in the series."""

    between: np.ndarray  # An entry counts as it is if its row comes first, and else is negated.
    within: int
    block_length: int | str | None = None  # It is as the call gave it.
    sign: int = 1
    is_folded: bool = False
    continuity: float = 0.0

    @property
    def counts(self) -> np.ndarray:
        return np.ones((1, len(self.between)), np.int64)

    @property
    def runs(self) -> np.ndarray:
        return self.counts[0]

    @property
    def shape(self) -> int:
        return Shape.LARGEST if self.is_folded else Shape.SIGNED

    @property
    def centre(self) -> float:
        return float(self.sign * self.within)

    @cached
    def sd(self) -> float:
        """The signs of two pairs that share a stretch have a correlation of ⅓."""
        pairs = self.between.astype(float)
        return math.sqrt(((pairs**2).sum() + ((pairs.sum(1) - pairs.sum(0)) ** 2).sum()) / 3)

    @property
    def limit(self) -> Limit:
        return Normal(self.within, self.sd, self.continuity) if self.sd else Constant(self.within)

    @property
    def passes(self) -> float:
        return 2 + len(self.between) / 4

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        """Return the statistic from the S between the stretches."""
        return 1.0 * (abs(totals) if self.is_folded else self.sign * (totals + self.within))

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        places, kept = groups.reshape(-1, groups.shape[-1]), 0.0
        for first, row in enumerate(self.between[:-1].astype(float)):
            kept = kept + (places[:, first + 1 :] > places[:, first, None]) @ row[first + 1 :]
        return self.of_totals(2 * np.reshape(kept, groups.shape[:-1]) - self.between.sum())

    def corrected(self) -> "StretchOrder":
        return replace(self, continuity=1.0)

    def negated(self) -> "StretchOrder":
        return replace(self, sign=-self.sign)

    def folded(self) -> "StretchOrder":
        return replace(self, is_folded=True)
