"""A climb by powers, for a statistic that grows like a chi-square.

Idea. Weigh each arrangement by (T - base) ** a, with T held below the threshold, and raise a in
steps. This is the annealed sampler of Neal (2001), with resampling. Under an exponential weight,
a statistic with a heavy tail would leap to its greatest value. A power keeps one peak, which moves
smoothly, and the steps number about the root of the threshold.

Invariants. The product of the mean gains in weight estimates the weight's null mean without bias.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....system.runtime import Runtime
from .ladder import N_POPULATIONS, Ladder
from .moved import MovedClimb

# `python bench/multilevel_study.py` measures the coverage that these give.
PILOT_SIZE = 192
EFFECTIVE_SHARE = 0.8  # of the population, after the weights of a step
VARIANCE_PER_STEP = 0.6
REACHED = 0.3  # At the last step, this share of the pilot is in the tail.
LOWEST_LOG = -3000.0  # Past it the climb ends, and gives a bound.
MOST_GROWTH, STALLED_STEPS = 2.0, 25


@dataclass
class Powers(Ladder):
    layout: MovedClimb
    powers: list[float]
    base: float
    cap: float
    log_tail: float  # the pilot's estimate
    smallest_population = 48

    def depths(self, heights: np.ndarray) -> np.ndarray:
        return np.full(len(heights), -self.log_tail / math.log(2))

    def variances(self, heights: np.ndarray) -> np.ndarray:
        return np.full(len(heights), VARIANCE_PER_STEP * len(self.powers) + 1 / REACHED)

    def logs(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(self.layout.softened(np.minimum(values, self.cap)) - self.base, 1))

    def step(self, population: Any, old: float, new: float) -> float:
        """It returns the logarithm of the mean gain in weight."""
        gains = (new - old) * self.logs(population.values())
        ends, size = np.exp(gains - gains.max()).cumsum(), len(gains)
        marks = (np.arange(size) + population.rng.random()) * (ends[-1] / size)
        population.take(np.minimum(ends.searchsorted(marks), size - 1))
        population.mix_tilted(new, self.base, self.cap, self.layout.n_movers)
        return float(gains.max()) + math.log(ends[-1] / size)

    def log_shares(self, values: np.ndarray, heights: np.ndarray) -> np.ndarray:
        """Return the tails' logarithms, less that of the weight's null mean."""
        weights = -self.powers[-1] * self.logs(values) - math.log(len(values))
        return np.array([np.logaddexp.reduce(weights[values >= height]) for height in heights])

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        population = self.layout.population(size, seed, run)
        steps = zip(self.powers, self.powers[1:], strict=False)
        log_mean = sum(self.step(population, old, new) for old, new in steps)
        return log_mean + self.log_shares(population.values(), heights)


def _next_power(logs: np.ndarray, power: float) -> float:
    gaps, low, high = logs - logs.max(), 0.0, (MOST_GROWTH - 1) * power + 10
    for _ in range(12):
        weights = np.exp((step := (low + high) / 2) * gaps)
        is_even = weights.sum() ** 2 > EFFECTIVE_SHARE * len(logs) * (weights @ weights)
        low, high = (step, high) if is_even else (low, step)
    return power + high


def pilot(layout: MovedClimb, top: float, seed: int, seconds: float, run: Runtime) -> Powers:
    """Return steps that the pilot and the least of the later populations climb in `seconds`."""
    seconds = seconds / (PILOT_SIZE + N_POPULATIONS * Powers.smallest_population)
    seconds -= layout.seconds(layout.n_movers)
    population = layout.population(PILOT_SIZE, seed, run)
    values = layout.softened(population.values())
    base = float(values.min() - max(1, values.std()))
    ladder = Powers(layout, layout.first_seconds(), math.inf, [0.0], base, top, 0.0)
    log_mean, highest, stalled = 0.0, -math.inf, 0
    while ((values := population.values()) >= top).mean() < REACHED:
        stalled = 0 if values.max() > highest + layout.jitter else stalled + 1
        highest, power = max(highest, values.max()), ladder.powers[-1]
        middle = float(np.median(values)) - layout.jitter
        ladder.log_tail = log_mean + ladder.log_shares(values, np.array([middle]))[0]
        is_stuck = stalled > STALLED_STEPS and np.ptp(values) <= layout.jitter
        if is_stuck or ladder.log_tail < LOWEST_LOG or ladder.seconds > seconds:
            ladder.ceiling = middle
            return ladder
        ladder.powers.append(_next_power(ladder.logs(values), power))
        log_mean += ladder.step(population, power, ladder.powers[-1])
        ladder.seconds += layout.seconds(layout.n_movers)
    ladder.log_tail = log_mean + ladder.log_shares(values, np.array([top]))[0]
    return ladder
