"""The tail of Zelen's statistic, from a network of partial sums, and draws from its law.

Idea. Paths grow stratum by stratum, from both ends, and meet in the middle. A path from the start
is settled as soon as even its likeliest, or its rarest, completion is on one side of the threshold.
Paths with one sum and one weight are merged.

Invariants. A path's mass is the chance of all the sets of tables that go through it.
"""

import math
from typing import NamedTuple

import numpy as np

from ...errors import DeclinedError
from ...statistics.tables.equal_odds import EqualOdds
from ...system.runtime import Runtime
from ..law import Cut, Law, Plan, Tail
from ..sampling.tallied import Offer, TallySampler

SECONDS_PER_PATH, BYTES_PER_PATH = 2.5e-7, 100
SECONDS_PER_STRATUM = 1.5e-7  # of a draw
STREAM_LENGTH = 100_000
MERGED = 0.01  # Weights within this share of the tolerance are one.


class Paths(NamedTuple):
    sums: np.ndarray
    weights: np.ndarray  # These are the logarithms for one path,
    repeats: np.ndarray  # and these of how many paths there are.

    def chosen(self, rows: np.ndarray) -> "Paths":
        return Paths(*(column[rows] for column in self))

    def extended(self, weights: np.ndarray, most: int, run: Runtime) -> "Paths":
        n = len(self.sums) * len(weights)
        run.spend(n * SECONDS_PER_PATH, n * BYTES_PER_PATH)
        run.check()
        paths = Paths(
            np.add.outer(self.sums, np.arange(len(weights))).ravel(),
            np.add.outer(self.weights, weights).ravel(),
            self.repeats.repeat(len(weights)),
        )
        return paths.chosen(paths.sums <= most)

    def merged(self, slack: float) -> "Paths":
        """Return the paths in the order of their sums, and then of their weights."""
        paths = self.chosen(np.lexsort((self.weights, self.sums)))
        is_new = (np.diff(paths.sums) > 0) | (np.diff(paths.weights) > slack)
        starts = np.flatnonzero(np.append(True, is_new)[: len(paths.sums)])
        return paths.chosen(starts)._replace(repeats=np.logaddexp.reduceat(paths.repeats, starts))


class NetworkLaw(Law):
    def __init__(self, model: EqualOdds):
        self.model, self.lowest = model, model.completions(np.minimum, math.inf)

    def _joined(self, front: Paths, back: Paths, most: float) -> list[float]:
        """Return the logarithms of the weights of the joined paths that weigh at most so much."""
        parts = []
        for total in np.unique(front.sums).tolist():
            starts = front.chosen(np.arange(*front.sums.searchsorted([total, total + 1])))
            rest = self.model.needed - total
            ends = back.chosen(np.arange(*back.sums.searchsorted([rest, rest + 1])))
            running = np.append(-math.inf, np.logaddexp.accumulate(ends.weights + ends.repeats))
            reached = running[ends.weights.searchsorted(most - starts.weights, "right")]
            parts.append(np.logaddexp.reduce(starts.weights + starts.repeats + reached))
        return parts

    def _log_chance(self, most: float, slack: float, run: Runtime) -> float:
        model, parts = self.model, [-math.inf]
        front = back = Paths(np.zeros(1, np.int64), np.zeros(1), np.zeros(1))
        first, stop = 0, len(model.weights)
        while first < stop and len(front.sums):
            if len(back.sums) * len(model.weights[stop - 1]) < len(front.sums):
                back = back.extended(model.weights[stop := stop - 1], model.needed, run)
                back = back.merged(slack)
                continue
            front, first = front.extended(model.weights[first], model.needed, run), first + 1
            rest = model.needed - front.sums
            is_rare = front.weights + model.highest[first][rest] <= most
            masses = front.weights + front.repeats + model.totals[first][rest]
            parts.append(np.logaddexp.reduce(masses[is_rare], initial=-math.inf))
            is_open = ~is_rare & (front.weights + self.lowest[first][rest] <= most)
            front = front.chosen(is_open).merged(slack)
        parts += self._joined(front, back, most)
        return min(0.0, float(np.logaddexp.reduce(parts) - model.totals[0][model.needed]))

    def tail(self, t: float, run: Runtime, observed: np.ndarray | None = None) -> Tail:
        weight = self.model.highest[0][self.model.needed] - t / 2
        slack = self.model.tolerance(t) / 2
        logs = [self._log_chance(weight + side * slack, MERGED * slack, run) for side in (1, -1)]
        p, above = 1.0 if t <= slack else math.exp(logs[0]), math.exp(logs[1])
        return Tail(p, above, 1 - above, (p, p), (p + above) / 2, log10=logs[0] / math.log(10))

    def cut(self, alpha: float, run: Runtime) -> Cut:
        raise DeclinedError("zelen counts single tails; for a constant, use method='monte_carlo'")


def plan(model: EqualOdds) -> Plan:
    """The work is not known beforehand, so the law counts it as it goes."""
    return Plan("network", 0.01, 0, lambda run: NetworkLaw(model), is_unrivalled=True)


class Drawer(TallySampler):
    """It draws each stratum's first cell in turn, given the sum that is still needed."""

    stream_length = STREAM_LENGTH

    def __init__(self, model: EqualOdds):
        self.model, self.reduce = model, model.of_weights
        self.coordinates_of = lambda logs: model.of_weights(logs)[:, None]

    def tallies(self, isa: int, key: np.ndarray, stream: int) -> np.ndarray:
        model, rng = self.model, np.random.default_rng([*key.tolist(), stream])
        needed, logs = np.full(STREAM_LENGTH, model.needed), np.zeros(STREAM_LENGTH)
        for stratum, weights in enumerate(model.weights):
            order = needed.argsort(kind="stable")
            rests, starts = np.unique(needed[order], return_index=True)
            for rest, rows in zip(rests.tolist(), np.split(order, starts[1:]), strict=True):
                cells = np.arange(min(len(weights), rest + 1))
                chances = weights[cells] + model.totals[stratum + 1][rest - cells]
                running = np.exp(chances - chances.max()).cumsum()
                drawn = running.searchsorted(rng.random(len(rows)) * running[-1], "right")
                needed[rows] -= drawn
                logs[rows] += weights[drawn]
        return logs


def offer_draws(model: EqualOdds) -> Offer:
    return Offer(SECONDS_PER_STRATUM * len(model.order), lambda: Drawer(model))
