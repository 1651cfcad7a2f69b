"""What a test's null law depends on, and so what a study of a mere design may assume."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..design.observations import Observations
from ..stored import Stored, identity
from .registry import Dependence, Procedure


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Stored):
        return type(a) is type(b) and _same(identity(a), identity(b))
    if isinstance(a, list):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, dict):
        return a.keys() == b.keys() and all(_same(a[name], b[name]) for name in a)
    return np.array_equal(a, b)


def dependence(procedure: Procedure, data: Observations, options: dict[str, Any]) -> Dependence:
    """Unless it is declared, a law depends on the values if it changes when they keep their order.

    `data` is a design's, and `options` are the test's own keywords.
    """
    if procedure.needs.align or procedure.needs.covariates or data.values.shape[1] > 1:
        return "values"  # the ranks of several columns, or across blocks, vary together
    if procedure.scores and any(score.reads != "ranks" for score in procedure.scores(**options)):
        return "values"
    if procedure.depends_on:
        return procedure.depends_on
    model, ranks = procedure.build(data, **options), data.values
    centred = 2 * ranks - ranks.max()
    for values in [(ranks + 1) ** 2, centred * abs(centred), np.sqrt(ranks) / len(ranks)]:
        try:
            other = procedure.build(replace(data, values=values), **options)
        except (ValueError, TypeError, ArithmeticError):  # a test of ranks takes any numbers
            return "values"
        if not _same(model, other):
            return "values"
    return "ties"
