"""Critical constants as decimals that are safe to use."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from .model.forms import TOLERANCE


def safe_constant(value: float, boundary: float, upper: bool = True, decimals: int = 4) -> str:
    """A decimal that `value` reaches and the next attainable value, `boundary`, does not.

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
