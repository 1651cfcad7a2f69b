"""The tail of a one-way quadratic statistic near its greatest value, counted outright.

Idea. Deal the scores in ascending order, and drop every state from which the threshold is out of
reach. The statistic is a multiple of Σ S² / n, which is convex in the sums. So it is greatest where
the scores that remain go to the groups in consecutive stretches, and a search over the groups'
orders finds that value exactly. Near complete separation few states survive, however many groups.

Invariants. A state is the sorted groups, so those that are alike are not told apart. Every state
that is kept leads to the tail. Counts and keys are Python's integers, so nothing is rounded.
"""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...errors import DeclinedError
from ...statistics.forms import Shape
from ...statistics.score_model import ScoreModel
from ...system.runtime import Runtime
from ..law import Cut, Law, Plan, Tail

MAX_STEPS = 200_000  # about half a second
MAX_GROUPS = 100  # the search recurses once for each
NEAR = 0.9  # of the total sum of squares. Below it, too many states survive to be worth a try


class Group(NamedTuple):
    weight: int  # the sizes' least common multiple, over its size
    room: int
    total: int


State = tuple[Group, ...]


class Search:
    def __init__(self, scores: list[int], run: Runtime):
        self.scores, self.run, self.n_steps = scores, run, 0
        self.prefix = [0, *itertools.accumulate(scores)]
        self.greatest = functools.cache(self._greatest)

    def _step(self, n: int) -> None:
        self.n_steps += n
        self.run.check()
        if self.n_steps > MAX_STEPS:
            raise DeclinedError("too many arrangements lie beyond this value to count them")

    def _greatest(self, state: State) -> int:
        """Maximize Σ weight × total², once the highest scores have filled the groups."""
        self._step(len(state))
        first, best = len(self.scores) - sum(group.room for group in state), 0
        for at, group in enumerate(state):
            if at == 0 or group != state[at - 1]:
                total = group.total + self.prefix[first + group.room] - self.prefix[first]
                rest = self.greatest(state[:at] + state[at + 1 :])
                best = max(best, group.weight * total**2 + rest)
        return best

    def keys(self, start: State, least: int) -> Counter[int]:
        """Return how many arrangements have each key from `least` on."""
        states = Counter({(start, 0): 1})  # the open groups, and the full ones' part of the key
        for score in self.scores:
            following = Counter[tuple[State, int]]()
            for (state, closed), count in states.items():
                self._step(len(state))
                for group, n_alike in Counter(state).items():
                    rest, key = list(state), closed
                    rest.remove(group)
                    grown = Group(group.weight, group.room - 1, group.total + score)
                    if grown.room:
                        rest.append(grown)
                    else:
                        key += grown.weight * grown.total**2
                    if key + self.greatest(after := tuple(sorted(rest))) >= least:
                        following[after, key] += count * n_alike
            states = following
        return Counter({key: count for (_, key), count in states.items()})


class NearSeparationLaw(Law):
    def __init__(self, model: ScoreModel):
        self.model = model

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        scores = sorted(self.model.scores.values[:, 0].tolist())
        sizes = self.model.counts[0].tolist()
        n, multiple = len(scores), math.lcm(*sizes)
        if t < NEAR * (n - 1):
            raise DeclinedError("the groups are not nearly separated")
        centre = Fraction(sum(scores) ** 2, n)
        unit = (sum(score**2 for score in scores) - centre) / (n - 1)
        low, high = (
            multiple * (centre + unit * Fraction(t + sign * self.model.tolerance(t)))
            for sign in (-1, 1)
        )
        start = tuple(sorted(Group(multiple // size, size, 0) for size in sizes))
        counts = Search(scores, run).keys(start, math.ceil(low))
        if self.model.scores.rational and sum(key <= high for key in counts) > 1:
            raise DeclinedError("distinct values lie within the tolerance")
        total = math.factorial(n) // math.prod(map(math.factorial, sizes))
        hits, above = counts.total(), sum(count for key, count in counts.items() if key > high)
        p, log10 = hits / total, math.log10(hits) - math.log10(total) if hits else None
        midp, fraction = (hits + above) / (2 * total), Fraction(hits, total)
        return Tail(p, above / total, 1 - above / total, (p, p), midp, fraction, log10=log10)

    def cut(self, alpha: float, run: Runtime) -> Cut:
        raise DeclinedError("the search needs a threshold")


def plan(model: ScoreModel, run: Runtime) -> Plan:
    if not (
        model.shape == Shape.SQUARES
        and model.form.symmetric
        and len(model.counts) == 1 == model.scores.values.shape[1]
        and model.counts.shape[1] <= MAX_GROUPS
    ):
        raise DeclinedError("it needs a one-way design and one score")
    return Plan("pruned search", 0, 0, lambda run: NearSeparationLaw(model))
