"""The limit law, behind the same questions as the permutation laws."""

import math

import numpy as np

from ...errors import DeclinedError
from ...statistics.limits import Constant, Limit
from ...system.runtime import Runtime
from ..law import Cut, Law, Tail


class AsymptoticLaw(Law):
    def __init__(self, limit: Limit, side: str):
        """It serves the statistic as `side` turns it: negated, or folded about the limit's mean."""
        if side != "upper":
            limit = limit.negated() if side == "lower" else limit.centred_at(0.0)
        self.limit, self.n_tails = limit, 2 if side == "both" else 1

    def tail(
        self, t: float, run: Runtime | None = None, observed: np.ndarray | None = None
    ) -> Tail:
        if isinstance(self.limit, Constant):
            return Tail(1.0, 0.0, 1.0, None, error_kind="asymptotic")
        t = self.limit.nearer(t)
        p = min(self.n_tails * self.limit.sf(t), 1.0)  # In this order a NaN stays one.
        below = self.limit.cdf(t) if self.n_tails == 1 else 1 - p
        log10 = None if p else self.limit.log_far_tail(t) / math.log(10) + math.log10(self.n_tails)
        return Tail(p, p, below, None, error_kind="asymptotic", log10=log10)

    def cut(self, alpha: float, run: Runtime | None = None) -> Cut:
        value = self.limit.nearer(self.limit.isf(alpha / self.n_tails), -1)
        return Cut(value, 0.0 if isinstance(self.limit, Constant) else alpha, value, 0.0, None)

    def table(self, run: Runtime) -> tuple[np.ndarray, np.ndarray]:
        raise DeclinedError(
            "the approximation is continuous and has no list of values; "
            "use null.asymptotic, or another method"
        )

    def variance(self, run: Runtime) -> float:
        return float(self.limit.frozen().var())
