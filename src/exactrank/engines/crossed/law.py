"""The crossed law: it plans the batches of a few rounds, from the spread of those before.

Invariants. Batch b has the b-th seed of the law's sequence, and the rounds follow from counts, so
threads change nothing.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import DeclinedError
from ...kernels.sampling.crossed import MOST_POWERS, Batches
from ...statistics.base import Model
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...stored import cached
from ...system.runtime import Runtime, ranges
from ..law import Cut, Law, Plan, Tail
from . import parts
from .controls import Controls, controls_of
from .critical_value import find_cut
from .estimate import FEWEST_BUSY, Estimate, estimates

Goal = Callable[[float], float]  # It gives the half-width that is wanted for a p-value.

MOST_AXES, MOST_SCORES, MOST_KINDS = 600, 12, 2000  # Past these, even the moments would be slow.
PILOT, GROWTH, MOST_ROUNDS, MOST_BATCHES = 64, 16, 6, 400_000
TO_SPARE = 1.1  # A round aims this much higher, so that another is seldom needed.
IN_VAIN = 0.2  # A goal that is out of reach still gets this share of the time.
EXTREME, EXTREME_SHARE = 1e-4, 0.15  # A p-value so near 0 or 1 gets this share of it at most.
GRID_SHARE = 0.1  # Each grid of a critical value gets this share of the time.
# These are the deals of a half's two parts. With up to so many observations, the division into four
# parts would be most of the error, and a half is dealt whole.
FEW_OBSERVATIONS, WHOLE_HALVES, QUARTERS = 40, (512, 1), (8, 16, 24, 32, 48)
# A pilot of twice as many deals already gives this half-width at 5%, and such batches are worth
# about half as much again for their time. So they serve any closer goal.
FINE_GOAL, LARGE_HALVES = 3e-5, (1024, 1)
PAIRS_OVER_DEALING = 3  # Batches grow until the pairs take this many times as long as the deals.
# These are seconds on one thread of the machine in docs/performance.md, for one...
DEALT, PIECE = 1.6e-9, 6e-9  # observation that is dealt, and a quarter more for each score; piece
PRODUCT = 3e-10  # entry of the matrix, for each deal
PAIR, PAIR_AXIS, PAIR_THRESHOLD = 1.2e-10, 2.5e-11, 6e-11
TASK_SECONDS = 0.003
BYTES_PER_COLUMN = 64  # A batch's hits and controls are copied several times as they are fitted.
TOO_FAR = "Too few arrangements reached the statistic; the value given is an upper bound."


class CrossedLaw(Law):
    is_sampled = True

    def __init__(self, model: ScoreModel, seed: int, goal: Goal, seconds: float):
        """Each question may take an estimated `seconds` on one thread."""
        self.model, self.seed, self.goal, self.seconds = model, seed, goal, seconds
        matrix, scores = parts.axes_of(model), model.scores
        self._dealing = parts.n_dealt(scores) * DEALT * (1 + scores.values.shape[1] / 4)
        self._dealing += len(scores.counts) * PIECE + parts.N_PARTS * matrix.size * PRODUCT
        is_maximum = model.shape in (Shape.LARGEST, Shape.GREATEST)
        self._pair = PAIR + len(matrix) * PAIR_AXIS * (3 if is_maximum else 1)
        self.deals = self._deals(len(scores.values))
        self.n_pairs = math.prod(self.deals) ** 2
        if PILOT * self._batch_seconds(1) > seconds:
            raise DeclinedError("method='crossed' would take too long; use method='auto'")
        self.matrix = matrix

    @cached
    def divided(self) -> parts.Parts:
        return parts.divided(self.model.scores, self.matrix, self.deals)

    @cached
    def controls(self) -> Controls:
        return controls_of(self.model, self.matrix)

    def _deals(self, n_observations: int) -> tuple[int, int]:
        if n_observations <= FEW_OBSERVATIONS:
            return LARGE_HALVES if self.goal(0.05) < FINE_GOAL else WHOLE_HALVES
        longest = self.seconds / (4 * PILOT)
        quick = [n for n in QUARTERS[1:] if n * self._dealing + n**4 * self._pair < longest]
        enough = [n for n in quick if n**3 * self._pair >= PAIRS_OVER_DEALING * self._dealing]
        n = enough[0] if enough else max(quick, default=QUARTERS[0])
        return n, n

    def _batch_seconds(self, n_thresholds: int) -> float:
        pair = self._pair + n_thresholds * PAIR_THRESHOLD
        return (self.deals[0] + 1) * self._dealing + self.n_pairs * pair

    def _batches(
        self, bands: np.ndarray, first: int, stop: int, run: Runtime
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the hits and the controls of these batches."""
        seeds = np.random.SeedSequence(self.seed).generate_state(stop, np.uint64)[first:]
        hits = np.zeros((len(seeds), len(bands), 2), np.int64)
        powers, each = np.zeros((len(seeds), MOST_POWERS)), self._batch_seconds(len(bands))
        divided, (centre, scale, means) = self.divided, self.controls

        def task(start: int, end: int) -> None:
            batches = Batches(divided, self.model.shape, len(means), centre, scale)
            batches.run(run.isa, seeds[start:end], bands, hits[start:end], powers[start:end])

        run.expect(seconds := each * len(seeds))
        run.map(task, ranges(0, len(seeds), TASK_SECONDS / each), seconds)
        return hits, powers[:, : len(means)] / self.n_pairs - means

    def estimated(
        self, thresholds: Sequence[float], goal: Goal, seconds: float, run: Runtime
    ) -> list[Estimate]:
        """One run serves all the thresholds."""
        points = np.array(thresholds, float)
        slack = self.model.tolerances(points)
        bands = np.column_stack([points - slack, points + slack]) - self.model.origin
        room = run.max_memory / (BYTES_PER_COLUMN * (2 * len(bands) + MOST_POWERS))
        most = min(MOST_BATCHES, room, run.affordable(seconds) / self._batch_seconds(len(bands)))
        if most < PILOT:
            raise DeclinedError("method='crossed' has no room or time for these; use method='auto'")
        hits, controls = self._batches(bands, 0, PILOT, run)
        for _ in range(MOST_ROUNDS):
            tails, n = estimates(hits, controls, self.n_pairs), len(hits)
            wanted = max(_batches_for(tail, goal, n, most) for tail in tails)
            if wanted <= n:
                return tails
            stop = math.ceil(min(GROWTH * n, TO_SPARE * wanted, most))
            more_hits, more_controls = self._batches(bands, n, stop, run)
            hits, controls = np.vstack([hits, more_hits]), np.vstack([controls, more_controls])
        return estimates(hits, controls, self.n_pairs)

    def tails(self, thresholds: Sequence[float], run: Runtime) -> list[Tail]:
        distinct, which = np.unique(thresholds, return_inverse=True)
        if not len(distinct):
            return []
        tails, highest = [], 1.0
        for p, above, low, high, _ in self.estimated(
            distinct.tolist(), self.goal, self.seconds, run
        ):
            p = highest = min(p, highest)  # The controls may leave near thresholds out of order.
            above, ends = min(above, p), (min(low, p), high)
            tail = Tail(p, above, 1 - above, ends, (p + above) / 2, error_kind="sampled")
            tails.append(tail if ends[0] else tail.as_upper_bound(TOO_FAR))
        return [tails[index] for index in which]

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        return self.tails([t], run)[0]

    def cut(self, alpha: float, run: Runtime) -> Cut:
        def estimated(thresholds: Sequence[float], half_width: float) -> list[Estimate]:
            return self.estimated(thresholds, lambda p: half_width, GRID_SHARE * self.seconds, run)

        return find_cut(self.model, self.seed, alpha, self.goal(alpha), estimated, run)


def _batches_for(tail: Estimate, goal: Goal, n: int, most: float) -> float:
    """Return how many batches this tail is worth, after n of them."""
    p, half = tail.at_least, (tail.high - tail.low) / 2
    if max(tail.high - p, p - tail.low) <= goal(p) or not p:
        return 0
    if tail.n_busy >= FEWEST_BUSY:
        needed = n * (max(tail.high - p, p - tail.low) / goal(p)) ** 2
    elif p < 0.5:
        needed = 2 * n * FEWEST_BUSY / tail.n_busy
    else:  # The interval of one draw from each batch narrows as fast as they are added.
        needed = 2 * n * min(half / goal(p), FEWEST_BUSY / max(tail.n_busy, 1e-9))
    if min(p, 1 - p) < EXTREME or tail.n_busy < FEWEST_BUSY:  # Other methods serve these better.
        return needed if needed <= EXTREME_SHARE * most else 0
    return needed if needed <= most else IN_VAIN * most


def plan(model: Model, seed: int, goal: Goal, seconds: float) -> Plan:
    if not isinstance(model, ScoreModel):
        raise DeclinedError(
            "method='crossed' needs a statistic of score sums, such as kruskal's, lepage's or "
            "friedman's. Use method='auto'"
        )
    scores = model.scores
    n_kinds = 1 if scores.is_uniform else len(np.unique(scores.counts, axis=0))
    n_sums = scores.counts.shape[1] * scores.values.shape[1]
    is_wide = model.n_coordinates > MOST_AXES or n_kinds * (n_sums + 100) > 100 * MOST_KINDS
    if is_wide or scores.values.shape[1] > MOST_SCORES:
        raise DeclinedError(
            "method='crossed' declines so many groups, scores or kinds of block. Use method='auto'"
        )
    law = CrossedLaw(model, seed, goal, seconds)
    return Plan("crossed", 0, 0, lambda run: law)
