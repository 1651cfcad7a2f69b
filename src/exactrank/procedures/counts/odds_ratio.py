"""The conditional odds ratio of 2 × 2 tables, and its exact interval.

The estimate is the ratio under which the sum of the first cells has its observed value as its mean.
Each end of the interval is the ratio under which that value has a tail of the given risk.

Rounding. The law is found once under a ratio near the answer, and is tilted from there.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from ...design.counts import Counts
from ...statistics.tables.first_cells import Strata
from ..estimation.estimands import ConfidenceInterval, Estimand

FLOOR = 1e-60  # Tilted by a few standard deviations, smaller chances still count for nothing.
MOST_TILT = 4.0  # in standard deviations. After a longer step, the law is found afresh.


def sample_odds_ratio(cells: np.ndarray) -> Any:
    """Return a d / (b c) for tables of … × 2 × 2."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            1.0 * cells[..., 0, 0] * cells[..., 1, 1] / (1.0 * cells[..., 0, 1] * cells[..., 1, 0])
        )


def _root(rising: Callable[[float], float], reach: float) -> float:
    """Find it within ± reach, or at an end of that, by false position with the Illinois rule."""
    (low, at_low), (high, at_high) = ((x, rising(x)) for x in (-reach, reach))
    if at_low >= 0 or at_high <= 0:
        return low if at_low >= 0 else high
    for _ in range(200):
        x = high - at_high * (high - low) / (at_high - at_low)
        if abs(at_x := rising(x)) < 1e-14 or abs(x - high) < 1e-15:
            break
        low, at_low = (high, at_high) if at_x * at_high < 0 else (low, at_low / 2)
        high, at_high = x, at_x
    return x


class OddsRatio:
    def __init__(self, tables: np.ndarray):
        margins = tables[:, 0].sum(1), tables[:, :, 0].sum(1), tables.sum((1, 2))
        self.strata, self.observed = Strata.of(np.column_stack(margins)), int(tables[:, 0, 0].sum())
        self.least, self.most = (int(end @ self.strata.repeats) for end in self.strata.ends())
        # Mantel and Haenszel's estimate is a good start.
        shares = tables / np.sqrt(margins[2])[:, None, None]
        along, across = (shares[:, 0, at] @ shares[:, 1, 1 - at] + 1e-2 for at in (0, 1))
        self.start = math.log(along / across)

    def solve(self, excess: Callable[[np.ndarray, np.ndarray], float]) -> float:
        """Return the ratio at which a rising function of the gaps and their chances is 0."""
        log_ratio = self.start
        while True:
            law = self.strata.law(math.exp(log_ratio), FLOOR)
            gaps, logs = law.points - self.observed, np.log(law.chances)
            spread = math.sqrt(law.chances @ (gaps - law.chances @ gaps) ** 2)

            def tilted(step: float, gaps: Any = gaps, logs: Any = logs) -> float:
                weights = np.exp((exponents := logs + step * gaps) - exponents.max())
                return excess(gaps, weights / weights.sum())

            step = _root(tilted, reach := MOST_TILT / max(spread, 1))
            log_ratio += step
            if abs(step) < reach:
                return math.exp(log_ratio)

    def estimate(self) -> float:
        if self.observed in (self.least, self.most):
            return 0.0 if self.observed == self.least else math.inf
        kinds = zip(*(part.tolist() for part in self.strata), strict=True)
        null_mean = sum(Fraction(row * column * n, total) for row, column, total, n in kinds)
        if null_mean == self.observed:
            return 1.0  # The search would end a few roundings away.
        return self.solve(lambda gaps, chances: float(gaps @ chances))

    def end(self, risk: float, sign: int) -> float:
        """Return the lower end for the sign 1, and the upper end for -1."""
        if self.observed == (self.least if sign > 0 else self.most):
            return 0.0 if sign > 0 else math.inf

        def excess(gaps: np.ndarray, chances: np.ndarray) -> float:
            return sign * math.log(max(chances[sign * gaps >= 0].sum(), FLOOR) / risk)

        return self.solve(excess)


def _estimate(data: Any) -> float | None:
    if data.tables.shape[1:] != (2, 2) or (ratio := OddsRatio(data.tables)).least == ratio.most:
        return None
    return ratio.estimate()


def _interval(data: Any, level: float, alternative: str) -> ConfidenceInterval:
    ratio, risk = OddsRatio(data.tables), (1 - level) / (1 + (alternative == "two-sided"))
    return ConfidenceInterval(
        0.0 if alternative == "less" else ratio.end(risk, 1),
        math.inf if alternative == "greater" else ratio.end(risk, -1),
        level,
    )


def odds_words(data: Counts, sign: str) -> str:
    """Word it like "odds of yes in treated > control". An unlabelled table has rows and columns."""
    (first, second), category = data.labels[:2], (data.categories or [1])[0]
    rows = f"row 1 {sign} row 2" if data.labels == (1, 2) else f"{first} {sign} {second}"
    return f"odds of {'column 1' if data.categories == (1, 2) else category} in {rows}"


ODDS_RATIO = Estimand(
    "conditional odds ratio",
    _estimate,
    _interval,
    lambda data: odds_words(data, "over"),
    "a table of 2 × 2 whose margins are not 0",
    is_ratio=True,
)
