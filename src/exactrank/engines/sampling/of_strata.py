"""Draws of a sum over strata, each from its own quickest sampler."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...statistics.base import Model
from ...statistics.summed import Summed
from .tables import KEY_STEP
from .tallied import Offer, TallySampler

STREAM_SECONDS, LONGEST_STREAM = 0.02, 2**14
MOST_STRATA = 500


class StrataSampler(TallySampler):
    """Its tallies are the sums. Every stratum has a key of its own in every stream."""

    def __init__(self, model: Summed, samplers: list[Any], seconds: float):
        self.samplers, self.reduce = samplers, model.of_totals
        self.coordinates_of = lambda totals: model.of_totals(totals)[:, None]
        wanted = int(min(LONGEST_STREAM, 1 + STREAM_SECONDS * len(samplers) / seconds))
        self.stream_length = max(wanted, *(sampler.stream_length for sampler in samplers))

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        totals, drawn = np.zeros((2, self.stream_length))
        numbers = np.arange(len(self.samplers), dtype=np.uint64) + stream * len(self.samplers)
        for sampler, own_key in zip(self.samplers, key + KEY_STEP * numbers[:, None], strict=True):
            sampler.draw(isa, own_key, 0, self.stream_length, 0, 0, drawn)
            totals += drawn
        return totals


def offer(
    model: Summed, seconds_of: Callable[[Model], float], sampler_of: Callable[[Model], Any]
) -> Offer | None:
    if model.is_ratio or not 0 < len(model.live) <= MOST_STRATA:
        return None
    seconds = sum(map(seconds_of, model.live))
    return Offer(seconds, lambda: StrataSampler(model, list(map(sampler_of, model.live)), seconds))
