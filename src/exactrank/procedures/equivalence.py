"""Equivalence, by two one-sided tests: the p-value is the larger of theirs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .options import Call
from .registry import Procedure
from .results import sentences
from .results.result import Result


def one_sided_questions(procedure: Procedure, call: Call) -> list[Mapping[str, Any]]:
    """Return the keywords of the tests that must all reject. Without equivalence there is one."""
    if not call.equivalence:
        return [call.tested]
    return [
        {**call.tested, procedure.margin_keyword: margin, "alternative": side}
        for margin, side in zip(call.equivalence, ("greater", "less"), strict=True)
    ]


def joined(procedure: Procedure, call: Call, above: Result, below: Result) -> Result:
    """Return the result with the larger p-value, as that of the whole question."""
    assert call.equivalence
    (low, high), larger = call.equivalence, max(above, below, key=lambda result: result.pvalue)
    details = {
        f"above {low:g}": f"p {sentences.p_of(above)}",
        f"below {high:g}": f"p {sentences.p_of(below)}",
    }
    interval = None
    if above.pvalue_interval and below.pvalue_interval:
        ends = zip(above.pvalue_interval, below.pvalue_interval, strict=True)
        interval = tuple(map(max, ends))
    return replace(
        larger,
        alternative="equivalence",
        margins=(low, high),
        pvalue_interval=interval,  # type: ignore[arg-type]
        pvalue_asymptotic=max(above.pvalue_asymptotic, below.pvalue_asymptotic),
        midp=None,
        options=f"{procedure.describe(call.tested)} equivalence={low:g},{high:g}".strip(),
        details=larger.details | details,
        notes=tuple(dict.fromkeys([*above.notes, *below.notes])),
        cautions=tuple(dict.fromkeys([*above.cautions, *below.cautions])),
    )
