"""The score sums as a point of an integer lattice, and their characteristic function."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.special import gammaln, logsumexp, xlogy

from ...errors import DeclinedError
from ...kernels import transform
from ...model.design import previous_equal
from ...model.forms import Shape
from ...model.observations import tie_runs
from ...model.score_model import ScoreModel
from ...runtime import Runtime, ranges
from ..law import Model

MAX_GROUPS = 5
MAX_KINDS = 500
MAX_SWAPPED_RUNS = 9
MAX_PERIOD = 2**25
STRAY_MASS = 1e-16  # outside the box, for each side of each axis
ROUNDING = 2 * np.finfo(float).eps  # of the transform, for each observation
SECONDS_PER_CELL = 0.16e-9  # for each axis, plus one
SECONDS_PER_PHASE = 40e-9


def _updates(sizes: np.ndarray) -> float:
    """The cells that the kernel computes for one frequency."""
    n = int(sizes.sum())
    band = 2 * math.sqrt(transform.REACH * n / 3)
    return float(min(np.prod(sizes + 1.0), n * np.prod(np.minimum(sizes[:-1] + 1, band))))


class Block(NamedTuple):
    cells: np.ndarray
    scores: np.ndarray  # ascending from 0
    repeats: int

    def merged(self, members: tuple[int, ...]) -> "Block":
        """The same block with two groups: these, and the rest."""
        size = self.cells[list(members)].sum()
        return self._replace(cells=np.sort([size, len(self.scores) - size]))

    def covariance(self) -> np.ndarray:
        shared = np.outer(self.cells, self.cells) / len(self.scores)
        return self.scores.var(ddof=1) * (np.diag(self.cells) - shared)

    def log_chance(self) -> float:
        """Of getting the right counts when each observation picks its cell independently."""
        n = len(self.scores)
        return float(
            gammaln(n + 1) + (xlogy(self.cells, self.cells / n) - gammaln(self.cells + 1)).sum()
        )

    def _dealing(self) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """The kernel's sizes, scores and owners, in the cheaper of its two roles."""
        runs = tie_runs(self.scores)
        if len(runs) > MAX_SWAPPED_RUNS or _updates(runs[::-1]) >= _updates(self.cells):
            return self.cells, self.scores, None
        return (
            runs[::-1].copy(),
            self.scores[np.cumsum(runs) - 1][::-1],
            np.repeat(np.arange(len(self.cells)), self.cells),
        )

    def seconds(self) -> float:
        """For one frequency."""
        sizes, scores, _ = self._dealing()
        slow = 1 + 2 * (self.memory() > 1e6)
        return (
            _updates(sizes) * SECONDS_PER_CELL * len(sizes) * slow
            + (len(scores) + len(self.cells)) * (len(sizes) - 1) * SECONDS_PER_PHASE
            + len(self.scores) * 3e-9
        )

    def memory(self) -> float:
        return 128 * float(np.prod(self._dealing()[0][:-1] + 2.0))

    def transform(self, frequencies: np.ndarray, period: int, run: Runtime) -> np.ndarray:
        with_zero = np.concatenate([0 * frequencies[:1], frequencies])
        values, each = np.empty((len(with_zero), 2)), self.seconds()
        sizes, scores, owners = self._dealing()
        shared = run.isa, sizes, scores % period, with_zero, period, owners, values, run.check
        tasks = [shared + task for task in ranges(0, len(values), 8 * math.ceil(0.002 / each / 8))]
        run.map(transform.block_transform, tasks, each * len(values))
        return values.view(complex)[1:, 0] / values[0, 0]

    def log_mgf(self, group: int, rates: np.ndarray) -> np.ndarray:
        """A bound on log E exp(rate * centred sum): the better of Hoeffding's, which draws with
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


class Spectrum:
    """The sums of all groups but the last, less their least, in units of the scores' divisor.

    The statistic's coordinates are `matrix @ (point - mean)`. All but `stray` of the mass lies in
    the box from `low` to `high`. No other point of that box is congruent, modulo `period`, to one
    whose statistic is at most `reach`.
    """

    def __init__(self, model: Model, reach: float):
        if not isinstance(model, ScoreModel) or model.scores.values.shape[1] > 1:
            raise DeclinedError("it needs the sums of one column of scores")
        scores, form, k = model.scores, model.form, model.counts.shape[1]
        if not scores.rational:
            raise DeclinedError("it needs whole-number scores, and these are irrational")
        if k > MAX_GROUPS or (k > 2 and form.coefficients is not None):
            raise DeclinedError(
                f"it takes up to {MAX_GROUPS} groups, and no trend over three or more"
            )
        order = np.lexsort([*model.counts[:50], model.counts.sum(0)])
        if scores.kinds is None or len(scores.kinds) > MAX_KINDS:
            raise DeclinedError(f"there are more than {MAX_KINDS} different kinds of block")
        unit = math.gcd(*(int(np.gcd.reduce(block)) for _, block, _ in scores.kinds))
        self.blocks = [Block(cells[order], block // unit, n) for cells, block, n in scores.kinds]
        self.previous, self.d = previous_equal(model.counts[:, order]), k - 1
        left = form.left[:, order] * form.right.sum() * unit
        self.matrix = left[:, :-1] - left[:, -1:]
        self.total = sum(block.repeats * int(block.scores.sum()) for block in self.blocks)
        self.mean = np.array(
            [
                float(
                    sum(
                        Fraction(b.repeats * int(b.cells[j]) * int(b.scores.sum()), len(b.scores))
                        for b in self.blocks
                    )
                )
                for j in range(self.d)
            ]
        )
        self.covariance = np.sum([b.repeats * b.covariance() for b in self.blocks], axis=0)
        spreads = np.linalg.eigvalsh(self.covariance)
        if spreads[1] < 1e-10 * spreads[-1]:
            raise DeclinedError("the design is disconnected")
        self._check_period(math.sqrt(self.covariance.diagonal()[:-1].max()))
        self.low, self.high = np.array([self._span(j) for j in range(self.d)]).T
        self.shape, self.offset, self.reach = Shape(form.shape), form.offset, reach
        low, high = self.extents(reach)
        widest = max((self.high - low).max(), (high - self.low).max())
        self.period = next_fast_len(int(widest) + 1, real=True)
        self._check_period(self.period)
        self.stray = 2 * self.d * STRAY_MASS

    def extents(self, t: float) -> tuple[np.ndarray, np.ndarray]:
        """The part of the box around the points whose statistic is at most t."""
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
        """By Chernoff's bound, and never past what is attainable."""
        rates = np.geomspace(1, 30, 12) / math.sqrt(self.covariance[group, group])
        ends = []
        for sign in (-1, 1):
            log_mgf = sum(b.repeats * b.log_mgf(group, sign * rates) for b in self.blocks)
            reach = ((log_mgf - math.log(STRAY_MASS)) / rates).min()
            extreme = sum(
                b.repeats * int(b.scores[::-sign][: b.cells[group]].sum()) for b in self.blocks
            )
            ends.append(sign * min(sign * extreme, math.ceil(sign * self.mean[group] + reach)))
        return ends[0], ends[1]

    def seconds(self) -> float:
        """For one frequency."""
        return sum(block.seconds() + 5e-8 for block in self.blocks)

    def transform(self, frequencies: np.ndarray, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        """The characteristic function at 2π frequencies / period, and a bound on its rounding."""
        names = transform.name_orbits(frequencies, self.previous, self.period, run.check)
        codes, which = np.unique(names[:, 0], return_inverse=True)
        named = codes[:, None] // self.period ** np.arange(self.d)[::-1] % self.period
        run.expect(self.seconds() * len(codes))
        values, sizes, shares = (
            np.ones(len(codes), complex),
            np.ones(len(codes)),
            np.zeros(len(codes)),
        )
        for block in self.blocks:
            own, error = block.transform(named, self.period, run), ROUNDING * len(block.scores)
            values *= own**block.repeats
            sizes *= (abs(own) + error) ** block.repeats
            shares = shares + block.repeats * error / (abs(own) + error)
        values = values[which]
        values.imag *= names[:, 1]
        turns = names[:, 2] * (self.total % self.period) % self.period
        return values * np.exp(2j * np.pi / self.period * turns), (sizes * shares)[which]
