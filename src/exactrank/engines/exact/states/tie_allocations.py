"""Allocations: the ways to spread a run of equal observations over the groups, and their weights.

Below 2**53 arrangements a weight is the exact multinomial count. Above, it is a product of Poisson
probabilities. That differs from the count by a factor that is the same for every arrangement of
the design, and stays in range for any length of run.
"""

import math

import numpy as np


def list_allocations(length: int, room: np.ndarray) -> np.ndarray:
    """Return every vector of counts within `room` that adds up to `length`."""
    if length == 1:
        return np.eye(len(room), dtype=np.int64)[room > 0]
    allocations, left = np.zeros((1, 0), np.int64), np.array([length])
    for group, later in enumerate(room.sum() - np.cumsum(room)):
        fewest = np.maximum(0, left - later)
        choices = np.minimum(left, room[group]) - fewest + 1
        parent = np.repeat(np.arange(len(left)), choices)
        taken = np.arange(len(parent)) - (np.cumsum(choices) - choices - fewest)[parent]
        allocations, left = np.column_stack([allocations[parent], taken]), left[parent] - taken
    return allocations


def count_vectors(room: np.ndarray) -> np.ndarray:
    """Return how many vectors of counts within `room` have each total, as capped floats."""
    counts = np.ones(1)
    for size in room.tolist():
        running = np.concatenate([counts, np.zeros(size)]).cumsum()
        running[size + 1 :] -= running[: len(running) - size - 1].copy()
        half = running[: (len(running) + 1) // 2]  # the rest cancels badly
        half = np.minimum(np.maximum(half, 1), 1e100)
        counts = np.concatenate([half, half[::-1][len(running) % 2 :]])
    return counts


def poisson_table(length: int, sizes: np.ndarray) -> np.ndarray:
    """Return factors [group, count]; over an allocation, they multiply to about its probability."""
    table = np.zeros((len(sizes), length + 1))
    for row, size in zip(table, sizes.tolist(), strict=True):
        rate = length * size / int(sizes.sum())
        mode = int(rate)
        row[mode] = 1
        # Ratios of neighbours keep full precision, where logarithms of factorials would not.
        row[mode + 1 :] = np.cumprod(rate / np.arange(mode + 1, length + 1))
        row[:mode] = np.cumprod(np.arange(mode, 0, -1) / (rate or 1))[::-1]
        if rate:
            row *= math.exp(mode * math.log(rate) - rate - math.lgamma(mode + 1))
    table[0] *= math.exp(length - length * math.log(length) + math.lgamma(length + 1))
    return table


def weigh_allocations(allocations: np.ndarray, sizes: np.ndarray, countable: bool) -> np.ndarray:
    length = int(allocations[0].sum())
    if not countable:
        return poisson_table(length, sizes)[np.arange(len(sizes)), allocations].prod(1)
    if length == 1:
        return np.ones(len(allocations))
    weights = np.ones(len(allocations))
    for taken, among in zip(allocations.T[1:], np.cumsum(allocations, axis=1).T[1:], strict=True):
        codes, which = np.unique(among * (length + 1) + taken, return_inverse=True)
        weights *= np.array(
            [float(math.comb(*divmod(code, length + 1))) for code in codes.tolist()]
        )[which]
    return weights
