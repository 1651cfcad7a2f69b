"""A climb by tilts, for one tail of a statistic that many observations move a little each.

Idea. Weigh every arrangement by exp(slope × its energy), which is the statistic, or the root of a
sum of squares. Raise the slope in steps. At each, multiply the estimate by the members' mean gain
in weight, resample them by that gain, and mix them by Metropolis's rule (Neal 2001; Del Moral,
Doucet and Jasra 2006). At the last slope the threshold is a typical value, and the tail is the mean
over a long walk of exp(−slope × energy) where it is reached. A tail z deviations out takes about 2z
steps, where splitting takes 0.7 z² levels, and a swap may lose ground, so long swaps are kept.

Invariants. The estimate is unbiased for any slopes, but it is skewed if the tilted law leaps or
freezes instead of gliding. The pilot watches for that, and then leaves the tail to splitting.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ....kernels.sampling.multilevel import Population
from ....statistics.forms import Shape
from ....statistics.tallies.path_model import Rule
from ....system.runtime import Runtime
from ... import costs
from .chain_layout import ChainLayout
from .ladder import N_POPULATIONS, Ladder

# `python bench/multilevel_study.py` measures the coverage that these give.
FEWEST_MOVERS = 50
PILOT_SIZE, PILOT_READINGS = 16, 4
STRIDE = 0.5  # by which a step moves the energy, in its standard deviations
MIXING = 1.3  # swaps at a step, over those in which the energy would forget its past
VARIANCE_PER_STEP = 0.9  # expm1(STRIDE²) / tanh(MIXING / 2) = 0.5, and the rest from slower drifts
LAST_WALK = 0.15  # as a share of the climb
MEMORY = 0.6  # the weight of the earlier steps in the pilot's running estimates
SPAN_STEP = 1.4
MOST_SWAPS = 30  # at a step, for each mover. A walk that needs more is freezing
WIDEST = 2.5  # times its untilted spread. An energy that spreads further is leaping
LUMPY = 1.5  # times its untilted variance. A group's sum that varies more has a heavy tail
REFLECTIONS = 3  # at a step, over those at a level


class Step(NamedTuple):
    slope: float
    n_reflections: int
    span: int
    n_swaps: int


def _energies(layout: ChainLayout, values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(values, 0)) if layout.shape == Shape.SQUARES else values


def _seconds(layout: ChainLayout, n_swaps: int) -> float:
    return layout.seconds(n_swaps) + (layout.shape == Shape.SQUARES) * n_swaps * costs.TEMPERED_ROOT


def _has_heavy_tail(layout: ChainLayout, radius: float) -> bool:
    """Tell whether a group's sum spreads out under the tilts on the way to a sum of squares' root.

    Rare values then gather in that group. Those arrangements are a mode of their own, which the
    members do not find in time, and the pilot cannot see what it never meets. The group is taken
    as drawn with replacement, and a normal law would need a tilt equal to the radius.
    """
    if layout.shape != Shape.SQUARES or layout.rule != Rule.LINEAR:
        return False
    sizes = layout.counts.sum(1)
    means = np.add.reduceat(layout.scores, np.cumsum(sizes) - sizes) / sizes[:, None]
    tilts = np.linspace(-radius, radius, 9)[:, None] / math.sqrt(layout.counts.sum(0).min())
    for column in (layout.scores - means.repeat(sizes, axis=0)).T:
        counts, edges = np.histogram(column / (column.std() or 1), 256)
        points = (edges[1:] + edges[:-1])[counts > 0] / 2
        chances = softmax(tilts * points + np.log(counts[counts > 0]), axis=1)
        if (chances @ points**2 - (chances @ points) ** 2).max() > LUMPY:
            return True
    return False


def _reweigh(population: Population, layout: ChainLayout, rise: float) -> float:
    """Raise the slope, and return the logarithm of the mean gain in weight."""
    return population.resample(rise * _energies(layout, population.values()))


@dataclass
class Slopes(Ladder):
    layout: ChainLayout
    steps: list[Step]
    last: Step  # of the walk, between two readings
    n_readings: int
    log_tail: float  # roughly
    smallest_population = 8

    def depths(self, heights: np.ndarray) -> np.ndarray:
        return np.full(len(heights), -self.log_tail / math.log(2))

    def variances(self, heights: np.ndarray) -> np.ndarray:
        return np.full(len(heights), VARIANCE_PER_STEP * (len(self.steps) + 4))

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        population = Population(run.isa, self.layout, size, seed, run.check)
        log_gain, slope, trace = 0.0, 0.0, np.empty((size, 1))
        for step in self.steps:
            log_gain += _reweigh(population, self.layout, step.slope - slope)
            population.temper(*step, trace)
            slope = step.slope
        trace = np.empty((size, self.n_readings))
        population.temper(*self.last, trace)
        logs = []
        for height in heights.tolist():
            energies = _energies(self.layout, trace[trace >= height])
            logs.append(np.logaddexp.reduce(-slope * energies, initial=-math.inf))
        return np.array(logs) + log_gain - math.log(trace.size)


def pilot(
    layout: ChainLayout, top: float, seed: int, seconds: float, run: Runtime
) -> Slopes | None:
    """Raise the slope until `top` is a typical value, or return None if the law does not glide.

    The pilot and the least of the later populations may take `seconds`.
    """
    seconds /= 2 * PILOT_SIZE + N_POPULATIONS * Slopes.smallest_population
    if layout.n_movers < FEWEST_MOVERS or layout.shape not in (Shape.SIGNED, Shape.SQUARES):
        return None  # a maximum has a mode for each coordinate, which takes large populations
    if layout.rule == Rule.MEDIAN:
        return None  # a pair's median moves in jumps, so the tilted law leaps unseen by the pilot
    if _has_heavy_tail(layout, math.sqrt(max(top, 0))):
        return None
    first = _energies(layout, Population(run.isa, layout, 4 * PILOT_SIZE, seed, run.check).values())
    population = Population(run.isa, layout, PILOT_SIZE, seed + 1 & 2**64 - 1, run.check)
    goal, longest = float(_energies(layout, np.array(top))), max(2, layout.counts.sum(1).max() / 2)
    mean, variance, span, n_swaps = first.mean(), first.var(), longest, float(layout.n_movers)
    n_reflections = math.ceil(REFLECTIONS * layout.reflecting)
    steps: list[Step] = []
    slope = log_gain = 0.0
    spent = layout.seconds(len(layout.scores))
    traces = np.empty((2, PILOT_SIZE, PILOT_READINGS))
    while mean < goal - STRIDE / 2 * math.sqrt(variance):
        if not 0 < variance < WIDEST**2 * first.var() or n_swaps > MOST_SWAPS * layout.n_movers:
            return None
        if spent > seconds:
            break
        slope += (rise := STRIDE / math.sqrt(variance))
        log_gain += _reweigh(population, layout, rise)
        # Longer swaps are kept less often. Follow the span that moves the energy the most.
        spans, each = [span, max(1, span / 2)], math.ceil(1.5 * n_swaps / 2 / PILOT_READINGS)
        squares = [
            population.temper(slope, n_reflections * (span == spans[0]), int(span), each, trace)
            for span, trace in zip(spans, traces, strict=True)
        ]
        energies = _energies(layout, traces)
        mean, variance = energies.mean(), MEMORY * variance + (1 - MEMORY) * energies.var()
        # In a walk that drifts back at a steady rate, the memory is 2 variance / (mean step²).
        step_squared = max(squares) / (traces[0].size * each)
        step_squared /= 4 * (energies**2).mean() if layout.shape == Shape.SQUARES else 1
        if not step_squared:
            return None
        n_swaps = MEMORY * n_swaps + (1 - MEMORY) * MIXING * 2 * variance / step_squared
        steps.append(Step(slope, n_reflections, int(spans[np.argmax(squares)]), math.ceil(n_swaps)))
        span = np.clip(span * SPAN_STEP ** (1 if squares[0] >= squares[1] else -1), 2, longest)
        spent += _seconds(layout, steps[-1].n_swaps + n_reflections * len(layout.scores) // 8)
    if not steps or mean > goal + 2 * math.sqrt(variance):
        return None
    is_short = mean < goal - STRIDE / 2 * math.sqrt(variance)
    ceiling = float(np.median(traces)) if is_short else math.inf
    # The weights fall within 1 / z of the energy's spread, so the walk is read about that often.
    n_walked = (2 + LAST_WALK * len(steps)) * n_swaps
    n_readings = math.ceil(min(n_walked / 8, (2 + LAST_WALK * len(steps)) * len(steps)))
    last = steps[-1]._replace(n_swaps=math.ceil(n_walked / n_readings))
    spent += _seconds(layout, math.ceil(n_walked))
    return Slopes(
        layout, spent, ceiling, steps, last, n_readings, log_gain - slope * min(mean, goal)
    )
