"""What a test against a margin has shown, in words that cannot be turned round."""

from typing import Any

from ...design.inputs.containers import ZERO
from ...engines.law import LEVEL_SLACK
from ...text import printable
from ..counts.risks import arm_names, event_name
from . import report


def _wording(result: Any) -> tuple[str, str, str, str]:
    """Return the two groups, what is compared, and what may be higher or lower."""
    if result.procedure.layout.is_table:
        (first, second), event = arm_names(result.data), event_name(result.data)
        name, _, subject = report.estimate_name(result).partition(", ")
        return first, second, f"the {name} ({subject})", f"risk of {event}"
    first, second = (f"group {x}" if result.labels == (1, 2) else str(x) for x in result.labels)
    compared = f"the shift ({first} less {second})"
    if result.labels[1] == ZERO:
        compared = f"the centre of {first}"
    return first, second, compared, "value"


def _of_one_margin(result: Any, interval: Any, is_shown: bool) -> str:
    (margin,), (first, second, compared, outcome) = result.margins, _wording(result)
    is_above = result.alternative == "greater"
    if result.alternative == "two-sided":
        is_above = (result.z or 0) > 0
    side, better = ("above", "higher") if is_above else ("below", "lower")
    sign, none = 1 if is_above else -1, float(result.procedure.estimand.is_ratio)
    if not is_shown:
        side = "different from" if result.alternative == "two-sided" else side
        claim = "The test shows neither non-inferiority nor superiority"
        if sign * (margin - none) > 0 and result.alternative != "two-sided":
            claim = "The test shows no such superiority"
        return (
            f"{compared} is not shown to be {side} {margin:g}. {claim} of {first} to "
            f"{second}, the reference. That is no proof of the opposite."
        )
    claim = "superior"
    if sign * (margin - none) < 0:
        is_superior = interval and sign * ((interval.low if is_above else interval.high) - none) > 0
        claim = "non-inferior, and also superior," if is_superior else "non-inferior"
    return (
        f"{compared} is shown to be {side} {margin:g}. If a {better} {outcome} is better, "
        f"{first} is {claim} to {second}, the reference."
    )


def of_margins(result: Any, interval: Any, alpha: float) -> str:
    """Return an empty string for a test that has no margin, or that has no second group."""
    if not (result.margins and result.data and result.procedure and result.procedure.estimand):
        return ""
    is_shown, is_lone = result.pvalue <= alpha * LEVEL_SLACK, result.labels[1] == ZERO
    if len(result.margins) == 2:
        (low, high), (first, second, compared, _) = result.margins, _wording(result)
        verb = "is shown" if is_shown else "is not shown"
        text = f"By two one-sided tests at α = {alpha:.6g}, {compared} {verb} to lie between "
        text += f"{low:g} and {high:g}."
        claim = "is equivalent" if is_shown else "is not shown to be equivalent"
        return printable(
            text if is_lone else f"{text} So {first} {claim} to {second}, the reference."
        )
    if is_lone or (result.n_zeros is not None and result.alternative == "two-sided"):
        return ""
    sides = "two" if result.alternative == "two-sided" else "one"
    return printable(
        f"At a {sides}-sided α = {alpha:.6g}, {_of_one_margin(result, interval, is_shown)}"
    )
