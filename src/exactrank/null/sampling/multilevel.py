"""Small tail probabilities by multilevel splitting.

Idea. A rare event is a chain of likely ones. Keep a population of arrangements, drop those below a
level, copy the rest, mix them by swaps that stay above the level, and go on to the next. The
product of the surviving shares estimates the tail (Au and Beck 2001; for permutations, Korotkevich
et al. 2021).

Invariants. A pilot population fixes the levels, near its medians, and tunes the swaps; it is then
thrown away. With those fixed, each later population's product is unbiased however poorly it mixes
(Del Moral 2004), so the products themselves are averaged, and never their logarithms. The interval
comes from the spread of independent populations. Swaps cannot pass from one side of a two-sided
linear statistic to the other, so each side is estimated apart. Every population has a seed of its
own, and the amount of work follows from counts, so threads change nothing.

Rounding. Products are kept as logarithms. A statistic is computed afresh from whole numbers at each
level, and counts in the tail within the model's tolerance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, stdtrit

from ...errors import DeclinedError, TooLargeError
from ...kernels.sampling.multilevel import Population
from ...model.base import Model
from ...model.design import log_arrangements
from ...model.forms import Shape
from ...runtime import Runtime
from ..law import Cut, Law, LogRange, Tail, tolerances, widest_log_range
from .chain_layout import ChainLayout, chain_layout
from .monte_carlo import CONFIDENCE

# `python bench/multilevel_study.py` measures the coverage that these give.
PILOT_SIZE, N_POPULATIONS, SMALLEST_POPULATION = 128, 16, 64
# The product's relative variance is about this many times levels / members.
VARIANCE_PER_LEVEL = 1.6
AIM = 0.65  # of the widest resolved range, so that a second round is seldom needed
GROWTH, FEWEST_ADDED = 3, 4  # of the populations in such a round; if there is no time to grow them
# A level moves the tail's typical arrangement by 0.7 / z of its own spread, at z deviations out.
# So it takes about movers / z kept swaps to follow, and never fewer than these.
KEPT_PER_MOVER, FEWEST_KEPT = 1.0, 6
MOST_TRIES = 40  # for each swap that is to be kept
SPAN_RATIO, SPAN_STEP = 4, 1.25  # between the two ranges of swaps; by which the pilot moves them
JITTER = 1e-6  # of the statistic's scale. Doubles then tell 33 halvings of a plateau apart
STALLED_LEVELS = 28
PILOT_SHARE = 0.1  # of the time
MAX_GROUPS = 2**16 - 1  # the kernel's
N_CANDIDATES = 400  # for a critical value
ONLY_A_BOUND = (
    "Too few populations reached the statistic; the value given is an upper bound for the p-value."
)


class Level(NamedTuple):
    height: float
    spans: np.ndarray
    n_swaps: int


class Ladder(NamedTuple):
    """What a pilot found on one side."""

    layout: ChainLayout
    levels: list[Level]
    seconds: float  # for one member to climb it
    is_cut_short: bool  # the pilot ran out of time, so the last level only bounds what lies beyond
    seen: np.ndarray  # the statistics of its last few populations

    @property
    def ceiling(self) -> float:
        """Past it, the tail there is all that is known: an upper bound."""
        if not self.is_cut_short:
            return math.inf
        return self.levels[-1].height if self.levels else -math.inf


def _pilot(
    layout: ChainLayout, top: float, most_levels: float, seed: int, seconds: float, run: Runtime
) -> Ladder:
    """Climbs until half of the population has reached `top`, or nothing higher can be found."""
    population, largest = (
        Population(layout, PILOT_SIZE, seed, run.check),
        layout.counts.sum(1).max(),
    )
    levels: list[Level] = []
    span, keeping, spent = largest / 2, 0.3, layout.seconds(len(layout.scores))
    highest, stalled = -math.inf, 0
    seen: list[np.ndarray] = []
    while True:
        values, height = population.values(), float(np.median(population.keys()))
        seen = [*seen[-7:], values.copy()]
        stalled = 0 if values.max() > highest + layout.jitter else stalled + 1
        highest, is_late = max(highest, values.max()), spent * PILOT_SIZE > seconds
        if height >= top or len(levels) >= most_levels or stalled > STALLED_LEVELS or is_late:
            return Ladder(layout, levels, spent, is_late and height < top, np.concatenate(seen))
        if not population.select(height):  # the keys are equal to their last digit
            return Ladder(layout, levels, spent, False, np.concatenate(seen))
        z = max(3.0, math.sqrt(2 * math.log(2) * len(levels)))
        kept = max(FEWEST_KEPT, KEPT_PER_MOVER * layout.n_movers / z)
        spans = np.maximum([span, span / SPAN_RATIO], 1).astype(np.int64)
        levels.append(Level(height, spans, math.ceil(kept * min(1 / keeping, MOST_TRIES) / 2)))
        n_kept, lengths = population.mix(*levels[-1]).T
        keeping = (keeping + max(n_kept.sum(), 1) / (2 * PILOT_SIZE * levels[-1].n_swaps)) / 2
        # Longer swaps are kept less often. Follow the span that moves the most in all.
        span = np.clip(
            span * SPAN_STEP ** (1 if lengths[0] >= 1.5 * lengths[1] else -1),
            2,
            max(2, largest / 2),
        )
        spent += layout.seconds(2 * levels[-1].n_swaps)


def _depths(ladder: Ladder, heights: np.ndarray) -> np.ndarray:
    """The levels below each height."""
    return np.searchsorted([level.height for level in ladder.levels], heights)


def _climb(
    ladder: Ladder, thresholds: np.ndarray, size: int, seed: int, run: Runtime
) -> np.ndarray:
    """One population's logarithm of P(T >= t), for ascending thresholds."""
    population, log_share = Population(ladder.layout, size, seed, run.check), 0.0
    logs, done = np.full(len(thresholds), -math.inf), 0
    for level in [*ladder.levels, None]:
        # A threshold is read off the last population that holds all of its tail.
        stop = (
            len(thresholds)
            if level is None
            else int(thresholds.searchsorted(level.height, "right"))
        )
        if stop > done:
            hits = size - np.sort(population.values()).searchsorted(thresholds[done:stop])
            with np.errstate(divide="ignore"):
                logs[done:stop], done = log_share + np.log(hits / size), stop
        if (
            level is None
            or done == len(thresholds)
            or not (n_kept := population.select(level.height))
        ):
            break
        log_share += math.log(n_kept / size)
        population.mix(*level)
    return logs


def _interval(logs: np.ndarray) -> LogRange:
    """From the logarithms of independent unbiased estimates.

    Such estimates are skewed, and a sample of them can lack its large ones. So the range joins
    Student's for the logarithm of their mean with Cox's for the mean of a lognormal law.
    """
    m, found = len(logs), np.isfinite(logs)
    if not found.any():
        return LogRange(-math.inf, -math.inf, -math.inf)
    estimate, quantile = float(logsumexp(logs)) - math.log(m), stdtrit(m - 1, (1 + CONFIDENCE) / 2)
    margin = quantile * np.exp(logs - estimate).std(ddof=1) / math.sqrt(m)
    if found.sum() < m / 2:
        return LogRange(estimate, -math.inf, estimate + 2 * margin)
    variance, n = logs[found].var(ddof=1), found.sum()
    centre = logs[found].mean() + variance / 2 + math.log(n / m)
    spread = quantile * math.sqrt(variance / n + variance**2 / (2 * (n - 1)))
    margin = max(margin, 1e-12)  # where every population agrees, as at a tail of 1
    return LogRange(
        estimate, min(estimate - margin, centre - spread), max(estimate + margin, centre + spread)
    )


class MultilevelLaw(Law):
    is_sampled = True

    def __init__(self, model: Model, seed: int, seconds: float):
        """Each question may take an estimated `seconds` on one thread."""
        self.model, self.seed, self.seconds = model, seed, seconds
        self.signs = [0] if not model.is_linear else [1] if model.shape == Shape.SIGNED else [1, -1]
        self.takes_roots = model.is_linear and model.shape == Shape.SQUARES

    def _seed(self, *key: int) -> int:
        return int(np.random.SeedSequence(self.seed, spawn_key=key).generate_state(1, np.uint64)[0])

    def _heights(self, thresholds: np.ndarray) -> np.ndarray:
        """On the scale of the kernel's statistic."""
        return np.sqrt(np.maximum(thresholds, 0)) if self.takes_roots else thresholds

    def _ladders(
        self, heights: np.ndarray, most_levels: float, run: Runtime, top: float | None = None
    ) -> list[Ladder]:
        """Each side climbs to `top`, or to the greatest of the heights that it can attain."""
        scale = max(self.model.sd, abs(heights[np.isfinite(heights)]).max(initial=0))
        if self.model.counts.shape[1] > MAX_GROUPS:
            raise TooLargeError(f"method='multilevel' takes up to {MAX_GROUPS:,} distinct values")
        tasks = []
        for side, sign in enumerate(self.signs):
            if not run.fits(24 * self.model.n_coordinates * self.model.counts.shape[1]):
                raise TooLargeError("the statistic's coordinates do not fit in max_memory")
            layout = replace(chain_layout(self.model, sign), jitter=JITTER * scale)
            self._check_room(layout, PILOT_SIZE * len(self.signs), run)
            if (
                layout.seconds(len(layout.scores)) * N_POPULATIONS * SMALLEST_POPULATION
                > self.seconds
            ):
                raise TooLargeError(
                    "method='multilevel' would take too long on this many observations"
                )
            # The sum that gives `greatest` is rounded more coarsely than a statistic is.
            within = heights[heights <= layout.greatest + 1e-9 * scale]
            if len(within):
                tasks.append(
                    (
                        layout,
                        top or within[-1],
                        most_levels,
                        self._seed(0, side),
                        PILOT_SHARE * self.seconds,
                        run,
                    )
                )
        return run.map(_pilot, tasks, 0.01)

    def _check_room(self, layout: ChainLayout, n_members: int, run: Runtime) -> None:
        if not run.fits(memory := n_members * layout.member_bytes):
            raise TooLargeError(
                "the populations of method='multilevel' do not fit in max_memory", memory=memory
            )

    def _round(
        self, ladders: list[Ladder], heights: np.ndarray, size: int, keys: range, run: Runtime
    ) -> np.ndarray:
        """Populations × heights: logarithms of the estimates. `keys` number the populations."""
        seconds = len(keys) * size * sum(ladder.seconds for ladder in ladders)
        run.expect(seconds)
        tasks = [
            (ladder, np.minimum(heights, ladder.ceiling), size, self._seed(1, side, key), run)
            for side, ladder in enumerate(ladders)
            for key in keys
        ]
        # Tasks run at once only if the memory holds them.
        wave = len(tasks) if run.fits(run.workers * size * ladders[0].layout.member_bytes) else 1
        logs = [
            row
            for at in range(0, len(tasks), wave)
            for row in run.map(_climb, tasks[at : at + wave], seconds * wave / len(tasks))
        ]
        return logsumexp(np.reshape(logs, (len(ladders), len(keys), -1)), axis=0)

    def _estimate(
        self,
        ladders: list[Ladder],
        heights: np.ndarray,
        depths: np.ndarray,
        matters: Callable[[int, LogRange], bool],
        run: Runtime,
    ) -> list[LogRange]:
        """Ever larger populations, until the tails that matter are resolved or time is up.

        `depths` has about how many levels lie below each of those.
        """
        allowed = np.array([widest_log_range(-depth * math.log(2)) for depth in depths.tolist()])
        error = AIM * allowed / 2 / stdtrit(N_POPULATIONS - 1, (1 + CONFIDENCE) / 2)
        members = (VARIANCE_PER_LEVEL * np.maximum(depths, 2) / error**2).max()
        # A population much smaller than the number of levels gives a product too skewed to average.
        wanted = max(members / N_POPULATIONS, depths.max() / 2, SMALLEST_POPULATION)
        each = sum(ladder.seconds for ladder in ladders)
        left, ceiling = self.seconds / each, min(ladder.ceiling for ladder in ladders)  # in members
        size, keys, logs = 0, range(0), np.empty((0, len(heights)))
        found: list[LogRange] = []
        while True:
            larger = int(max(SMALLEST_POPULATION, min(wanted, left / N_POPULATIONS)))
            if larger > 1.5 * size:  # start afresh, as small populations are the more skewed
                size, n, logs = larger, N_POPULATIONS, logs[:0]
            elif (n := int(left / size)) < FEWEST_ADDED:
                return found
            self._check_room(ladders[0].layout, size, run)
            keys, left, wanted = range(keys.stop, keys.stop + n), left - n * size, GROWTH * size
            logs = np.vstack([logs, self._round(ladders, heights, size, keys, run)])
            found = [_interval(column) for column in logs.T]
            for index in np.flatnonzero(heights > ceiling).tolist():
                found[index] = found[index]._replace(low=-math.inf)
            if all(
                one.high - one.low <= widest_log_range(one.estimate)
                for index, one in enumerate(found)
                if one.estimate > -math.inf and heights[index] <= ceiling and matters(index, one)
            ):
                return found

    def tails(self, thresholds: Sequence[float], run: Runtime) -> list[Tail]:
        """One climb serves them all."""
        points = np.array(thresholds, float)
        slack = tolerances(self.model, points)
        heights, which = np.unique(
            self._heights(np.concatenate([points - slack, points + 2 * slack])), return_inverse=True
        )
        needed = np.unique(which[: len(points)])
        most_levels = log_arrangements(self.model.counts) / math.log(2) + STALLED_LEVELS
        ladders = self._ladders(heights[needed], most_levels, run)
        if not ladders:  # nothing attains them
            return [Tail.counted(1, 0, 0, False)] * len(points)
        depths = np.min([_depths(ladder, heights) for ladder in ladders], axis=0)
        asked = set(needed.tolist())
        found = self._estimate(
            ladders, heights, depths[needed], lambda index, _: index in asked, run
        )
        return self._as_tails(found, heights, which.reshape(2, -1), ladders)

    def _as_tails(
        self, found: list[LogRange], heights: np.ndarray, which: np.ndarray, ladders: list[Ladder]
    ) -> list[Tail]:
        tails = []
        for at, beyond in which.T.tolist():
            logs = found[at]
            if len(self.signs) == 2 and heights[at] <= 0:  # the two sides would overlap
                logs = LogRange(0.0, 0.0, 0.0)
            elif logs.estimate == -math.inf:
                # No member got there. Each level halves the tail; half of them leave a wide margin.
                depth = min(int(_depths(ladder, heights[at])) for ladder in ladders)
                logs = logs._replace(high=-depth * math.log(2) / 2)
            tail = Tail.of_logs(logs, "sampled", math.exp(min(0, found[beyond].estimate)))
            tails.append(tail._replace(note=ONLY_A_BOUND) if tail.is_upper_bound else tail)
        return tails

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        return self.tails([t], run)[0]

    def cut(self, alpha: float, run: Runtime) -> Cut:
        """The least of the values that the pilot met whose whole interval lies below alpha."""
        depth = -math.log2(alpha)
        # Enough levels to pass alpha, whatever the pilot's own error.
        ladders = self._ladders(np.array([-math.inf]), depth + 4 + depth / 20, run, math.inf)
        if any(ladder.is_cut_short for ladder in ladders):
            raise DeclinedError(f"method='multilevel' cannot reach the level {alpha:g} in its time")
        first = max(0, int(0.95 * depth) - 5)
        met = np.unique(
            np.concatenate(
                [
                    [*ladder.seen, *(level.height for level in ladder.levels[first:])]
                    for ladder in ladders
                ]
            )
        )
        met = met[:: 1 + len(met) // N_CANDIDATES]
        values = met**2 if self.takes_roots else met
        values = values[met > 0] if len(self.signs) == 2 else values
        heights = self._heights(values - tolerances(self.model, values))
        found = self._estimate(
            ladders,
            heights,
            np.array([depth]),
            lambda _, logs: abs(logs.estimate - math.log(alpha)) < 0.5,
            run,
        )
        for value, logs in zip(values.tolist(), found, strict=True):
            if -math.inf < logs.low and logs.high <= math.log(alpha):
                return Cut.safe(value, Tail.of_logs(logs, "sampled"))
        return Cut(math.inf, 0.0, float(values[-1]), 0.0, (0.0, 0.0))
