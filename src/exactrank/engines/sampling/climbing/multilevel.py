"""Small tail probabilities from populations of arrangements that climb to them in steps.

Idea. See splitting.py, annealing.py and powers.py, the three ways to climb.

Invariants. A pilot population fixes the steps and tunes the swaps; it is then thrown away. With
those fixed, each later population's estimate is unbiased however poorly it mixes (Del Moral 2004),
so the estimates themselves are averaged, and never their logarithms. The interval comes from the
spread of independent populations. Swaps cannot pass from one side of a two-sided linear statistic
to the other, so each side is estimated apart. Every population has a seed of its own, and the
amount of work follows from counts, so threads change nothing.

Rounding. Products are kept as logarithms. A statistic is computed afresh from whole numbers at each
step, and counts in the tail within the model's tolerance.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, stdtrit

from ....design.cells import log_arrangements
from ....errors import DeclinedError, TooLargeError
from ....statistics.base import LARGEST, Model
from ....statistics.forms import Shape
from ....statistics.score_model import ScoreModel
from ....statistics.summed import Summed
from ....system.runtime import Runtime
from ...law import Cut, Law, LogRange, Source, Tail, widest_log_range
from ..monte_carlo import CONFIDENCE
from . import annealing, powers, splitting, strata
from .chain_layout import ChainLayout, chain_layout
from .ladder import N_POPULATIONS, Climb, Ladder
from .moved import MovedClimb

# `python bench/multilevel_study.py` measures the coverage that these give.
LARGEST_VARIANCE = 3.0  # of a population's estimate, relative; more is too skewed for a range
# Far below the range of floats, only the logarithm is reported, and to the nearest whole number.
FLOATS_DEPTH, VARIANCE_BELOW_FLOATS = 1100, 6.0  # the first in halvings: 1e-331
AIM = 0.65  # of the widest resolved range, so that a second round is seldom needed
GROWTH, FEWEST_ADDED = 3, 4  # of the populations in such a round; if there is no time to grow them
NEAR_MISS = 1.5  # Twice as many populations of the same size narrow a range by about this factor.
JITTER = 1e-6  # of the statistic's scale. Doubles then tell 33 halvings of a plateau apart
PILOT_SHARE = 0.1  # of the time
LEAST_DEPTH = 14  # In halvings, this is about the bound that the fewest plain draws give.
MAX_GROUPS = 2**16 - 1  # the kernel's
N_CANDIDATES = 400  # for a critical value
ANNEALED = Source("multilevel", "annealing", None)
ONLY_A_BOUND = (
    "Too few populations reached the statistic; the value given is an upper bound for the p-value."
)


class Side(NamedTuple):
    layout: Climb
    top: float  # the height to climb to
    seed: int  # the pilot's


def _interval(logs: np.ndarray) -> LogRange:
    """Return the range from the logarithms of independent unbiased estimates.

    Such estimates are skewed, and a sample of them can lack its large ones. So the range joins
    Student's for the logarithm of their mean with Cox's for the mean of a lognormal law.
    """
    m, is_met = len(logs), np.isfinite(logs)
    if not is_met.any():
        return LogRange(-math.inf, -math.inf, -math.inf)
    estimate, quantile = float(logsumexp(logs)) - math.log(m), stdtrit(m - 1, (1 + CONFIDENCE) / 2)
    margin = quantile * np.exp(logs - estimate).std(ddof=1) / math.sqrt(m)
    if is_met.sum() < m / 2:
        return LogRange(estimate, -math.inf, estimate + 2 * margin)
    variance, n = logs[is_met].var(ddof=1), is_met.sum()
    centre = logs[is_met].mean() + variance / 2 + math.log(n / m)
    spread = quantile * math.sqrt(variance / n + variance**2 / (2 * (n - 1)))
    margin = max(margin, 1e-12)  # where every population agrees, as at a tail of 1
    return LogRange(
        estimate, min(estimate - margin, centre - spread), max(estimate + margin, centre + spread)
    )


def _is_in_vain(ladder: Ladder, height: float) -> bool:
    """Tell whether its time ran out below the height, and before it passed what draws can see."""
    return height > ladder.ceiling and ladder.depths(np.array([ladder.ceiling]))[0] < LEAST_DEPTH


class MultilevelLaw(Law):
    is_sampled = True

    def __init__(self, model: Model, seed: int, seconds: float):
        """Each question may take an estimated `seconds` on one thread."""
        self.model, self.seed, self.seconds = model, seed, seconds
        has_sides = model.is_linear or (isinstance(model, ScoreModel) and model.n_coordinates == 1)
        has_sides |= isinstance(model, Summed) and model.is_folded
        is_signed = model.shape in (Shape.SIGNED, Shape.GREATEST)
        self.signs = [0] if not has_sides else [1] if is_signed else [1, -1]
        self.takes_roots = has_sides and model.shape == Shape.SQUARES

    def _seed(self, *key: int) -> int:
        return int(np.random.SeedSequence(self.seed, spawn_key=key).generate_state(1, np.uint64)[0])

    def _heights(self, thresholds: np.ndarray) -> np.ndarray:
        """Return the thresholds on the scale of the kernel's statistic."""
        return np.sqrt(np.maximum(thresholds, 0)) if self.takes_roots else thresholds

    def _sides(self, heights: np.ndarray, run: Runtime) -> list[Side]:
        """Return the sides that can attain any of the heights."""
        scale = max(self.model.sd, abs(heights[abs(heights) < LARGEST / 2]).max(initial=0))
        if self.model.counts.shape[1] > MAX_GROUPS:
            raise TooLargeError(f"method='multilevel' takes up to {MAX_GROUPS:,} distinct values")
        sides = []
        for side, sign in enumerate(self.signs):
            if not run.fits(24 * self.model.n_coordinates * self.model.counts.shape[1]):
                raise TooLargeError("the statistic's coordinates do not fit in max_memory")
            layout = replace(chain_layout(self.model, sign), jitter=JITTER * scale)
            self._check_room(layout, splitting.PILOT_SIZE * len(self.signs), run)
            n_members = N_POPULATIONS * splitting.Levels.smallest_population
            if layout.first_seconds() * n_members > run.affordable(self.seconds):
                raise TooLargeError(
                    "method='multilevel' would take too long on this many observations"
                )
            # The sum that gives `greatest` is rounded more coarsely than a statistic is.
            within = heights[heights <= layout.greatest + 1e-9 * scale]
            if len(within):
                sides.append(Side(layout, within[-1], self._seed(0, side)))
        return sides

    def _split(self, sides: list[Side], most_levels: float, run: Runtime) -> list[splitting.Levels]:
        seconds = PILOT_SHARE * run.affordable(self.seconds) / len(sides)
        tasks = [(layout, top, most_levels, seed, seconds, run) for layout, top, seed in sides]
        return run.map(splitting.pilot, tasks, 0.01, self.model.calls_back)

    def _anneal(self, sides: list[Side], run: Runtime) -> Sequence[Ladder]:
        """Return a ladder for each side, or none at all unless annealing suits every side."""
        pilot: Callable[..., Ladder | None] = annealing.pilot
        if isinstance(sides[0].layout, MovedClimb):
            pilot = powers.pilot
        elif isinstance(sides[0].layout, strata.StrataClimb):
            pilot = strata.pilot
        elif not isinstance(sides[0].layout, ChainLayout):
            return []
        tasks = [(*side, run.affordable(self.seconds) / len(sides), run) for side in sides]
        ladders = [ladder for ladder in run.map(pilot, tasks, 0.01) if ladder]
        return ladders if len(ladders) == len(sides) else []

    def _check_room(self, layout: Climb, n_members: int, run: Runtime) -> None:
        if not run.fits(memory := n_members * layout.member_bytes):
            raise TooLargeError(
                "the populations of method='multilevel' do not fit in max_memory", memory=memory
            )

    def _round(
        self, ladders: Sequence[Ladder], heights: np.ndarray, size: int, keys: range, run: Runtime
    ) -> np.ndarray:
        """Return populations × heights: logarithms of the estimates.

        `keys` number the populations.
        """
        seconds = len(keys) * size * sum(ladder.seconds for ladder in ladders)
        run.expect(seconds)
        tasks = [
            (ladder, np.minimum(heights, ladder.ceiling), size, self._seed(1, side, key), run)
            for side, ladder in enumerate(ladders)
            for key in keys
        ]
        # Tasks run at once only if the memory holds them.
        wave = len(tasks) if run.fits(run.workers * size * ladders[0].layout.member_bytes) else 1
        logs, climb, each = [], type(ladders[0]).climb, seconds * wave / len(tasks)
        for at in range(0, len(tasks), wave):
            logs += run.map(climb, tasks[at : at + wave], each, self.model.calls_back)
        return logsumexp(np.reshape(logs, (len(ladders), len(keys), -1)), axis=0)

    def _estimate(
        self,
        ladders: Sequence[Ladder],
        heights: np.ndarray,
        gauges: np.ndarray,
        matters: Callable[[int, LogRange], bool],
        run: Runtime,
    ) -> list[LogRange]:
        """Run ever larger populations, until the tails that matter are resolved or time is up.

        The first size is set for the tails at `gauges`.
        """
        depths = np.min([ladder.depths(gauges) for ladder in ladders], axis=0)
        variances = np.min([ladder.variances(gauges) for ladder in ladders], axis=0)
        allowed = np.array([widest_log_range(-depth * math.log(2)) for depth in depths.tolist()])
        error = AIM * allowed / 2 / stdtrit(N_POPULATIONS - 1, (1 + CONFIDENCE) / 2)
        largest = np.where(depths > FLOATS_DEPTH, VARIANCE_BELOW_FLOATS, LARGEST_VARIANCE)
        wanted = (variances / np.minimum(N_POPULATIONS * error**2, largest)).max()
        smallest = ladders[0].smallest_population
        each = sum(ladder.seconds for ladder in ladders)
        left = (1 - PILOT_SHARE) * run.affordable(self.seconds) / each  # in members
        ceiling = min(ladder.ceiling for ladder in ladders)
        size, keys, logs = 0, range(0), np.empty((0, len(heights)))
        spans, most_added = list[LogRange](), 0
        while True:
            larger = int(max(smallest, min(wanted, left / N_POPULATIONS)))
            if larger > 1.5 * size:  # start afresh, as small populations are the more skewed
                size, n, logs = larger, N_POPULATIONS, logs[:0]
            elif (n := min(int(left / size), most_added)) < FEWEST_ADDED:
                return spans
            self._check_room(ladders[0].layout, size, run)
            keys, left = range(keys.stop, keys.stop + n), left - n * size
            logs = np.vstack([logs, self._round(ladders, heights, size, keys, run)])
            spans = [_interval(column) for column in logs.T]
            for index in np.flatnonzero(heights > ceiling).tolist():
                spans[index] = spans[index]._replace(low=-math.inf)
            excesses = [
                (span.high - span.low) / widest_log_range(span.estimate)
                for index, span in enumerate(spans)
                if span.estimate > -math.inf and heights[index] <= ceiling and matters(index, span)
            ]
            if (excess := max(excesses, default=0)) <= 1:
                return spans
            is_near = excess <= NEAR_MISS and len(logs) == N_POPULATIONS
            wanted, most_added = (size, N_POPULATIONS) if is_near else (GROWTH * size, sys.maxsize)

    def tails(self, thresholds: Sequence[float], run: Runtime) -> list[Tail]:
        """One climb serves them all."""
        points = np.array(thresholds, float)
        slack = self.model.tolerances(points)
        heights, which = np.unique(
            self._heights(np.concatenate([points - slack, points + 2 * slack])), return_inverse=True
        )
        needed = np.unique(which[: len(points)])
        if not (sides := self._sides(heights[needed], run)):
            return [Tail.counted(1, 0, 0, False)] * len(points)
        annealed = self._anneal(sides, run) if len(needed) == 1 else []
        most_levels = log_arrangements(self.model.counts) / math.log(2) + splitting.STALLED_LEVELS
        ladders, asked = annealed or self._split(sides, most_levels, run), set(needed.tolist())
        if all(_is_in_vain(ladder, heights[needed[0]]) for ladder in ladders):
            raise TooLargeError("method='multilevel' would take too long on this many observations")
        estimates = self._estimate(
            ladders, heights, heights[needed], lambda index, _: index in asked, run
        )
        tails = self._as_tails(estimates, heights, which.reshape(2, -1), ladders)
        is_annealed = annealed and not isinstance(annealed[0], strata.StrataLevels)
        return [tail._replace(source=ANNEALED) for tail in tails] if is_annealed else tails

    def _as_tails(
        self,
        estimates: list[LogRange],
        heights: np.ndarray,
        which: np.ndarray,
        ladders: Sequence[Ladder],
    ) -> list[Tail]:
        tails = []
        for at, beyond in which.T.tolist():
            logs = estimates[at]
            if len(self.signs) == 2 and heights[at] <= 0:  # the two sides would overlap
                logs = LogRange(0.0, 0.0, 0.0)
            elif logs.estimate == -math.inf:
                # No member got there. Each level halves the tail; half of them leave a wide margin.
                depth = min(ladder.depths(heights[[at]])[0] for ladder in ladders)
                logs = logs._replace(high=-depth * math.log(2) / 2)
            tail = Tail.of_logs(logs, "sampled", math.exp(min(0, estimates[beyond].estimate)))
            tails.append(tail._replace(note=ONLY_A_BOUND) if tail.is_upper_bound else tail)
        return tails

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        return self.tails([t], run)[0]

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """Return the least value that the pilot met whose whole interval lies below alpha."""
        depth = -math.log2(alpha)
        # Enough levels to pass alpha, whatever the pilot's own error.
        sides = [side._replace(top=math.inf) for side in self._sides(np.array([-math.inf]), run)]
        ladders = self._split(sides, depth + 4 + depth / 20, run)
        if any(ladder.ceiling < math.inf for ladder in ladders):
            raise DeclinedError(f"method='multilevel' cannot reach the level {alpha:g} in its time")
        first = max(0, int(0.95 * depth) - 5)
        high_levels = [level.height for ladder in ladders for level in ladder.levels[first:]]
        met = np.unique(np.concatenate([high_levels, *(ladder.seen for ladder in ladders)]))
        met = met[:: 1 + len(met) // N_CANDIDATES]
        values = met**2 if self.takes_roots else met
        values = values[met > 0] if len(self.signs) == 2 else values
        heights = self._heights(values - self.model.tolerances(values))
        estimates = self._estimate(
            ladders,
            heights,
            np.array([max(ladder.height_at(depth) for ladder in ladders)]),
            lambda _, logs: abs(logs.estimate - math.log(alpha)) < 0.5,
            run,
        )
        too_low = -math.inf
        for value, logs in zip(values.tolist(), estimates, strict=True):
            if logs.low > math.log(alpha):
                too_low = value
            elif -math.inf < logs.low and logs.high <= math.log(alpha):
                cut = Cut.safe(value, Tail.of_logs(logs, "sampled"))
                return cut._replace(value_interval=(too_low, value))
        return Cut(math.inf, 0.0, float(values[-1]), 0.0, (0.0, 0.0))
