"""Two variables of each subject as a one-way design, in which one of them gives the groups."""

import numpy as np

from .observations import Observations

MAX_PAIRS = 2_000_000  # the sum of products of doubled ranks, up to n³ / 3, then fits 62 bits


def as_groups(data: Observations) -> Observations:
    """The variable with fewer distinct values gives the groups. Either way has the same law."""
    if len(data.counts) > MAX_PAIRS:
        raise ValueError(f"{len(data.counts):,} pairs is past the limit of {MAX_PAIRS:,}")
    codes = [np.unique(column, return_inverse=True)[1] for column in data.side_by_side().T]
    groups, values = sorted(codes, key=np.max)
    order, sizes = np.argsort(values), np.bincount(groups)
    return Observations(
        values[order, None], groups[order], 0 * groups, sizes[None], tuple(range(len(sizes)))
    )
