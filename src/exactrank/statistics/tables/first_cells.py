"""The sum of the first cells of 2 × 2 tables: Fisher's test of one, and its form for strata.

Given its margins, a first cell is hypergeometric, and under an odds ratio ψ its chances are tilted
by ψ to the power of the count. The law of the sum is their convolution, which has one mode.

Rounding. Chances are products of ratios from the mode outwards, and convolutions add positive
terms. So each keeps about 13 digits, down to the smallest doubles.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...stored import cached
from ..forms import Shape
from ..limits import Constant, Limit, Normal
from .base import TableModel

SMALLEST = 1e-320
# The chances underflow within so many standard deviations and steps from the mode. By Bernstein's
# inequality, as the cell is a sum of independent zeros and ones.
REACH, EXTRA_STEPS = 39, 500
UNSEEN = 800.0  # the rarity of a count whose chance underflows


class Line(NamedTuple):
    """The chances of consecutive whole numbers."""

    first: int
    chances: np.ndarray

    @property
    def points(self) -> np.ndarray:
        return self.first + np.arange(len(self.chances))

    def trimmed(self, floor: float) -> "Line":
        start, stop = np.flatnonzero(self.chances > floor)[[0, -1]].tolist()
        return Line(self.first + start, self.chances[start : stop + 1])

    def plus(self, other: "Line", floor: float) -> "Line":
        return Line(self.first + other.first, np.convolve(self.chances, other.chances)).trimmed(
            floor
        )

    def times(self, n: int, floor: float) -> "Line":
        if n == 1:
            return self
        half = self.times(n // 2, floor)
        return half.plus(half, floor).plus(self, floor) if n % 2 else half.plus(half, floor)


class Strata(NamedTuple):
    """The distinct margins among some tables, and how often each occurs."""

    rows: np.ndarray  # the total of the first row
    columns: np.ndarray  # the total of the first column
    totals: np.ndarray
    repeats: np.ndarray

    @classmethod
    def of(cls, margins: np.ndarray) -> "Strata":
        if len(margins) == 1:
            return cls(margins[:, 0], margins[:, 1], margins[:, 2], np.ones(1, np.int64))
        distinct, repeats = np.unique(margins, axis=0, return_counts=True)
        return cls(distinct[:, 0], distinct[:, 1], distinct[:, 2], repeats)

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest first cell of each."""
        least = np.maximum(0, self.rows + self.columns - self.totals)
        return least, np.minimum(self.rows, self.columns)

    def modes(self, odds: float) -> np.ndarray:
        """Return where the ratio of neighbouring chances passes 1, by bisection."""
        (low, high), rest = self.ends(), self.totals - self.rows - self.columns
        while (low < high).any():
            x = (low + high) // 2
            rises = odds * (self.rows - x) * (self.columns - x) > (x + 1.0) * (rest + x + 1)
            low, high = np.where(rises, x + 1, low), np.where(rises, high, x)
        return low

    def line(self, index: int, mode: int, odds: float) -> Line:
        row, column, total = (int(part[index]) for part in self[:3])
        rest = total - row - column
        smallest = min(mode, row - mode, column - mode, rest + mode) + 1  # It bounds the variance.
        reach = int(REACH * math.sqrt(smallest)) + EXTRA_STEPS
        first = max(0, -rest, mode - reach)
        x = np.arange(first, min(row, column, mode + reach), dtype=float)
        gains, losses, at = odds * (row - x) * (column - x), (x + 1) * (rest + x + 1), mode - first
        lower = np.cumprod((losses[:at] / gains[:at])[::-1])[::-1]
        chances = np.concatenate([lower, [1], np.cumprod(gains[at:] / losses[at:])])
        return Line(first, chances / chances.sum())

    def law(self, odds: float = 1, floor: float = SMALLEST) -> Line:
        """Return the law of the sum. Chances below the floor are dropped."""
        lines = [
            self.line(index, mode, odds).trimmed(floor).times(int(self.repeats[index]), floor)
            for index, mode in enumerate(self.modes(odds).tolist())
        ]
        while len(lines) > 1:
            pairs = zip(lines[::2], lines[1::2], strict=False)
            lines = [a.plus(b, floor) for a, b in pairs] + lines[len(lines) // 2 * 2 :]
        return lines[0]


@dataclass(frozen=True, eq=False)
class FirstCells(TableModel):
    counts: np.ndarray  # strata × 2
    firsts: np.ndarray  # the total of each stratum's first column
    continuity: float = 0.0
    sign: int = 1
    shape: int = int(Shape.SIGNED)
    is_by_probability: bool = False  # Its two-sided form orders the sums by their chances.

    @cached
    def _columns(self) -> np.ndarray:
        return np.column_stack([self.firsts, self.counts.sum(1) - self.firsts])

    @cached
    def runs(self) -> np.ndarray:
        return self._columns[self._columns > 0]

    @cached
    def strata(self) -> Strata:
        return Strata.of(np.column_stack([self.counts[:, 0], self.firsts, self.counts.sum(1)]))

    @cached
    def law(self) -> Line:
        return self.strata.law()

    @cached
    def _moments(self) -> tuple[float, float]:
        n = self.counts.sum(1).astype(float)
        spreads = self.counts.prod(1) / n * self._columns.prod(1) / n / np.maximum(n - 1, 1)
        return float((self.counts[:, 0] * self.firsts / n).sum()), math.sqrt(spreads.sum())

    @property
    def centre(self) -> float:
        return self.sign * self._moments[0]

    @property
    def _is_rarity(self) -> bool:
        return self.is_by_probability and self.shape != Shape.SIGNED

    @property
    def sd(self) -> float:
        return float(self._moments[1] > 0) if self._is_rarity else self._moments[1]

    @property
    def noise(self) -> float:
        return 0.0 if self._is_rarity else 4e-16 * self._moments[0]

    @property
    def limit(self) -> Limit:
        mean, sd = self._moments
        return Normal(mean, sd, self.continuity) if sd else Constant(mean)

    @property
    def known_mean(self) -> float | None:
        return self.centre if self.shape == Shape.SIGNED else None

    @property
    def n_idle_blocks(self) -> int:
        return int((self.counts.min(1) * self._columns.min(1) == 0).sum())

    def corrected(self) -> "FirstCells":
        return replace(self, continuity=0.5)

    def of_totals(self, totals: Any) -> Any:
        return self.sign * 1.0 * totals if self.shape == Shape.SIGNED else self.fold(totals)

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        is_first = self._columns.nonzero()[1] == 0
        return self.of_totals(tables[..., is_first, 0].sum(-1))

    def fold(self, t: Any) -> Any:
        if not self.is_by_probability:
            return super().fold(t)
        # A number between two sums counts as the one that is farther from the mean.
        first, chances = self.law
        at = np.where(t < self.centre, np.floor(t), np.ceil(t)) - first
        is_seen = (at >= 0) & (at < len(chances))
        rarities = np.log(chances.max()) - np.log(chances[np.where(is_seen, at, 0).astype(int)])
        return np.where(is_seen, rarities, UNSEEN)[()]

    def unfold(self, value: float) -> tuple[float, float]:
        if not self.is_by_probability:
            return super().unfold(value)
        points, mode = self.law.points, self.law.first + self.law.chances.argmax()
        rare = points[self.fold(points) >= value - 1e-12 * max(1, min(value, UNSEEN))].tolist()
        return (
            float(max((x for x in rare if x <= mode), default=-math.inf)),
            float(min((x for x in rare if x >= mode), default=math.inf)),
        )

    def negated(self) -> "FirstCells":
        return replace(self, sign=-self.sign, is_by_probability=False)

    def folded(self) -> "FirstCells":
        shape = Shape.GREATEST if self.is_by_probability else Shape.LARGEST
        return replace(self, shape=int(shape))
