"""Critical constants as decimals that are safe to use."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from ..digits import error_text, supported_decimals
from ..statistics.forms import TOLERANCE


def safe_constant(value: float, boundary: float, upper: bool = True, decimals: int = 4) -> str:
    """Return a decimal that `value` reaches and the next attainable value, `boundary`, does not.

    It has more than `decimals` places where that is needed to keep the two apart, even after a
    reader rounds the statistic to as many places. If the two are equal, no neighbour is known,
    and the constant is rounded into the rejection region.
    """
    if math.isinf(value):
        return str(value)
    sign = 1 if upper else -1
    slack = Decimal(TOLERANCE * max(1, abs(value)) / 8)
    inside, outside = Decimal(sign * value), Decimal(sign * boundary)
    for places in range(decimals, 17):
        step = Decimal(1).scaleb(-places)
        if value == boundary:
            printed = (inside - slack).quantize(step, ROUND_CEILING)
            break
        printed = (inside + slack).quantize(step, ROUND_FLOOR)
        if outside + slack < printed - step / 2:
            break
    return f"{sign * printed + 0:f}"


def uncertain_constant(value: float, interval: tuple[float, float], upper: bool = True) -> str:
    """Return the digits that the range supports and its reach, as in "8.52 ± 0.031".

    The constant is rounded into the rejection region, so its size can only fall.
    """
    (low, high), sign = interval, 1 if upper else -1
    if not math.isfinite(high - low):
        near = low if math.isfinite(low) else high
        shown = uncertain_constant(value, (value, value + max(abs(value - near), 0.01)), upper)
        return f"{shown.partition(' ')[0]} (range not known)"
    step = Decimal(1).scaleb(-max(0, supported_decimals(max(high - value, value - low))))
    slack = Decimal(TOLERANCE * max(1, abs(value)) / 8)
    printed = sign * (Decimal(sign * value) - slack).quantize(step, ROUND_CEILING) + 0
    return f"{printed:f} ± {error_text(max(high - float(printed), float(printed) - low))}"
