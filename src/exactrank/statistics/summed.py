"""A statistic that is found within each stratum and added up."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from ..stored import added, cached
from .base import NO_CORRECTION, Model
from .forms import Shape
from .limits import Constant, Limit
from .paths.pair_sums import Placements, SquaredGaps, ratio
from .tallied import Tallied


@dataclass(frozen=True, eq=False)
class Summed(Model):
    counts: np.ndarray
    runs: np.ndarray
    parts: tuple[Model | None, ...]  # None stands for a stratum that holds one group.
    sign: int = 1
    is_folded: bool = False
    continuity: float = 0.0
    approximation: Limit | None = added(None)  # A user may give that of the total.

    @classmethod
    def of(cls, counts: np.ndarray, parts: list[Model | None]) -> "Summed":
        """Return the sum of the strata's own statistics. Those that are alike share one model."""
        sizes = counts.sum(1)
        runs = [[n] if part is None else part.runs for part, n in zip(parts, sizes, strict=True)]
        gaps = [part for part in parts if isinstance(part, SquaredGaps)]
        shares: dict[Model | None, Model] = {part: part.among(gaps) for part in set(gaps)}
        return cls(counts, np.concatenate(runs), tuple(shares.get(part, part) for part in parts))

    @cached
    def live(self) -> list[Model]:
        """The parts that can vary."""
        return [part for part in self.parts if part and part.sd]

    @cached
    def is_ratio(self) -> bool:
        """Whether the parts add an excess and its variance, and not their statistics."""
        return bool(self.live) and isinstance(self.live[0], Placements)

    @cached
    def fixed(self) -> float:
        """What the other parts add."""
        idle = (part.constant_value() for part in self.parts if part and not part.sd)
        return 0.0 if self.is_ratio else math.fsum(idle)

    @cached
    def _is_signed(self) -> bool:
        return all(part.shape == Shape.SIGNED for part in self.parts if part)

    @property
    def shape(self) -> int:
        if self.is_folded:
            return int(Shape.LARGEST)
        return int(Shape.SIGNED if self._is_signed else Shape.GREATEST)

    @cached
    def centre(self) -> float:
        return self.sign * (self.fixed + math.fsum(part.centre for part in self.live))

    @cached
    def sd(self) -> float:
        return 1.0 if self.is_ratio else math.hypot(*(part.sd for part in self.live))

    @cached
    def limit(self) -> Limit:
        if not self.live:
            return Constant(self.fixed)
        if self.approximation:
            return self.approximation
        limits = [part.limit for part in self.live if not isinstance(part.limit, Constant)]
        limit = functools.reduce(lambda a, b: a.plus(b), limits or [Constant(self.centre)])
        moved = limit.centred_at((limit.centre or 0) + self.fixed)
        return moved.corrected(self.continuity)

    def corrected(self) -> "Summed":
        steps = [part.half_step() for part in self.live if isinstance(part, Tallied)]
        if len(steps) < len(self.live):
            raise ValueError(NO_CORRECTION)
        return replace(self, continuity=min(steps, default=0))

    @property
    def has_known_mean(self) -> bool:  # type: ignore[override]
        return all(part.has_known_mean for part in self.live)

    @property
    def calls_back(self) -> bool:  # type: ignore[override]
        return any(part.calls_back for part in self.live)

    @property
    def known_mean(self) -> float | None:
        return None if self.is_ratio else super().known_mean

    @property
    def known_variance(self) -> float | None:
        variances = [part.known_variance for part in self.live]
        is_known = not (self.is_ratio or self.is_folded or None in variances)
        return math.fsum(variance or 0 for variance in variances) if is_known else None

    @cached
    def noise(self) -> float:
        return math.fsum(part.noise for part in self.live) + 4e-16 * abs(self.centre)

    @property
    def passes(self) -> float:
        return max((part.passes for part in self.live), default=1)

    @property
    def n_idle_blocks(self) -> int:
        return len(self.parts) - len(self.live)

    def of_totals(self, totals: np.ndarray) -> np.ndarray:
        """Return the statistic from the sums over the parts that vary."""
        values = self.sign * (totals + self.fixed)
        return abs(values - self.centre) if self.is_folded else values

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        totals = np.zeros((*groups.shape[:-1], 1 + self.is_ratio))
        pieces = np.split(groups, self.counts.sum(1).cumsum()[:-1], -1)
        for part, piece in zip(self.parts, pieces, strict=True):
            if isinstance(part, Placements) and part.sd:
                totals += part.summands(piece)
            elif part and part.sd:
                totals[..., 0] += part.statistic(piece)
        return self.of_totals(
            ratio(*np.moveaxis(totals, -1, 0)) if self.is_ratio else totals[..., 0]
        )

    def negated(self) -> "Summed":
        return replace(self, sign=-self.sign)

    def folded(self) -> "Summed":
        return replace(self, is_folded=True)
