"""The difference and the ratio of two risks, with the intervals that invert their tests.

Each end is the outermost margin that its one-sided test keeps, as Chan and Zhang defined it.
"""

import math
from typing import Any

from ... import checks
from ...design.counts import Counts
from ...engines.exact.unconditional import UnconditionalLaw
from ...inference.distribution import NullDistribution
from ...statistics.tables.two_risks import TwoRisks
from ..estimation.estimands import SMALLEST_RISK, ConfidenceInterval, Estimand

EVENT_NAME = "event"  # Mere counts of events give their category this name.


def event_name(data: Counts) -> str:
    categories = data.categories or ()
    if categories[0] == EVENT_NAME:
        return "the event"
    return f"category {categories[0]}" if checks.is_number(categories[0]) else str(categories[0])


def arm_names(data: Counts) -> list[str]:
    return [f"group {label}" if data.labels == (1, 2) else str(label) for label in data.labels]


def _difference(data: Any) -> float:
    (x1, x2), (n1, n2) = data.tables[0, :, 0].tolist(), data.counts[0].tolist()
    return (x1 * n2 - x2 * n1) / (n1 * n2)


def _ratio(data: Any) -> float:
    (x1, x2), (n1, n2) = data.tables[0, :, 0].tolist(), data.counts[0].tolist()
    return x1 * n2 / (x2 * n1) if x2 else math.inf if x1 else math.nan


def _interval(
    data: Any, level: float, alternative: str, null: NullDistribution
) -> ConfidenceInterval:
    if 1 - level < SMALLEST_RISK:
        raise ValueError(f"confidence_level must be at most 1 - {SMALLEST_RISK:g}; got {level}")
    model, risk = null.model, (1 - level) / (2 if alternative == "two-sided" else 1)
    assert isinstance(model, TwoRisks)
    events = data.tables[0, :, 0]
    low = -math.inf if alternative == "less" else UnconditionalLaw(model).lowest_kept(events, risk)
    mirrored = UnconditionalLaw(model.negated())
    high = math.inf if alternative == "greater" else -mirrored.lowest_kept(events, risk)
    if model.is_ratio:
        return ConfidenceInterval(math.exp(low), math.exp(high), level)
    return ConfidenceInterval(max(low, -1.0), min(high, 1.0), level)


def _estimand(name: str, estimate: Any, word: str) -> Estimand:
    return Estimand(
        name,
        estimate,
        subject=lambda data: f"{event_name(data)} in {f' {word} '.join(arm_names(data))}",
        is_in_units=False,
        is_ratio=word == "over",
        inverted=_interval,
    )


RISK_DIFFERENCE = _estimand("risk difference", _difference, "less")
RISK_RATIO = _estimand("risk ratio", _ratio, "over")
