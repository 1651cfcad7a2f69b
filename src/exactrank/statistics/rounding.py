"""How far rounding can have moved a user's statistic, measured at each arrangement.

Idea. Move the data a tiny way along a line, and take the statistic at three equal steps from them.
Over so short a stretch it is straight, so its second difference is the rounding of its operations.
Its first difference, scaled down to one rounding, is what the inputs lost when they were stored.
The data themselves are not among the three points, so a kink or a step there does no harm.

Invariants. Equal values move together, opposite values move oppositely, and no two pass each other
unless they are within a few roundings. The lines are fixed, so a result repeats.
"""

import warnings
from collections.abc import Callable
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

import numpy as np

from .base import LARGEST
from .forms import EPSILON

N_LINES = 6
N_DIGITS = 80  # These are five floats' worth, for the fourth powers of data that span a float.
# A step is the first share of a value, so that it outlasts a large constant that a statistic adds.
# It is at most the second share of the gap to the next value. Its square, which is what curvature
# adds, is then below one rounding.
OF_VALUE, OF_GAP, FEWEST_ROUNDINGS = 1e-10, 1e-8, 4
# A difference past this share of the statistic's scale is a step, and not rounding, unless the
# data themselves are rounded as coarsely.
JUMP = 1e-4


def _steps(samples: list[np.ndarray], magnitudes: np.ndarray) -> tuple[list[np.ndarray], float]:
    """Return lines × arrangements × values for each sample, and the steps' size in roundings."""
    ratios = np.diff(magnitudes) / magnitudes[1:]
    share = max(FEWEST_ROUNDINGS * EPSILON, min(OF_VALUE, OF_GAP * ratios.min(initial=1)))
    shares = share * np.random.default_rng(0).uniform(-1, 1, (N_LINES, len(magnitudes)))
    steps = [sample * shares[:, magnitudes.searchsorted(abs(sample))] for sample in samples]
    return steps, share / EPSILON


def rounding_errors(
    function: Callable[[list[np.ndarray]], np.ndarray],
    samples: list[np.ndarray],
    magnitudes: np.ndarray,
    values: np.ndarray,
    scale: float,
) -> np.ndarray:
    """Return an estimate for each arrangement, at which the function has these `values`.

    `magnitudes` are the distinct sizes of the data, ascending, and `scale` is the statistic's.
    """
    least = EPSILON * abs(values) * (abs(values) < LARGEST)
    steps, n_roundings = _steps(samples, magnitudes)
    counts = np.arange(1, 4).reshape(3, *[1] * steps[0].ndim)
    moved = [
        (sample + counts * step).reshape(-1, *sample.shape[1:])
        for sample, step in zip(samples, steps, strict=True)
    ]
    with np.errstate(all="ignore"):
        try:
            first, second, third = function(moved).astype(float).reshape(3, N_LINES, -1)
        except Exception:  # The function may take only whole numbers, or only the data's own.
            return least + EPSILON * scale
        errors = abs(first - 2 * second + third) / 2 + abs(third - first) / 2 / n_roundings
        of_data = FEWEST_ROUNDINGS**2 * EPSILON * magnitudes[np.isfinite(magnitudes)].max(initial=0)
        is_rounding = errors < np.maximum(JUMP * np.maximum(abs(values), scale), of_data)
    return least + np.where(is_rounding, errors, 0).max(0)


def in_long_decimals(
    function: Callable[[list[np.ndarray]], list[Any]],
    samples: list[np.ndarray],
    magnitudes: np.ndarray,
) -> np.ndarray | None:
    """Return lines × arrangements of values with N_DIGITS digits, if the function keeps so many.

    The first line is the data. Each other one moves them by up to one rounding of a float.
    """
    long = np.frompyfunc(Decimal, 1, 1)
    shares = EPSILON * np.random.default_rng(0).uniform(-1, 1, (N_LINES, len(magnitudes)))
    shares[0] = 0
    with localcontext(prec=N_DIGITS), warnings.catch_warnings(action="ignore"):
        try:
            moved = [
                long(sample.astype(object))
                * (1 + long(shares[:, magnitudes.searchsorted(abs(sample))]))
                for sample in samples
            ]
            values = list(function([sample.reshape(-1, *sample.shape[2:]) for sample in moved]))
        except Exception:  # The function may mix its arguments with floats.
            return None
    if not all(isinstance(value, Decimal) and value.is_finite() for value in values):
        return None
    return np.array([Fraction(value) for value in values]).reshape(N_LINES, -1)
