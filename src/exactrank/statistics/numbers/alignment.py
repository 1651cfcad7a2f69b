"""Alignment by block means that keeps the ties of decimal arithmetic."""

import numpy as np

from ...design.decimals import as_written, short_decimals


def _exact_deviations(table: np.ndarray) -> np.ndarray:
    exact = np.array([as_written(value) for value in table.flat], object).reshape(table.shape)
    return exact * table.shape[1] - exact.sum(1, keepdims=True)


def aligned_order(table: np.ndarray) -> np.ndarray:
    """Return integers in the order of a table's deviations from its row means."""
    r = table.shape[1]
    if (short := short_decimals(table)) is not None:
        return (short.whole * r - short.whole.sum(1, keepdims=True)).ravel()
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
    exact = _exact_deviations(table[rows])[which, close % r]
    keys[close] += np.unique(exact, return_inverse=True)[1]
    return keys
