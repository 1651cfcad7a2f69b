"""The climb of a sum over strata. They are independent, so each climbs alone.

Idea. The members that a climb leaves behind at each level, with that level's share as their weight,
estimate the stratum's whole law without bias. The tail of the sum is then found by drawing a member
from each stratum, under a tilt that makes the threshold a typical sum.

Invariants. The strata's estimates are independent, so their product is unbiased too. A stratum that
climbs too little costs only variance.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from ....statistics.forms import Shape
from ....statistics.summed import Summed
from ....system.runtime import Runtime
from ...laws.asymptotic import AsymptoticLaw
from . import splitting
from .chain_layout import chain_layout
from .ladder import N_POPULATIONS, Ladder
from .whole import WholeClimb

N_SUMS, MOST_STRATA = 20_000, 60
Measure = tuple[np.ndarray, np.ndarray]  # values, and the logarithms of their weights


@dataclass(kw_only=True)
class StrataClimb(WholeClimb):
    """Its own population, of whole arrangements, serves where the strata cannot climb alone."""

    model: Summed


@chain_layout.register
def _of_strata(model: Summed, sign: int) -> StrataClimb:
    origin = model.centre if model.is_folded and sign else 0.0
    signed = replace(model, is_folded=False) if sign else model
    return StrataClimb(counts=model.counts, model=signed, sign=sign, origin=origin)


def _measure(ladder: splitting.Levels, size: int, seed: int, run: Runtime) -> Measure:
    population, log_share = ladder.layout.population(size, seed, run), -math.log(size)
    values, logs = [], []
    for level in [*ladder.levels, None]:
        is_left = population.keys() <= level.height if level else np.ones(size, bool)
        values.append(population.values()[is_left])
        logs.append(np.full(is_left.sum(), log_share))
        if not level or not (n_kept := population.select(level.height)):
            break
        log_share += math.log(n_kept / size)
        population.mix(*level)
    return np.concatenate(values), np.concatenate(logs)


def _log_tails(
    measures: list[Measure], heights: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    scale = sum(np.ptp(values) for values, _ in measures) or 1
    low, high = 0.0, 1e4 / scale
    for _ in range(30):
        slope = (low + high) / 2
        mean = sum(softmax(logs + slope * values) @ values for values, logs in measures)
        low, high = (slope, high) if mean < heights[0] else (low, slope)
    sums, log_mean = np.zeros(N_SUMS), -math.log(N_SUMS)
    for values, logs in measures:
        sums += rng.choice(values, N_SUMS, p=softmax(tilted := logs + slope * values))
        log_mean += float(logsumexp(tilted))
    return log_mean + np.array(
        [np.logaddexp.reduce(-slope * sums[sums >= height]) for height in heights]
    )


@dataclass
class StrataLevels(Ladder):
    ladders: list[splitting.Levels]
    offset: float  # The height is this plus the strata's values.
    depth: float
    smallest_population = 64

    def depths(self, heights: np.ndarray) -> np.ndarray:
        return np.full(len(heights), self.depth)

    def variances(self, heights: np.ndarray) -> np.ndarray:
        return splitting.VARIANCE_PER_LEVEL * np.maximum(self.depths(heights), 2)

    def climb(self, heights: np.ndarray, size: int, seed: int, run: Runtime) -> np.ndarray:
        rng = np.random.default_rng(seed)
        measures = [
            _measure(ladder, size, int(rng.integers(2**63)), run) for ladder in self.ladders
        ]
        return _log_tails(measures, heights - self.offset, rng)


def pilot(
    layout: StrataClimb, top: float, seed: int, seconds: float, run: Runtime
) -> Ladder | None:
    """All the populations may take `seconds`. The limit law tells how far each stratum goes."""
    model, rng = layout.model, np.random.default_rng(seed)
    if model.is_ratio or model.calls_back or len(model.live) > MOST_STRATA:
        return None
    sign, is_signed = (layout.sign or 1) * model.sign, model.shape == Shape.SIGNED
    offset = sign * model.fixed - (layout.sign or 1) * layout.origin
    z = (top - offset - sign * sum(part.centre for part in model.live)) / model.sd
    depth = max(z, 0) ** 2 / 2 if is_signed else 10 * math.log(2) + 2 * max(z, 0)
    if not is_signed and (p := AsymptoticLaw(model.limit, "upper").tail(top).at_least) > 0:
        depth = -math.log(p)
    ladders, n_members = [], splitting.PILOT_SIZE + N_POPULATIONS * StrataLevels.smallest_population
    left = seconds * splitting.PILOT_SIZE / n_members  # This is the pilots' part.
    for part in model.live:
        # A sum of signed statistics shares its excess by their variances, and any other unevenly.
        share = depth / math.log(2) * (1.5 * (part.sd / model.sd) ** 2 if is_signed else 0.8)
        turned = part.negated() if sign < 0 else part
        climb = replace(chain_layout(turned, int(part.is_linear)), jitter=layout.jitter)
        key = int(rng.integers(2**63))
        ladders.append(splitting.pilot(climb, math.inf, share + 3 * share**0.5 + 3, key, left, run))
        if ladders[-1].ceiling < math.inf:
            return None
        left -= splitting.PILOT_SIZE * ladders[-1].seconds
    whole = sum(ladder.seconds for ladder in ladders)
    return StrataLevels(layout, whole, math.inf, ladders, offset, depth / math.log(2))
