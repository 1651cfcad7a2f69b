"""Numbers as they were written, so that sums and differences that tie on paper tie here."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

MAX_DIGITS = 15  # a double tells all decimals of this length apart
# A few operations move a double by up to this many steps. One value in a hundred lies as near to a
# decimal of so many digits by chance, and then moves by no more than that.
NOISY_STEPS, SURE_DIGITS = 4, 12


class Decimals(NamedTuple):
    """The numbers are `whole / denominator`."""

    whole: np.ndarray  # 64-bit integers, or Python's where those would not do
    denominator: int


def as_written(value: Any) -> Fraction:
    """A float means its shortest decimal, which is what was typed or read."""
    if isinstance(value, float | np.floating):
        return Fraction(Decimal(str(value)))
    return Fraction(int(value) if isinstance(value, np.integer) else value)


def short_decimals(values: np.ndarray) -> Decimals | None:
    """Find quickly any power of ten that makes small whole numbers of all the values."""
    if values.dtype.kind in "iu":
        values = values.astype(float)
    if values.dtype != np.float64:
        return None
    largest = abs(values).max()
    for decimals in range(MAX_DIGITS + 1):
        if largest * 10.0**decimals >= 10.0**MAX_DIGITS:
            break
        whole = np.rint(values * 10.0**decimals)
        if (whole / 10.0**decimals == values).all():
            return Decimals(whole.astype(np.int64), 10**decimals)
    return None


def without_noise(values: np.ndarray) -> np.ndarray:
    """Restore the short decimals that arithmetic has moved in their last bits, such as 3 × 0.1.

    It does so only if all the values are such, which is no accident.
    """
    if values.dtype != np.float64 or short_decimals(values) is not None:
        return values
    for chosen in (values[:20], values):  # The first few show most data to be of another kind.
        short = np.array([f"{x:.{SURE_DIGITS}g}" for x in chosen.tolist()], float)
        short = np.where(chosen % 1 == 0, chosen, short)
        if (abs(short - chosen) > NOISY_STEPS * np.spacing(abs(chosen))).any():
            return values
    return short


def exact_decimals(values: np.ndarray) -> Decimals:
    """Return any finite values as whole numbers over one denominator."""
    if (short := short_decimals(values)) is not None:
        return short
    exact = [as_written(value) for value in values.flat]
    denominator = math.lcm(*{fraction.denominator for fraction in exact})
    whole = [fraction.numerator * (denominator // fraction.denominator) for fraction in exact]
    return Decimals(np.array(whole, object).reshape(values.shape), denominator)


def whole_sum(values: np.ndarray) -> int:
    """Return the sum of 64-bit integers, which may itself need more bits."""
    high, low = np.divmod(values, 2**32)
    return (int(high.sum()) << 32) + int(low.sum())


def whole_dot(counts: np.ndarray, values: np.ndarray) -> int:
    """Add up products exactly, with counts that add up to less than 2**31."""
    high, low = np.divmod(values, 2**32)
    return (int(counts @ high) << 32) + int(counts @ low)


def whole_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return a matrix product in Python's integers, by way of 64 bits where those suffice."""
    bound = float(abs(left).max(initial=0)) * float(abs(right).max(initial=0)) * len(right)
    if bound < 2**62:
        return (left @ right).astype(object)
    return left.astype(object) @ right.astype(object)
