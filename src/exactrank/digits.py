"""How many digits of a number its range supports."""

import math


def supported_decimals(error: float) -> int:
    """Return the place of the error's first digit, which is the last one worth printing."""
    return -math.floor(math.log10(error))


def supported_digits(value: float, interval: tuple[float, float] | None, most: int) -> int:
    """Return the number of significant digits to print, from 1 to `most`."""
    low, high = interval or (value, value)
    error = max(high - value, value - low)
    if not (value and 0 < error < math.inf and math.isfinite(value)):
        return most
    return max(1, min(most, math.floor(math.log10(abs(value))) + 1 + supported_decimals(error)))


def error_text(error: float) -> str:
    """Return the error in two digits, rounded up."""
    step = 10.0 ** (math.floor(math.log10(error)) - 1)
    return f"{math.ceil(error / step - 1e-9) * step:.2g}"
