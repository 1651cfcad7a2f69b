"""The terms of the cells in fixed point: a whole key, and a fine part of at most a half."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ....statistics.tables.cell_sums import CellSums, Term

BITS = 120  # after the point. A logarithm errs by at most n × 80 units of the last one.
FINE_BITS = 50
KEY_BITS = 59  # Sums of keys stay below 2**61.


def _room(n: int) -> int:
    """Tables are cached in a few lengths."""
    return max(256, 1 << n.bit_length())


@functools.lru_cache(4)
def _logarithms(length: int) -> np.ndarray:
    """Return log n from n = 0 (as 0), by log n - log(n - 1) = 2 atanh(1 / (2n - 1))."""
    logs = [0, 0]
    for n in range(2, length):
        if n % 2 == 0 < n - 2:
            logs.append(logs[2] + logs[n // 2])
            continue
        power, step, odd = (2 << BITS) // (2 * n - 1), 0, 1
        while power:
            power, step, odd = power // (2 * n - 1) ** 2, step + power // odd, odd + 2
        logs.append(logs[-1] + step)
    return np.array(logs, object)


@functools.lru_cache(4)
def _factorials(length: int) -> tuple[np.ndarray, np.ndarray]:
    mantissas, exponents, value, shift = [], [], 1, 0
    for n in range(length):
        value *= max(n, 1)
        if (excess := value.bit_length() - BITS) > 0:
            value, shift = value >> excess, shift + excess
        mantissa, exponent = math.frexp(value)
        mantissas.append(mantissa)
        exponents.append(exponent + shift)
    return np.array(mantissas), np.array(exponents, np.int64)


def factorials(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the factorials up to n!, as correctly rounded mantissas and their powers of two."""
    return _factorials(_room(n))


def _parted(values: np.ndarray, shift: int) -> tuple[np.ndarray, np.ndarray]:
    """Split Python's integers over 2**shift."""
    keys = (values + (1 << shift - 1)) >> shift
    fines = ((values - (keys << shift)) >> shift - FINE_BITS).astype(float)
    return keys.astype(np.int64), fines / 2**FINE_BITS


@functools.lru_cache(8)
def _of_logarithms(is_fisher: bool, length: int, shift: int) -> tuple[np.ndarray, np.ndarray]:
    logs = _logarithms(length)
    values = np.array(list(itertools.accumulate(logs)), object) if is_fisher else None
    return _parted(logs * np.arange(length, dtype=object) if values is None else values, shift)


class Keys(NamedTuple):
    """For each column, tables of the kinds of row × the counts."""

    kinds: np.ndarray  # of each row
    keys: list[np.ndarray]
    fines: list[np.ndarray]
    unit: float  # A key of 1 is so much of the statistic.

    @classmethod
    def of(cls, model: CellSums, rows: np.ndarray, columns: list[int]) -> "Keys":
        n, lengths = sum(columns), [min(column, int(rows[-1])) + 1 for column in columns]
        if model.term == Term.PEARSON:
            distinct, kinds = np.unique(rows, return_inverse=True)
            bits = KEY_BITS - max(len(rows), len(columns)).bit_length()
            parts = {}
            for column, length in zip(columns, lengths, strict=True):
                counts = np.minimum.outer(distinct, np.arange(length)).astype(object)
                products = distinct.astype(object)[:, None] * column
                parts[column] = _parted((counts**2 << BITS) // products, BITS - bits)
            keys, fines = ([parts[column][at] for column in columns] for at in (0, 1))
            return cls(kinds.astype(np.int64), keys, fines, n / 2**bits)
        bits = KEY_BITS - int(8 * _room(n) * math.log(_room(n))).bit_length() + 2
        whole, fine = _of_logarithms(model.term == Term.FISHER, _room(max(lengths)), BITS - bits)
        # Less this multiple of the count, every column has the same slope at the expected table.
        slopes = [round(math.log(column) * 2**bits) for column in columns]
        return cls(
            np.zeros(len(rows), np.int64),
            [(whole[:m] - s * np.arange(m))[None] for s, m in zip(slopes, lengths, strict=True)],
            [fine[None, :m] for m in lengths],
            2 / 2**bits,
        )

    def of_table(self, table: np.ndarray) -> tuple[int, float]:
        """`table` is rows × columns."""
        parts = zip(self.keys, self.fines, table.T, strict=True)
        sums = [(k[self.kinds, n].sum(), f[self.kinds, n].sum()) for k, f, n in parts]
        return sum(int(key) for key, _ in sums), float(sum(fine for _, fine in sums))

    def least(self, chosen: list[int], rows: np.ndarray) -> np.ndarray:
        """Return the least sum over these columns, for each kind of row and each total.

        It adds up the smallest of their steps, so it is convex, and a bound despite the rounding.
        """
        bounds = np.zeros((self.kinds[-1] + 1, rows[-1] + 1), np.int64)
        for kind, row in dict(zip(self.kinds.tolist(), rows.tolist(), strict=True)).items():
            steps = np.concatenate([np.diff(self.keys[at][kind, : row + 1]) for at in chosen])
            steps.sort()
            bounds[kind, 1 : min(row, len(steps)) + 1] = steps[:row].cumsum()
        return bounds
