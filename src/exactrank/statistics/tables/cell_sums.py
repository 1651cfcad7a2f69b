"""Pearson's X², the likelihood ratio G² and Fisher's statistic: sums over the cells of one table.

Fisher's is -2 log(γ P), where P is the table's chance and γ is the constant that Stirling's formula
gives the chance of the expected table (Freeman and Halton 1951). So it orders the tables by their
chances, and has the same chi-square limit as the others.

Rounding. Each term is taken about its expected count, so no large numbers cancel.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from ...design.counts import Counts
from ...design.observations import Observations
from ...kernels.sampling.tables import add_lookups
from ...stored import added, cached
from ..forms import EPSILON, Shape
from ..limits import ChiSquare, Constant, Limit
from .base import TableModel

MOST_LOOKED_UP = 4_000_000  # terms, over all cells
SERIES_FROM = 30  # From here on, Stirling's series below is right to 1e-16.


class Term(IntEnum):
    PEARSON = 0
    LIKELIHOOD = 1
    FISHER = 2


def stirling_rest(n: np.ndarray) -> np.ndarray:
    """Return log n! - n log n + n."""
    large = np.maximum(n, SERIES_FROM).astype(float)
    x = large**-2
    series = (1 / 12 - x * (1 / 360 - x * (1 / 1260 - x / 1680))) / large
    return np.where(
        n < SERIES_FROM, gammaln(n + 1) - xlogy(n, n) + n, np.log(2 * np.pi * large) / 2 + series
    )


@dataclass(frozen=True, eq=False)
class CellSums(TableModel):
    counts: np.ndarray  # one block, with the groups' totals
    runs: np.ndarray  # the categories' totals
    term: int
    has_yates: bool = added(False)  # Its approximation is corrected for continuity.

    shape, centre = int(Shape.GREATEST), 0.0

    @cached
    def df(self) -> int:
        return int(np.count_nonzero(self.counts) - 1) * (len(self.runs) - 1)

    @property
    def limit(self) -> Limit:
        return ChiSquare(self.df) if self.df else Constant()

    @property
    def sd(self) -> float:
        return math.sqrt(2 * self.df)

    @property
    def known_mean(self) -> float | None:
        n = int(self.runs.sum())
        return self.df * n / (n - 1) if self.term == Term.PEARSON else None

    @cached
    def expected(self) -> np.ndarray:
        return np.outer(self.runs / self.runs.sum(), self.counts[0])

    @cached
    def noise(self) -> float:
        """A term's parts are as large as its cell's deviation, or as a logarithm of its count."""
        return 32 * EPSILON * float((np.sqrt(self.expected) + 2).sum())

    @cached
    def offset(self) -> float:
        if self.term != Term.FISHER:
            return 0.0
        k, n_runs, n = self.counts.shape[1], len(self.runs), self.runs.sum()
        margins = stirling_rest(self.runs).sum() + stirling_rest(self.counts).sum()
        twice_log_gamma = (
            self.df * math.log(2 * math.pi)
            + (k - 1) * np.log(self.runs / n).sum()
            + (n_runs - 1) * np.log(self.counts / n).sum()
            + self.df * math.log(n)
        )
        return float(2 * (stirling_rest(n) - margins) - twice_log_gamma)

    def corrected(self) -> "CellSums":
        return replace(self, has_yates=True)

    def for_limit(self) -> TableModel:
        is_moved = self.has_yates and self.df
        return YatesStatistic(self.counts, self.runs, self.term) if is_moved else self

    def terms(self, n: np.ndarray, expected: np.ndarray) -> np.ndarray:
        gaps = n - expected
        if self.term == Term.PEARSON:
            return gaps**2 / expected
        halves = xlog1py(n, gaps / expected) - gaps
        return 2 * (halves + stirling_rest(n) if self.term == Term.FISHER else halves)

    @cached
    def _lookups(self) -> list[np.ndarray] | None:
        lengths = np.minimum.outer(self.runs, self.counts[0]).ravel() + 1
        if lengths.sum() > MOST_LOOKED_UP:
            return None
        ends = lengths.cumsum()
        counts = np.arange(ends[-1]) - (ends - lengths).repeat(lengths)
        return np.split(self.terms(counts, self.expected.ravel().repeat(lengths)), ends[:-1])

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        if not self.df:
            return np.zeros(tables.shape[:-2])
        if tables.ndim != 3 or len(tables) < 200 or self._lookups is None:
            return self.terms(tables, self.expected).sum((-2, -1)) + self.offset
        total = np.full(len(tables), self.offset)
        for lookup, cell in zip(self._lookups, np.ndindex(*tables.shape[1:]), strict=True):
            add_lookups(lookup, np.ascontiguousarray(tables[:, cell[0], cell[1]], np.int32), total)
        return total

    def of_data(self, data: Observations) -> tuple[float, np.ndarray]:
        table = data.by_runs if isinstance(data, Counts) else self.tabulate(data.groups)
        return float(self.of_tables(table)), table

    @property
    def greatest(self) -> float:
        """No table has a larger statistic."""
        n, k = int(self.runs.sum()), min(self.expected.shape)
        if self.term == Term.PEARSON:
            return float(n * (k - 1))
        entropy = min(-xlogy(margin, margin / n).sum() for margin in (self.runs, self.counts))
        rests = stirling_rest(np.minimum.outer(self.runs, self.counts[0])).sum()
        return float(2 * entropy + self.offset + 2 * rests * (self.term == Term.FISHER))


@dataclass(frozen=True, eq=False)
class YatesStatistic(TableModel):
    """X² or G² of a 2 × 2 table, once each cell has moved up to ½ towards its expected count."""

    counts: np.ndarray
    runs: np.ndarray
    term: int

    shape, centre, sd = int(Shape.GREATEST), 0.0, math.sqrt(2)
    limit, known_mean = ChiSquare(1), None

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        plain = CellSums(self.counts, self.runs, self.term)
        moved = tables - np.clip(tables - plain.expected, -0.5, 0.5)
        return plain.terms(moved, plain.expected).sum((-2, -1))
