"""Independent parts of a total, each under an exponential tilt.

Idea. Weigh every arrangement by exp(tilt × total). The tilted law peaks at the threshold, so an
inversion with a small absolute error gives the far tail with a small relative one (Daniels 1954;
Peres, Lee and Keich 2020). A `Listed` factor has its law in a table. In a `Dealt` one, the
observations pick their groups independently, with chances that give the right sizes on average, and
a second Fourier variable for each count picks out the right sizes exactly. `Flipped`
is the same with two groups and no condition on their sizes.

Invariants. With chances π, one observation multiplies the transform by Σ π_j exp(i x_j), whose
squared modulus is 1 − 2 Σ_{j<h} π_j π_h (1 − cos(x_j − x_h)). As 1 − y ≤ exp(−y), the whole
transform is at most exp(−Σ_{j<h} (W_jh − Re(exp(i (u_j − u_h)) Ψ_jh(θ_j − θ_h)))), where Ψ_jh(θ) =
Σ π_j π_h exp(i θ score) and W_jh = Ψ_jh(0). Nothing is left out unless this bound allows it.

Rounding. The allowances are for the worst case. An observation's multiplier errs by a fixed amount,
which the product of the others then scales. A factor's scale is measured from its most extreme
arrangement, so that no large terms cancel in its logarithm, and its terms are added exactly.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, gammaln, logsumexp

from ...kernels.spectral import tilted_factors
from ...stored import cached
from ...system.runtime import Runtime, ranges
from .. import costs
from .characteristic import ROUNDING, Values

MAX_NEWTON_STEPS = 200
CHERNOFF_RATES = np.geomspace(0.5, 24, 8)  # over the standard deviation
TASK_SECONDS = 0.015
CACHED_CELLS = 2**14
# A root of unity errs by 3 epsilons: 2.5 from an angle up to π, and 0.5 from its sine and cosine. A
# multiplier has up to three such roots in a product, and its products, its sums and its place in
# the transform add 5 more. That is 14 epsilons, or 7 ROUNDING.
MULTIPLIER_ROUNDING = 7 * ROUNDING
# One multiplier's part in the bound is at least exp(-2/3), so the others' product is at most this
# many times the bound.
WITHOUT_ONE = 2


class Residuals(NamedTuple):
    """Of what rounding to a grid took from a total: the mean, and Hoeffding's sum of squares."""

    mean: float
    squares: float


def _balanced(logits: np.ndarray, lengths: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Return log chances, from logits shifted so that the expected counts are the cells.

    The shifts minimize a convex function. Any would give the right answer, so they may be rough.
    """
    shifts = np.log(cells / cells[-1])

    def state(shifts: np.ndarray) -> tuple[float, np.ndarray]:
        norms = functools.reduce(np.logaddexp, (logits + shifts).T)
        return lengths @ norms - cells @ shifts, logits + shifts - norms[:, None]

    value, logs = state(shifts)
    for _ in range(MAX_NEWTON_STEPS):
        chances = np.exp(logs)
        excess = (lengths @ chances - cells)[:-1]
        hessian = (np.diag(lengths @ chances) - (chances.T * lengths) @ chances)[:-1, :-1]
        step = np.append(np.linalg.solve(hessian + 1e-9 * np.eye(len(excess)), excess), 0)
        if excess @ step[:-1] < 1e-6:
            break
        step *= min(1, (1 + np.ptp(logits)) / abs(step).max())
        while (trial := state(shifts - step))[0] > value and abs(step).max() > 1e-9:
            step /= 2
        shifts, (value, logs) = shifts - step, trial
    return logs


class Dealt:
    """Runs of equal scores in two or three groups, tilted by `slopes @ the groups' sums`."""

    def __init__(
        self,
        scores: np.ndarray,
        lengths: np.ndarray,
        cells: np.ndarray,
        slopes: np.ndarray,
        precision: float,
    ):
        """`scores` ascend. The counts' wrap-around and the nodes left out are below `precision`."""
        self.scores, self.lengths, self.cells, self.precision = scores, lengths, cells, precision
        self.n, self.d = int(lengths.sum()), len(cells) - 1
        self.slopes = slopes
        # From the boundary of the extreme arrangement, the shifts start near their solution.
        self.order = np.lexsort((-np.arange(len(cells)), slopes))  # untilted, the first is on top
        ends, bounds = np.cumsum(lengths), np.cumsum(cells[self.order])
        edges = scores[ends.searchsorted(bounds[:-1])].astype(float)
        offsets = np.empty(len(cells))
        offsets[self.order] = np.append(0, np.cumsum(np.diff(slopes[self.order]) * edges))
        self.logs = _balanced(np.outer(scores, slopes) - offsets, lengths, cells)
        self.chances = np.exp(self.logs)
        # Runs × groups: the arrangement with the greatest tilted total.
        filled = np.diff(np.minimum(np.append(0, ends)[:, None], np.append(0, bounds)), axis=0)
        self.extreme = np.empty(self.logs.shape, np.int64)
        self.extreme[:, self.order] = np.diff(filled, axis=1)

    def _weights(self, j: int, h: int) -> np.ndarray:
        return self.lengths * self.chances[:, j] * self.chances[:, h]

    def overlap(self) -> float:
        """Return the least W of two groups that are neighbours under the tilt."""
        return min(self._weights(j, h).sum() for j, h in itertools.pairwise(self.order))

    @cached
    def _terms(self) -> np.ndarray:
        """A pick's part in a sum, less what the counts explain of it: axes × runs × groups."""
        chances, d = self.chances[:, :-1], self.d
        each = np.eye(d) * chances[:, :, None] - chances[:, :, None] * chances[:, None]
        centred = self.scores - self.scores[len(self.scores) // 2]
        counts, mixed = (
            np.tensordot(self.lengths * weights, each, 1) for weights in (1.0, 1.0 * centred)
        )
        regression = np.linalg.solve(counts + 1e-12 * np.eye(d), mixed).T
        terms = centred[None, :, None] * np.eye(d)[:, None] - regression[:, None]
        return np.pad(terms, ((0, 0), (0, 0), (0, 1)))

    @cached
    def shortfalls(self) -> np.ndarray:
        """How far each sum's mean lies below its value in the extreme arrangement."""
        expected = self.lengths[:, None] * self.chances
        return np.einsum("arj,rj->a", self._terms, self.extreme - expected)

    @cached
    def _deviations(self) -> np.ndarray:
        return self._terms - (self._terms * self.chances).sum(2, keepdims=True)

    @cached
    def covariance(self) -> np.ndarray:
        weights = self.lengths[:, None] * self.chances
        return np.einsum("arj,brj,rj->ab", self._deviations, self._deviations, weights)

    def log_mgf(self, rates: np.ndarray, direction: Any = (1,)) -> np.ndarray:
        """Return log E exp of a centred combination of the sums, whatever the counts."""
        logs, deviations = self.logs.T.copy(), np.tensordot(direction, self._deviations, 1).T.copy()
        lengths, totals = self.lengths.astype(float), np.zeros(len(rates))
        for first, stop in ranges(0, len(lengths), CACHED_CELLS / len(rates)):
            exponents = logs[:, None, first:stop] + rates[:, None] * deviations[:, None, first:stop]
            top = exponents.max(0)
            totals += (top + np.log(np.exp(exponents - top).sum(0))) @ lengths[first:stop]
        return totals

    def residuals(self, residuals: np.ndarray) -> Residuals:
        """Describe the residuals of the first group's sum."""
        return Residuals(self.lengths * self.chances[:, 0] @ residuals, self.lengths @ residuals**2)

    @cached
    def n_nodes(self) -> int:
        """The nodes along each count. By Bernstein's inequality, a count errs by less than this."""
        variance = (self.lengths @ (self.chances * (1 - self.chances))).max()
        exponent = math.log(2 * self.d / self.precision)
        return min(
            self.n + 1,
            math.ceil(exponent / 3 + math.sqrt(exponent**2 / 9 + 2 * exponent * variance)),
        )

    def pair_transform(self, j: int, h: int, period: int) -> np.ndarray:
        """Return Ψ_jh at the first half of the period."""
        return np.fft.rfft(np.bincount(self.scores % period, self._weights(j, h), period)).conj()

    def log_bound(self, transform: np.ndarray) -> np.ndarray:
        """Return a pair's part in the bound, whatever the nodes, allowing for FFT rounding."""
        return abs(transform) - transform[0].real * (1 - 1e-12)

    def seconds(self) -> float:
        """Estimate the time for one frequency with a normal law's share of the nodes."""
        across = min(self.n_nodes, -math.log(self.precision)) ** self.d / self.d
        batches = math.ceil(across / tilted_factors.NODES)
        squarings = float(np.log2(2.0 * self.lengths).sum())
        return (
            costs.TILTED_RUN * self.d * (len(self.scores) + 6 * across + 80)
            + costs.TILTED_NODE * batches * tilted_factors.NODES * squarings
        )

    def _arc(self, transform: np.ndarray, total: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the steps that a group's pair with the last leaves open, with bounds."""
        size = self.n_nodes
        cosine = (total + math.log(self.precision)) / max(abs(transform).max(), 1e-300)
        half = math.ceil(math.acos(np.clip(cosine, -1, 1)) * size / (2 * np.pi))
        width = min(size, 2 * half + 3)
        middle = np.rint(-np.angle(transform) * size / (2 * np.pi)).astype(np.int64)
        steps = (middle[:, None] + np.arange(width) - width // 2) % size
        return steps, (transform[:, None] * self._roots[steps]).real - total

    @cached
    def _roots(self) -> np.ndarray:
        return np.exp(2j * np.pi / self.n_nodes * np.arange(self.n_nodes))

    def _nodes(
        self, at_pairs: dict[tuple[int, int], np.ndarray]
    ) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
        """Return each open node's frequency, its step along each count, and its bound."""
        arcs = [
            self._arc(at_pairs[j, self.d], self._weights(j, self.d).sum()) for j in range(self.d)
        ]
        bound = arcs[0][1]
        if self.d == 2:  # the three pairs' sum is a product of thin matrices
            (rows, first), (columns, second) = arcs
            left, right = at_pairs[0, 1][:, None] * self._roots[rows], self._roots[columns]
            first = first - self._weights(0, 1).sum()
            bound = np.stack([left.real, left.imag, first, np.ones_like(first)], 2) @ np.stack(
                [right.real, right.imag, np.ones_like(second), second], 1
            )
        owners, *places = np.nonzero(is_open := bound > math.log(self.precision))
        open_steps = [
            steps.take(owners * steps.shape[1] + at)
            for (steps, _), at in zip(arcs, places, strict=True)
        ]
        return owners, open_steps, np.exp(bound[is_open])

    def transform(
        self,
        frequencies: np.ndarray,
        period: int,
        pairs: dict[tuple[int, int], np.ndarray],
        run: Runtime,
    ) -> Values:
        """Return E[exp(i θ · sums); the counts are right], at θ = 2π frequencies / period.

        `pairs` has each `pair_transform`.
        """
        size, columns = self.n_nodes, np.pad(frequencies, ((0, 0), (0, 1))).T

        def stretch(first: int, stop: int) -> np.ndarray:
            at_pairs = {}
            for (j, h), half in pairs.items():
                at = (columns[j, first:stop] - columns[h, first:stop]) % period
                factor = half[np.minimum(at, period - at)]
                at_pairs[j, h] = np.where(2 * at > period, factor.conj(), factor)
            owners, steps, bounds = self._nodes(at_pairs)
            starts = owners.searchsorted(np.arange(stop - first + 1))
            values, angles = np.empty((len(owners), 2)), np.empty((len(owners), self.d))
            for j, factor in enumerate(steps):
                angles[:, j] = circle.take(factor)
            evaluate(frequencies[first:stop], period, starts, angles, values, 0, stop - first)
            terms = values.view(complex)[:, 0]
            for factor, turns in zip(steps, unturning, strict=True):
                terms *= turns.take(factor)
            parts = np.zeros((3, stop - first))
            if len(met := np.flatnonzero(np.diff(starts))):
                for sums, part in zip(parts, (terms.real, terms.imag, bounds), strict=True):
                    sums[met] = np.add.reduceat(part, starts[met])
            # Each node also has a root of unity for each count, and a place in the sum.
            of_products = MULTIPLIER_ROUNDING * WITHOUT_ONE * self.n
            parts[2] *= of_products + ROUNDING * (3 * self.d + np.diff(starts) / 2)
            return parts / size**self.d

        circle = np.angle(self._roots)
        unturning = [
            self._roots[-np.arange(size) * cell % size] for cell in self.cells[:-1].tolist()
        ]
        evaluate = functools.partial(
            tilted_factors.evaluate, run.isa, self.chances, self.scores % period, self.lengths
        )
        seconds = self.seconds() * len(frequencies)
        run.spend(seconds)
        run.expect(seconds)
        real, imaginary, errors = np.hstack(
            run.map(stretch, ranges(0, len(frequencies), TASK_SECONDS / self.seconds()), seconds)
        )
        return Values(real + 1j * imaginary, errors + 2 * self.precision)

    def pairs(self, period: int) -> dict[tuple[int, int], np.ndarray]:
        return {
            pair: self.pair_transform(*pair, period)
            for pair in itertools.combinations(range(self.d + 1), 2)
        }

    def log_scale(self) -> tuple[float, float]:
        """Return log(E exp(tilted total − its greatest) / P(right counts)), and its error."""
        terms = [
            -math.fsum((self.extreme * self.logs).ravel().tolist()),
            gammaln(self.cells + 1).sum(),
            -gammaln(self.n + 1),
        ]
        spread = float(
            functools.reduce(np.maximum, np.minimum(self.chances, 1 - self.chances).T)
            * self.lengths
            @ (abs(self.scores) * abs(self.slopes).max())
        )
        return math.fsum(terms), ROUNDING * (sum(map(abs, terms)) + self.n + 2 * spread)


class Flipped:
    """Runs of equal steps, each of which is added or not, tilted by `slope`."""

    def __init__(self, scores: np.ndarray, lengths: np.ndarray, slope: float):
        self.scores, self.lengths, self.n = scores, lengths, int(lengths.sum())
        self.logits = slope * scores
        self.chances, self.rest = expit(self.logits), expit(-self.logits)
        self.weights = lengths * self.chances * self.rest
        self.shortfalls = np.array(
            [lengths * np.where(scores > 0, self.rest, -self.chances) @ scores]
        )
        self.covariance = np.array([[self.weights @ (1.0 * scores) ** 2]])

    def log_mgf(self, rates: np.ndarray) -> np.ndarray:
        moves = np.outer(rates, self.scores)
        norms = np.logaddexp(0, self.logits + moves) - np.logaddexp(0, self.logits)
        return (norms - moves * self.chances) @ self.lengths

    def residuals(self, residuals: np.ndarray) -> Residuals:
        return Residuals(self.lengths * self.chances @ residuals, self.lengths @ residuals**2)

    def pairs(self, period: int) -> dict[tuple[int, int], np.ndarray]:
        return {(0, 1): np.fft.rfft(np.bincount(self.scores % period, self.weights, period))}

    def log_bound(self, transform: np.ndarray) -> np.ndarray:
        return transform.real - transform[0].real * (1 - 1e-12)

    @cached
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """The first run with each step, which rounding may have repeated, and its total length."""
        firsts = np.flatnonzero(np.append(True, np.diff(self.scores) != 0))
        return firsts, np.add.reduceat(self.lengths, firsts)

    def seconds(self) -> float:
        return costs.TILTED_FLIP * (len(self._distinct[0]) + 200)

    def transform(
        self,
        frequencies: np.ndarray,
        period: int,
        pairs: dict[tuple[int, int], np.ndarray],
        run: Runtime,
    ) -> Values:
        firsts, lengths = self._distinct
        steps, chances, rest = self.scores[firsts] % period, self.chances[firsts], self.rest[firsts]

        def stretch(first: int, stop: int) -> np.ndarray:
            turns = frequencies[first:stop] * steps % period
            roots = np.exp(2j * np.pi / period * (turns - period * (2 * turns > period)))
            return ((rest + chances * roots) ** lengths).prod(1)

        run.spend(seconds := self.seconds() * len(frequencies))
        tasks = ranges(0, len(frequencies), TASK_SECONDS / self.seconds())
        values = np.concatenate(run.map(stretch, tasks, seconds))
        bounds = np.exp(self.log_bound(pairs[0, 1])[frequencies[:, 0]])
        return Values(values, MULTIPLIER_ROUNDING * WITHOUT_ONE * self.n * bounds)

    def log_scale(self) -> tuple[float, float]:
        total = math.fsum(self.lengths * (np.log1p(np.exp(-abs(self.logits))) - math.log(2)))
        return total, ROUNDING * (self.n + 8 * abs(total))


class Listed:
    """`repeats` independent copies of a law whose `scores` ascend, tilted by `slope`."""

    def __init__(self, scores: np.ndarray, masses: np.ndarray, repeats: int, slope: float):
        self.scores, self.repeats = scores, repeats
        self.below = (scores - scores[-1]).astype(float)
        logs = np.log(masses / masses.sum()) + slope * self.below
        self.log_norm = float(logsumexp(logs))
        self.logs = logs - self.log_norm
        self.chances = np.exp(self.logs)
        mean = self.chances @ self.below
        self.deviations = self.below - mean
        self.shortfalls = np.array([-repeats * mean])
        self.covariance = np.array([[repeats * self.chances @ self.deviations**2]])

    def log_mgf(self, rates: np.ndarray) -> np.ndarray:
        return self.repeats * logsumexp(self.logs + rates[:, None] * self.deviations, axis=1)

    def residuals(self, residuals: np.ndarray) -> Residuals:
        return Residuals(
            self.repeats * self.chances @ residuals, self.repeats * np.ptp(residuals) ** 2
        )

    def one_transform(self, period: int) -> np.ndarray:
        """Return the transform of one copy, at the first half of the period."""
        return np.fft.rfft(np.bincount(self.scores % period, self.chances, period)).conj()

    def log_scale(self) -> tuple[float, float]:
        return self.repeats * self.log_norm, 8 * ROUNDING * self.repeats * (1 + abs(self.log_norm))


def chernoff_distances(
    log_mgf: Callable[[np.ndarray], np.ndarray], sd: float, log_chance: float
) -> tuple[float, float]:
    """Return how far below and above its mean a total lies with this chance at most, each side."""
    rates = CHERNOFF_RATES / sd
    below, above = (float(((log_mgf(sign * rates) - log_chance) / rates).min()) for sign in (-1, 1))
    return below, above
