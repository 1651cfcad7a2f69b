"""The score sums as a point of an integer lattice, and their characteristic function.

Idea. Let every observation pick its group independently, and condition on getting the true sizes.
The transform then follows a recursion on the group counts, and multiplies over blocks.
Sampling it at multiples of 2π / period wraps the law around that period.

Invariants. Frequencies and scores are whole numbers, so every angle is reduced exactly before its
sine is taken. Chernoff's bound puts all but `stray` of the mass in a box, and the period is so long
that nothing in the box wraps onto the acceptance region.

Rounding. Each observation multiplies by a mean of unit phases, and so adds at most ROUNDING.
"""

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from ...design.cells import previous_equal
from ...design.observations import tie_runs
from ...errors import DeclinedError
from ...kernels.spectral import characteristic
from ...statistics.base import Model
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime, ranges
from .. import costs

MAX_GROUPS = 5  # the window grows as a power of the groups
MAX_KINDS = 500
MAX_SWAPPED_RUNS = 9  # the kernel's axes, plus one
MAX_PERIOD = 2**25
STRAY_MASS = 1e-16  # outside the box, for each side of each axis
ROUNDING = 2 * np.finfo(float).eps  # of the transform, for each observation
LANES, BYTES_PER_CELL = 8, 128  # a cell holds 8 complex numbers
TASK_SECONDS = 0.002


class Roles(NamedTuple):
    """The kernel deals observations to groups or, with `owners`, the groups' places to tie runs."""

    sizes: np.ndarray
    scores: np.ndarray
    owners: np.ndarray | None


class Values(NamedTuple):
    values: np.ndarray
    errors: np.ndarray  # a bound on the rounding of each


def _updates(sizes: np.ndarray) -> float:
    """Return the cells that the kernel computes for one frequency."""
    n = int(sizes.sum())
    band = 2 * math.sqrt(characteristic.BAND_FACTOR * n / 3)  # its width a third of the way in
    return float(min(np.prod(sizes + 1.0), n * np.prod(np.minimum(sizes[:-1] + 1, band))))


class Block(NamedTuple):
    cells: np.ndarray
    scores: np.ndarray  # ascending from 0
    repeats: int

    def merged(self, members: tuple[int, ...]) -> "Block":
        """Return the same block with two groups: these, and the rest."""
        size = self.cells[list(members)].sum()
        return self._replace(cells=np.sort([size, len(self.scores) - size]))

    def mean(self, group: int) -> Fraction:
        """Return the mean of the group's sum over all repeats."""
        total = self.repeats * int(self.cells[group]) * int(self.scores.sum())
        return Fraction(total, len(self.scores))

    def covariance(self) -> np.ndarray:
        shared = np.outer(self.cells, self.cells) / len(self.scores)
        return self.scores.var(ddof=1) * (np.diag(self.cells) - shared)

    def log_chance(self) -> float:
        """Return the log chance of the right counts, when each observation picks its own cell."""
        n = len(self.scores)
        return float(
            gammaln(n + 1) + (xlogy(self.cells, self.cells / n) - gammaln(self.cells + 1)).sum()
        )

    def _roles(self) -> Roles:
        """Return the cheaper of the two ways to deal the block."""
        runs = tie_runs(self.scores)
        if len(runs) > MAX_SWAPPED_RUNS or _updates(runs[::-1]) >= _updates(self.cells):
            return Roles(self.cells, self.scores, None)
        return Roles(
            runs[::-1].copy(),
            self.scores[np.cumsum(runs) - 1][::-1],
            np.repeat(np.arange(len(self.cells)), self.cells),
        )

    def seconds(self) -> float:
        """Estimate the time for one frequency."""
        sizes, scores, _ = self._roles()
        slow = costs.SPECTRAL_OUT_OF_CACHE if self.memory() > costs.INNER_CACHE_BYTES else 1
        return (
            _updates(sizes) * costs.SPECTRAL_CELL * len(sizes) * slow
            + (len(scores) + len(self.cells)) * (len(sizes) - 1) * costs.SPECTRAL_PHASE
            + len(self.scores) * costs.SPECTRAL_SCORE
        )

    def memory(self) -> float:
        return BYTES_PER_CELL * float(np.prod(self._roles().sizes[:-1] + 2.0))

    def transform(self, frequencies: np.ndarray, period: int, run: Runtime) -> np.ndarray:
        with_zero = np.concatenate([0 * frequencies[:1], frequencies])
        values, each = np.empty((len(with_zero), 2)), self.seconds()
        sizes, scores, owners = self._roles()
        shared = run.isa, sizes, scores % period, with_zero, period, owners, values, run.check
        tasks = ranges(0, len(values), LANES * math.ceil(TASK_SECONDS / each / LANES))
        run.map(
            functools.partial(characteristic.block_transform, *shared), tasks, each * len(values)
        )
        return values.view(complex)[1:, 0] / values[0, 0]

    def log_mgf(self, group: int, rates: np.ndarray) -> np.ndarray:
        """Bound log E exp(rate * centred sum): the better of Hoeffding's, which draws with
        replacement, and that of independent picks."""
        n, size = len(self.scores), int(self.cells[group])
        if size in (0, n):
            return 0 * rates
        values, counts = np.unique(self.scores, return_counts=True)
        terms, share = rates[:, None] * (values - self.scores.mean()), size / n
        independent = np.logaddexp(math.log(share) + terms, math.log1p(-share)) @ counts
        return np.minimum(
            size * logsumexp(terms, axis=1, b=counts / n),
            independent - self.merged((group,)).log_chance(),
        )


@functools.singledispatch
def check_applies(model: Model) -> None:
    raise DeclinedError("it needs the sums of one column of scores")


@check_applies.register
def _to_scores(model: ScoreModel) -> None:
    k = model.counts.shape[1]
    if model.scores.values.shape[1] > 1:
        raise DeclinedError("it needs the sums of one column of scores")
    if not model.scores.rational:
        raise DeclinedError("it needs whole-number scores, and these are irrational")
    if k > MAX_GROUPS or (k > 2 and model.is_linear):
        raise DeclinedError(f"it takes up to {MAX_GROUPS} groups, and no trend over three or more")
    if not (model.is_linear or model.form.symmetric) and (
        model.shape in (Shape.GREATEST, Shape.SIGNED)
        or np.linalg.matrix_rank(model.form.matrix()) < k - 1
    ):
        raise DeclinedError("these comparisons accept an unbounded region")


class Spectrum:
    """The sums of all groups but the last, less their least, in units of the scores' divisor.

    The statistic's coordinates are `matrix @ (point - mean)`. All but `stray` of the mass lies in
    the box from `low` to `high`. No other point of that box is congruent, modulo `period`, to one
    whose statistic is at most `ceiling`.
    """

    def __init__(self, model: ScoreModel, ceiling: float):
        from scipy.fft import next_fast_len

        scores, form, k = model.scores, model.form, model.counts.shape[1]
        if scores.kinds is None or len(scores.kinds) > MAX_KINDS:
            raise DeclinedError(f"there are more than {MAX_KINDS} different kinds of block")
        # The largest group comes last, as it needs no axis; the first blocks settle ties in size.
        order = np.lexsort([*model.counts[:50], model.counts.sum(0)])
        unit = math.gcd(*(int(np.gcd.reduce(kind.scores)) for kind in scores.kinds))
        # One score among 2**26 still adds 2**-13 of its distance to a sum's deviation. Declining
        # such a distance here keeps all the sums below within 64 bits.
        self.d = k - 1
        self._check_period(max(int(kind.scores[-1]) for kind in scores.kinds) / unit / 2**13)
        self.blocks = [Block(cells[order], block // unit, n) for cells, block, n in scores.kinds]
        self.order, self.unit, self.origin = order, unit, scores.lowest @ model.counts
        self.previous = previous_equal(model.counts[:, order])
        left = form.matrix()[:, order] * unit
        self.matrix = left[:, :-1] - left[:, -1:]
        self.total = sum(block.repeats * int(block.scores.sum()) for block in self.blocks)
        self.mean = np.array([float(sum(b.mean(j) for b in self.blocks)) for j in range(self.d)])
        self.covariance = np.sum([b.repeats * b.covariance() for b in self.blocks], axis=0)
        if np.linalg.matrix_rank(self.covariance, hermitian=True, rtol=1e-10) < self.d:
            raise DeclinedError("the design is disconnected")
        if np.linalg.matrix_rank(self.matrix) < self.d:
            raise DeclinedError("the statistic leaves out some of the groups")
        self._check_period(math.sqrt(self.covariance.diagonal()[:-1].max()))
        self.low, self.high = np.array([self._span(j) for j in range(self.d)]).T
        self.shape, self.offset, self.ceiling = Shape(form.shape), form.offset, ceiling
        low, high = self.extents(ceiling)
        widest = max((self.high - low).max(), (high - self.low).max())
        self.period = next_fast_len(int(widest) + 1, real=True)
        self._check_period(self.period)
        self.stray = 2 * self.d * STRAY_MASS

    def sums(self, points: np.ndarray) -> np.ndarray:
        """Return the model's own score sums at lattice points."""
        whole = np.column_stack([points, self.total - points.sum(1)])[:, np.argsort(self.order)]
        return (whole * self.unit + self.origin)[..., None]

    def extents(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the part of the box around the points whose statistic is at most t."""
        inverse, t = np.linalg.pinv(self.matrix), max(t, 0)
        radius = {
            Shape.SQUARES: np.sqrt(t * (inverse**2).sum(1)),
            Shape.LARGEST: t * abs(inverse).sum(1),
            Shape.SIGNED: 1e18,
        }[self.shape]
        return (
            np.maximum(self.low, np.floor(self.mean - radius)).astype(np.int64),
            np.minimum(self.high, np.ceil(self.mean + radius)).astype(np.int64),
        )

    def _check_period(self, period: float) -> None:
        if period > MAX_PERIOD or float(period) ** self.d >= 2**62:
            raise DeclinedError("the score sums spread over too many whole numbers")

    def _span(self, group: int) -> tuple[int, int]:
        """Find the span by Chernoff's bound, and never past what is attainable."""
        # A normal law's best rate is 8.6 over its deviation; skewed laws need less or more.
        rates = np.geomspace(1, 30, 12) / math.sqrt(self.covariance[group, group])
        ends = []
        for sign in (-1, 1):
            log_mgf = sum(b.repeats * b.log_mgf(group, sign * rates) for b in self.blocks)
            distance = ((log_mgf - math.log(STRAY_MASS)) / rates).min()
            extreme = sum(
                b.repeats * int(b.scores[::-sign][: b.cells[group]].sum()) for b in self.blocks
            )
            ends.append(sign * min(sign * extreme, math.ceil(sign * self.mean[group] + distance)))
        return ends[0], ends[1]

    def seconds(self) -> float:
        """Estimate the time for one frequency."""
        return sum(block.seconds() + costs.SPECTRAL_BLOCK for block in self.blocks)

    def transform(self, frequencies: np.ndarray, run: Runtime) -> Values:
        """Evaluate it at 2π frequencies / period, once for those that a symmetry relates."""
        period = self.period
        codes, signs, shifts = characteristic.name_orbits(
            frequencies, self.previous, period, run.check
        )
        codes, which = np.unique(codes, return_inverse=True)
        named = codes[:, None] // period ** np.arange(self.d)[::-1] % period
        run.spend(self.seconds() * len(codes))
        run.expect(self.seconds() * len(codes))
        # The product's error is at most its bound times the sum of its factors' relative errors.
        values, bounds = np.ones(len(codes), complex), np.ones(len(codes))
        relative_errors = np.zeros(len(codes))
        for block in self.blocks:
            factor, error = block.transform(named, period, run), ROUNDING * len(block.scores)
            values *= factor**block.repeats
            bounds *= (abs(factor) + error) ** block.repeats
            relative_errors += block.repeats * error / (abs(factor) + error)
        values = values[which]
        values.imag *= signs
        turns = shifts * (self.total % period) % period  # a common shift turns by the grand total
        return Values(
            values * np.exp(2j * np.pi / period * turns), (bounds * relative_errors)[which]
        )
