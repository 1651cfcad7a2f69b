"""Statistics that add a term at each run: Cramér and von Mises's, Anderson and Darling's, and
Brunner and Munzel's.

An engine adds up a *key* along the path. Where a statistic needs two sums, the first is a whole
number, and the key holds it as a multiple of `split`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtri, stdtr

from ...design.cells import first_arrangement
from ...kernels.sampling.path_statistics import placements, squared_gaps
from ...stored import cached
from ..base import LARGEST, Model
from ..forms import Shape
from ..limits import Limit, Normal
from ..tables.base import TableModel


class PairForm(NamedTuple):
    """A total that a swap changes in a few terms, up to a constant.

    Each group adds its weight times: `pairs` at the later run of every ordered pair of its members,
    `singles` at each member's run, and `squares` and `cubes` times those powers of its count in
    each run. A ratio is Brunner and Munzel's, and also adds up the first group's `places`.
    """

    sizes: np.ndarray
    weights: np.ndarray
    pairs: np.ndarray
    singles: np.ndarray  # groups × runs
    squares: np.ndarray
    cubes: float
    places: np.ndarray
    is_ratio: bool = False
    is_folded: bool = False
    sign: int = 1


class PathSum(TableModel):
    @property
    def split(self) -> float:
        return math.inf

    @property
    def key_slack(self) -> float:
        """Keys that differ by less are equal but for rounding."""
        return 0.0

    @property
    def key_unit(self) -> float | None:
        """All keys are whole multiples of this, if they lie on a lattice that may be filled."""
        return None

    def n_keys(self, ends: np.ndarray) -> np.ndarray:
        """Return about how many distinct keys a node can have, after so many observations."""
        return np.full(len(ends), math.inf)

    def keys(self, run: np.ndarray, before: np.ndarray, taken: np.ndarray) -> np.ndarray:
        """Return each step's, from its run and the groups' counts before and in it."""
        raise NotImplementedError

    def of_keys(self, keys: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def limits(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return for each whole part the key at which it passes t, and whether it rises."""
        raise NotImplementedError

    def arrangements_at(self, t: float) -> int | None:
        """Return how many reach t, if it is the greatest value and a formula counts them."""
        raise NotImplementedError

    @property
    def form(self) -> PairForm:
        raise NotImplementedError

    def form_sums(self, tables: np.ndarray) -> np.ndarray:
        """Return a ratio's total and its sum of places, along a last axis."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class SquaredGaps(PathSum):
    """The weighted squares of the groups' centred cumulative counts, less `mean`, over `spread`."""

    counts: np.ndarray
    runs: np.ndarray
    of_groups: np.ndarray
    of_runs: np.ndarray
    share: float  # of a run, that its own term counts: 1, or ½ for midranks
    limit: Limit
    sd: float
    mean: float = 0.0
    spread: float | None = None

    shape, centre = int(Shape.GREATEST), 0.0

    @cached
    def _expected(self) -> np.ndarray:
        return (self.runs.cumsum() - (1 - self.share) * self.runs) / self.runs.sum()

    @property
    def noise(self) -> float:
        """A gap is the difference of two counts, which are about the root of N times as large."""
        return 2e-15 * math.sqrt(self.runs.sum()) * self.sd

    @property
    def passes(self) -> float:
        return 0.4 * (self.counts.shape[1] if self.counts.shape[1] > 2 else 1)

    @property
    def key_slack(self) -> float:
        return 2e-14 * self.sd * (self.spread or 1)

    @property
    def key_unit(self) -> float | None:
        """Cramér and von Mises's keys have one, while doubles tell its multiples apart."""
        n = int(self.runs.sum())
        return 2 * float(self.of_groups[0]) / n**2 if self.spread is None and n <= 400 else None

    def n_keys(self, ends: np.ndarray) -> np.ndarray:
        if self.spread is not None:
            return super().n_keys(ends)
        # Cramér and von Mises's keys at a node lie on a lattice, which equal sizes make coarse.
        m, n = self.counts[0].tolist()
        return 1 + ends**3.0 * (m + n) / math.gcd(m, n) / 400 * (1 + 15 * (self.runs.max() > 1))

    def keys(self, run: np.ndarray, before: np.ndarray, taken: np.ndarray) -> np.ndarray:
        gaps = before + self.share * taken - self._expected[run, None] * self.counts[0]
        return self.of_runs[run] * (gaps**2 @ self.of_groups)

    def of_keys(self, keys: np.ndarray) -> np.ndarray:
        return (keys - self.mean) / (self.spread or 1)

    def limits(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        return np.array([t * (self.spread or 1) + self.mean]), np.array([True])

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        total, by_group = np.zeros(tables.shape[:-2]), np.moveaxis(tables, -1, 0)
        for counts, size, weight in zip(by_group, self.counts[0], self.of_groups, strict=True):
            gaps = counts.cumsum(-1) - size * self._expected - (1 - self.share) * counts
            total += weight * (gaps**2 @ self.of_runs)
        return self.of_keys(total)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        inputs = 1.0 * self.counts[0], self.of_groups, self.of_runs, self._expected, self.share
        totals = squared_gaps(_as_rows(groups), self.runs, *inputs)
        return self.of_keys(totals.reshape(groups.shape[:-1]))

    @property
    def log_images(self) -> float:
        sizes = self.counts[0]
        return float(gammaln(np.bincount(sizes[sizes > 0]) + 1).sum())

    @cached
    def separated(self) -> float:
        """The statistic where the groups lie wholly apart."""
        return float(self.statistic(first_arrangement(self.counts)))

    def arrangements_at(self, t: float) -> int | None:
        """Equal groups without ties have their widest gaps at every step just if they lie apart."""
        is_plain = self.runs.max() == 1 and self.counts.min() == self.counts.max()
        if is_plain and abs(t - self.separated) <= self.tolerance(t):
            return math.factorial(self.counts.shape[1])
        return None

    def among(self, strata: "Sequence[SquaredGaps]") -> "SquaredGaps":
        """Return the model as one of these strata, whose sums are added and then divided."""
        if self.spread is None or not self.sd:
            return replace(self, mean=0.0)
        spread = math.hypot(*(stratum.spread or 0 for stratum in strata if stratum.sd))
        return replace(self, spread=spread, sd=self.spread / spread)

    @cached
    def form(self) -> PairForm:
        def onwards(terms: np.ndarray) -> np.ndarray:
            return terms[::-1].cumsum()[::-1] - (1 - self.share) * terms

        singles = np.outer(-2 * self.counts[0], onwards(self.of_runs * self._expected))
        squares, weights = (self.share**2 - self.share) * self.of_runs, self.of_groups
        parts = onwards(self.of_runs), singles, squares, 0.0, 0 * squares
        return PairForm(self.counts[0], weights / (self.spread or 1), *parts)


@dataclass(frozen=True, eq=False)
class Placements(PathSum):
    """Brunner and Munzel's (2000) statistic, which is positive if the second group is larger.

    A placement is the number of the other group's values below a value, a tie counting ½. They are
    doubled here, so that all sums are whole.
    """

    counts: np.ndarray
    runs: np.ndarray
    limit: Limit
    sign: int = 1
    shape: int = int(Shape.SIGNED)

    centre = 0.0
    known_mean, passes = None, 1.0

    @property
    def sd(self) -> float:
        return float(len(self.runs) > 1)

    @property
    def known_variance(self) -> float | None:
        return None if self.sd else 0.0

    @cached
    def _sizes(self) -> tuple[int, int]:
        return int(self.counts[0, 0]), int(self.counts[0, 1])

    @property
    def split(self) -> float:
        m, n = self._sizes
        return 8.0 * (m * n) ** 2 * (m + n)

    def n_keys(self, ends: np.ndarray) -> np.ndarray:
        m, n = self._sizes
        return 1 + ends**5.0 / 4000 * (1 if m == n else 20) * (1 + 30 * (self.runs.max() > 1))

    def keys(self, run: np.ndarray, before: np.ndarray, taken: np.ndarray) -> np.ndarray:
        (m, n), placed = self._sizes, (2.0 * before + taken)[..., ::-1]
        squares = (taken * placed**2) @ np.array([m * (n - 1.0), n * (m - 1.0)])
        return taken[..., 0] * placed[..., 0] * self.split + squares

    def _least(self, placed: np.ndarray) -> np.ndarray:
        """Return the weighted squares, if each group's placements were all equal."""
        m, n = self._sizes
        return (n - 1) * placed**2 + (m - 1) * (2 * m * n - placed) ** 2

    def _excess(self, placed: np.ndarray) -> np.ndarray:
        m, n = self._sizes
        excess = m * n - placed
        return self.sign * excess if self.shape == Shape.SIGNED else abs(excess)

    def of_keys(self, keys: np.ndarray) -> np.ndarray:
        (m, n), (placed, squares) = self._sizes, np.divmod(keys, self.split)
        return ratio(self._excess(placed), (squares - self._least(placed)) / (m - 1) / (n - 1))

    def limits(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        (m, n), placed = self._sizes, np.arange(2.0 * math.prod(self._sizes) + 1)
        excess, t = self._excess(placed), t or 1e-100
        with np.errstate(over="ignore"):
            room = np.minimum((m - 1) * (n - 1) * (excess / t) ** 2, self.split)
        # Keys are whole. With no variance the statistic is LARGEST, which t may pass.
        room = np.floor(room) + 0.5 if abs(t) <= LARGEST else np.full(len(room), -0.5)
        room = np.where(excess * t > 0, room, -self.split)
        return placed * self.split + self._least(placed) + room, np.full(len(placed), t < 0)

    def moments(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first group's doubled placement sum, and each group's variance part."""
        sums = placements(_as_rows(groups), self.runs, *self._sizes).reshape(*groups.shape[:-1], 3)
        return sums[..., 0], sums[..., 1:] * self.counts[0] / np.maximum(self.counts[0] - 1, 1)

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        placed, parts = self.moments(groups)
        return ratio(self._excess(placed), parts.sum(-1))

    def _moments_of_tables(self, tables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        totals, parts, (x, y) = [], [], np.moveaxis(tables, -1, 0).astype(float, order="C")
        for sample, other, size in zip((x, y), (y, x), self._sizes, strict=True):
            placed = 2 * other.cumsum(-1) - other
            totals.append((sample * placed).sum(-1))
            squares = (sample * (placed - totals[-1][..., None] / size) ** 2).sum(-1)
            parts.append(squares * size / max(size - 1, 1))
        return totals[0], np.stack(parts, -1)

    def of_tables(self, tables: np.ndarray) -> np.ndarray:
        placed, parts = self._moments_of_tables(tables)
        return ratio(self._excess(placed), parts.sum(-1))

    def summands(self, groups: np.ndarray) -> np.ndarray:
        """Strata have van Elteren's weights."""
        (placed, parts), weight = self.moments(groups), 1 / (self.runs.sum() + 1)
        return np.stack([weight * self._excess(placed), weight**2 * parts.sum(-1)], -1)

    def arrangements_at(self, t: float) -> int | None:
        """Only groups that lie wholly apart have no variance."""
        if t < LARGEST:
            return None
        lower = self._sizes if self.shape != Shape.SIGNED else [self._sizes[self.sign < 0]]
        return int(np.isin(lower, self.runs.cumsum()).sum())

    @cached
    def form(self) -> PairForm:
        sizes, places = self.counts[0], self.runs.cumsum() - self.runs / 2
        parts = -places, np.tile(places**2, (2, 1)), 0 * places, -1 / 12, places
        return PairForm(
            sizes, sizes / (sizes - 1), *parts, True, self.shape != Shape.SIGNED, self.sign
        )

    def form_sums(self, tables: np.ndarray) -> np.ndarray:
        (m, n), (placed, parts) = self._sizes, self._moments_of_tables(tables)
        squares = parts.sum(-1) + self._least(placed) / (m - 1) / (n - 1)
        return np.column_stack([squares / 4, placed / 2])

    def degrees_of_freedom(self, parts: np.ndarray) -> np.ndarray:
        """Return Satterthwaite's, from the groups' parts of the variance along a last axis."""
        squares = (parts**2 / (self.counts[0] - 1)).sum(-1)
        return np.where(squares > 0, parts.sum(-1) ** 2 / np.where(squares, squares, 1), math.inf)

    def for_limit(self) -> Model:
        return NormalScore(self.counts, self.runs, Normal()) if self.sd else self

    def negated(self) -> "Placements":
        return replace(self, sign=-self.sign)

    def folded(self) -> "Placements":
        return replace(self, shape=int(Shape.LARGEST))


@dataclass(frozen=True, eq=False)
class NormalScore(Model):
    """The z that has the tail which Student's law gives Brunner and Munzel's statistic.

    Each arrangement has degrees of freedom of its own.
    """

    counts: np.ndarray
    runs: np.ndarray
    limit: Limit
    sign: int = 1
    shape: int = int(Shape.SIGNED)

    sd, centre, known_mean, known_variance, passes = 1.0, 0.0, None, None, 4.0

    def statistic(self, groups: np.ndarray) -> np.ndarray:
        model = Placements(self.counts, self.runs, self.limit)
        placed, parts = model.moments(groups)
        t = ratio(float(self.counts.prod()) - placed, parts.sum(-1))
        tails = stdtr(np.minimum(model.degrees_of_freedom(parts), 1e15), -abs(t))
        size = np.minimum(abs(ndtri(tails)), LARGEST)
        return self.sign * np.sign(t) * size if self.shape == Shape.SIGNED else size

    def negated(self) -> "NormalScore":
        return replace(self, sign=-self.sign)

    def folded(self) -> "NormalScore":
        return replace(self, shape=int(Shape.LARGEST))


def _as_rows(groups: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(groups.reshape(-1, groups.shape[-1]), np.int32)


def ratio(excess: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """With no variance it is ± LARGEST, which a result shows as infinite, or 0 with no excess."""
    varies = variance > 0
    return np.where(
        varies, excess / np.sqrt(np.where(varies, variance, 1)), np.sign(excess) * LARGEST
    )
