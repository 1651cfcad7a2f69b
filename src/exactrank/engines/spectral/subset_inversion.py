"""One tail of a large two-sample sum of whole-number scores, from its few important frequencies.

Idea. Tilt, so that the threshold is the mean, and take each observation independently. The tail is
then a known factor times the mean of g = exp(-slope × excess) over the subsets that have the right
size and reach the threshold. That mean is a finite Fourier sum. Since |1 - p + p exp(ix)| is at
most exp(-p (1 - p) (1 - cos x)), one FFT of the runs' variances bounds the terms at all
frequencies, and only those that it leaves in doubt are evaluated.

Invariants. The error has four parts, all of them bounds: the mass that wraps around the period in
the sum or the size, by Bernstein's inequality; the frequencies that are left out; the angles that
are left out; and rounding.

Rounding. A factor errs by at most 6 epsilons: 3 from its root of unity, and 3 from the product and
the sum. Raising it to a power multiplies that, and each complex product adds 2 more.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...kernels.spectral.subset_transform import transform
from ...statistics.forms import EPSILON
from ...system.runtime import Runtime
from .. import costs
from ..exact.long_runs import Bound, Runs

AIM = 3e-10  # This relative error is sought, so that 1e-9 is nearly always proven.
LARGEST_GRID = 2**22
GRID_SLACK = 2.0  # Between the FFT's points, the bound's exponent may be so much higher.
NEWTON_STEPS = 40
MOST_SINGLE = 1e4  # Up to this variance of the size, single precision loosens a bound by under 13%.
LEAST_LOG = -70  # Smaller bounds are raised to it, so that single precision never underflows.


class Estimate(NamedTuple):
    at_least: float
    above: float
    error: float = 0.0  # A count has none.


def _reach(variance: float, largest: float, depth: float) -> float:
    """By Bernstein, a sum strays this far to one side with a chance below exp(-depth)."""
    third = largest * depth / 3
    return third + math.sqrt(third**2 + 2 * depth * variance)


def _tilt(lengths: np.ndarray, z: np.ndarray, size: int, target: float) -> np.ndarray | None:
    """Return the log odds at z = 0, and their slope, at which size and sum have these means."""
    point = np.array([math.log(size / (lengths.sum() - size)), 0.0])
    for _ in range(NEWTON_STEPS if target > 0 else 0):
        chances = expit(point[0] + point[1] * z)
        means = lengths * chances
        weights = means * (1 - chances)
        a, b, c = weights.sum(), weights @ z, weights @ z**2
        gaps = size - means.sum(), target - means @ z
        if not (determinant := a * c - b * b) > 1e-9 * a * c:
            return None
        step = np.array([c * gaps[0] - b * gaps[1], a * gaps[1] - b * gaps[0]]) / determinant
        if step @ gaps < 0.01:  # Any tilt is valid, and this one is within a tenth of a deviation.
            return point
        point += step / max(1.0, abs(step[0] + step[1] * z[[0, -1]]).max() / 2)
    return None if target > 0 else point


class Inversion:
    """It is planned at once, and `seconds` is infinite if it does not apply or would plainly
    take longer than a `rival`'s seconds."""

    def __init__(self, runs: Runs, bound: Bound, floor: float, rival: float = math.inf):
        """The answer will be added to `floor`, and needs no more digits than their sum has."""
        self.lengths, self.size, self.seconds = runs.lengths, runs.size, math.inf
        scores, n = bound.sign * runs.scores, int(runs.lengths.sum())
        mean = runs.lengths @ scores / n
        sd = math.sqrt(runs.lengths @ (scores - mean) ** 2 / n)
        target = (bound.threshold - runs.size * mean) / sd
        if (tilt := _tilt(runs.lengths, (scores - mean) / sd, runs.size, target)) is None:
            return
        odds = tilt[0] + tilt[1] * (scores - mean) / sd
        self.chances, self.slope = expit(odds), tilt[1] / sd
        variances = runs.lengths * self.chances * (1 - self.chances)
        # As the size is fixed, a shift of the scores changes nothing but the spread of their sum.
        shift = round(variances @ scores / variances.sum())
        self.scores, self.threshold = scores - shift, bound.threshold - shift * runs.size
        logs = [
            runs.lengths @ np.logaddexp(0, odds),
            -runs.size * tilt[0] - tilt[1] * target,
            -math.lgamma(n + 1),
            math.lgamma(runs.size + 1) + math.lgamma(n - runs.size + 1),
        ]
        self.log_factor, self.factor_error = math.fsum(logs), 4 * EPSILON * sum(map(abs, logs))
        if self.slope >= 0 and self.log_factor > -650:
            self._plan(variances, floor / math.exp(self.log_factor), rival)

    def _plan(self, variances: np.ndarray, floor: float, rival: float) -> None:
        of_size, of_sum = float(variances.sum()), float(variances @ self.scores.astype(float) ** 2)
        of_tail = 2 + self.slope * math.sqrt(2 * math.pi * of_sum)
        guess = 1 / math.sqrt(2 * math.pi * of_size) / of_tail
        allowed = AIM * (guess + floor)
        self.frequencies = np.zeros(0, np.int64)
        if allowed > 1:  # The factor alone, which is Chernoff's bound, is negligible.
            self.error, self.seconds = 1.0, 0.0
            return
        depth, means = math.log(20 / allowed), self.lengths * self.chances
        reach = _reach(of_sum, float(abs(self.scores).max()), depth)
        low = math.floor(means @ self.scores - reach)
        self.high = math.ceil(means @ self.scores + reach)
        self.first, self.period = max(low, self.threshold), (self.high - low + 1) | 1
        self.n_angles = math.ceil(_reach(of_size, 1, depth) + abs(means.sum() - self.size))
        # Between points h apart, a sum of waves exceeds its ends by at most its curvature × h² / 8.
        n_grid = 2 ** math.ceil(math.log2(2 + math.pi * math.sqrt(of_sum / 2 / GRID_SLACK)))
        if n_grid > LARGEST_GRID or self.period > 2**31 or self.first > self.high:
            return
        cutoff, n_products = allowed / 50, float(np.log2(2.0 * self.lengths).sum()) + 20
        # One run's wave never fades, so about this many cells would be left in doubt, or more.
        n_open = min(n_grid / 2, math.exp(variances.max() - of_size) / cutoff)
        if n_open * self.period / n_grid * n_products * costs.SUBSET_FACTOR > rival:
            return
        bounds = self._cell_bounds(variances, of_sum, n_grid)
        while (left_out := float((bounds * (bounds <= cutoff)).sum())) > allowed / 2:
            cutoff /= 4
        cells = np.append(0, np.flatnonzero(bounds[1:] > cutoff) + 1)
        firsts, stops = (-(-count * self.period // n_grid) for count in (cells, cells + 1))
        counts = stops - firsts
        self.frequencies = np.repeat(stops - counts.cumsum(), counts) + np.arange(counts.sum())
        self.error, self.depth = left_out + 4 * math.exp(-depth), depth + 2
        self.seconds = len(self.frequencies) * n_products * costs.SUBSET_FACTOR

    def _cell_bounds(self, variances: np.ndarray, of_sum: float, n_grid: int) -> np.ndarray:
        """Return the most that the frequencies between each two points of the grid can add."""
        from scipy.fft import rfft  # NumPy's works in double precision.

        of_size = float(variances.sum())
        kind = np.float32 if of_size < MOST_SINGLE else np.float64
        weights = np.bincount(self.scores % n_grid, variances, n_grid).astype(kind)
        waves = abs(rfft(weights))
        # The FFT has at most 22 stages, and each errs by under 4 epsilons of the weights' total.
        # The last term covers the rounding of all that follows.
        slack = of_sum * (2 * math.pi / n_grid) ** 2 / 8
        slack += 100 * float(np.finfo(kind).eps) * of_size + 1e-3
        logs = np.maximum(waves[1:], waves[:-1]) + (slack - of_size)
        # A cell holds this many frequencies. The l-th has a weight of 1 / l at most, with its
        # mirror.
        each, places = self.period / n_grid, np.arange(len(logs), dtype=kind)
        places[0] = 0.1
        return np.exp(np.maximum(logs, LEAST_LOG)) * ((each + 1) / each) / places

    def estimate(self, run: Runtime) -> Estimate:
        factor = math.exp(self.log_factor)
        if not len(steps := self.frequencies):
            return Estimate(0.0, 0.0, factor * self.error)
        period, n_terms = self.period, self.high - self.first + 1

        def turned(multiple: int) -> np.ndarray:
            return np.exp(-2j * math.pi * (steps * (multiple % period) % period) / period)

        rate = self.slope + 2j * math.pi * steps / period
        ends = 1 - math.exp(-self.slope * n_terms) * turned(n_terms)
        sums = ends / np.where(steps > 0, -np.expm1(-rate), 1)
        sums[0] = (
            math.expm1(-self.slope * n_terms) / math.expm1(-self.slope) if self.slope else n_terms
        )
        shares = np.where(steps > 0, 2, 1) / period
        untilting = math.exp(self.slope * (self.threshold - self.first))
        weights = shares * sums * turned(self.first) * untilting
        depths = self.depth + np.log(np.maximum(abs(weights), shares) * len(steps))
        real, imaginary, magnitude, error = transform(
            run.isa,
            self.lengths,
            self.scores % period,
            self.chances,
            self.size,
            self.n_angles,
            period,
            steps,
            depths,
            run.check,
        ).T
        values = real + 1j * imaginary
        at_least = float((weights @ values).real)
        equal = float(((shares * turned(self.first)) @ values).real) * (
            self.first == self.threshold
        )
        rounding = 8 * EPSILON * (self.lengths.sum() + 8)
        error = self.error + abs(weights) @ (error + rounding * magnitude)
        error += self.factor_error * at_least
        return Estimate(
            factor * at_least, factor * (at_least - max(equal, 0)), factor * float(error)
        )
