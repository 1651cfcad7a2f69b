"""The p-value of groups that lie wholly apart, where a formula counts such arrangements."""

import math
from fractions import Fraction

from ...design.cells import log_arrangements, n_arrangements
from ...statistics.paths.pair_sums import PathSum
from ...system.runtime import Runtime
from ..law import SMALLEST_P, Source, Tail


def tail(model: PathSum, t: float, is_auto: bool, run: Runtime) -> Tail | None:
    if (n := model.arrangements_at(t)) is None:
        return None
    log = math.log(n) - log_arrangements(model.counts)
    if log < math.log(SMALLEST_P):
        counted = Tail.counted(1, 0, 0, False)._replace(log10=log / math.log(10))
    else:
        p = float(fraction := Fraction(n, n_arrangements(model.counts)))
        counted = Tail(p, 0.0, 1.0, (p, p), p / 2, fraction)
    return counted._replace(source=Source("exact", "separation", None))
