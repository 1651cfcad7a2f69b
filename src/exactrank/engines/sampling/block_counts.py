"""A sampler for very many blocks of few kinds, whose cost does not grow with their number.

All blocks deal their lowest observation, then their next. Those that have the same places and the
same scores left are alike, so only the number that choose each group matters: it is multinomial.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ...statistics.score_model import ScoreModel
from ...statistics.score_sums import Scores
from .. import costs
from .tallied import Offer, TallySampler

FEWEST_BLOCKS = 1000  # with fewer, dealing is quick
OBSERVATIONS_PER_FORK = 400  # about as many are dealt in the time that a fork takes
MOST_FORKS = 3000
STREAM_FORKS, SHORTEST_STREAM = 2**16, 128  # a stream's draws times its forks; its draws

State = tuple[tuple[int, ...], tuple[int, ...]]  # places by group; scores less the block's highest


class Fork(NamedTuple):
    """The blocks in one state deal one observation."""

    state: State
    n_new: int  # blocks that start here
    groups: list[int]
    chances: np.ndarray
    onward: list[State]  # for each group; none if only zeros are left to deal


def forks_of(scores: Scores, most: int) -> list[Fork] | None:
    """List them so that blocks only move forward, or return None if there are too many."""
    if scores.kinds is None or scores.sizes.max() > most:
        return None
    waiting = [Counter[State]() for _ in range(scores.sizes.max() + 1)]
    for cells, heights, repeats in scores.kinds:
        if heights.any():
            waiting[len(heights)][
                tuple(cells.tolist()), tuple((heights - heights[-1]).tolist())
            ] += repeats
    forks: list[Fork] = []
    for size in reversed(range(len(waiting))):
        if len(forks) + len(waiting[size]) > most:
            return None
        for (places, left), n_new in waiting[size].items():
            groups = [group for group, count in enumerate(places) if count]
            onward = [((*places[:j], places[j] - 1, *places[j + 1 :]), left[1:]) for j in groups]
            onward = onward if left[1] else []
            waiting[size - 1].update(dict.fromkeys(onward, 0))
            chances = np.array(places)[groups] / size
            forks.append(Fork((places, left), n_new, groups, chances, onward))
    return forks


class BlockCounts(TallySampler):
    def __init__(self, model: ScoreModel, forks: list[Fork]):
        super().__init__(model)
        highest = np.maximum.reduceat(model.scores.values[:, 0], model.scores.starts)
        self.base, self.forks = model.counts.T @ highest, forks
        self.stream_length = max(SHORTEST_STREAM, STREAM_FORKS // len(forks))

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        rng = np.random.Generator(np.random.PCG64([*key.tolist(), stream]))
        totals = np.tile(self.base, (self.stream_length, 1))
        arrived: dict[State, np.ndarray] = {}
        for state, n_new, groups, chances, onward in self.forks:
            chose = rng.multinomial(arrived.pop(state, 0) + n_new, chances, self.stream_length)
            totals[:, groups] += state[1][0] * chose
            for later, count in zip(onward, chose.T, strict=False):
                arrived[later] = arrived.get(later, 0) + count
        return totals[..., None]


def offer(model: ScoreModel) -> Offer | None:
    if len(model.counts) < FEWEST_BLOCKS:
        return None
    n, n_scores = model.scores.values.shape
    most = min(MOST_FORKS, n // OBSERVATIONS_PER_FORK)
    if n_scores > 1 or not (forks := forks_of(model.scores, most)):
        return None
    n_binomials = sum(len(fork.groups) - 1 for fork in forks)
    calls = len(forks) / max(SHORTEST_STREAM, STREAM_FORKS // len(forks))
    seconds = n_binomials * costs.BINOMIAL + calls * costs.STREAM_CALL
    return Offer(seconds, lambda: BlockCounts(model, forks))
