"""Laws of Σ S² / n for many groups, where the scores take few values. No engine of ours is used."""

import math
from collections import defaultdict

import numpy as np


def _shares(total, limits):
    """Every way to take `total` items, with at most so many of each kind."""
    if not limits:
        yield from [()] * (total == 0)
        return
    for first in range(min(total, limits[0]) + 1):
        yield from ((first, *rest) for rest in _shares(total - first, limits[1:]))


def _tails(masses, statistic_of):
    keys = sorted(masses)
    chances = np.array([masses[key] for key in keys])
    return np.array(list(map(statistic_of, keys))), chances[::-1].cumsum()[::-1]


def of_groups(sizes, scores, repeats):
    """The values and their tails, for whole scores that each occur so many times."""
    multiple, n = math.lcm(*sizes), sum(sizes)
    states = {tuple(repeats): np.ones(1)}  # The chances of each Σ S² × multiple / n so far.
    for size in sizes:
        following = {}
        for left, chances in states.items():
            for taken in _shares(size, left):
                share = math.prod(map(math.comb, left, taken)) / math.comb(sum(left), size)
                step = int(np.dot(taken, scores)) ** 2 * multiple // size
                rest = tuple(np.subtract(left, taken).tolist())
                row = following.get(rest, np.zeros(0))
                if len(row) < step + len(chances):
                    row = following[rest] = np.pad(row, (0, step + len(chances) - len(row)))
                row[step : step + len(chances)] += share * chances
        states = following
    (chances,) = states.values()
    centre = np.dot(scores, repeats) ** 2 / n
    spread = (np.dot(np.square(scores), repeats) - centre) / (n - 1)
    masses = {key: chances[key] for key in np.flatnonzero(chances).tolist()}
    return _tails(masses, lambda key: (key / multiple - centre) / spread)


def of_binary_blocks(k, ones):
    """The same for Cochran's Q. A state counts the treatments that have each total so far."""
    states = {(k,): 1.0}
    for n_ones in ones:
        following = defaultdict(float)
        for state, chance in states.items():
            for taken in _shares(n_ones, state):
                after = np.append(np.subtract(state, taken), 0) + np.append(0, taken)
                share = math.prod(map(math.comb, state, taken)) / math.comb(k, n_ones)
                following[tuple(after.tolist())] += chance * share
        states = following
    masses = defaultdict(float)
    for state, chance in states.items():
        masses[sum(n * total**2 for total, n in enumerate(state))] += chance
    total, spread = sum(ones), k * sum(ones) - sum(n * n for n in ones)
    return _tails(masses, lambda key: (k - 1) * (k * key - total**2) / spread)
