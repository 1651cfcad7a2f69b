"""A warning for a series whose neighbouring values resemble each other."""

import math

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations

FEWEST = 12
# The correlation must be both strong and sure: an independent series passes the second figure, in
# standard errors, about once in two hundred times.
STRONG, SURE = 0.3, 2.6


def autocorrelation(data: Observations, shapes: np.ndarray) -> Caution | None:
    """Of the ranks, less each season's best multiple of the shape that the test looks for."""
    if len(data.values) < FEWEST:
        return None
    blocks, sizes = data.blocks, data.counts.sum(1)
    ranks = data.doubled_midranks()[:, 0] / sizes[blocks]
    shapes = shapes - (np.bincount(blocks, shapes) / sizes)[blocks]
    squares = np.maximum(np.bincount(blocks, shapes**2), 1e-300)
    rest = ranks - (np.bincount(blocks, shapes * ranks) / squares)[blocks] * shapes
    # Values at one time have no order, so they count by their mean.
    keys = np.unique(data.covariates["time"], return_inverse=True)[1] * len(sizes) + blocks
    cells = np.unique(keys, return_inverse=True)[1]
    rest = np.bincount(cells, rest) / np.bincount(cells)
    if (total := rest @ rest) < 1e-9 * len(rest):
        return None
    correlation = rest[1:] @ rest[:-1] / total
    if correlation < max(STRONG, SURE / math.sqrt(len(rest))):
        return None
    return Caution(
        "correlated",
        f"Neighbouring values are correlated ({correlation:.2f} at lag 1, beside what is tested). "
        "The test assumes that they are independent, so its p-value may be far too small.",
    )
