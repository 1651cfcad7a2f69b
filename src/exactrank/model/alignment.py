"""Alignment by block means that keeps the ties of decimal arithmetic."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

MAX_DECIMALS = 15


def _as_written(value: Any) -> Fraction:
    """A float means its shortest decimal, which is what was typed or read."""
    if isinstance(value, float | np.floating):
        return Fraction(Decimal(str(value)))
    return Fraction(int(value) if isinstance(value, np.integer) else value)


def _short_decimals(table: np.ndarray) -> np.ndarray | None:
    """The table times a power of ten, if that makes small whole numbers of all of it."""
    if table.dtype.kind in "iu":
        table = table.astype(float)
    if table.dtype != np.float64:
        return None
    largest = abs(table).max()
    for decimals in range(MAX_DECIMALS + 1):
        if largest * 10.0**decimals >= 1e15:
            break
        whole = np.rint(table * 10.0**decimals)
        if (whole / 10.0**decimals == table).all():
            return whole.astype(np.int64)
    return None


def _exact_deviations(table: np.ndarray) -> np.ndarray:
    exact = np.array([_as_written(value) for value in table.flat], object).reshape(table.shape)
    return exact * table.shape[1] - exact.sum(1, keepdims=True)


def aligned_order(table: np.ndarray) -> np.ndarray:
    """Integers in the order of the deviations of a blocks × treatments table from its row means."""
    r = table.shape[1]
    if (whole := _short_decimals(table)) is not None:
        return (whole * r - whole.sum(1, keepdims=True)).ravel()
    if table.dtype.kind != "f" or not 1e-290 < float(abs(table).max()) < 1e300:
        return np.unique(_exact_deviations(table).ravel(), return_inverse=True)[1]
    # Floats order all but the values within rounding of a neighbour; fractions order those.
    wide = table.astype(np.result_type(table.dtype, float))
    rough = (wide - wide.mean(1, keepdims=True)).ravel()
    slack = 4 * r * np.finfo(table.dtype).eps * abs(wide).max()
    order = np.argsort(rough)
    opens = np.append(True, np.diff(rough[order]) > slack)
    keys = np.empty(len(rough), np.int64)
    keys[order] = np.cumsum(opens) * len(rough)
    close = order[~(opens & np.append(opens[1:], True))]
    rows, which = np.unique(close // r, return_inverse=True)
    keys[close] += np.unique(_exact_deviations(table[rows])[which, close % r], return_inverse=True)[
        1
    ]
    return keys
