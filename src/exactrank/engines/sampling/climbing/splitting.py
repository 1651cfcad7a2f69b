"""A climb by levels, which serves any statistic.

Idea. A rare event is a chain of likely ones. Keep a population of arrangements, drop those below a
level, copy the rest, mix them by swaps that stay above the level, and go on to the next. The
product of the surviving shares estimates the tail (Au and Beck 2001; for permutations, the packages
fgsea and hamstest). The pilot puts the levels near its medians, and tunes the swaps.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....system.runtime import Runtime
from .ladder import Climb, Ladder

# `python bench/multilevel_study.py` measures the coverage that these give.
PILOT_SIZE = 128
VARIANCE_PER_LEVEL = 1.6
# A level moves the tail's typical arrangement by 0.7 / z of its own spread, at z deviations out.
# So it takes about movers / z kept swaps to follow, and never fewer than these.
KEPT_PER_MOVER, FEWEST_KEPT = 1.0, 6
MOST_TRIES = 40  # for each swap that is to be kept
SPAN_RATIO, SPAN_STEP = 4, 1.25  # between the two ranges of swaps; by which the pilot moves them
STALLED_LEVELS = 28


class Level(NamedTuple):
    height: float
    spans: np.ndarray
    n_swaps: int


@dataclass
class Levels(Ladder):
    levels: list[Level]
    seen: np.ndarray  # the statistics of the pilot's last few populations
    smallest_population = 64

    def height_at(self, depth: float) -> float:
        return self.levels[int(depth)].height if depth < len(self.levels) else math.inf

    def depths(self, heights: np.ndarray) -> np.ndarray:
        return np.searchsorted([level.height for level in self.levels], heights)

    def variances(self, heights: np.ndarray) -> np.ndarray:
        return VARIANCE_PER_LEVEL * np.maximum(self.depths(heights), 2)

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        population, log_share = self.layout.population(size, seed, run), 0.0
        logs, done = np.full(len(heights), -math.inf), 0
        for level in [*self.levels, None]:
            # A height is read off the last population that holds all of its tail.
            stop = int(heights.searchsorted(level.height if level else math.inf, "right"))
            if stop > done:
                hits = size - np.sort(population.values()).searchsorted(heights[done:stop])
                with np.errstate(divide="ignore"):
                    logs[done:stop], done = log_share + np.log(hits / size), stop
            if not level or done == len(heights) or not (n_kept := population.select(level.height)):
                break
            log_share += math.log(n_kept / size)
            population.mix(*level)
        return logs


def pilot(
    layout: Climb, top: float, most_levels: float, seed: int, seconds: float, run: Runtime
) -> Levels:
    """Climb until half of the population has reached `top`, or nothing higher can be found."""
    population = layout.population(PILOT_SIZE, seed, run)
    levels: list[Level] = []
    span, keeping, spent = layout.longest_span, 0.3, layout.first_seconds()
    highest, stalled = -math.inf, 0
    seen: list[np.ndarray] = []
    while True:
        values, height = population.values(), float(np.median(population.keys()))
        seen = [*seen[-7:], values.copy()]
        stalled = 0 if values.max() > highest + layout.jitter else stalled + 1
        z = max(3.0, math.sqrt(2 * math.log(2) * len(levels)))
        kept = max(FEWEST_KEPT, KEPT_PER_MOVER * layout.n_movers / z)
        n_swaps = math.ceil(kept * min(1 / keeping, MOST_TRIES) / 2)
        highest, next_seconds = max(highest, values.max()), layout.seconds(2 * n_swaps)
        if (spent + next_seconds) * PILOT_SIZE > seconds and height < top:
            ceiling = levels[-1].height if levels else -math.inf
            return Levels(layout, spent, ceiling, levels, np.concatenate(seen))
        is_done = height >= top or len(levels) >= most_levels or stalled > STALLED_LEVELS
        if is_done or not population.select(height):  # or the keys are equal to their last digit
            return Levels(layout, spent, math.inf, levels, np.concatenate(seen))
        spans = np.maximum([span, span / SPAN_RATIO], 1).astype(np.int64)
        levels.append(Level(height, spans, n_swaps))
        n_kept, lengths, _ = population.mix(*levels[-1]).T
        keeping = (keeping + max(n_kept.sum(), 1) / (2 * PILOT_SIZE * levels[-1].n_swaps)) / 2
        # Longer swaps are kept less often. Follow the span that moves the most in all.
        span = np.clip(
            span * SPAN_STEP ** (1 if lengths[0] >= 1.5 * lengths[1] else -1),
            2,
            max(2, layout.longest_span),
        )
        spent += next_seconds
