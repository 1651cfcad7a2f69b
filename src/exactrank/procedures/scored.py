"""The first step of a test: its statistic on some data, and the side that is significant."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..design.counts import Counts
from ..design.observations import Observations
from ..statistics.base import Model
from ..statistics.covariates import adjusted
from ..statistics.forms import Shape
from ..statistics.standardized import contrast
from ..statistics.tables.first_cells import FirstCells
from .registry import Procedure

TREND_SIDES = {"increasing": "upper", "decreasing": "lower", "two-sided": "both"}
SAMPLE_SIDES = {"two-sided": "upper", "greater": "upper", "less": "lower"}
SIGNED_SIDES = SAMPLE_SIDES | {"two-sided": "both"}
TWO_SIDED_RULES = ("distance", "doubled", "probability")


class Scored(NamedTuple):
    """A test's statistic on some data, before any law is computed."""

    data: Observations
    model: Model
    alternative: str
    side: str
    signed: Model | None  # of two samples: z, positive if the first is larger or more spread
    options: str
    is_doubled: bool = False
    own: Mapping[str, Any] = {}  # the test's own keywords
    has_default_trend: bool = False  # Nobody chose its direction.


def describe_conventions(
    procedure: Procedure, two_sided: str | None = None, continuity: bool = False, **_: Any
) -> str:
    is_usual = two_sided in (None, procedure.alternatives.two_sided)
    shown = [] if is_usual else [f"two_sided={two_sided}"]
    return " ".join(shown + (["continuity=True"] if continuity else []))


def score(
    procedure: Procedure,
    data: Observations,
    alternative: str | None = None,
    two_sided: str | None = None,
    continuity: bool = False,
    **options: Any,
) -> Scored:
    usual = procedure.alternatives
    procedure.check_options(options)
    choices = usual.sides or (TREND_SIDES if procedure.needs.trend else SAMPLE_SIDES)
    has_default_trend = alternative is None and procedure.needs.trend and not usual.alternative
    alternative = procedure.default_side if alternative is None else alternative
    checks.one_of("alternative", alternative, choices)
    two_sided = checks.one_of("two_sided", two_sided or usual.two_sided, TWO_SIDED_RULES)
    if not isinstance(continuity, bool | np.bool_):
        raise ValueError(f"continuity must be True or False; got {continuity!r}")
    is_doubled = two_sided == "doubled" and alternative == "two-sided"
    if "mu" in options and not (checks.is_number(options["mu"]) and options["mu"] == 0):
        data = procedure.layout.less_margin(data, options["mu"])
    data = procedure.needs.align(data) if procedure.needs.align else data
    data = procedure.needs.derive(data, **options) if procedure.needs.derive else data
    asked_side = {"alternative": alternative} if procedure.takes_alternative else {}
    model, signed = procedure.build(data, **options, **asked_side), None
    model = adjusted(model, data) if data.baselines else model
    if asked_side and (is_doubled or continuity):
        raise ValueError(f"{procedure.name} takes neither two_sided nor continuity")
    if not model.has_known_mean:  # No distance from it can be measured.
        is_doubled, two_sided = alternative == "two-sided", "distance"
    if two_sided == "probability" and alternative == "two-sided":
        if isinstance(model, FirstCells):
            model = replace(model, is_by_probability=True)
        elif model.shape == Shape.SIGNED or not procedure.layout.is_table:
            raise ValueError("two_sided='probability' is for fisher_exact and mantel_haenszel")
    if not (procedure.needs.trend or asked_side) and model.shape != Shape.SIGNED:
        if len(data.labels) == 2:
            signed = contrast(model, procedure.scores(**options)[0].sign if procedure.scores else 1)
        is_two_by_two = isinstance(data, Counts) and data.tables.shape[1:] == (2, 2)
        asked = {
            f"alternative={alternative!r}": alternative != "two-sided",
            "two_sided='doubled'": is_doubled,
            "continuity=True": continuity and not is_two_by_two,
        }
        if signed is None and any(asked.values()):
            wanted = max(asked, key=asked.__getitem__)
            raise ValueError(f"{wanted} needs {procedure.layout.sided_advice}")
        model = signed if signed and (is_doubled or alternative != "two-sided") else model
    sides = SIGNED_SIDES if model.shape == Shape.SIGNED and choices is SAMPLE_SIDES else choices
    if is_doubled and not model.sd and not model.has_known_mean:
        sides = SAMPLE_SIDES  # A constant has one tail, which is all of it.
    conventions = describe_conventions(procedure, two_sided, continuity)
    described = f"{procedure.describe(options)} {conventions}"
    model = model.corrected() if continuity else model
    return Scored(
        data,
        model,
        alternative,
        sides[alternative],
        signed,
        described.strip(),
        is_doubled,
        options,
        has_default_trend,
    )
