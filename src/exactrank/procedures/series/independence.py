"""The correlation between neighbouring values of a series, and a warning if it is strong."""

import math
from typing import Any

import numpy as np

from ...cautions import Caution
from ...design.observations import Observations
from ...remedies import Option

FEWEST = 12
# The correlation must be both strong and sure: an independent series passes the second figure, in
# standard errors, about once in two hundred times.
STRONG, SURE = 0.3, 2.6


def time_places(data: Observations) -> np.ndarray:
    return np.unique(data.covariates["time"], return_inverse=True)[1]


def time_cells(data: Observations) -> np.ndarray:
    """Return each value's place among the distinct times, and within a time among the seasons."""
    return np.unique(time_places(data) * len(data.counts) + data.blocks, return_inverse=True)[1]


def _means(rows: np.ndarray, codes: np.ndarray) -> np.ndarray:
    sizes = np.bincount(codes)
    return np.add.reduceat(rows[..., codes.argsort()], sizes.cumsum() - sizes, -1) / sizes


def lag_correlation(data: Observations, shapes: np.ndarray, ranks: Any = None) -> Any:
    """Correlate the ranks, less each season's best multiple of the shape that the test seeks.

    `ranks` may hold those of many series, each at the times and in the seasons of the data.
    """
    blocks, ranks = data.blocks, data.doubled_midranks()[:, 0] if ranks is None else ranks
    ranks = (ranks - _means(ranks, blocks)[..., blocks]) / data.counts.sum(1)[blocks]
    shapes = shapes - _means(shapes, blocks)[..., blocks]
    multiples = _means(shapes * ranks, blocks) / np.maximum(_means(shapes**2, blocks), 1e-300)
    # Values at one time have no order, so they count by their mean.
    rest = _means(ranks - multiples[..., blocks] * shapes, time_cells(data))
    total = (rest**2).sum(-1)
    return (rest[..., 1:] * rest[..., :-1]).sum(-1) / np.where(
        total < 1e-9 * rest.shape[-1], math.inf, total
    )


def is_strong(correlation: Any, data: Observations) -> Any:
    least = max(STRONG, SURE / math.sqrt(time_cells(data).max() + 1))
    return (correlation >= least) & (len(data.values) >= FEWEST)


def left_after_trend(data: Observations) -> float:
    return float(lag_correlation(data, time_places(data)))


def caution_of(correlation: float, data: Observations, has_remedy: bool) -> Caution | None:
    if not is_strong(correlation, data):
        return None
    remedy = f" To allow for that, give {Option('block_length', 'auto')}." if has_remedy else ""
    return Caution(
        "correlated",
        f"Neighbouring values are correlated ({correlation:.2f} at lag 1, beside what is tested). "
        f"The test assumes that they are independent, so its p-value may be far too small.{remedy}",
    )
