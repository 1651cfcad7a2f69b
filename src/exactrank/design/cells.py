"""Designs: matrices of cell counts, a row for each block. A one-way layout has one row."""

import functools
import math
from collections import Counter
from typing import Any

import numpy as np
from scipy.special import gammaln

from ..checks import whole_number

MAX_GROUPS = 1_000
MAX_OBSERVATIONS = 20_000_000
MAX_CELLS = 50_000_000
MAX_RESPONSES = 100
SHORT_ROW, MANY_ROWS = 8, 1000


def check_size(n_observations: int, n_blocks: int, n_groups: int, n_responses: int = 1) -> None:
    for count, limit, what in [
        (n_groups, MAX_GROUPS, "groups"),
        (n_responses, MAX_RESPONSES, "responses or scores"),
        (n_observations * n_responses, MAX_OBSERVATIONS, "values"),
        (n_blocks * n_groups, MAX_CELLS, "cells (blocks × treatments)"),
    ]:
        if count > limit:
            raise ValueError(f"{count:,} {what} is past the limit of {limit:,}")


def complete_blocks(treatments: int, blocks: int) -> np.ndarray:
    """Return the design with one observation of each treatment in each block.

    Parameters
    ----------
    treatments, blocks : int
        How many there are.

    Returns
    -------
    numpy.ndarray
        The cell counts, with a row for each block.

    Examples
    --------
    >>> complete_blocks(treatments=3, blocks=2).tolist()
    [[1, 1, 1], [1, 1, 1]]
    """
    shape = whole_number("blocks", blocks), whole_number("treatments", treatments, 2)
    check_size(math.prod(shape), *shape)
    return np.ones(shape, np.int64)


def as_counts(design: Any) -> np.ndarray:
    """Validate group sizes or a matrix of cell counts, and return a matrix."""
    try:
        counts = np.array(design, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        counts = np.empty((0, 0, 0))
    if counts.ndim != 2 or counts.size == 0:
        raise ValueError(
            "a design is a sequence of group sizes, or a blocks × treatments matrix "
            f"of cell counts; got {design!r}"
        )
    if not (np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts))).all():
        raise ValueError(f"a design's sizes must be whole numbers, not negative; got {design!r}")
    if counts.shape[1] < 2:
        raise ValueError(f"a design needs at least two groups; got {design!r}")
    for axis, what in enumerate(["group", "block"]):
        if not counts.any(axis).all():
            raise ValueError(f"{what} {counts.any(axis).argmin() + 1} of the design is empty")
    check_size(int(counts.sum()), *counts.shape)
    return counts.astype(np.int64)


def describe(counts: np.ndarray) -> str:
    """Return a design in the command line's notation: 5,5,6 or 4x10 or 1,1,0/1,0,1."""
    if len(counts) > 1 and (counts == 1).all():
        return f"{counts.shape[1]}x{len(counts)}"
    return "/".join(",".join(map(str, row)) for row in counts.tolist())


def across(function: np.ufunc, table: np.ndarray) -> np.ndarray:
    """Reduce the second axis. For many short rows, NumPy's own loop is several times slower."""
    is_narrow = table.shape[1] <= SHORT_ROW and len(table) > MANY_ROWS
    return (
        functools.reduce(function, table.swapaxes(0, 1)) if is_narrow else function.reduce(table, 1)
    )


def by_block(function: np.ufunc, values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Reduce each block of the values, which lie block after block."""
    if len(sizes) > MANY_ROWS and (sizes == sizes[0]).all():
        return across(function, values.reshape(len(sizes), -1, *values.shape[1:]))
    return function.reduceat(values, sizes.cumsum() - sizes)


def first_arrangement(counts: np.ndarray) -> np.ndarray:
    """Return the one in which the groups ascend within every block."""
    return np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())


def runs_by_block(counts: np.ndarray, runs: np.ndarray) -> list[np.ndarray]:
    ends = np.cumsum(runs).searchsorted(np.cumsum(counts.sum(1))[:-1], "right")
    return np.split(runs.astype(np.int64), ends)


def multinomial(counts: Any) -> int:
    total, result = 0, 1
    for count in counts:
        total += count
        result *= math.comb(total, count)
    return result


def n_arrangements(counts: np.ndarray) -> int:
    rows = Counter(map(tuple, counts.tolist()))
    return math.prod(multinomial(row) ** repeats for row, repeats in rows.items())


def log_arrangements(counts: np.ndarray) -> float:
    if len(counts) > MANY_ROWS and counts.max() == counts.min():
        return len(counts) * log_arrangements(counts[:1])
    return float(gammaln(counts.sum(1) + 1).sum() - gammaln(counts[counts > 1] + 1).sum())


def is_countable(counts: np.ndarray) -> bool:
    """Tell whether doubles hold every count of arrangements exactly."""
    if len(counts) == 1 and counts.size <= 16 and sum(sizes := counts[0].tolist()) <= 1000:
        return multinomial(sizes) < 2**53  # quicker than the logarithms
    return log_arrangements(counts) <= math.log(2**54) and n_arrangements(counts) < 2**53


def previous_equal(counts: np.ndarray) -> np.ndarray:
    """Return for each group the nearest earlier one with the same count in every block, or -1."""
    latest: dict[bytes, int] = {}
    previous = np.empty(counts.shape[1], np.int64)
    for group, column in enumerate(counts.T):
        key = column.tobytes()
        previous[group], latest[key] = latest.get(key, -1), group
    return previous


def no_equals(n_groups: int) -> np.ndarray:
    """Stand in for `previous_equal`, where no two groups may swap."""
    return np.full(n_groups, -1)


def equal_sets(previous: np.ndarray) -> list[list[int]]:
    """Return the sets of interchangeable groups."""
    sets: dict[int, list[int]] = {}
    for group, earlier in enumerate(previous.tolist()):
        sets[group] = [*sets.pop(earlier, []), group]
    return list(sets.values())
